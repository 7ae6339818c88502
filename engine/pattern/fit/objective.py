"""The least-squares objective at one blur. Each candidate's colours have a closed form (variable projection)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from ...base import limits
from ...base.arrays import Array, finite
from ...base.threads import in_parallel
from ...solve.least_squares import Quadratic
from ..copies import Meter
from .samples import Samples
from .shading import Shading
from .unknowns import Unknowns

# Samples shaded at once; more would only fall out of the processor's cache.
_BATCH = 48_000
# Just short of all, so that rounding leaves the curvature positive.
_FOLLOWING = 0.999
Found = TypeVar("Found")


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
        self._mean = self.wanted.mean(axis=0)
        self._centred = self.wanted - self._mean
        self.variance = float((self._centred**2).sum()) + 1e-9

    def _shading(self, batch: Array) -> Shading:
        most = self.most_shapes, self.most_overlap
        return Shading(self.unknowns, batch, self.samples, self.sigma, *most, self.real_colours)

    def shading(self, candidates: Array) -> Shading:
        return self._in_batches([candidates], lambda shading: (shading, 0))[0]

    def _batches(self, candidates: Array) -> list[Array]:
        """They do not depend on the number of cores, so neither does the result."""
        count = min(-(-len(candidates) * len(self.samples) // _BATCH), len(candidates))
        return np.array_split(candidates, count) if count else []

    def _in_batches(self, batches: list[Array], measure: Callable[[Shading], tuple[Found, int]]) -> list[Found]:
        """`measure` also gives the work that it did."""

        def measured(batch: Array) -> tuple[Found, int]:
            found, work = measure(shading := self._shading(batch))
            return found, work + shading.work

        results = in_parallel(measured, batches, lambda _: self.budget.on_work())
        self.budget.add(sum(work for _, work in results))
        return [found for found, _ in results]

    def colours(self, weights: Array) -> Array:
        """By least squares. A slot that is not seen gets the mean."""
        return self.confine(self._mean + np.linalg.solve(_gram(weights), weights.transpose(0, 2, 1) @ self._centred))

    def _residuals(self, shading: Shading, colours: Array) -> Array:
        image = shading.image(colours) if self.real_colours else shading.weights @ colours.astype(np.float32)
        return (image - self.wanted).reshape(len(colours), -1)

    def losses(self, candidates: Array) -> Array:
        def measure(shading: Shading) -> tuple[Array, int]:
            residuals = self._residuals(shading, self.colours(shading.weights))
            return _usable(np.einsum("bn,bn->b", residuals, residuals) / self.variance, shading), 0

        return np.concatenate([np.zeros(0), *self._in_batches(self._batches(candidates), measure)])

    def quadratic(self, candidates: Array, colours_follow: bool = False) -> Quadratic:
        """If `colours_follow`, the curvature leaves out what a change of colours makes up for (Kaufman, 1975)."""

        def measure(shading: Shading) -> tuple[Quadratic, int]:
            colours = self.colours(shading.weights)
            residuals, jacobian = self._residuals(shading, colours), shading.jacobian(colours)
            whole = Quadratic.of(residuals, jacobian.reshape(*residuals.shape, -1))
            if colours_follow:
                shared = shading.weights.transpose(0, 2, 1) @ jacobian.reshape(*jacobian.shape[:2], -1)
                both = (shared, np.linalg.solve(_gram(shading.weights), shared))
                left, right = (own.reshape(len(own), colours[0].size, jacobian.shape[3]) for own in both)
                whole = whole._replace(curvature=whole.curvature - _FOLLOWING * left.transpose(0, 2, 1) @ right)
            return whole._replace(loss=_usable(whole.loss, shading)), 2 * shading.work + jacobian.size * 3 // 2

        parts = self._in_batches(self._batches(candidates), measure)
        return Quadratic(*(np.concatenate(part) / self.variance for part in zip(*parts, strict=True)))

    def losses_if_moved(self, candidates: Array, moved: Array, variances: Array) -> Array:
        """By candidate and move, from one shading each. `moved` is centred, by sample, move and channel."""

        def measure(shading: Shading) -> tuple[Array, int]:
            whitening = np.linalg.inv(np.linalg.cholesky(_gram(shading.weights))).astype(np.float32)
            whitened = whitening @ shading.weights.transpose(0, 2, 1)
            matches = whitened.reshape(-1, len(moved)) @ moved.reshape(len(moved), -1)
            matches = matches.reshape(*whitened.shape[:2], *moved.shape[1:])
            losses = 1 - np.einsum("bstc,bstc->tb", matches, matches) / variances[:, None]
            return _usable(losses, shading).T, matches.size * len(moved) // 30

        return np.concatenate(self._in_batches(self._batches(candidates), measure))


def _gram(weights: Array) -> Array:
    gram = finite((weights.transpose(0, 2, 1) @ weights).astype(float))
    ridge = 0.02 + 1e-5 * np.einsum("bii->bi", gram)
    return gram + ridge[:, :, None] * np.eye(gram.shape[1])


def _usable(losses: Array, shading: Shading) -> Array:
    return np.where(shading.crowded | ~np.isfinite(losses), np.inf, losses)
