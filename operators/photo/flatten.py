"""Flatten: runs in a worker, and gives a new image. And the way to a photo's own editor."""

from functools import partial
from pathlib import Path
from typing import Any

import bpy

from ...engine.base.errors import PliantError
from ...engine.base.files import check_outputs
from ...engine.rectify.task import READ_SIDE, rectify_in_memory
from ...engine.tasks.shared_options import photo_summary
from ...node_tree.results import textures
from ..base import Reporting, hidden_text
from ..job import InWorker, Request
from ..nodes import show_beside
from ..properties import ARGUMENT
from . import marks
from .settings import image_of, note_result, photo_arguments, read_photo


class Flatten(InWorker):
    """Find the photo's pattern, and make a flat, evenly lit image of it"""

    bl_idname = "pliant.rectify"
    bl_label = "Flatten"

    __annotations__ = {
        "image": hidden_text("A picture file, or an image's name; the image editor's if empty"),
        "filepath": hidden_text("A .png file to write as well"),
        **photo_arguments(ARGUMENT),
    }

    def prepare(self, context: Any) -> Request:
        from ...engine.image.photo.source import packed

        self._source = self.image or getattr(getattr(context.space_data, "image", None), "name", "")
        if not self._source:
            raise PliantError("choose a photo first")
        image, output = image_of(self._source), bpy.path.abspath(self.filepath)
        check_outputs([(output or None, ".png")], [bpy.path.abspath(image.filepath if image else self._source)])
        photo, self._orientation = read_photo(self, self._source, READ_SIDE)
        self._name = photo.name
        return rectify_in_memory, packed(photo) | {"output": output}

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        note_result(self._source, self._orientation, result)
        flat = textures.packed_image(f"{Path(self._name).stem} Flat", result["picture"])
        flat.use_fake_user = True
        if (photo := image_of(self._source)) and photo.library is None:
            photo.pliant_photo.flat = flat
        self.conclude(f"Made '{flat.name}'{photo_summary(result['photo'])}", [])


class ShowPhoto(Reporting):
    """Show the picture in an image editor, with its repeat, to correct where the pattern is"""

    bl_idname = "pliant.show_photo"
    bl_label = "Adjust Photo"
    bl_options = {"INTERNAL"}

    __annotations__ = {"image": hidden_text("The image's name")}

    def run(self, context: Any) -> None:
        if (image := bpy.data.images.get(self.image)) is None or context.screen is None:
            raise PliantError(f"there is no image named '{self.image}' to show, or no window to show it in")

        marks.start()
        fill, frame = lambda space: setattr(space, "image", image), partial(bpy.ops.image.view_all, fit_view=True)
        show_beside(context, "IMAGE_EDITOR", "IMAGE_EDITOR", fill, frame, with_tab=True)


CLASSES = (Flatten, ShowPhoto)
