"""Operators whose work runs in a worker: progress, previews, cancelling, and one undo step at the end."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

import bpy

from ..engine.base import notes
from ..engine.base.arrays import Array
from ..engine.base.errors import PliantError
from ..engine.base.network import OFFLINE_ADVICE
from ..engine.jobs.job import Job
from ..node_tree import changes, decoding
from ..node_tree.background import started
from .base import Reporting, hidden_text
from .interpreter import torch_python

# The jobs under way, by their operator's `job_key`.
running: dict[str, Job] = {}

Request = tuple[Any, dict[str, Any]]
Result = dict[str, Any]


class InWorker(Reporting):
    """Blocks when it is executed or Blender has no window; otherwise it is modal, and Esc cancels it."""

    bl_options = {"UNDO"}
    # Work that takes minutes has only its button, since Esc is pressed for many reasons.
    esc_cancels = True
    stage = "picture"
    _readying: Future[Result] | None = None
    _shown: tuple[Any, ...] = ()

    def job_key(self, context: Any) -> str:
        """Two jobs with one key cannot run at once. Panels find the job in `running` by it."""
        return str(self.bl_label)

    def needs_torch(self, request: dict[str, Any]) -> bool:
        """Other jobs run on Blender's own Python, so that a broken torch cannot stop them."""
        return bool(getattr(request.get("options"), "needs_torch", False))

    def prepare(self, context: Any) -> Request:
        """The worker's function and its request. Keep only plain data on `self`: undo may happen meanwhile."""
        raise NotImplementedError

    def readied(self) -> Callable[[Result], Result] | None:
        """Any slow work between the result and `apply`. It runs on a thread, so it must touch nothing of Blender's."""
        return None

    def apply(self, context: Any, result: Result) -> None:
        """The only step that changes the file."""
        raise NotImplementedError

    def show(self, preview: Array) -> None:
        """The best result so far."""

    def is_wanted(self) -> bool:
        """False once what the job is for has gone."""
        return True

    def tidy(self) -> None:
        """Removes what `show` left, however the job ends."""

    def _start(self, context: Any, previews: bool) -> Job:
        self._key = self.job_key(context)
        if self._key in running:
            raise PliantError(f"{self.bl_label} is already running; wait for it or cancel it")
        with notes.collected() as noted:
            task, request = self.prepare(context)
        for note in noted:
            self.report({"WARNING"}, note)
        options = vars(request["options"]) if "options" in request else request
        if options.get("download") and options.get("model") and not bpy.app.online_access:
            raise PliantError(OFFLINE_ADVICE)
        python = torch_python() if self.needs_torch(request) else ""
        return Job(task, request, python, previews, may_download=bpy.app.online_access)

    def run(self, context: Any) -> None:
        result = self._start(context, previews=False).wait()
        self.apply(context, (self.readied() or dict)(result))

    def invoke(self, context: Any, _event: Any) -> set[str]:
        if bpy.app.background:
            return self.execute(context)
        if self.waits(context):
            return {"RUNNING_MODAL"}
        if "RUNNING_MODAL" in (outcome := self.proceed(context)):
            self.listen(context)
        return outcome

    def proceed(self, context: Any) -> set[str]:
        self._begun: decoding.Begun = getattr(self, "_begun", {})
        try:
            with decoding.without_waiting(self._begun):
                self._job = running[self._key] = self._start(context, previews=True)
            self._begun.clear()
        except decoding.StillDecoding:
            context.workspace.status_text_set(f"{self.bl_label}: Reading the picture. Esc: Cancel")
        except PliantError as error:
            return self.refuse(error)
        return {"RUNNING_MODAL"}

    def _result(self) -> Result | None:
        if self._readying:
            return self._readying.result() if self._readying.done() else None
        if (result := self._job.poll()) is not None and (work := self.readied()):
            self._readying = started(partial(work, result))
            return None
        return result

    def modal(self, context: Any, event: Any) -> set[str]:
        if not hasattr(self, "_job"):
            return super().modal(context, event)
        is_escape = self.esc_cancels and event.type == "ESC" and event.value == "PRESS"
        if is_escape or running.get(self._key) is not self._job or not self.is_wanted():
            self.cancel(context)
            self.report({"INFO"}, f"{self.bl_label} cancelled")
            return {"CANCELLED"}
        try:
            if event.type == "TIMER" and (result := self._result()) is not None:
                self.cancel(context)
                self.apply(context, result)
                return {"FINISHED"}
        except PliantError as error:
            self.cancel(context)
            return self.refuse(error)
        if (preview := self._job.take_preview()) is not None:
            self.show(preview)
        text = f"{self.bl_label}: {self._job.stage}, {self._job.fraction:.0%}"
        if preview is not None or (text, self._job.news) != self._shown:
            self._shown = text, self._job.news
            if self.esc_cancels:  # The sidebar, with its progress bar, may be closed.
                context.workspace.status_text_set(f"{text}. Esc: Cancel")
            changes.redraw_editors()
        return {"PASS_THROUGH"}

    def cancel(self, context: Any) -> None:
        if getattr(self, "_timer", None) and hasattr(self, "_job"):
            self._job.cancel()
            if running.get(self._key) is self._job:
                del running[self._key]
            self.tidy()
            changes.redraw_editors()
        super().cancel(context)


class CancelJob(Reporting):
    """Stop, and leave everything as it is"""

    bl_idname = "pliant.cancel_job"
    bl_label = "Cancel"
    bl_options = {"INTERNAL"}

    __annotations__ = {"key": hidden_text("Which job")}

    def run(self, context: Any) -> None:
        running.pop(self.key, None)


CLASSES = (CancelJob,)
