"""Between the viewport's pixels and an object's canvas."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...engine.arrays import Array


class View:
    """The canvas is a plane, so one 3 x 3 matrix maps it to the region at any angle, in perspective too."""

    def __init__(self, context: Any, obj: Any) -> None:
        to_clip = np.array(context.region_data.perspective_matrix) @ np.array(obj.matrix_world)
        # The top face of an extruded pattern is the one that the eye follows.
        height = obj.data.extrude + obj.data.bevel_depth
        plane = np.column_stack([to_clip[:, 0], to_clip[:, 1], to_clip[:, 3] + height * to_clip[:, 2]])
        half_width, half_height = context.region.width / 2, context.region.height / 2
        self._depth_row = plane[2]
        self.matrix = (
            np.array([[half_width, 0, half_width], [0, half_height, half_height], [0, 0, 1]]) @ plane[[0, 1, 3]]
        )

    def to_region(self, points: Array) -> Array:
        """NaN for a point behind the eye."""
        mapped = np.column_stack([points, np.ones(len(points))]) @ self.matrix.T
        return mapped[:, :2] / np.where(mapped[:, 2:] > 1e-9, mapped[:, 2:], np.nan)

    def to_canvas(self, pixel: Sequence[float]) -> Array | None:
        """None above the horizon, or when the canvas is seen edge on."""
        rows = self.matrix[:2] - np.outer(pixel, self.matrix[2])
        if abs(np.linalg.det(rows[:, :2])) <= 1e-3 * (rows[:, :2] ** 2).sum():
            return None
        point = np.linalg.solve(rows[:, :2], -rows[:, 2])
        return point if self.matrix[2] @ (*point, 1) > 1e-9 else None

    def depth(self, point: Array) -> float:
        return float((self._depth_row @ (*point, 1)) / (self.matrix[2] @ (*point, 1)))

    def pixel_size(self, point: Array) -> float:
        """In canvas units, there."""
        here, *steps = self.to_region(point + np.array([(0, 0), (1e-4, 0), (0, 1e-4)]))
        return float(1e-4 / np.sqrt(abs(np.linalg.det(steps - here)) + 1e-30))
