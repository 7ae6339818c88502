"""Between a Blender tree and a Graph."""

from collections.abc import Mapping
from typing import Any

import bpy

from ..engine.base.errors import NodeError, PliantError, TreeError
from ..engine.graph.builder import arrange
from ..engine.graph.graph import Graph, Node, Source
from ..engine.graph.parameters import parameters_of
from . import changes, sockets, trust
from .changes import TREE_TYPES
from .nodes import match_inputs, node_type, socket_named
from .tree import FORMAT_VERSION


def graph_of(tree: Any) -> Graph:
    """Frames are left out, and links run straight through reroutes."""
    if tree.format_version > FORMAT_VERSION:
        raise TreeError("the tree was saved by a newer Pliant; update Pliant to edit it")
    graph = Graph(kind=tree.kind)
    for node in tree.nodes:
        if hasattr(node, "declaration"):
            graph.nodes[node.name] = _plain_node(node)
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
            graph.nodes[link.to_node.name].links[link.to_socket.identifier] = Source(
                origin.from_node.name, origin.from_socket.identifier
            )
    return graph


def _plain_node(node: Any) -> Node:
    (x, y), parent = node.location, node.parent
    while parent:
        x, y, parent = x + parent.location.x, y + parent.location.y, parent.parent
    return Node(
        node.declaration.type,
        values={socket.identifier: sockets.read_value(socket) for socket in node.inputs if socket.kind.has_value},
        settings={key: getattr(node, key) for key in node.declaration.settings},
        muted=node.mute,
        location=(round(x), round(y)),
    )


def scripts_are_trusted(tree: Any) -> bool:
    scripts = [node for node in tree.nodes if hasattr(node, "trusted") and not node.mute]
    return bool(scripts) and all(node.trusted for node in scripts) and trust.blender_runs_scripts()


@changes.unmarked()
def take_in_sources(tree: Any) -> None:
    """Copies texts and curves into the nodes that follow them, which then survive the loss of either."""
    if tree.library:
        return
    for node in tree.nodes:
        try:
            if getattr(node, "text", None) and node.source != node.text.as_string():
                node.source = node.text.as_string()
            if getattr(node, "curve", None):
                from .curve_motif import artwork_of

                if node.artwork != (artwork := artwork_of(node.curve)):
                    node.artwork = artwork
            if hasattr(node, "declaration") and node.declaration.more_inputs:
                match_inputs(
                    node, node.declaration.inputs_with({key: getattr(node, key) for key in node.declaration.settings})
                )
        except PliantError as error:
            if not node.mute and node.outputs[0].is_linked:
                raise NodeError(node.name, str(error)) from None


def new_tree(graph: Graph, name: str, trust_scripts: bool = False) -> Any:
    arrange(graph)
    with changes.unmarked():
        tree = bpy.data.node_groups.new(name, TREE_TYPES[graph.kind])
        tree.format_version = FORMAT_VERSION
        made = {}
        for node_name, plain in graph.nodes.items():
            node = made[node_name] = tree.nodes.new(node_type(plain.type))
            # Out of the way, or a later node's automatic name could take one that the graph uses.
            node.name, node.mute, node.location, node.select = f"\t{len(made)}", plain.muted, plain.location, False
            for key, setting in plain.all_settings.items():
                setattr(node, key, setting)
            if hasattr(node, "trusted"):
                node.trusted = trust_scripts
            match_inputs(node, plain.inputs)
            for key, value in plain.values.items():
                sockets.write_value(socket_named(node.inputs, key), value)
        for node_name, plain in graph.nodes.items():
            made[node_name].name = node_name
            for key, source in plain.links.items():
                tree.links.new(
                    socket_named(made[source.node].outputs, source.output), socket_named(made[node_name].inputs, key)
                )
    return tree


def set_parameters(tree: Any, values: Mapping[str, Any]) -> None:
    with changes.unmarked():
        for parameter in parameters_of(graph_of(tree)):
            if parameter.name in values:
                sockets.set_value(
                    socket_named(tree.nodes[parameter.node].inputs, parameter.key), values[parameter.name]
                )
