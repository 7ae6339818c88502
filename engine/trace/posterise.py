"""Flat inks for a shaded mean cell: k-means in CIE L*a*b*, after a blur that takes out grain and weave."""

import numpy as np
from scipy.ndimage import gaussian_filter, minimum_filter

from ..base.arrays import Array
from ..image.colour import to_lab
from ..solve.kmeans import clusters, group_means
from .cell import UnitCell
from .inks import shares_in
from .layer import labelled

_MOST_INKS, _SAMPLES = 9, 5_000
# Another ink is added while the others leave this share of the variance, and more than this colour difference.
_LEFT, _LEAST_DIFFERENCE = 0.045, 2.5
# A designer sees a difference of hue sooner than one of lightness, which is often only shading.
_HUE_WEIGHT = 1.5
# If specks cover more of the cell than this, they are grain or weave, and are blurred away and not dropped.
_MOST_SPECKS = 0.1
# At a detail of 1: the patches that one cell may have, and the blur to begin with, in pixels and as a share of it.
PATCHES, _LEAST_BLUR, _BLUR_SHARE = 1_200, 0.35, 1 / 700
# In pixels, at a detail of 1.
_SPECK = 2.0


def _patch_sizes(shares: Array) -> tuple[Array, Array]:
    """In samples: that of the patch that each sample lies in, and that of each patch."""
    top, labels = shares.argmax(axis=2), np.zeros(shares.shape[:2], np.int64)
    for ink in range(shares.shape[2]):
        labels = np.where(top == ink, labelled(top == ink) + labels.max(), labels)
    counts = np.bincount(labels.ravel())
    return counts[labels], counts[counts > 0]


def patch_count(shares: Array) -> int:
    return len(_patch_sizes(shares)[1])


def _inks(smooth: Array, count: int, fineness: float) -> Array:
    """Level places count most, so that the blend along an edge does not become an ink."""
    slopes = np.square([np.roll(smooth, 1, axis) - np.roll(smooth, -1, axis) for axis in (0, 1)]).sum(axis=(0, 3))
    chosen = np.random.default_rng(0).permutation(slopes.size)[:_SAMPLES]
    pixels, slopes = smooth.reshape(-1, 3)[chosen], slopes.ravel()[chosen]
    lab = to_lab(pixels) * (1, _HUE_WEIGHT, _HUE_WEIGHT)
    weights = 1 / (1 + slopes / (np.quantile(slopes, 0.5) + 1e-4 / fineness**2))
    variance = np.average(np.square(lab - np.average(lab, axis=0, weights=weights)).sum(axis=1), weights=weights)
    for tried in (count,) if count else range(2, _MOST_INKS + 1):
        group = clusters(lab.round(1), tried, weights)
        left = np.average(np.square(lab - group_means(lab, group, weights)[group]).sum(axis=1), weights=weights)
        if left < max(_LEFT * variance, min(_LEAST_DIFFERENCE**2, 0.1 * variance)):
            break
    return np.asarray(np.rint(group_means(pixels, group, weights**2) * 255) / 255)


def posterised(cell: UnitCell, mean: Array, count: int, detail: float) -> tuple[Array, Array, Array]:
    """The mean cell without its grain, its inks, and how much of each is in every sample. A `count` of 0 chooses."""
    sigma = max(_LEAST_BLUR, _BLUR_SHARE * cell.cell_size) / detail * cell.fineness
    while True:
        smooth = gaussian_filter(mean, (sigma, sigma, 0), mode="wrap")
        colours = _inks(smooth, count, cell.fineness)
        shares = gaussian_filter(shares_in(cell, smooth, colours), (0.6 * sigma,) * 2 + (0,), mode="wrap")
        sizes, counts = _patch_sizes(shares)
        least = max(
            _SPECK / detail**2 / cell.sample_area, np.sort(counts)[::-1][int(PATCHES * detail) :].max(initial=0)
        )
        is_kept = (sizes > least)[..., None]
        if is_kept.mean() > 1 - _MOST_SPECKS or sigma > min(cell.shape) / 8:
            around = gaussian_filter(shares * is_kept, (cell.fineness + sigma,) * 2 + (0,), mode="wrap") + 1e-9 * shares
            is_clear = minimum_filter(is_kept, (3, 3, 1), mode="wrap")
            return smooth, colours, np.where(is_clear, shares, around / around.sum(axis=2, keepdims=True))
        sigma *= 1.7
