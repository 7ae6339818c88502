"""The sidebar's Apply panel, and its menus."""

from typing import Any

import bpy

from ..node_tree import changes
from ..node_tree.nodes import draw_wrapped
from ..node_tree.results import applied
from ..node_tree.results.applying import selected_surfaces
from ..node_tree.tree import applied_material_of, tree_of
from .buttons import checked


class TreesOnSelection(bpy.types.Menu):
    """Put one of this file's patterns on the selected objects or faces"""

    bl_idname = "PLIANT_MT_trees_on_selection"
    bl_label = "Apply a Pattern"

    def draw(self, _context: Any) -> None:
        for tree in _patterns():
            self.layout.operator("pliant.apply", text=tree.name, translate=False).tree = tree.name


MENUS = (TreesOnSelection,)


def _patterns() -> list[Any]:
    return [tree for tree in changes.whole_trees() if tree.kind == "pattern" and not tree.library]


def _material(context: Any) -> Any:
    obj = context.view_layer.objects.active
    return obj and (obj.active_material if applied.is_applied(obj.active_material) else applied_material_of(obj))


def has_placement(context: Any, _tree: Any) -> bool:
    return bool(_material(context) or (_patterns() and selected_surfaces(context)))


def draw_placement(layout: Any, context: Any, tree: Any, width: float) -> None:
    if selected_surfaces(context) and _patterns():
        row = layout.row(align=True)
        if tree and tree.kind == "pattern":
            row.operator("pliant.apply", icon="MATERIAL")
            row.menu(TreesOnSelection.bl_idname, text="", icon="DOWNARROW_HLT")
        else:
            row.menu(TreesOnSelection.bl_idname, icon="MATERIAL")
    if not (material := _material(context)):
        return
    placed = material.pliant_placement
    if material.pliant_pattern:
        if tree_of(context.view_layer.objects.active):
            layout.prop(placed, "is_shown")
        layout.prop(placed, "output", expand=True)
    column = layout.column(align=True)
    column.prop(placed, "projection", text="")
    column.prop(placed, "size")
    if placed.projection == "BOX":
        column.prop(placed, "blend")
    if placed.projection == "UV" and not placed.uv_length:
        draw_wrapped(layout, "The object had no UV map. Unwrap it, and apply again.", width, "ERROR")
    if material.pliant_pattern and (note := applied.notes.get(material.session_uid)):
        draw_wrapped(layout, note, width, "INFO")
    checked(layout.row()).operator("pliant.bake_for_export", icon="EXPORT")
