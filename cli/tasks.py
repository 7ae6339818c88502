"""The worker's task that runs one job of a batch."""

import inspect
import os
import sys
from typing import Any

from ..engine.base.errors import PliantError
from ..engine.jobs.progress import Progress
from .arguments import parser

_NOT_JOBS = ("PliantError", "batch", "register", "unregister")


def call(request: dict[str, Any], _progress: Progress) -> dict[str, Any]:
    package = sys.modules[__name__.rsplit(".", 2)[0]]
    functions = {name: getattr(package, name) for name in package.__all__ if name not in _NOT_JOBS}
    command = request["words"][0] if "words" in request else request["command"]
    if (function := functions.get(command.replace("-", "_"))) is None:
        raise PliantError(f"'{command}' is no command for a job; there are {', '.join(functions)}")
    try:
        os.chdir(request["folder"])
        if "words" in request:
            options = parser().parse_args(request["words"])
            return dict(options.run(options)[0])
        try:
            inspect.signature(function).bind(**request["arguments"])
        except TypeError as error:
            raise PliantError(
                f"{command}: {error}; it takes {', '.join(inspect.signature(function).parameters)}"
            ) from None
        return dict(function(**request["arguments"]))
    except (OSError, TypeError, ValueError, SystemExit) as error:
        raise PliantError(f"{command}: {type(error).__name__}: {error}") from None
