"""Blender's Gabor texture: sparse Gabor convolution (Lagae et al., 2009) as a phasor (Tricard et al., 2019)."""

import math
from itertools import product

from ..expr.core import ZERO, Expr
from ..expr.functions import atan2, cos, exp, floor, length, maximum, minimum, sin
from . import hashes
from .call import Call, Texture, Value, dot, saturate

_IMPULSES = 8


def _two(keys: Value) -> list[Expr]:
    return (
        hashes.several(keys, 3)[:2]
        if len(keys) == 4
        else [hashes.of_floats(*keys), hashes.of_floats(keys[2], *keys[:2])]
    )


def _heading(call: Call, keys: Value) -> list[Expr]:
    freedom = math.pi * (1 - saturate(call.number("Anisotropy")))
    if len(keys) == 3:
        angle = call.number("Orientation 2D") + (hashes.of_floats(*keys) - 0.5) * freedom
        return [cos(angle), sin(angle)]
    (x, y, z), (first, second) = call["Orientation 3D"], _two(keys)
    tilt, turn = atan2(length(x, y), z) + first * freedom, atan2(y, x) + second * freedom
    return [sin(tilt) * cos(turn), sin(tilt) * sin(turn), cos(tilt)]


def gabor(call: Call) -> dict[str, Value]:
    place = call.place(int(call.settings["gabor_type"][0]))
    frequency, real, imaginary = math.tau * maximum(call.number("Frequency"), 0.001), ZERO, ZERO
    for steps, impulse in product(product((-1, 0, 1), repeat=len(place)), range(_IMPULSES)):
        cell = [floor(t) + step for t, step in zip(place, steps, strict=True)]
        heading, centre, sign = ([*cell, ZERO + 3 * impulse + n] for n in range(3))
        jitter = _two(centre) if len(place) == 2 else hashes.several(centre, 3)
        way = [t - whole - part for t, whole, part in zip(place, cell, jitter, strict=True)]
        reach = math.pi * minimum(dot(way, way), 1)
        size = exp(-reach) * (1 + cos(reach)) * (0.5 - (hashes.of_floats(*sign) < 0.5))
        phase = frequency * dot(way, _heading(call, heading))
        real, imaginary = real + size * cos(phase), imaginary + size * sin(phase)
    # Six standard deviations.
    spread = 6 * 2 ** (0.5 - len(place) / 4)
    call.textures.append(Texture(call.name, "irregular", place, [imaginary]))
    return {
        "Value": [imaginary * (0.5 / spread) + 0.5],
        "Phase": [atan2(imaginary, real) / math.tau + 0.5],
        "Intensity": [length(real, imaginary) / spread],
    }
