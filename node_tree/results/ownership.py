"""Whether a curve or mesh is still what Pliant wrote, and which transform the user has applied to it since."""

import zlib
from functools import reduce
from itertools import pairwise
from typing import Any

import bpy
import numpy as np

from ...engine.base.arrays import Array, starts_of
from ...engine.geometry.fingerprint import Fingerprint
from .surfaces import read

COLOUR_ATTRIBUTE, UV_MAP = "Colour", "UVMap"
_RECORD = "pliant_written"
# Entering Edit Mode, Shade Flat and removing materials add or drop these; `_mesh_parts` judges their values.
_USUAL_ATTRIBUTES = {"position", "sharp_edge", "sharp_face", "material_index", COLOUR_ATTRIBUTE}
_NOTHING = 0

Parts = tuple[Array, dict[str, int]]


def _checksum(*parts: Array) -> int:
    """It fits a custom property's signed 32 bits."""
    total = 0
    for part in parts:
        total = zlib.crc32(np.ascontiguousarray(part).data, total)
    return total >> 1


def _attribute(mesh: Any, name: str, dtype: type) -> int:
    """One that holds only zeros is the same as none."""
    attribute = mesh.attributes.get(name)
    values = read(attribute.data, "value", 1, dtype) if attribute else np.zeros(0)
    return _checksum(values) if values.any() else _NOTHING


def _corner_values(mesh: Any, name: str, key: str, width: int) -> int:
    """In any order within a face, since applying a mirror may flip the faces."""
    attribute = mesh.attributes.get(name)
    if not attribute or attribute.domain != "CORNER" or len(attribute.data) % _sides(mesh):
        return _NOTHING
    corners = read(attribute.data, key, width).view(np.uint32).reshape(-1, _sides(mesh), width)
    return _checksum(reduce(np.add, corners.swapaxes(0, 1)))


def _sides(mesh: Any) -> int:
    return 3 if len(mesh.loops) == 3 * len(mesh.polygons) else 4


def _shading(mesh: Any) -> dict[str, int]:
    """Of triangles, which come with UVs and normals. Older Blenders hide the normals' numbers."""
    if _sides(mesh) == 4:
        return {}
    normals = mesh.attributes.get("custom_normal")
    is_packed = normals and normals.data_type == "INT16_2D"
    return {
        "uvs": _corner_values(mesh, UV_MAP, "vector", 2) if UV_MAP in mesh.uv_layers else _NOTHING,
        "has_normals": int(mesh.has_custom_normals),
        **({"normals": _checksum(read(normals.data, "value", 2, np.int16))} if is_packed else {}),
    }


def objects_of(data: Any) -> list[Any]:
    return [obj for obj in bpy.data.objects if obj.data == data]


def is_flat_shaded(mesh: Any) -> bool:
    flags = mesh.attributes.get("sharp_face")
    return bool(flags and len(flags.data) and read(flags.data, "value", 1, bool).all())


