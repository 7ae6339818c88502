"""A solid in the viewport."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...engine.base.arrays import Array
from ...engine.graph.parameters import Parameter, flat_values
from ...engine.implicit.drag.projection import Projection, unprojected
from .viewport import Anchor, Pixel, Viewport

if TYPE_CHECKING:
    from ...engine.graph.dragging import Session
    from ...engine.implicit.instance import Instance

_PIXELS_PER_UNIT = 1000.0
_BOX_RAYS, _MOST_IN_A_BOX = 24, 32


class SolidViewport(Viewport):
    axes, lets_view_turn = "XYZ", False

    def __init__(self, context: Any, obj: Any) -> None:
        super().__init__(context, obj)
        self.matrix = np.diag([_PIXELS_PER_UNIT, _PIXELS_PER_UNIT, 1.0])
        self._projection = Projection(np.linalg.solve(self.matrix, self.to_pixels @ self.to_clip[[0, 1, 3]]))

    @property
    def _instance(self) -> "Instance":
        instance: Instance = self.drawn[0].at(self.drawn[1])
        return instance

    def _rays(self, pixels: Array) -> tuple[Array, Array]:
        screen = (pixels - self.to_pixels[:2, 2]) / self.to_pixels[:2, 2]
        near, further = (unprojected(self.to_clip, screen, depth) for depth in (-1, 0))
        return near, (further - near) / np.maximum(np.linalg.norm(further - near, axis=1, keepdims=True), 1e-300)

    def present(self, anchors: list[Anchor]) -> list[Anchor]:
        from ...engine.implicit.drag.anchors import still_there

        anchors = still_there(self.drawn[0], anchors)
        return [
            anchor for anchor, point in zip(anchors, self._points(anchors), strict=True) if np.isfinite(point).all()
        ]

    def _points(self, anchors: list[Anchor]) -> Array:
        from ...engine.implicit.drag.anchors import Tracker

        return Tracker(self.drawn[0], anchors)(self.drawn[1])[0]

    def places(self, anchors: list[Anchor]) -> Array:
        return self._projection.project(self._points(anchors))[0]

    def depth_at(self, pixel: Pixel) -> float | None:
        from ...engine.implicit.drag.picking import first_hits

        if self._drawn is None:
            return None
        clip = self.to_clip @ (*first_hits(self._instance, *self._rays(np.array([pixel])), 0.0)[0], 1)
        return float(clip[2] / clip[3]) if np.isfinite(clip).all() else None

    def under(self, pixel: Pixel) -> list[Anchor]:
        from ...engine.implicit.drag.picking import anchors_at, hits_along

        (origin,), (direction,) = self._rays(np.array([pixel]))
        return anchors_at(self._instance, hits_along(self._instance, origin, direction, 0.0))

    def surface_at(self, pixel: Pixel) -> tuple[Array, Array] | None:
        """The point and the normal, in the world."""
        from ...engine.implicit.drag.picking import first_hits

        (point,) = first_hits(self._instance, *self._rays(np.array([pixel])), 0.0)
        if np.isnan(point).any():
            return None
        steps = 1e-5 * self._instance.size * np.eye(3)
        rise = self._instance.distance(point + steps) - self._instance.distance(point - steps)
        normal = rise @ np.linalg.pinv(self.to_world[:3, :3])
        return (self.to_world @ (*point, 1))[:3], normal / max(float(np.linalg.norm(normal)), 1e-300)

    def parts_under(self, pixel: Pixel) -> list[str]:
        from ...engine.implicit.part_geometry import parts_along

        (origin,), (direction,) = self._rays(np.array([pixel]))
        return parts_along(self._instance, origin, direction)

    def slopes_at(self, point: Array) -> Array:
        """How a point of the solid moves on the canvas when it moves in the world."""
        return np.asarray(
            np.nan_to_num(self._projection.project(point[None])[1][0]) @ np.linalg.pinv(self.to_world[:3, :3])
        )

    def in_box(self, low: Array, high: Array) -> list[Anchor]:
        from ...engine.implicit.drag.picking import first_hits, one_for_each_part

        pixels = low + (np.indices((_BOX_RAYS, _BOX_RAYS)).reshape(2, -1).T + 0.5) / _BOX_RAYS * (high - low)
        points = first_hits(self._instance, *self._rays(pixels), 0.0)
        return one_for_each_part(self._instance, points[~np.isnan(points[:, 0])])[:_MOST_IN_A_BOX]

    def drag(self, parameters: list[Parameter], moved: list[Anchor], pinned: list[Anchor], turning: bool) -> "Session":
        from ...engine.implicit.drag.session import Drag

        return Drag(self.drawn[0].at(flat_values(parameters)), parameters, moved, pinned, self._projection, turning)

    def on_canvas(self, point: Array) -> Array:
        return np.asarray(np.nan_to_num(self._projection.project(point[None])[0][0]))

    def directions(self, axis: int, anchor: Anchor) -> list[Array]:
        (slopes,) = self._projection.project(self._points([anchor]))[1]
        axes = np.linalg.pinv(self.to_world[:3, :3])[:, axis], np.eye(3)[axis]
        seen = [slopes @ own / max(float(np.linalg.norm(own)), 1e-300) for own in axes]
        return [own * (np.hypot(*own) > 0.02 * np.abs(slopes).max()) for own in seen]
