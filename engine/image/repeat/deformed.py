"""Finds a lattice in a photo, under perspective, bending and uneven laying, and behind things."""

from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from ...base import jit
from ...base.arrays import Array
from ...base.threads import in_parallel
from .bands import Bands
from .growth import Grown, grown
from .registration import Surface, refined, without_drift
from .seeds import seeds_in
from .smallest_cell import smallest_cell
from .surface_map import map_through

# Cells to try for a first look at a seed, and in full, and for all seeds together; and how many seeds of stripes.
_GLANCE, _FULL, _MOST_TRIED, _MOST_STRIPES = 8, 600, 2_600, 2
# A cell that lies this share of its size from its prediction counts for half.
_USUAL_MISS = 0.1
# Bending can iron almost any lines into stripes, so a score counts for less the more its cell is like them.
_ISOTROPY, _WORTH = (0.01, 0.025, 0.15), (0.4, 0.75, 1)
# A few blobs can be bent into any lattice. So the fewer cells were found, the higher the score must be, unless enough
# of them lie rigidly; and however many they are, they may not lie further than this from their predictions.
_FOUND, _LEAST_SCORE = (4, 12, 30), (0.27, 0.21, 0.06)
_RIGID_CELLS, _RIGID_STRAIN, _MOST_MISS = 6, 0.06, 0.15
# The agreement that a repeat needs, by the number of its cells, and that stripes need.
_CELLS, _LEAST_AGREEMENT, _LEAST_FOR_STRIPES = (2.3, 4, 8), (0.75, 0.62, 0.55), 0.78
# Any curves can be bent into stripes, so those may not be stretched more than this.
_MOST_STRIPE_STRAIN = 0.5
# A rival with this share of the best score is as good, if its cells correlate no more than this much worse.
_AS_GOOD, _AS_ALIKE = 0.82, 0.04
# For each round of registration, as shares of a cell: the size of the details, and the span of the smoothing.
_COARSE_ROUNDS = ((1 / 20, 0.2), (1 / 20, 0.14), (1 / 28, 0.1), (1 / 40, 0.07))
_FINE_ROUNDS = ((1 / 56, 0.05), (1 / 90, 0.04), (1 / 150, 0.035))
# In samples. A finer field would bend noise to fit.
_LEAST_SPAN = 3.5


def _quality(found: Grown) -> float:
    """How alike and how evenly laid the cells are. Any two cells make a row, so the first ones count for less."""
    if len(found) < 3 or np.linalg.matrix_rank(found.steps) < 2:
        return 0.0
    others = found.steps.any(axis=1)
    evenness = 1 / (1 + np.mean(np.square(found.misses[others])) / _USUAL_MISS**2)
    return float(np.mean(found.matches[others] ** 2) * evenness * (1 - 1 / len(found)))


def _has_seed(found: Grown, seed: Array) -> bool:
    """Whether the seed lies in this lattice, and has its cell."""
    offsets = np.linalg.solve(found.frames[:, :, :2], (seed[:, 2] - found.frames[:, :, 2])[..., None])
    nearest = np.abs(offsets).max(axis=(1, 2)).argmin()
    change = np.linalg.solve(found.frames[nearest, :, :2], seed[:, :2])
    is_same = np.abs(change - np.rint(change)).max() < 0.2 and abs(round(np.linalg.det(np.rint(change)))) == 1
    return bool(is_same and np.abs(offsets[nearest]).max() < 1)


def _grown_fully(bands: Bands, seeds: list[tuple[Array, bool]]) -> list[Grown]:
    """Each seed comes with whether it looks like stripes. Spare cores grow the next ones, in case they are wanted."""
    full: list[Grown] = []

    def is_wanted(seed: Array, is_stripes: bool) -> bool:
        # Any piece of a line looks like stripes, and such seeds must not crowd out the others.
        is_crowded = is_stripes and sum(found.is_stripes for found in full) >= _MOST_STRIPES
        is_spent = sum(found.tried + _FULL / 10 for found in full) > _MOST_TRIED
        return not (is_crowded or is_spent or any(_has_seed(found, seed) for found in full))

    wanted = (own for own in seeds if is_wanted(*own))
    while batch := list(islice(wanted, jit.THREADS)):
        for own, found in zip(batch, in_parallel(lambda own: grown(bands, own[0], _FULL, 2), batch), strict=True):
            full += [found] * (own is batch[0] or is_wanted(*own))
    return full


