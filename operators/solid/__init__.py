"""Modelling a solid in the viewport: its operators, and the Edit Parts tool."""

from typing import Any

import bpy

from . import add, convert, edit, gizmos, transform
from .base import TOOL

_register, _unregister = bpy.utils.register_classes_factory(
    (*add.CLASSES, *edit.CLASSES, convert.ConvertToSolid, transform.TransformPart, *gizmos.CLASSES)
)


def _key(operator: str, kind: str, properties: dict[str, Any] | None = None, **event: Any) -> tuple[Any, ...]:
    return (
        f"pliant.{operator}",
        {"type": kind, "value": "PRESS", **event},
        {"properties": list((properties or {}).items())},
    )


class PartsTool(bpy.types.WorkSpaceTool):
    bl_space_type = "VIEW_3D"
    bl_context_mode = "OBJECT"
    bl_idname = TOOL
    bl_label = "Edit Parts"
    bl_description = (
        "Select a part of a solid, and move, turn or resize it. Click again to reach a hidden one.\n"
        "Ctrl-click adds a part on the surface, and Ctrl-Shift-click cuts one"
    )
    bl_icon = "ops.mesh.primitive_sphere_add_gizmo"
    bl_widget = gizmos.PartGizmos.bl_idname
    bl_keymap = (
        _key("select_part", "LEFTMOUSE"),
        _key("add_part", "LEFTMOUSE", {"operation": "union", "under_mouse": True}, ctrl=True),
        _key("add_part", "LEFTMOUSE", {"operation": "difference", "under_mouse": True}, ctrl=True, shift=True),
        _key("transform_part", "G", {"mode": "MOVE"}),
        _key("transform_part", "R", {"mode": "ROTATE"}),
        _key("transform_part", "S", {"mode": "SCALE"}),
        _key("duplicate_part", "D", shift=True),
        _key("delete_part", "X"),
        _key("delete_part", "DEL"),
    )

    @staticmethod
    def draw_settings(context: Any, layout: Any, _tool: Any) -> None:
        layout.prop(context.window_manager, "pliant_shape", text="")
        layout.label(text="Ctrl-click: add   Ctrl-Shift-click: cut   G, R, S   Shift-D: duplicate   X: delete")


def register() -> None:
    _register()
    for name, declared in (add.SETTINGS | edit.SETTINGS).items():
        setattr(bpy.types.WindowManager, name, declared)
    if not bpy.app.background:
        bpy.utils.register_tool(PartsTool)


def unregister() -> None:
    if not bpy.app.background:
        bpy.utils.unregister_tool(PartsTool)
    for name in add.SETTINGS | edit.SETTINGS:
        delattr(bpy.types.WindowManager, name)
    _unregister()
