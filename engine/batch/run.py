"""Runs a jobs file, and reports each job's outcome."""

import os
import time
from collections import Counter, deque
from contextlib import closing
from pathlib import Path
from typing import Any

from ..base.files import FilePath
from ..jobs.progress import Progress
from .entries import Entry, Journal, read_entries
from .pools import DaskPool, LocalPool

_POLL_SECONDS = 0.01


def _awaited(entries: list[Entry]) -> dict[int, set[int]]:
    """By line: the earlier jobs that write a file which this one names."""
    writers: dict[Path, int] = {}
    awaited = {}
    for entry in entries:
        awaited[entry.line] = {writers[name] for name in entry.names if name in writers}
        if entry.output:
            writers[entry.output] = entry.line
    return awaited


class _Batch:
    def __init__(self, entries: list[Entry], journal: Journal, pool: LocalPool | DaskPool) -> None:
        self._entries, self._journal, self._pool = {entry.line: entry for entry in entries}, journal, pool
        self._awaited = _awaited(entries)
        self._dependants: dict[int, list[Entry]] = {entry.line: [] for entry in entries}
        for entry in entries:
            for line in self._awaited[entry.line]:
                self._dependants[line].append(entry)
        self._ready = deque(entry for entry in entries if not self._awaited[entry.line])
        self.outcomes: dict[int, dict[str, Any]] = {}

    def step(self, again: bool) -> None:
        for line, result in self._pool.finished().items():
            if "error" in result:
                self._end(self._entries[line], "failed", error=result["error"])
            else:
                self._journal.add(self._entries[line])
                self._end(self._entries[line], "done", report=result)
        while self._ready and self._pool.has_room():
            entry = self._ready.popleft()
            failed = [line for line in self._awaited[entry.line] if self.outcomes[line]["status"] == "failed"]
            if entry.request is None or failed:
                self._end(
                    entry, "failed", error=entry.error or f"it needs the output of line {min(failed)}, which failed"
                )
            elif not again and self._journal.has(entry):
                self._end(entry, "skipped")
            else:
                self._pool.start(entry.line, entry.request)

    def _end(self, entry: Entry, status: str, **more: Any) -> None:
        output = str(entry.output) if entry.output else None
        self.outcomes[entry.line] = {
            "line": entry.line,
            "command": entry.command,
            "status": status,
            "output": output,
        } | more
        self._ready += [e for e in self._dependants[entry.line] if self._awaited[e.line] <= self.outcomes.keys()]


def run_batch(
    jobs: FilePath,
    workers: int | None,
    scheduler: str | None,
    again: bool,
    trust_scripts: bool,
    progress: Progress,
) -> dict[str, Any]:
    entries, journal = read_entries(jobs, trust_scripts), Journal(jobs)
    with closing(DaskPool(scheduler) if scheduler else LocalPool(workers or os.cpu_count() or 1)) as pool:
        batch = _Batch(entries, journal, pool)
        while len(batch.outcomes) < len(entries):
            batch.step(again)
            progress.advance(len(batch.outcomes) / len(entries), f"{len(batch.outcomes)} of {len(entries)} jobs")
            time.sleep(_POLL_SECONDS)
    outcomes = [batch.outcomes[entry.line] for entry in entries]
    counts = Counter(outcome["status"] for outcome in outcomes)
    failed = [outcome for outcome in outcomes if outcome["status"] == "failed"]
    more = f" (and {len(failed) - 1} more)" if failed[1:] else ""
    return {
        "jobs": outcomes,
        **{status: counts[status] for status in ("done", "skipped", "failed")},
        "warnings": [] if journal.is_kept else [f"{journal.path} cannot be written, so a rerun will skip nothing"],
    } | ({"failure": f"{jobs}: line {failed[0]['line']}: {failed[0]['error']}{more}"} if failed else {})


def summary_of(report: dict[str, Any]) -> str:
    lines = [
        f"line {job['line']}: {job['status']}: {job.get('error') or job['output'] or job['command']}"
        for job in report["jobs"]
    ]
    return "\n".join([*lines, f"{report['done']} done, {report['skipped']} skipped, {report['failed']} failed"])
