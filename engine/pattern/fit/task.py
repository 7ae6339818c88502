"""The Fit task."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from ...base import limits
from ...base.clock import untimed
from ...base.errors import PliantError, TreeError
from ...base.files import FilePath
from ...geometry.mesh_text import is_mesh_file
from ...graph.graph import Graph
from ...graph.json_format import from_json, write_graph
from ...graph.parameters import parameters_of
from ...graph.task import GraphOptions, blaming, graph_source, listed_parameters, locks
from ...implicit.task import refuse_photo_options
from ...jobs.progress import Progress
from ...tasks.declaration import Report, task, written
from ...tasks.options import Options, choice, output_file, path, switch
from ...tasks.shared_options import PhotoOptions, overlay_file, photo_summary
from .options import FitSettings

_VIEWS = {
    "auto": ("Either", "Whichever fits better"),
    "front": ("Front", "Looking along y"),
    "side": ("Side", "Looking from +x"),
}
_SILHOUETTE_SIDE = 640


@dataclass(frozen=True, kw_only=True)
class SolidFitSettings(Options):
    view: str = choice("Which side of a solid a silhouette shows", _VIEWS)
    keep_pose: bool = switch("Fit only a solid's numbers to a mesh, without moving, turning or resizing it")


@dataclass(frozen=True, kw_only=True)
class FitOptions(SolidFitSettings, FitSettings, PhotoOptions, GraphOptions):
    graph: FilePath = graph_source()
    target: FilePath = path("TARGET", "The picture to match; for a solid, a mesh file or a silhouette")
    output: FilePath = output_file(".json", "The fitted graph")
    lock: tuple[str, ...] = locks()
    compare: FilePath | None = output_file(".png", "Also write before, target and after side by side", None)
    overlay: FilePath | None = overlay_file()


def _summary(report: Report) -> str:
    photo = photo_summary(report["photo"]) if "photo" in report else ""
    return written(report, f"{report['quality']} fit, match {report['match']:.3f}{photo}")


def _fit_solid(options: FitOptions, graph: Graph, progress: Progress) -> Report:
    with untimed():
        from ...image.read import read_picture
        from ...image.write import write_png
        from ...implicit.fit.run import fit_mesh, fit_silhouette
        from ...implicit.fit.silhouette import Silhouette
        from ...implicit.fit.target import read_target

    refuse_photo_options(options, "a solid", *{"method"} & set(options.changed_in(FitSettings)))
    if is_mesh_file(options.target):
        fitting = partial(fit_mesh, graph, read_target(options.target, options.seed), options.keep_pose)
    else:
        picture = read_picture(options.target, _SILHOUETTE_SIDE)
        with blaming(options.target):
            fitting = partial(fit_silhouette, graph, Silhouette(picture, options.seed), options.view)
    with blaming(options.graph, TreeError):
        verdict = fitting(options.trust_scripts, progress)
    if options.compare is not None:
        write_png(verdict.comparison(), options.compare)
    write_graph(verdict.graph, options.output)
    return verdict.facts() | {"parameters": listed_parameters(verdict.graph)}


@task(_summary)
def fit(options: FitOptions, progress: Progress) -> Report:
    """Fit a graph's free parameters to a picture, or a solid's to a mesh."""
    graph, warnings = options.prepared(options.graph, lock=options.lock)
    if graph.kind == "solid":
        report = _fit_solid(options, graph, progress)
        return report | {"warnings": warnings + report["warnings"]}
    if is_mesh_file(options.target):
        raise PliantError(f"{options.graph}: this is a pattern, and only a solid can be fitted to {options.target}")
    with untimed():
        from ...image.photo.source import read_source
        from ...image.write import write_png
        from ..photo_view import drawn_into
        from .run import fit_pattern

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


def fit_solid_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    from ...image.read import shrunk
    from ...implicit.fit.run import fit_mesh, fit_silhouette
    from ...implicit.fit.silhouette import Silhouette
    from ...implicit.fit.target import unpacked_target

    graph, seed, settings = from_json(request["graph"]), request["seed"], SolidFitSettings(**request["options"])
    if "picture" in request:
        with blaming(request["name"]):
            silhouette = Silhouette(shrunk(request["picture"], _SILHOUETTE_SIDE), seed)
        verdict = fit_silhouette(graph, silhouette, settings.view, request["trust_scripts"], progress)
    else:
        target = unpacked_target(request, seed)
        verdict = fit_mesh(graph, target, settings.keep_pose, request["trust_scripts"], progress)
    before = {own.name: own.value for own in parameters_of(graph)}
    return verdict.packed() | {
        "changed": [p.name for p in parameters_of(verdict.graph) if p.value != before.get(p.name)]
    }
