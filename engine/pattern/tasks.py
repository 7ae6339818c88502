"""The worker's tasks on patterns."""

from typing import Any

from ..graph.json_format import from_json
from ..jobs.progress import Progress
from .fit.run import fit_pattern


def fit(request: dict[str, Any], progress: Progress) -> dict[str, Any]:
    fitted = fit_pattern(from_json(request.pop("graph")), progress=progress, **request)
    return {
        "values": fitted.values,
        "match": fitted.match,
        "quality": fitted.quality,
        "comparison": fitted.comparison(),
    }
