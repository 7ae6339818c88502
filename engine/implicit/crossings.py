"""Finds where a solid's surface crosses a grid's edges. An octree skips what intervals prove empty or full."""

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.jit import kernel
from ..expr.full_kernel import run
from ..expr.kernel import BLOCK
from ..expr.pruning import assemble, enclose, prune, slot_count

# A block of cells is sampled whole. A region of blocks is one task.
SIDE, _LEVELS = 8, 3
REGION = SIDE << _LEVELS
_CORNERS, _CELLS = (SIDE + 1) ** 3, SIDE**3
_MOST_STEPS = 12
# A block is plain if its corners give every sample to within this many cells.
_PLAIN = 0.4
_CLOSE, _NUDGE, _MARGIN = 1e-3, 1e-5, 2e-3


class Crossings(NamedTuple):
    """A cell's configuration has a bit for each corner that is inside: corner x + 2y + 4z.

    An edge is the cell it starts at, and its axis, plus 4 if it starts inside. Its sample is how far along it the
    surface lies, the normal there, and the colour. `missed` counts edges that pass right through a thin wall.
    """

    blocks: Array
    configurations: Array
    edges: Array
    samples: Array
    missed: Array


@kernel("f8[1d]")
def _missed_walls(values: Array) -> int:
    """About how many of a block's edges have both ends outside, and yet pass through the solid.

    The distance falls toward such an edge from both sides, along lines that meet below zero.
    """
    count, row = 0, SIDE + 1
    for axis in range(3):
        along, across, up = row**axis, row ** ((axis + 1) % 3), row ** ((axis + 2) % 3)
        for line in range(4):
            start = (2 + 4 * (line & 1)) * across + (2 + 4 * (line >> 1)) * up
            for at in range(start + along, start + (SIDE - 1) * along, along):
                near, far = values[at], values[at + along]
                falling, rising = values[at - along] - near, values[at + 2 * along] - far
                count += min(near, far, falling, rising) > 0 and near * rising + far * falling < 0.98 * falling * rising
    return count * _CELLS // (4 * (SIDE - 2))


@kernel("f8[1d], u1[1d], i8, i8, i8, i2[2d], f8[2d]")
def _list_edges(values: Array, configurations: Array, x: int, y: int, z: int, edges: Array, brackets: Array) -> int:
    """A bracket is a place and the distance there, on each side of the surface. Gives -1 if no cell is cut."""
    count, is_cut, row = 0, False, SIDE + 1
    for k in range(SIDE):
        for j in range(SIDE):
            start, bits = (k * row + j) * row, 0
            for i in range(-1, SIDE):
                at = start + i + 1
                ahead = (values[at] < 0) + 4 * (values[at + row] < 0)
                ahead += 16 * (values[at + row * row] < 0) + 64 * (values[at + row * row + row] < 0)
                bits = ((bits >> 1) & 85) | (ahead << 1)
                if i < 0:
                    continue
                configurations[(k * SIDE + j) * SIDE + i] = bits
                if bits in (0, 255):
                    continue
                is_cut = True
                for axis in range(3):
                    if (bits ^ (bits >> (1 << axis))) & 1:
                        edges[count, 0], edges[count, 1], edges[count, 2] = x + i, y + j, z + k
                        edges[count, 3] = axis + 4 * (bits & 1)
                        brackets[count, 0], brackets[count, 1], brackets[count, 2] = 0.0, values[at - 1], 1.0
                        brackets[count, 3] = values[at - 1 + (1 if axis == 0 else row if axis == 1 else row * row)]
                        count += 1
    return count if is_cut else -1


