"""An object's own axes and symmetries, from the modes of its normals, its moments, and the line complex that its
normals lie in (Pottmann and Randrup, 1998).
"""

from itertools import permutations, product
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ...base.arrays import Array
from ...geometry.surface_mesh import components
from .target import NOISES, MeshTarget, unit

# The 24 turns of a cube, with none first.
_SIGNED = (np.eye(3)[:, order] * signs for order in permutations(range(3)) for signs in product((1, -1), repeat=3))
QUARTER_TURNS = np.array([turn for turn in _SIGNED if np.linalg.det(turn) > 0])
_PARALLEL, _SQUARE = np.cos(np.radians(4)), np.sin(np.radians(4))
_PROBES, _MOST_COPIES = 1_200, 120
# The share of the surface that must agree for a symmetry to be tried on parts, and to be called the object's.
_PARTLY, _WHOLLY = 0.55, 0.95
# What the file's own axes are preferred by.
_AS_GIVEN = 0.02
# The share of a made thing's surface that faces along its axes.
_MADE = 0.28
# A factor of the target's tolerance, and a bound. Slight dents in a soft thing matter less than its small features.
_MADE_TOLERANCE, _SOFT_TOLERANCE = (1.0, 0.005), (1.5, 0.01)


class Symmetry(NamedTuple):
    """The shares of the surface that each axis mirrors, and the number of copies round z: 0 if it is turned.

    A made thing, unlike a soft one, has much of its surface in planes along its axes.
    """

    mirrored: Array
    copies: int
    is_made: bool

    @property
    def likely_mirrors(self) -> list[int]:
        return [axis for axis in range(3) if self.mirrored[axis] > _PARTLY]

    @property
    def is_round(self) -> bool:
        return self.copies not in (1, 2)

    def facts(self) -> dict[str, object]:
        return {
            "mirrors": [n for n, share in zip("xyz", self.mirrored, strict=True) if share > _WHOLLY],
            "copies": self.copies,
        }


def frame_round(z: Array, toward: Array | None = None) -> Array:
    """Axes, as columns, with x as near as it can be to a direction, or to the axis that is furthest from z."""
    if toward is None or np.linalg.norm(np.cross(z, toward)) < 1e-6:
        toward = np.eye(3)[np.abs(z).round(3).argmin()]
    y = unit(np.cross(z, toward))
    return np.column_stack([np.cross(y, z), y, z])


def principal_frame(points: Array) -> Array:
    """The points spread most along z."""
    vectors = np.linalg.eigh(np.cov(points.T))[1]
    return frame_round(vectors[:, 2], vectors[:, 0])


def _odd_axis(vectors: Array) -> Array:
    """The principal axis that is least like the other two, as an axis of rotation is."""
    (least, middle, most), axes = np.linalg.eigh(np.cov(vectors.T))
    return np.asarray(axes[:, 2 * (most - middle > middle - least)])


def _squared_to(z: Array, normals: Array, upright: float = _PARALLEL) -> Array:
    """The frame round z that most normals lie along, of those whose part across z is at least `upright`."""
    frame = frame_round(z)
    flat = normals @ (frame[:, 0] + 1j * frame[:, 1])
    turns = unit(flat[np.abs(flat) > upright, None])[:, 0] ** 4
    if len(turns):
        is_near = (turns[:100, None] * turns.conj()).real > np.cos(np.radians(10))
        angle = np.angle(turns[is_near[is_near.sum(axis=1).argmax()]].sum()) / 4
        frame = frame_round(z, frame[:, 0] * np.cos(angle) + frame[:, 1] * np.sin(angle))
    return frame


def facing_frame(normals: Array) -> Array:
    """The axes that most normals lie along or across."""
    tried = np.vstack([normals[:80], unit(np.cross(normals[:-1], normals[1:])[:80] + 1e-9)])
    cosines = np.abs(tried @ normals.T)
    frame = _squared_to(tried[((cosines > _PARALLEL) + 0.5 * (cosines < _SQUARE)).sum(axis=1).argmax()], normals)
    for _ in range(6):  # Each normal pulls the nearest axis, the less the further off it is.
        local = normals @ frame
        nearest = np.rint(local) * (np.abs(local) > _PARALLEL)
        errors = np.linalg.norm(local - nearest, axis=1)[nearest.any(axis=1)]
        weights = 1 / (((local - nearest) ** 2).sum(axis=1) + (np.median(errors) if len(errors) else 1) ** 2 + 1e-12)
        left, _, right = np.linalg.svd((normals.T * weights / weights.max()) @ nearest + 1e-6 * frame)
        frame = left @ right
    return frame


