"""Finds the flat colours of a picture, and how much of each is in every pixel."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.ndimage import maximum_filter, minimum_filter

from ..base.arrays import Array

MOST_COLOURS = 12
_SAMPLES = 40_000
_LEAST_SHARE = 4e-4
_LEAST_RADIUS = 0.03
# A pixel this far from every blend of two palette colours shows a colour that is missing.
_UNEXPLAINED = 0.12
_LUMA = np.array([0.299, 0.587, 0.114])


@dataclass(frozen=True)
class Palette:
    """`is_crisp` says that the picture has exact colours: no noise, no compression."""

    colours: Array
    is_crisp: bool

    def shares(self, picture: Array) -> Array:
        """Each pixel as one colour or a blend of two, as at an anti-aliased edge."""
        codes = (np.rint(picture * 127).astype(np.int32) @ np.array([1, 128, 128 * 128], np.int32)).ravel()
        _, first, which = np.unique(codes, return_index=True, return_inverse=True)
        shares = _unmix(picture.reshape(-1, 3)[first], self.colours)[0]
        return shares[which].reshape(*picture.shape[:2], -1)


def find_palette(picture: Array) -> Palette:
    chosen = np.random.default_rng(0).permutation(picture.shape[0] * picture.shape[1])[:_SAMPLES]
    pixels = picture.reshape(-1, 3)[chosen]
    swing = (maximum_filter(picture, (3, 3, 1)) - minimum_filter(picture, (3, 3, 1))).reshape(-1, 3)[chosen].max(axis=1)
    noise = float(np.quantile(swing, 0.1))
    is_crisp = noise < 0.002 and ((swing > 0.002) & (swing < 0.02)).mean() < 0.02
    radius = _LEAST_RADIUS if is_crisp else float(np.clip(2 * noise, 0.08, 0.2))
    flat = pixels[swing <= (0.002 if is_crisp else 2 * noise + 0.03)]

    colours: list[Array] = []
    counts: list[int] = []
    while len(colours) < MOST_COLOURS and len(flat):
        colour = _mode(flat, radius)
        near = np.linalg.norm(flat - colour, axis=1) <= radius
        count, flat = int(near.sum()), flat[~near]
        if colours and count < _LEAST_SHARE * len(pixels):
            break
        gaps = np.linalg.norm(np.reshape(colours, (-1, 3)) - colour, axis=1)
        is_fringe = not is_crisp and any((gaps < 2.5 * radius) & (count < 0.2 * np.array(counts)))
        if not is_fringe:
            colours.append(colour)
            counts.append(count)

    # Thin lines have no flat pixels; their colour is the far end of the blends that they make.
    while len(colours) < MOST_COLOURS:
        misses = _unmix(pixels, np.array(colours))[1]
        if not is_crisp:
            misses = np.minimum(misses, _fringe_distance(pixels, np.array(colours)))
        # Anything that stands out from the noise is worth a second colour.
        plainly = max(_LEAST_RADIUS, 3 * noise) if len(colours) == 1 else _UNEXPLAINED + radius
        strays = misses > (min(plainly, _UNEXPLAINED / 2) if is_crisp else plainly)
        if strays.sum() < max(1, (1 if is_crisp else 5) * _LEAST_SHARE * len(pixels)):
            break
        colours.append(_mode(pixels[misses >= np.quantile(misses[strays], 0.85)], radius))
    return Palette(np.array(colours) if len(colours) > 1 else _extremes(picture, pixels), bool(is_crisp))


def _extremes(picture: Array, pixels: Array) -> Array:
    """Detail so dense that it passed for noise has two colours after all. True noise differs from pixel to pixel."""
    mean = pixels.mean(axis=0)
    axis = np.linalg.eigh(np.cov(pixels.T))[1][:, -1]
    tone = (picture - mean) @ axis
    ends = np.quantile(tone, (0.02, 0.98))
    is_detail = max((tone[1:] * tone[:-1]).mean(), (tone[:, 1:] * tone[:, :-1]).mean()) > 0.3 * tone.var()
    return (mean + np.outer(ends, axis)).clip(0, 1) if is_detail and np.ptp(ends) > 2 * _LEAST_RADIUS else mean[None]


def _fringe_distance(pixels: Array, colours: Array) -> Array:
    """JPEG blurs hue more than brightness, so an edge may take each from a different blend of its two colours."""
    (luma, chroma), (lumas, chromas) = (
        (values @ _LUMA, values - (values @ _LUMA)[:, None]) for values in (pixels, colours)
    )
    least = np.full(len(pixels), np.inf)
    for i, j in combinations(range(len(colours)), 2):
        along = chromas[j] - chromas[i]
        t = np.clip((chroma - chromas[i]) @ along / max(along @ along, 1e-12), 0, 1)
        off_luma = luma - np.clip(luma, *sorted(lumas[[i, j]]))
        least = np.minimum(least, np.linalg.norm(chroma - chromas[i] - t[:, None] * along + off_luma[:, None], axis=1))
    return least


def _mode(pixels: Array, radius: float) -> Array:
    cells = np.floor(pixels / (radius / 2)).astype(np.int64) @ (1, 256, 65536)
    values, counts = np.unique(cells, return_counts=True)
    centre = np.median(pixels[cells == values[counts.argmax()]], axis=0)
    for _ in range(2):
        centre = np.median(pixels[np.linalg.norm(pixels - centre, axis=1) <= radius], axis=0)
    return centre


def _unmix(pixels: Array, colours: Array) -> tuple[Array, Array]:
    """The shares of the best blend, and the distance that it leaves."""
    gaps = np.linalg.norm(pixels[:, None] - colours, axis=2)
    first = second = gaps.argmin(axis=1)
    best, amount = gaps.min(axis=1), np.zeros(len(pixels))
    # A pure colour wins a close contest, so that a colour between two others is not read as their blend.
    cost = best - _LEAST_RADIUS / 2
    for i, j in combinations(range(len(colours)), 2):
        along = colours[j] - colours[i]
        t = np.clip((pixels - colours[i]) @ along / max(along @ along, 1e-12), 0, 1)
        miss = np.linalg.norm(pixels - colours[i] - t[:, None] * along, axis=1)
        better = miss < cost
        first, second, amount = np.where(better, i, first), np.where(better, j, second), np.where(better, t, amount)
        best, cost = np.where(better, miss, best), np.where(better, miss - 0.004, cost)
    shares = np.zeros((len(pixels), len(colours)), np.float32)
    shares[np.arange(len(pixels)), first] = 1 - amount
    shares[np.arange(len(pixels)), second] += amount
    return shares, best
