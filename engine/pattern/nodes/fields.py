"""Numbers that differ from copy to copy."""

from ...base import limits
from ...base.errors import PliantError
from ...expr import functions as f
from ...expr.core import Expr
from ...graph.declaration import node
from ...graph.sockets import Kind, Number, Option
from ..model import IDENTITY, index_symbols
from .sockets import Seed


@node("Values", {"column": Kind.NUMBER, "row": Kind.NUMBER})
def index(level: int = Option(0, "Which repeat downstream counts: 0 is the nearest, 1 the one around it")) -> f.Point:
    """The column and row of the copy being drawn; 0 if no repeat follows."""
    if not 0 <= level < limits.NESTED_REPEATS:
        raise PliantError(f"the level must be from 0 to {limits.NESTED_REPEATS - 1}")
    return index_symbols(level)


@node("Values", {"value": Kind.NUMBER})
def random(
    low: Expr = Number(0.0, -1, 1, "The least value"),
    high: Expr = Number(1.0, -1, 1, "The greatest value"),
    seed: Expr = Seed(),
) -> Expr:
    """A random number for each copy."""
    return f.mix(low, high, f.random(seed, IDENTITY))
