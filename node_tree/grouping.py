"""Making a group of some nodes, and opening one out again. Frames, reroutes and followed objects go along."""

from dataclasses import replace
from typing import Any

from mathutils import Vector

from ..engine.base.errors import PliantError
from ..engine.graph.declaration import GROUP, GROUP_INPUT, GROUP_OUTPUT, GROUP_TYPES
from ..engine.graph.sockets import Kind
from . import animation, changes, convert, interface, sockets
from .interface import type_of
from .nodes import follow_declaration, node_type

_LOOKS = ("label", "width", "height", "hide", "mute", "use_custom_color", "color", "label_size", "shrink", "text")
_PARAMETERS = {
    Kind.ANGLE: "angle_parameter",
    Kind.COUNT: "count_parameter",
    Kind.COLOUR: "colour",
    Kind.LENGTH: "length_parameter",
}
_GAP = 240


def _twin(socket: Any, copies: dict[Any, Any]) -> Any:
    node = copies[socket.node]
    side = node.outputs if socket.is_output else node.inputs
    return (
        side[0] if node.bl_idname == "NodeReroute" else next(own for own in side if own.identifier == socket.identifier)
    )


def _copied(nodes: list[Any], tree: Any, shift: Vector) -> dict[Any, Any]:
    """With the links among them."""
    copies = {}
    for node in nodes:
        copy = copies[node] = tree.nodes.new(node.bl_idname)
        copy.name, copy.location = node.name, Vector(convert.place_of(node)) + shift
        own = [key for key in type(node).__annotations__ if key != "error"] if type_of(node) else []
        for key in (key for key in (*_LOOKS, *own) if hasattr(node, key)):
            setattr(copy, key, getattr(node, key))
        if type_of(node):
            follow_declaration(copy, [socket.identifier for socket in node.inputs])
            for socket in (socket for socket in node.inputs if socket.kind.has_value):
                sockets.write_value(_twin(socket, copies), sockets.read_value(socket))
    for node, copy in copies.items():
        copy.parent = copies.get(node.parent)
    for link in nodes[0].id_data.links if nodes else ():
        if link.from_node in copies and link.to_node in copies:
            _link(tree, _twin(link.from_socket, copies), _twin(link.to_socket, copies), link.is_muted)
    return copies


def _link(tree: Any, output: Any, target: Any, is_muted: bool = False) -> None:
    tree.links.new(output, target).is_muted = is_muted


def _refuse_animated(tree: Any, nodes: list[Any]) -> None:
    curves = [*animation.keyed_curves(tree), *tree.animation_data.drivers] if tree.animation_data else []
    for node in nodes:
        if any(curve.data_path.startswith(node.path_from_id()) for curve in curves):
            raise PliantError(
                f"'{node.name}' has keyframes or a driver, which would be lost; link a Parameter node there"
            )


def _typed(socket: Any) -> Any:
    """The socket, or for a reroute's the one that feeds it."""
    for _ in socket.id_data.nodes:
        if socket.node.bl_idname != "NodeReroute" or not socket.node.inputs[0].links:
            break
        socket = socket.node.inputs[0].links[0].from_socket
    if not type_of(socket.node):
        raise PliantError("a reroute that carries nothing crosses the group's border")
    return socket


def _chosen(tree: Any) -> list[Any]:
    """Parameter nodes stay outside, and become the group's named inputs."""

    def stays(node: Any) -> bool:
        own = getattr(node, "declaration", None)
        return bool(own and (own.is_output or own.type == GROUP_INPUT or own.names_parameter))

    chosen = [node for node in tree.nodes if node.select and not stays(node)]
    if not any(map(type_of, chosen)):
        raise PliantError("select the nodes to group; Output and Parameter nodes stay outside")
    between = {link.to_node for link in tree.links if link.from_node in chosen} - set(chosen)
    while more := {link.to_node for link in tree.links if link.from_node in between} - between:
        if not more.isdisjoint(chosen):
            raise PliantError(
                "a node that is not selected lies between the selected ones, so the group would feed itself"
            )
        between |= more
    _refuse_animated(tree, chosen)
    return chosen


