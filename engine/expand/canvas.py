"""The picture being made. Until it is bytes, its colours are multiplied by alpha, which avoids fringes."""

import numpy as np

from ..base.arrays import Array
from ..image.write import to_bytes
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


def finished(canvas: Array) -> tuple[Array, Array]:
    """RGBA as bytes with straight alpha, and the further channels."""
    return to_bytes(straight_alpha(canvas[..., :4])), canvas[..., 4:]


def show(canvas: Array, progress: Progress) -> None:
    if progress.wants_preview():
        step = -(-max(canvas.shape[:2]) // _PREVIEW_SIDE)
        small = canvas[::step, ::step]
        small = premultiplied(small / np.float32(255)) if small.dtype == np.uint8 else small
        progress.preview(small[..., :3] + _BACKDROP * (1 - small[..., 3:4]))


def slide_off_edges(canvas: Array) -> tuple[int, int]:
    """The x and y by which to roll a canvas of bytes that wraps, so that its border is not its sharpest edge.

    An edge exactly there looks like a seam wherever a texture is filtered without wrapping. This is rare.
    """
    slides = []
    pixels = canvas.view(np.uint32)[..., 0]
    for lines in (pixels.T, pixels):
        few = np.ascontiguousarray(lines[:, :: max(1, lines.shape[1] // 256)]).view(np.uint8).astype(np.int16)
        jumps = np.abs(few - np.roll(few, 1, axis=0)).mean(axis=1) / 255
        is_calm = jumps <= 1.05 * np.quantile(jumps[1:], 0.99) + 1e-3
        tries = sorted(range(-_MOST_SLIDE, _MOST_SLIDE + 1), key=abs)
        slides.append(next((slide for slide in tries if is_calm[-slide]), 0))
    return slides[0], slides[1]
