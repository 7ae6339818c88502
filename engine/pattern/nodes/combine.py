"""Nodes that put patterns together."""

from ...base import limits
from ...base.errors import PliantError
from ...graph.declaration import node
from ...graph.sockets import Colour, Option, Tint
from ..model import Boolean, Canvas, Pattern, Stack
from .sockets import PATTERN, Incoming


@node("Combine", PATTERN, label="Draw on Top")
def on_top(
    below: Pattern = Incoming("Drawn first", optional=True),
    above: Pattern = Incoming("Drawn over it", optional=True),
) -> Pattern:
    """Draws one pattern over another."""
    parts = tuple(part for p in (below, above) for part in (p.children if isinstance(p, Stack) else (p,)))
    if len(parts) > limits.BRANCHES:
        raise PliantError(f"the tree branches into more than {limits.BRANCHES:,} parts; use a repeat")
    return Stack(parts)


@node("Combine", PATTERN)
def union(
    first: Pattern = Incoming("Its first shape gives the fill and stroke"),
    second: Pattern = Incoming("What is merged with it"),
) -> Pattern:
    """Merges all the shapes into one, with one outline."""
    return Boolean("union", first, second)


@node("Combine", PATTERN)
def intersection(
    first: Pattern = Incoming("The shapes to trim; they keep their fill and stroke"),
    second: Pattern = Incoming("The area to keep"),
) -> Pattern:
    """Keeps what lies inside the second pattern."""
    return Boolean("intersection", first, second)


@node("Combine", PATTERN)
def difference(
    first: Pattern = Incoming("The shapes to cut; they keep their fill and stroke"),
    second: Pattern = Incoming("The area to remove"),
) -> Pattern:
    """Removes what lies inside the second pattern."""
    return Boolean("difference", first, second)


@node("Output", {})
def output(
    pattern: Pattern = Incoming("The finished pattern"),
    background: Tint = Colour("#f4f1de", "The colour behind the pattern"),
    transparent: bool = Option(False, "Leave the background empty"),
) -> Canvas:
    """The result of the tree."""
    return Canvas(pattern, background, transparent)
