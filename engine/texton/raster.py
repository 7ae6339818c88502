"""Paints a texture as an SVG renderer does: shape over shape, each blended by the area that it covers in a pixel."""

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, spread, starts_of
from ..base.jit import THREADS, inline, kernel
from ..base.threads import in_parallel
from ..image.write import to_bytes
from ..jobs.progress import Progress
from .shapes import Shapes, members
from .texture import FIELD_RADIUS, Texture

_BAND_PIXELS, _LEAST_ROWS = 1 << 17, 128
_ATLAS_WIDTH = 512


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

    def paint(self, colours: Array, picture: Array, is_hard: bool = False) -> None:
        """If it `is_hard`, edges are not blended."""
        _blend(self.runs, self.starts, np.ascontiguousarray(colours, np.float32), is_hard, picture)


class Atlas:
    """Every texton drawn once, for textures that only move them by whole pixels. `colours` are bytes, times `cover`.

    A rim and a body are recoloured apart, so texton n has the boxes 2n and 2n + 1: rows of x and y in the atlas,
    width, height, and x and y from the texton's anchor.
    """

    def __init__(self, library: Shapes) -> None:
        box = 2 * spread(library.shapes_per_texton)[0] + ~library.is_rim
        used, first = np.unique(box, return_index=True)
        first = library.starts[2][library.starts[1][first]]
        corners = np.floor(np.minimum.reduceat(library.points, first)).astype(np.int64)
        sizes = np.ceil(np.maximum.reduceat(library.points, first)).astype(np.int64) - corners
        # On shelves, the tallest first.
        order = np.argsort(-sizes[:, 1], kind="stable")
        shelf, left = np.divmod(starts_of(sizes[order, 0])[:-1], _ATLAS_WIDTH)
        _, tallest, shelf = np.unique(shelf, return_index=True, return_inverse=True)
        tops = starts_of(sizes[order[tallest], 1])
        self.boxes = np.zeros((2 * len(library), 6), np.int64)
        self.boxes[used[order]] = np.column_stack([left, tops[shelf], sizes[order], corners[order]])
        colours, cover = drawn = np.zeros((2, tops[-1], (left + sizes[order, 0]).max(), 3), np.float32)
        frames = np.dstack([np.tile(np.eye(2), (len(self.boxes), 1, 1)), self.boxes[:, :2] - self.boxes[:, 4:]])

        def draw(textons: Array) -> None:
            shapes = members(library.starts[0], textons)[1]
            coverage = Coverage.of(library, shapes, frames, box[shapes], cover.shape)
            coverage.paint(255 * library.colours[shapes], colours)
            coverage.paint(np.full((len(shapes), 3), 255), cover)

        in_parallel(draw, np.array_split(np.arange(len(library)), 4 * THREADS))
        self.colours, self.cover = np.rint(drawn, out=drawn).astype(np.uint8).reshape(2, len(cover), -1)

    def paint(self, placed: Array, places: Array, picture: Array) -> None:
        rows = np.column_stack([placed["texton"], places]).astype(np.int64, order="C")
        recolouring = np.stack(
            [np.ones_like(placed["gain"]), placed["rim_shift"], placed["gain"], placed["shift"]], axis=1
        )
        _paste(self.colours, self.cover, self.boxes, rows, recolouring, picture.reshape(len(picture), -1))


