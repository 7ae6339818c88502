"""What a photo is like at a glance. Grey statistics cannot tell leather from plaster, but its colour can."""

from collections.abc import Mapping

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter

from ...image.colour import to_lab
from ..target import Target


def _headings(target: Target) -> list[complex]:
    """From fine to coarse, the structure tensor of the whole picture: twice its angle, and how much it prevails."""
    found = []
    for sigma in (0.7, 2, 4):
        down, right = np.gradient(target.smoothed(target.picture, sigma), axis=(0, 1))
        slopes = (right - 1j * down)[target.mask]
        found.append(complex(np.square(slopes).sum() / (np.square(np.abs(slopes)).sum() + 1e-12)))
    return found


def grain_angle(target: Target) -> float:
    """The direction along which the picture changes least, at the scale where that is clearest."""
    return float(np.angle(max(_headings(target), key=abs)) / 2 + np.pi / 2)


def _sharpest_peak(target: Target) -> float:
    """How many times the strongest short wave has the power of those round it."""
    grey = (target.picture - target.mean).sum(axis=2)
    power = np.abs(fft.fft2(grey * np.outer(*map(np.hanning, grey.shape)))) ** 2
    near, far = (uniform_filter(power, side, mode="wrap") for side in (3, 21))
    return float((near / (far + 1e-9))[np.hypot(*np.meshgrid(*map(fft.fftfreq, grey.shape[::-1]))) > 0.1].max())


def traits_of(target: Target) -> dict[str, float]:
    """Each from 0 to 1."""
    lightness, a, b = to_lab(target.picture[target.mask][::5]).T
    chroma = np.hypot(a, b)
    measured = {
        "warm": (np.mean((chroma > 10) & (b > 0.6 * np.abs(a)) & (a > 0)), 0.1, 0.4),
        "grey": (-np.median(chroma), -20, -8),
        "pale": (np.median(lightness), 45, 70),
        "bold": (lightness.std(), 5, 12),
        "mixed": (np.hypot(a.std(), b.std()), 5, 11),
        "woven": (_sharpest_peak(target), 7, 14),
        "grained": (abs(sum(_headings(target))) / 3, 0.15, 0.45),
    }
    return {name: float(np.interp(value, ends, (0, 1))) for name, (value, *ends) in measured.items()}


def misfit(expected: str, found: Mapping[str, float]) -> float:
    """About how many of a family's traits the photo goes against, less a little for each that it has."""
    return sum((found[word[1:]] if word[0] == "-" else 1 - found[word]) - 0.15 for word in expected.split())
