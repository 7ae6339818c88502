"""The fit and the loss landscape. They run in a worker, and touch the material only when they have finished."""

from functools import partial
from typing import Any

import bpy

from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...engine.material import limits
from ...engine.material.options import MaterialSettings, SurfaceMaps
from ...engine.material.task import fit_in_memory, landscape_in_memory
from ...engine.tasks.shared_options import FlattenOptions
from ...node_tree.results import images
from ...node_tree.shader.bake import with_bakes
from ...node_tree.shader.read import Reading
from ...node_tree.shader.walk import material_by_uid
from ...node_tree.shader.write import set_values
from ..base import Reporting, hidden_text
from ..job import InWorker, Request
from ..nodes import show_beside
from ..photo.settings import read_photo
from ..properties import ARGUMENT, arguments_of, given, properties_for
from . import previews
from .settings import OnMaterial, active_material, file_of, keep_verdict


def fit_key(material: Any) -> str:
    return f"Fit Material {material.session_uid}"


def landscape_key(material: Any) -> str:
    return f"Landscape {material.session_uid}"


class _WithTarget(OnMaterial):
    __annotations__ = {
        "target": hidden_text("A picture file, or an image's name; the panel's target if empty"),
        **properties_for(MaterialSettings, ARGUMENT),
        **properties_for(FlattenOptions, ARGUMENT),
        **properties_for(SurfaceMaps, ARGUMENT),
    }

    @classmethod
    def obstacle(cls, context: Any) -> str:
        material = active_material(context)
        return "" if material and material.pliant_fit.target else "choose a target first"

    def request(self: Any, reading: Reading) -> dict[str, Any]:
        from ...engine.image.photo.source import packed

        material = reading.material
        options = MaterialSettings(**arguments_of(MaterialSettings, self, material.pliant_fit))
        if not (source := self.target or material.pliant_fit.target):
            raise PliantError("choose a target picture first")
        photo, _ = read_photo(self, source, limits.TARGET_SIDE)
        shader = with_bakes(reading, *photo.picture.shape[1::-1])
        maps = SurfaceMaps(**arguments_of(SurfaceMaps, self, material.pliant_fit))
        flattens = given(self, "flatten", material.pliant_fit) or photo.corners is not None
        self._uid, self._socket, self._nodes = material.session_uid, reading.socket, shader.nodes
        previews.memory_of(material).baked = shader.baked
        return (
            shader.to_message()
            | packed(photo)
            | {"options": options, "maps": maps, "flatten": flattens, "file": file_of(source)}
        )

    def is_wanted(self: Any) -> bool:
        return material_by_uid(self._uid) is not None


class FitMaterial(_WithTarget, InWorker):
    """Change the material's unlocked numbers until it looks like the target picture"""

    bl_idname = "pliant.fit_material"
    bl_label = "Fit Material"

    def job_key(self, context: Any) -> str:
        return fit_key(self.chosen_material(context))

    def prepare(self, context: Any) -> Request:
        return fit_in_memory, self.request(self.reading(context))

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        material = material_by_uid(self._uid)
        reading = material and Reading(material, self._socket)
        if not reading or reading.shader.nodes != self._nodes:
            raise PliantError("the material was rewired or removed during the fit, so the result was dropped")
        set_values(reading, result["values"])
        kept, memory = material.pliant_fit, previews.memory_of(material)
        kept.socket = self._socket
        keep_verdict(material, result)
        if self.target:
            kept.target = images.image_named(self.target)
        memory.path, memory.losses, memory.end = result["path"], result["losses"], result["values"]
        self.conclude(result["verdict"], result["warnings"])

    def show(self, preview: Array) -> None:
        previews.put(self._uid, "current", preview)

    def tidy(self) -> None:
        previews.mark_stale(self._uid)


class MaterialLandscape(_WithTarget, InWorker):
    """Draw how the difference from the target varies with two parameters, with the fit's path and the best place"""

    bl_idname = "pliant.material_landscape"
    bl_label = "Draw Difference Map"

    __annotations__ = {
        "across": hidden_text("The first parameter's name; the panel's if empty"),
        "up": hidden_text("The second parameter's name; the panel's if empty"),
    }

    @classmethod
    def obstacle(cls, context: Any) -> str:
        kept = getattr(active_material(context), "pliant_fit", None)
        return super().obstacle(context) or ("" if kept and kept.across and kept.up else "choose two parameters")

    def job_key(self, context: Any) -> str:
        return landscape_key(self.chosen_material(context))

    def prepare(self, context: Any) -> Request:
        reading = self.reading(context)
        axes = [getattr(self, axis) or getattr(reading.material.pliant_fit, axis) for axis in ("across", "up")]
        if not all(axes):
            raise PliantError("choose two parameters for the landscape")
        path = previews.memory_of(reading.material).path_to(reading.shader.values())
        return landscape_in_memory, self.request(reading) | {"axes": axes, "path": path}

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        material = material_by_uid(self._uid)
        kept = material.pliant_fit
        if kept.landscape and kept.landscape.users == 1:
            images.write_pixels(kept.landscape, images.pixels_of(result["picture"]))
        else:
            kept.landscape = images.new_image(f"{material.name} Landscape", result["picture"])
        images.keep_in_file(kept.landscape)
        previews.put(self._uid, "landscape", result["picture"])
        self.report({"INFO"}, "Least loss at " + ", ".join(f"{k} = {v:.4g}" for k, v in result["minimum"].items()))


class ShowLandscape(OnMaterial, Reporting):
    """Show the landscape in an image editor"""

    bl_idname = "pliant.show_landscape"
    bl_label = "Show Large"
    bl_options = {"INTERNAL"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.area is not None

    def run(self, context: Any) -> None:
        image = self.chosen_material(context).pliant_fit.landscape
        if image is None:
            raise PliantError("draw the landscape first")
        frame = partial(bpy.ops.image.view_all, fit_view=True)
        show_beside(context, "IMAGE_EDITOR", "IMAGE_EDITOR", lambda space: setattr(space, "image", image), frame)


CLASSES = (FitMaterial, MaterialLandscape, ShowLandscape)
