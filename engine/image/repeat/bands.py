"""A band-pass pyramid of a photo's log colours and edges (after Burt and Adelson, 1983), in half octaves.

Light multiplies colours, so a band of their logarithms hardly sees it. Edges tell bricks of many shades to be alike.
"""

import numpy as np
from scipy.ndimage import gaussian_gradient_magnitude

from ...base.arrays import Array
from ...base.jit import inline, kernel
from ..compare import blurred
from ..read import shrunk
from ..sampling import as_pixels, resampled

CHANNELS = 4
# Added before the logarithm, which would otherwise magnify the noise in black.
_FLOOR = 0.1
# Brightness, blue against red, and green against both.
_OPPONENTS = np.array([(0.33, 0.45, 0.22), (0.6, 0, -0.6), (-0.45, 0.9, -0.45)], np.float32).T
_EDGE_WEIGHT = 3.0
# A band is its level less the one that is this many half octaves coarser.
_BAND_WIDTH = 5
_SMALLEST_SIDE = 6


class Bands:
    """The levels lie one below another in `atlas`. A row of `table` has a level's top, height, width and two scales."""

    def __init__(self, picture: Array, mask: Array | None = None) -> None:
        self.size = np.array(picture.shape[1::-1])
        self.mask = as_pixels(np.ones(picture.shape[:2]) if mask is None else mask)
        colours = np.log(picture + _FLOOR) @ _OPPONENTS
        edges = _EDGE_WEIGHT * gaussian_gradient_magnitude(colours[..., 0], 0.9)
        levels = [blurred(np.dstack([colours, edges]), 0.7)]
        while min(levels[-1].shape[:2]) > _SMALLEST_SIDE:
            side = round(self.size.max() / 2 ** (len(levels) / 2))
            levels.append(blurred(shrunk(levels[-1], side), 0.55))
        self.levels = [
            level - resampled(levels[min(n + _BAND_WIDTH, len(levels) - 1)], *level.shape[:2])
            for n, level in enumerate(levels[: max(1, len(levels) - 2)])
        ]
        heights, widths = np.array([level.shape[:2] for level in self.levels]).T
        tops = np.cumsum(heights) - heights
        self.table = np.column_stack([tops, heights, widths, widths / self.size[0], heights / self.size[1]])
        self.atlas = np.zeros((heights.sum(), self.size[0], CHANNELS), np.float32)
        for top, level in zip(tops, self.levels, strict=True):
            self.atlas[top : top + len(level), : level.shape[1]] = level

    def at(self, places: Array, spacings: Array) -> tuple[Array, Array]:
        """At a grid of places, the bands that suit samples so many pixels apart, and the mask: 0 beyond the picture."""
        values, seen = np.empty((*spacings.shape, CHANNELS), np.float32), np.empty(spacings.shape, np.float32)
        _read_all(self.atlas, self.table, self.mask, as_pixels(places), as_pixels(spacings), values, seen)
        return values, seen


@inline
def level_for(table: Array, spacing: float) -> int:
    return int(min(max(2 * np.log2(max(spacing, 1.0)) + 0.3, 0.0), len(table) - 1.0))


@inline
def read_band(atlas: Array, table: Array, mask: Array, level: int, x: float, y: float, into: Array) -> float:
    """Returns the mask there."""
    if not (0 <= x <= mask.shape[1] - 1 and 0 <= y <= mask.shape[0] - 1 and mask[int(y + 0.5), int(x + 0.5)] > 0.5):
        for n in range(CHANNELS):
            into[n] = 0
        return 0.0
    x = min(max((x + 0.5) * table[level, 3] - 0.5, 0.0), table[level, 2] - 1.001)
    y = min(max((y + 0.5) * table[level, 4] - 0.5, 0.0), table[level, 1] - 1.001) + table[level, 0]
    left, top = int(x), int(y)
    across, down = x - left, y - top
    for n in range(CHANNELS):
        upper = atlas[top, left, n] + (atlas[top, left + 1, n] - atlas[top, left, n]) * across
        lower = atlas[top + 1, left, n] + (atlas[top + 1, left + 1, n] - atlas[top + 1, left, n]) * across
        into[n] = upper + (lower - upper) * down
    return 1.0


@kernel("f4[3d], f8[2d], f4[2d], f4[3d], f4[2d], f4[3d], f4[2d]")
def _read_all(
    atlas: Array, table: Array, mask: Array, places: Array, spacings: Array, values: Array, seen: Array
) -> None:
    one = np.empty(CHANNELS, np.float32)
    for i in range(seen.shape[0]):
        for j in range(seen.shape[1]):
            level = level_for(table, spacings[i, j])
            seen[i, j] = read_band(atlas, table, mask, level, places[i, j, 0], places[i, j, 1], one)
            for n in range(CHANNELS):
                values[i, j, n] = one[n]
