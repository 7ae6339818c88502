"""The Script node. Its inputs are read from the source without running it."""

import ast
import math
import traceback
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ...base.errors import PliantError
from ...expr import functions as f
from ...graph import sockets
from ...graph.declaration import DECLARATIONS, GROUP_TYPES, evaluating, node
from ...graph.sockets import Input, Kind, Option
from ..model import Pattern, Stack
from .sockets import PATTERN, Incoming

EXAMPLE = """\
def pattern(spacing=Length(0.12, 0.04, 0.3), wave=Length(0.015, 0, 0.05), ink=Colour("#264653")):
    column, row = index()
    dot = circle(radius=0.3 * spacing + wave * sin(column + row), fill=ink)
    return grid(dot, spacing, spacing)
"""
_FILE_NAME = "<Script node>"
_INPUT_MAKERS: dict[str, Any] = {
    "Number": sockets.Number,
    "Length": sockets.Length,
    "Angle": sockets.Angle,
    "Count": sockets.Count,
    "Colour": sockets.Colour,
    "Pattern": lambda description="": Incoming(description),
}
_FUNCTIONS = "sqrt floor ceil sin cos atan2 exp log select minimum maximum clamp mix length radians"


@lru_cache(maxsize=32)
def _read_inputs(source: str) -> dict[str, Input]:
    try:
        module = ast.parse(source)
    except SyntaxError as error:
        raise PliantError(f"line {error.lineno or 1}: {error.msg}") from None
    except (ValueError, RecursionError, MemoryError) as error:
        raise PliantError(f"the script cannot be read: {error}") from None
    functions = [part for part in module.body if isinstance(part, ast.FunctionDef) and part.name == "pattern"]
    if not functions:
        raise PliantError("the script must define a function named pattern")
    signature = functions[-1].args
    defaults = [None] * (len(signature.args) - len(signature.defaults)) + signature.defaults + signature.kw_defaults
    inputs = {}
    for argument, default in zip(signature.args + signature.kwonlyargs, defaults, strict=True):
        try:
            if argument.arg == "source":
                raise ValueError("that name is taken")
            inputs[argument.arg] = _input_from(default)
        except (PliantError, TypeError, ValueError) as error:
            raise PliantError(f"line {argument.lineno}: argument {argument.arg}: {error}") from None
    return inputs


def _input_from(default: ast.expr | None) -> Input:
    spec: Input
    if isinstance(default, ast.Call) and isinstance(default.func, ast.Name) and default.func.id in _INPUT_MAKERS:
        named = {str(keyword.arg): _literal(keyword.value) for keyword in default.keywords}
        spec = _INPUT_MAKERS[default.func.id](*map(_literal, default.args), **named)
    elif isinstance(value := _literal(default), str):
        spec = sockets.Colour(value)
    else:
        reach = 4 * abs(sockets.checked_number(value)) or 1
        make = sockets.Count if isinstance(value, int) else sockets.Number
        spec = make(value, 0 if value >= 0 else -reach, reach)  # type: ignore[arg-type]
    if spec.kind.wire is Kind.NUMBER:
        for number in (spec.low, spec.high, spec.checked(spec.default)):
            sockets.checked_number(number)
    return spec


def _literal(default: ast.expr | None) -> Any:
    try:
        return ast.literal_eval(default or "")
    except (ValueError, SyntaxError):
        raise ValueError("give it a plain default, such as 0.1 or Length(0.1, 0.01, 0.5)") from None


def _inputs(settings: Mapping[str, Any]) -> Mapping[str, Input]:
    return _read_inputs(settings["source"])


def _namespace() -> dict[str, Any]:
    nodes = {
        name: found for name, found in DECLARATIONS.items() if name not in ("math", "script", "output", *GROUP_TYPES)
    }
    return nodes | _INPUT_MAKERS | {name: getattr(f, name) for name in _FUNCTIONS.split()} | {"pi": math.pi}


@node("Script", PATTERN, more_inputs=_inputs)
def script(
    source: str = Option(EXAMPLE, "Python that defines pattern(); its arguments become inputs", editor="text"),
    **arguments: Any,
) -> Pattern:
    """A pattern written as a Python function. It runs only where scripts are trusted."""
    if not evaluating.get().trust_scripts:
        raise PliantError(
            "scripts are not trusted. In Blender, tick Run and turn on Auto Run Python Scripts; "
            "on the command line, pass --trust-scripts"
        )
    namespace = _namespace()
    try:
        exec(compile(source, _FILE_NAME, "exec"), namespace)
        result = namespace["pattern"](**arguments)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == _FILE_NAME]
        raise PliantError(f"line {lines[-1] if lines else 1}: {type(error).__name__}: {error}") from None
    parts = result if isinstance(result, list | tuple) else [result]
    if not all(isinstance(part, Pattern) for part in parts):
        raise PliantError("pattern() must return a pattern, or a list of patterns")
    return Stack(tuple(parts))
