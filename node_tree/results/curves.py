"""Writes a pattern's regions into a curve, with one material for each colour."""

from typing import TYPE_CHECKING, Any

import bpy
import numpy as np
from mathutils import Matrix

from ...engine.base.arrays import Array
from ...engine.image.colour import Rgb
from .. import changes
from . import derived, ownership

if TYPE_CHECKING:
    from ...engine.geometry.paths import Polylines
    from ...engine.geometry.regions import Region

# The share of an extrusion by which the lowest region falls short of the highest.
_RELIEF = 0.5


def flat_curve(data: Any, name: str) -> Any:
    curve = data.curves.new(name, "CURVE")
    curve.dimensions, curve.fill_mode = "2D", "BOTH"
    return curve


def new_object(tree: Any) -> Any:
    """Its own x and y are the canvas's."""
    curve = flat_curve(bpy.data, tree.name)
    with changes.unmarked():
        curve.pliant_tree = tree
    return bpy.data.objects.new(tree.name, curve)


def fillable(region: "Region", matrix: Array | None = None) -> tuple[Rgb, "Polylines"]:
    """Blender's fill compares angles in single precision, and now and then floods a hole or leaves a gap.

    So it is tried here first, on one form of the region after another, as `matrix` will leave it.
    """
    stretch = 1 if matrix is None else np.linalg.norm(np.cross(matrix[:3, 0], matrix[:3, 1]))
    with bpy.data.temp_data() as scratch:
        trial = scratch.objects.new("Trial", flat_curve(scratch, "Trial"))
        for rings in region.variants():
            trial.data.splines.clear()
            add_splines(trial.data, rings, 0)
            if matrix is not None:
                trial.data.transform(Matrix(matrix.tolist()))
            mesh = trial.to_mesh()
            filled = np.zeros(len(mesh.polygons) if mesh else 0, np.float32)
            if len(filled):
                mesh.polygons.foreach_get("area", filled)
            corners = rings.points @ (1, 1j)
            enclosed = np.delete((corners[:-1].conj() * corners[1:]).imag, np.cumsum(rings.sizes)[:-1] - 1).sum() / 2
            if abs(filled.sum(dtype=float) / stretch - enclosed) <= 30 * region.tolerance**2:
                return region.colour, rings
    return region.colour, region.rings()


def write_curves(
    stale: list[Any], tree: Any, regions: list["Region"], outlines: list["Polylines"], heights: Array, digest: str
) -> None:
    """`outlines` are the regions' fillable ones, and `heights` are for their distinct colours.

    A spline's radius scales the extrusion, so each region stands as high as its share of the heights.
    """
    shares = 1 - (heights.max(initial=-np.inf) - heights) / max(np.ptp(heights) if len(heights) else 0, 1e-9) * _RELIEF
    colours, by_matrix = [region.colour for region in regions], {np.eye(4).tobytes(): outlines}
    for curve in stale:
        matrix = ownership.applied_transform(curve)
        is_plain, key = np.array_equal(matrix, np.eye(4)), (matrix + 0.0).tobytes()
        if key not in by_matrix:
            by_matrix[key] = [fillable(region, matrix)[1] for region in regions]
        # Apply Scale changes it.
        radius = max((spline.points[0].radius for spline in curve.splines if spline.points), default=1)
        radii = dict(zip(dict.fromkeys(colours), radius * np.rint(shares * 64) / 64, strict=True))
        curve.splines.clear()
        for slot, rings in zip(derived.paint_regions(curve, tree, colours), by_matrix[key], strict=True):
            add_splines(curve, rings, slot)
        if not is_plain:
            curve.transform(Matrix(matrix.tolist()))
        if set(radii.values()) != {1} or not is_plain:
            splines = iter(curve.splines)
            for colour, rings in zip(colours, by_matrix[key], strict=True):
                same = np.full(len(rings.points), radii[colour], np.float32).data
                for size, spline in zip(rings.sizes.tolist(), splines, strict=False):
                    spline.points.foreach_set("radius", same[: size - 1])
        curve.update_tag()
        derived.record(curve, digest, matrix)


def add_splines(curve: Any, rings: "Polylines", slot: int) -> None:
    points, start = np.zeros((len(rings.points), 4), np.float32), 0
    points[:, :2], points[:, 3] = rings.points, 1
    splines, flat = curve.splines, points.ravel().data
    for size in rings.sizes.tolist():
        spline = splines.new("POLY")
        spline.points.add(size - 2)
        spline.points.foreach_set("co", flat[4 * start : 4 * (start + size - 1)])
        spline.use_cyclic_u, spline.use_smooth, spline.material_index = True, False, slot
        start += size
