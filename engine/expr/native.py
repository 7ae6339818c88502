"""The native back end: expressions compiled to a register tape."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..base.arrays import Array
from .core import Expr, dependents, in_order
from .kernel import BLOCK, GATHER, LEFT_OUT, OP_BITS, STORE, run_arithmetic
from .operations import Op

_NO_NUMBERS = np.zeros((0, 0))
_NO_ROWS = np.zeros(0, np.int64)


class Tape:
    """Evaluates outputs at many points.

    `varyings` differ from point to point. `uniforms` come as a table with one column for each setting,
    and each point names its column. What depends on uniforms alone is computed once for each column.
    """

    def __init__(self, outputs: Sequence[Expr], uniforms: Sequence[Expr], varyings: Sequence[Expr] = ()) -> None:
        self._per_point: _Program | None = None
        if varyings:
            ordered = in_order(outputs)
            varying = dependents(ordered, varyings)
            used = [arg for expr in ordered if expr in varying for arg in expr.args] + list(outputs)
            hoisted = list(dict.fromkeys(e for e in used if e not in varying and e.op is not Op.CONSTANT))
            self._per_point = _Program(outputs, varyings, hoisted)
            outputs = hoisted
        self._per_setting = _Program(outputs, uniforms, ())

    def cost(self, settings: int, points: int = 0) -> int:
        """The number of operations in one call."""
        return settings * len(self._per_setting.code) + (points * len(self._per_point.code) if self._per_point else 0)

    def on_buffers(self, uniforms: Array, outputs: Array) -> Callable[[], object]:
        """For a tape without varyings: a call with no overhead, which reads and writes these very arrays."""
        return self._per_setting.bound(self.arguments_on(uniforms, outputs))

    def arguments_on(self, uniforms: Array, outputs: Array) -> tuple[Array, ...]:
        """What a kernel passes to `run` for such a call."""
        program = self._per_setting
        if (
            self._per_point
            or len(uniforms) != program.input_count
            or outputs.shape != (program.output_count, uniforms.shape[1])
        ):
            raise ValueError("the buffers do not suit the tape")
        return program.arguments(uniforms, _NO_NUMBERS, _NO_ROWS, outputs)

    def __call__(self, uniforms: Array, varyings: Array | None = None, columns: Array | None = None) -> Array:
        """One row for each output. A flat `uniforms` is a single setting."""
        table = _as_table(uniforms if uniforms.ndim == 2 else uniforms[:, None])
        hoisted = self._per_setting(table, _NO_NUMBERS, _NO_ROWS)
        if self._per_point is None:
            return hoisted
        if varyings is None:
            raise ValueError("this tape needs varyings")
        if columns is None:
            columns = np.zeros(varyings.shape[1], np.int64)
        if len(columns) != varyings.shape[1] or (
            len(columns) and not 0 <= columns.min() <= columns.max() < table.shape[1]
        ):
            raise ValueError("each point must name a column of the uniforms")
        return self._per_point(_as_table(varyings), hoisted, np.ascontiguousarray(columns, np.int64))


def _as_table(values: Array) -> Array:
    table = np.ascontiguousarray(values, np.float64)
    return table if table.flags.writeable else table.copy()


class _Program:
    def __init__(self, outputs: Sequence[Expr], inputs: Sequence[Expr], gathered: Sequence[Expr]) -> None:
        self.input_count, self.output_count = len(inputs), len(outputs)
        loads = {expr: (int(Op.SYMBOL), slot) for slot, expr in enumerate(inputs)}
        loads |= {expr: (GATHER, slot) for slot, expr in enumerate(gathered)}
        ordered = in_order(outputs, loads)
        last_use = {arg: expr for expr in ordered if expr not in loads for arg in expr.args}
        self._is_arithmetic = LEFT_OUT.isdisjoint(expr.op for expr in ordered if expr not in loads)
        stores: dict[Expr, list[int]] = {}
        for slot, output in enumerate(outputs):
            stores.setdefault(output, []).append(slot)

        code: list[tuple[int, ...]] = []
        self._numbers: list[Array] = [np.zeros(0)]
        self._offsets: dict[bytes, int] = {}
        self._number_count = 0
        register: dict[Expr, int] = {}
        spare: list[int] = []
        self.register_space = 0
        for expr in ordered:
            if not spare:
                spare.append(self.register_space)
                self.register_space += BLOCK
            # Claimed before the operands are released: a loop that writes what it reads is not vectorised.
            out = register[expr] = spare.pop()
            if expr in loads:
                code.append((loads[expr][0], out, loads[expr][1], 0, 0))
            else:
                op = expr.op + (self._keep(expr.value) << OP_BITS) if expr.op is Op.NEAREST else expr.op
                code.append((op, out, *self._operands(expr, register), 0, 0)[:5])
                spare.extend(register[arg] for arg in dict.fromkeys(expr.args) if last_use[arg] is expr)
            code.extend((STORE, slot, out, 0, 0) for slot in stores.get(expr, ()))
            if expr not in last_use:
                spare.append(out)
        self.code = np.array(code, np.uint64).reshape(-1, 5)
        self.numbers = np.concatenate(self._numbers)

    def _operands(self, expr: Expr, register: dict[Expr, int]) -> list[int]:
        if expr.op is Op.SYMBOL:
            raise ValueError(f"no value is given for the symbol {expr}")
        if expr.op is Op.CONSTANT:
            return [self._keep(np.float64(expr.value).tobytes())]
        if expr.op is Op.LOOKUP:
            return [register[expr.args[0]], self._keep(expr.value), len(expr.value) // 8 - 1]
        return [register[arg] for arg in expr.args]

    def _keep(self, packed: bytes) -> int:
        if packed not in self._offsets:
            self._offsets[packed] = self._number_count
            self._numbers.append(np.frombuffer(packed))
            self._number_count += len(packed) // 8
        return self._offsets[packed]

    def __call__(self, inputs: Array, gathered: Array, rows: Array) -> Array:
        if len(inputs) != self.input_count:
            raise ValueError(f"expected {self.input_count} rows of values, not {len(inputs)}")
        outputs = np.empty((self.output_count, inputs.shape[1]))
        self.bound(self.arguments(inputs, gathered, rows, outputs))()
        return outputs

    def arguments(self, inputs: Array, gathered: Array, rows: Array, outputs: Array) -> tuple[Array, ...]:
        return self.code, self.numbers, np.empty(self.register_space), gathered, rows, inputs, outputs

    def bound(self, arguments: tuple[Any, ...]) -> Callable[[], object]:
        if self._is_arithmetic:
            whole: tuple[Any, ...] = *arguments, 0, arguments[-1].shape[1], 0
            return partial(run_arithmetic, *whole)
        from .full_kernel import run

        return partial(run, *arguments)
