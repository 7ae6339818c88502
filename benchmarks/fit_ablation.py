"""pOp's two comparisons, of losses (its figure 4) and of initialisers (its figure 9), on its 14-number generators.

Nothing is polished here: each result is what Adam, or the initialiser, left.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from common import by_resvg, random_target, scores
from scipy.optimize import minimize

from pliant.engine.base.arrays import Array
from pliant.engine.graph.graph import Graph
from pliant.engine.graph.parameters import changed
from pliant.engine.pattern.fit.colour_fields import NORMAL_WEIGHT, field_loss
from pliant.engine.pattern.fit.field_loss import FieldLoss, TargetFields
from pliant.engine.pattern.fit.genetic_fit import Evolution
from pliant.engine.pattern.fit.motion import Motion
from pliant.engine.pattern.fit.objective import Budget
from pliant.engine.pattern.fit.periods import Periods
from pliant.engine.pattern.fit.search import FitContext, Search
from pliant.engine.pattern.fit.target import Target
from pliant.engine.pattern.fit.unknowns import Unknowns
from pliant.engine.solve import genetic

PRESETS, SEEDS = ("multi_stripes", "circles"), range(7000, 7005)
# The paper's budget of evaluations: 25 generations of 250.
GENERATIONS, POPULATION = 25, 250
AXES = 1, 2, 3


def l2(fields: Any, wanted: Any, _aspect: float = 1) -> Any:
    return ((fields - wanted) ** 2).mean(AXES)


def near_edges(fields: Any, wanted: Any, aspect: float) -> Any:
    """After Smirnov et al. (2020): each field is judged on the other's outline, with the same normal term."""
    on_own, on_wanted = (torch.exp(-((4 * field) ** 2)) for field in (fields, wanted))
    normals = field_loss(fields, wanted, aspect) - l2(fields, wanted)
    return (on_own * wanted**2 + on_wanted * fields**2).mean(AXES) + normals


LOSSES: dict[str, Callable[..., Any]] = {
    "Difference of soft masks": lambda fields, wanted, _: l2(torch.sigmoid(-20 * fields), torch.sigmoid(-20 * wanted)),
    "L1": lambda fields, wanted, _: (fields - wanted).abs().mean(AXES),
    "L2": l2,
    "L2 over a pyramid": lambda *grids: sum(
        l2(*(torch.nn.functional.avg_pool2d(g, 2**n) for g in grids[:2])) for n in range(4)
    ),
    "Near the outlines only": near_edges,
    f"L2 + {NORMAL_WEIGHT} normals": field_loss,
}


class Case:
    """As in the paper, the colours are given."""

    def __init__(self, preset: str, seed: int) -> None:
        self.truth, self.picture = random_target(preset, seed)
        self.unknowns, self.target = Unknowns(self.truth, False), Target(self.picture, preset)
        self.space, self.generator = self.unknowns.space, np.random.default_rng(seed)
        colours = self.target.palette.colours
        self.labels = np.array([np.linalg.norm(colours - p.value, axis=1).argmin() for p in self.unknowns.colours])
        self.fields = TargetFields(self.target)
        self.narrow = FieldLoss(self.unknowns, self.fields, 10_000, 0.05)
        self.loss = FieldLoss(self.unknowns, self.fields, 2_400, 0.4)

    def evolution(self, on_lattice: bool) -> Evolution:
        own = self.unknowns
        context = FitContext(own, Periods(own), Motion(own), self.generator, Budget(own.pattern.meter), lambda *_: None)
        lattice = self.target.lattices[0] if on_lattice else None
        return Evolution(Search.on(context, self.target, lattice, on_lattice), self.target, "cpu", lambda: None)

    def scores(self, units: Array) -> Array:
        return self.loss.scores(self.space.from_unit(units), np.tile(self.labels, (len(units), 1)))

    def disturbed(self, distance: float) -> Array:
        """Each number is off by up to as much as moves its edges this far, or by ten times that share of its range."""
        truth = self.unknowns.start[None]
        reach = distance / np.maximum(self.loss.sensitivities(truth, self.labels[None]), 0.1 / self.space.span)
        return self.space.confined(truth + reach * self.generator.uniform(-1, 1, truth.shape))

    def descended(self, values: Array, *losses: FieldLoss) -> Graph:
        genomes = np.hstack([values, np.tile(self.labels, (len(values), 1))])
        for loss in losses:
            genomes = self.evolution(False).descended(genomes, loss, 100, 0.12)[0]
        best = genomes[0]
        return changed(self.truth, {p.name: value for p, value in zip(self.unknowns.numbers, best, strict=False)})


def by_random_search(case: Case) -> Array:
    """One number at a time, keeping what helps."""
    units = case.generator.random((10, len(case.space)))
    least = case.scores(units)
    for turn in range(GENERATIONS * POPULATION // len(units)):
        tried = units.copy()
        tried[:, turn % len(case.space)] = case.generator.random(len(units))
        losses = case.scores(tried)
        units[losses < least], least = tried[losses < least], np.minimum(losses, least)
    return case.space.from_unit(units)


def by_simplex(case: Case) -> Array:
    options = {"method": "Nelder-Mead", "options": {"maxfev": GENERATIONS * POPULATION // 10}}
    starts = case.generator.random((10, len(case.space)))
    ends = [minimize(lambda unit: case.scores(unit[None].clip(0, 1))[0], start, **options).x for start in starts]
    return case.space.from_unit(np.clip(ends, 0, 1))


def by_evolution(case: Case) -> Array:
    def mutated(units: Array) -> Array:
        return np.where(case.generator.random(units.shape) < 0.2, case.generator.random(units.shape), units)

    first, niches = case.generator.random((POPULATION, len(case.space))), np.arange(POPULATION) % 10
    return case.space.from_unit(
        genetic.evolve(case.scores, mutated, lambda *_: True, first, niches, GENERATIONS, POPULATION, 0)[0]
    )


def by_lattice(case: Case) -> Array:
    return case.evolution(True).search.fresh(POPULATION).best(10).values


INITIALISERS = {
    "Random, one number at a time": by_random_search,
    "Nelder-Mead": by_simplex,
    "Genetic, from random values": by_evolution,
    "250 draws laid on the lattice": by_lattice,
}


def main() -> None:
    judge, cases = scores(), [Case(preset, seed) for preset in PRESETS for seed in SEEDS]

    def verdict(graphs: list[Graph]) -> str:
        matches = np.array([judge.match(c.picture, by_resvg(graph)) for c, graph in zip(cases, graphs, strict=True)])
        return f"{(matches >= 0.9).sum()} of {len(cases)} | {np.median(matches):.3f}"

    starts = [[case.disturbed(distance) for case in cases] for distance in (0.02, 0.08)]
    print("| Loss | Near: match ≥ 0.9 | Median | Far: match ≥ 0.9 | Median |\n|---|---|---|---|---|")
    for name, metric in LOSSES.items():
        losses = [FieldLoss(case.unknowns, case.fields, 10_000, 0.4, metric=metric) for case in cases]
        found = (verdict(list(map(Case.descended, cases, values, losses))) for values in starts)
        print(f"| {name} | {' | '.join(found)} |", flush=True)
    print("\n| Initialiser | Match ≥ 0.9 | Median match |\n|---|---|---|")
    for name, initialiser in INITIALISERS.items():
        graphs = [case.descended(initialiser(case), case.loss, case.narrow) for case in cases]
        print(f"| {name} | {verdict(graphs)} |", flush=True)


if __name__ == "__main__":
    main()
