"""Writes a solid's mesh into Blender's, with its sharp edges and colours."""

import math
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np
from mathutils import Matrix

from ...engine.base.arrays import Array
from ...engine.image.colour import to_linear
from .. import changes
from . import derived, ownership

if TYPE_CHECKING:
    from ...engine.implicit.meshing import Mesh

# The custom property in which an emptied mesh remembers Shade Flat.
_FLAT = "pliant_flat"
_SHARP_ANGLE = math.radians(32)
_MOST_MATERIALS = 32
# A larger step from a face's colour to its corner's is the border of a part, and stays crisp.
_BLEND_STEP = 0.08


def new_object(tree: Any) -> Any:
    data = bpy.data.meshes.new(tree.name)
    with changes.unmarked():
        data.pliant_tree = tree
    return bpy.data.objects.new(tree.name, data)


def empty(data: Any) -> None:
    if len(data.vertices):
        matrix, data[_FLAT] = ownership.applied_transform(data), ownership.is_flat_shaded(data)
        data.clear_geometry()
        derived.record(data, "", matrix)


def write_geometry(data: Any, vertices: Array, quads: Array) -> None:
    data.clear_geometry()
    data.vertices.add(len(vertices))
    data.loops.add(quads.size)
    data.polygons.add(len(quads))
    data.attributes["position"].data.foreach_set("vector", vertices.ravel())
    data.attributes[".corner_vert"].data.foreach_set("value", quads.ravel())
    data.polygons.foreach_set("loop_start", np.arange(0, quads.size, 4, dtype=np.int32))
    data.update(calc_edges=True)


def write_mesh(data: Any, tree: Any, mesh: "Mesh", palette: Array, digest: str) -> None:
    matrix, is_flat = ownership.applied_transform(data), data.pop(_FLAT, False) or ownership.is_flat_shaded(data)
    quads = mesh.quads[:, ::-1] if np.linalg.det(matrix) < 0 else mesh.quads
    write_geometry(data, mesh.vertices, quads)
    data.set_sharp_from_angle(angle=_SHARP_ANGLE)
    if is_flat:
        data.shade_flat()
    if not np.array_equal(matrix, np.eye(4)):
        data.transform(Matrix(matrix.tolist()))

    of_faces, of_vertices = (
        np.column_stack([to_linear(colours), np.ones(len(colours))]).astype(np.float32)
        for colours in (mesh.quad_colours, mesh.vertex_colours)
    )
    corners = of_vertices.take(quads, axis=0)
    steps = mesh.vertex_colours.take(quads, axis=0) - mesh.quad_colours[:, None]
    faces, turns = np.nonzero(np.einsum("fcx,fcx->fc", steps, steps) > _BLEND_STEP**2)
    corners[faces, turns] = of_faces[faces]
    attribute = data.color_attributes.new(ownership.COLOUR_ATTRIBUTE, "FLOAT_COLOR", "CORNER")
    attribute.data.foreach_set("color", corners.ravel())
    data.color_attributes.active_color_name = data.color_attributes.default_color_name = ownership.COLOUR_ATTRIBUTE

    colours = np.array(list(dict.fromkeys(map(tuple, palette.clip(0, 1).tolist())))[:_MOST_MATERIALS], np.float32)
    derived.paint(data, tree, colours.tolist())
    nearest = ((colours**2).sum(axis=1) - 2 * mesh.quad_colours @ colours.T).argmin(axis=1)
    data.attributes.new("material_index", "INT", "FACE").data.foreach_set("value", nearest.astype(np.int32))
    data.update()
    derived.record(data, digest, matrix)
