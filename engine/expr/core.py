"""Hash-consed expressions: equal expressions are one object, so identity is equality."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Mapping, Sequence
from threading import Lock
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

from .operations import MEANING, Op


class Expr:
    """A symbolic number. `value` is a constant's number, a symbol's name, or an operation's table as packed doubles."""

    __slots__ = ("__weakref__", "args", "op", "value")
    __array_ufunc__ = None

    def __init__(self, op: Op, args: tuple[Expr, ...], value: Any) -> None:
        self.op = op
        self.args = args
        self.value = value

    def __add__(self, other: Scalar) -> Expr:
        return apply(Op.ADD, self, other)

    def __radd__(self, other: Scalar) -> Expr:
        return apply(Op.ADD, other, self)

    def __sub__(self, other: Scalar) -> Expr:
        return apply(Op.SUBTRACT, self, other)

    def __rsub__(self, other: Scalar) -> Expr:
        return apply(Op.SUBTRACT, other, self)

    def __mul__(self, other: Scalar) -> Expr:
        return apply(Op.MULTIPLY, self, other)

    def __rmul__(self, other: Scalar) -> Expr:
        return apply(Op.MULTIPLY, other, self)

    def __truediv__(self, other: Scalar) -> Expr:
        return apply(Op.DIVIDE, self, other)

    def __rtruediv__(self, other: Scalar) -> Expr:
        return apply(Op.DIVIDE, other, self)

    def __floordiv__(self, other: Scalar) -> Expr:
        return apply(Op.FLOOR, self / other)

    def __rfloordiv__(self, other: Scalar) -> Expr:
        return apply(Op.FLOOR, other / self)

    def __mod__(self, other: Scalar) -> Expr:
        return apply(Op.MOD, self, other)

    def __rmod__(self, other: Scalar) -> Expr:
        return apply(Op.MOD, other, self)

    def __pow__(self, other: Scalar) -> Expr:
        return apply(Op.POWER, self, other)

    def __rpow__(self, other: Scalar) -> Expr:
        return apply(Op.POWER, other, self)

    def __neg__(self) -> Expr:
        return apply(Op.NEGATE, self)

    def __abs__(self) -> Expr:
        return apply(Op.ABS, self)

    def __lt__(self, other: Scalar) -> Expr:
        return apply(Op.LESS, self, other)

    def __gt__(self, other: Scalar) -> Expr:
        return apply(Op.LESS, other, self)

    def __le__(self, other: Scalar) -> Expr:
        return 1 - (self > other)

    def __ge__(self, other: Scalar) -> Expr:
        return 1 - (self < other)

    def __bool__(self) -> bool:
        raise TypeError("a symbolic number cannot decide an 'if'; use select(), minimum() or maximum()")

    def __repr__(self) -> str:
        return str(self.value) if self.op <= Op.SYMBOL else f"<{self.op.name.lower()}>"


Scalar: TypeAlias = Expr | float

_interned: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()
_interning = Lock()


def _intern(op: Op, args: tuple[Expr, ...], value: Any = None) -> Expr:
    key = (op, value, *map(id, args))
    found = _interned.get(key)
    if found is None:
        with _interning:  # Equal expressions must be one object, whichever thread makes them.
            found = _interned.setdefault(key, Expr(op, args, value))
    return found


def as_expr(value: Scalar) -> Expr:
    if isinstance(value, Expr):
        return value
    if not math.isfinite(value):
        raise OverflowError("a number is too large")
    return _intern(Op.CONSTANT, (), float(value) + 0.0)


ZERO, ONE = as_expr(0), as_expr(1)


def symbol(name: str) -> Expr:
    return _intern(Op.SYMBOL, (), name)


def pack(numbers: Iterable[float]) -> bytes:
    return array("d", numbers).tobytes()


def lookup(table: bytes, position: Scalar) -> Expr:
    """The table's entry at a position, which is rounded down and kept within the table."""
    position = as_expr(position)
    if position.op is Op.CONSTANT:
        entries = memoryview(table).cast("d")
        return as_expr(entries[min(max(math.floor(position.value), 0), len(entries) - 1)])
    return _intern(Op.LOOKUP, (position,), table)


def nearest_label(table: bytes, x: Scalar, y: Scalar, z: Scalar) -> Expr:
    """The label of the corner, edge or face that is nearest to a point, in a table of `geometry.triangles`."""
    return _intern(Op.NEAREST, (as_expr(x), as_expr(y), as_expr(z)), table)


def apply(op: Op, *operands: Scalar) -> Expr:
    args = tuple(map(as_expr, operands))
    if all(arg.op is Op.CONSTANT for arg in args):
        return as_expr(MEANING[op](*(arg.value for arg in args)))
    simpler = _simplify(op, args)
    return _intern(op, args) if simpler is None else simpler


def _simplify(op: Op, args: tuple[Expr, ...]) -> Expr | None:
    a, b = args[0], args[-1]
    if op is Op.ADD:
        return b if a is ZERO else a if b is ZERO else None
    if op is Op.MULTIPLY:
        return ZERO if a is ZERO or b is ZERO else b if a is ONE else a if b is ONE else None
    if op is Op.SUBTRACT:
        return a if b is ZERO else ZERO if a is b else -b if a is ZERO else None
    if op is Op.DIVIDE:
        return ZERO if a is ZERO or b is ZERO else a if b is ONE else None
    if op is Op.NEGATE and a.op is Op.NEGATE:
        return a.args[0]
    if op in (Op.ABS, Op.FLOOR) and a.op is op:
        return a
    if op in (Op.MIN, Op.MAX) and a is b:
        return a
    if op is Op.POWER and b.op is Op.CONSTANT and b.value in (1, 2):
        return a if b is ONE else a * a
    if op is Op.SELECT and (a.op is Op.CONSTANT or args[1] is b):
        return args[1] if args[1] is b or a.value > 0 else b
    return None


def in_order(outputs: Iterable[Expr], leaves: Iterable[Expr] = ()) -> list[Expr]:
    """Everything the outputs are made of, each after its operands, without looking inside `leaves`."""
    closed = set(leaves)
    ordered: dict[Expr, None] = {}
    pending = list(outputs)[::-1]
    while pending:
        expr = pending[-1]
        waiting = () if expr in closed or expr in ordered else [arg for arg in expr.args if arg not in ordered]
        if waiting:
            pending.extend(waiting[::-1])
        else:
            ordered[pending.pop()] = None
    return list(ordered)


def symbols_in(outputs: Iterable[Expr]) -> list[Expr]:
    return [expr for expr in in_order(outputs) if expr.op is Op.SYMBOL]


def dependents(ordered: Iterable[Expr], symbols: Iterable[Expr]) -> set[Expr]:
    """The symbols, and those of the ordered expressions that change with any of them."""
    found = set(symbols)
    for expr in ordered:
        if not found.isdisjoint(expr.args):
            found.add(expr)
    return found


def substitute(outputs: Sequence[Expr], replacements: Mapping[Expr, Scalar]) -> list[Expr]:
    changed = {old: as_expr(new) for old, new in replacements.items()}
    for expr in in_order(outputs, changed):
        if expr not in changed and any(arg in changed for arg in expr.args):
            args = [changed.get(arg, arg) for arg in expr.args]
            if expr.value is None:
                changed[expr] = apply(expr.op, *args)
            else:
                changed[expr] = (lookup if expr.op is Op.LOOKUP else nearest_label)(expr.value, *args)
    return [changed.get(output, output) for output in outputs]
