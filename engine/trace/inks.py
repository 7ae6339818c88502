"""The pattern's colours. A compressed or shaky picture shows them only in the mean of its cells."""

from itertools import combinations

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter, minimum_filter
from scipy.optimize import nnls

from ..base.arrays import Array
from ..image.compare import blurred
from ..image.outlines import coverage
from ..image.palette import MOST_COLOURS, find_palette
from .cell import Cell
from .layer import labelled
from .view import View

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_CHROMA_BLURS = (0.0, 0.7, 1.0, 1.4)


def with_sharp_hues(picture: Array) -> Array:
    """JPEG blurs hue and keeps brightness. Near any one edge hue follows brightness, and so can be put back."""
    luma = (picture @ _LUMA)[..., None]
    chroma = picture - luma
    detail = chroma - blurred(chroma, 2.5)
    middle = tuple(slice(max(0, side // 2 - 128), side // 2 + 128) for side in picture.shape[:2])

    def regression(luma: Array, detail: Array, sigma: float) -> tuple[Array, Array, float]:
        soft = blurred(luma, sigma)
        guide = soft - blurred(soft, 2.5)
        slope = blurred(guide * detail, 2) / (blurred(guide * guide, 2) + 1e-4)
        return soft, slope, float(np.square(detail - slope * guide).mean())

    sigma = min(_CHROMA_BLURS, key=lambda sigma: regression(luma[middle], detail[middle], sigma)[2])
    if not sigma:
        return picture
    soft, slope, _ = regression(luma, detail, sigma)
    return np.asarray(picture + slope.clip(-4, 4) * (luma - soft))


def shares_in(cell: Cell, mean: Array, colours: Array) -> Array:
    reach = round(2 * cell.fineness)
    padded = np.pad(mean, ((2 * reach,), (2 * reach,), (0,)), "wrap")
    return np.ascontiguousarray(coverage(padded, colours, reach)[2 * reach : -2 * reach, 2 * reach : -2 * reach])


def inks_of(view: View) -> tuple[Array, Array, Array]:
    """The mean cell, its colours, and how much of each is in every sample."""
    cell, palette = view.cell, find_palette(view.picture)
    is_exact = palette.is_crisp and not view.is_straightened
    mean = cell.mean_of(view.picture if palette.is_crisp else with_sharp_hues(view.picture), view.trust).clip(0, 1)
    colours = palette.colours if is_exact else _plateau_colours(cell, mean)
    if len(colours) < 2:
        return mean, colours, np.ones((*cell.shape, len(colours)), np.float32)
    while True:
        shares = shares_in(cell, mean, colours)
        ghosts = [ink for ink in range(len(colours)) if _is_ghost(cell, shares[..., ink], colours, ink)]
        if len(colours) <= 2 or not ghosts:
            return mean, colours, shares
        colours = np.delete(colours, min(ghosts, key=lambda ink: float(shares[..., ink].sum())), axis=0)


def _is_ghost(cell: Cell, share: Array, colours: Array, ink: int) -> bool:
    """Whether a colour shows only as a fringe of others, or as specks where they meet and mix."""
    solid = np.count_nonzero(share > 0.8)
    if solid * cell.sample_area < 2 or solid < 0.12 * np.count_nonzero(share > 0.4):
        return True
    whole = np.column_stack([colours, np.full(len(colours), 3)])
    is_mix = nnls(np.delete(whole, ink, axis=0).T, whole[ink])[1] < 0.05
    return bool(is_mix and np.bincount(labelled(share > 0.6).ravel())[1:].max() * cell.sample_area < 8)


def _swing(picture: Array, size: int) -> Array:
    window = size, size, 1
    swings = maximum_filter(picture, window, mode="wrap") - minimum_filter(picture, window, mode="wrap")
    return np.asarray(np.linalg.norm(swings, axis=2))


def _plateau_colours(cell: Cell, mean: Array) -> Array:
    """A true colour shows where the cell is level: inside a shape, or along the crest of a thin line."""
    smooth = gaussian_filter(mean, (0.3 * cell.fineness,) * 2 + (0,), mode="wrap")
    contrast = _swing(smooth, 2 * round(2 * cell.fineness) + 1)
    slope = np.sqrt(sum(np.square(np.roll(smooth, 1, axis) - np.roll(smooth, -1, axis)).sum(axis=2) for axis in (0, 1)))
    is_level = slope * cell.fineness / 2 < 0.07 * contrast + 0.012
    stride = 1 + int(is_level.sum()) // 20_000
    pixels, doubts = mean[is_level][::stride], 0.022 + 0.06 * contrast[is_level][::stride]
    area = stride * cell.sample_area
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
        if colours and support < max(2.0, 6e-4 * cell.area) * min(1, cell.area / 2000):
            break
        if not _is_fringe(colour, support, doubt, np.reshape(colours, (-1, 3)), np.array(supports)):
            colours.append(colour)
            supports.append(support)
    return np.rint(np.reshape(colours, (-1, 3)) * 255) / 255


def _is_fringe(colour: Array, support: float, doubt: float, colours: Array, supports: Array) -> bool:
    """Ringing lies close to a commoner colour. A line too thin to reach its colour lies between two."""
    gaps = np.linalg.norm(colours - colour, axis=1)
    if ((gaps < 2.5 * doubt) & (support < 0.25 * supports)).any() or (gaps < max(1.2 * doubt, 0.04)).any():
        return True
    for i, j in combinations(range(len(colours)), 2):
        along = colours[j] - colours[i]
        t = np.clip((colour - colours[i]) @ along / (along @ along), 0, 1)
        if np.linalg.norm(colour - colours[i] - t * along) < doubt and support < 0.25 * min(supports[i], supports[j]):
            return True
    return False


def flatness(picture: Array, colours: Array) -> float:
    """The share of the picture that is very near one of the colours: over a half in a drawing, a fifth in a photo."""
    if len(colours) < 2:
        return 0.0
    misses = np.linalg.norm(picture[::3, ::3, None] - colours, axis=3)
    gaps = np.sort(np.linalg.norm(colours[:, None] - colours, axis=2), axis=1)[:, 1]
    return float((misses.min(axis=2) < 0.1 * np.maximum(gaps, 0.2)[misses.argmin(axis=2)]).mean())
