"""The pattern's colours. A compressed or shaky picture shows them only in the mean of its cells."""

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter, minimum_filter

from ..arrays import Array
from ..image.compare import blurred
from ..image.outlines import coverage
from ..image.palette import MOST_COLOURS
from .cell import Cell
from .layer import labelled

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_CHROMA_BLURS = (0.0, 0.7, 1.0, 1.4)


def with_sharp_hues(picture: Array) -> Array:
    """JPEG blurs hue and keeps brightness. Near any one edge hue follows brightness, and so can be put back."""
    luma = (picture @ _LUMA)[..., None]
    chroma = picture - luma
    detail = chroma - blurred(chroma, 2.5)
    middle = tuple(slice(max(0, side // 2 - 128), side // 2 + 128) for side in picture.shape[:2])

    def regression(luma: Array, detail: Array, sigma: float) -> tuple[Array, Array, float]:
        soft = blurred(luma, sigma)
        guide = soft - blurred(soft, 2.5)
        slope = blurred(guide * detail, 2) / (blurred(guide * guide, 2) + 1e-4)
        return soft, slope, float(np.square(detail - slope * guide).mean())

    sigma = min(_CHROMA_BLURS, key=lambda sigma: regression(luma[middle], detail[middle], sigma)[2])
    if not sigma:
        return picture
    soft, slope, _ = regression(luma, detail, sigma)
    return np.asarray(picture + slope.clip(-4, 4) * (luma - soft))


def shares_in(cell: Cell, mean: Array, colours: Array) -> Array:
    reach = round(2 * cell.fineness)
    padded = np.pad(mean, ((2 * reach,), (2 * reach,), (0,)), "wrap")
    return np.ascontiguousarray(coverage(padded, colours, reach)[2 * reach : -2 * reach, 2 * reach : -2 * reach])


def colours_in(cell: Cell, mean: Array) -> Array:
    return mean
