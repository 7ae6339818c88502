"""Growing a vector texture from a photo."""

from typing import Any

from ..engine.texton import limits
from ..operators.icons import icon_of
from ..operators.texton.synthesize import JOB_KEY
from . import textures
from .buttons import checked, draw_progress, large_row


def _image(layout: Any, owner: Any, key: str, label: str = "") -> Any:
    """Its label is above it, because the sidebar is too narrow for both in a row."""
    column = layout.column(align=True)
    if label:
        column.label(text=label)
    row = column.row(align=True)
    row.template_ID(owner, key, open="image.open")
    return row


def _switched(layout: Any, settings: Any, key: str, label: str) -> None:
    row = layout.row(heading=label, align=True)
    row.prop(settings, f"use_{key}", text="")
    value = row.row()
    value.active = getattr(settings, f"use_{key}")
    value.prop(settings, key, text="")


def _main(layout: Any, context: Any) -> None:
    settings = context.scene.pliant_textons
    layout.prop(settings, "result")
    layout.prop(settings, "scale")
    layout.prop(settings, "flatten")
    if settings.textons:
        layout.label(text="Using the saved elements", icon="FILE")
    if not draw_progress(layout, JOB_KEY):
        row = large_row(layout)
        row.operator("pliant.synthesize", icon="PLAY").on_selection = True
        row.operator_menu_enum("pliant.export_texture", "format", text="", icon="EXPORT")


def _finding(layout: Any, context: Any) -> None:
    settings = context.scene.pliant_textons
    row = checked(layout.row(align=True))
    row.operator("pliant.find_textons", icon="VIEWZOOM")
    if settings.found:
        row.operator("pliant.show_textons", text="", icon="IMAGE")
        layout.template_icon(icon_of(settings.found), scale=8)
    column = layout.column()
    column.active = not settings.textons
    column.prop(settings, "detail")
    column.prop(settings, "model")
    if settings.model:
        column.prop(settings, "device")
        column.prop(settings, "download")
    _image(column, settings, "mask", "Mask")
    layout.prop(settings, "textons", text="Saved")


def _edits(layout: Any, context: Any) -> None:
    settings = context.scene.pliant_textons
    layout.prop(settings, "thin")
    layout.prop(settings, "shrink")
    _switched(layout, settings, "direction", "Direction")
    _switched(layout, settings, "tint", "Tint")
    if settings.use_tint:
        layout.prop(settings, "tint_amount")
        _image(layout, settings, "tint_map", "Tint Map")
    _image(layout, settings, "density", "Density Map")
    layout.prop(settings, "warp")


def _mixing(layout: Any, context: Any) -> None:
    settings = context.scene.pliant_textons
    for number, item in enumerate(settings.join):
        _image(layout, item, "image").operator("pliant.join_sample", text="", icon="REMOVE").remove = number
    if len(settings.join) + 1 < limits.SAMPLES:
        layout.operator("pliant.join_sample", icon="ADD")
    if settings.join:
        _image(layout, settings, "control", "Control Map")
    _image(layout, settings, "blend_to", "Blend To")
    if not settings.blend_to:
        return
    layout.prop(settings, "blend_over")
    if settings.blend_over == "SPACE":
        _image(layout, settings, "blend_map", "Blend Map")
    for key in {"ALL": ("blend",), "TIME": ("frames", "folder")}.get(settings.blend_over, ()):
        layout.prop(settings, key)


_PARTS = {"Elements": _finding, "Edits": _edits, "Mixing": _mixing}
CLASSES: tuple[type, ...] = (
    *textures.CLASSES,
    *textures.sub_panels("Synthesize", _main),
    *(panel for label, draw in _PARTS.items() for panel in textures.sub_panels(label, draw, True, "Synthesize")),
)
ENTRIES: tuple[tuple[str, Any], ...] = ()
