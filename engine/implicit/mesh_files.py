"""Meshes as binary STL and as OBJ, in Blender's axes."""

from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import PliantError
from ..files import FilePath, check_writable, write_whole
from .meshing import Mesh

_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])
_CHUNK = 1 << 16


def _stl(mesh: Mesh) -> bytearray:
    triangles = mesh.triangles
    content = bytearray(84 + _STL_TRIANGLE.itemsize * len(triangles))
    content[:84] = b"Pliant".ljust(80) + len(triangles).to_bytes(4, "little")
    records = np.frombuffer(content, _STL_TRIANGLE, offset=84)
    for start in range(0, len(triangles), _CHUNK):
        corners = records["corners"][start : start + _CHUNK] = mesh.vertices.take(triangles[start : start + _CHUNK], 0)
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        lengths = np.sqrt(np.einsum("ij,ij->i", normals, normals))
        records["normal"][start : start + _CHUNK] = normals / np.maximum(lengths, 1e-30)[:, None]
    return content


def _lines(form: bytes, rows: Array) -> bytearray:
    content = bytearray()
    for start in range(0, len(rows), _CHUNK):
        chunk = rows[start : start + _CHUNK]
        content += form * len(chunk) % tuple(chunk.ravel().tolist())
    return content


def _obj(mesh: Mesh) -> bytearray:
    content = _lines(b"v %.8g %.8g %.8g %.3f %.3f %.3f\n", np.hstack([mesh.vertices, mesh.vertex_colours]))
    content += _lines(b"f %d %d %d\n", mesh.triangles + 1)
    return content


_FORMATS = {".stl": _stl, ".obj": _obj}


def check_mesh_path(path: FilePath) -> None:
    check_writable(path)
    if Path(path).suffix.lower() not in _FORMATS:
        raise PliantError(f"{path}: a mesh must end in .stl or .obj")


def write_mesh(mesh: Mesh, path: FilePath) -> None:
    check_mesh_path(path)
    write_whole(path, _FORMATS[Path(path).suffix.lower()](mesh))
