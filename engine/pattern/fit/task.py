"""The Fit task."""

from dataclasses import dataclass
from typing import Any

from ...base import limits
from ...base.errors import TreeError
from ...base.files import FilePath
from ...graph.json_format import from_json, write_graph
from ...graph.task import GraphOptions, blaming, graph_source, listed_parameters, locks
from ...jobs.progress import Progress
from ...tasks.declaration import Report, task, untimed, written
from ...tasks.options import output_file, path
from ...tasks.shared_options import PhotoOptions, overlay_file, photo_summary
from .options import FitSettings


@dataclass(frozen=True, kw_only=True)
class FitOptions(FitSettings, PhotoOptions, GraphOptions):
    graph: FilePath = graph_source()
    target: FilePath = path("TARGET", "The picture to match")
    output: FilePath = output_file(".json", "The fitted graph")
    lock: tuple[str, ...] = locks()
    compare: FilePath | None = output_file(".png", "Also write before, target and after side by side", None)
    overlay: FilePath | None = overlay_file()


@task(
    lambda report: written(
        report, f"{report['quality']} fit, match {report['match']:.3f}{photo_summary(report['photo'])}"
    )
)
def fit(options: FitOptions, progress: Progress) -> Report:
    """Fit a graph's free parameters to a picture."""
    with untimed():
        from ...image.photo.source import read_source
        from ...image.write import write_png
        from ..photo_view import drawn_into
        from .run import fit_pattern

    graph, warnings = options.prepared(options.graph, "pattern", options.lock)
    source = read_source(options.target, limits.TARGET_SIDE, options.values_of(PhotoOptions))
    settings = options.values_of(FitSettings)
    with blaming(options.graph, TreeError):
        fitted = fit_pattern(graph, source, trust_scripts=options.trust_scripts, progress=progress, **settings)
    if options.overlay is not None:
        write_png(
            drawn_into(fitted.graph, fitted.prepared, source.picture.shape, options.trust_scripts), options.overlay
        )
    if options.compare is not None:
        write_png(fitted.comparison(), options.compare)
    write_graph(fitted.graph, options.output)
    verdict = {"match": fitted.match, "quality": fitted.quality, "warnings": warnings + fitted.warnings}
    return verdict | {"photo": fitted.prepared.facts(), "parameters": listed_parameters(fitted.graph)}


def fit_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    from ...image.photo.source import unpacked
    from .run import fit_pattern

    graph, trust = from_json(request["graph"]), request.get("trust_scripts", False)
    fitted = fit_pattern(graph, unpacked(request), trust_scripts=trust, progress=progress, **request["options"])
    return {key: getattr(fitted, key) for key in ("values", "match", "quality", "warnings")} | {
        "comparison": fitted.comparison(),
        "is_clear": fitted.graph.nodes[fitted.graph.output()].all_settings["transparent"],
        **fitted.prepared.packed(),
    }
