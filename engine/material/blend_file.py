"""Opens and saves .blend files in a Blender of their own.

The caller's open file is then safe, no script in the file runs, and Blender's prints go to a log.
"""

import importlib.util
import json
import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..base.errors import PliantError
from ..base.files import FilePath, write_whole
from ..jobs import mailbox
from ..jobs.job import BLENDER_VARIABLE

# The module that reads and writes shader trees. It needs bpy and so lies above the engine, and the package names it.
servers: list[str] = []

_START = """
import importlib.util, json, os, sys
root, server, folder, paths = json.loads(os.environ["PLIANT_BLEND_JOB"])
sys.path += paths
spec = importlib.util.spec_from_file_location("pliant", root + "/__init__.py", submodule_search_locations=[root])
sys.modules["pliant"] = importlib.util.module_from_spec(spec)
importlib.import_module("pliant" + server).serve(folder)
"""


def _command() -> tuple[list[str], list[str]]:
    """The command, and the folders that it imports from."""
    loaded = sys.modules.get("bpy")
    application = loaded.app.binary_path if loaded else ""
    if not application and (loaded or importlib.util.find_spec("bpy")):
        return [sys.executable, "-P", "-c", _START], [path for path in sys.path if path]
    if application := application or os.environ.get(BLENDER_VARIABLE):
        return [application, "-b", "--factory-startup", "-Y", "--python-exit-code", "1", "--python-expr", _START], []
    raise PliantError(
        "materials need Blender: pip install 'pliant[blender]', or run 'blender -c pliant', "
        f"or set {BLENDER_VARIABLE} to Blender's executable"
    )


class Blender:
    """Starts at once, so that other work can hide its start. It does one task, or ends when its input closes."""

    def __init__(self, folder: Path) -> None:
        command, paths = _command()
        # With the user's own folders, a Blender on factory settings would tidy away the libraries of extensions.
        environment = {key: value for key, value in os.environ.items() if not key.startswith("BLENDER_USER_")}
        job = json.dumps([str(Path(__file__).parents[2]), servers[0], str(folder), paths])
        environment |= {"PLIANT_BLEND_JOB": job, "BLENDER_USER_RESOURCES": str(folder), "TMPDIR": str(folder)}
        self._folder = folder
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                env=environment,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise PliantError(f"Blender could not be started with {command[0]}: {error.strerror}") from None

    def do(self, task: str, request: Mapping[str, Any], subject: object) -> dict[str, Any]:
        """Reads, writes or adds a material. `subject` is the file to blame if Blender fails."""
        mailbox.post(self._folder / "request", {**request, "task": task})
        printed = self._process.communicate()[1]
        if (result := mailbox.collect(self._folder / "result")) is None:
            last_words = "".join(printed.decode(errors="replace").strip().splitlines()[-1:])
            raise PliantError(f"{subject}: Blender stopped with code {self._process.returncode}. {last_words}".strip())
        if "error" in result:
            raise PliantError(f"{subject}: {result['error']}")
        return result

    def save(self, task: str, request: Mapping[str, Any], output: FilePath) -> dict[str, Any]:
        """Blender writes beside the output, so that it keeps relative paths right."""
        draft = Path(output).absolute().with_name(f".pliant-{secrets.token_hex(6)}.blend")
        try:
            result = self.do(task, {**request, "output": str(draft)}, output)
            write_whole(output, draft.read_bytes())
            return result
        finally:
            self.stop()
            for leftover in (draft, draft.with_suffix(".blend@")):
                leftover.unlink(missing_ok=True)

    def stop(self) -> None:
        with self._process:
            self._process.kill()


@contextmanager
def own_blender() -> Iterator[Blender]:
    with tempfile.TemporaryDirectory(prefix="pliant-", ignore_cleanup_errors=True) as name:
        blender = Blender(Path(name))
        try:
            yield blender
        finally:
            blender.stop()


def existing(file: FilePath) -> str:
    if not Path(file).is_file():
        raise PliantError(f"{file}: " + ("is a folder, not a .blend file" if Path(file).is_dir() else "no such file"))
    return str(Path(file).absolute())
