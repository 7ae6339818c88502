"""Compiles kernels before they are needed, on every core."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from ..base import jit
from ..base.errors import PliantError
from .job import Job
from .progress import Progress

# Each takes some 200 MB.
_MOST_WORKERS = 6
# The modules that each kind of work imports, in the order in which a new user is likeliest to need them.
# A stage counts on those before it.
STAGES = {
    "pattern": ("pattern.render", "geometry.regions", "pattern.drag.session", "image.read"),
    "picture": (
        "image.photo.source",
        "image.companions",
        "geometry.flat_colours",
        "material.compiled",
        "expr.full_kernel",
    ),
    "solid": ("implicit.compiled", "implicit.meshing", "implicit.adaptive.mesh", "implicit.drag.session"),
}
# Its kernels take longest to compile, and a task calls them last, so the workers begin with them.
_SLOWEST = "geometry.raster:"
_ENGINE = __package__.rpartition(".")[0]


def import_stage(stage: str) -> None:
    for name in STAGES[stage]:
        import_module(f"{_ENGINE}.{name}")


def _compile_imported() -> None:
    with compiling_ahead():
        while jit.uncompiled:
            jit.uncompiled[0].compile()


def compile_kernels(_request: dict[str, Any], progress: Progress | None) -> dict[str, Any]:
    """Tells which stages are done as it goes."""
    engine, progress = Path(__file__).parents[1], progress or Progress()
    for done, stage in enumerate(STAGES, 1):
        import_stage(stage)
        _compile_imported()
        progress.tell(stages=list(STAGES)[:done])
        progress.advance(done / (len(STAGES) + 1), stage)
    for path in sorted(engine.glob("*/**/*.py")):
        if b"\n@kernel(" in path.read_bytes():
            with suppress(ModuleNotFoundError):  # It needs torch, which this Python lacks.
                import_module(".".join([_ENGINE, *path.relative_to(engine).with_suffix("").parts]))
    _compile_imported()
    jit.note_cached()
    return {}


def compile_named(request: dict[str, Any], _progress: Progress) -> dict[str, Any]:
    for name in request["kernels"]:
        module, function = name.split(":")
        getattr(import_module(module), function).compile()
    return {}


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Once a kernel is missing from the cache, workers compile the others that have been imported, last first."""
    jobs: list[Job] = []

    def start(missing: jit.Kernel) -> None:
        names = [kernel.name for kernel in reversed(jit.uncompiled) if kernel is not missing]
        names.sort(key=lambda name: _SLOWEST not in name)
        count = min(jit.THREADS - 1, _MOST_WORKERS)
        with suppress(PliantError):  # The task can compile them itself.
            for first in range(len(jobs), min(count, len(names))):
                jobs.append(Job(compile_named, {"kernels": names[first::count]}))

    jit.listeners.append(start)
    try:
        yield
    finally:
        jit.listeners.remove(start)
        for job in jobs:
            job.cancel()
