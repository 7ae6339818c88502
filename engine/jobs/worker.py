"""The worker's side of a job."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..base.arrays import Array
from ..base.errors import PliantError
from ..tasks.devices import memory_advice
from . import mailbox
from .progress import Progress

Function = Callable[[dict[str, Any], Progress], dict[str, Any]]

_PROGRESS_SECONDS, _PREVIEW_SECONDS = 0.05, 0.2


class _Mailed(Progress):
    def __init__(self, folder: Path, previews: bool) -> None:
        self._folder, self._previews = folder, previews
        self._next_progress = self._next_preview = 0.0
        self._stage = ""
        self._news: dict[str, Any] = {}

    def advance(self, fraction: float, stage: str) -> None:
        if time.monotonic() >= self._next_progress or stage != self._stage:
            self._stage, self._next_progress = stage, time.monotonic() + _PROGRESS_SECONDS
            self._post("progress", {**self._news, "fraction": float(fraction), "stage": stage})

    def wants_preview(self) -> bool:
        return self._previews and time.monotonic() >= self._next_preview

    def preview(self, picture: Array) -> None:
        self._post("preview", {"picture": picture})
        self._next_preview = time.monotonic() + _PREVIEW_SECONDS

    def tell(self, **news: Any) -> None:
        self._news |= news

    def _post(self, name: str, message: dict[str, Any]) -> None:
        with suppress(OSError):  # Losing news is harmless.
            mailbox.post(self._folder / name, message)


def serve(function: Function, folder: Path, previews: bool) -> None:
    """Answers requests until the parent ends it."""
    (folder / "started").touch()
    while True:
        while (request := mailbox.collect(folder / "request")) is None:
            time.sleep(0.01)
        try:
            with memory_advice():
                result = function(request, _Mailed(folder, previews))
        except PliantError as error:
            result = {"error": str(error)}
        mailbox.post(folder / "result", result)
