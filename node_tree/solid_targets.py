"""The mesh that a solid is fitted to or traced from, and the coloured marks that show where the two differ."""

from typing import Any

import bpy
import numpy as np

from ..engine.base import limits
from ..engine.base.arrays import Array
from ..engine.image.colour import to_linear
from . import changes
from .results import images
from .results.meshes import write_geometry
from .solid_sources import triangles_of

# The custom property of the object that holds the marks, and of their materials.
_MARKS = "pliant_error"


def target_request(obj: Any, to_solid: Array) -> dict[str, Any]:
    """An object's triangles, with its modifiers, in the solid's space. `to_solid` leads there from the world."""
    vertices, triangles = triangles_of(obj, limits.TARGET_TRIANGLES)
    matrix = to_solid @ np.array(obj.matrix_world)
    return {"name": obj.name, "vertices": vertices @ matrix[:3, :3].T + matrix[:3, 3], "triangles": triangles}


def marks_of(obj: Any) -> Any:
    return next((child for child in obj.children if _MARKS in child), None) if obj else None


def _material(name: str, colour: Array) -> Any:
    material = next((own for own in bpy.data.materials if own.get(_MARKS) == name and not own.library), None)
    if material is None:
        material = bpy.data.materials.new(f"Pliant {name}")
        material[_MARKS], material.diffuse_color = name, (*to_linear(colour), 1)
        for node in material.node_tree.nodes if material.node_tree else ():
            if node.type == "BSDF_PRINCIPLED":
                node.inputs["Base Color"].default_value = material.diffuse_color
    return material


def _show_marks(obj: Any, result: dict[str, Any], to_object: Array) -> None:
    """As a child that cannot be selected and does not render. It replaces the last one."""
    if old := marks_of(obj):
        data = old.data
        bpy.data.objects.remove(old)
        if not data.users:
            bpy.data.meshes.remove(data)
    if not len(corners := result["marks"].reshape(-1, 3) @ to_object[:3, :3].T + to_object[:3, 3]):
        return
    data = bpy.data.meshes.new(f"{obj.name} Error")
    write_geometry(data, corners.astype(np.float32), np.arange(len(corners), dtype=np.int32).reshape(-1, 4))
    for name, colour in zip(("Missing", "Excess"), result["colours"], strict=True):
        data.materials.append(_material(name, colour))
    data.attributes.new("material_index", "INT", "FACE").data.foreach_set("value", result["is_excess"].astype(np.int32))
    marks = bpy.data.objects.new(data.name, data)
    marks[_MARKS], marks.parent, marks.hide_select, marks.hide_render = True, obj, True, True
    obj.users_collection[0].objects.link(marks)


def note_verdict(tree: Any, obj: Any, result: dict[str, Any], to_world: Array) -> None:
    """`obj` follows the tree, if any does."""
    with changes.unmarked():
        tree.comparison = images.new_image(f"{tree.name} Fit", result["comparison"])
        images.keep_in_file(tree.comparison)
        tree.fit_match, tree.fit_quality = result["match"], result["quality"]
    if obj:
        _show_marks(obj, result, np.linalg.pinv(np.array(obj.matrix_world)) @ to_world)
