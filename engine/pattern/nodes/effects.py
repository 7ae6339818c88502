"""Nodes that change how each shape of a pattern is painted, or how far it reaches."""

from ...expr import functions as f
from ...expr.core import ONE, Expr
from ...graph.declaration import node
from ...graph.sockets import Choice, Colour, Length, Number, Tint
from ..model import Pattern, Ramp, Stack, Stop, X, Y, styled
from .sockets import PATTERN, Incoming, Offset


@node("Modifiers", PATTERN)
def opacity(
    pattern: Pattern = Incoming("What to see through"),
    opacity: Expr = Number(0.5, 0, 1, "1 hides what is below, and 0 draws nothing"),
    blend: str = Choice(("normal", "multiply"), "Multiply darkens what is below, as one ink printed over another"),
) -> Pattern:
    """Lets what is below show through each shape."""
    return styled(pattern, opacity=f.clamp(opacity, 0, 1), multiply=blend == "multiply")


@node("Modifiers", PATTERN)
def gradient(
    pattern: Pattern = Incoming("Each shape starts in the colour of its fill, or of its line if it has no fill"),
    end_colour: Tint = Colour("#e9c46a", "The colour at the end and beyond it"),
    end_opacity: Expr = Number(1.0, 0, 1, "The opacity at the end and beyond it", locked=True),
    start_x: Expr = Offset(0.0, "Where the fade starts, or its centre, along x", reach=1),
    start_y: Expr = Offset(0.0, "Where the fade starts, or its centre, along y", reach=1),
    end_x: Expr = Offset(0.04, "Where the fade ends, along x", reach=1),
    end_y: Expr = Offset(0.0, "Where the fade ends, along y", reach=1),
    shape: str = Choice(("linear", "radial"), "Fade along the line from start to end, or outward from the start"),
) -> Pattern:
    """Fades shapes to another colour: each copy alike before a repeat, or across all of them after it."""
    x, y, dx, dy = X - start_x, Y - start_y, end_x - start_x, end_y - start_y
    dx, dy = dx / (dx * dx + dy * dy), dy / (dx * dx + dy * dy)
    stops = Stop(0, None, ONE), Stop(1, end_colour, f.clamp(end_opacity, 0, 1))
    return styled(pattern, ramp=Ramp((x * dx + y * dy, y * dx - x * dy), shape == "radial", stops))


@node("Modifiers", PATTERN, label="Offset")
def pattern_offset(
    pattern: Pattern = Incoming("What to grow or shrink"),
    distance: Expr = Length(0.005, -0.05, 0.05, "How far each outline moves outward; below 0 it moves inward"),
    colour: Tint = Colour("#1d1d1d", "The colour of the outline"),
    result: str = Choice(("shape", "outline"), "The moved shapes alone, or in Colour behind the pattern as it was"),
) -> Pattern:
    """Grows or shrinks each shape and line. As an outline after a repeat, it turns lines into strapwork."""
    if result == "shape":
        return styled(pattern, growth=distance)
    return Stack((styled(pattern, growth=distance, tint=colour), pattern))
