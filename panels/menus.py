"""Entries in Blender's Add, Import and Export menus."""

from typing import Any

import bpy

from ..engine.graph.declaration import DECLARATIONS, Declaration
from ..node_tree import warm_up
from ..node_tree.changes import TREE_TYPES
from ..node_tree.nodes import node_type
from ..node_tree.solid_parts import selected_part
from ..node_tree.tree import active_tree
from ..node_tree.wording import spelled
from ..operators.add import PRESETS
from ..operators.icons import thumbnail
from ..operators.solid.add import SHAPES
from ..operators.solid.base import active_solid
from .buttons import checked

_SHARED = ("Parameters", "Values", "Script"), ("Output", "Layout")
_GROUPS = {
    "pattern": (("Shapes", "Repeats", "Modifiers", "Combine"), *_SHARED),
    "solid": (("Solids", "Repeats", "Modifiers", "Combine", "2D Shapes"), *_SHARED),
}
_SHAPE_ICONS = {
    "box": "MESH_CUBE",
    "sphere": "MESH_UVSPHERE",
    "cylinder": "MESH_CYLINDER",
    "cone": "MESH_CONE",
    "capsule": "MESH_CAPSULE",
    "torus": "MESH_TORUS",
    "prism": "MESH_ICOSPHERE",
    "ellipsoid": "META_ELLIPSOID",
    "tube": "CURVE_DATA",
}


def _draw_presets(layout: Any, kind: str) -> None:
    layout.operator_context = "INVOKE_REGION_WIN"
    warm_up.is_ready(kind)  # So that the click need not wait.
    for name, label, _ in PRESETS[kind]:
        layout.operator(f"pliant.add_{kind}", text=label, icon_value=thumbnail(kind, name).icon_id).preset = name


class PresetMenu(bpy.types.Menu):
    bl_idname = "PLIANT_MT_presets"
    bl_label = "Pattern"

    def draw(self, _context: Any) -> None:
        _draw_presets(self.layout, "pattern")


def _draw_shapes(layout: Any, operation: str) -> None:
    layout.operator_context = "INVOKE_REGION_WIN"
    for shape, label, _ in SHAPES:
        adding = layout.operator("pliant.add_part", text=label, icon=_SHAPE_ICONS[shape])
        adding.shape, adding.operation = shape, operation
    checked(layout).operator("pliant.add_object_part", text="Selected Object", icon="OBJECT_DATA").operation = operation
    layout.operator("pliant.add_file_part", text="Mesh File...", icon="FILEBROWSER").operation = operation


def _shape_menu(operation: str, label: str) -> type:
    name = f"PLIANT_MT_solid_{operation}"
    attributes = {"bl_idname": name, "bl_label": label, "draw": lambda menu, _: _draw_shapes(menu.layout, operation)}
    return type(name, (bpy.types.Menu,), attributes)


_SHAPE_MENUS: list[Any] = [
    _shape_menu(*own) for own in (("difference", "Cut"), ("intersection", "Intersect"), ("new", "New Solid"))
]


class SolidPresetMenu(bpy.types.Menu):
    bl_idname = "PLIANT_MT_solid_examples"
    bl_label = "Presets"

    def draw(self, _context: Any) -> None:
        _draw_presets(self.layout, "solid")
        self.layout.separator()
        self.layout.operator("wm.call_panel", text="Browse...", icon="IMGDISPLAY").name = "PLIANT_PT_solid_presets"


class SolidMenu(bpy.types.Menu):
    bl_idname = "PLIANT_MT_solid_presets"
    bl_label = "Solid"

    def draw(self, context: Any) -> None:
        layout = self.layout
        if context.space_data and context.space_data.type == "VIEW_3D":
            _draw_shapes(layout, "union")
            layout.separator()
            if active_solid(context):
                for menu in _SHAPE_MENUS:
                    layout.menu(menu.bl_idname)
                layout.menu(ModifyMenu.bl_idname)
                layout.prop(context.window_manager, "pliant_on_surface")
                layout.separator()
        layout.menu(SolidPresetMenu.bl_idname)


class ModifyMenu(bpy.types.Menu):
    bl_idname = "PLIANT_MT_solid_modify"
    bl_label = "Modify"

    def draw(self, context: Any) -> None:
        layout, part = self.layout, selected_part(active_tree(context))
        layout.operator_enum("pliant.modify_solid", "modifier")
        layout.separator()
        for projection, label in (("plane", "Emboss on Top"), ("cylinder", "Emboss Round")):
            layout.operator_menu_enum("pliant.emboss", "preset", text=label).projection = projection
        if part:
            layout.separator()
            layout.operator_menu_enum("pliant.modify_solid", "modifier", text=f"Only {part.name}").only_part = True


def _menu_name(kind: str, category: str) -> str:
    return f"PLIANT_MT_add_{'solid_' * (kind == 'solid')}{category.lower().replace(' ', '_')}"


def _category_in(kind: str, declaration: Declaration) -> str:
    is_flat = kind == "solid" and "pattern" in declaration.trees and declaration.category not in _SHARED[0]
    return "2D Shapes" if is_flat else declaration.category


def _category_menu(kind: str, category: str) -> type:
    entries = [
        (node_type(d.type), spelled(d.label))
        for d in DECLARATIONS.values()
        if kind in d.trees and _category_in(kind, d) == category
    ]

    def draw(menu: Any, _context: Any) -> None:
        for bl_idname, label in entries or (("NodeFrame", "Frame"), ("NodeReroute", "Reroute")):
            adding = menu.layout.operator("node.add_node", text=label)
            adding.type, adding.use_transform = bl_idname, True

    name = _menu_name(kind, category)
    return type(name, (bpy.types.Menu,), {"bl_idname": name, "bl_label": category, "draw": draw})


def _add_node(menu: Any, context: Any) -> None:
    for kind, groups in _GROUPS.items():
        for group in groups if context.space_data.tree_type == TREE_TYPES[kind] else ():
            menu.layout.separator()
            for category in group:
                menu.layout.menu(_menu_name(kind, category))


def _add_object(menu: Any, _context: Any) -> None:
    menu.layout.menu(PresetMenu.bl_idname, icon="TEXTURE")
    menu.layout.menu(SolidMenu.bl_idname, icon="META_DATA")


def _import(menu: Any, _context: Any) -> None:
    menu.layout.operator("pliant.open_file", text="Picture or Mesh for Pliant")
    menu.layout.operator("pliant.import_graph", text="Pliant Graph (.json)")
    menu.layout.operator("pliant.import_svg_image", text="SVG as Pliant Image (.svg)")


def _batch(menu: Any, _context: Any) -> None:
    menu.layout.operator("pliant.batch", text="Run Pliant Batch (.jsonl)")


def _export(menu: Any, _context: Any) -> None:
    layout = checked(menu.layout.column())
    layout.operator("pliant.render", text="Pliant Pattern (.svg/.png)")
    layout.operator("pliant.mesh", text="Pliant Solid (.stl/.obj/.3mf)")
    layout.operator("pliant.export_graph", text="Pliant Graph (.json)")


CLASSES = (
    PresetMenu,
    SolidMenu,
    SolidPresetMenu,
    ModifyMenu,
    *_SHAPE_MENUS,
    *(_category_menu(kind, category) for kind, groups in _GROUPS.items() for group in groups for category in group),
)
ENTRIES = (
    ("NODE_MT_add", _add_node),
    ("VIEW3D_MT_add", _add_object),
    ("TOPBAR_MT_file_import", _import),
    ("TOPBAR_MT_file_external_data", _batch),
    ("TOPBAR_MT_file_export", _export),
)
