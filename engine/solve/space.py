"""The box that solvers search."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array


@dataclass(frozen=True)
class Space:
    """One entry for each number. A `whole` one takes whole values; one that `wraps` leaves one end at the other."""

    low: Array
    high: Array
    whole: Array
    wraps: Array

    def __len__(self) -> int:
        return len(self.low)

    @property
    def span(self) -> Array:
        return self.high - self.low

    def only(self, which: Array) -> "Space":
        return Space(self.low[which], self.high[which], self.whole[which], self.wraps[which])

    def confined(self, values: Array) -> Array:
        outside = self.wraps & ((values < self.low) | (values > self.high))
        values = np.clip(np.where(outside, self.low + (values - self.low) % self.span, values), self.low, self.high)
        return np.where(self.whole, np.clip(np.rint(values), np.ceil(self.low), np.floor(self.high)), values)

    def from_unit(self, unit: Array) -> Array:
        """From 0 to 1 across each range, with an equal share for every whole value."""
        margin = 0.5 * self.whole
        return self.confined(self.low - margin + unit * (self.span + 2 * margin))

    def difference(self, values: Array, reference: Array | float) -> Array:
        """In units of each range, the short way round."""
        gap = (values - reference) / self.span
        return np.where(self.wraps, (gap + 0.5) % 1 - 0.5, gap)

    def draw(self, generator: np.random.Generator, count: int) -> Array:
        """Random values. Half the time, a size whose range spans a large ratio is drawn evenly in its logarithm."""
        unit = generator.random((count, len(self)))
        is_size = (self.low > 0) & (self.high > 4 * self.low) & ~self.whole
        low, high = np.where(is_size, self.low, 1), np.where(is_size, self.high, 1)
        return np.where(
            is_size & (generator.random(unit.shape) < 0.5), low * (high / low) ** unit, self.from_unit(unit)
        )
