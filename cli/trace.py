"""Tracing a picture into a pattern tree."""

from argparse import Namespace
from typing import Any

from ..engine.trace import commands
from .options import OnTerminal, Outcome, add_command, add_seed


def _trace(options: Namespace) -> Outcome:
    report = commands.trace(options.target, options.output, options.compare, options.seed, OnTerminal())
    tree = f"the {report['preset']} preset" if report["preset"] else f"{report['nodes']} nodes"
    verdict = f"{report['quality']} trace as {tree}, match {report['match']:.3f}"
    return report, f"{verdict}, in {report['seconds']:.1f} s; wrote {report['output']}"


def add_commands(parsers: Any) -> None:
    trace = add_command(parsers, "trace", "turn a picture of a pattern into an editable graph", _trace)
    trace.add_argument("target", metavar="TARGET", help="a picture in flat colours that shows two repeats or more")
    trace.add_argument("-o", "--output", required=True, metavar="OUT.json")
    trace.add_argument("--compare", metavar="FILE.png", help="also write the target and the result side by side")
    add_seed(trace)
