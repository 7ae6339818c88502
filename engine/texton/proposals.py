"""Object proposals: watershed basins, merged into a hierarchy of regions that may be whole things.

At each of several scales, regions merge until few are left. Every region met on the way is scored by how much it
looks like a thing: a clear border all round, a calmer inside, a colour unlike its neighbours', and a compact shape.
"""

from collections.abc import Iterator
from copy import copy
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, sparse

from ..base.arrays import Array
from ..base.jit import kernel
from ..base.threads import in_parallel
from ..image.regions import basins
from ..jobs.progress import Progress
from ..solve.kmeans import group_means
from .cells import channels_of
from .merging import Regions, neighbours

LEAST_QUALITY = 0.3
# Areas, in pixels of the scale at hand.
_SMALLEST, _SMALLEST_WHEN_COARSE, _LARGEST = 10, 40, 1500
_LARGEST_SHARE = 0.06
_FAINTEST = 0.25
_LEVELS = 4


class Proposals(NamedTuple):
    """`members` has a row for each proposal and a column for each of the small `pieces` of the picture."""

    pieces: Array
    sizes: Array
    piece_colours: Array
    members: Any
    quality: Array
    colours: Array
    edges: Array
    floor: float


def propose(lab: Array, valid: Array, progress: Progress) -> Proposals:
    edges = _edge_strength(lab)
    fine = basins(edges)
    sizes = np.bincount(fine.ravel()).astype(float)
    # Contrast is measured against this, so that a faint photo gives the same elements as a strong one.
    floor = max(0.3 * float(edges[valid].mean()) + 0.05, _FAINTEST)
    pyramid = [lab]
    while len(pyramid) < _LEVELS and min((small := _halved(pyramid[-1])).shape[:2]) >= 24:
        pyramid.append(small)

    def at_level(level: int) -> list[tuple[Any, Array]]:
        """The last is for the clumps."""
        if level == len(pyramid):
            return list(_standing_out(lab, valid, fine, floor))
        own_edges = _edge_strength(pyramid[level]) if level else edges
        pieces = basins(own_edges) if level else fine
        limits = _SMALLEST_WHEN_COARSE if level else _SMALLEST, min(_LARGEST, _LARGEST_SHARE * pieces.size)
        regions = _regions(pyramid[level], pieces, own_edges, floor)
        ways = in_parallel(lambda by_colour: _merged(copy(regions), floor, *limits, by_colour), (False, True))
        if not level:
            return ways
        enlarged = pieces[np.arange(len(lab)) >> level][:, np.arange(lab.shape[1]) >> level]
        shares = sparse.csr_matrix((1 / sizes[fine.ravel()], (enlarged.ravel(), fine.ravel())))
        return [(members @ shares > 0.5, quality) for members, quality in ways]

    levels = in_parallel(
        at_level, range(len(pyramid) + 1), lambda share: progress.advance(0.4 * share, "Finding elements")
    )
    rows, qualities = zip((sparse.csr_matrix((0, len(sizes)), dtype=bool), np.zeros(0)), *chain(*levels), strict=True)
    members = sparse.vstack(rows, "csr")
    seen = np.bincount(fine.ravel(), valid.ravel()) + 1e-9
    is_seen = members @ seen > 0.5 * (members @ sizes)
    members, colours = members[is_seen], group_means(lab.reshape(-1, 3), fine.ravel())
    means = members @ (colours * seen[:, None]) / (members @ seen)[:, None]
    return Proposals(fine, seen, colours, members, np.concatenate(qualities)[is_seen], means, edges, floor)


def rarity(colours: Array, samples: Array, floor: float) -> Array:
    """In standard deviations of the commoner three quarters of the samples, so that light and shade count little."""
    kept = samples
    for _ in range(3):
        mean = kept.mean(axis=0)
        whiten = np.linalg.cholesky(np.linalg.inv(np.cov(kept.T) + (1 + floor) ** 2 * np.eye(3)))
        distances = np.linalg.norm((samples - mean) @ whiten, axis=1)
        kept = samples[distances <= np.quantile(distances, 0.75)]
    return np.linalg.norm((colours - mean) @ whiten, axis=-1)


def _standing_out(lab: Array, valid: Array, fine: Array, floor: float) -> Iterator[tuple[Any, Array]]:
    """Clumps of colours that are far from the picture's usual one. A flower is such a clump, however busy inside."""
    distance, sizes = rarity(lab, lab[valid][::7], floor), np.bincount(fine.ravel())
    for level, blur in ((3.5, 1.5), (3.5, 3), (6, 1.5), (6, 3)):
        is_unusual = (distance > level).astype(np.float32)
        # What is not joined to the picture's surroundings is a clump, with its holes.
        rest = ndimage.label(np.pad(ndimage.gaussian_filter(is_unusual, blur) <= 0.35, 1, constant_values=True))[0]
        clumps, count = ndimage.label(rest[1:-1, 1:-1] != rest[0, 0])
        if not count:
            continue
        around = np.where(clumps, 0, ndimage.maximum_filter(clumps, 9)).ravel()
        y, x = inside = np.nonzero(clumps)
        area, flat, pieces = np.bincount(clumps[inside]), clumps[inside], fine[inside]
        means = group_means(np.stack([is_unusual[inside], y, x, y * y, x * x, y * x]).T, flat)
        outside = np.bincount(around, is_unusual.ravel(), count + 1) / (np.bincount(around, minlength=count + 1) + 1)
        quality = 0.62 * np.sqrt(np.maximum(means[:, 0] - outside, 0)) * _solidity(area, means[:, 1:]) ** 1.5
        quality *= area / (area + 12)
        (good,) = np.nonzero((quality > LEAST_QUALITY) & (area >= 40) & (area <= _LARGEST_SHARE * fine.size))
        yield (
            sparse.csr_matrix((1 / sizes[pieces], (flat, pieces)), (count + 1, len(sizes)))[good] > 0.35,
            quality[good],
        )


