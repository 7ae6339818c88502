"""What a tree's curves and meshes share: a record of what they show, and one material for each colour."""

from collections.abc import Iterable, Sequence
from typing import Any

import bpy
import numpy as np

from ..engine.image.colour import to_linear

COLOUR_ATTRIBUTE = "Colour"
# The custom property in which a curve or mesh records what it was drawn from.
_DIGEST = "pliant_drawn_from"
_last_shown: dict[int, str | None] = {}


def stale(candidates: Iterable[Any], tree: Any, digest: str) -> list[Any]:
    own = (data for data in candidates if data.pliant_tree == tree and not (data.library or data.is_editmode))
    return [data for data in own if not _shows(data, digest)]


def _shows(data: Any, digest: str) -> bool:
    """Undo can put older geometry back without telling the viewport, so that is done here."""
    if _last_shown.setdefault(data.session_uid, data.get(_DIGEST)) != data.get(_DIGEST):
        _last_shown[data.session_uid] = data.get(_DIGEST)
        data.update_tag()
    return bool(data.get(_DIGEST) == digest)


def record(data: Any, digest: str) -> None:
    data[_DIGEST] = _last_shown[data.session_uid] = digest


def paint(data: Any, tree: Any, colours: Sequence[Sequence[float]]) -> None:
    """A material that the user has put in a slot is left alone."""
    while len(data.materials) > len(colours) and _is_ours(data.materials[-1]):
        data.materials.pop()
    for slot, colour in enumerate(colours):
        if slot == len(data.materials):
            data.materials.append(None)
        material = data.materials[slot]
        if not _is_ours(material):
            continue
        if material is None or material.pliant_tree != tree:
            material = data.materials[slot] = _spare_material(tree, slot)
        rgba = (*map(to_linear, colour), 1.0)
        if not np.allclose(material.diffuse_color, rgba, atol=1e-5):
            material.diffuse_color = rgba
            for socket in _base_colours(material):
                socket.default_value = rgba


def _is_ours(material: Any) -> bool:
    return material is None or material.pliant_tree is not None


def _base_colours(material: Any) -> list[Any]:
    nodes = material.node_tree.nodes if material.node_tree else ()
    return [node.inputs["Base Color"] for node in nodes if node.type == "BSDF_PRINCIPLED"]


def _spare_material(tree: Any, slot: int) -> Any:
    """Colours come and go as a slider moves, so their materials are used again."""
    for material in bpy.data.materials:
        if not material.users and material.pliant_tree == tree and not material.library:
            return material
    material = bpy.data.materials.new(f"{tree.name} {slot + 1}")
    if material.node_tree is None:
        material.use_nodes = True
    material.diffuse_color, material.pliant_tree = (-1, -1, -1, 0), tree
    # A solid's own colour only serves Solid shading. Renders read the attribute, which blends across joins.
    for socket in _base_colours(material) if tree.kind == "solid" else ():
        attribute = material.node_tree.nodes.new("ShaderNodeVertexColor")
        attribute.layer_name, attribute.location = (
            COLOUR_ATTRIBUTE,
            (socket.node.location.x - 220, socket.node.location.y),
        )
        material.node_tree.links.new(attribute.outputs["Color"], socket)
    return material
