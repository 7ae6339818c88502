"""Meshes as binary STL and as OBJ, in Blender's axes."""

from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.files import FilePath, write_whole
from ..base.jit import kernel
from .meshing import Mesh

_STL_HEADER, _STL_RECORD = 84, 50
_CHUNK = 1 << 16


@kernel("f4[2d], i4[2d], u2[2d]")
def _fill_records(vertices: Array, quads: Array, records: Array) -> None:
    """A record is a normal, three corners and two spare bytes, so it is copied in pairs of bytes."""
    numbers = np.empty(12, np.float32)
    halves = numbers.view(np.uint16)
    for triangle in range(len(records)):
        for corner in range(3):
            vertex = quads[triangle >> 1, corner + (triangle & 1 if corner else 0)]
            for axis in range(3):
                numbers[3 + 3 * corner + axis] = vertices[vertex, axis]
        ux, uy, uz = float(numbers[6]) - numbers[3], float(numbers[7]) - numbers[4], float(numbers[8]) - numbers[5]
        vx, vy, vz = float(numbers[9]) - numbers[3], float(numbers[10]) - numbers[4], float(numbers[11]) - numbers[5]
        x, y, z = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        scale = 1 / max(np.sqrt(x * x + y * y + z * z), 1e-300)
        numbers[0], numbers[1], numbers[2] = x * scale, y * scale, z * scale
        for half in range(24):
            records[triangle, half] = halves[half]


def _stl(mesh: Mesh) -> bytearray:
    count = 2 * len(mesh.quads)
    content = bytearray(_STL_HEADER + _STL_RECORD * count)
    content[:_STL_HEADER] = b"Pliant".ljust(80) + count.to_bytes(4, "little")
    _fill_records(mesh.vertices, mesh.quads, np.frombuffer(content, np.uint16, offset=_STL_HEADER).reshape(count, -1))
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


def write_mesh(mesh: Mesh, path: FilePath) -> None:
    write_whole(path, _FORMATS[Path(path).suffix.lower()](mesh))
