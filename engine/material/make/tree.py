"""Builds a group of Blender's shader nodes and, node by node, the expressions of what Cycles computes for it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from ...expr.blender_nodes import GROUP_INPUT, Group, Node, Operand, Port, Wire
from ...expr.core import ZERO, Expr, as_expr, substitute
from ...expr.operations import Op
from ..call import Call, Value
from ..nodes import TWINS

# The most octaves that a noise adds to its first.
MOST_DETAIL = 7
_THREE_WIDE = ("Vector", "Vector_001", "Vector_002", "A_Color", "B_Color", "Color")
# What the implementations read, and Blender's defaults already say.
_DEFAULTS = {
    **dict.fromkeys(("use_clamp", "pcg_hash", "clamp_result"), False),
    **{"noise_dimensions": "3D", "noise_type": "FBM", "distance": "EUCLIDEAN", "color_mode": "RGB"},
    **{"interpolation": "LINEAR", "data_type": "FLOAT", "clamp": True, "clamp_factor": True},
}


@dataclass(frozen=True, eq=False)
class Socket:
    """Arithmetic on one adds Math nodes."""

    tree: Tree
    wire: Wire
    value: Value

    def __add__(self, other: Given) -> Socket:
        return self.tree.math("ADD", self, other)

    def __sub__(self, other: Given) -> Socket:
        return self.tree.math("SUBTRACT", self, other)

    def __rsub__(self, other: Given) -> Socket:
        return self.tree.math("SUBTRACT", other, self)

    def __mul__(self, other: Given) -> Socket:
        return self.tree.math("MULTIPLY", self, other)

    def __truediv__(self, other: Given) -> Socket:
        return self.tree.math("DIVIDE", self, other)

    def __abs__(self) -> Socket:
        return self.tree.math("ABSOLUTE", self)

    def times_plus(self, factor: Given, term: Given) -> Socket:
        return self.tree.math("MULTIPLY_ADD", self, factor, term)


Given: TypeAlias = Socket | float | tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Part:
    """A group, and its outputs as expressions of its inputs' symbols."""

    group: Group
    outputs: dict[str, Value]


def _value(given: Given, is_wide: bool = False) -> list[Expr]:
    numbers = given.value if isinstance(given, Socket) else given if isinstance(given, tuple) else [given]
    return [as_expr(number) for number in numbers] * (3 if is_wide and len(numbers) == 1 else 1)


def _operand(given: Given) -> Operand:
    return given.wire if isinstance(given, Socket) else given if isinstance(given, tuple) else float(given)


def _largest(detail: Expr) -> float:
    return float(detail.value) if detail.op is Op.CONSTANT else MOST_DETAIL


