"""Paints the canvas from the chosen pieces. Each pixel is read from the drawing once, so edges stay crisp."""

from functools import partial
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter

from ..base.arrays import Array
from ..base.jit import inline, kernel
from ..image.sampling import Footprint, bicubic, bilinear, footprint
from ..image.write import to_bytes
from .canvas import straight_alpha
from .pieces import joins_of
from .plan import Plan, depth_in, origin, shift_at, spot

# Across a join, one piece turns into the next over this radius, as a share of the period.
_FEATHER, _TAPS = 0.055, 14
# The pieces that meet are listed for a raster over the cell, this much finer than the partition's at the most.
_MOST_MET, _FINEST = 4, 5
# Within one piece, sources are worked out at the corners of squares of this side, and interpolated between them.
BLOCK = 4


class Painter:
    """`warp` is a grid over the canvas that wraps: the step from each pixel's place to the straightened pattern.

    `source` is the exemplar's picture, with any further channels.
    """

    def __init__(self, plan: Plan, warp: Array, source: Array) -> None:
        partition, choice = plan.partition, plan.choice
        is_stamped = plan.exemplar.is_steady and len(choice.table) == 1
        feather = 0.0 if is_stamped else max(2.0, _FEATHER * partition.period)
        padded = np.pad(source, ((0, 1), (0, 1), (0, 0)), "edge")
        # Between four pixels of one colour, that colour is copied.
        is_flat = np.full(source.shape[:2], source.shape[2] == 4)
        for other in (padded[:-1, 1:], padded[1:, :-1], padded[1:, 1:]):
            for channel in range(4):
                is_flat &= other[..., channel] == source[..., channel]
        levels = to_bytes(straight_alpha(source[..., :4].copy())).view(np.uint32)[..., 0]
        reading = source, is_flat, levels, partition.soft, plan.exemplar.shifts
        layout = warp, np.ascontiguousarray(plan.frame), plan.cells, _meetings(plan, feather)
        self._paint = partial(
            _paint, *reading, *layout, choice.numbering, choice.table, choice.kept, feather, plan.size[1]
        )

    def paint(self, canvas: Array, further: Array, top: int) -> int:
        """Fills rows from `top` on, and counts those pixels that are the drawing's own.

        `canvas` is RGBA as bytes, with straight alpha. The other channels go to `further`.
        """
        return self._paint(top, canvas.view(np.uint32)[..., 0], further)


def _meetings(plan: Plan, feather: float) -> Array:
    """A raster over the cell. Each place lists the pieces that are mixed there: number, step to its cell, and taps."""
    partition, cells = plan.partition, plan.cells
    joins = joins_of(partition.owners) & (feather > 0)
    reach = 2 * np.ceil(feather * np.linalg.norm(cells[1], axis=0) * joins.shape).astype(int) + 1
    if np.median(np.abs(np.diff(partition.soft[::4], axis=1)).max(axis=2)) < 1e-4:
        # Paper with no grain needs no mixing.
        joins &= maximum_filter(partition.ink > 0.05, reach, mode="wrap")
    turns = np.arange(_TAPS) * np.pi * (3 - np.sqrt(5))
    taps = feather * np.sqrt((np.arange(_TAPS) + 0.5) / _TAPS) * np.array([np.cos(turns), np.sin(turns)])
    finer = np.ceil(1.5 * np.linalg.norm(cells[0], axis=1) / joins.shape).clip(1, _FINEST if feather else 1)
    met = np.zeros((*(finer.astype(int) * joins.shape), _MOST_MET, 4), np.int16)
    _meet(cells, partition.owners, maximum_filter(joins, reach, mode="wrap"), taps, met)
    return met


