"""A made material as plain data, on its way from the worker to Blender."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...expr.blender_nodes import Group, Node, Operand, Port, Wire

THUMBNAIL_SIDE = 128


class Input(NamedTuple):
    """A number with its slider's limits, or a linear colour."""

    value: Any
    low: float
    high: float


class Made(NamedTuple):
    """`ramps` has the positions and greys of each Color Ramp in the outermost group, by its name.

    `thumbnail` is a square of its colour, as RGB bytes in hexadecimal.
    """

    family: str
    group: Group
    inputs: Mapping[str, Input]
    ramps: Mapping[str, list[tuple[float, float]]]
    thumbnail: str

    def packed(self) -> list[Any]:
        return [self.family, _packed(self.group), self.inputs, self.ramps, self.thumbnail]

    @classmethod
    def unpacked(cls, plain: list[Any]) -> "Made":
        family, group, inputs, ramps, thumbnail = plain
        return cls(family, _unpacked(group), {label: Input(*own) for label, own in inputs.items()}, ramps, thumbnail)


def _packed(group: Group) -> list[Any]:
    nodes = [
        [n.kind, n.inputs, {"group": _packed(n.settings["group"])} if n.kind == "Group" else n.settings]
        for n in group.nodes
    ]
    return [
        group.name,
        [port[:2] for port in group.inputs],
        nodes,
        [[*port[:2], own] for port, own in group.outputs.items()],
    ]


def _operand(plain: Any) -> Operand:
    if not isinstance(plain, list | tuple):
        return float(plain)
    return Wire(*plain) if isinstance(plain[-1], str) else tuple(map(float, plain))


def _unpacked(plain: list[Any]) -> Group:
    name, inputs, nodes, outputs = plain
    own = (
        Node(
            kind,
            {key: _operand(given) for key, given in operands.items()},
            {"group": _unpacked(settings["group"])} if kind == "Group" else settings,
        )
        for kind, operands, settings in nodes
    )
    wires = {Port.named(label, kind): _operand(wire) for label, kind, wire in outputs}
    return Group(name, tuple(Port.named(*port) for port in inputs), tuple(own), wires)
