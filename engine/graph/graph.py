"""A tree of nodes as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ..base.errors import NodeError, TreeError
from .declaration import DECLARATIONS, Declaration
from .sockets import Input


class Source(NamedTuple):
    node: str
    output: str


@dataclass(frozen=True)
class Value:
    """An input's own number or colour, and how solvers may treat it."""

    value: Any
    low: float
    high: float
    locked: bool

    @classmethod
    def default(cls, spec: Input) -> "Value":
        return cls(spec.default, spec.low, spec.high, spec.locked)


@dataclass
class Node:
    type: str
    values: dict[str, Value] = field(default_factory=dict)
    links: dict[str, Source] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    muted: bool = False
    location: tuple[float, float] | None = None

    @property
    def declaration(self) -> Declaration:
        return DECLARATIONS[self.type]

    @property
    def all_settings(self) -> dict[str, Any]:
        return {key: self.settings.get(key, spec.default) for key, spec in self.declaration.settings.items()}

    @property
    def inputs(self) -> Mapping[str, Input]:
        return self.declaration.inputs_with(self.all_settings, self.links)

    @property
    def folded(self) -> tuple[str, ...]:
        """The inputs that are compiled as constants."""
        foldable = ((key, spec, self.values.get(key)) for key, spec in self.declaration.inputs.items() if spec.folds)
        return tuple(key for key, spec, own in foldable if own is None or (own.locked and own.value == spec.default))

    def value(self, key: str) -> Value:
        return self.values.get(key) or Value.default(self.inputs[key])


@dataclass
class Graph:
    nodes: dict[str, Node] = field(default_factory=dict)
    kind: str = "pattern"

    def copy(self) -> "Graph":
        nodes = {
            name: replace(node, values=dict(node.values), links=dict(node.links), settings=dict(node.settings))
            for name, node in self.nodes.items()
        }
        return Graph(nodes, self.kind)

    def output(self) -> str:
        names = [name for name, node in self.nodes.items() if not node.declaration.outputs and not node.muted]
        if not names:
            raise TreeError("the tree has no Output node")
        if len(names) > 1:
            raise NodeError(names[1], "a tree has one Output; mute or delete the others")
        return names[0]

    def wiring(self) -> tuple[Any, ...]:
        """Everything but the values: graphs with equal wiring have the same expressions."""
        return tuple(
            (name, node.type, node.muted, tuple(node.links.items()), tuple(node.all_settings.items()), node.folded)
            for name, node in self.nodes.items()
        )
