"""Compiles the kernels in a worker after installation, so that the first use of each tool does not wait for them."""

from contextlib import suppress

import bpy

from ..engine.base import jit
from ..engine.base.errors import PliantError
from ..engine.jobs.job import Job
from ..engine.setup.task import compile_kernels
from ..node_tree.callbacks import start_timer, stop_timer

# The interpreters that are waiting for their turn, and the job of the first.
_pythons: list[str] = []
_jobs: list[Job] = []


def _tend() -> float | None:
    with suppress(PliantError):  # They will be compiled when they are needed.
        if not _pythons:
            return None
        if not _jobs:
            _jobs.append(Job(compile_kernels, {}, _pythons[0]))
        if _jobs[0].poll() is None:
            return 0.5
    was_cancelled = bool(_jobs) and _jobs.pop().was_cancelled
    del _pythons[: not was_cancelled]  # Opening a file cancels every job.
    return 0.5 if _pythons else None


def is_compiling() -> bool:
    return bool(_pythons)


def start(python: str = "") -> None:
    if not bpy.app.background:
        _pythons.append(python)
        start_timer(_tend, 0.5, persistent=True)


def stop(python: str) -> None:
    """Windows cannot delete an interpreter that is running."""
    if python and python in _pythons:
        while _jobs and _pythons[0] == python:
            _jobs.pop().cancel()
        _pythons.remove(python)


def register() -> None:
    if not jit.is_cached():
        start()


def unregister() -> None:
    stop_timer(_tend)
    _pythons.clear()
    while _jobs:
        _jobs.pop().cancel()
