"""Lattice hypotheses from the peaks of the normalised autocorrelation (after Lin, Wang and Yang, 1997).

Vectors are in pixels, with x right and y down.
"""

from functools import partial

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...base.threads import started
from ..compare import blurred
from .lattice import Lattice, reduced

_LEAST_OVERLAP = 0.16
_LEAST_SCORE = 0.2
_SHORTEST_PERIOD = 3.0
# The smallest lattice wins if its misfit is within this factor, and this allowance, of the best one's.
_AS_GOOD, _AS_GOOD_ALLOWANCE = 1.15, 0.008
# A fine lattice that scores this share of the best is the true one, of which the best is a beat.
_BEATEN = 0.93
# Lower peaks are noise, and a shallower valley before a peak is a ripple on a ridge.
_LEAST_PEAK, _LEAST_DIP = 0.1, 0.05


def find_lattices(channels: Array, most_stripes: int = 8) -> list[Lattice]:
    """The smallest true repeat first, then rivals: smaller ones hold in part, as when only the colours alternate."""
    smooth = blurred(channels, 1.2)
    smooth -= smooth.mean(axis=0, dtype=float).mean(axis=0)
    finding = started(partial(_strongest_wave, smooth))
    correlation = _Correlation(smooth)
    grids, wave = _grids(correlation), finding.result()
    found = ([] if wave is None else _stripes(wave, correlation, most_stripes)) + grids
    found = [lattice for lattice in found if lattice.score > _LEAST_SCORE]
    if not found:
        return []

    def assured(lattice: Lattice) -> float:
        """A large cell's score is the mean of few shifts, and may be luck."""
        shifts = channels.shape[0] * channels.shape[1] / lattice.cell_size**2
        return float(lattice.score - (1 - lattice.score) / np.sqrt(shifts))

    best = max(found, key=assured)

    def is_true(lattice: Lattice) -> bool:
        # A period of a few pixels beats against the pixel grid, and the beat repeats more exactly than it does.
        is_beaten = lattice.score > _BEATEN * best.score and lattice.cell_size < min(30, best.cell_size / 2.5)
        return is_beaten or 1 - lattice.score <= _AS_GOOD * (1 - assured(best)) + _AS_GOOD_ALLOWANCE

    true = min(filter(is_true, found), key=lambda lattice: (not lattice.is_stripes, lattice.cell_size))
    others = [other for other in found if other.cell_size < 0.9 * true.cell_size or other.score > true.score + 0.01]
    return [true, *sorted(others, key=lambda lattice: -lattice.score)]


