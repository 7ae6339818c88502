"""The surface that a photo shows: flat, and with the light that can be told from its colour taken out."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, grey_closing

from ...base.arrays import Array
from ...image.lighting import without_gradient
from ...image.photo.prepared import Prepared
from ...image.photo.source import Source
from ...image.sampling import grid_of
from ..compiled import pixel_centres
from ..maps import carried
from ..target import Target
from .placing import CERTAIN, tiles_at
from .tilings import Tiling

# A photo that flattening moves by less than this share of its width, and of which it keeps this much, is left as it is.
_SQUARE_ON, _WHOLE = 0.015, 0.7
# The shares of the variance from which a smooth trend, and a lit side to every tile, are taken for light.
_TREND, _LIT_EDGES = 0.25, 0.04
# The width of a thin part as a share of the picture, and the share of its area from which such parts are put back.
_THIN, _PAINTED = 0.05, 0.02


class Surface(NamedTuple):
    """`size` is the width of the front end's picture, in widths of this one."""

    picture: Array
    maps: Mapping[str, Array]
    size: float = 1


def surface_of(source: Source, front: Prepared, maps: Mapping[str, Array]) -> Surface:
    (places, shown), picture = front.places(64, 64), source.picture
    if front.flat and not source.is_marked and (shown > 0.5).sum() > 2:
        here = (grid_of((64, 64)) + 0.5) / 64 * picture.shape[1::-1]
        here, there = (points[shown > 0.5] - points[shown > 0.5].mean(axis=0) for points in (here, places))
        zoom = float((here * there).sum() / (here * here).sum())
        moved = np.sqrt(np.square(there / zoom - here).sum(axis=1).mean()) / picture.shape[1]
        if moved < _SQUARE_ON and shown.mean() > _WHOLE * (picture[..., 3:].min(axis=2, initial=1) > 0.5).mean():
            return Surface(_evened(picture), maps, front.picture.shape[1] / zoom / picture.shape[1])
    picture = front.rgba
    if front.flat:
        picture = _with_thin_parts(picture, front.flat.shown, source, front)
    elif source.reading != "plain" and not maps:
        picture = _evened(picture)
    return Surface(picture, {key: carried(own, front) for key, own in maps.items()})


def _with_thin_parts(picture: Array, shown: Array, source: Source, front: Prepared) -> Array:
    """The front end paints over what does not repeat. If that is thin, as bricks' ends are, it is put back."""
    closed = grey_closing(shown, reach := max(3, round(_THIN * max(shown.shape))))
    if (closed - shown).mean() > _PAINTED:
        photo = carried(source.picture[..., :3], front)
        ours, theirs = (gaussian_filter(own.mean(axis=2) * shown, reach) + 1e-4 for own in (picture[..., :3], photo))
        share = (4 * (closed - shown)).clip(0, 1)[..., None]
        picture[..., :3] += share * ((photo * (ours / theirs)[..., None]).clip(0, 1) - picture[..., :3])
        shown = closed
    picture[..., 3] *= shown > 0.1
    return picture


def _evened(picture: Array) -> Array:
    if picture[..., 3:].min(initial=1) < 0.5:
        return picture
    even = without_gradient(picture[..., :3])
    return even if even.var(axis=(0, 1)).sum() < (1 - _TREND) * picture[..., :3].var(axis=(0, 1)).sum() else picture


def unshaded(target: Target, tiling: Tiling) -> Target:
    """Light from one side brightens each tile's near edge and darkens its far one. The material's bump will do that."""
    if tiling.score < CERTAIN:
        return target
    edge = tiles_at(tiling, pixel_centres(target.width, target.height))["Edge"].reshape(target.mask.shape)
    joints = [np.exp(-np.square(edge / (share * tiling.width))) for share in (0.05, 0.12)]
    terms = np.dstack([*(slope for joint in joints for slope in np.gradient(joint)), *joints, np.ones_like(edge)])
    logs = np.log(target.picture.mean(axis=2) + 0.05)
    light = terms[..., :4] @ np.linalg.lstsq(terms[target.mask][::3], logs[target.mask][::3], rcond=None)[0][:4]
    if light.var() < _LIT_EDGES * logs[target.mask].var():
        return target
    unlit = ((target.picture + 0.05) * np.exp(-light)[..., None] - 0.05).clip(0, 1)
    return Target(np.dstack([unlit, target.mask]), target.name)