@kernel("f8[3d], i8[3d], b1[2d], f8[2d], i2[4d]")
def _meet(cells: Array, owners: Array, near_joins: Array, taps: Array, met: Array) -> None:
    for row in range(met.shape[0]):
        for column in range(met.shape[1]):
            u, v, own = (row + 0.5) / met.shape[0], (column + 0.5) / met.shape[1], met[row, column]
            x, y = u * cells[0, 0, 0] + v * cells[0, 1, 0], u * cells[0, 0, 1] + v * cells[0, 1, 1]
            _, _, a, b = spot(x, y, cells, owners)
            mixes = near_joins[a, b]
            for tap in range(_TAPS if mixes else 1):
                i, j, a, b = spot(x + mixes * taps[0, tap], y + mixes * taps[1, tap], cells, owners)
                piece, i, j = owners[a, b, 0], i + owners[a, b, 1], j + owners[a, b, 2]
                for n in range(_MOST_MET):
                    if not own[n, 3] or (own[n, 0] == piece and own[n, 1] == i and own[n, 2] == j):
                        own[n, 0], own[n, 1], own[n, 2], own[n, 3] = piece, i, j, own[n, 3] + 1
                        break


@inline
def _elsewhere(x: float, y: float, slack: float, cells: Array, width: int, height: int) -> tuple[float, float]:
    """The blank rim of a piece may lie off the drawing, and is then read from another cell."""
    best = x, y
    for near in range(25):
        i, j = near % 5 - 2, near // 5 - 2
        u, v = x + i * cells[0, 0, 0] + j * cells[0, 1, 0], y + i * cells[0, 0, 1] + j * cells[0, 1, 1]
        if _slack(u, v, width, height) > slack and near != 12:
            best, slack = (u, v), _slack(u, v, width, height)
    return best


@inline
def _slack(x: float, y: float, width: int, height: int) -> float:
    return min(min(x, width - 1 - x), min(y, height - 1 - y))


@inline
def _colour(picture: Array, at: Footprint, c: int) -> float:
    """Bicubic, but never beyond the four nearest pixels' range: an edge gets no halo, and a flat colour stays exact."""
    top, bottom, left, right = np.uint64(at[0]), np.uint64(at[1]), np.uint64(at[2]), np.uint64(at[3])
    nearest = picture[top, left, c], picture[top, right, c], picture[bottom, left, c], picture[bottom, right, c]
    low = min(min(nearest[0], nearest[1]), min(nearest[2], nearest[3]))
    high = max(max(nearest[0], nearest[1]), max(nearest[2], nearest[3]))
    return float(min(max(bicubic(picture, at, c), low), high) if high > low else low)


@inline
def _soft_at(soft: Array, top: Any, left: Any, down: Any, across: Any, c: int) -> tuple[Any, Any, Any]:
    """One channel's value and slopes."""
    bottom, right = top + np.uint64(1), left + np.uint64(1)
    a, b, d, e = soft[top, left, c], soft[top, right, c], soft[bottom, left, c], soft[bottom, right, c]
    upper, lower = a + (b - a) * across, d + (e - d) * across
    return upper + (lower - upper) * down, b - a + (e - d - b + a) * down, lower - upper


@inline
def _soft_pixel(x: float, y: float, across: float, down: float, soft: Array) -> tuple[Any, Any, Any, Any]:
    """The row and the column above and left of a read, and how far down and across it lies."""
    x = min(max((x + 0.5) * across - 0.5, 0.0), soft.shape[1] - 1.001)
    y = min(max((y + 0.5) * down - 0.5, 0.0), soft.shape[0] - 1.001)
    return np.uint64(int(y)), np.uint64(int(x)), np.float32(y - int(y)), np.float32(x - int(x))


@inline
def _bring_together(soft: Array, across: float, down: float, reads: Array, count: int, mean: Array) -> None:
    """Moves each read across its edge until it agrees with the blurred mean of them all, so that two strokes of
    different widths taper into each other. A plain mix would show both edges faintly.

    `reads` are rows of x, y and the share. `across` and `down` scale them to the pixels of `soft`.
    """
    total = 0.0
    for n in range(count):
        top, left, v, u = _soft_pixel(reads[n, 0], reads[n, 1], across, down, soft)
        for c in range(4):
            mean[c] = (mean[c] if n else 0) + reads[n, 2] * _soft_at(soft, top, left, v, u, c)[0]
    for n in range(count):
        for _ in range(3):
            pull_x, pull_y, stiffness = np.float32(0), np.float32(0), np.float32(1e-4)
            top, left, v, u = _soft_pixel(reads[n, 0], reads[n, 1], across, down, soft)
            for c in range(4):
                value, slope_x, slope_y = _soft_at(soft, top, left, v, u, c)
                pull_x, pull_y = pull_x + slope_x * (mean[c] - value), pull_y + slope_y * (mean[c] - value)
                stiffness += slope_x * slope_x + slope_y * slope_y
            length = np.sqrt(pull_x * pull_x + pull_y * pull_y)
            step = np.float32(1) / max(stiffness, length)
            reads[n, 0], reads[n, 1] = reads[n, 0] + step * pull_x / across, reads[n, 1] + step * pull_y / down
            if length * step < 0.05:
                break
        # What still differs cannot be mixed unseen, so the greater share takes more.
        reads[n, 2] = reads[n, 2] ** 3
        total += reads[n, 2]
    for n in range(count):
        reads[n, 2] /= total


