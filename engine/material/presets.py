"""The starting materials, as recipes for ordinary shader nodes. What a recipe does not free is locked."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ..base.errors import PliantError
from ..image.colour import parse_colour, to_linear


class Link(NamedTuple):
    node: str
    output: str


class Free(NamedTuple):
    """A number, a colour, or a vector of which only `parts` are free. With no range it has the usual one."""

    value: Any
    low: float | None = None
    high: float | None = None
    parts: str = ""

    def choices(self, socket: str) -> dict[str, dict[str, Any]]:
        chosen = {"locked": False} | ({} if self.low is None else {"range": [self.low, self.high]})
        return {f"{socket}.{part}": chosen for part in self.parts} or {socket: chosen}


class Step(NamedTuple):
    name: str
    kind: str
    inputs: dict[str, Any] = {}
    settings: dict[str, Any] = {}


class Recipe(NamedTuple):
    steps: list[Step]
    output: Link
    roughness: float


def _colour(text: str) -> Free:
    return Free(tuple(map(to_linear, parse_colour(text))), parts="RGB")


def _ramp(name: str, factor: Link, *stops: tuple[Free, str]) -> Step:
    inputs: dict[str, Any] = {"Factor": factor}
    for n, (position, colour) in enumerate(stops, 1):
        inputs |= {f"Position {n}": position, f"Color {n}": _colour(colour)}
    return Step(name, "ValToRGB", inputs)


def _mixed(name: str, mode: str, factor: Any, under: Link, over: Link) -> Step:
    return Step(name, "Mix", {"Factor": factor, "A": under, "B": over}, {"data_type": "RGBA", "blend_type": mode})


_COORDINATES, _UV, _PLACED = Step("Coordinates", "TexCoord"), Link("Coordinates", "UV"), Link("Placement", "Vector")
_SHIFTED = Step("Placement", "Mapping", {"Vector": _UV, "Location": Free((0, 0, 0), -0.25, 0.25, "XY")})
_HALF_TURN = Free((0, 0, 0), -math.pi / 2, math.pi / 2, "Z")


def plain_colour() -> Recipe:
    """One colour, by hue, saturation and value."""
    inputs = {"Red": Free(0.6), "Green": Free(0.6), "Blue": Free(0.5)}
    return Recipe([Step("Colour", "CombineColor", inputs, {"mode": "HSV"})], Link("Colour", "Color"), 0.5)


def simple_brick() -> Recipe:
    """Bricks of one hue, clouded by noise."""
    clouds = {"Vector": _UV, "Scale": Free(8, 2, 30), "Detail": Free(2, 0, 5)}
    shade = {"Value 1": Link("Clouds", "Fac"), "Value 2": Free(0.7, 0.1, 1.5)}
    colour = {"Red": Free(0.02), "Green": Free(0.85), "Blue": Link("Brightness", "Value")}
    bricks = {
        "Vector": _UV,
        "Color1": Link("Colour", "Color"),
        "Color2": Link("Colour", "Color"),
        "Mortar": _colour("#b8b2a6"),
        "Scale": 1,
        "Mortar Size": Free(0.005, 0.001, 0.012),
        "Brick Width": Free(0.2, 0.06, 0.4),
        "Row Height": Free(0.08, 0.025, 0.2),
    }
    steps = [
        _COORDINATES,
        Step("Clouds", "TexNoise", clouds),
        Step("Brightness", "Math", shade, {"operation": "MULTIPLY"}),
        Step("Colour", "CombineColor", colour, {"mode": "HSV"}),
        Step("Bricks", "TexBrick", bricks),
    ]
    return Recipe(steps, Link("Bricks", "Color"), 0.85)


def advanced_brick() -> Recipe:
    """Bricks in two colours, with uneven edges, stains and grain."""
    wobble = {"Vector 1": Link("Grain", "Fac"), "Vector 2": Link("Wobble", "Value"), "Vector 3": _PLACED}
    bricks = {
        "Vector": Link("Uneven", "Vector"),
        "Color1": _colour("#a8553a"),
        "Color2": _colour("#703326"),
        "Mortar": _colour("#b8b2a6"),
        "Scale": 1,
        "Mortar Size": Free(0.005, 0.001, 0.012),
        "Mortar Smooth": Free(0.2),
        "Bias": Free(0, -0.6, 0.6),
        "Brick Width": Free(0.2, 0.06, 0.4),
        "Row Height": Free(0.08, 0.025, 0.2),
        "Offset": Free(0.5),
    }
    stains = {"Vector": _UV, "Scale": Free(6, 2, 20), "Detail": Free(3, 0, 5), "Roughness": Free(0.5, 0.2, 0.8)}
    grain = {"Vector": _UV, "Scale": Free(50, 20, 120), "Detail": 1, "Roughness": Free(0.6, 0.2, 1)}
    steps = [
        _COORDINATES,
        _SHIFTED,
        Step("Grain", "TexNoise", grain),
        Step("Wobble", "Math", {"Value 1": Free(0.003, 0, 0.008), "Value 2": 0}),
        Step("Uneven", "VectorMath", wobble, {"operation": "MULTIPLY_ADD"}),
        Step("Bricks", "TexBrick", bricks),
        Step("Stains", "TexNoise", stains),
        _mixed("Stained", "OVERLAY", Free(0.5), Link("Bricks", "Color"), Link("Stains", "Fac")),
        _mixed("Grained", "OVERLAY", Free(0.5), Link("Stained", "Result_Color"), Link("Grain", "Fac")),
    ]
    return Recipe(steps, Link("Grained", "Result_Color"), 0.85)


def tiles() -> Recipe:
    """A grid of glazed tiles with grout between them, at any angle."""
    grid = {
        "Vector": _PLACED,
        "Color1": _colour("#3f8fa8"),
        "Color2": _colour("#2b6585"),
        "Mortar": _colour("#e4e0d6"),
        "Scale": 1,
        "Mortar Size": Free(0.005, 0.001, 0.015),
        "Mortar Smooth": Free(0.1),
        "Bias": Free(0, -0.6, 0.6),
        "Brick Width": Free(0.2, 0.06, 0.34),
        "Row Height": Free(0.2, 0.06, 0.34),
        "Offset": 0,
    }
    turned = _SHIFTED.inputs | {"Rotation": Free((0, 0, 0), -math.pi / 4, math.pi / 4, "Z")}
    steps = [
        _COORDINATES,
        Step("Placement", "Mapping", turned),
        Step("Tiles", "TexBrick", grid),
        Step("Glaze", "TexNoise", {"Vector": _UV, "Scale": Free(10, 2, 40), "Detail": Free(2, 0, 4)}),
        _mixed("Glazed", "OVERLAY", Free(0.3), Link("Tiles", "Color"), Link("Glaze", "Fac")),
    ]
    return Recipe(steps, Link("Glazed", "Result_Color"), 0.2)


def wood() -> Recipe:
    """A plank: long streaks of grain, fine fibres along them, and pores."""
    bend = {"Vector 1": Link("Sway", "Fac"), "Vector 2": Link("Swaying", "Value"), "Vector 3": _UV}
    stretch = {"Vector": Link("Bent", "Vector"), "Rotation": _HALF_TURN, "Scale": Free((12, 1, 1), 7, 30, "X")}
    grain = {
        "Vector": _PLACED,
        "Scale": Free(16, 6, 40),
        "Detail": Free(4, 1, 6),
        "Roughness": Free(0.6, 0.3, 0.9),
        "Distortion": Free(0.3, 0, 1),
    }
    fibres = {"Vector": _PLACED, "Scale": Free(150, 60, 300), "Detail": 1}
    blend = {"Factor": Free(0.25, 0, 0.6), "A": Link("Grain", "Fac"), "B": Link("Fibres", "Fac")}
    pitting = {"Factor": Free(0.08, 0, 0.3), "A": Link("Blend", "Result_Float"), "B": Link("Pores", "Fac")}
    stops = (Free(0.3, 0.2, 0.38), "#4a2a14"), (Free(0.5, 0.46, 0.54), "#8a5a2e"), (Free(0.7, 0.62, 0.8), "#b98a52")
    steps = [
        _COORDINATES,
        Step("Sway", "TexNoise", {"Vector": _UV, "Scale": 2.5, "Detail": 0}),
        Step("Swaying", "Math", {"Value 1": Free(0.04, 0, 0.1), "Value 2": 0}),
        Step("Bent", "VectorMath", bend, {"operation": "MULTIPLY_ADD"}),
        Step("Placement", "Mapping", stretch, {"vector_type": "TEXTURE"}),
        Step("Grain", "TexNoise", grain),
        Step("Fibres", "TexNoise", fibres),
        Step("Blend", "Mix", blend),
        Step("Pores", "TexNoise", {"Vector": _UV, "Scale": 220, "Detail": 0}),
        Step("Pitted", "Mix", pitting),
        _ramp("Colours", Link("Pitted", "Result_Float"), *stops),
    ]
    return Recipe(steps, Link("Colours", "Color"), 0.45)


def marble() -> Recipe:
    """Wandering veins over cloudy stone."""
    veins = {
        "Vector": _PLACED,
        "Scale": Free(1.2, 0.6, 4),
        "Distortion": Free(12, 4, 24),
        "Detail": Free(5, 1, 7),
        "Detail Scale": Free(2.5, 1, 5),
        "Detail Roughness": Free(0.62, 0.4, 0.8),
    }
    stops = (Free(0, 0, 0.1), "#55555c"), (Free(0.2, 0.12, 0.5), "#c9c8c6"), (Free(0.8, 0.55, 1), "#f1efea")
    steps = [
        _COORDINATES,
        Step("Placement", "Mapping", {"Vector": _UV, "Rotation": _HALF_TURN._replace(value=(0, 0, 0.5))}),
        Step("Veins", "TexWave", veins, {"wave_profile": "TRI"}),
        _ramp("Colours", Link("Veins", "Fac"), *stops),
        Step("Clouds", "TexNoise", {"Vector": _UV, "Scale": Free(7, 3, 20), "Detail": 3}),
        _mixed("Clouded", "OVERLAY", Free(0.4), Link("Colours", "Color"), Link("Clouds", "Fac")),
    ]
    return Recipe(steps, Link("Clouded", "Result_Color"), 0.15)


RECIPES: dict[str, Callable[[], Recipe]] = {
    build.__name__: build for build in (plain_colour, simple_brick, advanced_brick, tiles, wood, marble)
}


def recipe(name: str) -> Recipe:
    if name not in RECIPES:
        raise PliantError(f"no starting material is named '{name}'; there are {', '.join(RECIPES)}")
    return RECIPES[name]()
