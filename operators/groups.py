"""Node groups, with the keys that they have in Blender's own editors."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty

from ..engine.base.errors import PliantError
from ..engine.graph.declaration import GROUP
from ..node_tree import changes, grouping, interface
from .base import Reporting


class InEditor(Reporting):
    """On the tree or the group that a Pliant editor shows."""

    @classmethod
    def poll(cls, context: Any) -> bool:
        tree = getattr(context.space_data, "edit_tree", None)
        return getattr(tree, "bl_idname", "") in changes.TREE_TYPES.values() and super().poll(context)

    def edited(self, context: Any) -> Any:
        if (tree := context.space_data.edit_tree).library:
            raise PliantError(f"'{tree.name}' is linked from another file; make it local to change it")
        return tree


def _is_group_node(node: Any) -> bool:
    return bool(node and node.select and interface.type_of(node) == GROUP and node.group)


class MakeGroup(InEditor):
    """Make a group from the selected nodes, and enter it"""

    bl_idname = "pliant.group_make"
    bl_label = "Make Group"
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: Any) -> str:
        return "" if context.selected_nodes else "select some nodes"

    def run(self, context: Any) -> None:
        node = grouping.make_group(tree := self.edited(context))
        context.space_data.path.append(node.group, node=node)
        changes.mark(tree)


class Ungroup(InEditor):
    """Replace the selected group nodes with the nodes inside them"""

    bl_idname = "pliant.group_ungroup"
    bl_label = "Ungroup"
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: Any) -> str:
        return "" if any(map(_is_group_node, context.selected_nodes)) else "select a group node"

    def run(self, context: Any) -> None:
        tree = self.edited(context)
        if not (nodes := list(filter(_is_group_node, tree.nodes))):
            raise PliantError("select a group node")
        try:
            for node in nodes:
                grouping.ungroup(tree, node)
        finally:
            changes.mark(tree)


class EditGroup(InEditor):
    """Enter the active group node, or else leave this group"""

    bl_idname = "pliant.group_edit"
    bl_label = "Edit Group"

    __annotations__ = {"exit": BoolProperty(name="Exit", description="Only leave", options={"SKIP_SAVE"})}

    @classmethod
    def obstacle(cls, context: Any) -> str:
        space = context.space_data
        return "" if len(space.path) > 1 or _is_group_node(space.edit_tree.nodes.active) else "select a group node"

    def run(self, context: Any) -> None:
        space = context.space_data
        if _is_group_node(node := space.edit_tree.nodes.active) and not self.exit:
            space.path.append(node.group, node=node)
        elif len(space.path) > 1:
            space.path.pop()


class ChangeSocket(InEditor):
    """Move or remove one of the group's sockets"""

    bl_idname = "pliant.group_socket"
    bl_label = "Change Socket"
    bl_options = {"UNDO", "INTERNAL"}

    __annotations__ = {
        "is_output": BoolProperty(),
        "index": IntProperty(min=0),
        "action": EnumProperty(items=[("UP", "Move Up", ""), ("REMOVE", "Remove", "")]),
    }

    def run(self, context: Any) -> None:
        tree = self.edited(context)
        side = tree.group_outputs if self.is_output else tree.group_inputs
        if self.index >= len(side):
            raise PliantError("the group has no such socket")
        if self.action == "UP":
            side.move(self.index, max(self.index - 1, 0))
        else:
            side.remove(self.index)
        changes.mark(tree)


CLASSES = (MakeGroup, Ungroup, EditGroup, ChangeSocket)
_KEYS: tuple[tuple[str, str, dict[str, bool]], ...] = (
    ("group_make", "G", {"ctrl": True}),
    ("group_ungroup", "G", {"ctrl": True, "alt": True}),
    ("group_edit", "TAB", {}),
    ("group_edit", "TAB", {"ctrl": True}),
    ("preview_node", "LEFTMOUSE", {"ctrl": True, "shift": True}),
    ("link_or_search", "LEFTMOUSE", {}),
)
_bound: list[tuple[Any, Any]] = []


def register() -> None:
    if config := bpy.context.window_manager.keyconfigs.addon:
        keymap = config.keymaps.new(name="Node Editor", space_type="NODE_EDITOR")
        for name, key, modifiers in _KEYS:
            value = "CLICK_DRAG" if name == "link_or_search" else "PRESS"
            _bound.append((keymap, item := keymap.keymap_items.new(f"pliant.{name}", key, value, **modifiers)))
            if key == "TAB":
                item.properties.exit = bool(modifiers)


def unregister() -> None:
    while _bound:
        keymap, item = _bound.pop()
        keymap.keymap_items.remove(item)
