"""SVG's lengths, colours and transforms. A matrix is 3 x 3."""

import math
import re
from typing import NamedTuple

import numpy as np
from tinycss2 import color4, parse_component_value_list

from ...base.arrays import Array

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})([a-zA-Z]*|%)(?![a-zA-Z%])")
_PIXELS = {"": 1, "px": 1, "in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "q": 96 / 101.6, "pt": 96 / 72, "pc": 16}
_DEGREES = {"deg": 1, "grad": 0.9, "rad": 180 / math.pi, "turn": 360}
_ORIGINS = {"left": "0%", "top": "0%", "center": "50%", "right": "100%", "bottom": "100%"}
FONT_SIZE = 12.0

# Left, top, width and height.
Rect = tuple[float, float, float, float]


class Units(NamedTuple):
    """What percentages and ems refer to."""

    width: float
    height: float
    font_size: float = FONT_SIZE

    def lengths(self, text: str | None, axis: str = "") -> list[float]:
        """Along "x" or "y", or else along neither."""
        whole = {"x": self.width, "y": self.height}.get(axis, math.hypot(self.width, self.height) / math.sqrt(2))
        sizes = _PIXELS | {"%": whole / 100, "em": self.font_size, "ex": self.font_size / 2, "rem": FONT_SIZE}
        found = _QUANTITY.findall(text or "")
        if unknown := [unit for _, unit in found if unit.lower() not in sizes]:
            raise ValueError(f"the unit '{unknown[0]}' is not read")
        return [float(number) * sizes[unit.lower()] for number, unit in found]

    def length(self, text: str | None, axis: str = "", default: str = "0") -> float:
        return (self.lengths(text, axis) or self.lengths(default, axis))[0]

    def rect(self, attributes: dict[str, str], corner: str = "0", size: str = "0") -> Rect:
        x, y = (self.length(attributes.get(axis), axis, corner) for axis in "xy")
        return x, y, self.length(attributes.get("width"), "x", size), self.length(attributes.get("height"), "y", size)


FRACTIONS = Units(1, 1)


def numbers(text: str | None) -> list[float]:
    return [float(number) for number in re.findall(_NUMBER, text or "")]


def fraction(text: str | None, default: str = "1") -> float:
    return min(max(FRACTIONS.length(text, "x", default), 0), 1)


def url(text: str | None) -> str | None:
    """The id that it names; empty if it points outside the file."""
    found = re.match(r"""\s*url\(\s*["']?\s*(#?)([^"')]*)""", text or "")
    return found and found[2].strip() * bool(found[1])


def colour(text: str, current: str) -> Array | None:
    """RGBA, or None if it is no colour."""
    tokens = [token for token in parse_component_value_list(text, True) if token.type != "whitespace"]
    found = color4.parse_color(tokens[0]) if tokens else None
    if isinstance(found, str):
        return colour(current, "black")
    if found is None or found.space not in ("srgb", "hsl", "hwb"):
        return None
    return np.clip([own or 0.0 for own in found.to("srgb")], 0, 1)


def affine(xx: float, yx: float, xy: float, yy: float, x: float, y: float) -> Array:
    return np.array([(xx, xy, x), (yx, yy, y), (0, 0, 1)], float)


def translation(x: float, y: float) -> Array:
    return affine(1, 0, 0, 1, x, y)


def onto(rect: Rect) -> Array:
    """From the unit square."""
    return affine(rect[2], 0, 0, rect[3], rect[0], rect[1])


def _step(name: str, text: str, units: Units) -> Array | None:
    if name in ("rotate", "skewx", "skewy"):
        found = [float(number) * _DEGREES.get(unit.lower(), 1) for number, unit in _QUANTITY.findall(text)]
    else:
        found = units.lengths(text, "y" if name == "translatey" else "x")
    match name, found:
        case "matrix", [xx, yx, xy, yy, x, y]:
            return affine(xx, yx, xy, yy, x, y)
        case (("translate" | "translatex"), [x]):
            return translation(x, 0)
        case "translatey", [y]:
            return translation(0, y)
        case "translate", [x, _]:
            return translation(x, units.lengths(text, "y")[1])
        case (("scale" | "scalex" | "scaley"), [x] | [x, _]):
            return affine(x if name != "scaley" else 1, 0, 0, found[-1] if name != "scalex" else 1, 0, 0)
        case "rotate", [degrees] | [degrees, _, _]:
            x, y = found[1:] or (0, 0)
            cosine, sine = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
            return np.asarray(affine(cosine, sine, -sine, cosine, x, y) @ translation(-x, -y))
        case (("skewx" | "skewy"), [degrees]):
            slope = math.tan(math.radians(degrees))
            return affine(1, slope * (name == "skewy"), slope * (name == "skewx"), 1, 0, 0)
    return None


def transform(text: str | None, origin: str | None, units: Units, box: Rect | None = None) -> Array | None:
    """About an origin that is measured in `box`, or else in the viewport. None if it cannot be read."""
    matrix = np.eye(3)
    for name, arguments in re.findall(r"(\w+)\s*\(([^)]*)\)", text or ""):
        if (step := _step(name.lower(), arguments, units)) is None:
            return None
        matrix = matrix @ step
    left, top, *size = box or (0, 0, units.width, units.height)
    first, second, *_ = *(origin or "0 0").lower().split(), "center"
    if first in ("top", "bottom") or second in ("left", "right"):
        first, second = second, first
    within = Units(size[0], size[1], units.font_size)
    x, y = left + within.length(_ORIGINS.get(first, first), "x"), top + within.length(_ORIGINS.get(second, second), "y")
    return np.asarray(translation(x, y) @ matrix @ translation(-x, -y))


def view_box(attributes: dict[str, str]) -> Rect | None:
    found = numbers(attributes.get("viewBox"))
    return (found[0], found[1], found[2], found[3]) if len(found) == 4 and min(found[2:]) > 0 else None


def into_viewport(attributes: dict[str, str], viewport: Rect) -> Array:
    """From the viewBox, if there is one, by preserveAspectRatio."""
    if (box := view_box(attributes)) is None:
        return translation(*viewport[:2])
    how, scale = attributes.get("preserveAspectRatio", ""), np.divide(viewport[2:], box[2:])
    if "none" not in how:
        scale[:] = scale.max() if "slice" in how else scale.min()
    shares = [0 if f"{axis}Min" in how else 1 if f"{axis}Max" in how else 0.5 for axis in "xY"]
    x, y = viewport[:2] - scale * box[:2] + shares * (viewport[2:] - scale * box[2:])
    return affine(scale[0], 0, 0, scale[1], x, y)
