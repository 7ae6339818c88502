"""The worker's task for Trace."""

from typing import Any

from ..graph.json_format import to_json
from ..jobs.progress import Progress
from .run import trace_picture


def trace(request: dict[str, Any], progress: Progress) -> dict[str, Any]:
    traced = trace_picture(progress=progress, **request)
    return {
        "graph": to_json(traced.graph),
        "match": traced.match,
        "quality": traced.quality,
        "warnings": traced.warnings,
        "comparison": traced.comparison(),
    }