class Tree:
    """`ramps` has the stops of each Color Ramp, by its name."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._nodes: list[Node] = []
        self._inputs: list[Port] = []
        self.ramps: dict[str, list[tuple[float, float]]] = {}

    def input(self, label: str, kind: str = "Float") -> Socket:
        self._inputs.append(port := Port.named(label, kind))
        return Socket(self, Wire(GROUP_INPUT, label), port.symbols)

    def finished(self, outputs: Mapping[str, Socket]) -> Part:
        kinds = {
            name: "Float" if len(s.value) == 1 else name if name == "Color" else "Vector" for name, s in outputs.items()
        }
        wires: dict[Port, Operand] = {Port.named(name, kinds[name]): socket.wire for name, socket in outputs.items()}
        group = Group(self._name, tuple(self._inputs), tuple(self._nodes), wires)
        return Part(group, {name: socket.value for name, socket in outputs.items()})

    def _added(
        self, kind: str, inputs: Mapping[str, Given], settings: Any, found: Mapping[str, Value]
    ) -> dict[str, Socket]:
        self._nodes.append(Node(kind, {name: _operand(given) for name, given in inputs.items()}, settings))
        return {name: Socket(self, Wire(len(self._nodes) - 1, name), value) for name, value in found.items()}

    def add(self, kind: str, inputs: Mapping[str, Given], *wanted: str, **settings: Any) -> dict[str, Socket]:
        """Sockets go by their identifiers."""
        values = {name: _value(given, name in _THREE_WIDE) for name, given in inputs.items()}
        call = Call(kind, _DEFAULTS | settings, values, set(wanted), ZERO, _largest)
        return self._added(kind, inputs, settings, TWINS[kind](call))

    def call(self, part: Part, arguments: Mapping[str, Given]) -> dict[str, Socket]:
        """Arguments for which it has no input are passed over."""
        given = {port.label: arguments[port.label] for port in part.group.inputs}
        replaced = {
            own: value
            for port in part.group.inputs
            for own, value in zip(port.symbols, _value(given[port.label]), strict=False)
        }
        found = {name: substitute(value, replaced) for name, value in part.outputs.items()}
        return self._added("Group", given, {"group": part.group}, found)

    def math(self, operation: str, *operands: Given) -> Socket:
        inputs = dict(zip(("Value", "Value_001", "Value_002"), operands, strict=False))
        return self.add("Math", inputs, operation=operation)["Value"]

    def vector_math(self, operation: str, *operands: Given) -> Socket:
        inputs = dict(zip(_THREE_WIDE, operands, strict=False))
        return self.add("VectorMath", inputs, operation=operation)["Value" if operation == "DOT_PRODUCT" else "Vector"]

    def after(self, vector: Socket, earlier: Given) -> Socket:
        """The same vector, which Cycles then computes later. Branches that run side by side can fill its stack."""
        return (
            self.vector_math("MULTIPLY_ADD", earlier, (1e-20,) * 3, vector) if isinstance(earlier, Socket) else vector
        )

    def vector(self, x: Given, y: Given, z: Given) -> Socket:
        return self.add("CombineXYZ", {"X": x, "Y": y, "Z": z})["Vector"]

    def parts(self, vector: Socket) -> list[Socket]:
        return list(self.add("SeparateXYZ", {"Vector": vector}).values())

    def placed(self, vector: Socket, location: Given, rotation: Given, scale: Given) -> Socket:
        """The coordinates of a texture that has been moved, turned and enlarged."""
        inputs = {"Vector": vector, "Location": location, "Rotation": rotation, "Scale": scale}
        return self.add("Mapping", inputs, vector_type="TEXTURE")["Vector"]

    def noise(
        self, place: Socket, scale: Given, detail: Given = 0, roughness: Given = 0.5, output: str = "Fac"
    ) -> Socket:
        inputs = {"Vector": place, "Scale": scale, "Detail": detail, "Roughness": roughness}
        return self.add("TexNoise", inputs | {"Lacunarity": 2, "Distortion": 0}, output, normalize=True)[output]

    def random(self, place: Socket, output: str = "Value") -> Socket:
        return self.add("TexWhiteNoise", {"Vector": place})[output]

    def voronoi(self, place: Socket, scale: Given, feature: str, *wanted: str) -> dict[str, Socket]:
        inputs = {"Vector": place, "Scale": scale, "Detail": 0, "Roughness": 0.5, "Lacunarity": 2, "Randomness": 1}
        return self.add("TexVoronoi", inputs, *wanted, voronoi_dimensions="2D", feature=feature, normalize=False)

    def step(self, value: Given, start: Given, end: Given, low: Given = 0, high: Given = 1) -> Socket:
        inputs = {"Value": value, "From Min": start, "From Max": end, "To Min": low, "To Max": high}
        return self.add("MapRange", inputs, interpolation_type="SMOOTHSTEP")["Result"]

    def mix(self, factor: Given, first: Given, second: Given) -> Socket:
        return self.add("Mix", {"Factor_Float": factor, "A_Float": first, "B_Float": second})["Result_Float"]

    def blend(self, mode: str, factor: Given, under: Given, over: Given, **settings: Any) -> Socket:
        inputs = {"Factor_Float": factor, "A_Color": under, "B_Color": over}
        return self.add("Mix", inputs, data_type="RGBA", blend_type=mode, **settings)["Result_Color"]

    def grey(self, colour: Socket) -> Socket:
        return self.add("RGBToBW", {"Color": colour})["Val"]

    def ramp(self, name: str, factor: Socket, stops: Sequence[tuple[float, float]]) -> Socket:
        """A grey Color Ramp through these positions and values."""
        self.ramps[name], inputs = list(stops), {"Fac": list(factor.value)}
        for n, (position, value) in enumerate(stops):
            inputs |= {f"Position {n}": _value(position), f"Color {n}": _value(value, True), f"Alpha {n}": _value(1)}
        found = TWINS["ValToRGB"](Call(name, _DEFAULTS | {"stops": len(stops)}, inputs, set(), ZERO, _largest))
        return self._added("ValToRGB", {"Fac": factor}, {"name": name, "label": name}, {"Color": found["Color"][:1]})[
            "Color"
        ]
