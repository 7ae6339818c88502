"""Tries the round numbers near a material's own, since people type those and leave most defaults alone.

A picture that was rendered from such numbers can be out of any descent's reach. Threads finer than a pixel show only
as moire, which a thousandth of their scale changes, and a thousandth of its Lacunarity changes a Noise's Color.
"""

import math

import numpy as np

from ..base.arrays import Array
from .call import Texture
from .model import Model
from .objectives import Objective, Unexplained
from .shader import Parameter
from .unknowns import unit_of

# A number is looked for within this share of its value.
_REACH = 0.26
# The steps that people type in, as shares of a number's leading power of ten or in degrees, and how often.
_STEPS = ((1, 0.5), (0.5, 0.2), (0.1, 0.2))
_ANGLE_STEPS = ((90, 0.3), (45, 0.2), (15, 0.2), (5, 0.1), (1, 0.1))
# The weight of the value that it has, beside the steps' weights times their size over that value.
_UNCHANGED = 0.02
_FEW, _MANY = 1_024, 6_144
_SETTINGS, _FINALISTS, _CONTROLS = 400, 12, 12
# A texture is found if what it explains, over what it leaves, is this many times that with numbers at random.
_FOUND = 3
# The share of the loss that another level must gain.
_GAIN = 0.1


def _typed(parameter: Parameter) -> dict[float, float]:
    """The values to try, and how likely each is."""
    size, found = abs(parameter.value), {parameter.value: _UNCHANGED}
    is_angle = parameter.scale == "turn" and parameter.high - parameter.low > math.pi
    for share, weight in (_ANGLE_STEPS if is_angle else _STEPS) if size > 1e-6 else ():
        for power in {math.floor(math.log10(size * (1 + side * _REACH))) for side in (-1, 1)} if not is_angle else [0]:
            step = math.radians(share) if is_angle else share * 10.0**power
            for count in range(math.ceil(size * (1 - _REACH) / step), math.floor(size * (1 + _REACH) / step) + 1):
                value = math.copysign(round(count * step, 9), parameter.value)
                is_allowed = parameter.scale == "turn" or parameter.low <= value <= parameter.high
                if is_allowed and (is_angle or 1 <= round(count * share, 9) < 10):
                    found[value] = found.get(value, 0) + weight / count
    return found


class RoundNumbers:
    def __init__(self, model: Model) -> None:
        self._model, free = model, model.unknowns.free
        typed = [_typed(parameter) for parameter in free]
        self._choices = [np.array([unit_of(p, value) for value in own]) for p, own in zip(free, typed, strict=True)]
        self._costs = [-np.log(list(own.values())) for own in typed]
        # By texture: the numbers whose doubt is enough to lose it.
        self._deciding = model.free & (model.tolerances < np.array([np.ptp(own) for own in self._choices]) / 2)

    def run(self, budget: float) -> tuple[Array, Array]:
        """The setting, and the numbers in it that place a texture. The texture with the fewest open ones is next."""
        model, units, limit = self._model, self._model.unknowns.start, self._model.spent + budget
        pending, held = list(range(len(model.textures))), np.zeros_like(model.free)
        found: list[Texture] = []
        failed: list[int] = []
        while pending and model.spent < limit:
            pending.remove(n := min(pending, key=lambda n: (self._deciding[n] & ~held).sum()))
            if not (numbers := self._deciding[n] & ~held).any():
                continue
            if (placed := self._placed(model.textures[n], found, units, numbers)) is None:
                failed.append(n)
            else:  # A faint texture shows only once a strong one is accounted for.
                units, held, pending, failed = placed, held | numbers, pending + failed, []
                found.append(model.textures[n])
        zeros = model.where(lambda parameter: parameter.value == 0) & model.free
        return units, held | (zeros & model.reaching([part for texture in found for part in texture.fields]))

    def levelled(self, objective: Objective, units: Array, numbers: Array) -> Array:
        """Tries the round values of each number alone. A threshold that nothing crosses gives a descent no slope."""
        for number in np.flatnonzero(numbers):
            settings = np.tile(units, (len(self._choices[number]) + 1, 1))
            settings[1:, number] = self._choices[number]
            losses = self._model.losses(objective, self._model.space.confined(settings), numbers)
            units = settings[losses.argmin()] if losses.min() < (1 - _GAIN) * losses[0] else units
        return units

    def _likeliest(self, units: Array, numbers: Array) -> Array:
        settings, costs = units[None], np.zeros(1)
        for number in np.flatnonzero(numbers):
            sums = np.add.outer(costs, self._costs[number])
            rows, columns = np.unravel_index(np.argsort(sums, axis=None, kind="stable")[:_SETTINGS], sums.shape)
            settings, costs = settings[rows], sums[rows, columns]
            settings[:, number] = self._choices[number][columns]
        return self._model.space.confined(settings)

    def _objective(self, texture: Texture, known: list[Texture], units: Array, count: int) -> Unexplained:
        """With no blur: the middles of the pixels show the same moire as their means do."""
        model, target = self._model, self._model.target
        pixels = target.pixels(count, model.generator)
        places, fields = target.places(*pixels), [part for other in known for part in other.fields]
        columns = model.values(fields, places, 0, units) if fields else places[:0]
        return Unexplained(texture.fields, places, 0, target.picture[pixels].astype(float), columns, is_curved=True)

    def _placed(self, texture: Texture, known: list[Texture], units: Array, numbers: Array) -> Array | None:
        model = self._model
        few, many = (self._objective(texture, known, units, count) for count in (_FEW, _MANY))
        finalists = model.best(few, self._likeliest(units, numbers), numbers, _FINALISTS)
        controls = np.tile(units, (_CONTROLS, 1))
        for number in np.flatnonzero(numbers):
            own = self._choices[number]
            controls[:, number] = model.generator.uniform(own.min(), own.max(), _CONTROLS)
        odds, by_chance = (1 / (model.losses(many, own, numbers) + 1e-3) - 1 for own in (finalists, controls))
        is_found = odds.max() > _FOUND * np.median(by_chance) + 20 / _MANY
        return finalists[odds.round(6).argmax()] if is_found else None
