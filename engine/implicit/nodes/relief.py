"""Nodes that lay a repeating structure on a solid or in it: Emboss and Gyroid Infill."""

import math
from dataclasses import replace

from ...expr import functions as f
from ...expr.core import ONE, ZERO, Expr, as_expr, substitute, symbols_in
from ...graph.declaration import node
from ...graph.sockets import Choice, Kind, Length, Link, Tint
from ...pattern import model as flat
from ...pattern.model import Pattern, X, Y
from ..model import DISTANCE, FAR, POINT, Box, Combined, Modified, Primitive, Solid, Vector, Z, centred_box, per
from .modifiers import grown
from .placement import PLACEMENT, placed
from .profiles import flat_solid
from .sockets import SOLID, Incoming, Paint, Size

# The gyroid's slope on its own surface runs from 1.41 to 1.73.
_GYROID_SLOPE = 1.53
# The step of a pattern that is the same all along one direction.
_ANY_STEP = 1e-4


def _everywhere(*_: object) -> Box:
    return centred_box(FAR, FAR, FAR)


def _lattice(pattern: Pattern) -> tuple[flat.Point, flat.Point] | None:
    """Two steps that bring the first endless repeat back onto itself. Rows may alternate, so one spans two."""
    if isinstance(pattern, flat.Warped) and (inner := _lattice(pattern.child)):
        x, y = substitute(pattern.warp.forward, {X: 0, Y: 0})
        (ax, ay), (bx, by) = (substitute(pattern.warp.forward, {X: step[0], Y: step[1]}) for step in inner)
        return (ax - x, ay - y), (bx - x, by - y)
    if isinstance(pattern, flat.Repeat) and not set(flat.NEEDED).isdisjoint(symbols_in(pattern.rows)):
        (x, y), (ax, ay), (bx, by) = (
            substitute(pattern.placement.forward, {X: 0, Y: 0, flat.COLUMN: column, flat.ROW: row})
            for column, row in ((0, 0), (1, 0), (0, 2))
        )
        return (as_expr(_ANY_STEP) if ax is x else ax - x, ay - y), (bx - x, by - y)
    if isinstance(pattern, flat.Stack | flat.Boolean):
        parts = pattern.children if isinstance(pattern, flat.Stack) else (pattern.first, pattern.second)
        return next(filter(None, map(_lattice, parts)), None)
    return None


def _girth(pattern: Pattern, length: Expr) -> flat.Point:
    """The way across the canvas that goes once round: a whole number of steps, so that there is no seam."""
    if (steps := _lattice(pattern)) is None:
        return length, ZERO
    (ax, ay), (bx, by) = steps
    first, second = (f.nearest(length * part / (ax * by - ay * bx)) for part in (by, -ay))
    first = f.select(abs(first) + abs(second), first, 1)
    return first * ax + second * bx, first * ay + second * by


def _wrapped(shapes: Solid, girth: flat.Point, size: Expr) -> Solid:
    """Round the z axis, with the canvas's origin toward -y, which the front view faces."""
    length, radius = f.length(*girth), f.length(X, Y)
    across, up = (part / length for part in girth)
    along, height = f.atan2(X, -Y) * (length / math.tau), Z * per(size)
    angle = (X * across + Y * up) * (math.tau / length)
    return Modified(
        shapes,
        (along * across - height * up, along * up + height * across, radius),
        (Z * f.sin(angle), -Z * f.cos(angle), (Y * across - X * up) * size),
        DISTANCE * f.clamp(radius * (math.tau / length), 0.01 * size, size),
        box=_everywhere,
        keeps=(ZERO, ZERO),
    )


def _shifted(solid: Solid, frame: Modified, is_round: bool, distance: Expr) -> Solid:
    """Moved up the frame's z axis, or away from it."""

    def moved(by: Expr) -> Vector:
        x, y, z = frame.inverse
        scale = f.maximum(1 + by * per(f.length(x, y)), 0)
        point = (x * scale, y * scale, z) if is_round else (x, y, z + by)
        return substitute(frame.forward, dict(zip(POINT, point, strict=True)))

    def box(inner: Box, _level: Expr) -> Box:
        return [(low - abs(distance), high + abs(distance)) for low, high in inner]

    return Modified(solid, moved(-distance), moved(distance), box=box, keeps=(ZERO, ZERO))


