"""Resolves a drawing's overlaps into regions that tile the window, one set for each colour."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from ..base.arrays import Array, spread, starts_of
from ..image.colour import Rgb
from . import areas
from .paths import Drawing, Polylines, is_plain

MOST_COLOURS = 256
# Corners are snapped to this share of the tolerance, so that edges meant to coincide do.
_SNAP = 1e-2
# Details thinner than this share of the tolerance are dropped.
_SLIVER = 0.1
_CROWDED = 3


class Region(NamedTuple):
    colour: Rgb
    area: shapely.Geometry
    tolerance: float

    def rings(self) -> Polylines:
        """Closed rings that do not cross; outlines run anticlockwise and holes clockwise."""
        return _clean_rings(np.array([self.area]), self.tolerance)

    def variants(self) -> Iterator[Polylines]:
        """The same area in ever easier forms, for a filler that trips over long thin triangles.

        The last ones are cut into tiles, a hair apart.
        """
        rings = self.rings()
        yield rings
        left, bottom, right, top = self.area.bounds
        lines = areas.lines_of(rings, np.ones(len(rings.sizes), bool))
        for pieces in (23, 61):
            shorter = shapely.segmentize(lines, max(right - left, top - bottom) / pieces)
            yield Polylines(shapely.get_coordinates(shorter), shapely.get_num_coordinates(shorter).astype(np.int64))
        hair, whole = self.tolerance * _SNAP, shapely.make_valid(self.area)
        for count in (2, 3, 5, 9, 17):
            xs, ys = pairwise(np.linspace(left, right, count + 1)), list(pairwise(np.linspace(bottom, top, count + 1)))
            tiles = [shapely.box(x0 + hair, y0 + hair, x1 - hair, y1 - hair) for x0, x1 in xs for y0, y1 in ys]
            yield _clean_rings(shapely.intersection(whole, tiles), self.tolerance)


def regions_of(drawing: Drawing, tolerance: float) -> list[Region]:
    """The background comes first, then the colours in the order in which they are first painted."""
    frame = shapely.box(*drawing.window)
    painted, inks = _painted_areas(drawing, tolerance)
    if drawing.background is not None:
        painted, inks = np.append(frame, painted), np.vstack([(*drawing.background, 1, 0), inks])
    if not len(painted):
        return []

    # All the edges cut the window into faces. The paints over a face give its colour.
    grid = tolerance * _SNAP
    edges = shapely.geometrycollections(shapely.boundary(np.append(painted, frame)))
    noded = shapely.union_all(shapely.transform(edges, lambda points: np.rint(points / grid) * grid))
    faces = shapely.get_parts(shapely.polygonize([noded]))
    probes = shapely.point_on_surface(faces)
    paint, face = shapely.STRtree(probes).query(painted, predicate="contains")
    hides, topmost = _hides(inks)[paint], np.full(len(faces), -1)
    np.maximum.at(topmost, face[hides], paint[hides])
    colours, is_over = inks[_hides(inks), :3], paint > topmost[face]
    topmost = np.append(np.cumsum(_hides(inks)) - 1, -1)[topmost]
    if is_over.any():
        mixed, which = np.unique(face[is_over], return_inverse=True)
        below = np.vstack([np.column_stack([colours, np.ones(len(colours))]), np.zeros(4)])[topmost[mixed]]
        topmost[mixed] = len(colours) + np.arange(len(mixed))
        colours = np.vstack([colours, _composited(below, which, paint[is_over], inks)])
    if not len(colours):
        return []
    palette, paint_colour = _palette(colours)
    face_colour = np.where((topmost >= 0) & shapely.contains(frame, probes), paint_colour[topmost], -1)

    regions = []
    for number, (red, green, blue) in enumerate(palette.tolist()):
        whole = shapely.coverage_union_all(faces[face_colour == number])
        regions.append(Region((red, green, blue), whole, tolerance))
    return regions


def _hides(inks: Array) -> Array:
    """An ink is RGB, opacity, and 1 if it multiplies."""
    return np.asarray((inks[:, 3] >= 1) & (inks[:, 4] == 0))


def _composited(below: Array, face: Array, paint: Array, inks: Array) -> Array:
    """The RGB of each face, from the premultiplied RGBA below its see-through paints. A curve has no alpha."""
    order = np.lexsort((paint, face))
    face, paint = face[order], paint[order]
    depths = np.arange(len(face)) - starts_of(np.bincount(face))[face]
    for depth in range(depths.max() + 1):
        which, ink = face[depths == depth], inks[paint[depths == depth]]
        old = below[which]
        own = ink[:, :3] * np.where(ink[:, 4:] > 0, old[:, :3] + 1 - old[:, 3:], 1)
        below[which] = old + ink[:, 3:4] * (np.column_stack([own, np.ones(len(own))]) - old)
    return np.asarray(below[:, :3] / np.maximum(below[:, 3:], 1e-9))


def _clean_rings(shapes: Array, tolerance: float) -> Polylines:
    """Without slivers and needless corners, which defeat Blender's fill."""
    rings = areas.rings_of(shapes)[0]
    lines = shapely.simplify(
        areas.lines_of(rings, np.ones(len(rings.sizes), bool)), tolerance * _SLIVER, preserve_topology=False
    )
    points, ring = shapely.get_coordinates(lines, return_index=True)
    sizes = np.bincount(ring, minlength=len(lines))
    crossed = np.where(ring[1:] == ring[:-1], points[:-1, 0] * points[1:, 1] - points[1:, 0] * points[:-1, 1], 0)
    keep = np.abs(np.bincount(ring[1:], crossed, len(lines))) > shapely.length(lines) * tolerance * _SLIVER
    return Polylines(points[keep[ring]], sizes[keep])


