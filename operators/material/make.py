"""Material from Image: runs in a worker, and touches the scene only when it has finished."""

from pathlib import Path
from typing import Any

import bpy

from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...engine.material import limits
from ...engine.material.make.recipe import Made
from ...engine.material.make.task import MakeSettings, make_in_memory
from ...engine.material.options import SurfaceMaps
from ...engine.pattern.projection import Projection
from ...engine.tasks.shared_options import photo_summary
from ...node_tree.results import applying, images, textures
from ...node_tree.shader.made import alternatives_of, build_made
from .. import icons
from ..base import Browsing, Reporting, hand_over, hidden_text, picture_filter
from ..job import InWorker, Request
from ..photo.settings import note_result, photo_arguments, read_photo
from ..properties import ARGUMENT, arguments_of, properties_for
from .settings import active_material, file_of, keep_verdict

PROGRESS_ICON = "material being made"


class MakeMaterial(InWorker):
    """Build a procedural material that looks like a photo, and put it on the selected objects"""

    bl_idname = "pliant.make_material"
    bl_label = "Material from Image"

    __annotations__ = {
        "image": hidden_text("A picture file, or an image's name; asked for if empty"),
        **properties_for(MakeSettings, ARGUMENT),
        **properties_for(SurfaceMaps, ARGUMENT),
        **photo_arguments(ARGUMENT),
    }

    def invoke(self, context: Any, event: Any) -> set[str]:
        if self.image or bpy.app.background:
            return super().invoke(context, event)
        bpy.ops.pliant.make_material_from_file("INVOKE_DEFAULT")
        return {"CANCELLED"}

    def prepare(self, context: Any) -> Request:
        from ...engine.image.photo.source import packed

        if not self.image:
            raise PliantError("choose a photo first")
        photo, self._orientation = read_photo(self, self.image, limits.TARGET_SIDE)
        self._name, self._chosen = photo.name, {obj.session_uid for obj in applying.selected_surfaces(context)}
        if context.mode != "OBJECT" and not self._chosen:
            raise PliantError("select some faces, or leave this mode so that a plane can be added")
        icons.put(PROGRESS_ICON, photo.picture[::3, ::3])
        options, maps = (own(**arguments_of(own, self)) for own in (MakeSettings, SurfaceMaps))
        return make_in_memory, packed(photo) | {"options": options, "maps": maps, "file": file_of(self.image)}

    def show(self, preview: Array) -> None:
        icons.put(PROGRESS_ICON, preview)

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        name, objects = Path(self._name).stem, [o for o in context.view_layer.objects if o.session_uid in self._chosen]
        objects = objects or [textures.add_swatch(context, name, 1)]
        surveys = applying.surveys_of(context, objects)
        if all(survey.uv_length for survey in surveys):
            projection, width = Projection("UV"), max(survey.uv_length for survey in surveys)
        else:
            width = max(max(survey.sides) for survey in surveys) or 1
            projection = Projection("BOX", width)
        materials = build_made([Made.unpacked(own) for own in result["recipes"]], name, projection, width)
        photo = images.image_named(self.image)
        for material, verdict in zip(materials, (result, *result["runners_up"]), strict=True):
            material.pliant_fit.target = photo
            keep_verdict(material, verdict)
        applying.assign_material(context, objects, materials[0])
        note_result(photo, self._orientation, result)
        textures.reveal_materials(context)
        self.conclude(
            f"{materials[0].name}: {result['verdict'].lower()}{photo_summary(result['photo'])}", result["warnings"]
        )


class MakeMaterialFromFile(Browsing, Reporting):
    """Open a photo of a surface, and build a procedural material that looks like it"""

    bl_idname = "pliant.make_material_from_file"
    bl_label = "Make Material"
    bl_options = {"INTERNAL"}

    __annotations__ = picture_filter()

    def run(self, context: Any) -> None:
        hand_over(bpy.ops.pliant.make_material, image=self.path())


class UseRunnerUp(Reporting):
    """Use this material instead, on the selected objects. The present one stays, with any changes to it"""

    bl_idname = "pliant.use_runner_up"
    bl_label = "Use Runner-up"
    bl_options = {"UNDO", "INTERNAL"}

    __annotations__ = {"material": hidden_text("The runner-up's name")}

    def run(self, context: Any) -> None:
        present = active_material(context)
        chosen = next((own for own in alternatives_of(present) if own.name == self.material), None)
        if chosen is None:
            raise PliantError(f"'{self.material}' is not a runner-up of the active material")
        objects = {*context.view_layer.objects.selected, context.view_layer.objects.active} - {None}
        for slot in (slot for obj in objects if not obj.library for slot in obj.material_slots):
            if slot.material == present:
                slot.material = chosen


CLASSES = (MakeMaterial, MakeMaterialFromFile, UseRunnerUp)
