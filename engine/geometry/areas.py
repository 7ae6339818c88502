"""Outlines as shapely areas."""

import numpy as np
import shapely

from ..base.arrays import Array, spread, starts_of
from .curve_fit import fit_rings
from .paths import MITRE_LIMIT, Paths, Polylines, straight_cubics


def polygons_in(geometries: Array) -> tuple[Array, Array]:
    """The polygons among the geometries' parts, and where each came from."""
    parts, owner = shapely.get_parts(geometries, return_index=True)
    parts, outer = shapely.get_parts(parts, return_index=True)
    keep = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)
    return parts[keep], owner[outer][keep]


def size_of(polygons: Array) -> tuple[int, int]:
    """Their outlines and points."""
    return int((1 + shapely.get_num_interior_rings(polygons)).sum()), int(shapely.get_num_coordinates(polygons).sum())


def only_area(geometries: Array) -> Array:
    """Without the stray lines and points that repairs and intersections leave."""
    parts, owner = polygons_in(geometries)
    result = np.full(len(geometries), shapely.MultiPolygon())
    return shapely.multipolygons(parts, indices=owner, out=result) if len(parts) else result


def lines_of(polylines: Polylines, closed: Array) -> Array:
    points, ends = polylines.points.copy(), starts_of(polylines.sizes)
    points[ends[1:][closed] - 1] = points[ends[:-1][closed]]
    return shapely.linestrings(points, indices=spread(polylines.sizes)[0]) if len(points) else np.empty(0, object)


def enclosed(polylines: Polylines, contours_per_shape: Array) -> Array:
    """What each shape's contours enclose, by the even-odd rule."""
    areas = np.full(len(contours_per_shape), shapely.Polygon())
    usable = polylines.sizes >= 4
    if usable.any():
        points, ends = polylines.points.copy(), starts_of(polylines.sizes)
        points[ends[1:] - 1] = points[ends[:-1]]
        rings = shapely.linearrings(
            points[np.repeat(usable, polylines.sizes)], indices=spread(polylines.sizes[usable])[0]
        )
        shapely.polygons(rings, indices=spread(contours_per_shape)[0][usable], out=areas)
        broken = ~shapely.is_valid(areas)
        areas[broken] = only_area(shapely.make_valid(areas[broken]))
    return areas


def fills(paths: Paths, tolerance: float) -> Array:
    return enclosed(paths.flattened(tolerance), paths.contours_per_shape)


def arc_steps(radius: float, tolerance: float) -> int:
    """For a quarter of a circle."""
    return int(np.clip(np.ceil(0.56 * np.sqrt(radius / tolerance)), 2, 32))


def strokes(paths: Paths, tolerance: float) -> Array:
    areas = np.full(len(paths), shapely.Polygon())
    if not len(paths):
        return areas
    shape = spread(paths.contours_per_shape)[0]
    outlines = paths.flattened(tolerance)
    ends = starts_of(outlines.sizes)
    returns = np.abs(outlines.points[ends[1:] - 1] - outlines.points[ends[:-1]]).max(axis=1) < 1e-9
    lines = shapely.multilinestrings(lines_of(outlines, paths.paints["closed"][shape] | returns), indices=shape)
    half = paths.paints["width"] / 2
    steps = arc_steps(half.max(), tolerance)
    for rounded, cap, join in ((True, "round", "round"), (False, "flat", "mitre")):
        which = paths.paints["round"] == rounded
        areas[which] = shapely.buffer(
            lines[which], half[which], quad_segs=steps, cap_style=cap, join_style=join, mitre_limit=MITRE_LIMIT
        )
    return areas


def rings_of(areas: Array) -> tuple[Polylines, Array]:
    """Every outline and hole, anticlockwise around the area, and the area that each belongs to."""
    polygons, owner = polygons_in(areas)
    rings, polygon = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
    return Polylines(shapely.get_coordinates(rings), shapely.get_num_coordinates(rings).astype(np.int64)), owner[
        polygon
    ]


def packed(areas: Array) -> Array:
    """As bytes, for a message between processes."""
    return np.frombuffer(shapely.to_wkb(shapely.GeometryCollection(list(areas))), np.uint8)


def unpacked(content: Array) -> Array:
    return np.asarray(shapely.get_parts(shapely.from_wkb(content.tobytes())))


def to_paths(shapes: Array, paints: Array, curve_tolerance: float | None = None) -> Paths:
    """Polygons, or the curves fitted to them."""
    rings, owner = rings_of(shapes)
    if curve_tolerance:
        cubics, sizes = fit_rings(rings, curve_tolerance)
    else:
        starts = np.delete(np.arange(len(rings.points)), starts_of(rings.sizes)[1:] - 1)
        cubics, sizes = straight_cubics(rings.points[starts], rings.points[starts + 1]), rings.sizes - 1
    contours = np.bincount(owner, minlength=len(shapes))
    return Paths(cubics, sizes, contours[contours > 0], paints[contours > 0])
