"""The pattern's colours. A compressed or shaky picture shows them only in the mean of its cells."""

import numpy as np
from scipy.optimize import nnls

from ..base.arrays import Array
from ..image.compare import blurred
from ..image.palette import LUMA, cell_palette, find_palette
from ..image.unmixing import coverage
from .cell import UnitCell
from .layer import labelled
from .view import View

_LUMA = LUMA.astype(np.float32)
_CHROMA_BLURS = (0.0, 0.7, 1.0, 1.4)
# A colour this near to a mix of the others may be only where they meet.
_MIX = 0.05
# A true colour is pure in this share of the samples where it shows; a fringe is not.
_LEAST_PURE = 0.12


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


def shares_in(cell: UnitCell, mean: Array, colours: Array) -> Array:
    reach = round(2 * cell.fineness)
    padded = np.pad(mean, ((2 * reach,), (2 * reach,), (0,)), "wrap")
    return np.ascontiguousarray(coverage(padded, colours, reach)[2 * reach : -2 * reach, 2 * reach : -2 * reach])


def inks_of(view: View) -> tuple[Array, Array, Array]:
    """The mean cell, its colours, and how much of each is in every sample."""
    cell, palette = view.cell, find_palette(view.picture)
    is_exact = palette.is_crisp and not view.is_straightened
    mean = cell.mean_of(view.picture if palette.is_crisp else with_sharp_hues(view.picture), view.trust).clip(0, 1)
    colours = palette.colours if is_exact else cell_palette(mean, cell.fineness, cell.area)
    if len(colours) < 2:
        return mean, colours, np.ones((*cell.shape, len(colours)), np.float32)
    while True:
        shares = shares_in(cell, mean, colours)
        ghosts = [ink for ink in range(len(colours)) if _is_ghost(cell, shares[..., ink], colours, ink)]
        if len(colours) <= 2 or not ghosts:
            return mean, colours, shares
        colours = np.delete(colours, min(ghosts, key=lambda ink: float(shares[..., ink].sum())), axis=0)


def _is_ghost(cell: UnitCell, share: Array, colours: Array, ink: int) -> bool:
    """Whether a colour shows only as a fringe of others, or as specks where they meet and mix."""
    solid = np.count_nonzero(share > 0.8)
    if solid * cell.sample_area < 2 or solid < _LEAST_PURE * np.count_nonzero(share > 0.4):
        return True
    whole = np.column_stack([colours, np.full(len(colours), 3)])
    is_mix = nnls(np.delete(whole, ink, axis=0).T, whole[ink])[1] < _MIX
    return bool(is_mix and np.bincount(labelled(share > 0.6).ravel())[1:].max() * cell.sample_area < 8)
