"""Textons as drawings: flat-coloured shapes with smooth outlines, stored flat. Units are pixels, with y downward."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import Array, spread, starts_of, successors


def members(starts: Array, chosen: Array) -> tuple[Array, Array]:
    """For every member of the chosen groups: its group's place in `chosen`, and its own index."""
    group, place = spread(starts[chosen + 1] - starts[chosen])
    return group, starts[chosen][group] + place


@dataclass(frozen=True)
class Shapes:
    """Textons made of shapes made of rings. A texton's shapes are its rim, its outline, and then its details.

    The rim is the ground just outside a primary, with its shadow or mortar; `rims_per_texton` counts its shapes.

    A ring is a closed quadratic B-spline: it runs from the middle of one edge of its control polygon to the middle of
    the next. Holes run the other way round. Points are relative to their texton's anchor.
    """

    points: Array
    points_per_ring: Array
    rings_per_shape: Array
    shapes_per_texton: Array
    rims_per_texton: Array
    colours: Array

    def __len__(self) -> int:
        return len(self.shapes_per_texton)

    @cached_property
    def starts(self) -> tuple[Array, Array, Array]:
        """Of each texton's shapes, each shape's rings, and each ring's points."""
        return starts_of(self.shapes_per_texton), starts_of(self.rings_per_shape), starts_of(self.points_per_ring)

    @cached_property
    def point_starts(self) -> Array:
        """Of each texton."""
        shapes, rings, points = self.starts
        return points[rings[shapes]]

    @cached_property
    def radii(self) -> Array:
        return np.maximum.reduceat(np.hypot(*self.points.T), self.point_starts[:-1]) if len(self) else np.zeros(0)

    @cached_property
    def outline_shapes(self) -> Array:
        return self.starts[0][:-1] + self.rims_per_texton

    @cached_property
    def is_rim(self) -> Array:
        texton, place = spread(self.shapes_per_texton)
        return place < self.rims_per_texton[texton]

    @property
    def base_colours(self) -> Array:
        return self.colours[self.outline_shapes]

    def regrouped(self, shapes: Array, shapes_per_texton: Array, rims_per_texton: Array) -> Shapes:
        """New textons from these shapes, in this order."""
        rings = members(self.starts[1], shapes)[1]
        points = self.points[members(self.starts[2], rings)[1]]
        counts = self.points_per_ring[rings], self.rings_per_shape[shapes], shapes_per_texton, rims_per_texton
        return Shapes(points, *counts, self.colours[shapes])

    def take(self, textons: Array) -> Shapes:
        shapes = members(self.starts[0], textons)[1]
        return self.regrouped(shapes, self.shapes_per_texton[textons], self.rims_per_texton[textons])

    def outlines(self) -> Shapes:
        """Without rims and details."""
        return self.regrouped(self.outline_shapes, np.ones(len(self), np.int64), np.zeros(len(self), np.int64))

    def flattened(self, steps: int) -> Array:
        """`steps` points on the curve for each control point."""
        before, after = (self.points[successors(self.points_per_ring, step)][:, None] for step in (-1, 1))
        t = ((np.arange(steps) + 0.5) / steps)[:, None]
        here = self.points[:, None]
        return (here + (before - here) * (1 - t) ** 2 / 2 + (after - here) * t**2 / 2).reshape(-1, 2)

    def _moments(self) -> tuple[Array, Array, Array]:
        """Of each texton's points about its anchor: xx, yy and xy."""
        (x, y), texton = self.points.T, spread(np.diff(self.point_starts))[0]
        xx, yy, xy = (np.bincount(texton, values) / np.bincount(texton) for values in (x * x, y * y, x * y))
        return xx, yy, xy

    def headings(self) -> Array:
        """The angle of each texton's long axis."""
        xx, yy, xy = self._moments()
        return np.arctan2(2 * xy, xx - yy) / 2

    def mean_radii(self) -> Array:
        xx, yy, _ = self._moments()
        return np.sqrt(xx + yy)

    @staticmethod
    def joined(parts: Sequence[Shapes]) -> Shapes:
        return Shapes(*(np.concatenate([getattr(part, key) for part in parts]) for key in Shapes.__annotations__))
