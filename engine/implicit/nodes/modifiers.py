"""Nodes that move, bend or change a solid."""

from ...expr import functions as f
from ...expr.core import ZERO, Expr
from ...graph.declaration import node
from ...graph.sockets import Angle, Length, Number, Tint
from ...pattern.model import IDENTITY, X, Y
from ...pattern.nodes.sockets import Seed
from ..model import DISTANCE, POINT, Box, Combined, Grown, Modified, Solid, Vector, Z, per
from .placement import turned
from .sockets import SOLID, Incoming, Offset, Paint

_THINNEST_TAPER = 0.01
# What a node `keeps` of a true distance, when it stretches space.
_NEITHER = ZERO, ZERO


def _reach(box: Box) -> Expr:
    """From the z axis."""
    return f.length(*(f.maximum(-low, high) for low, high in box[:2]))


@node("Modifiers", SOLID)
def move(
    solid: Solid = Incoming("What to move"),
    x: Expr = Offset(0.0, "The move along x"),
    y: Expr = Offset(0.0, "The move along y"),
    z: Expr = Offset(0.0, "The move along z"),
) -> Solid:
    """Moves a solid."""
    return Modified(solid, (X - x, Y - y, Z - z), (X + x, Y + y, Z + z))


@node("Modifiers", SOLID)
def rotate(
    solid: Solid = Incoming("What to turn"),
    x: Expr = Angle(description="The first turn, about x"),
    y: Expr = Angle(description="The second turn, about y"),
    z: Expr = Angle(description="The last turn, about z"),
) -> Solid:
    """Turns a solid about the origin, as an object's XYZ rotation does."""
    angles = list(map(f.radians, (x, y, z)))
    forward: Vector = POINT
    inverse: Vector = POINT
    for axis in range(3):
        forward, inverse = turned(forward, axis, angles[axis]), turned(inverse, 2 - axis, -angles[2 - axis])
    return Modified(solid, inverse, forward)


@node("Modifiers", SOLID)
def scale(
    solid: Solid = Incoming("What to resize"),
    factor: Expr = Number(1.0, 0.1, 5, "The change of size in every direction"),
    x: Expr = Number(1.0, 0.1, 5, "A further change along x", locked=True),
    y: Expr = Number(1.0, 0.1, 5, "A further change along y", locked=True),
    z: Expr = Number(1.0, 0.1, 5, "A further change along z", locked=True),
) -> Solid:
    """Resizes a solid about the origin."""
    factors = [f.select(abs(factor * own) - 1e-9, factor * own, 1e-9) for own in (x, y, z)]
    least = f.minimum(*map(abs, factors))
    inverse = [part * (1 / own) for part, own in zip(POINT, factors, strict=True)]
    forward = [part * own for part, own in zip(POINT, factors, strict=True)]
    is_even = f.maximum(*map(abs, factors)) <= least
    return Modified(
        solid, inverse, forward, DISTANCE * least, level=lambda level: level / least, keeps=(is_even, is_even)
    )


@node("Modifiers", SOLID)
def twist(
    solid: Solid = Incoming("What to twist"),
    angle: Expr = Angle(45, -170, 170, "The turn for each unit of height"),
) -> Solid:
    """Twists a solid about the z axis."""
    rate = f.radians(angle)

    def steepness(box: Box) -> Expr:
        shear = abs(rate) * _reach(box)
        return (shear + f.length(shear, 2)) / 2

    return Modified(solid, turned(POINT, 2, -rate * Z), turned(POINT, 2, rate * Z), steepness=steepness, keeps=_NEITHER)


