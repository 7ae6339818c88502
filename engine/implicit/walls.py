"""The thinnest wall of a solid, by rays cast inward from its mesh's faces."""

import numpy as np

from ..base.arrays import Array
from .instance import Instance
from .sampler import Sampler

_RAYS, _HALVINGS = 6_000, 12
# The first step, as a share of the solid's size, and the least of each later one, as a share of the way so far.
_FIRST_STEP, _LEAST_GROWTH = 1e-4, 0.2
# Faces make a wall if the cosine between them is below this. Otherwise every sharp edge would be one of no thickness.
_OPPOSITE = -0.94


def thinnest_wall(instance: Instance, vertices: Array, triangles: Array, stretch: Array) -> float | None:
    """Once the solid is resized by the matrix `stretch`. None if no two faces lie opposite, as in a tetrahedron."""
    sampler = Sampler(instance)
    points = vertices[triangles[:: len(triangles) // _RAYS + 1]].astype(float).mean(axis=1)
    gaps, normals, _ = sampler.planes(points)
    is_sound = np.abs(gaps) < 0.02 * sampler.size
    points, normals = (points - gaps[:, None] * normals)[is_sound], normals[is_sound]
    scales = 1 / np.maximum(np.linalg.norm(normals @ np.linalg.pinv(stretch), axis=1), 1e-300)
    inside, along = np.zeros(len(points)), np.full(len(points), _FIRST_STEP * sampler.size)
    going, thinnest = np.arange(len(points)), np.inf

    def at(rays: Array, places: Array) -> Array:
        return np.asarray(points[rays] - places[:, None] * normals[rays])

    while len(going):
        depths = -sampler.distances(at(going, along[going]))
        if len(out := going[(depths < 0) & (inside[going] > 0)]):
            low, high = inside[out], along[out]
            for _ in range(_HALVINGS):
                is_out = sampler.distances(at(out, middle := (low + high) / 2)) > 0
                low, high = np.where(is_out, low, middle), np.where(is_out, middle, high)
            is_wall = (sampler.planes(at(out, high)).normals * normals[out]).sum(axis=1) < _OPPOSITE
            thinnest = min(thinnest, ((low + high) / 2 * scales[out])[is_wall].min(initial=np.inf))
        inside[going] = along[going]
        along[going] += np.maximum(depths / instance.steepness, _LEAST_GROWTH * along[going])
        going = going[(depths >= 0) & (inside[going] * scales[going] < thinnest) & (inside[going] < 2 * sampler.size)]
    return float(thinnest) if thinnest < np.inf else None
