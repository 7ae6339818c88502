"""Agglomerative region merging, in rounds of mutual nearest neighbours."""

import numpy as np

from ..base.arrays import Array
from ..base.jit import kernel


def neighbours(labels: Array) -> tuple[Array, Array]:
    """The values on the two sides of every edge between pixels: across first, then down."""
    return np.append(labels[:, :-1], labels[:-1]), np.append(labels[:, 1:], labels[1:])


def sums_by(group: Array, values: Array, count: int) -> Array:
    sums = np.zeros((count, values.shape[1]))
    _add_rows(group.astype(np.int64, copy=False), np.ascontiguousarray(values, float), sums)
    return sums


@kernel("i8[1d], f8[2d], f8[2d]")
def _add_rows(group: Array, values: Array, sums: Array) -> None:
    for row in range(len(group)):
        for column in range(values.shape[1]):
            sums[group[row], column] += values[row, column]


def flat_pieces(picture: Array, within: Array, tolerance: float, size: float = 1e7) -> Array:
    """Labels pieces of nearly one colour, none of which crosses a border of `within`.

    Two pieces join while that adds less than `tolerance` to the squared error (Ward's rule). Pieces of one exact
    colour stop growing at about `size` pixels.
    """
    first, second = neighbours(np.arange(within.size, dtype=np.int32).reshape(within.shape))
    same = np.equal(*neighbours(within))
    colours = picture.reshape(-1, 3).astype(np.float32)
    owner = np.arange(within.size, dtype=np.int32)
    _ward(first[same], second[same], colours, np.ones(within.size, np.float32), owner, tolerance, size)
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
    for pixel in range(len(owner)):
        owner[pixel] = owner[owner[pixel]]


class Regions:
    """A map's regions and their borders. `totals` and `border_totals` add up as regions merge."""

    def __init__(self, labels: Array, of_pixels: Array, of_edges: Array) -> None:
        count = int(labels.max()) + 1
        self.totals = sums_by(labels.ravel(), of_pixels, count)
        self.of_piece = np.arange(count)
        self._link(*neighbours(labels), of_edges)

    def _link(self, first: Array, second: Array, values: Array) -> None:
        apart, count = first != second, len(self.totals)
        keys = np.minimum(first, second)[apart].astype(np.int64) * count + np.maximum(first, second)[apart]
        # Asking for indices makes the sort a stable one, which is quick on keys that are nearly in order.
        pairs, _, which = np.unique(keys, return_index=True, return_inverse=True)
        self.first, self.second = np.divmod(pairs, count)
        self.border_totals = sums_by(which, values.compress(apart, axis=0), len(pairs))

    def around(self, values: Array, from_second: Array | None = None) -> Array:
        """For each region, the sum over its borders."""
        count, other = len(self.totals), values if from_second is None else from_second
        return sums_by(self.first, values, count) + sums_by(self.second, other, count)

    def merge(self, costs: Array, share: float = 0.35) -> Array:
        """One round, among the cheapest `share` of the finite costs. Returns the regions that it made."""
        count = len(self.totals)
        wanted = int(np.ceil(share * np.isfinite(costs).sum()))
        order = np.flatnonzero(costs <= (np.partition(costs, wanted - 1)[wanted - 1] if wanted else -np.inf))
        order = order[np.argsort(costs[order], kind="stable")[:wanted]]
        ends = np.stack([self.first[order], self.second[order]], axis=1)
        choice = np.full(count, -1)
        choice[ends.ravel()[::-1]] = np.repeat(order, 2)[::-1]
        kept, gone = ends[(choice[ends[:, 0]] == order) & (choice[ends[:, 1]] == order)].T
        owner = np.arange(count)
        owner[gone] = kept
        number = (np.cumsum(owner == np.arange(count)) - 1)[owner]
        self.totals, self.of_piece = sums_by(number, self.totals, count - len(gone)), number[self.of_piece]
        self._link(number[self.first], number[self.second], self.border_totals)
        return number[kept]
