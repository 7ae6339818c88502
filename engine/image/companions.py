"""A sample's companion maps: height, normal, roughness and metallic, found by the words in their files' names."""

import io
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from PIL import Image

from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.files import FilePath, check_outputs, read_bytes
from .maps import Maps, map_paths, normal_map
from .read import LARGEST_FILE, decode_picture, shrunk, stored_view
from .sampling import resampled

_WORDS = {
    "colour": "color colour col basecolor albedo diffuse diff",
    "height": "height displacement disp bump",
    "normal": "normal normalgl normaldx nor nrm",
    "roughness": "roughness rough",
    "metallic": "metallic metalness metal",
}
_ENDINGS = (".png", ".tif", ".tiff", ".jpg", ".jpeg", ".webp", ".tga", ".bmp")
# What a height map spans, as a share of the sample's width, where nothing says.
USUAL_DEPTH = 0.02
_SAME_SHAPE = 0.02


def _role(path: FilePath) -> tuple[str, list[str]]:
    """The kind of map, by the last word that names one, and the name's other words."""
    words = re.split(r"[\W_]+", Path(path).stem.lower())
    for place in reversed(range(len(words))):
        for key, names in _WORDS.items():
            if words[place] in names.split():
                return key, [word for word in words[:place] + words[place + 1 :] if word not in ("gl", "dx")]
    return "colour", words


def _is_directx(path: FilePath) -> bool:
    return bool({"dx", "normaldx"} & set(re.split(r"[\W_]+", Path(path).stem.lower())))


def companions_of(sample: FilePath, named: Iterable[FilePath] = ()) -> dict[str, FilePath]:
    """Those that are named, or else the files beside the sample whose names differ only in the kind of map."""
    found: dict[str, FilePath] = {}
    for path in named:
        if (key := _role(path)[0]) == "colour":
            raise PliantError(f"{path}: its name must say which map it is: height, normal, roughness or metallic")
        found[key] = path
    kind, words = _role(sample)
    if not found and kind == "colour" and Path(sample).is_file():
        beside = (path for path in Path(sample).parent.iterdir() if path.suffix.lower() in _ENDINGS)
        for path in sorted(
            beside, key=lambda path: (_is_directx(path), _ENDINGS.index(path.suffix.lower()), path.name)
        ):
            if (role := _role(path))[1] == words and role[0] != "colour":
                found.setdefault(role[0], path)
    return found


def check_map_outputs(output: FilePath, inputs: Iterable[FilePath]) -> None:
    if Path(output).suffix.lower() != ".png":
        raise PliantError(f"{output}: maps are pictures; name a .png file")
    check_outputs([(path, ".png") for path in map_paths(output).values()], list(inputs))


def read_companions(paths: Mapping[str, FilePath], shape: tuple[int, ...]) -> Maps:
    """At the sample's size, the height first, with OpenGL normals. A 16-bit height keeps its depth."""
    maps = {}
    for key, path in ((key, paths[key]) for key in _WORDS if key in paths):
        content = read_bytes(path, LARGEST_FILE)
        picture = decode_picture(content, str(path))[..., : 3 if key == "normal" else 1]
        if abs(np.log(picture.shape[0] * shape[1] / (picture.shape[1] * shape[0]))) > _SAME_SHAPE:
            raise PliantError(f"{path}: the map has other proportions than the sample, which is {shape[1]}x{shape[0]}")
        if (image := Image.open(io.BytesIO(content))).mode.startswith("I;16") and stored_view(content)[1] == 1:
            picture = np.asarray(image, np.float32)[..., None] / 65535
        picture = shrunk(picture, max(shape[:2]))
        picture = picture if picture.shape[:2] == shape[:2] else resampled(picture, *shape[:2])
        maps[key] = np.abs(picture - (0, 1, 0), dtype=np.float32) if key == "normal" and _is_directx(path) else picture
    return maps


def stacked(maps: Mapping[str, Array]) -> Array:
    return np.dstack(list(maps.values())).astype(np.float32)


def unstacked(channels: Array, like: Mapping[str, Array]) -> Maps:
    ends = np.cumsum([picture.shape[2] for picture in like.values()])
    return dict(zip(like, np.split(channels, ends[:-1], axis=2), strict=True))


def with_normals(maps: Maps, depth: float, wrap: bool) -> Maps:
    """From the height, unless it has its own. `depth` is in pixels."""
    return (
        maps if "normal" in maps or "height" not in maps else maps | {"normal": normal_map(maps["height"], depth, wrap)}
    )
