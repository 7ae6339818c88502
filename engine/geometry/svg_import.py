"""Turns an SVG file into a motif's artwork: flat, opaque, filled outlines."""

import io
import math
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import shapely
import svgelements as svg

from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.files import FilePath
from ..image.colour import Rgb
from . import areas, artwork
from .artwork import FLATNESS, Part
from .paths import flatten, straight_cubics
from .svg_document import read_document, referenced_id, tag_of

_LEFT_OUT = {
    "text": "text is left out",
    "image": "embedded pictures are left out",
    "foreignObject": "foreign objects are left out",
}
_IGNORED = {
    "mask": "masks",
    "filter": "filters",
    "stroke-dasharray": "dashes",
    "marker-start": "markers",
    "marker-end": "markers",
}
_NEVER_DRAWN = ("mask", "marker", "pattern", "metadata", "script")
# A fainter paint is dropped, and a stronger one is solid with no warning.
_INVISIBLE, _OPAQUE = 0.1, 0.99


def read_motif(path: FilePath) -> tuple[str, list[str]]:
    """The artwork, and a note for each thing that had to be approximated."""
    reader = _Reader(read_document(path))
    try:
        return artwork.to_text(list(reader.parts())), sorted(reader.notes)
    except PliantError as error:
        raise PliantError("; ".join([f"{path}: {error}", *sorted(reader.notes)])) from None
    except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError, shapely.errors.ShapelyError) as error:
        raise PliantError(f"{path}: the drawing cannot be understood ({error})") from None


class _Reader:
    def __init__(self, root: Element) -> None:
        self._by_id = {element.get("id"): element for element in root.iter()}
        self.notes = {_LEFT_OUT[tag_of(element)] for element in root.iter() if tag_of(element) in _LEFT_OUT}
        for parent in list(root.iter()):
            parent[:] = [child for child in parent if tag_of(child) not in (*_LEFT_OUT, *_NEVER_DRAWN)]
        # svgelements resolves styles and references in file order, so definitions go first.
        root[:] = sorted(root, key=lambda child: tag_of(child) not in ("style", "defs"))
        self._text = ElementTree.tostring(root, "unicode")

    def parts(self) -> Iterator[Part]:
        self._document = svg.SVG.parse(io.StringIO(self._text), reify=False, color="black")
        yield from self._walk(self._document, None)

    def _walk(self, element: Any, clip: shapely.Geometry | None) -> Iterator[Part]:
        values = element.values or {}
        self.notes |= {f"{what} are ignored" for key, what in _IGNORED.items() if values.get(key, "none") != "none"}
        clip = self._clipped(element, clip)
        if isinstance(element, svg.Shape) and values.get("visibility") not in ("hidden", "collapse"):
            yield from self._painted(element, clip)
        elif isinstance(element, svg.Group | svg.Use):
            for child in element:
                yield from self._walk(child, clip)

    def _clipped(self, element: Any, clip: shapely.Geometry | None) -> shapely.Geometry | None:
        name = _url((element.values or {}).get("attributes", {}).get("clip-path"))
        path = self._document.objects.get(name) if name else None
        if not isinstance(path, svg.ClipPath):
            return clip
        # A clip's shapes are in the space of the element that uses it, not that of their place in the file.
        to_user = ~svg.Matrix(path.values.get("transform", "")) * svg.Matrix(
            path.values["attributes"].get("transform", "")
        )
        to_user *= svg.Matrix(element.values.get("transform", ""))
        shapes = [
            s
            for child in path
            for s in (child.select() if isinstance(child, svg.Use) else [child])
            if isinstance(s, svg.Shape)
        ]
        pieces = [
            _inside(_contours(s, s.transform * to_user)[0], s.values.get("clip-rule") == "evenodd") for s in shapes
        ]
        return shapely.union_all(pieces) if clip is None else clip.intersection(shapely.union_all(pieces))

    def _painted(self, shape: Any, clip: shapely.Geometry | None) -> Iterator[Part]:
        contours, closed = _contours(shape, shape.transform)
        if not contours:
            return
        if fill := self._colour(shape, "fill"):
            own = Part(fill, [_closed(contour) for contour in contours])
            area = _inside(contours, shape.values.get("fill-rule") == "evenodd")
            area = area if clip is None else area.intersection(clip)
            if area.area > 0:
                yield (
                    own
                    if own.area.symmetric_difference(area).area < 1e-6 * area.area
                    else Part.around(fill, area, _size(area))
                )
        stroke, width = self._colour(shape, "stroke"), shape.stroke_width * math.sqrt(abs(shape.transform.determinant))
        if stroke and width > 0:
            lines = shapely.multilinestrings(areas.lines_of(_flattened(contours), np.array(closed)))
            cap = {"round": "round", "square": "square"}.get(shape.values.get("stroke-linecap"), "flat")
            join = {"round": "round", "bevel": "bevel"}.get(shape.values.get("stroke-linejoin"), "mitre")
            area = lines.buffer(width / 2, 16, cap_style=cap, join_style=join, mitre_limit=4)
            area = area if clip is None else area.intersection(clip)
            if area.area > 0:
                yield Part.around(stroke, area, _size(area))

    def _colour(self, shape: Any, role: str) -> Rgb | None:
        colour, name = getattr(shape, role), _url(shape.values.get(role))
        if name:
            rgba = self._mean_of_gradient(name) * (1, 1, 1, _fraction(shape.values.get(f"{role}-opacity")))
        elif colour is None or colour.value is None:
            return None
        else:
            rgba = _rgba(colour)
        opacity = rgba[3] * _fraction(shape.values.get("opacity"))
        if opacity < _INVISIBLE:
            return None
        if opacity < _OPAQUE:
            self.notes.add("see-through paint is made opaque, as it looks on white")
        red, green, blue = (1 + (rgba[:3] - 1) * opacity).tolist()
        return red, green, blue

    def _mean_of_gradient(self, name: str) -> Array:
        self.notes.add("gradients and pattern fills become one flat colour")
        for _ in range(10):
            element = self._by_id.get(name, Element("none"))
            stops = [
                stop.attrib | dict(re.findall(r"([\w-]+)\s*:\s*([^;]+)", stop.get("style", "")))
                for stop in element
                if tag_of(stop) == "stop"
            ]
            if stops:
                colours = [
                    _rgba(svg.Color(s.get("stop-color", "black"))) * (1, 1, 1, _fraction(s.get("stop-opacity")))
                    for s in stops
                ]
                return np.mean(colours, axis=0)
            name = referenced_id(element)
        return np.array([0.5, 0.5, 0.5, 1])


