"""Painted outlines as plain numbers: the form that the rasteriser, the SVG writer and the curve output share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base import limits
from ..base.arrays import Array, spread, starts_of
from ..base.errors import TreeError
from ..image.colour import Rgb

# Left, bottom, right and top.
Window = tuple[float, float, float, float]
MITRE_LIMIT = 4.0

# A `gradient` is a Gradient or 0. It stands in for the fill's colour, or the stroke's if there is no fill.
# Transparency acts on a shape as a whole, so its fill does not show through its stroke.
PAINT = np.dtype(
    [
        ("order", float),
        ("fill", float, 3),
        ("stroke", float, 3),
        ("width", float),
        ("filled", bool),
        ("closed", bool),
        ("round", bool),
        ("transparency", float),
        ("multiply", bool),
        ("gradient", object),
    ]
)


def is_plain(paints: Array) -> Array:
    """Which paints are one colour that hides what is below."""
    return np.asarray((paints["transparency"] == 0) & ~paints["multiply"] & ~paints["gradient"].astype(bool))


class Polylines(NamedTuple):
    """Every contour's points, the last one included even where it closes on the first."""

    points: Array
    sizes: Array


@dataclass(frozen=True)
class Paths:
    """Shapes made of contours made of cubics, stored flat, with one PAINT record for each shape."""

    cubics: Array
    cubics_per_contour: Array
    contours_per_shape: Array
    paints: Array

    def __len__(self) -> int:
        return len(self.paints)

    @classmethod
    def joined(cls, parts: Sequence[Paths]) -> Paths:
        """All the shapes, in drawing order."""
        if len(parts) == 1:
            return parts[0]
        parts = [cls(np.zeros((0, 4, 2)), np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, PAINT)), *parts]
        fields = zip(*((p.cubics, p.cubics_per_contour, p.contours_per_shape, p.paints) for p in parts), strict=True)
        whole = cls(*map(np.concatenate, fields))
        return whole.take(np.argsort(whole.paints["order"], kind="stable"))

    def take(self, shapes: Array) -> Paths:
        contours = _members(self.contours_per_shape, shapes)
        cubics = self.cubics[_members(self.cubics_per_contour, contours)]
        return Paths(cubics, self.cubics_per_contour[contours], self.contours_per_shape[shapes], self.paints[shapes])

    def flattened(self, tolerance: float) -> Polylines:
        return flatten(self.cubics, self.cubics_per_contour, tolerance)


def _members(sizes: Array, groups: Array) -> Array:
    group, place = spread(sizes[groups])
    return starts_of(sizes)[groups][group] + place


def bend_of(cubics: Array) -> Array:
    """The larger second difference of each cubic's controls, or 0 if they lie on its chord."""
    start, first, second, end = (cubics[:, place, 0] + 1j * cubics[:, place, 1] for place in range(4))
    bend = np.maximum(np.abs(start - 2 * first + second), np.abs(first - 2 * second + end))
    detour = np.abs(first - start) + np.abs(second - first) + np.abs(end - second) - np.abs(end - start)
    return np.where(detour > 1e-10 * bend, bend, 0)


def basis(t: Array) -> Array:
    s = 1 - t
    return np.stack([s * s * s, 3 * s * s * t, 3 * s * t * t, t * t * t], axis=-1)


def flatten(cubics: Array, cubics_per_contour: Array, tolerance: float) -> Polylines:
    """Chords that stay within the tolerance, by Wang's formula."""
    steps = np.clip(np.ceil(np.sqrt(0.75 * bend_of(cubics) / tolerance)), 1, 256).astype(np.int64)
    if steps.sum() > limits.OUTLINE_POINTS:
        raise TreeError(f"the outlines need more than the limit of {limits.OUTLINE_POINTS:,} points")
    ends = starts_of(cubics_per_contour)
    counts = steps.copy()
    counts[ends[1:] - 1] += 1
    cubic, step = spread(counts)
    points = np.einsum("nk,nkd->nd", basis(step / steps[cubic]), np.take(cubics, cubic, axis=0))
    return Polylines(points, np.diff(starts_of(counts)[ends]))


def straight_cubics(starts: Array, ends: Array) -> Array:
    return starts[:, None] + (ends - starts)[:, None] * np.linspace(0, 1, 4)[:, None]


@dataclass(frozen=True)
class Drawing:
    paths: Paths
    background: Rgb | None
    window: Window
