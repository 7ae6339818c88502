"""Evenly spaced random points that tile: best-candidate sampling (Mitchell, 1991), relaxed by repulsion."""

from functools import lru_cache

import numpy as np

from ..base.arrays import Array

SIDE = 12
_CANDIDATES, _ROUNDS = 12, 12
# Points push each other apart up to this distance, in cells. At 1 they would crystallise.
_REACH = 0.95


def _wrapped(gaps: Array) -> Array:
    return np.asarray(gaps - SIDE * (np.rint(gaps.real / SIDE) + 1j * np.rint(gaps.imag / SIDE)))


@lru_cache(maxsize=8)
def cell_offsets(seed: int) -> Array:
    """One point for each cell of a square of SIDE cells, row by row, as a complex offset from that cell."""
    from scipy.optimize import linear_sum_assignment

    points = np.zeros(1, complex)
    for tried in np.random.default_rng(seed % 2**64).uniform(0, SIDE, (SIDE**2 - 1, _CANDIDATES, 2)) @ (1, 1j):
        points = np.append(points, tried[np.abs(_wrapped(tried[:, None] - points)).min(axis=1).argmax()])
    for _ in range(_ROUNDS):
        gaps = _wrapped(points[:, None] - points)
        points = points + 0.4 * (gaps * (_REACH / (np.abs(gaps) + 1e-9) - 1).clip(0)).sum(axis=1)
    rows, columns = np.divmod(np.arange(SIDE**2), SIDE)
    offsets = _wrapped(points - (columns + 1j * rows)[:, None])
    # The fourth power keeps the largest offset small, and with it the copies that a shader must try.
    return np.asarray(offsets[linear_sum_assignment(np.abs(offsets) ** 4)])