@kernel("f8[1d], i8, i8, i8, i2[2d], f4[2d]")
def _list_plain_edges(values: Array, x: int, y: int, z: int, edges: Array, samples: Array) -> int:
    """Only the crossings of the block's own twelve edges. Gives -1 unless the block is plain."""
    row, count = SIDE + 1, 0
    up, far = SIDE * row, SIDE * row * row
    rise = max(abs(values[SIDE] - values[0]), abs(values[up] - values[0]), abs(values[far] - values[0]))
    for line in range(row * row):
        v, w, wrong = line % row / SIDE, line // row / SIDE, 0
        start = (values[0] * (1 - v) + values[up] * v) * (1 - w) + (values[far] * (1 - v) + values[far + up] * v) * w
        end = (values[SIDE] * (1 - v) + values[up + SIDE] * v) * (1 - w)
        end += (values[far + SIDE] * (1 - v) + values[far + up + SIDE] * v) * w
        for i in range(row):
            wrong += abs(values[np.uint64(line * row + i)] - start - (end - start) * (i / SIDE)) > _PLAIN / SIDE * rise
        if wrong:
            return -1
    for corner in range(8):
        i, j, k = SIDE * (corner & 1), SIDE * (corner >> 1 & 1), SIDE * (corner >> 2)
        at = (k * row + j) * row + i
        for axis in range(3):
            other = values[at if corner >> axis & 1 else at + SIDE * row**axis]
            if (values[at] < 0) != (other < 0):
                edges[count, 0], edges[count, 1], edges[count, 2], edges[count, 3] = x + i, y + j, z + k, axis
                samples[count, 0] = SIDE * values[at] / (values[at] - other)
                count += 1
    return count


@kernel("u8[2d], u8[2d], f8[1d], f8[1d], f8[1d], f8, i2[2d], f8[2d], f8[2d], f8[1d], f4[2d]")
def _sample_edges(
    distance: Array,
    colour: Array,
    numbers: Array,
    registers: Array,
    origin: Array,
    step: float,
    edges: Array,
    brackets: Array,
    points: Array,
    values: Array,
    samples: Array,
) -> None:
    """By false position, with the Illinois rule."""
    count, rows = len(edges), np.empty(0, np.int64)
    open_edges, last_side, found = np.arange(count), np.full(count, -1), np.empty((count, 2))
    waiting = count
    for _ in range(_MOST_STEPS):
        for place in range(waiting):
            edge = open_edges[place]
            low, at_low, high, at_high = brackets[edge, 0], brackets[edge, 1], brackets[edge, 2], brackets[edge, 3]
            found[edge, 0] = along = low + (high - low) * at_low / (at_low - at_high)
            for axis in range(3):
                points[axis, place] = origin[axis] + step * (edges[edge, axis] + along * (edges[edge, 3] & 3 == axis))
        run(distance, numbers, registers, points, rows, points, values[:waiting].reshape(1, waiting))
        tried, waiting = waiting, 0
        for place in range(tried):
            edge = open_edges[place]
            found[edge, 1] = value = values[place]
            if abs(value) > _CLOSE * min(step, abs(brackets[edge, 1] - brackets[edge, 3])):
                side = 0 if (value < 0) == (brackets[edge, 1] < 0) else 2
                brackets[edge, 3 - side] *= 0.5 if last_side[edge] == side else 1.0
                brackets[edge, side], brackets[edge, side + 1], last_side[edge] = found[edge, 0], value, side
                open_edges[waiting] = edge
                waiting += 1
        if waiting == 0:
            break
    for edge in range(count):
        for axis in range(3):
            at = origin[axis] + step * (edges[edge, axis] + found[edge, 0] * (edges[edge, 3] & 3 == axis))
            for nudged in range(3):
                points[axis, nudged * count + edge] = at + _NUDGE * step * (nudged == axis)
    run(distance, numbers, registers, points, rows, points, values[: 3 * count].reshape(1, 3 * count))
    for edge in range(count):
        here = found[edge, 1]
        x, y, z = values[edge] - here, values[count + edge] - here, values[2 * count + edge] - here
        scale = 1 / max(np.sqrt(x * x + y * y + z * z), 1e-300)
        # Off the grid's points, where the vertices of several cells would meet.
        samples[edge, 0], samples[edge, 1] = min(max(found[edge, 0], _MARGIN), 1 - _MARGIN), x * scale
        samples[edge, 2], samples[edge, 3] = y * scale, z * scale
    run(colour, numbers, registers, points, rows, points, values[: 3 * count].reshape(3, count))
    for edge in range(count):
        for channel in range(3):
            samples[edge, 4 + channel] = min(max(values[channel * count + edge], 0.0), 1.0)


