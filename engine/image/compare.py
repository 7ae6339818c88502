"""How alike two RGB pictures are."""

import numpy as np
from scipy.ndimage import uniform_filter

from ..base.arrays import Array
from ..base.jit import kernel
from .read import shrunk
from .sampling import as_pixels


def blurred(picture: Array, sigma: float) -> Array:
    """By a Gaussian that reaches 4 sigma, mirrored at the borders. It is SciPy's, five times faster."""
    (height, width, channels), reach = picture.shape, int(4 * sigma + 0.5)
    if not (reach and picture.size):
        return picture.copy()
    weights = np.exp(-0.5 * (np.arange(reach + 1) / sigma) ** 2)
    weights = (weights / (2 * weights.sum() - 1)).astype(np.float32)
    rows = np.pad(np.arange(height), reach, "symmetric")
    columns = np.pad(np.arange(width * channels).reshape(width, -1), ((reach, reach), (0, 0)), "symmetric").ravel()
    result, line = np.empty((height, width * channels), np.float32), np.empty(len(columns), np.float32)
    _blur(as_pixels(picture).reshape(height, -1), weights, rows, columns, channels, line, result)
    return result.reshape(picture.shape)


@kernel("f4[2d], f4[1d], i8[1d], i8[1d], i8, f4[1d], f4[2d]")
def _blur(
    picture: Array, weights: Array, rows: Array, columns: Array, channels: int, line: Array, result: Array
) -> None:
    """`rows` and `columns` say where each place of the padded picture comes from."""
    reach, count = len(weights) - 1, np.uint64(picture.shape[1])
    for y in range(len(picture)):
        out, weight = result[y], weights[0]
        for x in range(count):
            out[x] = weight * picture[y, x]
        for k in range(1, reach + 1):
            above, below, weight = picture[rows[y + reach - k]], picture[rows[y + reach + k]], weights[k]
            for x in range(count):
                out[x] += weight * (above[x] + below[x])
        for x in range(len(columns)):
            line[x] = out[np.uint64(columns[x])]
        for x in range(count):
            out[x] *= weights[0]
        for k in range(1, reach + 1):
            left, right, weight = np.uint64((reach - k) * channels), np.uint64((reach + k) * channels), weights[k]
            for x in range(count):
                out[x] += weight * (line[left + x] + line[right + x])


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
        gaps = np.abs(self._target - ground)
        self._contrast, self._range = max(float(gaps.mean()), 1e-9), max(float(gaps.max()), 1e-9)

    def __call__(self, picture: Array) -> float:
        return self.with_worst_miss(picture)[0]

    def with_worst_miss(self, picture: Array) -> tuple[float, float]:
        """The second number is the largest difference in any channel of any pixel, as a share of the target's range."""
        misses = np.abs(blurred(picture, self._sigma) - self._target)
        return 1 - float(misses.mean()) / self._contrast, float(misses.max()) / self._range
