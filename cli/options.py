"""What the commands share: flags, their types, and progress on the terminal."""

import argparse
import sys
from collections.abc import Callable
from typing import Any

from ..engine.jobs.progress import Progress

# A command's report, and a summary for people.
Outcome = tuple[dict[str, Any], str]


class OnTerminal(Progress):
    """Silent until the work is under way, so that bad input gives one message and no more."""

    def __init__(self) -> None:
        self._shown = 0

    def advance(self, fraction: float, stage: str) -> None:
        step = int(fraction * 10)
        if step > self._shown:
            self._shown = step
            print(f"{10 * step:3d}% {stage}", file=sys.stderr, flush=True)


def size(text: str) -> tuple[int, int]:
    try:
        width, height = map(int, text.lower().split("x"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not WIDTHxHEIGHT, such as 1024x768") from None
    return width, height


def window(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not four numbers X0,Y0,X1,Y1") from None


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=VALUE")
    return name, value


def add_command(
    commands: Any, name: str, summary: str, run: Callable[[argparse.Namespace], Outcome]
) -> argparse.ArgumentParser:
    command: argparse.ArgumentParser = commands.add_parser(name, help=summary, description=summary)
    command.set_defaults(run=run)
    command.add_argument(
        "--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object and nothing else"
    )
    return command


def add_seed(command: argparse.ArgumentParser) -> None:
    command.add_argument("--seed", type=int, default=0, help="the same seed gives the same result")
