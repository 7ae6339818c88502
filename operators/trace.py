"""Trace: runs in a worker, and adds the pattern only when it has finished."""

from pathlib import Path
from typing import Any

import bpy

from ..engine.base.errors import PliantError
from ..engine.geometry.mesh_text import is_mesh_file
from ..engine.graph.json_format import from_json
from ..engine.tasks.shared_options import photo_summary
from ..engine.trace import limits
from ..engine.trace.task import TraceSettings, trace_in_memory, trace_mesh_in_memory
from ..node_tree import changes, convert
from ..node_tree.results import images
from ..node_tree.tree import active_tree
from .add import put_in_scene
from .apply import ON_SELECTION, ApplyingJob
from .base import Browsing, Reporting, hand_over, hidden_text, picture_filter
from .job import Request
from .photo.settings import note_result, photo_arguments, read_photo
from .properties import ARGUMENT, arguments_of, properties_for
from .solid.convert import add_traced


class PatternTraceSettings(bpy.types.PropertyGroup):
    __annotations__ = properties_for(TraceSettings, without=["seed"])


class Trace(ApplyingJob):
    """Build a new pattern tree from the target picture, with its repeat, shapes and colors"""

    bl_idname = "pliant.trace"
    bl_label = "Trace"

    __annotations__ = {
        "target": hidden_text("A picture or mesh file, or an image's name; the active pattern's target if empty"),
        **properties_for(TraceSettings, {"SKIP_SAVE"}),
        **photo_arguments(ARGUMENT),
    }

    def needed_stage(self, context: Any) -> str:
        return "solid" if is_mesh_file(self.target) else self.stage

    def _image(self, context: Any) -> Any:
        if self.target:
            return bpy.data.images.get(self.target)
        tree = active_tree(context)
        return getattr(tree, "target", None) if getattr(tree, "kind", "") == "pattern" else None

    def invoke(self, context: Any, event: Any) -> set[str]:
        if self.target or self._image(context) or bpy.app.background:
            return super().invoke(context, event)
        bpy.ops.pliant.trace_file("INVOKE_DEFAULT", on_selection=self.on_selection)
        return {"CANCELLED"}

    def prepare(self, context: Any) -> Request:
        from ..engine.image.photo.source import packed

        options = TraceSettings(**arguments_of(TraceSettings, self, context.scene.pliant_trace))
        if is_mesh_file(self.target):
            return trace_mesh_in_memory, {"path": bpy.path.abspath(self.target), "options": options}
        if not (source := self.target or self._image(context)):
            raise PliantError("choose a picture to trace first")
        photo, self._orientation = read_photo(self, source, limits.PICTURE_SIDE)
        self._name = photo.name
        return trace_in_memory, packed(photo) | {"options": options}

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        if "primitives" in result:
            add_traced(self, context, result, Path(self.target).stem, None)
            return
        tree = convert.new_tree(from_json(result["graph"]), Path(self._name).stem or "Traced")
        with changes.unmarked():
            tree.target = images.image_named(self.target or self._name)
            tree.window_size.y = result["aspect"]
            note_result(tree.target, self._orientation, result)
            tree.comparison = images.new_image(f"{tree.name} Trace", result["comparison"])
            images.keep_in_file(tree.comparison)
            tree.fit_match, tree.fit_quality = result["match"], result["quality"]
        if not self.put_tree(context, tree):
            put_in_scene(context, tree, may_wait=self.options.is_invoke)
        verdict = f"{result['quality'].title()} trace in {len(tree.nodes)} nodes: match {result['match']:.2f}"
        self.conclude(verdict + photo_summary(result["photo"]), result["warnings"])


class TraceFile(Browsing, Reporting):
    """Open a picture of a repeating pattern, and trace it into an editable node tree"""

    bl_idname = "pliant.trace_file"
    bl_label = "Trace Image"

    __annotations__ = ON_SELECTION | picture_filter()

    def run(self, context: Any) -> None:
        hand_over(bpy.ops.pliant.trace, target=self.path(), on_selection=self.on_selection)


CLASSES = (PatternTraceSettings, Trace, TraceFile)
