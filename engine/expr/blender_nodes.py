"""The back end that gives Blender's own nodes, as plain data, for shaders and for Geometry Nodes.

A group's nodes come in the order of a depth-first walk, which keeps few values alive at once. Sockets are named by
their identifiers. A hash becomes White Noise, which is as random but gives other numbers.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from ..base.errors import TreeError
from .core import ONE, ZERO, Expr, Scalar, as_expr, symbol
from .operations import HASH_RANGE, Op

TABLE_WIDTH = 1024
GROUP_INPUT = -1
# What single precision holds, with room for a sum.
_LARGEST, _LARGEST_EXPONENT = 1e37, 80.0
# Blender updates a whole group for each node and link that it gains, so a long one is cut into parts of this size.
_PART_NODES = 40
_KINDS = {"Vector": "Vector", "Color": "Color", "Result_Color": "Color"}
_MATH = {
    Op.ADD: "ADD",
    Op.SUBTRACT: "SUBTRACT",
    Op.MULTIPLY: "MULTIPLY",
    Op.DIVIDE: "DIVIDE",
    Op.ABS: "ABSOLUTE",
    Op.SQRT: "SQRT",
    Op.MIN: "MINIMUM",
    Op.MAX: "MAXIMUM",
    Op.FLOOR: "FLOOR",
    Op.MOD: "FLOORED_MODULO",
    Op.SIN: "SINE",
    Op.COS: "COSINE",
    Op.ATAN2: "ARCTAN2",
    Op.LESS: "LESS_THAN",
}
_OPERANDS = "Value", "Value_001", "Value_002"
_SPLITS = {"Vector": ("SeparateXYZ", "Vector", "XYZ"), "Color": ("SeparateColor", "Color", ("Red", "Green", "Blue"))}


class Port(NamedTuple):
    """A group's socket. `kind` is Float, Int, Vector or Color; the last two have three symbols."""

    label: str
    kind: str
    symbols: tuple[Expr, ...]

    @classmethod
    def named(cls, label: str, kind: str = "Float") -> Port:
        return cls(label, kind, tuple(symbol(f"port.{label}.{part}") for part in range(3 if kind in _SPLITS else 1)))


class Wire(NamedTuple):
    """An output of an earlier node, or with GROUP_INPUT an input of the group."""

    node: int
    socket: str


Operand = Wire | float | str | tuple[float, ...]


class Node(NamedTuple):
    """`kind` is Group, Table, or a type, less any ShaderNode prefix. A group's sockets go by their labels."""

    kind: str
    inputs: dict[str, Operand]
    settings: Mapping[str, Any] = {}


@dataclass(frozen=True, eq=False)
class Group:
    name: str
    inputs: tuple[Port, ...]
    nodes: tuple[Node, ...]
    outputs: dict[Port, Operand] = field(default_factory=dict)

    @cached_property
    def size(self) -> int:
        """The number of nodes with every group opened, which is what a renderer compiles."""
        return sum(node.settings["group"].size if node.kind == "Group" else 1 for node in self.nodes)

    @cached_property
    def has_tables(self) -> bool:
        return any(n.kind == "Table" or (n.kind == "Group" and n.settings["group"].has_tables) for n in self.nodes)

    @cached_property
    def digest(self) -> str:
        """Equal for groups that would be written alike."""
        found = hashlib.sha1(
            repr([[port[:2] for port in (*self.inputs, *self.outputs)], *self.outputs.values()]).encode()
        )
        for node in self.nodes:
            found.update(repr(node[:2]).encode())
            for value in node.settings.values():
                found.update(value if isinstance(value, bytes) else str(getattr(value, "digest", value)).encode())
        return found.hexdigest()


