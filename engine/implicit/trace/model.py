"""A list of parts that act in order, its cost, and the fit of one part with the others held."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from weakref import WeakKeyDictionary

import numpy as np

from ...base.arrays import Array
from ...solve.least_squares import Quadratic, minimise
from ...solve.space import Space
from ..fit.samples import Samples
from .outlines import untangled
from .part import SHAPES, Part

_FAR = 9.0
_NEAR_SAMPLES, _FAR_SAMPLES = 4_500, 2_000
# Early on, a part's extras are judged as if only this much loss were left, or later parts would have to supply them.
_EXPECTED_LOSS = 0.04
_FITTED_POINTS, _POINTS_PER_NUMBER = 700, 40
_RANGES = {
    "height": (2e-3, 3.0),
    "taper": (-30.0, 30.0),
    "start": (-1.0, 1.0),
    "rounding": (1e-5, 1.0),
    "top_radius": (0.0, 2.0),
}


@dataclass(frozen=True, eq=False)
class Model:
    """`price` is the share of the loss that a part must remove. `floor` is added to the loss, so that a solid that is
    nearly right stops gaining parts. `known` keeps parts' distances to the samples.
    """

    samples: Samples
    price: float
    floor: float
    known: WeakKeyDictionary[Part, Array]
    parts: tuple[Part, ...] = ()

    def distances(self, part: Part) -> Array:
        """Samples are only ever added, so what is known stays true."""
        known, points = self.known.get(part, np.zeros(0)), self.samples.points
        if len(known) < len(points):
            known = self.known[part] = np.append(known, part.distances(points[len(known) :]))
        return known[: len(points)]

    def _through(self, parts: Sequence[Part], start: Array | float) -> Array:
        field = np.broadcast_to(start, len(self.samples.sides))
        for part in parts:
            field = part.joined(field, self.distances(part))
        return field

    @cached_property
    def field(self) -> Array:
        return self._through(self.parts, _FAR)

    def field_at(self, points: Array) -> Array:
        return reduce(
            lambda field, part: part.joined(field, part.distances(points)), self.parts, np.full(len(points), _FAR)
        )

    @cached_property
    def loss(self) -> float:
        return float(self.samples.losses(self.field).sum())

    @cached_property
    def cost(self) -> float:
        """A description length: of the error, and of the parts."""
        return float(np.log(self.loss + self.floor) + self.price * sum(part.size for part in self.parts))

    @property
    def is_empty(self) -> bool:
        return all(part.operation != "union" for part in self.parts)

    def inserting(self, index: int, *parts: Part) -> "Model":
        return replace(self, parts=(*self.parts[:index], *parts, *self.parts[index:]))

    def without(self, *parts: Part) -> "Model":
        return replace(self, parts=tuple(part for part in self.parts if part not in parts))

    def slot(self, index: int, present: Part | None = None) -> "Slot":
        """The place before a part. With the one that was there, later blends are allowed for."""
        before, later = self._through(self.parts[:index], _FAR), self.parts[index:]
        low, high = self._through(later, -_FAR), self._through(later, _FAR)
        now = present.joined(before, self.distances(present)) if present else before
        field = self._through(later, now)
        shift, loss = field - now.clip(low, high), float(self.samples.losses(field).sum())
        return Slot(self, index, self.samples, before, low, high, shift, self.loss, loss)


@dataclass(frozen=True, eq=False)
class Slot:
    """A place for one more part. All the later ones only clamp its field between `low` and `high`.

    `loss` is the model's with the place empty, and `left` with the part that was there.
    """

    model: Model
    index: int
    samples: Samples
    before: Array
    low: Array
    high: Array
    shift: Array
    loss: float
    left: float

    def only(self, which: Array, weights: Array | float = 1.0) -> "Slot":
        samples = self.samples.only(which)
        arrays = {name: getattr(self, name)[which] for name in ("before", "low", "high", "shift")}
        return replace(self, samples=samples._replace(weights=samples.weights * weights), **arrays)

    def thinned(self, is_near: Array, generator: np.random.Generator) -> "Slot":
        """With fewer samples, which weigh more, and most of them among the near ones."""
        near, far = _NEAR_SAMPLES / (is_near.sum() + 1), _FAR_SAMPLES / ((~is_near).sum() + 1)
        odds = np.minimum(np.where(is_near, near, far), 1)
        kept = np.flatnonzero(generator.random(len(odds)) < odds)
        return self.only(kept, 1 / odds[kept])

    def round(self, part: Part, generator: np.random.Generator) -> "Slot":
        return self.thinned(np.abs(self.model.distances(part)) < 5 * self.samples.tolerance, generator)

    def _finished(self, field: Array) -> Array:
        return np.asarray(np.minimum(np.maximum(field, self.low), self.high) + self.shift)

    @cached_property
    def _losses(self) -> Array:
        return self.samples.losses(self._finished(self.before))

    def gains(self, part: Part, distances: Array | None = None) -> Array:
        if distances is None:
            is_whole = self.samples is self.model.samples
            distances = self.model.distances(part) if is_whole else part.distances(self.samples.points)
        return np.asarray(self._losses - self.samples.losses(self._finished(part.joined(self.before, distances))))

    def cost(self, part: Part) -> float:
        """For comparing forms of one part."""
        return self.model.price * part.size - float(self.gains(part).sum()) / (
            min(self.left, _EXPECTED_LOSS) + self.model.floor
        )

    def gain(self, part: Part, harm: float) -> float:
        """In the logarithm of the loss. What the part spoils counts extra, since undoing that takes more parts."""
        gains = self.gains(part)
        gain = min(float(gains.sum() + harm * gains.clip(None, 0).sum()), self.loss)
        return float(np.log((self.loss + self.model.floor) / (self.loss - gain + self.model.floor)))

    def fitted(self, part: Part, scales: Sequence[float] = (1,), steps: int = 8) -> Part:
        """By Levenberg-Marquardt, at each of these multiples of the tolerance in turn."""
        for scale in scales:
            reach = 3 * max(scale, 1) * self.samples.tolerance + part.blend
            gaps, points = part.folded(self.samples.points)
            is_open = (self.low < reach) & (self.high > -reach) & (part.signs[0] * self.before > -reach)
            near = np.flatnonzero(is_open & (np.abs(gaps) < reach))
            near = near[:: 1 + len(near) // (_FITTED_POINTS + _POINTS_PER_NUMBER * len(part.vector))]
            if len(near) > 10:
                moved = self.only(near)._descended(part, points[near], scale * self.samples.tolerance, steps)
                part = (moved.is_sound and untangled(moved)) or part
        return part

    def _descended(self, part: Part, points: Array, scale: float, steps: int) -> Part:
        free, (sign, own_sign), vector = np.flatnonzero(part.is_free), part.signs, part.vector.copy()
        low, high = np.full(len(vector), -3.0), np.full(len(vector), 3.0)
        for place, name in enumerate(SHAPES[part.shape], 6):
            low[place], high[place] = _RANGES.get(name, (1e-3, 3.0))
        low[-1], high[-1] = 1e-4, 0.2
        if part.shape == "revolve":  # A profile that crosses the axis goes on crossing it, or a pinhole would open.
            high[6:-1:2] = np.where(vector[6:-1:2] < 0, -self.samples.tolerance, high[6:-1:2])
        stiffness = np.where(np.isin(free, (3, 4, 5)) | (high[free] > 3), 1e-4, 0.05)
        points = np.asfortranarray(points)

        def problem(values: Array, _: Array) -> Quadratic:
            vector[free] = values[0]
            found, blend = part.evaluated(points, vector, slopes=True), vector[-1]
            field, lead = part.joined(self.before, found[0], blend), sign * self.before - own_sign * found[0]
            is_seen = sign * ((field >= self.low) & (field <= self.high))
            share = (0.5 + lead / (2 * blend)).clip(0, 1) if blend else lead > 0
            slopes = found[1 + free[: len(free) - bool(blend)]] * (own_sign * share * is_seen)
            if blend:
                slopes = np.vstack([slopes, -share * (1 - share) * is_seen])
            return self.samples.quadratic(self._finished(field)[None], slopes[None], scale, stiffness)

        if len(free):
            space = Space(low[free], high[free], *np.zeros((2, len(free)), bool))
            vector[free] = minimise(problem, space.confined(vector[None, free]), space, steps, 5e-4)[0][0]
        return part.at(vector)
