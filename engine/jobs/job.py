"""Starts a worker process and follows it by polling."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from inspect import unwrap
from pathlib import Path
from typing import Any

from ..base import network
from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.folders import cache_root
from ..base.threads import started
from . import mailbox
from .progress import Progress

# Names Blender's executable for a Python that has no bpy.
BLENDER_VARIABLE = "PLIANT_BLENDER_PATH"

_PACKAGE = __name__.removesuffix(".engine.jobs.job")
_TORCH_VARIABLE = "PLIANT_TORCH_PYTHON"
# The extension adds the choice in its preferences here.
torch_finders: list[Callable[[], str]] = []
_running: set["Job"] = set()


def torch_python() -> str:
    """The interpreter for jobs that need torch; empty for this one."""
    return next((find() for find in torch_finders), os.environ.get(_TORCH_VARIABLE, ""))


def _variables(python: str, may_download: bool) -> dict[str, str]:
    application = sys.modules["bpy"].app.binary_path if "bpy" in sys.modules else ""
    own = {
        "PLIANT_CACHE": str(cache_root()),
        _TORCH_VARIABLE: "" if python else torch_python(),
        **network.child_variables(may_download),
    }
    return {**os.environ, **own} | ({BLENDER_VARIABLE: application} if application else {})


def _failure(python: str, cause: str) -> str:
    """An environment stops working when the Blender that made it is removed, or when it is copied elsewhere."""
    advice = "reinstall or remove torch in Pliant's preferences, or name another Worker Python"
    return f"{python} does not work ({cause}); {advice}" if python else cause


class Job:
    """Calls `function(request, progress)`, which must stand at the top of a module.

    `python` names another interpreter, with its own libraries; by default the worker shares this one's.

    A `reusable` worker stays after its result, for another request.
    """

    def __init__(
        self,
        function: Any,
        request: Mapping[str, Any],
        python: str = "",
        previews: bool = False,
        reusable: bool = False,
        may_download: bool = True,
    ) -> None:
        self.python, self._is_reusable, self.was_cancelled = python, reusable, False
        self.fraction, self.stage = 0.0, "Starting"
        self.news: dict[str, Any] = {}
        self._preview: Array | None = None
        self._folder = Path(tempfile.mkdtemp(prefix="pliant-"))
        launch = {
            "package": _PACKAGE,
            "paths": [] if python else [path for path in sys.path if path],
            "module": unwrap(function).__module__,
            "function": function.__name__,
            "previews": previews,
        }
        try:
            (self._folder / "launch").write_text(json.dumps(launch))
            with (self._folder / "log").open("wb") as log:
                self._process = subprocess.Popen(
                    [
                        python or sys.executable,
                        "-X",
                        "utf8",
                        "-E",
                        "-P",
                        Path(__file__).with_name("launch.py"),
                        self._folder,
                    ],
                    stdin=subprocess.PIPE,
                    stdout=log,
                    stderr=log,
                    env=_variables(python, may_download),
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
        except OSError as error:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise PliantError(_failure(python, f"the worker could not be started: {error.strerror}")) from None
        # The worker waits for it, and a large photo takes a second to write.
        self._posting = started(partial(self.again, request))
        _running.add(self)

    @property
    def process_id(self) -> int:
        return self._process.pid

    @property
    def is_running(self) -> bool:
        return self in _running

    def again(self, request: Mapping[str, Any]) -> None:
        try:
            mailbox.post(self._folder / "request", request)
        except OSError as error:
            raise PliantError(f"{self._folder}: cannot be written ({error.strerror})") from None

    def poll(self) -> dict[str, Any] | None:
        """The result once there is one. Raises if the job failed or its worker died."""
        if self not in _running:
            raise PliantError("the job was cancelled")
        if self._posting.done() and (error := self._posting.exception()):
            self._end()
            raise error
        exit_code = self._process.poll()
        if news := mailbox.collect(self._folder / "progress"):
            self.fraction, self.stage, self.news = news.pop("fraction"), news.pop("stage"), news
        if news := mailbox.collect(self._folder / "preview"):
            self._preview = news["picture"]
        result = mailbox.collect(self._folder / "result")
        if result is None and exit_code is not None:
            last_words = (self._folder / "log").read_text("utf-8", "replace").strip().splitlines()[-1:]
            cause = last_words[0] if last_words and exit_code > 0 else "it was killed, perhaps for lack of memory"
            python = self.python if exit_code > 0 and not (self._folder / "started").exists() else ""
            result = {"error": _failure(python, f"the worker stopped with code {exit_code}: {cause}")}
        if result is not None:
            if not self._is_reusable or exit_code is not None:
                self._end()
            if "error" in result:
                raise PliantError(result["error"])
        return result

    def take_preview(self) -> Array | None:
        preview, self._preview = self._preview, None
        return preview

    def wait(self, progress: Progress | None = None) -> dict[str, Any]:
        try:
            while (result := self.poll()) is None:
                if progress:
                    progress.advance(self.fraction, self.stage)
                time.sleep(0.02)
            return result
        finally:
            self.cancel()

    def cancel(self) -> None:
        self.was_cancelled |= self.is_running
        self._end()

    def _end(self) -> None:
        """Whatever the worker has started, such as pip, ends with it."""
        if not self.is_running:
            return
        _running.discard(self)
        if sys.platform == "win32":
            ending = ["taskkill", "/F", "/T", "/PID", str(self._process.pid)]
            subprocess.run(ending, capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW)
        else:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        if self._process.stdin:
            with suppress(OSError):
                self._process.stdin.close()
        self._posting.exception()  # Waits for it.
        shutil.rmtree(self._folder, ignore_errors=True)


def cancel_all() -> None:
    for job in list(_running):
        job.cancel()
