"""Fitting a material, in the shader editor and the viewport."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import bpy

from ..engine.base.errors import PliantError
from ..engine.material.shader import Parameter
from ..node_tree.nodes import draw_wrapped
from ..node_tree.shader.read import Reading
from ..node_tree.shader.walk import editable
from ..operators.icons import icon_of
from ..operators.job import running
from ..operators.material import previews
from ..operators.material.fit import fit_key, landscape_key
from ..operators.material.settings import active_material
from .buttons import checked, draw_progress, large_row, width_of
from .verdict import VERDICT_ICONS

ICON_UNIT = 20


def _reading(layout: Any, context: Any) -> Reading | None:
    material = active_material(context)
    try:
        return Reading(editable(material), material.pliant_fit.socket)
    except PliantError as error:
        draw_wrapped(layout.box(), str(error), width_of(context), "INFO")
        return None


class _InShaderEditor:
    bl_space_type, bl_region_type, bl_category = "NODE_EDITOR", "UI", "Pliant"

    @classmethod
    def poll(cls, context: Any) -> bool:
        space = context.space_data
        is_shown = space.tree_type == "ShaderNodeTree" and space.shader_type == "OBJECT"
        return bool(is_shown and (cls is FitPanel or active_material(context)))


class _Fit:
    bl_label = "Fit Material"
    layout: Any

    def draw(self, context: Any) -> None:
        layout, material = self.layout, active_material(context)
        if context.space_data.type == "NODE_EDITOR":
            layout.popover("PLIANT_PT_material_presets", text="Starting Material", icon="ADD")
        if not material:
            return
        kept = material.pliant_fit
        layout.template_ID(kept, "target", open="image.open")
        row = layout.row(align=True)
        for name in ("flatten", "maps", "light"):
            row.prop(kept, name, toggle=True)
        layout.prop(kept, "socket")
        if not (reading := _reading(layout, context)):
            return
        for warning in reading.shader.warnings:
            draw_wrapped(layout.box(), warning, width_of(context), "INFO")
        job = running.get(fit_key(material))
        # The button stays: when a bar under the mouse goes, Blender draws the next picture as that bar.
        large_row(layout).operator("pliant.fit_material", text="Fit", icon="PLAY")
        draw_progress(layout, fit_key(material))
        if kept.target and not job:
            previews.keep_current(reading)
        if kept.target:
            row = layout.row(align=True)
            for name in ("current", "target"):
                _picture(row.column(align=True), material, name, name.title(), width_of(context) / 2)
        _outcome(layout, context, material, job)


class FitPanel(_Fit, _InShaderEditor, bpy.types.Panel):
    bl_idname = "PLIANT_PT_material"


class FitInViewport(_Fit, bpy.types.Panel):
    bl_idname, bl_options = "PLIANT_PT_view_3d_material", {"DEFAULT_CLOSED"}
    bl_space_type, bl_region_type, bl_category, bl_order = "VIEW_3D", "UI", "Pliant", 3

    @classmethod
    def poll(cls, context: Any) -> bool:
        """A material that follows a tree is fitted through that."""
        material = active_material(context)
        return bool(material and not (material.pliant_tree or material.pliant_pattern))


def _picture(layout: Any, material: Any, name: str, caption: str, width: float) -> None:
    layout.template_icon(previews.icon(material.session_uid, name), scale=width / ICON_UNIT)
    layout.label(text=caption)


def _outcome(layout: Any, context: Any, material: Any, job: Any) -> None:
    losses: Sequence[float] = job.news.get("losses", ()) if job else previews.memory_of(material).losses
    if not job:
        draw_verdict(layout, context, material)
    if losses:
        previews.keep_curve(material, losses)
        row = layout.row(align=True)
        _picture(row.column(align=True), material, "curve", "Difference", width_of(context) / 2)
        column = row.column(align=True)
        column.label(text=f"From {losses[0]:.3g}")
        column.label(text=f"To {losses[-1]:.3g}")


def draw_verdict(layout: Any, context: Any, material: Any) -> None:
    """A fit that was saved by 0.2.0 has a quality and no words."""
    if (kept := material.pliant_fit).quality:
        box = layout.box()
        box.alert, words = kept.quality == "poor", kept.verdict or f"{kept.quality.title()} fit"
        draw_wrapped(box, words, width_of(context), VERDICT_ICONS.get(kept.quality, "NONE"))


class ParametersPanel(_InShaderEditor, bpy.types.Panel):
    bl_idname, bl_label = "PLIANT_PT_material_parameters", "Parameters"

    def draw(self, context: Any) -> None:
        if not (reading := _reading(self.layout, context)):
            return
        row = self.layout.row(align=True)
        row.operator("pliant.load_material_parameters", text="Load", icon="IMPORT")
        row.operator("pliant.save_material_parameters", text="Save", icon="EXPORT")
        by_node: dict[str, list[Parameter]] = {}
        for parameter in reading.shader.parameters.values():
            by_node.setdefault(parameter.node, []).append(parameter)
        for node, parameters in sorted(by_node.items()):
            free = sum(not parameter.locked for parameter in parameters)
            header, body = self.layout.panel(f"pliant {node}", default_closed=not free)
            header.label(text=node)
            _lock(header, node, not free)
            column = body and body.column(align=True)
            for _, members in groupby(parameters if body else (), lambda parameter: parameter.socket):
                _socket(column, reading, list(members))


def _lock(layout: Any, name: str, is_locked: bool) -> None:
    button = layout.operator(
        "pliant.lock_material_parameter", text="", icon="LOCKED" if is_locked else "UNLOCKED", depress=is_locked
    )
    button.name, button.locked = name, not is_locked


def _socket(layout: Any, reading: Reading, parts: list[Parameter]) -> None:
    """A colour is one row; a vector has one for each axis."""
    is_colour = parts[0].name == f"{parts[0].socket}.R"
    for part in parts[: 1 if is_colour else None]:
        name, (owner, attribute, index) = part.socket if is_colour else part.name, reading.slots[part.name]
        row, label = layout.row(align=True), name.removeprefix(f"{part.node}.").replace(".", " ")
        row.enabled = part.name not in reading.shader.held
        if is_colour:
            row.row(align=True).prop(owner, attribute, text=label)
        else:
            row.prop(owner, attribute, text=label, index=-1 if index is None else index)
        row.operator("pliant.set_material_range", text="", icon="ARROW_LEFTRIGHT").name = name
        _lock(row, name, all(other.locked for other in parts) if is_colour else part.locked)


class MethodPanel(_InShaderEditor, bpy.types.Panel):
    bl_idname, bl_label = "PLIANT_PT_material_method", "Method"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        kept, column = active_material(context).pliant_fit, self.layout.column()
        column.use_property_split, column.use_property_decorate = True, False
        own = {"auto": ["seed"], "bins": ["bin_size"], "vgg": ["weights"], "resnet": ["model", "download"]}
        shown = ["loss", *own.get(kept.loss, []), *["layers", "layer_weights"] * (kept.loss in ("vgg", "resnet"))]
        if kept.loss != "auto":
            shown += ["optimiser", "rate", *(["betas"] if kept.optimiser == "adam" else ["alpha", "momentum"])]
            shown += ["iterations", "threshold", "hard_edges", "device"]
        for name in shown:
            column.prop(kept, name)


class LandscapePanel(_InShaderEditor, bpy.types.Panel):
    bl_idname, bl_label = "PLIANT_PT_material_landscape", "Difference Map"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, material = self.layout, active_material(context)
        kept = material.pliant_fit
        layout.prop(kept, "across")
        layout.prop(kept, "up")
        checked(layout.row()).operator("pliant.material_landscape", icon="SHADING_RENDERED")
        draw_progress(layout, landscape_key(material))
        if kept.landscape:
            icon = previews.icon(material.session_uid, "landscape") or icon_of(kept.landscape)
            layout.template_icon(icon, scale=width_of(context) / ICON_UNIT)
            layout.operator("pliant.show_landscape", icon="IMAGE")


CLASSES: tuple[type, ...] = (FitPanel, FitInViewport, MethodPanel, LandscapePanel, ParametersPanel)
ENTRIES: tuple[tuple[str, Any], ...] = ()
