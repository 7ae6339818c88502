"""Fit: runs in a worker, and touches the tree only when it has finished."""

from typing import Any

import bpy

from ..engine.base import limits
from ..engine.base.arrays import Array
from ..engine.base.errors import PliantError
from ..engine.graph.json_format import to_json
from ..engine.pattern.fit.options import FitSettings
from ..engine.pattern.fit.task import fit_in_memory
from ..engine.tasks.shared_options import photo_summary
from ..node_tree import changes, convert, refresh
from ..node_tree.results import images, overlay
from ..node_tree.results.patterns import window_of
from .base import OnTree, Reporting, hidden_text
from .job import InWorker, Request, running
from .photo.settings import note_result, photo_arguments, read_photo
from .properties import ARGUMENT, arguments_of, properties_for


def fit_key(tree: Any) -> str:
    return f"Fit {tree.session_uid}"


class PatternFitSettings(bpy.types.PropertyGroup):
    __annotations__ = properties_for(FitSettings)


class Fit(OnTree, InWorker):
    """Change the unlocked parameters until the pattern matches the target picture"""

    bl_idname = "pliant.fit"
    bl_label = "Fit"
    tree_kind = "pattern"

    __annotations__ = {
        "target": hidden_text("A picture file, or an image's name; the tree's target if empty"),
        **properties_for(FitSettings, ARGUMENT),
        **photo_arguments(ARGUMENT),
    }

    def job_key(self, context: Any) -> str:
        return fit_key(self.chosen_tree(context, editing=True))

    def prepare(self, context: Any) -> Request:
        from ..engine.image.photo.source import packed

        tree = self.chosen_tree(context, editing=True)
        if not (self.target or tree.target):
            raise PliantError("choose a target picture first")
        photo, self._orientation = read_photo(self, self.target or tree.target, limits.TARGET_SIDE)
        refresh.refresh(tree)
        if tree.error:
            raise PliantError(tree.error)
        graph = convert.graph_of(tree)
        self._uid, self._wiring = tree.session_uid, graph.wiring()
        options = FitSettings(**arguments_of(FitSettings, self, context.scene.pliant_fit))
        request = packed(photo) | {"graph": to_json(graph), "options": options}
        return fit_in_memory, request | {"trust_scripts": convert.scripts_are_trusted(tree)}

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        tree = changes.tree_by_uid(self._uid)
        if tree is None or convert.graph_of(tree).wiring() != self._wiring:
            raise PliantError("the tree was rewired or removed during the fit, so the result was dropped")
        convert.set_parameters(tree, result["values"])
        if result["is_clear"]:
            tree.nodes[convert.graph_of(tree).output()].transparent = True
        with changes.unmarked():
            if self.target:
                tree.target = images.image_named(self.target)
            if window_of(tree) == (0, 0, 1, 1):
                tree.window_size.y = result["aspect"]
            note_result(tree.target, self._orientation, result)
            tree.comparison = images.write_image(None, f"{tree.name} Fit", result["comparison"])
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
