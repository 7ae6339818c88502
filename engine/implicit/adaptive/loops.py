"""The loops in which a surface meets the sides of an octree's cells: cubical marching squares (Ho et al., 2005).

A cell's side is tiled by its smaller neighbours' sides. Both cells at a tile pair up its crossings alike, so every
segment lies in two loops, and filling each loop with a fan gives a closed manifold, whatever the cells' sizes.

A cell is a row of x, y, z and its side, on a lattice of whole numbers.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, successors
from ...base.jit import inline, kernel

_BITS = 20
_MASK = (1 << _BITS) - 1
_MIX = np.uint64(0x9E3779B97F4A7C15)


class Corners(NamedTuple):
    """`table` is a hash table of rows (key, index). `of_cells` has the eight indices of each cell."""

    places: Array
    of_cells: Array
    table: Array


class Segments(NamedTuple):
    """`edges` are the cut edges, as their two corners. A row of `steps` is a segment on a cell's side: the edges where
    its tile's rim enters the solid and next leaves it, the tile's axis, a number for the tile, and the cell.
    """

    edges: Array
    steps: Array


class Loops(NamedTuple):
    """Each runs anticlockwise, seen from outside. A step has the edge that it leaves and its tile's axis. `starts`
    divides the steps among the loops, and each loop lies in one of `cells`.
    """

    crossings: Array
    axes: Array
    starts: Array
    cells: Array


@inline
def _row(table: Array, key: int) -> int:
    """The key's own, or the free one where it belongs."""
    mask = np.uint64(len(table) - 1)
    row = (np.uint64(key) * _MIX >> np.uint64(36)) & mask
    while table[row, 0] != key and table[row, 0] >= 0:
        row = (row + np.uint64(1)) & mask
    return row  # type: ignore[return-value]


@kernel("i8[2d], i8[2d], i8[2d], i4[2d]")
def _number_corners(cells: Array, table: Array, places: Array, of_cells: Array) -> int:
    count = 0
    for cell in range(len(cells)):
        side = cells[cell, 3]
        for c in range(8):
            x, y = cells[cell, 0] + side * (c & 1), cells[cell, 1] + side * (c >> 1 & 1)
            z = cells[cell, 2] + side * (c >> 2)
            key = x | y << _BITS | z << 2 * _BITS
            row = _row(table, key)
            if table[row, 0] < 0:
                if count == len(places):
                    return -1
                table[row, 0], table[row, 1] = key, count
                places[count, 0], places[count, 1], places[count, 2] = x, y, z
                count += 1
            of_cells[cell, c] = table[row, 1]
    return count


