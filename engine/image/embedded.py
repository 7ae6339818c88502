"""A small picture kept as text in a tree: a PNG file in base 64."""

import base64
import binascii
import io
from functools import lru_cache

import numpy as np
from PIL import Image

from ..base.arrays import Array
from ..base.errors import PliantError
from .palette import LUMA
from .read import decode_picture, opaque, shrunk

SIDE = 192


def as_text(picture: Array) -> str:
    file = io.BytesIO()
    Image.fromarray(np.rint(shrunk(opaque(picture), SIDE).clip(0, 1) * 255).astype(np.uint8)).save(file, "PNG")
    return base64.b64encode(file.getvalue()).decode()


def _shaded_ball() -> Array:
    y, x = np.mgrid[1.15:-1.15:96j, -1.15:1.15:96j]
    light = 0.1 + 0.85 * (0.5 * (y - x) + 0.7 * np.sqrt((1 - x * x - y * y).clip(0))).clip(0, 1) ** 2
    return np.dstack([np.where(np.hypot(x, y) < 1, light, 0.97)] * 3)


@lru_cache(maxsize=8)
def tables_of(text: str) -> tuple[list[bytes], int, int]:
    """Lightness, red, green and blue as packed doubles from the bottom row up; and the width and height."""
    try:
        picture = opaque(decode_picture(base64.b64decode(text), "its image", SIDE)) if text else _shaded_ball()
    except (binascii.Error, ValueError):
        raise PliantError("its image is not a picture file in base 64") from None
    # Interpolation needs two pixels each way.
    picture = (
        picture[::-1]
        .astype(float)
        .repeat(1 + (min(picture.shape[:2]) < 2), 0)
        .repeat(1 + (min(picture.shape[:2]) < 2), 1)
    )
    return [own.tobytes() for own in (picture @ LUMA, *np.moveaxis(picture, 2, 0))], picture.shape[1], len(picture)
