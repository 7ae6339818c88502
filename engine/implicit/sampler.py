"""Evaluates a solid at scattered points. Each part of space keeps its own pruned program (Keeter, 2020)."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.jit import THREADS, kernel
from ..expr.full_kernel import run
from ..expr.kernel import BLOCK
from ..expr.operations import Op
from ..expr.pruning import assemble, enclose, prune, slot_count
from .instance import Instance

_LEVELS = 5
_SIDE = 1 << _LEVELS
# A program this short gains nothing from a smaller box. The last level has many boxes, so it is for long ones.
_SHORT, _LONG = 48, 400
# The step of a finite difference, as a share of the solid's size.
_NUDGE = 1e-7
_BATCH = 4 * BLOCK
_WORTH_A_THREAD = 12_000


class Samples(NamedTuple):
    """`gaps` are distances to first order: the field over its slope."""

    gaps: Array
    normals: Array
    slopes: Array


@kernel("u8[2d], f8[2d], f8[1d], f8, i4[3d], u8[2d], i8[2d], f8[1d]")
def _divide(
    code: Array, lanes: Array, origin: Array, step: float, directory: Array, lines: Array, spans: Array, numbers: Array
) -> tuple[int, int]:
    """Program 0 serves all space. Gives the counts of programs and of numbers, or zeros if `lines` is too short."""
    programs, lengths = np.empty((_LEVELS + 3, len(code), 5), np.uint64), np.zeros(_LEVELS + 3, np.int64)
    alias, live = np.arange(slot_count(code)).astype(np.uint64), np.zeros(slot_count(code), np.bool_)
    assembled, box, scratch = np.empty((4 * len(code), 5), np.uint64), np.empty((2, 3)), np.empty((8, 1))
    pending, count, used, constants = [(0, 0, 0, 0), (-1, 0, 0, 0)], 0, 0, 0
    while pending:
        level, x, y, z = pending.pop()
        side = _SIDE >> max(level, 0)
        margin = 1e-3 if level >= 0 else 1e3 * _SIDE
        for axis, start in enumerate((x, y, z)):
            box[0, axis] = origin[axis] + step * (start - margin)
            box[1, axis] = origin[axis] + step * (start + side + margin)
        program = programs[level + 1, : lengths[level + 1]] if level > 0 else code
        least, _, most = enclose(program, lanes, box, scratch)
        lengths[level + 2] = prune(program, lanes, programs[level + 2], alias, live)
        if (
            0 <= level < _LEVELS
            and least < 0 <= most
            and lengths[level + 2] > (_LONG if level == _LEVELS - 1 else _SHORT)
        ):
            half = side // 2
            for c in range(8):
                pending.append((level + 1, x + half * (c & 1), y + half * (c >> 1 & 1), z + half * (c >> 2)))
            continue
        for part in range(2):
            first = assemble(programs[level + 2, : lengths[level + 2]], lanes, part, 1 + 2 * part, assembled)
            if used + len(assembled) - first > len(lines):
                return 0, 0
            spans[count, 2 * part] = used
            for line in range(first, len(assembled)):
                for field in range(5):
                    lines[used, field] = assembled[line, field]
                if assembled[line, 0] == Op.CONSTANT.value:  # The next box will write over its slot.
                    numbers[constants], lines[used, 2] = lanes[0, assembled[line, 2]], lanes.shape[1] + constants
                    constants += 1
                used += 1
            spans[count, 2 * part + 1] = used
        directory[x : x + side, y : y + side, z : z + side] = count
        count += 1
    return count, constants


@kernel("u8[2d], i8[2d], f8[1d], f8[1d], i4[3d], f8[1d], f8, f8[2d], f8, f8[2d]")
def _evaluate(
    lines: Array,
    spans: Array,
    numbers: Array,
    registers: Array,
    directory: Array,
    origin: Array,
    step: float,
    points: Array,
    nudge: float,
    found: Array,
) -> None:
    """By the width of `found`: 1 is the distance, 3 the colour, and 5 the gap, the normal and the slope."""
    count, width = found.shape
    owners, ends, order = np.zeros(count, np.int32), np.zeros(len(spans) + 1, np.int64), np.empty(count, np.int32)
    for k in range(count):
        x, y, z = (
            (points[k, 0] - origin[0]) / step,
            (points[k, 1] - origin[1]) / step,
            (points[k, 2] - origin[2]) / step,
        )
        if 0 <= x < _SIDE and 0 <= y < _SIDE and 0 <= z < _SIDE:
            owners[k] = directory[int(x), int(y), int(z)]
        ends[owners[k] + 1] += 1
    for owner in range(len(spans)):
        ends[owner + 1] += ends[owner]
    for k in range(count):
        order[ends[owners[k]]] = k
        ends[owners[k]] += 1
    given, values, rows = np.empty((3, 4 * _BATCH)), np.empty(4 * _BATCH), np.empty(0, np.int64)
    part, outputs, copies = 2 * (width == 3), 3 if width == 3 else 1, 4 if width == 5 else 1
    for owner in range(len(spans)):
        code = lines[spans[owner, part] : spans[owner, part + 1]]
        for first in range(ends[owner - 1] if owner else 0, ends[owner], _BATCH):
            size = min(_BATCH, ends[owner] - first)
            for k in range(size):
                at = order[first + k]
                for copy in range(copies):
                    for axis in range(3):
                        given[axis, copies * k + copy] = points[at, axis] + nudge * (copy == axis + 1)
            run(code, numbers, registers, given, rows, given, values[: outputs * copies * size].reshape(outputs, -1))
            for k in range(size):
                at = order[first + k]
                if width < 5:
                    for output in range(outputs):
                        found[at, output] = values[output * size + k]
                    continue
                here = values[4 * k]
                x, y, z = values[4 * k + 1] - here, values[4 * k + 2] - here, values[4 * k + 3] - here
                rise = max(np.sqrt(x * x + y * y + z * z), 1e-6 * nudge)
                found[at, 0], found[at, 4] = here * nudge / rise, rise / nudge
                found[at, 1], found[at, 2], found[at, 3] = x / rise, y / rise, z / rise


class Sampler:
    """Right anywhere near the solid, and quick within its bounds. A `pool` shares the work on many points."""

    def __init__(self, instance: Instance, pool: Executor | None = None) -> None:
        self._pool = pool
        low, high = instance.bounds
        self.size = float((high - low).max())
        self._step = 1.1 * self.size / _SIDE
        self._origin, self._directory = low - 0.047 * self.size, np.zeros((_SIDE,) * 3, np.int32)
        program, room, count = instance.programs.prunable, 1 << 20, 0
        spans = np.empty((_SIDE**3 + 1, 4), np.int64)
        while not count:
            room *= 4
            lanes, self._lines, numbers = (
                program.lanes(instance.values, 2 * _NUDGE * self.size),
                np.empty((room, 5), np.uint64),
                np.empty(room),
            )
            grid = self._origin, self._step, self._directory
            count, constants = _divide(program.code, lanes, *grid, self._lines, spans, numbers)
        self._spans, self._numbers = spans[:count], np.append(lanes[0], numbers[:constants])
        self._register_space = (len(program.code) + 4) * BLOCK

    def _at(self, points: Array, width: int) -> Array:
        points, found = np.ascontiguousarray(points, float), np.empty((len(points), width))

        def evaluate(share: slice) -> None:
            programs = self._lines, self._spans, self._numbers, np.empty(self._register_space), self._directory
            _evaluate(*programs, self._origin, self._step, points[share], _NUDGE * self.size, found[share])

        count = min(found.size // _WORTH_A_THREAD, THREADS) if self._pool else 1
        size = len(points) // max(count, 1) + 1
        others = [self._pool.submit(evaluate, slice(n * size, (n + 1) * size)) for n in range(1, count) if self._pool]
        evaluate(slice(size))
        for other in others:
            other.result()
        return found

    def distances(self, points: Array) -> Array:
        return self._at(points, 1)[:, 0]

    def colours(self, points: Array) -> Array:
        return self._at(points, 3).clip(0, 1)

    def planes(self, points: Array) -> Samples:
        found = self._at(points, 5)
        return Samples(found[:, 0], found[:, 1:4], found[:, 4])
