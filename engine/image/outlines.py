"""From a picture of flat colours to smooth outlines of each, placed to a fraction of a pixel.

Coordinates are in pixels, x right and y down, and the picture covers (0, 0) to (width, height).
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter, uniform_filter

from ..base.arrays import Array
from ..geometry.marching_squares import area_of, rings_of
from ..geometry.splines import fitted_curve
from .unmixing import coverage

# Outlines run this far past the picture's border, so that clipping them to it leaves no sliver.
MARGIN = 3
_UNDERLAP = 2
_LEAST_AREA = 0.8


@dataclass(frozen=True)
class Outlines:
    """One colour's closed contours, each (count, 4, 2) cubics, to be filled together by the even-odd rule."""

    colour: int
    contours: list[Array]


def outlines_of(picture: Array, colours: Array, tolerance: float = 0.25, wrap: bool = False) -> list[Outlines]:
    """A layer for each colour that shows, from the bottom up. The first is a rectangle: the ground.

    Each reaches a little way under those above it, so no hairline shows between them. `wrap` is for a picture that
    tiles. Clip the result to the picture.
    """
    shares = np.pad(coverage(picture, colours), ((MARGIN,), (MARGIN,), (0,)), "wrap" if wrap else "edge")
    ground, *inks = np.argsort(-shares.sum(axis=(0, 1), dtype=float), kind="stable").tolist()
    frame = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * shares.shape[1::-1] - MARGIN
    sides = frame[:-1, None] + np.diff(frame, axis=0)[:, None] * np.linspace(0, 1, 4)[:, None]
    layers = []
    above = np.zeros(shares.shape[:2], np.float32)
    for ink in reversed(inks):
        own = shares[..., ink]
        near = uniform_filter(maximum_filter(own > 0.45, 2 * _UNDERLAP + 1).astype(np.float32), 3)
        rings = [ring - MARGIN for ring in rings_of(own + above * near) if abs(area_of(ring)) > _LEAST_AREA]
        if rings:
            layers.append(Outlines(ink, [fitted_curve(ring, True, tolerance) for ring in rings]))
        above += own
    return [Outlines(ground, [sides]), *reversed(layers)]
