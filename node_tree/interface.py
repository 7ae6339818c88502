"""A group's inputs and outputs, and the sockets that follow them.

Blender's own interface and group nodes are not used. They leave a custom tree to rebuild its sockets while Blender
still holds them, which has crashed other add-ons. A socket here is known by a lasting identifier, so it keeps its
links and its value when it is renamed or moved.
"""

from collections.abc import Iterator
from itertools import count
from typing import Any

import bpy
from bpy.props import BoolProperty, FloatProperty, FloatVectorProperty, StringProperty

from ..engine.graph.declaration import GROUP, GROUP_INPUT, GROUP_OUTPUT
from ..engine.graph.graph import Value
from ..engine.graph.sockets import GroupSocket, Input, Kind
from . import changes, sockets


def _free_name(wanted: str, taken: set[str]) -> str:
    stem = "".join(filter(str.isprintable, wanted)).encode()[:56].decode(errors="ignore") or "Value"
    return next(name for n in count(1) if (name := stem if n == 1 else f"{stem} {n}") not in taken)


def _on_rename(item: Any, _context: Any) -> None:
    tree = item.id_data
    side = tree.group_inputs if item in list(tree.group_inputs) else tree.group_outputs
    if (name := _free_name(item.name, {other.name for other in side if other != item})) != item.name:
        item.name = name
    changes.mark(tree)


class InterfaceSocket(bpy.types.PropertyGroup):
    """`value` and the range are those of a new group node's socket, in the engine's units."""

    __annotations__ = {
        "name": StringProperty(name="Name", description="What the socket is called", update=_on_rename),
        "identifier": StringProperty(),
        "kind": StringProperty(),
        "value": FloatVectorProperty(),
        "low": FloatProperty(),
        "high": FloatProperty(),
        "locked": BoolProperty(),
    }

    @property
    def spec(self: Any) -> Input:
        value = tuple(round(own, 7) for own in self.value)
        return GroupSocket(
            Kind(self.kind),
            value if self.kind == Kind.COLOUR else value[0],
            round(self.low, 7),
            round(self.high, 7),
            self.locked,
        )


def add_socket(side: Any, name: str, spec: Input) -> Any:
    item, tree = side.add(), side.id_data
    tree.sockets_made += 1
    item.identifier, item.kind, item.name = f"socket_{tree.sockets_made}", str(spec.kind), name
    if spec.kind.has_value:
        item.value = spec.default if spec.kind is Kind.COLOUR else (spec.default, 0, 0)
        item.low, item.high, item.locked = spec.low, spec.high, spec.locked
    return item


def spec_like(socket: Any) -> Input:
    if socket.is_output or not socket.kind.has_value:
        return GroupSocket(socket.kind, locked=True)
    return GroupSocket(socket.kind, *vars(sockets.read_value(socket)).values())


def type_of(node: Any) -> str:
    return str(node.declaration.type) if hasattr(node, "declaration") else ""


def groups_in(tree: Any) -> list[Any]:
    """At any depth, each after those that it holds. One that contains itself is listed once."""
    found, seen = [], {tree}

    def visit(own: Any) -> None:
        for group in (node.group for node in own.nodes if type_of(node) == GROUP):
            if group and group not in seen:
                seen.add(group)
                visit(group)
                found.append(group)

    visit(tree)
    return found


def users_of(group: Any) -> list[Any]:
    """The trees and groups that hold it at any depth."""
    return [tree for tree in changes.trees() if group in groups_in(tree)]


def can_hold(tree: Any, group: Any) -> bool:
    is_alike = getattr(group, "is_group", False) and group.bl_idname == tree.bl_idname
    return is_alike and group != tree and tree not in groups_in(group)


def _match(node_sockets: Any, items: Any, has_spare: bool) -> None:
    wanted = {item.identifier: (sockets.plain_type(Kind(item.kind)), item.name, item.spec) for item in items}
    wanted |= {"new": (sockets.SPARE_TYPE, "", GroupSocket(Kind.POINTS))} if has_spare else {}
    for socket in list(node_sockets):
        if wanted.get(socket.identifier, ("",))[0] != socket.bl_idname:
            node_sockets.remove(socket)
    for place, (identifier, (kind, name, spec)) in enumerate(wanted.items()):
        if identifier not in (present := [socket.identifier for socket in node_sockets]):
            socket = node_sockets.new(kind, name, identifier=identifier)
            if spec.kind.has_value and not socket.is_output:
                sockets.write_value(socket, Value.default(spec))
        if node_sockets[place].identifier != identifier:
            node_sockets.move([*present, identifier].index(identifier), place)
        if node_sockets[place].name != name:
            node_sockets[place].name = name


def match_sockets(node: Any) -> None:
    tree, kind = node.id_data, type_of(node)
    if kind == GROUP:
        _match(node.inputs, node.group.group_inputs if node.group else (), False)
        _match(node.outputs, node.group.group_outputs if node.group else (), False)
    elif kind == GROUP_INPUT:
        _match(node.outputs, tree.group_inputs, True)
    elif kind == GROUP_OUTPUT:
        _match(node.inputs, tree.group_outputs, True)


def _spare_links(tree: Any) -> Iterator[Any]:
    return (link for link in tree.links if sockets.SPARE_TYPE in (link.from_socket.bl_idname, link.to_socket.bl_idname))


def take_in_new_links(tree: Any) -> None:
    """A link to an empty socket adds a socket like the one at its other end."""
    while link := next(_spare_links(tree), None):
        is_input = link.from_socket.bl_idname == sockets.SPARE_TYPE
        node, other = (link.from_node, link.to_socket) if is_input else (link.to_node, link.from_socket)
        tree.links.remove(link)
        if hasattr(other, "kind") and other.bl_idname != sockets.SPARE_TYPE:
            add_socket(tree.group_inputs if is_input else tree.group_outputs, other.name, spec_like(other))
            match_sockets(node)
            tree.links.new(*((node.outputs[-2], other) if is_input else (other, node.inputs[-2])))
