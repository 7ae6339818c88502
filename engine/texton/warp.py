"""Moves textons with a border that has been warped."""

from typing import Any

import numpy as np
import shapely

from ..base.arrays import Array
from ..base.errors import PliantError
from . import limits


def checked_warp(content: Any) -> Array:
    """From {"from": polygon, "to": polygon}, to one array of both."""
    try:
        polygons = np.array([content["from"], content["to"]], float)
    except (TypeError, ValueError, KeyError, IndexError, OverflowError):
        polygons = np.zeros(0)
    if polygons.ndim != 3 or polygons.shape[2] != 2 or polygons.shape[1] < 3:
        raise PliantError('a warp needs "from" and "to": two lists of the same three or more [x, y] corners')
    if polygons.shape[1] > limits.WARP_CORNERS:
        raise PliantError(f"the warp has more than the limit of {limits.WARP_CORNERS:,} corners")
    if not (np.abs(polygons) <= 100).all():
        raise PliantError("the warp's corners must be numbers within 100 of the origin; the picture is 1 wide")
    for name, corners in zip(("from", "to"), polygons, strict=True):
        if not shapely.Polygon(corners).is_valid or shapely.Polygon(corners).area < 1e-6:
            raise PliantError(f'the warp\'s "{name}" border crosses itself or encloses nothing')
    return polygons


def moved(places: Array, before: Array, after: Array) -> Array:
    """By mean value coordinates (Floater, 2003), for places inside `before`."""
    result, corners = np.empty((len(places), 2)), before @ (1, 1j)
    for start in range(0, len(places), 1024):
        # A place exactly on the border has no coordinates, so each is nudged.
        spokes = corners - (places[start : start + 1024] @ (1, 1j) + 1e-6 + 2.3e-6j)[:, None]
        halves = np.tan(np.angle(np.roll(spokes, -1, axis=1) / spokes) / 2)
        weights = (halves + np.roll(halves, 1, axis=1)) / np.abs(spokes)
        result[start : start + 1024] = weights @ after / weights.sum(axis=1, keepdims=True)
    return result
