"""Turns mouse movement into a gesture, with Blender's habits: move, rotate, scale, axis locks and precision."""

from collections.abc import Sequence

import numpy as np

from ...engine.base.arrays import Array
from .viewport import Viewport

_PRECISION = 0.1


class Steering:
    """Movement is added up step by step on the canvas, so the view may change and Shift come and go midway."""

    def __init__(self, mode: str, pivot: Array, view: Viewport, mouse: Sequence[float]) -> None:
        self.mode, self.pivot = mode, pivot
        self.lock: tuple[str, str, Array] | None = None
        self._view, self._last = view, view.to_canvas(mouse)
        self._mouse = mouse
        self._offset, self._turn, self._stretch = np.zeros(2), 0.0, 1.0
        self._first_reach = float(np.hypot(*(self._last - pivot))) if self._last is not None else 0.0

    def move_to(self, view: Viewport, mouse: Sequence[float], precise: bool) -> None:
        # While the view was turning, the mouse was not dragging.
        is_still = np.array_equal(view.matrix, self._view.matrix)
        point, self._mouse = view.continued(self._last if is_still else None, self._mouse, mouse), mouse
        if point is not None and self._last is not None and is_still:
            gain = _PRECISION if precise else 1.0
            before, after = (complex(*(place - self.pivot)) for place in (self._last, point))
            self._offset += gain * (point - self._last)
            self._turn += gain * float(np.angle(after * before.conjugate()))
            self._stretch += gain * (abs(after) - abs(before)) / max(self._first_reach, 10 * view.pixel_size(point))
        self._view, self._last = view, self._last if point is None else point

    def toggle_lock(self, axis: str, directions: list[Array]) -> None:
        """The world's axis, then the object's own, then none. One that is not seen, or seen twice, is passed over."""
        seen = zip(("global", "local"), directions, strict=True)
        locks = [(axis, space, direction / np.hypot(*direction)) for space, direction in seen if direction.any()]
        if len(locks) == 2 and abs(locks[0][2] @ locks[1][2]) > 1 - 1e-9:
            locks.pop()
        spaces = [space for _, space, _ in locks]
        place = spaces.index(self.lock[1]) + 1 if self.lock and self.lock[0] == axis else 0
        self.lock = locks[place] if place < len(locks) else None

    def gesture(self) -> tuple[Array, float, Array]:
        """The offset, the degrees and the scaling matrix."""
        onto = np.outer(self.lock[2], self.lock[2]) if self.lock else np.eye(2)
        return (
            onto @ self._offset * (self.mode == "MOVE"),
            float(np.degrees(self._turn)) * (self.mode == "ROTATE"),
            np.eye(2) + (self._stretch - 1) * onto * (self.mode == "SCALE"),
        )

    def describe(self) -> str:
        offset, degrees, _ = self.gesture()
        amounts = {
            "MOVE": f"Move {offset[0]:.3f}, {offset[1]:.3f}" if self._view.lets_view_turn else "Move",
            "ROTATE": f"Rotate {degrees:.1f}°",
            "SCALE": f"Scale {self._stretch:.3f}",
        }
        return amounts[self.mode] + (
            f" along {self.lock[1]} {self.lock[0]}" if self.lock and self.mode != "ROTATE" else ""
        )
