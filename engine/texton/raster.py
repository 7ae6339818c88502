"""Paints a texture as an SVG renderer does: shape over shape, each blended by the area that it covers in a pixel."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.jit import inline, kernel
from ..base.threads import in_parallel
from ..jobs.progress import Progress
from .shapes import Shapes, members
from .texture import FIELD_RADIUS, Texture

_BAND_PIXELS, _LEAST_ROWS = 1 << 17, 128


@dataclass(frozen=True)
class Coverage:
    """For each of some shapes, its runs of equally covered pixels: rows of x, y, length and share."""

    runs: Array
    starts: Array

    @classmethod
    def of(cls, library: Shapes, shapes: Array, frames: Array, frame_of: Array, size: tuple[int, ...]) -> "Coverage":
        """Each frame is a 2 x 3 matrix from a texton's units to the pixels of a picture with these rows and columns."""
        points, frames = (np.ascontiguousarray(values, np.float32) for values in (library.points, frames))
        starts, which = np.zeros(len(shapes) + 1, np.int64), (shapes.astype(np.int64), frame_of.astype(np.int64))
        return cls(_cover(points, frames, *library.starts[1:], *which, size[0], size[1], starts), starts)

    def paint(self, colours: Array, picture: Array, moves: Array | None = None, is_hard: bool = False) -> None:
        """`moves` are rows of a shape, and whole steps in x and y. If it `is_hard`, edges are not blended."""
        moves = np.outer(np.arange(len(colours)), (1, 0, 0)) if moves is None else moves
        colours = np.ascontiguousarray(colours, np.float32)
        _blend(self.runs, self.starts, np.ascontiguousarray(moves, np.int64), colours, is_hard, picture)


