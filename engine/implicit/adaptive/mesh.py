"""A solid as closed triangles that keep to a tolerance. The result is measured, and refined again where it strays."""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base import limits
from ...base.arrays import Array
from ...base.errors import TreeError
from ...base.jit import THREADS
from ...geometry.surface_mesh import atlas, components, smoothed, twins_of
from ..instance import Instance
from ..meshing import Mesh, OpenSurface, grid_crossings, mesh_of, nothing_found, thin_walls
from ..sampler import Sampler
from .collapse import collapsed
from .fans import Surface
from .flips import flip_edges
from .octree import Lattice, contoured, leaves_of, split_around

# The shares of the tolerance that cells and collapses may use. Vertices lie on the surface, so the two do not add up.
_OCTREE_SHARE, _COLLAPSE_SHARE = 0.7, 0.62
_ATTEMPTS = 4
# So many errors come from a slit that the fine grid has missed, and its resolution is doubled if it is below this.
_MANY_ERRORS, _MOST_RAISED = 100, 256
# Normals or colours that differ by more than this at a vertex are kept apart.
_CREASE_STEP, _COLOUR_STEP = 0.15, 0.1
# A loose piece with less area, in the fine grid's cells, is a crumb of a knife edge.
_CRUMB = 3.0
# Vertices stay this share of the size apart.
_APART = 1e-6
_MOST_COLOURS = 32
# Where each triangle is measured: the middles of its sides, its own, and a corner.
_PROBES = np.array([(0.5, 0.5, 0), (0, 0.5, 0.5), (0.5, 0, 0.5), (1 / 3, 1 / 3, 1 / 3), (1, 0, 0)])


@dataclass(frozen=True)
class AdaptiveMesh:
    """Triangles face outward. Each has a `label`, its place in the palette, and for each corner a normal, an sRGB
    colour, and whether the edge that leaves it is sharp. `step` is a side of the cells in which features were looked
    for. `error` is the greatest that was measured, as a share of the longest side.
    """

    vertices: Array
    triangles: Array
    normals: Array
    colours: Array
    sharp: Array
    labels: Array
    step: float
    error: float
    warnings: list[str]

    @property
    def bounds(self) -> Array:
        return np.array([self.vertices.min(axis=0), self.vertices.max(axis=0)], float)

    @cached_property
    def uvs(self) -> Array:
        return atlas(self.vertices, self.triangles)


def distinct_colours(palette: Array) -> Array:
    return np.array(list(dict.fromkeys(map(tuple, palette.clip(0, 1).tolist())))[:_MOST_COLOURS], np.float32)


def _leaves(
    instance: Instance, box: Array, surface: Surface, resolution: int, allowed: float, pool: Executor
) -> tuple[Lattice, Array, Array]:
    """And the count of edges that pass right through a wall."""
    found, origin, step, shape = grid_crossings(instance, box, resolution, pool, is_rough=True)
    witnesses, missed = found.edges[:, :3].astype(np.float32, order="C"), found.missed
    for axis in range(3):
        witnesses[:, axis] += np.nan_to_num(found.samples[:, 0]) * (found.edges[:, 3] & 3 == axis)
    del found
    return *leaves_of(surface, origin, step, shape, witnesses, _OCTREE_SHARE * allowed), missed


def _area_vectors(corners: Array) -> Array:
    return np.asarray(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2)


def _without_crumbs(vertices: Array, triangles: Array, normals: Array, step: float) -> Array:
    """Which triangles stay. A crumb is tiny, or else small and folded onto itself."""
    pieces = components(len(vertices), triangles[:, :2].ravel(), triangles[:, 1:].ravel())[triangles[:, 0]]
    vectors = _area_vectors(vertices[triangles])
    areas, facing = (
        np.bincount(pieces, own) for own in (np.linalg.norm(vectors, axis=1), (vectors * normals).sum(axis=1))
    )
    least = np.minimum(np.where(facing < 0.6 * areas, np.inf, _CRUMB * step * step), 0.01 * areas.max())
    return np.asarray((areas >= least)[pieces])


def _apart(vertices: Array, normals: Array, size: float) -> Array:
    """In single precision, and no two in one place, since STL readers weld them. One of such a pair moves inward."""
    single = vertices.astype(np.float32)
    least = max(_APART * size, 2 * float(np.spacing(np.abs(single).max())))
    for attempt in range(1, 8):
        places = np.rint(single / least)
        order = np.lexsort(places.T)
        if not len(twice := order[1:][(np.diff(places[order], axis=0) == 0).all(axis=1)]):
            break
        single[twice] -= least * attempt * np.where(normals[twice] < 0, -1, 1)
    return single


def _settle(sampler: Sampler, vertices: Array, used: Array, allowed: float) -> None:
    """Steps the few vertices that have missed the surface onto it, as where three creases share a cell."""
    for _ in range(2):
        used = used[np.abs(sampler.distances(vertices[used])) > allowed / 2]
        gaps, normals, _ = sampler.planes(vertices[used])
        vertices[used] -= gaps.clip(-4 * allowed, 4 * allowed)[:, None] * normals


def _measured(sampler: Sampler, vertices: Array, triangles: Array, slopes: Array) -> tuple[Array, Array]:
    """Points of each triangle, and their errors as shares of the size."""
    probes = (_PROBES @ vertices[triangles]).reshape(-1, 3)
    slopes = np.maximum(np.median(slopes, axis=1), 1e-3).repeat(len(_PROBES))
    return probes, np.abs(sampler.distances(probes)) / (sampler.size * slopes)


