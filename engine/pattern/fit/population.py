"""Candidates with their lattice goals and losses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from .periods import Goals

# Losses within this factor are taken for one solution.
_SAME_LOSS = 1.015


@dataclass(frozen=True)
class Population:
    values: Array
    goals: Goals
    loss: Array

    def __len__(self) -> int:
        return len(self.values)

    @classmethod
    def unscored(cls, values: Array, goals: Goals | None = None) -> "Population":
        return cls(values, Goals.none(len(values)) if goals is None else goals, np.zeros(len(values)))

    @classmethod
    def joined(cls, parts: Sequence["Population"]) -> "Population":
        columns = zip(*((p.values, p.goals.period, p.goals.vectors, p.loss) for p in parts), strict=True)
        values, period, vectors, loss = map(np.concatenate, columns)
        return cls(values, Goals(period, vectors), loss)

    @property
    def least(self) -> float:
        return float(self.loss.min(initial=np.inf))

    def take(self, which: Array) -> "Population":
        return Population(self.values[which], self.goals.take(which), self.loss[which])

    def kinds(self, telling: Array) -> Array:
        """A label that is equal for candidates with one goal and the same values of the telling numbers."""
        return np.unique(np.hstack([self.goals.vectors, self.values[:, telling]]), axis=0, return_inverse=True)[
            1
        ].ravel()

    def best(self, count: int, group: Array | None = None, per_group: int = 1) -> "Population":
        """Sorted by loss, with at most `per_group` from any one group."""
        order = np.argsort(self.loss, kind="stable")
        order = order[np.isfinite(self.loss[order])]
        if group is not None:
            by_group = np.argsort(group[order], kind="stable")
            sorted_groups = group[order][by_group]
            rank = np.arange(len(order)) - np.searchsorted(sorted_groups, sorted_groups)
            order = order[np.sort(by_group[rank < per_group])]
        return self.take(order[:count])

    def distinct(self, count: int) -> "Population":
        """The best few. Nearly equal losses are taken for one solution, perhaps turned or moved by a period."""
        ranked = self.best(len(self))
        kept: list[int] = []
        for place, loss in enumerate(ranked.loss):
            if not kept or loss > ranked.loss[kept[-1]] * _SAME_LOSS + 1e-4:
                kept.append(place)
        return ranked.take(np.array(kept[:count], np.int64))
