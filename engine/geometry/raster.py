"""A supersampling scanline rasteriser. Each sample sees one paint, so shapes that touch leave no seam."""

import math

import numpy as np

from ..base.arrays import Array, spread, starts_of
from ..base.jit import inline, kernel
from .paths import MITRE_LIMIT, Drawing

# Turned square lattices of samples, no two of which share a row, a column or a diagonal: their count and stride.
_FINE, _DRAFT = (17, 4), (5, 2)
_BAND_LINES = 136
_FEW_CROSSINGS = 64
FLATNESS_PIXELS, _DRAFT_FLATNESS_PIXELS = 0.03, 0.2


def rasterise(drawing: Drawing, width: int, height: int, draft: bool = False, to_pixels: Array | None = None) -> Array:
    """RGBA, in single precision. `to_pixels` is a 2 x 3 matrix that stands in for the window."""
    paths, (left, bottom, right, top) = drawing.paths, drawing.window
    scale = np.array([width / (right - left), -height / (top - bottom)])
    tolerance = (_DRAFT_FLATNESS_PIXELS if draft else FLATNESS_PIXELS) / np.abs(
        scale if to_pixels is None else to_pixels[:, :2]
    ).max()
    outlines, paints = paths.flattened(tolerance), paths.paints
    shape = spread(paths.contours_per_shape)[0]
    starts = starts_of(outlines.sizes)
    style = paints["width"][shape] / 2, paints["closed"][shape], paints["round"][shape], tolerance
    stroke_starts = np.zeros(2 * len(shape) + 1, np.int64)
    for room in (3 * len(outlines.points), None):
        stroke_points = np.empty((stroke_starts[-1] if room is None else room, 2))
        _stroke(outlines.points, starts, *style, stroke_points, stroke_starts)
        if stroke_starts[-1] <= len(stroke_points):
            break

    # Polygon 2i is shape i's fill and 2i + 1 its stroke; each is a range of rings.
    contours = starts_of(paths.contours_per_shape)
    ranges = np.stack([contours[:-1], contours[1:]], axis=1)
    rings = np.stack([ranges * paints["filled"][:, None], len(shape) + 2 * ranges], axis=1).reshape(-1, 2)
    palette = np.ones((len(rings) + 1, 4), np.float32)
    palette[:-1, :3] = np.stack([paints["fill"], paints["stroke"]], axis=1).reshape(-1, 3)
    palette[-1] = 0 if drawing.background is None else (*drawing.background, 1)
    points = np.vstack([outlines.points, stroke_points[: stroke_starts[-1]]])
    if to_pixels is not None:
        points = points @ to_pixels[:, :2].T + to_pixels[:, 2]
    else:
        for axis, corner in enumerate((left, top)):  # By columns: numpy is slow over rows of two.
            points[:, axis] = (points[:, axis] - corner) * scale[axis]
    picture = np.empty((height, width, 4), np.float32)
    _scan(
        points,
        np.append(starts[:-1], starts[-1] + stroke_starts),
        rings,
        palette,
        *(_DRAFT if draft else _FINE),
        picture,
    )
    return picture


@inline
def _emit(out: Array, count: int, x: float, y: float) -> int:
    if count < len(out):
        out[count, 0], out[count, 1] = x, y
    return count + 1


@kernel("f8[2d], i8[1d], f8[1d], b1[1d], b1[1d], f8, f8[2d], i8[1d]")
def _stroke(
    points: Array,
    starts: Array,
    halves: Array,
    closed: Array,
    rounded: Array,
    tolerance: float,
    out: Array,
    ends: Array,
) -> None:
    """Two rings for each contour, whose non-zero winding is its stroke. Past the end of `out`, it only counts."""
    count = 0
    kept = np.empty(len(points), np.int64)
    for contour in range(len(halves)):
        half, size = halves[contour], 0
        for i in range(starts[contour], starts[contour + 1] if half > 0 else 0):
            last = kept[size - 1] if size else i
            if size == 0 or abs(points[i, 0] - points[last, 0]) + abs(points[i, 1] - points[last, 1]) > 1e-10:
                kept[size] = i
                size += 1
        # A closed contour is walked once each way; an open one out and back, turning round at its ends.
        size -= closed[contour]
        visits = 0 if size < 2 else size if closed[contour] else 2 * size - 2
        for way in (1, -1):
            for visit in range(visits if closed[contour] or way == 1 else 0):
                i, j, k = (way * (visit - 1)) % visits, (way * visit) % visits, (way * (visit + 1)) % visits
                i, j, k = (
                    kept[i if i < size else visits - i],
                    kept[j if j < size else visits - j],
                    kept[k if k < size else visits - k],
                )
                x, y = points[j, 0], points[j, 1]
                ax, ay, bx, by = x - points[i, 0], y - points[i, 1], points[k, 0] - x, points[k, 1] - y
                before, after = math.sqrt(ax * ax + ay * ay) + 1e-300, math.sqrt(bx * bx + by * by) + 1e-300
                ax, ay, bx, by = ax / before, ay / before, bx / after, by / after
                sine, cosine = 0.0 if i == k else ax * by - ay * bx, ax * bx + ay * by
                if sine < 0:
                    pointed = -sine * half < (1 + cosine) * min(before, after) / 2
                elif rounded[contour]:
                    pointed = half * (1 - cosine) < 2 * tolerance * (1 + cosine)
                else:
                    pointed = (1 + cosine) * MITRE_LIMIT**2 >= 2
                if pointed:
                    count = _emit(out, count, x + (ay + by) * half / (1 + cosine), y - (ax + bx) * half / (1 + cosine))
                    continue
                count = _emit(out, count, x + ay * half, y - ax * half)
                if sine < 0:
                    count = _emit(out, count, x, y)
                elif rounded[contour]:
                    turn, heading = math.atan2(sine, cosine), math.atan2(-ax, ay)
                    steps = int(min(turn * math.sqrt(half / (8 * tolerance)), 128.0)) + 1
                    for step in range(1, steps):
                        angle = heading + turn * step / steps
                        count = _emit(out, count, x + half * math.cos(angle), y + half * math.sin(angle))
                count = _emit(out, count, x + by * half, y - bx * half)
            ends[2 * contour + (1 if way == 1 else 2)] = count


