"""Everyday functions of symbolic numbers. Angles here are in radians."""

import math
from functools import reduce

from .core import Expr, Scalar, apply, as_expr
from .operations import HASH_RANGE, Op

Point = tuple[Expr, Expr]


def sqrt(a: Scalar) -> Expr:
    return apply(Op.SQRT, a)


def floor(a: Scalar) -> Expr:
    return apply(Op.FLOOR, a)


def sin(a: Scalar) -> Expr:
    return apply(Op.SIN, a)


def cos(a: Scalar) -> Expr:
    return apply(Op.COS, a)


def atan2(y: Scalar, x: Scalar) -> Expr:
    return apply(Op.ATAN2, y, x)


def exp(a: Scalar) -> Expr:
    return apply(Op.EXP, a)


def log(a: Scalar) -> Expr:
    return apply(Op.LOG, a)


def select(condition: Scalar, if_positive: Scalar, otherwise: Scalar) -> Expr:
    return apply(Op.SELECT, condition, if_positive, otherwise)


def minimum(*values: Scalar) -> Expr:
    return reduce(lambda a, b: apply(Op.MIN, a, b), map(as_expr, values))


def maximum(*values: Scalar) -> Expr:
    return reduce(lambda a, b: apply(Op.MAX, a, b), map(as_expr, values))


def ceil(a: Scalar) -> Expr:
    return -floor(-a)


def nearest(a: Scalar) -> Expr:
    return floor(a + 0.5)


def clamp(a: Scalar, low: Scalar, high: Scalar) -> Expr:
    return minimum(maximum(a, low), high)


def mix(a: Scalar, b: Scalar, factor: Scalar) -> Expr:
    return a + (b - a) * as_expr(factor)


def length(*components: Scalar) -> Expr:
    return sqrt(sum(component * component for component in components))


def radians(degrees: Scalar) -> Expr:
    return as_expr(degrees) * (math.pi / 180)


def rotate(x: Scalar, y: Scalar, angle: Scalar) -> Point:
    return x * cos(angle) - y * sin(angle), x * sin(angle) + y * cos(angle)


def choose(position: Expr, options: list[Expr]) -> Expr:
    """The option at a whole-number position."""
    if len(options) == 1:
        return options[0]
    half = len(options) // 2
    return select(position < half - 0.5, choose(position, options[:half]), choose(position - half, options[half:]))


def scramble(*keys: Scalar) -> Expr:
    """A whole number that depends chaotically on two or more whole-number keys."""
    return reduce(lambda a, b: apply(Op.HASH, a, b), map(as_expr, keys))


def random(*keys: Scalar) -> Expr:
    """A number from 0 to 1 that the whole-number keys determine."""
    return scramble(0, *keys) * (1 / HASH_RANGE)


def noise(x: Expr, y: Expr, seed: Scalar, period: Point | None = None) -> Expr:
    """Smooth value noise from -1 to 1, with features one unit apart. A `period` is two whole numbers."""
    column, row = floor(x), floor(y)
    across, up = (t * t * (3 - 2 * t) for t in (x - column, y - row))
    columns, rows = ([t % period[i] if period else t for t in (at, at + 1)] for i, at in enumerate((column, row)))
    below, above = (mix(random(seed, r, columns[0]), random(seed, r, columns[1]), across) for r in rows)
    return clamp(2 * mix(below, above, up) - 1, -1, 1)
