"""Operators that are about the engine itself: its state, installing torch, and batches."""

from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import bpy
from bpy.props import EnumProperty

from ..engine.base.errors import PliantError
from ..engine.base.folders import user_folder, user_folders
from ..engine.base.network import OFFLINE_ADVICE
from ..engine.batch.run import summary_of
from ..engine.batch.task import BatchOptions, batch
from ..engine.setup import task
from ..engine.setup.doctor import described
from ..engine.setup.requirements import System
from ..node_tree import warm_up
from .base import Browsing, file_filter
from .interpreter import torch_python
from .job import InWorker, Request
from .properties import ARGUMENT, properties_for, property_for

# The zip for the extensions platform, which forbids pip at run time, has none.
HAS_INSTALLER = find_spec("..engine.setup.installer", __package__) is not None
HARDWARE = [
    ("CPU", "CPU", "Runs anywhere; about 2 GB"),
    ("GPU", "GPU", "For an NVIDIA card, or a Mac with Apple silicon; up to 8 GB"),
]
INSTALL_KEY = "Install Torch"
# The last check's facts or failure, by the interpreter that was asked.
known: dict[str, dict[str, Any] | str] = {}


def _check() -> None:
    windows = bpy.context.window_manager.windows
    with suppress(RuntimeError, IndexError), bpy.context.temp_override(window=windows[0]):  # It is in `known` then.
        bpy.ops.pliant.doctor("INVOKE_DEFAULT")


def has_torch() -> bool:
    """Cheap enough for drawing code. An interpreter counts until a check has found fault with it."""
    facts = known.get(torch_python())
    if isinstance(facts, dict):
        return not facts["missing"]["torch"]
    return bool(torch_python() or (find_spec("torch") and find_spec("deap")))


def check_soon() -> str:
    """For drawing code, which cannot run an operator. Returns what to show meanwhile."""
    known[torch_python()] = "Checking"
    bpy.app.timers.register(_check)
    return "Checking"


class Doctor(InWorker):
    """Find out which libraries and which device the engine has"""

    bl_idname = "pliant.doctor"
    bl_label = "Check Engine"
    bl_options, esc_cancels, stage = set(), False, ""

    def prepare(self, context: Any) -> Request:
        known[torch_python()] = "Not checked yet"
        return task.facts, {}

    def needs_torch(self, request: dict[str, Any]) -> bool:
        return True

    def refuse(self, error: PliantError) -> set[str]:
        known[torch_python()] = str(error)
        return super().refuse(error)

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        known[torch_python()] = result
        for title, state in described(result) if bpy.app.background else ():
            self.report({"INFO"}, f"{title}: {state}")


class InstallTorch(InWorker):
    """Download torch and the model libraries into Pliant's own folder. What works now stays until the new set does"""

    bl_idname = "pliant.install_torch"
    bl_label = "Install Torch"
    bl_options, esc_cancels, stage = set(), False, ""

    __annotations__ = {"hardware": EnumProperty(name="Build", items=HARDWARE)}

    @classmethod
    def obstacle(cls, context: Any) -> str:
        return "" if bpy.app.online_access else OFFLINE_ADVICE

    def prepare(self, context: Any) -> Request:
        if not HAS_INSTALLER:
            raise PliantError("this build has no installer; name a Python that has torch in Pliant's preferences")
        if not System().torch:
            raise PliantError(System().shortfall)
        if not bpy.app.online_access:
            raise PliantError(OFFLINE_ADVICE)
        return task.install, {"folder": str(user_folder()), "hardware": self.hardware.lower()}

    def job_key(self, context: Any) -> str:
        return INSTALL_KEY

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        known[result["python"]] = result
        warm_up.start(result["python"])
        warnings = result["warnings"]
        if self.hardware == "GPU" and result["device"] == "cpu" and not warnings:
            warnings = ["no GPU was found that this torch can use"]
        self.report(
            {"WARNING" if warnings else "INFO"}, "; ".join([f"Installed, to run on {result['device']}", *warnings])
        )


class RemoveTorch(InWorker):
    """Delete the torch that Install Torch made. Every default method goes on working"""

    bl_idname = "pliant.remove_torch"
    bl_label = "Remove Torch"
    bl_options, esc_cancels, stage = set(), False, ""

    def job_key(self, context: Any) -> str:
        return INSTALL_KEY

    def prepare(self, context: Any) -> Request:
        warm_up.stop(torch_python())
        return task.remove, {"folders": list(map(str, user_folders()))}

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        known.clear()
        self.report({"INFO"}, "Torch was removed")


class Batch(Browsing, InWorker):
    """Run a file of jobs, as `pliant batch` does"""

    bl_idname = "pliant.batch"
    bl_label = "Run Batch"
    bl_options, stage = set(), ""

    __annotations__ = {
        **file_filter("*.jsonl"),
        **properties_for(BatchOptions, {"SKIP_SAVE"}, without=["jobs"]),
        "workers": property_for(BatchOptions, "workers", min=0, max=2**31 - 1),
        "scheduler": property_for(BatchOptions, "scheduler", ARGUMENT),
    }

    def invoke(self, context: Any, event: Any) -> set[str]:
        self._is_browsing = not bpy.app.background
        return Browsing.invoke(self, context, event) if self._is_browsing else self.execute(context)

    def execute(self, context: Any) -> set[str]:
        """From the file browser it goes on in the background. From a script it blocks."""
        return (
            InWorker.invoke(self, context, None) if getattr(self, "_is_browsing", False) else super().execute(context)
        )

    def prepare(self, context: Any) -> Request:
        given = {name: getattr(self, name, None) or None for name in BatchOptions.declared()}
        return batch, given | {"jobs": self.path()}

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        for line in summary_of(result).splitlines():
            self.report({"WARNING" if result["failed"] else "INFO"}, line)


CLASSES = (Doctor, InstallTorch, RemoveTorch, Batch)
