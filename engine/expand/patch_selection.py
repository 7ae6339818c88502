"""Greedy patch selection: each piece of the canvas takes the drawn cell that best agrees with its neighbours."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, spread, starts_of
from ..base.jit import inline, kernel
from ..image.compare import blurred
from ..image.sampling import bilinear, interpolated, sampled
from .exemplar import Exemplar
from .pieces import Partition, Piece, frame_points

_TRIES, _SWEEPS = 10, 2
# What is compared across a join: RGBA, and the displacement.
_FEATURES = 6
# Mean squared differences of colour: what chance may outweigh, and what a twin next door costs.
_CHANCE, _SAME_SOURCE = 0.004, 0.006
# The share of the drawing's contrast by which a continuation may differ from it before the join would show.
_PLAIN_BREAK = 0.5
# What bending by a whole period would cost, and the share of one by which a motif may be squeezed to fit.
_BENDING, _MOST_SQUEEZE = 15, 0.085
# How far inside the border a continuation is compared, in periods. The first three lie in the join itself.
_INSETS = (0, 0.015, 0.03, 0.07, 0.12)


@dataclass(frozen=True)
class Choice:
    """`table[number of a cell, piece]` holds the source cell, and 1 if the piece shows the drawing itself as far as
    `kept` reaches. That is (left, top, right, bottom) in the drawing's pixels.
    """

    numbering: Array
    table: Array
    kept: Array


def stamped(partition: Partition, kept: Array) -> Choice:
    """Every cell alike, for a drawing whose cells are."""
    table = np.array([[(*piece.sources[0], 1) for piece in partition.pieces]], np.int64)
    return Choice(np.array([1, 0, 1], np.int64), table, kept)


def chosen(
    exemplar: Exemplar, partition: Partition, numbering: Array, kept: Array, generator: np.random.Generator
) -> Choice:
    pieces = partition.pieces
    table = np.zeros((numbering[0] * numbering[2], len(pieces), 3), np.int64)
    is_set = np.zeros(table.shape[:2], np.bool_)
    _keep_inside(partition, numbering, kept, table, is_set)
    _continue_border(exemplar, partition, numbering, kept, table, is_set)
    free = np.argwhere(~is_set)
    scale = partition.straight.shape[1::-1] / exemplar.size
    centres = (np.moveaxis(np.indices(partition.straight.shape[:2])[::-1], 0, 2) + 0.5) / scale - 0.5
    # Strokes that strayed in different directions must be bent to meet, which has its price too.
    displacements = exemplar.displacement(centres) * (0.5 / partition.period)
    features = np.ascontiguousarray(np.dstack([partition.straight, displacements]), np.float32)
    joints, vectors = [(piece.joints + 0.5) * scale - 0.5 for piece in pieces], partition.vectors * scale
    # What each source shows at its piece's joints. Off the drawing, that is NaN.
    offers = np.full((sum(len(piece.sources) for piece in pieces), max(map(len, joints)), features.shape[2]), np.nan)
    source_starts = starts_of(np.array([len(piece.sources) for piece in pieces]))
    for piece, own, start in zip(pieces, joints, source_starts, strict=False):
        x, y = np.moveaxis((piece.sources @ vectors)[:, None] + own, 2, 0)
        is_drawn = (x >= 0) & (x < features.shape[1] - 1) & (y >= 0) & (y < len(features) - 1)
        offers[start : start + len(x), : len(own)][is_drawn] = interpolated(features, y[is_drawn], x[is_drawn])
    for _ in range(_SWEEPS):
        _choose(
            features,
            vectors,
            np.concatenate(joints),
            np.concatenate([piece.neighbours for piece in pieces]),
            starts_of(np.array([len(own) for own in joints])),
            np.concatenate([piece.sources for piece in pieces]),
            source_starts,
            offers.astype(np.float32),
            numbering,
            np.ascontiguousarray(generator.permutation(free)),
            generator.random((len(free), _TRIES + 1), np.float32),
            table,
            is_set,
        )
    return Choice(numbering, table, kept)


def numbered(cells: Array, numbering: Array) -> Array:
    columns, skew, rows = numbering
    turns, row = np.divmod(cells[..., 1], rows)
    return np.asarray(row * columns + (cells[..., 0] - turns * skew) % columns)


def _keep_inside(partition: Partition, numbering: Array, kept: Array, table: Array, is_set: Array) -> None:
    corners = kept[[(0, 1), (2, 1), (0, 3), (2, 3)],] @ np.linalg.inv(partition.vectors)
    low, high = corners.min(axis=0).astype(int) - 2, corners.max(axis=0).astype(int) + 2
    cells = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T
    for number, piece in enumerate(partition.pieces):
        hearts = cells @ partition.vectors + piece.heart
        inside = cells[((hearts >= kept[:2]) & (hearts <= kept[2:])).all(axis=1)]
        table[numbered(inside, numbering), number] = np.column_stack([inside, np.ones(len(inside), int)])
        is_set[numbered(inside, numbering), number] = True


def _continue_border(
    exemplar: Exemplar, partition: Partition, numbering: Array, kept: Array, table: Array, is_set: Array
) -> None:
    """A piece that the border cuts is finished from the cell that is most like it there. If none is like it, as when
    a stroke stops short or a motif is missing, the whole piece is drawn anew.
    """
    scale = float(exemplar.size.max() / max(partition.straight.shape[:2]))
    rings = [frame_points(kept, inset * partition.period, scale) for inset in _INSETS]
    drawn, ring = np.concatenate(rings), spread(np.array([len(points) for points in rings]))[0]
    places, edges = exemplar.place_of(drawn), sampled(partition.edges, drawn, exemplar.size)[:, 0] + 1e-3
    pieces, cells = partition.owner(places)
    # Blurred, since edges that are a pixel or two apart will be brought together.
    soft = blurred(partition.soft, 1.0)
    wanted = sampled(soft, drawn, exemplar.size)
    contrast = np.linalg.norm(soft.max(axis=0).max(axis=0) - soft.min(axis=0).min(axis=0)) + 1e-6
    groups, which = np.unique(np.column_stack([pieces, cells]), axis=0, return_inverse=True)
    order, starts = np.argsort(which.ravel(), kind="stable"), starts_of(np.bincount(which.ravel()))
    for (piece, *cell), start, end in zip(groups, starts, starts[1:], strict=False):
        own, sources = order[start:end], partition.pieces[piece].sources[:24]
        if ring[own[0]]:
            continue
        theirs = places[own] + ((sources - cell) @ partition.vectors)[:, None]
        displacements = exemplar.displacement(theirs)
        gaps = np.square(sampled(soft, theirs + displacements, exemplar.size) - wanted[own]).sum(axis=2) / contrast**2
        warp = (displacements - (drawn - places)[own]) / partition.period
        costs = gaps.sum(axis=1) + _BENDING * np.square(warp).sum(axis=2) @ edges[own]
        best, number = int(costs.argmin()), numbered(np.array(cell), numbering)
        heart = partition.pieces[piece].heart + cell @ partition.vectors
        is_mostly_drawn = bool((kept[:2] < heart).all() and (heart < kept[2:]).all())
        fits = _fits(partition.pieces[piece], gaps[best], warp[best], ring[own], edges[own] > 0.3, is_mostly_drawn)
        table[number, piece], is_set[number, piece] = (*sources[best], fits), fits


def _fits(piece: Piece, gaps: Array, warp: Array, ring: Array, on_ink: Array, is_mostly_drawn: bool) -> bool:
    """Whether a continuation would join the drawing unseen. The arrays have a row for each point compared."""
    is_faint, in_join = gaps < (_PLAIN_BREAK / 3) ** 2, gaps[ring < 3]
    if (is_faint & ~on_ink)[ring == 0].all():
        return True
    if (in_join > _PLAIN_BREAK**2).sum() >= 8:
        return False
    if not piece.stands_alone or not on_ink.any():
        return True
    # Drawing a lone motif anew disturbs nothing else, and loses little if most of it was cut off.
    patience = 2 if is_mostly_drawn else 1
    is_squeezed = np.ptp(warp[on_ink], axis=0).max() > patience * _MOST_SQUEEZE
    return bool(
        is_faint[on_ink].mean() > 0.5 and in_join.max() < (0.8 * patience * _PLAIN_BREAK) ** 2 and not is_squeezed
    )


@inline
def _number(i: int, j: int, numbering: Array) -> int:
    turns = j // numbering[2]
    return (j - turns * numbering[2]) * numbering[0] + (i - turns * numbering[1]) % numbering[0]


@kernel("f4[3d], f8[2d], f8[2d], i8[2d], i8[1d], i8[2d], i8[1d], f4[3d], i8[1d], i8[2d], f4[2d], i8[3d], b1[2d]")
def _choose(
    features: Array,
    vectors: Array,
    joints: Array,
    neighbours: Array,
    joint_starts: Array,
    sources: Array,
    source_starts: Array,
    offers: Array,
    numbering: Array,
    free: Array,
    luck: Array,
    table: Array,
    is_set: Array,
) -> None:
    # The joints whose neighbour is known, and what that shows there.
    joint_of, beyond = np.empty(offers.shape[1], np.uint64), np.empty((offers.shape[1], _FEATURES), np.float32)
    twins = np.empty((9, 2), np.int64)
    for turn in range(len(free)):
        number, piece = free[turn, 0], free[turn, 1]
        i, j, known = number % numbering[0], number // numbering[0], 0
        for n in range(joint_starts[piece], joint_starts[piece + 1]):
            other, di, dj = neighbours[n, 0], neighbours[n, 1], neighbours[n, 2]
            there = _number(i + di, j + dj, numbering)
            u, v = table[there, other, 0] - di, table[there, other, 1] - dj
            x, y = (
                joints[n, 0] + u * vectors[0, 0] + v * vectors[1, 0],
                joints[n, 1] + u * vectors[0, 1] + v * vectors[1, 1],
            )
            if is_set[there, other] and 0 <= x < features.shape[1] - 1 and 0 <= y < features.shape[0] - 1:
                at = int(y), int(y) + 1, int(x), int(x) + 1, y - int(y), x - int(x)
                for channel in range(_FEATURES):
                    beyond[known, channel] = bilinear(features, at, channel)
                joint_of[known], known = n - joint_starts[piece], known + 1
        for near in range(9):
            there = _number(i + near % 3 - 1, j + near // 3 - 1, numbering)
            twins[near, 0] = table[there, piece, 0] if near != 4 and is_set[there, piece] else 2**40
            twins[near, 1] = table[there, piece, 1]
        count, least = source_starts[piece + 1] - source_starts[piece], 1e30
        for attempt in range(min(count, luck.shape[1] - 1)):
            source = source_starts[piece] + (int(luck[turn, -1] * count) + attempt) % count
            u, v = sources[source, 0], sources[source, 1]
            cost, total, terms = _CHANCE * luck[turn, attempt], 0.0, 1
            for near in range(9):
                if twins[near, 0] == u and twins[near, 1] == v:
                    cost += _SAME_SOURCE if near % 2 else _SAME_SOURCE / 2
            hopeless = (least - cost) * (known + 1)
            for n in range(np.uint64(known)):
                if total > hopeless:
                    break
                gap = np.float32(0)
                for channel in range(_FEATURES):
                    gap += (offers[np.uint64(source), joint_of[n], channel] - beyond[n, channel]) ** 2
                if gap >= 0:
                    total, terms = total + float(gap), terms + 1
            if cost + total / terms < least:
                least, table[number, piece, 0], table[number, piece, 1] = cost + total / terms, u, v
        is_set[number, piece] = True
