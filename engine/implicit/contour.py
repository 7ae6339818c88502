"""Manifold dual contouring (Schaefer, Ju and Warren, 2007): a vertex for each sheet in a cell, a quad for each edge."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from ..base.arrays import Array
from ..base.jit import inline, kernel
from .cell_table import SHEET_COUNT, SHEET_OF_EDGE, TWICE_CROSSED_FACE
from .crossings import SIDE, Crossings

# The pull of a vertex toward the middle of its crossings. It decides only the directions that their planes leave free.
_PULL, _ROUNDS = 0.04, 4
# A corner of the solid may lie this far outside the cell that sees it.
_OVERHANG = 0.9
# Two cells that see one corner must not put their vertices in one place.
_APART = 0.01
_SHARES = 8
_MASK, _SHIFT = SIDE - 1, SIDE.bit_length() - 1


@inline
def _cell(directory: Array, x: int, y: int, z: int) -> int:
    """Negative if its block is not there."""
    block = directory[(x >> _SHIFT) + 1, (y >> _SHIFT) + 1, (z >> _SHIFT) + 1]
    return np.int64(block) * SIDE**3 + ((z & _MASK) * SIDE + (y & _MASK)) * SIDE + (x & _MASK)  # type: ignore[return-value]


@kernel("i4[3d], i2[2d], u1[1d], i1[1d], i1[1d], i4[1d]")
def _number_vertices(
    directory: Array, blocks: Array, configurations: Array, twice_crossed: Array, sheet_count: Array, firsts: Array
) -> int:
    """Two cells whose sheets both cross their shared face twice would give four quads on one edge.

    Swapping inside and outside in both splits the sheets, and changes no other face.
    """
    for cell in range(len(configurations)):
        face = twice_crossed[configurations[cell]]
        if face > 0 and face & 1:
            block, within = cell // SIDE**3, cell % SIDE**3
            x = blocks[block, 0] * SIDE + (within & _MASK) + (face == 1)
            y = blocks[block, 1] * SIDE + (within >> _SHIFT & _MASK) + (face == 3)
            other = _cell(directory, x, y, blocks[block, 2] * SIDE + (within >> 2 * _SHIFT) + (face == 5))
            if other >= 0 and twice_crossed[configurations[other]] == face - 1:
                configurations[cell], configurations[other] = 255 - configurations[cell], 255 - configurations[other]
    count = 0
    for cell in range(len(configurations)):
        firsts[cell] = count
        count += sheet_count[configurations[cell]]
    return count


@kernel("i4[3d], u1[1d], i4[1d], i1[2d], i2[2d], f4[2d], i4[2d], f4[2d], f4[2d], f4[2d]")
def _gather(
    directory: Array,
    configurations: Array,
    firsts: Array,
    sheet_of_edge: Array,
    edges: Array,
    samples: Array,
    quads: Array,
    vertices: Array,
    colours: Array,
    sums: Array,
) -> bool:
    """Adds each crossing's plane to its four vertices, which meanwhile hold their cell. False if a cell is missing."""
    for edge in range(len(edges)):
        axis, along = edges[edge, 3] & 3, samples[edge, 0]
        nx, ny, nz = samples[edge, 1], samples[edge, 2], samples[edge, 3]
        for turn in range(4):
            u, v = 1 if turn in (1, 2) else 0, turn >> 1
            dx, dy, dz = (0, u, v) if axis == 0 else (v, 0, u) if axis == 1 else (u, v, 0)
            x, y, z = edges[edge, 0] - dx, edges[edge, 1] - dy, edges[edge, 2] - dz
            cell = _cell(directory, x, y, z)
            sheet = sheet_of_edge[configurations[np.uint64(cell)], np.uint64(4 * axis + u + 2 * v)] if cell >= 0 else -1
            if sheet < 0:
                return False
            at = np.uint64(firsts[cell] + sheet)
            quads[edge, turn if edges[edge, 3] & 4 else 3 - turn] = at
            vertices[at, 0], vertices[at, 1], vertices[at, 2] = x, y, z
            px, py = along if axis == 0 else np.float32(dx), along if axis == 1 else np.float32(dy)
            pz = along if axis == 2 else np.float32(dz)
            up = nx * px + ny * py + nz * pz
            sums[at, 0], sums[at, 1], sums[at, 2] = sums[at, 0] + nx * nx, sums[at, 1] + nx * ny, sums[at, 2] + nx * nz
            sums[at, 3], sums[at, 4], sums[at, 5] = sums[at, 3] + ny * ny, sums[at, 4] + ny * nz, sums[at, 5] + nz * nz
            sums[at, 6], sums[at, 7], sums[at, 8] = sums[at, 6] + nx * up, sums[at, 7] + ny * up, sums[at, 8] + nz * up
            sums[at, 9], sums[at, 10], sums[at, 11] = sums[at, 9] + px, sums[at, 10] + py, sums[at, 11] + pz
            sums[at, 12] += np.float32(1)
            for channel in range(3):
                colours[at, channel] += samples[edge, 4 + channel]
    return True


