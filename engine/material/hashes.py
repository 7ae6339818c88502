"""Cycles' random numbers, bit for bit. A word is a whole number, of which only the low 32 bits count."""

from collections.abc import Sequence

from ..expr.core import Expr, Scalar, apply, as_expr
from ..expr.functions import floor
from ..expr.operations import Op
from ..expr.uint32 import MASK, WORD, jenkins_seed

_HALF_WORD, _SIGN = 1 << 16, 1 << 31


def _wrapped(word: Expr, size: int = WORD) -> Expr:
    return word - floor(word * (1 / size)) * size


def _xor(first: Scalar, second: Scalar) -> Expr:
    return apply(Op.XOR, first, second)


def _times(first: Expr, second: Scalar) -> Expr:
    """By halves, since a double cannot hold the product of two words."""
    first, second = _wrapped(first), _wrapped(as_expr(second))
    high = floor(second * (1 / _HALF_WORD))
    return _wrapped(first * (second - high * _HALF_WORD) + _wrapped(first * high, _HALF_WORD) * _HALF_WORD)


def of_whole(keys: Sequence[Scalar]) -> Expr:
    """The hash of one to four words."""
    a, b, c = (as_expr(key) + jenkins_seed(len(keys)) for key in (*keys, 0, 0)[:3])
    if len(keys) == 4:
        for turn in (4, 6, 8, 16, 19, 4):
            c = _wrapped(c)
            turned = c * (1 << turn) + floor(c * 2.0 ** (turn - 32))
            a, b, c = b, c + b, _xor(a - c, turned)
        a = a + keys[3]
    return apply(Op.JENKINS, a, b, c)


def of_floats(*keys: Scalar) -> Expr:
    """From 0 to 1."""
    return of_whole([apply(Op.FLOAT_BITS, key) for key in keys]) * (1 / MASK)


def several(keys: Sequence[Expr], count: int) -> list[Expr]:
    """Up to three numbers from 0 to 1, or four from four keys."""
    if len(keys) < 4:
        return [of_floats(*keys, *([n] if n else [])) for n in range(count)]
    orders = ("xyzw", "wxyz", "zwxy", "yzwx") if count == 4 else ("xyzw", "zxwy", "wzyx")
    return [of_floats(*(keys["xyzw".index(axis)] for axis in order)) for order in orders]


def of_cell(cell: Sequence[Expr], count: int) -> list[Expr]:
    """Voronoi's numbers from Blender 5.0 on: the PCG hash of Jarzynski and Olano."""
    multiplier = 1664525
    words = [_wrapped(whole * multiplier + 1013904223) for whole in (*cell, as_expr(0))[: max(len(cell), count)]]
    partners = {2: ((1,), (0,)), 3: ((1, 2), (2, 0), (0, 1)), 4: ((1, 3), (2, 0), (0, 1), (1, 2))}[len(words)]
    for is_last in (False, True):
        for n, (first, *second) in enumerate(partners):
            words[n] = _wrapped(words[n] + _times(words[first], words[second[0]] if second else multiplier))
        if not is_last:  # The words are signed, so the shift brings in their top bit.
            words = [_xor(word, (word - (word >= _SIGN) * WORD) * (1 / _HALF_WORD)) for word in words]
    return [_wrapped(word, _SIGN) * (1 / (_SIGN - 1)) for word in words[:count]]


def of_brick(row: Expr, column: Expr) -> Expr:
    """From 0 to 1."""
    key = _wrapped(row * _HALF_WORD + _wrapped(column, _HALF_WORD) + 1013, _SIGN)
    key = _xor(key, key * 2.0**-13)
    return _wrapped(_times(key, _times(key, key) * 60493 + 19990303) + 1376312589, _SIGN) * (1 / _SIGN)
