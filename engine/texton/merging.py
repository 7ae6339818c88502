"""Agglomerative region merging, in rounds of mutual nearest neighbours."""

import numpy as np

from ..base.arrays import Array
from ..base.jit import THREADS, kernel
from ..base.threads import in_parallel


def neighbours(labels: Array) -> tuple[Array, Array]:
    """The values on the two sides of every edge between pixels: across first, then down."""
    return np.append(labels[:, :-1], labels[:-1]), np.append(labels[:, 1:], labels[1:])


def renumbered(labels: Array) -> Array:
    """From 0, in the same order and with no gaps."""
    return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]


def flat_pieces(picture: Array, within: Array, tolerance: float, size: float = 1e7) -> Array:
    """Labels pieces of nearly one colour, none of which crosses a border of `within` or grows where that is negative.

    Two pieces join while that adds less than `tolerance` to the squared error (Ward's rule). Pieces of one exact
    colour stop growing at about `size` pixels.
    """
    first, second = neighbours(np.arange(within.size, dtype=np.int32).reshape(within.shape))
    colours, sizes = picture.reshape(-1, 3).astype(np.float32), np.ones(within.size, np.float32)
    owner = np.arange(within.size, dtype=np.int32)
    # The areas of `within` do not affect each other, so they are dealt out to the cores by where they lie.
    core = np.empty(within.max() + 2, np.int32)
    core[within.clip(-1)], core[-1] = (np.arange(len(within)) * THREADS // len(within))[:, None], -1
    here, there = neighbours(within.clip(-1))
    core = np.where(here == there, core[here], -1)
    in_parallel(
        lambda n: _ward(first[core == n], second[core == n], colours, sizes, owner, tolerance, size), range(THREADS)
    )
    while not np.array_equal(owner, above := owner.take(owner)):
        owner = above
    return (np.cumsum(owner == np.arange(within.size)) - 1)[owner].reshape(within.shape).astype(np.int32)


@kernel("i4[1d], i4[1d], f4[2d], f4[1d], i4[1d], f8, f8")
def _ward(
    first: Array, second: Array, colours: Array, sizes: Array, owner: Array, tolerance: float, size: float
) -> None:
    edges, merges, bar = len(first), 1, tolerance / 64
    least, choice = np.empty(len(owner), np.float32), np.empty(len(owner), np.int32)
    while merges or bar < tolerance:
        bar, kept, merges = min(1.5 * bar, tolerance), 0, 0
        for edge in range(edges):
            a, b = owner[first[edge]], owner[second[edge]]
            if a != b and (kept == 0 or first[kept - 1] != a or second[kept - 1] != b):
                first[kept], second[kept], least[a], least[b], choice[a], choice[b] = a, b, bar, bar, -1, -1
                kept += 1
        edges = kept
        for edge in range(edges):
            a, b = first[edge], second[edge]
            # The scrambling breaks ties, which would otherwise merge a flat area one pixel a round.
            gap = tolerance / size * (2 + (a * 7919 + b * 104729) % 1024 / 1024)
            for channel in range(3):
                gap += (colours[a, channel] - colours[b, channel]) ** 2
            cost = gap * sizes[a] * sizes[b] / (sizes[a] + sizes[b])
            if cost < least[a]:
                least[a], choice[a] = cost, edge
            if cost < least[b]:
                least[b], choice[b] = cost, edge
        for edge in range(edges):
            a, b = min(first[edge], second[edge]), max(first[edge], second[edge])
            if choice[a] == edge and choice[b] == edge:
                sizes[a] += sizes[b]
                for channel in range(3):
                    colours[a, channel] += (colours[b, channel] - colours[a, channel]) * sizes[b] / sizes[a]
                owner[b] = a
                merges += 1


class Regions:
    """A map's regions and their borders. `totals` and `border_totals` add up as regions merge."""

    def __init__(self, labels: Array, of_pixels: list[Array], of_borders: Array) -> None:
        """`of_borders` has a row for each edge between two pixels with different labels."""
        first, second = neighbours(labels)
        self.totals = np.column_stack([np.bincount(labels.ravel(), values) for values in of_pixels]).astype(float)
        self.of_piece = np.arange(len(self.totals))
        self._link(first[first != second], second[first != second], of_borders)

    def _link(self, first: Array, second: Array, values: Array) -> None:
        """Borders within a region are dropped, and those between the same two regions become one."""
        ends, totals = np.empty((2, len(first)), np.int64), np.zeros(values.shape)
        count = _join_borders(first, second, values, len(self.totals), ends, totals)
        (self.first, self.second), self.border_totals = ends[:, :count], totals[:count]

    def merge(self, costs: Array, share: float = 0.35) -> Array:
        """One round, among the cheapest `share` of the finite costs. Returns the regions that it made."""
        wanted = int(np.ceil(share * np.count_nonzero(costs < np.inf)))
        bar = np.partition(costs, wanted - 1)[wanted - 1] if wanted else -np.inf
        number, made = np.empty((2, len(self.totals)), np.int64)
        totals = np.zeros(self.totals.shape)
        count = _pair_up(self.first, self.second, costs, bar, self.totals, totals, number, made)
        self.totals, self.of_piece = totals[: len(number) - count], number.take(self.of_piece)
        self._link(number.take(self.first), number.take(self.second), self.border_totals)
        return made[:count]


@kernel("i8[1d], i8[1d], f8[2d], i8, i8[2d], f8[2d]")
def _join_borders(first: Array, second: Array, values: Array, regions: int, ends: Array, totals: Array) -> int:
    # The edges are listed under their lower region. `latest` is each higher one's last border.
    heads, latest = np.empty(regions, np.int64), np.empty(regions, np.int64)
    following, count = np.empty(len(first), np.int64), 0
    for region in range(regions):
        heads[region] = latest[region] = -1
    for edge in range(len(first) - 1, -1, -1):
        if first[edge] != second[edge]:
            low = min(first[edge], second[edge])
            following[edge], heads[low] = heads[low], edge
    for low in range(regions):
        edge, start = heads[low], count
        while edge >= 0:
            high = max(first[edge], second[edge])
            if latest[high] < start:
                ends[0, count], ends[1, count], latest[high], count = low, high, count, count + 1
            for column in range(values.shape[1]):
                totals[latest[high], column] += values[edge, column]
            edge = following[edge]
    return count


@kernel("i8[1d], i8[1d], f8[1d], f8, f8[2d], f8[2d], i8[1d], i8[1d]")
def _pair_up(
    first: Array, second: Array, costs: Array, bar: float, before: Array, after: Array, number: Array, made: Array
) -> int:
    """Joins regions whose cheapest border is the same one, numbers all of them anew, and adds up their totals."""
    choice, regions, count = np.empty(len(number), np.int64), 0, 0
    for region in range(len(number)):
        choice[region] = -1
    for border in range(len(costs)):
        if costs[border] <= bar:
            for region in (first[border], second[border]):
                if choice[region] < 0 or costs[border] < costs[choice[region]]:
                    choice[region] = border
    for region in range(len(number)):
        border = choice[region]
        if border >= 0 and second[border] == region and choice[first[border]] == border:
            number[region] = made[count] = number[first[border]]
            count += 1
        else:
            number[region], regions = regions, regions + 1
        for column in range(before.shape[1]):
            after[np.uint64(number[region]), column] += before[region, column]
    return count
