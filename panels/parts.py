"""The Parts panel: a solid's parts with their operation, blend and colour, and the selected one's numbers."""

from typing import Any

import bpy

from ..engine.implicit.nodes.placement import POSITION, ROTATION
from ..node_tree.nodes import socket_named
from ..node_tree.sockets import draw_value
from ..node_tree.solid_parts import parts_of, selected_part
from ..node_tree.tree import active_tree
from ..node_tree.wording import spelled
from ..operators.solid.add import OPERATIONS
from .buttons import checked
from .menus import ModifyMenu, SolidMenu

_ICONS = {f"solid_{name}": icon for name, _, _, icon, _ in OPERATIONS}


def _holder(node: Any, key: str) -> Any:
    """The socket that holds an input's value: its own, or that of the Parameter node that is linked to it."""
    socket = socket_named(node.inputs, key)
    source = socket.links[0].from_node if socket and socket.is_linked else None
    if source and hasattr(source, "declaration") and source.declaration.names_parameter:
        socket = source.inputs[0]
    return socket if socket and socket.kind.has_value and not socket.is_linked else None


def _join_of(node: Any) -> Any:
    part = parts_of(node.id_data).get(node.name)
    join = node.id_data.nodes.get(part.join) if part else None
    return join if join and join.declaration.type in _ICONS else None


class PartList(bpy.types.UIList):
    bl_idname = "PLIANT_UL_parts"

    def filter_items(self, _context: Any, tree: Any, _key: str) -> tuple[list[int], list[int]]:
        places, names = {name: place for place, name in enumerate(parts_of(tree))}, tree.nodes.keys()
        is_shown = [name in places and self.filter_name.lower() in name.lower() for name in names]
        ranks = {name: rank for rank, name in enumerate(sorted(names, key=lambda name: places.get(name, len(places))))}
        return [self.bitflag_filter_item * own for own in is_shown], [ranks[name] for name in names]

    def draw_item(self, _context: Any, layout: Any, _tree: Any, node: Any, _icon: int, _owner: Any, _key: str) -> None:
        row, join = layout.row(align=True), _join_of(node)
        if join:
            icon = _ICONS[join.declaration.type]
            row.operator_menu_enum("pliant.part_operation", "operation", text="", icon=icon).part = node.name
        else:
            row.label(text="", icon="META_DATA" if node.declaration.category == "Solids" else "MODIFIER")
        row.prop(node, "name", text="", emboss=False)
        if join:
            blend = row.row(align=True)
            blend.ui_units_x = 4.6
            blend.prop(join, "join", text="", emboss=False)
        if colour := _holder(node, "colour"):
            swatch = row.row(align=True)
            swatch.ui_units_x = 1.3
            swatch.prop(colour, "default_value", text="")


def _numbers(layout: Any, node: Any, keys: Any) -> None:
    column = layout.column(align=True)
    for key in keys:
        if socket := _holder(node, key):
            draw_value(column, socket, spelled(socket_named(node.inputs, key).name))


class PartsPanel(bpy.types.Panel):
    bl_idname = "PLIANT_PT_view_3d_parts"
    bl_label = "Parts"
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Pliant"
    bl_order = 1

    @classmethod
    def poll(cls, context: Any) -> bool:
        return getattr(active_tree(context), "kind", "") == "solid"

    def draw(self, context: Any) -> None:
        tree, layout = active_tree(context), self.layout
        layout.template_list(PartList.bl_idname, "", tree, "nodes", context.window_manager, "pliant_part", rows=4)
        row, node = layout.row(align=True), selected_part(tree)
        row.menu(SolidMenu.bl_idname, text="Add")
        row.menu(ModifyMenu.bl_idname)
        buttons = checked(row.row(align=True))
        buttons.operator("pliant.duplicate_part", text="", icon="DUPLICATE")
        buttons.operator("pliant.delete_part", text="", icon="X")
        if node is None:
            return
        if (join := _join_of(node)) and join.join != "hard" and (radius := _holder(join, "radius")):
            draw_value(layout, radius, "Blend")
        node.draw_buttons(context, layout.column())
        placement = [key for key in (*POSITION, *ROTATION) if getattr(node.declaration.inputs.get(key), "folds", False)]
        for keys in ([key for key in node.declaration.inputs if key not in placement], placement[:3], placement[3:]):
            _numbers(layout, node, keys)


CLASSES = (PartList, PartsPanel)
ENTRIES = ()
