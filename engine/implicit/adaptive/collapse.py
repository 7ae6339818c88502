"""Removes vertices by half-edge collapses, shortest edges first (Kobbelt, Campagna and Seidel, 1998).

Every wedge of the fine mesh stays attached to a triangle that passes near it, with its normal and colour there. That
bounds the error and keeps creases, corners and borders. The link condition (Dey et al., 1999) keeps the topology.
"""

import numpy as np

from ...base.arrays import Array
from ...base.jit import inline, kernel
from ...geometry.triangles import between, closest, cross, dot
from .fans import Fans, fit_to_planes

# How far interpolated normals and colours may be from the true ones.
_NORMAL_ERROR, _COLOUR_ERROR = 0.05, 0.05
# A corner's new wedge must be this like its old one: the squared difference of their attributes.
_ALIKE = 0.3
# The least cosine between a triangle's normal and its corners'. Needles count as facing less.
_FACING, _NEEDLE = 0.9, 3e-5
# An edge shorter than this share of the allowed error goes whatever its attributes.
_TINY = 0.1
# Round a vertex whose triangles fall this far short of facing well, the mesh has folded over.
_FOLDED = 0.25
# The longest edges of the first passes, as shares of the solid's size.
_PASSES = 2.0 ** np.arange(-8, -1)
_MOST_NEIGHBOURS, _LAST_PASSES = 96, 6


@inline
def _difference(attributes: Array, a: int, b: int) -> float:
    total = np.float32(0)
    for column in range(6):
        total += (attributes[np.uint64(a), column] - attributes[np.uint64(b), column]) ** 2
    return total  # type: ignore[return-value]


@inline
def _facing(vertices: Array, attributes: Array, a: int, b: int, c: int, of_a: int, of_b: int, of_c: int) -> float:
    ab, ac = between(vertices, a, b), between(vertices, a, c)
    normal, least = cross(ab, ac), np.inf
    for wedge in (np.uint64(of_a), np.uint64(of_b), np.uint64(of_c)):
        least = min(least, dot(normal, (attributes[wedge, 0], attributes[wedge, 1], attributes[wedge, 2])))
    return float(least / (np.sqrt(dot(normal, normal)) + _NEEDLE * (dot(ab, ab) + dot(ac, ac)) + 1e-300))


@inline
def _sag(vertices: Array, attributes: Array, a: int, b: int, of_a: int, of_b: int) -> float:
    """How far an arc with these normals at its ends lies from its chord."""
    way, first, second = between(vertices, a, b), np.uint64(of_a), np.uint64(of_b)
    start = dot(way, (attributes[first, 0], attributes[first, 1], attributes[first, 2]))
    end = dot(way, (attributes[second, 0], attributes[second, 1], attributes[second, 2]))
    return (abs(start) + abs(end)) / 8


@inline
def _shown_as_it_is(attributes: Array, point: int, a: int, b: int, c: int, s: float, t: float) -> bool:
    """Whether a triangle's wedges, mixed in these shares, give the normal and the colour of the wedge `point`."""
    of_a, of_b, of_c, own = np.uint64(a), np.uint64(b), np.uint64(c), np.uint64(point)
    along = squared = colour = 0.0
    for column in range(6):
        mixed = (1 - s - t) * attributes[of_a, column] + s * attributes[of_b, column] + t * attributes[of_c, column]
        along += mixed * attributes[own, column] if column < 3 else 0.0
        squared += mixed * mixed if column < 3 else 0.0
        colour += (mixed - attributes[own, column]) ** 2 if column >= 3 else 0.0
    return along * abs(along) >= (1 - _NORMAL_ERROR**2) * squared and colour < _COLOUR_ERROR**2


@inline
def _after(corner: int) -> int:
    return corner + (1 if np.uint32(corner) % np.uint32(3) < 2 else -2)


@inline
def _folding(vertices: Array, attributes: Array, star: Array, k: int, hub: int, wedge: int) -> float:
    """How far the star's triangle k, with this vertex and wedge at its hub, falls short of facing well."""
    return max(_FACING - _facing(vertices, attributes, hub, star[k, 1], star[k, 2], wedge, star[k, 3], star[k, 4]), 0.0)


