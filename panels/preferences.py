"""The extension's preferences."""

from typing import Any

import bpy
from bpy.props import StringProperty

from ..node_tree import PACKAGE


class Preferences(bpy.types.AddonPreferences):
    bl_idname = PACKAGE

    __annotations__ = {
        "worker_python": StringProperty(
            name="Worker Python",
            description="A Python with Pliant's libraries and torch, for the genetic method; Blender's own if empty",
            subtype="FILE_PATH",
        )
    }

    def draw(self, _context: Any) -> None:
        self.layout.prop(self, "worker_python")
