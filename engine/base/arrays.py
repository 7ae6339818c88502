"""Array types, and helpers for ragged data stored flat."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def finite(values: Array) -> Array:
    """As `np.nan_to_num`, which takes ten times as long when there is nothing to replace."""
    return values if np.isfinite(values).all() else np.nan_to_num(values)


def starts_of(counts: Array) -> Array:
    """Where each group begins, followed by the total."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def spread(counts: Array) -> tuple[Array, Array]:
    """For every member of groups of these sizes: its group, and its place within the group."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - starts_of(counts)[group]


def successors(sizes: Array, step: int = 1) -> Array:
    """For every point of rings of these sizes, the index of the one `step` further round."""
    ring, place = spread(sizes)
    return np.arange(len(ring)) - place + (place + step) % sizes[ring]
