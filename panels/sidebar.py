"""The Pliant tab, in the 3D viewport and in the node editors."""

from collections.abc import Callable
from typing import Any

import bpy

from ..node_tree import changes, roles, warm_up
from ..node_tree.nodes import draw_wrapped
from ..node_tree.sockets import draw_value
from ..node_tree.tree import active_tree, detached_material_of, detached_tree_of, shown_tree_of
from ..node_tree.wording import caption_of, spelled
from ..operators import engine, fit
from ..operators.export import ExportMesh, Render
from ..operators.icons import icon_of
from . import applied
from .buttons import draw_progress, large_row, width_of
from .preferences import draw_install
from .solid_fit import draw_solid_fit
from .verdict import fit_box


def _tree(layout: Any, context: Any, tree: Any) -> None:
    if tree is None:
        if detached := detached_tree_of(context.view_layer.objects.active):
            draw_wrapped(
                layout, f"Detached from '{detached.name}', so its geometry stays.", width_of(context), "UNLINKED"
            )
            layout.operator("pliant.reattach", icon="LINKED")
        elif material := detached_material_of(context.view_layer.objects.active):
            notice = changes.notices.get(material.pliant_detached.session_uid)
            draw_wrapped(
                layout, notice or f"Detached from '{material.pliant_detached.name}'.", width_of(context), "UNLINKED"
            )
            layout.operator("pliant.reattach", icon="LINKED")
        return
    row = layout.row(align=True)
    row.prop(tree, "name", text="")
    if tree.session_uid in changes.waiting:
        draw_wrapped(layout, warm_up.note(), width_of(context), "TIME")
    if context.space_data.type == "VIEW_3D":
        row.operator("pliant.show_editor", text="", icon="NODETREE")
        row.operator("pliant.detach", text="", icon="UNLINKED")
        if tree.library or sum(shown_tree_of(obj) == tree for obj in context.scene.objects) > 1:
            layout.operator("pliant.own_tree", icon="DUPLICATE")
    elif not any(data.pliant_tree == tree for data in (*bpy.data.curves, *bpy.data.meshes)):
        layout.operator("pliant.add_object", icon="OBJECT_DATA")
    if notice := changes.notices.get(tree.session_uid):
        draw_wrapped(layout.box(), notice, width_of(context), "UNLINKED")
    if tree.error:
        box = layout.box()
        box.alert = True
        draw_wrapped(box, tree.error, width_of(context), "ERROR")


def _fit(layout: Any, context: Any, tree: Any) -> None:
    if tree.kind == "solid":
        draw_solid_fit(layout, context, tree)
        return
    layout.template_ID(tree, "target", open="image.open")
    # The button stays: when a bar under the mouse goes, Blender draws the next picture as that bar.
    large_row(layout).operator("pliant.fit", icon="PLAY")
    if draw_progress(layout, fit.fit_key(tree)):
        return
    settings = context.scene.pliant_fit
    lacks_torch = settings.method == "genetic" and not engine.has_torch()
    layout.prop(settings, "method", expand=True)
    if lacks_torch:
        draw_wrapped(layout, "This method needs torch.", width_of(context), "INFO")
        draw_install(layout, context, width_of(context))
    elif settings.method == "genetic":
        layout.prop(settings, "device")
    if not tree.fit_quality:
        if tree.target:
            layout.template_icon(icon_of(tree.target), scale=5)
        return
    box = fit_box(layout, tree, "match")
    if tree.fit_quality == "poor":
        draw_wrapped(
            box, "This tree may be unable to draw the picture. Try another preset, or unlock more.", width_of(context)
        )
    row = box.row(align=True)
    for image, caption in ((tree.target, "Target"), (tree.image, "Pattern")):
        if image:
            column = row.column(align=True)
            column.template_icon(icon_of(image), scale=width_of(context) / 48)
            column.label(text=caption)
    box.operator("pliant.show_comparison", icon="IMAGE")


