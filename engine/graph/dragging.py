"""A drag, on any kind of tree: points on a plane follow a gesture, and the parameters follow them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..expr.core import Expr
from ..solve.drag_solver import DragSolver
from .parameters import Parameter, flat_values, space_of
from .sockets import Kind

# Pins give way this many times less than moved points, squared.
PIN_WEIGHT = 100.0


class Gesture(NamedTuple):
    """What the mouse has done since the drag began: a scaling, then a turn, about the pivot; then a move."""

    offset: Array | Sequence[float] = (0, 0)
    degrees: float = 0
    matrix: Array | Sequence[Sequence[float]] = ((1, 0), (0, 1))


@dataclass(frozen=True)
class Outcome:
    """`values` are the compiled tree's. `asked` and `reached` list the moved points, then the pins.

    `unit` is about the width of what is seen, in the points' units.
    """

    values: Array
    changes: dict[str, float]
    asked: Array
    reached: Array
    unit: float = 1.0

    @property
    def gap(self) -> float:
        return float(np.linalg.norm(self.asked - self.reached, axis=1).max())


class Session:
    """`parameters` are the graph's as they stand now, with their locks and ranges. Only `numbers` may change."""

    def __init__(
        self, parameters: list[Parameter], numbers: list[Parameter], slots: Mapping[Expr, int], moved: int
    ) -> None:
        self._values, self._moved = flat_values(parameters), moved
        self._free = [p for p in numbers if p.is_free and p.kind is not Kind.COLOUR]
        self._slots, self._space = np.array([slots[p.symbols[0]] for p in self._free], np.int64), space_of(self._free)

    def _follow_with(self, solver: DragSolver, axes: int = 2) -> None:
        """The first two of the solver's axes are the plane's."""
        self._solver, self._start = solver, solver.start.points.reshape(-1, axes)
        self.origins = self._start[:, :2]
        self.pivot = self.origins[self._moved if len(self.origins) > self._moved else 0 :].mean(axis=0)

    def _with(self, free_values: Array) -> Array:
        values = self._values.copy()
        values[self._slots] = free_values
        return values

    def apply(self, gesture: Gesture) -> Outcome:
        """Always from the original positions, so errors do not add up."""
        cosine, sine = np.cos(np.radians(gesture.degrees)), np.sin(np.radians(gesture.degrees))
        change = np.array([[cosine, -sine], [sine, cosine]]) @ np.array(gesture.matrix) - np.eye(2)
        moved = self.origins[: self._moved]
        return self.reach(moved + (moved - self.pivot) @ change.T + gesture.offset)

    def reach(self, places: Array) -> Outcome:
        """Sends each moved point to its own place."""
        asked = self._start.copy()
        asked[: self._moved, :2] = places
        state = self._solver.follow(asked.ravel())
        is_changed = state.values != self._solver.start.values
        values = np.where(is_changed, self._space.confined(state.values), state.values)
        changes = {self._free[place].name: float(values[place]) for place in np.flatnonzero(is_changed)}
        return Outcome(self._with(values), changes, asked[:, :2], state.points.reshape(asked.shape)[:, :2])

    def likely_changes(self, step: float = 0.01) -> list[str]:
        """The parameters that a small move in some direction would change, the most often used first."""
        moves = step * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
        names = [name for move in moves for name in self.apply(Gesture(move)).changes]
        self.apply(Gesture())
        return sorted(dict.fromkeys(names), key=lambda name: -names.count(name))