def rasterise(texture: Texture, width: int, height: int, progress: Progress | None = None) -> Array:
    """RGB as bytes, or RGBA if the texture has a border or no ground."""
    scale, library = np.array([width / texture.extent[0], height / texture.extent[1]], np.float32), texture.shapes
    inside = None if texture.border is None else polygon_cover(texture.border * scale, width, height)
    picture = np.empty((height, width, 4 if texture.is_clear or inside is not None else 3), np.uint8)
    (discs, disc_colours), (visible, places) = texture.visible_field(), texture.visible()
    frames = np.dstack([texture.placed["matrix"][visible], places]) * scale[:, None]
    reach = library.radii[texture.placed["texton"][visible]] * np.hypot(frames[:, 1, 0], frames[:, 1, 1]) + 1
    is_only_moved = (frames[..., :2] == np.eye(2)).all() and (frames == np.rint(frames)).all()
    atlas = Atlas(library) if is_only_moved and len(frames) > len(library) / 2 else None
    rows, levels = max(_LEAST_ROWS, _BAND_PIXELS // width), frames[:, 1, 2].copy()

    def paint_band(top: int) -> None:
        out = picture[top : top + rows]
        band, cover = np.zeros((2, len(out), width, 3), np.float32)
        if not texture.is_clear:
            band.reshape(len(band), -1)[:] = np.tile(texture.base_colour, width)
            moved = discs * scale - np.array([0, top], np.float32)
            _paint_discs(moved, disc_colours.astype(np.float32), FIELD_RADIUS * scale[0], FIELD_RADIUS * scale[1], band)
        (near,) = np.nonzero(np.abs(levels - top - rows / 2) < reach + rows / 2)
        placed, own = texture.placed.take(visible[near]), frames[near] - [(0, 0, 0), (0, 0, top)]
        if atlas:
            atlas.paint(placed, own[..., 2], band)
            if texture.is_clear:
                placed["gain"], placed["shift"], placed["rim_shift"] = 0, 1, 1
                atlas.paint(placed, own[..., 2], cover)
        else:
            owner, shapes = members(library.starts[0], placed["texton"])
            coverage = Coverage.of(library, shapes, own, owner, band.shape)
            coverage.paint(texture.colours(visible[near][owner], shapes) / np.float32(255), band)
            if texture.is_clear:
                coverage.paint(np.ones((len(shapes), 3)), cover)
        opacity = None if inside is None else inside[top : top + rows]
        if texture.is_clear:
            band, opacity = band / np.maximum(cover, 1e-4), cover[..., 0] * (1 if opacity is None else opacity)
        out[:] = to_bytes(band if opacity is None else np.dstack([band, opacity]))

    in_parallel(paint_band, range(0, height, rows), lambda share: (progress or Progress()).advance(share, "Drawing"))
    return picture


def small_field(texture: Texture) -> Array:
    """The field alone, at a quarter of the size."""
    return rasterise(texture.bare(), -(-texture.extent[0] // 4), -(-texture.extent[1] // 4)) / np.float32(255)


def polygon_cover(corners: Array, width: int, height: int) -> Array:
    """The share of each pixel that a polygon covers."""
    one, cover = np.ones(1, np.int64), np.zeros((height, width, 3), np.float32)
    # Doubled control points make a spline's corners sharp.
    polygon = Shapes(np.repeat(corners, 2, axis=0), 2 * len(corners) * one, one, one, one - 1, np.ones((1, 3)))
    Coverage.of(polygon, one - 1, np.eye(2, 3)[None], one - 1, cover.shape).paint(polygon.colours, cover)
    return cover[..., 0].copy()


@kernel("f4[2d], f4[2d], f8, f8, f4[3d]")
def _paint_discs(places: Array, colours: Array, across: float, down: float, picture: Array) -> None:
    # Channel by channel along a row, so that the processor takes several values at once.
    height, width = picture.shape[0], picture.shape[1]
    lines, spans = picture.reshape(height, 3 * width), np.empty((2, 3 * width), np.float32)
    for disc in range(len(places)):
        x, y = places[disc, 0] - 0.5, places[disc, 1] - 0.5
        top, bottom = max(int(y - down), 0), min(int(y + down) + 1, height)
        for column in range(max(int(x - across), 0), min(int(x + across) + 1, width) if top < bottom else 0):
            for c in range(3):
                spans[0, 3 * column + c], spans[1, 3 * column + c] = ((column - x) / across) ** 2, colours[disc, c]
        for row in range(top, bottom):
            above = np.float32(((row - y) / down) ** 2)
            half = across * math.sqrt(max(1 - float(above), 0.0))
            first, stop = max(math.ceil(x - half), 0), max(min(math.floor(x + half) + 1, width), 0)
            for i in range(np.uint64(3 * first), np.uint64(3 * stop)):
                lines[row, i] += (np.float32(1) - np.sqrt(spans[0, i] + above)) * (spans[1, i] - lines[row, i])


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


@kernel("f4[2d], i8[1d], f4[2d], b1, f4[3d]")
def _blend(runs: Array, starts: Array, colours: Array, is_hard: bool, out: Array) -> None:
    for item in range(len(colours)):
        for run in range(np.uint64(starts[item]), np.uint64(starts[item + 1])):
            x, y = np.uint64(runs[run, 0]), np.uint64(runs[run, 1])
            share = np.float32(runs[run, 3] > 0.5) if is_hard else runs[run, 3]
            for column in range(x, x + np.uint64(runs[run, 2])):
                for c in range(3):
                    out[y, column, c] += share * (colours[item, c] - out[y, column, c])


@kernel("u1[2d], u1[2d], i8[2d], i8[2d], f4[3d], f4[2d]")
def _paste(colours: Array, cover: Array, boxes: Array, rows: Array, recolouring: Array, out: Array) -> None:
    """Each row is a texton, x and y. Its recolouring is the rim's gain and shift, and then the body's."""
    how, level = np.empty((2, colours.shape[1]), np.float32), np.float32(1 / 255)
    for layer in range(2 * len(rows)):
        item, is_body = layer // 2, layer % 2
        box = boxes[2 * rows[item, 0] + is_body]
        left, top = 3 * (rows[item, 1] + box[4]), rows[item, 2] + box[5]
        first, stop = max(-left, 0), min(3 * box[2], out.shape[1] - left)
        for i in range(stop - first):
            how[0, i], how[1, i] = recolouring[item, 2 * is_body, i % 3], recolouring[item, 2 * is_body + 1, i % 3]
        x, u = np.uint64(left + first), np.uint64(3 * box[0] + first)
        for row in range(max(-top, 0), min(box[3], len(out) - top)):
            y, v = np.uint64(top + row), np.uint64(box[1] + row)
            for n in range(np.uint64(max(stop - first, 0))):
                share = np.float32(cover[v, u + n]) * level
                own = np.float32(colours[v, u + n]) * level * how[0, n] + share * how[1, n]
                out[y, x + n] += min(max(own, np.float32(0)), share) - share * out[y, x + n]
