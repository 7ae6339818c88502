"""Kernels that paint soft-edged copies onto samples in drawing order, and differentiate the result.

A copy's row of `copies` is its candidate, its first and last pair, and then, if each pair has a paint of its own, how
far the row of that paint is past the pair's number. Its row of `sizes` is half its stroke width, its thickness, 1 if
it is filled, and 1 if it multiplies. A row of `paints` has a fill and a stroke, and so has one of `opacities`.
"""

import numpy as np

from ...base.arrays import Array
from ...base.jit import inline, kernel

SHARED = -(1 << 62)
_PAINTING = "i8[2d], f8[2d], f4[3d], f4[2d], i8[1d], f8[1d], f8"


@inline
def _step(u: float) -> tuple[float, float]:
    """A smooth step from -1 to 1, and its slope. Its blur has the variance 1/5."""
    u = min(max(u, -1.0), 1.0)
    return 0.5 + u * (0.75 - 0.25 * u * u), 0.75 - 0.75 * u * u


@inline
def _cover(distance: float, thickness: float, sharpness: float) -> tuple[float, float, float]:
    """The blurred coverage of a band of this thickness, so that a thin shape fades; then its two derivatives."""
    if thickness <= 0:
        return 0.0, 0.0, 0.0
    near, near_slope = _step(-distance * sharpness)
    beyond = distance + thickness > thickness / 2
    far, far_slope = _step(-max(distance + thickness, thickness / 2) * sharpness)
    if beyond:
        return near - far, (far_slope - near_slope) * sharpness, far_slope * sharpness
    return near - far, -near_slope * sharpness, far_slope * sharpness / 2


@kernel(f"{_PAINTING}, f4[3d], f4[2d]")
def paint(
    copies: Array,
    sizes: Array,
    paints: Array,
    opacities: Array,
    sample: Array,
    distance: Array,
    radius: float,
    image: Array,
    below: Array,
) -> None:
    """Paints over `image`. If `below` has a row for each pair, it records what that pair painted over."""
    channels, record = np.uint64(image.shape[2]), len(below) > 0
    for copy in range(len(copies)):
        candidate, half, thickness, filled = np.uint64(copies[copy, 0]), sizes[copy, 0], sizes[copy, 1], sizes[copy, 2]
        for pair in range(np.uint64(copies[copy, 1]), np.uint64(copies[copy, 2])):
            d, at = distance[pair], np.uint64(sample[pair])
            if not d < half + radius or (filled == 0 and d < -half - radius):
                continue
            outer = _cover(d - half, thickness + 2 * half, 1 / radius)[0]
            inner = _cover(d + half, thickness - 2 * half, 1 / radius)[0] if half > 0 else outer
            own = np.uint64(copy if copies[copy, 3] == SHARED else np.int64(pair) + copies[copy, 3])
            fill, stroke = np.float32(inner * filled) * opacities[own, 0], np.float32(outer - inner) * opacities[own, 1]
            for c in range(channels):
                old = image[candidate, at, c]
                if record:
                    below[pair, c] = old
                gain = old if sizes[copy, 3] else np.float32(1)
                change = fill * (gain * paints[own, 0, c] - old) + stroke * (gain * paints[own, 1, c] - old)
                image[candidate, at, c] = old + change


@kernel(f"{_PAINTING}, f4[2d], i8[1d], f4[2d], f4[3d], f4[4d]")
def differentiate(
    copies: Array, sizes: Array, paints: Array, opacities: Array, sample: Array, distance: Array, radius: float,
    below: Array, slope_row: Array, distance_slopes: Array, size_slopes: Array, jacobian: Array,
) -> None:  # fmt: skip
    """Adds up each sample's derivatives from the top copy down, skipping what is hidden.

    `slope_row` gives a pair's row of `distance_slopes`, or -1 if it is too far from an edge to matter.
    """
    channels, unknowns = np.uint64(jacobian.shape[2]), np.uint64(jacobian.shape[3])
    visible = np.ones((jacobian.shape[0], jacobian.shape[1]))
    for copy in range(len(copies) - 1, -1, -1):
        candidate, half, thickness, filled = np.uint64(copies[copy, 0]), sizes[copy, 0], sizes[copy, 1], sizes[copy, 2]
        for pair in range(np.uint64(copies[copy, 1]), np.uint64(copies[copy, 2])):
            d, at = distance[pair], np.uint64(sample[pair])
            seen = visible[candidate, at]
            if seen < 1e-3 or not d < half + radius or (filled == 0 and d < -half - radius):
                continue
            outer, outer_d, outer_t = _cover(d - half, thickness + 2 * half, 1 / radius)
            inner, inner_d, inner_t = _cover(d + half, thickness - 2 * half, 1 / radius)
            own = np.uint64(copy if copies[copy, 3] == SHARED else np.int64(pair) + copies[copy, 3])
            fill, stroke = filled * opacities[own, 0], opacities[own, 1]
            # What multiplies is taken to hide all channels alike.
            hides = 1 - paints[own, 0].mean() if sizes[copy, 3] else 1.0
            visible[candidate, at] = seen * (1 - hides * (inner * fill + (outer - inner) * stroke))
            if slope_row[pair] < 0:
                continue
            row = np.uint64(slope_row[pair])
            for c in range(channels):
                old = below[pair, c]
                gain = old if sizes[copy, 3] else np.float32(1)
                by_outer = seen * stroke * (gain * paints[own, 1, c] - old)
                by_inner = seen * fill * (gain * paints[own, 0, c] - old) - by_outer
                by_distance = np.float32(by_outer * outer_d + by_inner * inner_d)
                by_half = np.float32(by_outer * (2 * outer_t - outer_d) + by_inner * (inner_d - 2 * inner_t))
                by_thickness = np.float32(by_outer * outer_t + by_inner * inner_t)
                for p in range(unknowns):
                    by_size = by_half * size_slopes[copy, 0, p] + by_thickness * size_slopes[copy, 1, p]
                    jacobian[candidate, at, c, p] += by_distance * distance_slopes[row, p] + by_size
