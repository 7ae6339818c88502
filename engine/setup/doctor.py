"""The engine's state, as the preferences and `pliant doctor` show it."""

import os
import platform
import sys
from importlib import metadata
from importlib.util import find_spec
from typing import Any

from ..base import jit
from ..base.folders import cache_root
from ..jobs.job import BLENDER_VARIABLE
from ..tasks.devices import choose_device, device_warnings
from .requirements import System

# Each library's distribution, by the name that imports it.
_GROUPS = {
    "core": {
        "numpy": "numpy",
        "numba": "numba",
        "scipy": "scipy",
        "shapely": "shapely",
        "PIL": "Pillow",
        "svgelements": "svgelements",
        "pathops": "skia-pathops",
        "tinycss2": "tinycss2",
        "cssselect2": "cssselect2",
    },
    "torch": {"torch": "torch", "deap": "deap"},
    "models": {name: name for name in ("accelerate", "diffusers", "peft", "safetensors", "transformers")},
    "cluster": {"distributed": "distributed"},
    "blender": {"bpy": "bpy"},
}
_TITLES = {"core": "Engine", "torch": "Torch", "models": "Model libraries", "cluster": "Dask", "blender": "bpy module"}


def _version(module: str, distribution: str) -> str | None:
    if module not in sys.modules and find_spec(module) is None:
        return None
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None if module == "bpy" else "present"  # Blender's scripts hold a part of bpy.


def _device() -> tuple[str, str]:
    """The one that "auto" picks, and its name."""
    import torch

    device = choose_device()
    return device, torch.cuda.get_device_name() if device == "cuda" else platform.machine()


def facts_here() -> dict[str, Any]:
    """This imports torch, so Blender asks a worker."""
    libraries = {name: _version(module, name) for group in _GROUPS.values() for module, name in group.items()}
    missing = {title: [name for name in group.values() if not libraries[name]] for title, group in _GROUPS.items()}
    device, device_name, warnings = "cpu", platform.machine(), []
    try:
        if libraries["torch"]:
            (device, device_name), warnings = _device(), device_warnings()
    except (ImportError, OSError, RuntimeError) as error:
        missing["torch"] = ["torch"]
        warnings.append(f"torch is installed but does not start: {error}")
    if System().shortfall:
        warnings.append(System().shortfall)
    if missing["core"]:
        warnings.append(f"{sys.executable} lacks {', '.join(missing['core'])}, which every job needs")
    return {
        "python": sys.executable,
        "python_version": platform.python_version(),
        "system": platform.platform(),
        "blender": os.environ.get(BLENDER_VARIABLE, ""),
        "libraries": libraries,
        "missing": missing,
        "device": device,
        "device_name": device_name,
        "cache": str(cache_root()),
        "kernels_compiled": jit.is_cached(),
        "warnings": warnings,
    }


def described(facts: dict[str, Any]) -> list[tuple[str, str]]:
    """A title and a state for each line."""
    lines = [("Python", f"{facts['python_version']} at {facts['python']}")]
    for group, title in _TITLES.items():
        versions = ", ".join(f"{name} {facts['libraries'][name]}" for name in _GROUPS[group].values())
        missing = facts["missing"][group]
        if group == "blender" and facts["blender"]:
            lines.append(("Blender", facts["blender"]))
            continue
        lines.append((title, f"not installed: {', '.join(missing)}" if missing else f"ready: {versions}"))
    kernels = "compiled" if facts["kernels_compiled"] else "compiled on first use"
    return [
        *lines,
        ("Device", f"{facts['device']} ({facts['device_name']})"),
        ("Kernels", f"{kernels}, in {facts['cache']}"),
    ]
