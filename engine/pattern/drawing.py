"""Turns a compiled pattern and its values into painted outlines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..base import limits
from ..base.arrays import Array, spread
from ..base.errors import NodeError
from ..expr.core import ZERO, Expr
from ..geometry.gradients import Gradient
from ..geometry.paths import PAINT, Drawing, Paths, Window, basis
from .copies import CompiledPattern, Copies, CutCopies, Placed, Rows
from .layout import Layer, matrix_of
from .model import Ramp

# Four points of a cubic give its controls; two more show whether the outline really is that cubic.
_STOPS = np.array([0, 1 / 3, 2 / 3, 1, 0.15, 0.85])
_TO_CONTROLS = np.linalg.inv(basis(_STOPS[:4]))
_TO_CHECKS = basis(_STOPS[4:]) @ _TO_CONTROLS
_MOST_PIECES = 1024


# Three channels for a layer's fill, and three for its stroke.
Channels = Callable[[CompiledPattern, Layer], Sequence[Expr]]


def _colours(_pattern: CompiledPattern, layer: Layer) -> list[Expr]:
    return [*layer.style.fill, *layer.style.stroke]


def draw(
    pattern: CompiledPattern,
    values: Array,
    window: Window,
    tolerance: float,
    smooth_cuts: bool = False,
    channels: Channels = _colours,
) -> Drawing:
    """Booleans give fine polygons, or with `smooth_cuts` the curves fitted to them."""
    root = pattern.root(values, window)
    paths = _Drawer(pattern, tolerance, smooth_cuts, channels).paths(pattern.place(root))
    red, green, blue = pattern.background(root)[0].tolist()
    return Drawing(paths, None if pattern.canvas.transparent else (red, green, blue), window)


@dataclass(frozen=True)
class _Drawer:
    pattern: CompiledPattern
    tolerance: float
    smooth_cuts: bool
    channels: Channels

    def paths(self, placed: Placed) -> Paths:
        return Paths.joined([self._copies(part) if isinstance(part, Copies) else self._cut(part) for part in placed])

    def _paints(self, layer: Layer, rows: Rows) -> Array:
        style, closed = layer.style, layer.shape is None or layer.shape.closed
        found = self.pattern.tape(
            (layer, self.channels), lambda: [*self.channels(self.pattern, layer), style.stroke_width]
        )(rows)
        paints = np.zeros(len(rows), PAINT)
        paints["fill"], paints["stroke"] = np.split(np.clip(np.nan_to_num(found[:6].T), 0, 1), 2, axis=1)
        paints["order"], paints["width"] = rows.order, found[6]
        paints["filled"], paints["closed"], paints["round"] = style.filled and closed, closed, style.round_corners
        if self.channels is _colours and not style.is_plain:
            paints["transparency"] = 1 - self.pattern.tape((layer, "opacity"), lambda: [style.opacity])(rows)[0]
            paints["multiply"] = style.multiply
            if style.ramp:
                paints["gradient"] = self._gradients(style.ramp, rows)
        return paints

    def _gradients(self, ramp: Ramp, rows: Rows) -> list[Gradient]:
        def numbers() -> list[Expr]:
            stops = ((ZERO + stop.place, *(stop.tint or ()), stop.opacity) for stop in ramp.stops)
            return [*(matrix_of(ramp.to_unit) or ()), *(number for stop in stops for number in stop)]

        found = np.nan_to_num(self.pattern.tape(ramp, numbers)(rows).T)
        return [Gradient(own[:6].reshape(2, 3), ramp.is_radial, own[6:].reshape(-1, 5).clip(0, 1)) for own in found]

    def _copies(self, copies: Copies) -> Paths:
        layer, rows, shape = copies.layer, copies.rows, copies.layer.shape
        assert shape
        segments = np.rint(self.pattern.tape((layer, "segments"), lambda: [shape.segments])(rows)[0])
        pieces = 1
        while True:
            if segments.sum() * pieces * len(_STOPS) > limits.OUTLINE_POINTS:
                raise NodeError(
                    layer.node, f"its outlines need more than the limit of {limits.OUTLINE_POINTS:,} points"
                )
            points = self._outline_points(layer, rows, segments.astype(np.int64), pieces)
            if layer.frame.is_affine or pieces >= _MOST_PIECES:
                break
            if np.abs(points[..., :4] @ _TO_CHECKS.T - points[..., 4:]).max() <= max(self.tolerance, 1e-4):
                break
            pieces *= 2
        cubics = np.ascontiguousarray((points[..., :4] @ _TO_CONTROLS.T).transpose(1, 2, 0))
        sizes = np.tile(np.diff([*shape.contour_starts, 0]), (len(rows), 1))
        sizes[:, -1] += segments.astype(np.int64)
        paths = Paths(cubics, sizes.ravel() * pieces, np.full(len(rows), sizes.shape[1]), self._paints(layer, rows))
        return paths if layer.growth is ZERO else self._grown(paths, layer, rows)

    def _grown(self, paths: Paths, layer: Layer, rows: Rows) -> Paths:
        from ..geometry.areas import to_paths
        from . import booleans

        growth = self.pattern.tape((layer, "growth"), lambda: [layer.growth])(rows)[0]
        areas = booleans.grown(paths, growth, layer.is_mitred, self.tolerance / (10 if self.smooth_cuts else 1))
        return to_paths(areas, paths.paints, self.tolerance if self.smooth_cuts else None)

    def _outline_points(self, layer: Layer, rows: Rows, segments: Array, pieces: int) -> Array:
        """x and y, for each piece of each segment, at the stops."""
        stops = _STOPS[:4] if layer.frame.is_affine else _STOPS
        along = ((np.arange(pieces)[:, None] + stops) / pieces).ravel()
        row, segment = spread(segments)
        varyings = np.stack([np.repeat(segment, len(along)), np.tile(along, len(row))])
        tape = self.pattern.outline_tape(layer)
        return tape(rows, varyings, np.repeat(row, len(along))).reshape(2, -1, len(stops))

    def _cut(self, copies: CutCopies) -> Paths:
        from ..geometry.areas import to_paths
        from . import booleans

        exact = _Drawer(self.pattern, self.tolerance, False, self.channels)
        first, second = exact.paths(copies.first), exact.paths(copies.second)
        tolerance = self.tolerance / 10 if self.smooth_cuts else self.tolerance
        if copies.cut.merged:
            paints = self._paints(copies.cut.merged, copies.rows.part(1, 3))
            areas = booleans.merged(Paths.joined([first, second]), copies.rows, tolerance)
        else:
            paints = booleans.as_areas(first.paints)
            areas = booleans.trimmed(first, second, copies.rows, copies.cut.operation == "intersection", tolerance)
        return to_paths(areas, paints, self.tolerance if self.smooth_cuts else None)
