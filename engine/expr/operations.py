"""The basic operations, and what each means for plain numbers.

Every operation is total, as in Blender's Math node: where mathematics gives no answer the result is 0.
"""

import math
import struct
from collections.abc import Callable
from enum import IntEnum

from . import uint32


class Op(IntEnum):
    CONSTANT = 0
    SYMBOL = 1
    ADD = 2
    SUBTRACT = 3
    MULTIPLY = 4
    DIVIDE = 5
    NEGATE = 6
    ABS = 7
    SQRT = 8
    MIN = 9
    MAX = 10
    FLOOR = 11
    MOD = 12
    SIN = 13
    COS = 14
    ATAN2 = 15
    EXP = 16
    LOG = 17
    POWER = 18
    LESS = 19
    SELECT = 20
    HASH = 21
    LOOKUP = 22
    XOR = 23
    FLOAT_BITS = 24
    JENKINS = 25
    PERLIN = 26
    NEAREST = 27


# Cycles' textures are made of these. The first three take or give 32-bit words, which need double precision.
WORD_OPS = frozenset({Op.XOR, Op.FLOAT_BITS, Op.JENKINS, Op.PERLIN})

# These read a table, which is their expression's value.
TABLE_OPS = frozenset({Op.LOOKUP, Op.NEAREST})

# Hashes have 24 bits, so that single precision holds them exactly.
HASH_RANGE = 1 << 24
HASH_FACTORS = (0x2C1B3C6D, 0x297A2D39, 0x45D9F3B)
LARGEST_EXPONENT = 700.0


def _hash(first: float, second: float) -> float:
    mask = 0xFFFFFFFF
    bits = (math.floor(first) * HASH_FACTORS[0] + 1) & mask
    bits = ((bits ^ (bits >> 15)) + math.floor(second)) & mask
    for factor in HASH_FACTORS[1:]:
        bits = (bits * factor) & mask
        bits ^= bits >> 15
    return float(((bits * HASH_FACTORS[0]) & mask) >> 8)


def _power(base: float, exponent: float) -> float:
    if (base < 0 and exponent != math.floor(exponent)) or (base == 0 and exponent < 0):
        return 0.0
    return math.pow(base, exponent)


def _float_bits(number: float) -> float:
    try:
        return float(struct.unpack("I", struct.pack("f", number + 0.0))[0])
    except OverflowError:
        return _float_bits(math.copysign(math.inf, number))


def _perlin(*place: float) -> float:
    cell = [int(min(max(math.floor(t), -uint32.FARTHEST_CELL), uint32.FARTHEST_CELL)) for t in place]

    def slope_at(corner: tuple[int, ...]) -> tuple[int, ...]:
        keys = (whole + side + uint32.jenkins_seed(3) for whole, side in zip(cell, corner, strict=True))
        return uint32.SLOPES[uint32.jenkins(*keys) & 15]

    return float(uint32.gradient_noise([t - math.floor(t) for t in place], slope_at))


MEANING: dict[Op, Callable[..., float]] = {
    Op.ADD: lambda a, b: a + b,
    Op.SUBTRACT: lambda a, b: a - b,
    Op.MULTIPLY: lambda a, b: a * b,
    Op.DIVIDE: lambda a, b: a / b if b else 0.0,
    Op.NEGATE: lambda a: -a,
    Op.ABS: abs,
    Op.SQRT: lambda a: math.sqrt(max(a, 0.0)),
    Op.MIN: min,
    Op.MAX: max,
    Op.FLOOR: lambda a: float(math.floor(a)),
    Op.MOD: lambda a, b: a - b * math.floor(a / b) if b else 0.0,
    Op.SIN: math.sin,
    Op.COS: math.cos,
    Op.ATAN2: lambda y, x: math.atan2(y + 0.0, x + 0.0),
    Op.EXP: lambda a: math.exp(min(a, LARGEST_EXPONENT)),
    Op.LOG: lambda a: math.log(a) if a > 0 else 0.0,
    Op.POWER: _power,
    Op.LESS: lambda a, b: float(a < b),
    Op.SELECT: lambda condition, a, b: a if condition > 0 else b,
    Op.HASH: _hash,
    Op.XOR: lambda a, b: float((math.floor(a) ^ math.floor(b)) & uint32.MASK),
    Op.FLOAT_BITS: _float_bits,
    Op.JENKINS: lambda *keys: float(uint32.jenkins(*map(math.floor, keys))),
    Op.PERLIN: _perlin,
}
