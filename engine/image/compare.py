"""How alike two RGB pictures are."""

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter

from ..base.arrays import Array
from .read import shrunk


def blurred(picture: Array, sigma: float) -> Array:
    return gaussian_filter(picture, (sigma, sigma, 0))


def loose_likeness(target: Array, picture: Array) -> float:
    """The share of the target's variance explained if each small patch may move a little, as a hand's lines do."""
    target, picture = (blurred(shrunk(image, 256), 0.8) for image in (target, picture))
    height, width = target.shape[:2]
    padded, least = np.pad(picture, ((2, 2), (2, 2), (0, 0)), "edge"), np.full((height, width), np.inf)
    for dy, dx in np.ndindex(5, 5):
        least = np.minimum(
            least, uniform_filter(((padded[dy : dy + height, dx : dx + width] - target) ** 2).sum(axis=2), 11)
        )
    return float(1 - least.mean() / (target.var(axis=(0, 1)).sum() + 1e-12))


class Likeness:
    """The share of a target's contrast that a picture explains, after a blur. A flat colour scores 0."""

    def __init__(self, target: Array, sigma: float = 1.0) -> None:
        self._sigma, self._target = sigma, blurred(target, sigma)
        ground = np.median(self._target[::2, ::2].reshape(-1, 3), axis=0)
        self._contrast = max(float(np.abs(self._target - ground).mean()), 1e-9)

    def __call__(self, picture: Array) -> float:
        return 1 - float(np.abs(blurred(picture, self._sigma) - self._target).mean()) / self._contrast
