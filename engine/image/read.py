"""The one reader for picture files. The content decides the format, not the name."""

import io
import itertools
import re
import warnings
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from PIL import Image, ImageCms, ImageOps, UnidentifiedImageError

from ..base import limits, notes
from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.files import FilePath, read_bytes

# Pillow's other readers include one that runs Ghostscript.
_FORMATS = ("PNG", "JPEG", "WEBP", "TIFF", "BMP", "GIF", "PPM", "JPEG2000", "TGA")
LARGEST_FILE = 1_000_000_000
_ORIENTATION, _EXIF, _FOCAL_35 = 0x0112, 0x8769, 0xA405
_FILM_DIAGONAL = 43.27
_STRIP = 16
_UNNAMED = "the drawing"
# A drawing that is this pale all over would vanish on white, so it is laid on black.
_PALE = 0.9
# A colour this near to the one that stands for transparency is that one.
CLEAR = 0.1


class UnknownFormat(PliantError):
    pass


def read_picture(path: FilePath, longest_side: int | None = None) -> Array:
    return decode_picture(read_bytes(path, LARGEST_FILE), str(path), longest_side)


def is_svg(content: bytes) -> bool:
    """XML in any of its encodings, or a compressed file, which can only be .svgz."""
    return bool(re.match(rb"\x1f\x8b|(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*<", content))


@lru_cache(maxsize=1)
def _page(content: bytes) -> Any:
    from ..geometry.svg.files import read_page

    return read_page(content, _UNNAMED)


def _drawn(content: bytes, name: str, longest_side: int | None) -> Array:
    try:
        page = _page(content)
    except PliantError as error:
        raise PliantError(name + str(error).removeprefix(_UNNAMED)) from None
    notes.add(f"{name}: {note}" for note in page.notes)
    return np.asarray(page.picture(*page.pixel_size(longest_side)))


def decode_picture(content: bytes, name: str, longest_side: int | None = None) -> Array:
    """Upright RGBA in sRGB, scaled down to `longest_side` if it is larger and is not a strip."""
    if is_svg(content):
        return _drawn(content, name, longest_side)
    too_large = PliantError(f"{name}: the picture has more than the limit of {limits.PICTURE_PIXELS:,} pixels")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image: Image.Image = Image.open(io.BytesIO(content), formats=_FORMATS)
            if image.width * image.height > limits.PICTURE_PIXELS:
                raise too_large
            _align_colour_key(image, content)
            if longest_side and max(image.size) > _STRIP * min(image.size):
                # A strip keeps as many pixels as a picture of ordinary proportions would.
                longest_side = round(longest_side * (max(image.size) / min(image.size) / _STRIP) ** 0.5)
            if longest_side:
                image.draft(None, (2 * longest_side, 2 * longest_side))
            image.load()
            ImageOps.exif_transpose(image, in_place=True)
            image = _to_srgb(image)
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise UnknownFormat(
            f"{name}: not a picture that can be read, or cut short; use PNG, JPEG, WebP, TIFF or SVG"
        ) from None
    except (OSError, SyntaxError, ValueError, EOFError) as error:
        raise PliantError(f"{name}: the picture is truncated or damaged ({error})") from None
    if longest_side and max(image.size) > longest_side:
        image = image.resize(_fitted(image.size, longest_side), Image.Resampling.BOX)
    return np.asarray(image.convert("RGBA"), np.float32) / 255


def focal_length(content: bytes) -> float | None:
    """In picture diagonals, if the file's EXIF gives it as for 35 mm film."""
    with suppress(Exception), warnings.catch_warnings():  # Damaged metadata is as good as none.
        warnings.simplefilter("ignore")
        millimetres = float(Image.open(io.BytesIO(content), formats=_FORMATS).getexif().get_ifd(_EXIF)[_FOCAL_35])
        return millimetres / _FILM_DIAGONAL if 8 <= millimetres <= 2000 else None
    return None


def stored_view(content: bytes) -> tuple[tuple[int, int], int]:
    """For a picture that decodes: its width and height as a viewer shows it, and its EXIF orientation."""
    if is_svg(content):
        return _page(content).pixel_size(), 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        image = Image.open(io.BytesIO(content), formats=_FORMATS)
        orientation = image.getexif().get(_ORIENTATION, 1)
    # Pillow gives a TIFF's size upright already.
    is_turned = image.format != "TIFF" and orientation in (5, 6, 7, 8)
    return (image.height, image.width) if is_turned else image.size, orientation if orientation in range(1, 9) else 1


