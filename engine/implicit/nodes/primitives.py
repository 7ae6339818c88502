"""Primitive solids. Until it is placed, each is centred on the origin, with its axis along z."""

from ...expr import functions as f
from ...expr.core import ZERO, Expr, as_expr
from ...graph.sockets import Count, Length, Tint
from ...pattern.curves import offset_from_segment
from ...pattern.model import X, Y
from ...pattern.nodes import shapes
from ..model import FAR, POINT, Modified, Primitive, Solid, Vector, Z, centred_box, per
from .placement import primitive_node
from .profiles import around_axis, extruded, flat_solid, lathed, outside_corner
from .sockets import Paint, Rounding, Size


def _stretched(distance: Expr, halves: Vector, colour: Tint) -> Primitive:
    """For a shape whose every size only stretches it."""
    coordinates = [part * per(half) for part, half in zip(POINT, halves, strict=True)]
    return Primitive(distance, coordinates, colour, lambda level: centred_box(*(half + level for half in halves)))


@primitive_node()
def sphere(radius: Expr = Size(0.5, "The distance from the centre to the surface"), colour: Tint = Paint()) -> Solid:
    """A ball."""
    return _stretched(f.length(*POINT) - radius, [radius] * 3, colour)


@primitive_node()
def ellipsoid(
    radius_x: Expr = Size(0.6, "Half the width"),
    radius_y: Expr = Size(0.4, "Half the depth"),
    radius_z: Expr = Size(0.3, "Half the height"),
    colour: Tint = Paint(),
) -> Solid:
    """A ball with three radii."""
    radii = radius_x, radius_y, radius_z
    unit = [part * per(radius) for part, radius in zip(POINT, radii, strict=True)]
    slope = f.length(*(part * per(radius) for part, radius in zip(unit, radii, strict=True)))
    least, most = f.maximum(f.minimum(*radii), 1e-6), f.maximum(*radii, 1e-6)
    # The gap in the unit ball, over its slope: exact at the surface, and close near it.
    distance = (f.length(*unit) - 1) * f.clamp(f.length(*unit) / slope, least, most)
    return Primitive(
        distance, unit, colour, lambda level: centred_box(*(r * (1 + level / least) for r in radii)), is_exact=False
    )


@primitive_node()
def box(
    width: Expr = Size(1.0, "The size along x"),
    depth: Expr = Size(1.0, "The size along y"),
    height: Expr = Size(1.0, "The size along z"),
    rounding: Expr = Rounding(),
    colour: Tint = Paint(),
) -> Solid:
    """A box whose edges can be rounded."""
    halves = width / 2, depth / 2, height / 2
    radius = f.minimum(rounding, *halves)
    gaps = [abs(part) - (half - radius) for part, half in zip(POINT, halves, strict=True)]
    return _stretched(outside_corner(*gaps) - radius, halves, colour)


@primitive_node()
def cylinder(
    radius: Expr = Size(0.5, "The distance from the axis to the side"),
    height: Expr = Size(1.0, "The size along z"),
    rounding: Expr = Rounding(),
    colour: Tint = Paint(),
) -> Solid:
    """A cylinder whose rims can be rounded."""
    rim = f.minimum(rounding, radius, height / 2)
    distance = outside_corner(f.length(X, Y) - (radius - rim), abs(Z) - (height / 2 - rim)) - rim
    return _stretched(distance, (radius, radius, height / 2), colour)


@primitive_node()
def cone(
    radius: Expr = Size(0.5, "The radius at the bottom"),
    top_radius: Expr = Length(0.0, 0, 5, "The radius at the top; 0 comes to a point"),
    height: Expr = Size(1.0, "The size along z"),
    colour: Tint = Paint(),
) -> Solid:
    """A cone, pointed or cut off."""
    half, widest = height / 2, f.maximum(radius, top_radius)
    caps = (f.length(f.maximum(X - end, 0), Y - z) for end, z in ((radius, -half), (top_radius, half)))
    gap = f.minimum(f.length(*offset_from_segment(X, Y, (radius, -half), (top_radius, half))), *caps)
    beyond_side = (X - radius) * height - (Y + half) * (top_radius - radius)
    distance = f.select(f.maximum(beyond_side, abs(Y) - half), gap, -gap)
    profile = Primitive(distance, POINT, colour, lambda level: centred_box(widest + level, half + level, FAR), True)
    # Widened a little, so that the tip has coordinates too.
    here = per(f.mix(radius, top_radius, f.clamp(Z * per(height) + 0.5, 0, 1)) + 0.05 * widest)
    return Modified(lathed(profile), coordinates=(X * here, Y * here, Z * per(half)))


@primitive_node()
def capsule(
    radius: Expr = Size(0.25, "The distance from the axis to the side"),
    length: Expr = Length(1.0, 0, 5, "The distance between the centres of the two ends"),
    colour: Tint = Paint(),
) -> Solid:
    """A rod with round ends."""
    half = length / 2
    on_axis = f.clamp(Z, -half, half)
    along = on_axis * per(half) + (Z - on_axis) * per(radius)
    return Primitive(
        f.length(X, Y, f.maximum(abs(Z) - half, 0)) - radius,
        (X * per(radius), Y * per(radius), along),
        colour,
        lambda level: centred_box(radius + level, radius + level, half + radius + level),
    )


@primitive_node()
def torus(
    radius: Expr = Size(0.5, "The distance from the axis to the middle of the tube"),
    tube_radius: Expr = Size(0.15, "Half the thickness of the tube"),
    colour: Tint = Paint(),
) -> Solid:
    """A ring."""
    outward, reach = f.length(X, Y) - radius, radius + tube_radius
    return Primitive(
        f.length(outward, Z) - tube_radius,
        around_axis(outward * per(tube_radius), Z * per(tube_radius)),
        colour,
        lambda level: centred_box(reach + level, reach + level, tube_radius + level),
    )


@primitive_node()
def prism(
    sides: Expr = Count(6, 3, 12, "The number of sides"),
    radius: Expr = Size(0.5, "The distance from the axis to a corner; one points along y"),
    height: Expr = Size(1.0, "The size along z"),
    rounding: Expr = Rounding(),
    colour: Tint = Paint(),
) -> Solid:
    """An upright prism on a regular polygon."""
    return extruded(flat_solid(shapes.polygon(sides, radius, fill=colour)), height, rounding)


@primitive_node("Half-Space")
def half_space(colour: Tint = Paint()) -> Solid:
    """Everything below z = 0. Move and turn it, then cut another solid with it."""
    return Primitive(Z, POINT, colour, lambda level: [*centred_box(FAR, FAR), (as_expr(-FAR), ZERO + level)])
