"""Writes a pattern's regions into a curve, with one material for each colour."""

import math
from collections.abc import Sequence
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np
from mathutils import Matrix

from ...engine.base.arrays import Array, starts_of
from ...engine.image.colour import Rgb
from .. import changes
from . import derived, ownership
from .surfaces import read

if TYPE_CHECKING:
    from ...engine.geometry.paths import Polylines
    from ...engine.geometry.regions import Region

# The share of an extrusion by which the lowest region falls short of the highest.
_RELIEF = 0.5
# Outlines times points, past which rings that are nested for walls cost Blender more than some 30 ms.
_QUICK_NESTING = 2e7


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


def is_large(regions: list["Region"]) -> bool:
    """Whether their rings are best nested for speed, until the curve has walls."""
    from ...engine.geometry.areas import polygons_in, size_of

    return math.prod(size_of(polygons_in(np.array([region.area for region in regions], object))[0])) > _QUICK_NESTING


def fillable(region: "Region", matrix: Array | None = None, for_walls: bool | None = True) -> tuple[Rgb, "Polylines"]:
    """Blender's fill compares angles in single precision, and now and then floods a hole or leaves a gap.

    So it is tried here first, on one form of the region after another, as `matrix` will leave it.
    `for_walls` says how the rings are nested. With None they stay as they are.
    """
    from ...engine.geometry.nesting import nested

    stretch = 1 if matrix is None else np.linalg.norm(np.cross(matrix[:3, 0], matrix[:3, 1]))
    is_mirrored = matrix is not None and bool(matrix[0, 0] < 0)
    # A right fill matters most, so the plain forms follow. Speed alone is worth only one try.
    tried = islice(region.variants(), None if for_walls else 0 if for_walls is None else 1)
    forms = chain((nested(rings, region, bool(for_walls), is_mirrored) for rings in tried), region.variants())
    with bpy.data.temp_data() as scratch:
        trial = scratch.objects.new("Trial", flat_curve(scratch, "Trial"))
        for rings in forms:
            trial.data.splines.clear()
            add_splines(trial.data, [(rings, 0)])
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
    stale: list[Any], tree: Any, regions: list["Region"], outlines: list["Polylines"], for_walls: bool,
    heights: Array, digest: str,
) -> None:  # fmt: skip
    """`outlines` are the regions' fillable ones, and `heights` are for their distinct colours.

    A spline's radius scales the extrusion, so each region stands as high as its share of the heights.
    """
    shares = 1 - (heights.max(initial=-np.inf) - heights) / max(np.ptp(heights) if len(heights) else 0, 1e-9) * _RELIEF
    colours, by_matrix = [region.colour for region in regions], {np.eye(4).tobytes(): outlines}
    for curve in stale:
        matrix = ownership.applied_transform(curve)
        is_plain, key = np.array_equal(matrix, np.eye(4)), (matrix + 0.0).tobytes()
        if key not in by_matrix:
            by_matrix[key] = [fillable(region, matrix, for_walls)[1] for region in regions]
        radii = dict(zip(dict.fromkeys(colours), _largest_radius(curve) * np.rint(shares * 64) / 64, strict=True))
        curve.splines.clear()
        parts = list(zip(by_matrix[key], derived.paint_regions(curve, tree, colours), strict=True))
        points, sizes, slots = add_splines(curve, parts)
        if not is_plain:
            curve.transform(Matrix(matrix.tolist()))
        own = np.repeat(np.array([radii[colour] for colour in colours], np.float32), [len(r.sizes) for r, _ in parts])
        all_radii, ends = np.repeat(own, sizes), starts_of(sizes).tolist()
        for spline, radius, start, end in zip(curve.splines, own.tolist(), ends, ends[1:], strict=False):
            if radius != 1 or not is_plain:
                spline.points.foreach_set("radius", all_radii.data[start:end])
        derived.note_walls(curve, for_walls)
        curve.update_tag()
        # Reading thousands of splines back takes as long as writing them.
        written = ownership.poly_parts(points, all_radii, sizes, slots) if is_plain else None
        derived.record(curve, digest, matrix, written)


def _largest_radius(curve: Any) -> float:
    """Apply Scale changes it. Splines of one slot have one radius, unless the user has taken our materials off."""
    splines, slots = curve.splines, read(curve.splines, "material_index", 1, np.int32).ravel()
    firsts = [splines[index] for index in np.unique(slots, return_index=True)[1].tolist()] if slots.any() else splines
    return float(max((spline.points[0].radius for spline in firsts if spline.points), default=1))


def add_splines(curve: Any, parts: Sequence[tuple["Polylines", int]]) -> tuple[Array, Array, Array]:
    """Fills an empty curve with rings, each set in its slot. Returns the points, and each spline's size and slot."""
    closed = np.concatenate([np.zeros(0, np.int64), *(rings.sizes for rings, _ in parts)])
    corners = np.delete(np.vstack([np.zeros((0, 2)), *(rings.points for rings, _ in parts)]), closed.cumsum() - 1, 0)
    slots = np.repeat(np.array([slot for _, slot in parts], np.int32), [len(rings.sizes) for rings, _ in parts])
    points, start = np.zeros((len(corners), 4), np.float32), 0
    points[:, :2], points[:, 3] = corners, 1
    splines, flat = curve.splines, points.ravel().data
    for size in (closed - 1).tolist():
        own = splines.new("POLY").points
        own.add(size - 1)
        own.foreach_set("co", flat[4 * start : 4 * (start + size)])
        start += size
    splines.foreach_set("use_cyclic_u", np.ones(len(slots), bool))
    splines.foreach_set("use_smooth", np.zeros(len(slots), bool))
    splines.foreach_set("material_index", slots)
    return points[:, :3], closed - 1, slots
