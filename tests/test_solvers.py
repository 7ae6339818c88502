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

    def evolved():
        generator = np.random.default_rng(0)

        def mutated(genes):
            return genes + generator.normal(0, 1, genes.shape) * generator.choice([0, 0.01, 0.16], genes.shape)

        first = generator.random((100, 4))
        return first, *genetic.evolve(wells, mutated, lambda *_: True, first, np.arange(100) % 5, 30, 80, seed=1)

    state, (first, best, losses) = random.getstate(), evolved()
    assert np.abs(best[0] - 0.7).max() < 0.02 and random.getstate() == state
    assert np.array_equal(best, evolved()[1]) and len(best) == 5
    assert (losses <= np.sort(wells(first).reshape(-1, 5).min(axis=0))).all()


def test_refinement_settles_where_plain_adam_would_keep_bouncing():
    def run(patience):
        starts, rates = np.array([[0.1, 900, 5], [0.8, 200, 5]]), np.array([[0.05, 50, 0]] * 2)
        scales, space = torch.tensor([1, 1e3, 1]), box([0, 0, 0], [1, 1000, 9])
        return adam.descend(lambda p, _: (p / scales - 0.4321).abs()[:, :2].sum(1), starts, rates, space, 200, patience)

    values, losses = run(5)
    assert losses.max() < 2e-3 and losses.sum() < run(1000)[1].sum() and (values[:, 2] == 5).all()
