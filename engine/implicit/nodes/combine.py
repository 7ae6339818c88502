"""Nodes that put solids together."""

from collections.abc import Callable, Sequence
from functools import reduce

from ...expr import functions as f
from ...expr.core import Expr
from ...graph.declaration import Declaration, node
from ...graph.sockets import Choice, Kind, Length, Links, Number
from ..model import Combined, Solid
from .sockets import SOLID, Incoming


def _balanced(operation: str, parts: Sequence[Solid]) -> Solid:
    half = len(parts) // 2
    return (
        Combined(operation, _balanced(operation, parts[:half]), _balanced(operation, parts[half:]))
        if half
        else parts[0]
    )


def _boolean(operation: str, about: str, first_is: str, second_is: str) -> Declaration:
    def combine(
        first: Solid = Incoming(first_is),
        second: Solid = Incoming(second_is),
        radius: Expr = Length(0.1, 0, 1, "How far a round (smooth) or chamfered join reaches along each part"),
        join: str = Choice(("hard", "smooth", "chamfer"), "What is made where the surfaces meet"),
        more: tuple[Solid, ...] = Links(Kind.SOLID, "Any number more, each treated as Second is"),
    ) -> Solid:
        if join != "hard":
            return reduce(lambda whole, part: Combined(operation, whole, part, join, radius), (second, *more), first)
        others = _balanced("union" if operation == "difference" else operation, (second, *more))
        return Combined(operation, first, others)

    combine.__name__, combine.__doc__ = f"solid_{operation}", about
    declare: Callable[..., Declaration] = node("Combine", SOLID, label=operation.title())
    return declare(combine)


solid_union = _boolean("union", "Merges solids.", "One solid", "What is merged with it")
solid_intersection = _boolean(
    "intersection", "Keeps what lies inside all the solids.", "One solid", "The space to keep"
)
solid_difference = _boolean(
    "difference", "Cuts solids out of another.", "What to cut", "The space to remove; the cut takes its colour"
)


@node("Combine", SOLID)
def morph(
    first: Solid = Incoming("The shape at factor 0"),
    second: Solid = Incoming("The shape at factor 1"),
    factor: Expr = Number(0.5, 0, 1, "How far the first has turned into the second"),
) -> Solid:
    """A shape between two solids, which should overlap. Their colours mix too."""
    return Combined("union", first, second, "morph", f.clamp(factor, 0, 1))


@node("Output", {}, label="Output")
def solid_output(solid: Solid = Incoming("The finished solid")) -> Solid:
    """The result of the tree."""
    return solid