def _painted_areas(drawing: Drawing, tolerance: float) -> tuple[Array, Array]:
    paths = drawing.paths
    filled, stroked = np.flatnonzero(paths.paints["filled"]), np.flatnonzero(paths.paints["width"] > 0)
    painted = np.append(areas.fills(paths.take(filled), tolerance), areas.strokes(paths.take(stroked), tolerance))
    paints, is_fill = paths.paints[np.append(filled, stroked)], np.arange(len(painted)) < len(filled)
    colours = np.where(is_fill[:, None], paints["fill"], paints["stroke"])
    inks = np.column_stack([colours, 1 - paints["transparency"], paints["multiply"]])
    # A fill must not show through its own stroke.
    _, fill, stroke = np.intersect1d(filled, stroked, return_indices=True)
    is_blended = ~is_plain(paints[fill])
    fill, stroke = fill[is_blended], len(filled) + stroke[is_blended]
    painted[fill] = shapely.difference(painted[fill], painted[stroke])
    order = np.argsort(np.append(2 * filled, 2 * stroked + 1))
    order = order[(shapely.area(painted[order]) > 0) & (inks[order, 3] > 0)]
    gradients = np.where(is_fill == paints["filled"], paints["gradient"], 0)[order]
    painted, inks, covers = painted[order], inks[order], (is_fill & is_plain(paints))[order]
    if gradients.astype(bool).any():
        return _banded(painted, inks, gradients)
    return _trimmed(painted, covers, tolerance), inks


def _banded(painted: Array, inks: Array, gradients: Array) -> tuple[Array, Array]:
    """Each gradient as bands of flat colour."""
    pieces = [
        gradient.bands(area) if gradient else (np.array([area]), np.append(ink[:3], 1)[None])
        for area, ink, gradient in zip(painted, inks, gradients, strict=True)
    ]
    bands, colours = (np.concatenate(part) for part in zip(*pieces, strict=True))
    inks = inks[spread(np.array([len(own) for own, _ in pieces]))[0]]
    inks[:, :3], inks[:, 3], bands = colours[:, :3], inks[:, 3] * colours[:, 3], areas.only_area(bands)
    return bands[shapely.area(bands) > 0], inks[shapely.area(bands) > 0]


def _trimmed(painted: Array, is_fill: Array, tolerance: float) -> Array:
    """Cuts away what fills hide, which would otherwise split the window into many times more faces.

    In a repeat, few paints differ in their shape and their covers' places, so each kind is cut once.
    """
    lower, upper = shapely.STRtree(painted).query(painted)
    hides = (upper > lower) & is_fill[upper]
    lower, upper = lower[hides], upper[hides]
    if len(lower) <= _CROWDED * len(painted):
        return painted
    boxes = shapely.bounds(painted)
    corner, centre = boxes[:, :2], shapely.get_coordinates(shapely.centroid(painted))
    sizes = np.column_stack(
        [boxes[:, 2:] - corner, centre - corner, shapely.length(painted), np.sqrt(shapely.area(painted))]
    )
    shape = _fingerprint(sizes / tolerance)
    covers = np.bincount(
        lower, _fingerprint(np.column_stack([(corner[upper] - corner[lower]) / tolerance, shape[upper]])), len(painted)
    )
    _, first, kind = np.unique(shape + 3 * covers, return_index=True, return_inverse=True)
    result = painted.copy()
    for number, model in enumerate(first):
        members = np.flatnonzero(kind == number)
        # The cover is shrunk, so that the cut edge stays hidden and meets no other edge exactly.
        piece = painted[model].difference(shapely.union_all(painted[upper[lower == model]]).buffer(-tolerance / 2, 1))
        shifts = np.repeat(corner[members] - corner[model], shapely.get_num_coordinates(piece), axis=0)
        result[members] = shapely.transform(np.full(len(members), piece), partial(np.add, shifts))
    return result


def _fingerprint(rows: Array) -> Array:
    """A whole number that is equal for rows that agree to an eighth."""
    which = np.unique(np.rint(8 * rows + 0.123), axis=0, return_inverse=True)[1].ravel()
    return np.random.default_rng(0).integers(0, 2**38, len(rows))[which].astype(float)


def _palette(colours: Array) -> tuple[Array, Array]:
    """Distinct colours by first use, and which one each paint has. Too many are rounded together."""
    for levels in (255, 127, 63, 31, 15, 7, 5):
        keys = np.rint(colours * levels) @ (1, 256, 65536)
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        if len(first) <= MOST_COLOURS:
            break
    return colours[np.sort(first)], np.argsort(np.argsort(first))[which]
