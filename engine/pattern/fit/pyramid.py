"""A sample pyramid: the target or its mean cell, sampled near its edges at a few Gaussian blurs from coarse to fine."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from ...base.arrays import Array
from ...image.repeat.lattice import Lattice
from .objective import Budget, Objective
from .samples import Samples
from .target import EXACT_LATTICE, FoldedView, Target, WholeView
from .unknowns import Unknowns

COARSE, MEDIUM, FINE = range(3)
_CELL_OVER_SIGMA = (22, 50, 140)
_LEAST_SIGMA_PIXELS = (1.1, 0.85, 0.7)
_SHIFTS, _TURNS = 256, 240
_MOST_OVERLAP = 80


def spread_evenly(count: int, generator: np.random.Generator) -> Array:
    """Points in the unit square that line up with no lattice: the R2 sequence, shaken a little."""
    steps = np.array([[0.7548776662466927], [0.5698402909980532]]) * np.arange(count)
    points = steps + generator.random((2, 1)) + generator.random((2, count)) * 0.5 / np.sqrt(count)
    return points - np.floor(points)


class SamplePyramid:
    """A folded arena is a few mean cells of a lattice. Any other is the whole picture, at the lattice's scale."""

    def __init__(
        self,
        unknowns: Unknowns,
        target: Target,
        lattice: Lattice | None,
        folded: bool,
        generator: np.random.Generator,
        budget: Budget,
    ) -> None:
        self._unknowns, self._target, self._generator, self._budget = unknowns, target, generator, budget
        self.lattice, self._cell, self.centre = lattice if folded else None, lattice, target.centre
        self.cell_size = lattice.cell_size if lattice else 0.9 * float(np.sqrt(target.centre.prod()))
        self.is_rough = not target.palette.is_crisp or (
            lattice is not None and lattice.score < EXACT_LATTICE and target.repeats(lattice) > 3
        )
        self._view = FoldedView(target, self.lattice) if self.lattice else WholeView(target)
        self._extent = 2 * target.centre
        if self.lattice:
            self._extent = np.full(
                2, max(2.2 * self.cell_size, 1.5 * np.linalg.norm(self.lattice.vectors, axis=1).max())
            )
        self._count = 300 if self.lattice and self.lattice.is_stripes else 900 if self.lattice else 2000
        self._objectives: dict[int, Objective] = {}

    def objective(self, level: int) -> Objective:
        if level not in self._objectives:
            self._objectives[level] = self._objective(self._near_edges(self._count_at(level), level), level)
        return self._objectives[level]

    def _count_at(self, level: int) -> int:
        """A mean cell has little detail left at the coarse blur."""
        return self._count // 2 if self.lattice and level == COARSE else self._count

    def _sigma(self, level: int) -> float:
        return max(self.cell_size / _CELL_OVER_SIGMA[level], _LEAST_SIGMA_PIXELS[level] * self._target.pixel)

    def _points(self, count: int) -> Array:
        return self.centre[:, None] + (spread_evenly(count, self._generator) - 0.5) * self._extent[:, None]

    def _near_edges(self, count: int, level: int) -> Samples:
        """Half the samples go where the picture changes, which is where small shapes show."""
        pool, sigma = self._points(12 * count), self._sigma(level)
        here = self._view.at(pool, sigma)
        low, high = (self.centre[:, None] + side * self._extent[:, None] / 2 for side in (-1, 1))
        steps = [np.clip(pool + np.array(step)[:, None] * sigma, low, high) for step in ((1, 1), (1, -1))]
        change = np.sum([np.linalg.norm(self._view.at(step, sigma) - here, axis=1) for step in steps], axis=0) + 1e-9
        chosen = np.sort(
            np.argpartition(self._generator.exponential(size=len(change)) / change, count // 2)[: count // 2]
        )
        return Samples(np.hstack([self._points(count // 2), pool[:, chosen]]))

    def _objective(self, samples: Samples, level: int) -> Objective:
        target, sigma = self._target, self._sigma(level)
        finest = min(
            [self.cell_size, *(lattice.cell_size for lattice in ([] if self.lattice else target.lattices[:3]))]
        )
        shapes = int(len(self._unknowns.layers) * (150 + 12 * self._extent.prod() / finest**2))
        wanted = self._view.at(samples.points, sigma)
        return Objective(
            self._unknowns,
            samples,
            sigma,
            wanted,
            target.possible,
            self._budget,
            4 * shapes,
            _MOST_OVERLAP,
        )

    @cached_property
    def shifts(self) -> Array:
        """A grid over one cell, or over the picture. The first is no shift."""
        if self._cell:
            vectors = self._cell.vectors
            counts = (
                [32]
                if self._cell.is_stripes
                else np.ceil(np.linalg.norm(vectors, axis=1) / self.cell_size * _SHIFTS**0.5)
            )
        else:
            vectors, counts = (
                np.diag(self._extent),
                np.ceil(self._extent / np.sqrt(self._extent.prod()) * 1.5 * _SHIFTS**0.5),
            )
        steps = np.meshgrid(*(np.fft.fftfreq(int(count)) for count in counts), indexing="ij")
        return np.stack(steps, axis=-1).reshape(-1, len(vectors)) @ vectors

    def _mover(self, samples: Samples, moved: Array, level: int = COARSE) -> Callable[[Array], Array]:
        """Scores candidates as if each sample were at each of its moved places."""
        wanted = self._view.at(moved, self._sigma(level))
        wanted = (wanted - wanted.mean(axis=0)).astype(np.float32)
        variances = (wanted**2).sum(axis=(0, 2)) + 1e-9
        if not self._cell:  # A move that leaves most of the picture behind must not win by having little to explain.
            variances[:] = variances.max()
        return partial(self._objective(samples, level).losses_if_moved, moved=wanted, variances=variances)

    @cached_property
    def losses_by_shift(self) -> Callable[[Array], Array]:
        samples = Samples(self._points(self._count_at(COARSE)))
        return self._mover(samples, samples.points[:, :, None] + self.shifts.T[:, None])

    def best_turns(self, candidates: Array, centre: Array, level: int) -> Array:
        """The angle about the centre at which each candidate matches best."""
        pivot, angles = complex(*centre), np.arange(_TURNS) * (2 * np.pi / _TURNS)
        x, y = self.objective(level).samples.points[:, ::2]
        around = pivot + (x + 1j * y - pivot) * np.exp(2j * np.pi * self._generator.random(len(x)))
        samples = Samples(np.stack([around.real, around.imag]))
        moved = pivot + (samples.points[0] + 1j * samples.points[1] - pivot)[:, None] * np.exp(1j * angles)
        return angles[self._mover(samples, np.stack([moved.real, moved.imag]), level)(candidates).argmin(axis=1)]
