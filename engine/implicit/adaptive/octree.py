"""Chooses the cells: one is split while its fans stray from the field, or miss a point that the fine grid has found.

The fine grid is only sampled, never meshed. Its points, the witnesses, keep a large cell from hiding a small hole.
"""

from typing import NamedTuple

import numpy as np

from ...base import limits
from ...base.arrays import Array
from ...base.errors import TreeError
from ...base.jit import kernel
from ...geometry.triangles import between, cross, dot
from ..meshing import OpenSurface
from .fans import Fans, Surface, fans_of, roots
from .loops import corners_of, join_across_tiles, loops_of, segments_of

# The first cells are about this many along the longest side. Those with a surface are split at once.
_COARSEST = 16
# Witnesses are interpolated, so near a crease they are this many fine cells off.
_WITNESS_SLACK = 0.6
_MOST_EXTRA_LEVELS = 7
# A cell of this many allowed errors is seldom wrong, so it is split only if the finished mesh shows that it is.
_SMALL = 6.0
# How far a border of colours may stray, in allowed errors.
_BORDER_SLACK = 3.0
_PACKING = 1 << np.array([0, 20, 40], np.int64)
_CHILDREN = np.array([(c & 1, c >> 1 & 1, c >> 2, -1) for c in range(8)], np.int64)


class Lattice(NamedTuple):
    """`fine` is the side of the fine grid's cells, in the lattice's steps."""

    origin: Array
    step: float
    fine: int


@kernel("f8[2d], i8[2d], i4[1d], i8, f4[2d], i4[1d], f8, b1[1d]")
def _check_witnesses(
    vertices: Array,
    triangles: Array,
    cells: Array,
    count: int,
    witnesses: Array,
    homes: Array,
    slack: float,
    wrong: Array,
) -> None:
    """Marks each cell that holds a witness far from the planes of all its triangles."""
    first, following, planes = np.full(count, -1, np.int32), np.empty(len(cells), np.int32), np.empty((len(cells), 4))
    for k in range(len(cells)):
        a = triangles[k, 0]
        normal = cross(between(vertices, a, triangles[k, 1]), between(vertices, a, triangles[k, 2]))
        size = np.sqrt(dot(normal, normal))
        if size > 1e-4 * slack * slack:
            planes[k, 0], planes[k, 1], planes[k, 2] = normal[0] / size, normal[1] / size, normal[2] / size
            planes[k, 3] = dot(normal, (vertices[a, 0], vertices[a, 1], vertices[a, 2])) / size
            following[k], first[cells[k]] = first[cells[k]], k
    for w in range(len(homes)):
        if not wrong[homes[w]]:
            k, x, y, z = first[homes[w]], witnesses[w, 0], witnesses[w, 1], witnesses[w, 2]
            while k >= 0 and abs(planes[k, 0] * x + planes[k, 1] * y + planes[k, 2] * z - planes[k, 3]) > slack:
                k = following[k]
            wrong[homes[w]] = k < 0


@kernel("f4[2d], i4[1d], i8[1d], i8")
def _descend(witnesses: Array, homes: Array, first_child: Array, shift: int) -> int:
    """Keeps, in place, the witnesses of the cells that are split, and gives each its child."""
    kept = 0
    for w in range(len(homes)):
        child = first_child[homes[w]]
        if child >= 0:
            for axis in range(3):
                witnesses[kept, axis] = witnesses[w, axis]
                child += (int(witnesses[w, axis]) >> shift & 1) << axis
            homes[kept] = child
            kept += 1
    return kept


def contoured(surface: Surface, lattice: Lattice, cells: Array, is_graded: bool) -> Fans | None:
    """None if no cell is cut."""
    corners = corners_of(cells)
    places = lattice.origin + lattice.step * corners.places
    values = np.nan_to_num(surface.sampler.distances(places), nan=1.0)
    for column in corners.places.T if is_graded else ():
        rim = (column == 0) | (column == column.max())
        if (values[rim] < 0).any():
            raise OpenSurface
    segments = segments_of(cells, corners, values < 0, is_graded)
    if not len(segments.steps):
        return None
    low, high = segments.edges.T
    points = roots(surface.sampler, places.take(low, axis=0), places.take(high, axis=0), values[low], values[high])
    join_across_tiles(segments.steps, points, surface.sampler.distances)
    starts = corners.places.take(low, axis=0)
    lines = np.where(starts == corners.places.take(high, axis=0), starts + 1, 0) @ _PACKING
    return fans_of(surface, loops_of(segments), points, lines, lattice.step * cells[:, 3], is_graded)


