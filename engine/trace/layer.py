"""The evidence for one ink: where it shows, where it may hide under later inks, and its edges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..base.arrays import Array, starts_of
from ..geometry.marching_squares import area_of, wrapped_rings_of
from ..geometry.plane import dot, pairs, unit
from .cell import UnitCell
from .marks import Mark, evenly

# Edges are sampled at about this many pixels.
STEP = 0.5
_LEAST_AREA = 0.6
_RAY_STEP = 0.3
# How well an edge of an exact picture is known, in pixels.
EXACT = 0.3
_WOBBLE_SPAN = 70
# What a true shape may miss, in pixels: along its edge, and at its corners.
_SLIVER_WIDTH, _CORNER_AREA = 0.025, 1.5


@dataclass(frozen=True, eq=False)
class Ring:
    """An edge with the ink on its left. An endless one goes on at its start plus `shift`."""

    points: Array
    shift: complex

    @cached_property
    def area(self) -> float:
        return 0.0 if self.shift else area_of(pairs(self.points))

    def ahead(self, steps: int) -> Array:
        laps, places = np.divmod(np.arange(len(self.points)) + steps, len(self.points))
        return np.asarray(self.points[places] + laps * self.shift)

    @cached_property
    def inward(self) -> Array:
        return 1j * unit(self.ahead(1) + self.ahead(2) - self.ahead(-1) - self.ahead(-2))


@dataclass(frozen=True, eq=False)
class Patch:
    """A connected stretch of one ink."""

    samples: Array
    rings: list[Ring]

    @property
    def is_endless(self) -> bool:
        return any(ring.shift for ring in self.rings) or sum(ring.area for ring in self.rings) <= 0

    @property
    def edge_length(self) -> float:
        return STEP * sum(len(ring.points) for ring in self.rings)


def rings_in(cell: UnitCell, field: Array, level: float = 0.5) -> list[Ring]:
    rings = []
    for corners in wrapped_rings_of(field, level):
        points = cell.place(*corners.T)
        shift = complex(cell.whole(points[-1] - points[0]))
        line = np.append(points, points[0] + shift)
        ring = Ring(evenly(line, max(9, round(np.abs(np.diff(line)).sum() / STEP) + 1))[:-1], shift)
        if shift or abs(ring.area) > _LEAST_AREA:
            rings.append(ring)
    return rings


def labelled(mask: Array) -> Array:
    """Numbers the connected parts of a mask that wraps round; the rest is 0."""
    labels, count = ndimage.label(mask, np.ones((3, 3)))
    sides = [(labels[0], labels[-1]), (labels[:, 0], labels[:, -1])]
    first, second = np.hstack([(one, np.roll(other, step)) for one, other in sides for step in (-1, 0, 1)])
    joins = (first > 0) & (second > 0)
    graph = coo_array((np.ones(joins.sum()), (first[joins], second[joins])), (count + 1, count + 1))
    return np.asarray(connected_components(graph, directed=False)[1][labels])


class Region:
    """Where one ink shows. `field` crosses a half at its edge, and `tolerance` is how well that edge is known."""

    def __init__(self, cell: UnitCell, shares: Array, ink: int, tolerance: float) -> None:
        self.cell, self.ink = cell, ink
        self.share = np.ascontiguousarray(shares[..., ink])
        self.field = self.share / (self.share + np.delete(shares, ink, axis=2).max(axis=2) + 1e-6)
        self.labels = labelled(self.field > 0.5).ravel()
        by_label: dict[int, list[Ring]] = {}
        for ring in rings_in(cell, self.field):
            near = self.labels[cell.index(ring.points + 0.3 * ring.inward)]
            by_label.setdefault(int(np.bincount(near, near > 0).argmax()), []).append(ring)
        order, starts = np.argsort(self.labels, kind="stable"), starts_of(np.bincount(self.labels))
        self.patches = [Patch(order[starts[n] : starts[n + 1]], rings) for n, rings in by_label.items() if n]
        self.patches.sort(key=lambda patch: -len(patch.samples))
        if self.patches:
            # Where several inks meet, a speck of the wrong one may show.
            speck = min(
                4 * (tolerance / EXACT) ** 2 / cell.sample_area,
                0.01 * len(self.patches[len(self.patches) // 4].samples),
            )
            self.patches = [patch for patch in self.patches if len(patch.samples) > speck]
        # What is left of a wobble is smooth, so it bends a small shape less than a large one.
        span = max((np.inf if patch.is_endless else patch.edge_length / 3 for patch in self.patches), default=0)
        self.tolerance = EXACT + (tolerance - EXACT) * min(1, span / _WOBBLE_SPAN)
        rings = [ring for patch in self.patches for ring in patch.rings]
        self.edges = np.concatenate([np.zeros(0, complex), *(ring.points for ring in rings)])
        self.inward = np.concatenate([np.zeros(0, complex), *(ring.inward for ring in rings)])
        self._depths: dict[Ring, tuple[Array, Array]] = {}

    @property
    def thickness(self) -> float:
        return 2 * float(self.share.sum()) * self.cell.sample_area / (STEP * len(self.edges) + 1e-9)

    def edges_near(self, centre: complex, radius: float) -> tuple[Array, Array]:
        """Points and inward normals, from every copy of the cell."""
        shifts = self.cell.within(radius + (abs(self.cell.a) + abs(self.cell.b)) / 2)
        offsets = self.cell.wrapped(self.edges - centre) + shifts[:, None]
        is_near = np.abs(offsets) < radius
        return centre + offsets[is_near], np.broadcast_to(self.inward, offsets.shape)[is_near]

    def depths(self, ring: Ring) -> tuple[Array, Array]:
        """How far it is across the ink from each point of an edge, and whether the far edge runs alongside."""
        if ring not in self._depths:
            reach = min(4 * self.thickness + 4, 60)
            depth = reach_within(self.cell, self.field, ring.points + 0.2 * ring.inward, ring.inward, reach) + 0.2
            far = ring.points + depth * ring.inward
            east, west, north, south = self.cell.read(self.field, far + 0.4 * np.array([[1], [-1], [1j], [-1j]]))
            facing = -dot(unit(east - west + 1j * (north - south)), ring.inward)
            self._depths[ring] = depth, (facing > 0.93) & (depth < reach) & (depth > 0.5)
        return self._depths[ring]

    def pens(self, patches: list[Patch]) -> list[float]:
        """The widths at which much of the patches' edge has another alongside, the commonest first."""
        found = [self.depths(ring) for patch in patches for ring in patch.rings]
        depths = np.concatenate([depth[is_parallel] for depth, is_parallel in found])
        least = 0.12 * sum(len(depth) for depth, _ in found)
        pens: list[float] = []
        while len(depths) > least and len(pens) < 3:
            tried = np.quantile(depths, np.linspace(0.02, 0.98, 25))[:, None]
            is_near = np.abs(depths - tried) < 0.08 * tried + 0.7 * self.tolerance
            best = is_near[is_near.sum(axis=1).argmax()]
            if best.sum() <= least:
                break
            pens.append(float(np.median(depths[best])))
            depths = depths[np.abs(depths - pens[-1]) > 0.2 * pens[-1] + self.tolerance]
        return pens


