"""Between a Blender tree and a Graph."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import bpy
from mathutils import Vector

from ..engine.base.errors import NodeError, PliantError, TreeError
from ..engine.graph.builder import arrange
from ..engine.graph.declaration import GROUP, GROUP_TYPES
from ..engine.graph.graph import Graph, Group, Node, Source
from ..engine.graph.parameters import Parameter, parameters_of
from . import changes, interface, sockets, trust
from .changes import TREE_TYPES
from .nodes import follow_declaration, key_of, match_inputs, node_type, socket_named
from .solid_sources import mesh_of_object, path_of_object
from .tree import FORMAT_VERSION

# A saved solid keeps the tree's defaults, which give uniform quads.
_NEW_SOLID = {"tolerance": 0.001, "resolution": 256}


def graph_of(tree: Any) -> Graph:
    """Frames are left out, and links run straight through reroutes."""
    groups = {own: _bare_group(own) for own in (tree, *interface.groups_in(tree)) if own.is_group}
    for own, group in groups.items():
        group.graph = _own_graph(own, groups)
        # A solver could not write its answer into another file.
        for node in group.graph.nodes.values() if own.library else ():
            node.values = {key: replace(value, locked=True) for key, value in node.values.items()}
    return groups[tree].graph if tree.is_group else _own_graph(tree, groups)


def _bare_group(tree: Any) -> Group:
    inputs, outputs = ({item.name: item.spec for item in side} for side in (tree.group_inputs, tree.group_outputs))
    return Group(tree.name_full, inputs, outputs, Graph(), tree.session_uid)


def _own_graph(tree: Any, groups: dict[Any, Group]) -> Graph:
    if tree.format_version > FORMAT_VERSION:
        raise TreeError("the tree was saved by a newer Pliant; update Pliant to edit it")
    graph = Graph(kind=tree.kind)
    for node in tree.nodes:
        if hasattr(node, "declaration"):
            own = graph.nodes[node.name] = _plain_node(node)
            if own.type in GROUP_TYPES:
                own.group = groups.get(node.group if own.type == GROUP else tree)
    live = [link for link in tree.links if not link.is_muted]
    into_reroute = {link.to_node.name: link for link in live if link.to_node.bl_idname == "NodeReroute"}
    for link in live:
        if link.to_node.name not in graph.nodes:
            continue
        origin, passed = link, set()
        while origin and origin.from_node.bl_idname == "NodeReroute" and origin.from_node.name not in passed:
            passed.add(origin.from_node.name)
            origin = into_reroute.get(origin.from_node.name)
        if origin and origin.from_node.name not in graph.nodes:
            cause = (
                "its reroutes form a cycle"
                if origin.from_node.name in passed
                else f"'{origin.from_node.name}' is of an unknown type"
            )
            raise NodeError(link.to_node.name, cause)
        if origin:
            source = Source(origin.from_node.name, key_of(origin.from_node, origin.from_socket))
            # A group's sockets may be a step behind its interface.
            if source.output in graph.nodes[source.node].declaration.outputs:
                graph.nodes[link.to_node.name].links[key_of(link.to_node, link.to_socket)] = source
    return graph


def place_of(node: Any) -> tuple[float, float]:
    """In the editor, and not in its frame."""
    (x, y), parent = node.location, node.parent
    while parent:
        x, y, parent = x + parent.location.x, y + parent.location.y, parent.parent
    return x, y


def _plain_node(node: Any) -> Node:
    x, y = place_of(node)
    return Node(
        node.declaration.type,
        values={key_of(node, socket): sockets.read_value(socket) for socket in node.inputs if socket.kind.has_value},
        settings={key: getattr(node, key) for key in node.declaration.settings},
        muted=node.mute,
        location=(round(x), round(y)),
    )


def scripts_are_trusted(tree: Any) -> bool:
    scripts = [
        node
        for own in (tree, *interface.groups_in(tree))
        for node in own.nodes
        if hasattr(node, "trusted") and not node.mute
    ]
    return bool(scripts) and all(node.trusted for node in scripts) and trust.blender_runs_scripts()


def _followed(node: Any, editor: str) -> str | None:
    """A setting's text, if it comes from an object."""
    if editor == "artwork" and node.curve:
        from .curve_motif import artwork_of

        return artwork_of(node.curve)
    if editor == "picture" and node.image:
        from .results.images import embedded_text

        return embedded_text(node.image)
    if editor == "path" and node.curve:
        return path_of_object(node.curve)
    if editor == "mesh" and node.object:
        if getattr(node.object.data, "pliant_tree", None) == node.id_data:
            raise PliantError(f"'{node.object.name}' is this solid itself")
        # Another solid has no faces while it is traced in the viewport, so its last ones stand.
        is_drafted = node.mesh and getattr(node.object.data, "pliant_tree", None) and node.object.type == "MESH"
        return None if is_drafted and not len(node.object.data.polygons) else mesh_of_object(node.object)
    return None


def _may_lack_sockets(node: Any) -> bool:
    """Such as a node from an older file, whose declaration has gained inputs since."""
    declaration = node.declaration
    return bool(declaration.more_inputs or declaration.several or declaration.type in GROUP_TYPES) or len(
        node.inputs
    ) < len(declaration.inputs)


@changes.unmarked()
def take_in_sources(tree: Any) -> None:
    """Copies texts and objects into the nodes that follow them, which survive their loss, and updates the sockets."""
    for own in (*interface.groups_in(tree), tree):
        try:
            if not own.library:
                _take_in_own(own)
        except NodeError as error:
            raise error if own == tree else TreeError(f"in the group '{own.name}': {error}") from None


