"""Grows a deformed lattice outward from a seed, cell by cell (after Park, Brocklehurst, Collins and Liu, 2009).

Each new cell is predicted by a projective fit to those found nearby, and then registered against their running mean:
first by a search over shifts, then by Lucas and Kanade's affine alignment.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.jit import inline, kernel
from .bands import CHANNELS, Bands, level_for, read_band

# Samples along a side of a square cell, and how many of them the search may shift it.
_SAMPLES, _SHIFTS = 22, 5
_FARTHEST = 48
_AROUND = (0.0, 0.0), (0.3, 0.0), (-0.3, 0.0), (0.0, 0.3), (0.0, -0.3)
# Holds back the perspective that a few cells suggest.
_AFFINE_PRIOR = 0.004
# The mean cell of stripes has less than this share of its gradients' energy along them.
STRIPED = 0.015
# A cell is accepted from this correlation, and from this share of the usual one.
_LEAST_MATCH, _LEAST_SHARE = 0.4, 0.6
# The share of a cell that must be in view, and its least side in pixels.
_LEAST_SEEN, _SMALLEST_CELL = 0.45, 5.0
# How far a cell may lie from its prediction, and how much its shape may differ, as shares of the cell.
_FARTHEST_MISS, _MOST_STRAIN = 0.33, 0.4


@dataclass(frozen=True)
class Grown:
    """For each cell: its whole `steps` from the seed, its frame, its correlation, the share of it that is in view,
    and how far it lay from its prediction. `tried` counts the cells in view that were tried, and `contrast` is
    that of the mean cell. `isotropy` is the share of its gradients' energy along its plainest direction.
    """

    steps: Array
    frames: Array
    matches: Array
    seen: Array
    misses: Array
    tried: int
    contrast: float
    isotropy: float

    @property
    def is_stripes(self) -> bool:
        return self.isotropy < STRIPED

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def areas(self) -> Array:
        return np.asarray(np.abs(np.linalg.det(self.frames[:, :, :2])) * self.seen)


def grown(bands: Bands, seed: Array, most: int, reach: int = 1, rows: int = _FARTHEST) -> Grown:
    """Tries up to `most` cells, each within `reach` steps of a found one and within `rows` of the seed's row."""
    ratio = float(np.clip(np.sqrt(np.divide(*np.linalg.norm(seed[:, :2], axis=0))), 0.6, 1.7))
    template = np.zeros((round(_SAMPLES / ratio), round(_SAMPLES * ratio), CHANNELS), np.float32)
    half = min(_FARTHEST, most)
    cells = np.zeros((2 * min(half, rows) + 1, 2 * half + 1, 9))
    tried = _grow(bands.atlas, bands.table, bands.mask, np.array(seed, float, order="C"), most, reach, template, cells)
    places = np.argwhere(cells[..., 6] > 0)
    found, steps = cells[*places.T], (places - np.array(cells.shape[:2]) // 2)[:, ::-1]
    contrast = float(np.sqrt(np.square(template).mean()))
    slopes = np.stack(np.gradient(template, axis=(0, 1)))[:, 1:-1, 1:-1].reshape(2, -1)
    weak, strong = np.linalg.eigvalsh(slopes @ slopes.T)
    isotropy = float(weak / (strong + 1e-12))
    return Grown(
        steps, found[:, :6].reshape(-1, 2, 3), found[:, 6], found[:, 7], found[:, 8], tried, contrast, isotropy
    )


@kernel("f4[3d], f8[2d], f4[2d], f8[2d], i8, i8, f4[3d], f4[2d]")
def _sample(
    atlas: Array, table: Array, mask: Array, frame: Array, rows: int, columns: int, patch: Array, seen: Array
) -> None:
    """`rows` and `columns` of samples span the cell; the patch may be larger."""
    spacing = max(np.hypot(frame[0, 0], frame[1, 0]) / columns, np.hypot(frame[0, 1], frame[1, 1]) / rows)
    level, one = level_for(table, spacing), np.empty(CHANNELS, np.float32)
    for i in range(seen.shape[0]):
        for j in range(seen.shape[1]):
            u, v = (j - (seen.shape[1] - 1) / 2) / columns, (i - (seen.shape[0] - 1) / 2) / rows
            x, y = frame[0, 0] * u + frame[0, 1] * v + frame[0, 2], frame[1, 0] * u + frame[1, 1] * v + frame[1, 2]
            seen[i, j] = read_band(atlas, table, mask, level, x, y, one)
            for n in range(CHANNELS):
                patch[i, j, n] = one[n]


@inline
def _solve(matrix: Array, right: Array) -> None:
    """Gauss-Jordan in place, for a positive definite matrix and columns of right sides."""
    for k in range(len(matrix)):
        for i in range(len(matrix)):
            factor = matrix[i, k] / matrix[k, k] * (i != k)
            for j in range(len(matrix)):
                matrix[i, j] -= factor * matrix[k, j]
            for j in range(right.shape[1]):
                right[i, j] -= factor * right[k, j]
    for i in range(len(matrix)):
        for j in range(right.shape[1]):
            right[i, j] /= matrix[i, i]


@kernel("f8[3d], i8, i8, f8[2d]")
def _predict(cells: Array, row: int, column: int, frame: Array) -> None:
    """Fits a homography to the centres of the cells nearby, and more weakly to points round them."""
    top, left, origin, total = max(row - 3, 0), max(column - 3, 0), np.zeros(2), 0.0
    weights = cells[top : row + 4, left : column + 4, 6].copy()
    for i in range(weights.shape[0]):
        for j in range(weights.shape[1]):
            cell = cells[top + i, left + j]
            weights[i, j] *= cell[6] * cell[7] / ((top + i - row) ** 2 + (left + j - column) ** 2 + 0.5) ** 2.5
            total, origin[0] = total + weights[i, j], origin[0] + weights[i, j] * cell[2]
            origin[1] += weights[i, j] * cell[5]
    matrix, right, terms = np.zeros((8, 8)), np.zeros((8, 1)), np.zeros(8)
    for i in range(weights.shape[0]):
        for j in range(weights.shape[1]):
            cell = cells[top + i, left + j]
            for point in range(10 if weights[i, j] > 0 else 0):
                axis, du, dv = point % 2, _AROUND[point // 2][0], _AROUND[point // 2][1]
                u, v, weight = left + j - column + du, top + i - row + dv, weights[i, j] * (0.2 if point > 1 else 1)
                place = cell[3 * axis] * du + cell[3 * axis + 1] * dv + cell[3 * axis + 2] - origin[axis] / total
                terms.fill(0)
                terms[3 * axis], terms[3 * axis + 1], terms[3 * axis + 2] = u, v, 1
                terms[6], terms[7] = -place * u, -place * v
                for a in range(8):
                    right[a, 0] += weight * terms[a] * place
                    for b in range(8):
                        matrix[a, b] += weight * terms[a] * terms[b]
            for a in (6, 7):
                matrix[a, a] += _AFFINE_PRIOR * weights[i, j] * abs(cell[0] * cell[4] - cell[1] * cell[3])
    _solve(matrix, right)
    for axis in range(2):
        frame[axis, 2] = right[3 * axis + 2, 0] + origin[axis] / total
        for a in range(2):
            frame[axis, a] = right[3 * axis + a, 0] - right[3 * axis + 2, 0] * right[6 + a, 0]


@kernel("f4[3d], f4[2d], f4[3d], f4[2d], f8[2d]")
def _shift(template: Array, window: Array, wide: Array, seen: Array, frame: Array) -> None:
    """Moves the frame to the best shift, with a preference for small ones."""
    count, (rows, columns) = 2 * _SHIFTS + 1, window.shape
    sums = np.zeros((3, count, count), np.float32)
    planes = np.zeros((CHANNELS + 1, *seen.shape), np.float32)
    for i in range(seen.shape[0]):
        for j in range(seen.shape[1]):
            for n in range(CHANNELS):
                planes[n, i, j] = wide[i, j, n]
                planes[CHANNELS, i, j] += wide[i, j, n] ** 2
    for i in range(rows):
        for j in range(i % 2, columns, 2):
            w, t = window[i, j], template[i, j]
            a, b, c, d = w * t[0], w * t[1], w * t[2], w * t[3]
            own = a * t[0] + b * t[1] + c * t[2] + d * t[3]
            for y in range(count):
                for x in range(count):
                    p, q = i + y, j + x
                    sums[0, y, x] += (
                        a * planes[0, p, q] + b * planes[1, p, q] + c * planes[2, p, q] + d * planes[3, p, q]
                    )
                    sums[1, y, x] += w * planes[CHANNELS, p, q]
                    sums[2, y, x] += own * seen[p, q]
    best, u, v = -np.inf, 0.0, 0.0
    for y in range(count):
        for x in range(count):
            du, dv = (x - _SHIFTS) / columns, (y - _SHIFTS) / rows
            score = sums[0, y, x] / np.sqrt(sums[1, y, x] * sums[2, y, x] + 1e-12) - 3 * (du * du + dv * dv)
            if score > best:
                best, u, v = score, du, dv
    for axis in range(2):
        frame[axis, 2] += frame[axis, 0] * u + frame[axis, 1] * v


@kernel("f4[3d], f4[2d], f4[3d], f4[2d]")
def _compare(template: Array, window: Array, patch: Array, seen: Array) -> tuple[float, float]:
    """Their correlation, and the patch's contrast over the template's."""
    product, own, other = 0.0, 1e-9, 1e-9
    for i in range(seen.shape[0]):
        for j in range(seen.shape[1]):
            weight = window[i, j] * seen[i, j]
            for n in range(CHANNELS):
                product += weight * template[i, j, n] * patch[i, j, n]
                own, other = own + weight * template[i, j, n] ** 2, other + weight * patch[i, j, n] ** 2
    return product / np.sqrt(own * other), np.sqrt(other / own)


@kernel("f4[3d], f4[2d], f4[3d], f4[2d], f8, f8[2d], f8[2d]")
def _align(template: Array, window: Array, patch: Array, seen: Array, gain: float, frame: Array, moved: Array) -> float:
    """One step, damped toward where the frame began; `moved` adds the steps up. Returns the step's size."""
    (rows, columns), matrix, right, terms = seen.shape, np.zeros((6, 6)), np.zeros((6, 1)), np.ones(3)
    for i in range(1, rows - 1):
        for j in range(1, columns - 1):
            weight = window[i, j] * seen[i - 1, j - 1] * seen[i + 1, j + 1] * seen[i - 1, j + 1] * seen[i + 1, j - 1]
            xx = xy = yy = xr = yr = 0.0
            for n in range(CHANNELS):
                dx = template[i, j + 1, n] - template[i, j - 1, n] + (patch[i, j + 1, n] - patch[i, j - 1, n]) / gain
                dy = template[i + 1, j, n] - template[i - 1, j, n] + (patch[i + 1, j, n] - patch[i - 1, j, n]) / gain
                dx, dy, miss = dx * columns / 4, dy * rows / 4, template[i, j, n] - patch[i, j, n] / gain
                xx, xy, yy, xr, yr = xx + dx * dx, xy + dx * dy, yy + dy * dy, xr + dx * miss, yr + dy * miss
            terms[0], terms[1] = (j - (columns - 1) / 2) / columns, (i - (rows - 1) / 2) / rows
            for a in range(3):
                right[a, 0] += weight * xr * terms[a]
                right[a + 3, 0] += weight * yr * terms[a]
                for b in range(3):
                    both = weight * terms[a] * terms[b]
                    matrix[a, b] += both * xx
                    matrix[a, b + 3] += both * xy
                    matrix[a + 3, b] += both * xy
                    matrix[a + 3, b + 3] += both * yy
    strength = matrix[2, 2] + matrix[5, 5] + 1e-9
    for a in range(6):
        damping = strength * (0.01 if a % 3 == 2 else 0.0015)
        matrix[a, a] += damping
        right[a, 0] -= damping * moved[a // 3, a % 3]
    _solve(matrix, right)
    size = 0.0
    for axis in range(2):
        along, across = frame[axis, 0], frame[axis, 1]
        for a in range(3):
            frame[axis, a] += along * right[a, 0] + across * right[a + 3, 0]
            moved[axis, a] += right[3 * axis + a, 0]
            size = max(size, abs(right[3 * axis + a, 0]))
    return size


@kernel("f4[3d], f8[2d], f4[2d], f8[2d], i8, i8, f4[3d], f8[3d]")
def _grow(
    atlas: Array, table: Array, mask: Array, frame: Array, most: int, reach: int, template: Array, cells: Array
) -> int:
    """The best supported cell goes next. One that fails is tried again once its support has doubled."""
    rows, columns = template.shape[0], template.shape[1]
    patch, seen = np.zeros(template.shape, np.float32), np.zeros((rows, columns), np.float32)
    wide = np.zeros((rows + 2 * _SHIFTS, columns + 2 * _SHIFTS, CHANNELS), np.float32)
    wide_seen, votes, window = np.zeros(wide.shape[:2], np.float32), seen.copy(), seen.copy()
    support, failed_at = np.zeros(cells.shape[:2]), np.zeros(cells.shape[:2])
    row, column = cells.shape[0] // 2, cells.shape[1] // 2
    top, bottom, left, right = row, row, column, column
    tried, found, usual, moved = 0, 0, 0.0, np.zeros((2, 3))
    while True:
        x, y, match, gain, miss = frame[0, 2], frame[1, 2], 1.0, 1.0, 0.0
        _sample(atlas, table, mask, frame, rows, columns, patch, seen)
        area = frame[0, 0] * frame[1, 1] - frame[0, 1] * frame[1, 0]
        longest = max(np.hypot(frame[0, 0], frame[1, 0]), np.hypot(frame[0, 1], frame[1, 1]))
        is_good = seen.sum() > _LEAST_SEEN * seen.size and area > 0.6 * _SMALLEST_CELL * max(longest, _SMALLEST_CELL)
        if is_good and found:
            tried += 1
            _sample(atlas, table, mask, frame, rows, columns, wide, wide_seen)
            _shift(template, window, wide, wide_seen, frame)
            moved.fill(0)
            step = 1.0
            for turn in range(8):
                _sample(atlas, table, mask, frame, rows, columns, patch, seen)
                match, gain = _compare(template, window, patch, seen)
                if step < 0.008 or turn == 7 or match < 0.1 * min(turn, 3):
                    break
                step = _align(template, window, patch, seen, gain, frame, moved)
            miss = np.hypot(frame[0, 2] - x, frame[1, 2] - y) / np.sqrt(area)
            strain = max(abs(moved[0, 0]), abs(moved[0, 1]), abs(moved[1, 0]), abs(moved[1, 1]))
            is_good = match > max(_LEAST_MATCH, _LEAST_SHARE * usual) and 0.25 < gain < 4
            is_good = is_good and miss < _FARTHEST_MISS and strain < _MOST_STRAIN
        if is_good:
            usual += (match - usual) / found if found else 0.0
            found += 1
            for a in range(6):
                cells[row, column, a] = frame[a // 3, a % 3]
            cells[row, column, 6], cells[row, column, 7], cells[row, column, 8] = match, seen.sum() / seen.size, miss
            for i in range(rows):
                for j in range(columns):
                    vote = seen[i, j] * match**2
                    votes[i, j] += vote
                    radius = ((i + 0.5) / rows - 0.5) ** 2 + ((j + 0.5) / columns - 0.5) ** 2
                    window[i, j] = np.exp(-3 * radius) * (votes[i, j] > 0)
                    for n in range(CHANNELS):
                        template[i, j, n] += vote / (votes[i, j] + 1e-9) * (patch[i, j, n] / gain - template[i, j, n])
            for i in range(max(row - reach, 0), min(row + reach + 1, cells.shape[0])):
                for j in range(max(column - reach, 0), min(column + reach + 1, cells.shape[1])):
                    support[i, j] += match / max((i - row) ** 2 + (j - column) ** 2, 1) ** 2
                    top, bottom, left, right = min(top, i), max(bottom, i), min(left, j), max(right, j)
        failed_at[row, column] = np.inf if is_good else support[row, column]
        best = 0.0
        for i in range(top, bottom + 1):
            for j in range(left, right + 1):
                # Among equals, the one nearest to the seed.
                worth = support[i, j] / (1 + 0.2 * (abs(i - cells.shape[0] // 2) + abs(j - cells.shape[1] // 2)))
                if worth > best and support[i, j] > 2 * failed_at[i, j]:
                    best, row, column = worth, i, j
        if best == 0 or tried >= most:
            return tried
        _predict(cells, row, column, frame)
