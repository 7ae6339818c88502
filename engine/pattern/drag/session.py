"""One drag: the viewport's tool and a replayed stroke both run through this."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...graph.parameters import Parameter
from ...graph.sockets import Kind
from ...solve.follow import Follower
from ..copies import CompiledPattern, flat_values
from ..freedom import rigid_numbers, space_of
from .anchors import Anchor, Spot, Tracker

# Pins give way this many times less than moved points, squared.
_PIN_WEIGHT = 100.0
_SLIDING = 1000.0
# When several numbers could make an edit, sizes are likelier to be meant than ratios or counts.
_SIZES_FIRST = {Kind.LENGTH: 1.0, Kind.ANGLE: 0.3, Kind.NUMBER: 0.15, Kind.COUNT: 0.1}
_ANGLES_FIRST = _SIZES_FIRST | {Kind.ANGLE: 6.0}
_PROBE_SPOTS = [Spot(0, 0, 0, x, y, 0, 0, 0) for x, y in ((0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5))]


class Gesture(NamedTuple):
    """What the mouse has done since the drag began: a scaling, then a turn, about the pivot; then a move."""

    offset: Array | Sequence[float] = (0, 0)
    degrees: float = 0
    matrix: Array | Sequence[Sequence[float]] = ((1, 0), (0, 1))


@dataclass(frozen=True)
class Outcome:
    """`values` are the compiled pattern's. `asked` and `reached` list the moved points, then the pins."""

    values: Array
    changes: dict[str, float]
    asked: Array
    reached: Array

    @property
    def gap(self) -> float:
        return float(np.hypot(*(self.asked - self.reached).T).max())


class Drag:
    """`parameters` are the graph's as they stand now, with their locks and ranges."""

    def __init__(
        self,
        pattern: CompiledPattern,
        parameters: list[Parameter],
        moved: Sequence[Anchor],
        pinned: Sequence[Anchor],
        turning: bool = False,
    ) -> None:
        self._values = flat_values(parameters)
        self._free = [p for p in parameters if p.is_free and p.kind is not Kind.COLOUR]
        self._slots = np.array([pattern.slots[p.symbols[0]] for p in self._free], np.int64)
        self._tracker, self._moved, self._space = Tracker(pattern, [*moved, *pinned]), len(moved), space_of(self._free)

        effects = Tracker(pattern, _probes([*moved, *pinned]))(self._values)[1][..., self._slots]
        orders = (_ANGLES_FIRST, _SIZES_FIRST) if turning else (_SIZES_FIRST, _ANGLES_FIRST)
        slides = rigid_numbers(pattern, self._values, self._free)[0]
        preferences = [np.where(slides, _SLIDING, [order[p.kind] for p in self._free]) for order in orders]
        weights = np.repeat([1.0, _PIN_WEIGHT], [2 * len(moved), 2 * len(pinned)]).reshape(-1, 2)
        flat_effects = effects.reshape(2 * len(effects), -1)
        self._follower = Follower(
            self._model, self._values[self._slots], self._space, weights, flat_effects, preferences
        )
        self.origins = self._follower.start.points.reshape(-1, 2)
        self.pivot = self.origins[self._moved if pinned else 0 :].mean(axis=0)

    def _with(self, free_values: Array) -> Array:
        values = self._values.copy()
        values[self._slots] = free_values
        return values

    def _model(self, free_values: Array) -> tuple[Array, Array]:
        points, jacobian = self._tracker(self._with(free_values))
        return points.ravel(), jacobian.take(self._slots, axis=2).reshape(points.size, len(self._slots))

    def apply(self, gesture: Gesture) -> Outcome:
        """Always from the original positions, so errors do not add up."""
        cosine, sine = np.cos(np.radians(gesture.degrees)), np.sin(np.radians(gesture.degrees))
        change = np.array([[cosine, -sine], [sine, cosine]]) @ np.array(gesture.matrix) - np.eye(2)
        moved = self.origins[: self._moved]
        return self.reach(moved + (moved - self.pivot) @ change.T + gesture.offset)

    def reach(self, places: Array) -> Outcome:
        """Sends each moved point to its own place."""
        asked = np.vstack([places, self.origins[self._moved :]])
        state = self._follower.follow(asked.ravel())
        is_changed = state.values != self._follower.start.values
        values = np.where(is_changed, self._space.confined(state.values), state.values)
        changes = {self._free[place].name: float(values[place]) for place in np.flatnonzero(is_changed)}
        return Outcome(self._with(values), changes, asked, state.points.reshape(-1, 2))


def _probes(anchors: list[Anchor]) -> list[Anchor]:
    """The anchors, and points all round their shapes."""
    around = [
        anchor._replace(spot=spot._replace(seen_from=anchor.spot.seen_from, seen_to=anchor.spot.seen_to))
        for anchor in anchors
        for spot in (
            *_PROBE_SPOTS,
            anchor.spot._replace(follow=1, box_x=0, box_y=0, across=np.sign(anchor.spot.across)),
        )
    ]
    return anchors + around
