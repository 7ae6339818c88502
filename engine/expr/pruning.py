"""Interval evaluation and tape shortening over a box (Keeter, 2020): the shorter program that equals it there.

A program's lines are those of `kernel.run`, but each result has a slot of its own. `lanes` holds every slot's value at
the box's centre, its least and its greatest. A slot whose bounds meet is a constant, and has no line.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..base.arrays import Array
from ..base.jit import inline, kernel
from .core import Expr, dependents, in_order
from .full_kernel import run
from .interval import HUGE
from .kernel import BLOCK, OP_BITS, STORE
from .native import Tape
from .operations import HASH_RANGE, TABLE_OPS, Op

# A line that only narrows the bounds of a plane's distance: (STEADY, distance, x, y, guard).
STEADY = 200
# The same in space: (STEADY_IN_SPACE, distance, x, y, z).
STEADY_IN_SPACE = 201
# Distances that are read from a table, or found in a few steps, are a little steeper than true ones.
_STEEPEST = 1.5


class SpaceProgram:
    """`steady` gives each distance in a plane its x and y, and a guard: it is a true distance where that is constant.
    `steady_in_space` gives each distance in space its x, y and z.

    Intervals alone say next to nothing about such a distance when it comes from a table or an iteration.
    """

    def __init__(
        self,
        outputs: Sequence[Expr],
        uniforms: Sequence[Expr],
        point: Sequence[Expr],
        steady: Mapping[Expr, Sequence[Expr]],
        steady_in_space: Mapping[Expr, Sequence[Expr]] | None = None,
    ) -> None:
        hints = {expr: (STEADY, parts) for expr, parts in steady.items()}
        hints |= {expr: (STEADY_IN_SPACE, parts) for expr, parts in (steady_in_space or {}).items()}
        ordered = in_order([*(part for _, parts in hints.values() for part in parts), *outputs])
        varying = dependents(ordered, point)
        slot = {expr: place for place, expr in enumerate(ordered)}
        tables = {expr.value: 0 for expr in ordered if expr.op in TABLE_OPS and expr in varying}
        self._size = len(ordered)
        for table in tables:
            tables[table], self._size = self._size, self._size + len(table) // 8
        lines: list[tuple[int, ...]] = []
        for expr in filter(varying.__contains__, ordered):
            operands = [slot[arg] for arg in expr.args]
            if expr.op is Op.SYMBOL:
                operands = [point.index(expr)]
            elif expr.op is Op.LOOKUP:
                operands += [tables[expr.value], len(expr.value) // 8 - 1]
            op = expr.op + (tables[expr.value] << OP_BITS) if expr.op is Op.NEAREST else expr.op
            lines.append((op, slot[expr], *operands, operands[0], operands[0])[:5])
            if expr in hints and all(slot[part] < slot[expr] for part in hints[expr][1]):
                lines.append((hints[expr][0], slot[expr], *(slot[part] for part in hints[expr][1])))
        lines += [(STORE, place, *[slot[output]] * 3) for place, output in enumerate(outputs)]
        self.code = np.array(lines, np.uint64)
        fixed = [expr for expr in ordered if expr not in varying]
        self._fixed, self._fixed_slots = Tape(fixed, uniforms), [slot[expr] for expr in fixed]
        self._searches = [tables[expr.value] for expr in ordered if expr.op is Op.NEAREST and expr in varying]
        self._tables = np.frombuffer(b"".join(tables))

    def lanes(self, uniforms: Array, coherence: float = 0.0) -> Array:
        """Successive points within `coherence` of each other take the same nearest triangle."""
        lanes = np.zeros((3, self._size))
        lanes[:, self._fixed_slots] = self._fixed(uniforms)[:, 0]
        lanes[0, self._size - len(self._tables) :] = self._tables
        lanes[0, self._searches] = coherence
        return lanes


@kernel("u8[2d]")
def slot_count(code: Array) -> int:
    """Without the tables, which follow the slots and may be far longer."""
    count = 0
    for line in range(len(code)):
        for field in range(1, 3 if code[line, 0] == Op.LOOKUP.value else 5):
            count = max(count, int(np.int64(code[line, field])) + 1)
    return count


@inline
def _hull(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    return max(min(min(a, b), min(c, d)), -HUGE), min(max(max(a, b), max(c, d)), HUGE)


@inline
def _sine(low: float, high: float) -> tuple[float, float]:
    has_crest = np.ceil(low / math.tau - 0.25) <= np.floor(high / math.tau - 0.25)
    has_trough = np.ceil(low / math.tau + 0.25) <= np.floor(high / math.tau + 0.25)
    first, last = math.sin(low), math.sin(high)
    return -1.0 if has_trough else min(first, last), 1.0 if has_crest else max(first, last)


@kernel("u8[2d], f8[2d], f8[2d], f8[2d]")
def enclose(code: Array, lanes: Array, box: Array, scratch: Array) -> tuple[float, float, float]:
    """The first output's least, central and greatest values. `box` is two corners; `scratch` is a column of 8."""
    mid, low, high = lanes[0], lanes[1], lanes[2]
    for axis in range(3):
        scratch[axis, 0] = (box[0, axis] + box[1, axis]) / 2
    run(code, mid, mid, scratch, np.empty(0, np.int64), scratch, scratch[3:])
    result = 0.0, 0.0, 0.0
    for line in range(len(code)):
        op, o, a, b, c = code[line, 0], code[line, 1], code[line, 2], code[line, 3], code[line, 4]
        if op == Op.SYMBOL.value:
            low[o], high[o] = box[0, a], box[1, a]
            continue
        if op == Op.LOOKUP.value:
            b = c = a
        a0, a1, b0, b1 = low[a], high[a], low[b], high[b]
        least, most = -HUGE, HUGE
        if op == STORE:
            result = (a0, mid[a], a1) if o == 0 else result
            continue
        if op == STEADY:
            reach = _STEEPEST * math.hypot(max(a1 - mid[a], mid[a] - a0), max(b1 - mid[b], mid[b] - b0))
            reach = reach if low[c] == high[c] else HUGE
            least, most = max(low[o], mid[o] - reach), min(high[o], mid[o] + reach)
        elif op == STEADY_IN_SPACE:
            across = math.hypot(max(a1 - mid[a], mid[a] - a0), max(b1 - mid[b], mid[b] - b0))
            reach = _STEEPEST * math.hypot(across, max(high[c] - mid[c], mid[c] - low[c]))
            least, most = max(low[o], mid[o] - reach), min(high[o], mid[o] + reach)
        elif a0 == a1 and b0 == b1 and low[c] == high[c]:
            least = most = mid[o]
        elif op == Op.ADD.value:
            least, most = a0 + b0, a1 + b1
        elif op == Op.SUBTRACT.value:
            least, most = a0 - b1, a1 - b0
        elif op == Op.MULTIPLY.value:
            least, most = _hull(a0 * b0, a0 * b1, a1 * b0, a1 * b1)
            least = max(a0, -a1, 0.0) ** 2 if a == b else least
        elif op == Op.MIN.value:
            least, most = min(a0, b0), min(a1, b1)
        elif op == Op.MAX.value:
            least, most = max(a0, b0), max(a1, b1)
        elif op == Op.ABS.value:
            least, most = max(a0, -a1, 0.0), max(-a0, a1)
        elif op == Op.NEGATE.value:
            least, most = -a1, -a0
        elif op == Op.SQRT.value:
            least, most = math.sqrt(max(a0, 0.0)), math.sqrt(max(a1, 0.0))
        elif op == Op.LESS.value:
            least, most = 1.0 if a1 < b0 else 0.0, 1.0 if a0 < b1 else 0.0
        elif op == Op.SELECT.value:
            least = b0 if a0 > 0 else low[c] if a1 <= 0 else min(b0, low[c])
            most = b1 if a0 > 0 else high[c] if a1 <= 0 else max(b1, high[c])
        elif op == Op.DIVIDE.value:
            if b0 * b1 > 0:
                least, most = _hull(a0 / b0, a0 / b1, a1 / b0, a1 / b1)
            elif (a0 == 0 and a1 == 0) or (b0 == 0 and b1 == 0):
                least = most = 0.0
        elif op == Op.FLOOR.value:
            least, most = np.floor(a0), np.floor(a1)
        elif op == Op.MOD.value:
            least, most = min(b0, 0.0), max(b1, 0.0)
            if b0 == b1 and b0 > 0 and np.floor(a0 / b0) == np.floor(a1 / b0):
                least, most = a0 - b0 * np.floor(a0 / b0), a1 - b0 * np.floor(a0 / b0)
        elif op == Op.SIN.value or op == Op.COS.value:
            lead = math.pi / 2 if op == Op.COS.value else 0.0
            least, most = _sine(a0 + lead, a1 + lead)
        elif op == Op.ATAN2.value:
            least, most = -math.pi, math.pi
            if b0 > 0 or a0 > 0 or a1 < 0:
                least, most = _hull(math.atan2(a0, b0), math.atan2(a0, b1), math.atan2(a1, b0), math.atan2(a1, b1))
        elif op == Op.HASH.value:
            least, most = 0.0, float(HASH_RANGE)
        elif op == Op.LOOKUP.value and np.floor(a0) == np.floor(a1):
            least = most = mid[o]
        low[o], high[o] = least, most
    return result


