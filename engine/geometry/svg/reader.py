"""Walks an SVG document as a renderer does, and gives painted areas in place of pixels."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from ...base.arrays import Array
from ...base.errors import PliantError
from . import outlines, pieces, values
from .cascade import Cascade, Style
from .document import referenced_id, tag_of
from .paints import SERVERS, Server
from .pieces import Piece
from .values import FRACTIONS, Rect, Units

_LEFT_OUT = {
    "text": "text is left out",
    "flowRoot": "text is left out",
    "image": "embedded pictures are left out",
    "foreignObject": "foreign objects are left out",
}
_IGNORED = {
    "filter": "filters",
    "vector-effect": "non-scaling strokes",
    **dict.fromkeys(("marker", "marker-start", "marker-mid", "marker-end"), "markers"),
}
_GROUPS = ("g", "a", "switch", "svg", "use")
# Counting each time that a clip, a mask or a pattern is used.
_MOST_VISITS, _MOST_NESTED_REFERENCES = 60_000, 12
# The page of a file that gives no size, as far as percentages need one.
_NO_PAGE = 100.0
_BLACK = np.array([0.0, 0.0, 0.0, 1.0])


class Drawn(NamedTuple):
    """`points` are those of the bare outlines, whose box SVG measures in."""

    pieces: list[Piece]
    points: Array = np.zeros((0, 2))

    @property
    def box(self) -> Rect:
        low, high = (self.points.min(axis=0), self.points.max(axis=0)) if len(self.points) else np.zeros((2, 2))
        return low[0], low[1], high[0] - low[0], high[1] - low[1]

    def moved(self, matrix: Array) -> "Drawn":
        return Drawn(pieces.moved(self.pieces, matrix), self.points @ matrix[:2, :2].T + matrix[:2, 2])


def _applies(element: Element) -> bool:
    """Its conditions, for a reader in English with no extensions."""
    languages = [own.strip().partition("-")[0] for own in element.get("systemLanguage", "en").split(",")]
    features = element.get("requiredFeatures", "").split()
    return (
        "en" in languages and "requiredExtensions" not in element.attrib and all("SVG11/feature" in f for f in features)
    )


def _box(rect: Rect) -> shapely.Geometry:
    return shapely.box(rect[0], rect[1], rect[0] + rect[2], rect[1] + rect[3])


class Reader:
    """Each element is drawn in its own space, and moved on the way up. `notes` names all that was approximated."""

    def __init__(self, root: Element) -> None:
        self._root, self._cascade = root, Cascade(root)
        self._by_id = {own.attrib["id"]: own for own in reversed(list(root.iter())) if own.get("id")}
        self._visits, self._open = 0, list[Element]()
        self.notes = self._cascade.notes

    def page(self) -> tuple[list[Piece], tuple[float, float] | None]:
        """In pixels with y upward, from the top left corner; and the page's size if the file gives one."""
        given, box = self._root.attrib, values.view_box(self._root.attrib)
        whole = Units(*box[2:]) if box else Units(_NO_PAGE, _NO_PAGE)
        _, _, width, height = whole.rect(given, size="100%")
        is_stated = [bool(values.numbers(given.get(key))) and "%" not in given[key] for key in ("width", "height")]
        if box and is_stated[0] != is_stated[1]:
            width, height = (width, width * box[3] / box[2]) if is_stated[0] else (height * box[2] / box[3], height)
        if min(width, height) <= 0:
            raise PliantError("its page has no size")
        units = whole if box else Units(width, height)
        style = self._cascade.style(self._root, {})
        found = self._finished(self._children(self._root, style, units), style, units).pieces
        found = pieces.moved(
            found, values.affine(1, 0, 0, -1, 0, 0) @ values.into_viewport(given, (0, 0, width, height))
        )
        if box or all(is_stated):
            return pieces.clipped(found, shapely.box(0, -height, width, 0)), (width, height)
        return found, None

    def _children(self, parent: Element, style: Style, units: Units, clipping: bool = False) -> Drawn:
        drawable = (*outlines.SHAPES, *_GROUPS, *_LEFT_OUT)
        children = [child for child in parent if tag_of(child) in drawable and _applies(child)]
        chosen = children[:1] if tag_of(parent) == "switch" else children
        parts = [self._element(child, style, units, clipping) for child in chosen]
        points = np.vstack([np.zeros((0, 2)), *(part.points for part in parts)])
        return Drawn([piece for part in parts for piece in part.pieces], points)

    def _element(
        self, element: Element, outer: Style, units: Units, clipping: bool = False, user: Element | None = None
    ) -> Drawn:
        """In its parent's space. For `clipping`, a shape is its bare area. `user` is the element that uses it."""
        self._visits += 1
        if self._visits > _MOST_VISITS:
            raise PliantError(
                f"with its clips, masks and patterns it has more than the limit of {_MOST_VISITS:,} elements"
            )
        tag, style = tag_of(element), self._cascade.style(element, outer)
        if style.get("font-size") != outer.get("font-size") and values.numbers(style.get("font-size")):
            units = units._replace(font_size=Units(*[units.font_size] * 3).length(style["font-size"]))
        if style.get("display") == "none" or (clipping and tag in _GROUPS and (tag != "use" or user is not None)):
            return Drawn([])
        if tag in outlines.SHAPES:
            drawn = self._shape(element, style, units, clipping)
        elif tag == "use":
            drawn = self._used(element, style, units, clipping)
        elif tag == "svg" or (tag == "symbol" and user is not None and not clipping):
            drawn = self._viewport(element, style, units, user)
        elif tag in _GROUPS:
            drawn = self._children(element, style, units)
        else:
            self.notes.update([_LEFT_OUT[tag]] if tag in _LEFT_OUT else [])
            return Drawn([])
        drawn = self._finished(drawn, {"clip-path": style.get("clip-path", "")} if clipping else style, units)
        if tag == "use":
            drawn = drawn.moved(values.translation(*units.rect(element.attrib)[:2]))
        return drawn if tag == "symbol" else drawn.moved(self._transform(style, units, drawn.box))

    def _transform(self, style: Style, units: Units, box: Rect) -> Array:
        within = box if style.get("transform-box") == "fill-box" else None
        matrix = values.transform(style.get("transform"), style.get("transform-origin"), units, within)
        if matrix is None:
            self.notes.add("a transform that is not flat, or is misspelt, is ignored")
        return np.eye(3) if matrix is None else matrix

    def _used(self, element: Element, style: Style, units: Units, clipping: bool) -> Drawn:
        if (used := self._by_id.get(referenced_id(element))) is None:
            self.notes.add("what a use element refers to is missing, or is in another file")
            return Drawn([])
        return self._element(used, style, units, clipping, element) if _applies(used) else Drawn([])

    def _viewport(self, element: Element, style: Style, units: Units, user: Element | None) -> Drawn:
        sizes = {} if user is None else {key: user.attrib[key] for key in ("width", "height") if key in user.attrib}
        viewport = units.rect(element.attrib | sizes, size="100%")
        if min(viewport[2:]) <= 0:
            return Drawn([])
        inner = Units(*(values.view_box(element.attrib) or viewport)[2:], units.font_size)
        drawn = self._children(element, style, inner).moved(values.into_viewport(element.attrib, viewport))
        is_clipped = style.get("overflow") not in ("visible", "auto")
        return drawn._replace(pieces=pieces.clipped(drawn.pieces, _box(viewport))) if is_clipped else drawn

    def _shape(self, element: Element, style: Style, units: Units, clipping: bool) -> Drawn:
        outline = outlines.outline_of(tag_of(element), element.attrib, units)
        if not outline.contours:
            return Drawn([])
        drawn = Drawn([], shapely.get_coordinates(shapely.multipoints(outline.polylines().points).convex_hull))
        if style.get("visibility") in ("hidden", "collapse"):
            return drawn
        if clipping:
            area = outlines.filled(outline, style.get("clip-rule") == "evenodd")
            return drawn._replace(pieces=pieces.visible([Piece(area, _BLACK)]))
        fill, stroke = [], []
        if style.get("fill") != "none":
            area = outlines.filled(outline, style.get("fill-rule") == "evenodd")
            fill, own = self._painted("fill", area, style, drawn.box, units), outline.closed_up().contours
            if outlines.filled(outline, even_odd=True).area > (1 - 1e-6) * area.area:  # As artwork is filled.
                fill = [replace(piece, contours=own) if piece.area is area else piece for piece in fill]
        if style.get("stroke", "none") != "none":
            area = outlines.stroked(outline, style, units, self.notes)
            stroke = self._painted("stroke", area, style, drawn.box, units)
        order = [*style.get("paint-order", "").split(), "fill", "stroke"]
        return drawn._replace(pieces=fill + stroke if order.index("fill") < order.index("stroke") else stroke + fill)

    def _painted(self, role: str, area: shapely.Geometry, style: Style, box: Rect, units: Units) -> list[Piece]:
        paint, opacity = style.get(role, "black"), values.fraction(style.get(f"{role}-opacity"))
        if not area.area > 0:
            return []
        if (name := values.url(paint)) is not None:
            if (element := self._by_id.get(name)) is not None and tag_of(element) in SERVERS:
                return pieces.faded(self._served(element, area, box, units), opacity, self.notes)
            self.notes.add("a paint's gradient or pattern is missing, or is in another file")
            paint = paint.partition(")")[2].strip() or "none"
        if "icc-color" in paint:
            self.notes.add("an ICC colour is drawn as its sRGB stand-in")
        colour = None if paint == "none" else values.colour(paint, style.get("color", "black"))
        if colour is None and paint != "none":
            self.notes.add(f"the colour '{paint[:40]}' is not known")
            colour = _BLACK if role == "fill" else None
        return [] if colour is None else pieces.visible([Piece(area, colour).faded(opacity)])

    def _served(self, element: Element, area: shapely.Geometry, box: Rect, units: Units) -> list[Piece]:
        server = Server(element, self._by_id, self._cascade, self.notes)
        if not server.is_pattern:
            return server.graded(area, box, units)
        return server.tiled(area, box, units, lambda: self._defined(server.holder, units))

    @contextmanager
    def _following(self, element: Element) -> Iterator[bool]:
        """Gives False for a reference that leads back to itself."""
        if len(self._open) > _MOST_NESTED_REFERENCES:
            raise PliantError(f"its clips, masks and patterns nest more than {_MOST_NESTED_REFERENCES} deep")
        if element in self._open:
            self.notes.add(f"a {tag_of(element)} that refers to itself is drawn once")
        self._open.append(element)
        yield element not in self._open[:-1]
        self._open.pop()

    def _defined(self, element: Element, units: Units) -> list[Piece]:
        with self._following(element) as is_new:
            style = self._cascade.in_place(element)
            return self._children(element, style, units, tag_of(element) == "clipPath").pieces if is_new else []

    def _finished(self, drawn: Drawn, style: Style, units: Units) -> Drawn:
        """Clipped, masked and blended."""
        found = drawn.pieces
        self.notes.update(f"{what} are ignored" for key, what in _IGNORED.items() if style.get(key, "none") != "none")
        for key, tag in (("clip-path", "clipPath"), ("mask", "mask")):
            element = self._by_id.get(values.url(style.get(key)) or "")
            if element is not None and tag_of(element) == tag:
                found = self._cut(found, element, drawn.box, units) if found and element not in self._open else found
            elif style.get(key, "") not in ("", "none"):
                self.notes.add(f"a {key} that is a CSS shape, or is missing, is ignored")
        found = pieces.faded(found, values.fraction(style.get("opacity")), self.notes)
        if (blend := style.get("mix-blend-mode", "normal")) == "multiply":
            found = [replace(piece, multiply=True) for piece in pieces.flattened(found, self.notes)]
        elif blend != "normal":
            self.notes.add(f"the blend mode '{blend[:20]}' is ignored")
        return drawn._replace(pieces=found)

    def _cut(self, found: list[Piece], element: Element, box: Rect, units: Units) -> list[Piece]:
        """By a clipPath or a mask, and then by its own."""
        given, style, is_clip = element.attrib, self._cascade.in_place(element), tag_of(element) == "clipPath"
        is_relative = given.get("clipPathUnits" if is_clip else "maskContentUnits") == "objectBoundingBox"
        content = pieces.moved(self._defined(element, units), values.onto(box) if is_relative else np.eye(3))
        if is_clip:
            content = pieces.moved(content, self._transform(style, units, box))
            found = pieces.clipped(found, shapely.union_all([piece.area for piece in content]))
        else:
            is_absolute = given.get("maskUnits") == "userSpaceOnUse"
            region = _box((units if is_absolute else FRACTIONS).rect(given, "-10%", "120%"))
            content = pieces.clipped(content, region if is_absolute else pieces.mapped(region, values.onto(box)))
            found = pieces.masked(found, content, style.get("mask-type") == "alpha", self.notes)
        key = "clip-path" if is_clip else "mask"
        corners = np.array([box[:2], np.add(box[:2], box[2:])])
        with self._following(element):
            return self._finished(Drawn(found, corners), {key: style.get(key, "")}, units).pieces
