"""One verdict on whether a material looks like its picture. docs/benchmarks/material.md gives its calibration."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter

from ..base.arrays import Array
from ..image.read import shrunk
from . import structure
from .target import Target

# For a good and for a fair result: the match that is enough, or the difference that is, as a rule and when strict.
_GRADES = (("good", 0.8, (0.22, 0.13)), ("fair", 0.5, (0.36, 0.36)))
# Above this contrast the shapes of a picture's features are plain to see.
_BOLD = 0.1
# A search can fit the statistics of fewer pixels by chance.
_FEW_PIXELS = 160**2
# What makes the three kinds of difference comparable.
_STRUCTURE, _COLOURS, _REPEAT = 2.0, 0.8, 0.6
# In pixels; and about the energy that the autocorrelations of noise have by chance.
_FARTHEST, _CHANCE = 80, 200
_DIRECTIONS = np.array([(1, 0, 0), (0, 1, 0), (0, 0, 1), (0.7, -0.7, 0), (0.4, 0.4, -0.8)], np.float32).T
WORDS = {"good": "Looks like the picture", "fair": "Resembles the picture", "poor": "Does not look like the picture"}


class Verdict(NamedTuple):
    """`match` compares pixels, and `difference` statistics, wherever the features lie. `worst` names its main part."""

    match: float
    difference: float
    worst: str
    is_strict: bool = False

    @property
    def quality(self) -> str:
        return next((name for name, m, d in _GRADES if self.match >= m or self.difference <= d[self.is_strict]), "poor")

    @property
    def words(self) -> str:
        return WORDS[self.quality] + f"; it differs most in its {self.worst}" * (self.quality != "good")

    def report(self) -> dict[str, float | str]:
        return {"match": self.match, "difference": self.difference, "quality": self.quality, "verdict": self.words}


def _repeats(grey: Array, mask: Array) -> Array:
    """The autocorrelations of the picture's detail and of its edges, over the nearer distances."""
    soft = gaussian_filter(grey, 1)
    edges, window = np.hypot(*np.gradient(soft)), np.outer(*map(np.hanning, grey.shape)) ** 0.5 * mask
    details = np.array([soft - gaussian_filter(grey, 6), gaussian_filter(edges, 1.5) - gaussian_filter(edges, 8)])
    found = fft.irfft2(np.abs(fft.rfft2(details * window, (structure.SIDE,) * 2)) ** 2)
    found = np.roll(found, _FARTHEST, (1, 2))[:, : 2 * _FARTHEST, : 2 * _FARTHEST]
    return np.asarray(gaussian_filter(found / (found.max(axis=(1, 2), keepdims=True) + 1e-4 * mask.sum()), (0, 1, 1)))


def judged(target: Target, picture: Array, is_searched: bool = False) -> Verdict:
    """`picture` has the target's size.

    Among many searched families a wrong one can share the statistics, unless a repeat holds its features in place.
    That shows where they are bold, and is likeliest in a small picture, so there the verdict is strict.
    """
    small = target.shrunk(structure.SIDE)
    pictures = small.picture, shrunk(picture, max(small.mask.shape))
    axis = structure.grey_axis(small.picture[small.mask][::7])
    greys = [own @ axis / small.contrast for own in pictures]
    spreads = [np.sort(own[small.mask][::3] @ _DIRECTIONS, axis=0) for own in pictures]
    first, second = (_repeats(grey, small.mask) for grey in greys)
    is_loose = is_searched and bool(np.square(first).sum() <= _CHANCE)
    measure = structure.Structure(small.mask, nets=is_loose)
    parts = {
        "lines and grain": _STRUCTURE * float(np.linalg.norm(structure.gaps(*map(measure, greys)))),
        "colours": _COLOURS * float(np.abs(spreads[0] - spreads[1]).mean()) / small.contrast,
        "repeat": _REPEAT * float(np.square(first - second).sum() / (np.square([first, second]).sum() + _CHANCE)),
    }
    difference, worst = float(np.linalg.norm(list(parts.values()))), max(parts, key=parts.__getitem__)
    return Verdict(
        target.match(picture), difference, worst, is_loose and (small.contrast > _BOLD or small.mask.size < _FEW_PIXELS)
    )
