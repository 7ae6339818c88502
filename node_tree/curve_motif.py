"""A motif's artwork from a Blender curve or text object, seen from above in its own space."""

from functools import lru_cache
from typing import Any

import bpy
import numpy as np

from ..engine.base.arrays import Array
from ..engine.base.errors import PliantError
from ..engine.geometry import artwork
from ..engine.geometry.paths import straight_cubics
from ..engine.image.colour import Rgb, to_srgb

_DEFAULT_COLOUR: Rgb = (0.15, 0.27, 0.33)
_NURBS_STEPS = 12


def artwork_of(obj: Any) -> str:
    """Each material gives one part. Open splines are closed."""
    if obj.type not in ("CURVE", "FONT"):
        raise PliantError(f"'{obj.name}' is not a curve or a text")
    curve = obj.to_curve(bpy.context.evaluated_depsgraph_get()) if obj.type == "FONT" else obj.data
    parts: dict[int, list[bytes]] = {}
    for spline in curve.splines:
        if len(cubics := _cubics(spline)) > 1:
            parts.setdefault(spline.material_index, []).append(cubics.tobytes())
    if obj.type == "FONT":
        obj.to_curve_clear()
    try:
        return _as_text(tuple((_colour(obj, slot), tuple(contours)) for slot, contours in sorted(parts.items())))
    except PliantError as error:
        raise PliantError(f"'{obj.name}': {error}") from None


@lru_cache(maxsize=8)
def _as_text(parts: tuple[tuple[Rgb, tuple[bytes, ...]], ...]) -> str:
    return artwork.to_text(
        [artwork.Part(colour, [np.frombuffer(c).reshape(-1, 4, 2) for c in contours]) for colour, contours in parts]
    )


def _colour(obj: Any, slot: int) -> Rgb:
    material = obj.material_slots[slot].material if slot < len(obj.material_slots) else None
    red, green, blue = map(to_srgb, material.diffuse_color[:3]) if material else _DEFAULT_COLOUR
    return red, green, blue


def _cubics(spline: Any) -> Array:
    if spline.type == "BEZIER":
        anchors = np.array([[p.handle_left[:2], p.co[:2], p.handle_right[:2]] for p in spline.bezier_points]).reshape(
            -1, 3, 2
        )
        cubics = np.concatenate([anchors[:, 1:], np.roll(anchors, -1, axis=0)[:, :2]], axis=1)
        if not spline.use_cyclic_u:
            cubics[-1:] = straight_cubics(anchors[-1:, 1], anchors[:1, 1])
        return cubics
    points = (
        _tessellated(spline) if spline.type == "NURBS" else np.array([p.co[:2] for p in spline.points]).reshape(-1, 2)
    )
    return straight_cubics(points, np.roll(points, -1, axis=0))


def _tessellated(spline: Any) -> Array:
    """Blender's own knot rules apply, through a bare copy of the spline."""
    curve = bpy.data.curves.new(".pliant motif", "CURVE")
    holder = bpy.data.objects.new(curve.name, curve)
    try:
        copy = curve.splines.new("NURBS")
        copy.points.add(len(spline.points) - 1)
        copy.points.foreach_set("co", [number for point in spline.points for number in point.co])
        for key in ("order_u", "use_cyclic_u", "use_endpoint_u", "use_bezier_u"):
            setattr(copy, key, getattr(spline, key))
        copy.resolution_u, curve.dimensions = _NURBS_STEPS, "3D"
        return np.array([vertex.co[:2] for vertex in holder.to_mesh().vertices]).reshape(-1, 2)
    finally:
        bpy.data.objects.remove(holder)
        bpy.data.curves.remove(curve)
