"""Building graphs in code, and laying them out for the node editor."""

from typing import Any

from .declaration import DECLARATIONS, label_of
from .graph import Graph, Node, Source, Value
from .sockets import Kind

COLUMN_WIDTH, _ROW_HEIGHT, _NODE_MARGIN = 250, 23, 60


class Builder:
    """Only the parameters named through it are free; every other number is locked."""

    def __init__(self) -> None:
        self.graph = Graph()

    def add(self, node_type: str, name: str = "", /, **given: Any) -> Source:
        declaration = DECLARATIONS[node_type]
        stem = name or declaration.label
        taken = self.graph.nodes
        name = next(n for n in (stem, *(f"{stem} {i + 2}" for i in range(len(taken)))) if n not in taken)
        node = self.graph.nodes[name] = Node(node_type)
        node.settings = {
            key: spec.checked(given.pop(key)) for key, spec in declaration.settings.items() if key in given
        }
        for key, spec in node.inputs.items():
            value = given.pop(key, spec.default)
            if isinstance(value, Source):
                node.links[key] = value
            elif spec.kind.has_value:
                node.values[key] = Value(spec.checked(value), spec.low, spec.high, locked=True)
        node.links |= {key: given.pop(key) for key in declaration.numbered(given)}
        if given:
            raise TypeError(f"{node_type} has no input {list(given)}")
        return Source(name, next(iter(declaration.outputs), ""))

    def number(self, name: str, value: Any, low: float, high: float, node_type: str = "parameter") -> Source:
        source = self.add(node_type, name)
        node = self.graph.nodes[source.node]
        node.values["value"] = Value(node.inputs["value"].checked(value), low, high, locked=False)
        return source

    def angle(self, name: str, value: float = 0, low: float = -180, high: float = 180) -> Source:
        return self.number(name, value, low, high, "angle_parameter")

    def count(self, name: str, value: int, low: int, high: int) -> Source:
        return self.number(name, value, low, high, "count_parameter")

    def colour(self, name: str, value: str) -> Source:
        return self.number(name, value, 0, 1, "colour")

    def math(self, operation: str, a: Source | float, b: Source | float = 0) -> Source:
        return self.add("math", label_of(operation), operation=operation, a=a, b=b)


def arrange(graph: Graph) -> None:
    """Give each node without a location one: in columns, left of the nodes that read it."""
    if all(node.location for node in graph.nodes.values()):
        return
    column = dict.fromkeys(graph.nodes, 0)
    for _ in graph.nodes:
        behind = [
            (source.node, column[name] + 1)
            for name, node in graph.nodes.items()
            for source in node.links.values()
            if column[source.node] <= column[name]
        ]
        if not behind:
            break
        for name, depth in behind:
            column[name] = max(column[name], depth)

    wanted_top = dict.fromkeys(graph.nodes, 0.0)
    for depth in sorted(set(column.values())):
        names = [name for name in graph.nodes if column[name] == depth]
        free_from = float("inf")
        for name in sorted(names, key=lambda n: (not _gives_shape(graph.nodes[n]), -wanted_top[n])):
            node, top = graph.nodes[name], min(free_from, wanted_top[name])
            node.location = node.location or (-depth * COLUMN_WIDTH, top)
            free_from = top - height_of(node)
            for row, source in enumerate(node.links.values()):
                wanted_top[source.node] = top - row


def height_of(node: Node) -> float:
    """In the node editor, with the gap below it."""
    own = node.declaration
    rows = len(own.outputs) + len(own.settings) + own.names_parameter + bool(own.several) + len(node.inputs)
    return _NODE_MARGIN + _ROW_HEIGHT * rows


def _gives_shape(node: Node) -> bool:
    return not {Kind.PATTERN, Kind.SOLID}.isdisjoint(node.declaration.outputs.values())
