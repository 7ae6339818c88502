"""Projective maps of the plane, fitted by the normalised direct linear transform (Hartley, 1997)."""

import numpy as np

from ..base.arrays import Array


def projected(matrix: Array, points: Array) -> Array:
    """Points on or beyond the horizon go very far away."""
    mapped = points @ matrix[:, :2].T + matrix[:, 2]
    return np.asarray(mapped[..., :2] / np.maximum(mapped[..., 2:], 1e-9))


def _normalising(points: Array) -> Array:
    middle = points.mean(axis=0)
    scale = 1 / (np.sqrt(np.square(points - middle).mean()) + 1e-12)
    return np.array([(scale, 0, -scale * middle[0]), (0, scale, -scale * middle[1]), (0, 0, 1)])


def fitted_homography(sources: Array, targets: Array, weights: Array | None = None, is_affine: bool = False) -> Array:
    """Scaled so that its third row gives 1 at the middle of the sources."""
    before, after = _normalising(sources), _normalising(targets)
    points, wanted = np.column_stack([projected(before, sources), np.ones(len(sources))]), projected(after, targets)
    rows = np.zeros((len(points), 2, 8))
    rows[:, 0, :3] = rows[:, 1, 3:6] = points
    rows[..., 6:] = -wanted[:, :, None] * points[:, None, :2] * (not is_affine)
    roots = np.ones((len(points), 1)) if weights is None else np.sqrt(weights)[:, None]
    found = np.linalg.lstsq((rows * roots[..., None]).reshape(-1, 8), (wanted * roots).ravel(), rcond=None)[0]
    return np.asarray(np.linalg.inv(after) @ np.append(found, 1).reshape(3, 3) @ before)


def robust_homography(sources: Array, targets: Array, weights: Array) -> Array:
    """Reweighted by Cauchy's function of the misses."""
    matrix = fitted_homography(sources, targets, weights)
    for _ in range(3):
        misses = np.square(projected(matrix, sources) - targets).sum(axis=1)
        matrix = fitted_homography(sources, targets, weights / (1 + misses / (4 * np.median(misses) + 1e-9)))
    return matrix


def jacobian_of(matrix: Array, point: Array) -> Array:
    depth = matrix[2, :2] @ point + matrix[2, 2]
    return np.asarray((matrix[:2, :2] - np.outer(projected(matrix, point), matrix[2, :2])) / depth)
