"""Sliding and turning a whole pattern, through whichever of its numbers do that."""

from dataclasses import replace

import numpy as np

from ... import limits
from ...arrays import Array
from ...expr.derivative import gradient
from ..layout import at_first_copy, mapped, outer_loops
from .unknowns import Unknowns

_PROBE = 0.013, 0.029


class Motion:
    """`sliders` are the numbers that only move the pattern. `turner` is one that only turns it about its centre."""

    def __init__(self, unknowns: Unknowns) -> None:
        self._unknowns = unknowns
        layers = [layer for layer in unknowns.layers if layer.shape]
        probes = [part for layer in layers for part in mapped(layer.frame.to_canvas, _PROBE)]
        loops = outer_loops(unknowns.pattern.plan)
        centre = at_first_copy(0, loops[0].centre if loops else mapped(layers[0].frame.to_canvas, (0, 0)))

        # Try it: see how each number moves a point of every layer, in a few copies.
        generator, copies = np.random.default_rng(0), 12
        root = unknowns.root(unknowns.space.draw(generator, 1)).take(np.zeros(copies, np.int64))
        rows = replace(
            root, indices=generator.permuted(np.tile(np.arange(-5.0, 7.0), (2 * limits.NESTED_REPEATS, 1)), axis=1)
        )
        arms = [part - centre[place % 2] for place, part in enumerate(probes)]
        outputs = [
            value for part, arm in zip(probes, arms, strict=True) for value in (arm, *gradient(part, unknowns.symbols))
        ]
        found = unknowns.pattern.tape("probes", lambda: outputs)(rows).reshape(len(layers), 2, -1, copies)
        points = found[:, 0] + 1j * found[:, 1]
        arm, slopes = points[:, :1], points[:, 1:]
        sizes = [e for layer in layers if layer.shape for e in (layer.shape.thickness, layer.style.stroke_width)]
        can_move = ~unknowns.space.whole & ~unknowns.influences(sizes) & (np.abs(slopes).max(axis=(0, 2)) > 1e-9)
        slides = np.abs(slopes - slopes[:1, :, :1]).max(axis=(0, 2)) < 1e-9
        turns = np.abs(slopes - 1j * np.radians(1) * arm).max(axis=(0, 2)) < 1e-9
        self.sliders = np.flatnonzero(can_move & slides & ~unknowns.is_angle)
        self.turner = next(iter(np.flatnonzero(can_move & turns).tolist()), None)

        movers = [unknowns.symbols[number] for number in self.sliders]
        steering = at_first_copy(0, [slope for part in probes[:2] for slope in gradient(part, movers)])
        self._tape = unknowns.pattern.tape("motion", lambda: centre + steering)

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
