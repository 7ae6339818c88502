"""A Mesh node's triangles and a Tube node's path, from Blender's objects: in their own axes, at their shown size."""

from functools import lru_cache
from typing import Any

import bpy
import numpy as np

from ..engine.base import limits
from ..engine.base.arrays import Array
from ..engine.base.errors import PliantError
from ..engine.geometry.mesh_text import check_mesh, mesh_to_text, polylines_to_text
from . import changes
from .results.surfaces import read

SURFACE_TYPES = "MESH", "CURVE", "SURFACE", "FONT", "META"
# For each span of a curve. Fewer would show as facets.
_CURVE_STEPS = 32


def _scaled(vertices: Array, obj: Any) -> Array:
    return np.asarray(vertices * np.array(obj.matrix_world.to_scale(), float).round(6))


@lru_cache(maxsize=4)
def _as_text(vertices: bytes, triangles: bytes) -> str:
    return mesh_to_text(np.frombuffer(vertices).reshape(-1, 3), np.frombuffer(triangles, np.int32).reshape(-1, 3))


def triangles_of(obj: Any, most: int) -> tuple[Array, Array]:
    """With its modifiers, but not its scale."""
    if obj.type not in SURFACE_TYPES:
        raise PliantError(f"'{obj.name}' has no surface")
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    try:
        if (mesh := shown.to_mesh()) is None:
            raise PliantError("the mesh has no faces")
        vertices, triangles = read(mesh.vertices, "co", 3), read(mesh.loop_triangles, "vertices", 3, np.int32)
        check_mesh(vertices, triangles, most)
        return vertices, triangles
    except PliantError as error:
        raise PliantError(f"'{obj.name}': {error}") from None
    finally:
        shown.to_mesh_clear()


def mesh_of_object(obj: Any) -> str:
    vertices, triangles = triangles_of(obj, limits.OPERAND_TRIANGLES)
    return _as_text(_scaled(vertices, obj).tobytes(), triangles.tobytes())


def path_of_object(obj: Any) -> str:
    """Blender's own rules apply, through a copy of the curve with no bevel and no fill."""
    if obj.type != "CURVE":
        raise PliantError(f"'{obj.name}' is not a curve")
    curve = obj.data.copy()
    holder = bpy.data.objects.new(curve.name, curve)
    try:
        curve.dimensions, curve.bevel_object, curve.bevel_depth, curve.extrude, curve.offset = "3D", None, 0, 0, 0
        for spline in curve.splines:
            spline.resolution_u = max(spline.resolution_u, _CURVE_STEPS)
        mesh = holder.to_mesh()
        if not mesh or not len(mesh.edges):
            raise PliantError(f"'{obj.name}' has no spline of two points or more")
        points, edges = _scaled(read(mesh.vertices, "co", 3), obj), read(mesh.edges, "vertices", 2, np.int32)
    finally:
        bpy.data.objects.remove(holder)
        bpy.data.curves.remove(curve)
    runs = np.split(edges, np.flatnonzero(edges[1:, 0] != edges[:-1, 1]) + 1)
    return polylines_to_text([points[np.append(run[:, 0], run[-1, 1])] for run in runs])


def mark_followers(depsgraph: Any) -> None:
    """Marks the solids whose Mesh or Tube nodes follow an object that has just changed."""
    changed = {
        update.id.original for update in depsgraph.updates if update.is_updated_geometry or update.is_updated_transform
    }
    for tree in changes.trees() if changed else ():
        nodes = tree.nodes if tree.kind == "solid" else ()
        if any((getattr(node, "object", None) or getattr(node, "curve", None)) in changed for node in nodes):
            changes.mark(tree)
