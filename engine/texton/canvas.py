"""Stamping textons' pixels on a canvas that wraps."""

import numpy as np

from ..base.arrays import Array
from ..base.jit import kernel
from .analysis import Analysis

# The columns of what `stamp` returns, after the colour's three.
BODY, AREA = 3, 4


def wrap_tables(shape: tuple[int, ...], margin: int) -> tuple[Array, Array]:
    """For x and y up to `margin` beyond the canvas, with the margin added: two terms whose sum is the flat index."""
    height, width = shape
    xs, ys = (np.arange(-margin, side + margin, dtype=np.int64) % side for side in (width, height))
    return xs, ys * width


def stamp(analysis: Analysis, textons: Array, places: Array, owners: Array, least: float = 0) -> Array:
    """Each texton in turn takes the pixels of `owners` that are still negative, and writes its place in the list.

    One that would get less than the share `least` of its area takes none. Returns the sums of the `pixel_values`
    that each took.
    """
    offsets, starts = analysis.pixels
    margin, taken = int(np.abs(offsets).max()), np.zeros((len(textons), 5))
    places = np.ascontiguousarray(np.rint(places) % owners.shape[::-1] + margin, np.int64)
    xs, ys = wrap_tables(owners.shape, margin)
    _stamp(
        offsets,
        starts,
        analysis.pixel_values,
        textons.astype(np.int64),
        places,
        xs,
        ys,
        owners.reshape(-1),
        least,
        taken,
    )
    return taken


@kernel("i4[2d], i8[1d], f4[2d], i8[1d], i8[2d], i8[1d], i8[1d], i4[1d], f8, f8[2d]")
def _stamp(
    offsets: Array,
    starts: Array,
    values: Array,
    textons: Array,
    places: Array,
    xs: Array,
    ys: Array,
    owners: Array,
    least: float,
    taken: Array,
) -> None:
    for item in range(len(textons)):
        begin, end, x, y, free = starts[textons[item]], starts[textons[item] + 1], places[item, 0], places[item, 1], 0
        for i in range(begin, end):
            free += owners[xs[x + offsets[i, 0]] + ys[y + offsets[i, 1]]] < 0
        if free >= least * (end - begin):
            for i in range(begin, end):
                at = xs[x + offsets[i, 0]] + ys[y + offsets[i, 1]]
                if owners[at] < 0:
                    owners[at] = item
                    for column in range(5):
                        taken[item, column] += values[i, column]
