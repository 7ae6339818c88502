"""Sliding and turning a whole pattern, through whichever of its numbers do that."""

import numpy as np

from ...base.arrays import Array
from ...expr.derivative import gradient
from ..layout import at_first_copy, mapped
from ..rigid_motion import PROBE, centre_of, rigid_numbers
from .unknowns import Unknowns


class Motion:
    """`sliders` are the numbers that only move the pattern. `turner` is one that only turns it about its centre."""

    def __init__(self, unknowns: Unknowns) -> None:
        self._unknowns = unknowns
        pattern, trial = unknowns.pattern, unknowns.values(unknowns.space.draw(np.random.default_rng(0), 1))
        slides, turns = rigid_numbers(pattern, trial, unknowns.numbers)
        self.sliders, self.turner = np.flatnonzero(slides), next(iter(np.flatnonzero(turns).tolist()), None)
        movers = [unknowns.symbols[number] for number in self.sliders]
        probe = mapped(unknowns.layers[0].frame.to_canvas, PROBE)
        steering = at_first_copy(0, [slope for part in probe for slope in gradient(part, movers)])
        self._tape = pattern.tape("motion", lambda: centre_of(pattern) + steering)

    def centre(self, candidates: Array) -> Array:
        return self._tape(self._unknowns.root(candidates))[:2].T

    def _steering(self, candidates: Array) -> Array:
        """For each candidate, the change of the sliders for a unit shift along x and along y."""
        slopes = np.nan_to_num(self._tape(self._unknowns.root(candidates))[2:].T).reshape(len(candidates), 2, -1)
        span = self._unknowns.space.span[self.sliders]
        return np.linalg.pinv(slopes * span) * span[:, None]

    def slid(self, candidates: Array, shifts: Array) -> Array:
        """Each candidate by its own shift, as far as the ranges allow."""
        result = candidates.copy()
        if len(self.sliders):
            result[:, self.sliders] += (self._steering(candidates) @ shifts[..., None])[..., 0]
        return self._unknowns.space.confined(result)

    def centred(self, candidates: Array, point: Array) -> Array:
        return self.slid(candidates, point - self.centre(candidates))

    def allows(self, candidates: Array, shifts: Array) -> Array:
        """By candidate and shift."""
        space, sliders = self._unknowns.space, self.sliders
        moved = candidates[:, sliders, None] + self._steering(candidates) @ shifts.T
        return ((moved >= space.low[sliders, None] - 1e-9) & (moved <= space.high[sliders, None] + 1e-9)).all(axis=1)

    def turned(self, candidates: Array, angles: Array) -> Array:
        result = candidates.copy()
        result[:, self.turner] += np.degrees(angles)
        return self._unknowns.space.confined(result)
