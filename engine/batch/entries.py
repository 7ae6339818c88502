"""A jobs file, and the journal beside it that says which of its jobs are finished."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from ..base import limits
from ..base.errors import PliantError
from ..base.files import FilePath, read_text

_FORMS = 'a job is {"command": "render", "graph": ..., "output": ...}, or a list of the words after "pliant"'


@dataclass(frozen=True)
class Entry:
    """`request` holds either `argv`, or a `command` and its `arguments`. `names` are the files that it may read."""

    line: int
    command: str = ""
    request: dict[str, Any] | None = None
    output: Path | None = None
    names: frozenset[Path] = frozenset()
    error: str = ""

    def fingerprint(self) -> str:
        """Changes with the job, and with any of its files."""
        files = sorted((str(path), *_stamp(path)) for path in self.names)
        return hashlib.sha256(json.dumps([self.request, files], sort_keys=True).encode()).hexdigest()


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        found = path.stat()
    except (OSError, ValueError):
        return ()
    return found.st_size, found.st_mtime_ns


def _texts(value: Any) -> list[str]:
    if isinstance(value, dict | list):
        return [text for part in (value.values() if isinstance(value, dict) else value) for text in _texts(part)]
    return [value, value.partition("=")[2]] if isinstance(value, str) else []


def _request_of(job: Any) -> tuple[str, dict[str, Any], Any, bool]:
    """The command, the request, the output, and whether it asks for scripts to be trusted."""
    argv = job.get("args") if isinstance(job, dict) and set(job) == {"args"} else job
    if isinstance(argv, list) and argv and all(type(part) in (str, int, float) for part in argv):
        argv = [str(part) for part in argv[argv[0] == "pliant" :]] or [""]
        pairs = [*pairwise(argv), *(part.partition("=")[::2] for part in argv)]
        output = next((value for flag, value in pairs if flag in ("-o", "--output") and value), None)
        return argv[0], {"argv": argv}, output, "--trust-scripts" in argv
    if not isinstance(job, dict) or not isinstance(job.get("command"), str):
        raise PliantError(_FORMS)
    arguments = {key.replace("-", "_"): value for key, value in job.items() if key != "command"}
    request = {"command": job["command"], "arguments": arguments}
    return job["command"], request, arguments.get("output"), bool(arguments.get("trust_scripts"))


def _entry(line: int, text: str, folder: Path, trust_scripts: bool) -> Entry:
    try:
        job = json.loads(text)
        command, request, output, wants_trust = _request_of(job)
        if wants_trust and not trust_scripts:
            raise PliantError("this job runs a graph's scripts; pass --trust-scripts to the batch too")
        names = frozenset(Path(os.path.normpath(folder / text)) for text in _texts(job) if text.strip("./"))
    except json.JSONDecodeError as error:
        return Entry(line, error=f"not valid JSON: {error.msg} at column {error.colno}")
    except (PliantError, RecursionError, ValueError) as error:
        return Entry(line, error=str(error))
    written = Path(os.path.normpath(folder / output)) if isinstance(output, str) else None
    return Entry(line, command, request | {"folder": str(folder)}, written, names)


def read_entries(path: FilePath, trust_scripts: bool) -> list[Entry]:
    """A line that is wrong becomes an entry with an error, so that the others still run."""
    folder, text = Path(path).absolute().parent, read_text(path).replace("\r\n", "\n").replace("\r", "\n")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()[:1] not in ("", "#")]
    if not 0 < len(lines) <= limits.BATCH_JOBS:
        raise PliantError(f"{path}: a batch has from 1 to {limits.BATCH_JOBS:,} jobs, and this has {len(lines):,}")
    return [_entry(number, line, folder, trust_scripts) for number, line in lines]


class Journal:
    """A fingerprint on each line, added as each job ends, so that a batch may be killed at any time."""

    def __init__(self, jobs: FilePath) -> None:
        self.path, self._known = Path(f"{jobs}.done"), set()
        self.is_kept = True
        with suppress(OSError):
            self._known = set(self.path.read_text(encoding="ascii", errors="replace").split())

    def has(self, entry: Entry) -> bool:
        return entry.output is not None and entry.output.exists() and entry.fingerprint() in self._known

    def add(self, entry: Entry) -> None:
        try:
            with self.path.open("a", encoding="ascii") as file:
                file.write(f"\n{entry.fingerprint()}")
        except OSError:
            self.is_kept = False
