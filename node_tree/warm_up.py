"""Gets the engine ready while the window stays in use.

After installation a worker compiles the kernels. In each run of Blender, a thread then imports what is asked for,
which takes about a second. It touches nothing of Blender's.
"""

from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial

import bpy

from ..engine.base import jit
from ..engine.base.errors import PliantError
from ..engine.jobs.compiling import STAGES, compile_kernels, import_stage
from ..engine.jobs.job import Job
from . import changes
from .background import started
from .callbacks import start_timer, stop_timer

_POLL_SECONDS = 0.05

# The interpreters that are waiting for their turn, and the job of the first. Blender's own is "".
_pythons: list[str] = []
_jobs: list[Job] = []
_wanted: set[str] = set()
_loaded: set[str] = set()
_loading: list[Future[None]] = []


def is_ready(stage: str) -> bool:
    """Whether that work can begin with no wait. If not, it is made ready. With no window, work just waits."""
    if bpy.app.background or not stage or stage in _loaded:
        return True
    if stage not in _wanted:
        _wanted.update(list(STAGES)[: list(STAGES).index(stage) + 1])
        stop_timer(_tend)
        start_timer(_tend, persistent=True)
    return False


def note_used(stage: str) -> None:
    """A script has waited for it."""
    _loaded.add(stage)


def is_compiling() -> bool:
    return bool(_pythons)


def note() -> str:
    """Why something is waiting."""
    return "Compiling Pliant's engine. This happens once" if "" in _pythons else "Loading Pliant's engine"


def _is_compiled(stage: str) -> bool:
    return "" not in _pythons or any(not job.python and stage in job.news.get("stages", ()) for job in _jobs)


def _load(stage: str) -> None:
    try:
        with suppress(ImportError, OSError):  # The work that needs it will say what is wrong.
            import_stage(stage)
    finally:
        _loaded.add(stage)


def _tend_compiling() -> None:
    with suppress(PliantError):  # They will be compiled when they are needed.
        if not _jobs:
            _jobs.append(Job(compile_kernels, {}, _pythons[0]))
        if _jobs[0].poll() is None:
            return
    was_cancelled = bool(_jobs) and _jobs.pop().was_cancelled
    del _pythons[: not was_cancelled]  # Opening a file cancels every job.
    changes.redraw_editors()


def _tend() -> float | None:
    if _pythons:
        _tend_compiling()
    if _loading and _loading[0].done():
        _loading.clear()
        changes.redraw_editors()
    if not _loading and (stage := next((s for s in STAGES if s in _wanted and s not in _loaded), "")):
        if _is_compiled(stage):
            _loading.append(started(partial(_load, stage)))
        return _POLL_SECONDS
    return _POLL_SECONDS if _loading else 0.5 if _pythons else None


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
    while _jobs:
        _jobs.pop().cancel()
    wait(_loading)
    _loading.clear()
    _pythons.clear()
    _wanted.clear()
