"""Nodes that put solids together."""

from collections.abc import Callable

from ...expr.core import ZERO, Expr
from ...graph.declaration import Declaration, node
from ...graph.sockets import Choice, Length
from ..model import Combined, Solid
from .sockets import SOLID, Incoming


def _boolean(operation: str, about: str, first_is: str, second_is: str) -> Declaration:
    def combine(
        first: Solid = Incoming(first_is),
        second: Solid = Incoming(second_is),
        radius: Expr = Length(0.1, 0, 1, "How far a smooth or chamfered join reaches along each part"),
        join: str = Choice(("hard", "smooth", "chamfer"), "What is made where the surfaces meet"),
    ) -> Solid:
        return Combined(operation, first, second, join, ZERO if join == "hard" else radius)

    combine.__name__, combine.__doc__ = f"solid_{operation}", about
    declare: Callable[..., Declaration] = node("Combine", SOLID, label=operation.title())
    return declare(combine)


solid_union = _boolean("union", "Merges two solids.", "One solid", "What is merged with it")
solid_intersection = _boolean("intersection", "Keeps what lies inside both solids.", "One solid", "The space to keep")
solid_difference = _boolean(
    "difference", "Cuts one solid out of another.", "What to cut", "The space to remove; the cut takes its colour"
)


@node("Output", {}, label="Output")
def solid_output(solid: Solid = Incoming("The finished solid")) -> Solid:
    """The result of the tree."""
    return solid
