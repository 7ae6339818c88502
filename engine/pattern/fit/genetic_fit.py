"""pOp (Riso, Sforza and Pellacini, 2022): a genetic search on per-colour distance fields, then Adam in torch.

The paper draws its first population at random, where a misaligned pattern scores worse than none. Here it is laid on
the picture's lattice at its best phase, and the two steps alternate until the picture is matched.
"""

import itertools
from collections.abc import Callable
from functools import cache

import numpy as np
from torch import Tensor

from ...base.arrays import Array
from ...base.errors import TreeError
from ...jobs.progress import Progress
from ...solve import adam, genetic
from ...tasks.devices import choose_device, memory_advice
from .equivalents import TOO_CROWDED, finished, nearest_equivalent
from .field_loss import CROWDED, FieldLoss, TargetFields
from .population import Population
from .pyramid import FINE, MEDIUM
from .refine import Refiner, Solution
from .search import FitContext, Search
from .target import Target

_DRAWS, _POPULATION, _GENERATIONS, _OFFSPRING, _ELITE = 250, 56, 3, 48, 8
# For the coarse fields and then the narrow ones: starts, steps, and the first step as a share of the fields' reach.
_DESCENTS = (16, 16, 0.12), (5, 30, 0.12)
# Samples, and reach as a share of a cell. Wide fields pull from afar but are wrong inside overlapping shapes, so the
# coarse step takes turns with them.
_WIDE, _MIDDLE, _NARROW = (1_200, 0.4), (1_600, 0.1), (3_600, 0.05)
# No step moves a number by more than this share of its range.
_LARGEST_STEP = 0.06
# The match that ends the search, and the match that ends it once a round has gained nothing.
_MATCHED, _NEARLY_MATCHED, _LEAST_GAIN = 0.985, 0.95, 0.003
_MOST_ROUNDS, _MOST_LATTICES = 24, 3
# In the units of `Budget`.
_ALLOWANCE = 6_000_000_000
# Which search has each of the first rounds: a lattice by its rank, or -1 for the whole picture.
_FIRST_TURNS = 0, 0, 1, -1, 0, 2
_RELABEL_CHANCE = 0.15
# A mutant that is nearer to its parent than this share of a range would only descend back to it.
_LEAST_MUTATION = 0.02
# Losses nearer than this ratio are taken for one solution, perhaps turned or moved by a period.
_SAME_LOSS = 0.003


