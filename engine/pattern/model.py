"""What pattern nodes pass along their links: a description of shapes and repeats, in symbolic numbers.

The symbols here are placeholders. `layout` binds them once it knows where each part ended up.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from ..base.arrays import Array
from ..expr import functions as f
from ..expr.core import ONE, ZERO, Expr, as_expr, symbol
from ..expr.functions import Point
from ..graph.declaration import CARRIER, NOTHING, evaluating
from ..graph.sockets import Kind, Tint

Box = tuple[Expr, Expr, Expr, Expr]


X, Y = symbol("x"), symbol("y")
# A point of an outline: which segment, and how far along it from 0 to 1.
SEGMENT, ALONG = symbol("segment"), symbol("along")
# A repeat's own indices, and the rectangle in which a copy's origin must lie to be seen.
COLUMN, ROW = symbol("column"), symbol("row")
NEEDED: Box = symbol("needed.left"), symbol("needed.bottom"), symbol("needed.right"), symbol("needed.top")
# The stretch of a shape's own x axis that can be seen, for endless shapes.
SEEN_FROM, SEEN_TO = symbol("seen.from"), symbol("seen.to")
# A whole number that differs from one copy to the next, across all the repeats downstream.
IDENTITY = symbol("identity")


def place_symbols(level: int, on_canvas: bool) -> Point:
    """Where a copy of a repeat downstream stands: within that repeat, or on the canvas."""
    return symbol(f"place.{level}.{on_canvas}.x"), symbol(f"place.{level}.{on_canvas}.y")


def index_symbols(level: int) -> Point:
    """The column and row of a repeat downstream; level 0 is the nearest."""
    return symbol(f"index.{level}.column"), symbol(f"index.{level}.row")


class Sampled(NamedTuple):
    """Distances on a square grid, as packed doubles, with its corner and spacing. `size` scales all of it."""

    table: bytes
    corner: Array
    step: float
    size: Expr = ONE


@dataclass(frozen=True, eq=False)
class Shape:
    """Geometry around the origin. Inside is decided by the even-odd rule.

    `outline` is a cubic in ALONG on each SEGMENT. `distance` gives the signed distance at X, Y, and is put off
    because only fitting needs it. `thickness` is about the diameter of the largest disc inside.
    A shape with corners has a `mitred_distance` too, given half a sharp stroke's width, whose
    level lines keep the corners and flat ends that the stroke has. A `fine_distance` costs more, and serves solids.
    Artwork is also `sampled`, which a shader reads as an image.
    """

    outline: Point
    segments: Expr
    distance: Callable[[], Expr]
    box: Box
    thickness: Expr
    closed: bool = True
    contour_starts: tuple[int, ...] = (0,)
    mitred_distance: Callable[[Expr], Expr] | None = None
    fine_distance: Callable[[], Expr] | None = None
    sampled: Callable[[], Sampled] | None = None


class Stop(NamedTuple):
    """With no tint, it has the shape's own colour."""

    place: float
    tint: Tint | None
    opacity: Expr


@dataclass(frozen=True, eq=False)
class Ramp:
    """A gradient. The place of X, Y in it is the x of `to_unit`, which is affine, or else its length."""

    to_unit: Point
    is_radial: bool
    stops: tuple[Stop, ...]

    def mixed(self, values: Callable[[Tint], Sequence[Expr]]) -> list[Expr]:
        """The opacity at X, Y, and then the values that each stop's tint gives, interpolated."""
        place = f.length(*self.to_unit) if self.is_radial else self.to_unit[0]
        rows = [(stop.place, [stop.opacity, *values(stop.tint)]) for stop in self.stops if stop.tint]
        result = rows[0][1]
        for (start, before), (end, after) in pairwise(rows):
            share = f.clamp((place - start) * (1 / max(end - start, 1e-6)), 0, 1)
            result = [total + share * (new - old) for total, old, new in zip(result, before, after, strict=True)]
        return result


@dataclass(frozen=True, eq=False)
class Style:
    """A `ramp` stands in for the fill's colour, or for the stroke's if there is no fill."""

    fill: Tint
    stroke: Tint
    stroke_width: Expr
    filled: bool
    round_corners: bool
    opacity: Expr = ONE
    multiply: bool = False
    ramp: Ramp | None = None

    @property
    def is_plain(self) -> bool:
        return self.opacity is ONE and not self.multiply and not self.ramp

    def coats(self, values: Callable[[Tint], Sequence[Expr]]) -> list[list[Expr]]:
        """For the fill and for the stroke: its opacity at X, Y, and then the values that its tint gives."""
        found = [[ONE, *values(tint)] for tint in (self.fill, self.stroke)]
        if self.ramp:
            found[not self.filled] = self.ramp.mixed(values)
        return [[opacity * self.opacity, *rest] for opacity, *rest in found]


