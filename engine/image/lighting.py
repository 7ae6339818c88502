"""Flat-field correction: removes uneven light from a photo of flat colours."""

import numpy as np

from ..base.arrays import Array
from .compare import blurred
from .read import shrunk
from .sampling import resampled

_DEGREE = 5
_PAIRS = 8_000
_LEAST_FALL = 0.04
# A drawing that keeps this share of its flatness at the strictest test is not lit. Relighting must gain this much.
_ALREADY_FLAT, _LEAST_GAIN = 0.9, 1.15


def evenly_lit(picture: Array) -> Array:
    """Within one flat colour, any slope in brightness is the light's. A smooth field is fitted to those slopes.

    A picture whose colours get no flatter comes back as it is.
    """
    height, width = picture.shape[:2]
    step = max(3, max(height, width) // 40)
    if min(height, width) < 4 * step or _flatness(picture, 0.002) > _ALREADY_FLAT * _flatness(picture):
        return picture
    logs = np.log(blurred(picture, 1.0) + 0.02)
    generator = np.random.default_rng(0)
    by_row, by_column = (np.polynomial.legendre.legvander(np.linspace(-1, 1, n), _DEGREE) for n in (height, width))
    coefficients = np.zeros(((_DEGREE + 1) ** 2, 3))
    # Near pairs find the light without knowing it; far pairs, once it is roughly known, measure it well.
    for reach, tolerances in (
        (step, (0.08, 0.06)),
        (3 * step, (0.1, 0.08)),
        (10 * step, (0.14, 0.1)),
        (40 * step, (0.14, 0.08)),
    ):
        here = generator.integers(0, (height, width), (_PAIRS, 2))
        there = np.abs(here + generator.integers(-reach, reach + 1, here.shape))
        there = np.abs((height - 1, width - 1) - np.abs((height - 1, width - 1) - there)).clip(
            0, (height - 1, width - 1)
        )
        rise = logs[*there.T] - logs[*here.T]
        first, second = ((by_row[r, :, None] * by_column[c, None, :]).reshape(_PAIRS, -1) for r, c in (here.T, there.T))
        slopes = second - first
        # Bright pixels show the light best, and pairs of two colours are outliers.
        trust = np.exp(logs[*here.T] + logs[*there.T]).mean(axis=1)
        for tolerance in np.repeat(tolerances, 2):
            miss = np.abs(rise - slopes @ coefficients).max(axis=1)
            weights = trust * np.clip(1 - (miss / tolerance) ** 2, 0, 1) ** 2
            weighted = slopes.T * weights
            ridge = (1e-5 * weights.sum() + 1e-9) * np.eye(len(coefficients))
            coefficients = np.linalg.solve(weighted @ slopes + ridge, weighted @ rise)
    light = np.dstack([by_row @ c.reshape(_DEGREE + 1, -1) @ by_column.T for c in coefficients.T])
    dim, bright = np.quantile(light[::4, ::4].reshape(-1, 3), (0.05, 0.95), axis=0)
    if (bright - dim).max() < _LEAST_FALL:
        return picture
    relit = (picture + 0.02) * np.exp(bright - light).astype(np.float32) - 0.02
    return np.clip(relit, 0, 1) if _flatness(relit) > _LEAST_GAIN * _flatness(picture) else picture


def _flatness(picture: Array, nearly: float = 0.05) -> float:
    """The chance that two pixels taken at random have nearly the same colour."""
    pixels = picture.reshape(-1, 3)
    first, second = pixels[np.random.default_rng(0).integers(0, len(pixels), (2, 2 * _PAIRS))]
    return float(np.exp(-((first - second) ** 2).sum(axis=1) / nearly**2).mean())


def without_gradient(picture: Array) -> Array:
    """For a surface with neither flat colours nor a repeat: divides out a cubic trend in its brightness."""
    small = np.log(shrunk(picture, 64).mean(axis=2) + 0.05)
    y, x = np.meshgrid(*(np.linspace(-1, 1, side) for side in small.shape), indexing="ij")
    terms = np.stack([x.ravel() ** i * y.ravel() ** j for i in range(4) for j in range(4 - i)], axis=1)
    trend = (terms @ np.linalg.lstsq(terms, small.ravel(), rcond=None)[0]).reshape(*small.shape, 1)
    gain = resampled(np.exp(np.median(trend) - trend), *picture.shape[:2])
    return np.asarray(np.clip((picture + 0.05) * gain - 0.05, 0, 1))
