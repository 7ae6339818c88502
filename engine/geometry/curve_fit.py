"""Fits few cubics to fine polygons and keeps their corners (Schneider's method, Graphics Gems, 1990)."""

from itertools import pairwise

import numpy as np

from ..base.arrays import Array, spread, starts_of
from .paths import Polylines, basis, straight_cubics

_CORNER_COSINE = np.cos(np.radians(20))
_REPARAMETERISATIONS = 6


def fit_rings(rings: Polylines, tolerance: float) -> tuple[Array, Array]:
    """The cubics of all the rings, and how many each has."""
    fitted = [_fit_ring(rings.points[start:end], tolerance) for start, end in pairwise(starts_of(rings.sizes))]
    cubics = np.array([cubic for ring in fitted for cubic in ring]).reshape(-1, 4, 2)
    return cubics, np.array([len(ring) for ring in fitted], np.int64)


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def _fit_ring(ring: Array, tolerance: float) -> list[Array]:
    points = ring[:-1][np.linalg.norm(np.diff(ring, axis=0), axis=1) > tolerance * 1e-3]
    if len(points) < 3:
        return list(straight_cubics(ring[:-1], ring[1:]))
    leaving = _unit(np.roll(points, -1, axis=0) - points)
    arriving = np.roll(leaving, 1, axis=0)
    is_corner = (leaving * arriving).sum(axis=1) < _CORNER_COSINE
    breaks = np.flatnonzero(is_corner) if is_corner.any() else np.array([0, len(points) // 2])
    smooth = _unit(leaving + arriving)
    leaving, arriving = (np.where(is_corner[:, None], side, smooth) for side in (leaving, arriving))
    cubics = []
    for start, end in pairwise([*breaks, breaks[0] + len(points)]):
        run = np.arange(start, end + 1) % len(points)
        cubics += _fit_run(points[run], leaving[run], arriving[run], tolerance)
    return cubics


def _fit_run(points: Array, leaving: Array, arriving: Array, tolerance: float) -> list[Array]:
    cubics, pending = [], [(0, len(points) - 1)]
    while pending:
        start, end = pending.pop()
        cubic, worst = _fit_one(points[start : end + 1], leaving[start], arriving[end], tolerance)
        if worst is None:
            cubics.append(cubic)
        else:
            pending += [(start + worst, end), (start, start + worst)]
    return cubics


def _fit_one(corners: Array, leaving: Array, arriving: Array, tolerance: float) -> tuple[Array, int | None]:
    """A cubic, and the corner to split at if it strays too far."""
    line = straight_cubics(corners[:1], corners[-1:])[0]
    across = _unit(corners[-1] - corners[0])[::-1] * (1, -1)
    if len(corners) == 2 or (across.any() and np.abs((corners - corners[0]) @ across).max() < tolerance / 4):
        return line, None
    # Long edges get more samples, or a curve could bulge between their ends unseen.
    edges = np.diff(corners, axis=0)
    lengths = np.linalg.norm(edges, axis=1)
    counts = np.ceil(lengths / lengths.sum() * 16).astype(np.int64)
    edge, step = spread(counts)
    points = np.vstack([corners[edge] + edges[edge] * (step / counts[edge])[:, None], corners[-1]])
    t = np.append(0, np.cumsum((lengths / counts)[edge])) / lengths.sum()
    for _ in range(_REPARAMETERISATIONS):
        weights = basis(t)
        cubic = points[[0, 0, -1, -1]]
        design = np.stack([np.outer(weights[:, 1], leaving).ravel(), -np.outer(weights[:, 2], arriving).ravel()], 1)
        handles = np.linalg.lstsq(design, (points - weights @ cubic).ravel(), rcond=None)[0]
        handles = np.clip(handles, 0, lengths.sum())
        cubic[1] += leaving * handles[0]
        cubic[2] -= arriving * handles[1]
        miss = weights @ cubic - points
        errors = np.linalg.norm(miss, axis=1)
        if errors.max() < tolerance:
            return cubic, None
        speed = 3 * np.stack([(1 - t) ** 2, 2 * t * (1 - t), t**2], 1) @ np.diff(cubic, axis=0)
        t = np.clip(t - (miss * speed).sum(axis=1) / np.maximum((speed**2).sum(axis=1), 1e-300), 0, 1)
    return line, int(np.clip(edge[min(int(errors.argmax()), len(edge) - 1)], 1, len(corners) - 2))
