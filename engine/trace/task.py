"""The Trace task."""

from dataclasses import dataclass
from typing import Any

from ..base.files import FilePath
from ..graph.json_format import to_json, write_graph
from ..graph.task import listed_parameters
from ..image.colour import to_hex
from ..jobs.progress import Progress
from ..tasks.declaration import Report, task, untimed, written
from ..tasks.options import Options, output_file, path, random_seed
from . import limits


@dataclass(frozen=True, kw_only=True)
class TraceSettings(Options):
    seed: int = random_seed("Chooses the pixels that the last fit samples")


@dataclass(frozen=True, kw_only=True)
class TraceOptions(TraceSettings):
    target: FilePath = path("TARGET", "A picture in flat colours that shows two repeats or more")
    output: FilePath = output_file(".json", "The new graph")
    compare: FilePath | None = output_file(".png", "Also write the picture and the result side by side", None)


def _summary(report: Report) -> str:
    tree = f"the {report['preset']} preset" if report["preset"] else f"{report['nodes']} nodes"
    return written(report, f"{report['quality']} trace as {tree}, match {report['match']:.3f}")


@task(_summary)
def trace(options: TraceOptions, progress: Progress) -> Report:
    """Turn a picture of a pattern into an editable graph."""
    with untimed():
        from ..image.read import read_picture
        from ..image.write import write_png
        from .run import trace_picture

    picture = read_picture(options.target, limits.PICTURE_SIDE)
    traced = trace_picture(picture, str(options.target), progress=progress, **options.values_of(TraceSettings))
    if options.compare is not None:
        write_png(traced.comparison(), options.compare)
    write_graph(traced.graph, options.output)
    return {key: getattr(traced, key) for key in ("match", "quality", "preset", "warnings")} | {
        "nodes": len(traced.graph.nodes),
        "lattice": traced.vectors.round(7).tolist(),
        "colours": [to_hex(colour) for colour in traced.colours.tolist()],
        "parameters": listed_parameters(traced.graph),
    }


def trace_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    from .run import trace_picture

    traced = trace_picture(request["picture"], request["name"], progress=progress, **request["options"])
    verdict = {key: getattr(traced, key) for key in ("match", "quality", "warnings")}
    return verdict | {"graph": to_json(traced.graph), "comparison": traced.comparison()}