def _within(shapes: Solid, axis: int, extent: Expr) -> Solid:
    limit = f.select(extent, abs(POINT[axis]) - extent / 2, -FAR)
    return Modified(shapes, distance=f.maximum(DISTANCE, limit), box=_everywhere, keeps=(ZERO, ZERO))


@node("Modifiers", SOLID)
def emboss(
    solid: Solid = Incoming("What to decorate"),
    pattern: Pattern = Link(Kind.PATTERN, "The shapes; their repeats may be endless"),
    depth: Expr = Length(0.02, 0, 0.5, "How far the shapes stand out, or are cut in"),
    size: Expr = Length(1.0, 0.01, 10, "The length of one unit of the pattern's canvas", locked=True),
    radius: Expr = Length(0.5, 0.01, 5, "The cylinder on which the shapes have their true width", locked=True),
    width: Expr = Length(0.0, 0, 5, "How much of a plane is covered along x; 0 for all", locked=True),
    height: Expr = Length(0.0, 0, 5, "How much is covered along the pattern's y; 0 for all", locked=True),
    x: Expr = PLACEMENT["x"],  # type: ignore[assignment]
    y: Expr = PLACEMENT["y"],  # type: ignore[assignment]
    z: Expr = PLACEMENT["z"],  # type: ignore[assignment]
    rotation_x: Expr = PLACEMENT["rotation_x"],  # type: ignore[assignment]
    rotation_y: Expr = PLACEMENT["rotation_y"],  # type: ignore[assignment]
    rotation_z: Expr = PLACEMENT["rotation_z"],  # type: ignore[assignment]
    projection: str = Choice(("plane", "cylinder"), "Down the z axis, or round it"),
    relief: str = Choice(("raise", "cut"), "What is done where the shapes are"),
    area: str = Choice(("fills", "strokes", "both"), "Which part of a shape with a stroke counts"),
) -> Solid:
    """Raises or cuts a pattern on the faces that look up the z axis, or away from it."""
    shapes, is_round = flat_solid(pattern, area), projection == "cylinder"
    if is_round:
        shapes = _within(_wrapped(shapes, _girth(pattern, math.tau * radius * per(size)), size), 2, height)
    else:
        spread = Modified(shapes, (X * per(size), Y * per(size), Z), (X * size, Y * size, Z), DISTANCE * size)
        shapes = _within(_within(replace(spread, box=_everywhere), 0, width), 1, height)
    stencil = replace(placed(shapes, (x, y, z), (rotation_x, rotation_y, rotation_z)), box=_everywhere)
    if relief == "cut":
        floor = _shifted(solid, stencil, is_round, -depth)
        return Combined("difference", solid, Combined("difference", stencil, floor, colour_of=0))
    # In two layers, so that relief deeper than a wall is thick still stands on it.
    top, middle = (_shifted(solid, stencil, is_round, share * depth) for share in (1, 0.5))
    layers = Combined("union", top, middle)
    return Combined("union", solid, Combined("intersection", layers, stencil, colour_of=1))


@node("Modifiers", SOLID, label="Gyroid Infill")
def gyroid(
    solid: Solid = Incoming("What to fill"),
    cell: Expr = Size(0.3, "The length after which the gyroid repeats"),
    thickness: Expr = Length(0.03, 0.005, 0.5, "The mean thickness of its sheet"),
    wall: Expr = Length(0.0, 0, 1, "The thickness of the skin that is left; 0 for none", locked=True),
    colour: Tint = Paint(),
) -> Solid:
    """Replaces the inside of a solid with a gyroid sheet, which is light and stiff."""
    a, b, c = phases = [part * (math.tau * per(cell)) for part in POINT]
    wave = f.sin(a) * f.cos(b) + f.sin(b) * f.cos(c) + f.sin(c) * f.cos(a)
    distance = abs(wave) * (cell / (math.tau * _GYROID_SLOPE)) - thickness / 2
    sheet = Primitive(distance, [phase / math.pi for phase in phases], colour, _everywhere, is_exact=False)
    core = Modified(
        grown(solid, -wall), distance=f.select(wall, DISTANCE, -FAR), box=_everywhere, steepness=lambda _: ONE * 1.15
    )
    return Combined("difference", solid, Combined("difference", core, sheet))
