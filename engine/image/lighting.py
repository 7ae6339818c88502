"""Removes uneven light from a photo of flat colours."""

import numpy as np

from ..arrays import Array
from .compare import blurred

_DEGREE = 5
_PAIRS = 12_000
_LEAST_FALL = 0.04


def evenly_lit(picture: Array) -> Array:
    """Within one flat colour, any slope in brightness is the light's. A smooth field is fitted to those slopes.

    A picture whose colours get no flatter comes back as it is.
    """
    height, width = picture.shape[:2]
    step = max(3, max(height, width) // 40)
    if min(height, width) < 4 * step:
        return picture
    logs = np.log(blurred(picture, 1.0) + 0.02)
    generator = np.random.default_rng(0)
    rows, columns = generator.integers(0, height - step, _PAIRS), generator.integers(0, width - step, _PAIRS)
    down = np.arange(_PAIRS) % 2 * step
    ends = (rows, columns), (rows + down, columns + step - down)
    rise = logs[ends[1]] - logs[ends[0]]
    by_row, by_column = (np.polynomial.legendre.legvander(np.linspace(-1, 1, n), _DEGREE) for n in (height, width))
    first, second = ((by_row[r, :, None] * by_column[c, None, :]).reshape(_PAIRS, -1) for r, c in ends)
    slopes = second - first

    # Bright pixels show the light best; pairs that straddle an edge are outliers.
    trust = np.exp(logs[ends[0]]).mean(axis=1) ** 2
    coefficients = np.zeros((slopes.shape[1], 3))
    for tolerance in (0.06, 0.04, 0.03, 0.02):
        miss = np.abs(rise - slopes @ coefficients).max(axis=1)
        weights = trust * np.clip(1 - (miss / tolerance) ** 2, 0, 1) ** 2
        weighted = slopes.T * weights
        ridge = (1e-5 * weights.sum() + 1e-9) * np.eye(slopes.shape[1])
        coefficients = np.linalg.solve(weighted @ slopes + ridge, weighted @ rise)
    light = np.dstack([by_row @ c.reshape(_DEGREE + 1, -1) @ by_column.T for c in coefficients.T])
    dim, bright = np.quantile(light[::4, ::4].reshape(-1, 3), (0.05, 0.95), axis=0)
    if (bright - dim).max() < _LEAST_FALL:
        return picture
    relit = (picture + 0.02) * np.exp(bright - light).astype(np.float32) - 0.02
    return np.clip(relit, 0, 1) if _flatness(relit) > 1.15 * _flatness(picture) else picture


def _flatness(picture: Array) -> float:
    """The chance that two pixels taken at random have nearly the same colour."""
    pixels = picture.reshape(-1, 3)
    first, second = pixels[np.random.default_rng(0).integers(0, len(pixels), (2, 2 * _PAIRS))]
    return float(np.exp(-((first - second) ** 2).sum(axis=1) / 0.04**2).mean())
