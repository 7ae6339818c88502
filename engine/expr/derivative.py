"""Symbolic differentiation: derivatives are more expressions."""

from collections.abc import Sequence
from functools import cache

from . import uint32
from .core import ONE, ZERO, Expr, apply, dependents, in_order, lookup, pack, substitute, symbol
from .functions import cos, floor, log, select, sin
from .operations import Op


def gradient(output: Expr, symbols: Sequence[Expr]) -> list[Expr]:
    """The derivative by each symbol, in one reverse sweep. Steps, such as floor, have none."""
    ordered = in_order([output])
    live = dependents(ordered, symbols)
    totals = {output: ONE}
    for expr in reversed(ordered):
        if expr in live and expr in totals and expr.args:
            for arg, share in zip(expr.args, _pull_back(expr, totals[expr]), strict=False):
                if arg in live and share is not ZERO:
                    totals[arg] = totals.get(arg, ZERO) + share
    return [totals.get(symbol, ZERO) for symbol in symbols]


def _pull_back(expr: Expr, seed: Expr) -> tuple[Expr, ...]:
    """The seed times the partial derivative by each operand."""
    a, b = expr.args[0], expr.args[-1]
    match expr.op:
        case Op.ADD:
            return seed, seed
        case Op.SUBTRACT:
            return seed, -seed
        case Op.MULTIPLY:
            return seed * b, seed * a
        case Op.DIVIDE:
            return seed / b, -(seed / b * expr)
        case Op.NEGATE:
            return (-seed,)
        case Op.ABS:
            return (select(a < 0, -seed, seed),)
        case Op.SQRT:
            return (seed * 0.5 / expr,)
        case Op.MIN | Op.MAX:
            second_wins = b < a if expr.op is Op.MIN else a < b
            return select(second_wins, 0, seed), select(second_wins, seed, 0)
        case Op.MOD:
            return seed, -seed * floor(a / b)
        case Op.SIN:
            return (seed * cos(a),)
        case Op.COS:
            return (-seed * sin(a),)
        case Op.ATAN2:
            scaled = seed / (a * a + b * b)
            return scaled * b, -scaled * a
        case Op.EXP:
            return (seed * expr,)
        case Op.LOG:
            return (select(a, seed / a, 0),)
        case Op.POWER:
            return seed * b * a ** (b - 1), seed * expr * log(a)
        case Op.SELECT:
            return ZERO, select(a, seed, 0), select(a, 0, seed)
        case Op.PERLIN:
            place, slopes = _perlin_slopes()
            return tuple(seed * slope for slope in substitute(slopes, dict(zip(place, expr.args, strict=True))))
    return ()


@cache
def _perlin_slopes() -> tuple[list[Expr], list[Expr]]:
    """The noise spelt out in smaller operations, and differentiated once for all."""
    place = [symbol(f"perlin {axis}") for axis in "xyz"]

    def slope_at(corner: tuple[int, ...]) -> list[Expr]:
        keys = (floor(t) + (side + uint32.jenkins_seed(3)) for t, side in zip(place, corner, strict=True))
        bits = apply(Op.JENKINS, *keys) % 16
        return [lookup(pack(column), bits) for column in zip(*uint32.SLOPES, strict=True)]

    return place, gradient(uint32.gradient_noise([t - floor(t) for t in place], slope_at), place)
