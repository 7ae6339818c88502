"""The worker's tasks that prepare and examine the engine."""

from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from ..base import jit
from ..jobs.job import Job
from ..jobs.progress import Progress
from . import doctor, environments
from .requirements import System

# What a new user is likeliest to try first is compiled first.
_ORDER = ("expr", "pattern", "implicit", "image")


def ping(_request: dict[str, Any], _progress: Progress) -> dict[str, Any]:
    return {}


def facts(_request: dict[str, Any], _progress: Progress) -> dict[str, Any]:
    return doctor.facts_here()


def install(request: dict[str, Any], progress: Progress) -> dict[str, Any]:
    from . import installer

    folder, hardware, system = Path(request["folder"]), request["hardware"], System()
    installer.check_room(folder, hardware)
    routes, proof = installer.torch_routes(hardware, system), installer.proof_for(system)
    python = installer.install(folder, routes, progress, [system.torch, *system.libraries], proof)
    return Job("setup.facts", {}, python).wait()


def remove(request: dict[str, Any], _progress: Progress) -> dict[str, Any]:
    for folder in request["folders"]:
        environments.remove(Path(folder))
    return {}


def compile_kernels(_request: dict[str, Any], _progress: Progress) -> dict[str, Any]:
    """Importing a module compiles its kernels."""
    engine = Path(__file__).parents[1]
    modules = [
        path.relative_to(engine).with_suffix("").parts
        for path in engine.glob("*/**/*.py")
        if b"\n@kernel(" in path.read_bytes()
    ]
    for parts in sorted(modules, key=lambda parts: (*_ORDER, parts[0]).index(parts[0])):
        with suppress(ModuleNotFoundError):  # It needs torch, which this Python lacks.
            import_module(".." + ".".join(parts), __package__)
    jit.note_cached()
    return {}