def _is_cut(surface: Surface, lattice: Lattice, cells: Array) -> Array:
    corners = corners_of(cells)
    inside = (surface.sampler.distances(lattice.origin + lattice.step * corners.places) < 0)[corners.of_cells]
    return np.asarray(inside.any(axis=1) != inside.all(axis=1))


def _straying(surface: Surface, fans: Fans, allowed: float, checks_colours: bool) -> Array:
    """For each triangle, by the middles of its sides."""
    first, crossing, last = (fans.vertices.take(fans.vertex_of[column], axis=0) for column in fans.corners.T)
    middles = np.concatenate([first + last, crossing + last, first + crossing]) / 2
    errors = np.abs(surface.sampler.distances(middles)).reshape(3, -1).max(axis=0)
    is_wrong = errors > allowed * fans.slopes[fans.corners[:, 1]]
    if checks_colours and len(surface.palette) > 1:
        start = (first + last) / 2
        way = crossing - start
        length = np.sqrt(np.einsum("kx,kx->k", way, way))
        points = start + way * (_BORDER_SLACK * allowed / np.maximum(length, _BORDER_SLACK * allowed))[:, None]
        # A border is followed on the surface. Beside a crease, the colour under it is another part's.
        doubted = np.flatnonzero(surface.labels_at(points) != fans.labels[fans.corners[:, 1]])
        gaps, normals, _ = surface.sampler.planes(points[doubted])
        labels = surface.labels_at(points[doubted] - gaps[:, None] * normals)
        is_wrong[doubted[labels != fans.labels[fans.corners[doubted, 1]]]] = True
    return np.asarray(is_wrong)


def leaves_of(
    surface: Surface, origin: Array, step: float, shape: Array, witnesses: Array, allowed: float
) -> tuple[Lattice, Array]:
    """Cells that fill the fine grid of `origin`, `step` and `shape`. `witnesses`, in its cells, are used up."""
    fine = 1 << int(np.clip(np.ceil(np.log2(step / allowed)), 0, _MOST_EXTRA_LEVELS))
    lattice, shift = Lattice(origin, step / fine, fine), max(int(shape.max() / _COARSEST).bit_length() - 1, 0)
    counts = -(-shape >> shift)
    side = fine << shift
    cells = np.column_stack([np.indices(counts).reshape(3, -1).T * side, np.full(counts.prod(), side)]).astype(np.int64)
    cells, homes = np.ascontiguousarray(cells), np.zeros(len(witnesses), np.int32)
    for axis in range(3):
        homes = homes * int(counts[axis]) + np.minimum(
            witnesses[:, axis].astype(np.int32) >> shift, int(counts[axis]) - 1
        )
    leaves, total = list[Array](), 0
    while len(cells) and (side > fine or (side > 1 and side * lattice.step > _SMALL * allowed)):
        is_first = not leaves and side > fine
        wrong = _is_cut(surface, lattice, cells) if is_first else np.zeros(len(cells), bool)
        fans = None if is_first else contoured(surface, lattice, cells, False)
        if fans:
            wrong[fans.cells[_straying(surface, fans, allowed, side > fine)]] = True
        if side > fine:
            if fans:
                mesh = (fans.vertices - origin) / step, fans.vertex_of[fans.corners], fans.cells
                _check_witnesses(*mesh, len(cells), witnesses, homes, _WITNESS_SLACK + allowed / step, wrong)
            else:
                wrong[homes] = True
            shift -= 1
            kept = _descend(witnesses, homes, np.where(wrong, 8 * (wrong.cumsum(dtype=np.int64) - 1), -1), shift)
            witnesses, homes = witnesses[:kept], homes[:kept]
        leaves.append(cells[~wrong])
        side //= 2
        cells = (cells[wrong, None] + side * _CHILDREN).reshape(-1, 4)
        if (total := total + len(leaves[-1])) + len(cells) > limits.MESH_CELLS:
            raise TreeError(f"the mesh would need more than {limits.MESH_CELLS:,} cells; raise the tolerance")
    return lattice, np.vstack([*leaves, cells])


def split_around(lattice: Lattice, leaves: Array, points: Array) -> Array:
    """The leaves, with those that are within half their side of a point split once more."""
    places, is_split = (points - lattice.origin) / lattice.step, np.zeros(len(leaves), bool)
    for side in np.unique(leaves[leaves[:, 3] > 1, 3]).tolist():
        near = (np.floor(places / side - 0.5).astype(np.int64)[:, None] + _CHILDREN[:, :3]) @ _PACKING
        own = np.flatnonzero(leaves[:, 3] == side)
        is_split[own] = np.isin(leaves[own, :3] // side @ _PACKING, near)
    parents = leaves[is_split, None]
    return np.vstack([leaves[~is_split], (parents + parents[..., 3:] // 2 * _CHILDREN).reshape(-1, 4)])
