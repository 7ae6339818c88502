"""The outlines of SVG's shapes, and the areas that filling and stroking them cover. Skia does the stroking."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pathops
import shapely
import svgelements

from ...base.arrays import Array, spread
from ...base.errors import PliantError
from .. import areas
from ..artwork import FLATNESS
from ..paths import MITRE_LIMIT, Polylines, flatten, straight_cubics
from .cascade import Style
from .values import Units, numbers

SHAPES = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon")
_CAPS = {"round": pathops.LineCap.ROUND_CAP, "square": pathops.LineCap.SQUARE_CAP}
_JOINS = {"round": pathops.LineJoin.ROUND_JOIN, "bevel": pathops.LineJoin.BEVEL_JOIN}
# Skia's tolerances are absolute, so a shape is stroked at this size.
_SKIA_SIZE = 4096
_MOST_DASHES, _MOST_EDGES = 2_000, 100_000
_CROSSINGS_AT_ONCE = 2_000_000


class Outline(NamedTuple):
    """Each contour is an array of cubics."""

    contours: list[Array]
    closed: list[bool]

    def polylines(self) -> Polylines:
        cubics = np.concatenate(self.contours)
        size = np.ptp(cubics.reshape(-1, 2), axis=0).max() or 1.0
        return flatten(cubics, np.array([len(contour) for contour in self.contours]), FLATNESS * size)

    def closed_up(self) -> "Outline":
        contours = [np.vstack([own, straight_cubics(own[-1:, 3], own[:1, 0])]) for own in self.contours]
        return Outline(contours, [True] * len(contours))


class _Path(svgelements.Path):
    """svgelements lets a smooth curve reflect the handle of a curve of the other degree. SVG does not."""

    def smooth_cubic(self, *points: Any, **options: Any) -> Any:
        if isinstance(self[-1], svgelements.QuadraticBezier):
            return self.cubic(self.current_point, *points, **options)
        return super().smooth_cubic(*points, **options)

    def smooth_quad(self, *points: Any, **options: Any) -> Any:
        if isinstance(self[-1], svgelements.CubicBezier):
            return self.quad(self.current_point, *points, **options)
        return super().smooth_quad(*points, **options)


def _path_data(tag: str, attributes: dict[str, str], units: Units) -> str:
    def length(key: str, axis: str = "") -> float:
        return units.length(attributes.get(key), axis)

    if tag == "line":
        return f"M{length('x1', 'x')},{length('y1', 'y')}L{length('x2', 'x')},{length('y2', 'y')}"
    if tag in ("polyline", "polygon"):
        found = numbers(attributes.get("points"))
        return (
            f"M{' '.join(map(str, found[: len(found) // 2 * 2]))}{'Z' * (tag == 'polygon')}" if len(found) > 3 else ""
        )
    given = [own for key, axis in (("rx", "x"), ("ry", "y")) for own in units.lengths(attributes.get(key), axis)[:1]]
    radii = [length("r")] if tag == "circle" else [own for own in given if own >= 0 or tag != "rect"] or [0.0]
    x, y, width, height = units.rect(attributes)
    if tag != "rect":
        x, y, width, height = length("cx", "x") - radii[0], length("cy", "y") - radii[-1], 2 * radii[0], 2 * radii[-1]
    if min(width, height) <= 0:
        return ""
    rx, ry, right, bottom = min(radii[0], width / 2), min(radii[-1], height / 2), x + width, y + height
    if not rx * ry:
        return f"M{x},{y}H{right}V{bottom}H{x}Z"
    ends = (right, y + ry), (right - rx, bottom), (x, bottom - ry), (x + rx, y)
    arcs = [f"A{rx},{ry} 0 0 1 {end[0]},{end[1]}" for end in ends]
    if tag != "rect":
        return f"M{right},{y + ry}{''.join(arcs[1:] + arcs[:1])}Z"
    return f"M{x + rx},{y}H{right - rx}{arcs[0]}V{bottom - ry}{arcs[1]}H{x + rx}{arcs[2]}V{y + ry}{arcs[3]}Z"


def _cubic(points: list[Any]) -> Array:
    """From two, three or four controls."""
    own = np.array([(point[0], point[1]) for point in points], float)
    if len(own) == 3:
        return np.array([own[0], (own[0] + 2 * own[1]) / 3, (own[2] + 2 * own[1]) / 3, own[2]])
    return own if len(own) == 4 else np.asarray(straight_cubics(own[:1], own[1:])[0])


def outline_of(tag: str, attributes: dict[str, str], units: Units) -> Outline:
    path, data = _Path(), attributes.get("d", "") if tag == "path" else _path_data(tag, attributes, units)
    with suppress(ValueError, TypeError, IndexError, AttributeError):  # A path is drawn up to its first mistake.
        path.parse(data)
    contours: list[list[Array]] = [[]]
    closed = [False]
    for segment in path:
        if isinstance(segment, svgelements.Move) or closed[-1]:
            contours.append([])
            closed.append(False)
        if isinstance(segment, svgelements.Move) or segment.start is None or segment.end is None:
            continue
        closed[-1] = isinstance(segment, svgelements.Close)
        if isinstance(segment, svgelements.Arc):
            count = int(np.ceil(abs(segment.sweep) / (np.pi / 4) - 1e-6))
            pieces = list(segment.as_cubic_curves(count)) or [(segment.start, segment.end)]
        else:
            pieces = [segment]
        contours[-1] += [_cubic(list(piece)) for piece in pieces if None not in list(piece)]
    kept = [place for place, contour in enumerate(contours) if contour]
    return Outline([np.array(contours[place]) for place in kept], [closed[place] for place in kept])


def filled(outline: Outline, even_odd: bool = False) -> shapely.Geometry:
    if not outline.contours:
        return shapely.Polygon()
    rings = outline.closed_up().polylines()
    lines = areas.lines_of(rings, np.ones(len(rings.sizes), bool))
    if even_odd or (len(lines) == 1 and lines[0].is_simple):
        return areas.enclosed(rings, np.array([len(lines)]))[0]
    edges = shapely.union_all(lines)
    if shapely.get_num_geometries(edges) > _MOST_EDGES:
        raise PliantError(f"a shape's outline crosses itself into more than the limit of {_MOST_EDGES:,} pieces")
    faces = shapely.get_parts(shapely.polygonize([edges]))
    inside = faces[_windings(rings, shapely.get_coordinates(shapely.point_on_surface(faces))) != 0]
    return shapely.coverage_union_all(inside) if len(inside) else shapely.Polygon()


def _windings(rings: Polylines, probes: Array) -> Array:
    """Each edge is tested only against the probes at its own height."""
    first = np.delete(np.arange(len(rings.points)), np.cumsum(rings.sizes) - 1)
    (x0, y0), (x1, y1), order = rings.points[first].T, rings.points[first + 1].T, np.argsort(probes[:, 1])
    low, high = (np.searchsorted(probes[order, 1], pick(y0, y1)) for pick in (np.minimum, np.maximum))
    windings = np.zeros(len(probes))
    for batch in np.array_split(np.arange(len(first)), 1 + (high - low).sum() // _CROSSINGS_AT_ONCE):
        place, step = spread((high - low)[batch])
        edge = batch[place]
        probe = order[low[edge] + step]
        x = x0[edge] + (probes[probe, 1] - y0[edge]) / (y1 - y0)[edge] * (x1 - x0)[edge]
        windings += np.bincount(probe, np.sign(y1 - y0)[edge] * (x > probes[probe, 0]), len(probes))
    return windings


def stroked(outline: Outline, style: Style, units: Units, notes: set[str]) -> shapely.Geometry:
    width, points = units.length(style.get("stroke-width"), default="1"), np.concatenate(outline.contours)
    if width <= 0:
        return shapely.Polygon()
    corner = points.min(axis=(0, 1))
    scale = _SKIA_SIZE / (np.ptp(points, axis=(0, 1)).max() + width)
    path = pathops.Path()
    for contour, is_closed in zip(*outline, strict=True):
        path.moveTo(*(contour[0, 0] - corner) * scale)
        for cubic in (contour - corner) * scale:
            if np.allclose(cubic, straight_cubics(cubic[:1], cubic[3:])[0]):
                path.lineTo(*cubic[3])
            else:
                path.cubicTo(*cubic[1:].ravel())
        if is_closed:
            path.close()
    dashes = [own * scale for own in units.lengths(style.get("stroke-dasharray"))]
    dashes = dashes * (1 + len(dashes) % 2) if dashes and min(dashes) >= 0 and sum(dashes) else []
    if dashes and np.abs(np.diff(points @ (1, 1j))).sum() * scale / sum(dashes) * len(dashes) > 2 * _MOST_DASHES:
        notes.add(f"a stroke with over {_MOST_DASHES:,} dashes is drawn solid")
        dashes = []
    path.stroke(
        width * scale,
        _CAPS.get(style.get("stroke-linecap", ""), pathops.LineCap.BUTT_CAP),
        _JOINS.get(style.get("stroke-linejoin", ""), pathops.LineJoin.MITER_JOIN),
        max(numbers(limit)[0], 1) if (limit := style.get("stroke-miterlimit", ""))[-1:].isdigit() else MITRE_LIMIT,
        dashes or None,
        units.length(style.get("stroke-dashoffset")) * scale,
    )
    path.convertConicsToQuads()
    contours: list[list[Array]] = []
    last = (0, 0)
    for verb, controls in path:
        if verb == pathops.PathVerb.MOVE:
            contours.append([])
        elif controls:
            contours[-1].append(_cubic([last, *controls]) / scale + corner)
        last = controls[-1] if controls else last
    return filled(Outline([np.array(own) for own in contours if own], []))
