"""The Photo panel of the image editor, and the button that leads there."""

from typing import Any

import bpy

from ..node_tree.nodes import draw_wrapped
from ..operators.icons import icon_of
from ..operators.photo import marks
from ..operators.photo.flatten import Flatten, ShowPhoto
from ..operators.trace import Trace
from .buttons import draw_progress, large_row, width_of


def draw_adjust(layout: Any, image: Any) -> None:
    if image:
        facts = marks.found.get(image.session_uid, (None, {}))[1]
        text = f"Used {facts['used']:.0%}: Adjust" if facts.get("steps") else ShowPhoto.bl_label
        layout.operator(ShowPhoto.bl_idname, text=text, icon="VIEW_PERSPECTIVE").image = image.name


class PhotoPanel(bpy.types.Panel):
    bl_idname = "PLIANT_PT_image_editor_photo"
    bl_label = "Photo"
    bl_space_type, bl_region_type, bl_category = "IMAGE_EDITOR", "UI", "Pliant"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.space_data.image is not None

    def draw(self, context: Any) -> None:
        layout, image = self.layout, context.space_data.image
        settings, width = image.pliant_photo, width_of(context)
        marks.start()
        if not (draw_progress(layout, Flatten.bl_label) or draw_progress(layout, Trace.bl_label)):
            row = large_row(layout)
            row.operator(Flatten.bl_idname, icon="VIEW_ORTHO")
            button = row.operator(Trace.bl_idname, icon="OUTLINER_OB_CURVE")
            button.target, button.on_selection = image.name, True
        draw_trace_settings(layout, context)
        layout.prop(settings, "reading", text="")
        column = layout.column()
        column.active = settings.reading != "plain"
        row = column.row(align=True)
        row.operator("pliant.place_corners", icon="MOD_LATTICE")
        row.prop(settings, "use_corners", text="", icon="CHECKBOX_HLT" if settings.use_corners else "CHECKBOX_DEHLT")
        column.operator("pliant.paint_mask", icon="BRUSH_DATA")
        column.template_ID(settings, "mask", open="image.open")
        if facts := marks.found.get(image.session_uid, (None, None))[1]:
            done = " and ".join(facts["steps"]).capitalize() or "Taken as it is"
            draw_wrapped(layout, f"{done}, using {facts['used']:.0%} of it.", width, "INFO")
            layout.prop(settings, "show_lattice")
        if settings.flat:
            layout.template_icon(icon_of(settings.flat), scale=7)
            layout.operator(ShowPhoto.bl_idname, text="Show Flat Image", icon="IMAGE").image = settings.flat.name


def draw_trace_settings(layout: Any, context: Any) -> None:
    row = layout.row(align=True)
    for key in ("colours", "detail"):
        row.prop(context.scene.pliant_trace, key)


CLASSES: tuple[type, ...] = (PhotoPanel,)
ENTRIES: tuple[tuple[str, Any], ...] = ()