def _levelled(frame: Array, target: MeshTarget) -> Array:
    """Turned a little, so that the planes across its axes lie level. On a rough mesh, places tell more than normals."""
    for _ in range(3):
        points, rows, heights = target.points @ frame, [np.zeros((1, 3))], [np.zeros(1)]
        for axis, way in enumerate(np.eye(3)):
            is_facing = np.abs(target.normals @ frame[:, axis]) > np.cos(np.radians(10))
            own, other = np.nonzero(is_facing[:, None] & is_facing[target.neighbours])
            planes = components(len(points), own, target.neighbours[own, other])
            for plane in np.flatnonzero(np.bincount(planes) > 100):
                offsets = points[planes == plane] - points[planes == plane].mean(axis=0)
                if offsets[:, axis].std() < 0.5 * target.tolerance:
                    rows, heights = [*rows, np.cross(way, offsets)], [*heights, offsets[:, axis]]
        slopes, misses = np.vstack(rows), np.concatenate(heights)
        weights = 1 / (misses**2 + np.median(misses**2) * 9 + 1e-14) ** 0.5
        turn = np.linalg.lstsq(slopes * weights[:, None], -misses * weights, rcond=1e-3)[0]
        frame = frame @ Rotation.from_rotvec(turn).as_matrix()
    return frame


def axis_through(points: Array, normals: Array) -> tuple[Array, Array]:
    """A point and the direction of the line that the normals come nearest to meeting."""
    middle = points.mean(axis=0)
    moments = np.cross(points - middle, normals)
    solved = np.linalg.solve(normals.T @ normals + 1e-4 * len(points) * np.eye(3), normals.T @ moments)
    direction = np.linalg.eigh(moments.T @ (moments - normals @ solved))[1][:, 0]
    # Solved again without the damping, which would pull the line toward the points.
    across = np.cross(normals, direction)
    shift = np.linalg.lstsq(across, np.einsum("kx,kx->k", across, points - middle), rcond=1e-3)[0]
    return middle + shift, direction


def turned_about(points: Array, normals: Array, centre: Array, direction: Array) -> Array:
    """Which points could lie on a surface of revolution. Those that face along the axis tell nothing."""
    swept = np.einsum("kx,kx->k", unit(np.cross(direction, points - centre)), normals)
    return np.asarray((np.abs(swept) < 1.5 * _SQUARE) & (np.abs(normals @ direction) < _PARALLEL))


def _turning_axis(points: Array, normals: Array) -> tuple[float, Array, Array]:
    """By RANSAC: the share of the points that agree, and the axis."""
    groups = [slice(None), *(slice(first, first + 6) for first in range(0, 360, 6))]
    axes = [axis_through(points[group], normals[group]) for group in groups]
    axis = max(axes, key=lambda own: turned_about(points, normals, *own).sum())
    for _ in range(3):
        agree = turned_about(points, normals, *axis) | (np.abs(normals @ axis[1]) > _PARALLEL)
        axis = axis_through(points[agree], normals[agree]) if agree.sum() > 6 else axis
    return float(turned_about(points, normals, *axis).mean()), *axis


