"""The Fit panel's body for a solid."""

from typing import Any

from ..node_tree.solid_targets import marks_of
from ..operators.fit import fit_key
from ..operators.solid.base import object_of
from .buttons import draw_progress, large_row
from .trace import draw_convert
from .verdict import fit_box


def draw_solid_fit(layout: Any, context: Any, tree: Any) -> None:
    settings = context.scene.pliant_fit
    layout.prop(tree, "target_object")
    if not tree.target_object:
        layout.label(text="Or a silhouette:")
        layout.template_ID(tree, "target", open="image.open")
    large_row(layout).operator("pliant.fit", icon="PLAY")
    if draw_progress(layout, fit_key(tree)):
        return
    if tree.target_object:
        layout.prop(settings, "keep_pose")
        draw_convert(layout, context, "Trace as New Solid", tree.target_object.name)
    elif tree.target:
        layout.prop(settings, "view", expand=True)
    if tree.fit_quality:
        box = fit_box(layout, tree, "overlap")
        if marks := marks_of(object_of(context, tree)):
            box.prop(marks, "hide_viewport", text="Show Error", invert_checkbox=True)
            box.label(text="Red: missing. Blue: excess")
        box.operator("pliant.show_comparison", icon="IMAGE")
