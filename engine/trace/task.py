"""The Trace task."""

from dataclasses import dataclass
from typing import Any

from ..base.clock import untimed
from ..base.files import FilePath
from ..geometry.mesh_text import is_mesh_file
from ..graph.json_format import to_json, write_graph
from ..graph.task import listed_parameters
from ..image.colour import to_hex
from ..implicit.task import refuse_photo_options
from ..jobs.progress import Progress
from ..tasks.declaration import Report, task, written
from ..tasks.options import Options, number, output_file, path, random_seed, whole
from ..tasks.shared_options import PhotoOptions, overlay_file, photo_summary
from . import limits


@dataclass(frozen=True, kw_only=True)
class TraceSettings(Options):
    colours: int = whole(0, 0, 12, "How many flat colours to use; 0 chooses")
    detail: float = number(1.0, 0.1, 2.5, "Less gives fewer shapes or parts, and more follows the original closely")
    seed: int = random_seed("Chooses the pixels or points that are sampled")


@dataclass(frozen=True, kw_only=True)
class TraceOptions(TraceSettings, PhotoOptions):
    target: FilePath = path("TARGET", "A drawing or a photo of a pattern, or an STL, OBJ or PLY mesh")
    output: FilePath = output_file(".json", "The new graph")
    compare: FilePath | None = output_file(".png", "Also write the picture and the result side by side", None)
    overlay: FilePath | None = overlay_file()


def mesh_verdict(report: Report) -> str:
    count = report["primitives"]
    return f"{report['quality']} trace in {count} primitive{'s' * (count > 1)}, overlap {report['match']:.3f}"


def _summary(report: Report) -> str:
    if "primitives" in report:
        return written(report, mesh_verdict(report))
    tree = f"the {report['preset']} preset" if report["preset"] else f"{report['nodes']} nodes"
    return written(
        report, f"{report['quality']} trace as {tree}, match {report['match']:.3f}{photo_summary(report['photo'])}"
    )


def _trace_mesh(options: TraceOptions, progress: Progress) -> Report:
    with untimed():
        from ..image.write import write_png
        from ..implicit.fit.target import read_target
        from ..implicit.trace.run import trace_mesh

    refuse_photo_options(options, "a mesh", *["colours"] * bool(options.colours))
    verdict, facts = trace_mesh(read_target(options.target, options.seed), options.detail, progress)
    if options.compare is not None:
        write_png(verdict.comparison(), options.compare)
    write_graph(verdict.graph, options.output)
    return verdict.facts() | facts | {"parameters": listed_parameters(verdict.graph)}


@task(_summary)
def trace(options: TraceOptions, progress: Progress) -> Report:
    """Turn a picture of a pattern, or a mesh, into an editable graph."""
    if is_mesh_file(options.target):
        return _trace_mesh(options, progress)
    with untimed():
        from ..image.photo.source import read_source
        from ..image.write import write_png
        from ..pattern.photo_view import drawn_into
        from .run import trace_source

    source = read_source(options.target, limits.PICTURE_SIDE, options.values_of(PhotoOptions))
    traced = trace_source(source, progress=progress, **options.values_of(TraceSettings))
    if options.overlay is not None:
        write_png(drawn_into(traced.steady, traced.prepared, source.picture.shape), options.overlay)
    if options.compare is not None:
        write_png(traced.comparison(), options.compare)
    write_graph(traced.graph, options.output)
    return {key: getattr(traced, key) for key in ("match", "quality", "preset", "symmetry", "warnings")} | {
        "photo": traced.prepared.facts(),
        "nodes": len(traced.graph.nodes),
        "lattice": traced.vectors.round(7).tolist(),
        "colours": [to_hex(colour) for colour in traced.colours.tolist()],
        "parameters": listed_parameters(traced.graph),
    }


def trace_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    from ..image.photo.source import unpacked
    from .run import trace_source

    traced = trace_source(unpacked(request), progress=progress, **request["options"])
    verdict = {key: getattr(traced, key) for key in ("match", "quality", "warnings")}
    return verdict | {"graph": to_json(traced.graph), "comparison": traced.comparison(), **traced.prepared.packed()}


def trace_mesh_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    from ..implicit.fit.target import unpacked_target
    from ..implicit.trace.run import trace_mesh

    settings = TraceSettings(**request["options"])
    verdict, facts = trace_mesh(unpacked_target(request, settings.seed), settings.detail, progress)
    return verdict.packed() | facts
