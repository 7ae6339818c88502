"""A part of a motif as a shape: its cubics as a table, and its distance from a sampled field."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
import shapely

from ..base.arrays import Array, starts_of
from ..expr import functions as f
from ..expr.core import Expr, as_expr, lookup, substitute, symbol
from ..expr.derivative import gradient
from ..geometry.artwork import Part, parse, silhouette
from ..graph.sockets import Tint
from .curves import point_on
from .model import ALONG, SEGMENT, Figure, Pattern, Ramp, Sampled, Shape, Stop, Style, X, Y, styled

_FIELD_CELLS, _FIELD_MARGIN, _FINER, _SHADER_FINER = 160, 0.1, 5, 2


class PartShape:
    def __init__(self, part: Part) -> None:
        self._part, self.contours, self.area = part, part.contours, part.area

    def in_own_paint(self, size: Expr, style: Style) -> Pattern:
        part, ramp = self._part, None
        if part.gradient:
            x, y = ((a * X + b * Y) * (1 / size) + c for a, b, c in part.gradient.to_unit.tolist())
            rows = part.gradient.stops.tolist()
            stops = tuple(Stop(at, Tint(*map(as_expr, rgb)), as_expr(alpha)) for at, *rgb, alpha in rows)
            ramp = Ramp((x, y), part.gradient.is_radial, stops)
        figure = Figure(self.shape(size), replace(style, fill=Tint(*map(as_expr, part.colour))))
        is_plain = part.opacity == 1 and not (ramp or part.multiply)
        return figure if is_plain else styled(figure, opacity=as_expr(part.opacity), multiply=part.multiply, ramp=ramp)

    def shape(self, size: Expr) -> Shape:
        cubics = np.concatenate(self.contours)
        table = cubics.tobytes()
        controls = [(lookup(table, 8 * SEGMENT + 2 * i), lookup(table, 8 * SEGMENT + (2 * i + 1))) for i in range(4)]
        x, y = point_on(controls, ALONG)
        left, bottom, right, top = (size * side for side in self.area.bounds)
        return Shape(
            outline=(x * size, y * size),
            segments=as_expr(len(cubics)),
            distance=lambda: _looked_up(*self._field, X * (1 / size), Y * (1 / size)) * size,
            fine_distance=lambda: _looked_up(*self._fine_field, X * (1 / size), Y * (1 / size)) * size,
            sampled=lambda: Sampled(*self._shader_field, size),
            box=(left, bottom, right, top),
            thickness=size * min(4 * self.area.area / self.area.length, 1.0),
            contour_starts=tuple(starts_of(np.array([len(contour) for contour in self.contours]))[:-1].tolist()),
        )

    def _measured(self, x: Array, y: Array, spacing: float) -> Array:
        from scipy.spatial import cKDTree

        outline = shapely.get_coordinates(shapely.segmentize(self.area.boundary, spacing))
        distance = cKDTree(outline).query(np.stack([x, y], axis=-1))[0]
        return np.where(shapely.contains_xy(self.area, x, y), -distance, distance)

    @cached_property
    def _field(self) -> tuple[bytes, Array, float]:
        """Signed distances on a square grid, with its corner and spacing."""
        low, high = np.reshape(self.area.bounds, (2, 2))
        step = float((high - low).max()) * (1 + 2 * _FIELD_MARGIN) / _FIELD_CELLS
        corner = (low + high - step * _FIELD_CELLS) / 2
        x, y = np.meshgrid(*(corner[:, None] + step * np.arange(_FIELD_CELLS + 1)))
        return self._measured(x, y, step / 3).tobytes(), corner, step

    @cached_property
    def _fine_field(self) -> tuple[bytes, Array, float]:
        return self._refined(_FINER)

    @cached_property
    def _shader_field(self) -> tuple[bytes, Array, float]:
        return self._refined(_SHADER_FINER)

    def _refined(self, times: int) -> tuple[bytes, Array, float]:
        """Measured again near the outline, and interpolated elsewhere."""
        from scipy.ndimage import zoom

        table, corner, step = self._field
        coarse = np.frombuffer(table).reshape(_FIELD_CELLS + 1, -1)
        fine = zoom(coarse, (times * _FIELD_CELLS + 1) / len(coarse), order=1, mode="nearest")
        rows, columns = np.nonzero(np.abs(fine) < 2 * step)
        step /= times
        fine[rows, columns] = self._measured(corner[0] + step * columns, corner[1] + step * rows, step / 12)
        return fine.tobytes(), corner, step


def _looked_up(table: bytes, corner: Array, step: float, x: Expr, y: Expr) -> Expr:
    side = math.isqrt(len(table) // 8)
    u, v = (x - float(corner[0])) * (1 / step), (y - float(corner[1])) * (1 / step)
    near_u, near_v = symbol("table.u"), symbol("table.v")
    column, row = f.floor(near_u), f.floor(near_v)
    below, above = (
        f.mix(lookup(table, at), lookup(table, at + 1), near_u - column)
        for at in (row * side + column + offset for offset in (0, side))
    )
    distance = f.mix(below, above, near_v - row)
    # Beyond the grid, measure to the point that is nearest to its edge.
    slope_u, slope_v = (slope * (distance / step) for slope in gradient(distance, [near_u, near_v]))
    beyond = f.length((u - near_u) * step + slope_u, (v - near_v) * step + slope_v)
    whole = f.select(abs(u - near_u) + abs(v - near_v), beyond, distance)
    # Far enough inside the last cell for single precision.
    return substitute([whole], {near: f.clamp(t, 0, side - 1.001) for near, t in ((near_u, u), (near_v, v))})[0]


@lru_cache(maxsize=16)
def shapes_of(artwork: str, as_silhouette: bool) -> list[PartShape]:
    """Cached, since measuring a field is slow."""
    return [PartShape(part) for part in ([silhouette(artwork)] if as_silhouette else parse(artwork))]
