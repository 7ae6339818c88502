"""The displacement field that restores a hand's wobble, corrected at the joins by a screened Poisson equation."""

import numpy as np
from scipy.ndimage import gaussian_filter

from ..base.arrays import Array
from ..base.jit import kernel
from ..image.sampling import interpolated
from .painting import Plan

_NODES_PER_PERIOD, _MOST_NODES = 36, 1_500_000
# In nodes: how far from a join its bend is spread.
_REACH = 10
_SWEEPS, _OVER_RELAXATION = 45, 1.78
# Blank paper gives way this much more easily than ink.
_SOFTNESS = 0.04
# The added wobble, as a share of the drawing's own.
_NEW_WOBBLE = 0.5

UNBENT = np.zeros((1, 1, 2), np.float32)


def displacement_field(plan: Plan, variation: float, generator: np.random.Generator) -> Array:
    """What `Plan.paint` takes."""
    exemplar, kept, size = plan.exemplar, plan.choice.kept, np.array(plan.size)
    period = plan.partition.period
    spacing = max(2.5, period / _NODES_PER_PERIOD, np.sqrt(size.prod() / _MOST_NODES))
    columns, rows = np.maximum(np.rint(size / spacing), 2).astype(int)
    steps = plan.frame[:, :2] * size / (columns, rows)
    places = np.moveaxis(np.indices((rows, columns))[::-1], 0, 2) @ steps.T + plan.frame[:, 2]

    found = plan.sources(places.reshape(-1, 2)).reshape(rows, columns, 4)
    drawn = places + exemplar.displacement(places)
    outside = np.maximum(kept[:2] - drawn, drawn - kept[2:]).max(axis=2)
    is_own = (found[..., 3] > 0) & (outside <= 0)
    sources = np.where(is_own[..., None], places, found[..., :2])
    displacements = exemplar.displacement(sources)
    jumps = np.array([exemplar.displacement(sources + steps[:, n]) - np.roll(displacements, -1, 1 - n) for n in (0, 1)])
    corrections = np.zeros_like(displacements)
    _relax(jumps, (_SOFTNESS + found[..., 2]).astype(np.float32), is_own, corrections)
    displacements += corrections
    if variation and exemplar.repeat:
        # A piece that is drawn anew lies inside the drawing's border, and must meet the drawing too.
        away = np.clip(outside / (0.5 * period), 0, 1)[..., None]
        noise = _noise(rows, columns, 0.6 * period / spacing, generator)
        displacements += variation * _NEW_WOBBLE * exemplar.repeat.wobble * away * away * (3 - 2 * away) * noise
    warp = np.empty_like(displacements)
    _invert(displacements, np.linalg.inv(steps).copy(), warp)
    return warp


def _noise(rows: int, columns: int, wavelength: float, generator: np.random.Generator) -> Array:
    """Smooth, of unit size, and it wraps."""
    shape = np.maximum(np.rint(np.array([rows, columns]) / wavelength * 4), 1).astype(int)
    coarse = gaussian_filter(generator.standard_normal((*shape, 2), np.float32), (2, 2, 0), mode="wrap")
    y, x = np.indices((rows, columns))
    return interpolated(coarse * (4 * np.sqrt(np.pi)), y * (shape[0] / rows), x * (shape[1] / columns), wrap=True)


@kernel("f4[4d], f4[2d], b1[2d], f4[3d]")
def _relax(jumps: Array, stiffness: Array, is_fixed: Array, corrections: Array) -> None:
    """A screened Poisson equation: the mends are smooth and small, but step by the jumps, right and down."""
    rows, columns = is_fixed.shape
    for _ in range(_SWEEPS):
        for i in range(rows):
            up, down = i - 1 if i else rows - 1, i + 1 if i + 1 < rows else 0
            for j in range(columns):
                if is_fixed[i, j]:
                    continue
                left, right, own = j - 1 if j else columns - 1, j + 1 if j + 1 < columns else 0, stiffness[i, j]
                a, b = min(own, stiffness[i, left]), min(own, stiffness[i, right])
                c, d = min(own, stiffness[up, j]), min(own, stiffness[down, j])
                share = _OVER_RELAXATION / (a + b + c + d + own / _REACH**2)
                for n in range(2):
                    pull = b * (corrections[i, right, n] - jumps[0, i, j, n]) + d * (
                        corrections[down, j, n] - jumps[1, i, j, n]
                    )
                    pull += c * (corrections[up, j, n] + jumps[1, up, j, n]) + a * (
                        corrections[i, left, n] + jumps[0, i, left, n]
                    )
                    corrections[i, j, n] = (1 - _OVER_RELAXATION) * corrections[i, j, n] + share * pull


@kernel("f4[3d], f8[2d], f4[3d]")
def _invert(displacements: Array, to_nodes: Array, warp: Array) -> None:
    """For each node, the step back to the place that strays onto it."""
    rows, columns = displacements.shape[0], displacements.shape[1]
    for i in range(rows):
        dx, dy = -float(displacements[i, 0, 0]), -float(displacements[i, 0, 1])
        for j in range(columns):
            for _ in range(24):
                u, v = j + to_nodes[0, 0] * dx + to_nodes[0, 1] * dy, i + to_nodes[1, 0] * dx + to_nodes[1, 1] * dy
                left, top = int(np.floor(u)), int(np.floor(v))
                u, v, left, top = u - left, v - top, left % columns, top % rows
                right, bottom = left + 1 if left + 1 < columns else 0, top + 1 if top + 1 < rows else 0
                a, b, c, d = (1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v
                miss_x = dx + a * displacements[top, left, 0] + b * displacements[top, right, 0]
                miss_y = dy + a * displacements[top, left, 1] + b * displacements[top, right, 1]
                miss_x += c * displacements[bottom, left, 0] + d * displacements[bottom, right, 0]
                miss_y += c * displacements[bottom, left, 1] + d * displacements[bottom, right, 1]
                dx, dy = dx - 0.8 * miss_x, dy - 0.8 * miss_y
                if abs(miss_x) + abs(miss_y) < 0.03:
                    break
            warp[i, j, 0], warp[i, j, 1] = dx, dy
