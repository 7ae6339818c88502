"""The projection from a solid to the screen, on which its drags are solved."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array


@dataclass(frozen=True)
class Projection:
    """The rows of `matrix` give the screen's x w, y w and w from a point. A unit is about the width of a window."""

    matrix: Array

    @classmethod
    def looking_along(cls, view: Array, width: float) -> "Projection":
        """Orthographic, with z as near to upward as it can be."""
        right = np.cross(view, (0, 0, 1)) if np.hypot(*view[:2]) > 1e-9 else np.array([1.0, 0, 0])
        right = right / np.linalg.norm(right)
        return cls(np.array([(*right, 0), (*np.cross(right, view), 0), (0, 0, 0, width)]))

    def project(self, points: Array) -> tuple[Array, Array]:
        """The places on the screen, and their derivatives by the points. NaN behind the eye."""
        mapped = points @ self.matrix[:, :3].T + self.matrix[:, 3]
        depth = np.where(mapped[:, 2:] > 0, mapped[:, 2:], np.nan)
        places = mapped[:, :2] / depth
        return places, (self.matrix[:2, :3] - places[..., None] * self.matrix[2, :3]) / depth[..., None]


def unprojected(to_clip: Array, screen: Array, depth: float) -> Array:
    """The points that are seen at these places of the screen and at this depth, all from -1 to 1."""
    points = np.column_stack([screen, np.full(len(screen), depth), np.ones(len(screen))]) @ np.linalg.pinv(to_clip).T
    return np.asarray(points[:, :3] / points[:, 3:])
