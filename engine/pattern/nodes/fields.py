"""Numbers that differ from copy to copy."""

from typing import Any

from ...base import limits
from ...base.errors import PliantError
from ...expr import functions as f
from ...expr.core import Expr, lookup
from ...graph.declaration import node
from ...graph.sockets import Kind, Length, Number, Option, Tint
from ..model import IDENTITY, index_symbols, place_symbols
from .sockets import Seed


def _Level() -> Any:
    return Option(0, "Which repeat downstream counts: 0 is the nearest, 1 the one around it")


def _OnCanvas(default: bool) -> Any:
    return Option(default, "Measure on the canvas, so that moving or turning the pattern leaves the field in place")


def _checked(level: int) -> int:
    if not 0 <= level < limits.NESTED_REPEATS:
        raise PliantError(f"the level must be from 0 to {limits.NESTED_REPEATS - 1}")
    return level


@node("Values", {"column": Kind.NUMBER, "row": Kind.NUMBER})
def index(level: int = _Level()) -> f.Point:
    """The column and row of the copy being drawn; 0 if no repeat follows."""
    return index_symbols(_checked(level))


@node("Values", {"x": Kind.NUMBER, "y": Kind.NUMBER})
def position(level: int = _Level(), on_canvas: bool = _OnCanvas(False)) -> f.Point:
    """Where the copy being drawn stands in its repeat."""
    return place_symbols(_checked(level), on_canvas)


@node("Values", {"value": Kind.NUMBER}, label="Distance")
def point_distance(
    x: Expr = Length(0.0, -1, 1, "The point, along x"),
    y: Expr = Length(0.0, -1, 1, "The point, along y"),
    radius: Expr = Length(0.7, 0.02, 2, "The distance at which the value has become Far"),
    near: Expr = Number(1.0, -1, 1, "The value at the point"),
    far: Expr = Number(0.0, -1, 1, "The value at the radius and beyond it"),
    level: int = _Level(),
    on_canvas: bool = _OnCanvas(False),
) -> Expr:
    """A number that fades with a copy's distance from a point."""
    at = place_symbols(_checked(level), on_canvas)
    return f.mix(near, far, f.minimum(f.length(at[0] - x, at[1] - y) / f.maximum(radius, 1e-9), 1))


@node("Values", {"value": Kind.NUMBER, "colour": Kind.COLOUR}, label="Image")
def picture(
    x: Expr = Length(0.0, -1, 1, "The image's left edge", locked=True),
    y: Expr = Length(0.0, -1, 1, "The image's bottom edge", locked=True),
    width: Expr = Length(1.0, 0.05, 2, "The image's width", locked=True),
    black: Expr = Number(1.0, -1, 1, "The value where the image is black"),
    white: Expr = Number(0.0, -1, 1, "The value where the image is white"),
    level: int = _Level(),
    on_canvas: bool = _OnCanvas(True),
    pixels: str = Option("", "The image, kept small in the tree; a shaded ball if empty", editor="picture"),
) -> tuple[Expr, Tint]:
    """An image's lightness and colour where a copy stands. Link it to a size for a halftone."""
    from ...image.embedded import tables_of  # It loads Pillow.

    tables, columns, rows = tables_of(pixels)
    at, scale = place_symbols(_checked(level), on_canvas), columns / width
    u, v = f.clamp((at[0] - x) * scale - 0.5, 0, columns - 1.001), f.clamp((at[1] - y) * scale - 0.5, 0, rows - 1.001)
    first = f.floor(v) * columns + f.floor(u)

    def read(table: bytes) -> Expr:
        below, above = (f.mix(lookup(table, i), lookup(table, i + 1), u - f.floor(u)) for i in (first, first + columns))
        return f.clamp(f.mix(below, above, v - f.floor(v)), 0, 1)

    lightness, *colour = map(read, tables)
    return f.mix(black, white, lightness), Tint(*colour)


@node("Values", {"value": Kind.NUMBER})
def random(
    low: Expr = Number(0.0, -1, 1, "The least value"),
    high: Expr = Number(1.0, -1, 1, "The greatest value"),
    seed: Expr = Seed(),
) -> Expr:
    """A random number for each copy."""
    return f.mix(low, high, f.random(seed, IDENTITY))
