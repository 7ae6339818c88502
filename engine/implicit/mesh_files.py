"""Meshes as binary STL, OBJ and 3MF, in Blender's axes."""

import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.files import FilePath, write_whole
from ..base.jit import kernel
from ..image.colour import to_hex
from .adaptive.fans import nearest_colours
from .adaptive.mesh import AdaptiveMesh, distinct_colours, mesh_to, transformed
from .instance import Instance
from .meshing import Mesh
from .walls import thinnest_wall

_STL_HEADER, _STL_RECORD = 84, 50
_CHUNK = 1 << 16
# Each unit's name in 3MF, and how many make a metre.
_UNITS = {"m": ("meter", 1.0), "mm": ("millimeter", 1000.0)}
_XML = b'<?xml version="1.0" encoding="UTF-8"?>\n'
_PACKAGE = b"http://schemas.openxmlformats.org/package/2006"
_3MF_PARTS = {
    "[Content_Types].xml": b'<Types xmlns="%s/content-types">'
    b'<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    b'<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>'
    % _PACKAGE,
    "_rels/.rels": b'<Relationships xmlns="%s/relationships"><Relationship Target="/3D/3dmodel.model" Id="rel0" '
    b'Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/></Relationships>' % _PACKAGE,
}


@kernel("f4[2d], i4[2d], u2[2d]")
def _fill_records(vertices: Array, triangles: Array, records: Array) -> None:
    """A record is a normal, three corners and two spare bytes, so it is copied in pairs of bytes."""
    numbers = np.empty(12, np.float32)
    halves = numbers.view(np.uint16)
    for triangle in range(len(records)):
        for corner in range(3):
            vertex = triangles[triangle, corner]
            for axis in range(3):
                numbers[3 + 3 * corner + axis] = vertices[vertex, axis]
        ux, uy, uz = float(numbers[6]) - numbers[3], float(numbers[7]) - numbers[4], float(numbers[8]) - numbers[5]
        vx, vy, vz = float(numbers[9]) - numbers[3], float(numbers[10]) - numbers[4], float(numbers[11]) - numbers[5]
        x, y, z = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        scale = 1 / max(np.sqrt(x * x + y * y + z * z), 1e-300)
        numbers[0], numbers[1], numbers[2] = x * scale, y * scale, z * scale
        for half in range(24):
            records[triangle, half] = halves[half]


def _stl(vertices: Array, triangles: Array) -> bytearray:
    count = len(triangles)
    content = bytearray(_STL_HEADER + _STL_RECORD * count)
    content[:_STL_HEADER] = b"Pliant".ljust(80) + count.to_bytes(4, "little")
    _fill_records(vertices, triangles, np.frombuffer(content, np.uint16, offset=_STL_HEADER).reshape(count, -1))
    return content


def _lines(form: bytes, rows: Array) -> bytearray:
    content = bytearray()
    for start in range(0, len(rows), _CHUNK):
        chunk = rows[start : start + _CHUNK]
        content += form * len(chunk) % tuple(chunk.ravel().tolist())
    return content


def _obj(mesh: Mesh | AdaptiveMesh) -> bytearray:
    """A vertex has one colour, so on a border it takes the mean."""
    if isinstance(mesh, Mesh):
        colours, more = mesh.vertex_colours, _lines(b"f %d %d %d\n", mesh.triangles + 1)
    else:
        corners = mesh.triangles.ravel()
        colours = np.column_stack([np.bincount(corners, own) for own in mesh.colours.reshape(-1, 3).T])
        colours /= np.bincount(corners)[:, None]
        more, columns = bytearray(), [corners]
        for form, values in ((b"vt %.6f %.6f\n", mesh.uvs), (b"vn %.4f %.4f %.4f\n", mesh.normals)):
            distinct, indices = np.unique(values.reshape(len(corners), -1), axis=0, return_inverse=True)
            more += _lines(form, distinct)
            columns.append(indices.ravel())
        more += _lines(b"f %d/%d/%d %d/%d/%d %d/%d/%d\n", np.column_stack(columns).reshape(-1, 9) + 1)
    return _lines(b"v %.8g %.8g %.8g %.3f %.3f %.3f\n", np.hstack([mesh.vertices, colours])) + more


def _3mf(mesh: Mesh | AdaptiveMesh, palette: Array, unit: str) -> bytes:
    """With a base material for each colour."""
    labels = nearest_colours(mesh.quad_colours, palette).repeat(2) if isinstance(mesh, Mesh) else mesh.labels
    bases = "".join(f'<base name="{name}" displaycolor="{name}"/>' for name in map(to_hex, palette.tolist()))
    model = bytearray(
        f'<model unit="{unit}" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02"><resources>'
        f'<basematerials id="1">{bases}</basematerials>'
        '<object id="2" type="model" pid="1" pindex="0"><mesh><vertices>\n'.encode()
    )
    model += _lines(b'<vertex x="%.8g" y="%.8g" z="%.8g"/>\n', mesh.vertices) + b"</vertices><triangles>\n"
    model += _lines(b'<triangle v1="%d" v2="%d" v3="%d" pid="1" p1="%d"/>\n', np.column_stack([mesh.triangles, labels]))
    model += b'</triangles></mesh></object></resources><build><item objectid="2"/></build></model>'
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in (*_3MF_PARTS.items(), ("3D/3dmodel.model", bytes(model))):
            archive.writestr(zipfile.ZipInfo(name), _XML + content, zipfile.ZIP_DEFLATED, 3)
    return packed.getvalue()


def export(
    instance: Instance, path: FilePath, resolution: int, tolerance: float, stretch: Array, unit: str
) -> dict[str, Any]:
    """Meshes the solid, resizes it to metres by the matrix `stretch`, and writes it. Reports in the file's unit."""
    if not np.linalg.det(stretch):
        raise PliantError("the solid is scaled to nothing")
    mesh, (name, per_metre) = mesh_to(instance, resolution, tolerance), _UNITS[unit]
    stretch = stretch * per_metre
    wall = thinnest_wall(instance, mesh.vertices, mesh.triangles, stretch)
    mesh, kind = transformed(mesh, stretch), Path(path).suffix.lower()
    if kind == ".3mf":
        write_whole(path, _3mf(mesh, distinct_colours(instance.solid.palette(instance.values)), name))
    else:
        write_whole(path, _obj(mesh) if kind == ".obj" else _stl(mesh.vertices, np.ascontiguousarray(mesh.triangles)))
    return {
        "vertices": len(mesh.vertices),
        "triangles": len(mesh.triangles),
        "bounds": mesh.bounds.tolist(),
        "cell": mesh.step * float(np.linalg.norm(stretch, 2)),
        "thinnest_wall": wall,
        **({"deviation": mesh.error} if isinstance(mesh, AdaptiveMesh) else {}),
        "warnings": mesh.warnings,
    }
