"""Finds the flat colours of a picture, as the modes of its level pixels, by mean shift (Comaniciu and Meer, 2002)."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter, minimum_filter

from ..base.arrays import Array
from .unmixing import unmixed

MOST_COLOURS = 12
# A picture with this `flatness` is a drawing in flat colours.
FLAT = 0.45
_SAMPLES = 40_000
_LEAST_SHARE = 4e-4
_LEAST_RADIUS = 0.03
# A pixel this far from every blend of two palette colours shows a colour that is missing.
_UNEXPLAINED = 0.12
LUMA = np.array([0.299, 0.587, 0.114])
# Neighbours that differ by less than one 8-bit step are equal. A crisp picture has few faint differences.
_EQUAL, _FAINT, _MOST_FAINT = 0.002, 0.02, 0.02
# Neighbouring pixels correlate this well in fine detail, and not at all in noise.
_DETAIL_CORRELATION = 0.3
# A colour beside or between others is their fringe if it has less than this share of their support.
_FRINGE_SUPPORT = 0.25
# Ringing strays up to this many times the noise from its colour. Colours this close are one, whatever their support.
_RINGING, _SAME_COLOUR = 2.5, 0.04


@dataclass(frozen=True)
class Palette:
    """`is_crisp` says that the picture has exact colours: no noise, no compression.

    `noise` is how much its calmest parts vary from pixel to pixel.
    """

    colours: Array
    is_crisp: bool
    noise: float

    def shares(self, picture: Array) -> Array:
        """Each pixel as one colour or a blend of two, as at an anti-aliased edge."""
        codes = (np.rint(picture.clip(0, 1) * 127).reshape(-1, 3) @ np.array([1, 128, 128**2], np.float32)).astype(int)
        # One pixel stands for all that share its code. A table finds them without sorting.
        table, places = np.empty(128**3, np.int32), np.arange(len(codes), dtype=np.int32)
        table[codes[::-1]] = places[::-1]
        chosen = np.flatnonzero(table.take(codes) == places)
        table[codes[chosen]] = places[: len(chosen)]
        shares = unmixed(picture.reshape(-1, 3)[chosen], self.colours)[0]
        return shares.take(table.take(codes), axis=0).reshape(*picture.shape[:2], -1)


def find_palette(picture: Array) -> Palette:
    chosen = _random_places(picture.shape[0] * picture.shape[1])
    pixels = picture.reshape(-1, 3)[chosen]
    swing = _swing_at(picture, chosen)
    noise = float(np.quantile(swing, 0.1))
    is_crisp = noise < _EQUAL and ((swing > _EQUAL) & (swing < _FAINT)).mean() < _MOST_FAINT
    radius = _LEAST_RADIUS if is_crisp else float(np.clip(2 * noise, 0.08, 0.2))
    flat = pixels[swing <= (_EQUAL if is_crisp else 2 * noise + 0.03)]

    colours: list[Array] = []
    counts: list[int] = []
    while len(colours) < MOST_COLOURS and len(flat):
        colour = _mode(flat, radius)
        near = np.linalg.norm(flat - colour, axis=1) <= radius
        count, flat = int(near.sum()), flat[~near]
        if colours and count < _LEAST_SHARE * len(pixels):
            break
        gaps = np.linalg.norm(np.reshape(colours, (-1, 3)) - colour, axis=1)
        is_fringe = not is_crisp and any((gaps < _RINGING * radius) & (count < 0.2 * np.array(counts)))
        if not is_fringe:
            colours.append(colour)
            counts.append(count)

    # Thin lines have no flat pixels; their colour is the far end of the blends that they make.
    while len(colours) < MOST_COLOURS:
        misses = unmixed(pixels, np.array(colours))[1]
        if not is_crisp:
            misses = np.minimum(misses, _fringe_distance(pixels, np.array(colours)))
        # Anything that stands out from the noise is worth a second colour.
        plainly = max(_LEAST_RADIUS, 3 * noise) if len(colours) == 1 else _UNEXPLAINED + radius
        outliers = misses > (min(plainly, _UNEXPLAINED / 2) if is_crisp else plainly)
        if outliers.sum() < max(1, (1 if is_crisp else 5) * _LEAST_SHARE * len(pixels)):
            break
        colours.append(_mode(pixels[misses >= np.quantile(misses[outliers], 0.85)], radius))
    return Palette(np.array(colours) if len(colours) > 1 else _extremes(picture, pixels), bool(is_crisp), noise)


@lru_cache(maxsize=4)
def _random_places(count: int) -> Array:
    return np.random.default_rng(0).permutation(count)[:_SAMPLES].copy()


def _swing_at(picture: Array, chosen: Array) -> Array:
    """The largest range of a channel in the nine pixels around each of the chosen."""
    (height, width), steps = picture.shape[:2], np.arange(-1, 2)[:, None]
    rows, columns = (chosen // width + steps).clip(0, height - 1), (chosen % width + steps).clip(0, width - 1)
    around = picture.reshape(-1, 3).take((rows[:, None] * width + columns).reshape(9, -1), axis=0)
    return np.asarray(np.ptp(around, axis=0).T.copy().max(axis=0))


def _extremes(picture: Array, pixels: Array) -> Array:
    """Detail so dense that it passed for noise has two colours after all. True noise differs from pixel to pixel."""
    mean = pixels.mean(axis=0)
    axis = np.linalg.eigh(np.cov(pixels.T))[1][:, -1]
    tone = (picture - mean) @ axis
    ends = np.quantile(tone, (0.02, 0.98))
    is_detail = (
        max((tone[1:] * tone[:-1]).mean(), (tone[:, 1:] * tone[:, :-1]).mean()) > _DETAIL_CORRELATION * tone.var()
    )
    return (mean + np.outer(ends, axis)).clip(0, 1) if is_detail and np.ptp(ends) > 2 * _LEAST_RADIUS else mean[None]


def _fringe_distance(pixels: Array, colours: Array) -> Array:
    """JPEG blurs hue more than brightness, so an edge may take each from a different blend of its two colours."""
    (luma, chroma), (lumas, chromas) = (
        (values @ LUMA, values - (values @ LUMA)[:, None]) for values in (pixels, colours)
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


def _swing(picture: Array, size: int) -> Array:
    window = size, size, 1
    swings = maximum_filter(picture, window, mode="wrap") - minimum_filter(picture, window, mode="wrap")
    return np.asarray(np.linalg.norm(swings, axis=2))


def cell_palette(mean: Array, fineness: float, cell_area: float) -> Array:
    """For a mean cell with `fineness` samples to a pixel, where noise has averaged out but edges are soft.

    A true colour shows where the cell is level: inside a shape, or along the crest of a thin line.
    """
    smooth = gaussian_filter(mean, (0.3 * fineness,) * 2 + (0,), mode="wrap")
    contrast = _swing(smooth, 2 * round(2 * fineness) + 1)
    slope = np.sqrt(sum(np.square(np.roll(smooth, 1, axis) - np.roll(smooth, -1, axis)).sum(axis=2) for axis in (0, 1)))
    is_level = slope * fineness / 2 < 0.07 * contrast + 0.012
    stride = 1 + int(is_level.sum()) // 20_000
    pixels, doubts = mean[is_level][::stride], 0.022 + 0.06 * contrast[is_level][::stride]
    area = stride * cell_area / is_level.size
    colours: list[Array] = []
    supports: list[float] = []
    while len(pixels) and len(colours) < MOST_COLOURS:
        tried = pixels[:: 1 + len(pixels) // 150]
        closeness = np.exp(-2 * np.square((pixels - tried[:, None]) / doubts[:, None]).sum(axis=2))
        colour = tried[closeness.sum(axis=1).argmax()]
        for _ in range(3):
            weights = np.exp(-np.square((pixels - colour) / doubts[:, None]).sum(axis=1)) / doubts**2
            colour = weights @ pixels / weights.sum()
        gaps = np.linalg.norm(pixels - colour, axis=1) / doubts
        support, doubt = float((gaps < 1).sum() * area), float(np.median(doubts[gaps < gaps.min() + 1.5]))
        pixels, doubts = pixels[gaps > 1.4], doubts[gaps > 1.4]
        if colours and support < max(2.0, 6e-4 * cell_area) * min(1, cell_area / 2000):
            break
        if not _is_fringe(colour, support, doubt, np.reshape(colours, (-1, 3)), np.array(supports)):
            colours.append(colour)
            supports.append(support)
    return np.rint(np.reshape(colours, (-1, 3)) * 255) / 255


def _is_fringe(colour: Array, support: float, doubt: float, colours: Array, supports: Array) -> bool:
    """Ringing lies close to a commoner colour. A line too thin to reach its colour lies between two."""
    gaps = np.linalg.norm(colours - colour, axis=1)
    if ((gaps < _RINGING * doubt) & (support < _FRINGE_SUPPORT * supports)).any() or (
        gaps < max(1.2 * doubt, _SAME_COLOUR)
    ).any():
        return True
    for i, j in combinations(range(len(colours)), 2):
        along = colours[j] - colours[i]
        t = np.clip((colour - colours[i]) @ along / (along @ along), 0, 1)
        if np.linalg.norm(colour - colours[i] - t * along) < doubt and support < _FRINGE_SUPPORT * min(
            supports[i], supports[j]
        ):
            return True
    return False


def flatness(picture: Array, colours: Array) -> float:
    """The share of the picture that is very near one of the colours: over a half in a drawing, a fifth in a photo."""
    if len(colours) < 2:
        return 0.0
    misses = np.linalg.norm(picture[::3, ::3, None] - colours, axis=3)
    gaps = np.sort(np.linalg.norm(colours[:, None] - colours, axis=2), axis=1)[:, 1]
    return float((misses.min(axis=2) < 0.1 * np.maximum(gaps, 0.2)[misses.argmin(axis=2)]).mean())
