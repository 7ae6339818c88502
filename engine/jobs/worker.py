"""The worker's side of a job."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..arrays import Array
from ..errors import PliantError
from . import mailbox
from .progress import Progress

Task = Callable[[dict[str, Any], Progress], dict[str, Any]]

_PROGRESS_SECONDS, _PREVIEW_SECONDS = 0.05, 0.2


class _Mailed(Progress):
    def __init__(self, folder: Path, previews: bool) -> None:
        self._folder, self._previews = folder, previews
        self._next_progress = self._next_preview = 0.0

    def advance(self, fraction: float, stage: str) -> None:
        if time.monotonic() >= self._next_progress:
            self._next_progress = time.monotonic() + _PROGRESS_SECONDS
            self._post("progress", {"fraction": float(fraction), "stage": stage})

    def wants_preview(self) -> bool:
        return self._previews and time.monotonic() >= self._next_preview

    def preview(self, picture: Array) -> None:
        self._post("preview", {"picture": picture})
        self._next_preview = time.monotonic() + _PREVIEW_SECONDS

    def _post(self, name: str, message: dict[str, Any]) -> None:
        with suppress(OSError):  # Losing news is harmless.
            mailbox.post(self._folder / name, message)


def _fit() -> Task:
    from ..graph.json_format import from_json
    from ..pattern.fit.run import fit_pattern

    def fit(request: dict[str, Any], progress: Progress) -> dict[str, Any]:
        fitted = fit_pattern(from_json(request.pop("graph")), progress=progress, **request)
        return {
            "values": fitted.values,
            "match": fitted.match,
            "quality": fitted.quality,
            "comparison": fitted.comparison(),
        }

    return fit


def _compile() -> Task:
    _fit()
    return lambda request, progress: {}


# Each imports what its task needs, which also compiles the kernels, and returns the task.
TASKS: dict[str, Callable[[], Task]] = {"fit": _fit, "compile": _compile}


def serve(task: Task, folder: Path, previews: bool) -> None:
    try:
        result = task(mailbox.collect(folder / "request") or {}, _Mailed(folder, previews))
    except PliantError as error:
        result = {"error": str(error)}
    except MemoryError:
        result = {"error": "the worker ran out of memory"}
    mailbox.post(folder / "result", result)
