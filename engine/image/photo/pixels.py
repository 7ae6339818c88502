"""Pictures whose single pixels matter, or mislead: pixel art, and dithering."""

import numpy as np

from ...base.arrays import Array
from ..compare import blurred
from ..palette import MOST_COLOURS

_LARGEST_PIXEL_ART = 160
_MOST_INDEXED, _MOST_GREYS = 256, 32
# In a dithered picture this share of the pixels turns back at once: it differs from both neighbours, the same way.
_DITHERED = 0.15
# Colours this far apart are two shapes' and not two dots of one mix.
_EDGE = 0.09


def _colour_count(picture: Array) -> int:
    step = max(1, round(np.sqrt(picture.shape[0] * picture.shape[1] / 60_000)))
    return len(np.unique(np.rint(picture[::step, ::step] * 255).astype(np.int64) @ 256 ** np.arange(picture.shape[2])))


def is_pixel_art(picture: Array) -> bool:
    """Small, with no blends between its few colours."""
    return max(picture.shape[:2]) <= _LARGEST_PIXEL_ART and 1 < _colour_count(picture) <= MOST_COLOURS


def undithered(picture: Array) -> Array:
    """Inverse halftoning by a joint bilateral filter, guided by a blur. Other pictures come back as they are."""
    if min(picture.shape[:2]) < 16 or is_pixel_art(picture):
        return picture
    for lines in (picture[:: max(1, len(picture) // 128)], picture.swapaxes(0, 1)[:: max(1, picture.shape[1] // 128)]):
        steps = np.diff(lines, axis=1)
        if ((steps[:, 1:] * steps[:, :-1]).sum(axis=2) < 0).mean() < _DITHERED:
            return picture
    is_grey = np.ptp(picture[..., :3], axis=2).max() == 0
    if _colour_count(picture) > (_MOST_GREYS if is_grey else _MOST_INDEXED):
        return picture
    result, (height, width) = picture, picture.shape[:2]
    for guide_blur, stride in ((0.9, 1), (0.0, 2), (0.0, 3)):
        guide = blurred(result, guide_blur)
        padded, guides = (np.pad(image, ((2 * stride,), (2 * stride,), (0,)), "reflect") for image in (result, guide))
        sums, total = np.zeros_like(picture), np.zeros((height, width, 1), np.float32)
        for y, x in np.ndindex(5, 5):
            near = np.s_[y * stride : y * stride + height, x * stride : x * stride + width]
            weight = np.exp(-np.square(guides[near] - guide).sum(axis=2, keepdims=True) / _EDGE**2)
            sums, total = sums + weight * padded[near], total + weight
        result = sums / total
    return result
