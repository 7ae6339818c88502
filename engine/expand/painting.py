"""Paints the canvas from the chosen pieces. Each pixel is read from the drawing once, so edges stay crisp."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter

from ..base.arrays import Array
from ..base.jit import inline, kernel
from ..image.sampling import Footprint, bicubic, bilinear, footprint
from .exemplar import Exemplar
from .patch_selection import Choice
from .pieces import Partition, joins_of

# Across a join, one piece turns into the next over this radius, as a share of the period.
_FEATHER, _TAPS = 0.055, 14


@dataclass(frozen=True)
class Plan:
    """The canvas's pixel (x, y) is the place `frame @ (x, y, 1)` in the drawing's pixels."""

    exemplar: Exemplar
    partition: Partition
    choice: Choice
    frame: Array
    size: tuple[int, int]

    def sources(self, places: Array) -> Array:
        """For places in the straightened pattern: where each is taken from, its ink, and 1 if it is the drawing's."""
        found = np.empty((len(places), 4))
        _trace(
            places,
            self._cells(),
            self.partition.owners,
            self.partition.ink,
            self.choice.numbering,
            self.choice.table,
            found,
        )
        return found

    def paint(self, warp: Array, source: Array, canvas: Array, top: int) -> int:
        """Fills rows from `top` on, and counts those pixels that are the drawing's own.

        `warp` is a grid over the canvas that wraps: the step from each pixel's place to the straightened pattern.
        `source` is the exemplar's picture, with any further channels.
        """
        feather, turns = self._feather, np.arange(_TAPS) * np.pi * (3 - np.sqrt(5))
        taps = feather * np.sqrt((np.arange(_TAPS) + 0.5) / _TAPS) * np.array([np.cos(turns), np.sin(turns)])
        return _paint(
            source,
            self.partition.soft,
            self.exemplar.shifts,
            warp,
            np.ascontiguousarray(self.frame),
            self._cells(),
            self.partition.owners,
            self._near_joins,
            np.ascontiguousarray(taps.T),
            self.choice.numbering,
            self.choice.table,
            self.choice.kept,
            feather,
            self.size[1],
            top,
            canvas,
        )

    def _cells(self) -> Array:
        return np.array([self.partition.vectors, np.linalg.inv(self.partition.vectors)])

    @cached_property
    def _feather(self) -> float:
        is_stamped = self.exemplar.is_steady and len(self.choice.table) == 1
        return 0.0 if is_stamped else max(2.0, _FEATHER * self.partition.period)

    @cached_property
    def _near_joins(self) -> Array:
        feather = self._feather
        joins = joins_of(self.partition.owners) & (feather > 0)
        reach = np.ceil(feather * np.linalg.norm(self._cells()[1], axis=0) * joins.shape).astype(int)
        if np.median(np.abs(np.diff(self.partition.soft[::4], axis=1)).max(axis=2)) < 1e-4:
            # Paper with no grain needs no mixing.
            joins &= maximum_filter(self.partition.ink > 0.05, 2 * reach + 1, mode="wrap")
        return np.asarray(maximum_filter(joins, 2 * reach + 1, mode="wrap"))


@inline
def _spot(x: float, y: float, cells: Array, owners: Array) -> tuple[int, int, int, int]:
    """The cell that holds a place, and the place's row and column in the cell's rasters."""
    u, v = x * cells[1, 0, 0] + y * cells[1, 1, 0], x * cells[1, 0, 1] + y * cells[1, 1, 1]
    i, j = int(np.floor(u)), int(np.floor(v))
    rows, columns = owners.shape[0], owners.shape[1]
    return i, j, min(int((u - i) * rows), rows - 1), min(int((v - j) * columns), columns - 1)


@inline
def _origin(piece: int, i: int, j: int, cells: Array, numbering: Array, table: Array) -> tuple[float, float, bool]:
    """The step from a cell's piece to its source, and whether it shows the drawing where it can."""
    turns = j // numbering[2]
    number = (j - turns * numbering[2]) * numbering[0] + (i - turns * numbering[1]) % numbering[0]
    u, v = table[number, piece, 0] - i, table[number, piece, 1] - j
    return u * cells[0, 0, 0] + v * cells[0, 1, 0], u * cells[0, 0, 1] + v * cells[0, 1, 1], table[number, piece, 2] > 0


