"""How a tree repeats, worked out from its expressions, so that any tree can be aimed at a lattice."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from ...base import limits
from ...base.arrays import Array
from ...expr.core import ZERO, Expr, dependents, in_order, substitute, symbols_in
from ...expr.derivative import gradient
from ...expr.operations import Op
from ...image.repeat.lattice import Lattice
from ...solve.least_squares import Quadratic, minimise
from ..layout import WINDOW, Layer, Loop, at_first_copy, copy_symbols, effect_numbers, layers_of, mapped, outer_loops
from .unknowns import Unknowns

_LONGEST_PERIOD = 4
_MOST_GOALS = 400


@dataclass(frozen=True)
class Period:
    """The index steps after which an endless outer repeat looks the same again: two, or one for stripes.

    In a repeat that is not `regular`, the copies go on differing and only their places recur.
    """

    loop: Loop
    steps: tuple[tuple[int, int], ...]
    regular: bool

    @property
    def cells(self) -> int:
        return (
            int(np.prod([step[axis] for axis, step in enumerate(self.steps)]))
            if len(self.steps) == 2
            else sum(self.steps[0])
        )

    def vectors(self) -> list[Expr]:
        """Four numbers; for stripes the last two are 0."""
        start = at_first_copy(0, self.loop.origin)
        ends = [substitute(self.loop.origin, dict(zip(copy_symbols(0), step, strict=True))) for step in self.steps]
        return [*(end[axis] - start[axis] for end in ends for axis in (0, 1)), ZERO, ZERO][:4]


@dataclass(frozen=True)
class Goals:
    """For each candidate, which period must equal which vectors."""

    period: Array
    vectors: Array

    def __len__(self) -> int:
        return len(self.period)

    def take(self, which: Array) -> "Goals":
        return Goals(self.period[which], self.vectors[which])

    @classmethod
    def none(cls, count: int) -> "Goals":
        return cls(np.zeros(count, np.int64), np.zeros((count, 4)))


class Periods:
    def __init__(self, unknowns: Unknowns) -> None:
        self._unknowns = unknowns
        generator = np.random.default_rng(0)
        self._trials = unknowns.space.confined((unknowns.space.draw(generator, 4) + unknowns.start) / 2)
        found = [self._period_of(loop, generator) for loop in outer_loops(unknowns.pattern.plan)]
        periods = [period for period in found if period]
        self.all = [period for period in periods if len(period.steps) == 2] or periods
        self.is_regular = all(period.regular for period in periods) and sum(
            len(layers_of(p.loop)) for p in periods
        ) == sum(layer.shape is not None or layer.frame.depth > 0 for layer in unknowns.layers)
        self._vectors = [part for period in self.all for part in period.vectors()]
        slopes = [slope for part in self._vectors for slope in gradient(part, unknowns.symbols)]
        self._tape = unknowns.pattern.tape("periods", lambda: self._vectors + slopes)
        self.spacing_numbers = (np.abs(self._evaluate(self._trials)[1]) > 1e-9).any(axis=(0, 1, 2))
        self.varying_numbers = unknowns.influences(_varying(self.all)) & ~self.spacing_numbers
        self._scaling = self.spacing_numbers & unknowns.influences([layer.frame.scale for layer in unknowns.layers])

    def _evaluate(self, candidates: Array) -> tuple[Array, Array]:
        found, count = self._tape(self._unknowns.root(candidates)).T, len(self._vectors)
        shape = len(candidates), len(self.all), 4
        return found[:, :count].reshape(shape), found[:, count:].reshape(*shape, candidates.shape[1])

    def vectors(self, candidates: Array) -> Array:
        """By candidate and period."""
        return self._evaluate(candidates)[0]

    def _period_of(self, loop: Loop, generator: np.random.Generator) -> Period | None:
        pattern, root = self._unknowns.pattern, self._unknowns.root(self._trials)
        endless = (
            pattern.tape((loop, "endless"), lambda: loop.endless)(self._unknowns.root(self._unknowns.start[None]))[:, 0]
            > 0
        )
        if not endless.any():
            return None
        tape = pattern.tape(
            (loop, "looks"),
            lambda: [*loop.origin, *(e for layer in layers_of(loop) for e in _appearance(self._unknowns, layer, loop))],
        )
        bases = np.tile(np.arange(6)[None], (2 * limits.NESTED_REPEATS, 1)) + generator.integers(
            0, 9, (2 * limits.NESTED_REPEATS, 1)
        )
        bases[0] = generator.integers(0, 9, 6)
        rows = root.take(np.repeat(np.arange(len(root)), 6))

        def recurs(step: tuple[int, int], looks_too: bool) -> bool:
            indices = np.tile(bases, len(root)).astype(float)
            before = tape(replace(rows, indices=indices.copy()))
            indices[:2] += np.array(step)[:, None]
            change = tape(replace(rows, indices=indices)) - before
            slides_evenly = np.ptp(change[:2].reshape(2, -1, 6), axis=2).max() < 1e-9
            return bool(slides_evenly and (not looks_too or np.abs(change[2:]).max(initial=0) < 1e-9))

        lengths = range(1, _LONGEST_PERIOD + 1)
        for regular in (True, False):
            along = next(((m, 0) for m in lengths if recurs((m, 0), regular)), None)
            slants = range(along[0] if along and endless[0] else 1)
            across = next(((k, n) for n, k in product(lengths, slants) if recurs((k, n), regular)), None)
            steps = [step for step, is_endless in zip((along, across), endless, strict=True) if is_endless]
            if all(steps):
                return Period(loop, tuple(step for step in steps if step), regular)
        return None

    def misses(self, candidates: Array, goals: Goals, weight: float, by: Array | slice = slice(None)) -> Quadratic:
        """How far the candidates' periods are from their goals, relative to the goals' lengths."""
        if not self.all:
            return Quadratic.of(np.zeros((len(goals), 0)), np.zeros((len(goals), 0, candidates.shape[1])))
        vectors, slopes = (found[np.arange(len(goals)), goals.period] for found in self._evaluate(candidates))
        lengths = np.linalg.norm(goals.vectors.reshape(-1, 2, 2), axis=2).repeat(2, axis=1)
        scale = np.sqrt(weight) / np.where(lengths > 0, lengths, np.inf)
        return Quadratic.of((vectors - goals.vectors) * scale, slopes[..., by] * scale[..., None])

    def aimed(self, candidates: Array, goals: Goals) -> tuple[Array, Array]:
        """The nearest values that reach the goals, and the relative error that remains."""
        result, used, loss = candidates.copy(), self.spacing_numbers, np.zeros(len(candidates))

        def problem(held: Array, tried: Array, which: Array) -> Quadratic:
            values = candidates[which]
            values[:, used] = tried
            return self.misses(values, goals.take(which), 1, used).holding(held[used])

        # Spacings are tried first, since scaling and stretching also change the shapes.
        for held in (self._scaling, np.zeros_like(used))[not self._scaling.any() :]:
            result[:, used], loss = minimise(
                partial(problem, held), result[:, used], self._unknowns.space.only(used), 12, 1e-2, 1e-10
            )
        return result, np.sqrt(loss)

    def goals_for(self, lattice: Lattice, generator: np.random.Generator) -> tuple[Goals, Array]:
        """Every way to lay a period on the lattice that the ranges allow, simplest first, with values that do it."""
        options = [(number, *option) for number, period in enumerate(self.all) for option in _options(period, lattice)]
        options.sort(key=lambda option: option[2])
        if not options:
            return Goals.none(0), np.zeros((0, len(self._unknowns.start)))
        tries = 4
        goals = Goals(np.array([o[0] for o in options], np.int64), np.reshape([o[1] for o in options], (-1, 4)))
        goals = goals.take(np.arange(min(len(goals), 4 * _MOST_GOALS)).repeat(tries))
        starts = np.tile(self._unknowns.start, (len(goals), 1))
        # A turn of more than a right angle is out of a descent's reach.
        turns = self.spacing_numbers & self._unknowns.is_angle
        unit = (np.arange(len(goals))[:, None] % tries + generator.random(len(turns))) / tries
        starts = np.where(turns, self._unknowns.space.from_unit(unit), starts)
        nearest = self.misses(starts, goals, 1, turns).loss.reshape(-1, tries).argmin(axis=1)
        nearest += np.arange(0, len(goals), tries)
        values, error = self.aimed(starts[nearest], goals.take(nearest))
        least = error.min(initial=1)
        reached = np.flatnonzero(error < max(0.02, 1.5 * least if least < 0.06 else 0))[:_MOST_GOALS]
        return goals.take(nearest[reached]), values[reached]


def _varying(periods: list[Period]) -> list[Expr]:
    """The factors by which the copies' own indices, or their random numbers, are scaled."""
    layers = [layer for period in periods for layer in layers_of(period.loop) if layer.shape]
    ordered = in_order(
        e for layer in layers if layer.shape for e in (*layer.frame.to_canvas, *layer.shape.box, *layer.style.fill)
    )
    varying = dependents(ordered, [*copy_symbols(0), *(e for e in ordered if e.op is Op.HASH)])
    return [arg for e in ordered if e in varying and e.op is Op.MULTIPLY for arg in e.args if arg not in varying]


