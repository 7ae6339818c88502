"""A tree of nodes as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from ..base import limits
from ..base.errors import NodeError, TreeError
from .declaration import DECLARATIONS, GROUP, GROUP_INPUT, GROUP_OUTPUT, Declaration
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


@dataclass(eq=False)
class Group:
    """A function with named inputs and outputs. Nodes that share one share the numbers inside it too.

    `origin` tells Blender which of its own trees it was read from.
    """

    name: str
    inputs: Mapping[str, Input]
    outputs: Mapping[str, Input]
    graph: "Graph"
    origin: int = 0

    @cached_property
    def declarations(self) -> dict[str, Declaration]:
        inputs, outputs = ({key: spec.kind for key, spec in side.items()} for side in (self.inputs, self.outputs))
        return {
            GROUP: replace(DECLARATIONS[GROUP], inputs=self.inputs, outputs=outputs),
            GROUP_INPUT: replace(DECLARATIONS[GROUP_INPUT], outputs=inputs),
            GROUP_OUTPUT: replace(DECLARATIONS[GROUP_OUTPUT], inputs=self.outputs),
        }


@dataclass
class Node:
    """`group` is the one that a group node runs, or that a Group Input or Output lies in."""

    type: str
    values: dict[str, Value] = field(default_factory=dict)
    links: dict[str, Source] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    muted: bool = False
    location: tuple[float, float] | None = None
    group: Group | None = field(default=None, compare=False, repr=False)

    @property
    def declaration(self) -> Declaration:
        return (self.group.declarations if self.group else DECLARATIONS)[self.type]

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

    def groups(self) -> dict[str, Group]:
        """Those that it uses at any depth, each after those that it holds."""
        found: dict[str, Group] = {}

        def visit(graph: Graph, around: tuple[str, ...]) -> None:
            for group in (node.group for node in graph.nodes.values() if node.type == GROUP and node.group):
                if group.name in around:
                    raise TreeError(f"the group '{group.name}' contains itself")
                if len(around) + len(found) > limits.GROUPS:
                    raise TreeError(f"the tree has more than the limit of {limits.GROUPS} groups")
                if group.name not in found:
                    visit(group.graph, (*around, group.name))
                    found[group.name] = group

        visit(self, ())
        return found

    def within(self, group: str) -> "Graph":
        """A group's graph, or with no name this one."""
        return self.groups()[group].graph if group else self

    def every_node(self) -> list[Node]:
        return [
            node for graph in (self, *(own.graph for own in self.groups().values())) for node in graph.nodes.values()
        ]

    def copy(self) -> "Graph":
        groups = {name: replace(group) for name, group in self.groups().items()}

        def copied(graph: Graph) -> Graph:
            nodes = {
                name: replace(
                    node,
                    values=dict(node.values),
                    links=dict(node.links),
                    settings=dict(node.settings),
                    group=node.group and groups.get(node.group.name, node.group),
                )
                for name, node in graph.nodes.items()
            }
            return Graph(nodes, graph.kind)

        for group in groups.values():
            group.graph = copied(group.graph)
        return copied(self)

    def output(self) -> str:
        names = [name for name, node in self.nodes.items() if node.declaration.is_output and not node.muted]
        if not names:
            raise TreeError("the tree has no Output node")
        if len(names) > 1:
            raise NodeError(names[1], "a tree has one Output; mute or delete the others")
        return names[0]

    def wiring(self) -> tuple[Any, ...]:
        """Everything but the values: graphs with equal wiring have the same expressions."""
        groups = (
            (
                name,
                *((key, own.kind) for key, own in (*group.inputs.items(), *group.outputs.items())),
                group.graph._wiring(),
            )
            for name, group in self.groups().items()
        )
        return *self._wiring(), *groups

    def _wiring(self) -> tuple[Any, ...]:
        return tuple(
            (name, node.type, node.muted, tuple(node.links.items()), tuple(node.all_settings.items()), node.folded)
            + ((node.group.name,) if node.group else ())
            for name, node in self.nodes.items()
        )
