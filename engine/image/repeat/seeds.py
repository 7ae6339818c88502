"""Local lattice hypotheses in a photo: where a patch recurs nearby, by normalised cross-correlation.

A seed is a frame: a 2 x 3 matrix from steps along the two lattice vectors to x and y in pixels.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates, maximum_filter, uniform_filter

from ...base.arrays import Array
from .bands import Bands
from .lattice import reduced

# A patch's radius and how far its copies are sought, in the pixels of its level.
_RADIUS, _REACH = 8, 52
_LEAST_PEAK, _LEAST_DIP, _SHORTEST = 0.3, 0.15, 4
# Peaks count from these shares of the highest, which finds both the true cell and the finer ones that nearly repeat.
_SHARES = (0.96, 0.88, 0.76, 0.6)
# Above this coherence of its gradients, a patch may be a piece of stripes.
_STRIPED = 0.8


def seeds_in(bands: Bands) -> Iterator[Array]:
    for level in bands.levels[::2] + bands.levels[5:8:2]:
        if min(level.shape[:2]) < 3 * _RADIUS or max(level.shape[:2]) < 5 * _RADIUS:
            continue
        scale = bands.size / level.shape[1::-1]
        for x, y in _centres(level, bands.mask):
            for vectors in _vectors(level, x, y):
                yield np.column_stack([(vectors * scale).T, (np.array([x, y]) + 0.5) * scale - 0.5])


def _centres(level: Array, mask: Array) -> set[tuple[int, int]]:
    """Spread over the mask, each at the busiest place nearby."""
    (height, width), found = level.shape[:2], set()
    inside = mask[np.arange(height) * len(mask) // height][:, np.arange(width) * mask.shape[1] // width] > 0.5
    energy = np.square(level).sum(axis=2)
    energy = uniform_filter(np.minimum(energy, np.quantile(energy[::2, ::2], 0.98)), _RADIUS)
    inner = np.s_[_RADIUS:-_RADIUS, _RADIUS:-_RADIUS]
    rows, columns = np.nonzero(inside[inner])
    if not len(rows):
        return set()
    for down, across in [(0.5, 0.5), *((y, x) for y in (0.3, 0.7) for x in (0.3, 0.7)), *_OUTER]:
        y = int(np.quantile(rows[::7], down))
        line = columns[rows == y] if inside[inner][y].any() else columns
        x = int(np.quantile(line, across))
        top, left = max(y - _RADIUS // 2, 0), max(x - _RADIUS // 2, 0)
        near = energy[inner][top : y + _RADIUS // 2 + 1, left : x + _RADIUS // 2 + 1]
        i, j = np.unravel_index(near.argmax(), near.shape)
        found.add((int(left + j + _RADIUS), int(top + i + _RADIUS)))
    return found


_OUTER = (0.12, 0.5), (0.88, 0.5), (0.5, 0.12), (0.5, 0.88)


def _likeness(level: Array, x: int, y: int) -> tuple[Array, Array, Array]:
    """The correlation at each place nearby, where the patch itself lies in it, and the patch."""
    taper = np.hanning(2 * _RADIUS + 5)[2:-2].astype(np.float32)
    window = np.outer(taper, taper)
    patch = level[y - _RADIUS : y + _RADIUS + 1, x - _RADIUS : x + _RADIUS + 1]
    top, left = max(y - _REACH, 0), max(x - _REACH, 0)
    around = np.moveaxis(level[top : y + _REACH + 1, left : x + _REACH + 1], 2, 0)
    shape = [fft.next_fast_len(side + _RADIUS, True) for side in around.shape[1:]]
    spectrum = fft.rfft2(around, shape) * fft.rfft2(np.moveaxis(patch, 2, 0)[:, ::-1, ::-1] * window, shape)
    same = np.s_[_RADIUS : _RADIUS + around.shape[1], _RADIUS : _RADIUS + around.shape[2]]
    products = fft.irfft2(spectrum.sum(axis=0), shape)[same]
    energy = fft.irfft2(fft.rfft2(np.square(around).sum(axis=0), shape) * fft.rfft2(window, shape), shape)[same]
    own = max(energy[y - top, x - left], 1e-4)
    return products / np.sqrt(own * np.maximum(energy, 0.3 * own)), np.array([x - left, y - top]), patch


def _vectors(level: Array, x: int, y: int) -> Iterator[Array]:
    likeness, origin, patch = _likeness(level, x, y)

    def at(shifts: Array) -> Array:
        return np.asarray(map_coordinates(likeness, np.moveaxis(shifts + origin, -1, 0)[::-1], order=1))

    slopes = np.stack(np.gradient(patch, axis=(1, 0))).reshape(2, -1)
    strengths, axes = np.linalg.eigh(slopes @ slopes.T)
    if strengths[1] - strengths[0] > _STRIPED * strengths.sum():
        lengths = np.arange(0, _REACH, 0.25)
        profile = np.maximum(*(at(np.outer(way * lengths, axes[:, 1])) for way in (1, -1)))
        is_peak = (profile == maximum_filter(profile, 13)) & (lengths >= _SHORTEST) & (profile > 2 * _LEAST_PEAK)
        heights = profile[is_peak]
        for length in {
            lengths[is_peak][(heights >= share * heights.max()).argmax()] for share in _SHARES if len(heights)
        }:
            yield length * axes.T[::-1] * [[1], [np.sign(np.linalg.det(axes.T[::-1]))]]

    rows, columns = np.nonzero((likeness == maximum_filter(likeness, 5)) & (likeness > _LEAST_PEAK))
    shifts, heights = np.column_stack([columns, rows]) - origin, likeness[rows, columns]
    lengths = np.hypot(*shifts.T)
    is_apart = at(np.multiply.outer((0.2, 0.35, 0.5, 0.7), shifts)).min(axis=0, initial=1) < heights - _LEAST_DIP
    order = np.flatnonzero(is_apart & (lengths >= _SHORTEST))
    order = order[np.argsort(lengths[order], kind="stable")]
    chosen = set()
    for share in _SHARES if len(order) > 1 else ():
        strong = order[heights[order] >= share * np.sort(heights[order])[-2]]
        first = shifts[strong[0]]
        is_aside = np.abs(shifts[strong] @ (first[1], -first[0])) > 0.4 * lengths[strong] * lengths[strong[0]]
        if is_aside.any():
            chosen.add((strong[0], strong[is_aside][0]))
    # In a busy cell, the true copies are far and the near ones are chance.
    highest = sorted(order[np.argsort(-heights[order], kind="stable")[:3]], key=lengths.__getitem__)
    for one, other in combinations(highest, 2):
        if abs(shifts[one] @ (shifts[other, 1], -shifts[other, 0])) > 0.5 * lengths[one] * lengths[other]:
            chosen.add((one, other))
    for pair in sorted(chosen):
        vectors = reduced(shifts[list(pair)].astype(float))
        yield vectors * [[1], [np.sign(np.linalg.det(vectors))]]
