"""The lattice of a picture that holds less than two repeats, from the shifts at which it overlaps itself exactly."""

import numpy as np
from scipy.ndimage import minimum_filter

from ...base.arrays import Array
from ..compare import blurred
from ..read import shrunk
from .lattice import reduced, scaled
from .verification import Repeat

_SIDE = 400
# An overlap must hold this share of the picture, vary this much beside the whole, and leave this share unexplained.
_LEAST_OVERLAP, _LEAST_VARIANCE, _MISFIT = 0.12, 0.4, 0.06
_SHORTEST, _ASKEW = 0.15, 0.02


def overlap_repeat(picture: Array) -> Repeat | None:
    from scipy.signal import fftconvolve  # It takes a second to load, and few pictures get this far.

    small = blurred(shrunk(picture, _SIDE), 0.8).astype(float)
    small -= small.mean(axis=(0, 1))
    ones, squares = np.ones(small.shape[:2]), np.square(small).sum(axis=2)
    counts, energy = (fftconvolve(own, ones) for own in (ones, squares))
    products = fftconvolve(small, small[::-1, ::-1], axes=(0, 1)).sum(axis=2)
    energy = energy + energy[::-1, ::-1]
    misfit = 1 - 2 * products / (energy + 1e-9)
    is_telling = (counts > _LEAST_OVERLAP * ones.size) & (energy > 2 * _LEAST_VARIANCE * counts * squares.mean())
    found = []
    for row, column in np.argwhere(is_telling & (misfit < _MISFIT) & (misfit == minimum_filter(misfit, 7))):
        lines = misfit[row, column - 1 : column + 2], misfit[row - 1 : row + 2, column]
        bends = np.array([own[0] - 2 * own[1] + own[2] for own in lines])
        # Along a stripe every shift fits.
        if bends.min() > 0.1 * bends.max() > 0:
            found.append(
                np.array([column, row]) + 1 - small.shape[1::-1] + [(own[0] - own[2]) / 2 for own in lines] / bends
            )
    found = sorted((own for own in found if np.hypot(*own) > _SHORTEST * min(ones.shape)), key=np.linalg.norm)
    second = next(
        (own for own in found if abs(np.linalg.det([found[0], own])) > 0.3 * np.hypot(*found[0]) * np.hypot(*own)), None
    )
    if second is None:
        # A strip of wallpaper repeats along its length alone, and is one repeat wide.
        if not found or np.abs(found[0]).min() > _ASKEW * np.abs(found[0]).max():
            return None
        second = np.eye(2)[np.abs(found[0]).argmin()] * small.shape[1::-1]
    return Repeat(scaled(reduced(np.array([found[0], second])), np.divide(picture.shape[1::-1], small.shape[1::-1])))
