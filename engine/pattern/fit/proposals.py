"""New values to try."""

import numpy as np

from ...base.arrays import Array
from ..layout import layers_of, outer_loops
from .unknowns import Unknowns


class Proposals:
    """Draws for the numbers that are `open`, at the scale of a cell of the picture."""

    def __init__(
        self, unknowns: Unknowns, open_numbers: Array, cell_size: float, generator: np.random.Generator
    ) -> None:
        self._unknowns, self.open, self._cell_size, self._generator = unknowns, open_numbers, cell_size, generator
        self.moves = self._moves()

    def _moves(self) -> Array:
        """Sets of numbers to redraw together: each alone, those of one shape, and pairs within a shape."""
        unknowns, count = self._unknowns, len(self.open)
        uses = np.zeros((len(unknowns.layers), count), bool)
        for row, layer in zip(uses, unknowns.layers, strict=True):
            row[unknowns.shaping(layer)] = True
        groups = [row & (uses.sum(axis=0) == 1) for row in uses]
        for loop in outer_loops(unknowns.pattern.plan):
            groups.append(np.any([uses[unknowns.layers.index(layer)] for layer in layers_of(loop)], axis=0))
        singles = np.eye(count, dtype=bool)
        neighbours = [singles[i] | singles[i + 1] for i in range(count - 1) if (uses[:, i] == uses[:, i + 1]).all()]
        # A new count puts the copies at new angles, so it is seldom right without a new turn.
        counts = [
            singles[i] | (unknowns.is_angle & (uses[:, i] @ uses) & (np.abs(uses.sum(axis=0) - uses[:, i].sum()) <= 1))
            for i in np.flatnonzero(unknowns.space.whole)
        ]
        whole = unknowns.space.whole | unknowns.is_angle if unknowns.space.whole.any() else singles[:0]
        moves = np.vstack([singles, *groups, *neighbours, *counts, whole]) & self.open
        return np.unique(moves[moves.any(axis=1)], axis=0)

    def drawn(self, count: int) -> Array:
        unknowns, space, generator = self._unknowns, self._unknowns.space, self._generator
        shape = count, len(space)
        values, chance, unit = space.draw(generator, count), generator.random(shape), generator.random(shape)
        sizes = self._cell_size * np.where(
            space.low < 0, 1.2 * unit - 0.6, np.where(chance < 0.4, 0.015 * 70**unit, unit)
        )
        values = np.where(
            unknowns.is_length & (chance < 0.7) & (sizes >= space.low) & (sizes <= space.high), sizes, values
        )
        # People choose round values, and symmetries need them.
        round_values = np.stack(
            [unknowns.start, np.clip(0, space.low, space.high), space.high, space.low + space.span / 2]
        )
        chosen = np.take_along_axis(round_values, generator.integers(0, 4, shape), axis=0)
        is_plain = ~unknowns.is_length & ~space.whole
        values = np.where((is_plain & (chance < 0.3)) | ((space.low == 0) & (chance > 0.85)), chosen, values)
        # What the user left switched off, such as a stroke, probably is off.
        is_off = unknowns.is_length & (space.low == 0) & (unknowns.start == 0)
        return space.confined(np.where(is_off & (generator.random(shape) < 0.5), 0, values))

    def scaled(self, values: Array, ratio: Array) -> Array:
        return self._unknowns.space.confined(
            np.where(self.open & self._unknowns.is_length, values * ratio[:, None], values)
        )

    def redrawn(self, values: Array, which: Array) -> Array:
        space, generator = self._unknowns.space, self._generator
        # A wrong count is most often a neighbour of the right one, or its double or half.
        step = generator.choice((-2, -1, -1, 1, 1, 2, -np.inf, np.inf), values.shape)
        stepped = space.confined(np.where(np.isinf(step), values * 2.0 ** np.sign(step), values + step))
        fresh = np.where(space.whole & (generator.random(values.shape) < 0.5), stepped, self.drawn(len(values)))
        return np.where(which & self.open, fresh, values)

    def varied(self, values: Array, most: float = 1.0) -> Array:
        """Each candidate has its own share of its numbers redrawn, from none to all."""
        share = most * (1.3 * self._generator.random((len(values), 1)) - 0.05)
        # Sizes can be found by descent; shifts, turns and counts have to be guessed.
        return self.redrawn(
            values, self._generator.random(values.shape) < share * np.where(self._unknowns.is_length, 1, 2)
        )
