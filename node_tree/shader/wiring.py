"""Keeps Pliant's nodes in a material up to date among the user's own.

The material records the wiring that was last asked for, and only what differs from that record is written. So a node,
link or value that the user has added, changed or deleted stays that way.
"""

import json
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_RECORD = "pliant_wiring"
SURFACE = "Principled BSDF"
_COLUMN, _ROW = 300, 290


class Output(NamedTuple):
    node: str
    socket: str | int


class Wiring:
    """Nodes are made in the order in which they are added."""

    def __init__(self) -> None:
        self.nodes: dict[str, dict[str, Any]] = {}
        self.links: dict[str, Output] = {}
        self.starts: dict[str, Callable[[Any], None]] = {}

    def add(
        self,
        name: str,
        kind: str,
        place: tuple[float, float],
        inputs: dict[Any, Any] | None = None,
        start: Callable[[Any], None] | None = None,
        **settings: Any,
    ) -> str:
        """`place` counts columns to the left of the surface and rows down. `start` prepares a node that is new."""
        values = {key: value for key, value in (inputs or {}).items() if not isinstance(value, Output)}
        rounded = [[key, np.round(np.array(value, float), 12).tolist()] for key, value in values.items()]
        self.nodes[name] = {"kind": kind, "place": place, "settings": settings, "values": rounded}
        self.links |= {json.dumps([name, key]): v for key, v in (inputs or {}).items() if isinstance(v, Output)}
        if start:
            self.starts[name] = start
        return name

    def into_surface(self, socket: str, output: Output) -> None:
        self.links[json.dumps([SURFACE, socket])] = output


def surface_of(material: Any) -> Any:
    return next((node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED"), None)


def has_wiring(material: Any) -> bool:
    return _RECORD in material


def forget_wiring(material: Any) -> None:
    del material[_RECORD]


def reconcile(material: Any, wiring: Wiring) -> list[Any]:
    """Returns the images and groups of the nodes that it has removed."""
    text = json.dumps([wiring.nodes, wiring.links])
    if material.get(_RECORD) == text:
        return []
    (old_nodes, old_links), (nodes, links) = json.loads(material.get(_RECORD, "[{}, {}]")), json.loads(text)
    tree, surface = material.node_tree, surface_of(material)

    def socket(name: str, key: str | int, side: str) -> Any:
        sockets = getattr(surface if name == SURFACE else tree.nodes.get(name), side, None)
        return sockets and (sockets[key] if isinstance(key, int) else sockets.get(key))

    for name, node in nodes.items():
        old = old_nodes.get(name, {"settings": {}, "values": []})
        if name not in old_nodes:
            made = tree.nodes.new(f"ShaderNode{node['kind']}")
            made.name, made.label, made.select = name, name.removeprefix("Pliant "), False
            if name in wiring.starts:
                wiring.starts[name](made)
        if (own := tree.nodes.get(name)) is None:
            continue
        if node["place"] != old.get("place"):
            left, top = surface.location if surface else (0, 0)
            own.location = left - _COLUMN * node["place"][0], top - _ROW * node["place"][1]
        for key, setting in node["settings"].items():
            if old["settings"].get(key) != setting:
                setattr(own, key, setting)
        for key, value in (pair for pair in node["values"] if pair not in old["values"]):
            if found := socket(name, key, "inputs"):
                found.default_value = value

    for key in (key for key in old_links | links if old_links.get(key) != links.get(key)):
        reader, entry = json.loads(key)
        target = socket(reader, entry, "inputs")
        before, after = (
            socket(found[key][0], found[key][1], "outputs") if key in found else None for found in (old_links, links)
        )
        # What the user has fed from the old output moves to the new one.
        for link in before.links if before and after and reader == SURFACE else ():
            if link.to_node.name not in old_nodes | nodes and link.to_socket != target:
                tree.links.new(after, link.to_socket)
        if not target:
            continue
        feeding = target.links[0].from_socket if target.is_linked else None
        if after and feeding == before:
            tree.links.new(after, target)
        elif feeding and feeding == before:
            tree.links.remove(target.links[0])

    freed = []
    for node in [tree.nodes[name] for name in old_nodes if name not in nodes and name in tree.nodes]:
        freed += [data for data in (getattr(node, "image", None), getattr(node, "node_tree", None)) if data]
        tree.nodes.remove(node)
    material[_RECORD] = text
    return freed
