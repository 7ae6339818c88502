"""From analyses and a recipe to finished textures."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Array
from ..jobs.progress import Progress, share_of
from .analysis import Analysis
from .edits import edited, joined
from .grow import grow, period_for
from .morph import Morph
from .options import Recipe, uniform
from .texture import Texture

_JOINING, _MORPHING = 101, 102


def synthesise(
    samples: list[Analysis], second: Analysis | None, recipe: Recipe, progress: Progress
) -> Iterator[Texture]:
    """One texture, or one for each frame. Several `samples` are joined, and the result is blended to `second`."""
    everything = samples if second is None else [*samples, second]
    period = period_for(recipe, everything)
    grown = [
        grow(analysis, recipe, period, recipe.generator(number), share_of(progress, number, len(everything)))
        for number, analysis in enumerate(everything)
    ]
    texture = grown[0]
    if len(samples) > 1:
        bands = _grey(np.linspace(0, 1, len(samples)))
        control = bands if recipe.control is None else recipe.control
        texture = joined(grown[: len(samples)], control, recipe.generator(_JOINING))
    if second is None:
        yield edited(texture, recipe)
        return
    morph = Morph(texture, grown[-1], recipe.generator(_MORPHING))
    blends = [uniform([level] * 3) for level in np.linspace(0, 1, recipe.frames)]
    for blend in blends or [_ramp(period == recipe.extent) if recipe.blend is None else recipe.blend]:
        yield edited(morph.at(blend), recipe)


def _grey(levels: Array) -> Array:
    """A map that runs through these levels from left to right."""
    return np.stack([levels, levels, levels, np.ones(len(levels))], axis=1)[None]


def _ramp(tiles: bool) -> Array:
    """From left to right, or there and back so that it still tiles. Each end stays pure for a while."""
    across = np.linspace(0, 1, 1024)
    return _grey(np.clip(1.25 * (1 - np.abs(2 * across - 1) if tiles else across) - 0.125, 0, 1))
