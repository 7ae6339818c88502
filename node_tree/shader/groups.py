"""Writes the node back end's groups into Blender, as shader groups or as Geometry Nodes.

A nested group is never rewritten: one with the same digest is used again, unless someone has edited it.
"""

import re
import zlib
from collections import Counter
from collections.abc import Mapping
from typing import Any

import bpy
import numpy as np

from ...engine.expr.blender_nodes import GROUP_INPUT, Group, Node, Operand, Wire
from .. import animation

SHADER, GEOMETRY = "ShaderNodeTree", "GeometryNodeTree"
_DIGEST, _WRITTEN, _NESTED = "pliant_digest", "pliant_written", "pliant_nested"
_IN_GEOMETRY = {
    "Group": "GeometryNodeGroup",
    "Table": "GeometryNodeImageTexture",
    "CombineColor": "FunctionNodeCombineColor",
    "SeparateColor": "FunctionNodeSeparateColor",
}
_FOLDED = {"MATH", "VECT_MATH", "MIX", "COMBXYZ", "TEX_IMAGE", "TEX_WHITE_NOISE"}
_COLUMN, _FOLDED_ROW, _SOCKET_ROW, _HEADER = 210, 48, 22, 110


def shared_group(group: Group, kind: str = SHADER) -> Any:
    for tree in bpy.data.node_groups:
        is_same = tree.bl_idname == kind and tree.get(_NESTED) and not tree.library and shows(tree, group)
        if is_same and not is_edited(tree):
            return tree
    tree = bpy.data.node_groups.new(group.name, kind)
    tree[_NESTED] = True
    rewrite(tree, group)
    return tree


def shows(tree: Any, group: Group) -> bool:
    return bool(tree.get(_DIGEST) == group.digest)


def is_ours(tree: Any) -> bool:
    return tree is not None and _DIGEST in tree


def is_edited(tree: Any) -> bool:
    """Moving nodes is no edit."""
    return tree.get(_WRITTEN) != _checksum(tree) or any(map(is_edited, _nested(tree)))


def disown_edits(tree: Any) -> None:
    """Empties it, so that it may be rewritten."""
    tree.nodes.clear()
    tree[_DIGEST], tree[_WRITTEN] = "", _checksum(tree)


def _nested(tree: Any) -> set[Any]:
    return {node.node_tree for node in tree.nodes if node.type == "GROUP" and node.node_tree}


def _checksum(tree: Any) -> int:
    """Of what has a meaning in every version of Blender."""
    nodes = sorted((n.name, n.mute, getattr(n, "operation", "")) for n in tree.nodes)
    links = sorted((link.from_node.name, link.to_node.name, link.is_muted) for link in tree.links)
    numbers = [
        np.ravel(socket.default_value).astype(np.float32).tobytes()
        for node in sorted(tree.nodes, key=lambda node: node.name)
        for name in node.get(_WRITTEN, ())
        if (socket := _socket(node, node.inputs, name))
    ]
    return zlib.crc32(repr((nodes, links, numbers)).encode()) >> 1


def rewrite(tree: Any, group: Group, defaults: Mapping[str, Any] | None = None) -> None:
    """Sockets that keep their labels keep their links, values and keyframes."""
    old = _nested(tree), {node.image for node in tree.nodes if getattr(node, "image", None)}
    tree.nodes.clear()
    _match_interface(tree, group, defaults or {})
    # Cycles compiles nodes in the order in which they were made.
    source = tree.nodes.new("NodeGroupInput")
    made = [_new_node(tree, node) for node in group.nodes]
    sink = tree.nodes.new("NodeGroupOutput")
    given = [*(node.inputs for node in group.nodes), {port.label: wire for port, wire in group.outputs.items()}]
    for node, inputs in zip([*made, sink], given, strict=True):
        if node.type == "MATH":  # One write for all three, and it starts no update of the tree.
            numbers = [operand if isinstance(operand, float) else 0.5 for operand in inputs.values()]
            node.inputs.foreach_set("default_value", [*numbers, 0.5, 0.5][:3])
        for name, operand in inputs.items():
            socket = _socket(node, node.inputs, name)
            if isinstance(operand, Wire):
                origin = source if operand.node == GROUP_INPUT else made[operand.node]
                tree.links.new(_socket(origin, origin.outputs, operand.socket), socket)
            elif node.type != "MATH":
                socket.default_value = (
                    (*operand, 1) if isinstance(operand, tuple) and socket.type == "RGBA" else operand
                )
        if fixed := [name for name, operand in inputs.items() if not isinstance(operand, Wire | str)]:
            node[_WRITTEN] = fixed
    _arrange(tree, given)
    tree[_DIGEST], tree[_WRITTEN] = group.digest, _checksum(tree)
    _discard(*old)


def discard(tree: Any) -> None:
    """If nothing uses it any more, and it is as it was written."""
    if is_ours(tree) and not tree.users and not tree.library and not is_edited(tree):
        inside = _nested(tree), {node.image for node in tree.nodes if getattr(node, "image", None)}
        bpy.data.node_groups.remove(tree)
        _discard(*inside)