def _mirror(target: MeshTarget, normal: Array, through: Array) -> tuple[float, float]:
    """The best plane with this normal: the share of the surface that it mirrors, and its offset."""
    points, heights = target.points[: _PROBES // 3], target.points @ normal
    found = []
    for offset in ((heights.min() + heights.max()) / 2, heights.mean(), through @ normal):
        gaps = target.gaps(points - 2 * (heights[: len(points), None] - offset) * normal)
        found.append((float((1 / (1 + (gaps / target.tolerance) ** 4)).mean()), float(offset)))
    return max(found)


def spun(points: Array, angles: Array) -> Array:
    """About z, with a row for each angle."""
    flat = (points[:, 0] + 1j * points[:, 1]) * np.exp(1j * angles)[:, None]
    return np.stack([flat.real, flat.imag, np.broadcast_to(points[:, 2], flat.shape)], axis=-1)


def copies_round(target: MeshTarget, points: Array, frame: Array, centre: Array, share: float) -> int:
    """The most turns about the frame's z that keep these points on the surface: 0 if any turn does."""

    def agreeing(own: Array, angles: Array) -> Array:
        return np.asarray(target.gaps(spun(own, angles) @ frame.T + centre) < target.tolerance)

    local = (points - centre) @ frame
    # Only the points that most turns take off the surface can tell the count.
    telling = local[agreeing(local, np.arange(1, 8) * 2.39996).mean(axis=0) < 0.7][:40]
    if len(telling) < (1 - _WHOLLY) * min(len(local), 400):
        return 0
    counts = np.arange(_MOST_COPIES, 1, -1)
    counts = counts[agreeing(telling[:5], 2 * np.pi / counts).mean(axis=1) > 0.5]
    for count in counts:
        steps = np.unique([1, count // 3 or 1, count // 2, count - 1])
        if all(agreeing(telling, 2 * np.pi / count * step[None]).mean() >= share for step in steps):
            return int(count)
    return 1


def _own_frame(target: MeshTarget, turned: float, centre: Array, direction: Array) -> Array:
    """Of several guesses, the one with most faces along it, most mirrors across it, and any turning axis in it."""
    normals = target.normals[: 2 * _PROBES]
    facing, principal = facing_frame(normals), principal_frame(target.points)
    frames = [np.eye(3), facing, principal]
    for axis in [facing[:, 2], _odd_axis(target.points), _odd_axis(target.normals), direction][: 3 + (turned > 0.2)]:
        across = target.points - np.outer(target.points @ axis, axis)
        frames += [_squared_to(axis, normals, 0.6), frame_round(axis, principal_frame(across)[:, 2])]
    mirrors = [np.array([_mirror(target, normal, centre) for normal in frame.T]) for frame in frames]
    scores = [
        (np.abs(normals @ frame) > _PARALLEL).sum() / len(normals)
        + 0.5 * (own[:, 0] ** 4).sum()
        + turned * (np.abs(direction @ frame).max() > _PARALLEL)
        for frame, own in zip(frames, mirrors, strict=True)
    ]
    scores[0], scores[1] = scores[0] + _AS_GIVEN, scores[1] + _AS_GIVEN / 2
    return _levelled(frames[best], target) if (best := int(np.argmax(scores))) else frames[0]


def align(target: MeshTarget) -> Symmetry:
    """Puts the target in its own axes, with any axis of rotation along z, and suits its tolerance to its kind."""
    points = target.points[: 2 * _PROBES]
    turned, centre, direction = _turning_axis(points, target.normals[: 2 * _PROBES])
    frame = _own_frame(target, turned, centre, direction)
    shares, offsets = np.array([_mirror(target, normal, centre) for normal in frame.T]).T
    origin = frame @ offsets
    # The lines that it may have copies round, likeliest first.
    axes = list(product(frame.T[::-1], (origin, target.points.mean(axis=0))))
    if is_turned := turned > 0.2 and np.abs(direction @ frame).max() > _PARALLEL:
        along = frame[:, np.abs(direction @ frame).argmax()]
        shift = (centre - origin) @ frame * (np.abs(along @ frame) < 0.5)
        axes.insert(0, (along, origin + frame @ (shift * ((shares < _WHOLLY) | (np.abs(shift) > target.tolerance)))))
    round_axes = (
        own for own in axes if copies_round(target, points[:400], frame_round(own[0]), own[1], 0.8) not in (1, 2)
    )
    z, origin = next(round_axes, axes[0] if is_turned else (None, origin))
    options = [own for own in frame @ QUARTER_TURNS if z is None or abs(own[:, 2] @ z) > 0.5]
    target.reframe(max(options, key=lambda own: np.trace(own) + 0.01 * own[:, 2].sum()), origin)

    flipped = target.points[:_PROBES] * (1 - 2 * np.eye(3))[:, None]
    copies = copies_round(target, target.points[:400], np.eye(3), np.zeros(3), 0.8)
    flat = (np.abs(target.normals).max(axis=1) > _PARALLEL).mean()
    is_made = flat > _MADE or (flat > _MADE / 3 and flat + turned > 2 * _MADE)
    share, most = _MADE_TOLERANCE if is_made else _SOFT_TOLERANCE
    target.tolerance = max(min(share * target.tolerance, most), NOISES * target.noise)
    return Symmetry((target.gaps(flipped) < target.tolerance).mean(axis=1), copies, bool(is_made))
