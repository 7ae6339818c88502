"""How long work reports on itself."""

from typing import Any

from ..base.arrays import Array


class Progress:
    """Hears nothing. Subclasses show it; one may raise from any method to cancel the work."""

    def advance(self, fraction: float, stage: str) -> None:
        """Called often."""

    def tell(self, **news: Any) -> None:
        """Plain data for a panel, such as the losses so far. It travels with the next `advance`."""

    def wants_preview(self) -> bool:
        """Previews cost time, so they are only made on request."""
        return False

    def preview(self, picture: Array) -> None:
        """The best result so far."""


class SubProgress(Progress):
    """One part of a longer job: its 0 to 1 is the whole job's `start` to `end`."""

    def __init__(self, whole: Progress, start: float, end: float) -> None:
        self._whole, self._start, self._end = whole, start, end

    def advance(self, fraction: float, stage: str) -> None:
        self._whole.advance(self._start + fraction * (self._end - self._start), stage)


def share_of(whole: Progress, number: int, count: int) -> SubProgress:
    return SubProgress(whole, number / count, (number + 1) / count)
