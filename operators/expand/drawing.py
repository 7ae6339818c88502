"""Expand: runs in a worker, and adds its result to the scene when it has finished."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, IntProperty, IntVectorProperty, StringProperty

from ...engine.base import limits
from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...engine.base.files import check_outputs
from ...engine.expand.settings import Diffusion, checked_size, summary
from ...node_tree.results import images, textures
from ..base import Browsing, Reporting, hand_over, hidden_text
from ..job import InWorker
from . import settings
from .arguments import given, may_download, model_path

_UNSAVED = {"SKIP_SAVE"}


class Expand(InWorker):
    """Continue the sample, a drawing of a few repeats, into a large pattern"""

    bl_idname = "pliant.expand"
    bl_label = "Expand"

    __annotations__ = {
        "image": hidden_text("A picture file, or an image's name; the panel's sample if empty"),
        "filepath": hidden_text("A .png or .svg file to write as well"),
        "size": IntVectorProperty(name="Size", size=2, default=(1024, 1024), options=_UNSAVED),
        "tile": BoolProperty(name="Tile", default=True, options=_UNSAVED),
        "seed": IntProperty(name="Seed", min=0, options=_UNSAVED),
        "download": settings.download_property(_UNSAVED),
        **settings.expand_properties(_UNSAVED),
    }

    def prepare(self, context: Any) -> tuple[str, dict[str, Any]]:
        settings = context.scene.pliant_textures, context.scene.pliant_expand
        drawing, self._name, source = self._drawing(context)
        output = bpy.path.abspath(self.filepath)
        check_outputs([(output or None, ".png .svg")], [source])
        request = {key: given(self, key, *settings) for key in ("tile", "seed", "variation")}
        request |= {"drawing": drawing, "name": self._name, "output": output, "diffusion": self._diffusion(context)}
        request["size"] = checked_size(tuple(given(self, "size", *settings)), drawing.shape, self._name)
        return "expand.expand", request | {"curves": given(self, "result", *settings) == "CURVES"}

    def _drawing(self, context: Any) -> tuple[Array, str, str]:
        """The picture, its name and its file."""
        if not (source := self.image or textures.chosen_sample(context)):
            raise PliantError("choose a sample first: a drawing of a few repeats")
        drawing, name = images.read_source(source, limits.RENDER_SIDE)
        image = bpy.data.images.get(self.image) if self.image else source
        path = bpy.path.abspath(image.filepath, library=image.library) if image else bpy.path.abspath(source)
        return drawing, name, path

    def _diffusion(self, context: Any) -> dict[str, Any] | None:
        """As on the command line, naming a model chooses the method."""
        settings = context.scene.pliant_expand
        is_implied = self.model and not self.properties.is_property_set("method")
        if not is_implied and given(self, "method", settings) == "lattice":
            return None
        options = {field.name: given(self, field.name, settings) for field in fields(Diffusion)}
        options |= {key: model_path(options[key]) for key in ("model", "ip_adapter", "lora")}
        if not options["model"]:
            raise PliantError("choose a model first, or use the lattice method, which needs none")
        options["download"] = may_download(self, context)
        return asdict(Diffusion(**options))

    def needs_torch(self, request: dict[str, Any]) -> bool:
        return bool(request["diffusion"])

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        facts, name = result["facts"], f"{Path(self._name).stem} Expanded"
        if "picture" in result:
            textures.add_textured_plane(context, name, result["picture"], facts["tile"])
        else:
            import shapely

            areas, (width, height) = shapely.get_parts(shapely.from_wkb(result["areas"].tobytes())), facts["size"]
            textures.add_curves(context, name, areas, result["colours"], height / width, 0.2 / width)
        settings = context.scene.pliant_expand
        settings.last_method, settings.last_adjustment = facts["method"], facts["adjustment"]
        self.report({"INFO"}, summary(facts).capitalize())
        for warning in result["warnings"]:
            self.report({"WARNING"}, warning)

    def show(self, preview: Array) -> None:
        textures.show_preview(self.bl_label, preview)

    def tidy(self) -> None:
        textures.hide_preview(self.bl_label)


class ExpandToFile(Browsing, Reporting):
    """Expand, and also save the result as SVG or PNG"""

    bl_idname = "pliant.expand_to_file"
    bl_label = "Expand and Save"
    bl_options = {"INTERNAL"}

    __annotations__ = {
        "image": hidden_text("The sample's name"),
        "filter_glob": StringProperty(default="*.svg;*.png", options={"HIDDEN"}),
        "check_existing": BoolProperty(default=True, options={"HIDDEN"}),
    }

    def invoke(self, context: Any, event: Any) -> set[str]:
        # The file browser has another context, in which an image editor's image would not be found.
        if not (sample := textures.chosen_sample(context)):
            return self.refuse(PliantError("choose a sample first: a drawing of a few repeats"))
        self.image, self.filepath = sample.name, f"{bpy.path.clean_name(Path(sample.name).stem)}_expanded.svg"
        return super().invoke(context, event)

    def run(self, context: Any) -> None:
        hand_over(bpy.ops.pliant.expand, image=self.image, filepath=self.path())
