"""Evaluates many settings at the same places, and computes only once what the moving numbers do not reach."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..base.arrays import Array
from ..expr.core import Expr, dependents, in_order, substitute, symbol
from ..expr.native import Tape
from ..expr.operations import Op
from .call import X, Y

# The time that an operation takes, in additions.
_COSTS = {Op.PERLIN: 40, Op.POWER: 60, Op.EXP: 25, Op.LOG: 25, Op.JENKINS: 5, Op.SQRT: 3, Op.DIVIDE: 3, Op.LOOKUP: 5}


def cost_of(operations: Iterable[Expr]) -> int:
    return sum(_COSTS.get(expr.op, 1) for expr in operations)


class Probe:
    def __init__(self, outputs: Sequence[Expr], uniforms: Sequence[Expr], moving: Sequence[Expr]) -> None:
        ordered = in_order(outputs)
        moves, varies = dependents(ordered, moving), dependents(ordered, (X, Y))
        used = [arg for expr in ordered if expr in moves for arg in expr.args] + list(outputs)
        still = list(dict.fromkeys([X, *(expr for expr in used if expr in varies and expr not in moves)]))
        stand_ins = [symbol(f"material still {n}") for n in range(len(still))]
        self._still = Tape(still, uniforms, (X, Y))
        self._moving = Tape(substitute(outputs, dict(zip(still, stand_ins, strict=True))), uniforms, stand_ins)
        # For each place of each setting.
        self.cost = cost_of(expr for expr in ordered if expr in moves and expr in varies)

    def at(self, base: Array, places: Array) -> Callable[[Array], Array]:
        """Takes rows of settings that differ from the base in the moving numbers. Gives setting, output, place."""
        still = self._still(base, places)

        def evaluate(settings: Array) -> Array:
            count = len(settings)
            columns = np.repeat(np.arange(count), places.shape[1])
            values = self._moving(settings.T, np.tile(still, count) if count > 1 else still, columns)
            return values.reshape(-1, count, places.shape[1]).transpose(1, 0, 2)

        return evaluate
