"""One drag: the viewport's tool and a replayed stroke both run through this."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...graph.dragging import PIN_WEIGHT, Session
from ...graph.parameters import Parameter
from ...graph.sockets import Kind
from ...solve.drag_solver import DragSolver
from ..copies import CompiledPattern
from ..rigid_motion import rigid_numbers
from .anchors import Anchor, Spot, Tracker

_SLIDING = 1000.0
# When several numbers could make an edit, sizes are likelier to be meant than ratios or counts.
_SIZES_FIRST = {Kind.LENGTH: 1.0, Kind.ANGLE: 0.3, Kind.NUMBER: 0.15, Kind.COUNT: 0.1}
_ANGLES_FIRST = _SIZES_FIRST | {Kind.ANGLE: 6.0}
_PROBE_SPOTS = [Spot(0, 0, 0, x, y, 0, 0, 0) for x, y in ((0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5))]


class Drag(Session):
    def __init__(
        self,
        pattern: CompiledPattern,
        parameters: list[Parameter],
        moved: Sequence[Anchor],
        pinned: Sequence[Anchor],
        turning: bool = False,
    ) -> None:
        super().__init__(parameters, parameters, pattern.slots, len(moved))
        self._tracker = Tracker(pattern, [*moved, *pinned])

        effects = Tracker(pattern, _probes([*moved, *pinned]))(self._values)[1][..., self._slots]
        orders = (_ANGLES_FIRST, _SIZES_FIRST) if turning else (_SIZES_FIRST, _ANGLES_FIRST)
        slides = rigid_numbers(pattern, self._values, self._free)[0]
        preferences = [np.where(slides, _SLIDING, [order[p.kind] for p in self._free]) for order in orders]
        weights = np.repeat([1.0, PIN_WEIGHT], [2 * len(moved), 2 * len(pinned)]).reshape(-1, 2)
        flat_effects = effects.reshape(2 * len(effects), -1)
        self._follow_with(
            DragSolver(self._model, self._values[self._slots], self._space, weights, flat_effects, preferences)
        )

    def _model(self, free_values: Array) -> tuple[Array, Array]:
        points, jacobian = self._tracker(self._with(free_values))
        return points.ravel(), jacobian.take(self._slots, axis=2).reshape(points.size, len(self._slots))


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
