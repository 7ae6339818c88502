"""What a closed triangle mesh needs for shading: smooth fans of corners, and a UV atlas by box projection."""

import numpy as np

from ..base.arrays import Array
from ..base.jit import kernel

# The gap between charts, as a share of the atlas's side.
_GUTTER = 0.004


def twins_of(triangles: Array) -> Array:
    """For the edge that leaves each corner, the corner at which the same edge leaves the other way."""
    start, end = triangles.ravel().astype(np.int64), triangles[:, [1, 2, 0]].ravel().astype(np.int64)
    order = np.argsort(np.minimum(start, end) << 32 | np.maximum(start, end))
    twins = np.empty(len(start), np.int64)
    twins[order[::2]], twins[order[1::2]] = order[1::2], order[::2]
    return twins


def next_corners(corners: Array) -> Array:
    return np.asarray(corners + np.where(corners % 3 == 2, -2, 1))


@kernel("i8[1d], i8[1d], i8[1d]")
def _unite(first: Array, second: Array, groups: Array) -> None:
    for k in range(len(first)):
        a, b = first[k], second[k]
        while groups[a] != groups[b]:  # Rem's algorithm.
            if groups[a] < groups[b]:
                a, b = b, a
            above, groups[a] = groups[a], groups[b]
            a = above
    count = 0
    for k in range(len(groups)):
        is_root = groups[k] == k
        groups[k] = count if is_root else groups[groups[k]]
        count += is_root


def components(count: int, first: Array, second: Array) -> Array:
    """Numbers the groups that these pairs join, from 0."""
    groups = np.arange(count, dtype=np.int64)
    _unite(np.ascontiguousarray(first), np.ascontiguousarray(second), groups)
    return groups


def smoothed(values: Array, twins: Array, step: float) -> tuple[Array, Array]:
    """Averages corners' values round each vertex, but not over a larger step. Also gives where an edge has one."""
    beside = next_corners(twins)
    is_joined = ((values - values.take(beside, axis=0)) ** 2).sum(axis=1) < step * step
    fans = components(len(values), np.flatnonzero(is_joined), beside[is_joined])
    means = np.column_stack([np.bincount(fans, column) for column in values.T]) / np.bincount(fans)[:, None]
    is_split = fans != fans[beside]
    return means.take(fans, axis=0), is_split | is_split[twins]


def _shelved(sizes: Array) -> tuple[Array, float]:
    """The lower left corners of rectangles on shelves, tallest first, and the side of the square that holds them."""
    order, best = np.argsort(-sizes[:, 1], kind="stable"), (sizes, np.inf)
    rights = np.append(0, sizes[order, 0].cumsum())
    for width in np.maximum(np.sqrt(sizes.prod(axis=1).sum()) * np.array([1.03, 1.1, 1.2, 1.35]), sizes[:, 0].max()):
        places, first, bottom = np.empty_like(sizes), 0, 0.0
        while first < len(order):
            last = max(int(np.searchsorted(rights, rights[first] + width, "right")) - 1, first + 1)
            places[order[first:last], 0], places[order[first:last], 1] = rights[first:last] - rights[first], bottom
            first, bottom = last, bottom + sizes[order[first], 1]
        best = min(best, (places, float((places + sizes).max())), key=lambda packing: packing[1])
    return best


def atlas(vertices: Array, triangles: Array) -> Array:
    """UVs for each corner, in the unit square and all to one scale. A chart is a patch that faces along one axis."""
    corners, twins = vertices[triangles].astype(float), twins_of(triangles)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    axes = np.abs(normals).argmax(axis=1)
    is_back = normals[np.arange(len(axes)), axes] < 0
    sides, own = 2 * axes + is_back, np.arange(len(twins)) // 3
    is_joined = sides[own] == sides[twins // 3]
    charts = components(len(axes), own[is_joined], twins[is_joined] // 3).repeat(3)
    # Upright, and never mirrored, seen from outside.
    across = np.array([(0, 1, 0), (0, -1, 0), (-1, 0, 0), (1, 0, 0), (1, 0, 0), (-1, 0, 0)])[sides]
    upward = np.array([(0, 0, 1), (0, 0, 1), (0, 1, 0)])[axes]
    flat = np.column_stack([np.einsum("kcx,kx->kc", corners, way).ravel() for way in (across, upward)])
    order = np.argsort(charts, kind="stable")
    starts = np.flatnonzero(np.diff(charts[order], prepend=-1))
    low, high = np.minimum.reduceat(flat[order], starts), np.maximum.reduceat(flat[order], starts)
    gutter = _GUTTER * np.sqrt((high - low).prod(axis=1).sum())
    places, side = _shelved(high - low + gutter)
    return np.asarray((flat + (places - low + gutter / 2)[charts]) / side, np.float32).reshape(-1, 3, 2)
