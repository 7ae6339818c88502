"""The command line: `pliant ...`, and `blender -c pliant ...` once the extension is installed."""

import json
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any

from ..engine.errors import PliantError

_BAD_INPUT, _INTERRUPTED = 2, 130
_registered: list[Any] = []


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
        cause = str(error) if isinstance(error, PliantError) else "there is not enough memory for this size"
        print(f"pliant: error: {cause}", file=sys.stderr)
        if "--json" in words:
            print(json.dumps({"error": cause}), flush=True)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("pliant: interrupted", file=sys.stderr)
        return _INTERRUPTED
    for warning in report.get("warnings", ()):
        print(f"pliant: warning: {warning}", file=sys.stderr)
    print(json.dumps(report) if options.json else summary, flush=True)
    return 0


def register() -> None:
    import bpy

    _registered.append(bpy.utils.register_cli_command("pliant", main))


def unregister() -> None:
    import bpy

    while _registered:
        bpy.utils.unregister_cli_command(_registered.pop())
