"""Fit: runs in a worker, and touches the tree only when it has finished."""

from typing import Any

import bpy
from bpy.props import EnumProperty, IntProperty

from ..engine import limits
from ..engine.errors import PliantError
from ..engine.graph.json_format import to_json
from ..engine.jobs.job import Job
from ..node_tree import PACKAGE, changes, convert, images, overlay, refresh
from .base import OnTree, Reporting, hidden_text

# The fits under way, by their tree's session_uid.
running: dict[int, Job] = {}

_POLL_SECONDS = 0.05
_METHODS = [
    ("fast", "Fast", "Search within the picture's lattice"),
    ("genetic", "Genetic", "The published method: slower and less sure; needs torch"),
]


def _worker_python() -> str:
    addon = bpy.context.preferences.addons.get(PACKAGE)
    return bpy.path.abspath(addon.preferences.worker_python) if addon and addon.preferences else ""


class Fit(OnTree, Reporting):
    """Change the unlocked parameters until the pattern matches the target picture"""

    bl_idname = "pliant.fit"
    bl_label = "Fit"
    bl_options = {"UNDO"}

    __annotations__ = {
        "target": hidden_text("A picture file, or an image's name; the tree's target if empty"),
        "method": EnumProperty(name="Method", items=_METHODS, options={"SKIP_SAVE"}),
        "seed": IntProperty(
            name="Seed", description="The same seed gives the same result", min=0, options={"SKIP_SAVE"}
        ),
    }

    def _start(self, context: Any, previews: bool) -> Job:
        from ..engine.image.read import read_picture

        tree = self.chosen_tree(context, editing=True)
        if tree.session_uid in running:
            raise PliantError(f"'{tree.name}' is already being fitted")
        image = bpy.data.images.get(self.target) if self.target else tree.target
        if not image and not self.target:
            raise PliantError("choose a target picture first")
        picture = (
            images.read_image(image, limits.TARGET_SIDE)
            if image
            else read_picture(bpy.path.abspath(self.target), limits.TARGET_SIDE)
        )
        refresh.refresh(tree)
        if tree.error:
            raise PliantError(tree.error)
        graph = convert.graph_of(tree)
        self._uid, self._wiring, self._aspect = tree.session_uid, graph.wiring(), picture.shape[0] / picture.shape[1]
        request = {"graph": to_json(graph), "picture": picture, "name": image.name if image else self.target}
        request |= {"method": self.method, "seed": self.seed, "trust_scripts": convert.scripts_are_trusted(tree)}
        return Job("fit", request, _worker_python(), previews)

    def _apply(self, result: dict[str, Any]) -> None:
        tree = changes.tree_by_uid(self._uid)
        if tree is None or convert.graph_of(tree).wiring() != self._wiring:
            raise PliantError("the tree was rewired or removed during the fit, so the result was dropped")
        convert.set_parameters(tree, result["values"])
        with changes.unmarked():
            if self.target:
                tree.target = bpy.data.images.get(self.target) or bpy.data.images.load(
                    bpy.path.abspath(self.target), check_existing=True
                )
            if refresh.window_of(tree) == (0, 0, 1, 1):
                tree.window_size.y = self._aspect
            tree.comparison = images.write_image(None, f"{tree.name} Fit", result["comparison"])
            images.keep_in_file(tree.comparison)
            tree.fit_match, tree.fit_quality = result["match"], result["quality"]
        refresh.refresh(tree)
        verdict = f"{result['quality'].title()} fit: match {result['match']:.2f}"
        is_poor = result["quality"] == "poor"
        self.report(
            {"WARNING" if is_poor else "INFO"}, verdict + (". Try another preset, or unlock more" if is_poor else "")
        )

    def run(self, context: Any) -> None:
        self._apply(self._start(context, previews=False).wait())

    def invoke(self, context: Any, _event: Any) -> set[str]:
        if bpy.app.background:
            return self.execute(context)
        try:
            self._job = self._start(context, previews=True)
        except PliantError as error:
            return self.refuse(error)
        running[self._uid] = self._job
        self._timer = context.window_manager.event_timer_add(_POLL_SECONDS, window=context.window)
        context.window_manager.modal_handler_add(self)
        context.workspace.status_text_set("Fitting. Esc: Cancel")
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        tree = changes.tree_by_uid(self._uid)
        if (event.type == "ESC" and event.value == "PRESS") or tree is None or self._uid not in running:
            self.cancel(context)
            self.report({"INFO"}, "Fit cancelled")
            return {"CANCELLED"}
        try:
            if event.type == "TIMER" and (result := self._job.poll()) is not None:
                self.cancel(context)
                self._apply(result)
                return {"FINISHED"}
        except PliantError as error:
            self.cancel(context)
            return self.refuse(error)
        if (preview := self._job.take_preview()) is not None:
            overlay.show(tree, preview, (0, 0, 1, self._aspect))
        if event.type == "TIMER":
            changes.redraw_editors()
        return {"PASS_THROUGH"}

    def cancel(self, context: Any) -> None:
        self._job.cancel()
        running.pop(self._uid, None)
        overlay.hide(self._uid)
        if self._timer:
            context.window_manager.event_timer_remove(self._timer)
            self._timer = None
        if context.workspace:
            context.workspace.status_text_set(None)
        changes.redraw_editors()


class CancelFit(OnTree, Reporting):
    """Stop fitting, and leave the tree as it is"""

    bl_idname = "pliant.cancel_fit"
    bl_label = "Cancel"

    def run(self, context: Any) -> None:
        running.pop(self.chosen_tree(context).session_uid, None)


CLASSES = (Fit, CancelFit)
