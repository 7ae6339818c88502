"""A mark: one shape or stroke of the motif, in one ink, at one place in the cell."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from ..base.arrays import Array
from ..geometry import areas
from ..geometry.paths import MITRE_LIMIT, Polylines, flatten, straight_cubics
from ..geometry.plane import pairs, points_of, unit
from ..geometry.splines import fitted_curve, is_straight

_ROUND = np.exp(2j * np.pi * np.arange(65) / 64) * 1.0008
_QUARTER = np.exp(0.5j * np.pi * np.arange(9) / 8)
_FLATNESS = 0.02
# A path with more contours is artwork, and is compared with no other.
MOST_CONTOURS = 12


@dataclass(frozen=True, eq=False)
class Mark:
    """`kind` is a shape node's type, or "path", and `sizes` are that node's numbers.

    A path has `contours` of cubics, as (count, 4) points about its centre. `pen` is the stroke's width, or 0 for a
    filled shape. A band's `period` is the lattice vector along it.
    """

    kind: str
    centre: complex
    turn: float = 0.0
    sizes: dict[str, float] = field(default_factory=dict)
    count: int = 0
    pen: float = 0.0
    is_round: bool = False
    contours: tuple[Array, ...] = ()
    closed: bool = True
    period: complex = 0j
    ink: int = 0

    @property
    def anchors(self) -> int:
        return sum(len(contour) + (not self.closed) for contour in self.contours)

    @property
    def cost(self) -> float:
        """About how much there is to read."""
        return 1 + 0.1 * len(self.sizes) + 0.5 * self.anchors

    def placed(self, local: Array) -> Array:
        return np.asarray(self.centre + local * np.exp(1j * self.turn))

    def outline(self) -> Array:
        """A primitive's corners, anticlockwise, with the first repeated. Their number does not depend on the sizes."""
        sizes = self.sizes
        if self.kind == "circle":
            return self.placed(_ROUND * sizes["radius"])
        if self.kind == "ellipse":
            return self.placed(_ROUND.real * sizes["radius_x"] + 1j * _ROUND.imag * sizes["radius_y"])
        if self.kind in ("polygon", "star"):
            radii = (
                np.resize([1, sizes["notch"]], 2 * self.count + 1) if self.kind == "star" else np.ones(self.count + 1)
            )
            corners = 1j * sizes["radius"] * radii * np.exp(1j * np.linspace(0, 2 * np.pi, len(radii)))
            stretch = np.sqrt(abs(sizes.get("stretch", 1.0)))
            return self.placed(corners.real / stretch + 1j * corners.imag * stretch)
        a, b = (abs(self.period) + 2, sizes["width"]) if self.kind == "band" else (sizes["width"], sizes["height"])
        radius = min(abs(sizes.get("corner_radius", 0.0)), a / 2, b / 2)
        inner = np.array([1, -1, -1, 1]) * (a / 2 - radius) + np.array([1j, 1j, -1j, -1j]) * (b / 2 - radius)
        arcs = np.outer(1j ** np.arange(4), _QUARTER if "corner_radius" in sizes else [0]) * radius
        corners = (inner[:, None] + arcs).ravel()
        return self.placed(np.append(corners, corners[0]))

    @cached_property
    def lines(self) -> list[Array]:
        """Every contour as a fine polyline."""
        if self.kind != "path":
            return [self.outline()]
        counts = np.array([len(contour) for contour in self.contours])
        flat = flatten(pairs(self.placed(np.concatenate(self.contours))), counts, _FLATNESS)
        return np.split(points_of(flat.points), np.cumsum(flat.sizes)[:-1])

    @property
    def length(self) -> float:
        return float(sum(np.abs(np.diff(line)).sum() for line in self.lines))

    def area(self, growth: float = 0.0) -> shapely.Geometry:
        """What it paints, made wider all round by `growth`."""
        lines = Polylines(pairs(np.concatenate(self.lines)), np.array([len(line) for line in self.lines]))
        if not self.pen:
            filled = areas.enclosed(lines, np.array([len(self.lines)]))[0]
            return shapely.buffer(filled, growth, quad_segs=2) if growth else filled
        cap, join = ("round", "round") if self.is_round else ("flat", "mitre")
        whole = shapely.multilinestrings(areas.lines_of(lines, np.full(len(self.lines), self.closed)))
        half = max(self.pen / 2 + min(growth, 0), 0.05)
        stroke = shapely.buffer(whole, half, quad_segs=6, cap_style=cap, join_style=join, mitre_limit=MITRE_LIMIT)
        return shapely.buffer(stroke, growth, quad_segs=2) if growth > 0 else stroke

    def cubics(self) -> list[Array]:
        """Any mark as a path's contours, in place."""
        if self.kind == "path":
            return [self.placed(contour) for contour in self.contours]
        corners = self.outline()
        if self.kind in ("circle", "ellipse") or "corner_radius" in self.sizes:
            reach = np.abs(corners - self.centre).min() / 8
            return [curve_through(corners[:-1], True, reach / 12, reach)]
        return [points_of(straight_cubics(pairs(corners[:-1]), pairs(corners[1:])))]


def curve_through(points: Array, closed: bool, tolerance: float, reach: float = 1.0, repeats: bool = False) -> Array:
    return points_of(fitted_curve(pairs(points), closed, tolerance, reach, repeats))


def straight_pieces(contour: Array) -> Array:
    return is_straight(pairs(contour))


def path_of(contours: list[Array], closed: bool = True, pen: float = 0.0, is_round: bool = False) -> Mark:
    """Centred on the mean of its first contour."""
    loose = Mark("path", 0j, pen=pen, is_round=is_round, contours=tuple(contours), closed=closed)
    centre = complex(evenly(loose.lines[0], 129)[: 128 if closed else None].mean())
    return replace(loose, centre=centre, contours=tuple(contour - centre for contour in contours))


def evenly(line: Array, count: int) -> Array:
    """This many points at even steps along a polyline, with both its ends."""
    along = np.append(0, np.cumsum(np.abs(np.diff(line))))
    return np.interp(np.linspace(0, along[-1], count), along, line)


def opened(loop: Array, overlap: float) -> Array:
    """A closed contour as an open one that looks the same: it starts within a piece, and overlaps itself."""
    longest = int(np.abs(loop[:, 3] - loop[:, 0]).argmax())
    a, b, c, d = loop[longest]
    middle = (a + 3 * b + 3 * c + d) / 8
    before, after = (
        np.array([a, (a + b) / 2, (a + 2 * b + c) / 4, middle]),
        [middle, (b + 2 * c + d) / 4, (c + d) / 2, d],
    )
    before += unit(before[3] - before[2]) * overlap * np.linspace(0, 1, 4)
    return np.vstack([after, np.roll(loop, -longest, axis=0)[1:], before])