@kernel("f8[2d], f8[3d], i8[3d], f4[2d], i8[1d], i8[3d], f8[2d]")
def _trace(
    places: Array, cells: Array, owners: Array, ink: Array, numbering: Array, table: Array, found: Array
) -> None:
    for n in range(len(places)):
        i, j, a, b = _spot(places[n, 0], places[n, 1], cells, owners)
        dx, dy, keeps = _origin(owners[a, b, 0], i + owners[a, b, 1], j + owners[a, b, 2], cells, numbering, table)
        found[n, 0], found[n, 1], found[n, 2], found[n, 3] = places[n, 0] + dx, places[n, 1] + dy, ink[a, b], keeps


@inline
def _as_drawn(x: float, y: float, picture: Array, shifts: Array) -> tuple[float, float]:
    down, across = shifts.shape[0] / picture.shape[0], shifts.shape[1] / picture.shape[1]
    at = footprint(shifts, (y + 0.5) * down - 0.5, (x + 0.5) * across - 0.5, False)
    return x + bilinear(shifts, at, 0), y + bilinear(shifts, at, 1)


@kernel("f8, f8, f4[3d], f4[3d], f8[3d]")
def _elsewhere(x: float, y: float, picture: Array, shifts: Array, cells: Array) -> tuple[float, float]:
    """The blank rim of a piece may lie off the drawing, and is then read from another cell."""
    right, bottom = picture.shape[1] - 1, picture.shape[0] - 1
    u, v = _as_drawn(x, y, picture, shifts)
    best = min(min(u, right - u), min(v, bottom - v))
    for near in range(25):
        i, j = near % 5 - 2, near // 5 - 2
        dx, dy = i * cells[0, 0, 0] + j * cells[0, 1, 0], i * cells[0, 0, 1] + j * cells[0, 1, 1]
        slack = min(min(x + dx, right - x - dx), min(y + dy, bottom - y - dy))
        if slack > best and near != 12:
            best = slack
            u, v = _as_drawn(x + dx, y + dy, picture, shifts)
    return u, v


@inline
def _colour(picture: Array, at: Footprint, c: int) -> float:
    """Bicubic, but never beyond the four nearest pixels' range: an edge gets no halo, and a flat colour stays exact."""
    top, bottom, left, right = np.uint64(at[0]), np.uint64(at[1]), np.uint64(at[2]), np.uint64(at[3])
    nearest = picture[top, left, c], picture[top, right, c], picture[bottom, left, c], picture[bottom, right, c]
    low = min(min(nearest[0], nearest[1]), min(nearest[2], nearest[3]))
    high = max(max(nearest[0], nearest[1]), max(nearest[2], nearest[3]))
    return float(min(max(bicubic(picture, at, c), low), high) if high > low else low)


@inline
def _soft_at(soft: Array, x: float, y: float, c: int) -> tuple[float, float, float]:
    """One channel's value and slopes."""
    x, y = min(max(x, 0.0), soft.shape[1] - 1.001), min(max(y, 0.0), soft.shape[0] - 1.001)
    left, top = int(x), int(y)
    a, b, d, e = soft[top, left, c], soft[top, left + 1, c], soft[top + 1, left, c], soft[top + 1, left + 1, c]
    upper, lower = a + (b - a) * (x - left), d + (e - d) * (x - left)
    return upper + (lower - upper) * (y - top), b - a + (e - d - b + a) * (y - top), lower - upper


@kernel("f4[3d], f8, f8, f8[2d], i8")
def _bring_together(soft: Array, across: float, down: float, reads: Array, count: int) -> None:
    """Moves each read across its edge until it agrees with the blurred mean of them all, so that two strokes of
    different widths taper into each other. A plain mix would show both edges faintly.

    Columns 0 to 2 of `reads` are x, y and the share. The last row is for the mean.
    """
    mean, total = reads[-1], 0.0
    for c in range(4):
        mean[c] = 0.0
        for n in range(count):
            mean[c] += (
                reads[n, 2] * _soft_at(soft, (reads[n, 0] + 0.5) / across - 0.5, (reads[n, 1] + 0.5) / down - 0.5, c)[0]
            )
    for n in range(count):
        for _ in range(3):
            pull_x, pull_y, stiffness = 0.0, 0.0, 1e-4
            for c in range(4):
                value, slope_x, slope_y = _soft_at(
                    soft, (reads[n, 0] + 0.5) / across - 0.5, (reads[n, 1] + 0.5) / down - 0.5, c
                )
                pull_x, pull_y = pull_x + slope_x * (mean[c] - value), pull_y + slope_y * (mean[c] - value)
                stiffness += slope_x * slope_x + slope_y * slope_y
            length = np.sqrt(pull_x * pull_x + pull_y * pull_y)
            step = 1 / max(stiffness, length)
            reads[n, 0], reads[n, 1] = reads[n, 0] + across * step * pull_x, reads[n, 1] + down * step * pull_y
            if length * step < 0.05:
                break
        # What still differs cannot be mixed unseen, so the greater share takes more.
        reads[n, 2] = reads[n, 2] ** 3
        total += reads[n, 2]
    for n in range(count):
        reads[n, 2] /= total


