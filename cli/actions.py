"""What each command does. Each returns its report, and a summary for people."""

import sys
from argparse import Namespace
from typing import Any

from ..engine import commands
from ..engine.errors import PliantError
from ..engine.jobs.progress import Progress

Outcome = tuple[dict[str, Any], str]


class _OnTerminal(Progress):
    """Silent until the work is under way, so that bad input gives one message and no more."""

    def __init__(self) -> None:
        self._shown = 0

    def advance(self, fraction: float, stage: str) -> None:
        step = int(fraction * 10)
        if step > self._shown:
            self._shown = step
            print(f"{10 * step:3d}% {stage}", file=sys.stderr, flush=True)


def presets(options: Namespace) -> Outcome:
    listed = commands.presets()
    if options.name is None:
        return {"presets": listed}, "\n".join(f"{name:14}{preset['description']}" for name, preset in listed.items())
    if options.name not in listed:
        raise PliantError(f"no preset is named '{options.name}'; there are {', '.join(listed)}")
    lines = [
        f"{name:16}{p['value']!s:10}" + (f"{p['min']:g} to {p['max']:g}" if "min" in p else "")
        for name, p in listed[options.name]["parameters"].items()
    ]
    return {"presets": {options.name: listed[options.name]}}, "\n".join(lines)


def render(options: Namespace) -> Outcome:
    report = commands.render(
        options.graph,
        options.output,
        options.size,
        options.window,
        dict(options.set),
        options.motif,
        options.trust_scripts,
    )
    return report, f"wrote {report['output']}"


def fit(options: Namespace) -> Outcome:
    files = options.graph, options.target, options.output
    settings = {key: getattr(options, key) for key in ("method", "device", "seed", "trust_scripts")}
    report = commands.fit(
        *files, options.lock, dict(options.set), options.motif, options.compare, _OnTerminal(), **settings
    )
    return (
        report,
        f"{report['quality']} fit, match {report['match']:.3f}, in {report['seconds']:.1f} s; wrote {report['output']}",
    )


def drag(options: Namespace) -> Outcome:
    files = options.graph, options.stroke, options.output
    report = commands.drag(*files, options.lock, dict(options.set), options.motif, options.trust_scripts)
    return report, f"changed {', '.join(report['changed']) or 'nothing'}; wrote {report['output']}"