@kernel("f8[2d], i8[1d], i8[2d], f4[2d], i8, i8, f4[3d]")
def _scan(
    points: Array, starts: Array, rings: Array, palette: Array, per_pixel: int, stride: int, picture: Array
) -> None:
    """Even polygons are filled by the even-odd rule and odd ones by non-zero winding, a band of rows at a time."""
    height, width, band_rows = picture.shape[0], picture.shape[1], _BAND_LINES // per_pixel
    lines, one = band_rows * per_pixel, np.uint64(1)
    lowest, highest, most = np.empty(len(rings)), np.empty(len(rings)), 2
    for polygon in range(len(rings)):
        low, high = np.inf, -np.inf
        for i in range(starts[rings[polygon, 0]], starts[rings[polygon, 1]]):
            low, high = min(low, points[i, 1]), max(high, points[i, 1])
        lowest[polygon], highest[polygon] = low, high
        most = max(most, starts[rings[polygon, 1]] - starts[rings[polygon, 0]])
    labels, mixed = np.empty((lines, width), np.int32), np.empty(width, np.int32)
    # A crossing is its first pixel, doubled, plus its direction. Only the part in use is ever touched.
    crossings, counts, offsets = np.empty((lines, most), np.int32), np.zeros(lines, np.int64), np.empty(lines)
    for line in range(lines):
        offsets[line], counts[line] = (line * stride % per_pixel + 0.5) / per_pixel, 0

    for top in range(0, height, band_rows):
        for line in range(lines):
            for x in range(width):
                labels[line, x] = len(rings)
        for polygon in range(len(rings)):
            if not (lowest[polygon] < top + band_rows and highest[polygon] > top):
                continue
            first_line, stop_line = float(lines), 0.0
            for ring in range(rings[polygon, 0], rings[polygon, 1]):
                previous = starts[ring + 1] - 1
                for i in range(starts[ring], starts[ring + 1]):
                    x0, y0 = points[previous, 0], (points[previous, 1] - top) * per_pixel - 0.5
                    y1 = (points[i, 1] - top) * per_pixel - 0.5
                    previous = i
                    first, stop = max(np.ceil(min(y0, y1)), 0.0), min(np.ceil(max(y0, y1)), float(lines))
                    if first < stop:
                        slope = (points[i, 0] - x0) / (y1 - y0)
                        first_line, stop_line = min(first_line, first), max(stop_line, stop)
                        for line in range(np.uint64(first), np.uint64(stop)):
                            at = np.ceil(x0 + (line - y0) * slope - offsets[line])
                            pixel = int(min(at, float(width))) if at > 0 else 0
                            crossings[line, np.uint64(counts[line])] = 2 * pixel + (y1 > y0)
                            counts[line] += 1
            for line in range(np.uint64(first_line), np.uint64(stop_line)):
                count, winding = counts[line], 0
                if count > _FEW_CROSSINGS:
                    crossings[line, :count].sort()
                for i in range(np.uint64(1), np.uint64(count)):
                    value, j = crossings[line, i], i
                    while j > 0 and crossings[line, j - one] > value:
                        crossings[line, j] = crossings[line, j - one]
                        j -= one
                    crossings[line, j] = value
                for i in range(np.uint64(1), np.uint64(count)):
                    start, stop_at = crossings[line, i - one], crossings[line, i]
                    winding += 2 * (start & 1) - 1
                    if winding != 0 if polygon & 1 else winding & 1 != 0:
                        for x in range(np.uint64(start >> 1), np.uint64(stop_at >> 1)):
                            labels[line, x] = polygon
                counts[line] = 0

        for row in range(min(band_rows, height - top)):
            base = row * per_pixel
            for x in range(width):
                mixed[x] = 0
            for line in range(base + 1, base + per_pixel):
                for x in range(width):
                    mixed[x] |= labels[line, x] ^ labels[base, x]
            out = picture[top + row]
            for x in range(np.uint64(width)):
                paint = np.uint64(labels[base, x])
                red, green, blue, alpha = palette[paint, 0], palette[paint, 1], palette[paint, 2], palette[paint, 3]
                if mixed[x]:
                    for line in range(base + 1, base + per_pixel):
                        paint = np.uint64(labels[line, x])
                        red, green, blue = red + palette[paint, 0], green + palette[paint, 1], blue + palette[paint, 2]
                        alpha += palette[paint, 3]
                    share = np.float32(1 / max(alpha, 1.0))
                    red, green, blue, alpha = red * share, green * share, blue * share, alpha / np.float32(per_pixel)
                out[x, 0], out[x, 1], out[x, 2], out[x, 3] = red, green, blue, alpha
