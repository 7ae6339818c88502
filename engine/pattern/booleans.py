"""Offset, union, intersection and difference of drawn shapes. Each row of the operation is worked out on its own."""

import numpy as np
import shapely

from ..base.arrays import Array, starts_of
from ..geometry import areas
from ..geometry.paths import MITRE_LIMIT, Paths
from .copies import Rows

# Shapes that merely touch are merged, though rounding may have left a gap this wide between them.
_TOUCHING = 1e-9


def as_areas(paints: Array) -> Array:
    """An open path becomes the area of its stroke."""
    paints, is_open = paints.copy(), ~paints["closed"]
    paints["fill"][is_open], paints["width"][is_open] = paints["stroke"][is_open], 0
    paints["filled"][is_open] = paints["closed"][is_open] = True
    return paints


def _silhouettes(paths: Paths, tolerance: float) -> Array:
    result = np.empty(len(paths), object)
    for closed, outline in ((True, areas.fills), (False, areas.strokes)):
        which = np.flatnonzero(paths.paints["closed"] == closed)
        result[which] = outline(paths.take(which), tolerance)
    return result


def _united(geometries: Array, group: Array, groups: int) -> Array:
    """The union of each group. The members come sorted by group."""
    sizes = np.bincount(group, minlength=groups)
    starts, result = starts_of(sizes), np.full(groups, shapely.Polygon())
    result[sizes == 1] = geometries[starts[:-1][sizes == 1]]
    for which in np.flatnonzero(sizes > 1):
        result[which] = shapely.union_all(geometries[starts[which] : starts[which + 1]])
    return result


def grown(paths: Paths, growth: Array, is_mitred: bool, tolerance: float) -> Array:
    steps, join = areas.arc_steps(np.abs(growth).max(), tolerance), "mitre" if is_mitred else "round"
    shapes = areas.fills(paths, tolerance)
    return np.asarray(shapely.buffer(shapes, growth, quad_segs=steps, join_style=join, mitre_limit=MITRE_LIMIT))


def merged(paths: Paths, rows: Rows, tolerance: float) -> Array:
    grown = shapely.buffer(_silhouettes(paths, tolerance), _TOUCHING, join_style="mitre")
    return _united(grown, rows.holding(paths.paints["order"]), len(rows))


def trimmed(first: Paths, second: Paths, rows: Rows, keep_inside: bool, tolerance: float) -> Array:
    shapes, cutters = _silhouettes(first, tolerance), _silhouettes(second, tolerance)
    shape, cutter = shapely.STRtree(cutters).query(shapes)
    same_row = rows.holding(first.paints["order"])[shape] == rows.holding(second.paints["order"])[cutter]
    nearby = _united(cutters[cutter[same_row]], shape[same_row], len(shapes))
    return (shapely.intersection if keep_inside else shapely.difference)(shapes, nearby)
