"""Paints a texture as an SVG renderer does: shape over shape, each blended by the area that it covers in a pixel."""

import math

import numpy as np

from ..base.arrays import Array
from ..base.jit import inline, kernel
from ..jobs.progress import Progress
from .shapes import Shapes, members
from .texture import FIELD_RADIUS, Texture

_BATCH = 20_000


def rasterise(texture: Texture, width: int, height: int, progress: Progress | None = None) -> Array:
    """RGB in single precision, or RGBA if the texture has a border or no ground."""
    scale = np.array([width / texture.extent[0], height / texture.extent[1]], np.float32)
    picture = np.empty((height, width, 3), np.float32)
    picture[:], cover = (
        texture.base_colour * (not texture.is_clear),
        np.zeros_like(picture) if texture.is_clear else None,
    )
    if cover is None:
        places, colours = texture.visible_field()
        _paint_discs(
            places * scale, colours.astype(np.float32), FIELD_RADIUS * scale[0], FIELD_RADIUS * scale[1], picture
        )
    visible, places = texture.visible()
    for start in range(0, len(visible), _BATCH):
        if progress:
            progress.advance(start / len(visible), "Drawing")
        which = visible[start : start + _BATCH]
        owner, shapes = members(texture.shapes.starts[0], texture.placed["texton"][which])
        frames = np.dstack([texture.placed["matrix"][which], places[start : start + _BATCH]]) * scale[:, None]
        paint(texture.shapes, shapes, frames, owner, texture.colours(which[owner], shapes) / np.float32(255), picture)
        if cover is not None:
            paint(texture.shapes, shapes, frames, owner, np.ones((len(shapes), 3)), cover)
    inside = None if texture.border is None else polygon_cover(texture.border * scale, width, height)
    if cover is not None:
        return np.dstack([picture / np.maximum(cover, 1e-4), cover[..., 0] * (1 if inside is None else inside)])
    return picture if inside is None else np.dstack([picture, inside])


