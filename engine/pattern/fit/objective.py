"""The least-squares objective at one blur. Each candidate's colours have a closed form (variable projection)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...base import limits
from ...base.arrays import Array
from ...solve.least_squares import Quadratic
from ..copies import Meter
from .samples import Samples
from .shading import Shading
from .unknowns import Unknowns

# Samples shaded at once; more would only fall out of the processor's cache.
_BATCH = 48_000


@dataclass
class Budget:
    """Counts work, and gives the caller a regular chance to report progress or cancel.

    The unit is one or two nanoseconds of a core. Counting keeps a result the same on any machine, as a clock would not.
    """

    tapes: Meter
    on_work: Callable[[], None] = field(default=lambda: None)
    _other: int = 0

    @property
    def spent(self) -> int:
        return self._other + 60_000 * self.tapes.calls + self.tapes.operations // 3

    def add(self, work: int) -> None:
        self._other += work
        self.on_work()


@dataclass
class Objective:
    """A loss is the share of the variance in `wanted` that is left unexplained. `confine` keeps colours possible."""

    unknowns: Unknowns
    samples: Samples
    sigma: float
    wanted: Array
    confine: Callable[[Array], Array]
    budget: Budget
    most_shapes: int = limits.SHAPES
    most_overlap: float = 400
    real_colours: bool = False

    def __post_init__(self) -> None:
        self.wanted = self.wanted.astype(np.float32)
        self.variance = float(((self.wanted - self.wanted.mean(axis=0)) ** 2).sum()) + 1e-9

    def shadings(self, candidates: Array) -> Iterator[Shading]:
        size = max(1, _BATCH // len(self.samples))
        for start in range(0, len(candidates), size):
            batch = candidates[start : start + size]
            shading = Shading(
                self.unknowns, batch, self.samples, self.sigma, self.most_shapes, self.most_overlap, self.real_colours
            )
            self.budget.add(shading.work)
            yield shading

    def colours(self, weights: Array) -> Array:
        """By least squares. A slot that is not seen gets the mean."""
        mean = self.wanted.mean(axis=0)
        return self.confine(mean + np.linalg.solve(_gram(weights), weights.transpose(0, 2, 1) @ (self.wanted - mean)))

    def _residuals(self, shading: Shading, colours: Array) -> Array:
        image = shading.image(colours) if self.real_colours else shading.weights @ colours.astype(np.float32)
        return (image - self.wanted).reshape(len(colours), -1)

    def losses(self, candidates: Array) -> Array:
        found = [np.zeros(0)]
        for shading in self.shadings(candidates):
            residuals = self._residuals(shading, self.colours(shading.weights))
            found.append(_usable(np.einsum("bn,bn->b", residuals, residuals) / self.variance, shading))
        return np.concatenate(found)

    def quadratic(self, candidates: Array) -> Quadratic:
        parts = []
        for shading in self.shadings(candidates):
            colours = self.colours(shading.weights)
            residuals, jacobian = self._residuals(shading, colours), shading.jacobian(colours)
            self.budget.add(2 * shading.work + jacobian.size * 3 // 2)
            whole = Quadratic.of(residuals, jacobian.reshape(*residuals.shape, -1))
            parts.append((_usable(whole.loss, shading), whole.gradient, whole.curvature))
        return Quadratic(*(np.concatenate(part) / self.variance for part in zip(*parts, strict=True)))

    def losses_if_moved(self, candidates: Array, moved: Array, variances: Array) -> Array:
        """By candidate and move, from one shading each. `moved` is centred, by sample, move and channel."""
        found = []
        for shading in self.shadings(candidates):
            whitened = np.linalg.inv(np.linalg.cholesky(_gram(shading.weights))).astype(
                np.float32
            ) @ shading.weights.transpose(0, 2, 1)
            matches = whitened.reshape(-1, len(moved)) @ moved.reshape(len(moved), -1)
            self.budget.add(matches.size * len(moved) // 30)
            matches = matches.reshape(*whitened.shape[:2], *moved.shape[1:])
            found.append(_usable(1 - np.einsum("bstc,bstc->tb", matches, matches) / variances[:, None], shading).T)
        return np.concatenate(found)


def _gram(weights: Array) -> Array:
    gram = np.nan_to_num((weights.transpose(0, 2, 1) @ weights).astype(float))
    ridge = 0.02 + 1e-5 * np.einsum("bii->bi", gram)
    return gram + ridge[:, :, None] * np.eye(gram.shape[1])


def _usable(losses: Array, shading: Shading) -> Array:
    return np.where(shading.crowded | ~np.isfinite(losses), np.inf, losses)