def _parameters(layout: Any, context: Any, tree: Any) -> None:
    headings = roles.headings_of(tree)
    for heading in roles.HEADINGS:
        nodes = [tree.nodes[name] for name in sorted(headings) if headings[name] == heading]
        if not (nodes := [node for node in nodes if not node.inputs[0].is_linked]):
            continue
        header, body = layout.panel(f"pliant {heading}")
        header.label(text=heading)
        column = body and body.column(align=True)
        for node in nodes if body else ():
            draw_value(column, node.inputs[0], caption_of(node.name))
    if not headings:
        draw_wrapped(layout, "Parameter nodes are listed here.", width_of(context))


def _finish(layout: Any, _context: Any, tree: Any) -> None:
    nodes = [node for node in tree.nodes if hasattr(node, "declaration") and node.declaration.type == "finish"]
    for node in nodes:
        column, is_ground = layout.column(align=True), node.part == "ground"
        row = column.row(align=True)
        row.prop(node, "part", text="")
        if not is_ground:
            row.prop(node, "profile", text="")
        for socket in node.inputs[1:]:
            if not socket.is_linked and not (is_ground and socket.identifier in ("edge", "rise", "tilt")):
                column.prop(socket, "default_value", text=spelled(socket.name))
    if not nodes:
        layout.operator("pliant.add_finish", icon="MOD_BEVEL")


def _placement(layout: Any, context: Any, tree: Any) -> None:
    applied.draw_placement(layout, context, tree, width_of(context))


def _output(layout: Any, context: Any, tree: Any) -> None:
    layout.use_property_split, layout.use_property_decorate = True, False
    if tree.kind == "solid":
        layout.prop(tree, "tolerance")
        layout.prop(tree, "resolution")
        layout.prop(tree, "use_preview")
        if warning := changes.warnings.get(tree.session_uid):
            draw_wrapped(layout, warning, width_of(context), "INFO")
        if not draw_progress(layout, ExportMesh.bl_label):
            layout.operator("pliant.mesh", text="Export STL, OBJ or 3MF", icon="EXPORT")
        layout.operator("pliant.geometry_nodes", icon="GEOMETRY_NODES")
        return
    for key in ("window_corner", "window_size", "resolution"):
        layout.prop(tree, key)
    if tree.image:
        layout.prop(tree.image, "name", text="Image", icon="IMAGE_DATA")
    else:
        layout.operator("pliant.refresh", text="Make Image", icon="IMAGE_DATA")
    if not draw_progress(layout, Render.bl_label):
        layout.operator("pliant.render", text="Export SVG or PNG", icon="EXPORT")


def _panel(space: str, label: str, body: Callable[[Any, Any, Any], None]) -> type:
    def poll(_cls: type, context: Any) -> bool:
        if space == "NODE_EDITOR" and context.space_data.tree_type not in changes.TREE_TYPES.values():
            return False
        tree = active_tree(context)
        if body is _placement:
            return applied.has_placement(context, tree)
        if body is _tree and not tree:
            obj = context.view_layer.objects.active
            return bool(detached_tree_of(obj) or detached_material_of(obj))
        return tree is not None and (body is not _finish or tree.kind == "pattern")

    def draw(panel: Any, context: Any) -> None:
        body(panel.layout, context, active_tree(context))

    name = f"PLIANT_PT_{space.lower()}_{label.lower()}"
    place = {
        "bl_idname": name,
        "bl_label": label,
        "bl_space_type": space,
        "bl_region_type": "UI",
        "bl_category": "Pliant",
        "bl_order": 0 if body is _tree else 2,  # A solid's parts come between.
    }
    return type(name, (bpy.types.Panel,), place | {"poll": classmethod(poll), "draw": draw})


_BODIES = {
    "Tree": _tree,
    "Apply": _placement,
    "Fit": _fit,
    "Parameters": _parameters,
    "Finish": _finish,
    "Output": _output,
}
CLASSES = [
    *applied.MENUS,
    *(_panel(space, label, body) for space in ("VIEW_3D", "NODE_EDITOR") for label, body in _BODIES.items()),
]
