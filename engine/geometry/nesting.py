"""Steers Blender's search for holes, which decides the way that a curve's walls and bevels face.

Blender ignores a ring's direction. It sorts all rings by their leftmost point, looks back for one that contains the
ring's first point, and takes the ring for a hole unless that one is. Where regions share edges, rounding decides both.
A ring that nothing contains costs a look at all those before it.
"""

import numpy as np
import shapely

from ..base.arrays import Array, spread, starts_of, successors
from .paths import Polylines
from .regions import Region

# In tolerances. Two regions' copies of a curve may be a tenth of one apart, but an edge longer than a curve's chords is
# the same in both. It gets less clearance, or the gap would show as a hairline.
_CLEARANCE, _LEAST_CLEARANCE, _LONGEST_CHORD = 0.15, 0.02, 100
# A move is a little askew, so that the point is level with no other: Blender miscounts such a crossing.
_SKEW = np.exp(0.2j)


def nested(rings: Polylines, region: Region, for_walls: bool, is_mirrored: bool = False) -> Polylines:
    """Each ring starts at a corner that is moved a hair off its neighbour's edge. `is_mirrored` if x will be reversed.

    `for_walls`, that corner goes into the ring's own region, and the search is right. For a hole it is the leftmost, so
    that the hole sorts before what fills it, and for an outline the bluntest.
    Otherwise an outline's leftmost corner goes into its neighbour, and the search is short.
    """
    if not len(rings.sizes):
        return rings
    sizes, left = rings.sizes - 1, 1 if is_mirrored else -1
    corners, ring = np.delete(rings.points, np.cumsum(rings.sizes) - 1, axis=0) @ (1, 1j), spread(sizes)[0]
    starts, edges, before = starts_of(sizes)[:-1], corners[successors(sizes)] - corners, successors(sizes, -1)
    is_hole = np.add.reduceat(((corners - corners[starts][ring]).conj() * edges).imag, starts) < 0
    headings = edges / (np.abs(edges) + 1e-300)
    inward = 1j * (headings + headings[before])
    merit = np.where(is_hole[ring] | (not for_walls), left * corners.real, np.abs(inward))
    best = np.flatnonzero(merit == np.maximum.reduceat(merit, starts)[ring])
    first = best[np.unique(ring[best], return_index=True)[1]]
    chords = np.maximum(np.abs(edges[first]), np.abs(edges[before[first]])) / (_LONGEST_CHORD * region.tolerance)
    moves = np.maximum(_CLEARANCE / np.maximum(chords, 1), _LEAST_CLEARANCE) * region.tolerance * _SKEW
    if for_walls:
        # By a mitre, both edges move by the clearance.
        moves *= np.where(is_hole, left, 2 * inward[first] / np.maximum(np.abs(inward[first]) ** 2, 0.25))
        for shortening in (0.25, 0.25, 0):  # Where the region is too thin for it.
            moved = corners[first] + moves
            moves[~shapely.contains_xy(region.area, moved.real, moved.imag)] *= shortening
    else:
        moves *= left * ~is_hole
    corners[first] += moves
    ring, place = spread(rings.sizes)
    order: Array = starts[ring] + ((first - starts)[ring] + place) % sizes[ring]
    return Polylines(corners[order, None].view(float), rings.sizes)
