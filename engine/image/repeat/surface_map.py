"""The map from a flat surface into its photo: a displacement field, and then a homography.

The field is a discrete thin-plate spline (Terzopoulos, 1988) on a coarse grid.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded
from scipy.sparse.linalg import spsolve
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...geometry.homography import fitted_homography, projected, robust_homography
from ..sampling import grid_of, interpolated
from .growth import Grown

# The flat raster has at most this many samples, and the field this many nodes.
_MOST_SAMPLES, _MOST_NODES = 220_000, 2_200
# The raster reaches this many cells beyond those that were found.
_MARGIN = 1.6
# A homography whose depth varies more than this over the cells has its horizon too near to carry a bent surface.
_DEEPEST = 6.0


@dataclass(frozen=True)
class SurfaceMap:
    """Points are x and y on a flat raster. `field` has a node in the middle of each block of `step` samples a side."""

    homography: Array
    field: Array
    step: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.field.shape[0] * self.step, self.field.shape[1] * self.step

    @property
    def nodes(self) -> Array:
        return (grid_of(self.field.shape[:2]) + 0.5) * self.step - 0.5

    def places(self, points: Array) -> Array:
        """Where the photo shows them."""
        at = (points + 0.5) / self.step - 0.5
        return projected(self.homography, points + interpolated(self.field, at[..., 1], at[..., 0]))

    def jacobians(self, points: Array) -> Array:
        steps = np.eye(2) * self.step / 2
        return np.stack([self.places(points + d) - self.places(points - d) for d in steps], axis=-1) / self.step

    def points(self, places: Array, among: Array) -> tuple[Array, Array]:
        """The inverse, by Newton's method from the nearest of the chosen nodes; and where it was reached."""
        nodes = self.nodes[among]
        points = nodes[cKDTree(self.places(nodes)).query(places)[1]]
        for _ in range(5):
            slopes = self.jacobians(points) + 1e-6 * np.eye(2)
            change = np.linalg.solve(slopes, (places - self.places(points))[..., None])[..., 0]
            points = points + change.clip(-2 * self.step, 2 * self.step)
        return points, np.abs(change).max(axis=-1) < 0.25

    def moved(self, stiffness: Array, pull: Array, span: float) -> "SurfaceMap":
        """After the shifts that each block's normal equations ask for, smoothed over `span` samples."""
        rows, columns = self.field.shape[:2]
        strain = np.eye(2) + np.stack(np.gradient(self.field, self.step, axis=(1, 0)), axis=-1)
        undo = np.linalg.inv(np.where(np.linalg.det(strain)[..., None, None] > 0.05, strain, np.eye(2)))
        stiffness = undo.swapaxes(2, 3) @ stiffness @ undo
        # Damping keeps still what the picture does not fix, such as a slide along stripes.
        stiffness += (0.02 * np.einsum("...ii", stiffness) + 1e-4)[..., None, None] * np.eye(2)
        right = stiffness @ self.field[..., None] + undo.swapaxes(2, 3) @ pull[..., None]
        bands, bending = np.zeros((4 * columns + 1, 2 * rows * columns)), _bending(rows, columns).todia()
        for offset, values in zip(bending.offsets, bending.data, strict=True):
            if offset <= 0:
                bands[-2 * offset] = np.repeat(values, 2) * (span / self.step) ** 4
        bands[0] += np.einsum("...ii->...i", stiffness).ravel()
        bands[1, ::2] = stiffness[..., 0, 1].ravel()
        field = solveh_banded(bands, right.ravel(), overwrite_ab=True, lower=True, check_finite=False)
        return replace(self, field=field.reshape(self.field.shape))


@lru_cache(2)
def _bending(rows: int, columns: int) -> sparse.csr_array:
    def squared(count: int, order: int) -> sparse.csr_array:
        differences = np.diff(np.eye(count), order, axis=0)
        return sparse.csr_array(differences.T @ differences)

    terms = (sparse.kron(squared(rows, n), squared(columns, 2 - n), "csr") * (1 + n % 2) for n in range(3))
    return sparse.csr_array(sum(terms))


def map_through(found: Grown, size: Array) -> tuple[SurfaceMap, Array, Array]:
    """The map through the found cells of a picture of this size, the lattice's vectors on its raster,
    and 1 for each node in a found cell.
    """
    around = np.array([(0, 0), (0.2, 0), (-0.2, 0), (0, 0.2), (0, -0.2)])
    steps = (found.steps[:, None] + around).reshape(-1, 2)
    places = (found.frames[:, None, :, 2] + around @ found.frames[:, :, :2].swapaxes(1, 2)).reshape(-1, 2)
    weights = np.outer(found.matches**2 * found.seen, (1, 0.1, 0.1, 0.1, 0.1)).ravel()
    matrix = robust_homography(steps, places, weights)
    depths = steps @ matrix[2, :2] + matrix[2, 2]
    if (
        depths.min() * _DEEPEST < depths.max()
        or (places @ (back := np.linalg.inv(matrix))[2, :2] + back[2, 2]).min() <= 0
    ):
        matrix = fitted_homography(steps, places, weights, is_affine=True)
    offsets = projected(np.linalg.inv(matrix), places) - steps

    corners = projected(np.linalg.inv(matrix), grid_of((2, 2)).reshape(-1, 2) * size)
    slack = np.abs(offsets).max(axis=0) + 0.05
    low = np.maximum(found.steps.min(axis=0) - _MARGIN, corners.min(axis=0) - slack)
    high = np.minimum(found.steps.max(axis=0) + _MARGIN, corners.max(axis=0) + slack)
    counts = np.quantile(np.linalg.norm(found.frames[:, :, :2], axis=1), 0.7, axis=0)
    counts *= min(1, np.sqrt(_MOST_SAMPLES / ((high - low) * counts).prod()))
    step = max(3, round(np.sqrt(((high - low) * counts).prod() / _MOST_NODES)))
    columns, rows = np.maximum(np.ceil((high - low) * counts / step), 4).astype(int)

    at = (((steps - low) * counts + 0.5) / step - 0.5).clip(0, (columns - 1.001, rows - 1.001))
    corner, part = at.astype(np.int64), at % 1
    shares = (
        np.stack([(1 - part[:, 1]), part[:, 1]], 1)[:, :, None] * np.stack([1 - part[:, 0], part[:, 0]], 1)[:, None]
    )
    nodes = (corner @ (1, columns))[:, None] + (0, 1, columns, columns + 1)
    basis = sparse.csr_array((shares.ravel(), nodes.ravel(), 4 * np.arange(len(at) + 1)), (len(at), rows * columns))
    weighted = basis.T.multiply(weights).tocsr()
    system = weighted @ basis + 0.004 * counts.prod() / step**2 * _bending(rows, columns)
    field = spsolve(sparse.csc_matrix(system + 1e-7 * sparse.identity(rows * columns)), weighted @ (offsets * counts))
    to_steps = np.array([(1 / counts[0], 0, low[0]), (0, 1 / counts[1], low[1]), (0, 0, 1)])
    result = SurfaceMap(matrix @ to_steps, field.reshape(rows, columns, 2), step)
    gaps = cKDTree(found.steps).query(projected(to_steps, result.nodes), p=np.inf)[0]
    return result, np.diag(counts), (gaps < 0.55).astype(float)
