"""Linear unmixing: each pixel as one palette colour or a blend of two, as at an anti-aliased edge."""

import numpy as np

from ..base.arrays import Array
from ..base.jit import kernel
from .sampling import as_pixels

# What a blend must gain on a pure colour, so that a colour between two others is not read as their blend. Less is
# needed where the neighbours tell which colours are there.
_BLEND_COST, _BLEND_COST_IN_PLACE = 0.015, 0.003
# Of blends that are this nearly as good, the first wins.
_TIE = 0.004


def unmixed(pixels: Array, colours: Array) -> tuple[Array, Array]:
    """For rows of RGB: the shares of the best blend, and the distance that it leaves."""
    shares, every = np.zeros((1, len(pixels), len(colours)), np.float32), np.full((1, len(pixels)), -1, np.int64)
    _unmix(as_pixels(pixels[None]), as_pixels(colours), every, 0.0, _BLEND_COST, _TIE, shares)
    return shares[0], np.linalg.norm(pixels - shares[0] @ colours, axis=1)


def coverage(picture: Array, colours: Array, reach: int = 2) -> Array:
    """How much of each colour is in every pixel: one, or a blend of two.

    A blend may look like a third colour, so colours that show pure within `reach` pixels are preferred.
    """
    picture = as_pixels(picture[..., :3])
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
    _unmix(picture, colours, seen, limit, _BLEND_COST_IN_PLACE, 0.0, shares)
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


@kernel("f4[3d], f4[2d], i8[2d], f8, f8, f8, f4[3d]")
def _unmix(
    picture: Array, colours: Array, seen: Array, doubt: float, blend_cost: float, tie: float, shares: Array
) -> None:
    for y in range(picture.shape[0]):
        for x in range(picture.shape[1]):
            least, first, second, amount = np.inf, 0, 0, 0.0
            for i in range(len(colours)):
                unseen = 0.0 if seen[y, x] >> i & 1 else 2 * doubt
                for j in range(i, len(colours) if unseen < least else 0):
                    cost = unseen + (0.0 if i == j else blend_cost if seen[y, x] >> j & 1 else 2 * doubt)
                    if cost >= least:
                        continue
                    along, span, squared = 0.0, 1e-12, 0.0
                    for n in range(3):
                        step, offset = colours[j, n] - colours[i, n], picture[y, x, n] - colours[i, n]
                        along, span, squared = along + step * offset, span + step * step, squared + offset * offset
                    t = min(max(along / span, 0.0), 1.0)
                    cost += np.sqrt(max(squared - 2 * t * along + t * t * span, 0.0))
                    if cost < least:
                        least, first, second, amount = cost - tie * (i != j), i, j, t
            shares[y, x, first] = 1 - amount
            shares[y, x, second] += amount
