"""Turns painted areas into regions of a few flat colours that do not overlap, as a filled curve needs."""

import numpy as np
import shapely

from .arrays import Array
from .pattern.regions import Region

_ROUNDS = 15
_HAIR = 0.02


def clusters(features: Array, count: int, weights: Array | None = None) -> Array:
    """Each row's cluster, by k-means. They are numbered from 0 with none empty, and the same for the same rows."""
    distinct, which = np.unique(features, axis=0, return_inverse=True)
    which = which.ravel()
    if len(distinct) <= count:
        return which
    mass = np.bincount(which, weights) + 1e-12
    generator, centres, gaps = np.random.default_rng(0), np.empty((count, features.shape[1])), np.ones(len(distinct))
    for number in range(count):
        centres[number] = distinct[generator.choice(len(distinct), p=mass * gaps / (mass @ gaps))]
        gaps = np.minimum(gaps if number else np.inf, ((distinct - centres[number]) ** 2).sum(axis=1))
    for _ in range(_ROUNDS):
        nearest = ((centres**2).sum(axis=1) - 2 * distinct @ centres.T).argmin(axis=1)
        centres = group_means(distinct, np.unique(nearest, return_inverse=True)[1], mass)
    return np.unique(nearest, return_inverse=True)[1][which]


def group_means(values: Array, group: Array, weights: Array | None = None) -> Array:
    """The mean of each group's rows."""
    weights = np.ones(len(values)) if weights is None else weights
    sums = np.stack([np.bincount(group, column * weights) for column in values.T], axis=1)
    return sums / np.maximum(np.bincount(group, weights), 1e-300)[:, None]


def flat_regions(areas: Array, colours: Array, tolerance: float, most: int) -> list[Region]:
    """Later areas cover earlier ones. Past `most` colours, the nearest are merged."""
    visible = shapely.make_valid(areas, method="structure", keep_collapsed=False)
    kept = shapely.area(visible) > 0
    visible, colours = visible[kept], np.asarray(colours, float)[kept]
    if not len(visible):
        return []
    lower, upper = shapely.STRtree(visible).query(visible, predicate="intersects")
    lower, upper = lower[upper > lower], upper[upper > lower]
    covered, first = np.unique(lower, return_index=True)
    for number, covers in zip(covered, np.split(visible[upper], first[1:]), strict=False):
        visible[number] = visible[number].difference(shapely.union_all(covers))
    weights = shapely.area(visible) + 1e-12
    group = clusters(colours, most, weights)
    # Shrunk by a hair, so that rings which touch at a point come apart: Blender's fill loses its way there.
    regions = [
        Region((red, green, blue), _shrunk(shapely.union_all(visible[group == number]), _HAIR * tolerance), tolerance)
        for number, (red, green, blue) in enumerate(group_means(colours, group, weights).tolist())
    ]
    return [region for region in regions if region.area.area > 0]


def _shrunk(area: shapely.Geometry, distance: float) -> shapely.Geometry:
    return area.buffer(distance / 4, join_style="mitre").buffer(-distance, join_style="mitre")
