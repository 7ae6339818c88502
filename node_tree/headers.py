"""Draws each node's header again, in the theme's colour for its kind. Blender gives all custom nodes the same one."""

from typing import Any

import bpy
import numpy as np

from ..engine.base.arrays import Array
from . import changes
from .callbacks import set_drawing
from .convert import place_of

_THEME_COLOURS = {
    "Shapes": "geometry_node",
    "Solids": "geometry_node",
    "Repeats": "vector_node",
    "Modifiers": "texture_node",
    "Combine": "filter_node",
    "Parameters": "input_node",
    "Values": "converter_node",
    "Script": "script_node",
    "Group": "group_node",
    "Output": "output_node",
}
# In the editor's units.
_HEIGHT, _CORNER, _INDENT = 20, 3, 22
# How much of a theme's colour Blender's own headers have, over the node's.
_SHARE = 0.42


def box_of(context: Any, node: Any) -> tuple[float, float, float, float]:
    """Its left, bottom, right and top, as it was last drawn."""
    (left, top), (width, height) = place_of(node), node.dimensions / context.preferences.system.ui_scale
    top += (height - _HEIGHT) / 2 * node.hide
    return left, top - height, left + width, top


def _draw() -> None:
    context = bpy.context
    tree = context.space_data.edit_tree
    if not tree or tree.bl_idname not in changes.TREE_TYPES.values():
        return
    shown = [node for node in tree.nodes if hasattr(node, "declaration") and node.dimensions.x]
    boxes = np.reshape([box_of(context, node) for node in shown], (-1, 4))
    view, scale = context.region.view2d, context.preferences.system.ui_scale
    origin = np.array(view.region_to_view(0, 0)) / scale
    zoom = 1000 / (view.region_to_view(1000, 0)[0] / scale - origin[0])
    for node, (left, _, right, top) in zip(shown, boxes, strict=True):
        # This is drawn over every node, so a header that may lie under another is left as it is.
        overlaps = (boxes[:, :2] < (right, top)).all(axis=1) & (boxes[:, 2:] > (left, top - _HEIGHT)).all(axis=1)
        if not (node.hide or node.mute or (overlaps.sum() > 1 and not node.select)):
            _draw_header(context, node, ((left, top) - origin) * zoom, right - left, zoom)


def _draw_header(context: Any, node: Any, corner: Array, width: float, zoom: float) -> None:
    import blf
    import gpu
    from gpu_extras.batch import batch_for_shader

    theme, shader = context.preferences.themes[0].node_editor, gpu.shader.from_builtin("UNIFORM_COLOR")
    kind = "color_node" if node.declaration.type == "colour" else _THEME_COLOURS[node.declaration.category]
    fill = _SHARE * np.array(getattr(theme, kind)[:3]) + (1 - _SHARE) * np.array(theme.node_backdrop[:3])
    ink = (*theme.space.text[:3], 1)
    across, down = (1, 1, _CORNER, width - _CORNER, width - 1, width - 1), (_HEIGHT, _CORNER, 1, 1, _CORNER, _HEIGHT)
    for outline, colour in ((zip(across, down, strict=True), (*fill, 1)), ([(8, 8), (16, 8), (12, 13)], ink)):
        points = corner + np.array(list(outline)) * (zoom, -zoom)
        fan = [(0, second, second + 1) for second in range(1, len(points) - 1)]
        shader.uniform_float("color", colour)
        batch_for_shader(shader, "TRIS", {"pos": points.tolist()}, indices=fan).draw(shader)
    blf.size(0, context.preferences.ui_styles[0].widget.points * zoom)
    label = node.label or node.draw_label()
    while label and blf.dimensions(0, label)[0] > (width - _INDENT - _CORNER) * zoom:
        label = label[:-1]
    blf.color(0, *ink)
    blf.position(0, *(corner + np.array((_INDENT, -14.5)) * zoom), 0)
    blf.draw(0, label)


def register() -> None:
    set_drawing(_draw, not bpy.app.background, "POST_PIXEL", bpy.types.SpaceNodeEditor)


def unregister() -> None:
    set_drawing(_draw, False, "POST_PIXEL", bpy.types.SpaceNodeEditor)