@kernel("f8[2d], i4[1d], i4[1d], i4[1d], f4[2d], i4[1d], f8, f8[1d], b1")
def _collapse(
    vertices: Array,
    ends: Array,
    wedges: Array,
    vertex_of: Array,
    attributes: Array,
    labels: Array,
    allowed: float,
    limits: Array,
    repairs: bool,
) -> None:
    """`ends` and `wedges` have each corner's vertex and wedge. The corners of a removed triangle end at -1.

    Each pass takes edges up to its squared length in `limits`. Folds go first, whatever their length, and a collapse
    that unfolds triangles need not keep normals and colours.
    """
    first_corner, next_corner = np.full(len(vertices), -1, np.int32), np.empty(len(ends), np.int32)
    first_point, next_point = np.full(len(ends) // 3, -1, np.int32), np.full(len(labels), -2, np.int32)
    for corner in range(len(ends)):
        next_corner[corner], first_corner[ends[corner]] = first_corner[ends[corner]], corner
        if next_point[wedges[corner]] == -2:
            next_point[wedges[corner]], first_point[corner // 3] = first_point[corner // 3], wedges[corner]
    # For each triangle round a vertex: its corner there, its other two vertices, their wedges, and its new wedge.
    star, lengths = np.empty((_MOST_NEIGHBOURS, 6), np.int32), np.empty(_MOST_NEIGHBOURS)
    stamps, moves = np.full(len(vertices), -1, np.int64), np.empty((len(labels), 2), np.int32)
    # A vertex waits until edges of this squared length have their turn, or its neighbours change.
    waits, tried, visit = np.zeros(len(vertices)), np.zeros(len(vertices)), 0
    is_doubted = np.zeros(len(vertices), np.bool_)
    for k in range(0, len(ends) * repairs, 3):
        a, b, c = ends[k], ends[k + 1], ends[k + 2]
        if _facing(vertices, attributes, a, b, c, wedges[k], wedges[k + 1], wedges[k + 2]) < _FACING:
            is_doubted[a] = is_doubted[b] = is_doubted[c] = True
    for limit in limits:
        for u in range(len(vertices)):
            if waits[u] > limit or first_corner[u] < 0:
                continue
            count, corner, before, visit = 0, first_corner[u], -1, visit + 1
            while corner >= 0 and count < _MOST_NEIGHBOURS:
                if ends[corner] >= 0:
                    b = _after(corner)
                    c = _after(b)
                    star[count, 0], star[count, 1], star[count, 2] = corner, ends[b], ends[c]
                    star[count, 3], star[count, 4], stamps[ends[b]] = wedges[b], wedges[c], visit
                    way = between(vertices, u, ends[b])
                    lengths[count], before = dot(way, way), corner
                    count += 1
                elif before < 0:
                    first_corner[u] = next_corner[corner]
                else:
                    next_corner[before] = next_corner[corner]
                corner = next_corner[corner]
            waits[u], folded = np.inf, 0.0
            for k in range(count if is_doubted[u] else 0):
                folded += _folding(vertices, attributes, star, k, u, wedges[star[k, 0]])
            is_repair, is_doubted[u] = folded > _FOLDED, folded > 0
            tried[u] = 0.0 if is_repair else tried[u]
            for _ in range(count if corner < 0 else 0):
                left = -1
                for k in range(count):
                    left = k if lengths[k] >= tried[u] and (left < 0 or lengths[k] < lengths[left]) else left
                if left < 0:
                    break
                length = lengths[left]
                if length > limit and not is_repair:
                    waits[u] = length
                    break
                v, right, lengths[left], tried[u] = star[left, 1], 0, -1.0, length * (1 + 1e-9)
                while star[right, 2] != v:
                    right += 1
                is_tiny = length <= (_TINY * allowed) ** 2
                on_left, on_right, is_good, folding = star[left, 3], star[right, 4], True, 0.0
                for k in range(count):
                    if k in (left, right):
                        continue
                    old = wedges[star[k, 0]]
                    to_left = _difference(attributes, old, on_left) + (labels[old] != labels[on_left])
                    to_right = to_left
                    if on_left != on_right:
                        to_right = _difference(attributes, old, on_right) + (labels[old] != labels[on_right])
                    star[k, 5] = on_left if to_left <= to_right else on_right
                    if min(to_left, to_right) > (1e-3 if is_tiny else _ALIKE):
                        star[k, 5], is_good = old, is_tiny or is_repair
                    if is_good and not is_tiny:
                        sag = _sag(vertices, attributes, v, star[k, 1], star[k, 5], star[k, 3])
                        is_good = sag < allowed or sag <= _sag(vertices, attributes, u, star[k, 1], old, star[k, 3])
                    if not is_good:
                        break
                for k in range(count if is_good and not is_tiny else 0):
                    if k not in (left, right) and folding <= folded:
                        folding += _folding(vertices, attributes, star, k, v, star[k, 5])
                if not is_good or folding > folded * (0.9 if is_repair else 1.0):
                    continue

                shared, neighbours, corner = 0, 0, first_corner[v]
                while corner >= 0:
                    if ends[corner] >= 0:
                        shared, neighbours = shared + (stamps[ends[_after(corner)]] == visit), neighbours + 1
                    corner = next_corner[corner]
                if shared != 2 or not 6 < count + neighbours <= _MOST_NEIGHBOURS:
                    continue

                moved = 0
                for k in range(0 if is_tiny else count):
                    point, home = first_point[star[k, 0] // 3], k
                    while point >= 0 and is_good:
                        is_near, is_shown, way = False, False, between(vertices, v, vertex_of[point])
                        for _ in range(count):
                            if home != left and home != right and (is_repair or labels[star[home, 5]] == labels[point]):
                                ab, ac = between(vertices, v, star[home, 1]), between(vertices, v, star[home, 2])
                                gap, s, t, _ = closest(way, ab, ac)
                                if gap <= allowed * allowed:
                                    a, b, c = star[home, 5], star[home, 3], star[home, 4]
                                    is_near, is_shown = True, _shown_as_it_is(attributes, point, a, b, c, s, t)
                            if is_shown:
                                break
                            home = home + 1 if home + 1 < count else 0
                        corner = first_corner[v] if is_repair else -1
                        while corner >= 0 and not is_near:  # A fold lies over triangles that stay.
                            b = _after(corner)
                            if ends[corner] >= 0 and ends[b] != u and ends[_after(b)] != u:
                                ab, ac = between(vertices, v, ends[b]), between(vertices, v, ends[_after(b)])
                                is_near = closest(way, ab, ac)[0] <= allowed * allowed
                            corner = next_corner[corner]
                        is_good = is_shown or (is_near and is_repair)
                        moves[moved, 0], moves[moved, 1] = point, star[home, 0] // 3
                        point, moved = next_point[point], moved + is_shown
                if not is_good:
                    continue

                for k in range(count):
                    corner = star[k, 0]
                    waits[star[k, 1]] = tried[star[k, 1]] = 0.0
                    is_doubted[star[k, 1]] |= repairs and (is_doubted[u] or is_tiny)
                    if not is_tiny:
                        first_point[corner // 3] = -1
                    if k in (left, right):
                        corner -= corner % 3
                        ends[corner] = ends[corner + 1] = ends[corner + 2] = -1
                    else:
                        ends[corner], wedges[corner] = v, star[k, 5]
                next_corner[before], first_corner[v] = first_corner[v], first_corner[u]
                for k in range(moved):
                    next_point[moves[k, 0]], first_point[moves[k, 1]] = first_point[moves[k, 1]], moves[k, 0]
                first_corner[u] = -1
                break


def collapsed(fans: Fans, allowed: float, size: float) -> tuple[Array, Array, Array]:
    """The vertices, and the triangles that are left, as vertices and as wedges."""
    wedges, vertex_of = fans.corners.astype(np.int32).ravel(), fans.vertex_of.astype(np.int32)
    ends, lengths = vertex_of[wedges], [_TINY * allowed, _TINY * allowed, *size * _PASSES]
    limits = np.array([*lengths, *[2 * size] * _LAST_PASSES]) ** 2
    labels = fans.labels.astype(np.int32)
    _collapse(fans.vertices, ends, wedges, vertex_of, fans.attributes, labels, allowed, limits, True)
    ends, wedges = ends[ends >= 0], wedges[ends >= 0]

    # A vertex that has taken over the wedges of others moves to where their planes meet: a corner that was cut off.
    vertices, merged = fans.vertices.copy(), np.unique(ends[vertex_of[wedges] != ends])
    own = np.flatnonzero(np.isin(ends, merged))
    own = own[np.argsort(ends[own], kind="stable")]
    places, planes = (
        vertices[merged],
        (vertices[vertex_of[wedges[own]]], fans.attributes[wedges[own], :3].astype(float)),
    )
    starts = np.append(np.searchsorted(ends[own], merged), len(own))
    fit_to_planes(*planes, np.zeros(len(own)), starts, np.full(len(merged), 2 * allowed), places)
    vertices[merged] = places
    if len(merged):  # Several may now lie in that corner. Nothing else may go, since the points are lost.
        _collapse(vertices, ends, wedges, vertex_of, fans.attributes, labels, allowed, limits[:2], False)
    return vertices, ends[ends >= 0].reshape(-1, 3), wedges[ends >= 0].reshape(-1, 3)
