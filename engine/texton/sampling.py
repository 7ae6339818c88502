"""Poisson-disk points on a canvas that wraps."""

import math

import numpy as np

from ..base.arrays import Array
from ..base.jit import kernel


def poisson_disk(allowed: Array, spacing: float, generator: np.random.Generator) -> Array:
    """Allowed pixels as (x, y), in random order, no two nearer than `spacing` and with little room for more."""
    stride = max(int(spacing / 3), 1)
    rows, columns = np.nonzero(allowed[::stride, ::stride])
    darts = np.stack([columns, rows], axis=1)[generator.permutation(len(rows))].astype(np.int32) * np.int32(stride)
    if stride > 1:
        darts = np.minimum(
            darts + generator.integers(0, stride, darts.shape, np.int32), np.array(allowed.shape[::-1], np.int32) - 1
        )
    return darts[spaced(darts, spacing, allowed.copy())].astype(np.int64)


def spaced(points: Array, spacing: float, free: Array) -> Array:
    """Which points, taken in turn, find their pixel `free`. Each of those clears the disc round it."""
    kept = np.zeros(len(points), bool)
    _throw(np.ascontiguousarray(points, np.int32), float(spacing), free, kept)
    return kept


@kernel("i4[2d], f8, b1[2d], b1[1d]")
def _throw(darts: Array, spacing: float, free: Array, kept: Array) -> None:
    height, width, reach = free.shape[0], free.shape[1], int(spacing)
    for dart in range(len(darts)):
        x, y = darts[dart, 0], darts[dart, 1]
        if free[y, x]:
            kept[dart] = True
            for dy in range(-reach, reach + 1):
                half = math.ceil(math.sqrt(spacing * spacing - dy * dy)) - 1
                row, first, count = np.uint64((y + dy) % height), (x - half) % width, min(2 * half + 1, width)
                for column in range(np.uint64(first), np.uint64(max(min(first + count, width), 0))):
                    free[row, column] = False
                for wrapped in range(first + count - width):
                    free[row, wrapped] = False
