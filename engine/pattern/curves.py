"""Symbolic outlines and distances of cubic Bézier curves."""

from collections.abc import Sequence
from itertools import pairwise

from ..expr import functions as f
from ..expr.core import ZERO, Expr, Scalar, as_expr
from ..expr.functions import Point
from .model import ALONG, SEGMENT, Box, X, Y

Pair = tuple[Scalar, Scalar]
Cubic = tuple[Pair, Pair, Pair, Pair]

# The handle length that brings a cubic closest to a quarter circle: within 0.02% of the radius.
QUARTER_HANDLE = 0.551915
_CHORDS_PER_CUBIC = 8


def point_on(cubic: Sequence[Pair], t: Scalar) -> Point:
    s = 1 - t
    weights = s * s * s, 3 * s * s * t, 3 * s * t * t, t * t * t
    x, y = (as_expr(sum(w * point[axis] for w, point in zip(weights, cubic, strict=True))) for axis in (0, 1))
    return x, y


def chain(cubics: Sequence[Cubic]) -> Point:
    """The outline that runs through these cubics."""

    def control(place: int, axis: int) -> Expr:
        return f.choose(SEGMENT, [as_expr(cubic[place][axis]) for cubic in cubics])

    return point_on([(control(place, 0), control(place, 1)) for place in range(4)], ALONG)


def straight(start: Pair, end: Pair) -> Cubic:
    first, second = ((f.mix(start[0], end[0], t), f.mix(start[1], end[1], t)) for t in (1 / 3, 2 / 3))
    return start, first, second, end


def quarter(start: Pair, corner: Pair, end: Pair) -> Cubic:
    """The quarter ellipse that rounds off a corner."""
    first, second = ((f.mix(p[0], corner[0], QUARTER_HANDLE), f.mix(p[1], corner[1], QUARTER_HANDLE)) for p in (start, end))
    return start, first, second, end


def box_around(points: Sequence[Pair]) -> Box:
    xs, ys = zip(*points, strict=True)
    return f.minimum(*xs), f.minimum(*ys), f.maximum(*xs), f.maximum(*ys)


def offset_from_segment(x: Expr, y: Expr, start: Pair, end: Pair) -> Point:
    dx, dy = as_expr(end[0] - start[0]), as_expr(end[1] - start[1])
    px, py, squared = x - start[0], y - start[1], dx * dx + dy * dy
    t = f.clamp(px * (dx / squared) + py * (dy / squared), 0, 1)
    return px - dx * t, py - dy * t


def distance_to_cubics(cubics: Sequence[Cubic], closed: bool) -> Expr:
    """Measured to chords of the curves; negative inside a closed path."""
    corners: list[Pair] = [cubics[0][0]]
    for cubic in cubics:
        is_straight = cubic[0] == cubic[1] and cubic[2] == cubic[3]
        steps = 1 if is_straight else _CHORDS_PER_CUBIC
        corners += [*(point_on(cubic, step / steps) for step in range(1, steps)), cubic[3]]
    squares, crossings = [], ZERO
    for start, end in pairwise(corners):
        dx, dy = offset_from_segment(X, Y, start, end)
        squares.append(dx * dx + dy * dy)
        slope = as_expr(end[0] - start[0]) / (end[1] - start[1])
        crossings += abs((start[1] > Y) - (end[1] > Y)) * (start[0] + slope * (Y - start[1]) > X)
    distance = f.sqrt(f.minimum(*squares))
    return f.select(crossings % 2, -distance, distance) if closed else distance
