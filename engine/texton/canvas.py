"""Stamping textons' pixels on a canvas that wraps."""

import numpy as np

from ..base.arrays import Array
from ..base.jit import kernel
from .analysis import Analysis
from .cells import CELL

# The columns of what `stamp` returns, after the colour's three.
BODY, AREA = 3, 4
_NO_OWNERS = np.zeros((0, 0), np.int32)


def wrap_tables(shape: tuple[int, ...], margin: int) -> tuple[Array, Array]:
    """For x and y up to `margin` beyond the canvas, with the margin added: two terms whose sum is the flat index."""
    height, width = shape
    xs, ys = (np.arange(-margin, side + margin, dtype=np.int64) % side for side in (width, height))
    return xs, ys * width


def stamp(
    analysis: Analysis, textons: Array, places: Array, is_free: Array, least: float = 0, owners: Array = _NO_OWNERS
) -> Array:
    """Each texton in turn takes the pixels that are still free. `owners` gets its number, at the corner of each cell.

    One that would get less than the share `least` of its area takes none. Returns the sums of the `pixel_values`
    that each took.
    """
    (runs, run_starts), taken = analysis.runs, np.zeros((len(textons), 5))
    margin = int(np.abs(runs[:, :2]).max() + runs[:, 2].max())
    rows = np.column_stack([textons, np.rint(places) % is_free.shape[::-1] + margin]).astype(np.int64, order="C")
    library, (xs, ys) = (
        (runs, run_starts, analysis.pixels[1], analysis.pixel_values),
        wrap_tables(is_free.shape, margin),
    )
    _stamp(*library, rows, xs, ys, is_free.reshape(-1), is_free.shape[1], least, owners, taken)
    return taken


@kernel("i4[2d], i8[1d], i8[1d], f4[2d], i8[2d], i8[1d], i8[1d], b1[1d], i8, f8, i4[2d], f8[2d]")
def _stamp(
    runs: Array, run_starts: Array, starts: Array, values: Array, rows: Array, xs: Array, ys: Array,
    is_free: Array, width: int, least: float, owners: Array, taken: Array,
) -> None:  # fmt: skip
    for item in range(len(rows)):
        texton, x, y, free = rows[item, 0], rows[item, 1], rows[item, 2], 0
        for run in range(run_starts[texton], run_starts[texton + 1] if least else 0):
            line, first = ys[y + runs[run, 1]], np.uint64(x + runs[run, 0])
            for column in range(first, first + np.uint64(runs[run, 2])):
                free += is_free[np.uint64(line + xs[column])]
        if free < least * (starts[texton + 1] - starts[texton]):
            continue
        pixel = starts[texton]
        for run in range(run_starts[texton], run_starts[texton + 1]):
            line, first = ys[y + runs[run, 1]], np.uint64(x + runs[run, 0])
            marks = len(owners) > 0 and line // width % CELL == 0
            for column in range(first, first + np.uint64(runs[run, 2])):
                at = np.uint64(line + xs[column])
                if is_free[at]:
                    is_free[at] = False
                    for value in range(5):
                        taken[item, value] += values[np.uint64(pixel), value]
                    if marks and xs[column] % CELL == 0:
                        owners[line // width // CELL, xs[column] // CELL] = texton
                pixel += 1
