"""The Mesh task."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base.clock import untimed
from ..base.errors import PliantError, TreeError
from ..base.files import FilePath
from ..graph.json_format import from_json
from ..graph.parameters import values_of
from ..graph.task import GraphOptions, blaming, graph_source
from ..jobs.progress import Progress
from ..tasks.declaration import Report, task, written
from ..tasks.options import Options, choice, number, output_file, path, whole
from ..tasks.shared_options import PhotoOptions


@dataclass(frozen=True, kw_only=True)
class MeshOptions(GraphOptions):
    graph: FilePath = graph_source()
    output: FilePath = output_file(".stl .obj .3mf", "The mesh")
    resolution: int = whole(128, 4, 2_048, "Cells along the longest side; a part smaller than one may be missed")
    tolerance: float = number(0.0, 0, 0.1, "The greatest error, as a share of the longest side; 0 gives uniform quads")
    unit: str = choice(
        "What the file's numbers count; one of the solid's units is a metre",
        {"m": ("Unchanged", "The solid's own numbers, or metres in 3MF"), "mm": ("Millimetres", "As slicers expect")},
    )
    scale: float = number(1.0, 1e-6, 1e6, "Resize the solid first")
    operand: FilePath | None = path("FILE.stl", "Use this STL, OBJ or PLY file in every Mesh node", None)


def refuse_photo_options(options: Options, subject: str, *others: str) -> None:
    """Fit and Trace share their options between patterns and solids."""
    if given := [*options.changed_in(PhotoOptions), *["overlay"] * bool(vars(options)["overlay"]), *others]:
        raise PliantError(f"{given[0]} is for pictures of patterns, and does not apply to {subject}")


@contextmanager
def without_collecting() -> Iterator[None]:
    """Building expressions sets off full collections, which find nothing and each take a tenth of a second."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _summary(report: Report) -> str:
    wall = f"thinnest wall {report['thinnest_wall']:.3g}; " if report["thinnest_wall"] else ""
    return f"{report['triangles']:,} triangles; {wall}{written(report)}"


@task(_summary)
def mesh(options: MeshOptions, _progress: Progress) -> Report:
    """Make a solid's closed mesh."""
    with untimed():
        from ..geometry.mesh_text import read_mesh
        from .compiled import CompiledSolid
        from .mesh_files import export

    graph, warnings = options.prepared(options.graph, "solid")
    if options.operand is not None:
        if not (nodes := [node for node in graph.every_node() if node.type == "mesh_operand"]):
            raise PliantError(f"{options.graph}: the graph has no Mesh node to take {options.operand}")
        text = read_mesh(options.operand)
        for node in nodes:
            node.settings["mesh"] = text
    with blaming(options.graph, TreeError), without_collecting():
        instance = CompiledSolid(graph, options.trust_scripts).at(values_of(graph))
        stretch = options.scale * np.eye(3)
        report = export(instance, options.output, options.resolution, options.tolerance, stretch, options.unit)
    return report | {"warnings": warnings + report["warnings"]}


def mesh_in_memory(request: dict[str, Any], progress: Progress) -> Report:
    from .compiled import CompiledSolid
    from .mesh_files import export

    progress.advance(0, "Meshing")
    graph = from_json(request["graph"])
    instance = CompiledSolid(graph, request["trust_scripts"]).at(values_of(graph))
    return export(instance, *(request[key] for key in ("output", "resolution", "tolerance", "stretch", "unit")))
