"""Decides what a picture needs, from the cheapest evidence up: nothing, a crop, tiling, or flattening."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...geometry.homography import fitted_homography, jacobian_of, projected
from ..lighting import evenly_lit, without_gradient
from ..palette import FLAT, find_palette, flatness
from ..read import keyed, over, shrunk
from ..repeat.autocorrelation import find_lattices
from ..repeat.bands import Bands
from ..repeat.deformed import find_surface
from ..repeat.finder import find_repeat
from ..repeat.proportions import MIRROR, plane_metric, plane_of, upright
from ..repeat.registration import Surface
from ..repeat.verification import verified_repeat
from ..sampling import grid_of, interpolated, resampled
from .borders import ROW, Box, inked_part, inside_frame, is_ruled, repeating_part, seamless_axes
from .flat import best_rectangle, flattened, window_of
from .pixels import undithered
from .prepared import Prepared
from .source import Source

_GLANCE_SIDE, _SEARCH_SIDE, _SMALLEST_PHOTO = 288, 768, 48
# A picture needs nothing if its lattice scores this, or this in flat colours.
_EXACT, _EXACT_DRAWING = 0.985, 0.93
# A drawing by hand scores this.
_STEADY = 0.5
# Cells of this share of the picture are too few to show a slant.
_LARGE_CELL = 0.3
# A surface is seen at a slant if its depth varies by this share, and that leaves less than this share of the misfit.
_SLANTED, _SLANT_LEAVES = 0.04, 0.7
# A repeat that fills less of the picture has something beside it.
_WHOLE, _MOST = 0.93, 0.8
# A computer's drawing has less noise than this, even as a JPEG.
_GRAIN = 0.01
# A seamless picture up to this side is a tile even if it is shaded. A larger one is a texture.
SWATCH = 128
_UNIT_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)


def prepared(source: Source, longest_side: int, expects_wobble: bool = False, finds_tiles: bool = True) -> Prepared:
    """A flattened picture has at most `longest_side`; any other keeps its pixels.

    Without `finds_tiles`, a computer's square-on drawing is at most cropped, as its repeat need not be exact.
    """
    picture = source.picture
    result = Prepared(picture, np.diag([*picture.shape[1::-1], 1.0]))
    if source.reading == "plain":
        return result
    if (smooth := undithered(picture)) is not picture:
        result = replace(result, picture=smooth, steps=("undithered",))
    if source.corners is not None:
        return _within_corners(result, source, longest_side)
    if source.reading == "tile":
        return _tiled(result, (3, 3))
    if source.mask is not None:
        return _flattened(result, source, longest_side) or _cropped(result, _box_of(source.mask, picture.shape))

    framed = _cropped(result, inside_frame(result.picture))
    small = shrunk(keyed(framed.picture)[0], _GLANCE_SIDE)
    is_row = finds_tiles and max(small.shape[:2]) > ROW * min(small.shape[:2])
    if is_row and (row := _as_tiles(result, expects_wobble)) is not result:
        return row
    if min(small.shape[:2]) < 8:
        return result
    best = max(find_lattices(small), key=lambda lattice: lattice.score, default=None)
    score = best.score if best else 0
    if score > _EXACT:
        return framed
    # Or its uneven stripes would pass for a shaky hand's, and come out wavy.
    if expects_wobble and finds_tiles and is_ruled(seen := keyed(result.picture)[0]):
        own = find_repeat(seen)
        if own is None or own.wobble:
            return replace(_tiled(result, (3, 3)), warnings=["its stripes do not repeat, so it was taken for one tile"])
    middle = _middle(keyed(framed.picture)[0])
    palette = find_palette(lit := evenly_lit(middle))
    is_flat = flatness(lit, palette.colours) > FLAT
    is_drawing = is_flat and (palette.noise < _GRAIN or expects_wobble)
    if is_drawing and score > _EXACT_DRAWING:
        return framed
    inked = _cropped(framed, inked_part(keyed(framed.picture)[0])) if is_drawing else framed
    has_few_repeats = best is not None and best.cell_size > _LARGE_CELL * min(small.shape[:2])
    if is_drawing and palette.is_crisp and has_few_repeats and inked is result and not finds_tiles:
        return result
    if is_drawing and score > _STEADY and _is_steady_drawing(small):
        return framed
    repeat = find_repeat(keyed(inked.picture)[0], expects_wobble) if inked is not framed else None
    # A smooth photo of glazed tiles on a plain floor gets this far too, with a repeat that barely fits.
    if repeat and (palette.is_crisp or repeat.score > _STEADY):
        return inked

    # A drawing's clear ground is a part of it, but what is clear in a photo was cut away.
    is_cut_out = is_drawing and result.picture[..., 3:].min(initial=1) < 0.5
    bands = None if is_cut_out else bands_of(result.picture, None)
    surface = bands and find_surface(bands)
    if not (bands and surface):
        found = framed if framed is not result and find_repeat(keyed(framed.picture)[0], expects_wobble) else result
        return _as_tiles(found, expects_wobble) if finds_tiles and (is_flat or max(picture.shape) <= SWATCH) else found
    is_square_on = not _is_slanted(surface) and _share_used(surface, bands) > _MOST
    if (is_drawing and not _is_slanted(surface)) or (expects_wobble and is_square_on):
        inner = _without_surround(result, _with(result, source, bands, surface, 128)) if framed is result else framed
        if (palette.is_crisp and not finds_tiles) or find_repeat(keyed(inner.picture)[0], expects_wobble):
            return inner
    # A print in flat colours that is seen square on keeps its place on the canvas.
    if is_square_on:
        kept = _with(result, source, bands, surface, longest_side, "pixels")
        middle = _middle(kept.mean)
        if is_flat or flatness(middle, find_palette(middle).colours) > FLAT:
            return kept
    return _with(result, source, bands, surface, longest_side)


def _share_used(surface: Surface, bands: Bands) -> float:
    return float((surface.trust * surface.scales.prod(axis=2)).sum() * surface.map.step**2 / bands.size.prod())


def _middle(picture: Array) -> Array:
    """At its own resolution, where flat colours are not yet blended."""
    top, left = (max(0, (side - 512) // 2) for side in picture.shape[:2])
    return picture[top : top + 512, left : left + 512] if max(picture.shape) < 1100 else shrunk(picture, 640)


def _is_steady_drawing(small: Array) -> bool:
    """Whether it has a repeat from which it strays as a hand does, with no trend."""
    repeat = verified_repeat(small)
    if repeat is None or repeat.shifts is None:
        return repeat is not None and repeat.score > _EXACT_DRAWING
    blocks = grid_of(repeat.shifts.shape[:2]).reshape(-1, 2) * small.shape[1::-1] / repeat.shifts.shape[1::-1]
    return not _has_perspective(blocks, blocks + repeat.shifts.reshape(-1, 2))


def _has_perspective(points: Array, places: Array) -> bool:
    projective, affine = (fitted_homography(points, places, is_affine=is_affine) for is_affine in (False, True))
    misses = [np.linalg.norm(projected(matrix, points) - places) for matrix in (projective, affine)]
    depth = np.ptp(points @ projective[2, :2])
    return bool(depth > _SLANTED and misses[0] < _SLANT_LEAVES * misses[1]) or depth > 5 * _SLANTED


def _is_slanted(surface: Surface) -> bool:
    nodes = surface.map.nodes[surface.trust > 0.5 * surface.trust.max()]
    return _has_perspective(nodes, surface.map.places(nodes))


def _cropped(result: Prepared, box: Box) -> Prepared:
    if result.picture[box].shape == result.picture.shape:
        return result
    shift = np.array([(1, 0, -box[1].start), (0, 1, -box[0].start), (0, 0, 1)])
    steps = tuple(dict.fromkeys((*result.steps, "cropped")))
    return Prepared(np.ascontiguousarray(result.picture[box]), shift @ result.to_picture, steps)


def _box_of(mask: Array, shape: tuple[int, ...]) -> Box:
    """The largest rectangle that is nearly all inside, in the pixels of a picture of this shape."""
    coarse = shrunk(mask[..., None].astype(np.float32), 72)[..., 0]
    spans = best_rectangle(np.where(coarse > 0.9, 1.0, -8.0))
    rows, columns = (
        slice(span.start * side // count, max(span.stop * side // count, span.start * side // count + 1))
        for span, side, count in zip(spans, shape, coarse.shape, strict=False)
    )
    return rows, columns


def _without_surround(result: Prepared, flat: Prepared) -> Prepared:
    """Crops an exact drawing to where it repeats, starting from where `flat` found it."""
    if flat.facts()["used"] > _WHOLE:
        return result
    picture = keyed(result.picture)[0]
    sure = _box_of(flat.places(72, 72)[1], picture.shape)
    repeat = find_repeat(picture[sure]) if min(picture[sure].shape[:2]) > _SMALLEST_PHOTO else None
    if repeat is None or repeat.wobble or repeat.score < _EXACT_DRAWING:
        return result
    return _cropped(result, repeating_part(picture, repeat.vectors, sure))


def _tiled(result: Prepared, tiles: tuple[int, int]) -> Prepared:
    height, width = result.picture.shape[:2]
    shift = np.array([(1, 0, width * (tiles[1] // 2)), (0, 1, height * (tiles[0] // 2)), (0, 0, 1)])
    return Prepared(
        np.tile(result.picture, (*tiles, 1)), shift @ result.to_picture, (*result.steps, "tiled"), tiles=tiles
    )


def _as_tiles(result: Prepared, expects_wobble: bool) -> Prepared:
    """A drawing with no repeat of its own may be one seamless tile, or one row."""
    picture = keyed(result.picture)[0]
    down, across = seamless_axes(picture)
    if not (down or across) or np.ptp(picture, axis=(0, 1)).max() < 0.02:
        return result
    own = find_repeat(picture, expects_wobble)
    if own and own.score > _EXACT_DRAWING:
        return result
    is_wide = picture.shape[1] > picture.shape[0]
    if down if is_wide else across:
        row = _tiled(result, (3, 1) if is_wide else (1, 3))
        if (repeat := find_repeat(keyed(row.picture)[0])) and repeat.score > _EXACT_DRAWING:
            return row
    guess = "no repeat was found within the picture, and its borders match, so it was taken for one tile"
    return (
        replace(_tiled(result, (3, 3)), warnings=[guess])
        if down and across and (own is None or own.is_stripes)
        else result
    )


def bands_of(picture: Array, mask: Array | None) -> Bands | None:
    small = shrunk(picture, _SEARCH_SIDE)
    if min(small.shape[:2]) < _SMALLEST_PHOTO:
        return None
    inside = small[..., 3:].min(axis=2, initial=1) * (
        1 if mask is None else resampled(mask[..., None], *small.shape[:2])[..., 0]
    )
    return Bands(_filled(small), inside > 0.5) if (inside > 0.5).sum() > _SMALLEST_PHOTO**2 else None


def _filled(picture: Array) -> Array:
    """RGB, with the mean colour where it is clear."""
    if picture[..., 3:].min(initial=1) == 1:
        return picture[..., :3]
    return over(picture, picture[::4, ::4, :3][picture[::4, ::4, 3] >= picture[::4, ::4, 3].max() / 2].mean(axis=0))


def _with(result: Prepared, source: Source, bands: Bands, surface: Surface, side: int, keeps: str = "") -> Prepared:
    """It `keeps` nothing of the picture's layout, its "frame", or the places of its "pixels" too."""
    size = np.array(result.picture.shape[1::-1])
    linear, periods = upright(surface, bands, source.focal, np.radians(3) if keeps else np.pi)
    if keeps == "pixels":
        nodes = surface.map.nodes.reshape(-1, 2)
        linear, origin = np.hsplit(
            fitted_homography(nodes, surface.map.places(nodes), surface.trust.ravel(), True)[:2], [2]
        )
        window = -0.5 - origin[:, 0], bands.size.astype(float)
    elif keeps:
        corners = projected(np.linalg.inv(plane_of(surface)), _UNIT_SQUARE * bands.size - 0.5) @ linear.T
        ends = np.sort(corners, axis=0).reshape(2, 2, 2).mean(axis=1)
        window = ends[0], ends[1] - ends[0]
    else:
        window = window_of(surface, linear, periods)
    flat = flattened(_filled(result.picture), size / bands.size, surface, linear, window, side, keeps == "pixels")
    to_map = np.diag([*bands.size / size, 1]) @ result.to_picture
    return Prepared(flat.picture, to_map, tuple(dict.fromkeys((*result.steps, "flattened"))), flat, surface)


