"""Symbolic outlines and distances of cubic Bézier curves."""

from collections.abc import Sequence
from itertools import pairwise

from ..expr import functions as f
from ..expr.core import ZERO, Expr, Scalar, as_expr
from ..expr.functions import Point
from ..geometry.paths import MITRE_LIMIT
from .model import ALONG, SEGMENT, Box, X, Y

Pair = tuple[Scalar, Scalar]
Cubic = tuple[Pair, Pair, Pair, Pair]

# The handle length that brings a cubic closest to a quarter circle: within 0.02% of the radius.
QUARTER_HANDLE = 0.551915
_CHORDS_PER_CUBIC = 12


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
    first, second = (
        (f.mix(p[0], corner[0], QUARTER_HANDLE), f.mix(p[1], corner[1], QUARTER_HANDLE)) for p in (start, end)
    )
    return start, first, second, end


def box_around(points: Sequence[Pair]) -> Box:
    xs, ys = zip(*points, strict=True)
    return f.minimum(*xs), f.minimum(*ys), f.maximum(*xs), f.maximum(*ys)


def offset_from_segment(x: Expr, y: Expr, start: Pair, end: Pair) -> Point:
    dx, dy = as_expr(end[0] - start[0]), as_expr(end[1] - start[1])
    px, py, squared = x - start[0], y - start[1], dx * dx + dy * dy
    t = f.clamp(px * (dx / squared) + py * (dy / squared), 0, 1)
    return px - dx * t, py - dy * t


def _heading(start: Pair, end: Pair) -> Point:
    dx, dy = as_expr(end[0] - start[0]), as_expr(end[1] - start[1])
    return dx / f.length(dx, dy), dy / f.length(dx, dy)


def _before_mitre(corner: Pair, heading: Point, other: Point, sign: int) -> Expr:
    """Whether X, Y is on a chord's own side of the line that halves its corner. Past the limit, corners are cut off."""
    is_mitred = (1 + heading[0] * other[0] + heading[1] * other[1]) * MITRE_LIMIT**2 >= 2
    x, y = (sign * (own + is_mitred * theirs) for own, theirs in zip(heading, other, strict=True))
    return (X - corner[0]) * x + (Y - corner[1]) * y > 0


def distance_to_cubics(cubics: Sequence[Cubic], closed: bool, half_width: Expr | None = None) -> Expr:
    """Measured to chords of the curves; negative inside a closed path. With a half width, it is mitred."""
    corners: list[Pair] = [cubics[0][0]]
    anchors = {0}
    for cubic in cubics:
        is_straight = cubic[0] == cubic[1] and cubic[2] == cubic[3]
        steps = 1 if is_straight else _CHORDS_PER_CUBIC
        corners += [*(point_on(cubic, step / steps) for step in range(1, steps)), cubic[3]]
        anchors.add(len(corners) - 1)
    own = [_heading(start, end) for start, end in pairwise(corners)]
    headings = [own[-1 if closed else 0], *own, own[0 if closed else -1]]
    squares, crossings = [], ZERO
    for place, (start, end) in enumerate(pairwise(corners)):
        dx, dy = offset_from_segment(X, Y, start, end)
        squares.append(dx * dx + dy * dy)
        if half_width is not None and not anchors.isdisjoint((place, place + 1)):
            before, heading, after = headings[place : place + 3]
            is_beside = _before_mitre(start, heading, before, 1) * _before_mitre(end, heading, after, -1)
            squares[-1] = f.select(is_beside, (dx * heading[1] - dy * heading[0]) ** 2, squares[-1])
        slope = as_expr(end[0] - start[0]) / (end[1] - start[1])
        crossings += abs((start[1] > Y) - (end[1] > Y)) * (start[0] + slope * (Y - start[1]) > X)
    if half_width is not None and not closed:
        for place, sign in ((0, -1), (-1, 1)):
            (x, y), (dx, dy) = corners[place], own[place]
            overshoot = sign * ((X - x) * dx + (Y - y) * dy)
            squares[place] = f.maximum(squares[place], f.maximum(overshoot + half_width, 0) ** 2)
    distance = f.sqrt(f.minimum(*squares))
    return f.select(crossings % 2, -distance, distance) if closed else distance
