"""Threads that work while the window stays in use. Their work must touch nothing of Blender's."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from ..engine.base import threads

Result = TypeVar("Result")

# Drawing the window takes the interpreter's lock hundreds of times, and would wait 5 ms for each.
_SWITCH_SECONDS = 0.0002

_lock = threading.Lock()
# The interval that each running thread found. The first is the usual one.
_intervals: list[float] = []


def started(work: Callable[[], Result]) -> Future[Result]:
    def yielding() -> Result:
        with _lock:
            _intervals.append(sys.getswitchinterval())
            sys.setswitchinterval(_SWITCH_SECONDS)
        try:
            return work()
        finally:
            with _lock:
                sys.setswitchinterval(_intervals.pop())

    return threads.started(yielding)
