"""The analysis of Palazzolo, van Kaick and Mould: primary and secondary textons, categories, spacings and a palette."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage
from scipy.spatial import Delaunay, QhullError

from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.threads import together
from ..jobs.progress import Progress
from ..solve.kmeans import clusters, group_means
from . import limits
from .analysis import BARE, Analysis, ground_of
from .cells import channels_of
from .drawing import draw_textons
from .flat_art import as_flat_art
from .merging import neighbours, renumbered
from .partition import texton_map, with_stand_ins
from .sampling import poisson_disk
from .segment import Elements, find_elements, perceptual
from .texture import FIELD_SPACING

# From an RGB picture and its opaque pixels, to labels from 1 for the primary textons.
Segmenter = Callable[[Array, Array], Array]

_CATEGORIES, _FEWEST_CUT_OUTS = 15, 3
_DESCRIPTOR_TEXTONS = 2.25
# A trend is taken out if the ground covers this share of the picture, and the trend is this share of its variance.
_LEAST_GROUND, _STRONG_TREND = 0.2, 0.4


def analyse(picture: Array, progress: Progress, segmenter: Segmenter | None = None, detail: float = 1) -> Analysis:
    """From RGBA."""
    valid, cut_outs = picture[..., 3] > 0.98, None if segmenter else _cut_outs(picture[..., 3])
    if cut_outs is not None:
        # A plain ground is never drawn.
        ground = np.rint(picture[valid, :3].mean(axis=0) * 255) / 255 if valid.any() else np.zeros(3)
        picture, valid = (
            np.where(cut_outs[..., None] > 0, picture, np.append(ground, 1)).astype(np.float32),
            cut_outs >= 0,
        )
    if min(valid.shape) < limits.SMALLEST_SAMPLE:
        raise PliantError(f"the picture is too small; it needs {limits.SMALLEST_SAMPLE} pixels each way")
    if valid.sum() < limits.SMALLEST_SAMPLE**2:
        raise PliantError("the picture is transparent nearly everywhere")
    colours = picture[..., :3]
    if not valid.all():
        colours = colours[*ndimage.distance_transform_edt(~valid, return_distances=False, return_indices=True)]
    if cut_outs is None and np.ptp(channels_of(colours), axis=1).max() < 3 / 255:
        raise PliantError("the picture is one flat colour, so it has no elements to find")
    art = (colours, cut_outs) if cut_outs is not None else None if segmenter else as_flat_art(colours)
    colours, labels = art or (colours, segmenter(colours, valid) if segmenter else None)
    lab = perceptual(colours)
    if labels is None:
        elements = with_stand_ins(find_elements(lab, valid, progress), lab, valid)
    else:
        elements = Elements(labels * valid, np.append(False, np.bincount((labels * valid).ravel())[1:] >= 4))
    progress.advance(0.5, "Sorting textons")
    textons, is_rim, primaries = texton_map(elements, lab, valid, has_rims=not art)
    colours = _evenly_lit(colours, (textons >= primaries) | is_rim)
    y, x = np.nonzero(textons >= 0)
    anchors = np.rint(group_means(np.stack([x, y], axis=1) + 0.5, textons[y, x])).astype(np.int64)
    progress.advance(0.6, "Drawing textons")
    shapes, categories, palette, spacing = together(
        lambda: draw_textons(colours, textons, is_rim, anchors, primaries, detail),
        lambda: _categories(colours, np.where(is_rim, BARE, textons), primaries),
        lambda: _palette(colours, ground_of(textons, is_rim, primaries)),
        lambda: _spacing(anchors[primaries:]),
    )
    known = (textons >= BARE).sum()
    return Analysis(
        shapes,
        np.rint(colours * 255).astype(np.uint8),
        textons,
        is_rim,
        anchors,
        categories,
        palette,
        float(np.clip((_DESCRIPTOR_TEXTONS - 0.5) * np.sqrt(known / primaries), 2, max(valid.shape) / 4)),
        spacing,
        cut_outs is not None,
    )


def _cut_outs(opacity: Array) -> Array | None:
    """The labels of separate things on a clear ground. None for a photo with holes, or one that was cut out."""
    labels, count = ndimage.label(opacity > 0.5)
    areas = np.bincount(labels.ravel())
    return (
        np.asarray(labels)
        if count >= _FEWEST_CUT_OUTS and areas[1:].max() < min(0.4 * areas[1:].sum(), areas[0])
        else None
    )


def _evenly_lit(colours: Array, is_ground: Array) -> Array:
    """Takes a strong, smooth trend out of the ground. Its pieces could not be shuffled without blotches."""
    y, x = np.nonzero(is_ground)
    if len(y) < _LEAST_GROUND * is_ground.size:
        return colours
    u, v = x / is_ground.shape[1] - 0.5, y / is_ground.shape[0] - 0.5
    terms, ground = np.stack([u**0, u, v, u * u, u * v, v * v], axis=1), colours[is_ground]
    trend = terms @ np.linalg.lstsq(terms[::5], ground[::5], rcond=None)[0]
    if channels_of(trend).var(axis=1).sum() <= max(_STRONG_TREND * channels_of(ground).var(axis=1).sum(), 1e-4):
        return colours
    even = colours.copy()
    even[is_ground] = np.clip(ground - trend + trend.mean(axis=0), 0, 1)
    return even


def _medians(colours: Array, labels: Array) -> Array:
    """Of each label from 0. Colours lie within 0 and 1, so one sort orders both."""
    ends = np.cumsum(counts := np.bincount(labels))
    return (
        np.sort(channels_of(colours) + 2.0 * labels)[:, ends - 1 - counts // 2].T
        - 2.0 * np.arange(len(counts))[:, None]
    )


def _categories(colours: Array, textons: Array, primaries: int) -> Array:
    """By k-means on median colour, area and compactness."""
    labels = np.pad(np.where((textons >= 0) & (textons < primaries), textons, primaries), 1, constant_values=primaries)
    first, second = neighbours(labels)
    perimeters = np.bincount(np.append(first[first != second], second[first != second]))[:primaries]
    inside = labels[1:-1, 1:-1] < primaries
    areas, medians = np.bincount(textons[inside]), _medians(colours[inside], textons[inside])
    features = [
        medians / max(np.sqrt(medians.var(axis=0).mean()), 0.01),
        1.5 * np.log(areas) / max(np.log(areas).std(), 0.3),
        0.5 * (compactness := 4 * np.pi * areas / perimeters**2) / max(compactness.std(), 0.05),
    ]
    return clusters(np.column_stack(features), int(np.clip(primaries // 5, 1, _CATEGORIES))).astype(np.int64)


def _spacing(centres: Array) -> float:
    """The 40th percentile of the edges of a Delaunay triangulation."""
    try:
        corners = centres[Delaunay(centres).simplices]
    except (QhullError, ValueError):
        return 8.0
    return float(np.clip(np.quantile(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2), 0.4), 2, 50))


def _palette(colours: Array, is_ground: Array) -> Array:
    """The median of the ground in each Voronoi cell of Poisson-disk points, as bytes."""
    sites = poisson_disk(np.ones(is_ground.shape, bool), FIELD_SPACING, np.random.default_rng(0))
    numbers = np.full(is_ground.shape, -1)
    numbers[*sites.T[::-1]] = np.arange(len(sites))
    nearest = ndimage.distance_transform_edt(numbers < 0, return_distances=False, return_indices=True)
    cells = renumbered(numbers[*nearest][is_ground])
    return np.rint(_medians(colours[is_ground], cells) * 255).astype(np.uint8)