@inline
def _warped(column: int, row: int, frame: Array, warp: Array, width: int, height: int) -> tuple[float, ...]:
    """A pixel's place in the drawing's pixels, and in the straightened pattern."""
    x, y = (
        frame[0, 0] * column + frame[0, 1] * row + frame[0, 2],
        frame[1, 0] * column + frame[1, 1] * row + frame[1, 2],
    )
    rows, columns = warp.shape[0], warp.shape[1]
    u = (column if column < width else column % width) * (columns / width)
    v = (row if row < height else row % height) * (rows / height)
    top, left = int(v), int(u)
    at = top, top + 1 if top + 1 < rows else 0, left, left + 1 if left + 1 < columns else 0, v - top, u - left
    return x, y, x + bilinear(warp, at, 0), y + bilinear(warp, at, 1)


@inline
def _mixed(picture: Array, reads: Array, count: int, total: Array) -> int:
    """RGBA as four bytes in one number, with straight alpha. `total` gets all the channels."""
    for n in range(count):
        at = footprint(picture, reads[n, 1], reads[n, 0], False)
        for c in range(np.uint64(len(total))):
            total[c] = (total[c] if n else 0.0) + reads[n, 2] * _colour(picture, at, c)
    pixel, gain = int(total[3] * 255 + 0.5) << 24, 255 / max(total[3], 1e-4)
    for c in range(3):
        pixel |= int(min(max(total[c] * gain, 0.0), 255.0) + 0.5) << 8 * c
    return pixel


