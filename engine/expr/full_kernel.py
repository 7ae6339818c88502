"""Runs a register program with every operation: arithmetic, noise, and the nearest triangle."""

import numpy as np

from ..base.arrays import Array
from ..base.jit import kernel
from ..geometry.triangles import find_nearest
from .kernel import ARGUMENTS, BLOCK, OP_BITS, run_arithmetic
from .operations import Op
from .uint32_kernel import run_on_words


@kernel(ARGUMENTS)
def run(code: Array, numbers: Array, r: Array, uniforms: Array, rows: Array, varyings: Array, outputs: Array) -> None:
    for first in range(0, outputs.shape[1], BLOCK):
        line, stop = -1, min(first + BLOCK, outputs.shape[1])
        while True:
            line = run_arithmetic(code, numbers, r, uniforms, rows, varyings, outputs, first, stop, line + 1)
            if line == len(code):
                break
            op, o, a, b, c = code[line, 0], code[line, 1], code[line, 2], code[line, 3], code[line, 4]
            size = np.uint64(stop - first)
            if op & np.uint64((1 << OP_BITS) - 1) == Op.NEAREST.value:
                table = numbers[op >> np.uint64(OP_BITS) :]
                find_nearest(table, r[a : a + size], r[b : b + size], r[c : c + size], r[o : o + size])
            else:
                run_on_words(op, r, o, a, b, c, size)
