"""The commands on node graphs."""

import argparse
from argparse import Namespace
from typing import Any

from ..engine import commands
from ..engine.base.errors import PliantError
from .options import OnTerminal, Outcome, add_command, add_seed, assignment, size, window


def _presets(options: Namespace) -> Outcome:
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


def _render(options: Namespace) -> Outcome:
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


def _fit(options: Namespace) -> Outcome:
    files = options.graph, options.target, options.output
    settings = {key: getattr(options, key) for key in ("method", "device", "seed", "trust_scripts")}
    report = commands.fit(
        *files, options.lock, dict(options.set), options.motif, options.compare, OnTerminal(), **settings
    )
    return (
        report,
        f"{report['quality']} fit, match {report['match']:.3f}, in {report['seconds']:.1f} s; wrote {report['output']}",
    )


def _drag(options: Namespace) -> Outcome:
    files = options.graph, options.stroke, options.output
    report = commands.drag(*files, options.lock, dict(options.set), options.motif, options.trust_scripts)
    return report, f"changed {', '.join(report['changed']) or 'nothing'}; wrote {report['output']}"


def _mesh(options: Namespace) -> Outcome:
    settings = options.resolution, dict(options.set), options.motif, options.trust_scripts
    report = commands.mesh(options.graph, options.output, *settings)
    return report, f"{report['triangles']:,} triangles; wrote {report['output']}"


def add_commands(parsers: Any) -> None:
    def on_graph(name: str, summary: str, output: str, run: Any) -> argparse.ArgumentParser:
        sub = add_command(parsers, name, summary, run)
        sub.add_argument("graph", metavar="GRAPH", help="a graph file, or preset:NAME")
        sub.add_argument("-o", "--output", required=True, metavar=output)
        sub.add_argument(
            "--set", type=assignment, action="append", default=[], metavar="NAME=VALUE", help="set a parameter"
        )
        sub.add_argument("--motif", metavar="FILE.svg", help="use this artwork in the graph's Motif nodes")
        sub.add_argument("--trust-scripts", action="store_true", help="let the graph's Script nodes run their Python")
        return sub

    presets = add_command(parsers, "presets", "list the presets, or one preset's parameters", _presets)
    presets.add_argument("name", nargs="?", metavar="NAME")

    render = on_graph("render", "draw a pattern", "OUT.png|.svg", _render)
    render.add_argument("--size", type=size, metavar="WxH", help="in pixels; 512 wide by default")
    render.add_argument("--window", type=window, metavar="X0,Y0,X1,Y1", help="the part of the canvas to draw")

    fit = on_graph("fit", "fit a graph's free parameters to a picture", "OUT.json", _fit)
    fit.add_argument("target", metavar="TARGET", help="the picture to match")
    fit.add_argument("--compare", metavar="FILE.png", help="also write before, target and after side by side")
    fit.add_argument("--method", choices=("fast", "genetic"), default="fast", help="genetic is the published method")
    fit.add_argument("--device", default="cpu", help="where the genetic method runs torch: cpu, cuda or mps")
    add_seed(fit)

    drag = on_graph("drag", "replay a drag of some points; the parameters follow", "OUT.json", _drag)
    drag.add_argument("stroke", metavar="STROKE.json", help="the points to move and to pin, and the mouse's path")
    mesh = on_graph("mesh", "make a solid's closed mesh", "OUT.stl|.obj", _mesh)
    mesh.add_argument("--resolution", type=int, default=128, metavar="N", help="cells along the longest side")
    for solving in (fit, drag):
        solving.add_argument("--lock", action="append", default=[], metavar="NAME", help="keep a parameter as it is")