def _power(channels: Array, padded: tuple[int, int]) -> Array:
    """The half of the spectrum that `rfft2` gives. The rows of zeros are added between the two passes."""
    power = np.zeros((padded[0], padded[1] // 2 + 1), np.float32)
    for channel in np.moveaxis(channels, 2, 0):
        spectrum = fft.fft(fft.rfft(channel, padded[1]), padded[0], axis=0, overwrite_x=True)
        power += np.square(spectrum.real) + np.square(spectrum.imag)
    return power


class _Correlation:
    def __init__(self, channels: Array) -> None:
        self.size = np.array(channels.shape[1::-1])
        height, width = channels.shape[:2]
        padded = fft.next_fast_len(2 * height, True), fft.next_fast_len(2 * width, True)
        products = np.roll(fft.irfft2(_power(channels, padded), padded), (height - 1, width - 1), (0, 1))
        # The energy of the part of the picture that each shift keeps.
        total = np.einsum("yxc,yxc->yx", channels, channels).cumsum(axis=0, dtype=float).cumsum(axis=1)
        total = np.hstack([total, total[:, -1:] - total[:, :-1]])
        energy = np.vstack([total, total[-1] - total[:-1]], dtype=np.float32)
        scale = 1 / np.sqrt(np.maximum(energy, 1e-3 * energy.max() + 1e-12, out=energy))
        self.values = products[: 2 * height - 1, : 2 * width - 1] * scale * scale[::-1, ::-1]

    def overlap(self, shifts: Array) -> Array:
        return np.clip(1 - np.abs(shifts) / self.size, 0, 1).prod(axis=1)

    def score(self, shifts: Array) -> float:
        overlap = self.overlap(shifts)
        usable = overlap >= _LEAST_OVERLAP
        if not usable.any():
            return 0.0
        places = (shifts[usable] + self.size - 1).T[::-1]
        values = centre = map_coordinates(self.values, places, order=1)
        # Interpolation cuts the top off a sharp peak, which would favour periods that are whole pixels.
        for step, fraction in zip(np.eye(2)[..., None], places % 1, strict=True):
            sides = sum(map_coordinates(self.values, places + side * step, order=1, mode="nearest") for side in (-1, 1))
            values = values + fraction * (1 - fraction) * (centre - sides / 2)
        return float(np.average(np.minimum(values, 1), weights=overlap[usable]))

    def is_past_a_dip(self, shifts: Array, heights: Array) -> Array:
        """Long shapes make ridges, whose ripples are no repeats: the way to a true peak leads through a valley."""
        way = np.multiply.outer((0.17, 0.31, 0.5, 0.73), shifts) + self.size - 1
        return np.asarray(map_coordinates(self.values, way.T[::-1], order=1).min(axis=1) < heights - _LEAST_DIP)

    def peaks(self) -> tuple[Array, Array]:
        """Their shifts, to a fraction of a pixel, and their heights."""
        v = self.values
        inner = v[1:-1, 1:-1]
        is_peak = (inner > _LEAST_PEAK) & (inner >= v[1:-1, :-2]) & (inner >= v[1:-1, 2:])
        y, x = np.argwhere(is_peak & (inner >= v[:-2, 1:-1]) & (inner >= v[2:, 1:-1])).T + 1
        for dy, dx in np.argwhere(np.ones((5, 5))) - 2:
            keep = v[y, x] >= v[(y + dy).clip(0, len(v) - 1), (x + dx).clip(0, v.shape[1] - 1)]
            y, x = y[keep], x[keep]
        shifts = np.stack([x, y], axis=1) - self.size + 1
        keep = (self.overlap(shifts) >= _LEAST_OVERLAP) & (np.hypot(*shifts.T) >= _SHORTEST_PERIOD)
        y, x, shifts = y[keep], x[keep], shifts[keep]
        gx, gy = (v[y, x + 1] - v[y, x - 1]) / 2, (v[y + 1, x] - v[y - 1, x]) / 2
        xx, yy = v[y, x + 1] + v[y, x - 1] - 2 * v[y, x], v[y + 1, x] + v[y - 1, x] - 2 * v[y, x]
        xy = (v[y + 1, x + 1] + v[y - 1, x - 1] - v[y + 1, x - 1] - v[y - 1, x + 1]) / 4
        step = np.stack([xy * gy - yy * gx, xy * gx - xx * gy], axis=1) / np.maximum(xx * yy - xy * xy, 1e-12)[:, None]
        step = np.clip(step, -1, 1)
        return shifts + step, v[y, x] + (gx * step[:, 0] + gy * step[:, 1]) / 2


def _whole_pairs(vectors: Array, radius: float) -> Array:
    reach = np.minimum(np.ceil(radius * np.linalg.norm(np.linalg.inv(vectors), axis=0)), 200).astype(int)
    pairs = np.mgrid[-reach[0] : reach[0] + 1, 0 : reach[1] + 1].reshape(2, -1).T
    return pairs[pairs.any(axis=1) & (np.linalg.norm(pairs @ vectors, axis=1) <= radius)]


def _grids(correlation: _Correlation) -> list[Lattice]:
    shifts, heights = correlation.peaks()
    if len(shifts) < 2:
        return []
    order = np.argsort(np.hypot(*shifts.T), kind="stable")
    shifts, heights, finder = shifts[order], heights[order], cKDTree(shifts[order])
    is_separate = correlation.is_past_a_dip(shifts, heights)
    found: dict[tuple[int, int], Lattice] = {}
    for drop in (0.005, 0.012, 0.025, 0.05, 0.08, 0.12, 0.2, 0.3, 0.4, 0.5, 0.65):
        strong = np.flatnonzero(is_separate & (heights >= heights.max() * (1 - drop)))
        if not len(strong):
            continue
        first = shifts[strong[0]]
        aside = np.abs(shifts[strong] @ (first[1], -first[0])) / np.hypot(*first)
        off_line = strong[aside >= np.maximum(_SHORTEST_PERIOD, 0.3 * np.hypot(*shifts[strong].T))]
        beside = shifts[off_line] - np.outer(np.rint(shifts[off_line] @ first / (first @ first)), first)
        off_line = off_line[correlation.is_past_a_dip(beside, heights[off_line])]
        if len(off_line) and (strong[0], off_line[0]) not in found:
            vectors = _refined(reduced(shifts[[strong[0], off_line[0]]]), finder, correlation)
            score = correlation.score(_whole_pairs(vectors, correlation.size.max()) @ vectors)
            found[strong[0], off_line[0]] = Lattice(vectors, score)
    distinct: list[Lattice] = []
    for lattice in sorted(found.values(), key=lambda lattice: -lattice.score):
        if not any(_same(lattice, other) for other in distinct):
            distinct.append(lattice)
    return distinct


def _same(first: Lattice, second: Lattice) -> bool:
    change = first.vectors @ np.linalg.inv(second.vectors)
    return bool(np.abs(change - np.rint(change)).max() < 0.1 and abs(first.cell_size / second.cell_size - 1) < 0.1)


def _refined(vectors: Array, peaks: cKDTree, correlation: _Correlation) -> Array:
    """Fits the vectors to ever farther peaks, which divide their error."""
    radius = 2.5 * float(np.linalg.norm(vectors[0]))
    while radius < 2 * correlation.size.max():
        pairs = _whole_pairs(vectors, min(radius, correlation.size.max()))
        gaps, nearest = peaks.query(pairs @ vectors)
        hit = gaps < max(1.0, 0.08 * np.linalg.norm(vectors[0]))
        if hit.any():
            # The least change, so that a vector that no peak has reached yet stays as it is.
            weights = (correlation.overlap(pairs[hit] @ vectors) / (0.3 + gaps[hit]))[:, None]
            misses = peaks.data[nearest[hit]] - pairs[hit] @ vectors
            vectors = vectors + np.linalg.lstsq(pairs[hit] * weights, misses * weights, rcond=None)[0]
        radius *= 2
    return reduced(vectors)


def _strongest_wave(channels: Array) -> Array | None:
    """The step from one crest to the next, unless that is longer than the picture."""
    height, width = channels.shape[:2]
    window = np.outer(np.hanning(height), np.hanning(width)).astype(np.float32)
    padded = fft.next_fast_len(2 * height, True), fft.next_fast_len(2 * width, True)
    means = window.ravel() @ channels.reshape(window.size, -1) / (window.sum() + 1e-9)
    half = _power(((channels - means) * window[..., None]).transpose(1, 0, 2), padded[::-1]).T
    y, x = np.unravel_index(half.argmax(), half.shape)
    power = np.vstack([half, np.roll(half[(padded[0] - 1) // 2 : 0 : -1, ::-1], 1, axis=1)]).astype(float)
    frequency = np.zeros(2)
    for axis, (line, at) in enumerate(((power[y], int(x)), (power[:, x], int(y)))):
        before, peak, after = np.log(line.take([at - 1, at, at + 1], mode="wrap") + 1e-30)
        frequency[axis] = (
            (at + (before - after) / (2 * (before - 2 * peak + after) - 1e-12)) / len(line) + 0.5
        ) % 1 - 0.5
    return frequency / (frequency @ frequency) if np.linalg.norm(frequency) * max(height, width) >= 1 else None


def _stripes(wave: Array, correlation: _Correlation, most: int) -> list[Lattice]:
    """The wave may be a harmonic, so multiples of its length are tried too."""
    side = correlation.size.max()
    along = np.outer(np.linspace(-0.4, 0.4, 23) * side, (wave[1], -wave[0])) / np.linalg.norm(wave)
    found = []
    for multiple in range(1, most + 1):
        count = max(1, int(0.6 * side / (multiple * np.linalg.norm(wave))))
        across = np.outer(np.arange(1, count + 1) * multiple, wave)
        found.append(Lattice(multiple * wave[None], correlation.score((across[:, None] + along).reshape(-1, 2))))
    return found
