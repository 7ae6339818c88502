"""An active-set extension of the drag solver: it frees more numbers when the first ones cannot reach the goal."""

import numpy as np

from ..base.arrays import Array
from .drag_solver import DragSolver, Model, State, unseen_miss
from .space import Space

_MOST_FREED, _MOST_TRIED_ALONE = 4, 3
# A freed number must move the points by this share of what it does elsewhere; by less if it does most of the drag.
_LEAST_LEVERAGE, _LEAST_LEVERAGE_ALONE = 0.1, 0.02
_FELT = 0.003
_MOST_CHANGE = 8.0


class ActiveSetSolver(DragSolver):
    """`reach` is how fast each number moves the points that it moves most. `trust` weighs its first use."""

    def __init__(
        self,
        model: Model,
        start: Array,
        space: Space,
        weights: Array,
        reach: Array,
        trust: Array,
        preferences: list[Array],
    ) -> None:
        moved = np.count_nonzero(weights[:, 0] == 1)
        effects = (
            np.diag(reach / trust) * np.sqrt(len(reach) * moved / weights.size) if len(reach) else np.zeros((1, 0))
        )
        super().__init__(model, start, space, weights, effects, preferences)
        self._reach, self._preference = reach * np.sqrt(moved), preferences[0]

    def follow(self, asked: Array) -> State:
        """Freed numbers are kept only if they reach the goal, or if the first ones hit a limit or moved nothing."""
        state = first = super().follow(asked)
        unseen, whole = unseen_miss(asked, self.start.points), self._loss(self.start, asked)
        for _ in range(_MOST_FREED):
            loss = self._loss(state, asked)
            if loss <= unseen:
                return state
            freed = self._best_inactive(state, asked, _LEAST_LEVERAGE_ALONE if 4 * loss > whole else _LEAST_LEVERAGE)
            if freed is None:
                break
            levers = self._moved(state)
            levers[freed] = True
            tried = self._descended(state, levers, asked)
            if not self._loss(tried, asked) < loss - unseen / 2:
                break
            state = tried
        if self._loss(state, asked) > unseen and (other := self._alone(asked, unseen) or self._together(asked, unseen)):
            return other
        was_stopped = (self._moved(first) & ~self._has_room(first)).any() or not self._moved(first).any()
        return state if was_stopped or self._loss(state, asked) <= 4 * unseen else first

    def _together(self, asked: Array, unseen: float) -> State | None:
        """All the numbers that the points feel, unless the solid would change out of all proportion to the drag."""
        leverage = np.linalg.norm(self.start.jacobian * (self._weights == 1)[:, None], axis=0) / self._reach
        levers = leverage >= _LEAST_LEVERAGE * min(leverage.max(initial=0), 1) + _FELT
        state = self._resumed(levers, asked)
        change = np.abs(state.values - self.start.values) @ (self._reach * leverage)
        if self._loss(state, asked) > unseen or change > _MOST_CHANGE * np.sqrt(self._loss(self.start, asked)):
            return None
        return self._pruned(state, levers, asked, unseen)

    def _alone(self, asked: Array, unseen: float) -> State | None:
        """A number whose way is nearly that of another adds little to it, and yet may make the edit by itself."""
        jacobian, wanted = self.start.jacobian * self._weights[:, None], (asked - self.start.points) * self._weights
        strengths = np.maximum(np.linalg.norm(jacobian, axis=0), 1e-300)
        agreement = np.abs(wanted @ jacobian) / strengths * (strengths > _FELT * self._reach)
        for lever in np.argsort(-agreement)[:_MOST_TRIED_ALONE]:
            if agreement[lever] > 0.8 * np.linalg.norm(wanted):
                state = self._resumed(np.arange(len(strengths)) == lever, asked)
                if self._loss(state, asked) <= unseen / 4:
                    return state
        return None

    def _has_room(self, state: State) -> Array:
        return np.asarray((state.values > self._low) & (state.values < self._high))

    def _best_inactive(self, state: State, asked: Array, least_leverage: float) -> int | None:
        jacobian, misses = state.jacobian * self._weights[:, None], (asked - state.points) * self._weights
        is_working = self._moved(state) & self._has_room(state)
        if is_working.any():  # A reserve counts for what the working numbers cannot do.
            basis = np.linalg.qr(jacobian[:, is_working])[0]
            jacobian = jacobian - basis @ (basis.T @ jacobian)
        slopes, strengths = misses @ jacobian, np.linalg.norm(jacobian, axis=0)
        gains = (slopes / np.maximum(strengths, 1e-300)) ** 2 / (misses @ misses)
        can_go = np.where(slopes > 0, state.values < self._high, state.values > self._low)
        leverage = np.minimum(strengths / self._reach, 1)
        scores = (
            gains * leverage * self._preference * (~is_working & can_go & (leverage >= least_leverage) & (gains > 0.01))
        )
        return int(scores.argmax()) if scores.max(initial=0) > 0 else None
