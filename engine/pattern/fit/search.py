"""Iterated local search on one sample pyramid: seed, descend, then redraw parts of the best until nothing improves."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...image.repeat.lattice import Lattice
from ...solve.least_squares import Quadratic, minimise
from .motion import Motion
from .objective import Budget
from .periods import Periods
from .population import Population
from .proposals import Proposals
from .pyramid import COARSE, FINE, MEDIUM, SamplePyramid
from .renumbering import renumbered
from .target import Target
from .unknowns import Unknowns

# Below this loss the picture is explained; what remains is the blur's own error.
SOLVED = 0.012
_GOAL_WEIGHT = 60.0
_SCHEDULE = "seed", "mutate", "relay"
# A round counts as progress if it leaves less than this share of the loss.
_PROGRESS = 0.93
# Above this loss the shapes are wrong, and a finer blur cannot help.
_WORTH_REFINING = 0.3
# While they are, a search ends after this share of its allowance, once so many rounds have gained nothing.
_SHARE_WHILE_WRONG, _ROUNDS_WHILE_WRONG = 0.2, 3
# So many layouts are the quarter turns and mirror images of the plainest.
_SIMPLEST = 8
# A glance draws this share of the usual candidates.
_GLANCE_EFFORT = 0.5


@dataclass(frozen=True)
class FitContext:
    """What all the stages of one fit share."""

    unknowns: Unknowns
    periods: Periods
    motion: Motion
    generator: np.random.Generator
    budget: Budget
    on_better: Callable[[Array, SamplePyramid], None]


class Search:
    def __init__(self, context: FitContext, pyramid: SamplePyramid) -> None:
        self.context, self.pyramid = context, pyramid
        self._unknowns, self._periods, self._generator = context.unknowns, context.periods, context.generator
        is_open = np.ones(len(self._unknowns.start), bool)
        is_open[context.motion.sliders] = False
        if pyramid.lattice:
            goals, values = self._periods.goals_for(pyramid.lattice, self._generator)
            self.layouts = Population.unscored(values, goals)
            if len(self._periods.all) == 1:
                is_open &= ~self._periods.spacing_numbers
        else:
            self.layouts = Population.unscored(self._unknowns.start[None])
        self._glanced = self.layouts.best(0)
        # A rough picture leaves a loss that no search can remove.
        self._nearly_solved = 0.22 if pyramid.is_rough else 4 * SOLVED
        self.proposals = Proposals(self._unknowns, is_open, pyramid.cell_size, self._generator)

    @classmethod
    def on(cls, context: FitContext, target: Target, lattice: Lattice | None, folded: bool) -> "Search":
        return cls(context, SamplePyramid(context.unknowns, target, lattice, folded, context.generator, context.budget))

    def add_layouts(self, values: Array) -> None:
        """Spacings and angles for the seeds on the whole picture, where they are hints and no goals."""
        self.layouts = Population.joined([self.layouts, Population.unscored(values)])

    def descended(
        self, population: Population, level: int, steps: int, held: Array | None = None, tolerance: float = 1e-2
    ) -> Population:
        def problem(values: Array, which: Array) -> Quadratic:
            found = self.pyramid.objective(level).quadratic(values)
            if self.pyramid.lattice:
                found = found.plus(self._periods.misses(values, population.goals.take(which), _GOAL_WEIGHT))
            return found if held is None else found.holding(held[which])

        if not len(population):
            return population
        values, loss = minimise(problem, population.values, self._unknowns.space, steps, tolerance)
        return replace(population, values=values, loss=loss)

    def scored(self, population: Population, level: int) -> Population:
        return replace(population, loss=self.pyramid.objective(level).losses(population.values))

    def run(self, known: Population, allowance: int, is_patient: bool = False) -> Population:
        """The best distinct candidates, judged at the fine blur. Unless it `is_patient`, wrong shapes end it early."""
        stop = self.context.budget.spent + allowance
        population = Population.joined([self.descended(known, MEDIUM, 6), self._glanced])
        population = self._evolved(population, MEDIUM, stop, (2, 6, 40), is_patient)
        population = self.descended(population.best(4), FINE, 5, tolerance=3e-3).distinct(4)
        if SOLVED / 2 < population.least < _WORTH_REFINING:
            population = self._evolved(population, FINE, self.context.budget.spent + allowance // 4, (1, 2, 3))
        return population

    def glance(self, allowance: int) -> Population:
        """The best candidate of a few small rounds, which end as soon as they stall. A `run` goes on from them."""
        stop = self.context.budget.spent + allowance
        self._glanced = self._evolved(self._glanced, MEDIUM, stop, (0, 1, 3), effort=_GLANCE_EFFORT)
        return self.descended(self._glanced.best(1), FINE, 4, tolerance=3e-3)

    def can_improve(self, one: Population) -> bool:
        """Whether a round of redrawing gains much at the fine blur."""
        return self._mutated(one, FINE, FINE, _GLANCE_EFFORT).least < 0.8 * one.least

    def _evolved(
        self,
        population: Population,
        level: int,
        stop: int,
        patience: tuple[int, int, int],
        is_patient: bool = True,
        effort: float = 1,
    ) -> Population:
        """`patience` is the rounds without gain to allow when the picture is solved, nearly solved, or neither."""
        exhausted: list[float] = []
        stalled = turn = 0
        budget = self.context.budget
        early_stop = stop if is_patient else budget.spent + _SHARE_WHILE_WRONG * (stop - budget.spent)
        while len(self.layouts) and budget.spent < stop:
            before = population.least
            if before > _WORTH_REFINING and budget.spent > early_stop and stalled >= _ROUNDS_WHILE_WRONG:
                break
            if turn and not stalled and level == MEDIUM and self._only_blur_is_left(population):
                break
            if stalled >= patience[(before > SOLVED) + (before > self._nearly_solved)]:
                break
            move = "mutate" if level == FINE else _SCHEDULE[turn % len(_SCHEDULE)] if len(population) else "seed"
            # A champion that no redraw improves must not keep the others from their turn.
            tries = (np.abs(np.log(np.divide.outer(population.loss + 1e-6, exhausted))) < 0.03).sum(axis=1)
            parent = population.take(np.argsort(population.loss * 1.6**tries, kind="stable")[:1])
            if move == "seed" and (turn == 0 or before > SOLVED):
                found = self._settled(self.fresh(round(240 * effort)), round(24 * effort), round(8 * effort))
            elif move == "relay":
                found = self._settled(self.rearranged(parent), 16, 8)
            else:
                first_level = level if level == FINE or self._generator.random() < 0.5 else COARSE
                found = self._mutated(parent, first_level, level, effort)
                exhausted.append(parent.least + 1e-6)
            population = Population.joined([population, found]).distinct(16)
            if population.least < before:
                better = self.descended(population.best(2), level, 6, tolerance=2e-3)
                population = Population.joined([population, better]).distinct(16)
                self.context.on_better(population.values[0], self.pyramid)
            stalled, turn = 0 if population.least < _PROGRESS * before - 3e-4 else stalled + 1, turn + 1
        return population

    def _only_blur_is_left(self, population: Population) -> bool:
        """Thin, crowded shapes blur unlike their model. That loss falls at the fine blur, where a mistake's rises."""
        if not SOLVED < population.least < _WORTH_REFINING:
            return False
        return self.descended(population.best(1), FINE, 5).least < min(3 * SOLVED, 0.6 * population.least)

    def rearranged(self, parent: Population) -> Population:
        if not self._periods.all and self.context.motion.turner is not None:
            return self._spun(parent)
        relaid = self.relaid(parent, 120 if parent.least < 0.1 else 300, vary=0.4)
        if self.pyramid.lattice or self._periods.is_regular or not self._periods.all:
            return relaid
        return self._hopped(Population.joined([parent, relaid.best(7)]))

    def _hopped(self, parents: Population) -> Population:
        """Where copies differ by index, the right lattice is not enough: each copy must be in its own cell."""
        children = parents.take(np.arange(640) % len(parents))
        vectors = self._periods.vectors(children.values)[:, 0].reshape(-1, 2, 2)
        centres = self._generator.uniform(-0.1, 1.1, (len(children), 2)) * 2 * self.pyramid.centre
        centres[::3] = self.context.motion.centre(self._unknowns.start[None])
        hops = np.rint((centres - self.context.motion.centre(children.values))[:, None] @ np.linalg.pinv(vectors))
        values = self.context.motion.slid(children.values, (hops @ vectors)[:, 0])
        # In the wrong cells, the fit will have turned the variation off.
        values = np.where(self._periods.varying_numbers & self.proposals.open, self._unknowns.start, values)
        return self.scored(replace(children, values=values), COARSE)

    def _spun(self, parent: Population) -> Population:
        """Other counts and sizes about the same centre, each at its best turn."""
        motion, count, level = self.context.motion, 320, int(self._generator.choice((COARSE, MEDIUM)))
        values = parent.values.repeat(count, axis=0)
        values = self.proposals.redrawn(
            values, self._unknowns.space.whole & (self._generator.random(values.shape) < 0.65)
        )
        values[count // 2 :] = self.proposals.varied(values[count // 2 :], 0.4)
        others = renumbered(self._unknowns, parent.values[0])[: count // 4]
        values[: len(others)] = others
        values = motion.turned(values, self.pyramid.best_turns(values, motion.centre(parent.values)[0], level))
        return self.scored(Population.unscored(values), level)

    def _settled(self, population: Population, count: int, finalists: int) -> Population:
        """The best of a rough lot, from different layouts, brought down from the coarse blur."""
        layout = population.kinds(self._unknowns.space.whole)
        chosen = population.best(
            count, layout, max(1 + bool(self.pyramid.lattice), 2 * count // (layout.max(initial=0) + 1))
        )
        return self.descended(self.descended(chosen, COARSE, 5).best(finalists), MEDIUM, 5)

    def _some_layouts(self, count: int) -> Population:
        """The simplest layouts are the likeliest, but each gets its turn."""
        odds = 1 / (np.arange(len(self.layouts)) + 24)
        marks = (np.arange(count) + self._generator.random()) / count
        return self.layouts.take(np.searchsorted(np.cumsum(odds) / odds.sum(), marks).clip(max=len(odds) - 1))

    def fresh(self, count: int) -> Population:
        layouts = self._some_layouts(count)
        ratio = 2 ** self._generator.normal(0, 0.15 if len(self.layouts) > 1 else 0.5, count)
        if self._periods.all:
            sizes = (
                _size(self._periods.vectors(v)[np.arange(len(v)), 0 if len(v) == 1 else layouts.goals.period])
                for v in (layouts.values, self._unknowns.start[None])
            )
            ratio *= np.divide(*sizes)
        values = self.proposals.varied(self.proposals.scaled(layouts.values, np.nan_to_num(ratio, nan=1, posinf=1)))
        return self._laid_out(values, layouts)

    def relaid(self, model: Population, count: int, vary: float) -> Population:
        """One candidate's shapes on other layouts of the same lattice."""
        layouts = self._some_layouts(count)
        values = np.where(self._periods.spacing_numbers & (len(self.layouts) > 1), layouts.values, model.values[0])
        return self._laid_out(self.proposals.varied(values, vary if self.pyramid.lattice else 1), layouts)

    def _laid_out(self, values: Array, layouts: Population) -> Population:
        if not self.pyramid.lattice and len(self.layouts) > 1:
            firm = self._periods.spacing_numbers & (self._unknowns.is_length | self._unknowns.is_angle)
            values = np.where(firm & (self._generator.random((len(values), 1)) < 0.85), layouts.values, values)
        return self.placed(self._on_goals(replace(layouts, values=values)))

    def _on_goals(self, population: Population) -> Population:
        if not self.pyramid.lattice or len(self._periods.all) == 1:
            return population
        return replace(population, values=self._periods.aimed(population.values, population.goals)[0])

    def placed(self, population: Population) -> Population:
        """The better half or more, each slid to where it matches best, with its loss there at the coarse blur."""
        motion, shifts = self.context.motion, self.pyramid.shifts
        if not len(motion.sliders):
            return self.scored(population, COARSE)
        values = motion.centred(population.values, self.pyramid.centre)
        losses = np.where(motion.allows(values, shifts), self.pyramid.losses_by_shift(values), np.inf)
        slid, least = replace(population, values=motion.slid(values, shifts[losses.argmin(axis=1)])), losses.min(axis=1)
        return self.scored(slid.take(least <= max(_WORTH_REFINING, np.sort(least)[len(least) // 2])), COARSE)

    def _mutated(self, parent: Population, level: int, final_level: int, effort: float = 1) -> Population:
        moves = self._generator.permutation(self.proposals.moves)[:48]
        if not len(moves):
            return parent
        group = np.arange(len(moves)).repeat(max(8, round(280 * effort) // len(moves)))
        children = self._turned_if_recounted(parent.take(0 * group), moves[group])
        values = self.proposals.redrawn(children.values, moves[group])
        # A child that barely differs would win its group and then fall back to its parent.
        moved = np.abs(self._unknowns.space.difference(values, children.values)).max(axis=1) > 0.02
        children = self.scored(self._on_goals(replace(children, values=values).take(moved)), level)
        is_new = ~np.isclose(children.loss, self.scored(parent, level).least, 0, 1e-7)
        # Each new count is a contest of its own, since its sizes may need a descent before it looks right.
        contest = group[moved] + len(moves) * children.kinds(self._unknowns.space.whole)
        winners = self.descended(children.take(is_new).best(round(32 * effort), contest[is_new]), level, 3)
        winners = Population.joined([winners, self._combined(parent, winners, level)])
        return self.descended(winners.best(round(8 * effort)), final_level, 4)

    def _turned_if_recounted(self, children: Population, moves: Array) -> Population:
        """Within a lattice, only another layout can turn the copies, and a new count often needs that."""
        if not self.pyramid.lattice or not (moves & self._unknowns.space.whole).any():
            return children
        is_turned = (moves & self._unknowns.space.whole).any(axis=1) & (self._generator.random(len(moves)) < 0.7)
        layouts = self.layouts.take(self._generator.integers(0, min(len(self.layouts), _SIMPLEST), len(moves)))
        # Shapes that were fitted to the wrong count are a worse guess than the user's own.
        is_reset = self.proposals.open & (self._generator.random((len(moves), 1)) < 0.5)
        values = np.where(self._periods.spacing_numbers | is_reset, layouts.values, children.values)
        relaid = replace(layouts, values=values)
        return Population.joined([children, relaid]).take(np.arange(len(moves)) + len(moves) * is_turned)

    def _combined(self, parent: Population, children: Population, level: int) -> Population:
        """Improvements to different shapes add up."""
        parent = self.descended(parent, level, 3)
        better = children.take(children.loss < 0.97 * parent.least).best(8)
        values, taken = parent.values.repeat(len(better), axis=0), np.zeros(parent.values.shape[1], bool)
        for place, child in enumerate(better.values):
            changed = (
                (np.abs(self._unknowns.space.difference(child, parent.values[0])) > 0.03) & ~taken & self.proposals.open
            )
            values[place:, changed], taken = child[changed], taken | changed
        return self.descended(replace(better, values=values).take(np.arange(1, len(better))), level, 2)


def _size(vectors: Array) -> Array:
    area = np.abs(vectors[:, 0] * vectors[:, 3] - vectors[:, 1] * vectors[:, 2])
    return np.where(vectors[:, 2:].any(axis=1), np.sqrt(area), np.hypot(vectors[:, 0], vectors[:, 1])) + 1e-12
