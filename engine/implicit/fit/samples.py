"""Points on, in and round a target, and how far a field is from agreeing with them (the Geman-McClure loss)."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.jit import kernel
from ...solve.least_squares import Quadratic

# Booleans understate distances near their edges, so a point asks for only this share of its own, up to a tolerance.
_MARGIN = 0.6


@kernel("f8[2d], f8[1d], f8[1d], f8")
def _miss(fields: Array, sides: Array, depths: Array, tolerance: float) -> None:
    for row in fields:
        for k in range(len(row)):
            miss = row[k] - sides[k] * min(_MARGIN * depths[k], tolerance)
            row[k] = miss if miss * sides[k] <= 0 else 0.0


class Samples(NamedTuple):
    """`sides` are -1 inside, 1 outside and 0 on the surface, and `depths` are distances to it.

    A miss of `tolerance` costs half of a far one.
    """

    points: Array
    sides: Array
    depths: Array
    weights: Array
    tolerance: float

    def only(self, which: Array | slice) -> "Samples":
        return Samples(self.points[which], self.sides[which], self.depths[which], self.weights[which], self.tolerance)

    def plus(self, other: "Samples") -> "Samples":
        points, sides, depths, weights = map(np.concatenate, zip(self[:4], other[:4], strict=True))
        return Samples(points, sides, depths, weights, self.tolerance)

    def misses(self, field: Array) -> Array:
        """By how much the field is too high. Off the surface it only has to be clearly on the right side."""
        misses = np.array(field, float, order="C")
        sides, depths = map(np.ascontiguousarray, (self.sides, self.depths))
        _miss(misses.reshape(-1, len(sides)), sides, depths, self.tolerance)
        return misses

    def losses(self, field: Array) -> Array:
        squares = self.misses(field) ** 2
        return np.asarray(self.weights * squares / (squares + self.tolerance**2))

    def quadratic(self, field: Array, slopes: Array, scale: float, stiffness: Array) -> Quadratic:
        """Reweighted least squares, with misses measured against `scale`, for fields as (candidates, points).

        `slopes` are (candidates, numbers, points). `stiffness` steadies the numbers that few points depend on.
        """
        misses = self.misses(field)
        spread = 1 / (misses**2 + scale**2)
        weighted = slopes * (self.weights * (scale * spread) ** 2 * ((misses != 0) | (self.sides == 0)))[:, None]
        curvature = weighted @ slopes.transpose(0, 2, 1) + np.diag(stiffness) * (self.weights.mean() / scale**2)
        return Quadratic((misses**2 * spread) @ self.weights, (weighted @ misses[..., None])[..., 0], curvature)
