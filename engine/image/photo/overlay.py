"""Draws a flat pattern back into its photo's view."""

from collections.abc import Callable

import numpy as np

from ...base.arrays import Array
from ...geometry.paths import Window
from ..compare import blurred
from ..read import shrunk
from ..sampling import interpolated
from .prepared import Prepared

_SIDE, _DRAWN_SIDE = 1280, 2048


def overlay_of(prepared: Prepared, shape: tuple[int, ...], draw: Callable[[int, int, Window], Array]) -> Array:
    """RGBA at the source's aspect. `draw` renders a window of the canvas as RGBA, in so many pixels across and down."""
    height, width = (max(1, round(side * min(1, _SIDE / max(shape[:2])))) for side in shape[:2])
    places, shown = prepared.places(height, width)
    if not shown.any():
        return np.zeros((height, width, 4), np.float32)
    rows, columns = np.divide(prepared.picture.shape[:2], prepared.tiles)
    low, high = np.quantile(places[shown > 0.5][::5], (0.0002, 0.9998), axis=0) + np.array([[-2], [2]])
    across, down = (np.linalg.norm(np.gradient(places, axis=axis), axis=2) for axis in (1, 0))
    density = min(1.5 / np.quantile(np.minimum(across, down)[shown > 0.5], 0.2), _DRAWN_SIDE / (high - low).max())
    counts = np.maximum(np.rint((high - low) * density), 1).astype(int)
    origin = np.array([prepared.tiles[1] // 2 * columns, (prepared.tiles[0] // 2 + 1) * rows])
    (left, top), (right, bottom) = (np.array([low, high]) - origin) * (1, -1) / columns
    level = draw(int(counts[0]), int(counts[1]), (left, bottom, right, top))
    level = np.dstack([level[..., :3] * level[..., 3:], level[..., 3]])
    # Mipmaps, as the far part of a photo has many repeats to a few pixels.
    depth = np.log2(np.maximum(np.sqrt(across * down) * density, 1)).clip(0, 4)
    result = np.zeros((height, width, 4), np.float32)
    for n in range(int(depth[shown > 0].max()) + 2):
        share = np.maximum(1 - np.abs(depth - n), 0) * shown
        x, y = ((places[share > 0] - low) / (high - low) * level.shape[1::-1] - 0.5).T
        result[share > 0] += share[share > 0, None] * interpolated(level, y, x)
        level = shrunk(blurred(level, 0.3), max(1, max(level.shape[:2]) // 2))
    result[..., :3] /= np.maximum(result[..., 3:], 1e-4)
    return result
