"""A Python environment with torch and the model libraries, in a folder of the user's.

Each attempt builds a new one, and takes over only once it works. So a failure or a cancel loses nothing.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from ..errors import PliantError
from ..files import write_whole
from ..jobs.progress import Progress

TORCH = "torch==2.13.0"
# With torch, these are the package's dependencies and its `models` extra.
LIBRARIES = (
    "deap>=1.4",
    "numba>=0.60",
    "numpy>=1.24",
    "Pillow>=10.3",
    "scikit-image>=0.22",
    "scipy>=1.11",
    "shapely>=2.1",
    "svgelements>=1.9",
    "accelerate",
    "diffusers",
    "peft",
    "safetensors",
    "transformers",
)
LOG = "install.log"
_CURRENT, _PREFIX = "environment.txt", "env-"
_GIGABYTES = {"cpu": 3, "gpu": 12}
_PROOF = "import numba, scipy, shapely, skimage, torch, diffusers, peft, transformers; torch.ones(1).numpy()"


def _python_in(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def installed_python(folder: Path) -> str:
    """Empty if there is none."""
    try:
        python = _python_in(folder / Path((folder / _CURRENT).read_text(encoding="utf-8")).name)
    except (OSError, ValueError):
        return ""
    return str(python) if python.exists() else ""


def torch_routes(hardware: str, platform: str = sys.platform) -> list[list[list[str]]]:
    """Ways to get that build of torch, each a list of commands for the environment's Python.

    The usual index has only the CUDA build for Linux and only the CPU build for Windows. uv knows where the others are.
    """
    pip = ["-m", "pip", "install", "--only-binary=:all:"]

    def through_uv(backend: str) -> list[list[str]]:
        return [[*pip, "uv"], ["-m", "uv", "pip", "install", "--no-cache", f"--torch-backend={backend}", TORCH]]

    if platform == "linux" and hardware == "cpu":
        return [[[*pip, f"{TORCH}+cpu"]], through_uv("cpu")]
    return [through_uv("auto")] if platform == "win32" and hardware == "gpu" else [[[*pip, TORCH]]]


class _Installer:
    def __init__(self, log: IO[str], progress: Progress) -> None:
        self._log, self._progress = log, progress
        self.complaint = ""

    def run(self, command: Sequence[object], stage: str, start: float, end: float) -> bool:
        """The bar moves with each line of output, and never passes `end`."""
        print("$", *command, file=self._log, flush=True)
        self._progress.advance(start, stage)
        # Blender's own libraries must not count as installed.
        variables = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "PYTHONHOME")}
        with subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            env=variables | {"PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1", "PIP_DISABLE_PIP_VERSION_CHECK": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as process:
            last = error = ""
            for count, line in enumerate(process.stdout or ()):
                print(line, end="", file=self._log, flush=True)
                last, error = line.strip() or last, line.strip() if line.lower().startswith("error") else error
                self._progress.advance(end - (end - start) * 0.985**count, stage)
        self.complaint = (error or last)[:300]
        return process.returncode == 0


def install(
    folder: Path,
    routes: Sequence[Sequence[Sequence[str]]],
    progress: Progress,
    libraries: Sequence[str] = LIBRARIES,
    proof: str = _PROOF,
) -> str:
    """Returns the new environment's Python."""
    folder.mkdir(parents=True, exist_ok=True)
    _remove_unused(folder)
    environment = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=folder))
    python = _python_in(environment)
    try:
        with (folder / LOG).open("w", encoding="utf-8") as log:
            steps = _Installer(log, progress)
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
        write_whole(folder / _CURRENT, environment.name.encode())
    except OSError as error:
        raise PliantError(f"the installation in {folder} failed: {error.strerror}") from None
    finally:
        _remove_unused(folder)
    return str(python)


def check_room(folder: Path, hardware: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if (free := shutil.disk_usage(folder).free / 1e9) < _GIGABYTES[hardware]:
        raise PliantError(f"{folder}: this needs {_GIGABYTES[hardware]} GB of free space, and there are {free:.1f}")


def _remove_unused(folder: Path) -> None:
    for environment in folder.glob(f"{_PREFIX}*"):
        if str(_python_in(environment)) != installed_python(folder):
            shutil.rmtree(environment, ignore_errors=True)
