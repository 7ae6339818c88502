"""An object as a viewport shows it. A drag happens on a canvas: a pattern's plane, or for a solid the screen."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...engine.graph.parameters import Parameter
from ...node_tree import refresh
from ...node_tree.results import ownership
from ...node_tree.tree import shown_tree_of

if TYPE_CHECKING:
    from ...engine.graph.dragging import Session

Pixel = Sequence[float]
# A pattern's or a solid's. The first two fields say which copy of which shape it is on.
Anchor = Any


class Viewport:
    """Holds plain data only, so it can outlive the event that it was made for."""

    # The axes that a drag can be locked to, and whether the view may turn during one.
    axes: str
    lets_view_turn: bool
    # From the canvas to the region's pixels.
    matrix: Array

    def __init__(self, context: Any, obj: Any) -> None:
        tree = shown_tree_of(obj)
        self.to_world = ownership.to_world(obj)
        self.to_clip = (
            np.array(context.region_data.window_matrix) @ np.array(context.region_data.view_matrix) @ self.to_world
        )
        half_width, half_height = context.region.width / 2, context.region.height / 2
        self.to_pixels = np.array([[half_width, 0, half_width], [0, half_height, half_height], [0, 0, 1]])
        self.ui_scale = context.preferences.system.ui_scale or 1.0
        self.uid, self._drawn = tree.session_uid, None if tree.error else refresh.last_drawn(tree)
        self._complaint = tree.error or f"'{tree.name}' is linked from another file; make it local to change it"

    @property
    def drawn(self) -> tuple[Any, Array]:
        """The compiled tree and its values."""
        if self._drawn is None:
            raise PliantError(self._complaint)
        return self._drawn

    def to_region(self, points: Array) -> Array:
        """NaN for a point behind the eye."""
        mapped = np.column_stack([points, np.ones(len(points))]) @ self.matrix.T
        return mapped[:, :2] / np.where(mapped[:, 2:] > 1e-9, mapped[:, 2:], np.nan)

    def to_canvas(self, pixel: Pixel) -> Array | None:
        """None above the horizon, or when the canvas is seen edge on."""
        rows = self.matrix[:2] - np.outer(pixel, self.matrix[2])
        if abs(np.linalg.det(rows[:, :2])) <= 1e-3 * (rows[:, :2] ** 2).sum():
            return None
        point = np.linalg.solve(rows[:, :2], -rows[:, 2])
        return point if self.matrix[2] @ (*point, 1) > 1e-9 else None

    def continued(self, point: Array | None, start: Pixel, end: Pixel) -> Array | None:
        """Where the mouse has come to on the canvas, if it was at `point` when it was at `start`."""
        return self.to_canvas(end)

    def pixel_size(self, point: Array) -> float:
        """In canvas units, there."""
        here, *steps = self.to_region(point + np.array([(0, 0), (1e-4, 0), (0, 1e-4)]))
        return float(1e-4 / np.sqrt(abs(np.linalg.det(steps - here)) + 1e-30))

    def present(self, anchors: list[Anchor]) -> list[Anchor]:
        """Those whose shape is still in the tree."""
        raise NotImplementedError

    def places(self, anchors: list[Anchor]) -> Array:
        """On the canvas."""
        raise NotImplementedError

    def depth_at(self, pixel: Pixel) -> float | None:
        """None if the object is not there."""
        raise NotImplementedError

    def under(self, pixel: Pixel) -> list[Anchor]:
        """What is seen there first, then whatever it hides."""
        raise NotImplementedError

    def in_box(self, low: Array, high: Array) -> list[Anchor]:
        raise NotImplementedError

    def drag(self, parameters: list[Parameter], moved: list[Anchor], pinned: list[Anchor], turning: bool) -> "Session":
        raise NotImplementedError

    def on_canvas(self, point: Array) -> Array:
        """For a point in the object's own space."""
        raise NotImplementedError

    def directions(self, axis: int, anchor: Anchor) -> list[Array]:
        """The world's axis and the object's own, as they fall on the canvas. One that is not seen is zero."""
        raise NotImplementedError
