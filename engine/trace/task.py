"""The Trace task."""

from dataclasses import dataclass
from typing import Any

from ..base.files import FilePath
from ..graph.json_format import to_json, write_graph
from ..graph.task import listed_parameters
from ..image.colour import to_hex
from ..jobs.progress import Progress
from ..tasks.declaration import Report, task, untimed, written
from ..tasks.options import Options, number, output_file, path, random_seed, whole
from ..tasks.shared_options import PhotoOptions, overlay_file, photo_summary
from . import limits


@dataclass(frozen=True, kw_only=True)
class TraceSettings(Options):
    colours: int = whole(0, 0, 12, "How many flat colours to use; 0 chooses")
    detail: float = number(1.0, 0.1, 2.5, "Less drops small shapes and grain, and more keeps them")
    seed: int = random_seed("Chooses the pixels that the last fit samples")


@dataclass(frozen=True, kw_only=True)
class TraceOptions(TraceSettings, PhotoOptions):
    target: FilePath = path("TARGET", "A drawing or a photo of a pattern")
    output: FilePath = output_file(".json", "The new graph")
    compare: FilePath | None = output_file(".png", "Also write the picture and the result side by side", None)
    overlay: FilePath | None = overlay_file()


def _summary(report: Report) -> str:
    tree = f"the {report['preset']} preset" if report["preset"] else f"{report['nodes']} nodes"
    return written(
        report, f"{report['quality']} trace as {tree}, match {report['match']:.3f}{photo_summary(report['photo'])}"
    )


@task(_summary)
def trace(options: TraceOptions, progress: Progress) -> Report:
    """Turn a picture of a pattern into an editable graph."""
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
    return {key: getattr(traced, key) for key in ("match", "quality", "preset", "warnings")} | {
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
