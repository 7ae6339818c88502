"""An object's surface as arrays of triangles."""

from typing import Any, NamedTuple

import numpy as np

from ...engine.base.arrays import Array


class Triangles(NamedTuple):
    """`corners` are in the object's own space, and `uvs` complex. `loops` and `faces` are the mesh's indices."""

    corners: Array
    uvs: Array | None
    loops: Array
    faces: Array

    def take(self, which: Array | slice) -> "Triangles":
        uvs = None if self.uvs is None else self.uvs[which]
        return Triangles(self.corners[which], uvs, self.loops[which], self.faces[which])

    def normals(self, scale: Array) -> Array:
        """Of the scaled triangles."""
        sides = (self.corners[:, 1:] - self.corners[:, :1]) * scale
        normals = np.cross(sides[:, 0], sides[:, 1])
        return np.asarray(normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30))


def read(items: Any, key: str, width: int = 1, dtype: type = np.float32) -> Array:
    values: Array = np.empty((len(items), width), dtype)
    items.foreach_get(key, values.ravel())
    return values


def triangles_of(mesh: Any, most: int | None = None) -> Triangles:
    """With the UV map that renders. Past `most`, an even sample of them."""
    loops = read(mesh.loop_triangles, "loops", 3, np.int32)
    faces = read(mesh.loop_triangle_polygons, "value", 1, np.int32)[:, 0]
    if most and len(loops) > most:
        chosen = np.random.default_rng(0).choice(len(loops), most, replace=False)
        loops, faces = loops[chosen], faces[chosen]
    if not len(loops):
        return Triangles(np.zeros((0, 3, 3)), None, loops, faces)
    vertices = read(mesh.attributes[".corner_vert"].data, "value", 1, np.int32)[:, 0]
    layer = next((layer for layer in mesh.uv_layers if layer.active_render), mesh.uv_layers.active)
    uvs = read(layer.uv, "vector", 2)[loops] @ np.array([1, 1j]) if layer and len(layer.uv) else None
    return Triangles(
        read(mesh.attributes["position"].data, "vector", 3)[vertices[loops]].astype(float), uvs, loops, faces
    )


def slots_of(mesh: Any) -> Array:
    """Each face's material slot."""
    attribute = mesh.attributes.get("material_index")
    return read(attribute.data, "value", 1, np.int32)[:, 0] if attribute else np.zeros(len(mesh.polygons), np.int32)


def scale_of(obj: Any) -> Array:
    """Never 0, and never negative."""
    lengths = np.linalg.norm(np.array(obj.matrix_world)[:3, :3], axis=0)
    return np.where(lengths > 1e-12, lengths, 1.0)
