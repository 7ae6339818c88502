"""The Python environment with torch, in a folder of the user's: finding it and removing it."""

import os
import shutil
from pathlib import Path

from ..base.errors import PliantError

LOG, CURRENT, PREFIX = "install.log", "environment.txt", "env-"


def python_in(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def installed_python(folder: Path) -> str:
    """Empty if there is none. It may no longer start, if the Blender that made it has gone."""
    try:
        python = python_in(folder / Path((folder / CURRENT).read_text(encoding="utf-8")).name)
    except (OSError, ValueError):
        return ""
    return str(python) if os.path.lexists(python) else ""


def exists_in(folder: Path) -> bool:
    return any(folder.glob(f"{PREFIX}*"))


def remove_unused(folder: Path) -> None:
    for environment in folder.glob(f"{PREFIX}*"):
        if str(python_in(environment)) != installed_python(folder):
            shutil.rmtree(environment, ignore_errors=True)


def remove(folder: Path) -> None:
    try:
        (folder / CURRENT).unlink(missing_ok=True)
    except OSError as error:
        raise PliantError(f"{folder}: torch cannot be removed ({error.strerror})") from None
    remove_unused(folder)
    if exists_in(folder):
        raise PliantError(f"{folder}: some files are in use; close other Blenders and press Remove again")
