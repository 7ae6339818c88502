"""The parts of a solid tree, and the selected one, which is the tree's active node."""

from typing import Any

from ..engine.base.errors import PliantError
from ..engine.implicit.parts import Part, parts_in
from . import changes, convert

_listed: dict[int, tuple[list[Any], dict[str, Part]]] = {}


def parts_of(tree: Any) -> dict[str, Part]:
    """By name. It is quick enough for drawing, and empty if the tree has no one Output."""
    links = [(link.from_node.name, link.to_node.name, link.to_socket.identifier, link.is_muted) for link in tree.links]
    if _listed.get(tree.session_uid, (None,))[0] != links:
        try:
            parts = parts_in(convert.graph_of(tree))
        except PliantError:
            parts = []
        _listed[tree.session_uid] = links, {part.node: part for part in parts}
    return _listed[tree.session_uid][1]


def selected_part(tree: Any) -> Any:
    node = tree.nodes.active if tree and tree.kind == "solid" else None
    return node if node and node.select and node.name in parts_of(tree) else None


def select_part(tree: Any, name: str) -> None:
    """An empty name selects none, and that of a part inside a group selects the group."""
    if name not in tree.nodes:
        name = next((node.name for node in tree.nodes if name.startswith(f"{node.name}/")), "")
    with changes.unmarked():
        for node in tree.nodes:
            if node.select != (node.name == name):
                node.select = node.name == name
        if name:
            tree.nodes.active = tree.nodes[name]
    changes.redraw_editors()
