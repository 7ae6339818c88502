"""How alike two RGB pictures are."""

import numpy as np
from scipy.ndimage import gaussian_filter

from ..arrays import Array


def blurred(picture: Array, sigma: float) -> Array:
    return gaussian_filter(picture, (sigma, sigma, 0))


class Likeness:
    """The share of a target's contrast that a picture explains, after a blur: 1 is all, 0 no more than a flat colour."""

    def __init__(self, target: Array, sigma: float = 1.0) -> None:
        self._sigma, self._target = sigma, blurred(target, sigma)
        ground = np.median(self._target[::2, ::2].reshape(-1, 3), axis=0)
        self._contrast = max(float(np.abs(self._target - ground).mean()), 1e-9)

    def __call__(self, picture: Array) -> float:
        return 1 - float(np.abs(blurred(picture, self._sigma) - self._target).mean()) / self._contrast
