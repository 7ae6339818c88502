"""A pattern's Position, Distance and Image fields in terms of its repeats' indices, as a solid needs them."""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, TypeVar

from ..base import limits
from ..expr.core import ZERO, Expr, substitute
from ..expr.functions import Point
from .layout import mapped
from .model import COLUMN, ROW, Displaced, Pattern, Repeat, Warped, X, Y, index_symbols, place_symbols

Part = TypeVar("Part", bound=Pattern)


def _substituted(value: Any, known: dict[Expr, Expr]) -> Any:
    """In every expression that it holds or gives, but not in other patterns."""
    if isinstance(value, Expr):
        return substitute([value], known)[0]
    if isinstance(value, tuple):
        parts = [_substituted(part, known) for part in value]
        return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
    if is_dataclass(value) and not isinstance(value, Pattern | type):
        return _with_fields(value, known)
    return _giving(value, known) if callable(value) else value


def _giving(function: Callable[..., Any], known: dict[Expr, Expr]) -> Callable[..., Any]:
    return lambda *arguments: _substituted(function(*arguments), known)


def _with_fields(value: Any, known: dict[Expr, Expr]) -> Any:
    # Fields that are one function stay one, since that says that a shape has no mitred distance of its own.
    found = {id(own): _substituted(own, known) for own in (getattr(value, f.name) for f in fields(value))}
    return replace(value, **{f.name: found[id(getattr(value, f.name))] for f in fields(value)})


@dataclass(frozen=True)
class Places:
    """Where a part stands. `origins` has each repeat's copy, the nearest first, in it and on the canvas."""

    to_canvas: Point = (X, Y)
    origins: tuple[tuple[Point, Point], ...] = ()

    def bound(self, part: Part) -> Part:
        known: dict[Expr, Expr] = {}
        alone = (ZERO, ZERO), mapped(self.to_canvas, (0, 0))
        for level in range(limits.NESTED_REPEATS):
            places = self.origins[level] if level < len(self.origins) else alone
            for on_canvas, place in enumerate(places):
                known.update(zip(place_symbols(level, bool(on_canvas)), place, strict=True))
        bound: Part = _with_fields(part, known)
        return bound

    def within(self, part: Warped | Repeat) -> "Places":
        if isinstance(part, Warped):
            to_canvas, origins = mapped(self.to_canvas, part.warp.forward), self.origins
            if isinstance(part, Displaced):
                origins = ((mapped(part.warp.forward, origins[0][0]), mapped(to_canvas, (0, 0))), *origins[1:])
            return Places(to_canvas, origins)
        levels = range(limits.NESTED_REPEATS - 1)
        outward = {old: new for i in levels for old, new in zip(index_symbols(i), index_symbols(i + 1), strict=True)}
        forward = _substituted(
            part.placement.forward, outward | dict(zip((COLUMN, ROW), index_symbols(0), strict=True))
        )
        to_canvas = mapped(_substituted(self.to_canvas, outward), forward)
        return Places(
            to_canvas, ((mapped(forward, (0, 0)), mapped(to_canvas, (0, 0))), *_substituted(self.origins, outward))
        )
