"""The global search in one arena: seed, descend, then redraw parts of the best until nothing improves."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...solve.least_squares import Quadratic, minimise
from .arena import COARSE, MEDIUM, Arena
from .judge import Effort
from .periods import Periods
from .population import Population
from .proposals import Proposals
from .slider import Slider
from .unknowns import Unknowns

# Below this loss the picture is explained; what remains is the blur's own error.
SOLVED = 0.012
_GOAL_WEIGHT = 60.0


@dataclass(frozen=True)
class Workshop:
    """What all the stages of one fit share."""

    unknowns: Unknowns
    periods: Periods
    slider: Slider
    generator: np.random.Generator
    effort: Effort
    on_better: Callable[[Array, Arena], None]


class Search:
    def __init__(self, workshop: Workshop, arena: Arena) -> None:
        self.workshop, self.arena = workshop, arena
        self._unknowns, self._periods, self._generator = workshop.unknowns, workshop.periods, workshop.generator
        is_open = np.ones(len(self._unknowns.start), bool)
        is_open[workshop.slider.numbers] = False
        if arena.lattice:
            goals, values = self._periods.goals_for(arena.lattice, self._generator)
            self.layouts = Population.unjudged(values, goals)
            if len(self._periods.all) == 1:
                is_open &= ~self._periods.spacing_numbers
        else:
            self.layouts = Population.unjudged(self._unknowns.start[None])
        self._proposals = Proposals(self._unknowns, is_open, arena.cell_size, self._generator)

    def descended(self, population: Population, level: int, steps: int, held: Array | None = None, tolerance: float = 1e-2) -> Population:
        def problem(values: Array, which: Array) -> Quadratic:
            found = self.arena.judges[level].quadratic(values)
            if self.arena.lattice:
                found = found.plus(self._periods.misses(values, population.goals.take(which), _GOAL_WEIGHT))
            return found if held is None else found.holding(held[which])

        if not len(population):
            return population
        values, loss = minimise(problem, population.values, self._unknowns.space, steps, tolerance)
        return replace(population, values=values, loss=loss)

    def judged(self, population: Population, level: int) -> Population:
        return replace(population, loss=self.arena.judges[level].losses(population.values))

    def run(self, known: Population, budget: int) -> Population:
        """The best distinct candidates, judged at the medium blur."""
        effort, stop = self.workshop.effort, self.workshop.effort.spent + budget
        population = self.descended(known, MEDIUM, 6)
        stalled = turn = 0
        while len(self.layouts) and effort.spent < stop and stalled < (2 if population.least < SOLVED else 8):
            before = population.least
            if not len(population) or turn == 0 or (turn % 4 == 3 and before > SOLVED):
                found = self._settled(self._fresh(240 if turn == 0 else 160), 24, 8)
            elif turn % 4 == 2:
                found = self._settled(self.relaid(population.distinct(1), 120, vary=0.3), 16, 8)
            else:
                found = self._mutated(population.distinct(1 if stalled < 2 else 3), COARSE if turn % 8 < 4 else MEDIUM)
            population = Population.joined([population, found]).distinct(12)
            if population.least < before:
                population = Population.joined([population, self.descended(population.best(2), MEDIUM, 6, tolerance=2e-3)]).distinct(12)
                self.workshop.on_better(population.values[0], self.arena)
            stalled, turn = 0 if population.least < 0.93 * before - 3e-4 else stalled + 1, turn + 1
        return population

    def _settled(self, population: Population, count: int, finalists: int) -> Population:
        """The best of a rough lot, from different layouts, brought down from the coarse blur."""
        layout = np.unique(population.goals.vectors, axis=0, return_inverse=True)[1].ravel()
        chosen = population.best(count, layout, max(2, 2 * count // len(self.layouts)))
        return self.descended(self.descended(chosen, COARSE, 5).best(finalists), MEDIUM, 5)

    def _some_layouts(self, count: int) -> Population:
        """The simplest layouts are the likeliest, but each gets its turn."""
        odds = 1 / (np.arange(len(self.layouts)) + 24)
        marks = (np.arange(count) + self._generator.random()) / count
        return self.layouts.take(np.searchsorted(np.cumsum(odds) / odds.sum(), marks).clip(max=len(odds) - 1))

    def _fresh(self, count: int) -> Population:
        layouts = self._some_layouts(count)
        ratio = 2 ** self._generator.normal(0, 0.15 if self.arena.lattice else 0.5, count)
        if self.arena.lattice:
            ratio *= _size(layouts.goals.vectors) / _size(self._periods.vectors(self._unknowns.start[None])[0, layouts.goals.period])
        values = self._proposals.varied(self._proposals.scaled(layouts.values, np.nan_to_num(ratio, nan=1, posinf=1)))
        return self.placed(self._on_goals(replace(layouts, values=values)))

    def relaid(self, model: Population, count: int, vary: float) -> Population:
        """One candidate's shapes on other layouts of the same lattice."""
        layouts = self._some_layouts(count)
        values = np.where(self._periods.spacing_numbers & bool(self.arena.lattice), layouts.values, model.values[0])
        return self.placed(self._on_goals(replace(layouts, values=self._proposals.varied(values, vary if self.arena.lattice else 1))))

    def _on_goals(self, population: Population) -> Population:
        if not self.arena.lattice or len(self._periods.all) == 1:
            return population
        return replace(population, values=self._periods.aimed(population.values, population.goals)[0])

    def placed(self, population: Population) -> Population:
        """Each candidate slid to where it matches best, with its loss there at the coarse blur."""
        slider, shifts = self.workshop.slider, self.arena.shifts
        if not len(slider.numbers):
            return self.judged(population, COARSE)
        values = slider.centred(population.values, self.arena.centre)
        losses = np.where(slider.allows(values, shifts), self.arena.losses_by_shift(values), np.inf)
        return self.judged(replace(population, values=slider.slid(values, shifts[losses.argmin(axis=1)])), COARSE)

    def _mutated(self, parents: Population, level: int) -> Population:
        moves = self._proposals.moves
        if not len(moves):
            return parents
        tries = np.arange(len(parents) * len(moves))
        tries = np.sort(self._generator.permutation(tries)[:48])
        each = max(8, 320 // len(tries))
        group = tries.repeat(each)
        children = parents.take(group // len(moves))
        values = self._proposals.redrawn(children.values, moves[group % len(moves)])
        # A child that barely differs would win its group and then fall back to its parent.
        moved = np.abs(self._unknowns.space.difference(values, children.values)).max(axis=1) > 0.02
        children = self.judged(self._on_goals(replace(children, values=values).take(moved)), level)
        is_new = np.abs(children.loss - self.judged(parents, level).loss[group[moved] // len(moves)]) > 1e-7
        winners = self.descended(children.take(is_new).best(32, group[moved][is_new]), level, 3)
        if len(parents) == 1:
            winners = Population.joined([winners, self._combined(parents, winners, level)])
        return self.descended(winners.best(8), MEDIUM, 4)

    def _combined(self, parent: Population, children: Population, level: int) -> Population:
        """Improvements to different shapes add up."""
        parent = self.descended(parent, level, 3)
        better = children.take(children.loss < 0.97 * parent.least).best(8)
        values, taken = parent.values.repeat(len(better), axis=0), np.zeros(parent.values.shape[1], bool)
        for place, child in enumerate(better.values):
            changed = (np.abs(self._unknowns.space.difference(child, parent.values[0])) > 0.03) & ~taken & self._proposals.open
            values[place:, changed], taken = child[changed], taken | changed
        return self.descended(replace(better, values=values).take(np.arange(1, len(better))), level, 2)


def _size(vectors: Array) -> Array:
    area = np.abs(vectors[:, 0] * vectors[:, 3] - vectors[:, 1] * vectors[:, 2])
    return np.where(vectors[:, 2:].any(axis=1), np.sqrt(area), np.hypot(vectors[:, 0], vectors[:, 1])) + 1e-12