@inline
def _share_within(start: float, end: float) -> float:
    """Of the way from start to end, before it leaves the cell and its overhang."""
    return (min(max(end, -_OVERHANG), 1 + _OVERHANG) - start) / (end - start) if end != start else 1.0


@kernel("f4[2d], f8[1d], f8, f4[2d], f4[2d]")
def _place(sums: Array, origin: Array, step: float, vertices: Array, colours: Array) -> None:
    """Where the planes meet best, which keeps edges and corners sharp."""
    for vertex in range(len(sums)):
        s, share = sums[vertex], 1 / sums[vertex, 12]
        xx, xy, xz, yy, yz, zz = s[0] + _PULL, s[1], s[2], s[3] + _PULL, s[4], s[5] + _PULL
        a, b, c = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
        d, e, g = xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy
        scale = 1 / (xx * a + xy * b + xz * c)
        x, y, z = mx, my, mz = s[9] * share, s[10] * share, s[11] * share
        for _ in range(_ROUNDS):
            rx, ry, rz = (s[6] + _PULL * x) * scale, (s[7] + _PULL * y) * scale, (s[8] + _PULL * z) * scale
            x, y, z = a * rx + b * ry + c * rz, b * rx + d * ry + e * rz, c * rx + e * ry + g * rz
        if min(x, y, z) < 0 or max(x, y, z) > 1:
            kept = min(_share_within(mx, x), _share_within(my, y), _share_within(mz, z), 1 - _APART)
            x, y, z = mx + kept * (x - mx), my + kept * (y - my), mz + kept * (z - mz)
        for axis, within in enumerate((x, y, z)):
            vertices[vertex, axis] = origin[axis] + step * (vertices[vertex, axis] + within)
            colours[vertex, axis] *= share


@inline
def _facing(vertices: Array, a: int, b: int, c: int, nx: float, ny: float, nz: float) -> float:
    ux, uy, uz = vertices[b, 0] - vertices[a, 0], vertices[b, 1] - vertices[a, 1], vertices[b, 2] - vertices[a, 2]
    vx, vy, vz = vertices[c, 0] - vertices[a, 0], vertices[c, 1] - vertices[a, 1], vertices[c, 2] - vertices[a, 2]
    return float(nx * (uy * vz - uz * vy) + ny * (uz * vx - ux * vz) + nz * (ux * vy - uy * vx))


@kernel("f4[2d], f4[2d], i4[2d]")
def _turn_quads(vertices: Array, samples: Array, quads: Array) -> None:
    """So that the diagonal from the first corner is the one that leaves no sliver."""
    for quad in range(len(quads)):
        a, b, c, d = quads[quad, 0], quads[quad, 1], quads[quad, 2], quads[quad, 3]
        nx, ny, nz = samples[quad, 1], samples[quad, 2], samples[quad, 3]
        as_it_is = min(_facing(vertices, a, b, c, nx, ny, nz), _facing(vertices, a, c, d, nx, ny, nz))
        if min(_facing(vertices, b, c, d, nx, ny, nz), _facing(vertices, b, d, a, nx, ny, nz)) > as_it_is:
            quads[quad, 0], quads[quad, 1], quads[quad, 2], quads[quad, 3] = b, c, d, a


def _shares(rows: Array) -> list[Array]:
    return np.array_split(rows, _SHARES)


def contour(
    found: Crossings, origin: Array, step: float, shape: Array, pool: Executor
) -> tuple[Array, Array, Array] | None:
    """The vertices, their colours and the quads. None if the surface runs out of the grid."""
    directory = np.full(shape // SIDE + 3, -1, np.int32)
    directory[tuple(found.blocks.T + 1)] = np.arange(len(found.blocks))
    configurations = found.configurations.ravel()
    firsts = np.empty(len(configurations), np.int32)
    count = _number_vertices(directory, found.blocks, configurations, TWICE_CROSSED_FACE, SHEET_COUNT, firsts)
    vertices, colours, sums = (np.zeros((count, width), np.float32) for width in (3, 3, 13))
    quads = np.empty((len(found.edges), 4), np.int32)
    tables = directory, configurations, firsts, SHEET_OF_EDGE
    if not _gather(*tables, found.edges, found.samples, quads, vertices, colours, sums):
        return None
    list(pool.map(lambda s, v, c: _place(s, origin, step, v, c), *map(_shares, (sums, vertices, colours))))
    list(pool.map(partial(_turn_quads, vertices), _shares(found.samples), _shares(quads)))
    return vertices, colours, quads
