"""Looks for the very patch of noise that a picture shows, as one rendered from the same nodes does."""

import numpy as np

from ..base.arrays import Array
from .call import Texture
from .model import Model
from .objectives import Objective, Unexplained

_FEW, _MANY = 512, 2_048
# Two patches of noise are still alike this many cells apart.
_NEAR = 0.12
# Below this loss the very patch of noise has been found; above this, the pixels do not agree at all.
_FOUND, _UNRELATED = 0.02, 0.9


def _objective(model: Model, texture: Texture, known: list[Texture], units: Array, count: int) -> Objective:
    target = model.target
    pixels = target.pixels(count, model.generator)
    places, blur = target.places(*pixels), target.edge_width(0)
    fields = [part for other in known for part in other.fields]
    columns = model.values(fields, places, blur, units) if fields else np.zeros((0, count))
    return Unexplained(texture.fields, places, blur, target.picture[pixels].astype(float), columns, is_curved=True)


def find_noise(
    model: Model, texture: Texture, known: list[Texture], moving: Array, units: Array, spread: float, budget: float
) -> tuple[Array, float]:
    """The best setting, and the share that it leaves of what the known textures do not explain.

    Each number is scanned alone, and those that size and turn the noise are also drawn together, within `spread`.
    """
    few, many = (_objective(model, texture, known, units, count) for count in (_FEW, _MANY))
    limit, (units, loss) = model.spent + budget, model.descend(many, units, moving, 6)
    own_first = np.argsort(~model.where(lambda parameter: parameter.node == texture.node), kind="stable")
    for round_ in range(3):
        before, base = loss, units
        moves, _ = model.motion(texture, base)
        sizing = moving & ((moves > 0.01) | model.sizes) & ~model.slides
        trials = [_scan(model, texture, base, int(number)) for number in own_first if moving[number]]
        if sizing.sum() > 1 and not round_:
            trials += [_cloud(model, base, sizing, spread * share) for share in (0.3, 1, 0.6)]
        for settings in trials:
            if model.spent > limit or loss < _FOUND:
                break
            chosen = model.best(many, model.best(few, settings, moving, 8), moving)[0]
            if not np.array_equal(chosen, base):
                tried, tried_loss = model.descend(many, chosen, moving, 6)
                if tried_loss < loss - 0.005:
                    units, loss = tried, tried_loss
        if loss >= 0.95 * before:
            break
    return model.descend(many, units, moving, 10) if loss < _UNRELATED else (units, loss)


def _scan(model: Model, texture: Texture, units: Array, number: int) -> Array:
    """With steps that follow how fast the number moves the noise, which for a scale grows with it."""
    coarse = model.along(units, number, 24)[1:]
    frames = model.frames(texture, coarse)
    moved = np.linalg.norm(np.diff(frames, axis=0) * (0.3, 0.3, 1), axis=(1, 2))
    least = 5 if model.sizes[number] else 0.7
    travelled = np.append(0, np.cumsum(np.maximum(moved / _NEAR, least)))
    count = int(min(travelled[-1], 1_200))
    settings = np.tile(units, (count + 1, 1))
    settings[1:, number] = np.interp(np.linspace(0, travelled[-1], count), travelled, np.linspace(0, 1, len(coarse)))
    return settings


def _cloud(model: Model, units: Array, numbers: Array, spread: float) -> Array:
    offsets = model.generator.normal(0, spread, (1_000, len(units))) * numbers
    # A turn shows sooner than a change of size.
    offsets *= np.where(model.turns & (spread < 0.15), 0.25, 1)
    mirrored = 1 - np.abs(1 - np.abs(units + offsets))
    return np.asarray(np.where(model.space.wraps, units + offsets, mirrored))
