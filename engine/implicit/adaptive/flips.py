"""Turns edges that cut across a crease so that they run along it (Kobbelt et al., 2001)."""

import numpy as np

from ...base.arrays import Array
from ...geometry.surface_mesh import next_corners, twins_of
from ..sampler import Sampler

# A new edge must stray at most this share as far as the old.
_GAIN = 0.5
_MOST_FLIPS = 2_000


def flip_edges(
    sampler: Sampler, vertices: Array, triangles: Array, wedges: Array, attributes: Array, corners: Array
) -> None:
    """In place, of the edges that leave these corners."""
    ends, seen, twins = triangles.reshape(-1), wedges.reshape(-1), twins_of(triangles)
    a, b = corners, twins[corners]
    c, d = (next_corners(next_corners(own)) for own in (a, b))
    old, new = (np.abs(sampler.distances((vertices[ends[p]] + vertices[ends[q]]) / 2)) for p, q in ((a, b), (c, d)))
    order = np.argsort(ends, kind="stable")
    starts = np.searchsorted(ends[order], np.arange(len(vertices) + 1))
    used: set[int] = set()
    for quad in np.column_stack([a, b, c, d])[new < _GAIN * old][:_MOST_FLIPS]:
        (start, end, left, right), own = ends[quad].tolist(), seen[quad].tolist()
        around = {vertex: order[starts[vertex] : starts[vertex + 1]] for vertex in (left, right)}
        if used & {start, end, left, right} or left == right or right in triangles[around[left] // 3]:
            continue
        used |= {start, end, left, right}
        # Each new triangle lies on one side of the crease, and takes that side's wedges.
        choices = {vertex: seen[around[vertex]] for vertex in around}
        for corner, apex, wedge, others in (
            (quad[0], start, own[0], (right, left)),
            (quad[1], end, own[1], (left, right)),
        ):
            alike = [
                choices[v][np.abs(attributes[choices[v]] - attributes[wedge]).sum(axis=1).argmin()] for v in others
            ]
            triangles[corner // 3], wedges[corner // 3] = (others[1], apex, others[0]), (alike[1], wedge, alike[0])
