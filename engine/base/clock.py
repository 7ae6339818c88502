"""The clock of a report's `seconds`, which stands still during imports and compilation."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_untimed_seconds = 0.0


def clock() -> float:
    return time.perf_counter() - _untimed_seconds


@contextmanager
def untimed() -> Iterator[None]:
    global _untimed_seconds
    stopped_at = clock()
    yield
    _untimed_seconds = time.perf_counter() - stopped_at
