"""Lists the copies of each layer that a window shows, for one setting of the parameters or for many at once."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from threading import RLock
from typing import NamedTuple

import numpy as np

from ..base import limits
from ..base.arrays import Array, finite, spread
from ..base.errors import NodeError
from ..expr import functions as f
from ..expr.core import Expr, symbols_in
from ..expr.native import Tape
from ..geometry.paths import Window
from ..graph.evaluate import evaluate
from ..graph.graph import Graph
from ..graph.parameters import Parameter, parameters_of
from . import nodes  # noqa: F401 (declares them)
from .layout import WINDOW, Cut, Frame, Layer, Loop, Plan, Wrapping, copy_symbols, mapped, mapped_box
from .model import ALONG, SEGMENT, Canvas
from .planner import plan_of

_INDEX_SLOTS = {
    index: 2 * depth + axis for depth in range(limits.NESTED_REPEATS) for axis, index in enumerate(copy_symbols(depth))
}
# Repeats list a box of cells around the window, which holds more than the window shows.
_CELLS_PER_SHAPE = 6
# A copy that is not shown falls this far short of any window.
_HIDDEN = 1e18
# Tapes run on several threads, but are made and counted on one at a time.
_LOCK = RLock()


@dataclass(frozen=True)
class Rows:
    """Places in the pattern. `setting` is a column of `settings`: the parameters, then the window.

    Each place owns the stretch from `order` to `order + span` of the drawing order, and shares it out to its parts.
    """

    settings: Array
    setting: Array
    indices: Array
    order: Array
    span: Array

    def __len__(self) -> int:
        return len(self.setting)

    def take(self, which: Array) -> Rows:
        return Rows(self.settings, self.setting[which], self.indices[:, which], self.order[which], self.span[which])

    def part(self, place: Array | int, count: Array | int) -> Rows:
        span = self.span / count
        return Rows(self.settings, self.setting, self.indices, self.order + place * span, span)

    def holding(self, order: Array) -> Array:
        """The row whose stretch holds each of these places in the drawing order."""
        return np.searchsorted(self.order, order, side="right") - 1


class Copies(NamedTuple):
    layer: Layer
    rows: Rows
    boxes: Array


class CutCopies(NamedTuple):
    cut: Cut
    rows: Rows
    first: list[Copies | CutCopies]
    second: list[Copies | CutCopies]


Placed = list[Copies | CutCopies]


@dataclass
class Meter:
    """How much the tapes have been used."""

    calls: int = 0
    operations: int = 0


class RowTape:
    """A tape whose uniforms are the parameters, the window and the indices of rows."""

    def __init__(self, outputs: Sequence[Expr], varyings: Sequence[Expr], pattern: CompiledPattern) -> None:
        used, slots, self._meter = symbols_in(outputs), pattern.slots, pattern.meter
        settings, indices = [s for s in used if s in slots], [s for s in used if s in _INDEX_SLOTS]
        self._setting_slots = np.array([slots[s] for s in settings], np.int64)
        self._index_slots = np.array([_INDEX_SLOTS[s] for s in indices], np.int64)
        self._tape = Tape(outputs, settings + indices, varyings)

    def __call__(self, rows: Rows, varyings: Array | None = None, row_of_point: Array | None = None) -> Array:
        table = np.empty((len(self._setting_slots) + len(self._index_slots), len(rows)))
        np.take(rows.settings[self._setting_slots], rows.setting, 1, table[: len(self._setting_slots)], "clip")
        table[len(self._setting_slots) :] = rows.indices[self._index_slots]
        with _LOCK:
            self._meter.calls += 1
            self._meter.operations += self._tape.cost(len(rows), 0 if varyings is None else varyings.shape[1])
        return self._tape(table, varyings, row_of_point)


class CompiledPattern:
    """A graph's wiring, ready to be evaluated for any values of its parameters.

    If `symbolic` is given, the other parameters keep the graph's values, which makes the tapes shorter.
    """

    def __init__(
        self, graph: Graph, trust_scripts: bool = False, symbolic: Collection[Parameter] | None = None
    ) -> None:
        self.parameters = [p for p in parameters_of(graph) if symbolic is None or p in symbolic]
        self.symbols = [part for parameter in self.parameters for part in parameter.symbols]
        self.canvas: Canvas = evaluate(graph, trust_scripts, symbolic)
        self.plan = plan_of(self.canvas.pattern)
        self.meter = Meter()
        self.slots = {part: slot for slot, part in enumerate([*self.symbols, *WINDOW])}
        self._tapes: dict[Hashable, RowTape] = {}
        self._wrapped: dict[bool, tuple[Wrapping, CompiledPattern]] = {}

    def wrapped(self, wrapping: Wrapping) -> CompiledPattern:
        """The same pattern, made to recur. The last one is kept, and so is the one with nothing random."""
        slot = bool(wrapping.vectors)
        if (kept := self._wrapped.get(slot)) is None or kept[0] != wrapping:
            other = copy(self)
            other.plan, other._tapes, other._wrapped = plan_of(self.canvas.pattern, wrapping), {}, {}
            kept = self._wrapped[slot] = wrapping, other
        return kept[1]

    def tape(self, key: Hashable, outputs: Callable[[], Sequence[Expr]], varyings: Sequence[Expr] = ()) -> RowTape:
        with _LOCK:
            if key not in self._tapes:
                self._tapes[key] = RowTape(outputs(), varyings, self)
            return self._tapes[key]

    def root(self, values: Array, window: Window = (0, 0, 1, 1)) -> Rows:
        """One row for each row of values."""
        values = np.atleast_2d(values)
        count = len(values)
        settings = np.vstack([values.T, np.repeat(np.array(window, float)[:, None], count, axis=1)])
        return Rows(settings, np.arange(count), np.zeros((0, count)), np.arange(count, dtype=float), np.ones(count))

    def outline_tape(self, layer: Layer) -> RowTape:
        """Points of a layer's outline on the canvas, given their SEGMENT and ALONG."""
        shape = layer.shape
        assert shape
        return self.tape((layer, "outline"), lambda: mapped(layer.frame.to_canvas, shape.outline), (SEGMENT, ALONG))

    def background(self, root: Rows) -> Array:
        return np.clip(self.tape("background", lambda: Frame().bind(self.canvas.background))(root).T, 0, 1)

    def place(self, root: Rows) -> Placed:
        """Refuses a pattern with too many shapes."""
        return _Placer(self, root, limits.SHAPES, strict=True).visit(self.plan, root)

    def place_within(self, root: Rows, budget: int) -> tuple[Placed, Array]:
        """The copies, and which settings went over the budget of shapes. Those are left incomplete."""
        placer = _Placer(self, root, budget, strict=False)
        return placer.visit(self.plan, root), placer.crowded


