"""Finding textons and growing a texture: both run in a worker, and touch the file only when it has finished."""

import shutil
import tempfile
from itertools import count
from pathlib import Path
from typing import Any

import bpy
from mathutils import Matrix

from ...engine.base.errors import PliantError
from ...engine.base.files import check_outputs
from ...engine.texton.task import SynthesizeOptions, synthesize_in_memory
from ...node_tree.results import textons, textures
from ..base import hidden_text
from ..job import Request
from ..textures import OnTexture, with_texture
from .request import FINDING, GROWING, Asked

JOB_KEY = "Textons"
SUFFIXES = SynthesizeOptions.declared()["output"].endings.split()


class _OnTextons(OnTexture):
    @classmethod
    def obstacle(cls, context: Any) -> str:
        return "" if context.scene.pliant_textons.textons else super().obstacle(context)

    def job_key(self, _context: Any) -> str:
        return JOB_KEY


class FindTextons(_OnTextons):
    """Show which elements of the sample will be scattered"""

    bl_idname = "pliant.find_textons"
    bl_label = "Find Elements"

    __annotations__ = dict(FINDING)

    def prepare(self, context: Any) -> Request:
        return synthesize_in_memory, Asked(self, context).finding() | {"make": "preview"}

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        settings = context.scene.pliant_textons
        # A new image each time, because undo does not bring back an image's pixels.
        if settings.found and settings.found.users <= 1:
            bpy.data.images.remove(settings.found)
        settings.found = textures.packed_image("Elements Found", result["picture"])
        textures.reveal(context, settings.found, shading="")
        self.conclude(f"{result['found']} elements found", result["warnings"])


class Synthesize(_OnTextons):
    """Grow a new texture from the sample's elements"""

    bl_idname = "pliant.synthesize"
    bl_label = "Synthesize"

    __annotations__ = FINDING | GROWING | {"filepath": hidden_text("A .svg, .png or .textons file to write instead")}

    def prepare(self, context: Any) -> Request:
        asked = Asked(self, context)
        make = "file" if self.filepath else asked["result"].lower()
        request = asked.growing(as_mesh=make in ("mesh", "curves"))
        self._make, self._recipe, self._domain = make, request["growth"], asked.domain
        self._name = f"{Path(request['names'][0]).stem[:40]} Texture"
        if self.filepath:
            request["output"] = bpy.path.abspath(self.filepath)
            check_outputs([(request["output"], " ".join(SUFFIXES))])
        elif self._recipe["frames"]:
            if make != "image":
                raise PliantError("an animation is an image sequence; set the result to Image")
            self._make, self._folder, make = "frames", _frames_folder(asked["folder"]), "file"
            # Written out of sight first, so that cancelling leaves no frames behind.
            request["output"] = str(Path(tempfile.mkdtemp(dir=bpy.app.tempdir)) / "frame.png")
        return synthesize_in_memory, request | {"make": make}

    def readied(self) -> Any:
        return with_texture if self._make == "image" else None

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        if self._make != "file":
            obj = self._add(context, result)
            if obj and self._domain and (domain := bpy.data.objects.get(self._domain[0])):
                location, rotation, _ = domain.matrix_world.decompose()
                on_top = Matrix.Translation((*self._domain[1], 1e-3)) @ Matrix.Scale(self._domain[2], 4)
                obj.matrix_world = Matrix.LocRotScale(location, rotation, None) @ on_top
        self.conclude(f"{result['found']} elements found", result["warnings"])

    def _add(self, context: Any, result: dict[str, Any]) -> Any:
        (width, height), tile = self._recipe["size"], self._recipe["tile"]
        if self._make == "image":
            return self.put_texture(context, self._name, result["texture"], tile, result["depth"])
        if self._make == "mesh":
            return textons.add_mesh(context, self._name, result, height / width)
        if self._make == "frames":
            first = _moved_into(self._folder, bpy.path.clean_name(self._name), result["paths"])
            return textons.add_animated_plane(context, self._name, first, len(result["paths"]), tile)
        return textures.add_curves(context, self._name, result["areas"], result["colours"], height / width, 0.3 / width)


def _frames_folder(folder: str) -> str:
    if not folder or (folder.startswith("//") and not bpy.data.filepath):
        raise PliantError("save the .blend file first, or choose a folder for the animation's frames")
    if not Path(bpy.path.abspath(folder)).is_dir():
        raise PliantError(f"{folder}: the folder does not exist")
    return str(bpy.path.abspath(folder))


def _moved_into(folder: str, name: str, frames: list[str]) -> str:
    """The frames get a folder of their own there. Returns the first one's path."""
    names = (name + (f"_{number}" if number > 1 else "") for number in count(1))
    own = next(Path(folder) / name for name in names if not (Path(folder) / name).exists())
    try:
        shutil.copytree(Path(frames[0]).parent, own)
        own.chmod(Path(folder).stat().st_mode)
    except OSError as error:
        raise PliantError(f"{own}: the frames cannot be written ({error})") from None
    shutil.rmtree(Path(frames[0]).parent, ignore_errors=True)
    return str(own / Path(frames[0]).name)


CLASSES = (FindTextons, Synthesize)
