"""Compiles the kernels in a worker after installation, so that the first pattern does not wait for them."""

from contextlib import suppress

import bpy

from ..engine import jit
from ..engine.errors import PliantError
from ..engine.jobs.job import Job

_jobs: list[Job] = []


def _tend() -> float | None:
    with suppress(PliantError):  # They will be compiled when they are needed.
        if not _jobs:
            _jobs.append(Job("pattern.compile_kernels", {}))
        if _jobs[0].poll() is None:
            return 0.5
    _jobs.clear()
    return None


def register() -> None:
    if not bpy.app.background and not jit.is_cached():
        bpy.app.timers.register(_tend, first_interval=0.5, persistent=True)


def unregister() -> None:
    if bpy.app.timers.is_registered(_tend):
        bpy.app.timers.unregister(_tend)
    while _jobs:
        _jobs.pop().cancel()
