"""Starts a worker process and follows it by polling."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from .. import jit
from ..arrays import Array
from ..errors import PliantError
from . import mailbox

_running: set["Job"] = set()


class Job:
    """`python` names another interpreter, with its own libraries; by default the worker shares this one's."""

    def __init__(self, task: str, request: Mapping[str, Any], python: str = "", previews: bool = False) -> None:
        self.fraction, self.stage = 0.0, "Starting"
        self.news: dict[str, Any] = {}
        self._preview: Array | None = None
        self._folder = Path(tempfile.mkdtemp(prefix="pliant-"))
        package = __name__.removesuffix(".engine.jobs.job")
        launch = {
            "package": package,
            "paths": [] if python else [path for path in sys.path if path],
            "task": task,
            "previews": previews,
        }
        try:
            mailbox.post(self._folder / "request", request)
            (self._folder / "launch").write_text(json.dumps(launch))
            with (self._folder / "log").open("wb") as log:
                self._process = subprocess.Popen(
                    [
                        python or sys.executable,
                        "-E",
                        "-P",
                        str(Path(__file__).with_name("launch.py")),
                        str(self._folder),
                    ],
                    stdin=subprocess.PIPE,
                    stdout=log,
                    stderr=log,
                    env=os.environ | {"PLIANT_CACHE": str(jit.cache_root())},
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
        except OSError as error:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise PliantError(
                f"the worker could not be started with {python or sys.executable}: {error.strerror}"
            ) from None
        _running.add(self)

    @property
    def process_id(self) -> int:
        return self._process.pid

    def poll(self) -> dict[str, Any] | None:
        """The result once there is one. Raises if the job failed or its worker died."""
        if self not in _running:
            raise PliantError("the job was cancelled")
        exit_code = self._process.poll()
        if news := mailbox.collect(self._folder / "progress"):
            self.fraction, self.stage, self.news = news.pop("fraction"), news.pop("stage"), news
        if news := mailbox.collect(self._folder / "preview"):
            self._preview = news["picture"]
        result = mailbox.collect(self._folder / "result")
        if result is None and exit_code is not None:
            last_words = (self._folder / "log").read_text(errors="replace").strip().splitlines()[-1:]
            cause = last_words[0] if last_words and exit_code > 0 else "it was killed, perhaps for lack of memory"
            result = {"error": f"the worker stopped with code {exit_code}: {cause}"}
        if result is not None:
            self.cancel()
            if "error" in result:
                raise PliantError(result["error"])
        return result

    def take_preview(self) -> Array | None:
        preview, self._preview = self._preview, None
        return preview

    def wait(self) -> dict[str, Any]:
        try:
            while (result := self.poll()) is None:
                time.sleep(0.02)
            return result
        finally:
            self.cancel()

    def cancel(self) -> None:
        _running.discard(self)
        self._process.kill()
        self._process.wait()
        if self._process.stdin:
            with suppress(OSError):
                self._process.stdin.close()
        shutil.rmtree(self._folder, ignore_errors=True)


def cancel_all() -> None:
    for job in list(_running):
        job.cancel()
