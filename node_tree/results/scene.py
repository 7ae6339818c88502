"""Puts a new result in the scene."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np
from mathutils import Vector

# A new object counts as hidden if more than this share of it is. It is tried at this many places to each side.
_HIDDEN_SHARE, _PLACES = 0.25, 4


def add_object(context: Any, obj: Any, centre: Sequence[float] = (0, 0)) -> Any:
    """With its own x and y of `centre` on the 3D cursor. It becomes the only one selected."""
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    obj.location = context.scene.cursor.location - Vector((*centre, 0))
    collection = context.collection
    (context.scene.collection if collection.library or collection.override_library else collection).objects.link(obj)
    for other in context.view_layer.objects.selected[:]:
        other.select_set(False)
    context.view_layer.update()
    if obj.name in context.view_layer.objects:
        obj.select_set(True)
        context.view_layer.objects.active = obj
    return obj


def uncover(context: Any, obj: Any, corners: Any = None) -> None:
    """Moves a new object to the nearest place where the viewport shows it. With no window it stays where it is.

    A curve needs its `corners`, since Blender pads its box.
    """
    areas = [
        area for window in context.window_manager.windows for area in window.screen.areas if area.type == "VIEW_3D"
    ]
    if bpy.app.background or not areas:
        return
    area = context.area if context.area in areas else max(areas, key=lambda area: area.width * area.height)
    obj.location += clear_offset(context, obj, area.spaces.active.region_3d, corners)


def clear_offset(context: Any, obj: Any, view: Any, corners: Any = None) -> Vector:
    """Off a floor that it lies in, or else sideways, or else upward."""
    depsgraph = context.evaluated_depsgraph_get()
    corners = np.array(
        [obj.matrix_world @ Vector(own).to_3d() for own in corners or obj.evaluated_get(depsgraph).bound_box]
    )
    low, sides = corners.min(axis=0), np.ptp(corners, axis=0)
    points = [Vector(low + sides * (x, y, z)) for x in (0.1, 0.5, 0.9) for y in (0.1, 0.5, 0.9) for z in (0.3, 0.9)]
    size, camera = float(sides.max()), view.view_matrix.inverted()
    right, gap = camera.col[0].xyz.normalized(), 2e-3 * size

    def is_hidden(point: Vector) -> bool:
        toward = camera.translation - point if view.is_perspective else camera.col[2].xyz * 1e4 * size
        # From just behind, to meet a surface in its own plane.
        start = point - toward.normalized() * gap / 4
        return bool(context.scene.ray_cast(depsgraph, start, toward.normalized(), distance=toward.length)[0])

    sideways = (right * way * step * 1.1 * size for step in range(1, _PLACES + 1) for way in (1, -1))
    upward = (Vector((0, 0, step * size / 2)) for step in range(1, 2 * _PLACES))
    is_on_floor = any(
        other.type == "MESH" and min(other.dimensions.xy) > 3 * size for other in context.view_layer.objects
    )
    offsets = (Vector(), *[Vector((0, 0, gap))] * is_on_floor, *sideways, *upward) if size else ()
    with _out_of_sight(context, obj):
        clear = (own for own in offsets if np.mean([is_hidden(point + own) for point in points]) <= _HIDDEN_SHARE)
        return next(clear, Vector())


@contextmanager
def _out_of_sight(context: Any, obj: Any) -> Iterator[None]:
    shown = [(own, own.select_get()) for own in (obj, *obj.children) if own.visible_get()]
    for own, _ in shown:
        own.hide_set(True)
    try:
        context.view_layer.update()
        yield
    finally:
        for own, is_selected in shown:
            own.hide_set(False)
            own.select_set(is_selected)
