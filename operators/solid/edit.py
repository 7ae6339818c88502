"""Selecting, duplicating and deleting parts, and changing how they are joined."""

from typing import Any

import bpy
from bpy.props import EnumProperty, IntProperty

from ...engine.base.errors import PliantError
from ...engine.implicit import parts
from ...node_tree import refresh
from ...node_tree.solid_parts import parts_of, select_part, selected_part
from ...node_tree.tree import active_tree, tree_of
from ..base import Reporting, select_only
from ..drag import selection
from ..drag.select import mouse_of
from ..drag.solid_viewport import SolidViewport
from .add import OPERATIONS
from .base import OnPart, active_solid, rewiring, show

# A click this many pixels from the last one goes on to the next part under it.
_SAME_PLACE = 6
_last_click = [-1e9, -1e9]


def _selected_index(_manager: Any) -> int:
    node = selected_part(active_tree(bpy.context))
    return int(node.id_data.nodes.find(node.name)) if node else -1


def _select_index(_manager: Any, index: int) -> None:
    if (tree := active_tree(bpy.context)) and 0 <= index < len(tree.nodes):
        select_part(tree, tree.nodes[index].name)


SETTINGS = {"pliant_part": IntProperty(name="Part", get=_selected_index, set=_select_index)}


class SelectPart(OnPart, Reporting):
    """Select the part under the mouse, and its node. Click again to reach one that is hidden"""

    bl_idname = "pliant.select_part"
    bl_label = "Select Part"
    bl_options = {"UNDO"}

    def run(self, context: Any) -> None:
        node = self.chosen_part(context)
        select_part(node.id_data, node.name)

    def invoke(self, context: Any, event: Any) -> set[str]:
        if self.part or not context.region_data:
            return self.execute(context)
        mouse, solids = mouse_of(context, event), {}
        for obj in sorted(context.selectable_objects, key=lambda obj: obj != context.active_object):
            if (tree := tree_of(obj)) and tree.kind == "solid":
                refresh.catch_up(tree)
                solids[obj.name_full] = obj
        views = {name: SolidViewport(context, obj) for name, obj in solids.items()}
        try:
            obj = solids.get(selection.nearest(dict(views), mouse) or "") or active_solid(context)
            under = (
                [name for name in views[obj.name_full].parts_under(mouse) if name in parts_of(tree_of(obj))]
                if obj
                else []
            )
        except PliantError as error:
            return self.refuse(error)
        is_again = abs(complex(*mouse) - complex(*_last_click)) <= _SAME_PLACE
        _last_click[:] = mouse
        if not under:
            if obj:
                select_part(tree_of(obj), "")
            return {"FINISHED", "PASS_THROUGH"}
        current = selected_part(tree_of(obj))
        place = under.index(current.name) + 1 if is_again and current and current.name in under else 0
        select_only(context, obj)
        select_part(tree_of(obj), under[place % len(under)])
        return {"FINISHED"}


class _OnSelected(OnPart, Reporting):
    bl_options = {"REGISTER", "UNDO"}

    def invoke(self, context: Any, _event: Any) -> set[str]:
        if not self.part and not selected_part(active_tree(context)):
            return {"PASS_THROUGH"}  # The key then acts on the object, as usual.
        return self.execute(context)


class DuplicatePart(_OnSelected):
    """Copy the selected part, with its own modifiers and its operation"""

    bl_idname = "pliant.duplicate_part"
    bl_label = "Duplicate Part"

    def invoke(self, context: Any, event: Any) -> set[str]:
        outcome = _OnSelected.invoke(self, context, event)
        if "FINISHED" in outcome and context.region_data and context.region.type == "WINDOW":
            bpy.ops.pliant.transform_part("INVOKE_DEFAULT", True, mode="MOVE")
        return outcome

    def run(self, context: Any) -> None:
        node = self.chosen_part(context)
        tree = node.id_data
        with rewiring(tree) as graph:
            if not parts.is_shape(graph.nodes[node.name].declaration):
                raise PliantError(f"'{node.name}' is a modifier; select a shape")
            name = parts.duplicate(graph, node.name)
        for key in ("object", "curve"):
            if source := getattr(node, key, None):
                setattr(tree.nodes[name], key, source)
        select_part(tree, name)
        show(tree)


class DeletePart(_OnSelected):
    """Remove the selected part or modifier"""

    bl_idname = "pliant.delete_part"
    bl_label = "Delete Part"

    def run(self, context: Any) -> None:
        node = self.chosen_part(context)
        tree = node.id_data
        with rewiring(tree) as graph:
            parts.remove(graph, node.name)
        show(tree)


class SetOperation(_OnSelected):
    """Add, cut or intersect with this part"""

    bl_idname = "pliant.part_operation"
    bl_label = "Part Operation"

    __annotations__ = {"operation": EnumProperty(name="Operation", items=OPERATIONS)}

    def run(self, context: Any) -> None:
        node = self.chosen_part(context)
        with rewiring(node.id_data) as graph:
            parts.set_operation(graph, node.name, self.operation)
        show(node.id_data)


CLASSES = (SelectPart, DuplicatePart, DeletePart, SetOperation)
