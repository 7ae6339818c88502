"""Builds the environment with venv, pip and uv. The zip for the extensions platform leaves this file out.

Each attempt builds a new one, and takes over only once it works. So a failure or a cancel loses nothing.
"""

import ast
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from string import ascii_lowercase
from typing import IO

from ..base.errors import PliantError
from ..base.files import write_whole
from ..base.folders import is_short_enough
from ..jobs.progress import Progress
from .environments import CURRENT, LOG, PREFIX, python_in, remove_unused
from .requirements import System

_GIGABYTES = {"cpu": 3, "gpu": 12}
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
# For each of pip's settings, uv's variables and what separates a list in them.
_UV_VARIABLES = {
    "index-url": (("UV_DEFAULT_INDEX",), None),
    "extra-index-url": (("UV_INDEX",), " "),
    "find-links": (("UV_FIND_LINKS",), ","),
    "trusted-host": (("UV_INSECURE_HOST",), " "),
    "proxy": (("HTTPS_PROXY", "HTTP_PROXY"), None),
    "cert": (("SSL_CERT_FILE",), None),
    "client-cert": (("SSL_CLIENT_CERT",), None),
}


def torch_routes(hardware: str, system: System) -> list[list[list[str]]]:
    """Ways to get that build of torch, each a list of commands for the environment's Python.

    The usual index has only the CUDA build for Linux and only the CPU build for Windows. uv knows where the others are.
    """
    pip, torch = ["-m", "pip", "install", "--only-binary=:all:"], system.torch

    def through_uv(backend: str) -> list[list[str]]:
        return [[*pip, "uv"], ["-m", "uv", "pip", "install", "--no-cache", f"--torch-backend={backend}", torch]]

    if system.platform == "linux" and hardware == "cpu":
        return [[[*pip, f"{torch}+cpu"]], through_uv("cpu")]
    return [through_uv("auto")] * (system.platform == "win32" and hardware == "gpu") + [[[*pip, torch]]]


def proof_for(system: System) -> str:
    models = ", diffusers, peft, transformers" if system.has_models else ""
    return f"import deap, numba, scipy, shapely, torch{models}; torch.ones(1).numpy()"


def uv_variables(python: object) -> dict[str, str]:
    """uv reads none of pip's settings, so its mirror, proxy and certificates are passed on."""
    listed = subprocess.run(
        [str(python), "-X", "utf8", "-m", "pip", "config", "list"],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        creationflags=_NO_WINDOW,
    )
    settings = dict(line.split("=", 1) for line in listed.stdout.splitlines() if "=" in line)
    variables: dict[str, str] = {}
    for key, (names, separator) in _UV_VARIABLES.items():
        for section in ("global", "install", ":env:"):  # In pip's order of precedence.
            if value := ast.literal_eval(settings.get(f"{section}.{key}", "''")).strip():
                variables |= dict.fromkeys(names, separator.join(value.split()) if separator else value)
    # pip takes the best release from all its indexes, where uv would stop at the first.
    return variables | ({"UV_INDEX_STRATEGY": "unsafe-best-match"} if "UV_INDEX" in variables else {})


class _Steps:
    def __init__(self, log: IO[str], progress: Progress) -> None:
        self._log, self._progress = log, progress
        self.complaint = ""

    def run(self, command: Sequence[object], stage: str, start: float, end: float) -> bool:
        """The bar moves with each line of output, and never passes `end`."""
        print("$", *command, file=self._log, flush=True)
        self._progress.advance(start, stage)
        # Blender's own libraries must not count as installed.
        variables = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "PYTHONHOME")}
        if list(command[1:3]) == ["-m", "uv"]:
            variables |= uv_variables(command[0]) | {k: v for k, v in variables.items() if k.startswith("UV_")}
        with subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            env=variables | {"PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1", "PIP_DISABLE_PIP_VERSION_CHECK": "1"},
            creationflags=_NO_WINDOW,
        ) as process:
            last = error = ""
            for count, line in enumerate(process.stdout or ()):
                print(line, end="", file=self._log, flush=True)
                last, error = line.strip() or last, line.strip() if line.lower().startswith("error") else error
                self._progress.advance(end - (end - start) * 0.985**count, stage)
        self.complaint = (error or last)[:300]
        return process.returncode == 0


def _new_environment(folder: Path) -> Path:
    """Its name is short, for Windows."""
    folder.mkdir(parents=True, exist_ok=True)
    remove_unused(folder)
    for environment in (folder / f"{PREFIX}{letter}" for letter in ascii_lowercase):
        if not environment.exists():
            return environment
    raise PliantError(f"{folder}: its old environments cannot be removed; close other Blenders and try again")


def install(
    folder: Path, routes: Sequence[Sequence[Sequence[str]]], progress: Progress, libraries: Sequence[str], proof: str
) -> str:
    """Returns the new environment's Python."""
    try:
        environment = _new_environment(folder)
        python = python_in(environment)
        with (folder / LOG).open("w", encoding="utf-8") as log:
            steps = _Steps(log, progress)
            run = steps.run
            is_done = (
                run([sys.executable, "-m", "venv", environment], "Making an environment", 0, 0.05)
                and any(all(run([python, *step], "Installing torch", 0.05, 0.5) for step in route) for route in routes)
                and run(
                    [python, "-m", "pip", "install", "--prefer-binary", *libraries], "Installing libraries", 0.5, 0.95
                )
                and run([python, "-c", proof], "Checking", 0.95, 1)
            )
        if not is_done:
            raise PliantError(
                f"the installation failed, and can be tried again: {steps.complaint} (see {folder / LOG})"
            )
        write_whole(folder / CURRENT, environment.name.encode())
    except OSError as error:
        raise PliantError(f"the installation in {folder} failed: {error.strerror}") from None
    finally:
        remove_unused(folder)
    return str(python)


def check_room(folder: Path, hardware: str) -> None:
    if not is_short_enough(folder):
        raise PliantError(f"{folder}: torch's paths would be too long for Windows; set PLIANT_CACHE to a short folder")
    folder.mkdir(parents=True, exist_ok=True)
    if (free := shutil.disk_usage(folder).free / 1e9) < _GIGABYTES[hardware]:
        raise PliantError(f"{folder}: this needs {_GIGABYTES[hardware]} GB of free space, and there are {free:.1f}")
