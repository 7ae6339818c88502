"""Writes a solid's mesh into Blender's, with its sharp edges and colours."""

import math
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np

from ..engine.arrays import Array
from ..engine.image.colour import to_linear
from . import changes, followers

if TYPE_CHECKING:
    from ..engine.implicit.meshing import Mesh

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
        data.clear_geometry()
        followers.record(data, "")


def write_mesh(data: Any, tree: Any, mesh: "Mesh", palette: Array, digest: str) -> None:
    followers.record(data, digest)
    data.clear_geometry()
    data.vertices.add(len(mesh.vertices))
    data.loops.add(mesh.quads.size)
    data.polygons.add(len(mesh.quads))
    data.attributes["position"].data.foreach_set("vector", mesh.vertices.ravel())
    data.attributes[".corner_vert"].data.foreach_set("value", mesh.quads.ravel())
    data.polygons.foreach_set("loop_start", np.arange(0, mesh.quads.size, 4, dtype=np.int32))
    data.update(calc_edges=True)
    data.set_sharp_from_angle(angle=_SHARP_ANGLE)

    of_faces, of_vertices = (
        np.column_stack([to_linear(colours), np.ones(len(colours))]).astype(np.float32)
        for colours in (mesh.quad_colours, mesh.vertex_colours)
    )
    corners = of_vertices.take(mesh.quads, axis=0)
    steps = mesh.vertex_colours.take(mesh.quads, axis=0) - mesh.quad_colours[:, None]
    faces, turns = np.nonzero(np.einsum("fcx,fcx->fc", steps, steps) > _BLEND_STEP**2)
    corners[faces, turns] = of_faces[faces]
    attribute = data.color_attributes.new(followers.COLOUR_ATTRIBUTE, "FLOAT_COLOR", "CORNER")
    attribute.data.foreach_set("color", corners.ravel())
    data.color_attributes.active_color_name = data.color_attributes.default_color_name = followers.COLOUR_ATTRIBUTE

    colours = np.array(list(dict.fromkeys(map(tuple, palette.clip(0, 1).tolist())))[:_MOST_MATERIALS], np.float32)
    followers.paint(data, tree, colours.tolist())
    nearest = ((colours**2).sum(axis=1) - 2 * mesh.quad_colours @ colours.T).argmin(axis=1)
    data.attributes.new("material_index", "INT", "FACE").data.foreach_set("value", nearest.astype(np.int32))
    data.update()
