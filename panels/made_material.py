"""Material from Image: its button, its verdict, its runners-up and the group's inputs."""

from typing import Any

import bpy

from ..node_tree.shader.made import GROUP_NODE, alternatives_of
from ..operators import icons
from ..operators.job import running
from ..operators.material import previews
from ..operators.material.make import PROGRESS_ICON, MakeMaterial, UseRunnerUp
from ..operators.material.settings import active_material
from .buttons import draw_progress, width_of
from .material import ICON_UNIT, draw_verdict


class _MadePanel:
    bl_label, bl_region_type, bl_category = "Material from Image", "UI", "Pliant"
    layout: Any

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(getattr(context.space_data, "tree_type", "ShaderNodeTree") == "ShaderNodeTree")

    def draw(self, context: Any) -> None:
        layout, material = self.layout, active_material(context)
        layout.operator(MakeMaterial.bl_idname, text="Open Photo", icon="MATERIAL")
        if draw_progress(layout, MakeMaterial.bl_label):
            layout.template_icon(icons.icon(PROGRESS_ICON), scale=width_of(context) / 2 / ICON_UNIT)
        elif others := alternatives_of(material):
            draw_verdict(layout, context, material)
            grid = layout.grid_flow(row_major=True, columns=2, even_columns=True)
            for other in others:
                column, node = grid.column(align=True), other.node_tree.nodes.get(GROUP_NODE)
                if icon := previews.made_icon(other):
                    column.template_icon(icon, scale=width_of(context) / 2 / ICON_UNIT)
                label = node.label if node else other.name
                column.operator(UseRunnerUp.bl_idname, text=label, depress=other == material).material = other.name
            _inputs(layout, material.node_tree.nodes.get(GROUP_NODE))


def _inputs(layout: Any, node: Any) -> None:
    header, body = layout.panel("pliant made inputs")
    header.label(text="Adjust")
    column = body and body.column(align=True)
    for socket in node.inputs if node and body else ():
        if not socket.is_linked and hasattr(socket, "default_value"):
            column.row(align=True).prop(socket, "default_value", text=socket.name)


class MadeInViewport(_MadePanel, bpy.types.Panel):
    bl_idname, bl_space_type = "PLIANT_PT_view_3d_made_material", "VIEW_3D"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return MakeMaterial.bl_label in running or bool(alternatives_of(active_material(context)))


class MadeInShaderEditor(_MadePanel, bpy.types.Panel):
    bl_idname, bl_space_type = "PLIANT_PT_made_material", "NODE_EDITOR"


def _in_add_menu(menu: Any, _context: Any) -> None:
    menu.layout.operator_context = "INVOKE_DEFAULT"
    menu.layout.operator(MakeMaterial.bl_idname, icon="MATERIAL")


def _in_photo_panel(panel: Any, context: Any) -> None:
    if not draw_progress(panel.layout, MakeMaterial.bl_label):
        panel.layout.operator(MakeMaterial.bl_idname, icon="MATERIAL").image = context.space_data.image.name


CLASSES: tuple[type, ...] = (MadeInViewport, MadeInShaderEditor)
ENTRIES: tuple[tuple[str, Any], ...] = (
    ("VIEW3D_MT_add", _in_add_menu),
    ("PLIANT_PT_image_editor_photo", _in_photo_panel),
)
