"""The exact distance to a mesh or a polyline, as an expression. Its sign is the angle-weighted pseudonormal's
(Bærentzen and Aanæs, 2005).
"""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..expr import functions as f
from ..expr.core import Expr, lookup, nearest_label
from ..geometry.triangles import hierarchy
from .model import Vector

# A corner, an edge or a face is a row: a point of it, an edge's direction, its pseudonormal, and its slack. Faces
# come last.
_COLUMNS = 10
# A face is a sliver if single precision can hardly tell its height, and so many may lie side by side.
_SLIVER, _SLIVERS_DEEP = 1e-6, 4


class Nearest(NamedTuple):
    """`way` leads to the point from the nearest corner or edge. `side` is positive outside."""

    gap: Expr
    side: Expr
    way: Vector
    slack: Expr


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300))


def _summed(groups: Array, vectors: Array, count: int) -> Array:
    return np.column_stack([np.bincount(groups.ravel(), column, count) for column in vectors.reshape(-1, 3).T])


def _normals(corners: Array, edges: Array, count: int) -> tuple[Array, Array, Array]:
    """Of faces and of edges, and which faces are slivers to be left out.

    A sliver's own normal is noise. It counts as part of the face beyond its longest edge, which its others stand for.
    """
    vectors = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    lengths, faces = np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2), np.arange(len(corners))
    is_sliver = np.linalg.norm(vectors, axis=1) <= _SLIVER * np.abs(corners).max() * lengths.max(axis=1)
    is_sliver &= not is_sliver.all()
    by_length = np.take_along_axis(edges, lengths.argsort(axis=1), axis=1)[is_sliver]
    beyond = np.bincount(edges.ravel(), faces.repeat(3))[by_length[:, 2]].astype(np.int64) - faces[is_sliver]
    beyond = np.where(np.bincount(edges.ravel())[by_length[:, 2]] == 2, beyond, faces[is_sliver])
    normals = _unit(vectors) * ~is_sliver[:, None]
    for _ in range(_SLIVERS_DEEP):
        normals[is_sliver] = normals[beyond]
    of_edges = _summed(edges, normals.repeat(3, axis=0), count)
    for _ in range(_SLIVERS_DEEP):
        of_edges[by_length[:, 2]] = of_edges[by_length[:, 1]]
    return normals, of_edges, is_sliver


class TriangleField:
    """A segment is a triangle that ends where it starts. `slack` is a number for each triangle, to be read back."""

    def __init__(self, vertices: Array, triangles: Array, slack: Array | float = 0.0) -> None:
        vertices, triangles = vertices.astype(float), triangles.astype(np.int64)
        corners, ends = vertices[triangles], np.roll(triangles, -1, axis=1)
        sides = _unit(np.roll(corners, -1, axis=1) - corners)
        angles = np.arccos((-(sides * np.roll(sides, 1, axis=1)).sum(axis=2)).clip(-1, 1))
        keys = np.minimum(triangles, ends) << 32 | np.maximum(triangles, ends)
        _, one, edges = np.unique(keys.ravel(), return_index=True, return_inverse=True)
        normals, of_edges, is_sliver = _normals(corners, edges.reshape(-1, 3), len(one))
        self._first_face = len(vertices) + len(one)
        labels = np.column_stack(
            [triangles, len(vertices) + edges.reshape(-1, 3), self._first_face + np.arange(len(triangles))]
        )
        rows = np.zeros((self._first_face + len(triangles), _COLUMNS))
        rows[:, :3] = np.vstack([vertices, corners.reshape(-1, 3)[one], corners[:, 0]])
        rows[len(vertices) : self._first_face, 3:6] = sides.reshape(-1, 3)[one]
        of_vertices = _summed(triangles, normals[:, None] * angles[..., None], len(vertices))
        rows[:, 6:9] = np.vstack([of_vertices, of_edges, normals])
        np.maximum.at(rows[:, 9], labels.ravel(), np.broadcast_to(slack, len(triangles)).repeat(7))
        self._columns = [column.tobytes() for column in rows.T]
        self._hierarchy = hierarchy(corners[~is_sliver], labels[~is_sliver])

    def nearest(self, point: Vector) -> Nearest:
        label = nearest_label(self._hierarchy, *point)
        *row, slack = (lookup(column, label) for column in self._columns)
        way = [part - start for part, start in zip(point, row[:3], strict=True)]
        along = sum(a * b for a, b in zip(way, row[3:6], strict=True))
        way = [part - along * direction for part, direction in zip(way, row[3:6], strict=True)]
        side = way[0] * row[6] + way[1] * row[7] + way[2] * row[8]
        return Nearest(f.select(label < self._first_face, f.length(*way), abs(side)), side, way, slack)

    def signed(self, point: Vector) -> Expr:
        gap, side, *_ = self.nearest(point)
        return f.select(side < 0, -gap, gap)

    def corrected(self, field: Expr, point: Vector) -> Expr:
        """The field where it is the distance to this mesh of its surface, and that distance elsewhere.

        Where two parts only touch, the field is zero far from any surface, so there the mesh gives the sign too.
        """
        gap, side, _, slack = self.nearest(point)
        is_inside = f.select(abs(field) - slack, field, side) < 0
        true = f.select(is_inside, -gap, gap)
        return f.select(abs(true - field) - slack, true, field)
