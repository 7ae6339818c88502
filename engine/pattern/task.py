"""The Render task."""

from dataclasses import dataclass

from ..base.errors import TreeError
from ..base.files import FilePath
from ..graph.parameters import values_of
from ..graph.task import GraphOptions, blaming, graph_source
from ..jobs.progress import Progress
from ..tasks.declaration import Report, task, untimed, written
from ..tasks.options import numbers, output_file, pixel_size


@dataclass(frozen=True, kw_only=True)
class RenderOptions(GraphOptions):
    graph: FilePath = graph_source()
    output: FilePath = output_file(".png .svg", "The picture")
    size: tuple[int, int] | None = pixel_size(None, "In pixels; 512 wide by default")
    window: tuple[float, ...] | None = numbers(
        None, -1e6, 1e6, "The part of the canvas to draw", count=4, metavar="X0,Y0,X1,Y1"
    )


@task(written)
def render(options: RenderOptions, _progress: Progress) -> Report:
    """Draw a pattern."""
    with untimed():
        from .copies import CompiledPattern
        from .render import framing, render_file

    width, height, window = framing(options.size, options.window)
    graph, warnings = options.prepared(options.graph, "pattern")
    with blaming(options.graph, TreeError):
        pattern = CompiledPattern(graph, options.trust_scripts)
        render_file(pattern, values_of(graph), options.output, width, height, window)
    return {"size": [width, height], "window": list(window), "warnings": warnings}
