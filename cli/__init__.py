"""The command line: `pliant ...`, and `blender -c pliant ...` once the extension is installed."""

import io
import json
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any

from ..engine.base.errors import PliantError
from ..engine.tasks.devices import memory_advice

_BAD_INPUT, _INTERRUPTED = 2, 130
_registered: list[Any] = []


def _refuse(cause: str, words: Sequence[str]) -> int:
    print(f"pliant: error: {cause}", file=sys.stderr)
    if "--json" in words:
        print(json.dumps({"error": cause}), flush=True)
    return _BAD_INPUT


def main(arguments: Sequence[str] | None = None) -> int:
    from .arguments import parser

    for stream in (sys.stdout, sys.stderr):  # Redirected on Windows, they have a code page that lacks most letters.
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            stream.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if arguments is None else list(arguments)
    try:
        options = parser().parse_args(words)
        # A Script node may print, and standard output belongs to the report.
        with redirect_stdout(sys.stderr), memory_advice():
            report, summary = options.run(options)
    except SystemExit as finished:
        return int(finished.code or 0)
    except PliantError as error:
        return _refuse(str(error), words)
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
    """Blender's own process has no torch, so a command that needs it goes to the Python that has."""
    from ..engine.jobs.job import run_command
    from ..engine.tasks.weights import needs_torch
    from ..node_tree.interpreter import torch_python
    from .arguments import parser

    try:
        options = vars(parser().parse_args(words))
        is_elsewhere = torch_python() and needs_torch(options["command"], options)
        return run_command(torch_python(), words) if is_elsewhere else main(words)
    except SystemExit as finished:
        return int(finished.code or 0)
    except PliantError as error:
        return _refuse(str(error), words)


def register() -> None:
    import bpy

    _registered.append(bpy.utils.register_cli_command("pliant", _in_blender))


def unregister() -> None:
    import bpy

    while _registered:
        bpy.utils.unregister_cli_command(_registered.pop())
