"""The commands that are about the engine itself."""

from argparse import Namespace
from typing import Any

from .. import __version__
from ..public.engine import doctor, torch_python
from .options import OnTerminal, Outcome, add_command


def _batch(options: Namespace) -> Outcome:
    from ..engine.batch.run import run_batch, summary_of

    settings = options.workers, options.scheduler, options.again, options.trust_scripts
    report = run_batch(options.jobs, *settings, OnTerminal(), torch_python() or "")
    if failed := [job for job in report["jobs"] if job["status"] == "failed"]:
        more = f" (and {len(failed) - 1} more)" if failed[1:] else ""
        report["error"] = f"{options.jobs}: line {failed[0]['line']}: {failed[0]['error']}{more}"
    return report, "\n".join(summary_of(report))


def _doctor(_options: Namespace) -> Outcome:
    from ..engine.setup.doctor import described

    report = doctor()
    return report, "\n".join(f"{title:17}{state}" for title, state in [("Pliant", __version__), *described(report)])


def add_commands(parsers: Any) -> None:
    batch = add_command(parsers, "batch", "run a file of jobs on the local cores or a Dask cluster", _batch)
    batch.add_argument("jobs", metavar="JOBS.jsonl", help="one job on each line")
    batch.add_argument("--workers", type=int, metavar="N", help="how many jobs run at once here; one a core by default")
    batch.add_argument("--scheduler", metavar="ADDRESS", help="run them on this Dask cluster")
    batch.add_argument("--again", action="store_true", help="also run the jobs that are finished")
    batch.add_argument("--trust-scripts", action="store_true", help="allow jobs that trust their graph's scripts")
    add_command(parsers, "doctor", "show what is installed, and which device is used", _doctor)
