"""The marks of one fundamental region, whose images under the wallpaper group paint the whole cell."""

from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from ..base.arrays import Array
from ..geometry.marching_squares import area_of, rings_of
from ..geometry.plane import cross, pairs, unit
from ..image.repeat.symmetry import Symmetry
from .fills import curve_tolerance
from .layer import Layer, Region
from .marks import Mark, curve_through
from .reuse import uses_of
from .rows import Item, Rows

# The region is cut this many pixels wider, so that its images overlap.
_OVERLAP = 1.2
# A mark is another's image if this share of it is covered by the images of those kept.
_COVERED = 0.97
# Whole shapes are easier to edit, so cut ones must cost less than this share of theirs.
_CUT_IS_WORTH, _MOST_WHOLE = 0.6, 100


def _corners(symmetry: Symmetry) -> Array:
    return symmetry.place(np.array(symmetry.group.region, complex))


def cut_mark(layer: Layer, symmetry: Symmetry) -> list[Mark]:
    """All of an ink within the region, as one path; nothing if none is there."""
    cell, region, corners = layer.cell, layer.region, _corners(symmetry)
    level, step = complex(unit(symmetry.a)), 1 / cell.fineness
    low, high = (
        pick(pairs(corners / level), axis=0) + sign * 4 * _OVERLAP for pick, sign in ((np.min, -1), (np.max, 1))
    )
    x, y = (start + step * (np.arange((end - start) / step) + 0.5) for start, end in zip(low, high, strict=True))
    points = (x + 1j * y[:, None]) * level
    depth = np.min(
        [cross(unit(end - start), points - start) for start, end in pairwise([*corners, corners[0]])], axis=0
    )
    field = np.maximum(region.field, region.share / (1 - 0.8 * layer.hidden.clip(0, 1)))
    rings = rings_of(np.minimum(cell.read(field, points), 0.5 + 0.5 * (depth + _OVERLAP)).clip(0))
    lines = [(complex(*low) + step * (ring @ (1, 1j))) * level for ring in rings]
    sized = [(line, abs(area_of(pairs(line)))) for line in lines]
    contours = tuple(
        curve_through(line, True, curve_tolerance(layer, 2 * area / (step * len(line))), max(2 * layer.tolerance, 0.8))
        for line, area in sized
        if area > 0.6
    )
    middle = complex(corners.mean())
    return [Mark("path", middle, contours=tuple(own - middle for own in contours), ink=region.ink)] if contours else []


def _one_of_each(marks: list[Mark], region: Region, symmetry: Symmetry) -> list[Mark]:
    """Of marks that are each other's images, the one nearest to the region. Endless bands all stay."""
    cell, middle = region.cell, _corners(symmetry).mean()
    samples, is_painted, kept = cell.samples().ravel(), np.zeros(len(region.labels), bool), []
    near = [replace(mark, centre=complex(middle + cell.wrapped(mark.centre - middle))) for mark in marks]
    for mark in sorted(near, key=lambda mark: (mark.kind != "band", abs(mark.centre - middle))):
        own = cell.covered(mark.area())
        points = samples[own[region.labels[own] > 0]]
        seen = np.any([is_painted[cell.index(symmetry.image(one, points))] for one in symmetry.group.images], axis=0)
        if mark.kind == "band" or seen.sum() < _COVERED * len(seen):
            kept.append(mark)
            is_painted[cell.covered(mark.area(2 * region.tolerance))] = True
    return kept


def reduced(marks: list[Mark], regions: list[Region], shares: Array, symmetry: Symmetry, may_cut: bool) -> list[Mark]:
    """In the same order of inks."""
    runs = [(ink, list(own)) for ink, own in groupby(marks, lambda mark: mark.ink)]
    found = []
    for place, (ink, own) in enumerate(runs):
        whole = _one_of_each(own, regions[ink], symmetry) if len(own) <= _MOST_WHOLE else own
        if may_cut and (any(mark.kind == "path" and not mark.pen for mark in whole) or whole is own):
            above = frozenset(other for other, _ in runs[place + 1 :])
            cut = cut_mark(Layer(regions[ink], shares, above), symmetry)
            is_cheaper = sum(mark.cost for mark in cut) < _CUT_IS_WORTH * sum(mark.cost for mark in whole)
            whole = cut if is_cheaper or whole is own else whole
        found += whole
    return found


def rows_of(marks: list[Mark], symmetry: Symmetry, region: Region) -> Rows:
    middle, level = complex(_corners(symmetry).mean()), complex(np.conj(unit(symmetry.a)))
    uses = uses_of([replace(mark, centre=mark.centre - middle) for mark in marks], region.cell, region.tolerance)
    items = [
        Item(
            use.form,
            (use.centre + middle - symmetry.origin) * level,
            use.turn + float(np.angle(level)),
            (use.ink,),
            period=use.period * level,
        )
        for use in uses
    ]
    up = (symmetry.a + symmetry.b) / 2 if symmetry.group.cell == "centred" else symmetry.b
    return Rows(symmetry.a, up, symmetry.origin, items, False, symmetry.name)
