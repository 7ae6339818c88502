"""Meshes and polylines as the text that a node keeps, and meshes from files."""

import base64
import io
import zlib
from pathlib import Path

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.files import FilePath, marked_encoding, read_bytes

_FILE_BYTES = 300_000_000
# Sixteen numbers for each triangle hold the loosest mesh.
_MOST_BYTES = 64 * limits.OPERAND_TRIANGLES


def check_mesh(vertices: Array, triangles: Array, most: int = limits.OPERAND_TRIANGLES) -> None:
    if not len(triangles):
        raise PliantError("the mesh has no faces")
    if len(triangles) > most:
        raise PliantError(f"the mesh has {len(triangles):,} triangles; the limit is {most:,}, so decimate it")
    if triangles.min() < 0 or triangles.max() >= len(vertices):
        raise PliantError("a face of the mesh names a vertex that is not there")
    if not np.abs(vertices).max() < 1e9:
        raise PliantError("a vertex of the mesh is not a finite number")


def mesh_to_text(vertices: Array, triangles: Array) -> str:
    """Base64 of zlib of little-endian words: the count of vertices, their floats, and the triangles' indices.

    Vertices in one place are joined, as STL needs.
    """
    check_mesh(vertices, triangles)
    places = np.ascontiguousarray(vertices, "<f4") + np.float32(0)
    _, one, joined = np.unique(places.view("V12")[:, 0], return_index=True, return_inverse=True)
    used, indices = np.unique(one[joined][triangles].ravel(), return_inverse=True)
    packed = len(used).to_bytes(4, "little") + places[used].tobytes() + indices.astype("<i4").tobytes()
    return base64.b64encode(zlib.compress(packed, 1)).decode()


def mesh_from_text(text: str) -> tuple[Array, Array]:
    try:
        reader = zlib.decompressobj()
        packed = reader.decompress(base64.b64decode(text), _MOST_BYTES)
        if not reader.eof:
            raise ValueError(text)
        count = int.from_bytes(packed[:4], "little")
        vertices = np.frombuffer(packed, "<f4", 3 * count, 4).reshape(-1, 3)
        triangles = np.frombuffer(packed, "<i4", offset=4 + 12 * count).reshape(-1, 3)
    except (ValueError, zlib.error):
        raise PliantError("the stored mesh is damaged or too large; choose its object or file again") from None
    check_mesh(vertices, triangles)
    return vertices.astype(float), triangles.astype(np.int64)


def is_mesh_file(path: FilePath) -> bool:
    return Path(path).suffix.lower() in (".stl", ".obj", ".ply")


def read_triangles(path: FilePath, most: int) -> tuple[Array, Array]:
    """The vertices and triangles of an STL, OBJ or PLY file, in the file's own numbers and axes."""
    import trimesh

    if not is_mesh_file(path):
        raise PliantError(f"{path}: a mesh must be an .stl, .obj or .ply file")
    content, kind = read_bytes(path, _FILE_BYTES), Path(path).suffix.lower()[1:]
    is_binary_stl = len(content) == 84 + 50 * int.from_bytes(content[80:84], "little")
    is_text = not is_binary_stl if kind == "stl" else kind == "obj" or b"format binary" not in content[:1_000]
    if is_text:  # Only names and comments can be other than ASCII.
        content = content.decode(marked_encoding(content) or "utf-8", "replace").encode()
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n").replace(b"\t", b" ").lstrip()
    try:
        if kind == "stl" and is_binary_stl and len(content) > 84:  # A whole Trimesh would take ten times the memory.
            loaded = trimesh.exchange.stl.load_stl_binary(io.BytesIO(content))
            vertices, triangles = loaded["vertices"], loaded["faces"]
        else:
            mesh = trimesh.load_mesh(io.BytesIO(content), file_type=kind, process=False, skip_materials=True)
            vertices, triangles = np.asarray(mesh.vertices), np.asarray(mesh.faces)
    except Exception:  # Its parsers raise whatever numpy does.
        raise PliantError(f"{path}: this is not a readable {kind.upper()} mesh") from None
    try:
        check_mesh(vertices, triangles, most)
    except PliantError as error:
        raise PliantError(f"{path}: {error}") from None
    return vertices, triangles


def read_mesh(path: FilePath) -> str:
    """A file as a node's text."""
    return mesh_to_text(*read_triangles(path, limits.OPERAND_TRIANGLES))


def polylines_to_text(lines: list[Array]) -> str:
    """A line of x y z x y z ... for each."""
    return "\n".join(" ".join(f"{number:.7g}" for number in line.ravel().tolist()) for line in lines)


def polylines_from_text(text: str) -> tuple[Array, Array]:
    """The points, and the two that each segment joins."""
    if text.count(" ") > 3 * limits.MOTIF_SEGMENTS:
        raise PliantError(f"the path has more than the limit of {limits.MOTIF_SEGMENTS:,} points")
    try:
        lines = [np.array(line.split(), float).reshape(-1, 3) for line in text.splitlines() if line.strip()]
        points = np.vstack(lines)
        if not np.abs(points).max() < 1e9:
            raise ValueError(text)
    except ValueError:
        raise PliantError("each line of a path must be numbers: x, y and z for each point") from None
    starts = np.delete(np.arange(len(points)), np.cumsum([len(line) for line in lines]) - 1)
    if not len(starts):
        raise PliantError("a path needs at least two points")
    return points, np.column_stack([starts, starts + 1])