class Evolution:
    """The search on one lattice, or on the whole picture. A genome is the numbers, then each slot's palette colour."""

    def __init__(self, search: Search, target: Target, device: str, on_step: Callable[[], None]) -> None:
        self.search, self._on_step, self._device = search, on_step, device
        self._unknowns, self._generator = search.context.unknowns, search.context.generator
        self._count, periods = len(self._unknowns.numbers), search.context.periods
        fields = TargetFields(target, search.pyramid.lattice)
        density = 1 if search.pyramid.lattice else 2
        *self._coarse, self._fine = (
            FieldLoss(self._unknowns, fields, density * count, reach, device)
            for count, reach in (_WIDE, _MIDDLE, _NARROW)
        )
        self._loss = self._coarse[0]
        self._turns = itertools.count()
        self._layout = periods.spacing_numbers & bool(search.pyramid.lattice)
        self._held = self._unknowns.space.whole | (self._layout & (len(periods.all) == 1))
        self._elite, self._elite_loss = np.zeros((0, self._count + self._unknowns.slot_count)), np.zeros(0)

    def _split(self, genomes: Array) -> tuple[Array, Array]:
        return genomes[:, : self._count], genomes[:, self._count :].astype(np.int64)

    def _labelled(self, values: Array) -> Array:
        return np.hstack([values, self._loss.best_labels(values)])

    def _scores(self, genomes: Array) -> Array:
        self._on_step()
        return self._loss.scores(*self._split(genomes))

    def _mutated(self, genomes: Array, moves: Array | None = None) -> Array:
        (values, labels), proposals = self._split(genomes), self.search.proposals
        if len(proposals.moves):
            moves = self._generator.integers(len(proposals.moves), size=len(values)) if moves is None else moves
            values = proposals.redrawn(values, proposals.moves[moves])
        rows = np.flatnonzero(self._generator.random(len(labels)) < _RELABEL_CHANCE)
        first, second = self._generator.integers(labels.shape[1], size=(2, len(rows)))
        other = self._generator.integers(self._loss.colours, size=len(rows))
        labels[rows, first], labels[rows, second] = np.where(first == second, other, labels[rows, [second, first]])
        return np.hstack([values, labels])

    def _may_mate(self, first: list[float], second: list[float]) -> bool:
        """Genes mean something else on another layout."""
        return all(first[place] == second[place] for place in np.flatnonzero(self._layout))

    def _immigrants(self, drawn: Population, count: int) -> tuple[Array, Array]:
        """The best aligned of every layout, and some at random: those that align best often share one mistake."""
        layouts = drawn.kinds(self._unknowns.space.whole)
        chosen = drawn.best(count, layouts, max(2, 2 * count // (layouts.max(initial=0) + 1)))
        others = self._generator.permutation(drawn.values[np.isfinite(drawn.loss)])[: count // 2]
        return self._labelled(np.vstack([chosen.values, others])), np.arange(len(chosen) + len(others))

    def _population(self, turn: int) -> tuple[Array, Array]:
        if not len(self._elite) or turn % 3 == 0:
            return self._immigrants(self.search.fresh(_DRAWS), _POPULATION)
        rank = min(int(self._generator.exponential(0.2 * turn)), len(self._elite) - 1)
        parent = self._elite[rank : rank + 1]
        if turn % 3 == 2:
            start = self.search.layouts.take(np.zeros(1, np.int64))
            drawn = self.search.rearranged(Population(self._split(parent)[0], start.goals, np.ones(1)))
            return self._immigrants(drawn, _POPULATION)
        moves = np.arange(3 * _POPULATION) % max(len(self.search.proposals.moves), 1)
        children = self._mutated(parent.repeat(len(moves), axis=0), moves)
        is_new = (
            np.abs(self._unknowns.space.difference(self._split(children)[0], parent[:, : self._count])).max(axis=1)
            > _LEAST_MUTATION
        )
        return np.vstack([parent, children[is_new]]), np.append(-1, moves[is_new])

    def descended(self, genomes: Array, loss: FieldLoss, steps: int, rate: float) -> tuple[Array, Array]:
        """Best first. Each number's step moves the edges that it shapes about equally far."""
        (values, labels), space = self._split(genomes), self._unknowns.space
        rates = np.minimum(rate * loss.cap / (loss.sensitivities(values, labels) + 1e-12), _LARGEST_STEP * space.span)

        def losses(candidates: Tensor, which: Array) -> Tensor:
            self._on_step()
            return loss.differentiable(candidates, labels[which])

        values, least = adam.descend(losses, values, rates * ~self._held, space, steps, device=self._device)
        order = np.argsort(least, kind="stable")
        return np.hstack([values, labels])[order], least[order]

    def _varied(self, genomes: Array, losses: Array, count: int) -> Array:
        """Of sorted genomes. The best of each colouring comes early, since figure and ground are easily mistaken."""
        rank = np.arange(len(genomes)) + len(genomes) * ~_is_distinct(losses)
        rank[np.sort(np.unique(self._split(genomes)[1], axis=0, return_index=True)[1])[: count // 4]] = -1
        return genomes[np.argsort(rank, kind="stable")[:count]]

    def round(self, known: Array) -> Array:
        """Evolves and descends once more. Returns the values that it reached; `known` ones are descended with them."""
        turn = next(self._turns)
        self._loss = self._coarse[turn % 2]
        genomes, niches = self._population(turn) if len(self.search.layouts) else (self._elite, known)
        if not len(genomes):
            return known[:0]
        seed = int(self._generator.integers(2**32))
        genomes, least = genetic.evolve(
            self._scores, self._mutated, self._may_mate, genomes, niches, _GENERATIONS, _OFFSPRING, seed
        )
        for loss, (starts, steps, rate) in zip((self._loss, self._fine), _DESCENTS, strict=True):
            genomes, known = np.vstack([self._varied(genomes, least, starts), self._labelled(known)]), known[:0]
            genomes, least = self.descended(genomes, loss, steps, rate)
        everyone, losses = np.vstack([self._elite, genomes]), np.append(self._elite_loss, least)
        order = np.argsort(losses, kind="stable")
        kept = order[_is_distinct(losses[order])][:_ELITE]
        self._elite, self._elite_loss = everyone[kept], losses[kept]
        return self._split(genomes[least < CROWDED])[0]


def _is_distinct(losses: Array) -> Array:
    return np.diff(np.log(losses + 1e-9), prepend=-np.inf) > _SAME_LOSS


@memory_advice()
def fit_genetic(
    context: FitContext,
    target: Target,
    refiner: Refiner,
    device: str,
    progress: Progress,
    show: Callable[[Solution], None],
) -> Solution:
    device, unknowns, budget = choose_device(device), context.unknowns, context.budget
    lattices = target.lattices[:_MOST_LATTICES] if context.periods.all else []
    whole = Search.on(context, target, next(iter(lattices), None), False)

    def on_step() -> None:
        progress.advance(0.1 + 0.8 * budget.spent / (budget.spent + _ALLOWANCE / 8), "Evolving")

    @cache
    def evolution(place: int) -> Evolution:
        search = whole if place < 0 else Search.on(context, target, lattices[place], True)
        if place == 0:
            whole.add_layouts(search.layouts.values)
        return Evolution(search, target, device, on_step)

    best, source, free = Solution(unknowns.start, np.zeros((0, 3)), -np.inf), -1, np.zeros(len(unknowns.start), bool)
    for turn in range(_MOST_ROUNDS):
        place = _FIRST_TURNS[turn] if turn < len(_FIRST_TURNS) else (source, 0, -1)[turn % 3]
        place = place if place < len(lattices) else -1
        # The tree as it stands is a start too, and the whole picture frees the spacings that a lattice held.
        values = evolution(place).round(best.values[None][: place < 0 or not turn])
        before, finalist = best.match, whole.scored(Population.unscored(values), MEDIUM).best(1)
        if len(finalist) and (solution := refiner.exact(finalist.values[0], free)).match > best.match:
            best, source = solution, place
            show(best)
        is_settled = best.match >= _NEARLY_MATCHED and best.match < before + _LEAST_GAIN
        if best.match >= _MATCHED or is_settled or budget.spent > _ALLOWANCE:
            break
    if not np.isfinite(best.match):
        raise TreeError(TOO_CROWDED)
    progress.advance(0.9, "Polishing")
    fitted = whole.scored(Population.unscored(best.values[None]), FINE)
    if source >= 0:
        fitted = nearest_equivalent(evolution(source).search, whole, target, fitted)
    tidied = finished(whole, refiner, fitted, lattices)
    return tidied if tidied.match > best.match - _LEAST_GAIN or whole.pyramid.is_rough else best