def rasterise(texture: Texture, width: int, height: int, progress: Progress | None = None) -> Array:
    """RGB in single precision, or RGBA if the texture has a border or no ground."""
    scale, library = np.array([width / texture.extent[0], height / texture.extent[1]], np.float32), texture.shapes
    picture = np.empty((height, width, 3), np.float32)
    cover = np.zeros_like(picture) if texture.is_clear else None
    (discs, disc_colours), (visible, places) = texture.visible_field(), texture.visible()
    frames = np.dstack([texture.placed["matrix"][visible], places]) * scale[:, None]
    reach = library.radii[texture.placed["texton"][visible]] * np.hypot(frames[:, 1, 0], frames[:, 1, 1]) + 1
    # Textons that are only moved by whole pixels cover the same runs wherever they stand.
    shared, middle = None, int(library.radii.max(initial=0)) + 2
    if len(frames) > len(library) / 2 and (frames[..., :2] == np.eye(2)).all() and not (frames % 1).any():
        every, centred = np.arange(len(library.colours)), np.array([[(1, 0, middle), (0, 1, middle)]])
        shared = Coverage.of(library, every, centred, 0 * every, (2 * middle, 2 * middle))
    rows = max(_LEAST_ROWS, _BAND_PIXELS // width)

    def paint_band(top: int) -> None:
        band = picture[top : top + rows]
        band.reshape(len(band), -1)[:] = np.tile(texture.base_colour * (cover is None), width)
        if cover is None:
            moved = discs * scale - np.array([0, top], np.float32)
            _paint_discs(moved, disc_colours.astype(np.float32), FIELD_RADIUS * scale[0], FIELD_RADIUS * scale[1], band)
        (near,) = np.nonzero(np.abs(frames[:, 1, 2] - top - rows / 2) < reach + rows / 2)
        owner, shapes = members(library.starts[0], texture.placed["texton"][visible[near]])
        own = frames[near] - [(0, 0, 0), (0, 0, top)]
        coverage = shared or Coverage.of(library, shapes, own, owner, band.shape)
        moves = np.column_stack([shapes, (own[..., 2].astype(np.int64) - middle)[owner]]) if shared else None
        coverage.paint(texture.colours(visible[near][owner], shapes) / np.float32(255), band, moves)
        if cover is not None:
            coverage.paint(np.ones((len(shapes), 3)), cover[top : top + rows], moves)

    in_parallel(paint_band, range(0, height, rows), lambda share: (progress or Progress()).advance(share, "Drawing"))
    inside = None if texture.border is None else polygon_cover(texture.border * scale, width, height)
    if cover is not None:
        return np.dstack([picture / np.maximum(cover, 1e-4), cover[..., 0] * (1 if inside is None else inside)])
    return picture if inside is None else np.dstack([picture, inside])


def small_field(texture: Texture) -> Array:
    """The field alone, at a quarter of the size."""
    return rasterise(texture.bare(), -(-texture.extent[0] // 4), -(-texture.extent[1] // 4))


def polygon_cover(corners: Array, width: int, height: int) -> Array:
    """The share of each pixel that a polygon covers."""
    one, cover = np.ones(1, np.int64), np.zeros((height, width, 3), np.float32)
    # Doubled control points make a spline's corners sharp.
    polygon = Shapes(np.repeat(corners, 2, axis=0), 2 * len(corners) * one, one, one, one - 1, np.ones((1, 3)))
    Coverage.of(polygon, one - 1, np.eye(2, 3)[None], one - 1, cover.shape).paint(polygon.colours, cover)
    return cover[..., 0].copy()


@kernel("f4[2d], f4[2d], f8, f8, f4[3d]")
def _paint_discs(places: Array, colours: Array, across: float, down: float, picture: Array) -> None:
    for disc in range(len(places)):
        x, y = places[disc, 0] - 0.5, places[disc, 1] - 0.5
        for row in range(max(int(y - down), 0), min(int(y + down) + 1, picture.shape[0])):
            line, above = picture[row], ((row - y) / down) ** 2
            half = across * math.sqrt(max(1 - above, 0.0))
            first, stop = max(math.ceil(x - half), 0), max(min(math.floor(x + half) + 1, len(line)), 0)
            for column in range(np.uint64(first), np.uint64(stop)):
                share = np.float32(1) - np.sqrt(np.float32((column - x) ** 2 * (1 / across**2) + above))
                for channel in range(3):
                    line[column, channel] += share * (colours[disc, channel] - line[column, channel])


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


@kernel("f4[2d], f4[3d], i8[1d], i8[1d], i8[1d], i8[1d], i8, i8, i8[1d]")
def _cover(
    points: Array, frames: Array, rings: Array, starts: Array, shapes: Array, frame_of: Array,
    rows: int, columns: int, run_starts: Array,
) -> Array:  # fmt: skip
    rises, moved, runs, count = np.empty(0, np.float32), np.empty((0, 2)), np.empty((0, 4), np.float32), 0
    for item in range(len(shapes)):
        run_starts[item + 1] = count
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
        width, height = min(int(high_x) + 1, columns) - left, min(int(high_y) + 1, rows) - top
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
        if count + width * height > len(runs):
            earlier, runs = runs, np.empty((2 * count + width * height, 4), np.float32)
            for i in range(4 * count):
                runs[i // 4, i % 4] = earlier[i // 4, i % 4]
        for row in range(height):
            winding = 0.0
            for column in range(width):
                rise = rises[row * (width + 1) + column]
                winding += rise
                if abs(winding) > 1e-3 and (rise != 0 or column == 0):
                    runs[count, 0], runs[count, 1], runs[count, 2] = left + column, top + row, 1
                    runs[count, 3], count = min(abs(winding), 1.0), count + 1
                elif abs(winding) > 1e-3:
                    runs[count - 1, 2] += 1
        run_starts[item + 1] = count
    return runs


@kernel("f4[2d], i8[1d], i8[2d], f4[2d], b1, f4[3d]")
def _blend(runs: Array, starts: Array, moves: Array, colours: Array, is_hard: bool, out: Array) -> None:
    for item in range(len(moves)):
        for run in range(np.uint64(starts[moves[item, 0]]), np.uint64(starts[moves[item, 0] + 1])):
            x, y = int(runs[run, 0]) + moves[item, 1], int(runs[run, 1]) + moves[item, 2]
            share = np.float32(runs[run, 3] > 0.5) if is_hard else runs[run, 3]
            stop = min(x + int(runs[run, 2]), out.shape[1]) if 0 <= y < len(out) else 0
            for column in range(np.uint64(max(x, 0)), np.uint64(max(stop, 0))):
                for c in range(3):
                    out[np.uint64(y), column, c] += share * (colours[item, c] - out[np.uint64(y), column, c])
