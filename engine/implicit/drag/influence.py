"""Which parameters a drag should use: the thesis's normalisation, patch averaging and filtering."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ...base.arrays import Array
from ..instance import Instance
from ..rays import survey_rays
from .anchors import Anchor, Tracker, slopes_at, tangents
from .picking import first_hits

# The thesis's thresholds, of which a parameter must pass two.
LEAST_MAGNITUDE, _MOST_DEVIATION, _MOST_ALONG_VIEW = 0.35, 0.2, 0.4
_PATCH_POINTS = 16
_DISC = np.sqrt((np.arange(_PATCH_POINTS // 2) + 0.5) / (_PATCH_POINTS // 2)) * np.exp(
    2.4j * np.arange(_PATCH_POINTS // 2)
)
_PATCH = np.array([(point.real, point.imag) for point in (*_DISC, *-_DISC)])
_STEP = 1e-7

_surveys: WeakKeyDictionary[Instance, dict[bytes, Array]] = WeakKeyDictionary()


def survey(instance: Instance, slots: Array) -> Array:
    """How fast each of these values moves each point that rays from six sides find.

    The rays meet most parts of a tree, so the derivatives are differences on the one tape of the whole solid.
    """
    known = _surveys.setdefault(instance, {})
    if slots.tobytes() not in known:
        points = first_hits(instance, *survey_rays(instance))
        points = points[~np.isnan(points[:, 0])]
        steps = _STEP * np.append(np.full(3, instance.size), np.maximum(np.abs(instance.values[slots]), 1))
        settings = np.tile(instance.values[:, None], 1 + len(slots))
        settings[slots, 1 + np.arange(len(slots))] += steps[3:]
        nudges = np.vstack([np.zeros(3), np.diag(steps[:3]), np.zeros((len(slots), 3))])
        columns = np.append(np.zeros(3, np.int64), np.arange(1 + len(slots))).repeat(len(points))
        found = instance.programs.augmented(settings, (nudges[:, None] + points).reshape(-1, 3).T, columns)
        found = found.reshape(5, len(nudges), len(points)).transpose(2, 0, 1)
        keeps_path = found[:, 4, 1:] == found[:, 4, :1]
        slopes = (found[:, :4, 1:] - found[:, :4, :1]) / steps * keeps_path[:, None]
        across = tangents((slopes[:, 1:, :3] @ slopes[:, 0, :3, None])[..., 0])
        rows = np.concatenate([slopes[:, :1], across @ slopes[:, 1:]], axis=1)[keeps_path[:, :3].all(axis=1)]
        speeds = np.linalg.norm(np.linalg.pinv(rows[..., :3], 1e-6) @ rows[..., 3:], axis=1)
        known[slots.tobytes()] = np.vstack([speeds, np.zeros(len(slots))])
    return known[slots.tobytes()]


@dataclass(frozen=True)
class Patches:
    """For each anchor: the mean Jacobian around it, its deviation, and its derivatives along two `tangents`.

    `sizes` is how far the anchor's part reaches along each of those.
    """

    mean: Array
    deviation: Array
    change: Array
    tangents: Array
    sizes: Array


def patches_around(instance: Instance, anchors: list[Anchor], points: Array, radius: float, slots: Array) -> Patches:
    """A patch lies on its anchor's own part, so it needs no rays, and serves a hidden pin too."""
    slopes = np.array([slopes_at(instance.solid, instance.values, *pair) for pair in zip(anchors, points, strict=True)])
    normals = slopes[:, 0, 1:] / np.maximum(np.linalg.norm(slopes[:, 0, 1:], axis=1, keepdims=True), 1e-300)
    along = tangents(normals)
    in_coordinates = along @ slopes[:, 1:, 1:].transpose(0, 2, 1)
    samples = [
        anchor._replace(coordinates=tuple(place))
        for anchor, axes in zip(anchors, in_coordinates, strict=True)
        for place in (anchor.coordinates, *(anchor.coordinates + radius * _PATCH @ axes))
    ]
    places, jacobians = Tracker(instance.solid, samples)(instance.values)
    jacobians = jacobians[..., slots].reshape(len(anchors), 1 + _PATCH_POINTS, 3, len(slots))
    # A sample that has run off its face counts as the centre.
    is_near = np.linalg.norm(places.reshape(len(anchors), -1, 3) - points[:, None], axis=2) < 2 * radius
    jacobians = np.where(is_near[..., None, None], jacobians, jacobians[:, :1])[:, 1:]
    mean = jacobians.mean(axis=1)
    return Patches(
        mean,
        np.sqrt(((jacobians - mean[:, None]) ** 2).sum(axis=2).mean(axis=1)),
        np.einsum("ts,asxj->atxj", np.linalg.pinv(radius * _PATCH), jacobians),
        along,
        2 / np.maximum(np.linalg.norm(in_coordinates, axis=2), 1e-300),
    )


def passing(patches: Patches, normalisers: Array, views: Array) -> Array:
    """For each patch and parameter, whether two of three hold: it moves the patch much, evenly, and across the view."""
    speeds = np.linalg.norm(patches.mean, axis=1)
    along_view = np.abs(np.einsum("ax,axj->aj", views, patches.mean))
    tests = (
        speeds > LEAST_MAGNITUDE * normalisers,
        patches.deviation < _MOST_DEVIATION * normalisers,
        along_view < _MOST_ALONG_VIEW * speeds,
    )
    return np.asarray(np.sum(tests, axis=0) >= 2)


def only_stretching(patches: Patches) -> Array:
    """For each patch and parameter, whether it merely stretches the surface there, about a place close by.

    A pin near the foot of a cup is not meant to stop the cup from growing.
    """
    speeds = np.linalg.norm(patches.mean, axis=1)
    heading = np.einsum("atx,axj->atj", patches.tangents, patches.mean) / np.maximum(speeds, 1e-300)[:, None]
    strain = np.einsum("atj,atxj,aux,auj->aj", heading, patches.change, patches.tangents, heading)
    size = 1 / np.maximum(np.linalg.norm(heading / patches.sizes[..., None], axis=1), 1e-300)
    is_tangential = np.linalg.norm(heading, axis=1) > 0.995
    return np.asarray(is_tangential & (speeds < LEAST_MAGNITUDE * size * np.abs(strain)))
