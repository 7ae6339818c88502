"""A copy of an object that any format can hold: its projection is in a UV map, and its materials are plain images."""

from typing import Any

import bpy
import numpy as np

from ...engine.base.arrays import Array
from ...engine.pattern.projection import Projection
from ...engine.pattern.tile import Tile
from .. import changes, refresh
from ..shader import projected
from ..shader.wiring import forget_wiring, reconcile
from . import applied, map_images, surfaces
from .patterns import window_of


def baked_copy(context: Any, obj: Any) -> Any:
    """With its modifiers applied. None if it has no applied material."""
    if not any(applied.is_applied(slot.material) for slot in obj.material_slots):
        return None
    graph = context.evaluated_depsgraph_get()
    materials = [slot.material and slot.material.original for slot in obj.evaluated_get(graph).material_slots]
    mesh = bpy.data.meshes.new_from_object(obj.evaluated_get(graph), preserve_all_data_layers=True, depsgraph=graph)
    with changes.unmarked():
        mesh.pliant_tree = mesh.pliant_detached = None
    layer = next((layer for layer in mesh.uv_layers if layer.active_render), None) or mesh.uv_layers.new(name="UVMap")
    uvs, triangles = surfaces.read(layer.uv, "vector", 2), surfaces.triangles_of(mesh)
    slots = surfaces.slots_of(mesh).clip(0, len(materials) - 1)
    plain = {material: _plain(material) for material in dict.fromkeys(materials) if applied.is_applied(material)}
    for slot, material in enumerate(materials):
        mesh.materials[slot] = plain[material][0] if material in plain else material
        if material in plain:
            tile, own = plain[material][1], triangles.take(slots[triangles.faces] == slot)
            projection, scale, _ = applied.layout_of(material, tile)
            points = _canvas_points(mesh, own, projection, np.array(scale or surfaces.scale_of(obj)))
            uvs[own.loops] = np.stack([points.real, points.imag, np.ones(points.shape)], axis=-1) @ tile.to_unit.T
    layer.uv.foreach_set("vector", uvs.ravel())
    copy = bpy.data.objects.new(f"{obj.name} Export", mesh)
    copy.matrix_world = obj.matrix_world
    context.scene.collection.objects.link(copy)
    context.view_layer.update()
    return copy


def _canvas_points(mesh: Any, triangles: surfaces.Triangles, projection: Projection, scale: Array) -> Array:
    """All of a face lies on one chart, and on one side of a cylinder's seam."""
    if projection.kind == "UV":
        return np.asarray(triangles.uvs) / projection.size
    normals = surfaces.read(mesh.polygon_normals, "vector", 3)[triangles.faces] / scale
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)
    centres = surfaces.read(mesh.polygons, "center", 3)[triangles.faces]
    return projection.of_triangles(np.concatenate([centres[:, None], triangles.corners], axis=1) * scale, normals)[
        :, 1:
    ]


def _plain(material: Any) -> tuple[Any, Tile]:
    """The copy keeps the user's changes to the material."""
    from ...engine.pattern.maps import maps_of
    from ...engine.pattern.tiling import tiling_of

    if tree := material.pliant_pattern:
        pattern, values = refresh.compiled(tree)
        drawn, tile, *_ = tiling_of(pattern, values, window_of(tree))
        size = tile.size(applied.side_for(tree.resolution, tile))
        maps, depth = maps_of(drawn, values, tile, *size, is_framed=True)
        colour = map_images.texture_image(f"{tree.name} Export", map_images.Texture.of(maps), any(tile.repeats), depth)
    else:
        colour = map_images.shown_by(material)["colour"]
        tile = applied.tile_of_texture(material, colour)
    copy, images = material.copy(), map_images.maps_with(colour)
    with changes.unmarked():
        copy.name, copy.pliant_pattern = f"{material.name} Export", None
    square, has_alpha = Tile(0j, 1 + 0j, 1j, tile.repeats), bool(colour.get(map_images.HAS_ALPHA))
    reconcile(
        copy, projected.of_maps(images, square, colour.get(map_images.DEPTH, 0), has_alpha, Projection("UV"), None, 1)
    )
    map_images.show(copy, images)
    forget_wiring(copy)
    return copy, tile
