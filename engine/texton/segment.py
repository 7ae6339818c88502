"""Finds whole elements, such as stones and flowers, with no trained model."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial.distance import cdist

from ..base.arrays import Array
from ..base.jit import kernel
from ..base.threads import in_parallel
from ..image.colour import to_lab
from ..jobs.progress import Progress
from .merging import neighbours
from .proposals import LEAST_QUALITY, Proposals, propose, rarity

_SIZE_BONUS = 0.1
# Levels of quality. A picture with fewer clear elements than _FEWEST makes do with fair ones.
_DOUBTFUL, _FAIR, _CLEAR = 0.32, 0.39, 0.46
_FEWEST = 40
_CHROMA_GAIN = 1.5
_COLOUR_SAMPLES = 400


class Elements(NamedTuple):
    """`labels` numbers the elements from 1. Those that are not `primary` are lesser things, or pockets of ground."""

    labels: Array
    primary: Array


def perceptual(picture: Array) -> Array:
    """Lab with its hues stretched: light and shade vary within a thing more than hue does."""
    return (to_lab(picture) * (1, _CHROMA_GAIN, _CHROMA_GAIN)).astype(np.float32)


def find_elements(lab: Array, valid: Array, progress: Progress) -> Elements:
    """The best proposals that do not overlap, chosen twice: the first choice shows which colours are the ground's."""
    found = propose(lab, valid, progress)
    if not len(found.quality):
        return Elements(np.zeros(valid.shape, np.int32), np.zeros(1, bool))
    prior, oddness = _colour_evidence(found, *_best(found, found.quality))
    quality = found.quality + prior + 0.02 * np.clip(oddness - 2.5, 0, 3)
    owner, chosen = _best(found, quality)
    labels = owner[found.pieces] * valid
    quality, prior, oddness = (np.append(0, values[chosen]) for values in (quality, prior, oddness))
    areas = np.bincount(labels.ravel(), minlength=len(quality))
    first, second = neighbours(labels)
    is_border = first != second
    sides = np.append(first[is_border], second[is_border])
    perimeters = np.maximum(np.bincount(sides, minlength=len(areas)), 1)

    def along_borders(values: Array) -> Array:
        """Each element's mean, of a value for each edge between pixels."""
        return np.bincount(sides, np.tile(values[is_border], 2), len(areas)) / perimeters

    # Where one pocket of ground meets the next there is no edge at all.
    is_faint = np.maximum(*neighbours(ndimage.maximum_filter(found.edges, 3))) < 1.4 * found.floor
    quality[(areas == 0) | (along_borders(is_faint) > 0.2)] = 0
    if (is_fair := quality > _FAIR).any():
        # Beside things that are unmistakable, a middling one is a pocket too.
        quality[(quality < 0.58 * _quantile(quality[is_fair], areas[is_fair], 0.8)) & (oddness < 4)] = 0
        quality += is_fair * (quality > 0) * prior.clip(0)
        tones = np.bincount(labels.ravel(), lab[..., 0].ravel(), len(areas)) / np.maximum(areas, 1)
        is_dark = tones < along_borders(neighbours(ndimage.gaussian_filter(lab[..., 0], 2))[0])
        # Among things that are mostly lighter than their surroundings, a small and vague dark one is a shadow.
        if areas[is_fair & ~is_dark].sum() > areas[is_fair & is_dark].sum():
            is_deep = is_dark & (tones < np.median(lab[..., 0]) - 0.5 * lab[..., 0].std())
            quality[is_deep & (quality < 0.6) & (areas < 4 * _quantile(areas[is_fair], areas[is_fair], 0.5))] = 0
    primary = _primaries(quality, oddness, areas, areas / perimeters, valid.sum())
    return Elements(_rounded(labels, primary, areas) * valid, primary)


