"""A blurred, differentiable rendering of many candidates at sample points."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ...base import limits
from ...base.arrays import Array
from ...expr.core import ZERO, Expr
from ...expr.derivative import gradient
from ..copies import Rows
from ..layout import Layer, area_style
from ..model import Style, X, Y
from . import compositing
from .distances import Distances, Patch, area_distance, half_width_and_thickness
from .samples import Samples
from .unknowns import Unknowns

RADIUS_PER_SIGMA = 5**0.5
# Search is linear in the colours, so there a paint that multiplies is one of this opacity.
_MULTIPLY_OPACITY = 0.5
# The step of a finite difference, as a share of a number's range.
_STEP = 2e-4
_NOT_RECORDED = np.zeros((0, 0), np.float32)


class Shading:
    """The patches' pairs are joined in `sample` and `distance`; `compositing` describes the other arrays.

    Paints multiply only with `real_colours`, and then `weights` mean nothing.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        candidates: Array,
        samples: Samples,
        sigma: float,
        most_shapes: int = limits.SHAPES,
        most_overlap: float = 400,
        real_colours: bool = False,
    ) -> None:
        self._real_colours = real_colours
        self._unknowns, self._samples, self._radius = unknowns, samples, sigma * RADIUS_PER_SIGMA
        self.number_count = len(unknowns.numbers)
        self._root = unknowns.root(candidates, samples.window(self._radius))
        distances = Distances(unknowns.pattern, self._root, samples, self._radius, most_shapes, most_overlap)
        self.crowded, self.patches, self.sources = distances.crowded, distances.patches, distances.sources

        self._order = np.argsort(_joined([patch.rows.order for patch in self.patches]), kind="stable")
        self.sample = _joined([patch.sample for patch in self.patches], np.int64)
        self.distance = _joined([patch.distance for patch in self.patches])
        self._looks = self._looks_at(self._root.settings)
        offsets = np.cumsum([0, *(len(patch.row) for patch in self.patches)])
        spans, owners, graded = [], [], len(self._order)
        for patch, offset in zip(self.patches, offsets, strict=False):
            at, shift = patch.starts + offset, graded - offset if patch.layer.style.ramp else compositing.SHARED
            spans.append(np.stack([patch.rows.setting, at[:-1], at[1:], np.full(len(patch.rows), shift)]))
            if patch.layer.style.ramp:
                owners.append(patch.rows.setting[patch.row])
                graded += len(patch.row)
        self.copies = self._ordered(spans, 4, np.int64)
        self._owners = np.concatenate([self.copies[:, 0], *owners])
        self.sizes = self._ordered([look[:4] for look in self._looks], 4, np.float64)
        self.paints, self._opacities = self._coats(self._looks, self._root.settings)
        self.ground = self._evaluate(None, "ground", partial(unknowns.slot_weights, unknowns.background), self._root).T

    def _looks_at(self, settings: Array) -> list[Array]:
        def look(layer: Layer) -> list[Expr]:
            style = replace(self._style(layer), ramp=None)
            return [*half_width_and_thickness(layer), ZERO + style.filled, ZERO + style.multiply, *self._coat(style)]

        name = f"look {self._real_colours}"
        return [
            self._evaluate(p.layer, name, partial(look, p.layer), replace(p.rows, settings=settings))
            for p in self.patches
        ]

    def _style(self, layer: Layer) -> Style:
        style = area_style(layer)
        if self._real_colours or not style.multiply:
            return style
        return replace(style, multiply=False, opacity=style.opacity * _MULTIPLY_OPACITY)

    def _coat(self, style: Style) -> list[Expr]:
        return [number for coat in style.coats(self._unknowns.slot_weights) for number in coat]

    def _coats(self, looks: list[Array], settings: Array) -> tuple[Array, Array]:
        """Paints and opacities: a row for each copy, and then one for each pair that a gradient paints."""
        size = 1 + self._unknowns.slot_count
        found = [self._ordered([look[4:] for look in looks], 2 * size, np.float32)]
        for patch in (patch for patch in self.patches if patch.layer.style.ramp):
            outputs = partial(lambda layer: self._coat(self._style(layer)), patch.layer)
            tape = self._unknowns.pattern.tape((patch.layer, "coat", self._real_colours), outputs, (X, Y))
            points = self._samples.points.take(patch.sample, axis=1)
            found.append(tape(replace(patch.rows, settings=settings), points, patch.row).T.astype(np.float32))
        coats = _joined(found, np.float32).reshape(-1, 2, size)
        return coats[..., 1:].copy(), coats[..., 0].copy()

    @cached_property
    def weights(self) -> Array:
        """How much of each colour slot every candidate shows at every sample."""
        return self._painted(self.paints, self._opacities, self.ground)

    def image(self, colours: Array, coats: tuple[Array, Array] | None = None, below: Array = _NOT_RECORDED) -> Array:
        """By candidate, sample and channel, where each candidate gives each slot a colour."""
        weights, opacities = coats or (self.paints, self._opacities)
        paints = weights @ colours.astype(np.float32)[self._owners]
        return self._painted(paints, opacities, (self.ground[:, None] @ colours)[:, 0], below)

    @property
    def work(self) -> int:
        """In the units of `Budget`, apart from the tapes."""
        return 16 * len(self.sample) + 150 * len(self.copies) + 3 * self.weights.size

    def _evaluate(self, owner: Hashable, name: str, outputs: Callable[[], Sequence[Expr]], rows: Rows) -> Array:
        return self._unknowns.pattern.tape((owner, name), outputs)(rows)

    def _ordered(self, columns: list[Array], height: int, dtype: type) -> Array:
        """A row for each copy, in drawing order, from a column for each copy of each patch."""
        return (
            np.hstack([np.zeros((height, 0), dtype), *columns], dtype=dtype, casting="unsafe")
            .T.take(self._order, axis=0)
            .copy("C")
        )

    def _painted(self, paints: Array, opacities: Array, ground: Array, below: Array = _NOT_RECORDED) -> Array:
        image = np.tile(ground.astype(np.float32), len(self._samples)).reshape(len(ground), len(self._samples), -1)
        compositing.paint(*self._painting(paints, opacities), image, below)
        return image

    def _painting(self, paints: Array, opacities: Array) -> tuple[Array, Array, Array, Array, Array, Array, float]:
        return self.copies, self.sizes, paints, opacities, self.sample, self.distance, self._radius

    def jacobian(self, colours: Array) -> Array:
        """By candidate, sample, channel and unknown, where each candidate gives each slot a colour."""
        count, channels = len(self._unknowns.numbers), colours.shape[2]
        below = np.empty((len(self.sample), channels), np.float32)
        image = self.image(colours, below=below)

        halves = [look[0, patch.row] for patch, look in zip(self.patches, self._looks, strict=True)]
        near_edge = [
            np.abs(patch.distance) < half + self._radius for patch, half in zip(self.patches, halves, strict=True)
        ]
        matters = _joined(near_edge, bool)
        slope_row = np.where(matters, np.cumsum(matters) - 1, -1)
        distance_slopes, filled = np.zeros((int(matters.sum()), count), np.float32), 0
        for patch, near in zip(self.patches, near_edge, strict=True):
            pairs = np.flatnonzero(near)
            self._distance_slopes(patch, pairs, distance_slopes[filled : filled + len(pairs)])
            filled += len(pairs)
        slopes = [
            self._evaluate(p.layer, "size slopes", partial(self._size_slopes, p.layer), p.rows) for p in self.patches
        ]
        size_slopes = self._ordered(slopes, 2 * count, np.float32).reshape(len(self.copies), 2, count)

        jacobian = np.zeros((len(colours), len(self._samples), channels, count), np.float32)
        painting = self._painting(self.paints @ colours.astype(np.float32)[self._owners], self._opacities)
        compositing.differentiate(*painting, below, slope_row, distance_slopes, size_slopes, jacobian)
        for number in self._unknowns.blending:
            settings, step = self._root.settings.copy(), _STEP * self._unknowns.space.span[number]
            settings[self._unknowns.pattern.slots[self._unknowns.symbols[number]]] += step
            jacobian[..., number] += (
                self.image(colours, self._coats(self._looks_at(settings), settings)) - image
            ) / step
        return jacobian

    def pair_slopes(self, patch: Patch, pairs: Array) -> tuple[Array, Array]:
        """By pair and unknown: the slopes of the distance, and of half the stroke's width."""
        by_distance = np.zeros((len(pairs), self.number_count), np.float32)
        self._distance_slopes(patch, pairs, by_distance)
        sizes = self._evaluate(patch.layer, "size slopes", partial(self._size_slopes, patch.layer), patch.rows)
        return by_distance, sizes[: self.number_count].T.astype(np.float32)[patch.row[pairs]]

    def _size_slopes(self, layer: Layer) -> list[Expr]:
        return [slope for size in half_width_and_thickness(layer) for slope in gradient(size, self._unknowns.symbols)]

    def _distance_slopes(self, patch: Patch, pairs: Array, out: Array) -> None:
        """Only the shape that decides a pair is differentiated."""
        points = self._samples.points.take(patch.sample[pairs], axis=1)
        if patch.cut_by is None:
            used, slopes = self._slopes_of(patch.source, points, patch.row[pairs])
            out[:, used] = slopes.T
            return
        deciders = patch.deciders(pairs)
        for source in np.unique(deciders.source):
            own = np.flatnonzero(deciders.source == source)
            used, slopes = self._slopes_of(source, points[:, own], deciders.row[own])
            out[own[:, None], used] = (slopes * deciders.sign[own]).T

    def _slopes_of(self, source: int, points: Array, row: Array) -> tuple[Array, Array]:
        layer, rows, _ = self.sources[source]
        used, symbols = self._unknowns.shaping(layer), self._unknowns.symbols
        tape = self._unknowns.pattern.tape(
            (layer, "slopes"), lambda: gradient(area_distance(layer), [symbols[i] for i in used]), (X, Y)
        )
        return used, tape(rows, points, row)


def _joined(parts: list[Array], dtype: type = float) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate(parts or [np.zeros(0, dtype)])