def to_upright(orientation: int) -> Array:
    """The matrix from a stored picture's x and y to the upright one's, both from its middle and as shares of it."""
    flips = ((1, 1), (-1, 1), (-1, -1), (1, -1))[(orientation - 1) % 4]
    return np.asarray(np.diag(flips) @ (np.eye(2) if orientation < 5 else 1 - np.eye(2)))


def _align_colour_key(image: Image.Image, content: bytes) -> None:
    """Pillow rescales a PNG's samples to 8 bits, but not the colour that stands for transparent."""
    key = image.info.get("transparency")
    if image.format == "PNG" and key is not None:
        depth = content[24]
        if image.mode == "RGB" and depth == 16:
            image.info["transparency"] = tuple(channel >> 8 for channel in key)
        elif image.mode == "L" and depth < 8 and key < 1 << depth:
            image.info["transparency"] = key * 255 // ((1 << depth) - 1)


def _to_srgb(image: Image.Image) -> Image.Image:
    profile = image.info.get("icc_profile")
    if image.mode.startswith("I") or image.mode == "F":
        deep = np.asarray(image)
        grey = np.nan_to_num(deep.astype(np.float32)) * (255 if image.mode == "F" else 255 / 65535)
        opaque = np.where(deep == image.info.get("transparency", np.nan), 0, 255)
        image = Image.fromarray(np.dstack([np.rint(np.clip(grey, 0, 255)), opaque]).astype(np.uint8))
    alpha = image.convert("RGBA").getchannel("A") if image.has_transparency_data else None
    plain_mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    colours = image if image.mode in ("RGB", "CMYK", "LAB") else image.convert(plain_mode)
    if profile:
        with suppress(ImageCms.PyCMSError):  # Viewers, too, ignore a profile that is broken or of the wrong kind.
            srgb = ImageCms.createProfile("sRGB")
            intent, flags = ImageCms.Intent.RELATIVE_COLORIMETRIC, ImageCms.Flags.BLACKPOINTCOMPENSATION
            colours = (
                ImageCms.profileToProfile(colours, io.BytesIO(profile), srgb, intent, "RGB", flags=flags) or colours
            )
    result = colours if colours.mode == "RGB" else colours.convert("RGB")
    if alpha:
        result.putalpha(alpha)
    return result


def _fitted(size: tuple[int, int], longest_side: int) -> tuple[int, int]:
    width, height = (max(1, round(side * longest_side / max(size))) for side in size)
    return width, height


def shrunk(picture: Array, longest_side: int) -> Array:
    """Averages each channel down, if the picture is larger."""
    if max(picture.shape[:2]) <= longest_side:
        return picture
    size = _fitted((picture.shape[1], picture.shape[0]), longest_side)
    channels = (Image.fromarray(np.ascontiguousarray(channel, np.float32)) for channel in np.moveaxis(picture, 2, 0))
    return np.dstack([np.asarray(channel.resize(size, Image.Resampling.BOX)) for channel in channels])


def opaque(picture: Array) -> Array:
    """RGB over white, or over black where the picture would vanish on white."""
    if picture.shape[2] == 3:
        return picture
    alpha = picture[..., 3:]
    on_black = picture[..., :3] * alpha
    on_white = on_black + (1 - alpha)
    return on_black if on_white.min() > _PALE and alpha.min() < 0.5 else on_white


def keyed(picture: Array, sample: Array | None = None) -> tuple[Array, Array | None]:
    """RGB over a colour that the picture, or its sample, does not use; and that colour, or None if nothing is clear."""
    if (least := picture[..., 3:].min(initial=1)) >= 0.5:
        return (picture[..., :3] if least == 1 else opaque(picture)), None
    pixels = (picture if sample is None else sample)[::3, ::3].reshape(-1, 4)
    used = np.unique(np.rint(pixels[pixels[:, 3] > 0.5, :3] * 8), axis=0) / 8
    options = np.array(list(itertools.product((0, 0.5, 1), repeat=3)), np.float32)
    key = options[np.linalg.norm(options[:, None] - used, axis=2).min(axis=1, initial=2).argmax()]
    return over(picture, key), key


def over(picture: Array, colour: Array) -> Array:
    return np.asarray(colour + (picture[..., :3] - colour) * picture[..., 3:])
