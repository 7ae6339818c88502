"""Contours of a sampled field, by marching squares (after Lorensen and Cline, 1987)."""

import numpy as np

from ..base.arrays import Array
from ..base.jit import kernel


def rings_of(field: Array, level: float = 0.5) -> list[Array]:
    """Where the field crosses the level; it counts as 0 beyond its border. Holes have a negative `area_of`."""
    return [ring - 1 for ring in wrapped_rings_of(np.pad(field, 1), level)]


def wrapped_rings_of(field: Array, level: float = 0.5) -> list[Array]:
    """For a field that tiles. Each ring is whole; an endless one stops a whole number of tiles from its start."""
    offset = np.ascontiguousarray(field, np.float32) - np.float32(level)
    count = sum(int(((offset > 0) != np.roll(offset > 0, 1, axis)).sum()) for axis in (0, 1))
    points, ends = np.empty((count, 2)), np.zeros(count // 2 + 1, np.int64)
    _march(offset, points, ends)
    return np.split(points, ends[ends > 0])[:-1]


def area_of(ring: Array) -> float:
    x, y = ring.T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1] + x[-1] * y[0] - x[0] * y[-1]) / 2


@kernel("f4[2d], f8[2d], i8[1d]")
def _march(field: Array, points: Array, ends: Array) -> None:
    """Walks each ring with the inside on its right. At a saddle, the mean of the four values decides."""
    height, width = field.shape
    visited = np.zeros((height, width, 4), np.bool_)
    count = rings = 0
    for row in range(height):
        for column in range(width):
            for side in range(4 if field[row, column] > 0 else 0):
                # The pixel inside, and the step from it to the pixel outside.
                x, y, dx, dy = column, row, (-1, 0, 0, 1)[side], (0, -1, 1, 0)[side]
                if field[(y + dy) % height, (x + dx) % width] > 0 or visited[y, x, side]:
                    continue
                while not visited[y % height, x % width, (3 * dx + dy + 3) // 2]:
                    visited[y % height, x % width, (3 * dx + dy + 3) // 2] = True
                    here, there = field[y % height, x % width], field[(y + dy) % height, (x + dx) % width]
                    t = here / (here - there)
                    points[count, 0], points[count, 1] = x + t * dx + 0.5, y + t * dy + 0.5
                    count += 1
                    ahead = field[(y + dx) % height, (x - dy) % width]
                    across = field[(y + dx + dy) % height, (x - dy + dx) % width]
                    if across > 0 and (ahead > 0 or (here + across) + (there + ahead) > 0):
                        x, y, dx, dy = x - dy + dx, y + dx + dy, dy, -dx
                    elif ahead > 0:
                        x, y = x - dy, y + dx
                    else:
                        dx, dy = -dy, dx
                ends[rings] = count
                rings += 1
