"""Points of the plane as complex numbers."""

import numpy as np

from ..base.arrays import Array


def pairs(points: Array) -> Array:
    return np.stack([points.real, points.imag], axis=-1)


def points_of(xy: Array) -> Array:
    return xy[..., 0] + 1j * xy[..., 1]


def dot(a: Array | complex, b: Array | complex) -> Array:
    return np.asarray((a * np.conj(b)).real)


def cross(a: Array | complex, b: Array | complex) -> Array:
    return np.asarray((np.conj(a) * b).imag)


def unit(vectors: Array | complex) -> Array:
    return np.asarray(vectors / np.maximum(np.abs(vectors), 1e-12))
