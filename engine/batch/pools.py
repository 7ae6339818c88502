"""Where a batch's jobs run. Each runs in a process apart, so one that crashes takes no other with it."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ..base.errors import PliantError
from ..jobs.job import Job
from ..jobs.progress import Progress
from ..tasks.flags import parsed, parser_of
from .registry import JOBS

# A job's report, or {"error": cause}.
Result = dict[str, Any]

_CONNECT_SECONDS = 10


def run_job(request: dict[str, Any], progress: Progress) -> Result:
    command = request["argv"][0] if "argv" in request else request["command"]
    if (task := JOBS.get(command.replace("-", "_"))) is None:
        raise PliantError(f"'{command}' is no command for a job; there are {', '.join(JOBS)}")
    try:
        os.chdir(request["folder"])
        if "argv" in request:
            return task(parsed(parser_of([task]), request["argv"])[1], progress)
        return task.call(request["arguments"])
    except (OSError, SystemExit) as error:
        raise PliantError(f"{command}: {type(error).__name__}: {error}") from None


def _or_error(work: Callable[[], Result | None]) -> Result | None:
    try:
        return work()
    except PliantError as error:
        return {"error": str(error)}


class LocalPool:
    """A worker is used again, since starting one takes longer than many jobs do."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._busy: dict[int, Job] = {}
        self._idle: list[Job] = []

    def has_room(self) -> bool:
        return len(self._busy) < self._size

    def start(self, key: int, request: dict[str, Any]) -> None:
        if self._idle:
            self._busy[key] = self._idle.pop()
            self._busy[key].again(request)
        else:
            self._busy[key] = Job(run_job, request, reusable=True)

    def finished(self) -> dict[int, Result]:
        results = {key: result for key, job in self._busy.items() if (result := _or_error(job.poll)) is not None}
        self._idle += [job for job in map(self._busy.pop, results) if job.is_running]
        return results

    def close(self) -> None:
        for job in (*self._busy.values(), *self._idle):
            job.cancel()


def run_apart(request: dict[str, Any]) -> Result | None:
    return _or_error(lambda: Job(run_job, request).wait())


class DaskPool:
    """The cluster's workers need Pliant installed, and the same files at the same paths."""

    def __init__(self, scheduler: str) -> None:
        if not __name__.startswith("pliant."):
            raise PliantError("a cluster needs the pliant command, from pip install 'pliant[cluster]'")
        try:
            from distributed import Client
        except ImportError:
            raise PliantError("--scheduler needs Dask; pip install 'pliant[cluster]'") from None
        try:
            self._client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise PliantError(f"{scheduler}: no Dask scheduler answers there ({error})") from None
        self._futures: dict[int, Any] = {}

    def has_room(self) -> bool:
        return True

    def start(self, key: int, request: dict[str, Any]) -> None:
        """The scheduler gives the job to another worker if its own is lost."""
        self._futures[key] = self._client.submit(run_apart, request, pure=False)

    def finished(self) -> dict[int, Result]:
        results = {}
        for key, future in self._futures.items():
            if future.done():
                try:
                    results[key] = future.result(_CONNECT_SECONDS)
                except TimeoutError:  # Its worker was lost with the result, and the job is running again.
                    continue
                except Exception as error:  # Whatever the cluster raises.
                    results[key] = {"error": f"the cluster could not run it: {type(error).__name__}: {error}"}
        self._futures = {key: future for key, future in self._futures.items() if key not in results}
        return results

    def close(self) -> None:
        with suppress(OSError):
            self._client.close()
