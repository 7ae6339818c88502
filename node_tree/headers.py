"""Tints each node's header by its kind, in the theme's colours. Blender gives all custom nodes one header colour."""

from typing import Any

import bpy
import numpy as np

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
_HEIGHT, _CORNER = 20, 3
_STRENGTH = 0.55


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
    import gpu
    from gpu_extras.batch import batch_for_shader

    shown = [node for node in tree.nodes if hasattr(node, "declaration") and node.dimensions.x]
    boxes = np.reshape([box_of(context, node) for node in shown], (-1, 4))
    theme, corners, colours = context.preferences.themes[0].node_editor, [], []
    for node, (left, _, right, top) in zip(shown, boxes, strict=True):
        # The tint is drawn over every node, so a header that may lie under another has none.
        overlaps = (boxes[:, :2] < (right, top)).all(axis=1) & (boxes[:, 2:] > (left, top - _HEIGHT)).all(axis=1)
        if node.hide or node.mute or (overlaps.sum() > 1 and not node.select):
            continue
        x = left + 1, left + 1, left + _CORNER, right - _CORNER, right - 1, right - 1
        y = top - _HEIGHT, top - _CORNER, top - 1, top - 1, top - _CORNER, top - _HEIGHT
        corners += [(x[k], y[k]) for fan in range(1, 5) for k in (0, fan, fan + 1)]
        kind = "color_node" if node.declaration.type == "colour" else _THEME_COLOURS[node.declaration.category]
        colours += [(*getattr(theme, kind)[:3], _STRENGTH)] * 12
    if corners:
        shader, places = gpu.shader.from_builtin("FLAT_COLOR"), np.array(corners) * context.preferences.system.ui_scale
        gpu.state.blend_set("ADDITIVE")  # The label stays white.
        batch_for_shader(shader, "TRIS", {"pos": places.tolist(), "color": colours}).draw(shader)
        gpu.state.blend_set("NONE")


def register() -> None:
    set_drawing(_draw, not bpy.app.background, "POST_VIEW", bpy.types.SpaceNodeEditor)


def unregister() -> None:
    set_drawing(_draw, False, "POST_VIEW", bpy.types.SpaceNodeEditor)
