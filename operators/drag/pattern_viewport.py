"""A pattern in the viewport."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...engine.base.arrays import Array
from ...engine.graph.parameters import Parameter
from ...node_tree.results.patterns import window_of
from ...node_tree.tree import tree_of
from .viewport import Anchor, Pixel, Viewport

if TYPE_CHECKING:
    from ...engine.graph.dragging import Session

_REACH_PIXELS, _SNAP_PIXELS = 12, 5


class PatternViewport(Viewport):
    """The canvas is a plane, so one 3 x 3 matrix maps it to the region at any angle, in perspective too."""

    axes, lets_view_turn = "XY", True

    def __init__(self, context: Any, obj: Any) -> None:
        super().__init__(context, obj)
        # The top face of an extruded pattern is the one that the eye follows.
        height, to_clip = obj.data.extrude + obj.data.bevel_depth, self.to_clip
        plane = np.column_stack([to_clip[:, 0], to_clip[:, 1], to_clip[:, 3] + height * to_clip[:, 2]])
        self.matrix, self._depth_row = self.to_pixels @ plane[[0, 1, 3]], plane[2]
        self._window = np.reshape(window_of(tree_of(obj)), (2, 2))

    @property
    def _pattern(self) -> Any:
        return self.drawn[0]

    def present(self, anchors: list[Anchor]) -> list[Anchor]:
        from ...engine.pattern.drag.anchors import still_there

        return still_there(self._pattern, anchors)

    def places(self, anchors: list[Anchor]) -> Array:
        from ...engine.pattern.drag.anchors import Tracker

        return Tracker(self._pattern, anchors)(self.drawn[1])[0]

    def depth_at(self, pixel: Pixel) -> float | None:
        point = self.to_canvas(pixel)
        if point is None or (point < self._window[0]).any() or (point > self._window[1]).any():
            return None
        return float((self._depth_row @ (*point, 1)) / (self.matrix[2] @ (*point, 1)))

    def under(self, pixel: Pixel) -> list[Anchor]:
        from ...engine.pattern.drag.picking import Picker

        if (point := self.to_canvas(pixel)) is None:
            return []
        size = self.pixel_size(point) * self.ui_scale
        return Picker(self._pattern, self.drawn[1]).under(point, _REACH_PIXELS * size, _SNAP_PIXELS * size)

    def _seen_in(self, low: Array, high: Array) -> Array:
        """The corners of a box on the canvas that holds what this one shows."""
        corners = [self.to_canvas((x, y)) for x in (low[0], high[0]) for y in (low[1], high[1])]
        seen = np.array([c for c in corners if c is not None] + list(self._window) * any(c is None for c in corners))
        return np.array([np.maximum(seen.min(axis=0), self._window[0]), np.minimum(seen.max(axis=0), self._window[1])])

    def in_box(self, low: Array, high: Array) -> list[Anchor]:
        from ...engine.pattern.drag.picking import Picker

        left, bottom, right, top = self._seen_in(low, high).ravel()
        anchors = (
            Picker(self._pattern, self.drawn[1]).within((left, bottom, right, top))
            if left < right and bottom < top
            else []
        )
        pixels = self.to_region(self.places(anchors)) if anchors else np.zeros((0, 2))
        is_inside = ((pixels >= low) & (pixels <= high)).all(axis=1)
        return [anchor for anchor, inside in zip(anchors, is_inside, strict=True) if inside]

    def drag(self, parameters: list[Parameter], moved: list[Anchor], pinned: list[Anchor], turning: bool) -> "Session":
        from ...engine.pattern.drag.session import Drag

        return Drag(self._pattern, parameters, moved, pinned, turning)

    def on_canvas(self, point: Array) -> Array:
        return point[:2]

    def directions(self, axis: int, anchor: Anchor) -> list[Array]:
        from_world = np.linalg.pinv(self.to_world[:3, :2])
        world = from_world[:, axis]
        return [world * (np.hypot(*world) > 1e-3 * np.abs(from_world).max()), np.eye(2)[axis]]
