"""Groups in the node editors: their menu, and the panel of a group's sockets."""

from typing import Any

import bpy

from ..engine.graph.declaration import DECLARATIONS, GROUP, GROUP_TYPES
from ..node_tree import changes, interface
from ..node_tree.nodes import node_type
from .buttons import checked


def _edited(context: Any) -> Any:
    tree = context.space_data.edit_tree
    return tree if tree and tree.bl_idname in changes.TREE_TYPES.values() else None


def _adding(layout: Any, kind: str, label: str) -> Any:
    adding = layout.operator("node.add_node", text=label, translate=False)
    adding.type, adding.use_transform = node_type(kind), True
    return adding


class GroupMenu(bpy.types.Menu):
    bl_idname = "PLIANT_MT_groups"
    bl_label = "Group"

    def draw(self, context: Any) -> None:
        layout, tree = checked(self.layout), _edited(context)
        for name in ("group_make", "group_ungroup", "group_edit"):
            layout.operator(f"pliant.{name}")
        layout.separator()
        for kind in GROUP_TYPES[1:] if tree and tree.is_group else ():
            _adding(layout, kind, DECLARATIONS[kind].label)
        for place, group in enumerate(bpy.data.node_groups if tree else ()):
            if interface.can_hold(tree, group):
                setting = _adding(layout, GROUP, group.name).settings.add()
                # Blender evaluates this text, so the user's name for the group must not be in it.
                setting.name, setting.value = "group", f"bpy.data.node_groups[{place}]"


class GroupPanel(bpy.types.Panel):
    bl_idname = "PLIANT_PT_group"
    bl_label = "Group"
    bl_space_type = "NODE_EDITOR"
    bl_region_type = "UI"
    bl_category = "Pliant"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool((tree := _edited(context)) and tree.is_group)

    def draw(self, context: Any) -> None:
        layout, tree = self.layout, _edited(context)
        layout.prop(tree, "name", text="", icon="NODETREE")
        for label, side in (("Inputs", tree.group_inputs), ("Outputs", tree.group_outputs)):
            column = layout.column(align=True)
            column.label(text=label)
            for index, item in enumerate(side):
                row = column.row(align=True)
                row.prop(item, "name", text="")
                for action, icon in (("UP", "TRIA_UP"), ("REMOVE", "X")):
                    change = row.operator("pliant.group_socket", text="", icon=icon)
                    change.is_output, change.index, change.action = label == "Outputs", index, action


def _add_node(menu: Any, context: Any) -> None:
    if _edited(context):
        menu.layout.menu(GroupMenu.bl_idname)


def _node_actions(menu: Any, context: Any) -> None:
    if _edited(context):
        menu.layout.separator()
        menu.layout.operator("pliant.preview_node")
        menu.layout.menu(GroupMenu.bl_idname)


CLASSES = (GroupMenu,)
ENTRIES = (("NODE_MT_add", _add_node), ("NODE_MT_node", _node_actions), ("NODE_MT_context_menu", _node_actions))
