"""The native loops for the unsigned 32-bit operations."""

from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.jit import inline, kernel
from .operations import Op
from .uint32 import FARTHEST_CELL, JENKINS_TURNS, jenkins_seed

_SEED = jenkins_seed(3)


@inline
def _word(number: float) -> Any:
    return np.uint32(np.int64(np.floor(number)))


@inline
def _jenkins(waiting: Any, last: Any, stirred: Any) -> Any:
    """numba widens every result; narrowing each again lets a vector hold twice as many."""
    for turn in JENKINS_TURNS:
        turned = np.uint32(np.uint32(last << turn) | np.uint32(last >> (32 - turn)))
        waiting, last, stirred = last, np.uint32(np.uint32(stirred ^ last) - turned), waiting
    return last


@inline
def _corner(i: Any, j: Any, k: Any, x: float, y: float, z: float) -> float:
    bits = np.uint32(_jenkins(np.uint32(i), np.uint32(j), np.uint32(k)) & 15)
    first = x if bits < 8 else y
    second = y if bits < 4 else (x if np.uint32(bits & 13) == 12 else z)
    return (-first if np.uint32(bits & 1) else first) + (-second if np.uint32(bits & 2) else second)


@inline
def _split(place: float) -> tuple[Any, float, float]:
    cell = np.floor(place)
    t = place - cell
    word = np.int32(min(max(cell, -FARTHEST_CELL), FARTHEST_CELL)) + _SEED
    return word, t, t * t * t * (t * (t * 6 - 15) + 10)


@inline
def _edge(i: Any, j: Any, k: Any, x: float, y: float, z: float, eased: float) -> float:
    near = _corner(i, j, k, x, y, z)
    return near + (_corner(i + 1, j, k, x - 1, y, z) - near) * eased


@kernel("u8, f8[1d], u8, u8, u8, u8, u8")
def run_on_words(op: Any, r: Array, o: Any, a: Any, b: Any, c: Any, size: Any) -> None:
    if op == Op.PERLIN.value:
        # Callers switch an octave off by moving it to the origin, where the noise is 0.
        away = False
        for n in range(size):
            away |= (r[a + n] != 0) | (r[b + n] != 0) | (r[c + n] != 0)
            r[o + n] = 0.0
        if away:
            for n in range(size):
                i, x, across = _split(r[a + n])
                j, y, up = _split(r[b + n])
                k, z, deep = _split(r[c + n])
                front, back = _edge(i, j, k, x, y, z, across), _edge(i, j, k + 1, x, y, z - 1, across)
                front += (_edge(i, j + 1, k, x, y - 1, z, across) - front) * up
                back += (_edge(i, j + 1, k + 1, x, y - 1, z - 1, across) - back) * up
                r[o + n] = front + (back - front) * deep
    elif op == Op.JENKINS.value:
        for n in range(size):
            r[o + n] = _jenkins(_word(r[a + n]), _word(r[b + n]), _word(r[c + n]))
    elif op == Op.XOR.value:
        for n in range(size):
            r[o + n] = np.uint32(_word(r[a + n]) ^ _word(r[b + n]))
    elif op == Op.FLOAT_BITS.value:
        for n in range(size):
            r[o + n] = np.float32(r[a + n] + 0.0).view(np.uint32)
