"""The nodes that change colours. All of these colours are linear."""

from collections.abc import Callable

from ..expr.core import Expr
from ..expr.functions import floor, maximum, minimum, mix, select
from .call import Call, Value, dot, saturate

LUMINANCE = (0.2126, 0.7152, 0.0722)


def _hue(colour: Value) -> Expr:
    red, green, blue = colour
    most = maximum(*colour)
    spread = most - minimum(*colour)
    not_red = select(green < most, 4 + (red - green) / spread, 2 + (blue - red) / spread)
    return (select(red < most, not_red, (green - blue) / spread) / 6) % 1


def _pure(hue: Expr) -> list[Expr]:
    return [saturate(part) for part in (abs(6 * hue - 3) - 1, 2 - abs(6 * hue - 2), 2 - abs(6 * hue - 4))]


def to_hsv(colour: Value) -> list[Expr]:
    most = maximum(*colour)
    return [_hue(colour), (most - minimum(*colour)) / most, most]


def from_hsv(hsv: Value) -> list[Expr]:
    hue, saturation, value = hsv
    # Outside 0 to 1, Cycles repeats the last sixth of the circle.
    hue = select((hue < 0) + (hue > 1), (5 + 6 * hue - floor(6 * hue)) / 6, hue)
    return _from_circle(hue, saturation, value)


def _from_circle(hue: Expr, saturation: Expr, value: Expr) -> list[Expr]:
    return [value * (1 + saturation * (part - 1)) for part in _pure(hue)]


def to_hsl(colour: Value) -> list[Expr]:
    most, least = maximum(*colour), minimum(*colour)
    lightness = minimum((most + least) / 2, 1)
    return [_hue(colour), (most - least) / select(lightness - 0.5, 2 - most - least, most + least), lightness]


def from_hsl(hsl: Value) -> list[Expr]:
    hue, saturation, lightness = hsl
    return [(part - 0.5) * ((1 - abs(2 * lightness - 1)) * saturation) + lightness for part in _pure(hue)]


# From the space's name to the ways into it and back.
SPACES: dict[str, tuple[Callable[[Value], list[Expr]], Callable[[Value], list[Expr]]]] = {
    "RGB": (list, list),
    "HSV": (to_hsv, from_hsv),
    "HSL": (to_hsl, from_hsl),
}

_BY_CHANNEL: dict[str, Callable[[Expr, Expr, Expr], Expr]] = {
    "MIX": lambda a, b, t: mix(a, b, t),
    "ADD": lambda a, b, t: a + b * t,
    "SUBTRACT": lambda a, b, t: a - b * t,
    "MULTIPLY": lambda a, b, t: a * mix(1, b, t),
    "DIVIDE": lambda a, b, t: select(abs(b), mix(a, a / b, t), a),
    "DIFFERENCE": lambda a, b, t: mix(a, abs(a - b), t),
    "EXCLUSION": lambda a, b, t: maximum(a + b * (1 - 2 * a) * t, 0),
    "DARKEN": lambda a, b, t: mix(a, minimum(a, b), t),
    "LIGHTEN": lambda a, b, t: mix(a, maximum(a, b), t),
    "SCREEN": lambda a, b, t: a + (1 - a) * b * t,
    "OVERLAY": lambda a, b, t: a + select(a < 0.5, a, 1 - a) * (2 * b - 1) * t,
    "SOFT_LIGHT": lambda a, b, t: a + a * (1 - a) * (2 * b - 1) * t,
    "LINEAR_LIGHT": lambda a, b, t: a + (2 * b - 1) * t,
    "DODGE": lambda a, b, t: select(1 - t * b, minimum(a / (1 - t * b), 1), abs(a) > 0),
    "BURN": lambda a, b, t: select(mix(1, b, t), saturate(1 - (1 - a) / mix(1, b, t)), 0),
}


def blend(mode: str, under: Value, over: Value, factor: Expr) -> list[Expr]:
    if mode in _BY_CHANNEL:
        return [_BY_CHANNEL[mode](a, b, factor) for a, b in zip(under, over, strict=True)]
    (hue, saturation, value), other = to_hsv(under), to_hsv(over)
    if mode == "VALUE":
        return _from_circle(hue, saturation, mix(value, other[2], factor))
    if mode == "SATURATION":
        return _from_circle(hue, mix(saturation, other[1], factor * (abs(saturation) > 0)), value)
    tinted = _from_circle(other[0], saturation if mode == "HUE" else other[1], value)
    return blend("MIX", under, tinted, factor * (abs(other[1]) > 0))


def mix_node(call: Call) -> dict[str, Value]:
    kind = {"FLOAT": "Float", "VECTOR": "Vector", "RGBA": "Color"}[call.settings["data_type"]]
    is_uneven = kind == "Vector" and call.settings["factor_mode"] == "NON_UNIFORM"
    factors = call["Factor_Vector"] if is_uneven else [call.number("Factor_Float")] * 3
    if call.settings["clamp_factor"]:
        factors = [saturate(factor) for factor in factors]
    under, over = call[f"A_{kind}"], call[f"B_{kind}"]
    if kind != "Color":
        return {f"Result_{kind}": list(map(mix, under, over, factors))}
    colour = blend(call.settings["blend_type"], under, over, factors[0])
    return {"Result_Color": list(map(saturate, colour)) if call.settings["clamp_result"] else colour}


def legacy_mix(call: Call) -> dict[str, Value]:
    colour = blend(call.settings["blend_type"], call["Color1"], call["Color2"], saturate(call.number("Fac")))
    return {"Color": list(map(saturate, colour)) if call.settings["use_clamp"] else colour}


def hue_saturation(call: Call) -> dict[str, Value]:
    hue, saturation, value = to_hsv(call["Color"])
    turned = (hue + call.number("Hue") + 0.5) % 1
    changed = _from_circle(turned, saturate(saturation * call.number("Saturation")), value * call.number("Value"))
    return {"Color": [maximum(part, 0) for part in blend("MIX", call["Color"], changed, call.number("Fac"))]}


def invert(call: Call) -> dict[str, Value]:
    return {"Color": [mix(part, 1 - part, call.number("Fac")) for part in call["Color"]]}


def gamma(call: Call) -> dict[str, Value]:
    power = call.number("Gamma")
    return {"Color": [select(abs(power), select(part, part**power, part), 1) for part in call["Color"]]}


def brightness_contrast(call: Call) -> dict[str, Value]:
    contrast = call.number("Contrast")
    return {"Color": [maximum(c * (1 + contrast) + (call.number("Bright") - contrast / 2), 0) for c in call["Color"]]}


def to_grey(call: Call) -> dict[str, Value]:
    return {"Val": [dot(call["Color"], LUMINANCE)]}


def separate(call: Call) -> dict[str, Value]:
    parts = SPACES[call.settings["mode"]][0](call["Color"])
    return {name: [part] for name, part in zip(("Red", "Green", "Blue"), parts, strict=True)}


def combine(call: Call) -> dict[str, Value]:
    return {"Color": SPACES[call.settings["mode"]][1]([call.number(name) for name in ("Red", "Green", "Blue")])}
