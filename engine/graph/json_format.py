"""The graph file. docs/reference.md describes it."""

import json
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..base import limits
from ..base.errors import PliantError
from ..base.files import FilePath, read_json, write_whole
from ..image.colour import plain_colour
from .declaration import DECLARATIONS, GROUP, GROUP_TYPES
from .graph import Graph, Group, Node, Source, Value
from .sockets import GroupSocket, Input, Kind, checked_number

FORMAT = "pliant-graph"
VERSION = 1
# MIGRATIONS[n] turns a document of version n into one of version n + 1.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {}


def to_json(graph: Graph) -> dict[str, Any]:
    document = {"format": FORMAT, "version": VERSION, "kind": graph.kind, "nodes": _nodes_to_json(graph)}
    groups = [
        {
            "name": name,
            "inputs": _sockets_to_json(own.inputs),
            "outputs": _sockets_to_json(own.outputs),
            "nodes": _nodes_to_json(own.graph),
        }
        for name, own in graph.groups().items()
    ]
    return document | ({"groups": groups} if groups else {})


def _nodes_to_json(graph: Graph) -> list[dict[str, Any]]:
    return [_node_to_json(name, node) for name, node in graph.nodes.items()]


def _sockets_to_json(specs: Mapping[str, Input]) -> list[dict[str, Any]]:
    return [
        {"name": key, "kind": str(own.kind), **_value_to_json(own, Value.default(own))} for key, own in specs.items()
    ]


def _value_to_json(spec: Input, own: Value) -> dict[str, Any]:
    if spec.kind is Kind.COLOUR:
        return {"value": plain_colour(own.value), "locked": own.locked}
    if not spec.kind.has_value:
        return {}
    number = round if spec.kind is Kind.COUNT else float
    return {"value": number(own.value), "min": number(own.low), "max": number(own.high), "locked": own.locked}


def _node_to_json(name: str, node: Node) -> dict[str, Any]:
    """Defaults are written out too, so that a file keeps its meaning if they change."""
    inputs = {key: _value_to_json(spec, node.value(key)) for key, spec in node.inputs.items()}
    for key in inputs:
        if key in node.links:
            inputs[key]["link"] = list(node.links[key])
    extras = {
        "group": node.type == GROUP and node.group and node.group.name,
        "settings": node.all_settings,
        "muted": node.muted,
        "location": list(node.location or ()),
    }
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
    entries = _expect(document.get("groups", []), list, '"groups" must be a list')
    if len(entries) > limits.GROUPS:
        raise PliantError(f"the graph has {len(entries):,} groups; the limit is {limits.GROUPS:,}")
    groups: dict[str, Group] = {}
    for position, entry in enumerate(entries, 1):
        name = _name_of(entry, f"group {position}", groups)
        with _within(f"group '{name}'"):
            _check_keys(entry, ("name", "inputs", "outputs", "nodes"), "field")
            groups[name] = Group(
                name, _sockets_from_json(entry, "inputs"), _sockets_from_json(entry, "outputs"), Graph()
            )
    for entry, group in zip(entries, groups.values(), strict=True):
        with _within(f"group '{group.name}'"):
            group.graph = _graph_from_json(entry, document["kind"], groups, group)
    graph = _graph_from_json(document, document["kind"], groups, None)
    graph.groups()  # It refuses one that contains itself.
    return graph


def _name_of(entry: Any, what: str, taken: Collection[str]) -> str:
    name = _expect(entry, dict, f"{what} must be an object").get("name")
    if not isinstance(name, str) or not name or not name.isprintable():
        raise PliantError(f'{what} needs a "name" of printable text')
    if name in taken:
        raise PliantError(f"two {what.split()[0]}s are named '{name}'")
    return name


def _sockets_from_json(group: dict[str, Any], side: str) -> dict[str, Input]:
    specs: dict[str, Input] = {}
    for position, entry in enumerate(_expect(group.get(side, []), list, f'"{side}" must be a list'), 1):
        name = _name_of(entry, f"{side[:-1]} {position}", specs)
        with _within(name):
            _check_keys(entry, ("name", "kind", "value", "min", "max", "locked"), "field")
            if entry.get("kind") not in list(Kind):
                raise PliantError(f'"kind" must be one of {", ".join(Kind)}')
            specs[name] = spec = GroupSocket(Kind(entry["kind"]))
            if spec.kind.has_value:
                specs[name] = GroupSocket(spec.kind, *vars(_value_from_json(spec, entry)).values())
    return specs


def _graph_from_json(document: dict[str, Any], kind: str, groups: dict[str, Group], around: Group | None) -> Graph:
    entries = _expect(document.get("nodes"), list, '"nodes" must be a list')
    if len(entries) > limits.NODES:
        raise PliantError(f"the graph has {len(entries):,} nodes; the limit is {limits.NODES:,}")
    graph = Graph(kind=kind)
    for position, entry in enumerate(entries, 1):
        name = _name_of(entry, f"node {position}", graph.nodes)
        with _within(f"node '{name}'"):
            node = graph.nodes[name] = _node_from_json(entry, groups, around)
            if graph.kind not in node.declaration.trees:
                raise PliantError(f"a {graph.kind} graph cannot hold a node of type '{node.type}'")
    for name, node in graph.nodes.items():
        for key, source in node.links.items():
            if source.node not in graph.nodes or source.output not in graph.nodes[source.node].declaration.outputs:
                raise PliantError(f"node '{name}': {key} is linked to {list(source)}, which does not exist")
    return graph


def _node_from_json(entry: dict[str, Any], groups: dict[str, Group], around: Group | None) -> Node:
    _check_keys(
        entry,
        ("name", "type", "inputs", "settings", "muted", "location", *["group"] * (entry.get("type") == GROUP)),
        "field",
    )
    if not isinstance(entry.get("type"), str) or entry["type"] not in DECLARATIONS:
        raise PliantError(f"unknown node type {entry.get('type')!r}; a newer Pliant may know it")
    node = Node(entry["type"], muted=_expect(entry.get("muted", False), bool, '"muted" must be true or false'))
    if node.type == GROUP and "group" in entry:
        if (name := _expect(entry["group"], str, '"group" must be a name')) not in groups:
            raise PliantError(f"no group is named '{name}'")
        node.group = groups[name]
    elif node.type in GROUP_TYPES[1:]:
        node.group = _expect(around, Group, f"a node of type '{node.type}' belongs inside a group")
    elif around and node.declaration.is_output:
        raise PliantError("a group ends in a group_output node")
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
        node.values[key] = _value_from_json(spec, given)


def _value_from_json(spec: Input, given: dict[str, Any]) -> Value:
    return Value(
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
