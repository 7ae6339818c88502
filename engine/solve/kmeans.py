"""k-means by Lloyd's iteration, seeded by k-means++ (Arthur and Vassilvitskii, 2007)."""

import numpy as np

from ..base.arrays import Array

_ROUNDS = 15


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