def _rgba(colour: Any) -> Array:
    return (
        np.zeros(4) if colour.value is None else np.array([colour.red, colour.green, colour.blue, colour.alpha]) / 255
    )


def _url(value: object) -> str:
    found = re.match(r"""\s*url\(\s*["']?#([^"')\s]+)""", str(value))
    return found[1] if found else ""


def _fraction(value: object) -> float:
    found = re.fullmatch(r"\s*(\d*\.?\d+)(%?)\s*", str(value))
    return min(float(found[1]) / (100 if found[2] else 1), 1) if found else 1.0


def _size(area: shapely.Geometry) -> float:
    return float(np.ptp(np.reshape(area.bounds, (2, 2)), axis=0).max())


def _contours(shape: Any, matrix: Any) -> tuple[list[Array], list[bool]]:
    """Cubics with y upward, and whether each contour is closed."""
    contours: list[list[Any]] = [[]]
    closed = [False]
    for segment in shape.segments(transformed=False):
        if isinstance(segment, svg.Move) or closed[-1]:
            contours.append([])
            closed.append(False)
        if isinstance(segment, svg.Move) or segment.start is None or segment.end is None:
            continue
        closed[-1] = isinstance(segment, svg.Close)
        for piece in list(segment.as_cubic_curves()) or [segment] if isinstance(segment, svg.Arc) else [segment]:
            start, end = np.array([piece.start.x, piece.start.y]), np.array([piece.end.x, piece.end.y])
            if isinstance(piece, svg.CubicBezier):
                contours[-1].append(
                    [start, (piece.control1.x, piece.control1.y), (piece.control2.x, piece.control2.y), end]
                )
            elif isinstance(piece, svg.QuadraticBezier):
                control = np.array([piece.control.x, piece.control.y])
                contours[-1].append([start, (start + 2 * control) / 3, (end + 2 * control) / 3, end])
            else:
                contours[-1].append(straight_cubics(start[None], end[None])[0])
    linear, offset = np.array([[matrix.a, -matrix.b], [matrix.c, -matrix.d]]), (matrix.e, -matrix.f)
    kept = [place for place, contour in enumerate(contours) if contour]
    return [np.array(contours[place], float) @ linear + offset for place in kept], [closed[place] for place in kept]


def _closed(contour: Array) -> Array:
    return np.vstack([contour, straight_cubics(contour[-1:, 3], contour[:1, 0])])


def _flattened(contours: list[Array]) -> areas.Polylines:
    cubics = np.concatenate(contours)
    size = np.ptp(cubics.reshape(-1, 2), axis=0).max() or 1.0
    return flatten(cubics, np.array([len(contour) for contour in contours]), FLATNESS * size)


def _inside(contours: list[Array], even_odd: bool) -> shapely.Geometry:
    if not contours:
        return shapely.Polygon()
    outline = _flattened([_closed(contour) for contour in contours])
    if even_odd:
        return areas.enclosed(outline, np.array([len(contours)]))[0]
    lines = areas.lines_of(outline, np.ones(len(contours), bool))
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(lines)]))
    within_contour = np.delete(np.arange(len(outline.points)), np.cumsum(outline.sizes) - 1)
    corners = outline.points @ (1, 1j)
    probes = shapely.get_coordinates(shapely.point_on_surface(faces)) @ (1, 1j)
    turns = [
        np.angle((corners[within_contour + 1] - probe) / (corners[within_contour] - probe)).sum() for probe in probes
    ]
    return shapely.union_all(faces[np.abs(turns) > math.pi])
