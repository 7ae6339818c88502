"""Writes a pattern's regions into a curve, with one material for each colour."""

from typing import TYPE_CHECKING, Any

import bpy
import numpy as np

from ..engine.image.colour import Rgb, to_linear
from . import changes

if TYPE_CHECKING:
    from ..engine.pattern.paths import Polylines
    from ..engine.pattern.regions import Region

# The custom property in which a curve records what it was drawn from.
_DIGEST = "pliant_drawn_from"
_last_shown: dict[int, str | None] = {}


def curves_of(tree: Any) -> list[Any]:
    return [
        curve for curve in bpy.data.curves if curve.pliant_tree == tree and not (curve.library or curve.is_editmode)
    ]


def shows(curve: Any, digest: str) -> bool:
    """Undo can put older splines back without telling the viewport, so that is done here."""
    if _last_shown.setdefault(curve.session_uid, curve.get(_DIGEST)) != curve.get(_DIGEST):
        _last_shown[curve.session_uid] = curve.get(_DIGEST)
        curve.update_tag()
    return bool(curve.get(_DIGEST) == digest)


def _flat_curve(data: Any, name: str) -> Any:
    curve = data.curves.new(name, "CURVE")
    curve.dimensions, curve.fill_mode = "2D", "BOTH"
    return curve


def new_object(tree: Any) -> Any:
    """Its own x and y are the canvas's."""
    curve = _flat_curve(bpy.data, tree.name)
    with changes.unmarked():
        curve.pliant_tree = tree
    return bpy.data.objects.new(tree.name, curve)


def fillable(region: "Region") -> tuple[Rgb, "Polylines"]:
    """Blender's fill compares angles in single precision, and now and then floods a hole or leaves a gap.

    So it is tried here first, on one form of the region after another.
    """
    with bpy.data.temp_data() as scratch:
        trial = scratch.objects.new("Trial", _flat_curve(scratch, "Trial"))
        for rings in region.variants():
            trial.data.splines.clear()
            _add_splines(trial.data, rings, 0)
            mesh = trial.to_mesh()
            filled = np.zeros(len(mesh.polygons) if mesh else 0, np.float32)
            if len(filled):
                mesh.polygons.foreach_get("area", filled)
            corners = rings.points @ (1, 1j)
            enclosed = np.delete((corners[:-1].conj() * corners[1:]).imag, np.cumsum(rings.sizes)[:-1] - 1).sum() / 2
            if abs(filled.sum(dtype=float) - enclosed) <= 30 * region.tolerance**2:
                return region.colour, rings
    return region.colour, region.rings()


def write_curve(curve: Any, tree: Any, outlines: list[tuple[Rgb, "Polylines"]], digest: str) -> None:
    curve[_DIGEST] = _last_shown[curve.session_uid] = digest
    curve.splines.clear()
    while len(curve.materials) > len(outlines) and _is_ours(curve.materials[-1]):
        curve.materials.pop()
    for slot, (colour, rings) in enumerate(outlines):
        _paint(curve, slot, tree, colour)
        _add_splines(curve, rings, slot)
    curve.update_tag()


def _add_splines(curve: Any, rings: "Polylines", slot: int) -> None:
    points, start = np.zeros((len(rings.points), 4), np.float32), 0
    points[:, :2], points[:, 3] = rings.points, 1
    for size in rings.sizes.tolist():
        spline = curve.splines.new("POLY")
        spline.points.add(size - 2)
        spline.points.foreach_set("co", points[start : start + size - 1].ravel())
        spline.use_cyclic_u, spline.use_smooth, spline.material_index = True, False, slot
        start += size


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
