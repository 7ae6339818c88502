"""A motif's artwork: coloured parts made of closed contours, centred, with the longer side 1.

As text, each part is one line: its paint, a space, and SVG path data of absolute M, L, C and Z, with y upward.
docs/reference.md describes the paint.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import groupby, pairwise

import numpy as np
import shapely

from ..base import limits
from ..base.arrays import Array, starts_of
from ..base.errors import PliantError
from ..image.colour import Rgb, parse_colour, to_hex
from . import areas
from .curve_fit import fit_rings
from .gradients import Gradient
from .paths import flatten, straight_cubics
from .svg_export import path_data

LEAF = (
    "#2a9d8f M-0.04 -0.5L0.02 -0.5C0.01 -0.43 0.01 -0.37 0.02 -0.31C0.38 -0.24 0.4 0.17 0.1 0.5"
    "C-0.26 0.3 -0.46 -0.14 -0.04 -0.31C-0.05 -0.37 -0.05 -0.43 -0.04 -0.5Z"
    "M-0.01 -0.22C-0.05 -0.05 -0.02 0.13 0.05 0.28C0.04 0.12 0.04 -0.06 -0.01 -0.22Z"
)
FLATNESS = 1e-4
_CURVE_TOLERANCE = 8e-4
_MOST_PAINT_NUMBERS = 5_000


@dataclass(frozen=True, eq=False)
class Part:
    """Filled by the even-odd rule. One that `is_ground` is a backdrop over the whole page."""

    colour: Rgb
    contours: Sequence[Array]
    opacity: float = 1.0
    gradient: Gradient | None = None
    multiply: bool = False
    is_ground: bool = False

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


def to_text(parts: Sequence[Part]) -> str:
    """Centres and scales the parts. Neighbours of one colour that do not touch share a line."""
    parts = [part for part in parts if part.contours and part.area.area > 0]
    if not parts:
        raise PliantError("there is nothing filled or stroked to make a motif from")
    check_size(sum(len(contour) for part in parts for contour in part.contours))
    low, high = shapely.total_bounds([part.area for part in parts]).reshape(2, 2)
    lines: list[str] = []
    on_line: list[shapely.Geometry] = []
    for part in parts:
        contours = ((contour - (low + high) / 2) / (high - low).max() for contour in part.contours)
        data = "".join(path_data(contour, closed=True, digits=5) for contour in contours)
        paint = _paint_text(part, np.column_stack([np.eye(2), -(low + high) / 2]) / (high - low).max())
        if lines and lines[-1].startswith(f"{paint} ") and not shapely.intersects(part.area, on_line).any():
            lines[-1] += data
            on_line.append(part.area)
        else:
            lines.append(f"{paint} {data}")
            on_line = [part.area]
    return "\n".join(lines)


def _paint_text(part: Part, matrix: Array) -> str:
    words = [to_hex(part.colour), *["multiply"] * part.multiply, *["ground"] * part.is_ground]
    if part.opacity < 1:
        words.append(f"opacity={part.opacity:.4g}")
    if own := part.gradient:
        numbers = ",".join(f"{n:.6g}" for n in (*own.moved(matrix).to_unit.ravel(), *own.stops.ravel()))
        words.append(f"{'radial' if own.is_radial else 'linear'}={numbers}")
    return ";".join(words)


def _painted(paint: str, contours: list[Array]) -> Part:
    colour, *words = paint.split(";")
    part = Part(parse_colour(colour), contours, multiply="multiply" in words, is_ground="ground" in words)
    for key, _, text in (word.partition("=") for word in words if word not in ("multiply", "ground")):
        numbers = np.array(text.split(","), float)
        if not np.abs(numbers).max() < 1e9 or len(numbers) > _MOST_PAINT_NUMBERS:
            raise ValueError(text)
        if key == "opacity":
            part = replace(part, opacity=float(np.clip(numbers[0], 0, 1)))
        elif key in ("linear", "radial") and len(numbers) >= 16:
            part = replace(
                part, gradient=Gradient(numbers[:6].reshape(2, 3), key == "radial", numbers[6:].reshape(-1, 5))
            )
        else:
            raise ValueError(key)
    return part


def check_size(segments: int) -> None:
    if segments > limits.MOTIF_SEGMENTS:
        raise PliantError(f"the artwork has more than the limit of {limits.MOTIF_SEGMENTS:,} segments")


@lru_cache(maxsize=16)
def parse(text: str) -> tuple[Part, ...]:
    check_size(text.count("L") + text.count("C"))
    parts = []
    for number, line in enumerate((text.strip() or LEAF).splitlines(), 1):
        paint, _, data = line.strip().partition(" ")
        try:
            contours = [_contour(piece) for piece in data.split("Z") if piece.strip()]
            parts.append(_painted(paint, [contour for contour in contours if len(contour)]))
        except (ValueError, IndexError):
            raise PliantError(
                f"line {number} of the artwork is not a paint and path data of absolute M, L, C and Z"
            ) from None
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
    """On a backdrop, it is what differs from that."""
    parts = parse(text)
    if parts[0].is_ground and (figure := _figure_on(*parts)).area > 0:
        return parse(to_text([Part.around(parts[-1].colour, figure)]))[0]
    if len(parts) == 1:
        return parts[0]
    closed_up = shapely.union_all(shapely.buffer([part.area for part in parts], FLATNESS, join_style="mitre"))
    return Part.around(parts[0].colour, shapely.simplify(closed_up, FLATNESS / 2))


def _figure_on(ground: Part, *parts: Part) -> shapely.Geometry:
    figure = shapely.Polygon()
    for is_hole, run in groupby(parts, lambda part: part.colour == ground.colour and not part.gradient):
        own = shapely.union_all(shapely.buffer([part.area for part in run], FLATNESS, join_style="mitre"))
        figure = figure.difference(own) if is_hole else figure.union(own)
    return figure