def _take_in_own(tree: Any) -> None:
    if tree.is_group:
        interface.take_in_new_links(tree)
    for node in tree.nodes:
        try:
            if getattr(node, "text", None) and node.source != node.text.as_string():
                node.source = node.text.as_string()
            for key, spec in node.declaration.settings.items() if hasattr(node, "declaration") else ():
                if (text := _followed(node, spec.editor)) is not None and getattr(node, key) != text:
                    setattr(node, key, text)
            if hasattr(node, "declaration") and _may_lack_sockets(node):
                follow_declaration(node)
        except PliantError as error:
            if not node.mute and node.outputs[0].is_linked:
                raise NodeError(node.name, str(error)) from None


@changes.unmarked()
def empty_tree(name: str, kind: str, is_group: bool = False) -> Any:
    tree = bpy.data.node_groups.new(name, TREE_TYPES[kind])
    tree.format_version, tree.is_group = FORMAT_VERSION, is_group
    return tree


def _group_tree(group: Group, kind: str, trust_scripts: bool) -> Any:
    """The one that it was read from, or a new one. Either way the group then remembers it."""
    if (known := changes.tree_by_uid(group.origin)) and known.kind == kind:
        return known
    tree = empty_tree(group.name, kind, is_group=True)
    group.origin = tree.session_uid
    for side, specs in ((tree.group_inputs, group.inputs), (tree.group_outputs, group.outputs)):
        for name, spec in specs.items():
            interface.add_socket(side, name, spec)
    arrange(group.graph)
    rewire(tree, Graph(kind=kind), group.graph, trust_scripts)
    return tree


def new_tree(graph: Graph, name: str, trust_scripts: bool = False) -> Any:
    tree, steps = begun_tree(graph, name, trust_scripts)
    with changes.unmarked():
        deque(steps, 0)
    return tree


def begun_tree(graph: Graph, name: str, trust_scripts: bool = False) -> tuple[Any, Iterator[None]]:
    """An empty tree, and the short steps that fill it. Take them inside `changes.unmarked`."""
    arrange(graph)
    with changes.unmarked():
        tree = empty_tree(name, graph.kind)
        for key, value in _NEW_SOLID.items() if graph.kind == "solid" else ():
            setattr(tree, key, value)
    return tree, _rewiring(tree, Graph(kind=graph.kind), graph, trust_scripts)


@changes.unmarked()
def rewire(tree: Any, before: Graph, after: Graph, trust_scripts: bool = False) -> None:
    """Makes the nodes, links and places that differ between a tree's graph and another. Frames and reroutes stay."""
    deque(_rewiring(tree, before, after, trust_scripts), 0)


def _rewiring(tree: Any, before: Graph, after: Graph, trust_scripts: bool) -> Iterator[None]:
    """Blender updates the whole tree for each new socket and link, so a few hundred nodes take a second."""
    kept = {name for name, old in before.nodes.items() if name in after.nodes and after.nodes[name].type == old.type}
    for name in before.nodes.keys() - kept:
        tree.nodes.remove(tree.nodes[name])
    made = {}
    for name, plain in after.nodes.items():
        if name in kept:
            continue
        node = made[name] = tree.nodes.new(node_type(plain.type))
        # Out of the way, or a later node's automatic name could take one that the graph uses.
        node.name, node.mute, node.location, node.select = f"\t{len(made)}", plain.muted, plain.location, False
        for key, setting in plain.all_settings.items():
            setattr(node, key, setting)
        if hasattr(node, "trusted"):
            node.trusted = trust_scripts
        if plain.type == GROUP and plain.group:
            node.group = _group_tree(plain.group, tree.kind, trust_scripts)
        if plain.declaration.names_parameter:  # Its socket's type holds the tooltip that suits its name.
            node.inputs.clear()
            match_inputs(node, plain.inputs, name)
        follow_declaration(node, plain.links)
        for key, value in plain.values.items():
            sockets.write_value(socket_named(node.inputs, key), value)
        yield
    for name, node in made.items():
        node.name = name
        yield
    nodes = {name: made.get(name) or tree.nodes[name] for name in after.nodes}
    for name, plain in after.nodes.items():
        old = before.nodes[name] if name in kept else Node(plain.type, location=plain.location)
        if old.location and plain.location and old.location != plain.location:
            nodes[name].location += Vector(plain.location) - Vector(old.location)
        for key in old.links.keys() - plain.links.keys():
            for link in socket_named(nodes[name].inputs, key).links:
                tree.links.remove(link)
        for key, source in plain.links.items():
            if old.links.get(key) != source or source.node in made:
                output = socket_named(nodes[source.node].outputs, source.output)
                tree.links.new(output, socket_named(nodes[name].inputs, key))
        yield


def socket_of(tree: Any, parameter: Parameter) -> Any:
    """None if it has gone."""
    if parameter.group:
        tree = next((own for own in interface.groups_in(tree) if own.name_full == parameter.group), None)
    node = tree.nodes.get(parameter.node) if tree else None
    return socket_named(node.inputs, parameter.key) if node else None


def set_parameters(tree: Any, values: Mapping[str, Any]) -> None:
    with changes.unmarked():
        for parameter in parameters_of(graph_of(tree)):
            if parameter.name in values:
                sockets.set_value(socket_of(tree, parameter), values[parameter.name])
