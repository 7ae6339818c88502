"""The extension's preferences: the engine's state, and installing torch."""

from typing import Any

import bpy
from bpy.props import EnumProperty, StringProperty

from ..engine.setup import environments
from ..engine.setup.doctor import described
from ..node_tree import PACKAGE
from ..node_tree.interpreter import user_folder, worker_python
from ..node_tree.nodes import draw_wrapped
from ..operators import engine, warm_up
from .progress import draw_progress


def _state(layout: Any, width: float) -> None:
    if not draw_progress(layout, engine.Doctor.bl_label):
        layout.operator(engine.Doctor.bl_idname, icon="FILE_REFRESH")
    if warm_up.is_compiling():
        layout.label(text="Compiling kernels in the background; this happens once", icon="TIME")
    facts = engine.known.get(worker_python()) or engine.check_soon()
    if isinstance(facts, str):
        draw_wrapped(layout, facts, width, "INFO")
        return
    for title, state in described(facts):
        row = layout.split(factor=0.2)
        row.label(text=title)
        draw_wrapped(row, state, 0.8 * width, capital=False)
    for warning in facts["warnings"]:
        draw_wrapped(layout, warning, width, "ERROR")


class Preferences(bpy.types.AddonPreferences):
    bl_idname = PACKAGE

    __annotations__ = {
        "worker_python": StringProperty(
            name="Worker Python",
            description="A Python of your own that has Pliant's libraries and torch. It is used in place of Install's",
            subtype="FILE_PATH",
        ),
        "hardware": EnumProperty(name="Build", items=engine.HARDWARE),
    }

    def draw(self, context: Any) -> None:
        layout, width = self.layout, context.region.width / context.preferences.system.ui_scale - 60
        _state(layout.box(), width)
        draw_wrapped(layout, "Only the model-based methods and the papers' own optimisers need torch.", width)
        if not draw_progress(layout, engine.InstallTorch.bl_label):
            row, folder = layout.row(), user_folder()
            row.prop(self, "hardware", expand=True)
            verb = "Reinstall" if environments.installed_python(folder) else "Install"
            row.operator(engine.InstallTorch.bl_idname, text=f"{verb} Torch", icon="IMPORT").hardware = self.hardware
            if (folder / environments.LOG).exists():
                row.operator("wm.path_open", text="Log", icon="TEXT").filepath = str(folder / environments.LOG)
        layout.prop(self, "worker_python")
