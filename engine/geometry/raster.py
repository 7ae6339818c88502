"""A supersampling scanline rasteriser. Each sample is painted on its own, so shapes that touch leave no seam."""

import math

import numpy as np

from ..base.arrays import Array, spread, starts_of
from ..base.jit import inline, kernel
from .paths import MITRE_LIMIT, Drawing, is_plain

# Turned square lattices of samples, no two of which share a row, a column or a diagonal: their count and stride.
_FINE, _DRAFT = (17, 4), (5, 2)
_BAND_LINES = 136
_FEW_CROSSINGS = 64
# The columns of a polygon's blending: its opacity, whether it multiplies, and then its gradient's first stop, number
# of stops, whether it is radial, and matrix from pixels.
_OPACITY, _MULTIPLIES, _FIRST_STOP, _STOPS, _IS_RADIAL, _MATRIX = range(6)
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
    matrix = np.column_stack([np.diag(scale), -scale * (left, top)]) if to_pixels is None else to_pixels
    blends, blending, stops = _blending(paints, matrix)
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
        blends,
        blending,
        stops,
        *(_DRAFT if draft else _FINE),
        picture,
    )
    return picture


def _blending(paints: Array, to_pixels: Array) -> tuple[Array, Array, Array]:
    """For each polygon, its row of blending or -1 if it is plain; those rows; and all the gradients' stops."""
    is_blended = ~is_plain(paints)
    blended = paints[is_blended]
    blending, stops = np.zeros((len(blended), 2, _MATRIX + 6)), [np.zeros((0, 5))]
    blending[..., _OPACITY], blending[..., _MULTIPLIES] = (
        1 - blended["transparency"][:, None],
        blended["multiply"][:, None],
    )
    from_pixels, first = np.linalg.inv(np.vstack([to_pixels, (0, 0, 1)])), 0
    for own, gradient, is_filled in zip(blending, blended["gradient"], blended["filled"], strict=True):
        if gradient:
            matrix = (gradient.to_unit @ from_pixels).ravel()
            own[int(not is_filled), _FIRST_STOP:] = first, len(gradient.stops), gradient.is_radial, *matrix
            stops.append(gradient.stops)
            first += len(gradient.stops)
    is_blended = is_blended.repeat(2)
    return np.where(is_blended, np.cumsum(is_blended) - 1, -1), blending.reshape(-1, _MATRIX + 6), np.vstack(stops)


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


@inline
def _graded(how: Array, stops: Array, x: float, y: float) -> tuple[float, float, float, float]:
    place = how[_MATRIX] * x + how[_MATRIX + 1] * y + how[_MATRIX + 2]
    if how[_IS_RADIAL]:
        place = math.sqrt(place**2 + (how[_MATRIX + 3] * x + how[_MATRIX + 4] * y + how[_MATRIX + 5]) ** 2)
    i = int(how[_FIRST_STOP])
    while i < how[_FIRST_STOP] + how[_STOPS] - 2 and place > stops[i + 1, 0]:
        i += 1
    t = min(max((place - stops[i, 0]) / max(stops[i + 1, 0] - stops[i, 0], 1e-12), 0.0), 1.0)
    return (
        stops[i, 1] + t * (stops[i + 1, 1] - stops[i, 1]),
        stops[i, 2] + t * (stops[i + 1, 2] - stops[i, 2]),
        stops[i, 3] + t * (stops[i + 1, 3] - stops[i, 3]),
        stops[i, 4] + t * (stops[i + 1, 4] - stops[i, 4]),
    )


