"""Fits the rest of a surface: its roughness, metallic and height to their maps, or its relief to a photo's shading."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from .compiled import CompiledShader
from .model import Model
from .objectives import Objective, Pixels, Together
from .search import ALIGNED, Search
from .shader import Parameter, Shader, Source
from .statistics import Statistics
from .target import Target

LIGHT = ("picture light X", "picture light Y")
_GAIN, _LEVEL = "picture height gain", "picture height level"
# A height map is shown with this many standard deviations between black and white.
_DEVIATIONS = 8
# The clearest first, since a number that two maps share is searched on the first.
_ORDER: tuple[str, ...] = ("height", "roughness", "metallic")


def lit(shader: Shader, target: Target) -> Shader:
    """The colour under a light from the top left, whose direction and strength are free."""
    inputs = {"Color": shader.output, "Height": shader.maps["height"], "Light": {"parameters": LIGHT}}
    light = {name: Parameter(name, name, "", value, -2, 2) for name, value in zip(LIGHT, (-0.3, 0.3), strict=True)}
    return shader.extended("Lit", {"pixel": 1 / target.width}, inputs, "Color", light)


def _levelled(shader: Shader, target: Target) -> Shader:
    """A height map says neither where 0 is nor how deep it goes, so a gain and a level are fitted too."""
    compiled = CompiledShader(shader.showing("height"))
    heights = compiled.linear_tape(
        np.append(compiled.unknowns.start, 0), target.places(*target.pixels(2_048, np.random.default_rng(0)))
    )[0]
    gain = 1 / (_DEVIATIONS * heights.std() + 1e-9)
    numbers = {
        _GAIN: Parameter(_GAIN, _GAIN, "", gain, gain / 10, gain * 10, "log"),
        _LEVEL: Parameter(_LEVEL, _LEVEL, "", 0.5, -1, 2),
    }
    math = {"operation": "MULTIPLY_ADD", "use_clamp": False}
    inputs: dict[str, Source] = {
        "Value": shader.maps["height"],
        "Value_001": {"constant": [1]},
        "Value_002": {"constant": [-heights.mean()]},
    }
    own = shader.extended("Math", math, inputs, "Value", numbers)
    inputs = {"Value": own.output, "Value_001": {"parameters": [_GAIN]}, "Value_002": {"parameters": [_LEVEL]}}
    own = own.extended("Math", math, inputs, "Value", {})
    return replace(own, output=shader.output, maps=shader.maps | {"height": own.output})


def fit_maps(
    shader: Shader, colour: Target, maps: Mapping[str, Array], seed: int
) -> tuple[dict[str, float], dict[str, float]]:
    """From a shader whose colour is fitted: the values, and each map's match.

    Each map is searched with the numbers that are its alone, and then all the numbers descend on all the maps at once.
    """
    shader = deepcopy(shader)
    targets: dict[str, Target] = {}
    for key in (key for key in _ORDER if key in maps and key in shader.maps):
        own = (
            maps[key]
            if key != "height"
            else 0.5 + (maps[key] - maps[key].mean()) / (_DEVIATIONS * maps[key].std() + 1e-9)
        )
        targets[key] = Target(np.dstack([own.clip(0, 1)] * 3 + [colour.mask]), f"the {key} map", False)
    shader = _levelled(shader, colour) if "height" in targets else shader
    placed = set(shader.showing().parameters)
    for key, target in targets.items():
        alone = deepcopy(shader.showing(key))
        alone.lock(placed & set(alone.parameters))
        if (model := Model(alone, target, seed)).free.any():
            shader.set_values(model.values_of(Search(model).run()))
        placed |= set(alone.parameters)
    model = Model(replace(shader, maps={key: shader.maps[key] for key in targets}), colour, seed)

    def matches(units: Array) -> dict[str, float]:
        return {
            key: own.match(model.compiled.render_map(key, units, own.width, own.height)) for key, own in targets.items()
        }

    units, generator = model.unknowns.start, model.generator
    before = {"": colour.match(model.picture(units)), **matches(units)}
    parts: list[Objective] = []
    for key, target in {"": colour, **targets}.items():
        shown = model.compiled.maps[key] if key else model.compiled.shown
        is_aligned = before[key] > ALIGNED / 2
        parts.append(
            Pixels(shown, target, target.pixels(2_048, generator))
            if is_aligned
            else Statistics(shown, target, 160, generator)
        )
    units, _ = model.descend(
        Together(parts), units, model.free if min(before.values()) > ALIGNED / 2 else model.colouring, 12
    )
    values = model.values_of(units)
    if "normal" in maps and "height" in targets:
        values |= _deepened(shader, values, values[_GAIN] * _DEVIATIONS * float(maps["height"].std()))
    return {name: value for name, value in values.items() if name not in (_GAIN, _LEVEL)}, matches(units)


def _deepened(shader: Shader, values: Mapping[str, float], factor: float) -> dict[str, float]:
    """Normals do say how deep the relief is, and every bump's distance follows."""
    depths = (p for p in shader.parameters.values() if p.role == "depth" and not p.locked)
    return {p.name: values.get(p.name, p.value) * factor for p in depths}
