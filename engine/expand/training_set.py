"""The pictures and captions that a LoRA learns from. Pliant's own pattern trees draw them, each when it is needed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from PIL import ImageColor

from ..base.arrays import Array
from ..base.errors import PliantError
from ..graph.builder import Builder
from ..graph.graph import Graph
from ..graph.parameters import changed, values_of
from ..pattern import presets
from ..pattern.copies import CompiledPattern
from ..pattern.render import picture_of

# CSS colours, which a text encoder knows by these words.
_COLOUR_NAMES = (
    "black, white, gray, silver, ivory, beige, wheat, tan, brown, chocolate, maroon, dark red, red, crimson, tomato, "
    "coral, salmon, pink, hot pink, orange, dark orange, gold, yellow, khaki, olive, yellow green, light green, "
    "lime green, forest green, dark green, sea green, teal, turquoise, light blue, sky blue, steel blue, royal blue, "
    "navy, indigo, purple, orchid, violet, plum, lavender"
)
_COLOURS = {name: np.array(ImageColor.getrgb(name.replace(" ", ""))) / 255 for name in _COLOUR_NAMES.split(", ")}
_LEAST_CONTRAST = 0.45
_PERIODS = (0.1, 0.26)
_DIRECTIONS = {0: "horizontal", 90: "vertical", 45: "diagonal", -45: "diagonal"}


@dataclass(frozen=True)
class Example:
    picture: Array
    caption: str


@dataclass(frozen=True)
class _Class:
    """`numbers` gives the preset's values for a period and a weight from 0 to 1."""

    preset: str
    numbers: Callable[[float, float], dict[str, float]]
    caption: str
    turns: Sequence[int] = (0,)
    inks: Sequence[str] = ("colour",)


CLASSES = {
    "grid": _Class(
        "bricks",
        lambda p, w: {"spacing_x": p, "spacing_y": p, "row_shift": 0, "mortar": p * (0.08 + 0.25 * w)},
        "grid pattern. {Weight} {ground} lines cross and enclose {size} {ink} squares",
        (0, 0, 0, 45),
    ),
    "checker": _Class(
        "checker",
        lambda p, _: {"spacing_x": 0.65 * p, "spacing_y": 0.65 * p},
        "checkered pattern. {Size} {ink} and {ground} squares take turns in rows and columns",
        (0, 0, 0, 45),
        ("colour", "second_colour"),
    ),
    "stripes": _Class(
        "stripes",
        lambda p, w: {"spacing": p, "width": p * (0.2 + 0.4 * w)},
        "striped pattern. {Weight} {direction} {ink} stripes lie {apart} on {ground}",
        (0, 0, 90, 90, 45, -45),
    ),
    "zigzag": _Class(
        "chevron",
        lambda p, w: {"spacing_x": 1.3 * p, "height": 0.5 * p, "spacing_y": 0.8 * p, "line_width": p * (0.1 + 0.2 * w)},
        "zigzag pattern. {Weight} {direction} {ink} zigzags lie {apart} on {ground}",
        (0, 0, 90),
        ("colour", "second_colour"),
    ),
    "dots": _Class(
        "dots",
        lambda p, w: {"spacing_x": p, "spacing_y": 0.87 * p, "row_shift": 0.5, "radius": p * (0.15 + 0.22 * w)},
        "polka dot pattern. {Weight} {ink} dots lie {apart} on {ground}",
        (0, 90),
    ),
    "bricks": _Class(
        "bricks",
        lambda p, w: {"spacing_x": 1.4 * p, "spacing_y": 0.65 * p, "mortar": p * (0.06 + 0.14 * w)},
        "brick pattern. {Size} {ink} bricks form {direction} rows with {weight} {ground} joints",
        (0, 0, 0, 90),
    ),
    "honeycomb": _Class(
        "honeycomb",
        lambda p, w: {"spacing": p, "line_width": p * (0.06 + 0.2 * w)},
        "honeycomb pattern. {Size} {ground} hexagons share {weight} {ink} outlines",
        (0, 90),
    ),
    "stars": _Class(
        "stars",
        lambda p, w: {"spacing_x": p, "spacing_y": 0.9 * p, "radius": 0.42 * p, "notch": 0.35 + 0.25 * w},
        "star pattern. {Size} {weight} {ink} stars lie in rows on {ground}",
    ),
}


def checked_classes(names: Sequence[str] | None) -> list[str]:
    chosen = list(CLASSES) if not names else [names] if isinstance(names, str) else list(dict.fromkeys(names))
    if unknown := [name for name in chosen if name not in CLASSES]:
        raise PliantError(f"no class of patterns is named '{unknown[0]}'; there are {', '.join(CLASSES)}")
    return chosen


def example(name: str, number: int, side: int = 512) -> Example:
    """The same for the same class and number, at any size."""
    kind, generator = CLASSES[name], np.random.default_rng([number, *name.encode()])
    size, weight, shake = generator.random(3)
    period = _PERIODS[0] + size * (_PERIODS[1] - _PERIODS[0])
    turn = int(generator.choice(kind.turns))
    ink, ground = _two_colours(generator)
    values: dict[str, Any] = {
        **kind.numbers(period, weight),
        **dict.fromkeys(kind.inks, _COLOURS[ink]),
        "ground": _COLOURS[ground],
        "rotation": turn,
        "x": generator.random(),
        "y": generator.random(),
        "sway": period * 0.08 * shake,
        "sway_size": period * generator.uniform(0.8, 1.6),
        "tremor": period * 0.02 * shake,
        "tremor_size": period * generator.uniform(0.2, 0.4),
        "hand": int(generator.integers(1000)),
    }
    words = {
        "ink": ink,
        "ground": ground,
        "direction": _DIRECTIONS[turn],
        "size": _third(size, "small", "medium", "big"),
        "apart": _third(size, "close together", "evenly spaced", "far apart"),
        "weight": _third(weight, "fine", "regular", "bold"),
    }
    words |= {key.title(): word.capitalize() for key, word in words.items()}
    graph, pattern = _tree(kind.preset)
    picture = picture_of(pattern, values_of(changed(graph, values)), side, side, (0, 0, 1, 1))
    lines = _third(shake, "steady", "slightly wobbly", "wobbly")
    return Example(picture[..., :3], f"A hand-drawn {kind.caption.format(**words)}. Flat colors, {lines} lines.")


def _third(share: float, *words: str) -> str:
    return words[int(3 * share)]


def _two_colours(generator: np.random.Generator) -> tuple[str, str]:
    while True:
        first, second = map(str, generator.choice(list(_COLOURS), 2))
        if np.linalg.norm(_COLOURS[first] - _COLOURS[second]) > _LEAST_CONTRAST:
            return first, second


@cache
def _tree(preset: str) -> tuple[Graph, CompiledPattern]:
    """The preset, bent by noise at two scales."""
    tree = Builder()
    tree.graph = presets.build(preset)
    output = next(node for node in tree.graph.nodes.values() if node.type == "output")
    hand = tree.count("hand", 0, 0, 1000)
    for name in ("sway", "tremor"):
        strength, size = tree.number(name, 0.001, 0, 0.05), tree.number(f"{name}_size", 0.1, 0.02, 0.5)
        output.links["pattern"] = tree.add(
            "noise", pattern=output.links["pattern"], strength=strength, size=size, seed=hand
        )
    return tree.graph, CompiledPattern(tree.graph)
