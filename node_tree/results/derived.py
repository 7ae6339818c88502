"""Which curves and meshes follow a tree: finding the stale ones, detaching the edited ones, and their materials."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import bpy
import numpy as np

from ...engine.base.arrays import Array
from ...engine.image.colour import Rgb, to_linear
from .. import changes
from . import ownership
from .ownership import COLOUR_ATTRIBUTE

# The custom property in which a curve or mesh records what it was drawn from.
_DIGEST = "pliant_drawn_from"
_WAS_OURS = "pliant_detached_copy"
# The further slots of a large pattern's colours, each followed by its colour's first slot.
_FURTHER_SLOTS = "pliant_further_slots"
# Whether a curve's rings are nested so that its walls face outward.
_FOR_WALLS = "pliant_for_walls"
_last_shown: dict[int, str | None] = {}


def _following(candidates: Iterable[Any], tree: Any) -> list[Any]:
    """Data in Edit Mode or Sculpt Mode waits, since the user's changes are not yet in it."""
    sculpted = [obj.data for obj in bpy.data.objects if obj.mode == "SCULPT"]
    return [d for d in candidates if d.pliant_tree == tree and not (d.library or d.is_editmode or d in sculpted)]


def stale(candidates: Iterable[Any], tree: Any, digest: str, examine: bool = True) -> list[Any]:
    """Those to be written anew. One that the user has changed is detached instead, so `examine` before any write."""
    found = []
    for data in (data for data in _following(candidates, tree) if not _shows(data, digest)):
        if examine and ownership.has_record(data) and not ownership.is_as_written(data):
            detach(data)
            changes.announce(tree, f"'{name_of(data)}' was edited, so it no longer follows '{tree.name}'")
        else:
            found.append(data)
    return found


def name_of(data: Any) -> str:
    return str(next(iter(ownership.objects_of(data)), data).name)


def lacks_record(data: Any) -> bool:
    """0.2.0 did not record what it wrote."""
    return bool(data.get(_DIGEST)) and not data.library and not ownership.has_record(data)


def add_records(candidates: Any, tree: Any, write: Callable[[Any], None]) -> None:
    """The tree is drawn again into scratch data, to learn what was written."""
    if old := [data for data in _following(candidates, tree) if lacks_record(data)]:
        scratch = candidates.new(".pliant", *(["CURVE"] if tree.kind == "pattern" else []))
        try:
            write(scratch)
            for data in old:
                ownership.record(data, np.eye(4), scratch)
        finally:
            candidates.remove(scratch)


def detach(data: Any) -> None:
    """It gets materials of its own, whose colours stay too."""
    with changes.unmarked():
        data.pliant_detached, data.pliant_tree = data.pliant_tree, None
        copies = {material: material.copy() for material in set(data.materials) if material and material.pliant_tree}
        for copy in copies.values():
            copy.pliant_tree, copy[_WAS_OURS] = None, True
        for slot, material in enumerate(data.materials):
            if material in copies:
                data.materials[slot] = copies[material]


def reattach(data: Any) -> None:
    """The next refresh replaces the geometry. A transform that was applied stays."""
    matrix = ownership.applied_transform(data, verified=True)
    for obj in ownership.objects_of(data):
        obj.shape_key_clear()
        if obj.type == "MESH":
            obj.vertex_groups.clear()
            for modifier in [m for m in obj.modifiers if m.type == "MULTIRES"]:
                obj.modifiers.remove(modifier)
    data.clear_geometry() if isinstance(data, bpy.types.Mesh) else data.splines.clear()
    record(data, "", matrix)
    with changes.unmarked():
        data.pliant_tree, data.pliant_detached = data.pliant_detached, None
        for material in data.materials:
            if material and material.pop(_WAS_OURS, False):
                material.pliant_tree = data.pliant_tree


def _shows(data: Any, digest: str) -> bool:
    """Undo can put older geometry back without telling the viewport, so that is done here."""
    if _last_shown.setdefault(data.session_uid, data.get(_DIGEST)) != data.get(_DIGEST):
        _last_shown[data.session_uid] = data.get(_DIGEST)
        data.update_tag()
    return bool(data.get(_DIGEST) == digest) and not lacks_walls(data)


def has_walls(curve: Any) -> bool:
    """Or anything else that depends on which side of a spline is outside."""
    return bool(curve.extrude or curve.bevel_depth or curve.bevel_object or curve.offset)


def lacks_walls(data: Any) -> bool:
    """Whether it was written as a flat curve, and has been extruded since."""
    return isinstance(data, bpy.types.Curve) and has_walls(data) and not data.get(_FOR_WALLS)


def note_walls(curve: Any, for_walls: bool) -> None:
    curve[_FOR_WALLS] = for_walls


def record(data: Any, digest: str, matrix: Array, parts: ownership.Parts | None = None) -> None:
    """After writing. `parts` are what was written, if that is known."""
    ownership.record(data, matrix, parts=parts)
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


def paint_regions(curve: Any, tree: Any, colours: list[Rgb]) -> list[int]:
    """Gives each region a slot. A colour's further regions get slots at the end, with the material of its first."""
    share_materials(curve)
    for slot in sorted(_first_slots(curve), reverse=True):
        curve.materials.pop(index=slot)
    curve.pop(_FURTHER_SLOTS, None)
    distinct, slots, further = list(dict.fromkeys(colours)), [], []
    paint(curve, tree, distinct)
    for slot in map(distinct.index, colours):
        if slot in slots:
            further += [len(curve.materials), slot]
            curve.materials.append(curve.materials[slot])
        slots.append(further[-2] if slot in slots else slot)
    if further:
        curve[_FURTHER_SLOTS] = further
    return slots


def _first_slots(curve: Any) -> dict[int, int]:
    """For each further slot of a colour. None are known once the user has removed slots."""
    pairs = list(curve.get(_FURTHER_SLOTS, ()))
    return dict(zip(pairs[::2], pairs[1::2], strict=True)) if max(pairs, default=0) < len(curve.materials) else {}


def share_materials(curve: Any) -> None:
    """A material that the user puts in one of a colour's slots goes into the others."""
    further, materials = _first_slots(curve), curve.materials
    for first in set(further.values()):
        slots = [first, *(slot for slot in further if further[slot] == first)]
        own = [materials[slot] for slot in slots]
        newest = min(own, key=lambda material: (own.count(material), _is_ours(material)))
        for slot in (slot for slot in slots if materials[slot] != newest):
            materials[slot] = newest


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