@node("Modifiers", SOLID)
def bend(
    solid: Solid = Incoming("What to bend"),
    angle: Expr = Angle(30, -170, 170, "The turn for each unit of height; up to half a circle each way is kept"),
) -> Solid:
    """Bends the z axis into an arc that leans toward x."""
    rate = f.radians(angle)
    across, up = 1 - rate * X, rate * Z
    # Both in forms that stay exact as the arc straightens.
    x = (2 * X - rate * (X * X + Z * Z)) / (1 + f.length(across, up))
    squared = (up / across) ** 2
    nearly_straight = Z / across * (1 - squared * (1 / 3 - squared * (1 / 5 - squared * (1 / 7 - squared * (1 / 9)))))
    z = f.select(0.1 * across - abs(up), nearly_straight, f.atan2(up, across) / rate)
    bent = rate + f.select(abs(rate) - 1e-6, 0, 2e-6)
    sag, sine, cosine = 2 * f.sin(bent * Z / 2) ** 2 / bent, f.sin(bent * Z), f.cos(bent * Z)
    return Modified(
        solid,
        (x, Y, z),
        (X * cosine + sag, Y, sine / bent - X * sine),
        steepness=lambda box: 1 / f.clamp(1 - f.maximum(rate * box[0][0], rate * box[0][1]), 0.2, 1),
        keeps=_NEITHER,
    )


@node("Modifiers", SOLID)
def taper(
    solid: Solid = Incoming("What to taper"),
    amount: Expr = Number(0.4, -2, 2, "The share of its width that it loses in each unit of height"),
) -> Solid:
    """Narrows a solid as it rises."""

    def width(z: Expr) -> Expr:
        return f.maximum(1 - amount * z, _THINNEST_TAPER)

    def steepness(box: Box) -> Expr:
        return f.length(1, amount * _reach(box)) / f.minimum(*map(width, box[2]), 1)

    return Modified(
        solid, (X / width(Z), Y / width(Z), Z), (X * width(Z), Y * width(Z), Z), steepness=steepness, keeps=_NEITHER
    )


def grown(solid: Solid, distance: Expr) -> Solid:
    return Grown(
        solid, distance=DISTANCE - distance, level=lambda level: level + f.maximum(distance, 0), amount=distance
    )


@node("Modifiers", SOLID)
def offset(
    solid: Solid = Incoming("What to grow"),
    distance: Expr = Length(0.05, -1, 1, "How far the surface moves outward"),
) -> Solid:
    """Grows or shrinks a solid evenly, which rounds its edges."""
    return grown(solid, distance)


@node("Modifiers", SOLID)
def shell(
    solid: Solid = Incoming("What to hollow out"),
    thickness: Expr = Length(0.05, 0.005, 1, "The thickness of the wall"),
) -> Solid:
    """Leaves only a wall, inside the surface. Cut it open to see it."""
    return Combined("difference", solid, grown(solid, -thickness))


def _noise(point: Vector, seed: Expr) -> Expr:
    """From -1 to 1. Its lattice is turned, so that it does not line up with a model's faces."""
    x, y, z = (
        a * point[0] + b * point[1] + c * point[2]
        for a, b, c in ((0.0, 0.8, 0.6), (-0.8, 0.36, -0.48), (-0.6, -0.48, 0.64))
    )
    layer = f.floor(z)
    rise = z - layer
    below, above = (f.noise(x, y, f.scramble(seed, at)) for at in (layer, layer + 1))
    return f.clamp(f.mix(below, above, rise * rise * (3 - 2 * rise)), -1, 1)


@node("Modifiers", SOLID)
def displace(
    solid: Solid = Incoming("What to roughen"),
    strength: Expr = Length(0.04, 0, 0.5, "How far the surface may move in or out"),
    size: Expr = Length(0.25, 0.02, 2, "The distance between bumps", locked=True),
    seed: Expr = Seed(),
) -> Solid:
    """Moves the surface in and out by smooth noise. Each copy downstream has its own."""
    bumps = _noise([part * per(size) for part in POINT], f.scramble(seed, IDENTITY))
    return Modified(
        solid,
        distance=DISTANCE - strength * bumps,
        level=lambda level: level + strength,
        steepness=lambda _: 1 + 3 * strength * per(size),
        keeps=_NEITHER,
    )


@node("Modifiers", SOLID)
def paint(solid: Solid = Incoming("What to colour"), colour: Tint = Paint()) -> Solid:
    """Gives all of a solid one colour."""
    return Modified(solid, colour=colour)
