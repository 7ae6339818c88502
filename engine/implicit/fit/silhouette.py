"""A picture of a solid's outline as something to fit. Its points lie in the plane y = 0, with z upward."""

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.errors import PliantError
from ...geometry.marching_squares import rings_of
from ...solve.kmeans import clusters
from .samples import Samples

_POINTS, _TOLERANCE = 1_500, 0.005
_LEAST_CONTRAST, _SPECK = 0.08, 0.005


def coverage_of(picture: Array) -> Array:
    """From 0 to 1: the alpha if there is one, or else the difference from the colour round the border."""
    if picture.shape[2] == 4 and picture[..., 3].min() < 0.5:
        strength = picture[..., 3]
    else:
        colours = picture[..., :3]
        ground = np.median(np.vstack([colours[0], colours[-1], colours[:, 0], colours[:, -1]]), axis=0)
        strength = np.abs(colours - ground).max(axis=2)
    if np.ptp(strength) < _LEAST_CONTRAST:
        raise PliantError("the picture shows no silhouette; use a shape on a plain or transparent ground")
    some = strength[::2, ::2].reshape(-1, 1)
    groups = clusters(some, 2)
    # A shaded object's palest parts still count.
    full = max(
        np.quantile(some[groups == groups[some.argmax()]], 0.02) if groups.any() else some.max(), _LEAST_CONTRAST
    )
    coverage = (strength / full).clip(0, 1)
    labels = ndimage.label(coverage > 0.5)[0]
    sizes = np.bincount(labels.ravel())
    return np.asarray(coverage * ((labels == 0) | (sizes[labels] > _SPECK * sizes[1:].max())))


class Silhouette:
    """Its longer side is 1, and its box is centred."""

    def __init__(self, picture: Array, seed: int) -> None:
        self.coverage = coverage_of(picture)
        self.generator = generator = np.random.default_rng(seed)
        rings = rings_of(self.coverage)
        outline = np.vstack([ring + share * (np.roll(ring, 1, axis=0) - ring) for ring in rings for share in (0, 0.5)])
        low, high = outline.min(axis=0), outline.max(axis=0)
        self._middle, self._side = (low + high) / 2, float((high - low).max())
        self.extent, tolerance = (high - low) / self._side, max(_TOLERANCE, 0.7 / self._side)
        on, near = outline[generator.integers(len(outline), size=(2, _POINTS))]
        near = near + generator.normal(size=near.shape) * self._side * 0.01 * 15 ** generator.random((_POINTS, 1))
        off = np.vstack([near, generator.uniform(low - 0.1 * self._side, high + 0.1 * self._side, (_POINTS // 2, 2))])
        sides = np.append(
            np.zeros(_POINTS), np.where(ndimage.map_coordinates(self.coverage, off.T[::-1] - 0.5, order=1) > 0.5, -1, 1)
        )
        depths = np.append(np.zeros(_POINTS), cKDTree(outline).query(off)[0] / self._side)
        x, y = ((np.vstack([on, off]) - self._middle) / self._side).T
        whole = Samples(np.column_stack([x, 0 * x, -y]), sides, depths, np.ones(len(x)), tolerance)
        self.samples = whole.only(generator.permutation(len(x)))

    def in_pixels(self, points: Array) -> Array:
        return np.asarray(points[..., ::2] * (1, -1) * self._side + self._middle)
