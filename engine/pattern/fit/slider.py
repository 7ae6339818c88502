"""Moving a whole pattern, through whichever of its numbers do that."""

from dataclasses import replace

import numpy as np

from ... import limits
from ...arrays import Array
from ...expr.derivative import gradient
from ..layout import at_first_copy, mapped, outer_loops
from .unknowns import Unknowns


class Slider:
    """The numbers that slide the whole pattern without changing it."""

    def __init__(self, unknowns: Unknowns) -> None:
        self._unknowns = unknowns
        generator = np.random.default_rng(0)
        layers = [layer for layer in unknowns.layers if layer.shape]
        probes = [part for layer in layers for part in mapped(layer.frame.to_canvas, (0.013, 0.029))]
        root = unknowns.root(unknowns.space.draw(generator, 1)).take(np.zeros(4, np.int64))
        rows = replace(root, indices=generator.integers(-3, 4, (2 * limits.NESTED_REPEATS, 4)).astype(float))
        slopes = unknowns.pattern.tape("probes", lambda: [s for part in probes for s in gradient(part, unknowns.symbols)])(rows)
        slopes = slopes.reshape(len(layers), 2, len(unknowns.symbols), 4)
        sizes = [e for layer in layers if layer.shape for e in (layer.shape.thickness, layer.style.stroke_width)]
        is_rigid = (np.ptp(slopes, axis=(0, 3)).max(axis=0) < 1e-9) & (np.abs(slopes).max(axis=(0, 1, 3)) > 1e-9)
        self.numbers = np.flatnonzero(is_rigid & ~unknowns.is_angle & ~unknowns.space.whole & ~unknowns.influences(sizes))
        loops = outer_loops(unknowns.pattern.plan)
        centre = loops[0].centre if loops else mapped(layers[0].frame.to_canvas, (0, 0))
        movers = [unknowns.symbols[number] for number in self.numbers]
        outputs = at_first_copy(0, [*centre, *(slope for part in probes[:2] for slope in gradient(part, movers))])
        self._tape = unknowns.pattern.tape("slider", lambda: outputs)

    def _steering(self, candidates: Array) -> Array:
        """For each candidate, the change of the numbers for a unit shift along x and along y."""
        found = self._tape(self._unknowns.root(candidates)).T
        slopes = np.nan_to_num(found[:, 2:]).reshape(len(candidates), 2, -1)
        span = self._unknowns.space.span[self.numbers]
        return np.linalg.pinv(slopes * span) * span[:, None]

    def slid(self, candidates: Array, shifts: Array) -> Array:
        """Each candidate by its own shift, as far as the ranges allow."""
        result = candidates.copy()
        if len(self.numbers):
            result[:, self.numbers] += (self._steering(candidates) @ shifts[..., None])[..., 0]
        return self._unknowns.space.confined(result)

    def centre(self, candidates: Array) -> Array:
        return self._tape(self._unknowns.root(candidates))[:2].T

    def centred(self, candidates: Array, point: Array) -> Array:
        return self.slid(candidates, point - self.centre(candidates))

    def allows(self, candidates: Array, shifts: Array) -> Array:
        """By candidate and shift."""
        space, numbers = self._unknowns.space, self.numbers
        moved = candidates[:, numbers, None] + self._steering(candidates) @ shifts.T
        return ((moved >= space.low[numbers, None] - 1e-9) & (moved <= space.high[numbers, None] + 1e-9)).all(axis=1)
