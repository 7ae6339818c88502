"""Reading a picture between its pixels: bilinear and Catmull-Rom. Pixel centres are at whole numbers."""

from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.jit import inline, kernel

# The rows and the columns of the four pixels round a point, and how far down and across it lies between them.
Footprint = tuple[int, int, int, int, float, float]


def interpolated(picture: Array, rows: Array, columns: Array, wrap: bool = False, is_sharp: bool = False) -> Array:
    """Bilinear, or bicubic if `is_sharp`. Beyond its edges the picture wraps or keeps its last value."""
    values = np.empty((rows.size, picture.shape[2]), np.float32)
    ys, xs = (np.require(places, float, ("C", "W")).ravel() for places in (rows, columns))
    _interpolate(as_pixels(picture), ys, xs, wrap, is_sharp, values)
    return values.reshape(*rows.shape, picture.shape[2])


def sampled(grid: Array, points: Array, size: Array) -> Array:
    """From a grid of any fineness that covers a picture of this size. Points are x and y in the picture's pixels."""
    rows, columns = ((points[..., 1 - axis] + 0.5) * grid.shape[axis] / size[1 - axis] - 0.5 for axis in (0, 1))
    return interpolated(grid, rows, columns)


def resampled(picture: Array, height: int, width: int) -> Array:
    """The same view with other pixels. It does not filter, so it suits smooth pictures."""
    return sampled(picture, grid_of((height, width)), np.array([width, height]))


def grid_of(shape: tuple[int, ...]) -> Array:
    """Each pixel's x and y."""
    return np.stack(np.meshgrid(np.arange(float(shape[1])), np.arange(float(shape[0]))), axis=-1)


def as_pixels(picture: Array) -> Array:
    """As kernels take it."""
    return np.require(picture, np.float32, ("C", "W"))


@inline
def footprint(picture: Array, y: float, x: float, wrap: bool) -> Footprint:
    height, width = picture.shape[0], picture.shape[1]
    if wrap:
        y, x = y - height * np.floor(y / height), x - width * np.floor(x / width)
    y, x = y if y > 0 else 0.0, x if x > 0 else 0.0
    top, left = int(min(y, height - 1.0)), int(min(x, width - 1.0))
    bottom = top + 1 if top + 1 < height else 0 if wrap else top
    right = left + 1 if left + 1 < width else 0 if wrap else left
    return top, bottom, left, right, min(y - top, 1.0), min(x - left, 1.0)


@inline
def _unsigned(at: Footprint) -> Any:
    """Such indices are not tested for counting from the end."""
    return np.uint64(at[0]), np.uint64(at[1]), np.uint64(at[2]), np.uint64(at[3]), at[4], at[5]


@inline
def bilinear(picture: Array, at: Footprint, channel: int) -> float:
    top, bottom, left, right, down, across = _unsigned(at)
    upper = picture[top, left, channel] + (picture[top, right, channel] - picture[top, left, channel]) * across
    lower = picture[bottom, left, channel] + (picture[bottom, right, channel] - picture[bottom, left, channel]) * across
    return float(upper + (lower - upper) * down)


@inline
def _cubic_weights(t: float) -> tuple[float, float, float, float]:
    return ((2 - t) * t - 1) * t / 2, ((3 * t - 5) * t * t + 2) / 2, ((4 - 3 * t) * t + 1) * t / 2, (t - 1) * t * t / 2


@inline
def bicubic(picture: Array, at: Footprint, channel: int) -> float:
    """Catmull-Rom, which blurs less than `bilinear`. It does not wrap."""
    top, bottom, left, right, down, across = _unsigned(at)
    rows = np.uint64(max(at[0] - 1, 0)), top, bottom, np.uint64(min(at[0] + 2, picture.shape[0] - 1))
    before, after = np.uint64(max(at[2] - 1, 0)), np.uint64(min(at[2] + 2, picture.shape[1] - 1))
    by_row, by_column, value = _cubic_weights(down), _cubic_weights(across), 0.0
    for n in range(4):
        row = rows[n]
        inner = by_column[1] * picture[row, left, channel] + by_column[2] * picture[row, right, channel]
        value += by_row[n] * (
            inner + by_column[0] * picture[row, before, channel] + by_column[3] * picture[row, after, channel]
        )
    return value


@kernel("f4[3d], f8[1d], f8[1d], b1, b1, f4[2d]")
def _interpolate(picture: Array, rows: Array, columns: Array, wrap: bool, is_sharp: bool, values: Array) -> None:
    for i in range(len(rows)):
        at = footprint(picture, rows[i], columns[i], wrap)
        for channel in range(picture.shape[2]):
            values[i, channel] = bicubic(picture, at, channel) if is_sharp else bilinear(picture, at, channel)
