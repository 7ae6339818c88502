"""Nodes that put patterns together."""

from functools import partial, reduce
from typing import Any

from ...base import limits
from ...base.errors import PliantError
from ...expr import functions as f
from ...expr.core import Expr
from ...graph.declaration import node
from ...graph.sockets import Colour, Kind, Links, Number, Option, Tint
from ..model import IDENTITY, Boolean, Canvas, Pattern, Stack, styled
from .sockets import PATTERN, Incoming, Seed

# Jitter and Noise draw their random numbers from the channels below this.
_CHOICE_CHANNEL = 7


def _More(description: str = "Any number more, each treated as Second is") -> Any:
    return Links(Kind.PATTERN, description)


@node("Combine", PATTERN, label="Draw on Top")
def on_top(
    below: Pattern = Incoming("Drawn first", optional=True),
    above: Pattern = Incoming("Drawn over it", optional=True),
    more: tuple[Pattern, ...] = _More("Any number more, each drawn over the last"),
) -> Pattern:
    """Draws patterns one over another."""
    parts = tuple(part for p in (below, above, *more) for part in (p.children if isinstance(p, Stack) else (p,)))
    if len(parts) > limits.BRANCHES:
        raise PliantError(f"the tree branches into more than {limits.BRANCHES:,} parts; use a repeat")
    return Stack(parts)


@node("Combine", PATTERN)
def union(
    first: Pattern = Incoming("Its first shape gives the fill and stroke"),
    second: Pattern = Incoming("What is merged with it"),
    more: tuple[Pattern, ...] = _More(),
) -> Pattern:
    """Merges all the shapes into one, with one outline."""
    return Boolean("union", first, Stack((second, *more)) if more else second)


@node("Combine", PATTERN)
def intersection(
    first: Pattern = Incoming("The shapes to trim; they keep their fill and stroke"),
    second: Pattern = Incoming("The area to keep"),
    more: tuple[Pattern, ...] = _More(),
) -> Pattern:
    """Keeps what lies inside all the patterns."""
    return reduce(partial(Boolean, "intersection"), (second, *more), first)


@node("Combine", PATTERN)
def difference(
    first: Pattern = Incoming("The shapes to cut; they keep their fill and stroke"),
    second: Pattern = Incoming("The area to remove"),
    more: tuple[Pattern, ...] = _More(),
) -> Pattern:
    """Removes what lies inside the other patterns."""
    return Boolean("difference", first, Stack((second, *more)) if more else second)


@node("Combine", PATTERN)
def choose(
    first: Pattern = Incoming("The pattern at index 0"),
    second: Pattern = Incoming("The pattern at index 1", optional=True),
    index: Expr = Number(0, 0, 3, "Which one to draw, counting round again past the last; link an Index node", True),
    seed: Expr = Seed(),
    at_random: bool = Option(True, "Give each copy a random one, in place of the index's"),
    more: tuple[Pattern, ...] = _More("Any number more to choose from"),
) -> Pattern:
    """One of several patterns for each copy of a repeat downstream, as in Truchet tiles."""
    options = first, second, *more
    place = f.floor(f.random(seed, _CHOICE_CHANNEL, IDENTITY) * len(options)) if at_random else f.nearest(index)
    return Stack(tuple(styled(own, shown=abs(place % len(options) - i) < 0.5) for i, own in enumerate(options)))


@node("Output", {})
def output(
    pattern: Pattern = Incoming("The finished pattern"),
    background: Tint = Colour("#f4f1de", "The colour behind the pattern"),
    transparent: bool = Option(False, "Leave the background empty"),
) -> Canvas:
    """The result of the tree."""
    return Canvas(pattern, background, transparent)
