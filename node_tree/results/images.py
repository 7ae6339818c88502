"""Between Blender's images and the engine's pictures: row order, colour space and alpha are settled here."""

import zlib
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...engine.base import limits
from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...engine.image.colour import to_srgb
from ..decoding import decoded

# How often each image has been written, by its session_uid.
writes: Counter[int] = Counter()
# Undo brings back an image's record but not its pixels, so every checksum of this run is remembered.
_checksums: defaultdict[int, set[int]] = defaultdict(set)
_RECORD, _FILE_RECORD = "pliant_written", "pliant_packed"
_embedded: dict[tuple[int, str, int], str] = {}


def read_image(image: Any, longest_side: int) -> Array:
    """A saved file goes through the engine's reader, so that the command line sees the same picture."""
    from ...engine.image.read import UnknownFormat, decode_picture, read_picture

    if image.source == "FILE" and not image.is_dirty:
        try:
            if image.packed_file:
                return decoded(decode_picture, image.packed_file.data, image.name, longest_side)
            return decoded(read_picture, bpy.path.abspath(image.filepath, library=image.library), longest_side)
        except UnknownFormat:  # Blender reads more, such as OpenEXR.
            if not image.size[0]:
                raise
    return _from_pixels(image, longest_side)


def read_source(source: Any, longest_side: int) -> tuple[Array, str]:
    """The picture and its name, from an image, an image's name or a picture file."""
    from ...engine.image.read import read_picture

    if image := (bpy.data.images.get(source) if isinstance(source, str) else source):
        return read_image(image, longest_side), image.name
    path = bpy.path.abspath(source)
    return decoded(read_picture, path, longest_side), Path(path).name


def image_named(source: str) -> Any:
    """The image of that name, or else that file as an image. None if it has gone."""
    try:
        if source not in bpy.data.images and source.lower().endswith((".svg", ".svgz")):
            return drawn_image(bpy.path.abspath(source))
        return bpy.data.images.get(source) or bpy.data.images.load(bpy.path.abspath(source), check_existing=True)
    except (RuntimeError, PliantError):
        return None


def drawn_image(path: str) -> Any:
    """An SVG file, which Blender cannot open, as an image that is kept in the .blend file."""
    from ...engine.image.read import read_picture

    image = new_image(Path(path).name, read_picture(path))
    keep_in_file(image)
    return image


def _from_pixels(image: Any, longest_side: int) -> Array:
    from ...engine.image.read import shrunk

    width, height = image.size
    if not width * height:
        raise PliantError(f"{image.name}: the image has no pixels")
    if width * height > limits.PICTURE_PIXELS:
        raise PliantError(f"{image.name}: the image has more than the limit of {limits.PICTURE_PIXELS:,} pixels")
    pixels = np.empty((height, width, image.channels), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    pixels = np.nan_to_num(pixels[::-1])
    colour = pixels[..., :3] if image.channels >= 3 else pixels[..., :1].repeat(3, axis=2)
    alpha = (
        pixels[..., 3:].clip(0, 1)
        if image.channels == 4 and image.alpha_mode != "NONE"
        else np.ones_like(colour[..., :1])
    )
    if image.is_float:  # Blender keeps float pixels linear and premultiplied.
        colour = to_srgb(colour / np.maximum(alpha, 1e-6))
    small = shrunk(np.dstack([colour.clip(0, 1) * alpha, alpha]).astype(np.float32), longest_side)
    small[..., :3] /= np.maximum(small[..., 3:], 1e-6)
    return small


def new_image(name: str, picture: Array) -> Any:
    image = bpy.data.images.new(name, *picture.shape[1::-1], alpha=True)
    write_pixels(image, pixels_of(picture))
    return image


def pixels_of(picture: Array) -> Array:
    """As Blender holds them: RGBA, bottom row first. One channel is a grey."""
    pixels = np.ones((*picture.shape[:2], 4), np.float32)
    pixels[..., : max(picture.shape[2], 3)] = picture[::-1]
    return pixels


def write_pixels(image: Any, pixels: Array) -> None:
    if tuple(image.size) != pixels.shape[1::-1]:
        if not image.size[0]:
            image.source = "GENERATED"
        image.scale(*pixels.shape[1::-1])
    image.pixels.foreach_set(pixels.ravel())
    image.update()
    image.update_tag()
    writes[image.session_uid] += 1


def pack_file(image: Any, content: bytes) -> None:
    """Blender decodes it when it is first shown."""
    image.pack(data=content, data_len=len(content))
    image.source, image[_FILE_RECORD] = "FILE", zlib.crc32(content) >> 1


def _checksum(image: Any) -> int | None:
    """None for a blank image, which is what a generated one becomes when its pixels are freed."""
    pixels = np.empty((len(image.pixels) // max(image.channels, 1), max(image.channels, 1)), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    return zlib.crc32(pixels.data) >> 1 if pixels[::101, :3].any() or pixels[:, :3].any() else None


def record_pixels(image: Any) -> None:
    image[_RECORD] = _checksum(image) or 0
    _checksums[image.session_uid].add(image[_RECORD])


def is_painted(image: Any) -> bool:
    if _FILE_RECORD in image:
        is_repacked = image.packed_file and zlib.crc32(image.packed_file.data) >> 1 != image[_FILE_RECORD]
        return bool(image.is_dirty or is_repacked)
    if _RECORD not in image:
        return False
    _checksums[image.session_uid].add(image[_RECORD])
    return _checksum(image) not in {None, *_checksums[image.session_uid]}


def keep_in_file(image: Any) -> None:
    """Pixels that are not packed are lost on saving."""
    if image and image.is_dirty and not image.library:
        image.pack()


def embedded_text(image: Any) -> str:
    """For an Image node. A saved file is read once, and a painted image whenever it is asked for."""
    from ...engine.image import embedded

    key = image.session_uid, image.filepath, writes[image.session_uid]
    if key not in _embedded or image.is_dirty:
        _embedded[key] = embedded.as_text(read_image(image, embedded.SIDE))
    return _embedded[key]