def _discard(trees: set[Any], images: set[Any]) -> None:
    for uid in [tree.session_uid for tree in trees]:  # Removing one may remove another.
        discard(next((tree for tree in bpy.data.node_groups if tree.session_uid == uid), None))
    for image in images:
        if not image.users and _DIGEST in image:
            bpy.data.images.remove(image)


def _socket(node: Any, sockets: Any, name: str) -> Any:
    """A group's go by label. Others go by identifier, or where a version of Blender has changed that, by name."""
    if node.type not in ("GROUP", "GROUP_INPUT", "GROUP_OUTPUT"):
        for socket in sockets:
            if socket.identifier == name:
                return socket
    return next((socket for socket in sockets if socket.name == name), None)


def _match_interface(tree: Any, group: Group, defaults: Mapping[str, Any]) -> None:
    wanted = {("OUTPUT", p.label): p for p in group.outputs} | {("INPUT", p.label): p for p in group.inputs}
    users = [
        (material.node_tree, node, [socket.name for socket in node.inputs])
        for material in (bpy.data.materials if tree.users else ())
        if material.node_tree and material.node_tree.animation_data
        for node in material.node_tree.nodes
        if node.type == "GROUP" and node.node_tree == tree
    ]
    for item in [item for item in tree.interface.items_tree if item.item_type == "SOCKET"]:
        port = wanted.get((item.in_out, item.name))
        if port is None or item.socket_type != f"NodeSocket{port.kind}":
            tree.interface.remove(item)
        else:
            del wanted[item.in_out, item.name]
    for (side, label), port in wanted.items():
        item = tree.interface.new_socket(label, in_out=side, socket_type=f"NodeSocket{port.kind}")
        if side == "INPUT" and label in defaults:
            item.default_value = defaults[label]
    for owner, node, labels in users:
        _follow_labels(owner, node, labels)


def _follow_labels(tree: Any, node: Any, labels: list[str]) -> None:
    """Keyframes name a socket by its place, which has changed if one before it has gone."""
    now, start = [socket.name for socket in node.inputs], node.path_from_id()
    for curve in (*animation.keyed_curves(tree), *tree.animation_data.drivers):
        found = re.fullmatch(r"\.inputs\[(\d+)\]\.default_value", curve.data_path.removeprefix(start))
        if found and int(found[1]) < len(labels):
            if (label := labels[int(found[1])]) in now:
                curve.data_path = f"{start}.inputs[{now.index(label)}].default_value"
            else:
                curve.mute = True


def _new_node(tree: Any, node: Node) -> Any:
    name = "ShaderNode" + ("TexImage" if node.kind == "Table" else node.kind)
    if tree.bl_idname == GEOMETRY:
        name = node.kind if node.kind.startswith("GeometryNode") else _IN_GEOMETRY.get(node.kind, name)
    made = tree.nodes.new(name)
    if node.kind == "Group":
        made.node_tree = shared_group(node.settings["group"], tree.bl_idname)
        made.width, made.label, made.show_options = 170, node.settings["group"].name, False
    elif node.kind == "Table":
        made.interpolation, made.extension = node.settings["interpolation"], "EXTEND"
        image = _table_image(node.settings["table"], node.settings["width"])
        if tree.bl_idname == GEOMETRY:
            made.inputs["Image"].default_value = image
        else:
            made.image = image
    else:
        for key, setting in node.settings.items():
            if getattr(made, key) != setting:
                setattr(made, key, setting)
    return made


def _table_image(table: bytes, width: int) -> Any:
    digest = f"{len(table)} {width} {zlib.crc32(table)}"
    if found := next((i for i in bpy.data.images if i.get(_DIGEST) == digest and not i.library), None):
        return found
    entries = np.frombuffer(table)
    pixels = np.ones((-(-len(entries) // width) * width, 4), np.float32)
    pixels[: len(entries), :3] = entries[:, None]
    image = bpy.data.images.new("Distance Field", width, len(pixels) // width, float_buffer=True, is_data=True)
    image.pixels.foreach_set(pixels.ravel())
    image.use_half_precision, image[_DIGEST] = False, digest
    image.pack()
    return image


def _arrange(tree: Any, inputs: list[dict[str, Operand]]) -> None:
    """In columns, each node just left of the first that reads it. Each single write would update the whole tree."""
    columns = [1] * (len(inputs) - 1) + [0]
    for place in reversed(range(len(inputs))):
        for wire in inputs[place].values():
            if isinstance(wire, Wire) and wire.node != GROUP_INPUT:
                columns[wire.node] = max(columns[wire.node], columns[place] + 1)
    columns.insert(0, max(columns) + 1)
    nodes, places = list(tree.nodes), np.zeros((len(columns), 2), np.float32)
    folded = [node.type in _FOLDED for node in nodes]
    filled: Counter[int] = Counter()
    for place in sorted(range(len(nodes)), key=folded.__getitem__):
        places[place] = -columns[place] * _COLUMN, -filled[columns[place]]
        rows = 0 if folded[place] else len(nodes[place].inputs) + len(nodes[place].outputs)
        filled[columns[place]] += _HEADER + _SOCKET_ROW * rows if rows else _FOLDED_ROW
    tree.nodes.foreach_set("location", places.ravel())
    tree.nodes.foreach_set("hide", folded)
    tree.nodes.foreach_set("select", [False] * len(nodes))
