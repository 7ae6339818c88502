"""Exporting pictures, meshes and graphs. From a click the first two run in a worker, so the window stays in use."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty

from ..engine.base.errors import PliantError
from ..engine.graph.json_format import to_json, write_graph
from ..engine.implicit.task import MeshOptions, mesh_in_memory
from ..engine.jobs.progress import Progress
from ..engine.pattern.task import RenderOptions, render_in_memory
from ..engine.tasks.declaration import check_files
from ..node_tree import convert
from ..node_tree.results.patterns import window_of
from .base import Browsing, OnTree, Reporting, file_filter, hand_over
from .job import InWorker, Request, Result
from .properties import is_given, property_for
from .solid.base import to_world

_SUFFIXES = ".png", ".svg", ".stl", ".obj", ".3mf"


class _Saving(Browsing):
    __annotations__ = {"check_existing": BoolProperty(default=True, options={"HIDDEN"})}

    def suffix(self: Any) -> str:
        return f".{self.file_type.lower()}"

    def check(self: Any, _context: Any) -> bool:
        """Keeps the browser's file name in step with the format."""
        path = Path(self.filepath)
        if not path.name or self.filepath.endswith(("/", "\\")) or path.suffix.lower() == self.suffix():
            return False
        self.filepath = (
            self.filepath.removesuffix(path.suffix if path.suffix.lower() in _SUFFIXES else "") + self.suffix()
        )
        return True


def _stretch(context: Any, tree: Any) -> Any:
    """The object's scale and any mirroring, without its rotation (a polar decomposition)."""
    context.view_layer.update()
    matrix = to_world(context, tree)[:3, :3]
    _, sizes, axes = np.linalg.svd(matrix)
    stretch = axes.T * sizes @ axes
    if np.linalg.det(matrix) < 0:
        stretch[np.diag(matrix).argmin()] *= -1
    return np.eye(3) if np.allclose(stretch, np.eye(3), rtol=0, atol=1e-6) else stretch


def _request_for(tree: Any) -> dict[str, Any]:
    convert.take_in_sources(tree)
    return {"graph": to_json(convert.graph_of(tree)), "trust_scripts": convert.scripts_are_trusted(tree)}


class _PatternExport(OnTree):
    tree_kind, bl_label = "pattern", "Export Pattern"

    __annotations__ = {
        "size": property_for(RenderOptions, "size", {"SKIP_SAVE"}, description="In pixels; 0 takes the image's", min=0),
        **{name: property_for(RenderOptions, name, {"SKIP_SAVE"}) for name in ("tile", "maps")},
    }

    def prepare(self: Any, context: Any) -> Request:
        from ..engine.pattern.render import size_for

        tree = self.chosen_tree(context)
        window = window_of(tree)
        own = size_for(window, tree.resolution)
        scale = max(self.size[0] / own[0], self.size[1] / own[1]) or 1
        size = [asked or max(1, round(side * scale)) for asked, side in zip(self.size, own, strict=True)]
        check_files(RenderOptions(graph="", output=self.path()))
        settings = {"output": self.path(), "size": size, "window": window, "tile": self.tile, "maps": self.maps}
        return render_in_memory, _request_for(tree) | settings

    def apply(self: Any, _context: Any, result: Result) -> None:
        self.conclude(f"Saved {Path(self.path()).name}", result["warnings"])


