"""Shares a sample's pixels out among the primary textons, their rims, and the secondary textons."""

import numpy as np
from scipy import ndimage

from ..base.arrays import Array
from ..base.errors import PliantError
from ..solve.kmeans import group_means
from .analysis import BARE, CUT, TRANSPARENT
from .cells import channels_of
from .merging import flat_pieces, renumbered
from .segment import Elements

_SECONDARY_AREA = 120
_WIDEST_RIM, _STAND_INS = 8, 16
_ALL_CUT = "every element is cut by the picture's border or by transparency; for stripes and lattices, use expand"
_NO_ELEMENTS = (
    "no distinct elements were found; use a photo of separate things, such as stones or leaves, or give a mask"
)


def _whole(elements: Elements, valid: Array) -> Array:
    labels, is_primary = elements
    at_edge = np.bincount(labels[valid & ~ndimage.binary_erosion(valid)], minlength=len(is_primary))
    areas = np.bincount(labels.ravel(), minlength=len(is_primary))
    return np.asarray(is_primary & (areas > 0) & (at_edge <= 0.2 * np.sqrt(areas)))


def with_stand_ins(elements: Elements, lab: Array, valid: Array) -> Elements:
    """A surface with no distinct elements is all ground. A few of its most ordinary pieces then stand as primaries."""
    if _whole(elements, valid).any():
        return elements
    pieces = flat_pieces(
        lab, valid.astype(np.int64) - 1, 0.2 * _SECONDARY_AREA * lab.var(axis=(0, 1)).sum() + 1, _SECONDARY_AREA
    )
    pieces = np.unique(np.where(valid, pieces + 1, 0), return_inverse=True)[1].reshape(valid.shape) + valid.all()
    areas = np.bincount(pieces.ravel())
    is_usable = _whole(Elements(pieces, (areas >= 16) & (np.arange(len(areas)) > 0)), valid)
    oddness = np.linalg.norm(group_means(lab.reshape(-1, 3), pieces.ravel()) - np.median(lab[valid], axis=0), axis=1)
    chosen = np.argsort(np.where(is_usable, oddness, np.inf), kind="stable")[: min(_STAND_INS, is_usable.sum())]
    numbers = np.zeros(len(areas), np.int32)
    numbers[chosen] = 1 + np.arange(len(chosen))
    return Elements(numbers[pieces], np.arange(len(chosen) + 1) > 0) if len(chosen) else elements


def texton_map(elements: Elements, lab: Array, valid: Array, has_rims: bool) -> tuple[Array, Array, int]:
    """Each pixel's texton, whether it is in that texton's rim, and how many textons are primary."""
    labels, is_primary = elements
    areas, is_whole = np.bincount(labels.ravel(), minlength=len(is_primary)), _whole(elements, valid)
    if not is_whole.any():
        cause = _ALL_CUT if is_primary.any() else _NO_ELEMENTS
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
    coarseness = channels_of(lab).std(axis=1).sum() / (3 * np.abs(np.diff(lab, axis=1)).mean() + 1e-6)
    size = _SECONDARY_AREA * float(np.clip(coarseness / 3, 1, 3)) ** 2
    is_kept = (areas <= 3 * size) & (np.arange(len(areas)) > 0)
    within = np.where(is_ground, np.where(is_kept[labels], labels, 0), -1)
    variance = float(channels_of(lab[is_ground]).var(axis=1).sum()) if is_ground.any() else 0.0
    pieces = flat_pieces(lab, -np.abs(within), 0.2 * size * variance + 1, size)
    pieces = np.where(within > 0, pieces.max() + within, pieces)
    is_ground &= np.bincount(pieces.ravel())[pieces] >= 3
    textons[is_ground] = primaries + renumbered(pieces[is_ground])
    return textons.astype(np.int32), is_rim & (textons != TRANSPARENT), primaries
