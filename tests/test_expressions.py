"""The conformance test: every operation on every back end, with its derivatives and bounds."""

import math
import random

import numpy as np
import pytest
import torch
import trimesh
from hypothesis import given
from hypothesis import strategies as st

from pliant.engine.expr import functions as f
from pliant.engine.expr.core import apply, as_expr, lookup, nearest_label, pack, substitute, symbol
from pliant.engine.expr.derivative import gradient
from pliant.engine.expr.interval import bounds
from pliant.engine.expr.native import Tape
from pliant.engine.expr.operations import WORD_OPS, Op
from pliant.engine.expr.torch_backend import TorchProgram
from pliant.engine.geometry.triangles import hierarchy

SYMBOLS = A, B, C = [symbol(name) for name in "abc"]
OPERATIONS = [op for op in Op if op > Op.SYMBOL]
UNARY = {Op.NEGATE, Op.ABS, Op.SQRT, Op.FLOOR, Op.SIN, Op.COS, Op.EXP, Op.LOG, Op.FLOAT_BITS}
TERNARY = {Op.SELECT, Op.JENKINS, Op.PERLIN}
TABLE = [3.0, -1.0, 4.0, 1.5]
NOTHING = np.zeros(0)


TRIANGLES = np.random.default_rng(0).normal(0, 2, (9, 1, 3)) + np.random.default_rng(1).normal(0, 1, (9, 3, 3))


def nearest_region(point):
    """By trying every triangle, with trimesh."""
    closest = trimesh.triangles.closest_point(TRIANGLES, np.tile(point, (len(TRIANGLES), 1)))
    best = np.linalg.norm(closest - point, axis=1).argmin()
    shares = trimesh.triangles.points_to_barycentric(TRIANGLES[[best]], closest[[best]])[0]
    return 7 * best + [None, 0, 1, 3, 2, 5, 4, 6][(shares > 1e-9) @ [1, 2, 4]]


def applied(op, operands):
    if op is Op.NEAREST:
        if isinstance(operands[0], float):
            return as_expr(float(nearest_region(np.array(operands))))
        return nearest_label(hierarchy(TRIANGLES, np.arange(63).reshape(9, 7)), *operands)
    if op is Op.LOOKUP:
        return lookup(pack(TABLE), operands[0])
    return apply(op, *operands[: 1 if op in UNARY else 3 if op in TERNARY else 2])


def natively(outputs, points):
    return Tape(outputs, [], SYMBOLS)(NOTHING, points)


def random_expression(generator, depth=4):
    if depth == 0:
        return generator.choice([*SYMBOLS, as_expr(round(generator.uniform(-2, 2), 2))])
    op = generator.choice(
        [op for op in OPERATIONS if op not in (Op.HASH, Op.EXP, Op.POWER, Op.NEAREST, *WORD_OPS)]
        + [Op.ADD, Op.MULTIPLY] * 4
    )
    return applied(op, [random_expression(generator, depth - 1) for _ in range(3)])


@pytest.mark.parametrize("op", OPERATIONS, ids=lambda op: op.name)
def test_back_ends_agree_with_plain_python(op):
    awkward = np.array(np.meshgrid(*[[-2.5, -1, 0, 0.5, 1, 3]] * 3)).reshape(3, -1)
    points = np.hstack([awkward, np.random.default_rng(0).normal(0, 5, (3, 300))])
    expected = [applied(op, point).value for point in points.T.tolist()]
    expr = applied(op, SYMBOLS)
    assert natively([expr], points)[0] == pytest.approx(expected, rel=1e-12, abs=1e-14)
    in_torch = TorchProgram([expr])(dict(zip(SYMBOLS, torch.tensor(points), strict=True)))[0]
    assert in_torch.numpy() == pytest.approx(expected, rel=1e-12, abs=1e-14)


def check_against_autograd(expr, points):
    tensors = torch.tensor(points, requires_grad=True)
    (value,) = TorchProgram([expr])(dict(zip(SYMBOLS, tensors, strict=True)))
    (value + 0 * tensors).mean(dim=0).sum().backward()
    np.testing.assert_allclose(natively(gradient(expr, SYMBOLS), points), tensors.grad.numpy(), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("op", OPERATIONS, ids=lambda op: op.name)
def test_derivatives_agree_with_autograd(op):
    check_against_autograd(applied(op, SYMBOLS), np.random.default_rng(1).normal(0, 2, (3, 200)))


@pytest.mark.parametrize("seed", range(30))
def test_derivatives_of_random_expressions(seed):
    check_against_autograd(random_expression(random.Random(seed)), np.random.default_rng(seed).normal(0, 2, (3, 50)))


@given(st.integers(0, 10**6), st.sampled_from(OPERATIONS))
def test_bounds_hold_every_value(seed, op):
    generator = np.random.default_rng(seed)
    low = generator.normal(0, 2, 3)
    high = low + generator.exponential(1.5, 3)
    exprs = [applied(op, SYMBOLS), random_expression(random.Random(seed), 3)]
    values = natively(exprs, generator.uniform(low, high, (500, 3)).T)
    ranges = dict(zip(SYMBOLS, zip(low.tolist(), high.tolist(), strict=True), strict=True))
    for (least, most), seen in zip(bounds(exprs, ranges), values, strict=True):
        slack = 1e-9 * (1 + np.abs(seen).max())
        assert least.value - slack <= seen.min() and seen.max() <= most.value + slack


def test_equal_expressions_are_one_object():
    assert f.sin(A * 2) + B is f.sin(A * 2) + B
    assert substitute([A * B + C], {B: 1, C: 0}) == [A]


def test_each_point_reads_its_own_column_of_uniforms():
    generator = np.random.default_rng(0)
    uniforms, x, columns = (
        generator.normal(size=(2, 7)),
        generator.normal(size=(1, 1000)),
        generator.integers(0, 7, 1000),
    )
    tape = Tape([f.sin(A) * C + B, A * B], [A, B], [C])
    a, b = uniforms[:, columns]
    np.testing.assert_allclose(tape(uniforms, x, columns), [np.sin(a) * x[0] + b, a * b], atol=1e-14)
    with pytest.raises(ValueError, match="column"):
        tape(uniforms, x, columns + 1)


def test_a_very_deep_expression_needs_no_recursion():
    total = A
    for _ in range(5000):
        total = total * 1.0001 + B
    slope = natively(gradient(total, [A]), np.ones((3, 1)))
    assert slope[0, 0] == pytest.approx(math.pow(1.0001, 5000))


def test_random_numbers_are_even_and_unrelated():
    keys = np.indices((1, 100, 100)).reshape(3, -1) - 50
    values = natively([f.random(A, B, C)], keys)[0].reshape(100, 100)
    assert np.histogram(values, 10, (0, 1))[0].min() > 880
    for neighbours in (np.roll(values, 1, 0), np.roll(values, 1, 1), values.T):
        assert abs(np.corrcoef(values.ravel(), neighbours.ravel())[0, 1]) < 0.05


def test_a_symbolic_number_refuses_to_decide_an_if():
    with pytest.raises(TypeError, match="select"):
        bool(A < 1)
