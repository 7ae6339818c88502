"""The Doctor task, and the jobs that prepare the engine."""

from pathlib import Path
from typing import Any

from ..base import VERSION
from ..base.errors import PliantError
from ..jobs.job import Job, torch_finders, torch_python
from ..jobs.progress import Progress
from ..tasks.declaration import Report, task
from ..tasks.options import Options
from . import environments
from .doctor import described, facts_here
from .requirements import System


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
