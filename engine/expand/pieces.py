"""Partitions the unit cell into pieces that part where there is least ink, and lists where each was drawn whole.

The cuts go through blank paper where there is any, and straight across a line where there is not. A place is in the
pixels of the straightened drawing, and cell (i, j) has its corner at (i, j) @ vectors.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter

from ..base.arrays import Array
from ..base.jit import kernel
from ..base.threads import started
from ..image.compare import blurred
from ..image.read import shrunk
from ..image.repeat.alignment import displaced
from ..image.repeat.finder import working_side
from ..image.repeat.mean_cell import folded
from ..image.sampling import sampled
from .exemplar import Exemplar

_RASTER_SIDE = 96
_MOST_PIECES, _MOST_CELLS, _PROBES, _JOINTS = 16, 200, 240, 48
# How long a step over blank paper takes, where a step over ink takes 1.
_BLANK_COST = 25
# Ink fainter than this does not join two motifs.
_FAINT = 0.45


@dataclass(frozen=True)
class Piece:
    """`sources` are the cells in which it was drawn whole, the most typical first.

    `joints` are places on its outline. The piece beyond each is in `neighbours`: its number, and the step to its cell.
    """

    heart: Array
    sources: Array
    joints: Array
    neighbours: Array
    stands_alone: bool


@dataclass(frozen=True)
class Partition:
    """Rasters over one cell. `owners` holds each place's piece and the step to that piece's own cell, and `ink` is 1
    where something is or may be drawn. `soft` and `straight` are small copies: blurred, and straightened.
    `edges` is 1 where `soft` is steepest.
    """

    vectors: Array
    owners: Array
    ink: Array
    pieces: list[Piece]
    soft: Array
    edges: Array
    straight: Array

    @property
    def period(self) -> float:
        return float(np.linalg.norm(self.vectors, axis=1).mean())

    def owner(self, places: Array) -> tuple[Array, Array]:
        """The pieces at these places, and their cells."""
        steps = places @ np.linalg.inv(self.vectors)
        cells = np.floor(steps).astype(np.int64)
        i, j = np.minimum((steps - cells) * self.ink.shape, np.array(self.ink.shape) - 1).astype(np.int64).T
        return self.owners[i, j, 0], cells + self.owners[i, j, 1:]


def cut(exemplar: Exemplar, vectors: Array) -> Partition:
    vectors = np.ascontiguousarray(vectors)
    small = shrunk(exemplar.picture, working_side(exemplar.picture.shape, vectors))
    scale = exemplar.size / small.shape[1::-1]
    softened = started(lambda: _softened(small))
    straight = blurred(displaced(small, exemplar.shifts / scale), 0.6)
    shape = np.clip(np.linalg.norm(vectors, axis=1), 4, _RASTER_SIDE).astype(int)
    places = (np.moveaxis(np.indices(shape), 0, 2) + 0.5) / shape @ vectors
    ink = _ink(exemplar, straight, vectors, places)
    cells = _cells_near(exemplar.size, vectors)
    strides = np.linalg.norm((np.moveaxis(np.indices((3, 3)), 0, 2) - 1) / shape @ vectors, axis=2)
    slowness = 1 + (_BLANK_COST - 1) * np.clip(1 - ink / _FAINT, 0, 1) ** 2
    along_ink, by_ink = np.where(ink > _FAINT, 1.0, np.inf), np.full(shape, np.inf)

    times, owners = np.full(shape, np.inf), np.zeros((*shape, 3), np.int64)
    seeds = [np.unravel_index(gaussian_filter(ink, shape / 10, mode="wrap").argmax(), shape)]
    while True:
        times[seeds[-1]], owners[seeds[-1]] = 0, (len(seeds) - 1, 0, 0)
        _grow(slowness, strides, times, owners)
        by_ink[seeds[-1]] = 0
        _grow(along_ink, strides, by_ink, np.zeros_like(owners))
        homed = places - owners[..., 1:] @ vectors
        members = [owners[..., 0] == number for number in range(len(seeds))]
        probes = [_some(homed[own & (ink >= min(0.6, ink[own].max()))], _PROBES) for own in members]
        slacks = [_slack(exemplar, points, cells @ vectors) for points in probes]
        seed = _next_seed(members, slacks, times, np.isinf(by_ink), ink, owners)
        if seed is None or len(seeds) == _MOST_PIECES:
            break
        seeds.append(seed)
    soft, edges = softened.result()
    partition = Partition(vectors, owners, ink.astype(np.float32), [], soft, edges, straight)
    cut_pieces, cut_cells = partition.owner(exemplar.place_of(_strokes_on_border(edges, exemplar.size)))
    for number, (seed, points, slack) in enumerate(zip(seeds, probes, slacks, strict=True)):
        is_whole = slack >= min(slack.max(), 0)
        is_clear = is_whole & ~np.isin(cells @ (1, 1j), cut_cells[cut_pieces == number] @ (1, 1j))
        usable = is_clear if is_clear.any() else is_whole
        colours = sampled(straight, (cells[usable] @ vectors)[:, None] + points, exemplar.size)
        sources = _typical(cells[usable], colours, slack[usable] > 0.4 * partition.period)
        partition.pieces.append(Piece(places[seed], sources, *_outline(number, owners, ink, homed)))
    return partition


def frame_points(box: Array, inset: float, step: float) -> Array:
    """Along the sides of (left, top, right, bottom)."""
    left, top, right, bottom = box + min(inset, (box[2:] - box[:2]).min() / 2) * np.array([1, 1, -1, -1])
    across, down = np.arange(left, right + 1e-6, step), np.arange(top, bottom + 1e-6, step)
    sides = [(across, top), (across, bottom), (left, down), (right, down)]
    return np.concatenate([np.column_stack(np.broadcast_arrays(x, y)) for x, y in sides])


def _softened(picture: Array) -> tuple[Array, Array]:
    soft = np.ascontiguousarray(blurred(picture, 1.3))
    slopes = np.sqrt(_squares(*np.gradient(soft, axis=(0, 1))))
    return soft, slopes / (slopes.max() + 1e-9)


def _squares(*pictures: Array) -> Array:
    """Summed over them and their channels, as one channel."""
    return np.sum([np.einsum("ijc,ijc->ij", picture, picture) for picture in pictures], axis=0)[..., None]


def _strokes_on_border(edges: Array, size: Array) -> Array:
    points = frame_points(np.array([0, 0, *size - 1]), 0, size.max() / max(edges.shape))
    return points[sampled(edges, points, size)[:, 0] > 0.15]


def _some(rows: Array, most: int) -> Array:
    return rows[np.random.default_rng(0).permutation(len(rows))[:most]]


def _cells_near(size: Array, vectors: Array) -> Array:
    corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * size @ np.linalg.inv(vectors)
    low, high = np.floor(corners.min(axis=0)).astype(int) - 1, np.ceil(corners.max(axis=0)).astype(int) + 1
    cells = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T
    middles, reach = (cells + 0.5) @ vectors, np.abs(vectors).sum(axis=0)
    return _some(cells[((middles > -reach) & (middles < size + reach)).all(axis=1)], _MOST_CELLS)


def _ink(exemplar: Exemplar, straight: Array, vectors: Array, places: Array) -> Array:
    """Where any cell has an edge, the cells disagree, or a shape covers the ground, if there is a ground."""
    in_copy = vectors * straight.shape[1::-1] / exemplar.size
    edges = _squares(*np.gradient(straight, axis=(0, 1)))
    unrest = folded(edges + 0.5 * _squares(straight - folded(straight, in_copy)), in_copy)
    central = places - np.rint((places - exemplar.size / 2) @ np.linalg.inv(vectors)) @ vectors
    values = np.sqrt(np.maximum(sampled(unrest, central, exemplar.size)[..., 0], 0))
    floor = min(np.quantile(values, 0.05), 0.3 * values.max())
    level = np.clip((values - floor) / (0.3 * (values.max() - floor) + 1e-9), 0, 1)
    colours = sampled(straight, central, exemplar.size)
    gaps = np.abs(colours - np.median(colours, axis=(0, 1))).max(axis=2)
    if (is_filled := gaps > 0.3 * gaps.max()).mean() < 0.45:
        level = np.maximum(level, is_filled)
    return gaussian_filter(maximum_filter(level, 3, mode="wrap"), 0.7, mode="wrap").astype(float)


def _slack(exemplar: Exemplar, points: Array, corners: Array) -> Array:
    """For each cell, the least distance from the points, as drawn there, to the drawing's border."""
    places = corners[:, None] + points
    drawn = places + exemplar.displacement(places)
    return np.asarray(np.minimum(drawn, exemplar.size - 1 - drawn).min(axis=(1, 2)))


