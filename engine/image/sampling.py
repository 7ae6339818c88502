"""Reading a picture between its pixels."""

import numpy as np

from ..base.arrays import Array
from ..base.jit import kernel


def interpolated(picture: Array, rows: Array, columns: Array, wrap: bool = False) -> Array:
    """Bilinear. Pixel centres are at whole numbers; beyond its edges the picture wraps or keeps its last value."""
    values = np.empty((rows.size, picture.shape[2]), np.float32)
    _bilinear(
        np.require(picture, np.float32, ("C", "W")),
        rows.astype(float).ravel(),
        columns.astype(float).ravel(),
        wrap,
        values,
    )
    return values.reshape(*rows.shape, -1)


@kernel("f4[3d], f8[1d], f8[1d], b1, f4[2d]")
def _bilinear(picture: Array, rows: Array, columns: Array, wrap: bool, values: Array) -> None:
    height, width = picture.shape[0], picture.shape[1]
    for i in range(len(rows)):
        y, x = rows[i], columns[i]
        if wrap:
            y, x = y - height * np.floor(y / height), x - width * np.floor(x / width)
        y, x = y if y > 0 else 0.0, x if x > 0 else 0.0
        top, left = int(min(y, height - 1.0)), int(min(x, width - 1.0))
        bottom = top + 1 if top + 1 < height else 0 if wrap else top
        right = left + 1 if left + 1 < width else 0 if wrap else left
        down, across = min(y - top, 1.0), min(x - left, 1.0)
        for c in range(picture.shape[2]):
            upper = picture[top, left, c] + (picture[top, right, c] - picture[top, left, c]) * across
            lower = picture[bottom, left, c] + (picture[bottom, right, c] - picture[bottom, left, c]) * across
            values[i, c] = upper + (lower - upper) * down
