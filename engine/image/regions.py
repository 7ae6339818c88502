"""Connected regions of a picture, numbered from 0 in the order of their first pixels."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Array

_SIDES = (np.s_[:, :-1], np.s_[:, 1:]), (np.s_[:-1], np.s_[1:])


def _joined(shape: tuple[int, ...], links: list[Array]) -> Array:
    """`links` says which pixels join their right neighbour, and which the one below."""
    index = np.arange(shape[0] * shape[1]).reshape(shape)
    first, second = (
        np.concatenate([index[side[end]][link] for side, link in zip(_SIDES, links, strict=True)]) for end in (0, 1)
    )
    graph = coo_array((np.ones(len(first), bool), (first, second)), (index.size, index.size))
    return np.asarray(connected_components(graph, directed=False)[1]).reshape(shape)


def equal_regions(values: Array) -> Array:
    return _joined(values.shape, [values[here] == values[there] for here, there in _SIDES])


def basins(heights: Array) -> Array:
    """The watershed by steepest descent: each pixel joins its lowest neighbour, and a level floor is one basin."""
    padded = np.pad(heights, 1, constant_values=np.inf)
    around = np.stack([padded[1:-1, 2:], padded[1:-1, :-2], padded[2:, 1:-1], padded[:-2, 1:-1]])
    way = np.where(around.min(axis=0) < heights, around.argmin(axis=0), -1)
    links = [
        (way[here] == 2 * axis) | (way[there] == 2 * axis + 1) | ((way[here] < 0) & (way[there] < 0))
        for axis, (here, there) in enumerate(_SIDES)
    ]
    return _joined(heights.shape, links)
