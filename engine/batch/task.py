"""The batch task."""

from dataclasses import dataclass

from ..base.files import FilePath
from ..jobs.progress import Progress
from ..tasks.declaration import Report, Task, task
from ..tasks.options import Options, path, switch, text, whole
from .registry import JOBS
from .run import run_batch, summary_of


@dataclass(frozen=True, kw_only=True)
class BatchOptions(Options):
    jobs: FilePath = path("JOBS.jsonl", "One job on each line")
    workers: int | None = whole(None, 1, 256, "How many jobs run at once here; one a core by default")
    scheduler: str | None = text(None, "Run them on the Dask cluster at this address", metavar="ADDRESS")
    again: bool = switch("Also run the jobs that are finished")
    trust_scripts: bool = switch("Allow jobs that trust their graph's scripts")


@task(summary_of)
def batch(options: BatchOptions, progress: Progress) -> Report:
    """Run a file of jobs on the local cores or a Dask cluster."""
    return run_batch(**vars(options), progress=progress)


TASKS: dict[str, Task] = JOBS | {"batch": batch}
