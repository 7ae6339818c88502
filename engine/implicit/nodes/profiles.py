"""Solids made from 2D shapes. A shape first becomes a flat solid, which has no end along z."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

from ...base import limits
from ...base.errors import PliantError
from ...expr import functions as f
from ...expr.core import ONE, ZERO, Expr, substitute, symbols_in
from ...expr.derivative import gradient
from ...expr.operations import Op
from ...geometry.paths import MITRE_LIMIT
from ...graph.declaration import NOTHING
from ...graph.sockets import Kind, Link, Tint
from ...pattern import model as flat
from ...pattern.model import SEEN_FROM, SEEN_TO, Pattern, X, Y
from ...pattern.places import Places
from ..model import (
    COPY,
    DISTANCE,
    FAR,
    Box,
    Combined,
    Modified,
    Primitive,
    Repeated,
    Solid,
    Tiled,
    U,
    V,
    Vector,
    Z,
    centred_box,
    per,
)
from .placement import primitive_node
from .sockets import Rounding, Size

# Along one axis of a pattern's lattice.
_MOST_OVERLAPPING = 16


def outside_corner(*gaps: Expr) -> Expr:
    """The distance to where all the gaps are negative, for gaps at right angles to each other."""
    return f.length(*(f.maximum(gap, 0) for gap in gaps)) + f.minimum(f.maximum(*gaps), 0)


def around_axis(outward: Expr, upward: Expr) -> Vector:
    """A profile's coordinates, carried round the z axis on a ring. An angle would jump somewhere."""
    ring = (4 + outward) / f.length(X, Y)
    return X * ring, Y * ring, upward


def _figure(figure: flat.Figure, area: str) -> Solid:
    shape, style = figure.shape, figure.style
    half_width, distance, overshoot = style.stroke_width / 2, (shape.fine_distance or shape.distance)(), ONE
    # A path's mitred distance jumps, so its corners stay round.
    if shape.mitred_distance and shape.mitred_distance is not shape.distance and not style.round_corners:
        distance = f.select(half_width, shape.mitred_distance(half_width), distance)
        overshoot = f.select(half_width, MITRE_LIMIT, 1)
    is_filled = style.filled and shape.closed
    left, bottom, right, top = substitute(shape.box, {SEEN_FROM: -1, SEEN_TO: 1})
    least = 0.05 * f.maximum(right - left, top - bottom)
    coordinates = [
        (part - (low + high) / 2) * per(f.maximum((high - low) / 2, least))
        for part, low, high in ((X, left, right), (Y, bottom, top))
    ]
    ends = substitute(shape.box, {SEEN_FROM: -FAR, SEEN_TO: FAR})

    def box(level: Expr) -> Box:
        margin = overshoot * (half_width + level)
        return [(ends[0] - margin, ends[2] + margin), (ends[1] - margin, ends[3] + margin), *centred_box(FAR)]

    colour: Tint = style.fill if is_filled else style.stroke
    # A shape of no size has no sides to tell its inside by.
    plain, distance = distance, f.select(least * is_filled, distance, abs(distance)) - half_width
    if is_filled and area == "fills":
        distance = f.select(least, plain, abs(plain)) + half_width
    elif area == "strokes":
        distance, colour = abs(plain) - half_width, style.stroke
    return Primitive(distance, (*coordinates, Z), colour, box, is_flat=True, node=figure.node)


def _warped(child: Solid, warp: flat.Warp, name: str) -> Solid:
    """The distance is scaled by the map's least stretch, where that is the same everywhere."""
    (a, b), (c, d) = (substitute(gradient(part, [X, Y]), {X: 0, Y: 0}) for part in warp.forward)
    least = abs(f.length(a + d, c - b) - f.length(a - d, c + b)) / 2 if warp.scale is not ONE else ONE
    return Modified(
        child,
        (*warp.inverse, Z),
        (*warp.forward, Z),
        DISTANCE * least,
        level=lambda level: level * per(least),
        steepness=lambda _: ONE if warp.scale is not ONE else ONE + 1,
        keeps=(ONE, ONE) if warp.skew is ZERO else (abs(warp.skew) < 1e-9,) * 2,
        node=name,
    )


def _styled(child: Solid, effects: flat.Effects, name: str) -> Solid:
    """A solid has no use for opacity or a gradient."""
    if effects.growth is ZERO and effects.shown is ONE:
        return child
    distance = f.select(effects.shown, DISTANCE - effects.growth, FAR)
    return Modified(
        child, distance=distance, colour=effects.tint, level=lambda level: level + effects.growth, node=name
    )


