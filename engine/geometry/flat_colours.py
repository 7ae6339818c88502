"""Turns painted areas into regions of a few flat colours that do not overlap, as a filled curve needs."""

import numpy as np
import shapely

from ..base.arrays import Array
from ..solve.kmeans import clusters, group_means
from .regions import Region

_HAIR = 0.02


def flat_regions(areas: Array, colours: Array, tolerance: float, most: int) -> list[Region]:
    """Later areas cover earlier ones. Past `most` colours, the nearest are merged."""
    visible = shapely.make_valid(areas, method="structure", keep_collapsed=False)
    kept = shapely.area(visible) > 0
    visible, colours = visible[kept], np.asarray(colours, float)[kept]
    if not len(visible):
        return []
    lower, upper = shapely.STRtree(visible).query(visible, predicate="intersects")
    lower, upper = lower[upper > lower], upper[upper > lower]
    covered, first = np.unique(lower, return_index=True)
    for number, covers in zip(covered, np.split(visible[upper], first[1:]), strict=False):
        visible[number] = visible[number].difference(shapely.union_all(covers))
    weights = shapely.area(visible) + 1e-12
    group = clusters(colours, most, weights)
    # Shrunk by a hair, so that rings which touch at a point come apart: Blender's fill loses its way there.
    regions = [
        Region((red, green, blue), _shrunk(shapely.union_all(visible[group == number]), _HAIR * tolerance), tolerance)
        for number, (red, green, blue) in enumerate(group_means(colours, group, weights).tolist())
    ]
    return [region for region in regions if region.area.area > 0]


def _shrunk(area: shapely.Geometry, distance: float) -> shapely.Geometry:
    return area.buffer(distance / 4, join_style="mitre").buffer(-distance, join_style="mitre")