def _appearance(unknowns: Unknowns, layer: Layer, loop: Loop) -> list[Expr]:
    """Numbers that change if a copy looks different from another."""
    style = layer.style
    looks = [style.stroke_width, *unknowns.slot_weights(style.fill), *unknowns.slot_weights(style.stroke)]
    looks += effect_numbers(layer)
    for local in ((0.013, 0.029), (-0.031, 0.007)):
        looks += [at - origin for at, origin in zip(mapped(layer.frame.to_canvas, local), loop.origin, strict=True)]
    if layer.shape:
        looks += [layer.shape.thickness, layer.shape.segments]
        looks += [side for side in layer.shape.box if WINDOW[0] not in symbols_in([side])]
    return looks


def _options(period: Period, lattice: Lattice) -> list[tuple[Array, float]]:
    """Vectors for the period, each with a cost that grows as it gets less likely."""
    basis = lattice.vectors
    pairs = np.array([pair for pair in product(range(-5, 6), repeat=2) if any(pair)])
    if len(period.steps) == 1:
        waves = (
            np.array([[1.0], [-1.0]]) @ np.linalg.pinv(basis).T
            if lattice.is_stripes
            else pairs @ np.linalg.inv(basis).T
        )
        across = waves / (waves**2).sum(axis=1, keepdims=True)
        return [
            (np.append(vector * multiple, (0, 0)), multiple * lattice.cell_size / float(np.hypot(*vector)))
            for vector in across
            for multiple in range(1, period.cells + 1)
        ]
    if lattice.is_stripes:  # The picture hardly changes along its stripes, so any length is a period there.
        across, along = basis[0], basis[0, ::-1] * (1, -1)
        return [
            (sign * np.append(along * length, across * multiple), 1.0)
            for sign, length, multiple in product((1, -1), 1.4 ** np.arange(-4, 7), range(1, period.cells + 1))
        ]
    # One cell of the picture may be less than a period, when two of the tree's colours or layers look alike.
    most_cells = period.cells * (2 if len(layers_of(period.loop)) > 1 else 1)
    vectors = pairs @ basis
    area = np.abs(np.outer(pairs[:, 0], pairs[:, 1]) - np.outer(pairs[:, 1], pairs[:, 0]))
    lengths = np.linalg.norm(vectors, axis=1) / lattice.cell_size
    first, second = np.nonzero((area >= 1) & (area <= most_cells))
    cost = lengths[first] * lengths[second] / area[first, second] + (area[first, second] > period.cells)
    return list(zip(np.hstack([vectors[first], vectors[second]]), cost.tolist(), strict=True))
