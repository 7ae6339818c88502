"""Statistics that see lines, veins and flow, after Portilla and Simoncelli (2000). They need no trained weights.

Each level of a Gaussian pyramid is filtered for edges and for lines in four directions. The responses' energy,
sparseness and sign are kept, with their correlations along the line, between neighbours and between levels.
"""

import numpy as np
from scipy.ndimage import binary_erosion

from ..base.arrays import Array

# The pictures are measured at about this many pixels across.
SIDE = 256
_LEVELS, _SMALLEST_LEVEL, _BLOCK = 5, 12, 4
# Rows and columns: across a line, and along it.
_DIRECTIONS = (((0, 1), (1, 0)), ((1, 0), (0, 1)), ((1, 1), (1, -1)), ((1, -1), (1, 1)))
_LAGS = (2, 6)
# Responses below this share of the picture's contrast are not seen.
_FAINT = 0.03
# A coarse level has few samples, so its statistics are less sure.
_LEVEL_WEIGHTS = (1, 1, 0.9, 0.65, 0.4)


def grey_axis(colours: Array) -> Array:
    """The mix of channels along which these colours differ most, pointing to the light."""
    axis = np.linalg.eigh(np.cov(colours.T) + 1e-7)[1][:, -1]
    return np.asarray(axis * (np.sign(axis.sum()) or 1), np.float32)


def halved(grey: Array) -> Array:
    for _ in range(2):
        rows = grey[: len(grey) // 2 * 2]
        even, odd = rows[::2], rows[1::2]
        total = 3 * (even + odd)
        total[1:] += odd[:-1]
        total[:-1] += even[1:]
        total[0] += even[0]
        total[-1] += odd[-1]
        grey = total.T
    return np.ascontiguousarray(grey / 64)


class Structure:
    """Measures grey pictures, in units of the target's contrast, where a mask is true."""

    def __init__(self, mask: Array, levels: int = _LEVELS) -> None:
        self._masks: list[Array] = []
        share = mask.astype(np.float32)
        while len(self._masks) < levels and min(share.shape) >= _SMALLEST_LEVEL:
            inner = binary_erosion(share > 0.9, np.ones((3, 3)))
            if self._masks and inner.sum() < _SMALLEST_LEVEL**2 / 2:
                break
            self._masks.append(inner.astype(np.float32))
            share = halved(share)

    def __len__(self) -> int:
        return len(self._masks)

    def __call__(self, grey: Array) -> Array:
        """A row for each level. Two pictures that look alike differ by about 0.05 in the root mean square."""
        grey, rows, finer = grey.astype(np.float32, copy=False), [], None
        for mask, weight in zip(self._masks, _LEVEL_WEIGHTS, strict=False):
            lines, slopes = _lines(grey, mask)
            flow, finer = _flow(grey, mask, slopes, finer)
            rows.append(weight * np.array(lines + flow))
            grey = halved(grey)
        return np.array(rows)


def _lines(grey: Array, mask: Array) -> tuple[list[float], Array]:
    """With the slopes to the right and downward. Rows are laid end to end, which keeps every operation contiguous."""
    width, flat, count = grey.shape[1], grey.ravel(), float(mask.sum()) + 1e-9
    inner = slice(width + 1, len(flat) - width - 1)
    twice, weights, slopes = 2 * flat[inner], mask.ravel()[inner], np.zeros((2, len(flat)), np.float32)
    sums = []
    for n, (across, along) in enumerate(_DIRECTIONS):
        step = across[0] * width + across[1]
        after, before = (flat[inner.start + way : inner.stop + way] for way in (step, -step))
        edge, line = (after - before) * weights, (after + before - twice) * weights
        slopes[n : n + 1, inner] = edge
        size, lags = np.abs(line), [lag * (along[0] * width + along[1]) for lag in _LAGS]
        runs = [line[lag:] @ line[:-lag] for lag in lags]
        square = line * line
        moments = [line @ line, size @ weights, line @ size, square @ size, square @ line]
        sums.append([edge @ edge, np.abs(edge) @ weights, *moments, *runs])
    edges, edge_size, lines, line_size, signed, cubes, signed_cubes, *runs = np.array(sums, float).T / count
    edges, lines = edges + _FAINT**2, lines + _FAINT**2
    energies = np.log([edges, lines]) / 2
    sparseness = np.log([edge_size + 0.8 * _FAINT, line_size + 0.8 * _FAINT]) - energies
    # The third powers hear the few strong lines, such as veins, and say whether those are dark or light.
    cubes = cubes + 1.6 * _FAINT**3
    strong = [np.log(cubes) - 3 * energies[1], signed_cubes / cubes]
    grain = energies - energies.mean(axis=1, keepdims=True)
    found = np.concatenate(
        [*energies, *2 * grain, *2 * sparseness, signed / lines, *strong, *1.5 * np.array(runs) / lines]
    )
    return found.tolist(), slopes.reshape(2, *grey.shape)


def _pooled(values: Array, side: int) -> Array:
    height, width = (length // side * side for length in values.shape)
    rows = np.add.reduce([values[n:height:side, :width] for n in range(side)])
    return np.asarray(np.add.reduce([rows[:, n::side] for n in range(side)]) / side**2)


def _flow(grey: Array, mask: Array, slopes: Array, finer: Array | None) -> tuple[list[float], Array]:
    """From the structure tensor of small blocks (Bigun and Granlund, 1987). With each block's contrast."""
    right, down = slopes
    xx, yy, xy, light, seen = (_pooled(v, _BLOCK) for v in (right * right, down * down, right * down, grey, mask))
    shares = (seen > 0.5) / max((seen > 0.5).sum(), 1)
    energy, heading = xx + yy + _FAINT**2, (xx - yy) + 2j * xy
    contrast = np.sqrt(energy / np.maximum(seen, 0.5))
    heading = heading / np.sqrt(energy)
    usual = float(np.vdot(shares, contrast)) + 1e-9

    def related(first: Array, second: Array) -> float:
        first, second = (part - np.vdot(shares, part) for part in (first, second))
        spreads = np.vdot(shares, first * first) * np.vdot(shares, second * second)
        return float(np.vdot(shares, first * second) / np.sqrt(spreads + 1e-8))

    wide = heading[1:, 1:] + heading[:-1, 1:] + heading[1:, :-1] + heading[:-1, :-1]
    centred = ((grey - np.vdot(mask, grey) / (mask.sum() + 1e-9)) * mask).ravel()
    size, count = np.abs(centred), mask.sum() + 1e-9
    variance = centred @ centred / count + _FAINT**2
    found = [
        4 * np.vdot(shares, np.abs(heading)) / usual,
        np.vdot(shares[1:, 1:], np.abs(wide)) / usual,
        3 * np.log(np.vdot(shares, contrast * contrast) / usual**2 + 1e-9),
        1.5 * related(contrast, light),
        0 if finer is None else 1.5 * related(contrast, _pooled(finer, 2)[: len(light), : light.shape[1]]),
        1.5 * np.log(variance),
        3 * (centred @ size) / count / variance,
        4 * size.sum() / count / np.sqrt(variance),
    ]
    return [float(number) for number in found], contrast


def gaps(made: Array, wanted: Array) -> Array:
    """Between two measurements, on the levels that both have. Their squares sum to the mean square."""
    levels = min(len(made), len(wanted))
    return np.asarray((made[:levels] - wanted[:levels]).ravel() / np.sqrt(max(made[:levels].size, 1)))