def _halved(picture: Array) -> Array:
    even = np.pad(picture, ((0, len(picture) % 2), (0, picture.shape[1] % 2), (0, 0)), "edge")
    return (even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2]) / 4


def _edge_strength(lab: Array) -> Array:
    slopes = in_parallel(lambda order: ndimage.gaussian_filter(lab, (0.8, 0.8, 0), order), ((1, 0, 0), (0, 1, 0)))
    return np.sqrt(np.einsum("sijc,sijc->ij", slopes, slopes))


def _regions(lab: Array, pieces: Array, edges: Array, floor: float) -> Regions:
    y, x = np.indices(pieces.shape, float).reshape(2, -1)
    colours, frame = channels_of(lab), np.pad(np.zeros(np.subtract(pieces.shape, 2)), 1, constant_values=1)
    of_pixels = [np.ones(len(x)), *colours, (colours**2).sum(axis=0), edges.ravel(), frame.ravel()]
    strength = np.maximum(*neighbours(edges))[np.not_equal(*neighbours(pieces))]
    of_borders = np.stack([np.ones(len(strength)), strength, 1 / (strength + floor / 2)], axis=1)
    return Regions(pieces, [*of_pixels, y, x, y * y, x * x, y * x], of_borders)


def _merged(regions: Regions, floor: float, smallest: float, largest: float, by_colour: bool) -> tuple[Any, Array]:
    """The good regions of all rounds. Merging by colour finds flowers; merging across weak borders finds gravel."""
    new, rounds, count = np.arange(len(regions.totals)), [], 0
    while len(new):
        area, borders = regions.totals[:, 0], np.zeros((len(regions.totals), 4))
        measures = step, strength, lesser, mass, narrowness = np.empty((5, len(regions.first)))
        _survey(regions.first, regions.second, regions.totals, regions.border_totals, floor, measures, borders)
        new = new[(area[new] >= smallest) & (area[new] <= largest) & (borders[new, 0] > regions.totals[new, 6])]
        row = np.full(len(area), -1)
        row[new], count = count + np.arange(len(new)), count + len(new)
        pieces = np.flatnonzero((row := row.take(regions.of_piece)) >= 0)
        rounds.append((regions.totals[new], borders[new], row[pieces], pieces))
        if by_colour:
            costs = (step + 1e-3) * mass**0.35 * np.sqrt(strength + floor) * narrowness**0.3
        else:
            costs = (strength + 0.15 * step + 1e-3) * lesser**0.15 * narrowness**0.2
        new = regions.merge(np.where(lesser > largest, np.inf, costs))
    totals, borders, rows, pieces = map(np.concatenate, zip(*rounds, strict=True))
    members = sparse.csr_matrix((np.ones(len(rows), bool), (rows, pieces)), (count, len(regions.of_piece)))
    quality = _quality(totals, borders, floor)
    return members[quality > LEAST_QUALITY], quality[quality > LEAST_QUALITY]


@kernel("i8[1d], i8[1d], f8[2d], f8[2d], f8, f8[2d], f8[2d]")
def _survey(
    first: Array, second: Array, totals: Array, of_borders: Array, floor: float, measures: Array, around: Array
) -> None:
    """Measures each border, and sums for each region its borders' length, strength, weakness and likeness."""
    for border in range(len(first)):
        a, b, length, squares = np.uint64(first[border]), np.uint64(second[border]), of_borders[border, 0], 0.0
        one, other = totals[a, 0], totals[b, 0]
        for channel in range(1, 4):
            squares += (totals[a, channel] * other - totals[b, channel] * one) ** 2
        step = measures[0, border] = np.sqrt(squares) / (one * other)
        measures[1, border], measures[2, border] = of_borders[border, 1] / length, min(one, other)
        measures[3, border], measures[4, border] = one * other / (one + other), np.sqrt(min(one, other)) / length
        for region in (a, b):
            for column in range(3):
                around[region, column] += of_borders[border, column]
            around[region, 3] += length / (step + floor)


def _solidity(area: Array, moments: Array) -> Array:
    """The area over that of the ellipse with the same moments."""
    y, x, yy, xx, yx = moments.T
    determinant = (yy - y * y + 1 / 12) * (xx - x * x + 1 / 12) - (yx - y * x) ** 2
    return np.minimum(area / (4 * np.pi * np.sqrt(np.maximum(determinant, 1e-9))), 1)


def _quality(totals: Array, borders: Array, floor: float) -> Array:
    """From 0 to 1. Borders are averaged harmonically, so that one weak stretch counts for much."""
    area, (perimeter, strength, weakness, likeness) = totals[:, 0], borders.T
    means = totals / area[:, None]
    clear, contrast = perimeter / weakness - floor / 2, np.maximum(perimeter / likeness - floor, 0)
    inner = np.maximum(totals[:, 5] - 0.6 * strength, 0) / np.maximum(area - 0.6 * perimeter, area / 4)
    spread = np.sqrt(np.maximum(means[:, 4] - (means[:, 1:4] ** 2).sum(axis=1), 0))
    widths = np.sqrt(np.maximum(means[:, 9:11] - means[:, 7:9] ** 2, 0) + 1 / 12)
    solid, neat = _solidity(area, means[:, 7:]), np.minimum(8 * widths.sum(axis=1) / (perimeter + totals[:, 6]), 1)
    sharp, distinct = clear / (clear + inner + floor), contrast / (contrast + spread / 2 + 4 * floor)
    return sharp * np.sqrt(distinct) * solid**1.5 * neat**0.7 * area / (area + 6)
