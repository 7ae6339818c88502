"""A pattern's height map, from its exact distances.

The picture is cut into blocks. The distance at a block's centre shows whether an edge can reach into it. If one
can, nine more show whether the distance is smooth enough to interpolate, and otherwise every pixel is measured.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, spread
from ..base.jit import kernel
from ..expr import functions as f
from ..expr.core import Expr, symbol
from .copies import CompiledPattern, Copies, CutCopies, Placed, Rows
from .layout import WINDOW, Layer, area_distance, area_style, layers_of
from .model import X, Y
from .relief import Body, bodies_of, ground_of
from .tile import Tile

_BLOCK = 8
_BAND_PIXELS = 1 << 16
# Distances under a stretch or a wobble are right only to first order, and mitred ones jump.
_SAFETY = 1.5
_FAR = 1e3
# A block is interpolated if its nine distances lie this near to one quadratic, in pixels, and it bends no more
# than this. Along an axis any three numbers fit a quadratic, so a crease there only shows as a bend.
_SMOOTH_PIXELS, _MOST_BEND = 0.002, 0.006


def _quadratics(places: Array) -> Array:
    x, y = places
    return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y])


_PIXELS = np.indices((_BLOCK, _BLOCK))[::-1].reshape(2, -1) - (_BLOCK - 1) / 2
_NINE = (np.indices((3, 3)).reshape(2, -1) - 1) * (_BLOCK / 2)
_FIT = np.linalg.pinv(_quadratics(_NINE))
_TO_PIXELS = _FIT @ _quadratics(_PIXELS)
_TO_FAULTS = np.hstack([(_FIT @ _quadratics(_NINE) - np.eye(9)) / _SMOOTH_PIXELS, _FIT[:, 3:] / _MOST_BEND])
_DISTANCE = symbol("relief.distance")


@dataclass(frozen=True)
class _Patch:
    """Pairs of a copy and a block, with the distance at each of the block's pixels."""

    layer: Layer
    rows: Rows
    row: Array
    block: Array
    distance: Array


