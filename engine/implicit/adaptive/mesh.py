"""A solid as closed triangles that keep to a tolerance. The result is measured, and refined again where it strays."""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ...base.jit import THREADS
from ...geometry.surface_mesh import atlas, components, smoothed, twins_of
from ..instance import Instance
from ..meshing import Mesh, OpenSurface, grid_crossings, mesh_of, nothing_found, thin_walls
from ..sampler import Sampler
from .collapse import collapsed
from .fans import Surface
from .octree import Lattice, contoured, leaves_of, split_around

# The shares of the tolerance that cells and collapses may use. Vertices lie on the surface, so the two do not add up.
_OCTREE_SHARE, _COLLAPSE_SHARE = 0.7, 0.62
_ATTEMPTS = 3
# Normals or colours that differ by more than this at a vertex are kept apart.
_CREASE_STEP, _COLOUR_STEP = 0.15, 0.1
# A loose piece with less area, in the fine grid's cells, is a crumb of a knife edge.
_CRUMB = 3.0
# Vertices stay this share of the size apart.
_APART = 1e-6
_MOST_COLOURS = 32
# Where each triangle is measured: the middles of its sides, and its own.
_PROBES = np.array([(0.5, 0.5, 0), (0, 0.5, 0.5), (0.5, 0, 0.5), (1 / 3, 1 / 3, 1 / 3)])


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


def _without_crumbs(vertices: Array, triangles: Array, step: float) -> Array:
    """Which triangles stay."""
    pieces = components(len(vertices), triangles[:, :2].ravel(), triangles[:, 1:].ravel())[triangles[:, 0]]
    areas = np.bincount(pieces, np.linalg.norm(_area_vectors(vertices[triangles]), axis=1))
    return np.asarray(areas[pieces] >= min(_CRUMB * step * step, 0.01 * areas.max()))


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


def _meshed(
    instance: Instance, box: Array, surface: Surface, resolution: int, tolerance: float, pool: Executor
) -> AdaptiveMesh:
    size = surface.sampler.size
    lattice, leaves, missed = _leaves(instance, box, surface, resolution, tolerance * size, pool)
    step = lattice.step * lattice.fine
    for _ in range(_ATTEMPTS):
        if (fans := contoured(surface, lattice, leaves, True)) is None:
            raise nothing_found(resolution)
        vertices, triangles, wedges = collapsed(fans, _COLLAPSE_SHARE * tolerance * size, size)
        kept = _without_crumbs(vertices, triangles, step)
        triangles, wedges = triangles[kept], wedges[kept]
        probes = (_PROBES @ vertices[triangles]).reshape(-1, 3)
        slopes = np.median(fans.slopes[wedges], axis=1).repeat(len(_PROBES))
        errors = np.abs(surface.sampler.distances(probes)) / (size * np.maximum(slopes, 1e-3))
        if errors.max() <= tolerance:
            break
        leaves = split_around(lattice, leaves, probes[errors > 0.9 * tolerance])

    used, one_corner, triangles = np.unique(triangles.ravel(), return_index=True, return_inverse=True)
    triangles, attributes = triangles.astype(np.int32).reshape(-1, 3), fans.attributes[wedges.ravel()]
    vertices, twins = _apart(vertices[used], attributes[one_corner, :3], size), twins_of(triangles)
    normals, sharp = smoothed(attributes[:, :3], twins, _CREASE_STEP)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)
    colours = smoothed(attributes[:, 3:], twins, _COLOUR_STEP)[0]
    cut_edges = np.abs(_area_vectors(vertices[triangles].astype(float))).sum() / step**2
    warnings, error = [*instance.warnings, *thin_walls(missed, cut_edges, step)], float(errors.max())
    if error > tolerance:
        warnings.append(
            f"at {np.count_nonzero(errors > tolerance)} places the error is up to {error:.2g}, over the tolerance"
        )
    corners = (values.astype(np.float32).reshape(-1, 3, 3) for values in (normals, colours))
    labels = fans.labels[wedges[:, 1]].astype(np.int32)
    return AdaptiveMesh(
        vertices, triangles, next(corners), next(corners), sharp.reshape(-1, 3), labels, step, error, warnings
    )


def adaptive_mesh_of(instance: Instance, resolution: int, tolerance: float, in_colour: bool = True) -> AdaptiveMesh:
    """`tolerance` is the greatest error, as a share of the longest side. `resolution` decides how small a part is found."""
    palette = distinct_colours(instance.solid.palette(instance.values)) if in_colour else np.zeros((0, 3))
    with ThreadPoolExecutor(THREADS) as pool:
        surface = Surface(Sampler(instance, pool), palette)
        try:
            return _meshed(instance, instance.bounds, surface, resolution, tolerance, pool)
        except OpenSurface:  # This box is looser, but rests on intervals alone.
            return _meshed(instance, instance.box, surface, resolution, tolerance, pool)


def mesh_to(instance: Instance, resolution: int, tolerance: float) -> Mesh | AdaptiveMesh:
    """A tolerance of 0 gives the uniform mesh."""
    return adaptive_mesh_of(instance, resolution, tolerance) if tolerance else mesh_of(instance, resolution)
