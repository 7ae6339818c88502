"""Fit: runs in a worker, and touches the tree only when it has finished."""

from typing import Any

import bpy
import numpy as np

from ..engine.base import limits
from ..engine.base.arrays import Array
from ..engine.base.errors import PliantError
from ..engine.geometry.mesh_text import is_mesh_file
from ..engine.graph.json_format import from_json, to_json
from ..engine.graph.parameters import parameters_of
from ..engine.pattern.fit.options import FitSettings
from ..engine.pattern.fit.task import SolidFitSettings, fit_in_memory, fit_solid_in_memory
from ..engine.tasks.shared_options import photo_summary
from ..node_tree import changes, convert, refresh
from ..node_tree.results import images, overlay
from ..node_tree.results.patterns import window_of
from ..node_tree.solid_targets import note_verdict, target_request
from ..node_tree.tree import active_tree, tree_of
from .base import OnTree, Reporting, hidden_text
from .engine import has_torch
from .job import InWorker, Request, running
from .photo.settings import note_result, photo_arguments, read_photo
from .properties import ARGUMENT, arguments_of, properties_for
from .solid.base import object_of, to_world


def fit_key(tree: Any) -> str:
    return f"Fit {tree.session_uid}"


class PatternFitSettings(bpy.types.PropertyGroup):
    __annotations__ = properties_for(FitSettings) | properties_for(SolidFitSettings)


class Fit(OnTree, InWorker):
    """Change the unlocked parameters until the pattern or solid matches its target"""

    bl_idname = "pliant.fit"
    bl_label = "Fit"

    __annotations__ = {
        "target": hidden_text(
            "A picture or mesh file, or the name of an image or an object; the tree's target if empty"
        ),
        **properties_for(FitSettings, ARGUMENT),
        **properties_for(SolidFitSettings, ARGUMENT),
        **photo_arguments(ARGUMENT),
    }

    @classmethod
    def obstacle(cls, context: Any) -> str:
        if not (tree := active_tree(context)):
            return super().obstacle(context)
        if tree.library or tree.error:
            return str(tree.error or "the tree is linked from another file")
        if not (tree.target or getattr(tree, "target_object", None)):
            return "choose a target first"
        lacks_torch = tree.kind == "pattern" and context.scene.pliant_fit.method == "genetic" and not has_torch()
        return "this method needs torch" * lacks_torch

    def needed_stage(self, context: Any) -> str:
        tree = bpy.data.node_groups.get(self.tree) if self.tree else active_tree(context)
        return "solid" if getattr(tree, "kind", "") == "solid" else self.stage

    def job_key(self, context: Any) -> str:
        return fit_key(self.chosen_tree(context, editing=True))

    def _solid_target(self, context: Any, tree: Any) -> dict[str, Any]:
        """A file's numbers are the solid's own. An object is taken where it stands beside the solid."""
        if self.target in bpy.data.objects or (tree.target_object and not self.target):
            obj = bpy.data.objects.get(self.target) or tree.target_object
            if tree_of(obj) == tree:
                raise PliantError(f"'{obj.name}' is this solid itself")
            context.view_layer.update()
            return target_request(obj, np.linalg.pinv(to_world(context, tree)))
        if is_mesh_file(self.target):
            return {"path": bpy.path.abspath(self.target)}
        if not (self.target or tree.target):
            raise PliantError("choose a target mesh or silhouette first")
        picture, name = images.read_source(self.target or tree.target, limits.TARGET_SIDE)
        return {"picture": picture, "name": name}

    def prepare(self, context: Any) -> Request:
        from ..engine.image.photo.source import packed

        tree, panel = self.chosen_tree(context, editing=True), context.scene.pliant_fit
        options = FitSettings(**arguments_of(FitSettings, self, panel))
        if tree.kind == "solid":
            settings = SolidFitSettings(**arguments_of(SolidFitSettings, self, panel))
            request = self._solid_target(context, tree) | {"options": settings, "seed": options.seed}
        elif self.target or tree.target:
            photo, self._orientation = read_photo(self, self.target or tree.target, limits.TARGET_SIDE)
            request = packed(photo) | {"options": options}
        else:
            raise PliantError("choose a target picture first")
        refresh.refresh(tree)
        if tree.error:
            raise PliantError(tree.error)
        graph = convert.graph_of(tree)
        self._uid, self._wiring = tree.session_uid, graph.wiring()
        request |= {"graph": to_json(graph), "trust_scripts": convert.scripts_are_trusted(tree)}
        return fit_solid_in_memory if tree.kind == "solid" else fit_in_memory, request

    def _apply_to_solid(self, context: Any, tree: Any, result: dict[str, Any]) -> None:
        before, after = convert.graph_of(tree), from_json(result["graph"])
        convert.rewire(tree, before, after)
        convert.set_parameters(
            tree, {own.name: own.value for own in parameters_of(after) if own.name in result["changed"]}
        )
        with changes.unmarked():
            if self.target in bpy.data.objects:
                tree.target_object = bpy.data.objects[self.target]
            elif self.target and not is_mesh_file(self.target):
                tree.target_object, tree.target = None, images.image_named(self.target)
        refresh.refresh(tree)
        note_verdict(tree, object_of(context, tree), result, to_world(context, tree))
        self.conclude(f"{result['quality'].title()} fit: overlap {result['match']:.2f}", result["warnings"])

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        tree = changes.tree_by_uid(self._uid)
        if tree is None or convert.graph_of(tree).wiring() != self._wiring:
            raise PliantError("the tree was rewired or removed during the fit, so the result was dropped")
        if tree.kind == "solid":
            self._apply_to_solid(context, tree, result)
            return
        convert.set_parameters(tree, result["values"])
        if result["is_clear"]:
            tree.nodes[convert.graph_of(tree).output()].transparent = True
        with changes.unmarked():
            if self.target:
                tree.target = images.image_named(self.target)
            if window_of(tree) == (0, 0, 1, 1):
                tree.window_size.y = result["aspect"]
            note_result(tree.target, self._orientation, result)
            tree.comparison = images.new_image(f"{tree.name} Fit", result["comparison"])
            images.keep_in_file(tree.comparison)
            tree.fit_match, tree.fit_quality = result["match"], result["quality"]
        refresh.refresh(tree)
        self.conclude(
            f"{result['quality'].title()} fit: match {result['match']:.2f}{photo_summary(result['photo'])}",
            result["warnings"],
        )

    def show(self, preview: Array) -> None:
        overlay.show(changes.tree_by_uid(self._uid), preview, (0, 0, 1, preview.shape[0] / preview.shape[1]))

    def is_wanted(self) -> bool:
        return changes.tree_by_uid(self._uid) is not None

    def tidy(self) -> None:
        overlay.hide(self._uid)


class CancelFit(OnTree, Reporting):
    """Stop fitting, and leave the tree as it is"""

    bl_idname = "pliant.cancel_fit"
    bl_label = "Cancel"

    def run(self, context: Any) -> None:
        running.pop(fit_key(self.chosen_tree(context)), None)


CLASSES = (PatternFitSettings, Fit, CancelFit)
