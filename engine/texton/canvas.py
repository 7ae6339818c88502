"""Stamping textons' pixels on a canvas that wraps."""

import numpy as np

from ..base.arrays import Array
from ..base.jit import inline, kernel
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
    analysis: Analysis, textons: Array, places: Array, is_free: Array, least: float = 0.0, owners: Array = _NO_OWNERS
) -> Array:
    """Each texton in turn takes the pixels that are still free. `owners` gets its number, at the corner of each cell.

    One that would get less than the share `least` of its area takes none. Returns the sums of the values of the
    `coloured_runs`, over the pixels that each took.
    """
    (runs, run_starts, values), (height, width) = analysis.coloured_runs, is_free.shape
    margin = int(np.abs(runs[:, :2]).max())
    rows, taken = np.stack([textons, *places.T], axis=1, dtype=np.int64), np.zeros((len(textons), 5))
    # A bit for each pixel: a run is then one or two words, and a large canvas stays in the processor's cache.
    words = np.zeros((height, -(-width // 64)), np.uint64)
    words.view(np.uint8)[:, : -(-width // 8)] = np.packbits(is_free, axis=1, bitorder="little")
    xs, ys = wrap_tables(is_free.shape, margin)
    _stamp(runs, run_starts, values, rows, xs, ys // width, margin, words, least * analysis.areas, owners, taken)
    for top in range(0, height, 64):  # In bands, since fresh memory is slow.
        bits = np.unpackbits(words[top : top + 64].view(np.uint8), axis=1, count=width, bitorder="little")
        is_free[top : top + 64] = bits.view(bool)
    return taken


@inline
def _ones(word: np.uint64) -> int:
    """The compiler knows this way of counting bits, and makes one instruction of it."""
    count = 0
    while word:
        word, count = word & (word - np.uint64(1)), count + 1
    return count


@kernel("i4[2d], i8[1d], f4[2d], i8[2d], i8[1d], i8[1d], i8, u8[2d], f8[1d], i4[2d], f8[2d]")
def _stamp(
    runs: Array, starts: Array, values: Array, rows: Array, xs: Array, ys: Array, margin: int,
    words: Array, least: Array, owners: Array, taken: Array,
) -> None:  # fmt: skip
    width, height = len(xs) - 2 * margin, len(words)
    for item in range(len(rows)):
        texton, x, y, free = rows[item, 0], rows[item, 1] % width + margin, rows[item, 2] % height + margin, 0
        for takes in range(least[texton] == 0, 2):
            if takes and free < least[texton]:
                break
            for run in range(np.uint64(starts[texton]), np.uint64(starts[texton + 1])):
                row, column = np.uint64(ys[np.uint64(y + runs[run, 1])]), xs[np.uint64(x + runs[run, 0])]
                left, count = np.int64(runs[run, 2]), 0
                while left:
                    word, bit, length = np.uint64(column >> 6), column & 63, min(left, width - column)
                    length = min(length, 64 - bit)
                    found = words[row, word] & (~np.uint64(0) >> np.uint64(64 - length) << np.uint64(bit))
                    count += _ones(found)
                    if takes:
                        words[row, word] ^= found
                        if len(owners) and row % np.uint64(CELL) == 0:
                            for cell in range(-(-column // CELL), -(-(column + length) // CELL)):
                                if found >> np.uint64(cell * CELL & 63) & np.uint64(1):
                                    owners[row // np.uint64(CELL), cell] = texton
                    left, column = left - length, column + length if column + length < width else 0
                free += count
                for value in range(5 if takes else 0):
                    taken[item, value] += count * values[run, value]
