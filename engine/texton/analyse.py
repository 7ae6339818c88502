"""Takes a sample apart: primary and secondary textons with their details, categories, spacings and a palette."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage
from scipy.spatial import Delaunay, KDTree, QhullError

from ..arrays import Array
from ..clusters import clusters, group_means
from ..errors import PliantError
from ..jobs.progress import Progress
from . import limits
from .analysis import BARE, CUT, TRANSPARENT, Analysis, ground_of
from .drawing import draw_textons
from .flat_art import as_flat_art
from .merging import flat_pieces, neighbours
from .sampling import poisson_disk
from .segment import Elements, find_elements, perceptual
from .texture import FIELD_SPACING

# From an RGB picture and its opaque pixels, to labels from 1 for the primary textons.
Segmenter = Callable[[Array, Array], Array]

_CATEGORIES = 15
_DESCRIPTOR_TEXTONS = 2.25
_SECONDARY_AREA = 120
_WIDEST_RIM = 8
_NO_ELEMENTS = (
    "no distinct elements were found; use a photo of separate things, such as stones or leaves, or give a mask"
)


def analyse(picture: Array, progress: Progress, segmenter: Segmenter | None = None, detail: float = 1) -> Analysis:
    """From RGBA."""
    valid = picture[..., 3] > 0.98
    if min(valid.shape) < limits.SMALLEST_SAMPLE:
        raise PliantError(f"the picture is too small; it needs {limits.SMALLEST_SAMPLE} pixels each way")
    if valid.sum() < limits.SMALLEST_SAMPLE**2:
        raise PliantError("the picture is transparent nearly everywhere")
    colours = picture[..., :3]
    if not valid.all():
        colours = colours[*ndimage.distance_transform_edt(~valid, return_distances=False, return_indices=True)]
    if np.ptp(colours, axis=(0, 1)).max() < 3 / 255:
        raise PliantError("the picture is one flat colour, so it has no elements to find")
    art = None if segmenter else as_flat_art(colours)
    colours, labels = art or (colours, segmenter(colours, valid) if segmenter else None)
    lab = perceptual(colours)
    if labels is None:
        elements = find_elements(lab, valid, progress)
    else:
        elements = Elements(labels * valid, np.append(False, np.bincount((labels * valid).ravel())[1:] >= 4))
    progress.advance(0.5, "Sorting textons")
    textons, is_rim, primaries = _texton_map(elements, lab, valid, has_rims=not art)
    colours = _evenly_lit(colours, (textons >= primaries) | is_rim)
    y, x = np.nonzero(textons >= 0)
    anchors = np.rint(group_means(np.stack([x, y], axis=1) + 0.5, textons[y, x])).astype(np.int64)
    progress.advance(0.6, "Drawing textons")
    shapes = draw_textons(colours, textons, is_rim, anchors, primaries, detail)
    known = (textons >= BARE).sum()
    return Analysis(
        shapes,
        np.rint(colours * 255).astype(np.uint8),
        textons,
        is_rim,
        anchors,
        _categories(colours, np.where(is_rim, BARE, textons), primaries),
        _palette(colours, ground_of(textons, is_rim, primaries)),
        float(np.clip((_DESCRIPTOR_TEXTONS - 0.5) * np.sqrt(known / primaries), 2, max(valid.shape) / 4)),
        _spacing(anchors[primaries:]),
    )


def _texton_map(elements: Elements, lab: Array, valid: Array, has_rims: bool) -> tuple[Array, Array, int]:
    """Each pixel's texton, whether it is in that texton's rim, and how many textons are primary."""
    labels, is_primary = elements
    at_edge = np.bincount(labels[valid & ~ndimage.binary_erosion(valid)], minlength=len(is_primary))
    areas = np.bincount(labels.ravel(), minlength=len(is_primary))
    is_whole = is_primary & (areas > 0) & (at_edge <= 0.2 * np.sqrt(areas))
    if not is_whole.any():
        cause = "every element is cut by the picture's border" if is_primary.any() else _NO_ELEMENTS
        raise PliantError(cause)
    primaries = int(is_whole.sum())
    textons = np.where(is_whole, np.cumsum(is_whole) - 1, np.where(is_primary, CUT, BARE))[labels]
    textons[~valid] = TRANSPARENT
    distance, nearest = ndimage.distance_transform_edt(textons == BARE, return_indices=True)
    is_packed = areas[is_primary].sum() > 0.5 * valid.sum()
    widths = has_rims * np.minimum(1 + (0.2 if is_packed else 0.06) * np.sqrt(areas), _WIDEST_RIM)
    is_rim = (textons == BARE) & (distance <= widths[labels[*nearest]])
    if is_packed and is_rim.any():  # There a rim is shadow or mortar, and must not take a slice of the next thing.
        usual, near = np.median(lab[is_primary[labels]], axis=0), is_rim & (distance <= 2)
        gap = np.median(lab[near], axis=0) - usual
        is_rim &= (distance <= 1) | ((lab - usual) @ gap > 0.3 * gap @ gap)
    textons[is_rim] = textons[*nearest][is_rim]
    is_ground = textons == BARE
    # Small lesser elements stay whole, and the rest of the ground is cut along its own edges.
    coarseness = lab.std(axis=(0, 1)).sum() / (np.abs(np.diff(lab, axis=1)).mean(axis=(0, 1)).sum() + 1e-6)
    size = _SECONDARY_AREA * float(np.clip(coarseness / 3, 1, 3)) ** 2
    is_kept = (areas <= 3 * size) & (np.arange(len(areas)) > 0)
    within = np.where(is_ground, np.where(is_kept[labels], labels, 0), -1)
    variance = float(lab[is_ground].var(axis=0).sum()) if is_ground.any() else 0.0
    pieces = flat_pieces(lab, within, 0.2 * size * variance + 1, size)
    pieces = np.where(within > 0, pieces.max() + within, pieces)
    is_ground &= np.bincount(pieces.ravel())[pieces] >= 3
    textons[is_ground] = primaries + np.unique(pieces[is_ground], return_inverse=True)[1]
    return textons.astype(np.int32), is_rim & (textons != TRANSPARENT), primaries


def _evenly_lit(colours: Array, is_ground: Array) -> Array:
    """Takes a strong, smooth trend out of the ground. Its pieces could not be shuffled without blotches."""
    y, x = np.nonzero(is_ground)
    if len(y) < 0.2 * is_ground.size:
        return colours
    u, v = x / is_ground.shape[1] - 0.5, y / is_ground.shape[0] - 0.5
    terms, ground = np.stack([u**0, u, v, u * u, u * v, v * v], axis=1), colours[is_ground]
    trend = terms @ np.linalg.lstsq(terms[::5], ground[::5], rcond=None)[0]
    if trend.var(axis=0).sum() <= max(0.4 * ground.var(axis=0).sum(), 1e-4):
        return colours
    even = colours.copy()
    even[is_ground] = np.clip(ground - trend + trend.mean(axis=0), 0, 1)
    return even


def _medians(colours: Array, labels: Array) -> Array:
    """Of each label from 0."""
    ends = np.cumsum(counts := np.bincount(labels))
    return np.stack([channel[np.lexsort((channel, labels))][ends - 1 - counts // 2] for channel in colours.T], axis=1)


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
    cells = np.unique(KDTree(sites).query(np.argwhere(is_ground)[:, ::-1])[1], return_inverse=True)[1]
    return np.rint(_medians(colours[is_ground], cells) * 255).astype(np.uint8)
