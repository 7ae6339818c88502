"""Sphere tracing (Hart, 1996) on the CPU."""

import numpy as np

from ..base.arrays import Array
from .instance import Instance

_MOST_STEPS, _HALVINGS = 600, 8
# As a share of the solid's size. A wall that is thinner may be stepped over.
_LEAST_STEP = 4e-4
# Each call looks this many steps ahead, which costs little more than one.
_AHEAD = np.arange(1, 5)
_SURVEY_RAYS = 50


def _span(instance: Instance, origins: Array, directions: Array) -> tuple[Array, Array]:
    box = instance.box + np.array([[-1], [1]]) * 1e-3 * instance.size
    ends = (box[:, None] - origins) / np.where(directions == 0, 1e-30, directions)
    return ends.min(axis=0).max(axis=1), ends.max(axis=0).min(axis=1)


def next_crossing(instance: Instance, origins: Array, directions: Array, starts: Array | float = -np.inf) -> Array:
    """How far along each unit direction, past its start, the surface is first met from either side. NaN for never."""
    enter, leave = _span(instance, origins, directions)
    along, past = np.maximum(enter, starts), np.full(len(origins), np.nan)
    going = np.flatnonzero(along < leave)

    def distances(rays: Array, places: Array) -> Array:
        points = origins[rays, None] + places[..., None] * directions[rays, None]
        return instance.distance(points.reshape(-1, 3)).reshape(places.shape)

    gap = np.zeros(len(origins))
    gap[going] = distances(going, along[going, None])[:, 0]
    side, least = np.where(gap < 0, -1, 1), _LEAST_STEP * instance.size
    gap = np.abs(gap)
    for _ in range(_MOST_STEPS):
        if not len(going):
            break
        stride = np.maximum(gap[going] / instance.steepness, least)
        places = along[going, None] + stride[:, None] * _AHEAD
        gaps = distances(going, places) * side[going, None]
        # A step counts only while the spheres at its two ends overlap.
        reach = np.maximum(np.abs(gaps) / instance.steepness, least)
        is_safe = np.cumprod(np.column_stack([stride > 0, reach[:, :-1] + reach[:, 1:] >= stride[:, None]]), axis=1)
        taken, rows = (is_safe * np.cumprod(gaps > 0, axis=1)).sum(axis=1), np.arange(len(going))
        first_left = np.minimum(taken, len(_AHEAD) - 1)
        has_hit = (gaps[rows, first_left] <= 0) & (is_safe[rows, first_left] > 0)
        past[going[has_hit]] = places[rows, first_left][has_hit]
        along[going] += stride * taken
        gap[going] = gaps[rows, np.maximum(taken - 1, 0)]
        going = going[~has_hit & (along[going] < leave[going])]

    hit = np.flatnonzero(past == past)
    before, after, rows = along[hit], past[hit], np.arange(len(hit))
    for _ in range(_HALVINGS):
        places = before[:, None] + (after - before)[:, None] * np.linspace(0, 1, 9)
        outside = np.cumprod(distances(hit, places[:, 1:-1]) * side[hit, None] > 0, axis=1).sum(axis=1)
        before, after = places[rows, outside], places[rows, outside + 1]
    past[hit] = after
    return past


def survey_rays(instance: Instance) -> tuple[Array, Array]:
    """Seeded rays from each of the six sides of the solid's box."""
    directions = np.vstack([np.eye(3), -np.eye(3)]).repeat(_SURVEY_RAYS, axis=0)
    return np.random.default_rng(0).uniform(instance.box[0], instance.box[1], (len(directions), 3)), directions
