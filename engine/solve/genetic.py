"""A genetic algorithm on DEAP: tournaments, two-point crossover and mutation, with an elite in each niche."""

import random
from collections.abc import Callable

import numpy as np
from deap import base, tools

from ..base.arrays import Array

# A child that was not crossed is always mutated.
_TOURNAMENT, _CROSSOVER_CHANCE, _MUTATION_CHANCE = 3, 0.5, 0.35


class _Loss(base.Fitness):
    weights = (-1.0,)


class _Individual(list[float]):
    def __init__(self, genes: list[float], niche: int, loss: float) -> None:
        super().__init__(genes)
        self.niche, self.fitness = niche, _Loss((loss,))


def _elite(population: list[_Individual]) -> list[_Individual]:
    """The best of each niche, best first."""
    champions: dict[int, _Individual] = {}
    for individual in tools.selBest(population, len(population)):
        champions.setdefault(individual.niche, individual)
    return list(champions.values())


def evolve(
    losses: Callable[[Array], Array],
    mutated: Callable[[Array], Array],
    may_mate: Callable[[list[float], list[float]], bool],
    genomes: Array,
    niches: Array,
    generations: int,
    offspring: int,
    seed: int,
) -> tuple[Array, Array]:
    """The best genome of each niche, best first, with its loss. A child joins its first parent's niche."""

    def scored(genes: Array, places: list[int]) -> list[_Individual]:
        return [_Individual(*member) for member in zip(genes.tolist(), places, losses(genes).tolist(), strict=True)]

    population, outside_state = scored(genomes, niches.tolist()), random.getstate()
    random.seed(seed)  # DEAP draws from the global generator.
    try:
        for _ in range(generations):
            elite = _elite(population)
            parents = tools.selTournament(elite, offspring, _TOURNAMENT)
            children, are_crossed = [list(parent) for parent in parents], []
            for child, mate in zip(children, tools.selTournament(population, offspring, _TOURNAMENT), strict=True):
                are_crossed.append(
                    len(child) > 1 and child != mate and random.random() < _CROSSOVER_CHANCE and may_mate(child, mate)
                )
                if are_crossed[-1]:
                    tools.cxTwoPoint(child, list(mate))
            mutates = [not is_crossed or random.random() < _MUTATION_CHANCE for is_crossed in are_crossed]
            genes = np.array(children)
            genes[mutates] = mutated(genes[mutates])
            population = elite + scored(genes, [parent.niche for parent in parents])
    finally:
        random.setstate(outside_state)
    elite = _elite(population)
    return np.array(elite), np.array([individual.fitness.values[0] for individual in elite])
