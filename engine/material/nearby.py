"""Fits a material that is nearly right, by continuation outward from the origin of its coordinates.

A wrong size or angle moves nothing at the origin. So a small disc there is matched first, and each fit is then close
enough for a wider disc. A prior holds the numbers that the disc does not yet decide.
"""

import numpy as np

from ..base.arrays import Array
from .model import Model
from .objectives import Pixels
from .unknowns import unit_of

# The first disc's radius in pixels, and how much wider each is than the last.
_FIRST_RADII, _GROWTH = (5, 12, 8, 24), 1.5
# Passes end at the first loss, or if this share of the budget has not reached the second.
_PASSES, _SOLVED, _TRIAL, _PROMISING = 10, 0.02, 0.2, 0.8
_PIXELS = 700
# A number is expected within this share of its value. Straying so far costs this share of the loss.
_DOUBT, _PRIOR = 0.15, 0.002
_LEAST_DOUBT, _REACH = 0.002, 1.7
# A scan tries this many values, and one must gain this share of the loss.
_SCAN, _SCAN_GAIN = 20, 0.03


def origins_of(model: Model) -> list[Array]:
    shader, found = model.compiled.shader, set()
    for source in shader.reached():
        if "node" in source and (node := shader.nodes[source["node"]])["type"] == "TexCoord":
            left, bottom, _, width = node["settings"]["sheet"]
            found.add((-left / width, -bottom / width) if source["output"] == "Object" else (0.0, 0.0))
    return [np.array(origin) for origin in sorted(found)]


class Nearby:
    def __init__(self, model: Model, start: Array) -> None:
        self._model, self._start = model, start
        doubts = [abs(unit_of(p, p.value * (1 + _DOUBT)) - unit_of(p, p.value)) for p in model.unknowns.free]
        self._doubts = np.maximum(doubts, np.where(model.colouring, 0.05, _LEAST_DOUBT))
        self._movers = model.shaping & (self._doubts > _LEAST_DOUBT)
        self._judge = Pixels(model.compiled.shown, model.target, model.target.pixels(2 * _PIXELS, model.generator))

    def run(self, budget: float) -> Array:
        """Each pass starts from the best so far, or from a setting at random near the user's."""
        model, limit, best = self._model, self._model.spent + budget, self._start
        least, origins = model.settle_width(self._judge, best), origins_of(model)
        for n in range(_PASSES * bool(origins)):
            is_hopeless = least > _PROMISING and (n > 1 or model.spent > limit - (1 - _TRIAL) * budget)
            if least < _SOLVED or model.spent > limit or is_hopeless:
                break
            start = self._drawn(1, self._movers)[0] if n % 2 and n > 1 else best
            units = self._grown(
                start,
                origins[n % len(origins)],
                _FIRST_RADII[n % len(_FIRST_RADII)],
                limit if n else limit - budget / 2,
            )
            if (loss := model.settle_width(self._judge, units)) < least:
                best, least = units, loss
        return (
            model.descend(self._judge, best, model.free, 10)[0]
            if model.settle_width(self._judge, best) < _PROMISING
            else best
        )

    def _drawn(self, count: int, numbers: Array, around: Array | None = None) -> Array:
        """Each of the numbers is spread evenly over what is expected of it."""
        generator, shape = self._model.generator, (count, len(numbers))
        shares = (generator.permuted(np.indices(shape)[0], axis=0) + generator.random(shape)) / count
        drawn = self._start + _REACH * self._doubts * (2 * shares - 1)
        return self._model.space.confined(np.where(numbers, drawn, self._start if around is None else around))

    def _grown(self, units: Array, origin: Array, radius: float, limit: float) -> Array:
        model, target = self._model, self._model.target
        rows, columns = np.nonzero(target.mask)
        order = np.argsort(np.linalg.norm(target.places(rows, columns) - origin[:, None], axis=0), kind="stable")
        count = radius**2
        while count < len(order) * _GROWTH**2:
            chosen = model.generator.permutation(order[: int(count)])[: _PIXELS if model.samples < 9 else _PIXELS // 3]
            disc = Pixels(model.compiled.shown, target, (rows[chosen], columns[chosen]))
            loss = model.settle_width(disc, units)
            disc.prior = self._start, np.sqrt(_PRIOR * (loss + 1e-3)) / self._doubts
            for group in model.groups(self._movers) if loss > _SOLVED and model.spent < limit else ():
                for numbers in (group, *np.diag(group)[group]):
                    settings = np.vstack([units, self._drawn(_SCAN * (1 + 2 * (numbers.sum() > 1)), numbers, units)])
                    losses = model.losses(disc, settings, group)
                    units = settings[losses.argmin()] if losses.min() < (1 - _SCAN_GAIN) * losses[0] else units
            units, _ = model.descend(disc, units, model.free, 8 if model.spent < limit else 2)
            count *= _GROWTH**2
        return units
