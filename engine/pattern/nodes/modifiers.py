"""Nodes that move or bend a pattern."""

from dataclasses import replace

from ...expr import functions as f
from ...expr.core import ONE, Expr, substitute
from ...expr.derivative import gradient
from ...graph.declaration import node
from ...graph.sockets import Angle, Length, Number
from ..model import IDENTITY, Boolean, Displaced, Pattern, Repeat, Stack, Warp, Warped, X, Y
from .sockets import PATTERN, Incoming, Offset, Seed


def _placement(x: Expr, y: Expr, degrees: Expr, scale: Expr, stretch: Expr) -> Warp:
    angle = f.radians(degrees)
    out_x, out_y = f.rotate(X * scale, Y * (scale * stretch), angle)
    in_x, in_y = f.rotate(X - x, Y - y, -angle)
    inverse = in_x * (1 / scale), in_y * (1 / (scale * stretch))
    return Warp((out_x + x, out_y + y), inverse, abs(scale) * f.sqrt(abs(stretch)), abs(stretch) - 1)


@node("Modifiers", PATTERN)
def transform(
    pattern: Pattern = Incoming("What to move"),
    x: Expr = Offset(0.0, "The move along x", reach=1),
    y: Expr = Offset(0.0, "The move along y", reach=1),
    rotation: Expr = Angle(description="The turn about the origin, anticlockwise"),
    scale: Expr = Number(1.0, 0.25, 4, "The change of size; strokes follow it"),
    stretch: Expr = Number(1.0, 0.5, 2, "A further change of size along y; strokes keep an even width"),
) -> Pattern:
    """Scales a pattern, then turns it, then moves it."""
    return Warped(pattern, _placement(x, y, rotation, scale, stretch))


def _on_each_copy(pattern: Pattern, warp: Warp) -> Pattern | None:
    """The warp applied inside the outermost repeats, or None if there are none."""
    if isinstance(pattern, Repeat) and isinstance(pattern.child, Displaced):
        return replace(pattern, child=replace(pattern.child, child=Warped(pattern.child.child, warp)))
    if isinstance(pattern, Repeat):
        return replace(pattern, child=Warped(pattern.child, warp))
    if isinstance(pattern, Warped):
        child = _on_each_copy(pattern.child, warp)
        return child and replace(pattern, child=child)
    if isinstance(pattern, Boolean):
        first, second = _on_each_copy(pattern.first, warp), _on_each_copy(pattern.second, warp)
        return (first or second) and replace(pattern, first=first or pattern.first, second=second or pattern.second)
    if isinstance(pattern, Stack):
        children = [_on_each_copy(child, warp) for child in pattern.children]
        if any(children):
            return replace(
                pattern, children=tuple(new or old for new, old in zip(children, pattern.children, strict=True))
            )
    return None


@node("Modifiers", PATTERN)
def jitter(
    pattern: Pattern = Incoming("A repeated pattern, or a shape that is repeated later"),
    position: Expr = Length(0.01, 0, 0.1, "How far a copy may move along each axis"),
    rotation: Expr = Angle(0, 0, 180, "How far a copy may turn either way"),
    scale: Expr = Number(0.0, 0, 0.8, "The share by which a copy may grow or shrink"),
    seed: Expr = Seed(),
) -> Pattern:
    """Moves, turns and resizes each copy at random."""
    dx, dy, turn, growth = (2 * f.random(seed, channel, IDENTITY) - 1 for channel in range(4))
    warp = _placement(position * dx, position * dy, rotation * turn, 1 + scale * growth, ONE)
    return _on_each_copy(pattern, warp) or Warped(pattern, warp)


@node("Modifiers", PATTERN)
def noise(
    pattern: Pattern = Incoming("What to bend"),
    strength: Expr = Length(0.005, 0, 0.05, "How far an outline may move"),
    size: Expr = Length(0.06, 0.02, 0.5, "The distance between wobbles"),
    seed: Expr = Seed(),
) -> Pattern:
    """Bends outlines smoothly, as if drawn by hand. Each copy downstream bends in its own way."""

    def periodic(a: f.Point, b: f.Point) -> Warp:
        across, up = (f.maximum(f.nearest(f.length(*vector) / size), 1) for vector in (a, b))
        area = a[0] * b[1] - a[1] * b[0]
        u, v = (X * b[1] - Y * b[0]) * (across / area), (Y * a[0] - X * a[1]) * (up / area)
        return _wobble(u, v, strength, seed, (across, up))

    return Warped(pattern, replace(_wobble(X * (1 / size), Y * (1 / size), strength, seed), periodic=periodic))


def _wobble(u: Expr, v: Expr, strength: Expr, seed: Expr, period: f.Point | None = None) -> Warp:
    dx, dy = (
        strength * f.noise(u + 0.5 * axis, v + 0.5 * axis, f.scramble(seed, axis, IDENTITY), period) for axis in (0, 1)
    )
    # Two steps of Newton's method, the first from no displacement at all.
    (xx, xy), (yx, yy) = gradient(X + dx, [X, Y]), gradient(Y + dy, [X, Y])
    determinant = f.maximum(xx * yy - xy * yx, 0.5)
    first = X - (yy * dx - xy * dy) / determinant, Y - (xx * dy - yx * dx) / determinant
    at_x, at_y = substitute([dx, dy], {X: first[0], Y: first[1]})
    miss_x, miss_y = first[0] + at_x - X, first[1] + at_y - Y
    x, y = first[0] - (yy * miss_x - xy * miss_y) / determinant, first[1] - (xx * miss_y - yx * miss_x) / determinant
    inverse = X + f.clamp(x - X, -strength, strength), Y + f.clamp(y - Y, -strength, strength)
    return Warp((X + dx, Y + dy), inverse)
