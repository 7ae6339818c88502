"""Expand: runs in a worker, and adds its result to the scene when it has finished."""

from pathlib import Path
from typing import Any

import bpy

from ...engine.base.errors import PliantError
from ...engine.base.files import check_outputs
from ...engine.expand.options import LARGEST_DRAWING, Diffusion, ExpandSettings
from ...engine.expand.task import expand_in_memory, method_summary
from ...node_tree.results import textures
from ..base import Browsing, Reporting, file_filter, hand_over, hidden_text
from ..job import Request
from ..photo.settings import note_result, photo_arguments, read_photo
from ..properties import ARGUMENT, arguments_of, given, is_given, properties_for
from ..textures import OnTexture, chosen_sample, companion_files, with_texture
from .settings import method_properties, panels_of


class Expand(OnTexture):
    """Continue the sample, a drawing of a few repeats, into a large pattern"""

    bl_idname = "pliant.expand"
    bl_label = "Expand"

    __annotations__ = {
        "image": hidden_text("A picture file, or an image's name; the panel's sample if empty"),
        "filepath": hidden_text("A .png or .svg file to write as well"),
        **properties_for(ExpandSettings, ARGUMENT),
        **method_properties(ARGUMENT),
        **photo_arguments(ARGUMENT),
    }

    @classmethod
    def obstacle(cls, context: Any) -> str:
        settings = context.scene.pliant_expand
        lacks_model = settings.method == "diffusion" and not settings.model
        return super().obstacle(context) or "choose a model first" * lacks_model

    def prepare(self, context: Any) -> Request:
        from ...engine.image.photo.source import packed

        (drawing, source), output = self._drawing(context), bpy.path.abspath(self.filepath)
        check_outputs([(output or None, ".png .svg")], [source])
        options, wants_curves = self._options(context), given(self, "result", *panels_of(context)) == "CURVES"
        options.check_drawing(drawing.picture.shape, self._name, is_photo=True)
        request = packed(drawing) | {"output": output, "options": options}
        is_plain = not (drawing.is_marked or options.model or wants_curves)
        request["companions"] = companion_files(self.image or chosen_sample(context)) if is_plain else {}
        return expand_in_memory, request | {"curves": wants_curves}

    def _drawing(self, context: Any) -> tuple[Any, str]:
        """The picture and its file."""
        if not (source := self.image or chosen_sample(context)):
            raise PliantError("choose a sample first: a drawing of a few repeats")
        drawing, self._orientation = read_photo(self, source, LARGEST_DRAWING)
        self._name = drawing.name
        image = bpy.data.images.get(self.image) if self.image else source
        path = bpy.path.abspath(image.filepath, library=image.library) if image else bpy.path.abspath(source)
        return drawing, path

    def _options(self, context: Any) -> ExpandSettings:
        """As on the command line, naming a model chooses the method."""
        arguments = arguments_of(ExpandSettings, self, *panels_of(context))
        if given(self, "method", *panels_of(context)) == "lattice" and (is_given(self, "method") or not self.model):
            return ExpandSettings(**{key: value for key, value in arguments.items() if key not in Diffusion.declared()})
        if not arguments["model"]:
            raise PliantError("choose a model first, or use the Repeat method, which needs none")
        return ExpandSettings(**arguments)

    def readied(self) -> Any:
        return lambda result: with_texture(result) if "picture" in result else result

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        facts, name = result["facts"], f"{Path(self._name).stem} Expanded"
        if "picture" in result:
            self.put_texture(context, name, result["texture"], facts["tile"], facts.get("depth", 0.01))
        else:
            width, height = facts["size"]
            textures.add_curves(context, name, result["areas"], result["colours"], height / width, 0.2 / width)
        note_result(self.image or self._name, self._orientation, result)
        settings = context.scene.pliant_expand
        settings.last_method, settings.last_adjustment = facts["method"], facts["adjustment"]
        summary = method_summary(facts).replace("lattice method", "continued its repeat")
        self.conclude(summary.capitalize(), result["warnings"])


class ExpandToFile(Browsing, Reporting):
    """Expand, and also save the result as SVG or PNG"""

    bl_idname = "pliant.expand_to_file"
    bl_label = "Expand and Save"
    bl_options = {"INTERNAL"}

    __annotations__ = {"image": hidden_text("The sample's name"), **file_filter("*.svg;*.png", confirms_overwrite=True)}

    @classmethod
    def obstacle(cls, context: Any) -> str:
        return Expand.obstacle(context)

    def invoke(self, context: Any, event: Any) -> set[str]:
        # The file browser has another context, in which an image editor's image would not be found.
        if not (sample := chosen_sample(context)):
            return self.refuse(PliantError("choose a sample first: a drawing of a few repeats"))
        self.image, self.filepath = sample.name, f"{bpy.path.clean_name(Path(sample.name).stem)}_expanded.svg"
        return super().invoke(context, event)

    def run(self, context: Any) -> None:
        hand_over(bpy.ops.pliant.expand, image=self.image, filepath=self.path())