def _meshed(
    instance: Instance, box: Array, surface: Surface, resolution: int, tolerance: float, thorough: bool, pool: Executor
) -> AdaptiveMesh:
    size, leaves = surface.sampler.size, None
    for attempt in range(_ATTEMPTS):
        if leaves is None:
            lattice, leaves, missed = _leaves(instance, box, surface, resolution, tolerance * size, pool)
        step = lattice.step * lattice.fine
        if (found := contoured(surface, lattice, leaves, True)) is None:
            raise nothing_found(resolution)
        fans = found
        vertices, triangles, wedges = collapsed(fans, _COLLAPSE_SHARE * tolerance * size, size)
        kept = _without_crumbs(vertices, triangles, fans.attributes[wedges[:, 1], :3], step)
        triangles, wedges = triangles[kept], wedges[kept]
        _settle(surface.sampler, vertices, np.unique(triangles), tolerance * size)
        probes, errors = _measured(surface.sampler, vertices, triangles, fans.slopes[wedges])
        if errors.max() > tolerance:
            bad = np.flatnonzero(errors.reshape(-1, len(_PROBES))[:, :3] > 0.9 * tolerance)
            flip_edges(surface.sampler, vertices, triangles, wedges, fans.attributes, bad)
            probes, errors = _measured(surface.sampler, vertices, triangles, fans.slopes[wedges])
        if errors.max() <= tolerance or not thorough:
            break
        if not attempt and np.count_nonzero(errors > tolerance) > _MANY_ERRORS and resolution < _MOST_RAISED:
            resolution, leaves = 2 * resolution, None
        else:
            leaves = split_around(lattice, leaves, probes[errors > 0.9 * tolerance])

    used, one_corner, triangles = np.unique(triangles.ravel(), return_index=True, return_inverse=True)
    triangles, attributes = triangles.astype(np.int32).reshape(-1, 3), fans.attributes[wedges.ravel()]
    vertices, twins = _apart(vertices[used], attributes[one_corner, :3], size), twins_of(triangles)
    normals, sharp = smoothed(attributes[:, :3], twins, _CREASE_STEP)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)
    colours = smoothed(attributes[:, 3:], twins, _COLOUR_STEP)[0]
    cut_edges = np.abs(_area_vectors(vertices[triangles].astype(float))).sum() / step**2
    warnings, error = [*instance.warnings, *thin_walls(missed, cut_edges, step)], float(errors.max())
    if error > tolerance and thorough:
        warnings.append(f"a slit or an edge is too fine to follow, so the error reaches {error:.2g} there")
    corners = (values.astype(np.float32).reshape(-1, 3, 3) for values in (normals, colours))
    labels = fans.labels[wedges[:, 1]].astype(np.int32)
    return AdaptiveMesh(
        vertices, triangles, next(corners), next(corners), sharp.reshape(-1, 3), labels, step, error, warnings
    )


def adaptive_mesh_of(
    instance: Instance, resolution: int, tolerance: float, thorough: bool = True, in_colour: bool = True
) -> AdaptiveMesh:
    """`tolerance` is the greatest error, as a share of the longest side. `resolution` is the finest search for parts.

    Unless `thorough` there is one attempt, which may stray further in a tight corner.
    """
    if tolerance < limits.LEAST_TOLERANCE:
        raise TreeError(f"the tolerance must be 0, or at least {limits.LEAST_TOLERANCE:g}")
    palette = distinct_colours(instance.solid.palette(instance.values)) if in_colour else np.zeros((0, 3))
    with ThreadPoolExecutor(THREADS) as pool:
        surface = Surface(Sampler(instance, pool), palette)
        try:
            return _meshed(instance, instance.bounds, surface, resolution, tolerance, thorough, pool)
        except OpenSurface:  # This box is looser, but rests on intervals alone.
            return _meshed(instance, instance.box, surface, resolution, tolerance, thorough, pool)


def mesh_to(instance: Instance, resolution: int, tolerance: float, thorough: bool = True) -> Mesh | AdaptiveMesh:
    """A tolerance of 0 gives the uniform mesh."""
    return adaptive_mesh_of(instance, resolution, tolerance, thorough) if tolerance else mesh_of(instance, resolution)


def transformed(mesh: Mesh | AdaptiveMesh, matrix: Array) -> Mesh | AdaptiveMesh:
    """By a 3 x 3 or 4 x 4 matrix. It still faces outward after a mirroring."""
    if np.array_equal(matrix, np.eye(len(matrix))):
        return mesh
    linear, is_mirrored = matrix[:3, :3], np.linalg.det(matrix) < 0
    vertices = (mesh.vertices @ linear.T + matrix[:3, 3:].sum(axis=1)).astype(np.float32)
    if isinstance(mesh, Mesh):
        return replace(mesh, vertices=vertices, quads=mesh.quads[:, [0, 3, 2, 1]] if is_mirrored else mesh.quads)
    normals = mesh.normals @ np.linalg.pinv(linear)
    normals = (normals / np.maximum(np.linalg.norm(normals, axis=2, keepdims=True), 1e-300)).astype(np.float32)
    corners, edges = ([0, 2, 1], [2, 1, 0]) if is_mirrored else ([0, 1, 2], [0, 1, 2])
    triangles, normals, colours = (own.take(corners, axis=1) for own in (mesh.triangles, normals, mesh.colours))
    return replace(
        mesh, vertices=vertices, triangles=triangles, normals=normals, colours=colours, sharp=mesh.sharp[:, edges]
    )
