"""The Start panel: the way to every task, and the presets with their thumbnails."""

from pathlib import Path
from typing import Any

import bpy

from ..node_tree import warm_up
from ..node_tree.nodes import draw_wrapped
from ..node_tree.tree import active_tree
from ..operators import assets, icons, opening
from ..operators.engine import Batch
from ..operators.expand.drawing import Expand
from ..operators.job import running
from ..operators.material.settings import active_material
from ..operators.solid.convert import ConvertToSolid
from ..operators.texton.synthesize import JOB_KEY
from ..operators.trace import Trace
from .buttons import draw_progress, large_row, width_of
from .menus import SolidMenu
from .trace import draw_convert

# For each command: its operator, the argument that takes the file, and its button.
_ACTIONS = {
    "trace": ("pliant.trace", "target", "Trace as Pattern", "OUTLINER_OB_CURVE"),
    "fit": ("pliant.fit", "target", "Fit", "PLAY"),
    "make-material": ("pliant.make_material", "image", "Make a Material", "MATERIAL"),
    "fit-material": ("pliant.fit_material", "target", "Fit the Active Material", "PLAY"),
    "synthesize": ("pliant.grow_file", "filepath", "Synthesize a Texture", "PARTICLES"),
    "expand": ("pliant.grow_file", "filepath", "Expand to a Texture", "FULLSCREEN_ENTER"),
}


def _action(layout: Any, context: Any, file: opening.Opened, command: str) -> None:
    operator, argument, text, icon = _ACTIONS[command]
    kind, tree = "pattern" if file.subject == "repeat" else "solid", active_tree(context)
    if command == "fit" and getattr(tree, "kind", "") != kind:
        if file.subject == "object":
            draw_wrapped(layout, "Add or select a solid, to fit it to this outline.", width_of(context))
        return
    if command == "fit-material" and not active_material(context):
        return
    if command == "fit":
        text = f"Fit '{tree.name}'"
    elif file.subject == "mesh":
        text, icon = "Trace as Solid", "META_DATA"
    button = layout.operator(operator, text=text, icon=icon)
    setattr(button, argument, file.path)
    if command == "trace":
        button.on_selection = True
    elif operator == "pliant.grow_file":
        button.method = command


def _opened(layout: Any, context: Any, file: opening.Opened) -> None:
    box = layout.box()
    row = box.row()
    row.label(text=Path(file.path).name, translate=False)
    row.operator("pliant.close_file", text="", icon="X", emboss=False)
    if file.subject != "mesh":
        box.template_icon(icons.icon(opening.THUMBNAIL), scale=5)
    draw_wrapped(box, file.description, width_of(context))
    for key in running:
        draw_progress(box, key)
    if running:
        return
    first, column = box.column(), box.column(align=True)
    first.scale_y = 1.4
    for place, command in enumerate(file.commands):
        _action(column if place else first, context, file, command)
    if file.subject == "mesh":
        part = column.row()
        part.operator_context = "EXEC_DEFAULT"
        part.operator("pliant.add_file_part", text="Use as a Part", icon="ADD").filepath = file.path


def _tasks(layout: Any, context: Any) -> None:
    column = layout.column(align=True)
    column.operator("pliant.trace_file", text="Pattern from Image", icon="OUTLINER_OB_CURVE").on_selection = True
    column.operator("pliant.make_material", icon="MATERIAL")
    column.operator("pliant.grow_file", text="Texture from Photo", icon="PARTICLES").method = "synthesize"
    column.operator("pliant.grow_file", text="Texture from Drawing", icon="FULLSCREEN_ENTER").method = "expand"
    obj = context.view_layer.objects.active
    if obj and obj.type == "MESH" and obj.select_get():
        draw_convert(layout, context, ConvertToSolid.bl_label, obj.name)


class _Start:
    bl_label, bl_region_type, bl_category = "Start", "UI", "Pliant"
    layout: Any

    @classmethod
    def poll(cls, context: Any) -> bool:
        return opening.has_start_panel(context.space_data)

    def draw(self, context: Any) -> None:
        layout = self.layout
        warm_up.is_ready("solid")  # So that the first click need not wait.
        if not draw_progress(layout, opening.Identify.bl_label):
            large_row(layout).operator(opening.OpenFile.bl_idname, icon="FILEBROWSER")
        for file in opening.opened:
            _opened(layout, context, file)
        if not opening.opened:  # These may have begun here, with their own panels out of sight.
            for key in (Trace.bl_label, *[Expand.bl_label, JOB_KEY] * (not active_tree(context))):
                draw_progress(layout, key)
            draw_progress(layout, Batch.bl_label)
        row = layout.row(align=True)
        row.popover(_name_of("pattern"), text="Pattern")
        row.menu(SolidMenu.bl_idname)
        row.popover(_name_of("material"), text="Material")
        if not (active_tree(context) or opening.opened):
            _tasks(layout, context)
        if warm_up.is_compiling():
            draw_wrapped(layout, warm_up.note(), width_of(context), "TIME")


def _name_of(*kinds: str) -> str:
    return f"PLIANT_PT_{kinds[0]}_presets" if len(kinds) == 1 else "PLIANT_PT_presets"


def _gallery(*kinds: str) -> type:
    columns = 6 if len(kinds) == 1 else 10

    def draw(panel: Any, context: Any) -> None:
        for kind in kinds:
            grid = panel.layout.grid_flow(row_major=True, columns=columns, even_columns=True, even_rows=True)
            for name, label, _ in assets.PRESETS[kind]:
                cell = grid.column(align=True)
                cell.template_icon(icons.thumbnail(kind, name).icon_id, scale=4)
                button = cell.operator(f"pliant.add_{kind}", text=label)
                button.preset = name
                if kind == "pattern":
                    button.on_selection = True
        if not assets.library_in(context):
            panel.layout.operator(assets.AddAssets.bl_idname, icon="ASSET_MANAGER")

    attributes = {"bl_idname": _name_of(*kinds), "bl_label": "Presets", "bl_ui_units_x": round(4.8 * columns)}
    place = {"bl_space_type": "TOPBAR", "bl_region_type": "HEADER"}
    return type(_name_of(*kinds), (bpy.types.Panel,), attributes | place | {"draw": draw})


CLASSES: tuple[type, ...] = (
    *(_gallery(*kinds) for kinds in (["pattern"], ["solid"], ["material"], ["pattern", "solid"])),
    *(
        type(
            name := f"PLIANT_PT_{space.lower()}_start",
            (_Start, bpy.types.Panel),
            {"bl_idname": name, "bl_space_type": space},
        )
        for space in ("VIEW_3D", "NODE_EDITOR")
    ),
)
