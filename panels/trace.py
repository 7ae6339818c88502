"""Where Trace is offered: the Add and Convert menus, and the Start and Fit panels."""

from typing import Any

from ..node_tree.tree import active_tree
from ..operators.job import running
from ..operators.solid.convert import ConvertToSolid
from ..operators.trace import Trace, TraceFile
from .buttons import checked, draw_progress
from .photo import draw_adjust, draw_trace_settings


def _from_image(owner: Any, _context: Any) -> None:
    owner.layout.operator_context = "INVOKE_DEFAULT"
    button = owner.layout.operator(TraceFile.bl_idname, text="Pattern from Image", icon="IMAGE_DATA")
    button.on_selection = owner.bl_idname.startswith("PLIANT_PT")


def draw_convert(layout: Any, context: Any, text: str, source: str) -> None:
    if not draw_progress(layout, ConvertToSolid.bl_label):
        column = layout.column(align=True)
        column.operator(ConvertToSolid.bl_idname, text=text, icon="META_DATA").source = source
        column.prop(context.scene.pliant_trace, "detail", slider=True)


def _in_convert_menu(menu: Any, _context: Any) -> None:
    menu.layout.operator_context = "INVOKE_DEFAULT"
    checked(menu.layout.column()).operator(ConvertToSolid.bl_idname, text="Solid", icon="META_DATA")


def _in_fit_panel(panel: Any, context: Any) -> None:
    if active_tree(context).kind == "solid" or Trace.bl_label in running:
        return
    if active_tree(context).target:
        panel.layout.operator(
            Trace.bl_idname, text="Trace as New Pattern", icon="OUTLINER_OB_CURVE"
        ).on_selection = True
        draw_trace_settings(panel.layout, context)
        draw_adjust(panel.layout, active_tree(context).target)
    else:
        _from_image(panel, context)


CLASSES: tuple[type, ...] = ()
ENTRIES: tuple[tuple[str, Any], ...] = (
    ("VIEW3D_MT_add", _from_image),
    ("VIEW3D_MT_object_convert", _in_convert_menu),
    *((f"PLIANT_PT_{space}_fit", _in_fit_panel) for space in ("view_3d", "node_editor")),
)
