"""Entries in Blender's Add, Import and Export menus."""

from typing import Any

import bpy

from ..engine.graph.declaration import DECLARATIONS
from ..node_tree.changes import TREE_TYPE
from ..node_tree.nodes import node_type

_GROUPS = (("Shapes", "Repeats", "Modifiers", "Combine"), ("Parameters", "Values", "Script"), ("Output", "Layout"))


class PresetMenu(bpy.types.Menu):
    bl_idname = "PLIANT_MT_presets"
    bl_label = "Pattern"

    def draw(self, _context: Any) -> None:
        self.layout.operator_enum("pliant.add_pattern", "preset")


def _category_menu(category: str) -> type:
    entries = [(node_type(d.type), d.label) for d in DECLARATIONS.values() if d.category == category]

    def draw(menu: Any, _context: Any) -> None:
        for bl_idname, label in entries or (("NodeFrame", "Frame"), ("NodeReroute", "Reroute")):
            adding = menu.layout.operator("node.add_node", text=label)
            adding.type, adding.use_transform = bl_idname, True

    name = f"PLIANT_MT_add_{category.lower()}"
    return type(name, (bpy.types.Menu,), {"bl_idname": name, "bl_label": category, "draw": draw})


def _add_node(menu: Any, context: Any) -> None:
    if context.space_data.tree_type == TREE_TYPE:
        for group in _GROUPS:
            menu.layout.separator()
            for category in group:
                menu.layout.menu(f"PLIANT_MT_add_{category.lower()}")


def _add_object(menu: Any, _context: Any) -> None:
    menu.layout.menu(PresetMenu.bl_idname, icon="TEXTURE")


def _import(menu: Any, _context: Any) -> None:
    menu.layout.operator("pliant.import_graph", text="Pliant Graph (.json)")


def _export(menu: Any, _context: Any) -> None:
    menu.layout.operator("pliant.render", text="Pliant Pattern (.svg/.png)")
    menu.layout.operator("pliant.export_graph", text="Pliant Graph (.json)")


CLASSES = (PresetMenu, *(_category_menu(category) for group in _GROUPS for category in group))
ENTRIES = (
    ("NODE_MT_add", _add_node),
    ("VIEW3D_MT_add", _add_object),
    ("TOPBAR_MT_file_import", _import),
    ("TOPBAR_MT_file_export", _export),
)
