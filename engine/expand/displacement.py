"""The displacement field that restores a hand's wobble, corrected at the joins by a screened Poisson equation."""

from functools import partial
from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter

from ..base.arrays import Array
from ..base.jit import inline, kernel
from ..base.threads import in_parallel
from ..image.sampling import bilinear, footprint
from .plan import Plan, depth_in, origin, shift_at, spot

_NODES_PER_PERIOD, _MOST_NODES = 36, 1_500_000
# In nodes: how far from a join its bend is spread.
_REACH = 10
_SWEEPS, _OVER_RELAXATION = 45, 1.78
# Blank paper gives way this much more easily than ink.
_SOFTNESS = 0.04
# The added wobble, as a share of the drawing's own.
_NEW_WOBBLE = 0.5
# The planes of the equation for each row of nodes: a node's stiffness, one over its diagonal, and the jumps' pull.
_STIFFNESS, _SHARE, _PULL = range(3)

UNBENT = np.zeros((1, 1, 2), np.float32)


def displacement_field(plan: Plan, variation: float, generator: np.random.Generator) -> Array:
    """The warp that a `Painter` takes."""
    exemplar, partition, choice, size = plan.exemplar, plan.partition, plan.choice, np.array(plan.size)
    spacing = max(2.5, partition.period / _NODES_PER_PERIOD, np.sqrt(size.prod() / _MOST_NODES))
    # Nodes are relaxed alternately, so a row that wraps needs an even number.
    columns, rows = np.maximum(np.rint(size / spacing / (2, 1)) * (2, 1), 2).astype(int).tolist()
    frame = np.column_stack([plan.frame[:, :2] * size / (columns, rows), plan.frame[:, 2]])
    noise = _noise(rows, columns, 0.6 * partition.period / spacing, generator)
    noise *= variation * _NEW_WOBBLE * exemplar.repeat.wobble if exemplar.repeat else 0
    sources, displacements = np.empty((2, rows, columns, 2), np.float32)
    # Their rows have one more node at each end, for the wrap.
    equation, corrections = (np.zeros((rows, planes, columns + 2), np.float32) for planes in (4, 2))
    drawing = np.ascontiguousarray(frame), exemplar.shifts, int(exemplar.size[0]), int(exemplar.size[1])
    pieces = plan.cells, partition.owners, partition.ink, choice.numbering, choice.table, choice.kept
    measure = partial(_measure, *drawing, *pieces, partition.period, noise)
    tops = np.linspace(0, rows, 2 * min(max(rows * columns // 100_000, 1), rows // 2) + 1).astype(int).tolist()
    bands = list(pairwise(tops))
    in_parallel(lambda band: measure(*band, sources, displacements, equation), bands)
    in_parallel(lambda band: _add_jumps(*drawing, sources, band[0], band[1], equation), bands)
    # Bands that touch are never relaxed at once, so the result is the same on any number of cores.
    for sweep in range(2 * _SWEEPS):
        in_parallel(lambda band: _relax(equation, *band, corrections), bands[sweep % 2 :: 2])
    for axis in (0, 1):
        displacements[..., axis] += corrections[:, axis, 1:-1]
    warp, to_nodes = sources, np.linalg.inv(frame[:, :2]).copy()
    in_parallel(lambda band: _invert(displacements, to_nodes, *band, warp), bands)
    return warp


def _noise(rows: int, columns: int, wavelength: float, generator: np.random.Generator) -> Array:
    """A coarse grid over the nodes: smooth, of unit size, and it wraps."""
    shape = np.maximum(np.rint(np.array([rows, columns]) / wavelength * 4), 1).astype(int)
    coarse = gaussian_filter(generator.standard_normal((*shape, 2), np.float32), (2, 2, 0), mode="wrap")
    return np.asarray(coarse * (4 * np.sqrt(np.pi)), np.float32)


@kernel(
    "f8[2d], f4[3d], i8, i8, f8[3d], i8[3d], f4[2d], i8[1d], i8[3d], f8[1d], f8, f4[3d], i8, i8, f4[3d], f4[3d], f4[3d]"
)
def _measure(
    frame: Array, shifts: Array, width: int, height: int,
    cells: Array, owners: Array, ink: Array, numbering: Array, table: Array, kept: Array, period: float,
    noise: Array, top: int, stop: int, sources: Array, displacements: Array, equation: Array,
) -> None:  # fmt: skip
    """Where each node is taken from, and how far it strayed there, with the new wobble. The drawing's own are fixed."""
    rows, columns = sources.shape[0], sources.shape[1]
    for row in range(top, stop):
        for column in range(columns):
            x = frame[0, 0] * column + frame[0, 1] * row + frame[0, 2]
            y = frame[1, 0] * column + frame[1, 1] * row + frame[1, 2]
            i, j, a, b = spot(x, y, cells, owners)
            to_x, to_y, keeps = origin(
                owners[a, b, 0], i + owners[a, b, 1], j + owners[a, b, 2], cells, numbering, table
            )
            outside = -depth_in(x, y, kept)
            if outside < 2 * period:
                dx, dy = shift_at(x, y, shifts, width, height)
                outside = -depth_in(x + dx, y + dy, kept)
            is_own = keeps and outside <= 0
            x, y = (x, y) if is_own else (x + to_x, y + to_y)
            dx, dy = shift_at(x, y, shifts, width, height)
            # A piece that is drawn anew lies inside the drawing's border, and must meet the drawing too.
            away = min(max(outside / (0.5 * period), 0.0), 1.0)
            away *= away * (3 - 2 * away)
            at = footprint(noise, row * (len(noise) / rows), column * (noise.shape[1] / columns), True)
            sources[row, column, 0], displacements[row, column, 0] = x, dx + away * bilinear(noise, at, 0)
            sources[row, column, 1], displacements[row, column, 1] = y, dy + away * bilinear(noise, at, 1)
            equation[row, _STIFFNESS, column + 1], equation[row, _SHARE, column + 1] = _SOFTNESS + ink[a, b], not is_own
        equation[row, _STIFFNESS, 0] = equation[row, _STIFFNESS, columns]
        equation[row, _STIFFNESS, columns + 1] = equation[row, _STIFFNESS, 1]


@inline
def _beside(index: int, step: int, count: int) -> int:
    return count - 1 if index + step < 0 else 0 if index + step == count else index + step


@kernel("f8[2d], f4[3d], i8, i8, f4[3d], i8, i8, f4[3d]")
def _add_jumps(
    frame: Array, shifts: Array, width: int, height: int, sources: Array, top: int, stop: int, equation: Array
) -> None:
    """At a join, the jump is from the next node's displacement to what the piece before it would have had there."""
    rows, columns = sources.shape[0], sources.shape[1]
    for row in range(top, stop):
        for column in range(columns):
            own, pull_x, pull_y = equation[row, _STIFFNESS, column + 1], 0.0, 0.0
            diagonal = own / _REACH**2
            for side in range(4):
                axis, way = side // 2, 2 * (side % 2) - 1
                i, j = _beside(row, axis * way, rows), _beside(column, (1 - axis) * way, columns)
                weight = min(own, equation[i, _STIFFNESS, j + 1])
                diagonal += weight
                before, after = ((row, column), (i, j)) if way > 0 else ((i, j), (row, column))
                x = sources[before[0], before[1], 0] + frame[0, axis]
                y = sources[before[0], before[1], 1] + frame[1, axis]
                u, v = sources[after[0], after[1], 0], sources[after[0], after[1], 1]
                if abs(x - u) + abs(y - v) > 0.01:
                    went, came = shift_at(x, y, shifts, width, height), shift_at(u, v, shifts, width, height)
                    pull_x, pull_y = (
                        pull_x - way * weight * (went[0] - came[0]),
                        pull_y - way * weight * (went[1] - came[1]),
                    )
            equation[row, _SHARE, column + 1] /= diagonal
            equation[row, _PULL, column + 1], equation[row, _PULL + 1, column + 1] = pull_x, pull_y


@kernel("f4[3d], i8, i8, f4[3d]")
def _relax(equation: Array, top: int, stop: int, corrections: Array) -> None:
    """One sweep of a screened Poisson equation: the mends are smooth and small, but step by the jumps.

    A row's even nodes move, and then its odd ones. Each pass works out all of them, which vectorises.
    """
    rows, columns = len(equation), equation.shape[2] - 2
    rates, halfway = np.empty(columns + 1, np.float32), np.empty(columns + 2, np.float32)
    for j in range(columns + 1):
        rates[j] = _OVER_RELAXATION * (1 - j % 2)
    for row in range(top, stop):
        up, down = _beside(row, -1, rows), _beside(row, 1, rows)
        own, above, below = equation[row, _STIFFNESS], equation[up, _STIFFNESS], equation[down, _STIFFNESS]
        for turn in range(4):
            axis, is_odd = turn // 2, turn % 2
            old, new = (halfway, corrections[row, axis]) if is_odd else (corrections[row, axis], halfway)
            over, under, rate = corrections[up, axis], corrections[down, axis], rates[is_odd:]
            pulls, shares = equation[row, _PULL + axis], equation[row, _SHARE]
            for j in range(columns):
                pull = pulls[j + 1] + min(own[j + 1], own[j]) * old[j] + min(own[j + 1], own[j + 2]) * old[j + 2]
                pull += min(own[j + 1], above[j + 1]) * over[j + 1] + min(own[j + 1], below[j + 1]) * under[j + 1]
                new[j + 1] = old[j + 1] + rate[j] * (shares[j + 1] * pull - old[j + 1])
            new[0], new[columns + 1] = new[columns], new[1]


@kernel("f4[3d], f8[2d], i8, i8, f4[3d]")
def _invert(displacements: Array, to_nodes: Array, first: int, stop: int, warp: Array) -> None:
    """For each node, the step back to the place that strays onto it."""
    rows, columns = displacements.shape[0], displacements.shape[1]
    for i in range(first, stop):
        dx, dy = -float(displacements[i, 0, 0]), -float(displacements[i, 0, 1])
        for j in range(columns):
            for _ in range(24):
                u, v = j + to_nodes[0, 0] * dx + to_nodes[0, 1] * dy, i + to_nodes[1, 0] * dx + to_nodes[1, 1] * dy
                left, top = int(np.floor(u)), int(np.floor(v))
                u, v = u - left, v - top
                if not (0 <= left < columns and 0 <= top < rows):
                    left, top = left % columns, top % rows
                right, bottom = left + 1 if left + 1 < columns else 0, top + 1 if top + 1 < rows else 0
                a, b, c, d = (1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v
                miss_x = dx + a * displacements[top, left, 0] + b * displacements[top, right, 0]
                miss_y = dy + a * displacements[top, left, 1] + b * displacements[top, right, 1]
                miss_x += c * displacements[bottom, left, 0] + d * displacements[bottom, right, 0]
                miss_y += c * displacements[bottom, left, 1] + d * displacements[bottom, right, 1]
                dx, dy = dx - 0.8 * miss_x, dy - 0.8 * miss_y
                if abs(miss_x) + abs(miss_y) < 0.03:
                    break
            warp[i, j, 0], warp[i, j, 1] = dx, dy
