"""The command line: `pliant ...`, and `blender -c pliant ...` once the extension is installed."""

import argparse
import io
import json
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any

from ..engine.base import VERSION
from ..engine.base.errors import PliantError
from ..engine.batch.task import TASKS
from ..engine.jobs.progress import Progress
from ..engine.tasks.flags import parsed, parser_of

_BAD_INPUT, _INTERRUPTED = 2, 130
_registered: list[Any] = []


class _OnTerminal(Progress):
    """Silent until the work is under way, so that bad input gives one message and no more."""

    def __init__(self) -> None:
        self._shown = 0

    def advance(self, fraction: float, stage: str) -> None:
        if (step := int(fraction * 10)) > self._shown:
            self._shown = step
            print(f"{10 * step:3d}% {stage}", file=sys.stderr, flush=True)


def parser() -> argparse.ArgumentParser:
    return parser_of(TASKS.values(), VERSION)


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):  # Redirected on Windows, they have a code page that lacks most letters.
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            stream.reconfigure(errors="backslashreplace")
    argv, summary = sys.argv[1:] if arguments is None else list(arguments), ""
    try:
        task, given = parsed(parser(), argv)
        # A Script node may print, and standard output belongs to the report.
        with redirect_stdout(sys.stderr):
            report = task(given, _OnTerminal())
        summary = task.summarise(report)
    except SystemExit as finished:
        return int(finished.code or 0)
    except PliantError as error:
        report = {"failure": str(error)}
    except KeyboardInterrupt:
        print("pliant: interrupted", file=sys.stderr)
        return _INTERRUPTED
    for warning in report.get("warnings", ()):
        print(f"pliant: warning: {warning}", file=sys.stderr)
    if "failure" in report:  # Bad input, or a batch of which some jobs failed.
        report["error"] = report.pop("failure")
        print(f"pliant: error: {report['error']}", file=sys.stderr)
    if printed := json.dumps(report) if "--json" in argv else summary:
        print(printed, flush=True)
    return _BAD_INPUT if "error" in report else 0


def register() -> None:
    import bpy

    _registered.append(bpy.utils.register_cli_command("pliant", main))


def unregister() -> None:
    import bpy

    while _registered:
        bpy.utils.unregister_cli_command(_registered.pop())
