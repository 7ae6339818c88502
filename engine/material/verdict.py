"""One verdict on whether a material looks like its picture. docs/benchmarks/material.md gives its calibration."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter

from ..base.arrays import Array
from ..image.read import shrunk
from . import structure
from .target import Target

# For a good and for a fair result: the match that is enough, or the difference that is.
_GRADES = (("good", 0.8, 0.2), ("fair", 0.5, 0.36))
# What makes the three kinds of difference comparable.
_STRUCTURE, _COLOURS, _REPEAT = 2.0, 0.8, 0.5
_DIRECTIONS = np.array([(1, 0, 0), (0, 1, 0), (0, 0, 1), (0.7, -0.7, 0), (0.4, 0.4, -0.8)], np.float32).T
WORDS = {"good": "Looks like the picture", "fair": "Resembles the picture", "poor": "Does not look like the picture"}


class Verdict(NamedTuple):
    """`match` compares pixels, and `difference` statistics, wherever the features lie. `worst` names its main part."""

    match: float
    difference: float
    worst: str

    @property
    def quality(self) -> str:
        return next((name for name, m, d in _GRADES if self.match >= m or self.difference <= d), "poor")

    @property
    def words(self) -> str:
        return WORDS[self.quality] + f"; it differs most in its {self.worst}" * (self.quality != "good")

    def report(self) -> dict[str, float | str]:
        return {"match": self.match, "difference": self.difference, "quality": self.quality, "verdict": self.words}


def _regularity(grey: Array, mask: Array) -> float:
    """How much of the fine detail recurs at the best distance, beyond what long streaks explain."""
    fine = (gaussian_filter(grey, 1) - gaussian_filter(grey, 6)) * mask
    correlation = fft.irfft2(np.abs(fft.rfft2(fine, 2 * np.array(fine.shape))) ** 2)
    peaks = correlation - gaussian_filter(correlation, 5, mode="wrap")
    far = np.hypot(*np.meshgrid(*(fft.fftfreq(side, 1 / side) for side in peaks.shape[::-1]))) > 6
    return float(peaks[far].max() / (correlation[0, 0] + 1e-4 * mask.sum()))


def judged(target: Target, picture: Array) -> Verdict:
    """`picture` has the target's size."""
    small = target.shrunk(structure.SIDE)
    pictures = small.picture, shrunk(picture, max(small.mask.shape))
    axis, measure = structure.grey_axis(small.picture[small.mask][::7]), structure.Structure(small.mask)
    greys = [own @ axis / small.contrast for own in pictures]
    spreads = [np.sort(own[small.mask][::3] @ _DIRECTIONS, axis=0) for own in pictures]
    parts = {
        "lines and grain": _STRUCTURE * float(np.linalg.norm(structure.gaps(*map(measure, greys)))),
        "colours": _COLOURS * float(np.abs(spreads[0] - spreads[1]).mean()) / small.contrast,
        "repeat": _REPEAT * abs(_regularity(greys[0], small.mask) - _regularity(greys[1], small.mask)),
    }
    return Verdict(
        target.match(picture), float(np.linalg.norm(list(parts.values()))), max(parts, key=parts.__getitem__)
    )
