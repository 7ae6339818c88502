"""What Trace takes a picture for, and the repeat that it then has."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError
from ..image.lighting import evenly_lit
from ..image.photo.borders import seamless_axes
from ..image.photo.front_end import prepared
from ..image.photo.pixels import is_pixel_art
from ..image.photo.prepared import Prepared
from ..image.photo.source import Source
from ..image.read import keyed, shrunk
from ..image.repeat.finder import find_repeat
from ..image.repeat.overlaps import overlap_repeat
from ..image.repeat.verification import Repeat
from ..image.sampling import resampled
from . import limits
from .contrast import ONE_COLOUR
from .plaid import is_plaid
from .view import least_detailed, within

ELSEWHERE = "use Expand to continue a drawing, or Synthesize for a texture"
_JUDGED_SIDE = 700
_PIXEL_ART_ZOOM = 8
# In a computer's drawing, this share of the pixels equal their neighbours. No photo has that many.
_NOISELESS = 0.4
_SWATCH = 64
# Within one tile, a smaller repeat must score this.
_EXACT = 0.95


class Reading(NamedTuple):
    """`picture` is evenly lit. `target` and `lit` are small copies from before and after that.

    `clear` is the colour that stands for transparency, and `aspect` the height over the width before any rounding.
    """

    front: Prepared
    picture: Array
    repeat: Repeat
    target: Array
    lit: Array
    clear: Array | None
    aspect: float


def read(source: Source) -> Reading:
    source = replace(source, picture=shrunk(source.picture, limits.PICTURE_SIDE))
    front, picture = prepared(source, limits.FLAT_SIDE), keyed(source.picture)[0]
    may_guess = source.reading == "photo" and not source.is_marked
    is_noiseless = (picture[:, 1:] == picture[:, :-1]).all(axis=2).mean() > _NOISELESS
    if may_guess and front.flat and is_noiseless and all(seamless_axes(picture)):
        return _as_one_tile(source, "its repeat is not exact, and its borders match")
    if found := _reading(source, front):
        return found
    if np.ptp(picture, axis=(0, 1)).max() < ONE_COLOUR:
        raise PliantError(f"{source.name}: the picture has only one colour, so there is no repeat to trace")
    if may_guess and (_is_swatch(picture) or is_plaid(picture)):
        return _as_one_tile(source, "no repeat was found within the picture")
    advice = f"{ELSEWHERE}; if it is one tile, say so"
    raise PliantError(f"{source.name}: no repeat was found, and Trace needs about two each way; {advice}")


def _is_swatch(picture: Array) -> bool:
    """It is so small that lines lie right on its borders. So those need only match about as well as its own rows do."""
    jumps = [np.abs(picture - np.roll(picture, 1, axis)).mean(axis=(1 - axis, 2)) for axis in (0, 1)]
    return max(picture.shape) <= _SWATCH and all(own[0] < 1.5 * own[1:].max() for own in jumps)


def _as_one_tile(source: Source, reason: str) -> Reading:
    front = prepared(replace(source, reading="tile"), limits.FLAT_SIDE)
    found = _reading(source, replace(front, warnings=[f"{reason}, so it was taken for one tile"]))
    assert found
    return found


def _reading(source: Source, front: Prepared) -> Reading | None:
    picture, clear = keyed(front.mean)
    if is_pixel_art(source.picture) and not front.flat:
        picture = picture.repeat(_PIXEL_ART_ZOOM, axis=0).repeat(_PIXEL_ART_ZOOM, axis=1)
    aspect, picture = picture.shape[0] / picture.shape[1], shrunk(picture, limits.PICTURE_SIDE)
    if min(picture.shape[:2]) < limits.SMALLEST_SIDE:
        least = f"{limits.SMALLEST_SIDE} pixels is the least"
        raise PliantError(f"{source.name}: the picture is too small or too narrow to trace; {least}")
    if front.flat:
        target = within(picture, _JUDGED_SIDE)
        return Reading(front, picture, Repeat(front.flat.vectors), target, target, clear, aspect)
    picture, is_tile = least_detailed(picture), front.tiles == (3, 3)
    target = within(picture, _JUDGED_SIDE)
    lit = target if is_tile else evenly_lit(target)
    if lit is not target:
        picture = lit if picture is target else picture * _light(target, lit, picture.shape)
    repeat = find_repeat(picture)
    if is_tile and (repeat is None or repeat.score < _EXACT):
        repeat = Repeat(np.diag(np.array(picture.shape[1::-1]) / 3))
    if repeat is None and (repeat := overlap_repeat(picture)):
        front = replace(front, warnings=[*front.warnings, "it shows under two repeats one way, so check how they join"])
    return Reading(front, picture, repeat, target, lit, clear, aspect) if repeat else None


def _light(small: Array, lit: Array, shape: tuple[int, ...]) -> Array:
    """The smooth gain that evened the small copy, at the full size."""
    return resampled(shrunk(lit + 0.02, 48) / shrunk(small + 0.02, 48), *shape[:2])
