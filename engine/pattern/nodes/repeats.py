"""Repeat nodes. Rows are drawn from the bottom up, and each row from left to right."""

import math

from ...expr import functions as f
from ...expr.core import ONE, ZERO, Expr, Scalar, as_expr
from ...graph.declaration import node
from ...graph.sockets import Angle, Choice, Count, Length, Number, Option
from ..model import COLUMN, NEEDED, ROW, Pattern, Repeat, Warp, X, Y
from .sockets import PATTERN, Copies, Incoming, Spacing


def along_axis(axis: int, count: Expr, spacing: Expr, slide: Scalar) -> tuple[Expr, f.Point, Expr]:
    """A copy's position, the indices that are needed, and the index at X or Y. A finite run is centred."""
    index, low, high = (COLUMN, ROW)[axis], NEEDED[axis], NEEDED[axis + 2]
    # A zero spacing must ask for countless copies, not for none.
    step = f.maximum(spacing, 1e-12)
    shift = slide - f.select(count, (count - 1) / 2, 0)
    first, last = f.ceil(low / step - shift), f.floor(high / step - shift)
    ends = f.select(count, f.maximum(first, 0), first), f.select(count, f.minimum(last, f.nearest(count) - 1), last)
    return (index + shift) * step, ends, (X, Y)[axis] / step - shift


def lattice(pattern: Pattern, spacing_x: Expr, spacing_y: Expr, slide: Scalar, columns: Expr, rows: Expr) -> Repeat:
    x, column_range, column = along_axis(0, columns, spacing_x, slide)
    y, row_range, row = along_axis(1, rows, spacing_y, 0)
    placement = Warp((X + x, Y + y), (X - x, Y - y))
    return Repeat(pattern, placement, row_range, column_range, (columns < 0.5, rows < 0.5), (column, row))


@node("Repeats", PATTERN)
def grid(
    pattern: Pattern = Incoming("What to repeat"),
    spacing_x: Expr = Spacing(0.125, "The distance between columns"),
    spacing_y: Expr = Spacing(0.125, "The distance between rows"),
    row_shift: Expr = Number(0.0, -0.5, 0.5, "How far every other row slides, in columns"),
    shear: Expr = Number(0.0, -0.5, 0.5, "How far each row slides past the one below, in columns"),
    columns: Expr = Copies("The number of columns"),
    rows: Expr = Copies("The number of rows"),
) -> Pattern:
    """Copies in rows and columns."""
    return lattice(pattern, spacing_x, spacing_y, row_shift * (ROW % 2) + shear * ROW, columns, rows)


@node("Repeats", PATTERN)
def hexagonal(
    pattern: Pattern = Incoming("What to repeat"),
    spacing: Expr = Spacing(0.125, "The distance between neighbours"),
    columns: Expr = Copies("The number of columns"),
    rows: Expr = Copies("The number of rows"),
) -> Pattern:
    """Copies that each have six neighbours at the same distance."""
    return lattice(pattern, spacing, spacing * (math.sqrt(3) / 2), 0.5 * (ROW % 2), columns, rows)


@node("Repeats", PATTERN)
def stripes(
    pattern: Pattern = Incoming("What to repeat; usually a Band"),
    spacing: Expr = Spacing(0.1, "The distance between stripes"),
    count: Expr = Copies("The number of stripes"),
) -> Pattern:
    """Copies one above another. The Index node's Row counts them."""
    y, row_range, row = along_axis(1, count, spacing, 0)
    return Repeat(pattern, Warp((X, Y + y), (X, Y - y)), row_range, (ZERO, ZERO), (ZERO, count < 0.5), (ZERO, row))


@node("Repeats", PATTERN)
def radial(
    pattern: Pattern = Incoming("What to repeat; its top points outward"),
    count: Expr = Count(8, 2, 24, "The number of copies in the first ring"),
    radius: Expr = Length(0.15, 0, 0.5, "The radius of the first ring"),
    rings: Expr = Count(1, 1, 8, "The number of rings"),
    ring_spacing: Expr = Spacing(0.1, "The distance between rings"),
    growth: Expr = Count(0, 0, 8, "How many more copies each ring has than the one inside it"),
    twist: Expr = Angle(0, -90, 90, "How far each ring is turned past the one inside it"),
    turn_copies: bool = Option(True, "Turn each copy to face outward"),
) -> Pattern:
    """Copies in rings around the origin. The Index node's Row is the ring and its Column the place in it."""
    in_ring = count + growth * ROW
    angle = COLUMN * math.tau / in_ring + f.radians(twist) * ROW
    x, y = f.rotate(0, radius + ring_spacing * ROW, angle)
    turn = angle if turn_copies else ZERO
    turned = f.rotate(X, Y, turn)
    placement = Warp((turned[0] + x, turned[1] + y), f.rotate(X - x, Y - y, -turn))
    column = (f.atan2(-X, Y) - f.radians(twist) * ROW) * (in_ring / math.tau)
    locate = column, (f.length(X, Y) - radius) / ring_spacing
    ends = (ZERO, f.nearest(rings) - 1), (ZERO, f.nearest(in_ring) - 1)
    return Repeat(pattern, placement, *ends, locate=locate, cyclic=True)


@node("Repeats", PATTERN)
def mirror(
    pattern: Pattern = Incoming("What to reflect"),
    axis: str = Choice(("x", "y", "both"), "Which coordinate is flipped"),
) -> Pattern:
    """The pattern and its reflection through the origin. The Index node gives 1 for a flipped copy."""
    flipped = X * (ONE - 2 * COLUMN), Y * (ONE - 2 * ROW)
    return Repeat(pattern, Warp(flipped, flipped), (ZERO, as_expr(axis != "x")), (ZERO, as_expr(axis != "y")))
