"""The tasks on any kind of graph, and the options that all tasks on graphs share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..base.clock import untimed
from ..base.errors import PliantError, TreeError
from ..base.files import FilePath
from ..image.colour import plain_colour
from ..jobs.progress import Progress
from ..tasks.declaration import Report, task, written
from ..tasks.options import Options, declare, output_file, path, several, switch, text
from . import kinds
from .graph import Graph
from .json_format import read_graph, write_graph
from .parameters import changed, parameters_of
from .sockets import Kind

_PRESET_PREFIX = "preset:"


_COMMANDS_FOR = {"pattern": "render, fit or drag", "solid": "mesh, fit or drag"}


def load_graph(source: FilePath) -> Graph:
    if isinstance(source, str) and source.startswith(_PRESET_PREFIX):
        return kinds.preset(source.removeprefix(_PRESET_PREFIX))
    return read_graph(source)


@contextmanager
def blaming(source: FilePath, kind: type[PliantError] = PliantError) -> Iterator[None]:
    try:
        yield
    except kind as error:
        raise PliantError(f"{source}: {error}") from None


def _plain(kind: Kind, value: Any) -> Any:
    return plain_colour(value) if kind is Kind.COLOUR else round(value) if kind is Kind.COUNT else value


def listed_parameters(graph: Graph) -> dict[str, Any]:
    """The parameters that are free or have been given a name."""
    shown = [p for p in parameters_of(graph) if p.is_free or p.is_named]
    return {p.name: _plain(p.kind, p.value) for p in shown}


def _assignments(given: Any) -> dict[str, Any]:
    """From a mapping, or from texts NAME=VALUE."""
    return dict(given if isinstance(given, Mapping) else (part.rsplit("=", 1) for part in map(str, given)))


@dataclass(frozen=True, kw_only=True)
class GraphOptions(Options):
    values: Mapping[str, Any] | None = declare(
        "several",
        "Set a parameter first. A colour is #rrggbb, or r,g,b from 0 to 1",
        "names with their values, such as NAME=VALUE",
        _assignments,
        default=None,
        metavar="NAME=VALUE",
        flags=("--set",),
    )
    motif: FilePath | None = path("FILE.svg", "Use this artwork in every Motif node", None)
    image: FilePath | None = path("IMAGE", "Use this picture in every Image node", None)
    trust_scripts: bool = switch("Let the graph's Script nodes run their Python")

    def prepared(self, source: FilePath, kind: str = "", lock: tuple[str, ...] = ()) -> tuple[Graph, list[str]]:
        """The graph with these changes, and warnings."""
        graph = load_graph(source)
        if kind not in ("", graph.kind):
            raise PliantError(f"{source}: this is a {graph.kind}, not a {kind}; use {_COMMANDS_FOR[graph.kind]} on it")
        notes: list[str] = []
        if self.motif is not None:
            with untimed():
                from ..geometry.svg.files import read_motif

            nodes = [node for node in graph.every_node() if node.type == "motif"]
            if not nodes:
                raise PliantError(f"{source}: the graph has no Motif node to take {self.motif}")
            artwork, notes = read_motif(self.motif)
            for node in nodes:
                node.settings["artwork"] = artwork
        if self.image is not None:
            with untimed():
                from ..image import embedded
                from ..image.read import read_picture

            if not (nodes := [node for node in graph.every_node() if node.type == "picture"]):
                raise PliantError(f"{source}: the graph has no Image node to take {self.image}")
            pixels = embedded.as_text(read_picture(self.image, embedded.SIDE))
            for node in nodes:
                node.settings["pixels"] = pixels
        with blaming(source):
            return changed(graph, self.values, lock), [f"{self.motif}: {note}" for note in notes]


def graph_source() -> Any:
    return path("GRAPH", "A graph file, or preset:NAME", is_replaceable=True)


def locks() -> Any:
    return several("NAME", "Keep a parameter as it is; it stays locked in the output")


@dataclass(frozen=True, kw_only=True)
class PresetOptions(Options):
    name: str | None = text(None, "List this preset's parameters", flags=("name",))


def _preset_lines(report: Report) -> str:
    if len(report["presets"]) > 1:
        return "\n".join(f"{name:14}{preset['description']}" for name, preset in report["presets"].items())
    (preset,) = report["presets"].values()
    return "\n".join(
        f"{name:16}{p['value']!s:10}" + (f"{p['min']:g} to {p['max']:g}" if "min" in p else "")
        for name, p in preset["parameters"].items()
    )


@task(_preset_lines, result="presets")
def presets(options: PresetOptions, _progress: Progress) -> Report:
    """List the presets, or one preset's parameters."""
    listed = {}
    for name in kinds.preset_kinds() if options.name is None else [options.name]:
        graph = kinds.preset(name)
        free = [p for p in parameters_of(graph) if p.is_free]
        ranges = {p.name: {} if p.kind is Kind.COLOUR else {"min": p.low, "max": p.high} for p in free}
        parameters = {p.name: {"kind": str(p.kind), "value": _plain(p.kind, p.value), **ranges[p.name]} for p in free}
        description = kinds.preset_descriptions(graph.kind)[name]
        listed[name] = {"kind": graph.kind, "description": description, "parameters": parameters}
    return {"presets": listed}


@dataclass(frozen=True, kw_only=True)
class DragOptions(GraphOptions):
    graph: FilePath = graph_source()
    stroke: FilePath = path("STROKE.json", "The points to move and to pin, and the mouse's path")
    output: FilePath = output_file(".json", "The dragged graph")
    lock: tuple[str, ...] = locks()


@task(lambda report: f"changed {', '.join(report['changed']) or 'nothing'}; {written(report)}")
def drag(options: DragOptions, _progress: Progress) -> Report:
    """Replay a drag of some points; the parameters follow."""
    graph, warnings = options.prepared(options.graph, lock=options.lock)
    with untimed():
        from .strokes import gap_warnings, read_stroke

        replay = kinds.replayer(graph.kind)
    with blaming(options.graph, TreeError):
        compiled = kinds.compiled(graph, options.trust_scripts)
        outcome, event_ms = replay(graph, compiled, read_stroke(options.stroke, graph.kind))
    graph = changed(graph, outcome.changes)
    write_graph(graph, options.output)
    return {
        "changed": list(outcome.changes),
        "parameters": listed_parameters(graph),
        "asked": outcome.asked.tolist(),
        "reached": outcome.reached.tolist(),
        "gap": outcome.gap,
        "event_ms": event_ms,
        "warnings": warnings + gap_warnings(outcome),
    }