@changes.unmarked()
def make_group(tree: Any) -> Any:
    """From the selected nodes. Returns the node that takes their place."""
    chosen = _chosen(tree)
    entering, leaving = (
        [
            (link, _typed(link.from_socket))
            for link in tree.links
            if (link.from_node in chosen, link.to_node in chosen) == ends
        ]
        for ends in ((False, True), (True, False))
    )
    places = [Vector(convert.place_of(node)) for node in chosen]
    middle, group = sum(places, Vector((0, 0))) / len(places), convert.empty_tree("NodeGroup", tree.kind, is_group=True)
    copies, node = _copied(chosen, group, -middle), tree.nodes.new(node_type(GROUP))
    first, last = (group.nodes.new(node_type(kind)) for kind in (GROUP_INPUT, GROUP_OUTPUT))
    first.location.x, last.location.x = (
        min(p.x for p in places) - middle.x - _GAP,
        max(p.x for p in places) - middle.x + _GAP,
    )
    first.select = last.select = False
    inputs, outputs = dict[Any, int](), dict[Any, int]()
    for link, origin in entering:
        if link.from_socket not in inputs:
            is_named = origin.node.declaration.names_parameter
            like = link.to_socket if type_of(link.to_node) else origin
            inputs[link.from_socket] = len(inputs)
            spec = interface.spec_like(origin.node.inputs[0] if is_named else like)
            interface.add_socket(
                group.group_inputs, origin.node.name if is_named else like.name, replace(spec, kind=like.kind)
            )
    # With nothing linked onward, the last node's results are the group's.
    ends = [
        own for node in chosen if type_of(node) and not any(o.is_linked for o in node.outputs) for own in node.outputs
    ]
    for socket in dict.fromkeys([link.from_socket for link, _ in leaving] or ends):
        outputs[socket] = len(outputs)
        interface.add_socket(group.group_outputs, _typed(socket).name, interface.spec_like(_typed(socket)))
    node.group, node.location = group, max(places, key=lambda place: place.x)
    for own in (first, last, node):
        follow_declaration(own)
    for socket, place in outputs.items():
        _link(group, _twin(socket, copies), last.inputs[place])
    for link, _ in entering:
        _link(group, first.outputs[inputs[link.from_socket]], _twin(link.to_socket, copies), link.is_muted)
    for socket, place in inputs.items():
        _link(tree, socket, node.inputs[place])
    for output, target, is_muted in [(outputs[link.from_socket], link.to_socket, link.is_muted) for link, _ in leaving]:
        _link(tree, node.outputs[output], target, is_muted)
    for own in chosen:
        tree.nodes.remove(own)
    for own in tree.nodes:
        own.select = own == node
    tree.nodes.active = node
    return node


def _feed(tree: Any, socket: Any, targets: list[Any]) -> None:
    """Gives the targets what an input socket has: its link, its value, or for several a Parameter node."""
    if link := next((own for own in socket.links if not own.is_muted), None):
        source = link.from_socket
    elif not (socket.kind.has_value and targets):
        return
    elif len(targets) == 1 and getattr(targets[0], "kind", None) is socket.kind and type_of(targets[0].node):
        sockets.write_value(targets[0], sockets.read_value(socket))
        return
    else:
        named = tree.nodes.new(node_type(_PARAMETERS.get(socket.kind, "parameter")))
        named.name, named.location = socket.name, Vector(convert.place_of(targets[0].node)) - Vector((_GAP, 0))
        sockets.write_value(named.inputs[0], sockets.read_value(socket))
        source = named.outputs[0]
    for target in targets:
        _link(tree, source, target)


@changes.unmarked()
def ungroup(tree: Any, node: Any) -> None:
    """The group itself stays, for its other users."""
    group = node.group
    _refuse_animated(tree, [node])
    _refuse_animated(group, list(group.nodes))
    if node.mute:
        raise PliantError(f"'{node.name}' is muted")
    inner = [own for own in group.nodes if type_of(own) not in GROUP_TYPES[1:]]
    copies, links = (
        _copied(inner, tree, Vector(convert.place_of(node))),
        [own for own in group.links if not own.is_muted],
    )
    last = next((own for own in group.nodes if type_of(own) == GROUP_OUTPUT and not own.mute), None)
    fed: dict[str, list[Any]] = {socket.identifier: [] for socket in node.inputs}
    for link in links:
        if type_of(link.from_node) == GROUP_INPUT and link.to_node in copies:
            fed[link.from_socket.identifier].append(_twin(link.to_socket, copies))
    for output, socket in zip(node.outputs, last.inputs if last else (), strict=False):
        targets = [link.to_socket for link in output.links if not link.is_muted]
        if (link := next((own for own in links if own.to_socket == socket), None)) is None:
            _feed(tree, socket, targets)
        elif link.from_node in copies:
            for target in targets:
                _link(tree, _twin(link.from_socket, copies), target)
        else:
            fed[link.from_socket.identifier] += targets
    for socket in node.inputs:
        _feed(tree, socket, fed[socket.identifier])
    tree.nodes.remove(node)