@kernel("u8[2d], f8[2d], u8[2d], u8[1d], b1[1d]")
def prune(code: Array, lanes: Array, into: Array, alias: Array, live: Array) -> int:
    """After `enclose`: writes the lines that still matter in that box, and returns how many.

    `alias` is the identity, and `live` is false for every line, before and after.
    """
    low, high = lanes[1], lanes[2]
    count = 0
    for line in range(len(code)):
        op, o, a, b, c = code[line, 0], code[line, 1], code[line, 2], code[line, 3], code[line, 4]
        if op != Op.SYMBOL.value:
            a = alias[a]
            if op != Op.LOOKUP.value:
                b, c = alias[b], alias[c]
        same = o
        if op in (STEADY, STEADY_IN_SPACE):
            o = same = alias[o]
        elif op == Op.MIN.value:
            same = a if high[a] <= low[b] else b if high[b] <= low[a] else o
        elif op == Op.MAX.value:
            same = a if low[a] >= high[b] else b if low[b] >= high[a] else o
        elif op == Op.SELECT.value:
            same = b if low[a] > 0 else c if high[a] <= 0 else o
        elif op == Op.ABS.value:
            same = a if low[a] >= 0 else o
        elif op == Op.ADD.value or op == Op.SUBTRACT.value or op == Op.MULTIPLY.value:
            neutral = 1.0 if op == Op.MULTIPLY.value else 0.0
            if low[b] == neutral and high[b] == neutral:
                same = a
            elif low[a] == neutral and high[a] == neutral and op != Op.SUBTRACT.value:
                same = b
        if same != o:
            alias[o] = same
        elif op == STORE or low[o] != high[o]:
            into[count, 0], into[count, 1], into[count, 2], into[count, 3], into[count, 4] = op, o, a, b, c
            count += 1
    for line in range(len(code)):
        if code[line, 0] != STORE:
            alias[code[line, 1]] = code[line, 1]

    for line in range(count - 1, -1, -1):
        op = into[line, 0]
        if op != STORE and not live[into[line, 1]]:
            into[line, 0] = Op.CONSTANT.value
        elif op != Op.SYMBOL.value:
            for operand in range(2, 3 if op == Op.LOOKUP.value else 5):
                live[into[line, operand]] = low[into[line, operand]] != high[into[line, operand]]
    for line in range(len(code)):
        live[code[line, 1]] = False
    kept = 0
    for line in range(count):
        if into[line, 0] != Op.CONSTANT.value:
            for field in range(5):
                into[kept, field] = into[line, field]
            kept += 1
    return kept


