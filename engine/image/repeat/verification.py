"""Chooses among lattice hypotheses at one scale, by what each one's mean cell leaves after registration."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates, maximum_filter

from ...base.arrays import Array
from ..compare import blurred
from ..lighting import evenly_lit
from ..read import opaque, shrunk
from .alignment import Aligner, Alignment, displaced
from .autocorrelation import find_lattices
from .lattice import Lattice, cell_count, multiples_of, reduced, scaled
from .mean_cell import folded

# A picture is averaged down to this side. If that leaves too fine a period, its middle is searched instead.
_SIDE, _FINE_PIXELS = 576, 14
_SMALLEST_SIDE = 12
_MOST_STRIPES, _MOST_RIVALS = 40, 4
# Shares of the variance that the mean cell may leave: in a picture that needs no straightening, and in any repeat.
_EXACT, _WORST = 0.03, 0.36
_LEAST_REPEATS = 1.45
_SHAKIEST_PIXELS = 5
# In pixels. Anti-aliasing and compression alone look like less.
LEAST_WOBBLE = 0.3
# A hypothesis that scores this is tried as it stands, before any displacement is allowed.
_RIGID_SCORE = 0.8
# The share of variance that chance may leave unexplained, for each cell in view.
_MISFIT_PER_CELL = 0.035
# A hand strays by less than this share of the period; more is another pattern bent to fit.
_SHAKIEST_SHARE = 0.06
# Rivals are registered if they score this share of the best, or this with many cells, whose scores are surer.
_RIVAL, _RIVAL_AMONG_MANY = 0.7, 0.85
# The mean cell of a true repeat leaves less than this share of the edges' energy.
_MOST_EDGES_LEFT = 0.55
# A larger cell is taken if the residual repeats this well on it, and stands out in this share of the picture.
_RESIDUAL_REPEATS, _RESIDUAL_SHARE = 0.45, 0.002
# The middle at full size shows noise that averaging hid, so it may score this much less and still win.
_CLOSE_UP_ALLOWANCE = 0.05


@dataclass(frozen=True, eq=False)
class Repeat(Lattice):
    """`vectors` are the two shortest, in pixels with x right and y down; stripes have one, square to them.

    `score` is the share of the picture's variance that its mean cell explains, as the picture stands: above 0.97
    for a computer's drawing. `wobble` is how far its lines stray from that cell, in pixels, or 0 if they do not.
    """

    wobble: float = 0.0
    shifts: Array | None = None

    def straightened(self, picture: Array) -> Array:
        """The picture in which the repeat was found, with the wobble taken out."""
        return picture if self.shifts is None else displaced(picture, self.shifts)


def verified_repeat(picture: Array) -> Repeat | None:
    """For an RGB or RGBA picture of any size. None if nothing repeats."""
    picture = opaque(picture)
    small = shrunk(picture, _SIDE)
    scale = np.array(picture.shape[1::-1]) / small.shape[1::-1]
    found = _search(small)
    if found is None and (relit := evenly_lit(small)) is not small:
        found = _search(relit)
    if scale.max() > 1.3 and (found is None or np.linalg.norm(found.vectors[0]) < _FINE_PIXELS):
        side = int(_SIDE * max(1, scale.max() / 4))
        top, left = (max(0, (length - side) // 2) for length in picture.shape[:2])
        close = verified_repeat(picture[top : top + side, left : left + side])
        if close and (found is None or close.score > found.score - _CLOSE_UP_ALLOWANCE):
            return Repeat(close.vectors, close.score, close.wobble)
    if found is None:
        return None
    vectors = scaled(found.vectors, scale)
    shifts = None if found.shifts is None else found.shifts * scale
    return Repeat(vectors, found.score, found.wobble * float(scale.mean()), shifts)


def _search(picture: Array) -> Repeat | None:
    if min(picture.shape[:2]) < _SMALLEST_SIDE or picture[::2, ::2].std(axis=(0, 1)).max() < 1e-3:
        return None
    lattices = [found for found in find_lattices(picture, _MOST_STRIPES) if _recurs(picture.shape, found.vectors)]
    if not lattices:
        return None
    aligner = Aligner(picture)
    best = aligner.rigid(lattices[0].vectors) if lattices[0].score > _RIGID_SCORE else None
    if best is None or best.misfit > _EXACT / 3:
        loose = _best_loose(aligner, lattices)
        if best is None or best.misfit > _EXACT or (loose.wobble > LEAST_WOBBLE and loose.misfit < best.misfit / 2):
            best = loose
    for _ in range(2):
        larger = _larger_cell(best)
        if larger is None:
            break
        best = aligner.loose(larger, best.shifts) if best.wobble else aligner.rigid(larger)
    # The fewer the cells, the likelier that they agree by chance.
    if best.misfit > min(_WORST, _MISFIT_PER_CELL * cell_count(picture.shape, best.vectors)) or not _is_detailed_repeat(
        best
    ):
        return None
    vectors = reduced(best.vectors) if len(best.vectors) == 2 else best.vectors
    if best.wobble > max(_SHAKIEST_PIXELS, _SHAKIEST_SHARE * float(np.linalg.norm(vectors[0]))):
        return None
    if not best.wobble:
        return Repeat(vectors, 1 - best.misfit)
    return Repeat(vectors, max(0.0, 1 - aligner.still(vectors).misfit), best.wobble, best.shifts)


def _recurs(shape: tuple[int, ...], vectors: Array) -> bool:
    if len(vectors) == 1:
        return bool(np.abs(vectors[0]) @ shape[1::-1] > 1.15 * _LEAST_REPEATS * (vectors[0] @ vectors[0]))
    return bool((np.abs(vectors) * _LEAST_REPEATS < shape[1::-1]).all() and cell_count(shape, vectors) > 2)


def _best_loose(aligner: Aligner, lattices: list[Lattice]) -> Alignment:
    """The smallest cell that explains the straightened picture about as well as any."""
    top = max(lattice.score for lattice in lattices)
    first, *others = lattices
    rivals = [other for other in others if other.score > _RIVAL * top and other.cell_size < 1.05 * first.cell_size]
    if not first.is_stripes and cell_count(aligner.shape, first.vectors) > 12:
        rivals = [other for other in rivals if other.score > _RIVAL_AMONG_MANY * top]
    # Stripes that waver agree less with themselves than some chance grid along them does.
    stripes = [other for other in others if other.is_stripes and other.score > 0.5 * top][:1]
    rivals = stripes + [other for other in rivals if not any(other is stripe for stripe in stripes)]
    if first.is_stripes and first.score > 0.75 * top:
        rivals = rivals[:2]
    tried = [aligner.loose(lattice.vectors) for lattice in (first, *rivals[: _MOST_RIVALS - 1])]
    least = min(alignment.misfit for alignment in tried)
    good = [
        alignment
        for alignment in tried
        if alignment.misfit < 1.5 * least + (0.005 if len(alignment.vectors) == 2 else 0.05)
    ]
    # Straightening can iron a shallow zigzag into stripes, but it must move the lines further to do so.
    usual = max((alignment.wobble for alignment in good if len(alignment.vectors) == 2), default=np.inf)
    good = [alignment for alignment in good if alignment.wobble <= 1.4 * usual]
    return min(good, key=lambda alignment: (len(alignment.vectors), Lattice(alignment.vectors, 0).cell_size))


def _is_detailed_repeat(found: Alignment) -> bool:
    """Broad shading agrees with itself at many shifts. In a true repeat the edges agree too."""
    left, whole = (
        sum(float(np.square(np.diff(image[::2, ::2], axis=axis)).sum()) for axis in (0, 1))
        for image in (found.residual, found.residual + found.model)
    )
    cells = cell_count(found.model.shape, found.vectors)
    return left * cells / max(cells - 1, 1e-3) < _MOST_EDGES_LEFT * whole


def _larger_cell(found: Alignment) -> Array | None:
    """Colours that are nearly alike may still take turns. Then what the mean cell leaves has a repeat of its own."""
    shape = found.residual.shape
    # An edge that is off by a fraction of a pixel leaves much, and means nothing.
    slope = np.sqrt(sum(np.square(change).sum(axis=2) for change in np.gradient(found.model, axis=(0, 1))))
    allowed = 0.02 + (0.45 if found.wobble else 0.3) * slope + 0.12 * maximum_filter(slope, 5)
    excess = (found.residual / allowed[..., None])[3:-3, 3:-3]
    if np.quantile(np.abs(excess[::2, ::2]), 0.999) < 0.5:
        return None
    half = blurred(excess, 0.8)[::2, ::2]
    padded = [fft.next_fast_len(2 * side, True) for side in half.shape[:2]]
    products = fft.irfft2(sum(np.abs(fft.rfft2(part, padded)) ** 2 for part in np.moveaxis(half, 2, 0)), padded)
    steps = np.mgrid[(slice(-16, 17),) * len(found.vectors)].reshape(len(found.vectors), -1).T
    shifts = steps @ found.vectors / 2
    overlap = np.clip(1 - np.abs(shifts) / half.shape[1::-1], 0, 1).prod(axis=1) * steps.any(axis=1)
    likeness = map_coordinates(products, shifts.T[::-1], order=1, mode="grid-wrap") / products[0, 0]
    scored = []
    for multiple in multiples_of(len(found.vectors)):
        whole = steps @ np.linalg.inv(multiple)
        among = (np.abs(whole - np.rint(whole)).max(axis=1) < 1e-6) & (overlap > 0.1)
        vectors = multiple @ found.vectors
        vectors = reduced(vectors) if len(vectors) == 2 else vectors
        if among.any() and _recurs(shape, vectors):
            scored.append((likeness[among].sum() / overlap[among].sum(), vectors))
    top = max((score for score, _ in scored), default=0)
    if top < _RESIDUAL_REPEATS:
        return None
    vectors = min((v for score, v in scored if score > 0.8 * top), key=lambda v: Lattice(v, 0).cell_size)
    steady = np.linalg.norm(folded(excess, vectors), axis=2)
    return vectors if (steady > 1).mean() > _RESIDUAL_SHARE else None
