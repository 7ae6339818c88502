"""The parameters of a graph: every unlinked number and colour that feeds its output."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError
from ..expr.core import Expr, symbol
from ..solve.space import Space
from .declaration import GROUP, WHOLE_PREFIX
from .graph import Graph, Node, Source
from .sockets import Kind
from .wiring import live_links_in


@dataclass(frozen=True)
class Parameter:
    """One that `is_named` is a Parameter node's. One in a `group` is shared by all the nodes that run that."""

    name: str
    node: str
    key: str
    kind: Kind
    value: Any
    low: float
    high: float
    locked: bool
    is_named: bool = False
    group: str = ""

    def owner(self, graph: Graph) -> Node:
        return graph.within(self.group).nodes[self.node]

    @property
    def symbols(self) -> list[Expr]:
        prefix = WHOLE_PREFIX if self.kind is Kind.COUNT else "parameter:"
        return [
            symbol(f"{prefix}{self.group and repr(self.group)}{self.node!r}.{self.key}.{part}")
            for part in range(len(self.numbers))
        ]

    @property
    def numbers(self) -> list[float]:
        return list(self.value) if self.kind is Kind.COLOUR else [self.value]

    @property
    def is_free(self) -> bool:
        return not self.locked and self.low < self.high


def parameters_of(graph: Graph) -> list[Parameter]:
    """In the order of the graph's nodes, and then of its groups'. A range is stretched to hold its value."""
    found, waiting, seen = [], [("", graph)], {""}
    for group, own in waiting:
        links = live_links_in(own, group)
        found += _own_parameters(own, links, group)
        for node in map(own.nodes.__getitem__, links):
            if node.type == GROUP and node.group and node.group.name not in seen:
                seen.add(node.group.name)
                waiting.append((node.group.name, node.group.graph))
    return found


def _own_parameters(graph: Graph, links: dict[str, dict[str, Source]], group: str) -> list[Parameter]:
    feeds_length = {
        source.node
        for name, sources in links.items()
        for key, source in sources.items()
        if graph.nodes[name].inputs[key].kind is Kind.LENGTH
    }
    found = []
    for name, node in graph.nodes.items():
        for key, spec in node.inputs.items() if name in links else ():
            if not spec.kind.has_value or key in links[name]:
                continue
            own, is_named = node.value(key), node.declaration.names_parameter
            kind = Kind.LENGTH if is_named and spec.kind is Kind.NUMBER and name in feeds_length else spec.kind
            low, high = max(min(own.low, own.high), spec.least), max(own.low, own.high)
            low, high = (0.0, 1.0) if kind is Kind.COLOUR else (min(low, own.value), max(high, own.value))
            label = f"{group}/" * bool(group) + (name if is_named else f"{name}.{key}")
            found.append(Parameter(label, name, key, kind, own.value, low, high, own.locked, is_named, group))
    return found


def flat_values(parameters: Sequence[Parameter]) -> Array:
    return np.array([number for parameter in parameters for number in parameter.numbers], float)


def values_of(graph: Graph) -> Array:
    return flat_values(parameters_of(graph))


def space_of(numbers: list[Parameter]) -> Space:
    """An angle wraps if its range holds a whole turn."""
    wraps = np.array([p.kind is Kind.ANGLE and p.high - p.low >= 360 for p in numbers], bool)
    low, high = np.array([p.low for p in numbers], float), np.array([p.high for p in numbers], float)
    whole = np.array([p.kind is Kind.COUNT for p in numbers], bool)
    return Space(low, np.where(wraps, low + (high - low) // 360 * 360, high), whole, wraps)


def named(parameters: list[Parameter], name: str) -> Parameter:
    for parameter in parameters:
        if parameter.name == name:
            return parameter
    names = [parameter.name for parameter in parameters]
    close = difflib.get_close_matches(name, names, 3)
    hint = f"did you mean {' or '.join(close)}?" if close else f"there are {', '.join(names[:30])}"
    raise PliantError(f"no parameter is named '{name}'; {hint}")


def changed(graph: Graph, values: Mapping[str, Any] | None = None, lock: Iterable[str] = ()) -> Graph:
    """A copy of the graph with these values set and these parameters locked."""
    parameters, result = parameters_of(graph), graph.copy()
    for name, value in (values or {}).items():
        parameter = named(parameters, name)
        node = parameter.owner(result)
        try:
            checked = node.inputs[parameter.key].checked(value)
        except PliantError as error:
            raise PliantError(f"parameter '{name}': {error}") from None
        node.values[parameter.key] = replace(node.value(parameter.key), value=checked)
    for name in lock:
        parameter = named(parameters, name)
        node = parameter.owner(result)
        node.values[parameter.key] = replace(node.value(parameter.key), locked=True)
    return result
