"""The body of Export Solid."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from bpy.props import EnumProperty

from ...engine.base.errors import PliantError
from ...engine.implicit.task import MeshOptions
from ...engine.tasks.declaration import check_files
from ...node_tree import refresh
from ..base import Browsing, file_filter
from ..properties import is_given, property_for
from .base import to_world


def _stretch(context: Any, tree: Any) -> Any:
    """The object's scale and any mirroring, without its rotation (a polar decomposition)."""
    context.view_layer.update()
    matrix = to_world(context, tree)[:3, :3]
    _, sizes, axes = np.linalg.svd(matrix)
    stretch = axes.T * sizes @ axes
    if np.linalg.det(matrix) < 0:
        stretch[np.diag(matrix).argmin()] *= -1
    return np.eye(3) if np.allclose(stretch, np.eye(3), rtol=0, atol=1e-6) else stretch


class ExportsSolid:
    __annotations__ = file_filter("*.stl;*.obj") | {
        "file_type": EnumProperty(
            name="Format",
            description="The file name's ending decides",
            items=[
                ("STL", "STL", "Triangles"),
                ("OBJ", "OBJ", "Triangles with vertex colors"),
                ("3MF", "3MF", "Triangles with their unit and colors, for printing"),
            ],
        ),
        "resolution": property_for(
            MeshOptions, "resolution", {"SKIP_SAVE"}, description="0 takes the tree's", default=0, min=0, max=2**31 - 1
        ),
        "tolerance": property_for(MeshOptions, "tolerance", {"SKIP_SAVE"}, precision=4, step=0.01),
        "unit": property_for(MeshOptions, "unit", {"SKIP_SAVE"}),
    }

    def invoke(self: Any, context: Any, event: Any) -> set[str]:
        with suppress(PliantError):  # It is told below.
            if not is_given(self, "tolerance"):
                self.tolerance = self.chosen_tree(context).tolerance
        if not is_given(self, "unit") and context.scene.unit_settings.length_unit == "MILLIMETERS":
            self.unit = "mm"
        self.filter_glob += ";*.3mf" * ("3mf" not in self.filter_glob)  # Its default is part of the released surface.
        return Browsing.invoke(self, context, event)

    def run(self: Any, context: Any) -> None:
        from ...engine.implicit.mesh_files import export

        tree = self.chosen_tree(context)
        tolerance = float(f"{self.tolerance if is_given(self, 'tolerance') else tree.tolerance:.6g}")
        resolution = self.resolution or tree.resolution
        options = MeshOptions(graph="", output=self.path(), resolution=resolution, tolerance=tolerance, unit=self.unit)
        check_files(options)
        units, (solid, values) = context.scene.unit_settings, refresh.compiled(tree)
        # A file with no stated unit keeps Blender's numbers.
        has_unit = units.system != "NONE" and (self.unit == "mm" or self.path().lower().endswith(".3mf"))
        stretch = _stretch(context, tree) * (float(f"{units.scale_length:.6g}") if has_unit else 1)
        report = export(solid.at(values), options.output, resolution, tolerance, stretch, self.unit)
        unit = " mm" if self.unit == "mm" else ""
        facts = [
            f"Saved {Path(self.path()).name}",
            " x ".join(f"{side:.4g}" for side in np.ptp(report["bounds"], axis=0)) + unit,
        ]
        facts += [f"thinnest wall {report['thinnest_wall']:.3g}{unit}"] if report["thinnest_wall"] else []
        self.report({"WARNING" if report["warnings"] else "INFO"}, "; ".join([*facts, *report["warnings"]]))