def _flattened(result: Prepared, source: Source, side: int, keeps: str = "") -> Prepared | None:
    bands = bands_of(result.picture, source.mask)
    surface = bands and find_surface(bands)
    return _with(result, source, bands, surface, side, keeps) if bands and surface else None


def _within_corners(result: Prepared, source: Source, side: int) -> Prepared:
    """The rectangle's proportions follow from its right angles and the focal length (Zhang and He, 2007)."""
    assert source.corners is not None
    size, is_tile = np.array(result.picture.shape[1::-1]), source.reading == "tile"
    to_photo = fitted_homography(_UNIT_SQUARE, source.corners * size - 0.5)
    if is_tile and (bands := bands_of(result.picture, source.mask)):
        to_bands = fitted_homography(_UNIT_SQUARE - 0.5, source.corners * bands.size - 0.5)
        seed = np.column_stack([jacobian_of(to_bands, np.zeros(2)), projected(to_bands, np.zeros(2))])
        if surface := find_surface(bands, seed):
            return _with(result, source, bands, surface, side)
    sides = np.sqrt(np.diag(plane_metric(to_photo, size, source.focal, [(MIRROR, 1e9)])))
    edges = np.linalg.norm(np.diff(source.corners[[0, 1, 2, 3, 0]] * size, axis=0), axis=1)
    density = min((edges.reshape(2, 2).max(axis=0) / sides).max(), side / sides.max() / (3 if is_tile else 1))
    counts = np.maximum(np.rint(sides * density), 8).astype(int)
    places = (projected(to_photo, (grid_of(tuple(counts[::-1])) + 0.5) / counts) + 0.5) / size
    small = shrunk(result.picture, round(size.max() * min(1, 1.3 * (counts / edges.reshape(2, 2).max(axis=0)).max())))
    x, y = np.moveaxis(places * small.shape[1::-1] - 0.5, 2, 0)
    picture = interpolated(small, y, x, is_sharp=True).clip(0, 1)
    to_picture = fitted_homography(source.corners, _UNIT_SQUARE * counts)
    square_on = Prepared(picture, to_picture, (*result.steps, "flattened"))
    if is_tile:
        return _tiled(square_on, (3, 3))
    mask = ((places > 0) & (places < 1)).all(axis=2).astype(np.float32)
    if source.mask is not None:
        mask *= interpolated(source.mask[..., None], *np.moveaxis(places * source.mask.shape[1::-1], 2, 0)[::-1])[
            ..., 0
        ]
    if picture[..., 3:].min(initial=1) < 0.5:
        return square_on
    found = _flattened(square_on, replace(source, mask=mask, focal=None), side, keeps="frame")
    return found or replace(square_on, picture=without_gradient(picture[..., :3]))


def as_surface(source: Source, longest_side: int) -> Prepared:
    """For a texture that need not repeat, when the user asks for it to be flattened."""
    result = Prepared(source.picture, np.diag([*source.picture.shape[1::-1], 1.0]))
    if source.corners is not None:
        return _within_corners(result, source, longest_side)
    if found := _flattened(result, source, longest_side):
        return found
    warning = f"{source.name}: no repeat shows its slant, so only its light was evened; give corners to flatten it"
    relit = np.dstack([without_gradient(result.picture[..., :3]), result.picture[..., 3:]])
    return replace(result, picture=relit, warnings=[warning])
