"""How a preset is declared, and the surfaces and parts that presets share."""

from collections.abc import Callable
from typing import Any

from ...graph.builder import Builder
from ...graph.graph import Source

# Each kind of surface, as the Finish node's settings and the ground's roughness.
_Surface = dict[str, Any]
PRINT: _Surface = {"profile": "round", "height": 0.0008, "edge": 0.003, "roughness": 0.4}
ENAMEL: _Surface = {"profile": "round", "height": 0.002, "edge": 0.006, "roughness": 0.2}
CORD: _Surface = {"profile": "pillow", "height": 0.003, "roughness": 0.35}
BRICK: _Surface = {"profile": "round", "height": 0.005, "edge": 0.006, "roughness": 0.7, "ground_roughness": 0.95}
SCALES: _Surface = {"profile": "round", "height": 0.009, "edge": 0.005, "tilt": 0.1, "roughness": 0.3}
GLAZE: _Surface = {"profile": "round", "height": 0.004, "edge": 0.007, "roughness": 0.12, "ground_roughness": 0.9}

RECIPES: dict[str, tuple[Callable[[Builder], Source], str, _Surface]] = {}


def preset(ground: str, surface: _Surface) -> Callable[[Callable[[Builder], Source]], None]:
    return lambda recipe: RECIPES.update({recipe.__name__: (recipe, ground, surface)})


def spacing_parameter(tree: Builder, name: str, value: float, least: float = 0.02) -> Source:
    return tree.number(name, value, least, 0.5)


def stacked(tree: Builder, below: Source, *others: Source) -> Source:
    keys = ("above", *(f"more_{place}" for place in range(1, len(others))))
    return tree.add("on_top", below=below, **dict(zip(keys, others, strict=True))) if others else below
