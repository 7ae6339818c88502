"""From a picture of flat colours to smooth outlines of each, placed to a fraction of a pixel.

Coordinates are in pixels, x right and y down, and the picture covers (0, 0) to (width, height).
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter

from ..base.arrays import Array
from ..base.jit import kernel
from ..geometry.marching_squares import area_of, rings_of
from ..geometry.splines import fitted_curve

# Outlines run this far past the picture's border, so that clipping them to it leaves no sliver.
MARGIN = 3
_UNDERLAP = 2
_LEAST_AREA = 0.8


@dataclass(frozen=True)
class Outlines:
    """One colour's closed contours, each (count, 4, 2) cubics, to be filled together by the even-odd rule."""

    colour: int
    contours: list[Array]


def outlines_of(picture: Array, colours: Array, tolerance: float = 0.25, wrap: bool = False) -> list[Outlines]:
    """A layer for each colour that shows, from the bottom up. The first is a rectangle: the ground.

    Each reaches a little way under those above it, so no hairline shows between them. `wrap` is for a picture that
    tiles. Clip the result to the picture.
    """
    shares = np.pad(coverage(picture, colours), ((MARGIN,), (MARGIN,), (0,)), "wrap" if wrap else "edge")
    ground, *inks = np.argsort(-shares.sum(axis=(0, 1), dtype=float), kind="stable").tolist()
    frame = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * shares.shape[1::-1] - MARGIN
    sides = frame[:-1, None] + np.diff(frame, axis=0)[:, None] * np.linspace(0, 1, 4)[:, None]
    layers = []
    above = np.zeros(shares.shape[:2], np.float32)
    for ink in reversed(inks):
        own = shares[..., ink]
        near = uniform_filter(maximum_filter(own > 0.45, 2 * _UNDERLAP + 1).astype(np.float32), 3)
        rings = [ring - MARGIN for ring in rings_of(own + above * near) if abs(area_of(ring)) > _LEAST_AREA]
        if rings:
            layers.append(Outlines(ink, [fitted_curve(ring, True, tolerance) for ring in rings]))
        above += own
    return [Outlines(ground, [sides]), *reversed(layers)]


def coverage(picture: Array, colours: Array, reach: int = 2) -> Array:
    """How much of each colour is in every pixel: one, or a blend of two.

    A blend may look like a third colour, so colours that show pure within `reach` pixels are preferred.
    """
    picture = np.require(picture[..., :3], np.float32, ("C", "W"))
    colours = np.array(colours, np.float32)
    nearest, misses = np.empty(picture.shape[:2], np.int64), np.empty(picture.shape[:2], np.float32)
    _nearest(picture, colours, nearest, misses)
    limit = 0.025 + 2 * float(np.quantile(misses[::3, ::3], 0.3))
    pure = np.where(misses < limit, nearest, -1)
    # A blend along an edge is one pixel wide, and a true colour is wider.
    block = slice(None, -max(1, reach // 2)), slice(max(1, reach // 2), None)
    corner = pure[block[0], block[0]]
    is_block = (corner >= 0) & (corner == pure[block[0], block[1]]) & (corner == pure[block[1], block[0]])
    is_block &= corner == pure[block[1], block[1]]
    seen = np.zeros(picture.shape[:2], np.int64)
    seen[block[0], block[0]] = is_block << np.maximum(corner, 0)
    for axis in (0, 1):
        source, seen = np.moveaxis(seen, axis, 0), seen.copy()
        for step in range(1, reach + 2):
            np.moveaxis(seen, axis, 0)[step:] |= source[:-step]
            np.moveaxis(seen, axis, 0)[:-step] |= source[step:]
    shares = np.zeros((*picture.shape[:2], len(colours)), np.float32)
    _unmix(picture, colours, seen, limit, shares)
    return shares


@kernel("f4[3d], f4[2d], i8[2d], f4[2d]")
def _nearest(picture: Array, colours: Array, nearest: Array, misses: Array) -> None:
    for y in range(picture.shape[0]):
        for x in range(picture.shape[1]):
            least = np.inf
            for i in range(len(colours)):
                squared = 0.0
                for n in range(3):
                    squared += (picture[y, x, n] - colours[i, n]) ** 2
                if squared < least:
                    least, nearest[y, x] = squared, i
            misses[y, x] = np.sqrt(least)


@kernel("f4[3d], f4[2d], i8[2d], f8, f4[3d]")
def _unmix(picture: Array, colours: Array, seen: Array, doubt: float, shares: Array) -> None:
    for y in range(picture.shape[0]):
        for x in range(picture.shape[1]):
            least, first, second, amount = np.inf, 0, 0, 0.0
            for i in range(len(colours)):
                unseen = 0.0 if seen[y, x] >> i & 1 else 2 * doubt
                for j in range(i, len(colours) if unseen < least else 0):
                    cost = unseen + (0.0 if i == j else 0.003 if seen[y, x] >> j & 1 else 2 * doubt)
                    if cost >= least:
                        continue
                    along, span, squared = 0.0, 1e-12, 0.0
                    for n in range(3):
                        step, offset = colours[j, n] - colours[i, n], picture[y, x, n] - colours[i, n]
                        along, span, squared = along + step * offset, span + step * step, squared + offset * offset
                    t = min(max(along / span, 0.0), 1.0)
                    cost += np.sqrt(max(squared - 2 * t * along + t * t * span, 0.0))
                    if cost < least:
                        least, first, second, amount = cost, i, j, t
            shares[y, x, first] = 1 - amount
            shares[y, x, second] += amount