def reach_within(cell: UnitCell, field: Array, starts: Array, headings: Array, reach: float) -> Array:
    """How far each ray goes before the field falls below a half; `reach` at the most."""
    steps = np.arange(0, reach + _RAY_STEP, _RAY_STEP)
    values = cell.read(field, starts[:, None] + headings[:, None] * steps)
    first = (values < 0.5).argmax(axis=1)
    before, after = values[np.arange(len(first)), np.stack([np.maximum(first - 1, 0), first])]
    crossing = (first - (0.5 - after) / np.maximum(before - after, 1e-6)) * _RAY_STEP
    return np.where(after < 0.5, np.maximum(crossing, 0), reach)


class Layer:
    """Judges marks of one ink, given the inks that will be drawn over it."""

    def __init__(self, region: Region, shares: Array, above: frozenset[int]) -> None:
        self.region, self.cell, self.tolerance = region, region.cell, region.tolerance
        self.hidden = shares[..., sorted(above)].sum(axis=2)
        self.allowed = np.maximum(region.field, region.share + self.hidden)
        self._forbidden = self.allowed.ravel() < 0.5
        self._covers: dict[Mark, Array] = {}

    def is_slight(self, wrong: Array, edge_length: float) -> bool:
        """Whether these samples are no more than blunted corners and slivers along this much edge."""
        cell = self.cell
        if (
            len(wrong) * cell.sample_area
            > (_SLIVER_WIDTH * edge_length + _CORNER_AREA * self.tolerance) * self.tolerance / EXACT
        ):
            return False
        rows, columns = np.divmod(wrong, cell.shape[1])
        around = cell.place(columns + 0.5, rows + 0.5) + (0.6 + self.tolerance) * 1j ** np.arange(4)[:, None]
        return not np.isin(cell.index(around), wrong).all(axis=0).any()

    def admits(self, mark: Mark) -> bool:
        """Whether it stays off the inks below."""
        painted = self.cell.covered(mark.area(-self.tolerance))
        return self.is_slight(painted[self._forbidden[painted]], mark.length * (2 if mark.pen else 1))

    def cover(self, mark: Mark) -> Array:
        """The samples that it accounts for."""
        if mark not in self._covers:
            self._covers[mark] = self.cell.covered(mark.area(self.tolerance))
        return self._covers[mark]

    def misfit(self, marks: list[Mark], patch: Patch) -> int:
        """The samples that are wrong, with no tolerance."""
        painted = np.zeros(len(self._forbidden), bool)
        for mark in marks:
            painted[self.cell.covered(mark.area())] = True
        return int((painted & self._forbidden).sum() + (~painted[patch.samples]).sum())
