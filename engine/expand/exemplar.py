"""Reads a drawing: which part of it is pattern, how that repeats, and how far each stroke strays from the repeat."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter

from ..base.arrays import Array
from ..image.lighting import evenly_lit
from ..image.read import opaque, shrunk
from ..image.repeat.alignment import Aligner
from ..image.repeat.finder import Repeat, find_repeat
from ..image.sampling import interpolated
from .canvas import premultiplied

# From afar a shaky hand looks steady, so a doubtful drawing is also searched at these sides.
_AFAR = (160, 80)
_GLANCE, _LEAST_GLANCED_PERIOD = 224, 14
# Below this exactness, the colours may be what does not repeat.
_MOTLEY = 0.8
# Strokes are matched in a copy whose cells are at most this many pixels across.
_CELL_PIXELS, _LARGEST_COPY = 128, 1024


@dataclass(frozen=True)
class Exemplar:
    """`picture` is premultiplied RGBA without its blank margins, and `corner` is where it lay in the drawing.

    What belongs at a point of the perfect repeat was drawn at that point plus `shifts`, a coarse grid over the picture.
    """

    picture: Array
    corner: Array
    repeat: Repeat | None
    shifts: Array
    is_relit: bool = False

    @property
    def size(self) -> Array:
        return np.array(self.picture.shape[1::-1])

    @property
    def is_steady(self) -> bool:
        return not self.shifts.any()

    def displacement(self, points: Array) -> Array:
        return sampled(self.shifts, points, self.size)

    def place_of(self, drawn: Array) -> Array:
        """The points of the perfect repeat that were drawn at these."""
        places = drawn
        for _ in range(8 if len(drawn) else 0):
            places = places + 0.7 * (drawn - self.displacement(places) - places)
        return places


def sampled(grid: Array, points: Array, size: Array) -> Array:
    """From a grid of any fineness that covers a picture of this size. Points are x and y in the picture's pixels."""
    places = (points + 0.5) * grid.shape[1::-1] / size - 0.5
    return interpolated(grid, places[..., 1], places[..., 0])


def analysed(drawing: Array) -> Exemplar:
    """From RGB or RGBA."""
    picture, seen = premultiplied(drawing), opaque(drawing)
    is_relit = False
    if picture[..., 3].min() == 1 and (lit := evenly_lit(seen)) is not seen:
        picture, seen, is_relit = premultiplied(lit), lit, True
    rows, columns = _without_margins(seen)
    picture, seen = np.ascontiguousarray(picture[rows, columns]), np.ascontiguousarray(seen[rows, columns])
    repeat, shifts = _repeat_of(seen), np.zeros((1, 1, 2), np.float32)
    if repeat is None or (repeat.wobble and repeat.exactness < _MOTLEY):
        repeat, seen = _colour_blind_if_better(repeat, seen)
    if repeat and repeat.wobble:
        repeat, shifts = _straightened(seen, repeat)
    elif repeat:
        repeat = replace(repeat, vectors=_whole_where_exact(repeat.vectors, seen))
    return Exemplar(picture, np.array([columns.start, rows.start]), repeat, shifts, is_relit)


