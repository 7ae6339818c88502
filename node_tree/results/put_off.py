"""Work that a draft leaves until the edits pause, and that then runs on another thread."""

from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Generic, TypeVar

from ..background import started

Result = TypeVar("Result")


class PutOff(Generic[Result]):
    """A key says what the work is for. The work must touch nothing of Blender's."""

    def __init__(self) -> None:
        self._planned: tuple[Hashable, Callable[[], Result]] | None = None
        self._begun: tuple[Hashable, Future[Result]] | None = None

    def plan(self, key: Hashable, work: Callable[[], Result]) -> None:
        self._planned = None if self._begun and self._begun[0] == key else (key, work)

    def drop(self) -> None:
        self._planned = None

    def is_ready(self) -> bool:
        """Begins what is planned, once any earlier work has ended, and says whether it is done."""
        if self._planned and not (self._begun and not self._begun[1].done()):
            (key, work), self._planned = self._planned, None
            self._begun = key, started(work)
        return not self._begun or self._begun[1].done()

    def result(self, key: Hashable, work: Callable[[], Result]) -> Result:
        """Waits for the thread if it has begun on this key, and otherwise does the work here."""
        begun, self._begun, self._planned = self._begun, None, None
        return begun[1].result() if begun and begun[0] == key else work()
