"""The graph file. docs/reference.md describes it."""

import json
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

from ..base import limits
from ..base.errors import PliantError
from ..base.files import FilePath, read_json, write_whole
from ..image.colour import plain_colour
from .declaration import DECLARATIONS
from .graph import Graph, Node, Source, Value
from .sockets import Input, Kind, checked_number

FORMAT = "pliant-graph"
VERSION = 1
# MIGRATIONS[n] turns a document of version n into one of version n + 1.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {}


def to_json(graph: Graph) -> dict[str, Any]:
    nodes = [_node_to_json(name, node) for name, node in graph.nodes.items()]
    return {"format": FORMAT, "version": VERSION, "kind": graph.kind, "nodes": nodes}


def _node_to_json(name: str, node: Node) -> dict[str, Any]:
    """Defaults are written out too, so that a file keeps its meaning if they change."""
    inputs: dict[str, dict[str, Any]] = {key: {} for key in node.inputs}
    for key, spec in node.inputs.items():
        if spec.kind is Kind.COLOUR:
            inputs[key] = {"value": plain_colour(node.value(key).value), "locked": node.value(key).locked}
        elif spec.kind.has_value:
            own, number = node.value(key), round if spec.kind is Kind.COUNT else float
            inputs[key] = {
                "value": number(own.value),
                "min": number(own.low),
                "max": number(own.high),
                "locked": own.locked,
            }
        if key in node.links:
            inputs[key]["link"] = list(node.links[key])
    extras = {"settings": node.all_settings, "muted": node.muted, "location": list(node.location or ())}
    return {"name": name, "type": node.type, "inputs": inputs} | {key: value for key, value in extras.items() if value}


def from_json(document: Any) -> Graph:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise PliantError(f'not a Pliant graph: "format": "{FORMAT}" is missing')
    version: Any = document.get("version")
    if type(version) not in (int, float) or not version >= 1 or version % 1:
        raise PliantError('"version" must be a whole number from 1')
    if version > VERSION:
        raise PliantError(
            f"the graph has format version {version}, and this Pliant reads up to {VERSION}; update Pliant"
        )
    for step in range(int(version), VERSION):
        document = MIGRATIONS[step](document)
    if document.get("kind") not in ("pattern", "solid"):
        raise PliantError(f"unknown kind of graph {document.get('kind')!r}")
    entries = _expect(document.get("nodes"), list, '"nodes" must be a list')
    if len(entries) > limits.NODES:
        raise PliantError(f"the graph has {len(entries):,} nodes; the limit is {limits.NODES:,}")
    graph = Graph(kind=document["kind"])
    for position, entry in enumerate(entries, 1):
        name = _expect(entry, dict, f"node {position} must be an object").get("name")
        if not isinstance(name, str) or not name or not name.isprintable():
            raise PliantError(f'node {position} needs a "name" of printable text')
        if name in graph.nodes:
            raise PliantError(f"two nodes are named '{name}'")
        with _within(f"node '{name}'"):
            node = graph.nodes[name] = _node_from_json(entry)
            if graph.kind not in node.declaration.trees:
                raise PliantError(f"a {graph.kind} graph cannot hold a node of type '{node.type}'")
    for name, node in graph.nodes.items():
        for key, source in node.links.items():
            if source.node not in graph.nodes or source.output not in graph.nodes[source.node].declaration.outputs:
                raise PliantError(f"node '{name}': {key} is linked to {list(source)}, which does not exist")
    return graph


def _node_from_json(entry: dict[str, Any]) -> Node:
    _check_keys(entry, ("name", "type", "inputs", "settings", "muted", "location"), "field")
    if not isinstance(entry.get("type"), str) or entry["type"] not in DECLARATIONS:
        raise PliantError(f"unknown node type {entry.get('type')!r}; a newer Pliant may know it")
    node = Node(entry["type"], muted=_expect(entry.get("muted", False), bool, '"muted" must be true or false'))
    if "location" in entry:
        x, y = _pair(entry["location"], '"location" must be two numbers')
        node.location = checked_number(x), checked_number(y)
    for key, value in _check_keys(entry.get("settings", {}), node.declaration.settings, "setting").items():
        with _within(key):
            node.settings[key] = node.declaration.settings[key].checked(value)
    entries = _expect(entry.get("inputs", {}), dict, "the inputs must be an object")
    specs = node.declaration.inputs_with(node.all_settings, entries)
    for key, given in _check_keys(entries, specs, "input").items():
        with _within(key):
            _read_input(node, key, specs[key], given if isinstance(given, dict) else {"value": given})
    return node


def _read_input(node: Node, key: str, spec: Input, given: dict[str, Any]) -> None:
    _check_keys(given, ("link", "value", "min", "max", "locked") if spec.kind.has_value else ("link",), "field")
    if "link" in given:
        complaint = '"link" must be a node\'s name and one of its outputs'
        node.links[key] = Source(*(_expect(part, str, complaint) for part in _pair(given["link"], complaint)))
    if spec.kind.has_value:
        node.values[key] = Value(
            spec.checked(given.get("value", spec.default)),
            checked_number(given.get("min", spec.low)),
            checked_number(given.get("max", spec.high)),
            _expect(given.get("locked", spec.locked), bool, '"locked" must be true or false'),
        )


def _expect(value: Any, kind: type, complaint: str) -> Any:
    if not isinstance(value, kind):
        raise PliantError(complaint)
    return value


def _pair(value: Any, complaint: str) -> list[Any]:
    if len(_expect(value, list, complaint)) != 2:
        raise PliantError(complaint)
    return list(value)


def _check_keys(entries: Any, known: Collection[str], what: str) -> dict[str, Any]:
    for key in _expect(entries, dict, f"the {what}s must be an object"):
        if key not in known:
            raise PliantError(f"unknown {what} '{key}'; known: {', '.join(known) or 'none'}")
    return dict(entries)


@contextmanager
def _within(place: object) -> Iterator[None]:
    try:
        yield
    except PliantError as error:
        raise PliantError(f"{place}: {error}") from None


def read_graph(path: FilePath) -> Graph:
    document = read_json(path)
    with _within(path):
        return from_json(document)


def write_graph(graph: Graph, path: FilePath) -> None:
    write_whole(path, (json.dumps(to_json(graph), indent=1, ensure_ascii=False) + "\n").encode())
