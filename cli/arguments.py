"""The commands' flags."""

import argparse
from typing import Any, NoReturn

from .. import __version__
from ..engine.errors import PliantError
from . import actions


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise PliantError(f"{message} (see {self.prog} --help)")


def _size(text: str) -> tuple[int, int]:
    try:
        width, height = map(int, text.lower().split("x"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not WIDTHxHEIGHT, such as 1024x768") from None
    return width, height


def _window(text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not four numbers X0,Y0,X1,Y1") from None


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=VALUE")
    return name, value


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="pliant", description="Procedural vector patterns that fit themselves to a picture.")
    top.add_argument("--version", action="version", version=f"pliant {__version__}")
    top.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.set_defaults(run=getattr(actions, name))
        sub.add_argument(
            "--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object and nothing else"
        )
        return sub

    def on_graph(name: str, summary: str, output: str) -> argparse.ArgumentParser:
        sub = command(name, summary)
        sub.add_argument("graph", metavar="GRAPH", help="a graph file, or preset:NAME")
        sub.add_argument("-o", "--output", required=True, metavar=output)
        sub.add_argument(
            "--set", type=_assignment, action="append", default=[], metavar="NAME=VALUE", help="set a parameter"
        )
        sub.add_argument("--motif", metavar="FILE.svg", help="use this artwork in the graph's Motif nodes")
        sub.add_argument("--trust-scripts", action="store_true", help="let the graph's Script nodes run their Python")
        return sub

    presets = command("presets", "list the presets, or one preset's parameters")
    presets.add_argument("name", nargs="?", metavar="NAME")

    render = on_graph("render", "draw a graph", "OUT.png|.svg")
    render.add_argument("--size", type=_size, metavar="WxH", help="in pixels; 512 wide by default")
    render.add_argument("--window", type=_window, metavar="X0,Y0,X1,Y1", help="the part of the canvas to draw")

    fit = on_graph("fit", "fit a graph's free parameters to a picture", "OUT.json")
    fit.add_argument("target", metavar="TARGET", help="the picture to match")
    fit.add_argument("--compare", metavar="FILE.png", help="also write before, target and after side by side")
    fit.add_argument("--method", choices=("fast", "genetic"), default="fast", help="genetic is the published method")
    fit.add_argument("--device", default="cpu", help="where the genetic method runs torch: cpu, cuda or mps")
    fit.add_argument("--seed", type=int, default=0, help="the same seed gives the same result")

    drag = on_graph("drag", "replay a drag of some points; the parameters follow", "OUT.json")
    drag.add_argument("stroke", metavar="STROKE.json", help="the points to move and to pin, and the mouse's path")
    for solving in (fit, drag):
        solving.add_argument("--lock", action="append", default=[], metavar="NAME", help="keep a parameter as it is")
    return top
