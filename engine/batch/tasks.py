"""The worker's task that runs a batch, in workers of its own."""

from typing import Any

from ..jobs.progress import Progress
from .run import run_batch


def run(request: dict[str, Any], progress: Progress) -> dict[str, Any]:
    return run_batch(**request, progress=progress)
