"""Where the search looks for each of a node's numbers, unless the user says otherwise."""

import math
from collections.abc import Mapping
from typing import Any

# The least and the most, and the spacing.
Range = tuple[float, float, str]

_UNIT: Range = (0, 1, "linear")
_BY_SOCKET: dict[str, Range] = {
    "Mapping.Location": (-1, 1, "linear"),
    "Mapping.Rotation": (-math.pi, math.pi, "turn"),
    "Mapping.Scale": (0.1, 20, "log"),
    "TexBrick.Scale": (1, 30, "log"),
    "TexBrick.Mortar Size": (0, 0.125, "linear"),
    "TexBrick.Bias": (-1, 1, "linear"),
    "TexBrick.Brick Width": (0.05, 3, "log"),
    "TexBrick.Row Height": (0.05, 3, "log"),
    "TexBrick.squash": (0.3, 3, "log"),
    "TexNoise.Distortion": (0, 4, "linear"),
    "TexWave.Scale": (0.2, 30, "log"),
    "TexWave.Distortion": (0, 30, "linear"),
    "TexWave.Detail Scale": (0.1, 10, "log"),
    "TexWave.Phase Offset": (-math.pi, math.pi, "turn"),
    "HueSaturation.Hue": (0, 1, "turn"),
    "HueSaturation.Saturation": (0, 2, "linear"),
    "HueSaturation.Value": (0, 2, "linear"),
    "BrightContrast.Bright": (-1, 1, "linear"),
    "BrightContrast.Contrast": (-1, 3, "linear"),
    "Gamma.Gamma": (0.2, 5, "log"),
    "VectorMath.Scale": (0, 2, "linear"),
    "VectorRotate.Angle": (-math.pi, math.pi, "turn"),
    "VectorRotate.Rotation": (-math.pi, math.pi, "turn"),
    "TexMagic.Distortion": (0, 5, "linear"),
    "TexGabor.Frequency": (0.5, 10, "log"),
    "TexGabor.Orientation 2D": (-math.pi, math.pi, "turn"),
    "Fresnel.IOR": (1, 3, "linear"),
    "Bump.Distance": (1e-4, 1, "log"),
    "Displacement.Scale": (1e-4, 1, "log"),
    "Scale": (0.5, 120, "log"),
    "Detail": (0, 8, "linear"),
    "Lacunarity": (1.2, 4, "linear"),
    "Exponent": (0.3, 6, "log"),
    "Gain": (0, 4, "linear"),
    "Offset": (-1, 2, "linear"),
}
_FRACTIONS = {
    *("Fac", "Factor_Float", "Factor_Vector", "Roughness", "Detail Roughness", "Randomness", "Smoothness"),
    *("Mortar Smooth", "offset", "Position", "Red", "Green", "Blue"),
    *("Factor", "Anisotropy", "Blend", "Metallic", "Strength"),
}

# A flat picture says nothing about these, or they only pick another patch of the same noise, or cost many times more.
_LOCKED = {
    "Mapping.Location.Z",
    "Mapping.Rotation.X",
    "Mapping.Rotation.Y",
    "Mapping.Scale.Z",
    "TexNoise.W",
    "TexWhiteNoise.W",
    "TexVoronoi.W",
    "TexVoronoi.Detail",
    "TexBrick.squash",
    "MapRange.Steps",
    *("Fresnel.IOR", "LayerWeight.Blend"),
    *("VectorRotate.Axis", "VectorRotate.Rotation.X", "VectorRotate.Rotation.Y", "VectorRotate.Center.Z"),
}


def usual_range(kind: str, settings: Mapping[str, Any], socket: str, value: float) -> Range:
    if kind == "CombineColor" and socket == "Red" and settings["mode"] != "RGB":
        return 0, 1, "turn"
    if kind == "VectorMath" and abs(value) > 1:
        return around(value)
    found = _BY_SOCKET.get(f"{kind}.{socket}") or _BY_SOCKET.get(socket) or (_UNIT if socket in _FRACTIONS else None)
    if found and found[2] == "log" and value > 0:
        return min(found[0], value / 3), max(found[1], value * 3), "log"
    if found and kind == "TexVoronoi" and socket == "Detail":
        return 0, max(math.ceil(value), 2), "linear"
    return found or around(value)


def around(value: float) -> Range:
    """For a number whose meaning is not known."""
    if abs(value) <= 1:
        return (0 if value > 0 else -1), (2 if value > 0.5 else 1), "linear"
    return (value / 8, value * 8, "log") if value > 0 else (4 * value, 0, "linear")


def starts_locked(kind: str, socket: str, part: str) -> bool:
    return f"{kind}.{socket}" in _LOCKED or f"{kind}.{socket}.{part}" in _LOCKED
