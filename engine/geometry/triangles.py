"""The nearest of many triangles, by a bounding volume hierarchy and Voronoi regions (Ericson, 2005, 5.1.5 and 6.2).

The hierarchy is one flat table, so that a tape or a texture can hold it. A node is its box, where it ends, and its
count of triangles. Those follow it; if it has none, its two children do. A triangle is a corner, two sides from that
corner, and a label for each region: its corners a, b and c, its edges ab, bc and ca, and its face.

The table's first entry, before the root, is a distance: a point that near to the last one searched for shares its
answer. It is 0 unless a caller trades exactness for speed in its own copy.
"""

import numpy as np

from ..base.arrays import Array
from ..base.jit import inline, kernel

ROOT, NODE, TRIANGLE, DEEPEST = 1, 8, 16, 40
_LEAF = 4

Triple = tuple[float, float, float]


@inline
def dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def between(points: Array, start: int, end: int) -> Triple:
    a, b = np.uint64(start), np.uint64(end)
    return points[b, 0] - points[a, 0], points[b, 1] - points[a, 1], points[b, 2] - points[a, 2]


@inline
def closest(ap: Triple, ab: Triple, ac: Triple) -> tuple[float, float, float, int]:
    """The squared distance, the shares of b and of c in the closest point, and its region. A segment has c = a."""
    d1, d2, bb, bc, cc = dot(ab, ap), dot(ac, ap), dot(ab, ab), dot(ab, ac), dot(ac, ac)
    d3, d4, d5, d6 = d1 - bb, d2 - bc, d1 - bc, d2 - cc
    of_a, of_b, of_c = d3 * d6 - d5 * d4, d5 * d2 - d1 * d6, d1 * d4 - d3 * d2
    if d1 <= 0 and d2 <= 0:
        v, w, region = 0.0, 0.0, 0
    elif d3 >= 0 and d4 <= d3:
        v, w, region = 1.0, 0.0, 1
    elif of_c <= 0 and d1 >= 0 and d3 <= 0:
        v, w, region = d1 / max(bb, 1e-300), 0.0, 3
    elif d6 >= 0 and d5 <= d6:
        v, w, region = 0.0, 1.0, 2
    elif of_b <= 0 and d2 >= 0 and d6 <= 0:
        v, w, region = 0.0, d2 / max(cc, 1e-300), 5
    elif of_a <= 0 and d4 >= d3 and d5 >= d6:
        w = (d4 - d3) / max(d4 - d3 + d5 - d6, 1e-300)
        v, region = 1 - w, 4
    else:
        scale = 1 / max(of_a + of_b + of_c, 1e-300)
        v, w, region = of_b * scale, of_c * scale, 6
    gap = ap[0] - v * ab[0] - w * ac[0], ap[1] - v * ab[1] - w * ac[1], ap[2] - v * ab[2] - w * ac[2]
    return dot(gap, gap), v, w, region


@inline
def _to_box(table: Array, node: int, x: float, y: float, z: float) -> float:
    at, one = np.uint64(node), np.uint64(1)
    dx = max(table[at] - x, x - table[at + np.uint64(3)], 0.0)
    dy = max(table[at + one] - y, y - table[at + np.uint64(4)], 0.0)
    dz = max(table[at + np.uint64(2)] - z, z - table[at + np.uint64(5)], 0.0)
    return float(dx * dx + dy * dy + dz * dz)


@inline
def _triple(table: Array, at: int) -> Triple:
    return table[np.uint64(at)], table[np.uint64(at + 1)], table[np.uint64(at + 2)]


@inline
def _to_triangle(table: Array, at: int, x: float, y: float, z: float) -> tuple[float, int]:
    a = _triple(table, at)
    found = closest((x - a[0], y - a[1], z - a[2]), _triple(table, at + 3), _triple(table, at + 6))
    return found[0], found[3]


@kernel("f8[1d], f8[1d], f8[1d], f8[1d], f8[1d]")
def find_nearest(table: Array, xs: Array, ys: Array, zs: Array, labels: Array) -> None:
    """The label of the region nearest to each point. Each search starts from the answer before."""
    pending, best = np.empty(DEEPEST, np.int64), ROOT
    while table[best + 7] == 0:
        best += NODE
    best += NODE
    last = 0
    for k in range(len(labels)):
        x, y, z = xs[k], ys[k], zs[k]
        if k and (x - xs[last]) ** 2 + (y - ys[last]) ** 2 + (z - zs[last]) ** 2 < table[0] ** 2:
            labels[k] = labels[last]
            continue
        last = k
        least, region = _to_triangle(table, best, x, y, z)
        pending[0], waiting, known = ROOT, 1, best
        while waiting:
            waiting -= 1
            node = pending[waiting]
            gap = _to_box(table, node, x, y, z)
            while gap < least and table[np.uint64(node + 7)] == 0:
                node += NODE
                other = int(table[np.uint64(node + 6)])
                gap, other_gap = _to_box(table, node, x, y, z), _to_box(table, other, x, y, z)
                if other_gap < gap:
                    node, other, gap, other_gap = other, node, other_gap, gap
                pending[waiting] = other
                waiting += other_gap < least
            if gap < least:
                for at in range(node + NODE, int(table[np.uint64(node + 6)]), TRIANGLE):
                    if at != known:
                        squared, own = _to_triangle(table, at, x, y, z)
                        if squared < least:
                            least, region, best = squared, own, at
        labels[k] = table[best + 9 + region]


