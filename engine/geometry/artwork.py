"""A motif's artwork: coloured parts made of closed contours, centred, with the longer side 1.

As text, each part is one line: a hex colour, a space, and SVG path data of absolute M, L, C and Z, with y upward.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
import shapely

from ..base import limits
from ..base.arrays import Array, starts_of
from ..base.errors import PliantError
from ..image.colour import Rgb, parse_colour, to_hex
from . import areas
from .curve_fit import fit_rings
from .paths import flatten, straight_cubics
from .svg_export import path_data

LEAF = (
    "#2a9d8f M-0.04 -0.5L0.02 -0.5C0.01 -0.43 0.01 -0.37 0.02 -0.31C0.38 -0.24 0.4 0.17 0.1 0.5"
    "C-0.26 0.3 -0.46 -0.14 -0.04 -0.31C-0.05 -0.37 -0.05 -0.43 -0.04 -0.5Z"
    "M-0.01 -0.22C-0.05 -0.05 -0.02 0.13 0.05 0.28C0.04 0.12 0.04 -0.06 -0.01 -0.22Z"
)
FLATNESS = 1e-4
_CURVE_TOLERANCE = 8e-4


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