@kernel(
    "f4[3d], f4[3d], f4[3d], f4[3d], f8[2d], f8[3d], i8[3d], b1[2d], f8[2d], i8[1d], i8[3d], f8[1d], f8, i8, i8, f4[3d]"
)
def _paint(
    picture: Array,
    soft: Array,
    shifts: Array,
    warp: Array,
    frame: Array,
    cells: Array,
    owners: Array,
    near_joins: Array,
    taps: Array,
    numbering: Array,
    table: Array,
    kept: Array,
    feather: float,
    height: int,
    top: int,
    canvas: Array,
) -> int:
    total, met, own_pixels = np.zeros(picture.shape[2]), np.empty((len(taps), 4), np.int64), 0
    reads = np.empty((len(taps) + 2, 4))
    last, origin = (-1, 0, 0), (0.0, 0.0, False)
    rows, columns, width = warp.shape[0], warp.shape[1], canvas.shape[1]
    for row in range(len(canvas)):
        v = (top + row) * rows / height
        upper, lower = int(v), (int(v) + 1) % rows
        for column in range(width):
            x = frame[0, 0] * column + frame[0, 1] * (top + row) + frame[0, 2]
            y = frame[1, 0] * column + frame[1, 1] * (top + row) + frame[1, 2]
            u = column * (columns / width)
            left = int(u)
            at = upper, lower, left, left + 1 if left + 1 < columns else 0, v - upper, u - left
            dx, dy = bilinear(warp, at, 0), bilinear(warp, at, 1)
            depth = min(min(x - kept[0], kept[2] - x), min(y - kept[1], kept[3] - y))
            inside = min(max((depth + 0.99) / (feather + 0.01), 0.0), 1.0) if depth > -0.5 else 0.0
            # The pieces that meet here, each with the number of taps that fell on it.
            i, j, a, b = _spot(x + dx, y + dy, cells, owners)
            tried, count = len(taps) if near_joins[a, b] else 1, 0
            for tap in range(tried):
                if tried > 1:
                    i, j, a, b = _spot(x + dx + taps[tap, 0], y + dy + taps[tap, 1], cells, owners)
                piece, i, j, n = owners[a, b, 0], i + owners[a, b, 1], j + owners[a, b, 2], 0
                while n < count and (met[n, 0] != piece or met[n, 1] != i or met[n, 2] != j):
                    n += 1
                if n == count:
                    met[n, 0], met[n, 1], met[n, 2], met[n, 3], count = piece, i, j, 0, count + 1
                met[n, 3] += 1
            # Where each is read, and its share. Those that show the drawing are one.
            own, used = 0.0, 0
            for n in range(count):
                if (met[n, 0], met[n, 1], met[n, 2]) != last:
                    last = met[n, 0], met[n, 1], met[n, 2]
                    origin = _origin(met[n, 0], met[n, 1], met[n, 2], cells, numbering, table)
                to_x, to_y, keeps = origin
                share, shown = met[n, 3] / tried, inside if keeps else 0.0
                own += share * shown
                if shown < 1:
                    from_x, from_y = _as_drawn(x + dx + to_x, y + dy + to_y, picture, shifts)
                    if not (0 <= from_x <= picture.shape[1] - 1 and 0 <= from_y <= picture.shape[0] - 1):
                        from_x, from_y = _elsewhere(x + dx + to_x, y + dy + to_y, picture, shifts, cells)
                    reads[used, 0], reads[used, 1], reads[used, 2], used = from_x, from_y, share * (1 - shown), used + 1
            if own > 0:
                reads[used, 0], reads[used, 1], reads[used, 2], used = x, y, own, used + 1
                own_pixels += own > 0.5
            if used > 1:
                _bring_together(soft, picture.shape[1] / soft.shape[1], picture.shape[0] / soft.shape[0], reads, used)
            for n in range(used):
                at = footprint(picture, reads[n, 1], reads[n, 0], False)
                for c in range(picture.shape[2]):
                    total[c] += reads[n, 2] * _colour(picture, at, c)
            for c in range(len(total)):
                canvas[row, column, c], total[c] = total[c], 0.0
    return own_pixels