class _Placer:
    def __init__(self, pattern: CompiledPattern, root: Rows, budget: int, strict: bool) -> None:
        self._pattern, self._budget, self._strict = pattern, budget, strict
        self._shapes = np.zeros(len(root))
        self._last_repeat = ""
        self.crowded = np.zeros(len(root), bool)

    def visit(self, plan: Plan, rows: Rows) -> Placed:
        if not len(rows):
            return []
        if isinstance(plan, Layer):
            return self._layer(plan, rows)
        if isinstance(plan, Loop):
            return self.visit(plan.body, self._loop(plan, rows))
        if isinstance(plan, Cut):
            # Both sides start past the row's own place in the order, so that rounding cannot put them before it.
            return [
                CutCopies(plan, rows, self.visit(plan.first, rows.part(1, 3)), self.visit(plan.second, rows.part(2, 3)))
            ]
        return [placed for place, part in enumerate(plan) for placed in self.visit(part, rows.part(place, len(plan)))]

    def _layer(self, layer: Layer, rows: Rows) -> Placed:
        def extents() -> list[Expr]:
            assert layer.shape
            reach = f.select(layer.frame.effects.shown, layer.stroke_reach, -_HIDDEN)
            return [*mapped_box(layer.frame.to_canvas, layer.shape.box), reach, *layer.frame.window]

        found = self._pattern.tape((layer, "box"), extents)(rows)
        low, high, reach = found[0:2], found[2:4], found[4]
        if self._strict and not np.isfinite(found).all():
            raise NodeError(layer.node, "a number has grown too large to draw")
        seen = np.flatnonzero(((low - reach <= found[7:9]) & (high + reach >= found[5:7])).all(axis=0))
        rows = rows.take(seen)
        self._shapes += np.bincount(rows.setting, minlength=len(self._shapes))
        self._check(self._shapes, self._budget, self._last_repeat or layer.node)
        return [Copies(layer, rows, found[:4, seen])] if len(rows) else []

    def _loop(self, loop: Loop, rows: Rows) -> Rows:
        self._last_repeat = loop.node
        rows = replace(rows, indices=np.vstack([rows.indices, np.zeros((2, len(rows)))]))
        for slot, ends in ((-1, loop.rows), (-2, loop.columns)):
            first, last = self._pattern.tape((loop, slot), partial(list, ends))(rows)
            counts = np.clip(finite(last - first + 1), 0, 1e18)
            self._check(
                np.bincount(rows.setting, counts, len(self._shapes)), self._budget * _CELLS_PER_SHAPE, loop.node
            )
            counts = np.where(self.crowded[rows.setting], 0, counts).astype(np.int64)
            parent, place = spread(counts)
            rows = rows.take(parent).part(place, counts[parent])
            rows.indices[slot] = first[parent] + place
        return rows

    def _check(self, counts: Array, budget: int, node: str) -> None:
        self.crowded |= counts > budget
        if self._strict and self.crowded.any():
            raise NodeError(
                node,
                f"this makes more than the limit of {limits.SHAPES:,} shapes; "
                "a spacing is zero or tiny, or an endless pattern is repeated along its own length",
            )
