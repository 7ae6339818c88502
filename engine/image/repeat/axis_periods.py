"""Periods along two square axes, from the power spectrum and from autocorrelation line by line.

Rows of bricks need not line up, so this serves pictures that have rows and columns but no lattice.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import fft
from scipy.ndimage import binary_erosion, gaussian_filter1d, map_coordinates, maximum_filter

from ...base.arrays import Array

_SHORTEST = 4.0
_GUESSES = 4


class MaskedPicture(Protocol):
    picture: Array
    mask: Array
    width: int
    height: int

    @property
    def slopes(self) -> Any:
        """The picture's change to the right, and upward."""


class Grid(NamedTuple):
    """The angle of one axis, and likely periods along it and across it, in picture widths and the likeliest first."""

    angle: float
    along: list[float]
    across: list[float]


def edges(target: MaskedPicture) -> Array:
    right, up = target.slopes
    return np.asarray(np.sqrt((right * right + up * up).sum(axis=2, keepdims=True)))


def _power(target: MaskedPicture, channels: Array) -> Array:
    """On a square twice the picture's size, with the lowest frequency in the middle and y upward."""
    window = (np.outer(np.hanning(target.height), np.hanning(target.width)) ** 0.5 * target.mask).astype(np.float32)
    size = 2 * fft.next_fast_len(max(window.shape))
    power = np.zeros((size, size), np.float32)
    for channel in np.moveaxis(channels, 2, 0):
        centred = (channel - (channel * window).sum() / window.sum()) * window
        power += np.abs(fft.fft2(centred[::-1], (size, size))) ** 2
    return np.asarray(fft.fftshift(power))


def waves(target: MaskedPicture, count: int = 5) -> Array:
    """The strongest waves, as their cycles for a unit of x and of y."""
    power = _power(target, target.picture)
    middle = len(power) // 2
    upper = power[middle:]
    rows, columns = np.nonzero(upper == maximum_filter(power, 5)[middle:])
    kept = (rows > 0) | (columns > middle)
    order = np.argsort(-upper[rows[kept], columns[kept]], kind="stable")[:count]
    return np.stack([columns[kept][order] - middle, rows[kept][order]], axis=1) * target.width / len(power)


def grids(target: MaskedPicture) -> list[Grid]:
    power = _power(target, edges(target))
    radii, angles = np.arange(8, len(power) // 3), np.radians(np.arange(-45, 45, 0.1))
    strengths = np.zeros(len(angles))
    for turned in (angles, angles + np.pi / 2):
        rays = np.array([np.outer(np.sin(turned), radii), np.outer(np.cos(turned), radii)]) + len(power) // 2
        strengths += map_coordinates(power, rays, order=1) @ np.sqrt(radii)
    strongest = float(angles[strengths.argmax()])
    found = [strongest] if abs(strongest) < 0.02 else [strongest, 0.0]
    return [Grid(angle, _periods(target, angle), _periods(target, angle + np.pi / 2)) for angle in found]


def _correlation(target: MaskedPicture, angle: float) -> tuple[Array, Array]:
    """Of the changes met along lines at this angle, by distance in pixels, and how many pairs each rests on."""
    cosine, sine = np.cos(angle), np.sin(angle)
    reach = (abs(cosine) * target.width + abs(sine) * target.height) / 2
    breadth = (abs(sine) * target.width + abs(cosine) * target.height) / 2
    along, across = np.meshgrid(np.arange(0.5 - reach, reach), np.arange(0.5 - breadth, breadth, 1.5))
    places = [
        (target.height - 1) / 2 - along * sine - across * cosine,
        (target.width - 1) / 2 + along * cosine - across * sine,
    ]
    inside = map_coordinates(binary_erosion(target.mask).astype(np.float32), places, order=0)
    change = target.slopes[0] * np.float32(cosine) + target.slopes[1] * np.float32(sine)
    lines = np.array([map_coordinates(channel, places, order=1) for channel in np.moveaxis(change, 2, 0)])
    lines = gaussian_filter1d(lines, 1.2, axis=1) * inside
    size = np.linalg.norm(lines, axis=0)
    size = (size - size.sum(axis=1, keepdims=True) / np.maximum(inside.sum(axis=1, keepdims=True), 1)) * inside

    def paired(rows: Array) -> Array:
        length = rows.shape[-1]
        power = np.abs(fft.rfft(rows.reshape(-1, length), fft.next_fast_len(2 * length, True))) ** 2
        return np.asarray(fft.irfft(power.sum(axis=0, dtype=float), fft.next_fast_len(2 * length, True))[:length])

    pairs = np.maximum(paired(inside), 1)
    signed, unsigned = (paired(rows) / pairs for rows in (lines, size))
    return signed / (signed[0] + 1e-20) + 2 * unsigned / (unsigned[0] + 1e-20), pairs / pairs[0]


def _periods(target: MaskedPicture, angle: float) -> list[float]:
    correlation, overlap = _correlation(target, angle)
    farthest = max(int((overlap > 0.15).sum()), 2 * int(_SHORTEST))
    periods = np.exp(np.arange(np.log(_SHORTEST), np.log(farthest), 0.5 / farthest))
    multiples = np.arange(1, 25)
    lags, pixels = np.outer(periods, multiples), np.arange(len(correlation))
    weights = np.interp(lags, pixels, overlap) * (lags <= farthest) / multiples
    scores = (np.interp(lags, pixels, correlation) * weights).sum(axis=1) / (weights.sum(axis=1) + 1e-9)
    peaks = np.flatnonzero(scores == maximum_filter(scores, int(0.15 * farthest) | 1))
    peaks = peaks[np.argsort(-scores[peaks], kind="stable")]
    # Multiples of the true period score as well as it does.
    first = periods[peaks[scores[peaks] >= scores[peaks[0]] - 0.3 * abs(scores[peaks[0]])].min()]
    guesses: list[float] = []
    for period in (first, periods[peaks[0]], first / 2, *periods[peaks]):
        if period >= _SHORTEST and all(abs(np.log(period / other)) > 0.04 for other in guesses):
            guesses.append(float(period))
    return [period / target.width for period in guesses[:_GUESSES]]
