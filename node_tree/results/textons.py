"""The results that only textons have: a mesh, an animation, a warped domain."""

from typing import Any

import bpy
import numpy as np

from ...engine.base.arrays import Array, spread, starts_of
from ...engine.base.errors import PliantError
from ...engine.texton import limits
from . import textures


def add_mesh(context: Any, name: str, parts: dict[str, Any], aspect: float) -> Any:
    """From the arrays of engine/texton/geometry.py."""
    mesh, corners, sizes = bpy.data.meshes.new(name), parts["corners"], parts["face_sizes"]
    starts, (face, place) = starts_of(sizes), spread(sizes)
    mesh.vertices.add(len(corners))
    mesh.attributes["position"].data.foreach_set("vector", corners.ravel())
    # The engine's faces run clockwise, and would face down. Each corner has its own edge, to the next.
    order = (starts[face + 1] - 1 - place).astype(np.int32)
    following = order[np.where(place + 1 < sizes[face], np.arange(len(order)) + 1, starts[face])]
    mesh.edges.add(len(corners))
    mesh.edges.foreach_set("vertices", np.stack([order, following], axis=1).ravel())
    mesh.loops.add(len(corners))
    mesh.loops.foreach_set("vertex_index", order)
    mesh.loops.foreach_set("edge_index", np.arange(len(order), dtype=np.int32))
    mesh.polygons.add(len(sizes))
    mesh.polygons.foreach_set("loop_start", starts[:-1].astype(np.int32))
    rgba = np.ones((len(corners), 4), np.float32)
    rgba[:, :3] = parts["colours"] / np.float32(255)
    mesh.attributes.new("Color", "BYTE_COLOR", "POINT").data.foreach_set("color_srgb", rgba.ravel())
    for key in ("texton_id", "category", "layer"):
        mesh.attributes.new(key, "INT", "FACE").data.foreach_set("value", parts[key])
    centres = np.pad(parts["centres"], ((0, 0), (0, 1)))
    mesh.attributes.new("texton_center", "FLOAT_VECTOR", "FACE").data.foreach_set("vector", centres.ravel())
    mesh.color_attributes.active_color_name = mesh.color_attributes.default_color_name = "Color"
    mesh.shade_flat()
    mesh.update()
    material, base_colour = textures.new_material(name, rgba[::16, :3].mean(axis=0))
    node = material.node_tree.nodes.new("ShaderNodeVertexColor")
    node.layer_name, node.location = "Color", (base_colour.node.location.x - 220, base_colour.node.location.y)
    material.node_tree.links.new(node.outputs["Color"], base_colour)
    mesh.materials.append(material)
    textures.reveal(context, shading="VERTEX")
    return textures.place(context, mesh, aspect)


def add_animated_plane(context: Any, name: str, first_frame: str, frames: int, tile: bool) -> Any:
    """A plane that plays an image sequence from the scene's first frame, and then holds its last picture."""
    image = bpy.data.images.load(first_frame)
    aspect, image.source = image.size[1] / image.size[0], "SEQUENCE"
    if bpy.data.filepath and context.preferences.filepaths.use_relative_paths:
        try:
            image.filepath = bpy.path.relpath(first_frame)
        except ValueError:  # On another drive.
            image.filepath = first_frame
    plane, node = textures.add_image_plane(context, name, image, aspect, (0.5, 0.5, 0.5), tile, has_alpha=True)
    user = node.image_user
    user.frame_duration, user.frame_start, user.use_auto_refresh = frames, context.scene.frame_start, True
    return plane


def border_of(context: Any, obj: Any) -> tuple[Array, Array]:
    """The longest open border of a mesh as its modifiers leave it: in its UV map, and in its own scaled x and y."""
    import bmesh

    if obj.type != "MESH":
        raise PliantError(f"'{obj.name}' is not a mesh, so it cannot be the warped domain")
    if obj.mode == "EDIT":
        obj.update_from_editmode()
    mesh = bmesh.new()
    try:
        mesh.from_object(obj, context.evaluated_depsgraph_get())
        layer, borders = mesh.loops.layers.uv.active, []
        onward = {loop.vert: loop for face in mesh.faces for loop in face.loops if loop.edge.is_boundary}
        if layer is None or not onward:
            raise PliantError(f"'{obj.name}' needs a UV map and an open border to be the warped domain, as a grid has")
        while onward:
            loop, corners = onward.popitem()[1], []
            while loop is not None:
                corners.append((*loop[layer].uv, *loop.vert.co[:2]))
                loop = onward.pop(loop.link_loop_next.vert, None)
            borders.append(np.array(corners))
    finally:
        mesh.free()
    border = max(borders, key=lambda corners: np.ptp(corners[:, 2:], axis=0).sum())
    border = border[:: -(-len(border) // limits.WARP_CORNERS)]
    return border[:, :2], border[:, 2:] * obj.matrix_world.to_scale()[:2]
