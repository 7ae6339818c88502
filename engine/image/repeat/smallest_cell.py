"""The smallest true cell of a registered surface, whose lattice may be a multiple or a fraction of it.

The mean cell's autocorrelation gives the finest lattice that nearly repeats. The structure function over that
lattice, the squared difference between cells by their offset, then says which of its steps truly do.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates, maximum_filter, minimum_filter

from ...base.arrays import Array
from ..sampling import grid_of
from .bands import Bands
from .lattice import Lattice, multiples_of, reduced
from .registration import Surface

_SAMPLES, _COARSE_SAMPLES = 48, 14
# The mean cell correlates this well with itself: all along stripes, and at a step of a finer lattice.
_ALONG_STRIPES, _NEARLY = 0.9, 0.72
_SMALLEST_CELL, _FARTHEST_STEP = 7.0, 12
# A step repeats if its cells differ by no more than this many times the least, plus this share of their variance.
_AS_ALIKE, _AS_ALIKE_ALLOWANCE = 1.22, 0.012


def cell_features(surface: Surface, bands: Bands, vectors: Array, samples: int) -> tuple[Array, Array, Array]:
    """Each cell's whole steps, its features and their weights. Small holes in the trust may be cells that differ."""
    reach = 2 * round(0.75 * Lattice(vectors).cell_size / surface.map.step) + 1
    closed = minimum_filter(maximum_filter(surface.trust, reach), reach)
    steps = np.unique(np.floor(surface.map.nodes[closed > 0.5] @ np.linalg.inv(vectors)), axis=0)
    steps = steps[np.argsort(np.square(steps - np.median(steps, axis=0)).sum(axis=1), kind="stable")[:400]]
    points = (steps[:, None] + grid_of((samples, samples)).reshape(-1, 2) / samples) @ vectors
    values, is_seen = surface.features(bands, points, np.linalg.norm(vectors, axis=1).max() / samples)
    return steps.astype(np.int64), values, is_seen * Surface(surface.map, vectors, closed).trust_at(points)


def _finest(surface: Surface, bands: Bands) -> Array:
    """Stripes get one vector."""
    vectors = surface.vectors
    _, values, weights = cell_features(surface, bands, vectors, _SAMPLES)
    mean = np.einsum("ijk,ij->jk", values, weights) / (weights.sum(axis=0)[:, None] + 1e-6)
    spectrum = fft.fft2((mean - mean.mean(axis=0)).reshape(_SAMPLES, _SAMPLES, -1), axes=(0, 1))
    products = fft.ifft2(np.square(np.abs(spectrum)).sum(axis=2)).real

    def likeness(steps: Array) -> Array:
        places = np.moveaxis(steps * _SAMPLES, -1, 0)[::-1]
        return np.asarray(map_coordinates(products, places, order=1, mode="grid-wrap") / (products[0, 0] + 1e-12))

    for along in ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1)):
        if likeness(np.outer(np.linspace(0, 1, 16), along)).min() > _ALONG_STRIPES:
            wave = np.linalg.solve(vectors, (along[1], -along[0]))
            across = wave / (wave @ wave)
            parts = [
                count
                for count in range(2, _FARTHEST_STEP)
                if likeness(across @ np.linalg.inv(vectors) * [[1 / count], [0.5 / count]]) @ (1, -1) > 0.3
                and likeness(across @ np.linalg.inv(vectors) * [[1 / count]]) > _NEARLY
            ]
            return np.array([across / max(parts, default=1)])
    finest = vectors
    for multiple in multiples_of(2):
        finer = reduced(np.linalg.solve(multiple, vectors))
        steps = np.vstack([finer, finer.sum(axis=0)]) @ np.linalg.inv(vectors)
        heights = likeness(steps)
        is_repeat = (heights > _NEARLY).all() and (heights - likeness(steps / 2))[:2].min() > 0.2
        if is_repeat and _SMALLEST_CELL < Lattice(finer).cell_size < 0.99 * Lattice(finest).cell_size:
            finest = finer
    return finest


def smallest_cell(surface: Surface, bands: Bands) -> Array:
    finest = _finest(surface, bands)
    vectors = finest if len(finest) == 2 else np.array([finest[0], finest[0, ::-1] * (-1, 1)])
    steps, values, weights = cell_features(surface, bands, vectors, _COARSE_SAMPLES)
    weighted = (values * weights[..., None]).reshape(len(steps), -1)
    energy, overlap = (np.square(values).sum(axis=2) * weights) @ weights.T, weights @ weights.T
    differences = (energy + energy.T - 2 * weighted @ weighted.T) / (overlap + 1e-6)
    variance = 2 * np.trace(energy) / (np.trace(overlap) + 1e-6)
    # Two blank cells are alike at any step.
    strength = (energy + energy.T) / (overlap + 1e-6) / (variance + 1e-12)
    differences /= np.clip(strength, 0.1, 1)
    # A far or shaded cell differs more from all the others, which must not count against the steps that reach it.
    is_known = (overlap > 0.2 * _COARSE_SAMPLES**2) & (strength > 0.1) & ~np.eye(len(steps), dtype=bool)
    ranked = np.sort(np.where(is_known, differences, np.inf), axis=1)
    own = np.nan_to_num(ranked[np.arange(len(steps)), is_known.sum(axis=1) // 2], posinf=0) + 1e-9
    own = np.clip(own / np.median(own), 0.5, 2)
    differences /= np.sqrt(np.outer(own, own))
    offsets = steps[:, None] - steps
    is_pair = is_known & (np.abs(offsets).max(axis=2) <= _FARTHEST_STEP)
    is_pair &= offsets @ (2 * _FARTHEST_STEP + 1, 1) > 0
    if len(finest) == 1:
        is_pair &= (offsets[..., 1] == 0) & (offsets[..., 0] > 0)
    offsets, differences, overlap = offsets[is_pair], differences[is_pair], overlap[is_pair] / _COARSE_SAMPLES**2
    found = []
    codes = offsets @ (2 * _FARTHEST_STEP + 1, 1)
    order = np.argsort(codes, kind="stable")
    for pairs in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else ():
        count = overlap[pairs].sum()
        if count >= max(1.0, 0.2 * len(steps)):
            # Something in front spoils a few pairs, and a mean of few pairs may be low by luck.
            clipped = np.minimum(differences[pairs], np.sort(differences[pairs])[int(0.68 * len(pairs))])
            found.append((offsets[pairs[0]] @ vectors, clipped @ overlap[pairs] / count, 1 + 1 / np.sqrt(count)))
    if not found:
        return surface.vectors
    shifts, levels, doubts = map(np.array, zip(*sorted(found, key=lambda one: one[0] @ one[0]), strict=True))

    def beside(first: int) -> Array:
        is_aside = np.abs(shifts @ (shifts[first, 1], -shifts[first, 0])) > 1e-3 * (shifts[0] @ shifts[0])
        return np.asarray(is_aside | (len(finest) == 1))

    least = (levels * doubts)[beside(int((levels * doubts).argmin()))].min(initial=np.inf)
    repeats = levels < _AS_ALIKE * least + _AS_ALIKE_ALLOWANCE * variance
    first = int(repeats.argmax())
    if len(finest) == 1:
        return shifts[[first]]
    seconds = np.flatnonzero(repeats & beside(first))
    return reduced(shifts[[first, seconds[0]]]) if len(seconds) else surface.vectors
