"""Repeat nodes. Unless they are centred, the first copy stays where the solid is. The Index node counts them."""

import math
from typing import Any

from ...expr import functions as f
from ...expr.core import ONE, ZERO, Expr, as_expr
from ...graph.declaration import node
from ...graph.sockets import Choice, Count, Option
from ...pattern.model import X, Y
from ..model import COPY, POINT, Box, Repeated, Solid, Vector, Z
from .sockets import SOLID, Incoming, Offset, Size


def _Centred() -> Any:
    return Option(False, "Put the middle of the copies where the solid is")


def _at_least_one(count: Expr) -> Expr:
    return f.maximum(count, 1)


def _in_rows(solid: Solid, steps: list[Vector], counts: Vector, centred: bool) -> Solid:
    """The steps are at right angles to each other."""
    counts = list(map(_at_least_one, counts))
    middles = [(count - 1) / 2 if centred else ZERO for count in counts]
    places = [index - middle for index, middle in zip(COPY, middles, strict=False)]
    moves = [sum(place * step[axis] for place, step in zip(places, steps, strict=True)) for axis in range(3)]

    def along(step: Vector, middle: Expr, box: Box) -> tuple[Expr, Expr]:
        squared = sum(part * part for part in step)
        shares = [as_expr(part / squared) for part in step]
        place = sum(
            (part - (low + high) / 2) * share for part, (low, high), share in zip(POINT, box, shares, strict=True)
        )
        span = sum((high - low) * abs(share) for (low, high), share in zip(box, shares, strict=True))
        return place + middle, as_expr(span)

    inverse, forward = ([part + sign * move for part, move in zip(POINT, moves, strict=True)] for sign in (-1, 1))
    return Repeated(
        solid, counts, inverse, forward, lambda box: [along(*own, box) for own in zip(steps, middles, strict=True)]
    )


@node("Repeats", SOLID, label="Linear")
def linear_repeat(
    solid: Solid = Incoming("What to repeat"),
    count: Expr = Count(4, 1, 24, "The number of copies"),
    x: Expr = Offset(1.2, "The step from one copy to the next, along x"),
    y: Expr = Offset(0.0, "The step along y"),
    z: Expr = Offset(0.0, "The step along z"),
    centred: bool = _Centred(),
) -> Solid:
    """Copies in a line."""
    return _in_rows(solid, [(x, y, z)], [count], centred)


@node("Repeats", SOLID, label="Grid")
def grid_repeat(
    solid: Solid = Incoming("What to repeat"),
    columns: Expr = Count(3, 1, 24, "The number of copies along x"),
    rows: Expr = Count(3, 1, 24, "The number of copies along y"),
    layers: Expr = Count(1, 1, 24, "The number of copies along z"),
    spacing_x: Expr = Size(1.2, "The distance between columns"),
    spacing_y: Expr = Size(1.2, "The distance between rows"),
    spacing_z: Expr = Size(1.2, "The distance between layers"),
    centred: bool = _Centred(),
) -> Solid:
    """Copies in columns, rows and layers."""
    steps: list[Vector] = [(spacing_x, ZERO, ZERO), (ZERO, spacing_y, ZERO), (ZERO, ZERO, spacing_z)]
    return _in_rows(solid, steps, (columns, rows, layers), centred)


@node("Repeats", SOLID, label="Radial")
def radial_repeat(
    solid: Solid = Incoming("What to repeat"),
    count: Expr = Count(6, 1, 24, "The number of copies"),
    radius: Expr = Offset(1.0, "How far the solid is first moved along x"),
) -> Solid:
    """Copies in a ring around the z axis."""
    count = _at_least_one(count)
    sector = math.tau / count
    x, y = f.rotate(X, Y, -COPY[0] * sector)

    def around(box: Box) -> list[tuple[Expr, Expr]]:
        (left, right), (front, back) = box[:2]
        middle_x, middle_y = (left + right) / 2 + radius, (front + back) / 2
        heading = f.atan2(middle_y, middle_x)
        cosine, sine, half_x, half_y = abs(f.cos(heading)), abs(f.sin(heading)), (right - left) / 2, (back - front) / 2
        clearance = f.length(middle_x, middle_y) - (half_x * cosine + half_y * sine)
        # A part that reaches across the axis can be anywhere.
        spread = f.select(clearance < -1e-9, math.tau, 2 * f.atan2(half_x * sine + half_y * cosine, clearance))
        return [((f.atan2(Y, X) - heading) * (1 / sector), spread / sector)]

    forward = (*f.rotate(X + radius, Y, COPY[0] * sector), Z)
    return Repeated(solid, [count], (x - radius, y, Z), forward, around, wraps=True)


@node("Repeats", SOLID, label="Mirror")
def solid_mirror(
    solid: Solid = Incoming("What to reflect"),
    axis: str = Choice(("x", "y", "z"), "Which coordinate is flipped"),
) -> Solid:
    """The solid and its reflection through the origin."""
    flipped = [part * (1 - 2 * COPY[0]) if name == axis else part for part, name in zip(POINT, "xyz", strict=True)]
    return Repeated(solid, [ONE + 1], flipped, flipped, lambda _: [(ZERO, ZERO)])