def _mesh_parts(mesh: Any) -> Parts:
    if not len(mesh.polygons):
        return read(mesh.vertices, "co", 3), {"topology": len(mesh.vertices)}
    corners = read(mesh.attributes[".corner_vert"].data, "value", 1, np.int32)
    sides = _sides(mesh)
    sizes = np.array([len(mesh.vertices), len(mesh.edges), len(mesh.polygons), len(corners)], np.int64)
    return read(mesh.attributes["position"].data, "vector", 3), {
        "topology": _checksum(
            sizes, corners[: len(corners) // sides * sides].reshape(-1, sides) @ np.ones(sides, np.int32)
        ),
        "winding": _checksum(corners),
        "sharp_edges": _attribute(mesh, "sharp_edge", bool),
        "flat_faces": _NOTHING if is_flat_shaded(mesh) else _attribute(mesh, "sharp_face", bool),
        "colours": _corner_values(mesh, COLOUR_ATTRIBUTE, "color", 4),
        **_shading(mesh),
        "slots": _attribute(mesh, "material_index", np.int32),
    }


def _steps(radii: Array) -> int:
    """Pliant writes whole 64ths of the largest, which rounding cannot move to another."""
    if not (radii != radii[:1]).any():
        return _NOTHING
    return _checksum(np.rint(radii / np.abs(radii).max() * 1024).astype(np.int32)) >> 1


def _curve_parts(curve: Any) -> Parts:
    """Applying a scale changes every point's radius alike, so only differences count."""
    splines = curve.splines
    sizes = read(splines, "point_count_u", 1, np.int32).ravel()
    points, radii, tilts = (np.zeros(sizes.sum() * width, np.float32) for width in (4, 1, 1))
    is_poly, places, widths, turns = [], points.data, radii.data, tilts.data
    for spline, (start, end) in zip(splines, pairwise(starts_of(sizes).tolist()), strict=True):
        is_poly.append(spline.type == "POLY")
        if len(own := spline.points) == end - start:  # A Bézier spline has other points.
            own.foreach_get("co", places[4 * start : 4 * end])
            own.foreach_get("radius", widths[start:end])
            own.foreach_get("tilt", turns[start:end])
    kinds = np.column_stack([is_poly, read(splines, "use_cyclic_u", 1, bool)])
    slots = read(splines, "material_index", 1, np.int32)
    return poly_parts(points.reshape(-1, 4)[:, :3], radii, sizes, slots, kinds, bool(tilts.any()))


def poly_parts(
    points: Array, radii: Array, sizes: Array, slots: Array, kinds: Array | None = None, is_tilted: bool = False
) -> Parts:
    """`kinds` says whether each spline is a polyline and whether it is closed, as all that Pliant writes are."""
    kinds = np.ones((len(sizes), 2)) if kinds is None else kinds
    return points, {
        "topology": _checksum(np.column_stack([sizes, kinds]).astype(np.int64)),
        "profile": int(is_tilted) + _steps(radii),
        "slots": _checksum(slots) if slots.any() else _NOTHING,
    }


def _parts(data: Any) -> Parts:
    """The points, and checksums of everything else that Pliant writes."""
    return _mesh_parts(data) if isinstance(data, bpy.types.Mesh) else _curve_parts(data)


def _has_additions(data: Any) -> bool:
    """Such as UVs, seams, weights, shape keys or sculpted levels, which a rewrite would drop."""
    if data.shape_keys or not isinstance(data, bpy.types.Mesh):
        return bool(data.shape_keys)
    names = {name for name in data.attributes.keys() if not name.startswith(".") or name == ".uv_seam"}  # noqa: SIM118
    is_shaded = "uvs" in data[_RECORD]["checksums"]
    names -= {UV_MAP, "custom_normal"} if is_shaded else set()
    if names - _USUAL_ATTRIBUTES or (data.has_custom_normals and not is_shaded) or len(data.skin_vertices):
        return True
    return any(
        len(obj.vertex_groups) or any(m.type == "MULTIRES" and m.total_levels for m in obj.modifiers)
        for obj in objects_of(data)
    )


def record(data: Any, matrix: Array, source: Any = None, parts: Parts | None = None) -> None:
    """`matrix` leads from the tree's space to the data's. With a `source`, the data is expected to equal that."""
    points, checksums = parts or _parts(source or data)
    fingerprint = Fingerprint.of(points)
    arrays = {**vars(fingerprint), "matrix": matrix}
    if source:  # It may have been computed on another processor, whose last bits differ.
        checksums = {key: checksums[key] for key in ("topology", "profile", "flat_faces") if key in checksums}
    data[_RECORD] = {"checksums": checksums, **{k: np.ravel(v).astype(float).tolist() for k, v in arrays.items()}}


def has_record(data: Any) -> bool:
    return _RECORD in data


def _fingerprint(data: Any) -> Fingerprint:
    probes, places, sketch = (np.array(list(data[_RECORD][key])) for key in ("probes", "places", "sketch"))
    return Fingerprint(probes.astype(np.int64), places.reshape(-1, 3), sketch.reshape(-1, 4))


def is_as_written(data: Any) -> bool:
    (points, checksums), fingerprint = _parts(data), _fingerprint(data)
    written = data[_RECORD]["checksums"].to_dict()
    if checksums["topology"] != written["topology"] or _has_additions(data) or not fingerprint.matches(points):
        return False
    if checksums.get("slots") == _NOTHING:  # The user has taken our materials off.
        written.pop("slots", None)
    if np.linalg.det(fingerprint.map_to(points[fingerprint.probes])) < 0:  # Applying a mirror may flip the faces.
        written.pop("winding", None)
        written.pop("normals", None)
    if "normals" not in checksums:  # It was written by a later Blender.
        written.pop("normals", None)
    return written.items() <= checksums.items()


def _places(data: Any, indices: Array) -> Array:
    if isinstance(data, bpy.types.Mesh):
        return np.array([data.vertices[index].co for index in indices.tolist()]).reshape(-1, 3)
    splines = data.splines
    starts = np.cumsum([0, *read(splines, "point_count_u", 1, np.int32).ravel().tolist()])
    owners = np.searchsorted(starts, indices, side="right") - 1
    return np.array([splines[s].points[i - starts[s]].co[:3] for s, i in zip(owners.tolist(), indices, strict=True)])


def applied_transform(data: Any, verified: bool = False) -> Array:
    """From the tree's space to the data's. Unless `verified` it reads only four points, which suits drawing code."""
    if not has_record(data):
        return np.eye(4)
    fingerprint, matrix = _fingerprint(data), np.reshape(list(data[_RECORD]["matrix"]), (4, 4))
    try:
        if verified and not fingerprint.matches(_parts(data)[0]):
            return matrix
        return fingerprint.map_to(_places(data, fingerprint.probes)) @ matrix
    except IndexError:  # It has been edited.
        return matrix


def to_world(obj: Any) -> Array:
    """From the tree's space."""
    return np.array(obj.matrix_world) @ applied_transform(obj.data)
