"""Adding patterns to the scene."""

from typing import Any

import bpy
from bpy.props import EnumProperty
from mathutils import Vector

from ..engine.graph.declaration import label_of
from ..engine.pattern import presets
from ..node_tree import convert, curves, refresh
from .base import OnTree, Reporting, select_only

_PRESETS = [(name, label_of(name), about.removesuffix(".")) for name, about in presets.descriptions().items()]


def put_in_scene(context: Any, tree: Any) -> None:
    """A selected object, centred on the 3D cursor, that follows the tree."""
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    obj = curves.new_object(tree)
    left, bottom, right, top = refresh.window_of(tree)
    obj.location = context.scene.cursor.location - Vector(((left + right) / 2, (bottom + top) / 2, 0))
    context.collection.objects.link(obj)
    select_only(context, obj)
    refresh.give_image(tree)
    refresh.refresh(tree)


class AddPattern(Reporting):
    """Add a pattern from a preset"""

    bl_idname = "pliant.add_pattern"
    bl_label = "Add Pattern"
    bl_options = {"REGISTER", "UNDO"}

    __annotations__ = {"preset": EnumProperty(name="Preset", items=_PRESETS)}

    def run(self, context: Any) -> None:
        put_in_scene(context, convert.new_tree(presets.build(self.preset), label_of(self.preset)))


class AddObject(OnTree, Reporting):
    """Add a curve object and an image that follow this tree"""

    bl_idname = "pliant.add_object"
    bl_label = "Add to Scene"
    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: Any) -> None:
        put_in_scene(context, self.chosen_tree(context, editing=True))


class Presets(Reporting):
    """List the pattern presets"""

    bl_idname = "pliant.presets"
    bl_label = "Pattern Presets"

    def invoke(self, context: Any, _event: Any) -> set[str]:
        if bpy.app.background:
            return self.execute(context)
        context.window_manager.popup_menu(
            lambda menu, _: menu.layout.operator_enum(AddPattern.bl_idname, "preset"), title=self.bl_label
        )
        return {"FINISHED"}

    def run(self, _context: Any) -> None:
        for name, _, about in _PRESETS:
            self.report({"INFO"}, f"{name}: {about}")


CLASSES = (AddPattern, AddObject, Presets)
