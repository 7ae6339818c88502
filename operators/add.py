"""Adding patterns and solids to the scene."""

from contextlib import suppress
from itertools import chain
from typing import Any

import bpy
from bpy.props import EnumProperty

from ..engine.base.errors import PliantError
from ..engine.graph import kinds
from ..node_tree import changes, convert, refresh
from ..node_tree.results import applied, applying, curves, derived, meshes
from ..node_tree.results.patterns import give_image, window_of
from ..node_tree.results.scene import add_object, uncover
from ..node_tree.tree import applied_material_of, detached_material_of, detached_tree_of, shown_tree_of, tree_of
from ..node_tree.wording import caption_of, spelled
from .apply import ON_SELECTION, report_on
from .base import OnTree, Reporting, Steps

PRESETS = {
    kind: [
        (name, caption_of(name), spelled(about).removesuffix("."))
        for name, about in kinds.preset_descriptions(kind).items()
    ]
    for kind in ("pattern", "solid")
}


def put_in_scene(context: Any, tree: Any, where: Any = None, may_wait: bool = False) -> Any:
    """A selected object that follows the tree. With no matrix, it is on the 3D cursor or as near as it can be seen.

    With `may_wait`, a draft stands in while the result is made.
    """
    corners = None
    if tree.kind == "solid":
        obj = add_object(context, meshes.new_object(tree))
    else:
        left, bottom, right, top = window_of(tree)
        obj = add_object(context, curves.new_object(tree), ((left + right) / 2, (bottom + top) / 2))
        corners = (left, bottom), (right, top)
    give_image(tree)
    refresh.refresh_soon(tree) if may_wait else refresh.refresh(tree)
    if tree.kind == "solid" and not obj.data.vertices:
        with suppress(PliantError):  # Its draft is still on its way.
            solid, values = refresh.compiled(tree)
            corners = solid.at(values, draft=True).box.tolist()
    if where is None:
        uncover(context, obj, corners)
    else:
        obj.matrix_world = where
    return obj


class _AddsPreset(Reporting):
    bl_options = {"REGISTER", "UNDO"}
    # The session_uid of the tree that a click has prepared.
    _built = 0

    @classmethod
    def description(cls, _context: Any, properties: Any) -> str:
        is_chosen = properties.is_property_set("preset")
        return str(properties.bl_rna.properties["preset"].enum_items[properties.preset].description * is_chosen)

    def surfaces(self, context: Any) -> list[Any]:
        """Those that get it as a material."""
        return []

    def selection(self, context: Any) -> Any:
        return context.mode, [obj.session_uid for obj in self.surfaces(context)]

    def preparing(self, context: Any) -> Steps:
        on_surfaces = bool(self.surfaces(context))
        tree, steps = convert.begun_tree(kinds.preset(self.preset), caption_of(self.preset))
        uid = tree.session_uid
        try:
            for _ in chain(steps, refresh.preparing(tree, on_surfaces)):
                yield
                _ = tree.name  # Raises if the user has removed it.
            self._built = uid
        finally:
            if not self._built and (unused := changes.tree_by_uid(uid)) and not unused.users:
                bpy.data.node_groups.remove(unused)

    def run(self, context: Any) -> None:
        name, built, self._built = caption_of(self.preset), self._built, 0
        tree = changes.tree_by_uid(built) or convert.new_tree(kinds.preset(self.preset), name)
        if not (objects := self.surfaces(context)):
            put_in_scene(context, tree, may_wait=self.options.is_invoke)
            return
        try:
            report_on(self, context, applying.apply_tree(context, objects, tree, may_wait=self.options.is_invoke))
        except PliantError:
            bpy.data.node_groups.remove(tree)
            raise
        tree.name = name  # The tree that it replaced may have had the name.
        applying.mark_as_added(tree)


class AddPattern(_AddsPreset):
    """Add a pattern from a preset"""

    bl_idname = "pliant.add_pattern"
    bl_label = "Add Pattern"
    stage = "pattern"

    __annotations__ = {"preset": EnumProperty(name="Preset", items=PRESETS["pattern"]), **ON_SELECTION}

    def surfaces(self, context: Any) -> list[Any]:
        return applying.selected_surfaces(context, meshes_only=True) if self.on_selection else []


