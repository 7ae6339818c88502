"""The Mesh task."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..base.errors import TreeError
from ..base.files import FilePath
from ..graph.parameters import values_of
from ..graph.task import GraphOptions, blaming, graph_source
from ..jobs.progress import Progress
from ..tasks.declaration import Report, task, untimed, written
from ..tasks.options import output_file, whole


@dataclass(frozen=True, kw_only=True)
class MeshOptions(GraphOptions):
    graph: FilePath = graph_source()
    output: FilePath = output_file(".stl .obj", "The mesh")
    resolution: int = whole(128, 4, 2_048, "Cells along the longest side")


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


@task(lambda report: f"{report['triangles']:,} triangles; {written(report)}")
def mesh(options: MeshOptions, _progress: Progress) -> Report:
    """Make a solid's closed mesh."""
    with untimed():
        from .compiled import CompiledSolid
        from .mesh_files import write_mesh
        from .meshing import mesh_of

    graph, warnings = options.prepared(options.graph, "solid")
    with blaming(options.graph, TreeError), _without_collecting():
        made = mesh_of(CompiledSolid(graph, options.trust_scripts).at(values_of(graph)), options.resolution)
    write_mesh(made, options.output)
    counts = {"vertices": len(made.vertices), "triangles": 2 * len(made.quads)}
    return counts | {"bounds": made.bounds.tolist(), "cell": made.step, "warnings": warnings + made.warnings}
