"""Linear and radial gradients as plain numbers. As in SVG, colour and opacity are each interpolated in sRGB."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..base.arrays import Array

# A flat band of a gradient differs from the next by about this much.
_BAND_STEP, _MOST_BANDS = 0.03, 48


@dataclass(frozen=True, eq=False)
class Gradient:
    """`to_unit` is a 2 x 3 matrix. A point's place in the ramp is its x there, or its distance from the origin.

    Each row of `stops` is a place, rising from 0 to 1, and RGBA.
    """

    to_unit: Array
    is_radial: bool
    stops: Array

    def moved(self, matrix: Array) -> "Gradient":
        """For a shape that this 2 x 3 matrix has mapped."""
        return replace(self, to_unit=self.to_unit @ np.linalg.inv(np.vstack([matrix, (0, 0, 1)])))

    def colours(self, places: Array) -> Array:
        return np.stack([np.interp(places, self.stops[:, 0], channel) for channel in self.stops.T[1:]], axis=-1)

    def places(self, points: Array) -> Array:
        unit = points @ self.to_unit[:, :2].T + self.to_unit[:, 2]
        return np.asarray(np.linalg.norm(unit, axis=-1) if self.is_radial else unit[..., 0])

    @property
    def is_flat(self) -> bool:
        """Whether its two ends coincide, so that it has no direction."""
        return not np.linalg.det(self.to_unit[:, :2])

    def bands(self, area: shapely.Geometry) -> tuple[Array, Array]:
        """The area cut into bands of flat colour, and their RGBA."""
        change = np.append(0, np.cumsum(np.abs(np.diff(self.stops[:, 1:], axis=0)).max(axis=1) + 1e-9))
        count = int(np.clip(np.ceil(change[-1] / _BAND_STEP), 1, _MOST_BANDS))
        places = np.interp(np.linspace(0, change[-1], 2 * count + 1), change, self.stops[:, 0])
        if self.is_flat:
            return np.array([area]), self.colours(self.places(np.zeros((1, 2))))
        left, bottom, right, top = area.bounds
        corners = np.array([(x, y, 1) for x in (left, right) for y in (bottom, top)]) @ self.to_unit.T
        far = 2 * np.abs(corners).max() + 2
        ends = np.append(places[2:-1:2], far)
        if self.is_radial:
            reached = shapely.buffer(shapely.Point(0, 0), ends, quad_segs=16)
        else:
            reached = shapely.box(-far, -far, ends, far)
        bands = shapely.difference(reached, np.append(shapely.Polygon(), reached[:-1]))
        back = np.linalg.inv(np.vstack([self.to_unit, (0, 0, 1)]))[:2]
        bands = shapely.intersection(area, shapely.transform(bands, lambda xy: xy @ back[:, :2].T + back[:, 2]))
        return bands, self.colours(places[1::2])
