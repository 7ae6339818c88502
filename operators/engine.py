"""Operators that are about the engine itself: its state, installing torch, and batches."""

from contextlib import suppress
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, StringProperty

from ..engine.errors import PliantError
from ..engine.setup.doctor import described
from ..node_tree.interpreter import user_folder, worker_python
from . import warm_up
from .base import Browsing
from .job import InWorker

HARDWARE = [
    ("CPU", "CPU", "Runs anywhere; about 2 GB"),
    ("GPU", "GPU", "For an NVIDIA card, or a Mac with Apple silicon; up to 8 GB"),
]
# The last check's facts or failure, by the interpreter that was asked.
known: dict[str, dict[str, Any] | str] = {}


def _check() -> None:
    windows = bpy.context.window_manager.windows
    with suppress(RuntimeError, IndexError), bpy.context.temp_override(window=windows[0]):  # It is in `known` then.
        bpy.ops.pliant.doctor("INVOKE_DEFAULT")


def check_soon() -> str:
    """For drawing code, which cannot run an operator. Returns what to show meanwhile."""
    known[worker_python()] = "Checking"
    bpy.app.timers.register(_check)
    return "Checking"


class Doctor(InWorker):
    """Find out which libraries and which device the engine has"""

    bl_idname = "pliant.doctor"
    bl_label = "Check Engine"
    bl_options, esc_cancels = set(), False

    def prepare(self, context: Any) -> tuple[str, dict[str, Any]]:
        known[worker_python()] = "Not checked yet"
        return "setup.facts", {}

    def refuse(self, error: PliantError) -> set[str]:
        known[worker_python()] = str(error)
        return super().refuse(error)

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        known[worker_python()] = result
        for title, state in described(result) if bpy.app.background else ():
            self.report({"INFO"}, f"{title}: {state}")


class InstallTorch(InWorker):
    """Download torch and the model libraries into Pliant's own folder. What works now stays until the new set does"""

    bl_idname = "pliant.install_torch"
    bl_label = "Install Torch"
    bl_options, esc_cancels = set(), False

    __annotations__ = {"hardware": EnumProperty(name="Build", items=HARDWARE)}

    def python(self) -> str:
        return ""

    def prepare(self, context: Any) -> tuple[str, dict[str, Any]]:
        if not bpy.app.online_access:
            raise PliantError("this needs a download; turn on Allow Online Access in Preferences > System")
        return "setup.install", {"folder": str(user_folder()), "hardware": self.hardware.lower()}

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        known[result["python"]] = result
        warm_up.start(result["python"])
        self.report({"INFO"}, f"Installed. Models will run on {result['device']}")


class Batch(Browsing, InWorker):
    """Run a file of jobs, as `pliant batch` does"""

    bl_idname = "pliant.batch"
    bl_label = "Run Batch"
    bl_options = set()

    __annotations__ = {
        "filter_glob": StringProperty(default="*.jsonl", options={"HIDDEN"}),
        "workers": IntProperty(name="Workers", description="How many jobs run at once; 0 for one a core", min=0),
        "scheduler": StringProperty(description="A Dask cluster's address", options={"HIDDEN", "SKIP_SAVE"}),
        "again": BoolProperty(name="Again", description="Also run the jobs that are finished", options={"SKIP_SAVE"}),
        "trust_scripts": BoolProperty(
            name="Trust Scripts", description="Allow jobs that trust their graph's scripts", options={"SKIP_SAVE"}
        ),
    }

    def invoke(self, context: Any, event: Any) -> set[str]:
        self._is_browsing = not bpy.app.background
        return Browsing.invoke(self, context, event) if self._is_browsing else self.execute(context)

    def execute(self, context: Any) -> set[str]:
        """From the file browser it goes on in the background. From a script it blocks."""
        return (
            InWorker.invoke(self, context, None) if getattr(self, "_is_browsing", False) else super().execute(context)
        )

    def prepare(self, context: Any) -> tuple[str, dict[str, Any]]:
        request = {"jobs": self.path(), "workers": self.workers or None, "scheduler": self.scheduler}
        return "batch.run", request | {"again": self.again, "trust_scripts": self.trust_scripts}

    def apply(self, context: Any, result: dict[str, Any]) -> None:
        from ..engine.batch.run import summary_of

        for line in summary_of(result):
            self.report({"WARNING" if result["failed"] else "INFO"}, line)


CLASSES = (Doctor, InstallTorch, Batch)
