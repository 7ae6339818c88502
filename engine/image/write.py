"""Writing pictures."""

import struct
import zlib
from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..base.files import FilePath, write_whole
from ..base.threads import in_parallel

# PNG's codes, and the modulus of its checksum.
_SUB_FILTER, _COLOUR_TYPES, _ADLER = 1, {1: 0, 2: 4, 3: 2, 4: 6}, 65_521
_ZLIB_HEADER = b"\x78\x01"
_BAND_PIXELS = 1 << 17


def to_bytes(picture: Array) -> Array:
    result = np.empty(picture.shape, np.uint8)
    rows = -(-_BAND_PIXELS // 4 // max(picture[:1].size, 1))
    for top in range(0, len(picture), rows):  # In bands, so that a huge render is not copied whole.
        result[top : top + rows] = np.clip(picture[top : top + rows], 0, 1) * 255 + 0.5
    return result


def write_png(picture: Array, path: FilePath) -> None:
    write_whole(path, to_png(picture))


def to_png(picture: Array, bits: int = 8, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> bytes:
    """Differences from the pixel to the left, in bands that are packed at once.

    Pillow tries every filter on one core, and takes four times as long for a file of the same size.
    """
    height, width = picture.shape[:2]
    picture, rows, most = picture.reshape(height, width, -1), -(-_BAND_PIXELS // width), 2**bits - 1
    white = np.iinfo(picture.dtype).max if picture.dtype.kind == "u" else 1
    channels = 3 if picture.shape[2] == 4 and picture[..., 3].min() > 0.998 * white else picture.shape[2]

    def packed(top: int) -> tuple[bytes, int, int]:
        band = picture[top : top + rows]
        levels, step = np.empty((len(band), width, channels), f">u{bits // 8}"), channels * bits // 8
        if band.dtype != levels.dtype:  # Whole rows at once: numpy is slow over three values.
            band = (band * np.float32(most / white) + 0.5).clip(0, most).astype(levels.dtype)
        if band.shape == levels.shape:
            levels[:] = band
        else:
            for channel in range(channels):
                levels[..., channel] = band[..., channel]
        plain = levels.reshape(len(band), -1).view(np.uint8)
        lines = np.hstack([np.full((len(band), 1), _SUB_FILTER, np.uint8), plain])
        lines[:, 1 + step :] -= plain[:, :-step]
        packer = zlib.compressobj(1, wbits=-zlib.MAX_WBITS, memLevel=9, strategy=strategy)
        ending = zlib.Z_SYNC_FLUSH if top + rows < height else zlib.Z_FINISH
        data = b"" if top else _ZLIB_HEADER, packer.compress(lines.data), packer.flush(ending)
        return _chunk(b"IDAT", *data), zlib.adler32(lines.data), lines.size

    bands, low, high = in_parallel(packed, range(0, height, rows)), 1, 0
    for _, checksum, size in bands:
        low, high = (low + checksum % 65_536 - 1) % _ADLER, (high + checksum // 65_536 + size * (low - 1)) % _ADLER
    header = struct.pack(">IIBBBBB", width, height, bits, _COLOUR_TYPES[channels], 0, 0, 0)
    last = _chunk(b"IDAT", struct.pack(">HH", high, low))
    return b"".join(
        [b"\x89PNG\r\n\x1a\n", _chunk(b"IHDR", header), *(band[0] for band in bands), last, _chunk(b"IEND")]
    )


def _chunk(kind: bytes, *parts: bytes) -> bytes:
    content = b"".join([kind, *parts])
    return b"".join([struct.pack(">I", len(content) - 4), content, struct.pack(">I", zlib.crc32(content))])


def side_by_side(pictures: Sequence[Array], gap: int = 8) -> Array:
    """RGB pictures of one height."""
    divider = np.full((len(pictures[0]), gap, 3), 0.2, np.float32)
    return np.hstack([part for picture in pictures for part in (divider, picture)][1:])
