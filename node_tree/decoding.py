"""Decodes pictures on another thread for an operator that can try again, since a phone's photo takes a second."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from ..engine.base import notes
from ..engine.base.arrays import Array
from .background import started

Begun = dict[tuple[Any, ...], Future[tuple[Array, list[str]]]]

# Most pictures take less, and then need no second try.
_PATIENCE_SECONDS = 0.08
_begun: ContextVar[Begun | None] = ContextVar("begun", default=None)


class StillDecoding(Exception):
    pass


@contextmanager
def without_waiting(begun: Begun) -> Iterator[None]:
    """Within it `decoded` may raise StillDecoding. Try again later with the same `begun`."""
    token = _begun.set(begun)
    try:
        yield
    finally:
        _begun.reset(token)


def decoded(read: Callable[..., Array], *arguments: Any) -> Array:
    def work() -> tuple[Array, list[str]]:
        with notes.collected() as noted:
            return read(*arguments), noted

    if (begun := _begun.get()) is None:
        return read(*arguments)
    if arguments not in begun:
        begun[arguments] = started(work)
        wait([begun[arguments]], _PATIENCE_SECONDS)
    if not begun[arguments].done():
        raise StillDecoding
    picture, noted = begun[arguments].result()
    notes.add(noted)
    return picture