class _SolidExport(OnTree):
    tree_kind, bl_label = "solid", "Export Solid"

    __annotations__ = {
        "resolution": property_for(
            MeshOptions, "resolution", {"SKIP_SAVE"}, description="0 takes the tree's", default=0, min=0, max=2**31 - 1
        ),
        "tolerance": property_for(MeshOptions, "tolerance", {"SKIP_SAVE"}, precision=4, step=0.01),
        "unit": property_for(MeshOptions, "unit", {"SKIP_SAVE"}),
    }

    def prepare(self: Any, context: Any) -> Request:
        tree, units = self.chosen_tree(context), context.scene.unit_settings
        tolerance = float(f"{self.tolerance if is_given(self, 'tolerance') else tree.tolerance:.6g}")
        settings = {"output": self.path(), "resolution": self.resolution or tree.resolution, "tolerance": tolerance}
        check_files(MeshOptions(graph="", unit=self.unit, **settings))
        # A file with no stated unit keeps Blender's numbers.
        has_unit = units.system != "NONE" and (self.unit == "mm" or self.path().lower().endswith(".3mf"))
        stretch = _stretch(context, tree) * (float(f"{units.scale_length:.6g}") if has_unit else 1)
        return mesh_in_memory, _request_for(tree) | settings | {"stretch": stretch, "unit": self.unit}

    def apply(self: Any, _context: Any, result: Result) -> None:
        unit = " mm" if self.unit == "mm" else ""
        facts = [
            f"Saved {Path(self.path()).name}",
            " x ".join(f"{side:.4g}" for side in np.ptp(result["bounds"], axis=0)) + unit,
        ]
        facts += [f"thinnest wall {result['thinnest_wall']:.3g}{unit}"] if result["thinnest_wall"] else []
        self.report({"WARNING" if result["warnings"] else "INFO"}, "; ".join([*facts, *result["warnings"]]))


def _export(operator: Any, context: Any, in_worker: Any) -> None:
    if operator.options.is_invoke and not bpy.app.background:
        names = set(in_worker.get_rna_type().properties.keys()) - {"rna_type"}
        hand_over(in_worker, **{name: getattr(operator, name) for name in names if is_given(operator, name)})
    else:
        function, request = operator.prepare(context)
        operator.apply(context, function(request, Progress()))


class Render(_PatternExport, _Saving, Reporting):
    """Save the pattern as an SVG file with true curves, or as a PNG picture"""

    bl_idname = "pliant.render"

    __annotations__ = file_filter("*.svg;*.png") | {
        "file_type": EnumProperty(
            name="Format",
            description="The file name's ending decides",
            items=[("SVG", "SVG", "Curves"), ("PNG", "PNG", "Pixels")],
        )
    }

    def run(self, context: Any) -> None:
        _export(self, context, bpy.ops.pliant.render_in_worker)


class RenderInWorker(_PatternExport, InWorker, Browsing):
    """Save the pattern to the file that was chosen"""

    bl_idname = "pliant.render_in_worker"
    bl_options = {"INTERNAL"}


class ExportMesh(_SolidExport, _Saving, Reporting):
    """Save the solid as a closed mesh, in its own axes and at its shown size"""

    bl_idname = "pliant.mesh"

    __annotations__ = file_filter("*.stl;*.obj") | {
        "file_type": EnumProperty(
            name="Format",
            description="The file name's ending decides",
            items=[
                ("STL", "STL", "Triangles"),
                ("OBJ", "OBJ", "Triangles with vertex colors"),
                ("3MF", "3MF", "Triangles with their unit and colors, for printing"),
            ],
        )
    }

    def invoke(self: Any, context: Any, event: Any) -> set[str]:
        with suppress(PliantError):  # It is told below.
            if not is_given(self, "tolerance"):
                self.tolerance = self.chosen_tree(context).tolerance
        if not is_given(self, "unit") and context.scene.unit_settings.length_unit == "MILLIMETERS":
            self.unit = "mm"
        self.filter_glob += ";*.3mf" * ("3mf" not in self.filter_glob)  # Its default is part of the released surface.
        return Browsing.invoke(self, context, event)

    def run(self, context: Any) -> None:
        _export(self, context, bpy.ops.pliant.mesh_in_worker)


class ExportMeshInWorker(_SolidExport, InWorker, Browsing):
    """Save the solid to the file that was chosen"""

    bl_idname = "pliant.mesh_in_worker"
    bl_options = {"INTERNAL"}


class ExportGraph(_Saving, OnTree, Reporting):
    """Save the tree as a graph file, which the command line also reads"""

    bl_idname = "pliant.export_graph"
    bl_label = "Export Graph"

    __annotations__ = file_filter("*.json")

    def suffix(self) -> str:
        return ".json"

    def run(self, context: Any) -> None:
        tree = self.chosen_tree(context)
        convert.take_in_sources(tree)
        write_graph(convert.graph_of(tree), self.path())
        self.report({"INFO"}, f"Saved {Path(self.path()).name}")


CLASSES = (Render, RenderInWorker, ExportMesh, ExportMeshInWorker, ExportGraph)
