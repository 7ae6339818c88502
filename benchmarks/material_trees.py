"""Materials as users build them. Targets are drawn from these ranges, but the fit is told neither ranges nor locks."""

from pliant.engine.material.presets import Free, Link, Recipe, Step

_GREY, _WHITE, _BLACK = (Free((level,) * 3, parts="RGB") for level in (0.3, 0.8, 0.02))
_MAPPED = Link("Mapping", "Vector")


def _mapped(coordinates: str, **inputs: Free) -> list[Step]:
    return [
        Step("Coordinates", "TexCoord"),
        Step("Mapping", "Mapping", {"Vector": Link("Coordinates", coordinates), **inputs}),
    ]


def _ramped(steps: list[Step], output: str, start: Free, end: Free) -> Recipe:
    stops = {"Position 1": start, "Color 1": _BLACK, "Position 2": end, "Color 2": _WHITE}
    ramp = Step("Ramp", "ValToRGB", {"Factor": Link(steps[-1].name, output), **stops})
    return Recipe([*steps, ramp], Link("Ramp", "Color"), 0.5)


_BRICK = {
    "Vector": _MAPPED,
    "Color1": _WHITE,
    "Color2": _GREY,
    "Mortar": _BLACK,
    "Scale": Free(5, 2, 8),
    "Mortar Size": Free(0.02, 0.005, 0.04),
    "Brick Width": Free(0.5, 0.3, 0.9),
    "Row Height": Free(0.25, 0.15, 0.4),
    "Offset": Free(0.5),
}
_MOVED = {"Location": Free((0, 0, 0), -0.5, 0.5, "XY"), "Rotation": Free((0, 0, 0), -0.8, 0.8, "Z")}
_NOISE = {
    "Vector": _MAPPED,
    "Scale": Free(5, 4, 30),
    "Detail": Free(2, 0, 6),
    "Roughness": Free(0.5, 0.3, 0.8),
    "Distortion": Free(0, 0, 2),
}
_WAVE = {"Vector": _MAPPED, "Scale": Free(5, 1, 6), "Distortion": Free(0, 0, 10), "Detail Scale": Free(1, 0.5, 3)}
_CHECKER = {"Vector": _MAPPED, "Color1": _WHITE, "Color2": _GREY, "Scale": Free(5, 3, 16)}
_CELLS = {"Vector": _MAPPED, "Scale": Free(5, 4, 20), "Randomness": Free(1, 0.5, 1)}
_EARLY, _LATE = Free(0, 0.2, 0.45), Free(1, 0.55, 0.8)

TREES = {
    "own_brick": Recipe([*_mapped("UV", **_MOVED), Step("Brick", "TexBrick", _BRICK)], Link("Brick", "Color"), 0.5),
    "own_checker": Recipe(
        [*_mapped("Generated", **_MOVED), Step("Checker", "TexChecker", _CHECKER)], Link("Checker", "Color"), 0.5
    ),
    "own_noise": _ramped(
        [*_mapped("Object", Scale=Free((1, 1, 1), 0.3, 1.5, "XY")), Step("Noise", "TexNoise", _NOISE)],
        "Fac",
        _EARLY,
        _LATE,
    ),
    "own_wave": _ramped([*_mapped("UV", **_MOVED), Step("Wave", "TexWave", _WAVE)], "Fac", _EARLY, _LATE),
    "own_cracks": _ramped(
        [*_mapped("Generated"), Step("Voronoi", "TexVoronoi", _CELLS, {"feature": "DISTANCE_TO_EDGE"})],
        "Distance",
        Free(0, 0, 0.03),
        Free(1, 0.05, 0.3),
    ),
}
