"""The picture being made. Its colours are multiplied by alpha, so that transparent pixels leave no fringe."""

import numpy as np

from ..base.arrays import Array
from ..jobs.progress import Progress

_PREVIEW_SIDE, _BACKDROP = 768, 0.6
_MOST_SLIDE = 3


def premultiplied(picture: Array) -> Array:
    result = np.ones((*picture.shape[:2], 4), np.float32)
    result[..., : picture.shape[2]] = picture
    result[..., :3] *= result[..., 3:]
    return result


def straight_alpha(picture: Array) -> Array:
    """In place."""
    if picture[..., 3].min() < 1:
        picture[..., :3] /= np.maximum(picture[..., 3:], 1e-4)
    return picture


def show(canvas: Array, progress: Progress) -> None:
    if progress.wants_preview():
        step = -(-max(canvas.shape[:2]) // _PREVIEW_SIDE)
        small = canvas[::step, ::step]
        progress.preview(small[..., :3] + _BACKDROP * (1 - small[..., 3:4]))


def slide_off_edges(canvas: Array) -> tuple[int, int]:
    """The x and y by which to roll a canvas that wraps, so that its border is not the sharpest edge in it.

    An edge exactly there looks like a seam wherever a texture is filtered without wrapping. This is rare.
    """
    slides = []
    for lines in (canvas.transpose(1, 0, 2), canvas):
        few = lines[:, :: max(1, lines.shape[1] // 256)]
        jumps = np.abs(few - np.roll(few, 1, axis=0)).mean(axis=(1, 2))
        is_calm = jumps <= 1.05 * np.quantile(jumps[1:], 0.99) + 1e-3
        tries = sorted(range(-_MOST_SLIDE, _MOST_SLIDE + 1), key=abs)
        slides.append(next((slide for slide in tries if is_calm[-slide]), 0))
    return slides[0], slides[1]
