"""The smallest true repeat of a picture, even one that is compressed, drawn by hand or coloured at random.

It verifies hypotheses at several scales, falls back on silhouettes, and registers a shaky drawing from coarse to fine.
"""

from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ..read import opaque, shrunk
from ..sampling import resampled
from .alignment import Aligner
from .lattice import scaled
from .verification import Repeat, verified_repeat

# From afar a shaky hand looks steady, so a doubtful drawing is also searched at these sides.
_AFAR = (160, 80)
_GLANCE, _LEAST_GLANCED_PERIOD = 224, 14
# Below this score, the colours may be what does not repeat.
_MOTLEY = 0.8
# Strokes are matched in a copy whose cells are at most this many pixels across.
_CELL_PIXELS, _LARGEST_COPY = 128, 1024
# A repeat is believed from this score up, or from this in a hand drawing seen from afar, where few pixels are left.
_CONVINCING, _CONVINCING_FROM_AFAR = 0.6, 0.45
# Above this score a drawing may be exact, and is worth a look at its full size.
_PERHAPS_EXACT = 0.95


def find_repeat(picture: Array, expects_wobble: bool = False) -> Repeat | None:
    """For an RGB or RGBA picture of any size. None if nothing repeats.

    `expects_wobble` works from coarse to fine at once, which is quicker for a hand drawing and slower for an exact one.
    It also accepts weaker evidence: a faint repeat from afar, or one of silhouettes alone.
    """
    picture = np.ascontiguousarray(opaque(picture))
    repeat = _repeat_of(picture, expects_wobble)
    is_doubtful = expects_wobble if repeat is None else repeat.wobble and repeat.score < _MOTLEY
    if is_doubtful:
        repeat, picture = _colour_blind_if_better(repeat, picture)
    if repeat is None:
        return None
    if not repeat.wobble:
        return replace(repeat, vectors=_whole_where_exact(repeat.vectors, picture))
    return _registered(picture, repeat) if expects_wobble or repeat.shifts is None else repeat


def _repeat_of(picture: Array, expects_wobble: bool = True) -> Repeat | None:
    """A shaky drawing is straightened afterwards, so a glance at it is enough, and is quicker."""
    glance = _repeat_at(picture, _GLANCE) if expects_wobble and max(picture.shape) > 1.2 * _GLANCE else None
    finest = _LEAST_GLANCED_PERIOD * max(picture.shape) / _GLANCE
    if (
        glance
        and glance.wobble
        and _CONVINCING < glance.score < _PERHAPS_EXACT
        and np.linalg.norm(glance.vectors[0]) > finest
    ):
        return glance
    near = verified_repeat(picture)
    if near and (not near.is_stripes or near.score > _CONVINCING):
        return near
    least_score = _CONVINCING_FROM_AFAR if expects_wobble else _CONVINCING
    for side in _AFAR:
        far = _repeat_at(picture, side) if max(picture.shape) > side else None
        if far and far.score > least_score and not (near and far.is_stripes):
            return replace(far, wobble=max(far.wobble, 0.5))
    return near or glance


def _repeat_at(picture: Array, side: int) -> Repeat | None:
    small = shrunk(picture, side)
    found, scale = verified_repeat(small), np.array(picture.shape[1::-1]) / small.shape[1::-1]
    return found and Repeat(scaled(found.vectors, scale), found.score, found.wobble * float(scale.mean()))


def _main_channels(picture: Array) -> Array:
    """Two colours need one channel, and are matched three times as fast."""
    variances, axes = np.linalg.eigh(np.cov(picture[::3, ::3].reshape(-1, 3).T))
    return np.asarray(picture @ axes[:, variances >= 0.003 * variances.max()].astype(np.float32))


def _colour_blind_if_better(repeat: Repeat | None, picture: Array) -> tuple[Repeat | None, Array]:
    """Motifs may be coloured at random. Then only their silhouettes repeat, and only those can be matched."""
    gaps = np.abs(picture - np.median(picture[::4, ::4], axis=(0, 1))).max(axis=2, keepdims=True)
    silhouette = np.clip(gaps / (0.3 * gaps.max() + 1e-6) - 0.2, 0, 1).repeat(3, axis=2)
    if repeat is None:
        found = verified_repeat(shrunk(silhouette, _AFAR[0]))
        return (_repeat_of(silhouette), silhouette) if found and found.score > _CONVINCING else (None, picture)
    side = max(16, working_side(picture.shape, repeat.vectors) // 4)
    misfits = []
    for small in (shrunk(picture, side), shrunk(silhouette, side)):
        scale = np.array(small.shape[1::-1]) / picture.shape[1::-1]
        misfits.append(Aligner(_main_channels(small)).loose(scaled(repeat.vectors, scale)).misfit)
    return repeat, silhouette if misfits[1] + 0.03 < misfits[0] / 2 else picture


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


def _registered(picture: Array, repeat: Repeat) -> Repeat:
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
            blocks = aligner.still(scaled(vectors, 1 / scale)).shifts.shape[:2]
            shifts = resampled(shifts, *blocks) / scale
        found = aligner.loose(scaled(vectors, 1 / scale), shifts)
        vectors, shifts, wobble = scaled(found.vectors, scale), found.shifts * scale, found.wobble * scale.mean()
    return Repeat(vectors, repeat.score, float(wobble), np.ascontiguousarray(shifts, np.float32))