def _candidates(bands: Bands) -> list[tuple[float, Grown]]:
    """With the share of the picture that each explains, the best first."""
    seeds, glances = list(seeds_in(bands)), []
    for seed, found in zip(seeds, in_parallel(partial(grown, bands, most=_GLANCE), seeds), strict=True):
        if quality := _quality(found):
            glances.append((quality * (len(found) - 1) / found.tried * found.contrast**0.3, seed, found.is_stripes))
    full = _grown_fully(bands, [glance[1:] for glance in sorted(glances, key=lambda glance: -glance[0])])
    # A faint weave repeats too, but the print on it is the pattern.
    strongest = max((found.contrast * _quality(found) ** 0.5 for found in full), default=1)
    scores = [
        _quality(found) * min(1, found.areas.sum() / bands.mask.sum()) * min(1, 2 * found.contrast / strongest)
        for found in full
    ]
    scores = [
        score * float(np.interp(found.isotropy, _ISOTROPY, _WORTH)) for score, found in zip(scores, full, strict=True)
    ]
    return sorted(zip(scores, full, strict=True), key=lambda pair: -pair[0])


def _chosen(candidates: list[tuple[float, Grown]]) -> Grown:
    """Of those that are about as good, the one with the smallest cell, which follows a bent surface best."""
    top, best = candidates[0]
    equals = [
        found
        for score, found in candidates
        if score >= _AS_GOOD * top
        and found.matches.mean() >= best.matches.mean() - _AS_ALIKE
        and found.isotropy > best.isotropy / 3
    ]
    return max(equals, key=len)


def find_surface(bands: Bands, seed: Array | None = None) -> Surface | None:
    """None if nothing repeats. A `seed` names one repeat, as a frame; its cell is then kept."""
    if seed is None:
        candidates = _candidates(bands)
        if not candidates or candidates[0][0] < min(_LEAST_SCORE):
            return None
        found = _chosen(candidates)
        is_convincing = candidates[0][0] > np.interp(len(found), _FOUND, _LEAST_SCORE)
        if found.misses.mean() > _MOST_MISS or not (is_convincing or len(found) >= _RIGID_CELLS):
            return None
    else:
        found = grown(bands, seed, _FULL, 2)
        if len(found) < 2:
            return None
    surface = Surface(*map_through(found, bands.size))
    cell = surface.cell_size
    for detail, span in _COARSE_ROUNDS:
        surface = refined(surface, bands, max(detail * cell, 1), max(span * cell, _LEAST_SPAN))
    if seed is None and surface.trust.max() > 0.5:
        surface = replace(surface, vectors=smallest_cell(surface, bands))
    cell = min(surface.cell_size, cell)
    for detail, span in _FINE_ROUNDS:
        surface = refined(without_drift(surface), bands, max(detail * cell, 1), max(span * cell, _LEAST_SPAN))
    least = _LEAST_FOR_STRIPES if len(surface.vectors) == 1 else np.interp(surface.cells, _CELLS, _LEAST_AGREEMENT)
    if seed is not None:
        return surface if surface.agreement > min(_LEAST_AGREEMENT) / 2 and surface.cells > 1.3 else None
    is_repeat = surface.agreement > least and surface.cells > _CELLS[0]
    if len(surface.vectors) == 1 and surface.strain > _MOST_STRIPE_STRAIN:
        return None
    return surface if is_repeat and (is_convincing or surface.strain < _RIGID_STRAIN) else None
