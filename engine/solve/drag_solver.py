"""Makes points follow a drag by damped least squares, moving as few numbers as it can.

Which numbers may move is settled once, when the drag begins, so the result does not flicker between rivals.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from .space import Space

# Takes values; gives the points' coordinates, flat, and their Jacobian.
Model = Callable[[Array], tuple[Array, Array]]

_MOST_STEPS = 40
_EXACT = 1e-9
# Only an edit of this few numbers is worth a second opinion on whether fewer would do.
_FEW = 8
# A number is a weak lever if the points feel less than this share of what it does to their shapes.
_WEAK = 0.2
# A miss of this share of the drag, up to this distance, goes unseen and is not worth another number.
_UNSEEN_SHARE, _UNSEEN_DISTANCE = 0.02, 5e-4


@dataclass(frozen=True)
class State:
    values: Array
    points: Array
    jacobian: Array


def unseen_miss(asked: Array, start: Array) -> float:
    """The squared miss that is not worth another number."""
    return min(_UNSEEN_SHARE * float(np.abs(asked - start).max()), _UNSEEN_DISTANCE) ** 2


def choose_levers(jacobian: Array, effects: Array, preference: Array) -> tuple[Array, Array]:
    """Independent columns, the strong and then all of them, by Gram-Schmidt with pivoting.

    `effects` is the Jacobian of points all over the same shapes. Each pivot is the number that moves the dragged
    points most for what it does to those, times its preference.
    """
    felt, done = jacobian.T @ jacobian / len(jacobian), effects.T @ effects / len(effects)
    floor = 1e-11 * np.maximum(felt.diagonal(), 1e-6 * done.diagonal()) + 1e-24
    strong, chosen = np.zeros(len(felt), bool), np.zeros(len(felt), bool)
    while chosen.sum() < len(jacobian) and (usable := ~chosen & (felt.diagonal() > floor)).any():
        leverage = np.sqrt(np.clip(felt.diagonal() / np.maximum(done.diagonal(), 1e-30), 0, 1)) * usable
        is_strong = leverage >= _WEAK
        pivot = int(np.argmax(leverage * preference * (is_strong if is_strong.any() else usable)))
        chosen[pivot], strong[pivot] = True, is_strong[pivot]
        share = felt[pivot] / felt[pivot, pivot]
        felt = felt - np.outer(felt[pivot], share)
        cross = np.outer(done[pivot] - share * done[pivot, pivot] / 2, share)
        done = done - cross - cross.T
    return strong, chosen


class DragSolver:
    """`weights` has a row for each point. `preferences` are rival orders in which to use the numbers."""

    def __init__(
        self, model: Model, start: Array, space: Space, weights: Array, effects: Array, preferences: list[Array]
    ) -> None:
        self._model, self._space, self._weights, self._axes = model, space, weights.ravel(), weights.shape[1]
        self._low, self._high = np.where(space.wraps, -np.inf, space.low), np.where(space.wraps, np.inf, space.high)
        self.start = self._at(start)
        levers = [choose_levers(self.start.jacobian, effects, preference) for preference in preferences]
        self._rivals = list({strong.tobytes(): strong for strong, _ in levers}.values())
        # With coordinates to spare, an exact solution cannot be chance, so even weak levers may supply it.
        every = levers[0][1]
        self._every = every if every.sum() < np.count_nonzero(weights) else None
        self._last: dict[bytes, State] = {}
        self._last_asked: dict[bytes, Array] = {}

    def follow(self, asked: Array) -> State:
        """Starts from the last solution. Numbers that are not needed come back exactly as they began."""
        if np.abs(asked - self.start.points).max() < 1e-12:
            self._last.clear()
            return self.start
        unseen = unseen_miss(asked, self.start.points)
        exact = self._resumed(self._every, asked) if self._every is not None else None
        if exact and np.abs(exact.points - asked).max() < _EXACT:
            best = self._pruned(exact, self._moved(exact), asked, _EXACT**2)
        else:
            best = self._pruned(self._resumed(self._rivals[0], asked), self._rivals[0], asked, unseen)
        for levers in self._rivals[1:] if 1 < self._moved(best).sum() <= _FEW else ():
            state = self._pruned(self._resumed(levers, asked), levers, asked, unseen)
            best = state if self._beats(state, best, asked, unseen) else best
        return self._rounded(best, asked, unseen)

    def _beats(self, state: State, other: State, asked: Array, unseen: float) -> bool:
        loss, other_loss = self._loss(state, asked), self._loss(other, asked)
        if self._moved(state).sum() < self._moved(other).sum():
            return loss <= other_loss + unseen / 100
        return loss < other_loss / 2 - 4 * unseen

    def _at(self, values: Array) -> State:
        return State(values, *self._model(values))

    def _moved(self, state: State) -> Array:
        return np.asarray(state.values != self.start.values)

    def _loss(self, state: State, asked: Array) -> float:
        misses = (state.points - asked) * self._weights
        return float(misses @ misses)

    def _resumed(self, levers: Array, asked: Array) -> State:
        last = self._last.get(levers.tobytes(), self.start)
        if self._last_asked.get(levers.tobytes()) is asked:
            return last
        state = self._descended(last, levers, asked)
        if self._loss(state, asked) > self._loss(self.start, asked):  # Stuck in a fold that the mouse has left.
            state = self._descended(self.start, levers, asked)
        self._last[levers.tobytes()], self._last_asked[levers.tobytes()] = state, asked
        return state

    def _descended(self, state: State, levers: Array, asked: Array) -> State:
        used, loss, damping = np.flatnonzero(levers), self._loss(state, asked), 1e-12
        for _ in range(_MOST_STEPS if len(used) else 0):
            if loss < (_EXACT / 10) ** 2:
                break
            values, promised = self._stepped(state, used, asked, damping)
            if not promised > 1e-4 * loss:
                break
            tried = self._at(values)
            # With stiff pins a turn first makes things worse, and the next step mends that.
            if self._loss(tried, asked) >= loss and damping < 1e-9 and np.isfinite(tried.jacobian).all():
                tried = self._at(self._stepped(tried, used, asked, damping)[0])
            if (tried_loss := self._loss(tried, asked)) < loss:
                state, loss, damping = tried, tried_loss, max(damping / 10, 1e-12)
            else:
                damping = max(damping * 10, 1e-5)
        return state

    def _stepped(self, state: State, used: Array, asked: Array, damping: float) -> tuple[Array, float]:
        """The values after one damped step, and the gain that it promises."""
        low, high, now = self._low[used], self._high[used], state.values[used]
        jacobian = state.jacobian[:, used] * self._weights[:, None]
        slope, curvature = jacobian.T @ ((asked - state.points) * self._weights), jacobian.T @ jacobian
        step, values = _boxed_step(curvature, slope, damping, low - now, high - now), state.values.copy()
        # Exactly at the end, or rounding would leave a number that seems to have room.
        values[used] = np.where(step <= low - now, low, np.where(step >= high - now, high, now + step))
        return values, float(step @ (2 * slope - curvature @ step))

    def _pruned(self, state: State, levers: Array, asked: Array, unseen: float) -> State:
        """Puts back the numbers that gain next to nothing, and those that would only be hiding a gap.

        A number's gain is what its return would cost once the others have made up for it.
        """
        used = np.flatnonzero(levers & self._moved(state))
        # One that its range has stopped is doing all it can, and cannot make up for another.
        used = used[(state.values[used] > self._low[used]) & (state.values[used] < self._high[used])]
        jacobian = state.jacobian[:, used] * self._weights[:, None]
        curvature = jacobian.T @ jacobian
        covariance = np.linalg.inv(curvature + np.diag(1e-12 * curvature.diagonal() + 1e-30))
        change, kept = (state.values - self.start.values)[used], np.ones(len(used), bool)
        allowed = unseen + self._misfits(jacobian @ covariance, (asked - state.points) * self._weights)
        while kept.any():
            gains = np.where(kept, change**2 / np.maximum(covariance.diagonal(), 1e-300), np.inf)
            idle = np.argsort(gains / allowed)[: np.count_nonzero(gains <= allowed)]
            if not len(idle):
                break
            while True:
                pull = np.linalg.solve(
                    covariance[np.ix_(idle, idle)], np.column_stack([covariance[idle], change[idle]])
                )
                if len(idle) == 1 or change[idle] @ pull[:, -1] <= allowed[idle].sum():
                    break
                idle = idle[: len(idle) // 2]
            change, covariance = change - change[idle] @ pull[:, :-1], covariance - covariance[:, idle] @ pull[:, :-1]
            kept[idle] = False
        if kept.all():
            return state
        values, levers = state.values.copy(), levers & self._moved(state)
        values[used], levers[used] = self.start.values[used] + change * kept, kept
        result = self._descended(self._at(np.clip(values, self._low, self._high)), levers, asked)
        return result if self._loss(result, asked) < self._loss(self.start, asked) else self.start

    def _misfits(self, motions: Array, misses: Array) -> Array:
        """For each number, the squared miss that remains along the very directions in which it moves the points.

        A number that suits the edit leaves none there, however large the gap is in other directions.
        """
        motions, misses = motions.reshape(len(misses) // self._axes, self._axes, -1), misses.reshape(-1, self._axes, 1)
        return np.asarray(
            ((motions * misses).sum(axis=1) ** 2).sum(axis=0) / ((motions**2).sum(axis=1).max(axis=0) + 1e-300)
        )

    def _rounded(self, state: State, asked: Array, unseen: float) -> State:
        """Whole numbers have moved continuously. Once they are rounded, the other levers must hold the pins again."""
        whole = self._space.whole
        if not (whole & self._moved(state)).any():
            return state
        levers = self._moved(state) & ~whole
        rounded = self._at(np.where(whole, self._space.confined(state.values), state.values))
        return self._pruned(self._descended(rounded, levers, asked), levers, asked, unseen)


def _boxed_step(curvature: Array, slope: Array, damping: float, least: Array, most: Array) -> Array:
    """A number that would leave its range stops at the end, and the rest are solved again."""
    matrix = curvature + np.diag(damping * curvature.diagonal() + 1e-30)
    step, free = np.zeros(len(slope)), ~(((least >= 0) & (slope < 0)) | ((most <= 0) & (slope > 0)))
    step[free] = np.linalg.solve(matrix if free.all() else matrix[np.ix_(free, free)], slope[free])
    while (outside := free & ((step < least) | (step > most))).any():
        step, free = np.clip(step, least, most), free & ~outside
        step[free] = np.linalg.solve(
            matrix[np.ix_(free, free)], slope[free] - matrix[np.ix_(free, ~free)] @ step[~free]
        )
    return step
