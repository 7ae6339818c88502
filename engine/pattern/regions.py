"""Resolves a drawing's overlaps into regions that tile the window, one set for each colour."""

from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Array
from ..image.colour import Rgb
from . import areas
from .drawing import Drawing
from .paths import Polylines

MOST_COLOURS = 256
# Corners are snapped to this share of the tolerance, so that edges meant to coincide do.
_SNAP = 1e-2


class Region(NamedTuple):
    """Closed rings that do not cross; outlines run anticlockwise and holes clockwise."""

    colour: Rgb
    rings: Polylines


def regions_of(drawing: Drawing, tolerance: float) -> list[Region]:
    """The background comes first, then the colours in the order in which they are first painted."""
    frame = shapely.box(*drawing.window)
    painted, colours = _painted_areas(drawing, tolerance)
    if drawing.background is not None:
        painted, colours = np.append(frame, painted), np.vstack([drawing.background, colours])
    if not len(painted):
        return []
    palette, paint_colour = _palette(colours)

    # All the edges cut the window into faces. The last paint over a face gives its colour.
    edges = shapely.boundary(np.append(painted, frame))
    noded = shapely.union_all(shapely.geometrycollections(edges), grid_size=tolerance * _SNAP)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))
    probes = shapely.point_on_surface(faces)
    paint, face = shapely.STRtree(probes).query(painted, predicate="contains")
    topmost = np.full(len(faces), -1)
    np.maximum.at(topmost, face, paint)
    face_colour = np.where((topmost >= 0) & shapely.contains(frame, probes), paint_colour[topmost], -1)

    regions = []
    for number, (red, green, blue) in enumerate(palette.tolist()):
        whole = areas.polygons_in(np.array([shapely.coverage_union_all(faces[face_colour == number])]))[0]
        slivers = shapely.area(whole) < shapely.length(whole) * tolerance * _SNAP
        regions.append(Region((red, green, blue), areas.rings_of(whole[~slivers])[0]))
    return regions


def _painted_areas(drawing: Drawing, tolerance: float) -> tuple[Array, Array]:
    paths = drawing.paths
    filled, stroked = np.flatnonzero(paths.paints["filled"]), np.flatnonzero(paths.paints["width"] > 0)
    painted = np.append(areas.fills(paths.take(filled), tolerance), areas.strokes(paths.take(stroked), tolerance))
    colours = np.vstack([paths.paints["fill"][filled], paths.paints["stroke"][stroked]])
    order = np.argsort(np.append(2 * filled, 2 * stroked + 1))
    return painted[order], colours[order]


def _palette(colours: Array) -> tuple[Array, Array]:
    """Distinct colours by first use, and which one each paint has. Too many are rounded together."""
    for levels in (255, 127, 63, 31, 15, 7, 5):
        keys = np.rint(colours * levels) @ (1, 256, 65536)
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        if len(first) <= MOST_COLOURS:
            break
    return colours[np.sort(first)], np.argsort(np.argsort(first))[which]
