"""Solids made from somebody's mesh or curve."""

from functools import lru_cache

import numpy as np

from ...base.arrays import Array
from ...base.errors import PliantError
from ...expr import functions as f
from ...expr.core import ONE, Expr, substitute
from ...geometry.mesh_text import polylines_from_text, polylines_to_text
from ...graph.sockets import Number, Option, Tint
from ..model import POINT, Box, Primitive, Solid, Vector, per
from .placement import primitive_node
from .sockets import Paint, Size

# A tube's co-parameter is a point of a tube this thin, as a share of the path's size.
_THIN = 0.05


def arch(width: float) -> str:
    """Half a circle, as a Tube's path."""
    turns = np.linspace(0, np.pi, 65)
    return polylines_to_text([width / 2 * np.column_stack([np.cos(turns), 0 * turns, np.sin(turns)]).round(7)])


def _padded(box: Array, scale: Expr, margin: Expr) -> Box:
    return [(low * scale - margin, high * scale + margin) for low, high in box.T.tolist()]


def _normalised(point: Vector, box: Array) -> Vector:
    half = float(np.ptp(box, axis=0).max()) / 2 or 1.0
    return [(part - middle) / half for part, middle in zip(point, box.mean(axis=0).tolist(), strict=True)]


@primitive_node("Mesh")
def mesh_operand(
    scale: Expr = Number(1.0, 0.1, 5, "The change of size"),
    colour: Tint = Paint(),
    mesh: str = Option("", "The triangles, from an object or a file", editor="mesh"),
) -> Solid:
    """An object or a mesh file, as a solid. Holes are capped, and overlapping shells are merged."""
    from ..operand import operand_of

    if not mesh:
        raise PliantError("choose an object, or open a mesh file")
    operand, size = operand_of(mesh), f.maximum(scale, 1e-6)
    point = [part * (1 / size) for part in POINT]
    distance = substitute([operand.distance], dict(zip(POINT, point, strict=True)))[0] * size
    return Primitive(
        distance,
        _normalised(point, operand.box),
        colour,
        lambda level: _padded(operand.box, size, level),
        is_tabulated=True,
        is_exact=operand.is_exact,
    )


@lru_cache(maxsize=8)
def _to_path(text: str) -> tuple[Vector, Array]:
    from ..triangle_field import TriangleField

    points, segments = polylines_from_text(text)
    way = TriangleField(points, segments[:, [0, 1, 0]]).nearest(POINT).way
    return way, np.array([points.min(axis=0), points.max(axis=0)])


@primitive_node()
def tube(
    radius: Expr = Size(0.1, "Half the thickness"),
    colour: Tint = Paint(),
    path: str = Option("", "The line to follow, from a curve; an arch if empty", editor="path"),
) -> Solid:
    """A round rod along a curve."""
    way, box = _to_path(path.strip() or arch(1))
    on_path = _normalised([part - own for part, own in zip(POINT, way, strict=True)], box)
    return Primitive(
        f.length(*way) - radius,
        [place + own * (_THIN * per(radius)) for place, own in zip(on_path, way, strict=True)],
        colour,
        lambda level: _padded(box, ONE, radius + level),
        is_tabulated=True,
    )
