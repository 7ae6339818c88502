"""Writes a pattern's regions into a curve, with one material for each colour."""

from typing import TYPE_CHECKING, Any

import bpy
import numpy as np

from ..engine.image.colour import Rgb, to_linear
from . import changes

if TYPE_CHECKING:
    from ..engine.pattern.regions import Region


def curves_of(tree: Any) -> list[Any]:
    return [curve for curve in bpy.data.curves if curve.pliant_tree == tree and not curve.library]


def new_object(tree: Any) -> Any:
    """Its own x and y are the canvas's."""
    curve = bpy.data.curves.new(tree.name, "CURVE")
    curve.dimensions, curve.fill_mode = "2D", "BOTH"
    with changes.unmarked():
        curve.pliant_tree = tree
    return bpy.data.objects.new(tree.name, curve)


def write_curve(curve: Any, tree: Any, regions: list["Region"]) -> None:
    curve.splines.clear()
    while len(curve.materials) > len(regions) and _is_ours(curve.materials[-1]):
        curve.materials.pop()
    for slot, (colour, rings) in enumerate(regions):
        _paint(curve, slot, tree, colour)
        points, start = np.zeros((len(rings.points), 4), np.float32), 0
        points[:, :2], points[:, 3] = rings.points, 1
        for size in rings.sizes.tolist():
            spline = curve.splines.new("POLY")
            spline.points.add(size - 2)
            spline.points.foreach_set("co", points[start : start + size - 1].ravel())
            spline.use_cyclic_u, spline.use_smooth, spline.material_index = True, False, slot
            start += size
    curve.update_tag()


def _is_ours(material: Any) -> bool:
    return material is None or material.pliant_tree is not None


def _paint(curve: Any, slot: int, tree: Any, colour: Rgb) -> None:
    """A material that the user has put in the slot is left alone."""
    if slot == len(curve.materials):
        curve.materials.append(None)
    material = curve.materials[slot]
    if not _is_ours(material):
        return
    if material is None or material.pliant_tree != tree:
        material = curve.materials[slot] = _spare_material(tree, slot)
    rgba = (*map(to_linear, colour), 1.0)
    if not np.allclose(material.diffuse_color, rgba, atol=1e-5):
        material.diffuse_color = rgba
        for node in material.node_tree.nodes if material.node_tree else ():
            if node.type == "BSDF_PRINCIPLED":
                node.inputs["Base Color"].default_value = rgba


def _spare_material(tree: Any, slot: int) -> Any:
    """Colours come and go as a slider moves, so their materials are used again."""
    for material in bpy.data.materials:
        if not material.users and material.pliant_tree == tree and not material.library:
            return material
    material = bpy.data.materials.new(f"{tree.name} {slot + 1}")
    if material.node_tree is None:
        material.use_nodes = True
    material.diffuse_color, material.pliant_tree = (-1, -1, -1, 0), tree
    return material