def _repeated(child: Solid, repeat: flat.Repeat) -> Solid:
    own = {flat.COLUMN: COPY[0], flat.ROW: COPY[1]}
    inverse, forward = ((*substitute(part, own), Z) for part in (repeat.placement.inverse, repeat.placement.forward))
    ends = substitute([*repeat.columns, *repeat.rows], own)
    if all(end.op is Op.CONSTANT for end in ends):
        totals = [ends[1] + 1, ends[3] + 1]
        return Repeated(child, totals, inverse, forward, lambda _: [(ZERO, n) for n in totals], node=repeat.node)
    every = substitute(ends, dict(zip(flat.NEEDED, (-FAR, -FAR, FAR, FAR), strict=True)))
    tiled = Tiled(child, (), inverse, forward, lambda _: (), ranges=(every[:2], every[2:]), node=repeat.node)  # type: ignore[arg-type]
    # Along a lattice's axis only the nearest copies matter. In a ring they all do.
    is_lattice = [not set(flat.NEEDED).isdisjoint(symbols_in(pair)) for pair in (ends[:2], ends[2:])]
    totals = [f.maximum(last - first + 1, 1) for first, last in tiled.indices]
    counts = [
        f.minimum(total, _MOST_OVERLAPPING) if own else total for total, own in zip(totals, is_lattice, strict=True)
    ]
    origin, *moved = (substitute(forward, {X: 0, Y: 0, COPY[0]: i, COPY[1]: j}) for i, j in ((0, 0), (1, 0), (0, 1)))
    steps = [abs(moved[axis][axis] - origin[axis]) for axis in (0, 1)]

    def among(box: Box) -> list[tuple[Expr, Expr]]:
        spans = ((high - low) / step for (low, high), step in zip(box, steps, strict=False))
        return [(ZERO, span if own else count) for span, own, count in zip(spans, is_lattice, counts, strict=True)]

    def firsts(box: Box, many: Sequence[int]) -> Vector:
        sides = zip((X, Y), box, many, steps, strict=False)
        left, bottom = (part - (low + high) / 2 - count * step / 2 for part, (low, high), count, step in sides)
        return substitute(ends[::2], dict(zip(flat.NEEDED, (left, bottom, FAR, FAR), strict=True)))

    return replace(tiled, counts=counts, among=among, firsts=firsts)


def flat_solid(pattern: Pattern, area: str = "both") -> Solid:
    """`area` is the part of each shape that counts: "fills", "strokes" or "both"."""
    parts = 0

    def visit(part: Pattern, nesting: int, places: Places) -> Solid:
        nonlocal parts
        parts += 1
        if parts > limits.BRANCHES or nesting > limits.NESTED_NODES:
            raise PliantError(f"the shape has over {limits.BRANCHES:,} parts, or is {limits.NESTED_NODES} nodes deep")
        part = places.bound(part)
        if isinstance(part, flat.Styled):
            return _styled(visit(part.child, nesting + 1, places), part.effects, part.node)
        if isinstance(part, flat.Figure):
            return _figure(part, area)
        if isinstance(part, flat.Warped):
            return _warped(visit(part.child, nesting + 1, places.within(part)), part.warp, part.node)
        if isinstance(part, flat.Repeat):
            return _repeated(visit(part.child, nesting + 1, places.within(part)), part)
        if isinstance(part, flat.Boolean):
            first, second = visit(part.first, nesting + 1, places), visit(part.second, nesting + 1, places)
            if part.is_mask:  # Deep at once, or the pieces would meet in grooves.
                second = Modified(second, distance=f.minimum(DISTANCE, FAR * DISTANCE), node=part.node)
            return Combined(part.operation, first, second, node=part.node)
        assert isinstance(part, flat.Stack)
        children = [visit(child, nesting + 1, places) for child in part.children] or [NOTHING[Kind.SOLID]]
        return reduce(lambda below, above: Combined("union", above, below, node=part.node), children)

    return visit(pattern, 0, Places())


def extruded(profile: Solid, height: Expr, rounding: Expr) -> Solid:
    half = height / 2
    rim = f.minimum(rounding, half)
    return Modified(
        profile,
        inverse=(X, Y, ZERO),
        distance=outside_corner(DISTANCE + rim, abs(Z) - (half - rim)) - rim,
        coordinates=(U, V, Z * per(half)),
        box=lambda box, level: [*box[:2], *centred_box(half + level)],
    )


def lathed(profile: Solid) -> Modified:
    return Modified(
        profile,
        inverse=(f.length(X, Y), Z, ZERO),
        box=lambda box, _: [*centred_box(*[f.maximum(box[0][1], 0)] * 2), box[1]],
    )


@primitive_node()
def extrude(
    pattern: Pattern = Link(Kind.PATTERN, "The 2D shape, with its stroke and colour"),
    height: Expr = Size(0.2, "The size along z"),
    rounding: Expr = Rounding(),
) -> Solid:
    """A 2D shape, given a thickness."""
    return extruded(flat_solid(pattern), height, rounding)


@primitive_node()
def revolve(pattern: Pattern = Link(Kind.PATTERN, "The profile: x runs out from the axis, and y up it")) -> Solid:
    """What a 2D shape sweeps as it turns about the z axis. Only its part at positive x counts."""
    # The profile's edge on the axis is no surface, and what lies past the axis is not there.
    return replace(lathed(flat_solid(pattern)), coordinates=around_axis(U, V), keeps=(ZERO, ZERO))