@dataclass(frozen=True, eq=False)
class Finish:
    """Relief and gloss. With no `profile` it is paint alone, and leaves the relief below it as it is."""

    profile: str = ""
    height: Expr = ZERO
    edge: Expr = ZERO
    tilt: Expr = ZERO
    roughness: Expr = field(default_factory=lambda: as_expr(0.5))
    metallic: Expr = ZERO

    @property
    def numbers(self) -> list[Expr]:
        return [self.height, self.edge, self.tilt, self.roughness, self.metallic]


PLAIN = Finish()


@dataclass(frozen=True, eq=False)
class Warp:
    """A map of X, Y and its inverse. `scale` is what it does to stroke widths; `skew` is ZERO if it keeps angles.

    A warp that varies at random from place to place has `periodic`, which gives one like it that two vectors repeat.
    """

    forward: Point
    inverse: Point
    scale: Expr = ONE
    skew: Expr = ZERO
    periodic: "Callable[[Point, Point], Warp] | None" = None


@dataclass(frozen=True, eq=False)
class Pattern:
    node: str = field(default_factory=lambda: evaluating.get().node, kw_only=True)


@dataclass(frozen=True, eq=False)
class Figure(Pattern):
    shape: Shape
    style: Style


@dataclass(frozen=True, eq=False)
class Warped(Pattern):
    child: Pattern
    warp: Warp


@dataclass(frozen=True, eq=False)
class Finished(Warped):
    """Its warp changes nothing, so whatever only needs geometry can pass through it."""

    finish: Finish
    parts: tuple[str, ...]
    rise: Expr


@dataclass(frozen=True, eq=False)
class Displaced(Warped):
    """A repeat's child, whose move is part of where its copy stands."""


IN_PLACE = Warp((X, Y), (X, Y))


@dataclass(frozen=True, eq=False)
class Effects:
    """What a node does to each shape upstream of it. A shape is drawn only where `shown` is positive.

    `growth` moves outlines outward, and `tint` replaces all colours. If it `is_clipped`, a stroke is an area of its
    own, so that a cut does not lay it along the new edge.
    """

    opacity: Expr = ONE
    multiply: bool = False
    ramp: Ramp | None = None
    growth: Expr = ZERO
    tint: Tint | None = None
    shown: Expr = ONE
    is_clipped: bool = False


@dataclass(frozen=True, eq=False)
class Styled(Warped):
    """Its warp changes nothing."""

    effects: Effects


def styled(pattern: Pattern, **effects: Any) -> Styled:
    return Styled(pattern, IN_PLACE, Effects(**effects))


@dataclass(frozen=True, eq=False)
class Repeat(Pattern):
    """`rows` and `columns` are first and last indices, given NEEDED; the columns may depend on ROW.

    `endless` is 1 for each of the columns and rows that go on for ever. `locate` is the column (given ROW) and the
    row, as fractions, of a copy that stood at X, Y; without it a shader tries every copy. `cyclic` columns form a ring.
    If it `is_partition`, no copy reaches X, Y but the one that `locate` names.
    """

    child: Pattern
    placement: Warp
    rows: Point
    columns: Point
    endless: Point = (ZERO, ZERO)
    locate: Point | None = None
    cyclic: bool = False
    is_partition: bool = False


@dataclass(frozen=True, eq=False)
class Stack(Pattern):
    """Later children are drawn on top."""

    children: tuple[Pattern, ...]


@dataclass(frozen=True, eq=False)
class Boolean(Pattern):
    """An intersection that `is_mask` leaves no edge in the relief."""

    operation: str
    first: Pattern
    second: Pattern
    is_mask: bool = False


@dataclass(frozen=True, eq=False)
class Canvas:
    pattern: Pattern
    background: Tint
    transparent: bool


@dataclass(frozen=True, eq=False)
class Points:
    """Each anchor of a path as its incoming handle, its position and its outgoing handle."""

    anchors: tuple[tuple[Point, Point, Point], ...] = ()


CARRIER.update({Kind.PATTERN: Pattern, Kind.POINTS: Points})
NOTHING.update({Kind.PATTERN: Stack(()), Kind.POINTS: Points()})
