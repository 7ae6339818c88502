"""A motif's artwork: coloured parts made of closed contours, centred, with the longer side 1.

As text, each part is one line: a hex colour, a space, and SVG path data of absolute M, L, C and Z, with y upward.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
import shapely

from .. import limits
from ..arrays import Array, starts_of
from ..errors import PliantError
from ..expr import functions as f
from ..expr.core import Expr, as_expr, lookup, substitute, symbol
from ..expr.derivative import gradient
from ..image.colour import Rgb, parse_colour, to_hex
from . import areas
from .curve_fit import fit_rings
from .curves import point_on
from .model import ALONG, SEGMENT, Shape, X, Y
from .paths import flatten, straight_cubics
from .svg_export import path_data

LEAF = (
    "#2a9d8f M-0.04 -0.5L0.02 -0.5C0.01 -0.43 0.01 -0.37 0.02 -0.31C0.38 -0.24 0.4 0.17 0.1 0.5"
    "C-0.26 0.3 -0.46 -0.14 -0.04 -0.31C-0.05 -0.37 -0.05 -0.43 -0.04 -0.5Z"
    "M-0.01 -0.22C-0.05 -0.05 -0.02 0.13 0.05 0.28C0.04 0.12 0.04 -0.06 -0.01 -0.22Z"
)
FLATNESS = 1e-4
_CURVE_TOLERANCE = 8e-4
_FIELD_CELLS, _FIELD_MARGIN, _FINER = 160, 0.1, 5


@dataclass(frozen=True, eq=False)
class Part:
    """Filled by the even-odd rule."""

    colour: Rgb
    contours: Sequence[Array]

    @classmethod
    def around(cls, colour: Rgb, area: shapely.Geometry, size: float = 1.0) -> "Part":
        cubics, counts = fit_rings(areas.rings_of(np.array([area]))[0], _CURVE_TOLERANCE * size)
        return cls(colour, np.split(cubics, starts_of(counts)[1:-1]) if len(counts) else [])

    @cached_property
    def area(self) -> shapely.Geometry:
        cubics = np.concatenate(self.contours)
        size = np.ptp(cubics.reshape(-1, 2), axis=0).max() or 1.0
        outline = flatten(cubics, np.array([len(contour) for contour in self.contours]), FLATNESS * size)
        return areas.enclosed(outline, np.array([len(self.contours)]))[0]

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
        """Measured again near the outline, and interpolated elsewhere."""
        from scipy.ndimage import zoom

        table, corner, step = self._field
        coarse = np.frombuffer(table).reshape(_FIELD_CELLS + 1, -1)
        fine = zoom(coarse, (_FINER * _FIELD_CELLS + 1) / len(coarse), order=1, mode="nearest")
        rows, columns = np.nonzero(np.abs(fine) < 2 * step)
        step /= _FINER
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


def to_text(parts: Sequence[Part]) -> str:
    """Centres and scales the parts. Neighbours of one colour that do not touch share a line."""
    parts = [part for part in parts if part.contours and part.area.area > 0]
    if not parts:
        raise PliantError("there is nothing filled or stroked to make a motif from")
    _check_size(sum(len(contour) for part in parts for contour in part.contours))
    low, high = shapely.total_bounds([part.area for part in parts]).reshape(2, 2)
    lines: list[str] = []
    on_line: list[shapely.Geometry] = []
    for part in parts:
        contours = ((contour - (low + high) / 2) / (high - low).max() for contour in part.contours)
        data = "".join(path_data(contour, closed=True, digits=5) for contour in contours)
        if lines and lines[-1].startswith(to_hex(part.colour)) and not shapely.intersects(part.area, on_line).any():
            lines[-1] += data
            on_line.append(part.area)
        else:
            lines.append(f"{to_hex(part.colour)} {data}")
            on_line = [part.area]
    return "\n".join(lines)


def _check_size(segments: int) -> None:
    if segments > limits.MOTIF_SEGMENTS:
        raise PliantError(f"the artwork has more than the limit of {limits.MOTIF_SEGMENTS:,} segments")


@lru_cache(maxsize=16)
def parse(text: str) -> tuple[Part, ...]:
    _check_size(text.count("L") + text.count("C"))
    parts = []
    for number, line in enumerate((text.strip() or LEAF).splitlines(), 1):
        colour, _, data = line.strip().partition(" ")
        try:
            contours = [_contour(piece) for piece in data.split("Z") if piece.strip()]
        except (ValueError, IndexError):
            raise PliantError(f"line {number} of the artwork is not path data of absolute M, L, C and Z") from None
        parts.append(Part(parse_colour(colour), [contour for contour in contours if len(contour)]))
    visible = tuple(part for part in parts if part.contours and part.area.area > 0)
    if not visible:
        raise PliantError("the artwork encloses no area")
    return visible


def _contour(data: str) -> Array:
    first, *commands = re.findall(r"[MLC][^MLC]*", data)
    points = [
        np.array(c[1:].replace(",", " ").split(), float).reshape(3 if c[0] == "C" else 1, 2) for c in (first, *commands)
    ]
    if first[0] != "M" or data.count("M") > 1 or not np.abs(np.vstack(points)).max() < 1e6:
        raise ValueError(data)
    if not np.array_equal(points[-1][-1], points[0][0]):
        points.append(points[0])
    cubics = [
        np.vstack([before[-1:], new]) if len(new) == 3 else straight_cubics(before[-1:], new)[0]
        for before, new in pairwise(points)
    ]
    return np.array(cubics).reshape(-1, 4, 2)


@lru_cache(maxsize=16)
def silhouette(text: str) -> Part:
    parts = parse(text)
    if len(parts) == 1:
        return parts[0]
    closed_up = shapely.union_all(shapely.buffer([part.area for part in parts], FLATNESS, join_style="mitre"))
    return Part.around(parts[0].colour, shapely.simplify(closed_up, FLATNESS / 2))
