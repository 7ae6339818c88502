"""Where Trace is offered: the Add and Convert menus, and the Tree and Fit panels."""

from typing import Any

from ..node_tree.tree import active_tree
from ..operators.solid.convert import ConvertToSolid
from ..operators.trace import Trace, TraceFile
from .photo import draw_adjust, draw_trace_settings
from .progress import draw_progress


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
    menu.layout.operator(ConvertToSolid.bl_idname, text="Solid", icon="META_DATA")


def _in_tree_panel(panel: Any, context: Any) -> None:
    """The Fit panel offers Trace for the kind of tree that is active."""
    obj = context.view_layer.objects.active
    if active_tree(context) is None and obj and obj.type == "MESH":
        draw_convert(panel.layout, context, ConvertToSolid.bl_label, obj.name)
    if getattr(active_tree(context), "kind", None) != "pattern" and not draw_progress(panel.layout, Trace.bl_label):
        _from_image(panel, context)


def _in_fit_panel(panel: Any, context: Any) -> None:
    if active_tree(context).kind == "solid" or draw_progress(panel.layout, Trace.bl_label):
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
    *((f"PLIANT_PT_{space}_tree", _in_tree_panel) for space in ("view_3d", "node_editor")),
    *((f"PLIANT_PT_{space}_fit", _in_fit_panel) for space in ("view_3d", "node_editor")),
)