class GroupBuilder:
    """Of the `ports`, those whose symbols come to be used are the group's inputs."""

    def __init__(self, name: str, ports: Sequence[Port]) -> None:
        self._name, self._ports = name, ports
        self._used: set[Port] = set()
        self._nodes: list[Node] = []
        self._known: dict[Expr | tuple[Expr, ...], Operand] = {}
        self._sources = {part: (port, Wire(GROUP_INPUT, port.label)) for port in ports for part in port.symbols}

    def call(self, group: Group, arguments: Mapping[Expr, Scalar]) -> dict[Expr, Expr]:
        """Gives a new symbol for each symbol of the group's outputs. An input with no argument is handed on."""
        inputs = {
            port.label: self._operand(port, [as_expr(arguments.get(part, part)) for part in port.symbols])
            for port in group.inputs
        }
        node = self._add("Group", inputs, "", group=group).node
        results: dict[Expr, Expr] = {}
        for port in group.outputs:
            own = port._replace(symbols=tuple(symbol(f"result.{node}.{part.value}") for part in port.symbols))
            self._sources |= dict.fromkeys(own.symbols, (own, Wire(node, port.label)))
            results.update(zip(port.symbols, own.symbols, strict=True))
        return results

    def group(self, outputs: Mapping[Port, Sequence[Scalar]], every_input: bool = False) -> Group:
        wires = {port: self._operand(port, list(map(as_expr, parts))) for port, parts in outputs.items()}
        inputs = tuple(port for port in self._ports if every_input or port in self._used)
        return _in_parts(Group(self._name, inputs, tuple(self._nodes), wires))

    def _add(self, kind: str, inputs: dict[str, Operand], output: str, **settings: Any) -> Wire:
        self._nodes.append(Node(kind, inputs, settings))
        return Wire(len(self._nodes) - 1, output)

    def _math(self, operation: str, *operands: Operand) -> Wire:
        return self._add("Math", dict(zip(_OPERANDS, operands, strict=False)), "Value", operation=operation)

    def _operand(self, port: Port, parts: Sequence[Expr]) -> Operand:
        return self._triple(tuple(parts), port.kind) if port.kind in _SPLITS else self._number(parts[0])

    def _source(self, part: Expr) -> tuple[Port, Wire]:
        if part not in self._sources:
            raise ValueError(f"no value is given for the symbol {part}")
        self._used.add(self._sources[part][0])
        return self._sources[part]

    def _triple(self, parts: tuple[Expr, ...], kind: str) -> Operand:
        if all(part.op is Op.CONSTANT for part in parts):
            return tuple(part.value for part in parts)
        if parts[0] in self._sources and self._sources[parts[0]][0].symbols == parts:
            return self._source(parts[0])[1]
        key = (*parts, as_expr(kind == "Color"))
        if key in self._known:
            return self._known[key]
        choice = next((part.args[0] for part in parts if part.op is Op.SELECT), None)
        if choice is not None and kind == "Color":
            no, yes = (
                self._triple(
                    tuple(p.args[side] if p.op is Op.SELECT and p.args[0] is choice else p for p in parts), kind
                )
                for side in (2, 1)
            )
            inputs = {"Factor_Float": self._number(_truth(choice)), "A_Color": no, "B_Color": yes}
            self._known[key] = self._add("Mix", inputs, "Result_Color", data_type="RGBA")
        else:
            splitter, output, names = _SPLITS[kind]
            inputs = {name: self._number(part) for name, part in zip(names, parts, strict=True)}
            self._known[key] = self._add(splitter.replace("Separate", "Combine"), inputs, output)
        return self._known[key]

    def _number(self, wanted: Expr) -> Operand:
        pending = [wanted]
        while pending:
            expr = pending[-1]
            if expr in self._known:
                pending.pop()
                continue
            form, operands = self._form(expr)
            if waiting := [operand for operand in operands if operand not in self._known]:
                pending.append(waiting[0])
            else:
                self._known[expr] = self._emit(expr, form, operands)
        return self._known[wanted]

    def _form(self, expr: Expr) -> tuple[str, Sequence[Expr]]:
        """One node stands for several operations where it can."""
        if expr.op is Op.SQRT and 1 < len(roots := _roots_of_squares(expr.args[0])) <= 3:
            return "LENGTH", roots
        if expr.op is Op.ADD:
            for product, other in (expr.args[::-1], expr.args):
                if product.op is Op.MULTIPLY and product not in self._known:
                    return "MULTIPLY_ADD", (*product.args, other)
        if expr.op is Op.NEGATE:
            return "SUBTRACT", (ZERO, expr.args[0])
        if expr.op is Op.SELECT:
            return "MIX", (expr.args[2], expr.args[1], _truth(expr.args[0]))
        return _MATH.get(expr.op, ""), expr.args

    def _emit(self, expr: Expr, form: str, operands: Sequence[Expr]) -> Operand:
        given = [self._known[operand] for operand in operands]
        if form == "LENGTH":
            vector = self._triple((*operands, ZERO)[:3], "Vector")
            return self._add("VectorMath", {"Vector": vector}, "Value", operation=form)
        if form == "MIX":
            inputs = dict(zip(("A_Float", "B_Float", "Factor_Float"), given, strict=True))
            return self._add("Mix", inputs, "Result_Float", data_type="FLOAT")
        if form:
            return self._math(form, *given)
        match expr.op:
            case Op.CONSTANT:
                return float(min(max(expr.value, -_LARGEST), _LARGEST))
            case Op.SYMBOL:
                return self._part(expr)
            case Op.EXP:
                return self._math("EXPONENT", self._math("MINIMUM", given[0], _LARGEST_EXPONENT))
            case Op.POWER if isinstance(given[1], float) and given[1] >= 0:
                return self._math("POWER", *given)
            case Op.POWER:  # Cycles gives infinity for a negative power of 0.
                is_zero = self._math("LESS_THAN", self._math("ABSOLUTE", given[0]), 1 / _LARGEST)
                sign = self._math(
                    "MULTIPLY_ADD", self._math("MULTIPLY", is_zero, self._math("LESS_THAN", given[1], 0.0)), -2.0, 1.0
                )
                return self._math("POWER", given[0], self._math("MULTIPLY", given[1], sign))
            case Op.LOG:
                return self._math("LOGARITHM", given[0], 2.718281828459045)
            case Op.HASH:
                # Halves keep -0 and 0 alike. A hash as large as 2 ** 23 absorbs its half, which does no harm.
                keys = [self._math("ADD", self._math("FLOOR", key), 0.5) for key in given]
                place = self._add("CombineXYZ", dict(zip("XY", keys, strict=True)), "Vector")
                noise = self._add("TexWhiteNoise", {"Vector": place}, "Value", noise_dimensions="2D")
                return self._math("FLOOR", self._math("MULTIPLY", noise, HASH_RANGE - 1.0))
            case Op.LOOKUP:
                return self._lookup(expr.value, given[0])
            case Op.NEAREST:
                raise TreeError(
                    "Blender's nodes cannot hold a Mesh or a Tube, or a Shell or an Offset of a combined or bent solid"
                )
        raise TreeError(f"Blender's nodes have nothing for the operation '{expr.op.name.lower()}' that this tree uses")

    def _part(self, part: Expr) -> Wire:
        port, wire = self._source(part)
        if port.kind not in _SPLITS:
            return wire
        splitter, socket, names = _SPLITS[port.kind]
        node = self._add(splitter, {socket: wire}, "").node
        self._known.update((own, Wire(node, name)) for own, name in zip(port.symbols, names, strict=True))
        return Wire(node, names[port.symbols.index(part)])

    def _lookup(self, table: bytes, position: Operand) -> Wire:
        """The table is an image, TABLE_WIDTH wide, that is filled from its bottom row."""
        entries = len(table) // 8
        if entries > 1 << 22:
            raise TreeError(f"a table of {entries:,} numbers is too large for Blender's nodes")
        whole = self._math("FLOOR", self._math("MINIMUM", self._math("MAXIMUM", position, 0.0), entries - 1.0))
        across = self._math("MULTIPLY_ADD", whole, 1 / TABLE_WIDTH, 0.5 / TABLE_WIDTH)
        rows = -(-entries // TABLE_WIDTH)
        up = self._math("MULTIPLY_ADD", self._math("FLOOR", across), 1 / rows, 0.5 / rows)
        place = self._add("CombineXYZ", {"X": self._math("FRACT", across), "Y": up}, "Vector")
        return self._add("Table", {"Vector": place}, "Color", table=table, width=TABLE_WIDTH, interpolation="Closest")


FIELD_PLACE, FIELD_VALUE = Port.named("Place", "Vector"), Port.named("Distance")


def field_group(table: bytes, span: float) -> Group:
    """Reads a square table of distances that covers the unit square, which is `span` wide. Beyond it, they grow.

    The image is read with a cubic, because EEVEE's linear filter takes a coarse level wherever a repeat folds.
    """
    place = Wire(GROUP_INPUT, FIELD_PLACE.label)
    nodes = (
        Node(
            "Table", {"Vector": place}, {"table": table, "width": math.isqrt(len(table) // 8), "interpolation": "Cubic"}
        ),
        Node("VectorMath", {"Vector": place, "Vector_001": (0.0, 0.0, 0.0)}, {"operation": "MAXIMUM"}),
        Node("VectorMath", {"Vector": Wire(1, "Vector"), "Vector_001": (1.0, 1.0, 0.0)}, {"operation": "MINIMUM"}),
        Node("VectorMath", {"Vector": place, "Vector_001": Wire(2, "Vector")}, {"operation": "DISTANCE"}),
        Node(
            "Math",
            dict(zip(_OPERANDS, (Wire(3, "Value"), span, Wire(0, "Color")), strict=True)),
            {"operation": "MULTIPLY_ADD"},
        ),
    )
    return Group("Distance Field", (FIELD_PLACE,), nodes, {FIELD_VALUE: Wire(4, "Value")})


def _in_parts(group: Group) -> Group:
    """The nodes keep their order. Cuts are made where the fewest values cross."""
    nodes = group.nodes
    if len(nodes) <= 2 * _PART_NODES or any(node.kind == "Group" for node in nodes):
        return group
    readers = [*(node.inputs.values() for node in nodes), group.outputs.values()]
    last_use = {wire: place for place, wires in enumerate(readers) for wire in wires if isinstance(wire, Wire)}
    given = {port.label: port for port in group.inputs}
    calls: list[Node] = []
    outside: dict[Wire, Wire] = {}

    def port_for(wire: Wire) -> Port:
        if wire.node == GROUP_INPUT:
            return given[wire.socket]
        kind = "Float" if nodes[wire.node].kind == "Table" else _KINDS.get(wire.socket, "Float")
        return Port(f"{wire.socket.split('_')[0]} {wire.node + 1}", kind, ())

    start = 0
    while start < len(nodes):
        stops = range(start + _PART_NODES * 3 // 4, start + _PART_NODES * 5 // 4)
        stop = min(stops, key=lambda stop: sum(start <= wire.node < stop <= last for wire, last in last_use.items()))
        stop = len(nodes) if len(nodes) - stop < _PART_NODES // 2 else stop
        read = [wire for wires in readers[start:stop] for wire in wires if isinstance(wire, Wire)]
        inputs = {wire: port_for(wire) for wire in read if wire.node < start}
        inside = {wire: Wire(wire.node - start, wire.socket) for wire in last_use if start <= wire.node < stop}
        inside |= {wire: Wire(GROUP_INPUT, port.label) for wire, port in inputs.items()}
        outputs = {wire: port_for(wire) for wire, last in last_use.items() if start <= wire.node < stop <= last}
        part = Group(
            f"{group.name} Part {len(calls) + 1}",
            tuple(inputs.values()),
            tuple(node._replace(inputs=_rewired(node.inputs, inside)) for node in nodes[start:stop]),
            {port: inside[wire] for wire, port in outputs.items()},
        )
        outside |= {wire: Wire(len(calls), port.label) for wire, port in outputs.items()}
        calls.append(
            Node("Group", _rewired({port.label: wire for wire, port in inputs.items()}, outside), {"group": part})
        )
        start = stop
    return Group(group.name, group.inputs, tuple(calls), _rewired(group.outputs, outside))


def _rewired(operands: Mapping[Any, Operand], wires: Mapping[Wire, Wire]) -> dict[Any, Operand]:
    return {key: wires.get(given, given) if isinstance(given, Wire) else given for key, given in operands.items()}


def _is_truth(expr: Expr) -> bool:
    if expr.op is Op.MULTIPLY:
        return all(map(_is_truth, expr.args))
    return expr.op is Op.LESS or (expr.op is Op.SUBTRACT and expr.args[0] is ONE and _is_truth(expr.args[1]))


def _truth(condition: Expr) -> Expr:
    return condition if _is_truth(condition) else condition > 0


def _roots_of_squares(total: Expr) -> list[Expr]:
    """Empty unless it is a sum of squares."""
    roots: list[Expr] = []
    while len(roots) <= 3:
        term = total.args[1] if total.op is Op.ADD else total
        if term.op is not Op.MULTIPLY or term.args[0] is not term.args[1]:
            break
        roots.append(term.args[0])
        if term is total:
            return roots[::-1]
        total = total.args[0]
    return []