def small_field(texture: Texture) -> Array:
    """The field alone, at a quarter of the size."""
    return rasterise(texture.bare(), -(-texture.extent[0] // 4), -(-texture.extent[1] // 4))


def paint(
    library: Shapes,
    shapes: Array,
    frames: Array,
    frame_of: Array,
    colours: Array,
    picture: Array,
    is_hard: bool = False,
) -> None:
    """Each frame is a 2 x 3 matrix from a texton's units to pixels. If it `is_hard`, edges are not blended."""
    points, frames, colours = (np.ascontiguousarray(values, np.float32) for values in (library.points, frames, colours))
    _paint(
        points,
        frames,
        colours,
        *library.starts[1:],
        shapes.astype(np.int64),
        frame_of.astype(np.int64),
        is_hard,
        picture,
    )


def polygon_cover(corners: Array, width: int, height: int) -> Array:
    """The share of each pixel that a polygon covers."""
    one, cover = np.ones(1, np.int64), np.zeros((height, width, 3), np.float32)
    # Doubled control points make a spline's corners sharp.
    polygon = Shapes(np.repeat(corners, 2, axis=0), 2 * len(corners) * one, one, one, one - 1, np.ones((1, 3)))
    paint(polygon, one - 1, np.eye(2, 3)[None], one - 1, polygon.colours, cover)
    return cover[..., 0].copy()


@kernel("f4[2d], f4[2d], f8, f8, f4[3d]")
def _paint_discs(places: Array, colours: Array, across: float, down: float, picture: Array) -> None:
    for disc in range(len(places)):
        x, y = places[disc, 0] - 0.5, places[disc, 1] - 0.5
        for row in range(max(int(y - down), 0), min(int(y + down) + 1, picture.shape[0])):
            for column in range(max(int(x - across), 0), min(int(x + across) + 1, picture.shape[1])):
                share = 1 - math.sqrt(((column - x) / across) ** 2 + ((row - y) / down) ** 2)
                if share > 0:
                    for channel in range(3):
                        picture[row, column, channel] += share * (
                            colours[disc, channel] - picture[row, column, channel]
                        )


@inline
def _add_edge(rises: Array, width: int, height: int, x0: float, y0: float, x1: float, y1: float) -> None:
    """Adds to each pixel how much more of it than of its left neighbour lies to the right of the edge."""
    if y0 == y1:
        return
    sign, slope = 1.0 if y1 > y0 else -1.0, (x1 - x0) / (y1 - y0)
    y, last = max(min(y0, y1), 0.0), min(max(y0, y1), float(height))
    while y < last:
        row = int(y)
        below = min(row + 1.0, last)
        start, end = x0 + (y - y0) * slope, x0 + (below - y0) * slope
        x, right = min(start, end), max(start, end) + 1e-6
        density = sign * (below - y) / (right - x)
        while x < right and x < width:
            column = max(int(x), 0)
            stop = min(column + 1.0 if x >= 0 else 0.0, right)
            rise, left_part = density * (stop - x), max((x + stop) / 2 - column, 0.0)
            rises[row * (width + 1) + column] += rise * (1 - left_part)
            rises[row * (width + 1) + column + 1] += rise * left_part
            x = stop
        y = below


@kernel("f4[2d], f4[3d], f4[2d], i8[1d], i8[1d], i8[1d], i8[1d], b1, f4[3d]")
def _paint(
    points: Array,
    frames: Array,
    colours: Array,
    rings: Array,
    starts: Array,
    shapes: Array,
    frame_of: Array,
    is_hard: bool,
    out: Array,
) -> None:
    rises, moved = np.empty(0, np.float32), np.empty((0, 2))
    for item in range(len(shapes)):
        shape, f = shapes[item], frame_of[item]
        first, stop = starts[rings[shape]], starts[rings[shape + 1]]
        if stop - first > len(moved):
            moved = np.empty((2 * (stop - first), 2))
        low_x, low_y, high_x, high_y = 1e9, 1e9, -1e9, -1e9
        for i in range(first, stop):
            x = frames[f, 0, 0] * points[i, 0] + frames[f, 0, 1] * points[i, 1] + float(frames[f, 0, 2])
            y = frames[f, 1, 0] * points[i, 0] + frames[f, 1, 1] * points[i, 1] + float(frames[f, 1, 2])
            moved[i - first, 0], moved[i - first, 1] = x, y
            low_x, low_y, high_x, high_y = min(low_x, x), min(low_y, y), max(high_x, x), max(high_y, y)
        left, top = max(int(low_x), 0), max(int(low_y), 0)
        width, height = min(int(high_x) + 1, out.shape[1]) - left, min(int(high_y) + 1, out.shape[0]) - top
        if width <= 0 or height <= 0:
            continue
        if (width + 1) * height > len(rises):
            rises = np.empty((width + 1) * height, np.float32)
        for i in range((width + 1) * height):
            rises[i] = 0
        for ring in range(rings[shape], rings[shape + 1]):
            begin, end = starts[ring] - first, starts[ring + 1] - first
            for i in range(begin, end):
                before, after = i - 1 if i > begin else end - 1, i + 1 if i + 1 < end else begin
                ax, ay = (moved[before, 0] - moved[i, 0]) / 2, (moved[before, 1] - moved[i, 1]) / 2
                bx, by = (moved[after, 0] - moved[i, 0]) / 2, (moved[after, 1] - moved[i, 1]) / 2
                cx, cy = moved[i, 0] - left, moved[i, 1] - top
                steps, x, y = 1 + int(math.sqrt(3 * (abs(ax + bx) + abs(ay + by)))), cx + ax, cy + ay
                for step in range(1, steps + 1):
                    s, t = (1 - step / steps) ** 2, (step / steps) ** 2
                    next_x, next_y = cx + ax * s + bx * t, cy + ay * s + by * t
                    _add_edge(rises, width, height, x, y, next_x, next_y)
                    x, y = next_x, next_y
        for row in range(height):
            winding = 0.0
            for column in range(width):
                winding += rises[row * (width + 1) + column]
                if abs(winding) > 1e-3:
                    share = 1.0 * (abs(winding) > 0.5) if is_hard else min(abs(winding), 1.0)
                    for c in range(3):
                        out[top + row, left + column, c] += share * (
                            colours[item, c] - out[top + row, left + column, c]
                        )
