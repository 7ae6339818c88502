"""Samples that are drawings in a few exact colours, whose elements need no guessing."""

import numpy as np
from scipy import ndimage

from ..base.arrays import Array
from ..image.palette import find_palette
from .merging import neighbours

# Flat art has this share of equal neighbours, and at most this share of pixels that its palette misses.
_LEAST_EQUAL, _MOST_MISSED = 0.6, 0.02
# An element that covers more of the picture than this, among few, is a second ground.
_LARGEST_ELEMENT = 0.25
# A pixel this far from its blend of palette colours is shaded.
_MISSED = 0.05


def as_flat_art(picture: Array) -> tuple[Array, Array] | None:
    """The picture without its anti-aliasing, and its elements' labels; None for a photo."""
    if np.equal(*neighbours(picture @ np.array([1, 3, 9], np.float32))).mean() < _LEAST_EQUAL:
        return None
    palette = find_palette(picture)
    shares = palette.shares(picture)
    if not palette.is_crisp or (np.abs(shares @ palette.colours - picture).max(axis=2) > _MISSED).mean() > _MOST_MISSED:
        return None
    colour = shares.argmax(axis=2)
    # The ground is the colour with the largest connected part.
    parts = (ndimage.label(colour == number, np.ones((3, 3)))[0] for number in range(len(palette.colours)))
    ground = np.argmax([np.bincount(part.ravel())[1:].max(initial=0) for part in parts])
    labels = ndimage.label(colour != ground)[0]
    if np.bincount(labels.ravel())[1:].max(initial=labels.size) > _LARGEST_ELEMENT * labels.size and labels.max() < 4:
        return None
    return palette.colours[colour].astype(np.float32), labels
