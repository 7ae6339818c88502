"""Domain repetition: which few copies of a repeat can reach a point, so that a shader need try no others.

How far copies reach, in indices, is measured at one setting. Where the copies then stand is an expression.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..expr import functions as f
from ..expr.core import ONE, Expr, substitute
from .copies import CompiledPattern
from .layout import Layer, Loop, copy_symbols, nested_layers
from .model import X, Y
from .tiling import sample_copies

_SETS, _BASES, _OUTLINE_POINTS = 24, 6, 48
# Random copies may reach further than the sampled ones did.
_RANDOM_MARGIN = 0.12
# The first index is rounded to this, so that small edits leave the nodes as they are.
_GRAIN = 1 / 8


class Run(NamedTuple):
    """`length` indices from the first that is at least `start` past the point's own. With no start, all of them."""

    length: int
    start: float | None


class Candidate(NamedTuple):
    column: Expr
    row: Expr
    exists: Expr


def runs_of(pattern: CompiledPattern, values: Array, least: int, is_random: bool) -> dict[Loop, tuple[Run, Run]]:
    """Of columns and of rows. A run of `least` leaves room for shapes to grow."""
    root = pattern.root(values)
    spans: dict[tuple[Loop, int], list[Array]] = {}
    totals: dict[tuple[Loop, int], float] = {}
    for layer, loops in nested_layers(pattern.plan):
        rows = sample_copies(pattern, root, loops, _SETS, _BASES)[0]
        row = np.arange(len(rows)).repeat(_OUTLINE_POINTS)
        segments, reach = pattern.tape((layer, "outline size"), partial(_outline_size, layer))(rows)[:, row]
        places = (np.arange(len(row)) % _OUTLINE_POINTS + row / len(rows)) / _OUTLINE_POINTS * np.rint(segments)
        outline = pattern.outline_tape(layer)(rows, np.stack([np.floor(places), places % 1]), row)
        around = np.exp(2j * np.pi * np.arange(8) / 8)[:, None] * reach * 1.08
        points = np.stack([(outline[0] + around.real).ravel(), (outline[1] + around.imag).ravel()])
        for loop, axis in ((loop, axis) for loop in loops for axis in (0, 1)):
            first, last = pattern.tape((loop, "ends", axis), partial(list, loop.extent[axis]))(rows)
            totals[loop, axis] = max(totals.get((loop, axis), 0), float((last - first + 1).max()))
            if loop.locate and not loop.is_partition:
                ahead = pattern.tape((loop, "ahead", axis), partial(_ahead, loop, axis), (X, Y))
                spans.setdefault((loop, axis), []).append(ahead(rows, points, np.tile(row, 8))[0])

    def run(loop: Loop, axis: int) -> Run:
        total = max(round(totals[loop, axis]), 0)
        if loop.locate is None or loop.extent[axis][0] is loop.extent[axis][1]:
            return Run(total, None)
        if loop.is_partition:
            return Run(1, -0.5)
        found = np.nan_to_num(np.concatenate(spans[loop, axis]))
        low, high = float(found.min()), float(found.max())
        middle = round((low + high) / 2 / _GRAIN) * _GRAIN
        count = max(math.ceil(2 * max(high - middle, middle - low) * (1 + _RANDOM_MARGIN * is_random) - 1e-3), least)
        # A ring's copies may surround its centre, where no outline shows how far they reach.
        return Run(total, None) if total < count + loop.cyclic * (axis == 1) else Run(count, middle - count / 2)

    return {loop: (run(loop, 0), run(loop, 1)) for loop, _ in totals}


def _outline_size(layer: Layer) -> list[Expr]:
    assert layer.shape
    return [layer.shape.segments, layer.distance_reach]


def _ahead(loop: Loop, axis: int) -> list[Expr]:
    """How far a copy's index is past that of the point X, Y."""
    assert loop.locate
    ahead = copy_symbols(loop.depth)[axis] - loop.locate[axis]
    if loop.cyclic and not axis:
        ring = loop.extent[0][1] + 1
        ahead = (ahead + ring / 2) % ring - ring / 2
    return [ahead]


def candidates(loop: Loop, runs: tuple[Run, Run]) -> list[Candidate]:
    """For the point X, Y, in drawing order."""
    found = []
    for row, has_row in _indices(loop, 1, runs[1], {}):
        for column, has_column in _indices(loop, 0, runs[0], {copy_symbols(loop.depth)[1]: row}):
            found.append(Candidate(column, row, has_row * has_column))
    return found


def _indices(loop: Loop, axis: int, run: Run, known: dict[Expr, Expr]) -> list[tuple[Expr, Expr]]:
    first, last, own = substitute([*loop.extent[axis], (loop.locate or (X, Y))[axis]], known)
    if run.start is None:
        return [(first + step, first + step < last + 0.5) for step in range(run.length)]
    start = f.floor(own + (run.start + 1))
    if loop.cyclic and not axis:  # Those past the end of the ring are its first, and are drawn first.
        start = (start + 0.5) % (last + 1) - 0.5
        past = f.maximum(start + run.length - (last + 1), 0)
        ring = [f.select(past > step + 0.5, step, start - past + step) for step in range(run.length)]
        return [(index, index < last + 0.5) for index in map(f.nearest, ring)]
    indices = [start + step for step in range(run.length)]
    if loop.endless[axis] is ONE:
        return [(index, ONE) for index in indices]
    return [(index, (index > first - 0.5) * (index < last + 0.5)) for index in indices]
