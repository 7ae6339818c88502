"""Open Picture or Mesh: says what a file shows, and offers the tasks that suit it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy
from bpy.props import EnumProperty

from ..engine.base.errors import PliantError
from ..engine.identify.task import identify_in_memory
from ..node_tree import changes
from ..node_tree.results import images
from . import icons
from .base import Browsing, Reporting, hand_over, hidden_text, lasting_window, picture_filter
from .job import InWorker, Request
from .nodes import open_tab

THUMBNAIL = "opened file"
_ENDINGS = "png jpg jpeg webp tif tiff bmp gif tga svg svgz stl obj ply".split()  # noqa: SIM905


@dataclass(frozen=True)
class Opened:
    path: str
    subject: str
    description: str
    commands: list[str]


# The last file, until it is closed. It is no part of the .blend file.
opened: list[Opened] = []


class Identify(InWorker):
    """Say what a picture or a mesh shows, and offer the tasks that suit it"""

    bl_idname = "pliant.identify"
    bl_label = "Identify"
    bl_options, stage = set(), ""

    __annotations__ = {"file": hidden_text("A picture, or an STL, OBJ or PLY mesh")}

    def prepare(self, context: Any) -> Request:
        if not self.file:
            raise PliantError("no file was chosen")
        opened.clear()
        return identify_in_memory, {"file": bpy.path.abspath(self.file)}

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        opened[:] = [Opened(bpy.path.abspath(self.file), result["subject"], result["description"], result["commands"])]
        if "thumbnail" in result:
            icons.put(THUMBNAIL, result["thumbnail"])
        self.conclude(f"{Path(self.file).name}: {result['description'].lower()}", [])


class _TakesFile(Browsing, Reporting):
    def invoke(self, context: Any, event: Any) -> set[str]:
        """A file that was dropped, or opened before, has its path already."""
        return self.execute(context) if self.filepath else super().invoke(context, event)


class OpenFile(_TakesFile):
    """Open a photo, a drawing or a mesh. Pliant says what it sees, and offers what it can do with it"""

    bl_idname = "pliant.open_file"
    bl_label = "Open Picture or Mesh"
    bl_options = {"INTERNAL"}

    __annotations__ = picture_filter("*.svg;*.svgz;*.stl;*.obj;*.ply")

    def run(self, context: Any) -> None:
        hand_over(bpy.ops.pliant.identify, file=self.path())
        screen = lasting_window(context).screen
        areas = (area for area in (context.area, *screen.areas) if area and has_start_panel(area.spaces.active))
        if area := next(areas, None):
            open_tab(area)


def has_start_panel(space: Any) -> bool:
    return bool(space.type == "VIEW_3D" or getattr(space, "tree_type", "") in changes.TREE_TYPES.values())


class Dropping(bpy.types.FileHandler):
    bl_idname = "PLIANT_FH_open_file"
    bl_label = "Open in Pliant"
    bl_import_operator = OpenFile.bl_idname
    bl_file_extensions = ";".join(f".{ending}" for ending in _ENDINGS)

    @classmethod
    def poll_drop(cls, context: Any) -> bool:
        return bool(context.space_data and has_start_panel(context.space_data))


class GrowFile(_TakesFile):
    """Make a picture the sample of the Textures panel, and grow a large tileable texture from it"""

    bl_idname = "pliant.grow_file"
    bl_label = "Grow Texture"
    bl_options = {"INTERNAL"}

    __annotations__ = picture_filter("*.svg") | {
        "method": EnumProperty(items=[("synthesize", "Synthesize", ""), ("expand", "Expand", "")], options={"HIDDEN"})
    }

    @classmethod
    def description(cls, _context: Any, properties: Any) -> str:
        if properties.method == "expand":
            return "Continue the picture into a large tileable texture"
        return "Scatter the picture's elements into a large tileable texture"

    def run(self, context: Any) -> None:
        if (image := images.image_named(self.path())) is None:
            raise PliantError(f"{self.path()}: Blender cannot open this picture")
        context.scene.pliant_textures.sample = image
        hand_over(getattr(bpy.ops.pliant, self.method), image=image.name, on_selection=True)


class CloseFile(Reporting):
    """Put this file away"""

    bl_idname = "pliant.close_file"
    bl_label = "Close"
    bl_options = {"INTERNAL"}

    def run(self, context: Any) -> None:
        opened.clear()


CLASSES = (Identify, OpenFile, Dropping, GrowFile, CloseFile)
