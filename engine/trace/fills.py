"""Filled paths, for whatever no primitive or stroke explains."""

import numpy as np
import shapely

from ..base.arrays import Array
from ..geometry.marching_squares import area_of, rings_of
from ..geometry.plane import pairs
from .layer import Layer, Patch, Ring
from .marks import Mark, curve_through, path_of
from .primitives import parted_outlines

# An endless patch is cut this many pixels outside the cell, so that its copies overlap.
_OVERLAP = 1.2
# How far an ink reaches under a later one.
_UNDERLAP = 0.4


def fill_for(layer: Layer, patch: Patch, keeps_holes: bool = False) -> Mark:
    if patch.is_endless:
        return _cut_out(layer, patch)
    outer = max(patch.rings, key=lambda ring: ring.area)
    area = shapely.Polygon(pairs(outer.points))
    shifts = layer.cell.within(np.ptp(pairs(outer.points), axis=0).sum() + abs(layer.cell.a) + abs(layer.cell.b))
    contours = [_contour(layer, outer)]
    for ring in patch.rings:
        is_covered = (
            not keeps_holes
            and ring.area < 0
            and layer.cell.read(layer.hidden, ring.points - 0.7 * ring.inward).min() > 0.5
        )
        if ring is outer or (is_covered and layer.admits(path_of([_contour(layer, ring)]))):
            continue
        # Each ring was followed from a different copy of the cell.
        tried = shifts + layer.cell.whole(outer.points[0] - ring.points[0])
        shift = tried[shapely.distance(area, shapely.points(pairs(ring.points[0] + tried))).argmin()]
        contours.append(_contour(layer, ring) + shift)
    return path_of(contours)


def artwork_for(layer: Layer) -> Mark:
    """All the patches as one even-odd path, which is far quicker to make and to draw than hundreds of them."""
    contours: list[Array] = []
    for patch in layer.region.patches:
        if patch.is_endless or len(patch.rings) > 1:
            own = fill_for(layer, patch, keeps_holes=True).cubics()
        else:
            (ring,) = patch.rings
            points = ring.points - _UNDERLAP * ring.inward * layer.cell.read(layer.hidden, ring.points - ring.inward)
            own = [
                curve_through(
                    points, True, curve_tolerance(layer, 4 * abs(ring.area) / len(points)), 2 * layer.tolerance
                )
            ]
        contours += [contour - layer.cell.whole(own[0].mean()) for contour in own]
    return Mark("path", 0j, contours=tuple(contours))


def parted_fills(layer: Layer) -> list[Mark]:
    marks = (path_of([curve_through(line, True, layer.tolerance, 1.5)]) for line in parted_outlines(layer))
    return [mark for mark in marks if layer.admits(mark)]


def curve_tolerance(layer: Layer, thickness: float) -> float:
    """A small shape has less to lose before it shows."""
    return layer.tolerance * float(np.clip(0.3 + thickness / 12, 0.4, 0.8))


def _contour(layer: Layer, ring: Ring) -> Array:
    under = layer.cell.read(layer.hidden, ring.points - ring.inward)
    thickness = 4 * abs(ring.area) / len(ring.points)
    reach = max(2 * layer.tolerance, float(np.clip(thickness / 3, 0.6, 1)))
    # Where only a part of the edge is covered, reaching under would cost more points than it is worth.
    points = ring.points - _UNDERLAP * ring.inward * under if under.any() and thickness > 3 else ring.points
    contours = [curve_through(line, True, curve_tolerance(layer, thickness), reach) for line in (points, ring.points)]
    return contours[len(contours[0]) > len(contours[1]) + 2]


def _cut_out(layer: Layer, patch: Patch) -> Mark:
    cell, region = layer.cell, layer.region
    others = (region.labels > 0) & (region.labels != region.labels[patch.samples[0]])
    field = region.share / (1 - 0.8 * layer.hidden.clip(0, 1)) if layer.hidden.any() else region.field
    field = np.where(_near(region.labels.reshape(cell.shape) == region.labels[patch.samples[0]]), field, 0)
    field[others.reshape(cell.shape)] = 0.4
    # The cut goes where it crosses the least ink.
    top, left = (int(field.sum(axis=axis).argmin()) for axis in (1, 0))
    margin = round(_OVERLAP * cell.fineness)
    rings = rings_of(np.pad(np.roll(field, (-top, -left), (0, 1)), margin, "wrap"))
    lines = [cell.place(*(ring + np.array([left, top]) - margin).T) for ring in rings]
    tolerance, reach = curve_tolerance(layer, region.thickness), max(1, 2 * layer.tolerance)
    return path_of([curve_through(line, True, tolerance, reach) for line in lines if abs(area_of(pairs(line))) > 0.3])


def _near(mask: Array) -> Array:
    for axis in (0, 1, 0, 1):
        mask = mask | np.roll(mask, 1, axis) | np.roll(mask, -1, axis)
    return mask
