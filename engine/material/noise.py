"""The Noise and White Noise textures."""

import math
from collections.abc import Iterator, Sequence

from ..expr.core import ONE, ZERO, Expr, Scalar, apply, as_expr, lookup, pack
from ..expr.functions import clamp, floor, maximum, minimum, select
from ..expr.operations import Op
from ..expr.uint32 import gradient_noise
from . import hashes
from .call import Call, Texture, Value, saturate

MOST_DETAIL = 15
_GAINS = {1: 0.25, 2: 0.6616, 3: 0.982, 4: 0.8344}


def _slope(dimensions: int, bits: int) -> list[int]:
    signs = [-1 if bits & bit else 1 for bit in (1, 2, 4, 8)]
    if dimensions == 1:
        return [signs[3] * (1 + bits % 8)]
    if dimensions == 2:
        return [signs[0], 2 * signs[1]][:: -1 if bits & 4 else 1]
    flat_axis = 3 - bits // 8
    return [*signs[:flat_axis], 0, *signs[flat_axis:3]]


_SLOPES = {
    n: [pack(column) for column in zip(*(_slope(n, bits) for bits in range(32)), strict=True)] for n in (1, 2, 4)
}


def signed_noise(place: Sequence[Expr]) -> Expr:
    """From about -1 to 1, and 0 at the origin."""
    if len(place) == 3:
        return apply(Op.PERLIN, *place) * _GAINS[3]

    def slope_at(corner: tuple[int, ...]) -> list[Expr]:
        bits = hashes.of_whole([floor(t) + side for t, side in zip(place, corner, strict=True)]) % 32
        return [lookup(column, bits) for column in _SLOPES[len(place)]]

    return as_expr(gradient_noise([t - floor(t) for t in place], slope_at)) * _GAINS[len(place)]


def _octaves(call: Call, place: Value, detail: Expr, roughness: Expr, gap: Scalar) -> Iterator[tuple[Expr, Expr, Expr]]:
    """Each octave's noise, its amplitude, and how much of it the detail lets in. An unused one costs little."""
    frequency = amplitude = ONE
    for octave in range(math.ceil(min(call.largest(detail), MOST_DETAIL)) + 1):
        share = saturate(detail + (1 - octave)) if octave else ONE
        yield signed_noise([t * (frequency * (share > 0)) for t in place]), amplitude, share
        frequency, amplitude = frequency * gap, amplitude * roughness


def fbm(call: Call, place: Value, detail: Expr, roughness: Expr, lacunarity: Scalar, normalise: bool = True) -> Expr:
    octaves = list(_octaves(call, place, detail, roughness, lacunarity))
    if not normalise:
        return as_expr(sum(noise * (amplitude * share) for noise, amplitude, share in octaves))
    # The average with the last octave and the average without it are blended.
    without = sum(amplitude * (share >= 1) for _, amplitude, share in octaves)
    with_last = sum(amplitude * (share > 0) for _, amplitude, share in octaves)
    part = detail - floor(detail)
    total = as_expr(0.5)
    for noise, amplitude, share in octaves:
        total += noise * (0.5 * amplitude * ((1 - part) * (share >= 1) / without + part / with_last))
    return total


def _fractal(call: Call, place: Value) -> Expr:
    detail, roughness = clamp(call.number("Detail"), 0, MOST_DETAIL), maximum(call.number("Roughness"), 0)
    kind, lacunarity = call.settings["noise_type"], call.number("Lacunarity")
    if kind == "FBM":
        return fbm(call, place, detail, roughness, lacunarity, call.settings["normalize"])
    total, weight = ONE if kind == "MULTIFRACTAL" else ZERO, ONE
    for octave, (noise, amplitude, share) in enumerate(_octaves(call, place, detail, roughness, lacunarity)):
        if kind == "MULTIFRACTAL":
            total *= 1 + noise * (amplitude * share)
        elif kind == "HETERO_TERRAIN":
            total += (noise + call.number("Offset")) * (amplitude * share) * (total if octave else 1)
        elif kind == "HYBRID_MULTIFRACTAL":
            signal = (noise + call.number("Offset")) * amplitude * select(weight - 0.001, minimum(weight, 1), 0)
            total, weight = total + signal * share, signal * call.number("Gain")
        else:
            signal = (call.number("Offset") - abs(noise)) ** 2 * weight
            total, weight = total + signal * (amplitude * (share >= 1)), saturate(signal * call.number("Gain"))
    return total


def _elsewhere(place: Value, seed: int) -> list[Expr]:
    keys = [(seed,)] if len(place) == 1 else [(seed, axis) for axis in range(len(place))]
    return [t + (100 + 100 * hashes.of_floats(*key)) for t, key in zip(place, keys, strict=True)]


def noise(call: Call) -> dict[str, Value]:
    cells, distortion = call.place(int(call.settings["noise_dimensions"][0])), call.number("Distortion")
    is_distorted = abs(distortion) > 0
    place = [
        t + signed_noise([part * is_distorted for part in _elsewhere(cells, axis)]) * distortion
        for axis, t in enumerate(cells)
    ]
    channels = [_fractal(call, place)]
    if "Color" in call.wanted:
        channels += [_fractal(call, _elsewhere(place, len(place) + n)) for n in range(2)]
    call.textures.append(Texture(call.name, "irregular", cells, channels))
    return {"Fac": channels[:1], "Color": channels}


def white_noise(call: Call) -> dict[str, Value]:
    place = call.place(int(call.settings["noise_dimensions"][0]))
    colour = hashes.several(place, 3)
    call.textures.append(Texture(call.name, "irregular", place, colour if "Color" in call.wanted else colour[:1]))
    return {"Value": colour[:1], "Color": colour}
