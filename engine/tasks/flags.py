"""The command line's parser, made from the tasks' declarations."""

import argparse
import re
from collections.abc import Iterable, Sequence
from dataclasses import MISSING
from typing import Any, NoReturn

from ..base.errors import PliantError
from .declaration import Task
from .options import Option

_JSON = "print one JSON object and nothing else"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **settings)
        # No flag begins with a digit, so -12,40 is a point.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise PliantError(f"{message} (see {self.prog} --help)")


def flags_of(name: str, option: Option) -> tuple[str, ...]:
    """A plain argument has its bare name."""
    if option.flags or option.default is MISSING:
        return option.flags or (name,)
    return ("--" + "no-" * (option.default is True) + name.replace("_", "-"),)


def default_text(option: Option) -> str:
    """As it would be typed. Empty if there is none to speak of."""
    default = option.default
    if option.kind == "switch" or default in (MISSING, None, ()):
        return ""
    parts = default if isinstance(default, tuple) else (default,)
    return ("x" if option.kind == "size" else ",").join(
        f"{part:g}" if isinstance(part, float) else str(part) for part in parts
    )


def description_of(option: Option) -> str:
    return (
        f"Do not {option.description[0].lower()}{option.description[1:]}"
        if option.default is True
        else option.description
    )


def _add(command: argparse.ArgumentParser, name: str, option: Option) -> None:
    flags, default = flags_of(name, option), default_text(option)
    about = description_of(option) + f" ({default} by default)" * bool(default)
    settings: dict[str, Any] = {"help": about.replace("%", "%%")}
    if option.kind == "switch":
        settings["action"] = "store_false" if option.default else "store_true"
    else:
        settings |= {"type": option.parse, "metavar": option.metavar}
    if option.kind in ("several", "points"):
        settings |= {"nargs": option.count} if option.count else {"action": "append"}
    elif option.default is not MISSING:
        settings["default"] = option.default
    if flags != (name,):
        settings |= {"dest": name, "required": option.default is MISSING}
    elif option.default is not MISSING:
        settings["nargs"] = "?"
    command.add_argument(*flags, **settings)


def parser_of(tasks: Iterable[Task], version: str = "") -> argparse.ArgumentParser:
    top = _Parser(
        prog="pliant", description="Patterns, solids, materials and textures that follow a picture or a drag."
    )
    top.add_argument("--version", action="version", version=f"pliant {version}")
    top.add_argument("--json", action="store_true", help=_JSON)
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for task in tasks:
        command = commands.add_parser(task.command, help=task.description, description=task.description)
        command.set_defaults(task=task)
        command.add_argument("--json", action="store_true", default=argparse.SUPPRESS, help=_JSON)
        for name, option in task.options.declared().items():
            _add(command, name, option)
    return top


def parsed(parser: argparse.ArgumentParser, argv: Sequence[str]) -> tuple[Task, dict[str, Any]]:
    found = parser.parse_args(argv)
    return found.task, {name: getattr(found, name) for name in found.task.options.declared()}