class AddSolid(_AddsPreset):
    """Add a solid from a preset"""

    bl_idname = "pliant.add_solid"
    bl_label = "Add Solid"
    stage = "solid"

    __annotations__ = {"preset": EnumProperty(name="Preset", items=PRESETS["solid"])}


class AddObject(OnTree, Reporting):
    """Add an object that follows this tree"""

    bl_idname = "pliant.add_object"
    bl_label = "Add to Scene"
    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: Any) -> None:
        put_in_scene(context, self.chosen_tree(context, editing=True), may_wait=self.options.is_invoke)


class OwnTree(Reporting):
    """Give this object a copy of its tree, so that it can differ from its duplicates or its library"""

    bl_idname = "pliant.own_tree"
    bl_label = "Make Tree Its Own"
    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: Any) -> None:
        obj = context.view_layer.objects.active
        if not shown_tree_of(obj):
            raise PliantError("select a pattern or a solid first")
        obj = obj.make_local() if obj.library else obj
        if (shown := shown_tree_of(obj)) != tree_of(obj):
            applying.give_own_materials(obj, shown, tree := shown.copy())
        else:
            if obj.data.users > 1 or obj.data.library:
                obj.data = obj.data.copy()
            tree = obj.data.pliant_tree = shown.copy()
        if tree.animation_data and tree.animation_data.action:
            tree.animation_data.action = tree.animation_data.action.copy()
        refresh.refresh(tree)


class Detach(Reporting):
    """Keep this object's geometry, or its pattern's material, as it is: it no longer follows its tree"""

    bl_idname = "pliant.detach"
    bl_label = "Detach"
    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: Any) -> None:
        obj = context.view_layer.objects.active
        if (shown := shown_tree_of(obj)) != tree_of(obj) and not applied_material_of(obj).library:
            refresh.refresh(shown)
            if material := applied_material_of(obj):
                applied.detach(material)
            return
        if not tree_of(obj) or obj.data.library:
            raise PliantError("select a pattern or a solid of this file first")
        refresh.refresh(tree_of(obj))  # In place of a draft.
        if tree_of(obj):
            derived.detach(obj.data)


class Reattach(Reporting):
    """Follow the tree again. This replaces the geometry, with its edits, UVs and weights"""

    bl_idname = "pliant.reattach"
    bl_label = "Reattach"
    bl_options = {"REGISTER", "UNDO"}

    def invoke(self, context: Any, event: Any) -> set[str]:
        if bpy.app.background:
            return self.execute(context)
        message = "The geometry will be replaced, with its edits, UVs and weights"
        if not detached_tree_of(context.view_layer.objects.active):
            message = "The material's images or node group will be replaced"
        return set(context.window_manager.invoke_confirm(self, event, message=message, confirm_text="Reattach"))

    def run(self, context: Any) -> None:
        obj = context.view_layer.objects.active
        if not detached_tree_of(obj) and (material := detached_material_of(obj)):
            refresh.compiled(tree := material.pliant_detached)
            applying.reattach(material)
            changes.notices.pop(tree.session_uid, None)
            refresh.refresh(tree)
            return
        if not (tree := detached_tree_of(obj)) or obj.data.library:
            raise PliantError("select an object that was detached from its tree first")
        if tree.library:
            raise PliantError(f"'{tree.name}' is linked from another file; make it local first")
        refresh.compiled(tree)  # A tree with a mistake would leave the object empty.
        if context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
        derived.reattach(obj.data)
        changes.notices.pop(tree.session_uid, None)
        refresh.refresh(tree)


class Presets(Reporting):
    """List the presets"""

    bl_idname = "pliant.presets"
    bl_label = "Presets"

    def invoke(self, context: Any, _event: Any) -> set[str]:
        if bpy.app.background:
            return self.execute(context)
        bpy.ops.wm.call_panel(name="PLIANT_PT_presets")
        return {"FINISHED"}

    def run(self, _context: Any) -> None:
        for name, _, about in (*PRESETS["pattern"], *PRESETS["solid"]):
            self.report({"INFO"}, f"{name}: {about}")


CLASSES = (AddPattern, AddSolid, AddObject, OwnTree, Detach, Reattach, Presets)