def _rounded(labels: Array, primary: Array, areas: Array) -> Array:
    """Without the spurs and notches that the small pieces leave on a primary's border."""
    result = labels * ~primary[labels]
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        if primary[number]:
            blur = min(0.08 * np.sqrt(areas[number]), 3)
            window = tuple(slice(max(side.start - 3, 0), side.stop + 3) for side in box)
            is_own = labels[window] == number
            is_round = ndimage.gaussian_filter(is_own.astype(np.float32), blur) > 0.47
            is_round &= is_own | ~primary[labels[window]]
            result[window][is_round if is_round.sum() > 0.8 * areas[number] else is_own] = number
    return result


def _primaries(quality: Array, oddness: Array, areas: Array, thickness: Array, whole: int) -> Array:
    """Doubtful elements stay in the ground, where they keep their surroundings, unless they fill the picture."""
    is_packed = areas[quality > _FAIR].sum() > 0.5 * whole
    quality = quality - (not is_packed) * 2 / (areas + 20)
    few = np.sort(quality)[-min(_FEWEST, len(quality))]
    primary = quality >= (_FAIR if is_packed else np.clip(few, _FAIR, _CLEAR))
    if primary.any():
        # Specks beside much larger things are secondary.
        primary &= areas >= min(_quantile(areas[primary], areas[primary], 0.5) / 10, 150)
        # A secondary as large as the median primary is promoted, unless it is likely to be a pocket of ground.
        is_large = areas >= np.median(areas[primary]) * (0.5 if is_packed else 1)
        primary |= is_large & (quality > np.where(is_packed | (oddness > 4), _DOUBTFUL, (_FAIR + _CLEAR) / 2))
        if is_packed:  # What is far thinner than the rest is the mortar between them.
            primary &= thickness > 0.35 * np.average(thickness[primary], weights=areas[primary])
    return primary


def _quantile(values: Array, weights: Array, share: float) -> float:
    order = np.argsort(values)
    return float(values[order[np.searchsorted(weights[order].cumsum(), share * weights.sum())]])


def _best(found: Proposals, quality: Array) -> tuple[Array, Array]:
    """Each piece's element, from 1, and each element's proposal."""
    members = found.members
    order = np.argsort(-quality * (members @ found.sizes) ** _SIZE_BONUS, kind="stable").astype(np.int64)
    owner = np.zeros(len(found.sizes), np.int32)
    _claim(order, members.indptr.astype(np.int64), members.indices.astype(np.int64), found.sizes, owner)
    chosen, owner = np.unique(np.append(0, owner), return_inverse=True)
    return owner[1:].astype(np.int32), chosen[1:] - 1


@kernel("i8[1d], i8[1d], i8[1d], f8[1d], i4[1d]")
def _claim(order: Array, starts: Array, members: Array, sizes: Array, owner: Array) -> None:
    for proposal in order:
        free = whole = 0.0
        for i in range(starts[proposal], starts[proposal + 1]):
            whole += sizes[members[i]]
            free += sizes[members[i]] * (owner[members[i]] == 0)
        if free >= 0.85 * whole:
            for i in range(starts[proposal], starts[proposal + 1]):
                if owner[members[i]] == 0:
                    owner[members[i]] = proposal + 1


def _colour_evidence(found: Proposals, owner: Array, chosen: Array) -> tuple[Array, Array]:
    """For each proposal: how much better than fair the things of its colour are, and how unusual that colour is."""
    sample = np.random.default_rng(0).choice(len(owner), _COLOUR_SAMPLES, p=found.sizes / found.sizes.sum())
    element = owner[sample]
    colours = np.where(element[:, None] > 0, found.colours[chosen][element - 1], found.piece_colours[sample])
    quality = np.append(LEAST_QUALITY - 0.03, found.quality[chosen])[element]
    reach = 0.3 * np.sqrt(colours.var(axis=0).sum()) + 1e-3

    def prior_of(some: Array) -> Array:
        nearness = np.exp(cdist(some, colours, "sqeuclidean").astype(np.float32) * np.float32(-0.5 / reach**2))
        return np.einsum("ij,j", nearness, (quality - _FAIR).astype(np.float32)) / (nearness.sum(axis=1) + 1)

    prior = np.concatenate(in_parallel(prior_of, np.array_split(found.colours, 1 + len(found.colours) // 1024)))
    return prior, rarity(found.colours, found.piece_colours[sample], found.floor)