def _next_seed(
    members: list[Array], slacks: list[Array], times: Array, is_apart: Array, ink: Array, owners: Array
) -> tuple[Any, ...] | None:
    """Each large motif gets a piece. One is split only if it is cut anyway, or was not drawn whole twice."""
    counts = [int((slack >= 0).sum()) for slack in slacks]
    is_inked = ink >= min(0.9, ink.max())
    borders = joins_of(owners)
    for number in np.argsort(counts, kind="stable"):
        own = members[number]
        cuts_ink, is_large = (is_inked & own & borders).any(), own.mean() > (0.3 if counts[number] < 4 else 0.6)
        must_split, others = (
            not counts[number] or (is_large and (cuts_ink or counts[number] == 1)),
            is_inked & own & is_apart,
        )
        far = times * (others if others.any() and (must_split or own.mean() > 0.2) else is_inked & own & must_split)
        if far.any():
            return np.unravel_index(far.argmax(), far.shape)
    return None


def _typical(cells: Array, colours: Array, is_inner: Array) -> Array:
    """The most typical first. Near the border, one that is unlike the rest is taken to be unfinished, and dropped."""
    gaps = np.square(np.square(colours - np.median(colours, axis=0))).mean(axis=(1, 2)) ** 0.25
    order = np.argsort(gaps, kind="stable")
    return cells[order[(is_inner | (gaps <= 2 * np.median(gaps) + 0.04))[order]]]


