"""The parser of every command."""

import argparse
from typing import Any, NoReturn

from .. import __version__
from ..engine.base.errors import PliantError
from . import engine, expand, graphs, material, texton, trace


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise PliantError(f"{message} (see {self.prog} --help)")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="pliant", description="Patterns, solids, materials and textures that follow a picture or a drag."
    )
    top.add_argument("--version", action="version", version=f"pliant {__version__}")
    top.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for module in (graphs, trace, material, texton, expand, engine):
        module.add_commands(commands)
    return top
