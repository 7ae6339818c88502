"""The command line: `pliant ...`, and `blender -c pliant ...` once the extension is installed."""

import json
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any

from ..engine.errors import PliantError

_BAD_INPUT, _INTERRUPTED = 2, 130
_registered: list[Any] = []


def _refuse(cause: str, words: Sequence[str]) -> int:
    print(f"pliant: error: {cause}", file=sys.stderr)
    if "--json" in words:
        print(json.dumps({"error": cause}), flush=True)
    return _BAD_INPUT


def main(arguments: Sequence[str] | None = None) -> int:
    from .arguments import parser

    words = sys.argv[1:] if arguments is None else list(arguments)
    try:
        options = parser().parse_args(words)
        # A Script node may print, and standard output belongs to the report.
        with redirect_stdout(sys.stderr):
            report, summary = options.run(options)
    except SystemExit as finished:
        return int(finished.code or 0)
    except (PliantError, MemoryError) as error:
        return _refuse(
            str(error) if isinstance(error, PliantError) else "there is not enough memory for this size", words
        )
    except KeyboardInterrupt:
        print("pliant: interrupted", file=sys.stderr)
        return _INTERRUPTED
    for warning in report.get("warnings", ()):
        print(f"pliant: warning: {warning}", file=sys.stderr)
    print(json.dumps(report) if options.json else summary, flush=True)
    if "error" in report:  # A batch of which some jobs failed.
        print(f"pliant: error: {report['error']}", file=sys.stderr)
    return _BAD_INPUT if "error" in report else 0


def _in_blender(words: Sequence[str]) -> int:
    """Blender's own process has no torch, so a command goes to the workers' Python if there is one."""
    from ..engine.jobs.job import run_command
    from ..node_tree.interpreter import worker_python

    command = next((word for word in words if not word.startswith("-")), "")
    if command == "doctor" or not worker_python():
        return main(words)
    try:
        return run_command(worker_python(), words)
    except PliantError as error:
        return _refuse(str(error), words)


def register() -> None:
    import bpy

    _registered.append(bpy.utils.register_cli_command("pliant", _in_blender))


def unregister() -> None:
    import bpy

    while _registered:
        bpy.utils.unregister_cli_command(_registered.pop())
