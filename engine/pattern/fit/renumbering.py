"""The same copies under other row numbers. A search that has missed a pattern's first ring needs that to find it."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...base.arrays import Array
from ...expr.derivative import gradient
from ...solve.least_squares import Quadratic, minimise
from ..copies import RowTape
from ..layout import outer_loops
from .unknowns import Unknowns

# Columns and rows of the copies that must stay where they are.
_COPIES = np.array([[0, 1, 2, 0, 1, 2], [1, 1, 1, 2, 2, 2]], float)


def renumbered(unknowns: Unknowns, values: Array) -> Array:
    """Candidates in which each outer repeat has one more row, or one fewer, before its present ones."""
    smooth, found = replace(unknowns.space, whole=np.zeros(len(values), bool)), [values[None]]
    for loop in outer_loops(unknowns.pattern.plan):
        outputs = [output for part in loop.origin for output in (part, *gradient(part, unknowns.symbols))]
        tape = unknowns.pattern.tape((loop, "origins"), outputs.copy)
        counts_rows = unknowns.influences(loop.rows) & unknowns.space.whole
        for step in (1, -1):
            problem = partial(_misses, unknowns, tape, _origins(unknowns, tape, values, 0)[:, 0], step)
            moved = minimise(problem, values[None], smooth, 20, enough=1e-12)[0]
            found.append(unknowns.space.confined(moved + step * counts_rows))
    return np.vstack(found)


def _origins(unknowns: Unknowns, tape: RowTape, values: Array, step: int) -> Array:
    """A row for each coordinate: its value, then its derivatives."""
    rows = unknowns.root(values[None]).take(np.zeros(_COPIES.shape[1], np.int64))
    return tape(replace(rows, indices=_COPIES + np.array([[0], [step]]))).T.reshape(-1, 1 + len(values))


def _misses(unknowns: Unknowns, tape: RowTape, wanted: Array, step: int, tried: Array, _which: Array) -> Quadratic:
    found = _origins(unknowns, tape, tried[0], step)[None]
    return Quadratic.of(found[..., 0] - wanted, found[..., 1:])
