"""From a graph to pixels or an SVG file."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.files import FilePath, write_whole
from ..geometry.paths import Window
from ..geometry.raster import FLATNESS_PIXELS, rasterise
from ..geometry.svg_export import to_svg
from ..image.maps import write_maps
from ..image.write import write_png
from .copies import CompiledPattern
from .drawing import draw
from .maps import colour_of, maps_of
from .tile import Tile
from .tiling import Tiling, tiling_of

_DEFAULT_WIDTH, _SMALLEST_WINDOW = 512, 1e-6


def framing(size: Sequence[int] | None, window: Sequence[float] | None) -> tuple[int, int, Window]:
    """Whichever of the two is missing follows the other's shape."""
    if window is not None:
        width, height = window[2] - window[0], window[3] - window[1]
        if min(width, height) < _SMALLEST_WINDOW:
            raise PliantError(f"the window {tuple(window)} must be X0,Y0,X1,Y1 with X0 < X1 and Y0 < Y1")
        size = size or (_DEFAULT_WIDTH, max(1, round(_DEFAULT_WIDTH * height / width)))
    size = size or (_DEFAULT_WIDTH, _DEFAULT_WIDTH)
    if max(size) > limits.RENDER_SIDE or math.prod(size) > limits.PICTURE_PIXELS:
        most = f"{limits.RENDER_SIDE:,} a side or {limits.PICTURE_PIXELS:,} pixels"
        raise PliantError(f"the size {size[0]}x{size[1]} is more than the limit of {most}")
    left, bottom, right, top = (0, 0, 1, size[1] / size[0]) if window is None else window
    return int(size[0]), int(size[1]), (float(left), float(bottom), float(right), float(top))


def size_for(window: Window, longest_side: int) -> tuple[int, int]:
    sides = window[2] - window[0], window[3] - window[1]
    width, height = (max(1, round(longest_side * side / max(sides))) for side in sides)
    return width, height


def picture_of(pattern: CompiledPattern, values: Array, width: int, height: int, window: Window) -> Array:
    return rasterise(draw(pattern, values, window, FLATNESS_PIXELS * (window[2] - window[0]) / width), width, height)


def draft_of(pattern: CompiledPattern, values: Array, window: Window) -> Array:
    """A picture quick enough to follow the mouse: the more shapes, the fewer pixels."""
    drawing = draw(pattern, values, window, (window[2] - window[0]) / 2000)
    side = int(np.interp(len(drawing.paths), (200, 1000), (768, 448)))
    return rasterise(drawing, *size_for(window, side), draft=True)


def render_file(
    pattern: CompiledPattern, values: Array, path: FilePath, width: int, height: int, window: Window
) -> None:
    if Path(path).suffix.lower() == ".png":
        write_png(picture_of(pattern, values, width, height, window), path)
    else:
        drawing = draw(
            pattern, values, window, 0.05 * (window[2] - window[0]) / max(width, _DEFAULT_WIDTH), smooth_cuts=True
        )
        write_whole(path, to_svg(drawing, width, height).encode())


def render_maps(
    pattern: CompiledPattern,
    values: Array,
    path: FilePath,
    size: tuple[int, int] | None,
    window: Window,
    seamless: bool,
    all_maps: bool,
) -> dict[str, Any]:
    """Returns the report. With no size, the picture takes the tile's shape."""
    if Path(path).suffix.lower() != ".png":
        raise PliantError(f"{path}: a tile and maps are pictures; name a .png file")
    drawn, tile, note, _ = tiling_of(pattern, values, window) if seamless else Tiling(pattern, Tile.over(window))
    if seamless and not any(tile.repeats):
        tile, note = Tile.over(window), "The pattern does not repeat, so its window is drawn as it is"
    tile = tile.filling(window[2] - window[0], window[3] - window[1])
    width, height = size or tile.size(_DEFAULT_WIDTH)
    report: dict[str, Any] = {"size": [width, height], "window": list(map(float, tile.window))}
    if seamless:
        origin, *vectors = ([point.real, point.imag] for point in (tile.origin, tile.a, tile.b))
        report["tile"] = {"origin": origin, "vectors": vectors, "repeats": list(tile.repeats)}
    if all_maps:
        maps, report["depth"] = maps_of(drawn, values, tile, width, height)
        report["maps"] = write_maps(maps, path, colour_to_output=True)
    else:
        write_png(colour_of(drawn, values, tile, width, height), path)
    notes = [note[0].lower() + note[1:]] if note else []
    if abs((tile.a.conjugate() * tile.b).real) > 1e-3 * abs(tile.a * tile.b):
        notes.append("the repeat is slanted, so the picture shows it sheared upright; the report's tile maps it back")
    return report | {"warnings": notes}
