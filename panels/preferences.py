"""The extension's preferences: the engine's state, and installing torch."""

from typing import Any

import bpy
from bpy.props import EnumProperty, StringProperty

from ..engine.base.folders import user_folder, user_folders
from ..engine.setup import environments
from ..engine.setup.doctor import described
from ..engine.setup.requirements import System
from ..node_tree import warm_up
from ..node_tree.nodes import draw_wrapped
from ..operators import engine
from ..operators.interpreter import PACKAGE, torch_python
from ..operators.job import running
from .buttons import checked, draw_progress


def _state(layout: Any, width: float) -> None:
    if not draw_progress(layout, engine.Doctor.bl_label):
        layout.operator(engine.Doctor.bl_idname, icon="FILE_REFRESH")
    if warm_up.is_compiling():
        layout.label(text="Compiling kernels in the background; this happens once", icon="TIME")
    facts = engine.known.get(torch_python()) or engine.check_soon()
    if isinstance(facts, str):
        draw_wrapped(layout, facts, width, "INFO")
        return
    for title, state in described(facts):
        row = layout.split(factor=0.2)
        row.label(text=title)
        draw_wrapped(row, state, 0.8 * width, capital=False)
    for warning in facts["warnings"]:
        draw_wrapped(layout, warning, width, "ERROR")


def draw_install(layout: Any, context: Any, width: float) -> None:
    """The installer's buttons, or why there are none."""
    if draw_progress(layout, engine.INSTALL_KEY):
        return
    if not System().torch:
        draw_wrapped(layout, System().shortfall, width, "INFO")
    elif not engine.HAS_INSTALLER:
        draw_wrapped(layout, "Name a Python that has torch as Worker Python, in Pliant's preferences.", width, "INFO")
    else:
        addon, column = context.preferences.addons.get(PACKAGE), layout.column(align=True)
        if addon:
            column.row(align=True).prop(addon.preferences, "hardware", expand=True)
        verb = "Reinstall" if any(map(environments.installed_python, user_folders())) else "Install"
        button = checked(column).operator(engine.InstallTorch.bl_idname, text=f"{verb} Torch", icon="IMPORT")
        button.hardware = addon.preferences.hardware if addon else "CPU"


class Preferences(bpy.types.AddonPreferences):
    bl_idname = PACKAGE

    __annotations__ = {
        "worker_python": StringProperty(
            name="Worker Python",
            description="A Python of your own that has Pliant's libraries and torch. Jobs that need torch use it",
            subtype="FILE_PATH",
        ),
        "hardware": EnumProperty(name="Build", items=engine.HARDWARE),
    }

    def draw(self, context: Any) -> None:
        layout, width = self.layout, context.region.width / context.preferences.system.ui_scale - 60
        _state(layout.box(), width)
        draw_wrapped(layout, "Only the model-based methods and the genetic and gradient searches need torch.", width)
        row, log = layout.row(), user_folder() / environments.LOG
        draw_install(row, context, width)
        if any(map(environments.exists_in, user_folders())) and engine.INSTALL_KEY not in running:
            row.operator(engine.RemoveTorch.bl_idname, text="Remove", icon="TRASH")
        if log.exists():
            row.operator("wm.path_open", text="Log", icon="TEXT").filepath = str(log)
        layout.prop(self, "worker_python")
        layout.operator("pliant.add_assets", icon="ASSET_MANAGER")
