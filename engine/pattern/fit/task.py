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
from .options import FitSettings


@dataclass(frozen=True, kw_only=True)
class FitOptions(FitSettings, GraphOptions):
    graph: FilePath = graph_source()
    target: FilePath = path("TARGET", "The picture to match")
    output: FilePath = output_file(".json", "The fitted graph")
    lock: tuple[str, ...] = locks()
    compare: FilePath | None = output_file(".png", "Also write before, target and after side by side", None)


@task(lambda report: written(report, f"{report['quality']} fit, match {report['match']:.3f}"))
def fit(options: FitOptions, progress: Progress) -> Report:
    """Fit a graph's free parameters to a picture."""
    with untimed():
        from ...image.read import read_picture
        from ...image.write import write_png
        from .run import fit_pattern

    graph, warnings = options.prepared(options.graph, "pattern", options.lock)
    picture, settings = read_picture(options.target, limits.TARGET_SIDE), options.values_of(FitSettings)
    with blaming(options.graph, TreeError):
        fitted = fit_pattern(
            graph, picture, str(options.target), trust_scripts=options.trust_scripts, progress=progress, **settings
        )
    if options.compare is not None:
        write_png(fitted.comparison(), options.compare)
    write_graph(fitted.graph, options.output)
    verdict = {"match": fitted.match, "quality": fitted.quality, "warnings": warnings + fitted.warnings}
    return verdict | {"parameters": listed_parameters(fitted.graph)}


def fit_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    from .run import fit_pattern

    graph, options = from_json(request.pop("graph")), request.pop("options")
    fitted = fit_pattern(graph, progress=progress, **request, **options)
    return {key: getattr(fitted, key) for key in ("values", "match", "quality", "warnings")} | {
        "comparison": fitted.comparison()
    }
