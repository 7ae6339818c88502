"""Warnings from deep inside a reader, for whichever task or operator is running."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_current: ContextVar[list[str]] = ContextVar("notes")


@contextmanager
def collected() -> Iterator[list[str]]:
    previous = _current.set(found := list[str]())
    try:
        yield found
    finally:
        _current.reset(previous)


def add(notes: Iterable[str]) -> None:
    found = _current.get([])
    found += [note for note in notes if note not in found]
