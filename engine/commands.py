"""The commands, from files to files. Each returns the report that `--json` prints."""

import gc
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from .base import limits
from .base.errors import PliantError, TreeError
from .base.files import FilePath, check_outputs, check_writable
from .graph import kinds
from .graph.graph import Graph
from .graph.json_format import read_graph, write_graph
from .graph.parameters import changed, parameters_of, values_of
from .graph.sockets import Kind
from .image.colour import plain_colour
from .jobs.progress import Progress

_PRESET_PREFIX = "preset:"
_COMMANDS_FOR = {"pattern": "render, fit or drag", "solid": "mesh or drag"}


def load_graph(source: FilePath) -> Graph:
    if isinstance(source, str) and source.startswith(_PRESET_PREFIX):
        return kinds.preset(source.removeprefix(_PRESET_PREFIX))
    return read_graph(source)


@contextmanager
def _blaming(source: FilePath, kind: type[PliantError] = PliantError) -> Iterator[None]:
    try:
        yield
    except kind as error:
        raise PliantError(f"{source}: {error}") from None


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Building expressions sets off full collections, which find nothing and each take a tenth of a second."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _prepared(
    source: FilePath, kind: str, values: Mapping[str, Any] | None, lock: Iterable[str], motif: FilePath | None
) -> tuple[Graph, list[str]]:
    graph = load_graph(source)
    if kind not in ("", graph.kind):
        raise PliantError(f"{source}: this is a {graph.kind}, not a {kind}; use {_COMMANDS_FOR[graph.kind]} on it")
    notes: list[str] = []
    if motif is not None:
        from .geometry.svg_import import read_motif

        nodes = [node for node in graph.nodes.values() if node.type == "motif"]
        if not nodes:
            raise PliantError(f"{source}: the graph has no Motif node to take {motif}")
        artwork, notes = read_motif(motif)
        for node in nodes:
            node.settings["artwork"] = artwork
    with _blaming(source):
        return changed(graph, values, [lock] if isinstance(lock, str) else lock), [f"{motif}: {note}" for note in notes]


def _plain(kind: Kind, value: Any) -> Any:
    return plain_colour(value) if kind is Kind.COLOUR else round(value) if kind is Kind.COUNT else value


def listed_parameters(graph: Graph) -> dict[str, Any]:
    """The parameters that are free or have been given a name."""
    shown = [p for p in parameters_of(graph) if p.is_free or graph.nodes[p.node].declaration.names_parameter]
    return {p.name: _plain(p.kind, p.value) for p in shown}


def presets() -> dict[str, Any]:
    listed = {}
    for name, kind in kinds.preset_kinds().items():
        free = [p for p in parameters_of(kinds.preset(name)) if p.is_free]
        ranges = {p.name: {} if p.kind is Kind.COLOUR else {"min": p.low, "max": p.high} for p in free}
        parameters = {p.name: {"kind": str(p.kind), "value": _plain(p.kind, p.value), **ranges[p.name]} for p in free}
        listed[name] = {"kind": kind, "description": kinds.preset_descriptions(kind)[name], "parameters": parameters}
    return listed


def render(
    source: FilePath,
    output: FilePath,
    size: Sequence[int] | None,
    window: Sequence[float] | None,
    values: Mapping[str, Any] | None,
    motif: FilePath | None,
    trust_scripts: bool,
) -> dict[str, Any]:
    from .pattern.copies import CompiledPattern
    from .pattern.render import framing, render_file

    began = time.perf_counter()
    check_writable(output)
    width, height, window = framing(size, window)
    graph, warnings = _prepared(source, "pattern", values, (), motif)
    with _blaming(source, TreeError):
        render_file(CompiledPattern(graph, trust_scripts), values_of(graph), output, width, height, window)
    return {
        "output": str(output),
        "size": [width, height],
        "window": list(window),
        "warnings": warnings,
        "seconds": time.perf_counter() - began,
    }


def fit(
    source: FilePath,
    target: FilePath,
    output: FilePath,
    lock: Iterable[str],
    values: Mapping[str, Any] | None,
    motif: FilePath | None,
    compare: FilePath | None,
    progress: Progress | None = None,
    **options: Any,
) -> dict[str, Any]:
    from .image.read import read_picture
    from .image.write import write_png
    from .pattern.fit.run import POOR_ADVICE, fit_pattern

    began = time.perf_counter()
    check_outputs([(output, ".json"), (compare, ".png")], [target])
    graph, warnings = _prepared(source, "pattern", values, lock, motif)
    with _blaming(source, TreeError):
        fitted = fit_pattern(graph, read_picture(target, limits.TARGET_SIDE), str(target), progress=progress, **options)
    if compare is not None:
        write_png(fitted.comparison(), compare)
    write_graph(fitted.graph, output)
    return {
        "output": str(output),
        "match": fitted.match,
        "quality": fitted.quality,
        "parameters": listed_parameters(fitted.graph),
        "warnings": warnings + ([POOR_ADVICE] if fitted.quality == "poor" else []),
        "seconds": time.perf_counter() - began,
    }


def drag(
    source: FilePath,
    stroke: FilePath,
    output: FilePath,
    lock: Iterable[str],
    values: Mapping[str, Any] | None,
    motif: FilePath | None,
    trust_scripts: bool,
) -> dict[str, Any]:
    from .graph.strokes import gap_warnings, read_stroke

    began = time.perf_counter()
    check_outputs([(output, ".json")], [stroke])
    graph, warnings = _prepared(source, "", values, lock, motif)
    paused = time.perf_counter()
    replay = kinds.replayer(graph.kind)
    began += time.perf_counter() - paused
    with _blaming(source, TreeError):
        outcome, event_ms = replay(graph, kinds.compiled(graph, trust_scripts), read_stroke(stroke, graph.kind))
    graph = changed(graph, outcome.changes)
    write_graph(graph, output)
    return {
        "output": str(output),
        "changed": list(outcome.changes),
        "parameters": listed_parameters(graph),
        "asked": outcome.asked.tolist(),
        "reached": outcome.reached.tolist(),
        "gap": outcome.gap,
        "event_ms": event_ms,
        "warnings": warnings + gap_warnings(outcome),
        "seconds": time.perf_counter() - began,
    }


def mesh(
    source: FilePath,
    output: FilePath,
    resolution: int,
    values: Mapping[str, Any] | None,
    motif: FilePath | None,
    trust_scripts: bool,
) -> dict[str, Any]:
    from .implicit.compiled import CompiledSolid
    from .implicit.mesh_files import check_mesh_path, write_mesh
    from .implicit.meshing import check_resolution, mesh_of

    began = time.perf_counter()
    check_mesh_path(output)
    check_resolution(resolution)
    graph, warnings = _prepared(source, "solid", values, (), motif)
    with _blaming(source, TreeError), _without_collecting():
        made = mesh_of(CompiledSolid(graph, trust_scripts).at(values_of(graph)), resolution)
    write_mesh(made, output)
    return {
        "output": str(output),
        "vertices": len(made.vertices),
        "triangles": 2 * len(made.quads),
        "bounds": made.bounds.tolist(),
        "cell": made.step,
        "warnings": warnings + made.warnings,
        "seconds": time.perf_counter() - began,
    }
