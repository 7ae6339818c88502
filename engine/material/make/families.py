"""The library: each family is a stack of layers to start from, with the finish that such a surface usually has."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from . import layers as kinds
from .layers import Layer, layer
from .tilings import Outputs, herringbone, hexagons, rows, weave

_ACROSS = math.pi / 2


class Family(NamedTuple):
    """`depth` is the relief from the darkest to the lightest, as a share of the picture's width.

    `traits` are those of `traits.py` that it usually has, or with a minus sign lacks.
    With a `tiling`, the layers up to the joints lie on each tile, and the rest run across them all.
    """

    name: str
    traits: str
    roughness: float
    depth: float
    layers: tuple[Layer, ...]
    tiling: Callable[..., Outputs] | None = None
    scatter: float = 0
    uneven: float = 0


_CLOUDS = layer("Clouds", kinds.clouds, 0.6, scale=5)
_GRAIN = layer("Grain", kinds.clouds, 0.35, scale=90)
_FIBRES = layer("Fibres", kinds.fibres, 0.5, scale=110, stretch=14)
_FIGURE = layer("Figure", kinds.fibres, 1, scale=22, stretch=10)
_RINGS = layer("Rings", kinds.rings, -0.6, scale=7, stretch=9, count=16)
_VEINS = layer("Veins", kinds.veins, -1, scale=3, width=0.05)
_PATCHES = layer("Patches", kinds.patches, -1, scale=8, roughness=0.75, level=0.52)
_SPECKS = layer("Specks", kinds.patches, -0.4, scale=55, level=0.66, softness=0.05)
_STREAKS = layer("Streaks", kinds.clouds, 0.5, _ACROSS, scale=35, stretch=8)
_CRACKS = layer("Cracks", kinds.cracks, -0.6, scale=7, width=0.04)
_SPLITS = layer("Splits", kinds.cracks, -1, scale=16, stretch=9, width=0.1)
_CHIPS = layer("Chips", kinds.chips, 1, scale=45)
_FLECKS = layer("Chips", kinds.flecks, -1, scale=20, width=0.12)
_BLADES = layer("Blades", kinds.strands, 1, scale=80, stretch=7)
_SHADES = layer("Tile Variation", kinds.shades, 0.7)
_EDGES = layer("Worn Edges", kinds.edges, 0.3)
_JOINTS = layer("Joints", kinds.joints, -1.2)
_MOTTLE = layer("Mottle", kinds.clouds, 0.5, scale=18)
_STAINS = layer("Stains", kinds.clouds, 0.3, scale=3, roughness=0.5)
_HEAP = layer("Stones", kinds.heap, 1, scale=18, width=0.2, variety=1.3)
_GRIT = replace(_FLECKS.changed(amount=0.5, scale=55), label="Grit")

TERRAZZO = Family("terrazzo", "bold -grained", 0.25, 0.0002, (_FLECKS, _GRIT, _GRAIN))
PLAIN = (
    Family("wood", "warm grained", 0.45, 0.0006, (_FIGURE, _FIBRES, _GRAIN, _STAINS)),
    Family("ringed_wood", "warm grained", 0.45, 0.0006, (_RINGS, _FIBRES, _FIGURE, _GRAIN)),
    Family("weathered_wood", "grained bold", 0.7, 0.003, (_SPLITS, _FIBRES, _FIGURE, _GRAIN, _STAINS)),
    Family(
        "bark",
        "grained bold -pale",
        0.9,
        0.012,
        (layer("Furrows", kinds.stones, 1, scale=16, stretch=4, width=0.25), _FIGURE, _GRAIN),
    ),
    Family("marble", "pale", 0.12, 0.0001, (_VEINS, _CLOUDS, _GRAIN)),
    Family("veined_rock", "-warm", 0.6, 0.003, (_VEINS.changed(scale=6, fade=0.25), _CLOUDS, _GRAIN)),
    Family(
        "banded_stone",
        "grained -warm",
        0.15,
        0.0001,
        (layer("Bands", kinds.bands, 1, scale=10, wander=0.08), _STAINS, _GRAIN),
    ),
    Family("granite", "grey bold -grained", 0.3, 0.0003, (_CHIPS, _SPECKS, _GRAIN, _STAINS)),
    TERRAZZO,
    Family("concrete", "grey -bold", 0.85, 0.0012, (_CLOUDS, _GRAIN, _SPECKS)),
    Family("plaster", "pale -bold -grained", 0.8, 0.002, (_MOTTLE, _GRAIN, _STAINS)),
    Family("rust_on_paint", "warm mixed", 0.65, 0.001, (_PATCHES, _CLOUDS, _GRAIN)),
    Family(
        "streaked_rust", "warm mixed", 0.7, 0.001, (_PATCHES.changed(scale=18, stretch=4), _STREAKS, _CLOUDS, _GRAIN)
    ),
    Family(
        "leather", "-pale -bold -grained", 0.5, 0.0008, (layer("Pores", kinds.pebbles, 0.5, scale=60), _CLOUDS, _GRAIN)
    ),
    Family("fabric", "woven -mixed", 0.9, 0.0012, (layer("Threads", kinds.threads, 1, scale=100), _GRAIN, _STAINS)),
    Family(
        "cobbles", "bold -grained", 0.75, 0.012, (layer("Stones", kinds.stones, 1, scale=8, width=0.1), _MOTTLE, _GRAIN)
    ),
    Family(
        "gravel", "bold -grained -mixed", 0.85, 0.008, (_HEAP, _MOTTLE.changed(amount=0.2), _GRAIN.changed(amount=0.5))
    ),
    Family("grass", "bold -grained", 0.8, 0.004, (_BLADES, _MOTTLE.changed(amount=0.4), _GRAIN)),
    Family("cracked_earth", "bold warm -grained", 0.95, 0.005, (_CRACKS.changed(amount=1, fade=0.2), _CLOUDS, _GRAIN)),
)
_MASONRY = (_SHADES, _EDGES, _MOTTLE.changed(amount=0.3), _JOINTS, _GRAIN, _STAINS)
_BOARDS = (_SHADES, _FIGURE.changed(amount=0.6), _FIBRES, _JOINTS.changed(joint=0.002, chipping=0.002), _GRAIN, _STAINS)
TILED = (
    Family("bricks", "", 0.85, 0.001, _MASONRY, rows),
    Family("stone_wall", "bold", 0.85, 0.003, _MASONRY, rows, 1, 0.7),
    Family("planks", "grained", 0.45, 0.0005, _BOARDS, rows, 1),
    Family("hexagonal_paving", "", 0.85, 0.0015, _MASONRY, hexagons),
    Family("herringbone_parquet", "", 0.35, 0.0004, _BOARDS, herringbone),
    Family("basket_weave", "", 0.55, 0.002, (_EDGES.changed(amount=0.6), *_BOARDS), weave),
)
TRACED = Family("traced_pattern", "", 0.6, 0.001, (layer("Pattern", kinds.regions, 3), _MOTTLE, _GRAIN, _STAINS))
CELLS = layer("Tile Variation", kinds.cells, 0.6)
_FLAWS = (_VEINS, _CRACKS, layer("Scratches", kinds.veins, -0.3, scale=14, stretch=3, width=0.06, fade=0.55))
# Too fine for the search to see, so it is measured afterwards.
FINE_GRAIN = layer("Fine Grain", kinds.clouds, 0.3, scale=260)


def extras_for(family: Family) -> tuple[Layer, ...]:
    """What may be added. Bold lines and spots would only imitate what a repeat lacks."""
    if family is TRACED:
        return _CLOUDS, _GRAIN, _FIBRES
    return _CLOUDS, _GRAIN, _FIBRES, _STREAKS, _PATCHES.changed(level=0.6), _SPECKS, *_FLAWS * (not family.tiling)
