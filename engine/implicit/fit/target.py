"""Anybody's mesh as something to fit: its outer surface as oriented points, and its inside by winding numbers."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import cKDTree
from trimesh.triangles import closest_point

from ...base import limits
from ...base.arrays import Array
from ...base.errors import PliantError
from ...base.files import FilePath
from ...geometry.mesh_text import read_triangles
from ...geometry.surface_mesh import components
from ...geometry.triangles import count_windings, hierarchy, nearest_labels
from ...graph.task import blaming
from ..operand import FLAT, repaired
from .samples import Samples

_ON_SURFACE, _NEAR_SURFACE, _IN_SPACE = 22_000, 22_000, 7_000
# A finer mesh has its vertices merged on a grid, into about so many
# (Rossignac and Borrel, 1993).
_FINE, _CLUSTERS = 400_000, 100_000
# The tolerance is a share of the volume over the area, within bounds, and some times the surface's noise.
_TOLERANCE, _TOLERANCES, NOISES = 0.13, (0.0015, 0.01), 3.0
_NEIGHBOURS, _HAIR = 10, 1e-4
_LARGE_CAPS = 0.05


def unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300))


def _tree(points: Array) -> cKDTree:
    """Sliding midpoints suit points on a surface: queries away from it are several times quicker."""
    return cKDTree(points, balanced_tree=False, compact_nodes=False)


def _merged(vertices: Array, triangles: Array) -> tuple[Array, Array]:
    """Vertices that share a cell become one. Those of no face go."""
    used = np.flatnonzero(np.bincount(triangles.ravel()))
    points = vertices[used]
    low, step = points.min(axis=0), float(np.ptp(points, axis=0).max() or 1) / (1 << 20)
    if len(triangles) > _FINE:
        some = vertices[np.random.default_rng(0).choice(triangles, 20_000)].astype(float)
        area = (
            np.linalg.norm(np.cross(some[:, 1] - some[:, 0], some[:, 2] - some[:, 0]), axis=1).mean()
            * len(triangles)
            / 2
        )
        step = max(step, np.sqrt(area / _CLUSTERS))
    keys = sum(((points[:, axis] - low[axis]) / step).astype(np.int64) << 21 * axis for axis in range(3))
    groups, renamed = np.unique(keys, return_inverse=True)[1], np.zeros(len(vertices), np.int64)
    renamed[used] = groups
    triangles = renamed[triangles]
    means = np.column_stack([np.bincount(groups, column) for column in points.T]) / np.bincount(groups)[:, None]
    return means, triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]


def holes_through(triangles: Array, is_sound: bool = False) -> int | None:
    """The genus, if the mesh is a closed manifold. That takes long to check."""
    start, end = triangles.ravel().astype(np.int64), np.roll(triangles, -1, axis=1).ravel().astype(np.int64)
    if not is_sound and not np.array_equal(np.unique(start << 32 | end), np.sort(end << 32 | start)):
        return None
    used = np.flatnonzero(np.bincount(start))
    shells = np.count_nonzero(np.bincount(components(used[-1] + 1, start, end)[used]))
    return shells - (len(used) - len(triangles) // 2) // 2


def scattered(corners: Array, count: int, generator: np.random.Generator) -> tuple[Array, Array, float]:
    """Points spread evenly over triangles, in random order; their normals; and the whole area."""
    vectors = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.linalg.norm(vectors, axis=1).cumsum() / 2
    chosen = np.searchsorted(areas, (generator.permutation(count) + 0.5) / count * areas[-1])
    points = np.einsum("kc,kcx->kx", generator.dirichlet((1, 1, 1), count), corners[chosen])
    return points, unit(vectors[chosen]), float(areas[-1])


class MeshTarget:
    """Its points are in a frame of its own, of about unit size: the mesh's are `origin + size * axes @ point`."""

    def __init__(self, vertices: Array, triangles: Array, seed: int = 0) -> None:
        generator = np.random.default_rng(seed)
        vertices, triangles = _merged(vertices, triangles)
        given, self.generator = len(vertices), generator
        if np.abs(vertices).max() > limits.SOLID_REACH / 2:
            raise PliantError(f"the mesh reaches past {limits.SOLID_REACH // 2:,}; scale it down or move it nearer")
        vertices, triangles = repaired(vertices, triangles)
        self.holes, self.origin, self.axes = holes_through(triangles), vertices.mean(axis=0), np.eye(3)
        # Along the principal axes, so that the size does not depend on the pose.
        self.size = float(np.ptp(vertices @ np.linalg.eigh(np.cov(vertices.T))[1], axis=0).max())
        self._set_corners((vertices[triangles] - self.origin) / self.size)
        area = self._sample_surface()
        volume = abs(np.linalg.det(self.corners).sum()) / 6
        self.thickness = max(volume, abs(np.einsum("kx,kx", self.points, self.normals)) * area / len(self.points) / 3)
        self.thickness /= area
        self.tolerance = max(float(np.clip(_TOLERANCE * self.thickness, *_TOLERANCES)), NOISES * self.noise)
        caps = self.corners[triangles[:, 2] >= given]
        is_open = len(caps) and scattered(caps, 1, generator)[2] > _LARGE_CAPS * area
        self.warnings = ["the mesh has large openings, which were closed first"] * bool(is_open)

    def _set_corners(self, corners: Array) -> None:
        self.corners, self.box = corners, np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))])
        self._table = hierarchy(corners, np.arange(len(corners)).repeat(7).reshape(-1, 7))

    def _sample_surface(self) -> float:
        """Leaves out the faces that lie inside other shells, and gives the area of the rest."""
        points, normals, area = scattered(self.corners, _ON_SURFACE, self.generator)
        behind, ahead = (self.contains(points + side * _HAIR * normals) for side in (-1, 1))
        if (is_outer := behind != ahead).mean() < 0.05:
            raise PliantError(FLAT)
        self.points, self.normals = points[is_outer], np.where(ahead[:, None], -normals, normals)[is_outer]
        self.tree = _tree(self.points)
        self.neighbours = self.tree.query(self.points, _NEIGHBOURS)[1]
        around = self.normals[self.neighbours]
        smooth = unit((around * (np.einsum("knx,kx->kn", around, self.normals) > -0.3)[..., None]).sum(axis=1))
        heights = np.einsum("knx,kx->kn", self.points[self.neighbours] - self.points[:, None], smooth)
        self.noise = float(np.quantile(heights.std(axis=1), 0.3))
        if np.quantile(np.einsum("kx,kx->k", smooth, self.normals), 0.7) < np.cos(np.radians(3)):
            self.normals = unit(smooth[self.neighbours].sum(axis=1))
        self.spacing = float(np.sqrt(area / _ON_SURFACE))
        return area * float(is_outer.mean())

    def reframe(self, axes: Array, origin: Array) -> None:
        """To other axes, as columns, and another origin, both given in the present frame."""
        self.origin, self.axes = self.origin + self.size * self.axes @ origin, self.axes @ axes
        self._set_corners((self.corners - origin) @ axes)
        self.points, self.normals = (self.points - origin) @ axes, self.normals @ axes
        self.tree = _tree(self.points)

    def in_world(self, points: Array) -> Array:
        return np.asarray(self.origin + self.size * points @ self.axes.T)

    def contains(self, points: Array) -> Array:
        """Rays along three axes vote, unless the mesh is sound."""
        points, table = np.ascontiguousarray(points), np.frombuffer(self._table).copy()
        windings = np.empty((3 if self.holes is None else 1, len(points)), np.int64)
        for axis, row in enumerate(windings):
            count_windings(table, points, axis, row)
        return np.asarray(2 * np.count_nonzero(windings, axis=0) > len(windings))

    def distances(self, points: Array) -> Array:
        nearest = self.corners[nearest_labels(self._table, points).astype(np.int64)]
        with np.errstate(all="ignore"):  # A face may have no area.
            return np.nan_to_num(np.linalg.norm(closest_point(nearest, points) - points, axis=1))

    def gaps(self, points: Array) -> Array:
        """Quick distances to the outer surface, which are infinite away from it."""
        found, nearest = self.tree.query(points, distance_upper_bound=2 * (self.spacing + self.tolerance))
        nearest = np.minimum(nearest, len(self.points) - 1)
        heights = np.einsum("...x,...x", points - self.points[nearest], self.normals[nearest])
        return np.where(np.isfinite(found), np.abs(heights), np.inf)

    def labelled(self, points: Array) -> Samples:
        sides = np.where(self.contains(points), -1.0, 1.0)
        return Samples(points, sides, self.distances(points), np.ones(len(points)), self.tolerance)

    @cached_property
    def _drawn(self) -> tuple[Samples, Array]:
        generator, count = self.generator, len(self.points)
        own = generator.integers(count, size=_NEAR_SURFACE)
        offsets = generator.choice((-1, 1), len(own)) * self.tolerance * 0.7 * 30 ** (generator.random(len(own)) ** 1.5)
        around = generator.uniform(self.box[0] - 0.12, self.box[1] + 0.12, (_IN_SPACE, 3))
        within = generator.uniform(self.box[0], self.box[1], (5 * _IN_SPACE, 3))
        near = self.points[own] + offsets[:, None] * self.normals[own]
        off = np.vstack([near, around, within[self.contains(within)][:_IN_SPACE]])
        surface = Samples(self.points, np.zeros(count), np.zeros(count), np.ones(count), self.tolerance)
        whole, order = surface.plus(self.labelled(off)), generator.permutation(count + len(off))
        return whole._replace(weights=whole.weights / len(order)).only(order), np.argsort(order)[:count]

    @property
    def samples(self) -> Samples:
        """Drawn on first use, so the frame must be settled by then."""
        return self._drawn[0]

    @property
    def on_surface(self) -> Array:
        """Where each of `points` is among the samples."""
        return self._drawn[1]


def read_target(path: FilePath, seed: int) -> MeshTarget:
    mesh = read_triangles(path, limits.TARGET_TRIANGLES)
    with blaming(path):
        return MeshTarget(*mesh, seed)


def unpacked_target(request: dict[str, Any], seed: int) -> MeshTarget:
    """Blender sends a file's path, or an object's name and triangles."""
    if "path" in request:
        return read_target(request["path"], seed)
    with blaming(f"'{request['name']}'"):
        return MeshTarget(request["vertices"], request["triangles"], seed)
