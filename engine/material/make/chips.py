"""Finds chips that lie scattered on a ground, as in terrazzo or a flowering lawn, and measures their sizes and colours.

The ground is a Gaussian of colours, fitted by concentration steps (Rousseeuw and Van Driessen, 1999). What lies far
from it is cut into pieces along its edges. Those are chips if most are compact, which patches of rust are not.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...base.arrays import Array
from ...image.colour import to_lab
from ...solve.kmeans import clusters, group_means
from ..target import Target

_SEEDS, _STEPS, _SHIFTS = 4, 4, 16
# The shares of the pixels that a ground is fitted to: round one colour, and round them all.
_NARROW, _WIDE = 0.25, 0.85
# In Lab: the least deviation of a ground, and the least that a chip differs from it.
_LEAST_SPREAD, _LEAST_GAP = 2.0, 12
# In pixels: a smaller piece has no shape to judge. As a share of the picture: a larger one is no chip.
_SMALLEST, _LARGEST = 24, 0.03
# A piece is compact if it fills this much of its ellipse, and that is no longer than this.
_FILLED, _LONGEST = 0.78, 3.5
# So many must be compact, with this share of the area. The last share must be in neither specks nor strokes.
_FEWEST, _CONVINCING, _KEPT = 12, 0.85, 0.75
# In pixels.
_RIM, _SPECK = 2.5, 10


class Chips(NamedTuple):
    """`pieces` numbers each pixel's chip from 1. The rest is by chip: its pixels, mean colour and shape."""

    pieces: Array
    areas: Array
    colours: Array
    filled: Array
    aspects: Array


def _distances(lab: Array, sample: Array, chosen: Array, share: float) -> Array:
    """Mahalanobis distances from the ground that grows out of the chosen rows of the sample."""

    def from_ground(colours: Array) -> Array:
        spread = np.cov(sample[chosen].T, bias=True) + _LEAST_SPREAD**2 * np.eye(3)
        whitened = (colours - sample[chosen].mean(axis=0)) @ np.linalg.cholesky(np.linalg.inv(spread))
        return np.asarray(np.sqrt(np.einsum("...i,...i->...", whitened, whitened)))

    for _ in range(_STEPS):
        chosen = np.argsort(from_ground(sample), kind="stable")[: int(share * len(sample))]
    return from_ground(lab)


def _split_at(values: Array) -> float:
    """The level midway between the means of the values on either side (Ridler and Calvard, 1978)."""
    level = float(values.mean())
    for _ in range(12):
        if (above := values > level).any() and not above.all():
            level = float(values[above].mean() + values[~above].mean()) / 2
    return level


def _spread(pieces: Array, within: Array) -> Array:
    way, nearest = ndimage.distance_transform_edt(pieces == 0, return_indices=True)
    return np.asarray(pieces[tuple(nearest)] * (within & (way < _RIM)))


def _shapes(pieces: Array) -> tuple[Array, Array, Array, Array]:
    """The pieces, numbered anew. For each: its area, the share of its ellipse that it fills, and that one's aspect."""
    pieces = (np.cumsum(np.bincount(pieces.ravel()) > 0) - 1)[pieces]
    (y, x), which = np.nonzero(pieces), pieces[pieces > 0] - 1
    areas, means = np.bincount(which), group_means(np.stack([x, y, x * x, y * y, x * y], axis=1), which).T
    xx, yy, xy = means[2] - means[0] ** 2 + 1 / 12, means[3] - means[1] ** 2 + 1 / 12, means[4] - means[0] * means[1]
    product = np.sqrt(xx * yy - xy**2)
    return pieces, areas, areas / (4 * np.pi * product), ((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)) / product


def _measured(target: Target, lab: Array, slopes: Array, is_chip: Array) -> Chips | None:
    is_ground = target.mask & ~is_chip
    if not 0.01 < is_chip.sum() / target.mask.sum() < 0.7:
        return None
    gap = float(np.linalg.norm(lab[is_chip] - np.median(lab[is_ground], axis=0), axis=1).mean())
    joined = np.bincount(ndimage.label(is_ground, np.ones((3, 3)))[0].ravel())[1:].max() / is_ground.sum()
    cores, count = ndimage.label(is_chip & (slopes < 0.2 * gap))
    if gap < _LEAST_GAP or joined < 0.5 or count < _FEWEST:
        return None
    pieces = _spread(cores, is_chip)
    pieces = np.where(pieces, pieces, (ndimage.label(is_chip & (pieces == 0))[0] + count) * is_chip)
    pieces, areas, filled, aspects = _shapes(pieces)
    is_judged = areas >= _SMALLEST
    is_compact = is_judged & (filled > _FILLED) & (aspects < _LONGEST) & (areas < _LARGEST * target.mask.sum())
    if is_compact.sum() < _FEWEST or areas[is_compact].sum() < _CONVINCING * areas[is_judged].sum():
        return None
    # Crumbs beside a chip are its rim. Specks and strokes are left to the ground.
    pieces = np.where(rim := _spread(pieces * np.append(False, is_judged)[pieces], is_chip), rim, pieces)
    pieces, areas, _, aspects = _shapes(pieces)
    pieces, areas, filled, aspects = _shapes(pieces * np.append(False, (areas > _SPECK) & (aspects < _LONGEST))[pieces])
    if areas.sum() < _KEPT * is_chip.sum():  # Veins, whose junctions alone are compact.
        return None
    # A chip's rim is mixed with the ground.
    weights = 0.02 + ndimage.binary_erosion(is_chip)[pieces > 0]
    colours = group_means(target.picture[pieces > 0], pieces[pieces > 0] - 1, weights)
    return Chips(pieces, areas, colours, filled, aspects)


def find_chips(target: Target) -> Chips | None:
    lab = to_lab(target.smoothed(target.picture, 0.8))
    sample = lab[target.pixels(4_000, np.random.default_rng(0))]
    slopes = np.sqrt(np.square(np.gradient(lab, axis=(0, 1))).sum(axis=(0, 3)))
    groups = clusters(sample.round(), _SEEDS)
    starts = [(groups >= 0, _WIDE), *((groups == n, _NARROW) for n in range(groups.max() + 1))]
    found = []
    for chosen, share in starts:
        far = _distances(lab, sample, chosen, share)
        level = max(_split_at(far[target.mask][::7] ** 0.5) ** 2, 3 + 2 * (share == _WIDE))
        found.append(_measured(target, lab, slopes, target.mask & (far > level)))
    return max(filter(None, found), key=lambda own: own.areas.sum(), default=None)


def ground_under(chips: Chips, mask: Array) -> tuple[Array, Array]:
    """For each pixel, the row and the column of one that shows the ground: itself, or one from a shifted copy."""
    is_hidden = ndimage.binary_dilation(chips.pieces > 0)
    is_ground, generator = mask & ~is_hidden, np.random.default_rng(0)
    sources = ndimage.distance_transform_edt(~is_ground, return_distances=False, return_indices=True)
    for shift in generator.integers(0, mask.shape, (_SHIFTS, 2)):
        is_filled = is_hidden & np.roll(is_ground, shift, (0, 1))
        sources[:, is_filled] = (np.argwhere(is_filled) - shift).T % np.array(mask.shape)[:, None]
        is_hidden &= ~is_filled
    return sources[0], sources[1]
