"""Brings a picture to the state in which it is traced: evenly lit, straightened, and no larger than it need be."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..geometry.plane import cross, pairs, points_of, unit
from ..image.compare import blurred
from ..image.read import shrunk
from ..image.repeat.lattice import Lattice, cell_count, scaled
from ..image.repeat.mean_cell import folded
from ..image.repeat.verification import LEAST_WOBBLE, Repeat
from ..image.sampling import interpolated
from .cell import UnitCell
from .layer import EXACT

_SIDE = 576
# Shrinking stops before it blurs away this share of the variance, as it does once lines are about 3 pixels wide.
_DETAIL_LOST = 0.1
_LARGEST_CELL = 480
# Stripes are given a cell this long.
_STRIPE_CELL = 4


@dataclass(frozen=True)
class View:
    """The middle of the picture. `pixel` is one of its pixels in canvas units, and `middle` its centre on the canvas.

    `tolerance` is how well an edge of the mean cell is known, in pixels.
    """

    picture: Array
    trust: Array
    cell: UnitCell
    is_stripes: bool
    is_straightened: bool
    tolerance: float
    pixel: float
    middle: complex
    is_photo: bool = False


def view_of(picture: Array, repeat: Repeat, aspect: float, tiles: tuple[int, int] = (1, 1)) -> View:
    """`aspect` is the original's height over its width, which shrinking has rounded.

    The canvas belongs to the middle one of `tiles`, down and across.
    """
    height, width = picture.shape[:2]
    small = least_detailed(picture, float(np.linalg.norm(repeat.vectors, axis=1).max()))
    scale = np.array(small.shape[1::-1]) / (width, height)
    squash = aspect * small.shape[1] / small.shape[0]
    found = np.conj(points_of(scaled(repeat.vectors, scale * (1, squash))))
    if len(found) == 2:
        found[1] *= np.sign(cross(*found))
    wobble = repeat.wobble * scale[0] if repeat.wobble > LEAST_WOBBLE else 0.0
    doubt = (0.05 + 1.2 * wobble) / max(small.shape)
    vectors = _regular(found, 2 * doubt)

    # Cut to a few cells, and undo the wobble and the change to the lattice, in one reading.
    side = max(_SIDE, round(2.2 * np.abs(vectors).max()))
    rows, columns = (length - 2 * max(0, (length - side) // 2) for length in small.shape[:2])
    x, y = np.arange(columns) - (columns - 1) / 2, np.arange(rows)[:, None] - (rows - 1) / 2
    places = x - 1j * y
    if wobble:
        (a, b), (c, d) = (np.append(v, 1j * v)[:2] for v in (vectors, found))
        places = (cross(places, b) * c + cross(a, places) * d) / cross(a, b)
    at = pairs(np.conj(places)) * (1, 1 / squash) + np.array(small.shape[1::-1]) / 2
    if wobble and repeat.shifts is not None:
        blocks = at * repeat.shifts.shape[1::-1] / small.shape[1::-1] - 0.5
        at = at + interpolated(repeat.shifts, blocks[..., 1], blocks[..., 0]) * scale
    seen = interpolated(small, at[..., 1] - 0.5, at[..., 0] - 0.5)
    is_inside = ((at > 0.4) & (at < np.array(small.shape[1::-1]) - 0.4)).all(axis=2)

    on_pixels = pairs(np.conj(vectors))
    trust = _trust(seen, on_pixels) * np.where(is_inside, 1, 1e-3)
    cell = (
        UnitCell(-1j * complex(unit(vectors[0])) * _STRIPE_CELL, vectors[0])
        if len(vectors) == 1
        else UnitCell(*vectors)
    )
    tolerance = EXACT + 1.3 * wobble / np.sqrt(cell_count(seen.shape, on_pixels)) + 0.05 * wobble
    middle = complex(0.5, 0.5 * aspect * tiles[1] / tiles[0])
    return View(seen, trust, cell, len(vectors) == 1, bool(wobble), float(tolerance), tiles[1] / small.shape[1], middle)


def within(picture: Array, side: int) -> Array:
    """Averaged down by a whole factor, which leaves the pixels evenly spaced."""
    longest = max(picture.shape[:2])
    return shrunk(picture, round(longest / -(-longest // side)))


def least_detailed(picture: Array, period: float = 0.0) -> Array:
    """The smallest copy that still shows the pattern's finest lines. With no period known, it is a cautious one."""
    longest = max(picture.shape[:2])
    top, left = (max(0, (length - max(_SIDE, int(period))) // 2) for length in picture.shape[:2])
    sample = picture[top : len(picture) - top, left : picture.shape[1] - left]
    for factor in range(-(-longest // _SIDE), 1, -1):
        lost = 1 - _variance(shrunk(sample, max(sample.shape) // factor)) / (_variance(sample) + 1e-12)
        is_enough = lost < _DETAIL_LOST and period / factor > 40 if period else lost < _DETAIL_LOST / 2
        if is_enough or period / (factor - 1) > _LARGEST_CELL:
            return shrunk(picture, round(longest / factor))
    return picture


def _variance(picture: Array) -> float:
    return float(picture.reshape(-1, 3)[::5].var(axis=0, dtype=float).sum())


def _trust(picture: Array, vectors: Array) -> Array:
    """Little for a place that is unlike the same place in the other cells: a blot, a caption, a watermark."""
    misses = blurred(np.square(picture - folded(picture, vectors)).sum(axis=2, keepdims=True), 3)[..., 0]
    usual = 4 * float(np.quantile(misses[::4, ::4], 0.8)) + 0.004
    return np.asarray(1 / (1 + (misses / usual) ** 4) + 1e-4)


def _regular(vectors: Array, doubt: float) -> Array:
    """The most symmetric lattice within the doubt, which is a share of each vector's length; level, if it nearly is."""
    if len(vectors) == 2:
        a, b = vectors
        ratio = b / a
        shear = round(2 * ratio.real) / 2
        options = [complex(shear, 1 if shear == 0 else np.sqrt(0.75)), complex(shear, ratio.imag), complex(unit(ratio))]
        ratio = next((option for option in options if abs(option - ratio) < doubt * abs(ratio)), ratio)
        a = (a + b / ratio) / 2
        vectors = np.array([a, a * ratio])
    lines = np.array(Lattice.spanned_by(*vectors).directions(2)[:6]) if len(vectors) == 2 else vectors
    tilts = np.angle(lines**4) / 4
    tilt = tilts[np.abs(tilts).argmin()]
    return vectors * np.exp(-1j * tilt) if abs(tilt) < 0.7 * doubt else vectors