def _without_margins(picture: Array) -> tuple[slice, slice]:
    """A margin is blank paper, wider than any gap in the pattern. Half a gap of it is left."""
    small = uniform_filter(shrunk(picture, 512), (2, 2, 0))
    frame = np.concatenate([small[0], small[-1], small[:, 0], small[:, -1]])
    gaps = np.abs(small - np.median(frame, axis=0)).max(axis=2)
    noise = np.median(np.abs(frame - np.median(frame, axis=0)).max(axis=1))
    inked = gaps > min(0.02 + 8 * noise, 0.5 * gaps.max())
    spans = []
    for axis, length in enumerate(picture.shape[:2]):
        lines = np.flatnonzero(inked.any(axis=1 - axis))
        if len(lines) < 2 or lines[-1] - lines[0] < max(8, 0.15 * small.shape[axis]):
            spans.append(slice(0, length))
            continue
        gap, scale = np.diff(lines).max() - 1, length / small.shape[axis]
        margins = np.array([lines[0], small.shape[axis] - 1 - lines[-1]])
        # Lines that run out into a margin end raggedly, so it reaches to where they have all begun.
        amounts = inked.sum(axis=1 - axis)
        middle = amounts[lines[0] + np.ptp(lines) // 6 : lines[-1] - np.ptp(lines) // 6]
        begun = np.flatnonzero(amounts >= max(1, 0.9 * np.quantile(middle, 0.1)))
        ragged = np.array([begun[0], small.shape[axis] - 1 - begun[-1]]) + (0 if gap else 0.015 * np.ptp(lines))
        before, after = np.where(margins > 1.15 * gap + 1, (ragged - gap / 2) * scale, 0).astype(int)
        spans.append(slice(int(before), length - int(after)))
    return spans[0], spans[1]


def _repeat_of(picture: Array) -> Repeat | None:
    """A shaky drawing is straightened afterwards, so a glance at it is enough, and is quicker."""
    glance = _repeat_at(picture, _GLANCE) if max(picture.shape) > 1.2 * _GLANCE else None
    finest = _LEAST_GLANCED_PERIOD * max(picture.shape) / _GLANCE
    if glance and glance.wobble and 0.6 < glance.exactness < 0.95 and np.linalg.norm(glance.vectors[0]) > finest:
        return glance
    near = find_repeat(picture)
    if near and (not near.is_stripes or near.exactness > 0.6):
        return near
    for side in _AFAR:
        far = _repeat_at(picture, side) if max(picture.shape) > side else None
        if far and far.exactness > 0.45 and not (near and far.is_stripes):
            return replace(far, wobble=max(far.wobble, 0.5))
    return near or glance


def _repeat_at(picture: Array, side: int) -> Repeat | None:
    small = shrunk(picture, side)
    found, scale = find_repeat(small), np.array(picture.shape[1::-1]) / small.shape[1::-1]
    return found and Repeat(_scaled(found.vectors, scale), found.exactness, found.wobble * float(scale.mean()))


def _main_channels(picture: Array) -> Array:
    """Two colours need one channel, and are matched three times as fast."""
    variances, axes = np.linalg.eigh(np.cov(picture[::3, ::3].reshape(-1, 3).T))
    return np.asarray(picture @ axes[:, variances >= 0.003 * variances.max()].astype(np.float32))


def _colour_blind_if_better(repeat: Repeat | None, picture: Array) -> tuple[Repeat | None, Array]:
    """Motifs may be coloured at random. Then only their silhouettes repeat, and only those can be matched."""
    gaps = np.abs(picture - np.median(picture[::4, ::4], axis=(0, 1))).max(axis=2, keepdims=True)
    silhouette = np.clip(gaps / (0.3 * gaps.max() + 1e-6) - 0.2, 0, 1).repeat(3, axis=2)
    if repeat is None:
        found = find_repeat(shrunk(silhouette, _AFAR[0]))
        return (_repeat_of(silhouette), silhouette) if found and found.exactness > 0.6 else (None, picture)
    side = max(16, working_side(picture.shape, repeat.vectors) // 4)
    misfits = []
    for small in (shrunk(picture, side), shrunk(silhouette, side)):
        scale = np.array(small.shape[1::-1]) / picture.shape[1::-1]
        misfits.append(Aligner(_main_channels(small)).loose(_scaled(repeat.vectors, scale)).misfit)
    return repeat, silhouette if misfits[1] + 0.03 < misfits[0] / 2 else picture


def _scaled(vectors: Array, scale: Array) -> Array:
    """By way of the waves, so that stripes' vector stays square to them."""
    return np.linalg.pinv(np.linalg.pinv(vectors).T / scale).T


def _whole_where_exact(vectors: Array, picture: Array) -> Array:
    """A repeat of whole pixels is then copied, and not resampled."""
    (height, width), result = picture.shape[:2], vectors.copy()
    for vector, (x, y) in zip(result, np.rint(vectors).astype(int), strict=True):
        here, there = (
            picture[max(way * y, 0) : height + min(way * y, 0), max(way * x, 0) : width + min(way * x, 0)]
            for way in (1, -1)
        )
        if np.abs(vector - (x, y)).max() < 0.1 and here.size and np.abs(here - there).max() < 1.5 / 255:
            vector[:] = x, y
    return result


def working_side(shape: tuple[int, ...], vectors: Array) -> int:
    period = float(np.linalg.norm(vectors, axis=1).mean())
    return int(min(max(shape[:2]) * min(1, _CELL_PIXELS / period), _LARGEST_COPY))


def _straightened(picture: Array, repeat: Repeat) -> tuple[Repeat, Array]:
    """Coarse to fine, since a hand strays by a share of the period and not by so many pixels."""
    size, vectors = np.array(picture.shape[1::-1]), repeat.vectors
    sides = [working_side(picture.shape, vectors)]
    while sides[0] * np.linalg.norm(vectors, axis=1).mean() / size.max() > 56:
        sides.insert(0, sides[0] // 2)
    shifts, wobble, picture = None, repeat.wobble, _main_channels(picture)
    for side in sides:
        small = shrunk(picture, side)
        scale, aligner = size / small.shape[1::-1], Aligner(small)
        if shifts is not None:
            blocks = aligner.still(_scaled(vectors, 1 / scale)).shifts.shape[:2]
            centres = (np.moveaxis(np.indices(blocks)[::-1], 0, 2) + 0.5) * size / blocks[::-1] - 0.5
            shifts = sampled(shifts, centres, size) / scale
        found = aligner.loose(_scaled(vectors, 1 / scale), shifts)
        vectors, shifts, wobble = _scaled(found.vectors, scale), found.shifts * scale, found.wobble * scale.mean()
    return Repeat(vectors, repeat.exactness, float(wobble)), np.ascontiguousarray(shifts, np.float32)
