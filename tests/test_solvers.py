import random

import numpy as np
import pytest
import torch
from scipy.optimize import least_squares

from pliant.engine.solve import adam, genetic
from pliant.engine.solve.least_squares import Quadratic, minimise
from pliant.engine.solve.space import Space


def box(low, high, whole=False, wraps=False):
    return Space(
        *(np.broadcast_to(part, len(low)) for part in (np.array(low, float), np.array(high, float), whole, wraps))
    )


@pytest.mark.parametrize("high", [2.0, 0.5])
def test_least_squares_agrees_with_scipy_inside_and_on_the_bounds(high):
    def residuals(v):
        return np.stack([10 * (v[..., 1] - v[..., 0] ** 2), 1 - v[..., 0]], axis=-1)

    def problem(values, _):
        return Quadratic.of(residuals(values), np.array([[[-20 * x, 10], [-1, 0]] for x in values[:, 0]]))

    starts = np.array([[-1.2, 1.0], [0.3, -1.0]])
    expected = least_squares(residuals, starts[0], bounds=([-2, -2], [high, 2]), xtol=1e-14).x
    np.testing.assert_allclose(
        minimise(problem, starts, box([-2, -2], [high, 2]), 200, 1e-12)[0], [expected] * 2, atol=1e-5
    )


def test_angles_wrap_and_whole_numbers_round():
    space = box([-180, 3, 0], [180, 8, 1], whole=[False, True, False], wraps=[True, False, False])
    assert space.confined(np.array([190, 4.6, 7.0])).tolist() == [-170, 5, 1]
    assert set(space.draw(np.random.default_rng(0), 200)[:, 1]) == {3, 4, 5, 6, 7, 8}


def test_evolution_finds_the_deepest_of_many_wells_and_leaves_the_global_generator_alone():
    def wells(genes):
        return ((genes - 0.7) ** 2 + 0.05 * (1 - np.cos(40 * (genes - 0.7)))).sum(axis=1)

    first, state = np.random.default_rng(0).random((100, 4)), random.getstate()
    best = genetic.evolve(wells, first, 25, 5, seed=1)
    assert np.abs(best[0] - 0.7).max() < 0.02 and random.getstate() == state
    assert np.array_equal(best, genetic.evolve(wells, first, 25, 5, seed=1))


def test_refinement_settles_where_plain_adam_would_keep_bouncing():
    def run(patience):
        starts, wraps = torch.tensor([[0.1, 0.9], [0.8, 0.2]]), torch.zeros(2, dtype=torch.bool)
        return adam.descend(
            lambda p: (p - 0.4321).abs().sum(1), starts, wraps, 200, np.random.default_rng(0), patience=patience
        )[1]

    assert run(15).max() < 1e-4 and run(15).sum() < run(1000).sum()
