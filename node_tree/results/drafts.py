"""The slow steps of a tree's draft, which run on another thread if the window is waiting."""

from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from ..background import started

Result = TypeVar("Result")

_PATIENCE_SECONDS = 0.04


class Unfinished(Exception):
    """Draw again with the same values, once the step has ended."""


class DraftSteps:
    def __init__(self) -> None:
        self._begun: dict[str, tuple[Hashable, Future[Any]]] = {}
        self._is_hurried = False

    @contextmanager
    def hurried(self, is_hurried: bool = True) -> Iterator[None]:
        """Inside, a step that takes long raises `Unfinished`."""
        before, self._is_hurried = self._is_hurried, is_hurried
        try:
            yield
        finally:
            self._is_hurried = before

    def is_running(self, after_seconds: float = 0) -> bool:
        return bool(wait([future for _, future in self._begun.values()], after_seconds).not_done)

    def result(self, name: str, key: Hashable, work: Callable[[], Result]) -> Result:
        """Each step remembers its result for one key."""
        if name not in self._begun or self._begun[name][0] != key:
            if not self._is_hurried:
                return work()
            self._begun[name] = key, started(work)
        future: Future[Result] = self._begun[name][1]
        if self._is_hurried and wait([future], _PATIENCE_SECONDS).not_done:
            raise Unfinished
        return future.result()

    def clear(self) -> None:
        self._begun.clear()
