"""Follows a material's links as Cycles does: into and out of groups, along reroutes, and past muted nodes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import bpy

from ...engine.base.errors import PliantError
from ...engine.material import limits

DEFAULT_SOCKET = "Base Color"
NUMBER_TYPES = ("VALUE", "RGBA", "VECTOR", "INT", "BOOLEAN")


class Place(NamedTuple):
    """A socket, and the group nodes that lead to its tree."""

    groups: tuple[Any, ...]
    socket: Any


def editable_material(name: str) -> Any:
    material = bpy.data.materials.get((name, None)) or bpy.data.materials.get(name)
    if material is None:
        known = ", ".join(f"'{other.name}'" for other in bpy.data.materials[:20]) or "none"
        raise PliantError(f"no material is named '{name}'; there are: {known}")
    return editable(material)


def editable(material: Any) -> Any:
    if material.library or material.override_library:
        raise PliantError(f"material '{material.name}' is linked from another file and read-only; make it local first")
    return material


def material_by_uid(uid: int) -> Any:
    return next((material for material in bpy.data.materials if material.session_uid == uid), None)


def material_output(material: Any) -> Any:
    tree = material.node_tree
    return tree and (tree.get_output_node("CYCLES") or tree.get_output_node("EEVEE"))


def group_output(tree: Any) -> Any:
    outputs = [node for node in tree.nodes if node.type == "GROUP_OUTPUT"]
    return next((node for node in outputs if node.is_active_output), outputs[0] if outputs else None)


def with_identifier(sockets: Any, identifier: str) -> Any:
    return next((socket for socket in sockets if socket.identifier == identifier), None)


class Links:
    """Blender searches all of a tree's links for each socket that is asked; this does it once."""

    def __init__(self) -> None:
        self._by_tree: dict[Any, dict[Any, Any]] = {}

    def feeding(self, socket: Any) -> Any:
        tree = socket.id_data
        if tree not in self._by_tree:
            live = (link for link in tree.links if link.is_valid and not link.is_muted and link.from_socket.enabled)
            self._by_tree[tree] = {link.to_socket: link.from_socket for link in live}
        return self._by_tree[tree].get(socket)

    def route(self, place: Place) -> list[Place]:
        """From an input, through all that only passes its value on, to a node's output or an unlinked input."""
        route = [place]
        while (output := self.feeding(route[-1].socket)) is not None:
            groups, node = route[-1].groups, output.node
            if node.type == "REROUTE":
                onward = node.inputs[0]
            elif node.mute:
                onward = next((link.from_socket for link in node.internal_links if link.to_socket == output), None)
                # With nothing to pass on, it gives zero before Blender 5.0, and since then counts as no link.
                if onward is not None and bpy.app.version >= (5, 0) and self.feeding(onward) is None:
                    onward = None
            elif node.type == "GROUP":
                inside = group_output(node.node_tree) if node.node_tree else None
                groups, onward = (*groups, node), inside and with_identifier(inside.inputs, output.identifier)
            elif node.type == "GROUP_INPUT":
                groups, onward = groups[:-1], with_identifier(groups[-1].inputs, output.identifier) if groups else None
            else:
                return [*route, Place(groups, output)]
            if onward is None:
                break
            if len(groups) > limits.NESTED_GROUPS:
                raise PliantError(f"node groups are nested deeper than the limit of {limits.NESTED_GROUPS}")
            route.append(Place(groups, onward))
        return route

    def shader_inputs(self, material: Any) -> Iterator[Place]:
        """The numbers and colours that the material's shaders take, nearest the output first."""
        output = material_output(material)
        pending = [((), output)] if output else []
        for groups, node in pending:
            for socket in node.inputs:
                end = self.route(Place(groups, socket))[-1]
                if socket.type != "SHADER" or (end.socket.is_output and end.socket.type != "SHADER"):
                    if socket.enabled:
                        yield Place(groups, socket)
                elif end.socket.is_output and (end.groups, end.socket.node) not in pending:
                    pending.append((end.groups, end.socket.node))

    def find(self, material: Any, name: str) -> Place:
        """An input of one of the material's shaders, or NODE.INPUT. A linked one goes before an unlinked one."""
        places = list(self.shader_inputs(material))
        names = (DEFAULT_SOCKET, "Color", "Surface", "Shader") if name == DEFAULT_SOCKET else (name,)
        found = [place for wanted in names for place in places if place.socket.name == wanted]
        for node in material.node_tree.nodes if material.node_tree else ():
            found += [Place((), s) for s in node.inputs if s.enabled and f"{node.name}.{s.name}" == name]
        if not found:
            linked = ", ".join(dict.fromkeys(p.socket.name for p in places if p.socket.is_linked)) or "none"
            raise PliantError(f"material '{material.name}' has no socket '{name}'; its linked sockets are: {linked}")
        return next((place for place in found if self.feeding(place.socket)), found[0])
