"""The Render task."""

from dataclasses import dataclass
from typing import Any

from ..base.clock import untimed
from ..base.errors import TreeError
from ..base.files import FilePath
from ..graph.json_format import from_json
from ..graph.parameters import values_of
from ..graph.task import GraphOptions, blaming, graph_source
from ..jobs.progress import Progress
from ..tasks.declaration import Report, task, written
from ..tasks.options import numbers, output_file, pixel_size, switch


@dataclass(frozen=True, kw_only=True)
class RenderOptions(GraphOptions):
    graph: FilePath = graph_source()
    output: FilePath = output_file(".png .svg", "The picture")
    size: tuple[int, int] | None = pixel_size(None, "In pixels; 512 wide by default")
    window: tuple[float, ...] | None = numbers(
        None, -1e6, 1e6, "The part of the canvas to draw", count=4, metavar="X0,Y0,X1,Y1"
    )
    tile: bool = switch("Draw whole repeats, about as many as the window holds, so that the picture has no seam")
    maps: bool = switch("Also write colour, height, normal, roughness, metallic and ID maps beside the picture")


@task(written)
def render(options: RenderOptions, _progress: Progress) -> Report:
    """Draw a pattern."""
    with untimed():
        from .copies import CompiledPattern
        from .render import framing, render_file, render_maps

    width, height, window = framing(options.size, options.window)
    graph, warnings = options.prepared(options.graph, "pattern")
    with blaming(options.graph, TreeError):
        pattern = CompiledPattern(graph, options.trust_scripts)
        if options.tile or options.maps:
            size = (width, height) if options.size or not options.tile else None
            report = render_maps(pattern, values_of(graph), options.output, size, window, options.tile, options.maps)
            return report | {"warnings": warnings + report["warnings"]}
        render_file(pattern, values_of(graph), options.output, width, height, window)
    return {"size": [width, height], "window": list(window), "warnings": warnings}


def render_in_memory(request: dict[str, Any], _progress: Progress) -> Report:
    from .copies import CompiledPattern
    from .render import framing, render_file, render_maps

    graph, (width, height, window) = from_json(request["graph"]), framing(request["size"], request["window"])
    drawing = CompiledPattern(graph, request["trust_scripts"]), values_of(graph), request["output"]
    if request["tile"] or request["maps"]:
        return render_maps(*drawing, (width, height), window, request["tile"], request["maps"])
    render_file(*drawing, width, height, window)
    return {"warnings": []}
