"""One drag of a solid: the viewport's tool and a replayed stroke both run through this."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...base.errors import PliantError
from ...graph.dragging import PIN_WEIGHT, Session
from ...graph.parameters import Parameter
from ...graph.sockets import Kind
from ...solve.active_set import ActiveSetSolver
from ..instance import Instance
from .anchors import Anchor, Tracker, tape_for
from .influence import LEAST_MAGNITUDE, only_stretching, passing, patches_around, survey
from .projection import Projection

_PATCH_RADIUS = 0.008
# What the filter rejects counts as this much weaker.
_REJECTED = 0.15
# A parameter is raised toward the strongest one that the points have, but by no more than this.
_MOST_RAISE = 8.0
_MOST_LOCAL = 12.0
_BLEND_BONUS, _SIZE_BONUS, _TURN_BONUS = 5.0, 1.25, 6.0


class Drag(Session):
    """Moved points follow on the screen. Pins hold in depth too. Counts never change."""

    def __init__(
        self,
        instance: Instance,
        parameters: list[Parameter],
        moved: Sequence[Anchor],
        pinned: Sequence[Anchor],
        projection: Projection,
        turning: bool = False,
    ) -> None:
        solid, anchors, count = instance.solid, [*moved, *pinned], len(moved)
        tapes = [tape for anchor in anchors if (tape := tape_for(solid, anchor.route))]
        on_routes = {slot for tape in tapes for slot in tape.slots}
        draggable = [p for p in parameters if p.kind not in (Kind.COLOUR, Kind.COUNT)]
        numbers = [p for p in draggable if solid.slots[p.symbols[0]] in on_routes]
        super().__init__(parameters, numbers, solid.slots, count)
        self._projection, self._tracker = projection, Tracker(solid, anchors)
        self.starts = self._tracker(self._values)[0]
        places, slopes = projection.project(self.starts)
        if np.isnan(self.starts).any() or np.isnan(places[:count]).any():
            raise PliantError("a selected or pinned point is behind the view, or no longer on the surface")
        self._scale = float(np.linalg.norm(slopes[0], axis=1).mean())
        self._pin_places = np.column_stack([np.nan_to_num(places), np.zeros(len(places))])[count:]
        # A pin's motion is measured along the screen's axes and the view, in the screen's units.
        right, up = slopes[0] / np.linalg.norm(slopes[0], axis=1, keepdims=True)
        view = np.cross(up, right) / np.linalg.norm(np.cross(up, right))
        self._pin_axes = self._scale * np.array([right, np.cross(right, view), view])

        patches = patches_around(instance, anchors, self.starts, _PATCH_RADIUS / self._scale, self._slots)
        self._forgiven = (patches.mean * only_stretching(patches)[:, None])[count:]
        speeds = np.linalg.norm(patches.mean, axis=1)
        # The same for every drag, so that hovering surveys a solid once.
        surveyed = np.array([solid.slots[p.symbols[0]] for p in draggable if p.is_free], np.int64)
        everywhere = survey(instance, surveyed)[:, np.isin(surveyed, self._slots)]
        normalisers = np.maximum(np.vstack([everywhere, speeds]).max(axis=0), 1e-12)
        is_kept = passing(patches, normalisers, np.tile(view, (len(anchors), 1))).any(axis=0)

        felt = speeds[:count].max(axis=0) / normalisers
        reach = self._scale * normalisers * max(felt.max(initial=0), 1 / _MOST_RAISE)
        trust = np.where(is_kept, 1, _REJECTED)
        # Of rival parameters, the one that does least elsewhere is likeliest to be meant.
        locality = np.sqrt(1 / np.maximum(np.sqrt((everywhere**2).mean(axis=0)) / normalisers, 1 / _MOST_LOCAL))
        is_blend = np.isin(self._slots, [slot for tape in tapes[:count] for slot in tape.blend_slots])
        is_size, is_angle = (
            np.array([p.low >= 0 and p.kind is not Kind.ANGLE for p in self._free], bool),
            np.array([p.kind is Kind.ANGLE for p in self._free], bool),
        )
        plain = locality * np.where(is_blend & (felt > LEAST_MAGNITUDE), _BLEND_BONUS, 1)
        orders = [plain * np.where(is_size, _SIZE_BONUS, 1), plain / np.where(is_size, _SIZE_BONUS, 1)]
        orders.insert(0 if turning else 2, plain * np.where(is_angle, _TURN_BONUS, 1))
        weights = np.array([(1.0, 1, 0)] * count + [(PIN_WEIGHT,) * 3] * len(pinned))
        self._follow_with(
            ActiveSetSolver(self._model, self._values[self._slots], self._space, weights, reach, trust, orders), 3
        )

    def _model(self, free_values: Array) -> tuple[Array, Array]:
        points, jacobian = self._tracker(self._with(free_values))
        jacobian, count = jacobian[..., self._slots], self._moved
        seen, slopes = np.zeros_like(points), np.zeros_like(jacobian)
        seen[:count, :2], onto_screen = self._projection.project(points[:count])
        slopes[:count, :2] = onto_screen @ jacobian[:count]
        if len(points) > count:
            shifts = points[count:] - self.starts[count:] - self._forgiven @ (free_values - self._values[self._slots])
            seen[count:] = self._pin_places + shifts @ self._pin_axes.T
            slopes[count:] = self._pin_axes @ (jacobian[count:] - self._forgiven)
        return seen.ravel(), slopes.reshape(points.size, len(self._slots))

    def points_at(self, values: Array) -> Array:
        """In the solid's own space. A pin is where the surface passes it."""
        points = self._tracker(values)[0]
        points[self._moved :] -= self._forgiven @ (values - self._values)[self._slots]
        return points
