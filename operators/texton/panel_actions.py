"""The Synthesize sub-panel's smaller buttons."""

from functools import partial
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty

from ..base import Reporting, hand_over
from ..nodes import show_beside
from .synthesize import SUFFIXES, Synthesize

_FORMATS = [
    (".svg", "SVG", "Every element as vector shapes"),
    (".png", "PNG", "A picture"),
    (".textons", "Elements", "The sample's analysis, to grow textures from later"),
]


class ExportTexture(Reporting):
    """Grow the texture into a file, or save the sample's elements"""

    bl_idname = "pliant.export_texture"
    bl_label = "Export Texture"
    bl_options = {"INTERNAL"}

    __annotations__ = {
        "filepath": StringProperty(name="File Path", subtype="FILE_PATH", options={"SKIP_SAVE"}),
        "check_existing": BoolProperty(default=True, options={"HIDDEN"}),
        "format": EnumProperty(name="Format", items=_FORMATS, options={"HIDDEN"}),
    }

    @classmethod
    def obstacle(cls, context: Any) -> str:
        return Synthesize.obstacle(context)

    def invoke(self, context: Any, _event: Any) -> set[str]:
        # The file browser has another context, in which the image editor's picture would not be found.
        settings = context.scene.pliant_textures
        settings.sample = settings.sample or getattr(context.space_data, "image", None)
        self.filepath = f"texture{self.format}"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: Any) -> None:
        path = self.filepath + ("" if Path(self.filepath).suffix.lower() in SUFFIXES else self.format)
        hand_over(bpy.ops.pliant.synthesize, filepath=path)


class ShowTextons(Reporting):
    """Show the elements that were found in an image editor"""

    bl_idname = "pliant.show_textons"
    bl_label = "Enlarge"
    bl_options = {"INTERNAL"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.area is not None and context.scene.pliant_textons.found is not None

    def run(self, context: Any) -> None:
        image, frame = context.scene.pliant_textons.found, partial(bpy.ops.image.view_all, fit_view=True)
        show_beside(context, "IMAGE_EDITOR", "IMAGE_EDITOR", lambda space: setattr(space, "image", image), frame)


class JoinSample(Reporting):
    """Add a sample to grow beside the first, or remove one"""

    bl_idname = "pliant.join_sample"
    bl_label = "Join a Sample"
    bl_options = {"INTERNAL", "UNDO"}

    __annotations__ = {"remove": IntProperty(default=-1, options={"HIDDEN", "SKIP_SAVE"})}

    def run(self, context: Any) -> None:
        if self.remove < 0:
            context.scene.pliant_textons.join.add()
        else:
            context.scene.pliant_textons.join.remove(self.remove)


CLASSES = (ExportTexture, ShowTextons, JoinSample)
