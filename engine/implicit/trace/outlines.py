"""The profiles of extruded and turned parts: from a section's pixels, made shorter, rounded and trued."""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy import ndimage

from ...base.arrays import Array
from ...geometry.marching_squares import area_of, rings_of
from ...geometry.splines import fitted_curve, is_straight
from ...pattern.curves import QUARTER_HANDLE
from ..fit.target import unit
from .part import Outline, Part

_MOST_POINTS, _MOST_CORNERS = 60, 24
# The slope and the rise of a side that is made level, and the cosine of a kink that is smoothed.
_ASKEW, _MOST_ASKEW, _KINK = 0.03, 0.002, np.cos(np.radians(6))


def outlines_of(mask: Array, origin: Array, pixel: float, slack: float) -> Iterator[Outline]:
    """The outer border of a mask whose rows run along x, as curves and as a polygon. `slack` is in pixels."""
    rings = rings_of(ndimage.gaussian_filter(np.pad(mask.T, 3).astype(np.float32), 0.7))
    if not rings or abs(area_of(ring := max(rings, key=lambda own: abs(area_of(own))))) < 6:
        return
    cubics = fitted_curve(ring, True, slack, 1.5)
    curved = ~is_straight(cubics)
    points = np.vstack([cubic[: 1 + 2 * own] for cubic, own in zip(cubics, curved, strict=True)])
    if 3 <= len(points) <= _MOST_POINTS:
        yield Outline(origin + (points - 3.5) * pixel, tuple(curved.tolist()))
    corners = shapely.get_coordinates(shapely.simplify(shapely.LinearRing(ring), 2 * slack))[:-1]
    if 3 <= len(corners) <= min(_MOST_CORNERS, len(points) - 1):
        yield Outline(origin + (corners - 3.5) * pixel, (False,) * len(corners))


def _segments(outline: Outline) -> list[Array]:
    """Each anchor with its segment's handles."""
    return np.split(outline.points, np.cumsum([1 + 2 * own for own in outline.curved])[:-1])


def _joined(segments: list[Array]) -> Outline:
    return Outline(np.vstack(segments), tuple(len(own) > 1 for own in segments))


def _ring(outline: Outline) -> Array:
    return Part("revolve", {}, np.zeros(3), np.eye(3), outline=outline).corners


def shorter(outline: Outline) -> list[Outline]:
    """With a curve made straight, or a side or a corner left out. Those that change least come first."""
    segments, options = _segments(outline), []
    for place in range(len(segments)):
        before, own, after, beyond, *_ = rolled = (segments * 3)[place : place + max(len(segments), 4)]
        rest = rolled[3 : len(segments)]
        if len(segments) < 4:
            continue
        options += [[before, own[:1], after, *rest]] * (len(own) > 1)
        if len(before) > 1 and len(own) > 1:
            handles = before[0] + 1.7 * (before[1] - before[0]), after[0] + 1.7 * (own[2] - after[0])
            options.append([np.array([before[0], *handles]), after, *rest])
        else:
            options.append([before if len(before) > 1 else np.vstack([before, own[1:]]), after, *rest])
        ways = np.column_stack([own[0] - before[-1], (after[1:2] if len(after) > 1 else beyond)[0] - after[0]])
        if abs(np.linalg.det(ways)) > 0.2 * np.linalg.norm(ways, axis=0).prod():
            corner = own[0] + ways[:, 0] * np.linalg.solve(ways, after[0] - own[0])[0]
            options.append([before, np.vstack([corner, after[1:]]), *rest])
    outlines, whole = list(map(_joined, options)), shapely.make_valid(shapely.Polygon(_ring(outline)))
    polygons = [shapely.Polygon(_ring(own)) for own in outlines]
    changes = {n: whole.symmetric_difference(own).area for n, own in enumerate(polygons) if own.is_valid}
    return [outlines[n] for n in sorted(changes, key=changes.__getitem__)]


def with_round_corner(outline: Outline, place: int, reach: float) -> Outline | None:
    """The corner at the start of a segment, if both its sides are straight and long enough."""
    before, own, after, *rest = _segments(outline)[place - 1 :] + _segments(outline)[: place - 1]
    ways = np.array([before[0], after[0]]) - own[0]
    if len(before) > 1 or len(own) > 1 or (lengths := np.linalg.norm(ways, axis=1, keepdims=True)).min() < 1.1 * reach:
        return None
    ends, handles = (own[0] + share * reach * ways / lengths for share in (1, 1 - QUARTER_HANDLE))
    return _joined([before, np.vstack([ends[0], handles]), ends[1:], after, *rest])


def trued(outline: Outline) -> Outline:
    """Sides that nearly lie along an axis do so exactly, and curves that nearly run on lose their kink."""
    segments = [own.copy() for own in _segments(outline)]
    pairs = list(zip(segments, segments[1:] + segments[:1], strict=True))
    for own, after in pairs:
        sizes = np.abs(after[0] - own[0])
        if len(own) == 1 and sizes.min() < min(_ASKEW * sizes.max(), _MOST_ASKEW):
            own[0, sizes.argmin()] = after[0, sizes.argmin()] = (own[0] + after[0])[sizes.argmin()] / 2
    for own, after in (pair for pair in pairs if len(pair[0]) > 1 and len(pair[1]) > 1):
        ways = np.array([after[0] - own[2], after[1] - after[0]])
        lengths, along = np.linalg.norm(ways, axis=1), unit(ways.sum(axis=0))
        if ways[0] @ ways[1] > _KINK * lengths.prod():
            own[2], after[1] = after[0] - lengths[0] * along, after[0] + lengths[1] * along
    return _joined(segments)


def untangled(part: Part) -> Part | None:
    """An outline that crosses itself would leave slivers. It loses a side, if that is enough."""
    if not part.outline or shapely.LinearRing(part.corners).is_simple:
        return part
    return next((part.but(outline=own) for own in shorter(part.outline)), None)
