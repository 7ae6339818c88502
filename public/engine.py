"""Batches, and the engine's state."""

import sys
from typing import Any

from ..engine.base.files import FilePath


def batch(
    jobs: FilePath,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    again: bool = False,
    trust_scripts: bool = False,
) -> dict[str, Any]:
    """Run a file of jobs, here or on a Dask cluster. Returns each job's outcome; one that fails raises nothing."""
    from ..engine.batch.run import run_batch
    from ..engine.jobs.progress import Progress

    return run_batch(jobs, workers, scheduler, again, trust_scripts, Progress(), torch_python() or "")


def doctor() -> dict[str, Any]:
    """What is installed and which device is used. In Blender, the facts are those of the workers' Python."""
    from ..engine.setup.doctor import examine

    package = sys.modules[__name__.rsplit(".", 2)[0]]
    return examine(package.__version__, torch_python())


def torch_python() -> str | None:
    """None outside the extension."""
    if not __name__.startswith("bl_ext."):
        return None
    from ..node_tree import interpreter

    return interpreter.torch_python()
