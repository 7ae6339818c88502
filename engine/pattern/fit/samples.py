"""Sample points, binned so that a shape finds the ones near it."""

import numpy as np

from ...base.arrays import Array, starts_of
from ...base.jit import kernel
from ...geometry.paths import Window


class Samples:
    """`points` holds the x's and the y's, rearranged by `order`."""

    def __init__(self, points: Array) -> None:
        self._low, self._high = points.min(axis=1), points.max(axis=1)
        extent = np.maximum(self._high - self._low, 1e-6)
        self._side = max(float(np.sqrt(2 * extent.prod() / points.shape[1])), extent.max() / 1024)
        cells = ((points - self._low[:, None]) / self._side).astype(np.int64)
        self._across = int(cells[0].max()) + 1
        bins = cells[1] * self._across + cells[0]
        self.order = np.argsort(bins, kind="stable")
        self.points = np.ascontiguousarray(points[:, self.order])
        self._starts = starts_of(np.bincount(bins, minlength=self._across * (int(cells[1].max()) + 1)))
        self.area = float(extent.prod())

    def __len__(self) -> int:
        return self.points.shape[1]

    def window(self, margin: float) -> Window:
        (left, bottom), (right, top) = self._low - margin, self._high + margin
        return left, bottom, right, top

    def near(self, boxes: Array, slabs: Array, reach: Array, expected: int) -> tuple[Array, Array]:
        """The samples within reach of each box and of its two slabs, and where each box's list starts.

        A slab is a unit normal, an offset and a half width.
        """
        starts, bins = np.empty(len(reach) + 1, np.int64), (self._low[0], self._low[1], self._side, self._across)
        while True:
            found = np.empty(expected + len(self), np.int64)
            if _near(self.points, self._starts, *bins, np.ascontiguousarray(boxes), slabs, reach, found, starts):
                return found[: starts[-1]], starts
            expected = 2 * len(found)


@kernel("f8[2d], i8[1d], f8, f8, f8, i8, f8[2d], f8[2d], f8[1d], i8[1d], i8[1d]")
def _near(
    points: Array, bins: Array, left: float, bottom: float, side: float, across: int,
    boxes: Array, slabs: Array, reaches: Array, found: Array, starts: Array,
) -> bool:  # fmt: skip
    """False if `found` is too small."""
    count, last_column, last_row = 0, across - 1.0, (len(bins) - 1) // across - 1.0
    for i in range(len(reaches)):
        starts[i], reach = count, reaches[i]
        if count + points.shape[1] > len(found):
            return False
        x0, y0, x1, y1 = boxes[0, i] - reach, boxes[1, i] - reach, boxes[2, i] + reach, boxes[3, i] + reach
        first, last = max((x0 - left) / side, 0.0), min((x1 - left) / side, last_column + 0.5)
        low, high = max((y0 - bottom) / side, 0.0), min((y1 - bottom) / side, last_row + 0.5)
        if not (np.floor(first) <= last and np.floor(low) <= high):
            continue
        ax, ay, a0, a_half = slabs[0, i], slabs[1, i], slabs[2, i], slabs[3, i] + reach
        bx, by, b0, b_half = slabs[4, i], slabs[5, i], slabs[6, i], slabs[7, i] + reach
        for row in range(int(low), int(high) + 1):
            for sample in range(
                np.uint64(bins[row * across + int(first)]), np.uint64(bins[row * across + int(last) + 1])
            ):
                x, y = points[0, sample], points[1, sample]
                found[np.uint64(count)] = sample
                count += (abs(ax * x + ay * y + a0) <= a_half) & (abs(bx * x + by * y + b0) <= b_half)
    starts[len(reaches)] = count
    return True
