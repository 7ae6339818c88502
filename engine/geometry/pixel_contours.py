"""Traces regions of pixels as smooth rings that enclose the same area."""

import math

import numpy as np

from ..base.arrays import Array, starts_of
from ..base.jit import inline, kernel

# Control points are whole multiples of one over this, so that files hold them exactly.
STEPS_PER_PIXEL = 8
_SPACING = 2.2


def trace(labels: Array, groups: Array, smoothing: int) -> tuple[Array, Array, Array]:
    """The control points, points per ring and rings per region, for labels from 0; negative pixels are left out.

    A region reaches a pixel under later regions of its own group, so that no gap opens between them.
    """
    count = len(groups)
    pixels = np.flatnonzero(labels >= 0)
    order = np.array(np.divmod(pixels[np.argsort(labels.take(pixels), kind="stable")], labels.shape[1]), np.int64)
    starts = starts_of(np.bincount(labels[labels >= 0], minlength=count))
    points, sizes = np.empty((12 * len(pixels), 2), np.float32), np.zeros(3 * len(pixels), np.int64)
    rings = np.zeros(count, np.int64)
    marks = np.full((2, labels.shape[0] + 2, labels.shape[1] + 2), -1, np.int32)
    _follow(labels.astype(np.int32), groups.astype(np.int64), order, starts, marks, points, sizes, rings)
    sizes = sizes[: rings.sum()]
    controls, counts = np.empty(sizes.sum(), complex), np.empty_like(sizes)
    _smooth(points[: sizes.sum()].view(np.complex64)[:, 0].astype(complex), sizes, smoothing, controls, counts)
    steps = np.rint(controls[: counts.sum(), None].view(float) * STEPS_PER_PIXEL)
    return (steps / STEPS_PER_PIXEL).astype(np.float32), counts, rings


@kernel("i4[2d], i8[1d], i8[2d], i8[1d], i4[3d], f4[2d], i8[1d], i8[1d]")
def _follow(
    labels: Array, groups: Array, order: Array, starts: Array, marks: Array, points: Array, sizes: Array, rings: Array
) -> None:
    """Walks the edges between pixels with the region on its right, and notes the middle of each."""
    height, width = labels.shape
    inside, walked, count, ring = marks[0], marks[1], 0, 0
    for region in range(len(groups)):
        for is_walking in (False, True):
            for i in range(5 * starts[region], 5 * starts[region + 1]):
                row = order[0, i // 5] + (i % 5 == 1) - (i % 5 == 2)
                column = order[1, i // 5] + (i % 5 == 3) - (i % 5 == 4)
                if not (0 <= row < height and 0 <= column < width):
                    continue
                other = labels[row, column]
                if other < region or groups[other] != groups[region]:
                    continue
                y, x, dy, dx = row + 1, column + 1, 0, 1
                if not is_walking:
                    inside[y, x] = region
                elif inside[y - 1, x] != region and walked[y, x] != region:
                    while not (dx == 1 and walked[y, x] == region):
                        if dx == 1:
                            walked[y, x] = region
                        points[count, 0], points[count, 1] = x - 0.5 + dy / 2, y - 0.5 - dx / 2
                        count += 1
                        sizes[ring] += 1
                        if inside[y + dy - dx, x + dx + dy] == region:
                            y, x, dy, dx = y + dy - dx, x + dx + dy, -dx, dy
                        elif inside[y + dy, x + dx] == region:
                            y, x = y + dy, x + dx
                        else:
                            dy, dx = dx, -dy
                    ring += 1
                    rings[region] += 1


@inline
def _length(step: complex) -> float:
    return math.sqrt(step.real**2 + step.imag**2) + 1e-9


@inline
def _blur(ring: Array, amount: float) -> None:
    before, first = ring[-1], ring[0]
    for i in range(len(ring)):
        here, after = ring[i], ring[i + 1] if i + 1 < len(ring) else first
        before, ring[i] = here, here + amount * (before + after - 2 * here)


@kernel("c16[1d], i8[1d], i8, c16[1d], i8[1d]")
def _smooth(points: Array, sizes: Array, smoothing: int, controls: Array, counts: Array) -> None:
    """From each ring's edges to its control points, which are never more."""
    read = written = 0
    for number in range(len(sizes)):
        ring, area, perimeter = points[read : read + sizes[number]], 0.0, 0.0
        for i in range(len(ring)):
            area += (ring[i - 1].conjugate() * ring[i]).imag / 2
        area += 0.5 if area > 0 else -0.5  # The corners that the edges' middles cut off.
        for _ in range(min(smoothing, (len(ring) - 1) // 12)):
            _blur(ring, 0.25)
        for i in range(len(ring)):
            perimeter += _length(ring[i] - ring[i - 1])
        count = counts[number] = max(int(perimeter / (_SPACING + smoothing / 6) + 0.5), 4)
        own, edge, travelled = controls[written : written + count], -len(ring) - 1, 0.0
        length = 0.0
        for i in range(count):  # Evenly spaced along the ring.
            wanted = (i + 0.25) * perimeter / count
            while travelled + length < wanted:
                edge, travelled = edge + 1, travelled + length
                length = _length(ring[edge + 1] - ring[edge])
            own[i] = ring[edge] + (ring[edge + 1] - ring[edge]) * ((wanted - travelled) / length)
        # A spline lies within its control polygon, which is therefore sharpened, and then grown to the right area.
        _blur(own, -0.125)
        for _ in range(2):
            enclosed = speeds = 0.0
            for i in range(count):
                ring[i] = own[i + 1 - count] - own[i - 1]
                enclosed += (own[i - 1].conjugate() * (10 * own[i] + own[i + 1 - count])).imag / 24
                speeds += _length(ring[i]) / 2
            offset = min(max((area - enclosed) / speeds, -0.3), 0.3)
            for i in range(count):
                own[i] -= ring[i] * (1j * (offset / _length(ring[i])))
        read, written = read + len(ring), written + count
