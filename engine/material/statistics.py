"""How a texture looks, wherever its features lie: the spread of its colours, and how they differ over distance."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..base.arrays import Array
from ..expr.core import Expr
from .objectives import Objective
from .structure import Structure, gaps, grey_axis
from .target import Target

_STRIDES = (1, 3, 9, 27)
_LEVELS = 32
_LINES_SIDE, _LINES_WEIGHT = 180, 2
_PATCH = np.array(list(np.ndindex(3, 3)))
_FIRST, _SECOND = np.array(list(combinations(range(len(_PATCH)), 2))).T
_LAGS = np.unique((_PATCH[_SECOND] - _PATCH[_FIRST]) @ (5, 1), return_inverse=True)[1]
_LINES = np.hstack([np.arange(9).reshape(3, 3), np.arange(9).reshape(3, 3).T])
# Averages the pairs of a patch that lie the same way apart.
_BY_LAG = (np.eye(_LAGS.max() + 1)[_LAGS] / np.bincount(_LAGS)).astype(np.float32)


class Statistics(Objective):
    """Measured on patches of three by three pixels that lie 1, 3, 9 and 27 apart.

    `anchoring` weighs in the pixels themselves, for a texture that is known to lie where the target's does.
    """

    def __init__(
        self, shown: Sequence[Expr], target: Target, patches: int, generator: np.random.Generator, anchoring: float = 0
    ) -> None:
        found = [_patches(target, stride, patches, generator) for stride in _STRIDES]
        rows, columns = np.stack([pixels for pixels in found if pixels is not None] or [_lone(target, patches)], 1)
        self.outputs, self.places, self.blur = shown, target.places(rows, columns), target.edge_width(0)
        self._shape, self._anchoring = rows.shape, anchoring
        colours = target.picture[rows, columns].reshape(-1, 3).T
        variances, axes = np.linalg.eigh(np.cov(colours))
        whitened = (axes / np.sqrt(variances + 1e-2 * target.contrast**2)).T[::-1]
        mixes = np.array([(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 0, -1)]) @ whitened
        self._directions = (mixes / np.linalg.norm(mixes, axis=1, keepdims=True) / target.contrast).astype(np.float32)
        self._wanted = self._measured(colours[None])

    def _measured(self, values: Array) -> Array:
        count = len(values)
        along = (self._directions @ values.astype(np.float32)).reshape(count, -1, *self._shape)
        spread = np.sort(along[:, :, :, ::4].reshape(count, len(self._directions), -1))
        levels = spread.reshape(count, -1, spread.shape[2] // _LEVELS).mean(axis=2)
        jumps = np.abs(along[:, :2, :, _FIRST] - along[:, :2, :, _SECOND])
        usual = jumps.mean(axis=4) @ _BY_LAG
        large = np.sqrt(np.einsum("...p,...p->...", jumps[:, 0], jumps[:, 0]) @ _BY_LAG / self._shape[2])
        # Curvature of each sign tells light lines on dark from dark lines on light.
        bends = along[:, :2, :, _LINES[0]] + along[:, :2, :, _LINES[2]] - 2 * along[:, :2, :, _LINES[1]]
        bends = bends.reshape(count, -1, 3 * self._shape[2])
        ridges = [np.sqrt(np.einsum("srp,srp->sr", b, b) / b.shape[2]) for b in (bends.clip(min=0), bends.clip(max=0))]
        # The root gives fine grain, whose differences are small, a say beside broad features.
        differences = np.sqrt(np.hstack([usual.reshape(count, -1), large.reshape(count, -1), *ridges]) + 1e-3)
        parts = [levels * (0.5 / np.sqrt(_LEVELS)), differences * (3 / np.sqrt(differences.shape[1]))]
        if self._anchoring:
            centres = along[:, :2, :, 4].reshape(count, -1)
            parts.append(centres * (self._anchoring * np.sqrt(2 / centres.shape[1])))
        return np.hstack(parts)

    def residuals(self, values: Array) -> Array:
        return np.asarray(self._measured(values) - self._wanted, float)


class Lines(Objective):
    """The statistics of `structure`, on every few pixels. The target's are picked too, and so alias alike."""

    def __init__(self, shown: Sequence[Expr], target: Target) -> None:
        stride = math.ceil(math.sqrt(target.mask.size) / _LINES_SIDE)
        rows, columns = np.indices(target.mask.shape)[:, ::stride, ::stride]
        self.outputs, self.places, self.blur = shown, target.places(rows, columns), target.edge_width(0)
        self._axis, self._shape = grey_axis(target.picture[target.mask][::7]) / target.contrast, rows.shape
        self._measure = Structure(target.mask[rows, columns])
        self._wanted = self._measure(target.picture[rows, columns] @ self._axis)

    def residuals(self, values: Array) -> Array:
        greys = (self._axis @ values).reshape(-1, *self._shape)
        return _LINES_WEIGHT * np.array([gaps(self._measure(grey), self._wanted) for grey in greys])


def _patches(target: Target, stride: int, count: int, generator: np.random.Generator) -> Array | None:
    """Rows and columns, by the pixel of the patch and the patch. None if too few lie wholly on opaque pixels."""
    height, width = target.height - 2 * stride, target.width - 2 * stride
    if min(height, width) < stride:
        return None
    whole = np.logical_and.reduce([target.mask[y : y + height, x : x + width] for y, x in _PATCH * stride])
    corners = np.flatnonzero(whole)
    if len(corners) < _LEVELS:
        return None
    chosen = corners[((np.arange(count) + generator.random(count)) * (len(corners) / count)).astype(int)]
    return np.asarray(np.array([chosen // width, chosen % width])[:, None] + _PATCH.T[..., None] * stride)


def _lone(target: Target, count: int) -> Array:
    """Where opaque pixels have no neighbours, only their colours can be compared."""
    return np.array(target.pixels(count, np.random.default_rng(0)))[:, None].repeat(len(_PATCH), axis=1)
