"""The displacement field that restores a hand's wobble, corrected at the joins by a screened Poisson equation."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter

from ..base.arrays import Array
from ..base.jit import kernel
from ..base.threads import in_parallel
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
_BAND_ROWS = 32

UNBENT = np.zeros((1, 1, 2), np.float32)


def displacement_field(plan: Plan, variation: float, generator: np.random.Generator) -> Array:
    """What `Plan.paint` takes."""
    exemplar, kept, size = plan.exemplar, plan.choice.kept, np.array(plan.size)
    period = plan.partition.period
    spacing = max(2.5, period / _NODES_PER_PERIOD, np.sqrt(size.prod() / _MOST_NODES))
    columns, rows = np.maximum(np.rint(size / spacing), 2).astype(int)
    steps = plan.frame[:, :2] * size / (columns, rows)
    displacements, wobble, jumps = (np.zeros((*more, rows, columns, 2), np.float32) for more in ((), (), (2,)))
    stiffness, is_own = np.empty((rows, columns), np.float32), np.empty((rows, columns), bool)
    noise = _noise(rows, columns, 0.6 * period / spacing, generator)
    strength = variation * _NEW_WOBBLE * exemplar.repeat.wobble if exemplar.repeat else 0

    def measure(top: int) -> None:
        band = slice(top, top + _BAND_ROWS)
        y, x = np.mgrid[top : min(band.stop, rows), :columns]
        places = np.dstack(
            [x * step[0] + y * step[1] + start for step, start in zip(steps, plan.frame[:, 2], strict=True)]
        )
        found = plan.sources(places.reshape(-1, 2)).reshape(*x.shape, 4)
        across, down = (places + exemplar.displacement(places)).transpose(2, 0, 1)
        outside = np.max([kept[0] - across, across - kept[2], kept[1] - down, down - kept[3]], axis=0)
        is_own[band], stiffness[band] = (found[..., 3] > 0) & (outside <= 0), _SOFTNESS + found[..., 2]
        sources = np.where(is_own[band, :, None], places, found[..., :2])
        displacements[band] = exemplar.displacement(sources)
        jumps[:, band] = [exemplar.displacement(sources + step) for step in steps.T]
        # A piece that is drawn anew lies inside the drawing's border, and must meet the drawing too.
        away = np.clip(outside / (0.5 * period), 0, 1)
        shaken = interpolated(noise, y * (len(noise) / rows), x * (noise.shape[1] / columns), wrap=True)
        wobble[band] = (strength * away * away * (3 - 2 * away))[..., None] * shaken

    in_parallel(measure, range(0, rows, _BAND_ROWS))
    for axis in (0, 1):
        jumps[axis] -= np.roll(displacements, -1, 1 - axis)
    corrections = np.zeros_like(displacements)
    # Bands that touch are never relaxed at once, so the result is the same on any number of cores.
    tops = np.linspace(0, rows, 2 * min(max(rows * columns // 100_000, 1), rows // 2) + 1).astype(int).tolist()
    for sweep in range(2 * _SWEEPS):
        bands = list(pairwise(tops))[sweep % 2 :: 2]
        in_parallel(lambda band: _relax(jumps, stiffness, is_own, *band, corrections), bands)
    displacements += corrections
    displacements += wobble
    warp = np.empty_like(displacements)
    _invert(displacements, np.linalg.inv(steps).copy(), warp)
    return warp


def _noise(rows: int, columns: int, wavelength: float, generator: np.random.Generator) -> Array:
    """A coarse grid over the nodes: smooth, of unit size, and it wraps."""
    shape = np.maximum(np.rint(np.array([rows, columns]) / wavelength * 4), 1).astype(int)
    coarse = gaussian_filter(generator.standard_normal((*shape, 2), np.float32), (2, 2, 0), mode="wrap")
    return np.asarray(coarse * (4 * np.sqrt(np.pi)))


@kernel("f4[4d], f4[2d], b1[2d], i8, i8, f4[3d]")
def _relax(jumps: Array, stiffness: Array, is_fixed: Array, top: int, stop: int, corrections: Array) -> None:
    """One sweep of a screened Poisson equation: the mends are smooth and small, but step by the jumps."""
    rows, columns = is_fixed.shape
    for row in range(2 * top, 2 * stop):
        i = row // 2
        up, down, here = np.uint64(i - 1 if i else rows - 1), np.uint64(i + 1 if i + 1 < rows else 0), np.uint64(i)
        for column in range(row % 2, columns, 2):  # Every other one, so that none waits for the last.
            j = np.uint64(column)
            if is_fixed[here, j]:
                continue
            left, own = np.uint64(column - 1 if column else columns - 1), stiffness[here, j]
            right = np.uint64(column + 1 if column + 1 < columns else 0)
            a, b = min(own, stiffness[here, left]), min(own, stiffness[here, right])
            c, d = min(own, stiffness[up, j]), min(own, stiffness[down, j])
            share = np.float32(_OVER_RELAXATION) / (a + b + c + d + own * np.float32(1 / _REACH**2))
            for n in range(2):
                pull = a * (corrections[here, left, n] + jumps[0, here, left, n])
                pull += b * (corrections[here, right, n] - jumps[0, here, j, n])
                pull += c * (corrections[up, j, n] + jumps[1, up, j, n])
                pull += d * (corrections[down, j, n] - jumps[1, here, j, n])
                corrections[here, j, n] = np.float32(1 - _OVER_RELAXATION) * corrections[here, j, n] + share * pull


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
