"""A surface's maps: OpenGL normals from heights, and files under the names that Node Wrangler recognises."""

import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..base.arrays import Array
from ..base.files import FilePath, check_writable, write_whole
from .write import to_png

# Each map's key, and the ending of its file's name. Colour is sRGB or sRGB with alpha, normal has three channels, and
# the rest one. Arrays are bytes or run from 0 to 1, top row first.
SUFFIXES = {
    "colour": "color",
    "height": "height",
    "normal": "normal",
    "roughness": "roughness",
    "metallic": "metallic",
    "id": "id",
}
Maps = dict[str, Array]
_BAND_ROWS = 32


def normal_map(height: Array, depth: float, wrap: bool = True, axes: Array | None = None) -> Array:
    """By central differences, with green upward. A height of 1 is `depth` pixels.

    For pixels that are not upright squares, `axes` is the 2 x 2 matrix from x and y to columns and rows.
    """
    (xx, xy), (yx, yy) = ((np.diag([1.0, -1.0]) if axes is None else axes) * (-depth / 2)).tolist()
    flat = as_unit(height).reshape(height.shape[:2])
    padded = np.pad(flat, 1, "wrap") if wrap else np.pad(flat, 1, "edge")
    normals = np.empty((*flat.shape, 3), np.float32)
    for top in range(0, len(flat), _BAND_ROWS):  # In bands that stay in the processor's cache.
        band, out = padded[top : top + _BAND_ROWS + 2], normals[top : top + _BAND_ROWS]
        across, down = band[1:-1, 2:] - band[1:-1, :-2], band[2:, 1:-1] - band[:-2, 1:-1]
        x, y = across * xx + down * yx, across * xy + down * yy
        half = 0.5 / np.sqrt(x * x + y * y + 1)
        out[..., 0], out[..., 1], out[..., 2] = x * half + 0.5, y * half + 0.5, half + 0.5
    return normals


def as_unit(picture: Array) -> Array:
    """From 0 to 1, in single precision."""
    is_whole = picture.dtype.kind == "u"
    return picture / np.float32(np.iinfo(picture.dtype).max) if is_whole else picture.astype(np.float32, copy=False)


def map_paths(output: FilePath) -> dict[str, Path]:
    """Beside the output: wall.png gives wall_color.png, wall_height.png and so on."""
    return {key: Path(output).with_name(f"{Path(output).stem}_{suffix}.png") for key, suffix in SUFFIXES.items()}


def as_files(maps: Mapping[str, Array]) -> dict[str, bytes]:
    """PNG. The height has 16 bits."""
    return {key: to_png(picture, 16 if key == "height" else 8, zlib.Z_RLE) for key, picture in maps.items()}


def write_maps(maps: Mapping[str, Array], output: FilePath, colour_to_output: bool = False) -> dict[str, str]:
    """Returns each map's file."""
    paths = {key: map_paths(output)[key] for key in maps}
    for path in paths.values():
        check_writable(path)
    contents = as_files(maps)
    for key, content in contents.items():
        write_whole(paths[key], content)
    if colour_to_output:
        write_whole(output, contents["colour"])
    return {key: str(path) for key, path in paths.items()}
