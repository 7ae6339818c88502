"""The Doctor task, and the jobs that prepare the engine."""

from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from ..base import VERSION, jit
from ..base.errors import PliantError
from ..jobs.job import Job, torch_finders, torch_python
from ..jobs.progress import Progress
from ..tasks.declaration import Report, task
from ..tasks.options import Options
from . import environments
from .doctor import described, facts_here
from .requirements import System

# What a new user is likeliest to try first is compiled first.
_ORDER = ("expr", "geometry", "pattern", "implicit", "image")


def _summary(report: Report) -> str:
    return "\n".join(f"{title:17}{state}" for title, state in [("Pliant", report["version"]), *described(report)])


@task(_summary)
def doctor(_options: Options, _progress: Progress) -> Report:
    """Show what is installed, and which device is used."""
    try:
        # Blender's own process must never import torch.
        found = Job(facts, {}, torch_python()).wait() if torch_python() or torch_finders else facts_here()
    except PliantError as error:
        found = Job(facts, {}).wait()
        found["warnings"].append(str(error))
    return {"version": VERSION, **found}


def facts(_request: dict[str, Any], _progress: Progress) -> dict[str, Any]:
    return facts_here()


def install(request: dict[str, Any], progress: Progress) -> dict[str, Any]:
    from . import installer

    folder, hardware, system = Path(request["folder"]), request["hardware"], System()
    installer.check_room(folder, hardware)
    routes, proof = installer.torch_routes(hardware, system), installer.proof_for(system)
    python = installer.install(folder, routes, progress, [system.torch, *system.libraries], proof)
    return Job(facts, {}, python).wait()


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
