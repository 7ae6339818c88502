"""Writing pictures."""

import io
from collections.abc import Sequence

import numpy as np
from PIL import Image

from ..base.arrays import Array
from ..base.files import FilePath, write_whole


def to_bytes(picture: Array) -> Array:
    result = np.empty(picture.shape, np.uint8)
    for row, values in zip(result, picture, strict=True):  # By rows, so that a huge render is not copied whole.
        row[:] = np.clip(values, 0, 1) * 255 + 0.5
    return result


def write_png(picture: Array, path: FilePath) -> None:
    pixels = to_bytes(picture)
    if pixels.shape[2] == 4 and pixels[..., 3].min() == 255:
        pixels = pixels[..., :3]
    content = io.BytesIO()
    Image.fromarray(pixels).save(content, "PNG")
    write_whole(path, content.getvalue())


def side_by_side(pictures: Sequence[Array], gap: int = 8) -> Array:
    """RGB pictures of one height."""
    divider = np.full((len(pictures[0]), gap, 3), 0.2, np.float32)
    return np.hstack([part for picture in pictures for part in (divider, picture)][1:])
