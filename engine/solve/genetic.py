"""A genetic search of the unit cube, on DEAP."""

import random
from collections.abc import Callable

import numpy as np
from deap import algorithms, base, tools

from ..arrays import Array


class _Loss(base.Fitness):
    weights = (-1.0,)


class _Individual(list[float]):
    def __init__(self, genes: list[float]) -> None:
        super().__init__(genes)
        self.fitness = _Loss()


def _mutate(individual: _Individual) -> tuple[_Individual]:
    for place, gene in enumerate(individual):
        if random.random() < max(0.2, 1 / len(individual)):
            individual[place] = random.random() if random.random() < 0.5 else min(max(random.gauss(gene, 0.05), 0), 1)
    return (individual,)


def evolve(losses: Callable[[Array], Array], first_generation: Array, generations: int, keep: int, seed: int) -> Array:
    """The best distinct individuals ever seen, by tournaments, two-point crossover and mutation."""
    toolbox = base.Toolbox()
    toolbox.register("mate", tools.cxTwoPoint if first_generation.shape[1] > 1 else lambda a, b: (a, b))
    toolbox.register("mutate", _mutate)
    population, best = [_Individual(genes) for genes in first_generation.tolist()], tools.HallOfFame(keep)
    outside_state = random.getstate()  # DEAP draws from the global generator.
    random.seed(seed)
    try:
        for generation in range(generations):
            if generation:
                population = algorithms.varAnd(tools.selTournament(population, len(population), 3), toolbox, 0.7, 0.5)
            unscored = [individual for individual in population if not individual.fitness.valid]
            for individual, loss in zip(unscored, losses(np.array(unscored)) if unscored else (), strict=True):
                individual.fitness.values = (float(loss),)
            best.update(population)
    finally:
        random.setstate(outside_state)
    return np.array(best.items)
