"""The regular textures: Brick, Checker, Wave, Magic and Gradient."""

import math

from ..expr.core import ONE, ZERO, Expr, as_expr
from ..expr.functions import atan2, clamp, cos, floor, length, maximum, minimum, mix, select, sin
from . import hashes
from .call import Call, Texture, Value, dot, saturate, smooth, step
from .noise import MOST_DETAIL, fbm


def _nudged(place: Value) -> list[Expr]:
    """Cycles keeps whole coordinates off the edges like this."""
    return [(t + 0.000001) * 0.999999 for t in place]


def _mortar(call: Call, coordinate: Expr, period: Expr, spread: Expr) -> Expr:
    """The joint's profile. Blur widens its shoulders and keeps its area."""
    inside = coordinate % period
    gap, size = minimum(inside, period - inside), call.number("Mortar Size")
    shoulder = size * call.number("Mortar Smooth")
    middle, sharpness = size - shoulder / 2, 1 / maximum(length(shoulder, 1.3 * spread), 1e-9)
    profile = smooth((middle - gap) * sharpness + 0.5)
    if spread is not ZERO:
        profile -= smooth((-middle - gap) * sharpness + 0.5)
    return profile * (size > 0)


def brick(call: Call) -> dict[str, Value]:
    x, y = call.place(2)
    height, usual_width = call.number("Row Height"), call.number("Brick Width")
    offset_rows, squash_rows = call.settings["offset_frequency"], call.settings["squash_frequency"]
    row = y // height
    width = select(row % squash_rows, usual_width, usual_width * call.number("squash"))
    shifted = x + select(row % offset_rows, 0, width * call.number("offset"))
    mortar = maximum(_mortar(call, shifted, width, call.spread(x)), _mortar(call, y, height, call.spread(y)))
    tint = saturate(hashes.of_brick(row, shifted // width) + call.number("Bias"))
    fields = [mortar, tint * (1 - mortar)] if "Color" in call.wanted else [mortar]
    cells, repeat = (x / usual_width, y / height), (1, min(offset_rows, 4))
    call.textures.append(Texture(call.name, "grid", cells, fields, repeat, call["offset"]))
    colours = zip(call["Color1"], call["Color2"], call["Mortar"], strict=True)
    return {
        "Fac": [mortar],
        "Color": [mix(mix(first, second, tint), joint, mortar) for first, second, joint in colours],
    }


def checker(call: Call) -> dict[str, Value]:
    place, sign = _nudged(call.place()), ONE
    for t in place:
        # Positive within the odd cells.
        sign *= 1 - 2 * step(0.5 - abs((t - 0.5) % 2 - 1), call.spread(t))
    is_odd = 0.5 - 0.5 * sign
    call.textures.append(Texture(call.name, "grid", place[:2], [is_odd], (2, 1)))
    return {"Fac": [is_odd], "Color": [mix(b, a, is_odd) for a, b in zip(call["Color1"], call["Color2"], strict=True)]}


def wave(call: Call) -> dict[str, Value]:
    place, is_bands = _nudged(call.place()), call.settings["wave_type"] == "BANDS"
    direction = call.settings["bands_direction" if is_bands else "rings_direction"]
    if is_bands:
        across = as_expr(sum(place)) / 2 if direction == "DIAGONAL" else place["XYZ".index(direction)]
    else:
        across = length(*(t for axis, t in zip("XYZ", place, strict=True) if axis != direction))
    plain, distortion = (20 * across + call.number("Phase Offset")) / math.tau, call.number("Distortion")
    grain = [t * (call.number("Detail Scale") * (abs(distortion) > 0)) for t in place]
    detail = clamp(call.number("Detail"), 0, MOST_DETAIL)
    turns = plain + (fbm(call, grain, detail, call.number("Detail Roughness"), 2) - 0.5) * (distortion / math.pi)
    centred = turns - floor(turns + 0.5)
    height = {
        "SIN": 0.5 - 0.5 * cos(turns * math.tau),
        "SAW": centred + step(-centred, call.spread(plain)),
        "TRI": 2 * abs(centred),
    }[call.settings["wave_profile"]]
    call.textures.append(Texture(call.name, "bands" if is_bands else "irregular", [plain], [height], (1,)))
    return {"Fac": [height], "Color": [height] * 3}


# For each level of depth: the part that changes, its sign, its wave, and the signs of the parts that go into it.
_MAGIC = (
    *((1, -1, cos, (1, -1, 1)), (0, 1, cos, (1, -1, -1)), (2, 1, sin, (-1, -1, -1)), (0, -1, cos, (-1, 1, -1))),
    *((1, -1, sin, (-1, 1, 1)), (1, -1, cos, (-1, 1, 1)), (0, 1, cos, (1, 1, 1)), (2, 1, sin, (1, 1, -1))),
    *((0, -1, cos, (-1, -1, 1)), (1, -1, sin, (1, -1, 1))),
)


def magic(call: Call) -> dict[str, Value]:
    (x, y, z), distortion, depth = call.place(), call.number("Distortion"), call.settings["turbulence_depth"]
    parts = [sin(5 * (x + y + z)), cos(5 * (y - x - z)), -cos(5 * (z - x - y))]
    parts = [part * distortion for part in parts] if depth else parts
    for changed, sign, shape, signs in _MAGIC[:depth]:
        parts[changed] = sign * distortion * shape(dot(signs, parts))
    colour = [0.5 - part / select(abs(distortion), 2 * distortion, 1) for part in parts]
    mean = [dot(colour, [1 / 3] * 3)]
    call.textures.append(Texture(call.name, "irregular", [x, y], colour if "Color" in call.wanted else mean))
    return {"Fac": mean, "Color": colour}


def gradient(call: Call) -> dict[str, Value]:
    x, y, z = place = call.place()
    ball = maximum(0.999999 - length(x, y, z), 0)
    shapes = {
        "LINEAR": x,
        "QUADRATIC": maximum(x, 0) ** 2,
        "EASING": smooth(x),
        "DIAGONAL": (x + y) / 2,
        "RADIAL": atan2(y, x) / math.tau + 0.5,
        "SPHERICAL": ball,
        "QUADRATIC_SPHERE": ball * ball,
    }
    height = saturate(shapes[call.settings["gradient_type"]])
    call.textures.append(Texture(call.name, "irregular", place, [height]))
    return {"Fac": [height], "Color": [height] * 3}
