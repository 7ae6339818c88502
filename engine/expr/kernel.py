"""The kernel behind the native back end: runs a register program over blocks of points."""

import math

import numpy as np

from ..base.arrays import Array
from ..base.jit import inline, kernel
from .operations import HASH_FACTORS, LARGEST_EXPONENT, WORD_OPS, Op

BLOCK = 128
# Instructions that move data, numbered after the operations.
GATHER, STORE = 100, 101
# NEAREST has three operands, so the start of its table stands above these bits of the operation.
OP_BITS = 8
# Patterns use none of these, and they would double the time to compile. `full_kernel` adds them.
LEFT_OUT = WORD_OPS | {Op.NEAREST}
ARGUMENTS = "u8[2d], f8[1d], f8[1d], f8[2d], i8[1d], f8[2d], f8[2d]"

_SINE_SERIES = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1))
# In pairs, because LLVM unrolls only short loops.
_ARCTANGENT_SERIES = tuple((-1 / (2 * n + 3), 1 / (2 * n + 1)) for n in range(16, -1, -2))
_PI_REMAINDER = 1.2246467991473532e-16


@inline
def _sine(angle: float, quarter_turns: float) -> float:
    """Unlike the C library's, these series have no branches, so their loops vectorise."""
    half_turns = np.floor(angle / math.pi + quarter_turns / 2 + 0.5)
    shift = half_turns - quarter_turns / 2
    x = min(max(angle - shift * math.pi - shift * _PI_REMAINDER, -2.0), 2.0)
    total = 0.0
    for coefficient in _SINE_SERIES:
        total = total * (x * x) + coefficient
    return total * x * (1 - 4 * (half_turns / 2 - np.floor(half_turns / 2)))


@inline
def _arctangent(y: float, x: float) -> float:
    small, large = min(abs(x), abs(y)), max(abs(x), abs(y))
    steep = small > 0.41421356237309503 * large
    z = (small - large if steep else small) / max(small + large if steep else large, 1e-300)
    total = 0.0
    for odd, even in _ARCTANGENT_SERIES:
        total = (total * (z * z) + odd) * (z * z) + even
    angle = total * z + (math.pi / 4 if steep else 0.0)
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    angle = math.pi - angle if x < 0 else angle
    return -angle if y < 0 else angle


@inline
def _hash(first: float, second: float) -> float:
    mask = 0xFFFFFFFF
    bits = (np.int64(np.floor(first)) * HASH_FACTORS[0] + 1) & mask
    bits = ((bits ^ (bits >> 15)) + np.int64(np.floor(second))) & mask
    bits = (bits * HASH_FACTORS[1]) & mask
    bits = ((bits ^ (bits >> 15)) * HASH_FACTORS[2]) & mask
    return float((((bits ^ (bits >> 15)) * HASH_FACTORS[0]) & mask) >> 8)


@kernel(f"{ARGUMENTS}, i8, i8, i8")
def run_arithmetic(
    code: Array, numbers: Array, r: Array, uniforms: Array, rows: Array, varyings: Array, outputs: Array,
    first_point: int, stop: int, first_line: int,
) -> int:  # fmt: skip
    """Each instruction is (operation, out, a, b, c); `r` holds the registers, BLOCK numbers each.

    It returns the line at which it ended, which is early at one of `LEFT_OUT`. Unsigned offsets spare numba its
    checks for negative indices, which would stop vectorisation.
    """
    for first in range(first_point, stop, BLOCK):
        start, size = np.uint64(first), np.uint64(min(BLOCK, stop - first))
        for line in range(first_line, len(code)):
            op, o, a, b, c = code[line, 0], code[line, 1], code[line, 2], code[line, 3], code[line, 4]
            if op == Op.MULTIPLY.value:
                for k in range(size):
                    r[o + k] = r[a + k] * r[b + k]
            elif op == Op.ADD.value:
                for k in range(size):
                    r[o + k] = r[a + k] + r[b + k]
            elif op == Op.SUBTRACT.value:
                for k in range(size):
                    r[o + k] = r[a + k] - r[b + k]
            elif op == GATHER:
                for k in range(size):
                    r[o + k] = uniforms[a, np.uint64(rows[start + k])]
            elif op == Op.CONSTANT.value:
                number = numbers[a]
                for k in range(size):
                    r[o + k] = number
            elif op == Op.SYMBOL.value:
                for k in range(size):
                    r[o + k] = varyings[a, start + k]
            elif op == STORE:
                for k in range(size):
                    outputs[o, start + k] = r[a + k]
            elif op == Op.DIVIDE.value:
                for k in range(size):
                    quotient = r[a + k] / r[b + k]
                    r[o + k] = quotient if r[b + k] != 0 else 0.0
            elif op == Op.NEGATE.value:
                for k in range(size):
                    r[o + k] = -r[a + k]
            elif op == Op.ABS.value:
                for k in range(size):
                    r[o + k] = abs(r[a + k])
            elif op == Op.SQRT.value:
                for k in range(size):
                    r[o + k] = math.sqrt(max(r[a + k], 0.0))
            elif op == Op.MIN.value:
                for k in range(size):
                    r[o + k] = min(r[a + k], r[b + k])
            elif op == Op.MAX.value:
                for k in range(size):
                    r[o + k] = max(r[a + k], r[b + k])
            elif op == Op.LESS.value:
                for k in range(size):
                    r[o + k] = 1.0 if r[a + k] < r[b + k] else 0.0
            elif op == Op.SELECT.value:
                for k in range(size):
                    yes, no = r[b + k], r[c + k]
                    r[o + k] = yes if r[a + k] > 0 else no
            elif op == Op.FLOOR.value:
                for k in range(size):
                    r[o + k] = np.floor(r[a + k])
            elif op == Op.MOD.value:
                for k in range(size):
                    remainder = r[a + k] - r[b + k] * np.floor(r[a + k] / r[b + k])
                    r[o + k] = remainder if r[b + k] != 0 else 0.0
            elif op == Op.SIN.value or op == Op.COS.value:
                quarter_turns = 1.0 if op == Op.COS.value else 0.0
                for k in range(size):
                    r[o + k] = _sine(r[a + k], quarter_turns)
            elif op == Op.ATAN2.value:
                for k in range(size):
                    r[o + k] = _arctangent(r[a + k], r[b + k])
            elif op == Op.EXP.value:
                for k in range(size):
                    r[o + k] = math.exp(min(r[a + k], LARGEST_EXPONENT))
            elif op == Op.LOG.value:
                for k in range(size):
                    r[o + k] = math.log(r[a + k]) if r[a + k] > 0 else 0.0
            elif op == Op.POWER.value:
                for k in range(size):
                    base, exponent = r[a + k], r[b + k]
                    undefined = (base < 0 and exponent != np.floor(exponent)) or (base == 0 and exponent < 0)
                    r[o + k] = 0.0 if undefined else base**exponent
            elif op == Op.HASH.value:
                for k in range(size):
                    r[o + k] = _hash(r[a + k], r[b + k])
            elif op == Op.LOOKUP.value:
                last = float(c)
                for k in range(size):
                    position = r[a + k] if r[a + k] > 0 else 0.0  # NaN lands on the first entry.
                    r[o + k] = numbers[b + np.uint64(min(position, last))]
            else:
                return line
    return len(code)
