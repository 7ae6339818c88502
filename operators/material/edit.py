"""Starting materials, locks and ranges, and parameter files."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty

from ...engine.base.errors import PliantError
from ...engine.material.parameter_file import read_parameters, write_parameters
from ...engine.material.presets import RECIPES
from ...node_tree.results.scene import uncover
from ...node_tree.shader.choices import choose
from ...node_tree.shader.read import DEFAULT_SHEET
from ...node_tree.shader.write import new_material, new_sheet, set_values
from ...node_tree.wording import caption_of, spelled
from ..base import Browsing, Reporting, file_filter, hidden_text, select_only
from .settings import OnMaterial, active_material

PRESETS = [(name, caption_of(name), spelled(build.__doc__ or "").rstrip(".")) for name, build in RECIPES.items()]


class AddMaterial(Reporting):
    """Give the active object a starting material, or add a plane that has it"""

    bl_idname = "pliant.add_material"
    bl_label = "Starting Material"
    bl_options = {"UNDO"}

    __annotations__ = {"preset": EnumProperty(name="Material", items=PRESETS, default="advanced_brick")}

    def run(self, context: Any) -> None:
        obj, earlier = context.view_layer.objects.active, active_material(context)
        is_usable = obj is not None and hasattr(obj.data, "materials") and not (obj.library or obj.data.library)
        if not is_usable and context.mode != "OBJECT":
            raise PliantError("select a mesh, or leave this mode so that a plane can be added")
        material = new_material(self.preset)
        if earlier:
            material.pliant_fit.target = earlier.pliant_fit.target
        if not is_usable:
            obj = new_sheet(material.name, DEFAULT_SHEET)
            context.collection.objects.link(obj)
            select_only(context, obj)
            uncover(context, obj)
        obj.active_material = material


class LockParameter(OnMaterial, Reporting):
    """Keep this as it is, or let the fit change it"""

    bl_idname = "pliant.lock_material_parameter"
    bl_label = "Lock Parameter"
    bl_options = {"UNDO", "INTERNAL"}

    __annotations__ = {
        "name": hidden_text("A parameter's name, or its socket's or node's"),
        "locked": BoolProperty(default=True, options={"HIDDEN", "SKIP_SAVE"}),
    }

    def run(self, context: Any) -> None:
        reading = self.reading(context)
        reading.shader.lock(self.name, self.locked)
        choose(reading.material, {p.name: {"locked": self.locked} for p in reading.shader.named(self.name)})
        if context.area:
            context.area.tag_redraw()


class SetRange(OnMaterial, Reporting):
    """Choose the values between which the fit searches"""

    bl_idname = "pliant.set_material_range"
    bl_label = "Search Range"
    bl_options = {"UNDO", "INTERNAL"}

    __annotations__ = {
        "name": hidden_text("A parameter's name, or its socket's"),
        "low": FloatProperty(name="From", precision=4),
        "high": FloatProperty(name="To", precision=4),
    }

    def invoke(self, context: Any, _event: Any) -> set[str]:
        try:
            parameter = self.reading(context).shader.named(self.name)[0]
        except PliantError as error:
            return self.refuse(error)
        self.low, self.high = parameter.low, parameter.high
        return set(context.window_manager.invoke_props_dialog(self, title=self.name))

    def run(self, context: Any) -> None:
        reading = self.reading(context)
        if not self.low < self.high:
            raise PliantError(f"the range of '{self.name}' must run from a smaller number to a larger")
        choose(reading.material, {p.name: {"range": [self.low, self.high]} for p in reading.shader.named(self.name)})


class _OnFile(OnMaterial, Browsing):
    __annotations__ = file_filter("*.json")

    def invoke(self: Any, context: Any, event: Any) -> set[str]:
        try:
            # The file browser has another context, in which the material would not be found.
            self.material = self.reading(context).material.name
        except PliantError as error:
            return set(self.refuse(error))
        self.filepath = self.filepath or bpy.path.clean_name(self.material) + ".json"
        return super().invoke(context, event)


class SaveParameters(_OnFile, Reporting):
    """Write the material's parameters to a JSON file"""

    bl_idname = "pliant.save_material_parameters"
    bl_label = "Save Parameters"

    __annotations__ = {"check_existing": BoolProperty(default=True, options={"HIDDEN"})}

    def run(self, context: Any) -> None:
        write_parameters(self.reading(context).shader, bpy.path.ensure_ext(self.path(), ".json"))


class LoadParameters(_OnFile, Reporting):
    """Set the material's parameters from a JSON file"""

    bl_idname = "pliant.load_material_parameters"
    bl_label = "Load Parameters"
    bl_options = {"UNDO"}

    def run(self, context: Any) -> None:
        reading = self.reading(context)
        values, warnings = read_parameters(self.path(), reading.shader)
        set_values(reading, values)
        for warning in warnings:
            self.report({"WARNING"}, warning)


CLASSES = (AddMaterial, LockParameter, SetRange, SaveParameters, LoadParameters)
