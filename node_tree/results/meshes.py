"""Writes a solid's mesh into Blender's, with its sharp edges, colours, normals and UVs."""

import math
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np

from ...engine.base.arrays import Array
from ...engine.image.colour import to_linear
from .. import changes
from . import derived, ownership

if TYPE_CHECKING:
    from ...engine.implicit.adaptive.mesh import AdaptiveMesh
    from ...engine.implicit.meshing import Mesh

# The custom property in which an emptied mesh remembers Shade Flat.
_FLAT = "pliant_flat"
_SHARP_ANGLE = math.radians(32)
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


def write_geometry(data: Any, vertices: Array, faces: Array) -> None:
    data.clear_geometry()
    data.vertices.add(len(vertices))
    data.loops.add(faces.size)
    data.polygons.add(len(faces))
    data.attributes["position"].data.foreach_set("vector", vertices.ravel())
    data.attributes[".corner_vert"].data.foreach_set("value", faces.ravel())
    data.polygons.foreach_set("loop_start", np.arange(0, faces.size, faces.shape[1], dtype=np.int32))
    data.update(calc_edges=True)


def _linear(colours: Array) -> Array:
    return np.column_stack([to_linear(colours), np.ones(len(colours))]).astype(np.float32)


def _write_quads(data: Any, mesh: "Mesh") -> Array:
    """Gives the corners' colours."""
    write_geometry(data, mesh.vertices, mesh.quads)
    data.set_sharp_from_angle(angle=_SHARP_ANGLE)
    corners = _linear(mesh.vertex_colours).take(mesh.quads, axis=0)
    steps = mesh.vertex_colours.take(mesh.quads, axis=0) - mesh.quad_colours[:, None]
    faces, turns = np.nonzero(np.einsum("fcx,fcx->fc", steps, steps) > _BLEND_STEP**2)
    corners[faces, turns] = _linear(mesh.quad_colours)[faces]
    return corners


def _write_triangles(data: Any, mesh: "AdaptiveMesh", is_flat: bool) -> Array:
    """Long triangles shade badly by their own normals, so they get the solid's."""
    write_geometry(data, mesh.vertices, mesh.triangles)
    edges, sharp = np.empty(mesh.triangles.size, np.int32), np.zeros(len(data.edges), bool)
    data.attributes[".corner_edge"].data.foreach_get("value", edges)
    sharp[edges[mesh.sharp.ravel()]] = True
    data.attributes.new("sharp_edge", "BOOLEAN", "EDGE").data.foreach_set("value", sharp)
    data.uv_layers.new(name=ownership.UV_MAP, do_init=False).uv.foreach_set("vector", mesh.uvs.ravel())
    if not is_flat:
        data.normals_split_custom_set(list(zip(*mesh.normals.reshape(-1, 3).T.tolist(), strict=True)))
    return _linear(mesh.colours.reshape(-1, 3))


def write_mesh(data: Any, tree: Any, mesh: "Mesh | AdaptiveMesh", palette: Array, digest: str) -> None:
    from ...engine.implicit.adaptive.fans import nearest_colours
    from ...engine.implicit.adaptive.mesh import AdaptiveMesh, distinct_colours, transformed

    matrix, is_flat = ownership.applied_transform(data), data.pop(_FLAT, False) or ownership.is_flat_shaded(data)
    mesh, colours = transformed(mesh, matrix), distinct_colours(palette)
    if isinstance(mesh, AdaptiveMesh):
        corners, slots = _write_triangles(data, mesh, is_flat), mesh.labels
    else:
        corners, slots = _write_quads(data, mesh), nearest_colours(mesh.quad_colours, colours)
    if is_flat:
        data.shade_flat()
    attribute = data.color_attributes.new(ownership.COLOUR_ATTRIBUTE, "FLOAT_COLOR", "CORNER")
    attribute.data.foreach_set("color", corners.ravel())
    data.color_attributes.active_color_name = data.color_attributes.default_color_name = ownership.COLOUR_ATTRIBUTE
    derived.paint(data, tree, colours.tolist())
    data.attributes.new("material_index", "INT", "FACE").data.foreach_set("value", slots.astype(np.int32))
    data.update()
    derived.record(data, digest, matrix)
