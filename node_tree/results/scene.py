"""Puts a new result in the scene."""

from collections.abc import Sequence
from typing import Any

import bpy
from mathutils import Vector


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