@kernel(
    "f4[3d], b1[2d], u4[2d], f4[3d], f4[3d], f4[3d], f8[2d], f8[3d], i2[4d], i8[1d], i8[3d], f8[1d], f8, i8,"
    "i8, u4[2d], f4[3d]"
)
def _paint(
    picture: Array, is_flat: Array, levels: Array, soft: Array, shifts: Array,
    warp: Array, frame: Array, cells: Array, met: Array,
    numbering: Array, table: Array, kept: Array, feather: float, height: int,
    top: int, canvas: Array, further: Array,
) -> int:  # fmt: skip
    (rows, columns), width, own_pixels = levels.shape, canvas.shape[1], 0
    total, mean = np.zeros(picture.shape[2]), np.zeros(4, np.float32)
    reads, across, down = np.empty((_MOST_MET + 1, 3)), soft.shape[1] / columns, soft.shape[0] / rows
    # For the corners of two lines of blocks: the source, and a number for the piece, or NaN if more must be known.
    corners = np.empty((2, -(-width // BLOCK) + 1, 3))
    for line in range(-(-len(canvas) // BLOCK) + 1):
        upper, lower = np.uint64(1 - line % 2), np.uint64(line % 2)
        for block in range(corners.shape[1]):
            x, y, u, v = _warped(BLOCK * block, top + BLOCK * line, frame, warp, width, height)
            i, j, a, b = spot(u, v, cells, met)
            piece, i, j = met[a, b, 0, 0], i + met[a, b, 0, 1], j + met[a, b, 0, 2]
            to_x, to_y, _ = origin(piece, i, j, cells, numbering, table)
            dx, dy = shift_at(u + to_x, v + to_y, shifts, columns, rows)
            u, v = u + to_x + dx, v + to_y + dy
            is_plain = not met[a, b, 1, 3] and depth_in(x, y, kept) < -2 * BLOCK and _slack(u, v, columns, rows) >= 0
            corners[lower, block, 0], corners[lower, block, 1] = u, v
            corners[lower, block, 2] = (i * 2.0**20 + j) * 256 + piece if is_plain else np.nan
        for row in range(BLOCK * (line - 1), min(BLOCK * line, len(canvas)) if line else -BLOCK):
            t = row % BLOCK / BLOCK
            for block in range(np.uint64(corners.shape[1] - 1)):
                after, start = block + np.uint64(1), BLOCK * int(np.int64(block))
                is_plain = corners[0, block, 2] == corners[1, block, 2] == corners[0, after, 2] == corners[1, after, 2]
                left_x = corners[upper, block, 0] + t * (corners[lower, block, 0] - corners[upper, block, 0])
                left_y = corners[upper, block, 1] + t * (corners[lower, block, 1] - corners[upper, block, 1])
                span_x = corners[upper, after, 0] + t * (corners[lower, after, 0] - corners[upper, after, 0]) - left_x
                span_y = corners[upper, after, 1] + t * (corners[lower, after, 1] - corners[upper, after, 1]) - left_y
                for column in range(start, min(start + BLOCK, width)):
                    if is_plain:
                        x, y = (
                            left_x + span_x * ((column - start) / BLOCK),
                            left_y + span_y * ((column - start) / BLOCK),
                        )
                        if is_flat[np.uint64(int(y)), np.uint64(int(x))]:
                            canvas[np.uint64(row), np.uint64(column)] = levels[np.uint64(int(y)), np.uint64(int(x))]
                            continue
                        reads[0, 0], reads[0, 1], reads[0, 2], used = x, y, 1.0, 1
                    else:
                        # Where each piece that meets here is read, and its share. Those that show the drawing are one.
                        # As a helper, this would count references to its arrays at each pixel.
                        x, y, u, v = _warped(column, top + row, frame, warp, width, height)
                        i, j, a, b = spot(u, v, cells, met)
                        depth, own, used, taps = depth_in(x, y, kept), 0.0, 0, 0
                        inside = min(max((depth + 0.99) / (feather + 0.01), 0.0), 1.0) if depth > -0.5 else 0.0
                        for n in range(_MOST_MET):
                            taps += met[a, b, n, 3]
                        for n in range(_MOST_MET):
                            if not met[a, b, n, 3]:
                                break
                            piece, cell_i, cell_j = met[a, b, n, 0], i + met[a, b, n, 1], j + met[a, b, n, 2]
                            to_x, to_y, keeps = origin(piece, cell_i, cell_j, cells, numbering, table)
                            share, shown = met[a, b, n, 3] / taps, inside if keeps else 0.0
                            own, to_x, to_y = own + share * shown, u + to_x, v + to_y
                            if shown < 1:
                                dx, dy = shift_at(to_x, to_y, shifts, columns, rows)
                                slack = _slack(to_x + dx, to_y + dy, columns, rows)
                                if slack < 0:
                                    to_x, to_y = _elsewhere(to_x, to_y, slack, cells, columns, rows)
                                    dx, dy = shift_at(to_x, to_y, shifts, columns, rows)
                                reads[used, 0], reads[used, 1] = to_x + dx, to_y + dy
                                reads[used, 2], used = share * (1 - shown), used + 1
                        if own > 0:
                            reads[used, 0], reads[used, 1], reads[used, 2], used = x, y, own, used + 1
                        own_pixels += own > 0.5
                        is_alike, level = True, levels[0, 0]
                        for n in range(used):
                            at = footprint(picture, reads[n, 1], reads[n, 0], False)
                            is_alike &= is_flat[at[0], at[2]] and (n == 0 or levels[at[0], at[2]] == level)
                            level = levels[at[0], at[2]]
                        if is_alike:
                            canvas[row, column] = level
                            continue
                        if used > 1:
                            _bring_together(soft, across, down, reads, used, mean)
                    canvas[np.uint64(row), np.uint64(column)] = _mixed(picture, reads, used, total)
                    for c in range(further.shape[2]):
                        further[row, column, c] = total[4 + c]
    return own_pixels