@kernel("u8[2d], f8[2d], f8[1d], f8, i8[1d], i8[1d], i2[2d], u1[2d], i2[2d], f4[2d]")
def _search(
    code: Array,
    lanes: Array,
    origin: Array,
    step: float,
    first: Array,
    shape: Array,
    blocks: Array,
    configurations: Array,
    edges: Array,
    samples: Array,
) -> tuple[int, int, int]:
    programs, lengths = np.empty((_LEVELS + 2, len(code), 5), np.uint64), np.zeros(_LEVELS + 2, np.int64)
    alias, live = np.arange(slot_count(code)).astype(np.uint64), np.zeros(slot_count(code), np.bool_)
    assembled, registers = np.empty((2, 4 * len(code), 5), np.uint64), np.empty((len(code) + 4) * BLOCK)
    points, values, brackets = np.empty((3, 9 * _CELLS)), np.empty(9 * _CELLS), np.empty((3 * _CELLS, 4))
    missed = 0
    box, scratch, rows = np.empty((2, 3)), np.empty((8, 1)), np.empty(0, np.int64)
    pending, block_count, edge_count = [(0, first[0], first[1], first[2])], 0, 0
    while pending:
        level, x, y, z = pending.pop()
        side = REGION >> level
        if x >= shape[0] or y >= shape[1] or z >= shape[2]:
            continue
        for axis, start in enumerate((x, y, z)):
            box[0, axis] = origin[axis] + step * (start - 2 * _NUDGE)
            box[1, axis] = origin[axis] + step * (start + side + 2 * _NUDGE)
        program = programs[level, : lengths[level]] if level else code
        least, _, most = enclose(program, lanes, box, scratch)
        if least >= 0 or most < 0:
            continue
        lengths[level + 1] = prune(program, lanes, programs[level + 1], alias, live)
        if level < _LEVELS:
            half = side // 2
            for c in range(7, -1, -1):
                pending.append((level + 1, x + half * (c & 1), y + half * (c >> 1 & 1), z + half * (c >> 2)))
            continue
        program = programs[level + 1, : lengths[level + 1]]
        distance = assembled[0, assemble(program, lanes, 0, 1, assembled[0]) :]
        for line in range((SIDE + 1) ** 2):
            at_y, at_z = origin[1] + step * (y + line % (SIDE + 1)), origin[2] + step * (z + line // (SIDE + 1))
            for i in range(SIDE + 1):
                at = line * (SIDE + 1) + i
                points[0, at], points[1, at], points[2, at] = origin[0] + step * (x + i), at_y, at_z
        run(distance, lanes[0], registers, points, rows, points, values[:_CORNERS].reshape(1, _CORNERS))
        is_rough = samples.shape[1] == 1
        count = _list_plain_edges(values, x, y, z, edges[edge_count:], samples[edge_count:]) if is_rough else -1
        if count >= 0:
            edge_count += count
            continue
        missed += _missed_walls(values)
        count = _list_edges(values, configurations[block_count], x, y, z, edges[edge_count:], brackets)
        if count < 0:
            continue
        if is_rough:
            for edge in range(count):
                samples[edge_count + edge, 0] = brackets[edge, 1] / (brackets[edge, 1] - brackets[edge, 3])
            edge_count += count
            continue
        blocks[block_count, 0], blocks[block_count, 1], blocks[block_count, 2] = x // SIDE, y // SIDE, z // SIDE
        colour = assembled[1, assemble(program, lanes, 1, 3, assembled[1]) :]
        own_edges, own_samples = edges[edge_count : edge_count + count], samples[edge_count:]
        _sample_edges(
            distance, colour, lanes[0], registers, origin, step, own_edges, brackets, points, values, own_samples
        )
        block_count, edge_count = block_count + 1, edge_count + count
    return block_count, edge_count, missed


def crossings_in(
    code: Array, lanes: Array, origin: Array, step: float, shape: Array, is_rough: bool, firsts: Array
) -> list[Crossings]:
    """For each region, given by its first cell. `shape` counts the grid's cells.

    A rough search gives no blocks, few edges where the surface is plain, and only an estimate of how far along each.
    """
    most_blocks, lanes = (REGION // SIDE) ** 3, lanes.copy()
    room: tuple[Array, ...] = (
        np.empty((most_blocks, 3), np.int16),
        np.empty((most_blocks, _CELLS), np.uint8),
        np.empty((3 * REGION**3, 4), np.int16),
        np.empty((3 * REGION**3, 1 if is_rough else 7), np.float32),
    )
    found = []
    for first in firsts:
        blocks, edges, missed = _search(code, lanes, origin, step, first.copy(), shape, *room)
        kept = [array[:size].copy() for array, size in zip(room, (blocks, blocks, edges, edges), strict=True)]
        found.append(Crossings._make([*kept, np.array([missed])]))
    return found
