"""Interval arithmetic (Moore, 1966): sound bounds on an expression, which are expressions too."""

import math
from collections.abc import Mapping, Sequence

from .core import ONE, ZERO, Expr, Scalar, apply, as_expr, in_order
from .functions import ceil, exp, floor, log, maximum, minimum, select
from .operations import HASH_RANGE, Op
from .uint32 import MASK

Interval = tuple[Expr, Expr]

# Stands in for infinity, which would turn a product with zero into NaN.
HUGE = 1e30


def bounds(outputs: Sequence[Expr], ranges: Mapping[Expr, tuple[Scalar, Scalar]]) -> list[Interval]:
    known = {symbol: (as_expr(low), as_expr(high)) for symbol, (low, high) in ranges.items()}
    for expr in in_order(outputs, known):
        if expr not in known and any(arg in known for arg in expr.args):
            low, high = _bound(expr, [known.get(arg, (arg, arg)) for arg in expr.args])
            known[expr] = as_expr(low), as_expr(high)
    return [known.get(output, (output, output)) for output in outputs]


def _bound(expr: Expr, operands: list[Interval]) -> tuple[Scalar, Scalar]:
    (a0, a1), (b0, b1) = operands[0], operands[-1]
    op = expr.op
    match op:
        case Op.ADD | Op.MIN | Op.MAX:
            return apply(op, a0, b0), apply(op, a1, b1)
        case Op.SUBTRACT:
            return a0 - b1, a1 - b0
        case Op.MULTIPLY if expr.args[0] is expr.args[1]:
            low, high = _magnitude(a0, a1)
            return low * low, high * high
        case Op.MULTIPLY:
            return _hull(a0 * b0, a0 * b1, a1 * b0, a1 * b1)
        case Op.DIVIDE:
            low, high = _hull(a0 / b0, a0 / b1, a1 / b0, a1 / b1)
            safe = ONE if b0 is b1 else b0 * b1
            return select(safe, low, -HUGE), select(safe, high, HUGE)
        case Op.NEGATE:
            return -a1, -a0
        case Op.ABS:
            return _magnitude(a0, a1)
        case Op.SQRT | Op.FLOOR | Op.EXP:
            return apply(op, a0), apply(op, a1)
        case Op.MOD:
            return minimum(b0, 0), maximum(b1, 0)
        case Op.SIN | Op.COS:
            crest = math.pi / 2 if op is Op.SIN else 0.0
            low, high = _hull(apply(op, a0), apply(op, a1))
            return select(_reaches(a0, a1, crest + math.pi), -1, low), select(_reaches(a0, a1, crest), 1, high)
        case Op.ATAN2:
            return -math.pi, math.pi
        case Op.LOG:
            return select(a0, log(a0), -HUGE), select(a0, log(a1), maximum(log(a1), 0))
        case Op.POWER:
            least, most = _magnitude(a0, a1)
            low, high = _hull(*(exp(e * log(maximum(base, 1 / HUGE))) for base in (least, most) for e in (b0, b1)))
            return select(a0, low, select(a0 < 0, -high, 0)), high
        case Op.LESS:
            return a1 < b0, a0 < b1
        case Op.SELECT:
            t0, t1 = operands[1]
            return select(a0, t0, select(a1, minimum(t0, b0), b0)), select(a0, t1, select(a1, maximum(t1, b1), b1))
        case Op.HASH:
            return ZERO, HASH_RANGE
        case Op.XOR | Op.FLOAT_BITS | Op.JENKINS:
            return ZERO, MASK
        case Op.NEAREST:
            return ZERO, HUGE
        case Op.PERLIN:
            return -1.04, 1.04
    entries = memoryview(expr.value).cast("d")
    return min(entries), max(entries)


def _hull(*values: Expr) -> Interval:
    distinct = dict.fromkeys(values)
    return minimum(*distinct), maximum(*distinct)


def _magnitude(low: Expr, high: Expr) -> Interval:
    return maximum(low, -high, 0), maximum(-low, high)


def _reaches(low: Expr, high: Expr, angle: float) -> Expr:
    """Whether the interval holds the angle, give or take whole turns."""
    return ceil((low - angle) / math.tau) <= floor((high - angle) / math.tau)