@inline
def _blend(
    polygon: int,
    how: Array,
    stops: Array,
    palette: Array,
    labels: Array,
    blended: Array,
    span: tuple[int, int],
    y: float,
) -> None:
    """Paints a span of one line. A label of -1 - polygon says that the colour is in `blended`, premultiplied."""
    red, green, blue, alpha = float(palette[polygon, 0]), float(palette[polygon, 1]), float(palette[polygon, 2]), 1.0
    for x in range(span[0], span[1]):
        label = labels[x]
        if label == -1 - (polygon | 1):  # Its own stroke is there.
            continue
        if label >= 0:
            for c in range(4):
                blended[x, c] = palette[label, c]
        if how[_STOPS]:
            red, green, blue, alpha = _graded(how, stops, x + 0.5, y)
        share, below = alpha * how[_OPACITY], blended[x, 3]
        for c, paint in enumerate((red, green, blue)):
            own = paint * (blended[x, c] + 1 - below) if how[_MULTIPLIES] else paint
            blended[x, c] += share * (own - blended[x, c])
        blended[x, 3], labels[x] = below + share * (1 - below), -1 - polygon


@kernel("f8[2d], i8[1d], i8[2d], f4[2d], i8[1d], f8[2d], f8[2d], i8, i8, f4[3d]")
def _scan(
    points: Array, starts: Array, rings: Array, palette: Array, blends: Array, blending: Array, stops: Array,
    per_pixel: int, stride: int, picture: Array,
) -> None:  # fmt: skip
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
    blended = np.empty((lines, width if len(blending) else 0, 4), np.float32)
    # A crossing is its first pixel, doubled, plus its direction. Only the part in use is ever touched.
    crossings, counts, offsets = np.empty((lines, most), np.int32), np.zeros(lines, np.int64), np.empty(lines)
    for line in range(lines):
        offsets[line], counts[line] = (line * stride % per_pixel + 0.5) / per_pixel, 0

    for top in range(0, height, band_rows):
        for line in range(lines):
            for x in range(width):
                labels[line, x] = len(rings)
        for turn in range(len(rings)):
            polygon = turn if blends[turn] < 0 else turn ^ 1  # A blended stroke goes first, and keeps its fill out.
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
                # Shell's sort, because numba takes seconds to compile its own.
                gap = np.uint64(count // 3 if count > _FEW_CROSSINGS else 1)
                while gap:
                    for i in range(gap, np.uint64(count)):
                        value, j = crossings[line, i], i
                        while j >= gap and crossings[line, j - gap] > value:
                            crossings[line, j] = crossings[line, j - gap]
                            j -= gap
                        crossings[line, j] = value
                    gap = np.uint64(0) if gap == one else (gap // np.uint64(3)) | one
                for i in range(np.uint64(1), np.uint64(count)):
                    start, stop_at = crossings[line, i - one], crossings[line, i]
                    winding += 2 * (start & 1) - 1
                    if not (winding != 0 if polygon & 1 else winding & 1 != 0):
                        continue
                    if blends[polygon] >= 0:
                        how, span, y = (
                            blending[blends[polygon]],
                            (start >> 1, stop_at >> 1),
                            top + (line + 0.5) / per_pixel,
                        )
                        _blend(polygon, how, stops, palette, labels[line], blended[line], span, y)
                    else:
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
                if not mixed[x] and labels[base, x] >= 0:
                    for c in range(4):
                        out[x, c] = palette[np.uint64(labels[base, x]), c]
                    continue
                red = green = blue = alpha = np.float32(0)
                for line in range(base, base + per_pixel):
                    if labels[line, x] < 0:
                        red, green = red + blended[line, x, 0], green + blended[line, x, 1]
                        blue, alpha = blue + blended[line, x, 2], alpha + blended[line, x, 3]
                    else:
                        paint = np.uint64(labels[line, x])
                        red, green = red + palette[paint, 0], green + palette[paint, 1]
                        blue, alpha = blue + palette[paint, 2], alpha + palette[paint, 3]
                share = np.float32(1 / alpha if alpha > 0 else 0)
                out[x, 0], out[x, 1], out[x, 2] = red * share, green * share, blue * share
                out[x, 3] = alpha / np.float32(per_pixel)
