"""What the front end hands to a task, and the way back into the photo."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...geometry.homography import projected
from ..repeat.registration import Surface
from ..sampling import grid_of, interpolated
from .flat import Flat

# The way back is solved on a grid of this side, and interpolated.
_GRID_SIDE = 200
# A cell's border is drawn in this many straight pieces.
_PIECES = 8


@dataclass(frozen=True)
class Prepared:
    """`picture` is RGB or RGBA. `steps` name what was done to it: cropped, undithered, tiled, flattened.

    `to_picture` is a homography into it, or into the pixels of `surface`'s map if there is one. It takes shares of the
    source's width and height, and gives pixels from the top left corner. `tiles` counts copies down and across.
    """

    picture: Array
    to_picture: Array
    steps: tuple[str, ...] = ()
    flat: Flat | None = None
    surface: Surface | None = None
    tiles: tuple[int, int] = (1, 1)
    warnings: list[str] = field(default_factory=list)

    @property
    def mean(self) -> Array:
        """What a result is judged against."""
        return self.flat.mean if self.flat else self.picture

    @property
    def corner(self) -> Array:
        """Where a picture that was only cropped lay in the source, in pixels."""
        return np.rint(-self.to_picture[:2, 2]).astype(int)

    def places(self, height: int, width: int) -> tuple[Array, Array]:
        """For each pixel of a copy of the source: its place in `picture`, and how surely it shows the pattern."""
        size = np.array([width, height])
        if not (self.flat and self.surface):
            places = projected(self.to_picture, (grid_of((height, width)) + 0.5) / size)
            return places, ((places > 0) & (places < self.picture.shape[1::-1])).all(axis=2).astype(np.float32)
        counts = np.maximum(np.rint(size * min(1, _GRID_SIDE / size.max())), 2).astype(int)
        in_map = projected(self.to_picture, grid_of(tuple(counts[::-1])) / (counts - 1)) - 0.5
        points, is_reached = self.surface.map.points(in_map, self.surface.trust > 0.3 * self.surface.trust.max())
        places = (points - self.flat.to_raster[:, 2]) @ np.linalg.inv(self.flat.to_raster[:, :2]).T + 0.5
        shown = self.surface.trust_at(points) * is_reached
        at = (grid_of((height, width)) + 0.5) / size * (counts - 1)
        found = interpolated(np.dstack([places, shown]), at[..., 1], at[..., 0])
        return found[..., :2], np.clip(8 * found[..., 2] - 3.5, 0, 1)

    @property
    def rgba(self) -> Array:
        opacity = self.picture[..., 3:] if self.picture.shape[2] == 4 else np.ones_like(self.picture[..., :1])
        return np.dstack([self.picture[..., :3], opacity])

    def untiled(self) -> "Prepared":
        """One of the copies."""
        height, width = np.floor_divide(self.picture.shape[:2], self.tiles)
        shift = np.array([(1, 0, -width * (self.tiles[1] // 2)), (0, 1, -height * (self.tiles[0] // 2)), (0, 0, 1)])
        return replace(self, picture=self.picture[:height, :width], to_picture=shift @ self.to_picture, tiles=(1, 1))

    def facts(self) -> dict[str, Any]:
        """For a report. `used` is the share of the source that shows the pattern."""
        return {"steps": list(self.steps), "used": round(float(self.places(96, 96)[1].mean()), 3)}

    def lattice_lines(self) -> Array:
        """The cells' borders in the source, as pairs of points in shares of its width and height."""
        if self.surface is None:
            return np.zeros((0, 2, 2), np.float32)
        vectors = self.surface.vectors
        vectors = vectors if len(vectors) == 2 else np.vstack([vectors, vectors[:, ::-1] * (1, -1)])
        steps = self.surface.map.nodes[self.surface.trust > 0.3] @ np.linalg.inv(vectors)
        cells = np.unique(np.floor(steps), axis=0)
        pieces = np.linspace(0, 1, _PIECES + 1)[np.arange(_PIECES)[:, None] + (0, 1), None]
        borders = np.eye(2)[2 - len(self.surface.vectors) :]
        points = (cells[:, None, None, None] + pieces * borders[:, None, None]).reshape(-1, 2, 2) @ vectors
        points = points[(self.surface.trust_at(points) > 0.5).all(axis=1)]
        return projected(np.linalg.inv(self.to_picture), self.surface.map.places(points) + 0.5).astype(np.float32)

    def packed(self) -> dict[str, Any]:
        """What Blender shows of it."""
        height, width = np.divide(self.picture.shape[:2], self.tiles)
        return {"photo": self.facts(), "lattice_lines": self.lattice_lines(), "aspect": float(height / width)}
