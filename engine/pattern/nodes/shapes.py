"""Shape nodes."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from itertools import pairwise
from typing import Any

from ...base.errors import PliantError
from ...expr import functions as f
from ...expr.core import ZERO, Expr, as_expr
from ...geometry.paths import MITRE_LIMIT
from ...graph.declaration import Declaration, node, specs_of
from ...graph.sockets import Choice, Colour, Count, Kind, Length, Link, Number, Option
from ..curves import Cubic, box_around, chain, distance_to_cubics, offset_from_segment, quarter, straight
from ..model import ALONG, SEEN_FROM, SEEN_TO, SEGMENT, Figure, Pattern, Points, Shape, Stack, Style, X, Y
from .sockets import PATTERN, Offset, Size

_STYLE = {
    "fill": Colour("#264653", "The colour inside the outline"),
    "stroke": Colour("#e76f51", "The colour of the outline"),
    "stroke_width": Length(0.0, 0, 0.05, "The width of the outline; 0 draws none"),
    "filled": Option(True, "Paint the inside"),
    "corners": Choice(("sharp", "round"), "How the stroke turns corners and ends"),
}
_LINE_STYLE = {"stroke_width": Length(0.01, 0.001, 0.1, "The width of the line")}
OPEN_STYLE = {"stroke": _STYLE["stroke"], **_LINE_STYLE, "corners": _STYLE["corners"]}
_CORNER_SIGNS = ((1, -1), (1, 1), (-1, 1), (-1, -1))


def _style(arguments: dict[str, Any]) -> Style:
    stroke = arguments.pop("stroke")
    fill, filled = arguments.pop("fill", stroke), arguments.pop("filled", False)
    return Style(fill, stroke, arguments.pop("stroke_width"), filled, arguments.pop("corners") == "round")


def shape_node(style: dict[str, Any] = _STYLE, label: str = "") -> Callable[[Callable[..., Shape]], Declaration]:
    """Declare a node from its geometry alone; fill and stroke are added."""

    def declare(geometry: Callable[..., Shape]) -> Declaration:
        @wraps(geometry)
        def styled(**arguments: Any) -> Pattern:
            chosen = _style(arguments)
            return Figure(geometry(**arguments), chosen)

        return node("Shapes", PATTERN, label=label, specs=specs_of(geometry) | style)(styled)

    return declare


def _oval(a: Expr, b: Expr, distance: Callable[[], Expr]) -> Shape:
    ends = [(ZERO, -b), (a, ZERO), (ZERO, b), (-a, ZERO), (ZERO, -b)]
    arcs = [quarter(ends[i], (sx * a, sy * b), ends[i + 1]) for i, (sx, sy) in enumerate(_CORNER_SIGNS)]
    return Shape(chain(arcs), as_expr(4), distance, (-a, -b, a, b), 2 * f.minimum(a, b))


@shape_node()
def circle(radius: Expr = Size(0.03, "The distance from the centre to the outline")) -> Shape:
    """A disc."""
    return _oval(radius, radius, lambda: f.length(X, Y) - radius)


@shape_node()
def ellipse(
    radius_x: Expr = Size(0.04, "Half the width"),
    radius_y: Expr = Size(0.02, "Half the height"),
) -> Shape:
    """An oval."""

    def distance() -> Expr:
        # Steps toward the nearest point along the osculating circle, whose centre lies on the evolute.
        a, b, x, y = f.maximum(radius_x, 1e-9), f.maximum(radius_y, 1e-9), abs(X), abs(Y)
        u = v = as_expr(math.sqrt(0.5))
        for _ in range(3):
            ex, ey = (a * a - b * b) / a * (u * u * u), (b * b - a * a) / b * (v * v * v)
            ratio = f.length(a * u - ex, b * v - ey) / f.length(x - ex, y - ey)
            u, v = (
                f.maximum(((x - ex) * ratio + ex) * (1 / a), 1e-9),
                f.maximum(((y - ey) * ratio + ey) * (1 / b), 1e-9),
            )
            u, v = u * (1 / f.length(u, v)), v * (1 / f.length(u, v))
        gap = f.length(x - a * u, y - b * v)
        return f.select((x * b) ** 2 + (y * a) ** 2 < (a * b) ** 2, -gap, gap)

    return _oval(radius_x, radius_y, distance)


@shape_node()
def rectangle(
    width: Expr = Size(0.08, "The size along x"),
    height: Expr = Size(0.05, "The size along y"),
    corner_radius: Expr = Length(0.0, 0, 0.1, "How far the corners are rounded"),
) -> Shape:
    """A rectangle whose corners can be rounded."""
    a, b = width / 2, height / 2
    r = f.minimum(corner_radius, a, b)
    arcs = []
    for sx, sy in _CORNER_SIGNS:
        on_side, on_end = (sx * a, sy * (b - r)), (sx * (a - r), sy * b)
        start, end = (on_side, on_end) if sx == sy else (on_end, on_side)
        arcs.append(quarter(start, (sx * a, sy * b), end))
    cubics = [cubic for arc, after in pairwise([*arcs, arcs[0]]) for cubic in (arc, straight(arc[3], after[0]))]

    x, y = abs(X) - (a - r), abs(Y) - (b - r)
    distance = f.length(f.maximum(x, 0), f.maximum(y, 0)) + f.minimum(f.maximum(x, y), 0) - r
    mitred = f.select(r, distance, f.maximum(x, y))
    return Shape(
        chain(cubics),
        as_expr(8),
        lambda: distance,
        (-a, -b, a, b),
        f.minimum(width, height),
        mitred_distance=lambda _: mitred,
    )


@shape_node()
def band(width: Expr = Size(0.04, "The size across the band")) -> Shape:
    """An endless horizontal band. Repeat it with Stripes."""
    half = width / 2
    corners = [(SEEN_FROM, -half), (SEEN_TO, -half), (SEEN_TO, half), (SEEN_FROM, half), (SEEN_FROM, -half)]
    sides = [straight(start, end) for start, end in pairwise(corners)]
    return Shape(chain(sides), as_expr(4), lambda: abs(Y) - half, (SEEN_FROM, -half, SEEN_TO, half), width)


@shape_node(OPEN_STYLE)
def line(
    start_x: Expr = Offset(-0.04, "Where the line starts, along x"),
    start_y: Expr = Offset(0.0, "Where the line starts, along y"),
    end_x: Expr = Offset(0.04, "Where the line ends, along x"),
    end_y: Expr = Offset(0.0, "Where the line ends, along y"),
) -> Shape:
    """A straight stroke between two points."""
    start, end = (start_x, start_y), (end_x, end_y)
    return _path([(start, start, end, end)], closed=False)


def _path(cubics: list[Cubic], closed: bool) -> Shape:
    box = box_around([point for cubic in cubics for point in cubic])
    thickness = f.minimum(box[2] - box[0], box[3] - box[1]) * (0.7 if closed else 0)
    distance = partial(distance_to_cubics, cubics, closed)
    return Shape(chain(cubics), as_expr(len(cubics)), distance, box, thickness, closed, mitred_distance=distance)


def _spoke(angle: Expr, radius: Expr) -> f.Point:
    return -radius * f.sin(angle), radius * f.cos(angle)


def _between(start: f.Point, end: f.Point) -> f.Point:
    return f.mix(start[0], end[0], ALONG), f.mix(start[1], end[1], ALONG)


def _spiked(outline: f.Point, segments: Expr, count: Expr, outer: Expr, inner: Expr) -> Shape:
    """For its distances, the plane is folded into the wedge between the upward tip and the next notch."""
    half = math.pi / count
    x, y = _spoke(abs((f.atan2(X, Y) + half) % (2 * half) - half), f.length(X, Y))
    notch = _spoke(half, inner)
    edge = f.length(notch[0], notch[1] - outer)
    gap = f.length(*offset_from_segment(x, y, (ZERO, outer), notch))
    outside = x * ((notch[1] - outer) / edge) - (y - outer) * (notch[0] / edge)
    distance = f.select(outside, gap, -gap)
    mitred = f.select(edge + MITRE_LIMIT * notch[0], distance, outside)
    return Shape(
        outline, segments, lambda: distance, (-outer, -outer, outer, outer), 2 * inner, mitred_distance=lambda _: mitred
    )


@shape_node()
def polygon(
    sides: Expr = Count(6, 3, 12, "The number of sides"),
    radius: Expr = Size(0.04, "The distance from the centre to a corner"),
) -> Shape:
    """A regular polygon with a corner at the top."""
    count = f.maximum(sides, 3)
    inradius = radius * f.cos(math.pi / count)
    outline = _between(*(_spoke((SEGMENT + step) * (math.tau / count), radius) for step in (0, 1)))
    return _spiked(outline, count, count, radius, inradius)


@shape_node()
def star(
    points: Expr = Count(5, 3, 12, "The number of tips"),
    radius: Expr = Size(0.04, "The distance from the centre to a tip"),
    notch: Expr = Number(0.45, 0.15, 0.9, "The distance to a notch, as a share of the radius"),
) -> Shape:
    """A star with a tip at the top."""
    count, inner = f.maximum(points, 2), radius * f.clamp(notch, 0, 1)
    corners = (_spoke(i * (math.pi / count), f.select(i % 2, inner, radius)) for i in (SEGMENT, SEGMENT + 1))
    return _spiked(_between(*corners), 2 * count, count, radius, inner)


def _Handle(description: str) -> Any:
    """A side whose handles are locked at 0 is one chord, where a curve is twelve."""
    return replace(Offset(0.0, description), folds=True)


@node("Shapes", {"points": Kind.POINTS})
def path_point(
    previous: Points = Link(Kind.POINTS, "The points before this one", optional=True),
    x: Expr = Offset(0.0, "The point's position along x"),
    y: Expr = Offset(0.0, "The point's position along y"),
    in_x: Expr = _Handle("The incoming handle, from the point along x"),
    in_y: Expr = _Handle("The incoming handle, from the point along y"),
    out_x: Expr = _Handle("The outgoing handle, from the point along x"),
    out_y: Expr = _Handle("The outgoing handle, from the point along y"),
) -> Points:
    """One point of a Bézier Path, with its handles. Chain several."""
    return Points((*previous.anchors, ((x + in_x, y + in_y), (x, y), (x + out_x, y + out_y))))


@shape_node(_STYLE | _LINE_STYLE | {"stroke_width": Length(0.005, 0, 0.1, "The width of the line")}, "Bézier Path")
def bezier_path(
    points: Points = Link(Kind.POINTS, "The last Path Point of a chain"),
    closed: bool = Option(False, "Join the last point to the first; only a closed path is filled"),
) -> Shape:
    """A curve through a chain of Path Points."""
    anchors = points.anchors
    if len(anchors) < 2:
        raise PliantError("a path needs at least two Path Points")
    return _path([(a[1], a[2], b[0], b[1]) for a, b in pairwise(anchors + anchors[:closed])], closed)


_MOTIF = {
    "size": Size(0.08, "The length of the motif's longer side"),
    **_STYLE,
    "own_colours": Option(False, "Use the artwork's colours in place of Fill"),
    "artwork": Option("", "The motif's outlines, from an SVG file or a curve; a leaf if empty", editor="artwork"),
}


@node("Shapes", PATTERN, specs=_MOTIF)
def motif(size: Expr, own_colours: bool, artwork: str, **style: Any) -> Pattern:
    """Artwork from an SVG file or a Blender curve."""
    from ..part_shape import shapes_of  # It loads shapely.

    chosen = _style(style)
    if not own_colours:
        return Figure(shapes_of(artwork, True)[0].shape(size), chosen)
    return Stack(tuple(part.in_own_paint(size, chosen) for part in shapes_of(artwork, False)))