def _beyond(owners: Array, axis: int, way: int) -> Array:
    """Each place's neighbour's owner."""
    beyond = np.roll(owners, -way, axis)
    np.moveaxis(beyond, axis, 0)[-1 if way > 0 else 0, :, 1 + axis] += way
    return beyond


def joins_of(owners: Array) -> Array:
    return np.asarray(((_beyond(owners, 0, 1) != owners) | (_beyond(owners, 1, 1) != owners)).any(axis=2))


def _outline(number: int, owners: Array, ink: Array, homed: Array) -> tuple[Array, Array, bool]:
    """Joints, chosen at random but nearly all on ink, their neighbours, and whether no ink is cut."""
    places, neighbours, weights = [], [], []
    for axis, way in ((0, 1), (0, -1), (1, 1), (1, -1)):
        beyond = _beyond(owners, axis, way)
        edge = (owners[..., 0] == number) & (beyond != owners).any(axis=2)
        places.append(homed[edge])
        neighbours.append(beyond[edge] - owners[edge] * (0, 1, 1))
        weights.append(ink[edge] + 0.02)
    odds = np.concatenate(weights)
    chosen = np.argsort(np.random.default_rng(0).exponential(size=len(odds)) / odds)[:_JOINTS]
    return np.concatenate(places)[chosen], np.concatenate(neighbours)[chosen], bool(odds.max() < 0.7)


@kernel("f8[2d], f8[2d], f8[2d], i8[3d]")
def _grow(slowness: Array, strides: Array, times: Array, owners: Array) -> None:
    """Gives each place to the seed that reaches it first, across the cell's borders too."""
    rows, columns = slowness.shape
    for sweep in range(200):
        is_settled = True
        for row in range(rows):
            i = rows - 1 - row if sweep & 1 else row
            for column in range(columns):
                j = columns - 1 - column if (sweep + 1) & 2 else column
                for a in range(3):
                    k, carry_i = i + a - 1, 0
                    if k < 0 or k >= rows:
                        k, carry_i = k - (a - 1) * rows, a - 1
                    for b in range(3):
                        m, carry_j = j + b - 1, 0
                        if m < 0 or m >= columns:
                            m, carry_j = m - (b - 1) * columns, b - 1
                        time = times[k, m] + strides[a, b] * (slowness[i, j] + slowness[k, m]) / 2
                        if time < times[i, j] - 1e-9:
                            times[i, j], is_settled = time, False
                            owners[i, j, 0] = owners[k, m, 0]
                            owners[i, j, 1] = owners[k, m, 1] + carry_i
                            owners[i, j, 2] = owners[k, m, 2] + carry_j
        if is_settled:
            break