@kernel("u8[2d], f8[2d], i8, i8, u8[2d]")
def assemble(code: Array, lanes: Array, first_output: int, outputs: int, into: Array) -> int:
    """After `prune`: register code for some outputs, at the end of `into`. Returns where it starts.

    Its numbers are `lanes[0]`. It has up to four times the lines, and up to three more registers than lines.
    """
    low, high = lanes[1], lanes[2]
    slots = 1
    for line in range(len(code)):
        slots = max(slots, int(np.int64(code[line, 1])) + 1)
    register, spare = np.full(slots, -1, np.int64), np.empty(len(code) + 4, np.int64)
    start, spares, used = len(into), 0, 0
    for line in range(len(code) - 1, -1, -1):
        op, out = code[line, 0], np.int64(code[line, 1])
        is_wanted = first_output <= out < first_output + outputs if op == STORE else register[out] >= 0
        if op in (STEADY, STEADY_IN_SPACE) or not is_wanted:
            continue
        start -= 1
        own = start
        for field in range(5):
            into[own, field] = code[line, field]
        into[own, 1] = out - first_output if op == STORE else register[out]
        for field in range(2, 2 if op == Op.SYMBOL.value else 3 if op == Op.LOOKUP.value else 5):
            slot = code[line, field]
            if field > 2 and slot == code[line, 2]:
                into[own, field] = into[own, 2]
            elif low[slot] != high[slot] and register[slot] >= 0:
                into[own, field] = register[slot]
            else:
                if spares == 0:
                    spare[0], spares, used = used * BLOCK, 1, used + 1
                spares -= 1
                into[own, field] = spare[spares]
                if low[slot] != high[slot]:
                    register[slot] = spare[spares]
                else:
                    start -= 1
                    into[start, 0], into[start, 1], into[start, 2] = Op.CONSTANT.value, spare[spares], slot
        # Released only now: a loop that writes what it reads is not vectorised.
        for loaded in range(start, own + (op != STORE)):
            spare[spares] = into[loaded, 1]
            spares += 1
    return start
