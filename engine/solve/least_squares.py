"""Levenberg-Marquardt within a box, on many starting points at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, finite
from .space import Space


class Quadratic(NamedTuple):
    """For each candidate with residuals r and Jacobian J: r·r, Jᵀr and JᵀJ."""

    loss: Array
    gradient: Array
    curvature: Array

    @classmethod
    def of(cls, residuals: Array, jacobians: Array) -> "Quadratic":
        transposed = jacobians.transpose(0, 2, 1)
        parts = (
            np.einsum("bn,bn->b", residuals, residuals),
            (transposed @ residuals[..., None])[..., 0],
            transposed @ jacobians,
        )
        return cls(*(part.astype(float) for part in parts))

    def plus(self, other: "Quadratic") -> "Quadratic":
        return Quadratic(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))

    def holding(self, held: Array) -> "Quadratic":
        """With no derivatives by the held numbers, which then stay as they are."""
        free = ~held
        return Quadratic(self.loss, self.gradient * free, self.curvature * free[..., None] * free[..., None, :])


# Takes values, and which of the starting points they descend from.
Problem = Callable[[Array, Array], Quadratic]


def minimise(
    problem: Problem, starts: Array, space: Space, steps: int, tolerance: float = 1e-3, enough: float = 0
) -> tuple[Array, Array]:
    """The values reached and their losses. Whole numbers stay as they are.

    A candidate stops once a step gains, or promises, less than `tolerance` times its loss, or the loss is `enough`.
    """
    values, active = starts.copy(), np.arange(len(starts))
    now = problem(values, active)
    damping = np.full(len(starts), 1e-2)
    active = active[np.isfinite(now.loss)]
    for _ in range(steps):
        step, promised = _step(values[active], now.gradient[active], now.curvature[active], damping[active], space)
        worthwhile = (promised > tolerance * now.loss[active]) & (now.loss[active] > enough)
        active, step = active[worthwhile], step[worthwhile]
        if not len(active):
            break
        tried = space.confined(values[active] + step)
        then = problem(tried, active)
        gain = now.loss[active] - then.loss
        better = gain > 0
        values[active[better]] = tried[better]
        for kept, new in zip(now, then, strict=True):
            kept[active[better]] = new[better]
        damping[active] = np.where(better, damping[active] / 5, np.maximum(damping[active] * 10, 0.03))
        active = active[~better | (gain > tolerance * now.loss[active])]
    return values, now.loss


def _step(values: Array, gradient: Array, curvature: Array, damping: Array, space: Space) -> tuple[Array, Array]:
    blocked = ((values <= space.low) & (gradient > 0)) | ((values >= space.high) & (gradient < 0))
    scale = space.span * ~(space.whole | (blocked & ~space.wraps))
    slope, matrix = finite(gradient * scale), finite(curvature * scale[:, :, None] * scale[:, None, :])
    diagonal = np.einsum("bii->bi", matrix)
    # The floor keeps a number that barely matters from leaping across its range.
    floor = 1e-7 * diagonal.max(axis=1, keepdims=True, initial=0) + 1e-30
    damped = matrix + (np.maximum(damping, 1e-6)[:, None] * (diagonal + floor))[:, :, None] * np.eye(len(space))
    step = -np.linalg.solve(damped, slope[..., None])[..., 0]
    return step * scale, -(step * slope).sum(axis=1)
