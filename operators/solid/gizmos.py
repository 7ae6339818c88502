"""The selected part's outline, and its handles for moving, turning and resizing."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector

from ...engine.base import limits
from ...node_tree import refresh
from ...node_tree.results import ownership
from ...node_tree.solid_parts import selected_part
from ...node_tree.tree import tree_of
from .base import WorldPose, active_solid, world_pose

_BOX_EDGES = [(corner, corner | 1 << axis) for corner in range(8) for axis in range(3) if not corner >> axis & 1]
_BOX_CORNERS = np.array([(corner & 1, corner >> 1 & 1, corner >> 2) for corner in range(8)])
# Each handle's type and settings. The arrows reach past the boxes, and those past the rings.
_HANDLES: dict[str, tuple[str, dict[str, Any]]] = {
    "MOVE": ("GIZMO_GT_arrow_3d", {"length": 0.25, "line_width": 2}),
    "SCALE": ("GIZMO_GT_arrow_3d", {"length": 0.05, "draw_style": "BOX"}),
    "ROTATE": ("GIZMO_GT_dial_3d", {"scale_basis": 0.7, "line_width": 2, "draw_options": {"CLIP"}}),
}
_STARTS = {"MOVE": 1.15, "SCALE": 0.85, "ROTATE": 0.0}


def selected_pose(context: Any) -> WorldPose | None:
    obj = active_solid(context)
    node = selected_part(tree_of(obj)) if obj else None
    return world_pose(node, ownership.to_world(obj), refresh.last_drawn(tree_of(obj))) if node else None


class Outline(bpy.types.Gizmo):
    """The part's own box, drawn through whatever hides it."""

    bl_idname = "PLIANT_GT_part_outline"

    def draw(self, context: Any) -> None:
        import gpu
        from gpu_extras.batch import batch_for_shader

        if (pose := selected_pose(context)) is None or np.abs(pose.box).max() > limits.SOLID_REACH:
            return
        corners = np.column_stack([pose.box[_BOX_CORNERS, np.arange(3)], np.ones(8)]) @ (pose.outer @ pose.own)[:3].T
        shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
        shader.bind()
        shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
        shader.uniform_float("lineWidth", 1.5 * context.preferences.system.pixel_size)
        shader.uniform_float("color", (*context.preferences.themes[0].view_3d.editmesh_active[:3], 0.8))
        gpu.state.blend_set("ALPHA")
        batch_for_shader(shader, "LINES", {"pos": corners[np.ravel(_BOX_EDGES)].tolist()}).draw(shader)
        gpu.state.blend_set("NONE")


class PartGizmos(bpy.types.GizmoGroup):
    bl_idname = "PLIANT_GGT_part"
    bl_label = "Part"
    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"3D"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.mode == "OBJECT" and active_solid(context) is not None

    def setup(self, context: Any) -> None:
        theme = context.preferences.themes[0].user_interface
        self.gizmos.new(Outline.bl_idname).hide_select = True
        self.handles = {}
        for mode, (kind, settings) in _HANDLES.items():
            for axis, colour in enumerate((theme.axis_x, theme.axis_y, theme.axis_z)):
                gizmo = self.handles[mode, axis] = self.gizmos.new(kind)
                for key, value in settings.items():
                    setattr(gizmo, key, value)
                gizmo.color, gizmo.color_highlight, gizmo.alpha, gizmo.alpha_highlight = colour, colour, 0.8, 1.0
                gizmo.use_draw_offset_scale, gizmo.matrix_offset = True, Matrix.Translation((0, 0, _STARTS[mode]))
                properties = gizmo.target_set_operator("pliant.transform_part")
                properties.mode, properties.handle = mode, axis

    def draw_prepare(self, context: Any) -> None:
        pose = selected_pose(context)
        for (mode, axis), gizmo in self.handles.items():
            gizmo.hide = pose is None
            if pose:
                direction = Vector((np.eye(3) if mode == "MOVE" else pose.axes)[axis].tolist())
                gizmo.matrix_basis = Matrix.LocRotScale(pose.centre.tolist(), direction.to_track_quat("Z", "Y"), None)


CLASSES = (Outline, PartGizmos)
