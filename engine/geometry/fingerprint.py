"""Tells whether points are still the ones that were written, allowing for an affine map of them all.

Four far-apart points give the map. A random projection of the rest (a count sketch; Charikar, Chen and Farach-Colton,
2002) checks it: the sketch is linear, so it follows the same map, and its size does not grow with the points.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array

_BINS = 61
# Single precision's rounding over several maps, as a share of the largest coordinate.
_ROUNDING = 2e-6
# Points thinner than this share of their extent lie in a plane, as a curve's do.
_FLAT = 1e-5


@dataclass(frozen=True)
class Fingerprint:
    """`probes` are the indices of up to four points, and `places` is where they were."""

    probes: Array
    places: Array
    sketch: Array

    @classmethod
    def of(cls, points: Array) -> "Fingerprint":
        probes = _far_apart(points)
        return cls(probes, points[probes].astype(float), _sketch(points))

    def map_to(self, places: Array) -> Array:
        """The 4 x 4 matrix that takes the probes to these places."""
        matrix = np.eye(4)
        if len(places) > 2 and not np.array_equal(places, self.places):
            before, after = _frame(self.places), _frame(places.astype(float))
            matrix[:3] = np.linalg.solve(np.column_stack([before, np.ones(4)]), after).T
        return matrix

    def matches(self, points: Array) -> bool:
        matrix = self.map_to(points[self.probes])
        reach = max(np.abs(points).max(initial=0), np.abs(matrix[:3, :3]).max() * np.abs(self.places).max(initial=0))
        tolerance = _ROUNDING * reach * np.sqrt(1 + len(points) / _BINS)
        return bool(np.abs(_sketch(points) - self.sketch @ matrix.T).max() <= tolerance)


def _frame(places: Array) -> Array:
    """Three points get a fourth above their plane, as far off as they are apart."""
    if len(places) == 4:
        return places
    normal = np.cross(places[1] - places[0], places[2] - places[0])
    normal *= np.sign(normal[np.abs(normal).argmax()])
    return np.vstack([places, places[0] + normal / np.sqrt(np.linalg.norm(normal) + 1e-300)])


def _far_apart(points: Array) -> Array:
    """Each is the farthest from the span of those before it, among a few thousand."""
    if not len(points):
        return np.zeros(0, np.int64)
    step = len(points) // 4096 + 1
    some = points[::step].astype(float)
    chosen = [int(np.linalg.norm(some - some.mean(axis=0), axis=1).argmax())]
    rest = some - some[chosen[0]]
    least = _FLAT * np.abs(rest).max()
    while len(chosen) < 4 and (lengths := np.linalg.norm(rest, axis=1)).max() > least:
        chosen.append(int(lengths.argmax()))
        direction = rest[chosen[-1]] / lengths.max()
        rest -= np.outer(rest @ direction, direction)
    return np.array(chosen, np.int64) * step


def _sketch(points: Array) -> Array:
    """Of homogeneous points. Saved files hold it, so the signs come from a fixed hash, not numpy's generator."""
    rows = -(-len(points) // _BINS)
    padded = np.zeros((rows * _BINS, 4))
    padded[: len(points), :3], padded[: len(points), 3] = points, 1
    mixed = np.arange(1, rows + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    weights = (mixed >> np.uint64(40)) / 2**24 - 0.5
    return ((weights + np.copysign(0.75, weights)) @ padded.reshape(rows, 4 * _BINS)).reshape(_BINS, 4)
