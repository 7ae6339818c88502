"""Pictures at the coarse size that guides the ground."""

import numpy as np
from scipy import ndimage

from ..base.arrays import Array

# The side of a cell, in pixels.
CELL = 2


def in_cells(picture: Array, side: int = CELL) -> Array:
    """The mean of each square of pixels, for a picture with channels."""
    whole = np.pad(picture, ((0, -len(picture) % side), (0, -picture.shape[1] % side), (0, 0)), "edge")
    total = np.zeros(whole[::side, ::side].shape, np.float32)
    for row, column in np.ndindex(side, side):
        total += whole[row::side, column::side]
    return total / side**2


def sparse(picture: Array) -> Array:
    """Enough of a large picture for its mean and variance."""
    step = 1 + max(picture.shape[:2]) // 512
    return picture[::step, ::step]


def channels_of(picture: Array) -> Array:
    """A row for each channel. numpy's means and variances are many times faster over these than over pixels."""
    return np.ascontiguousarray(picture.reshape(-1, picture.shape[-1]).T)


def filled_in(weighted: Array, weights: Array) -> Array:
    """`weighted` over `weights`, continued smoothly where the weights are lacking."""
    if min(weights.shape[:2]) <= 2:
        coarse = weighted.sum(axis=(0, 1)) / max(weights.sum(), 1e-12)
    else:
        smaller = in_cells(weighted, 2), in_cells(weights, 2)
        gain = 1 / np.maximum(smaller[1], 0.25)
        doubled = filled_in(smaller[0] * gain, smaller[1] * gain).repeat(2, axis=0).repeat(2, axis=1)
        coarse = ndimage.uniform_filter(doubled, (3, 3, 1))[: len(weights), : weights.shape[1]]
    trust = np.minimum(4 * weights, 1)
    return weighted / np.maximum(weights, 1e-12) * trust + coarse * (1 - trust)