def corners_of(cells: Array) -> Corners:
    of_cells, count, rows = np.empty((len(cells), 8), np.int32), -1, 1 << (2 * len(cells)).bit_length()
    while count < 0:
        table, places = np.full((rows, 2), -1, np.int64), np.empty((rows * 3 // 4, 3), np.int64)
        count, rows = _number_corners(cells, table, places, of_cells), 2 * rows
    return Corners(places[:count], of_cells, table)


@inline
def _index(table: Array, key: int) -> int:
    return table[_row(table, key), 1]


@inline
def _is_divided(table: Array, base: int, half: int) -> bool:
    """Whether a smaller cell touches this one. It then has a corner in the middle of one of this one's edges."""
    for axis in range(3):
        u, v = 2 * half << _BITS * ((axis + 1) % 3), 2 * half << _BITS * ((axis + 2) % 3)
        for c in range(4):
            if _index(table, base + (half << _BITS * axis) + u * (c & 1) + v * (c >> 1)) >= 0:
                return True
    return False


@kernel("i8[2d], i4[2d], i8[2d], b1[1d], b1, i4[2d], i4[2d]")
def _cut_tiles(
    cells: Array, of_cells: Array, table: Array, inside: Array, is_graded: bool, edges: Array, steps: Array
) -> tuple[int, int]:
    """Gives the counts of edges and of steps, or -1 if there is no room."""
    edge_of, cut = np.full(3 * len(inside), -1, np.int32), np.empty(len(edges), np.int32)
    tiles, stack = np.empty((4 * _BITS, 2), np.int64), np.empty((_BITS + 3, 2), np.int64)
    rim, edge_count, count = np.empty((5, 2), np.int64), 0, 0
    for cell in range(len(cells)):
        side, signs = cells[cell, 3], 0
        base = cells[cell, 0] | cells[cell, 1] << _BITS | cells[cell, 2] << 2 * _BITS
        is_divided = is_graded and side > 1 and _is_divided(table, base, side >> 1)
        for c in range(8):
            signs |= inside[of_cells[cell, c]] << c
        for face in range(6):
            axis, end = face >> 1, face & 1
            own = (0x55 if axis == 0 else 0x33 if axis == 1 else 0x0F) << (end << axis)
            if not is_divided and (signs & own == 0 or signs & own == own):
                continue
            # Anticlockwise, seen from outside the cell.
            u, v = (axis + 2 - end) % 3, (axis + 1 + end) % 3
            along_u, along_v = 1 << _BITS * u, 1 << _BITS * v
            tiles[0, 0], tiles[0, 1], waiting = base + (end * side << _BITS * axis), side, 1
            while waiting:
                waiting -= 1
                key, size = tiles[waiting, 0], tiles[waiting, 1]
                half = size >> 1
                if is_divided and half and _index(table, key + half * (along_u + along_v)) >= 0:
                    for c in range(4):
                        tiles[waiting, 0] = key + half * (along_u * (c & 1) + along_v * (c >> 1))
                        tiles[waiting, 1] = half
                        waiting += 1
                    continue
                for turn in range(4):
                    du, dv = (turn + 1) >> 1 & 1, turn >> 1
                    rim[turn, 0] = key + size * (du * along_u + dv * along_v)
                    rim[turn, 1] = of_cells[cell, end << axis | du << u | dv << v]
                    if size < side:
                        rim[turn, 1] = _index(table, rim[turn, 0])
                rim[4, 0], rim[4, 1], found = rim[0, 0], rim[0, 1], 0
                for turn in range(4):
                    here, corner, depth = rim[turn, 0], rim[turn, 1], 1
                    stack[0, 0], stack[0, 1], along = rim[turn + 1, 0], rim[turn + 1, 1], v if turn & 1 else u
                    while depth:
                        there, other = stack[depth - 1, 0], stack[depth - 1, 1]
                        stack[depth, 0], stack[depth, 1] = here + (there - here) // 2, -1
                        if is_divided and abs(there - here) >> _BITS * along > 1:
                            stack[depth, 1] = _index(table, stack[depth, 0])
                        if stack[depth, 1] >= 0:
                            depth += 1
                            continue
                        if inside[corner] != inside[other]:
                            low, high = (corner, other) if here < there else (other, corner)
                            if edge_of[3 * low + along] < 0:
                                if edge_count == len(edges):
                                    return -1, -1
                                edge_of[3 * low + along] = edge_count
                                edges[edge_count, 0], edges[edge_count, 1] = low, high
                                edge_count += 1
                            cut[found] = edge_of[3 * low + along]
                            found += 1
                        here, corner, depth = there, other, depth - 1
                tile = count
                for entering in range(1 if inside[rim[0, 1]] else 0, found, 2):
                    steps[count, 0], steps[count, 1] = cut[entering], cut[entering + 1 if entering + 1 < found else 0]
                    steps[count, 2], steps[count, 3], steps[count, 4] = axis, tile, cell
                    count += 1
    return edge_count, count


def segments_of(cells: Array, corners: Corners, inside: Array, is_graded: bool) -> Segments:
    """Unless `is_graded`, the cells are of one size, and need not fill space."""
    room, edge_count = len(cells) + 64, -1
    while edge_count < 0:
        room *= 3
        edges, steps = np.empty((room, 2), np.int32), np.empty((4 * room, 5), np.int32)
        edge_count, count = _cut_tiles(cells, corners.of_cells, corners.table, inside, is_graded, edges, steps)
    return Segments(edges[:edge_count], steps[:count])


def join_across_tiles(steps: Array, points: Array, distances: Callable[[Array], Array]) -> None:
    """Where a tile has several segments and the middle of their ends is inside, they part the outside instead.

    That is always so at a convex crease, whose tips would otherwise break off, and never at a concave one.
    """
    is_later = steps[:, 3] != np.arange(len(steps))
    if not len(own := np.flatnonzero(is_later | np.roll(is_later, -1))):
        return
    starts = np.flatnonzero(~is_later[own])
    counts, ends = (
        np.diff(starts, append=len(own)),
        np.sort(steps[own, :2].ravel() + (steps[own, 3].astype(np.int64) << 32).repeat(2)),
    )
    # Summed in one order, so that both cells get the same bits.
    middles = np.add.reduceat(points[ends & 0xFFFFFFFF], 2 * starts) / (2 * counts[:, None])
    is_joined = (distances(middles) < 0).repeat(counts)
    steps[own[is_joined], 1] = steps[own[successors(counts, -1)[is_joined]], 1]


@kernel("i4[2d], i8, i8[1d], i1[1d], i8[1d], i4[1d]")
def _link(steps: Array, edge_count: int, crossings: Array, axes: Array, starts: Array, cells: Array) -> int:
    leaving, first, done, count = np.full(edge_count, -1, np.int32), 0, 0, 0
    starts[0] = 0
    for last in range(len(steps)):
        leaving[steps[last, 0]] = last
        if last + 1 < len(steps) and steps[last + 1, 4] == steps[last, 4]:
            continue
        for begun in range(first, last + 1):
            step = leaving[steps[begun, 0]]
            while step >= 0:
                crossings[done], axes[done], leaving[steps[step, 0]] = steps[step, 0], steps[step, 2], -1
                step, done = leaving[steps[step, 1]], done + 1
            if done > starts[count]:
                cells[count], starts[count + 1] = steps[last, 4], done
                count += 1
        first = last + 1
    return count


def loops_of(segments: Segments) -> Loops:
    size = len(segments.steps)
    crossings, axes = np.empty(size, np.int64), np.empty(size, np.int8)
    starts, cells = np.empty(size + 1, np.int64), np.empty(size, np.int32)
    count = _link(segments.steps, len(segments.edges), crossings, axes, starts, cells)
    return Loops(crossings, axes, starts[: count + 1], cells[:count])
