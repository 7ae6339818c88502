"""The position and rotation that every primitive has."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any

from ...expr import functions as f
from ...expr.core import ONE, ZERO, Expr
from ...graph.declaration import Declaration, node, specs_of
from ...graph.sockets import Angle, Input
from ..model import POINT, Box, Placed, Solid, Vector
from .sockets import SOLID, Offset

POSITION, ROTATION = ("x", "y", "z"), ("rotation_x", "rotation_y", "rotation_z")
PLACEMENT: dict[str, Input] = {
    key: replace(spec, locked=True, folds=True)
    for key, spec in (
        *((key, Offset(0.0, f"Its position along {key}")) for key in POSITION),
        *((key, Angle(description=f"Its turn about {key[-1]}, as in an XYZ rotation")) for key in ROTATION),
    )
}


def turned(point: Vector, axis: int, angle: Expr) -> Vector:
    result, u, v = list(point), (axis + 1) % 3, (axis + 2) % 3
    result[u], result[v] = f.rotate(point[u], point[v], angle)
    return result


def _applied(rows: Any, point: Vector, shift: Vector) -> Vector:
    return tuple(a * point[0] + b * point[1] + c * point[2] + d for (a, b, c), d in zip(rows, shift, strict=True))


def placed(solid: Solid, position: Vector, degrees: Vector) -> Placed:
    if all(number is ZERO for number in (*position, *degrees)):
        return Placed(solid)
    axes: list[Vector] = [[ONE if row == column else ZERO for row in range(3)] for column in range(3)]
    for axis, angle in enumerate(degrees):
        axes = axes if angle is ZERO else [turned(own, axis, f.radians(angle)) for own in axes]
    rows = list(zip(*axes, strict=True))
    back = [-part for part in _applied(axes, position, [ZERO] * 3)]

    def box(inner: Box, _level: Expr) -> Box:
        if all(angle is ZERO for angle in degrees):
            return [(low + move, high + move) for (low, high), move in zip(inner, position, strict=True)]
        middles = _applied(rows, [(low + high) * 0.5 for low, high in inner], position)
        halves = _applied([map(abs, row) for row in rows], [(high - low) * 0.5 for low, high in inner], [ZERO] * 3)
        return [(middle - half, middle + half) for middle, half in zip(middles, halves, strict=True)]

    matrix = tuple((*own, shift) for own, shift in zip(axes, back, strict=True))
    return Placed(solid, _applied(axes, POINT, back), _applied(rows, POINT, position), box=box, matrix=matrix)


def primitive_node(label: str = "") -> Callable[[Callable[..., Solid]], Declaration]:
    """Declares a function that makes a solid round the origin, with sockets that then place it."""

    def declare(function: Callable[..., Solid]) -> Declaration:
        @wraps(function)
        def made(**given: Any) -> Solid:
            position, degrees = ([given.pop(key) for key in keys] for keys in (POSITION, ROTATION))
            return placed(function(**given), position, degrees)

        return node("Solids", SOLID, label=label, specs=specs_of(function) | PLACEMENT)(made)

    return declare
