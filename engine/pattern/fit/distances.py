"""Signed distances from each painted copy to the samples near it, for many candidates at once."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.arrays import Array, finite, starts_of
from ...expr import functions as f
from ...expr.core import ZERO, Expr
from ..copies import CompiledPattern, Copies, CutCopies, Placed, Rows
from ..layout import Layer, area_distance, area_style, at_first_copy, layers_of, matrix_of
from ..model import X, Y
from .samples import Samples

FAR = 1e3


def half_width_and_thickness(layer: Layer) -> list[Expr]:
    if layer.shape is None:
        return [layer.style.stroke_width / 2, ZERO + FAR]
    thickness = layer.thickness if layer.shape.closed else layer.style.stroke_width
    return [area_style(layer).stroke_width / 2, thickness]


@dataclass(frozen=True)
class Deciders:
    """For each pair, the shape whose outline gives its distance: a source, a row of it, and -1 if it cuts away."""

    source: Array
    row: Array
    sign: Array

    def take(self, which: Array | slice) -> "Deciders":
        return Deciders(self.source[which], self.row[which], self.sign[which])

    @classmethod
    def joined(cls, parts: list["Deciders"]) -> "Deciders":
        none = np.zeros(0, np.int64)
        return cls(
            *(np.concatenate([none, *(getattr(part, name) for part in parts)]) for name in ("source", "row", "sign"))
        )


@dataclass(frozen=True)
class Patch:
    """Pairs of a copy (`row`, ascending) and a sample. Outside booleans each copy decides its own pairs."""

    layer: Layer
    rows: Rows
    row: Array
    sample: Array
    distance: Array
    source: int
    cut_by: Deciders | None = None

    @property
    def starts(self) -> Array:
        return starts_of(np.bincount(self.row, minlength=len(self.rows)))

    def deciders(self, which: Array | slice = slice(None)) -> Deciders:
        if self.cut_by:
            return self.cut_by.take(which)
        row = self.row[which]
        return Deciders(np.full(len(row), self.source), row, np.ones(len(row), np.int64))


class Distances:
    """`patches` are what is painted. `crowded` marks candidates left out for too many shapes or too much overlap."""

    def __init__(
        self,
        pattern: CompiledPattern,
        root: Rows,
        samples: Samples,
        reach: float,
        most_shapes: int,
        most_overlap: float,
    ) -> None:
        self._pattern, self._samples, self._most_overlap = pattern, samples, most_overlap
        self.sources: list[Copies] = []
        placed, self.crowded = pattern.place_within(root, most_shapes)
        self.patches = self._measure(placed, reach)

    def _measure(self, placed: Placed, reach: float) -> list[Patch]:
        patches = []
        for part in placed:
            patches += [self._copies(part, reach)] if isinstance(part, Copies) else self._cut(part, reach)
        return patches

    def _copies(self, copies: Copies, reach: float) -> Patch:
        layer, rows, boxes = copies
        found = self._pattern.tape((layer, "slabs"), partial(_slabs, layer))(rows)
        slabs, reaches = found[:8], found[8] + reach
        left, bottom, right, top = self._samples.window(0)
        seen = (np.minimum(boxes[2] + reaches, right) - np.maximum(boxes[0] - reaches, left)).clip(0)
        seen *= (np.minimum(boxes[3] + reaches, top) - np.maximum(boxes[1] - reaches, bottom)).clip(0)
        share = finite(np.minimum(seen, 4 * (slabs[3] + reaches) * (slabs[7] + reaches))) / self._samples.area
        self.crowded |= np.bincount(rows.setting, share, len(self.crowded)) > self._most_overlap
        left_out = self.crowded[rows.setting]
        reaches[left_out] = -FAR
        expected = int(1.3 * share[~left_out].sum() * len(self._samples))
        sample, starts = self._samples.near(boxes, slabs, reaches, expected)
        row = np.repeat(np.arange(len(rows)), np.diff(starts))
        tape = self._pattern.tape((layer, "distance"), lambda: [area_distance(layer)], (X, Y))
        self.sources.append(copies)
        return Patch(
            layer,
            rows,
            row,
            sample,
            tape(rows, self._samples.points.take(sample, axis=1), row)[0],
            len(self.sources) - 1,
        )

    def _cut(self, copies: CutCopies, reach: float) -> list[Patch]:
        cut, rows = copies.cut, copies.rows
        widths = [layer.style.stroke_width for layer in layers_of(cut, painted_only=True)]
        # The new outline is stroked too, so the cutters must be measured that much farther out.
        widest = self._pattern.tape((cut, "widths"), partial(at_first_copy, len(rows.indices) // 2, widths))(rows)
        reach += float(finite(widest).max(initial=0)) / 2
        first, second = self._measure(copies.first, reach), self._measure(copies.second, reach)
        count = len(self._samples)
        keys, distance, deciders = _nearest(first + second if cut.merged else second, rows, count)
        if cut.merged:
            return [Patch(cut.merged, rows.part(1, 3), keys // count, keys % count, distance, -1, deciders)]
        sign = 1 if cut.operation == "intersection" else -1
        trimmed = []
        for patch in first:
            own_keys = rows.holding(patch.rows.order)[patch.row] * count + patch.sample
            at = np.searchsorted(keys, own_keys)
            is_near = np.append(keys, -1)[at] == own_keys
            other = sign * np.where(is_near, np.append(distance, FAR)[at], FAR)
            choices = Deciders.joined([patch.deciders(), replace(deciders, sign=deciders.sign * sign)])
            chosen = np.where(is_near & (other > patch.distance), len(at) + at, np.arange(len(at)))
            trimmed.append(replace(patch, distance=np.maximum(patch.distance, other), cut_by=choices.take(chosen)))
        return trimmed


def _nearest(patches: list[Patch], rows: Rows, sample_count: int) -> tuple[Array, Array, Deciders]:
    """The union of the patches within each row: sorted keys of (row, sample), with their distances and deciders."""
    keys = np.concatenate(
        [np.zeros(0, np.int64), *(rows.holding(p.rows.order)[p.row] * sample_count + p.sample for p in patches)]
    )
    distance = np.concatenate([np.zeros(0), *(patch.distance for patch in patches)])
    order = np.argsort(keys + 0.5 + 0.25 * np.tanh(distance), kind="stable")
    least = order[np.diff(keys[order], prepend=-1) > 0]
    return keys[least], distance[least], Deciders.joined([patch.deciders() for patch in patches]).take(least)


def _slabs(layer: Layer) -> list[Expr]:
    """The shape's own box on the canvas, much tighter than an upright one for a turned band; then its stroke."""
    assert layer.shape
    matrix, box, slabs = matrix_of(layer.frame.to_local), layer.shape.box, []
    for axis in (0, 1):
        if matrix is None:
            slabs += [ZERO, ZERO, ZERO, ZERO + FAR]
            continue
        x, y, offset = matrix[3 * axis : 3 * axis + 3]
        low, high = box[axis], box[axis + 2]
        slabs += [part / f.length(x, y) for part in (x, y, offset - (low + high) / 2, (high - low) / 2)]
    return [*slabs, layer.distance_reach]
