"""Progress through one part of a longer job."""

from ..jobs.progress import Progress


class Stage(Progress):
    """Its 0 to 1 is the whole job's `start` to `end`."""

    def __init__(self, whole: Progress, start: float, end: float) -> None:
        self._whole, self._start, self._end = whole, start, end

    def advance(self, fraction: float, stage: str) -> None:
        self._whole.advance(self._start + fraction * (self._end - self._start), stage)


def share_of(whole: Progress, number: int, count: int) -> Stage:
    return Stage(whole, number / count, (number + 1) / count)