def height_map(pattern: CompiledPattern, values: Array, tile: Tile, width: int, height: int) -> Array:
    """In canvas units, top row first."""
    root = pattern.root(values, tile.window)
    ground = ground_of(pattern.plan)
    level = pattern.tape("ground", lambda: ground.numbers)(root)[0, 0]
    layers = layers_of(pattern.plan, painted_only=True)
    if not any(finish.profile for layer in layers for finish in layer.finishes):
        return np.full((height, width), level, np.float32)
    placed, across, down = pattern.place(root), -(-width // _BLOCK), -(-height // _BLOCK)
    heights = np.full((down * across, _BLOCK * _BLOCK), level, np.float32)
    band = _Bands(pattern, tile.to_pixels(width, height), across, layers)
    step = max(1, _BAND_PIXELS // (across * _BLOCK * _BLOCK))
    for first in range(0, down, step):
        band.paint(placed, first, min(first + step, down), heights[first * across : (first + step) * across])
    whole = heights.reshape(down, across, _BLOCK, _BLOCK).swapaxes(1, 2).reshape(down * _BLOCK, -1)
    return whole[:height, :width]


class _Bands:
    def __init__(self, pattern: CompiledPattern, to_pixels: Array, across: int, layers: list[Layer]) -> None:
        self._pattern, self._to_pixels, self._across, self._layers = pattern, to_pixels, across, layers
        self._to_canvas = np.linalg.inv(np.vstack([to_pixels, (0, 0, 1)]))[:2]
        self._offsets = self._to_canvas[:, :2] @ _PIXELS
        self._slack = _SAFETY * float(np.hypot(*self._offsets).max())
        self._pixel = float(np.hypot(*self._to_canvas[:, :2]).max())
        self._first = self._stop = 0
        self._known_bodies: dict[Layer, list[Body]] = {}
        self._extents: dict[int, tuple[Array, Array]] = {}

    def paint(self, placed: Placed, first: int, stop: int, heights: Array) -> None:
        self._first, self._stop = first, stop
        orders, blocks, lines, results = [], [], [], []
        for patch in self._measure(placed, None):
            # The least edge, a pixel, travels in the window's slot, which no body uses.
            settings = patch.rows.settings.copy()
            settings[self._pattern.slots[WINDOW[0]]] = self._pixel
            bodies = self._bodies(patch.layer)
            if not bodies or not len(patch.row):
                continue
            outputs = [part for body in bodies for part in (body.top, body.amount)]
            tape = self._pattern.tape((patch.layer, "relief"), outputs.copy, (X, Y, _DISTANCE))
            varyings = self._points(patch.block, patch.distance)
            found = tape(replace(patch.rows, settings=settings), varyings, patch.row.repeat(_BLOCK * _BLOCK))
            for body, result in zip(bodies, found.reshape(len(bodies), 2, len(patch.row), -1), strict=True):
                orders.append(patch.rows.order[patch.row])
                blocks.append(patch.block)
                lines.append(np.full(len(patch.row), body.is_line * (1 + self._layers.index(patch.layer)), np.int64))
                results.append(result)
        if results:
            sequence = np.argsort(np.concatenate(orders), kind="stable")
            joined = results[0] if len(results) == 1 else np.concatenate(results, axis=1)
            _raise(sequence, np.concatenate(blocks), np.concatenate(lines), joined, heights)

    def _bodies(self, layer: Layer) -> list[Body]:
        if layer not in self._known_bodies:
            self._known_bodies[layer] = bodies_of(layer, _DISTANCE, WINDOW[0])
        return self._known_bodies[layer]

    def _centres(self, block: Array) -> Array:
        down, across = np.divmod(block, self._across)
        return self._to_canvas @ np.stack([(across + 0.5) * _BLOCK, (down + self._first + 0.5) * _BLOCK, 0 * down + 1])

    def _points(self, block: Array, *more: Array) -> Array:
        points = np.empty((2 + len(more), len(block), _BLOCK * _BLOCK))
        np.add(self._centres(block)[:, :, None], self._offsets[:, None], out=points[:2])
        for place, values in enumerate(more, 2):
            points[place] = values
        return points.reshape(len(points), -1)

    def _reaches(self, layer: Layer, rows: Rows) -> Array:
        """How far outside and inside its outline a layer's relief varies, and how far its box must grow."""

        def outputs() -> list[Expr]:
            half, widths = area_style(layer).stroke_width / 2, [b.width for b in bodies_of(layer, _DISTANCE, 0)]
            return [half, f.maximum(half, *widths), layer.distance_reach]

        return self._pattern.tape((layer, "relief reach"), outputs)(rows)

    def _measure(self, placed: Placed, reach: float | None) -> list[_Patch]:
        """Within a boolean, `reach` is how far from every outline the distance is needed."""
        patches = []
        for part in placed:
            patches += [self._copies(part, reach)] if isinstance(part, Copies) else self._cut(part, reach or 0)
        return patches

    def _copies(self, copies: Copies, reach: float | None) -> _Patch:
        layer, rows, boxes = copies
        if id(copies) not in self._extents:
            reaches = self._reaches(layer, rows) + (reach or 0) + self._pixel
            centres = self._to_pixels[:, :2] @ (boxes[:2] + boxes[2:]) / 2 + self._to_pixels[:, 2:]
            halves = np.abs(self._to_pixels[:, :2]) @ ((boxes[2:] - boxes[:2]) / 2 + reaches[2])
            self._extents[id(copies)] = np.floor(np.array([centres - halves, centres + halves]) / _BLOCK), reaches
        (low, high), (outside, inside, _) = self._extents[id(copies)]
        low = np.maximum(low, [[0], [self._first]])
        counts = (np.minimum(high + 1, [[self._across], [self._stop]]) - low).clip(0).astype(np.int64)
        row, place = spread(counts[0] * counts[1])
        down, across = np.divmod(place, counts[0][row])
        block = ((low[1][row] + down - self._first) * self._across + low[0][row] + across).astype(np.int64)
        tape = self._pattern.tape((layer, "distance"), lambda: [area_distance(layer)], (X, Y))
        centre = tape(rows, self._centres(block), row)[0]
        is_kept = centre < outside[row] + self._slack
        if reach is None and not area_style(layer).filled:
            is_kept &= centre > -outside[row] - self._slack
        row, block, centre = row[is_kept], block[is_kept], centre[is_kept]
        distance = centre[:, None].repeat(_BLOCK * _BLOCK, axis=1)
        near = np.flatnonzero(centre > -inside[row] - self._slack)
        nine = self._centres(block[near])[:, :, None] + (self._to_canvas[:, :2] @ _NINE)[:, None]
        sampled = tape(rows, nine.reshape(2, -1), row[near].repeat(9)).reshape(-1, 9)
        distance[near] = sampled @ _TO_PIXELS
        near = near[np.abs(sampled @ _TO_FAULTS).max(axis=1) > self._pixel]
        exact = tape(rows, self._points(block[near]), row[near].repeat(_BLOCK * _BLOCK))
        distance[near] = exact.reshape(-1, _BLOCK * _BLOCK)
        return _Patch(layer, rows, row, block, distance)

    def _cut(self, copies: CutCopies, reach: float) -> list[_Patch]:
        cut, rows = copies.cut, copies.rows
        first_copy = replace(
            rows, indices=np.pad(rows.indices, ((0, 2 * _deepest(copies) - len(rows.indices)), (0, 0)))
        )
        reach += max((self._reaches(one, first_copy)[1].max() for one in layers_of(cut, painted_only=True)), default=0)
        first, second = self._measure(copies.first, reach), self._measure(copies.second, reach)
        count = self._across * (self._stop - self._first)

        def keys_of(patch: _Patch) -> Array:
            return np.asarray(rows.holding(patch.rows.order)[patch.row] * count + patch.block)

        united = first + second if cut.merged else second
        keys = np.unique(np.concatenate([np.zeros(0, np.int64), *map(keys_of, united)]))
        nearest = np.full((len(keys) + 1, _BLOCK * _BLOCK), _FAR)
        for patch in united:
            np.minimum.at(nearest, np.searchsorted(keys, keys_of(patch)), patch.distance)
        if cut.merged:
            return [_Patch(cut.merged, rows.part(1, 3), keys // count, keys % count, nearest[:-1])]
        trimmed = []
        for patch in first:
            at = np.searchsorted(keys, own := keys_of(patch))
            other = nearest[np.where(np.append(keys, -1)[at] == own, at, len(keys))]
            other = np.copysign(_FAR, other) if cut.is_mask else other
            distance = np.maximum(patch.distance, other if cut.operation == "intersection" else -other)
            trimmed.append(replace(patch, distance=distance))
        return trimmed


def _deepest(copies: CutCopies) -> int:
    return max([len(copies.rows.indices) // 2, *(layer.frame.depth for layer in layers_of(copies.cut))])


@kernel("i8[1d], i8[1d], i8[1d], f8[3d], f4[2d]")
def _raise(sequence: Array, blocks: Array, lines: Array, bodies: Array, heights: Array) -> None:
    """`bodies` has tops and amounts. `lines` is 0 for an area, and otherwise names the layer."""
    owners, reached = np.zeros(heights.shape, np.int32), np.zeros(heights.shape, np.float32)
    for pair in sequence:
        block, line = blocks[pair], lines[pair]
        for pixel in range(heights.shape[1]):
            amount = bodies[1, pair, pixel]
            before = reached[block, pixel] if line and owners[block, pixel] == line else 0.0
            if amount > before + 1e-6:
                heights[block, pixel] += (bodies[0, pair, pixel] - heights[block, pixel]) * (
                    (amount - before) / (1 - before)
                )
                owners[block, pixel], reached[block, pixel] = line, amount
