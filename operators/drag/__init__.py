"""The viewport's Drag tool."""

from typing import Any

import bpy
from bpy.app.handlers import persistent

from . import hover, markers, select, selection, surface_viewport, transform

_register, _unregister = bpy.utils.register_classes_factory((*select.CLASSES, transform.Drag, hover.Hover))


def _key(operator: str, kind: str, properties: dict[str, Any] | None = None, **modifiers: bool) -> tuple[Any, ...]:
    event = {"type": kind, "value": "PRESS", **modifiers}
    return f"pliant.{operator}", event, {"properties": list((properties or {}).items())}


class DragTool(bpy.types.WorkSpaceTool):
    bl_space_type = "VIEW_3D"
    bl_context_mode = "OBJECT"
    bl_idname = selection.TOOL
    bl_label = "Drag Parameters"
    bl_description = (
        "Drag points of a pattern or a solid, and its parameters follow.\n"
        "Shift-click to add a point, Ctrl-click to pin one"
    )
    bl_icon = "ops.transform.vert_slide"
    bl_keymap = (
        _key("drag_select", "LEFTMOUSE", {"action": "SET"}),
        _key("drag_select", "LEFTMOUSE", {"action": "ADD"}, shift=True),
        _key("drag_select", "LEFTMOUSE", {"action": "PIN"}, ctrl=True),
        _key("drag_select", "B", {"action": "ADD", "box": True}),
        _key("drag", "G", {"mode": "MOVE"}),
        _key("drag", "R", {"mode": "ROTATE"}),
        _key("drag", "S", {"mode": "SCALE"}),
        _key("drag_pins", "P", {"action": "PIN"}),
        _key("drag_pins", "P", {"action": "CLEAR"}, alt=True),
        _key("drag_pins", "A", {"action": "DESELECT"}, alt=True),
        ("pliant.drag_hover", {"type": "MOUSEMOVE", "value": "ANY"}, None),
    )

    @staticmethod
    def draw_settings(_context: Any, layout: Any, _tool: Any) -> None:
        row = layout.row(align=True)
        row.operator("pliant.drag_pins", text="Pin", icon="PINNED").action = "PIN"
        row.operator("pliant.drag_pins", text="Clear Pins", icon="UNPINNED").action = "CLEAR"
        layout.label(text="Shift: add   Ctrl: pin   B: box   G, R, S: move, rotate, scale")


@persistent
def _before_load(*_: Any) -> None:
    selection.forget()
    hover.stop()
    markers.stop()
    surface_viewport.forget()


@persistent
def _after_any_change(*_: Any) -> None:
    surface_viewport.forget()


@persistent
def _after_depsgraph(_scene: Any, depsgraph: Any) -> None:
    for update in depsgraph.updates:
        if update.is_updated_geometry and isinstance(update.id, bpy.types.Object):
            surface_viewport.forget(update.id.original)


_HANDLERS = (
    ("load_pre", _before_load),
    ("undo_post", _after_any_change),
    ("redo_post", _after_any_change),
    ("frame_change_post", _after_any_change),
    ("depsgraph_update_post", _after_depsgraph),
)


def register() -> None:
    _register()
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).append(handler)
    if not bpy.app.background:
        bpy.utils.register_tool(DragTool, separator=True)


def unregister() -> None:
    if not bpy.app.background:
        bpy.utils.unregister_tool(DragTool)
    for event, handler in _HANDLERS:
        getattr(bpy.app.handlers, event).remove(handler)
    _before_load()
    _unregister()