@kernel("f8[3d], f8[2d], f8[2d], f8[1d]")
def _fill(corners: Array, middles: Array, rows: Array, table: Array) -> int:
    """Splits at the median, along the axis on which the middles spread most."""
    order, size = np.arange(len(rows)), ROOT
    pending = [(0, len(rows), -1)]
    while pending:
        first, last, node = pending.pop()
        if node >= 0:
            table[node + 6] = size
            continue
        widest, spread = 0, -1.0
        for axis in range(3):
            low, high, least, most = np.inf, -np.inf, np.inf, -np.inf
            for triangle in order[first:last]:
                a, b, c = corners[triangle, 0, axis], corners[triangle, 1, axis], corners[triangle, 2, axis]
                low, high = min(low, a, b, c), max(high, a, b, c)
                least, most = min(least, middles[axis, triangle]), max(most, middles[axis, triangle])
            table[size + axis], table[size + 3 + axis] = low, high
            if most - least > spread:
                widest, spread = axis, most - least
        pending.append((0, 0, size))
        table[size + 7] = last - first if last - first <= _LEAF else 0
        size += NODE
        if last - first <= _LEAF:
            for triangle in order[first:last]:
                for column in range(TRIANGLE):
                    table[size + column] = rows[triangle, column]
                size += TRIANGLE
            continue
        half, low_end, high_end, keys = (first + last) // 2, first, last - 1, middles[widest]
        while low_end < high_end:  # Hoare's selection.
            pivot, i, j = keys[order[half]], low_end, high_end
            while i <= j:
                while keys[order[i]] < pivot:
                    i += 1
                while pivot < keys[order[j]]:
                    j -= 1
                if i <= j:
                    order[i], order[j] = order[j], order[i]
                    i, j = i + 1, j - 1
            low_end, high_end = i if j < half else low_end, j if half < i else high_end
        pending.append((half, last, -1))
        pending.append((first, half, -1))
    return size


def hierarchy(corners: Array, labels: Array) -> bytes:
    """The table, as packed doubles, for one or more triangles with seven labels each."""
    corners = np.ascontiguousarray(corners, float)
    rows = np.column_stack([corners[:, 0], corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0], labels])
    table = np.zeros(ROOT + len(rows) * (TRIANGLE + NODE))
    return table[: _fill(corners, corners.mean(axis=1).T.copy(), np.ascontiguousarray(rows), table)].tobytes()


def nearest_labels(table: bytes, points: Array) -> Array:
    labels, (x, y, z) = np.empty(len(points)), np.array(points.T, float, order="C")
    find_nearest(np.frombuffer(table).copy(), x, y, z, labels)
    return labels


@kernel("f8[1d], f8[2d], i8, i8[1d]")
def count_windings(table: Array, points: Array, axis: int, windings: Array) -> None:
    """How many more faces a ray from each point, up an axis, leaves than it enters."""
    u, v = (axis + 1) % 3, (axis + 2) % 3
    for k in range(len(points)):
        # Off by a hair, so that no ray runs along an edge of a tidy model.
        x, y, z, node, total = points[k, u] + 1.3e-9, points[k, v] + 2.9e-9, points[k, axis], ROOT, 0
        while node < len(table):
            end = int(table[node + 6])
            is_over = table[node + u] <= x <= table[node + 3 + u] and table[node + v] <= y <= table[node + 3 + v]
            if not is_over or z > table[node + 3 + axis]:
                node = end
            elif table[node + 7] == 0:
                node += NODE
            else:
                for at in range(node + NODE, end, TRIANGLE):
                    px, py = x - table[at + u], y - table[at + v]
                    bx, by, cx, cy = table[at + 3 + u], table[at + 3 + v], table[at + 6 + u], table[at + 6 + v]
                    area, b, c = bx * cy - by * cx, px * cy - py * cx, bx * py - by * px
                    side = 1 if area > 0 else -1
                    if b * side >= 0 and c * side >= 0 and (b + c) * side < area * side:
                        rise = (b * table[at + 3 + axis] + c * table[at + 6 + axis]) / area
                        total += side * (table[at + axis] + rise > z)
                node = end
        windings[k] = total
