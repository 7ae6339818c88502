"""What a picture shows, judged by the finders that the tasks themselves use."""

import numpy as np
from scipy import ndimage

from ..base.arrays import Array
from ..base.errors import PliantError
from ..image.palette import FLAT, find_palette, flatness
from ..image.photo.borders import inked_part, seamless_axes
from ..image.photo.front_end import SWATCH, bands_of
from ..image.photo.source import Source
from ..image.read import keyed, shrunk
from ..image.repeat.autocorrelation import find_lattices
from ..image.repeat.deformed import find_surface
from ..implicit.fit.silhouette import coverage_of
from ..jobs.progress import Progress
from ..texton.segment import find_elements, perceptual

SIDE, _GLANCE_SIDE, _LEAST_SIDE = 640, 256, 8
# A lattice with this score needs no closer look.
_REPEATS = 0.85
# Of a strip, only this many times its height is looked at.
_LONGEST_STRIP = 4
# On a plain ground nearly all the border is bare. An object is one piece with most of the area, and few holes.
_BARE_BORDER, _LARGEST_SHARE, _MOST_HOLES, _FEWEST_PIECES = 0.9, 0.6, 12, 8
# A texture is scattered if it has this many clear elements, and they cover this share. A streak, which fills less
# of the square on its length, does not count.
_FEWEST_ELEMENTS, _LEAST_COVER, _COMPACT = 25, 0.06, 0.3


def _on_plain_ground(picture: Array) -> str:
    try:
        coverage = coverage_of(picture)
    except PliantError:
        return ""
    labels, count = ndimage.label(coverage > 0.5)
    sizes = np.bincount(labels.ravel())[1:]
    is_bare = coverage < 0.25
    border = np.concatenate([is_bare[0], is_bare[-1], is_bare[:, 0], is_bare[:, -1]])
    if not count or border.mean() < _BARE_BORDER:
        return ""
    if sizes.max() > _LARGEST_SHARE * sizes.sum():
        holes = np.bincount(ndimage.label(is_bare)[0].ravel())[1:]
        return "object" * int((holes > 1e-3 * is_bare.size).sum() < _MOST_HOLES)
    return "scattered" * (count >= _FEWEST_PIECES)


def _is_drawing(picture: Array) -> bool:
    palette = find_palette(picture)
    return palette.is_crisp and flatness(picture, palette.colours) > FLAT


def subject_of(source: Source, progress: Progress) -> str:
    """From the cheapest evidence up."""
    progress.advance(0.1, "Looking for a repeat")
    longest = _LONGEST_STRIP * min(source.picture.shape[:2])
    whole = source.picture[:longest, :longest]
    picture, small = keyed(whole)[0], shrunk(whole, _GLANCE_SIDE)
    if min(small.shape[:2]) < _LEAST_SIDE:
        raise PliantError(f"{source.name}: the picture is too small or too thin to tell what it shows")
    inked = shrunk(picture[inked_part(picture)], _GLANCE_SIDE)
    if min(inked.shape[:2]) >= _LEAST_SIDE and any(own.score > _REPEATS for own in find_lattices(inked)):
        return "repeat"
    if subject := _on_plain_ground(small):
        return subject
    # Trace takes a drawing of less than two repeats, and a swatch as one tile.
    if _is_drawing(picture) or (max(picture.shape) <= SWATCH and all(seamless_axes(picture))):
        return "repeat"
    if (bands := bands_of(whole, None)) and find_surface(bands):
        return "repeat"
    progress.advance(0.6, "Looking for separate things")
    lab = perceptual(keyed(small)[0])
    elements = find_elements(lab, np.ones(lab.shape[:2], bool), Progress())
    areas = np.bincount(elements.labels.ravel(), minlength=len(elements.primary))
    things = [
        areas[number]
        for number, box in enumerate(ndimage.find_objects(elements.labels), 1)
        if box and elements.primary[number] and areas[number] > _COMPACT * max(elements.labels[box].shape) ** 2
    ]
    is_scattered = len(things) >= _FEWEST_ELEMENTS and sum(things) > _LEAST_COVER * elements.labels.size
    return "scattered" if is_scattered else "surface"
