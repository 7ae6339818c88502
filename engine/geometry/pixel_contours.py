"""Traces regions of pixels as smooth rings that enclose the same area."""

import numpy as np

from ..base.arrays import Array, spread, starts_of, successors
from ..base.jit import kernel

# Control points are whole multiples of one over this, so that files hold them exactly.
STEPS_PER_PIXEL = 8
_SPACING = 2.2


def trace(labels: Array, groups: Array, smoothing: int) -> tuple[Array, Array, Array]:
    """The control points, points per ring and rings per region, for labels from 0; negative pixels are left out.

    A region reaches a pixel under later regions of its own group, so that no gap opens between them.
    """
    count = len(groups)
    order = np.argsort(labels.ravel(), kind="stable")[(labels < 0).sum() :].astype(np.int64)
    starts = starts_of(np.bincount(labels[labels >= 0], minlength=count))
    points, sizes = np.empty((12 * len(order), 2), np.float32), np.zeros(3 * len(order), np.int64)
    rings = np.zeros(count, np.int64)
    marks = np.full((2, labels.shape[0] + 2, labels.shape[1] + 2), -1, np.int32)
    _follow(labels.astype(np.int32), groups.astype(np.int64), order, starts, marks, points, sizes, rings)
    sizes = sizes[: rings.sum()]
    return *_smoothed(points[: sizes.sum()].astype(float), sizes, smoothing), rings


@kernel("i4[2d], i8[1d], i8[1d], i8[1d], i4[3d], f4[2d], i8[1d], i8[1d]")
def _follow(
    labels: Array, groups: Array, order: Array, starts: Array, marks: Array, points: Array, sizes: Array, rings: Array
) -> None:
    """Walks the edges between pixels with the region on its right, and notes the middle of each."""
    height, width = labels.shape
    inside, walked, count, ring = marks[0], marks[1], 0, 0
    for region in range(len(groups)):
        for is_walking in (False, True):
            for i in range(5 * starts[region], 5 * starts[region + 1]):
                row = order[i // 5] // width + (i % 5 == 1) - (i % 5 == 2)
                column = order[i // 5] % width + (i % 5 == 3) - (i % 5 == 4)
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


def _areas(points: Array, ring: Array, after: Array) -> Array:
    return np.bincount(ring, points[:, 0] * points[after, 1] - points[:, 1] * points[after, 0]) / 2


def _smoothed(points: Array, sizes: Array, smoothing: int) -> tuple[Array, Array]:
    ring, before, after = spread(sizes)[0], successors(sizes, -1), successors(sizes)
    areas = _areas(points, ring, after)
    areas += np.sign(areas) / 2  # The corners that the edges' middles cut off.
    for round_ in range(smoothing):
        is_long = (sizes > 12 * (round_ + 1))[ring, None]
        points = points + is_long * ((points[before] + points[after]) / 4 - points / 2)
    # Evenly spaced along each ring.
    lengths = np.hypot(*(points[after] - points).T) + 1e-9
    travelled, perimeters = np.append(0, lengths.cumsum()), np.bincount(ring, lengths)
    counts = np.maximum(np.rint(perimeters / (_SPACING + smoothing / 6)), 4).astype(np.int64)
    ring, place = spread(counts)
    wanted = travelled[starts_of(sizes)[ring]] + (place + 0.25) * (perimeters / counts)[ring]
    edge = np.searchsorted(travelled, wanted) - 1
    points = points[edge] + (points[after[edge]] - points[edge]) * ((wanted - travelled[edge]) / lengths[edge])[:, None]
    # A spline lies within its control polygon, which is therefore sharpened, and then grown to the right area.
    before, after = successors(counts, -1), successors(counts)
    points = points + (2 * points - points[before] - points[after]) / 8
    for _ in range(2):
        enclosed = (2 * _areas(points, ring, after) + _areas((points + points[after]) / 2, ring, after)) / 3
        tangents = (points[after] - points[before]) / 2
        speeds = np.hypot(*tangents.T) + 1e-9
        offsets = np.clip((areas - enclosed) / np.bincount(ring, speeds), -0.3, 0.3)
        points = points + tangents[:, ::-1] * (1, -1) * (offsets[ring] / speeds)[:, None]
    return (np.rint(points * STEPS_PER_PIXEL) / STEPS_PER_PIXEL).astype(np.float32), counts
