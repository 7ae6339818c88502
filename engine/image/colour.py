"""Colours. The engine's are sRGB, from 0 to 1."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError

Rgb = tuple[float, float, float]


def parse_colour(value: object) -> Rgb:
    """From #rgb, #rrggbb, or three numbers from 0 to 1."""
    parts: Any = value
    if isinstance(value, str):
        if found := re.fullmatch(r"#?([0-9a-f]{3}|[0-9a-f]{6})", value.strip(), re.IGNORECASE):
            digits = found[1] if len(found[1]) == 6 else "".join(digit * 2 for digit in found[1])
            parts = [channel / 255 for channel in bytes.fromhex(digits)]
        else:
            parts = value.split(",")
    try:
        red, green, blue = map(float, parts)
        if all(0 <= channel <= 1 for channel in (red, green, blue)):
            return red, green, blue
    except (TypeError, ValueError, OverflowError):
        pass
    raise PliantError(f"{value!r} is not a colour; write #rrggbb, or three numbers from 0 to 1")


def to_hex(colour: Sequence[float]) -> str:
    return "#" + bytes(round(min(max(channel, 0), 1) * 255) for channel in colour).hex()


def plain_colour(colour: Sequence[float]) -> str | list[float]:
    """Hex where that loses nothing."""
    exact = all(abs(channel * 255 - round(channel * 255)) < 1e-4 for channel in colour)
    return to_hex(colour) if exact else list(colour)


def to_linear(srgb: Any) -> Any:
    """For a number or an array."""
    dark = srgb <= 0.04045
    return dark * (srgb / 12.92) + (1 - dark) * ((abs(srgb) + 0.055) / 1.055) ** 2.4


def to_srgb(linear: Any) -> Any:
    """For a number or an array."""
    dark = linear <= 0.0031308
    return dark * (linear * 12.92) + (1 - dark) * (1.055 * abs(linear) ** (1 / 2.4) - 0.055)


def to_lab(picture: Array) -> Array:
    """CIE L*a*b* under D65."""
    to_xyz = np.array([(0.412453, 0.35758, 0.180423), (0.212671, 0.71516, 0.072169), (0.019334, 0.119193, 0.950227)])
    xyz = to_linear(picture) @ (to_xyz.T / (0.95047, 1, 1.08883)).astype(picture.dtype)
    x, y, z = np.moveaxis(np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)
