"""Buttons that say why they cannot run, and the progress bars that take their place."""

from typing import Any

import bpy

from ..operators.base import CHECKED
from ..operators.job import running


def checked(layout: Any) -> Any:
    """Its buttons are then greyed out when they cannot run, with the reason in their tooltips."""
    layout.context_pointer_set(CHECKED, bpy.context.scene)
    return layout


def large_row(layout: Any) -> Any:
    """For a panel's main button."""
    row = checked(layout.row(align=True))
    row.scale_y = 1.4
    return row


def width_of(context: Any) -> float:
    """Inside a box."""
    return float(context.region.width / context.preferences.system.ui_scale) - 40


def draw_progress(layout: Any, key: str) -> bool:
    """Whether the job is running, and so was drawn."""
    if job := running.get(key):
        row = layout.row(align=True)
        row.progress(factor=job.fraction, text=job.stage)
        row.operator("pliant.cancel_job", text="", icon="X").key = key
    return job is not None
