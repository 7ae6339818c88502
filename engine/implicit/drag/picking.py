"""Finds the anchors that rays meet."""

from collections.abc import Callable, Iterator

import numpy as np

from ...base.arrays import Array
from ...expr.core import Expr
from ..field import Copies, Leaf, Trace
from ..instance import Instance
from ..rays import next_crossing
from .anchors import CLEARANCE, Anchor, Route, slopes_at

_MOST_LAYERS = 8
# Keeps a ray off a model's axes and planes of symmetry, where co-parameters have no direction.
_ASIDE = 2e-6 * np.array([1.0, 0.73, 0.41])
# A stroke's point may miss an outline by this share of the solid's size.
_NEAR_MISSES = (0.001, 0.003, 0.008, 0.015)


def _walk(trace: Trace, value: Callable[[Expr], float], copies: list[float]) -> tuple[Route, tuple[float, ...]]:
    """The route, and the point as its primitive sees it."""
    if isinstance(trace, Leaf):
        return (trace.node,), tuple(map(value, trace.point))
    if isinstance(trace, Copies):
        _, indices, inner = min(trace.options, key=lambda option: value(option[0]))
        copies += map(value, indices)
        route, local = _walk(inner, value, copies)
        return (trace.node, route), local
    parts, side = (trace.first, trace.second), int(value(trace.lead) > 0)
    route, local = _walk(parts[side], value, copies)
    is_blended = abs(value(trace.lead)) < value(trace.radius)
    return (trace.node, side, route, _walk(parts[1 - side], value, copies)[0] if is_blended else None), local


def _routes(instance: Instance, points: Array) -> Iterator[tuple[Route, tuple[float, ...], tuple[float, ...]]]:
    tape, marks = instance.programs.marks
    for column in tape(instance.values, points.T).T.tolist():
        copies: list[float] = []
        route, local = _walk(instance.programs.field.trace, dict(zip(marks, column, strict=True)).__getitem__, copies)
        yield route, tuple(copies), local


def anchors_at(instance: Instance, points: Array) -> list[Anchor]:
    """For points of the surface."""
    anchors = []
    for point, found in zip(points, _routes(instance, points), strict=True):
        anchor = Anchor(*found, (), ())
        slopes = slopes_at(instance.solid, instance.values, anchor, point)
        normal = slopes[1:, 1:] @ slopes[0, 1:]
        level, *coordinates = slopes[:, 0].tolist()
        level *= instance.programs.is_redistanced and abs(level) > 1e-6 * instance.size
        anchors.append(Anchor(*found, tuple(coordinates), tuple(normal.tolist()), level))
    return anchors


def first_hits(instance: Instance, origins: Array, directions: Array, starts: Array | float = -np.inf) -> Array:
    """The points, or NaN for a miss."""
    origins = origins + _ASIDE * instance.size
    along = next_crossing(instance, origins, directions, starts) - 10 * CLEARANCE * instance.size
    return np.asarray(origins + along[:, None] * directions)


def hits_along(instance: Instance, origin: Array, direction: Array, start: float = -np.inf) -> Array:
    """Where one ray enters the solid, nearest first."""
    points: list[Array] = []
    while len(points) < 2 * _MOST_LAYERS:
        (point,) = first_hits(instance, origin[None], direction[None], start)
        if np.isnan(point).any():
            break
        points.append(point)
        start = float((point - origin) @ direction) + 1e-4 * instance.size
    return np.reshape(points[::2], (-1, 3))


def hit_near(instance: Instance, origin: Array, direction: Array, across: Array) -> Array | None:
    """The first hit of the ray, or of the nearest parallel one. `across` is two directions at right angles to it."""
    turns = np.arange(16) * np.pi / 8
    ring = np.column_stack([np.cos(turns), np.sin(turns)]) @ across * instance.size
    for offsets in (np.zeros((1, 3)), *(ring * miss for miss in _NEAR_MISSES)):
        points = first_hits(instance, origin + offsets, np.tile(direction, (len(offsets), 1)))
        if (is_hit := ~np.isnan(points[:, 0])).any():
            toward = offsets[is_hit].sum(axis=0)
            return np.asarray(points[is_hit][np.argmax(offsets[is_hit] @ toward)])
    return None


def one_for_each_part(instance: Instance, points: Array) -> list[Anchor]:
    """For each copy of each part that these points are on, the one nearest to their middle. The largest come first."""
    members: dict[object, list[int]] = {}
    for place, (route, copies, _) in enumerate(_routes(instance, points)):
        members.setdefault((route, copies), []).append(place)
    middles = [
        own[int(np.linalg.norm(points[own] - points[own].mean(axis=0), axis=1).argmin())]
        for own in sorted(members.values(), key=len, reverse=True)
    ]
    return anchors_at(instance, points[middles])
