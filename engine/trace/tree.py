"""Wires a traced motif into a tree."""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import shapely

from ..base.arrays import Array
from ..geometry import artwork
from ..geometry.plane import cross, pairs, unit
from ..geometry.plane_groups import WALLPAPERS
from ..geometry.svg_export import path_data
from ..graph.builder import Builder, arrange
from ..graph.graph import Graph, Source, Value
from ..image.colour import to_hex
from ..image.repeat.lattice import Lattice
from ..pattern import nodes  # noqa: F401 (declares them)
from ..pattern.presets.recipes import stacked
from .marks import Mark, opened, straight_pieces
from .reuse import Form, Use
from .rows import Item, Rows
from .view import View

# The Path Point nodes that a tree may have. Longer paths are stored in one node each.
_MOST_POINTS = 12
_DIGITS = 7
# In pixels. A smaller offset is not worth a node.
_NO_MOVE = 0.02


@dataclass(frozen=True)
class Inks:
    colours: Array
    ground: int


def tree_of(rows: Rows, inks: Inks, view: View, grid_per_ink: bool = False) -> Graph:
    return _Wiring(rows, inks, view).graph(grid_per_ink)


def has_separate_shapes(graph: Graph) -> bool:
    """Of a tree made here: whether they keep their size when the spacing changes."""
    return "Keep Size" in graph.nodes or "Zoom" not in graph.nodes


def _degrees(turn: float, doubt: float) -> float:
    """A round number if it may be one."""
    degrees = float(np.degrees(turn))
    nearest = 15.0 * round(degrees / 15)
    return nearest if abs(degrees - nearest) < np.degrees(doubt) else round(degrees, 3)


def _is_connected(rows: Rows) -> bool:
    """Whether a shape meets one at another place, so that they must keep their size in step with the spacing."""
    if any(item.period or item.form.parts for item in rows.items):
        return True
    if rows.group:
        return rows.is_connected
    shifts = Lattice.spanned_by(rows.spacing_x, rows.up * np.conj(unit(rows.along))).within(
        3 * max(rows.spacing_x, abs(rows.up))
    )
    areas = [
        shapely.union_all([mark.area(0.5) for mark in Use(item.form, item.centre, item.turn, 0).marks()])
        for item in rows.items
    ]
    return any(
        1 < abs(other.centre + shift - item.centre) < item.form.reach + other.form.reach + item.form.mark.pen + 2
        and area.intersects(shapely.transform(theirs, lambda xy, shift=shift: xy + pairs(shift)))
        for item, area in zip(rows.items, areas, strict=True)
        for other, theirs in zip(rows.items, areas, strict=True)
        for shift in shifts
    )


class _Wiring:
    """One lone shape goes straight into a grid. Anything else is scaled as a whole by `spacing`, to keep its places."""

    def __init__(self, rows: Rows, inks: Inks, view: View) -> None:
        self._rows, self._inks, self._view, self._tree = rows, inks, view, Builder()
        self._known: dict[Any, Any] = {}
        self._is_alone = len(rows.items) == 1 and not rows.group
        is_one_band = rows.is_stripes and self._is_alone and not rows.items[0].form.parts
        self._is_connected = not is_one_band and _is_connected(rows)
        self._zooms = self._is_connected or not self._is_alone
        self._points_left = _MOST_POINTS

    def graph(self, grid_per_ink: bool) -> Graph:
        rows, tree = self._rows, self._tree
        layers = []
        runs = groupby(rows.items, lambda item: (item.form.mark.kind == "band", grid_per_ink and item.inks))
        for (is_band, _), items in runs:
            if is_band and not rows.is_stripes:
                layers += [self._crossing_band(item) for item in items]
            else:
                pattern = self._stacked([self._placed(item) for item in items])
                layers.append(self._stripes(pattern) if is_band else self._grid(pattern))
        origin = self._view.middle + rows.origin * self._view.pixel
        placed = tree.add(
            "transform",
            "Position",
            pattern=self._stacked(layers),
            rotation=tree.angle("rotation", round(np.degrees(rows.angle), 4) + 0.0),
            scale=self._zoom() if self._zooms else 1,
        )
        for key, value in (("x", origin.real), ("y", origin.imag)):
            self._free(placed, key, value, value - 1, value + 1)
        tree.add(
            "output", pattern=placed, background=tree.colour("ground", to_hex(self._inks.colours[self._inks.ground]))
        )
        arrange(tree.graph)
        return tree.graph

    def _length(self, pixels: float) -> float:
        return round(float(pixels) * self._view.pixel, _DIGITS) + 0.0

    def _free(self, source: Source, key: str, value: float, low: float, high: float) -> None:
        value, low, high = (round(float(number), _DIGITS) + 0.0 for number in (value, low, high))
        self._tree.graph.nodes[source.node].values[key] = Value(value, low, high, locked=False)

    def _name(self, stem: str) -> str:
        names = (stem, *(f"{stem}_{i + 2}" for i in range(len(self._tree.graph.nodes))))
        return next(name for name in names if name not in self._tree.graph.nodes)

    def _parameter(self, owner: Any, stem: str, value: float, low: float, high: float) -> Source:
        if (owner, stem) not in self._known:
            self._known[owner, stem] = self._tree.number(
                self._name(stem), value, round(low, _DIGITS), round(high, _DIGITS)
            )
        return self._known[owner, stem]

    def _named_length(self, owner: Any, stem: str, pixels: float) -> Source:
        value = self._length(pixels)
        return self._parameter(owner, stem, value, value / 4, value * 4)

    def _zoom(self) -> Source:
        if "zoom" not in self._known:
            spacing = self._rows.spacing_y if self._rows.is_stripes else self._rows.spacing_x
            named = self._named_length(None, "spacing", spacing)
            self._known["zoom"] = self._tree.add("math", "Zoom", operation="divide", a=named, b=self._length(spacing))
        return self._known["zoom"]

    def _scale(self) -> Source:
        """Separate shapes keep their size when the spacing changes."""
        if "scale" not in self._known:
            size = self._parameter(None, "size", 1.0, 0.25, 3)
            if self._is_connected:
                values = self._tree.graph.nodes[size.node].values
                values["value"] = replace(values["value"], locked=True)
            elif self._zooms:
                size = self._tree.add("math", "Keep Size", operation="divide", a=size, b=self._zoom())
            self._known["scale"] = size
        return self._known["scale"]

    def _stacked(self, patterns: list[Source]) -> Source:
        return stacked(self._tree, *patterns)

    def _spacing(self, name: str, pixels: float) -> Source | float:
        return self._length(pixels) if self._zooms else self._named_length(None, name, pixels)

    def _stripes(self, pattern: Source) -> Source:
        return self._tree.add("stripes", pattern=pattern, spacing=self._spacing("spacing", self._rows.spacing_y))

    def _grid(self, pattern: Source) -> Source:
        rows = self._rows
        if rows.group:
            return self._symmetry(pattern)
        ratio = rows.spacing_y / rows.spacing_x
        if rows.shear == 0.5 and abs(ratio - 0.75**0.5) < 1e-6:
            return self._tree.add("hexagonal", pattern=pattern, spacing=self._spacing("spacing", rows.spacing_x))
        names = ("spacing", "spacing") if abs(ratio - 1) < 1e-6 else ("spacing_x", "spacing_y")
        across, up = self._spacing(names[0], rows.spacing_x), self._spacing(names[1], rows.spacing_y)
        slide = {"row_shift" if rows.shear == 0.5 else "shear": round(rows.shear, _DIGITS)}
        return self._tree.add("grid", pattern=pattern, spacing_x=across, spacing_y=up, **slide)

    def _symmetry(self, pattern: Source) -> Source:
        rows, group = self._rows, WALLPAPERS[self._rows.group]
        width, height = self._length(rows.spacing_x), self._length(rows.spacing_y * (1 + (group.cell == "centred")))
        shear = round(rows.shear, _DIGITS) if group.cell == "oblique" else 0
        cell = self._tree.add(
            "symmetry", pattern=pattern, spacing_x=width, spacing_y=height, shear=shear, group=rows.group
        )
        stretch = round(height / (width * group.side.imag), 5) if group.side else 1
        return (
            cell if abs(stretch - 1) < 1e-4 else self._tree.add("transform", "Stretch", pattern=cell, stretch=stretch)
        )

    def _crossing_band(self, item: Item) -> Source:
        rows = self._rows
        spacing = rows.spacing_x * rows.spacing_y / abs(item.period)
        bands = self._tree.add("stripes", pattern=self._shape(item), spacing=self._length(spacing))
        turn = item.form.least_turn(float(np.angle(item.period)))
        offset = (float(cross(np.exp(1j * turn), item.centre)) + spacing / 2) % spacing - spacing / 2
        centre = 1j * np.exp(1j * turn) * offset
        if abs(offset) < _NO_MOVE and abs(turn) < 1e-6:
            return bands
        x, y, rotation = self._length(centre.real), self._length(centre.imag), round(np.degrees(turn), 5)
        return self._tree.add("transform", "Place", pattern=bands, x=x, y=y, rotation=rotation)

    def _row(self) -> Source:
        if "row" not in self._known:
            self._known["row"] = Source(self._tree.add("index").node, "row")
        return self._known["row"]

    def _paint(self, item: Item, inks: tuple[int, ...]) -> Source:
        for ink in inks:
            if ("ink", ink) not in self._known:
                self._known["ink", ink] = self._tree.colour(self._name("colour"), to_hex(self._inks.colours[ink]))
        colours = [self._known["ink", ink] for ink in inks]
        if len(colours) == 1:
            return colours[0]
        # Inside a ring, the nearest repeat is the ring.
        row = Source(self._tree.add("index", level=1).node, "row") if item.form.count else self._row()
        turns = dict(zip(("first", "second", "third", "fourth"), colours, strict=False))
        return self._tree.add("alternate", index=row, count=len(colours), **turns)

    def _placed(self, item: Item) -> Source:
        tree, form, tolerance = self._tree, item.form, self._view.tolerance
        pattern = self._shape(item)
        turn = form.least_turn(item.turn - self._known.get(("baked", form.mark), 0.0) * (not form.count))
        turn = _degrees(turn, 0.5 * tolerance / form.reach)
        centre = 1j * item.centre.imag if form.mark.kind == "band" else item.centre
        is_sized = form.mark.kind == "band" or (self._is_alone and form.mark.kind != "path" and not form.count)
        if is_sized and not (turn or item.step or abs(centre) > _NO_MOVE):
            return pattern
        links = {} if is_sized else {"scale": self._scale()}
        if item.step:
            further = tree.math("multiply", self._row(), round(float(np.degrees(item.step)), 4))
            links["rotation"] = tree.math("add", further, turn) if turn else further
        placed = tree.add("transform", "Place", pattern=pattern, **links)
        if not item.step and form.symmetry and form.mark.kind != "band":
            self._free(placed, "rotation", turn, -180, 180)
            if item.period or form.parts:
                values = tree.graph.nodes[placed.node].values
                values["rotation"] = replace(values["rotation"], locked=True)
        reach = self._length(max(self._rows.spacing_x, self._rows.spacing_y))
        for key, pixels in (
            (("x", centre.real), ("y", centre.imag))
            if item is not self._rows.items[0] or abs(centre) > _NO_MOVE
            else ()
        ):
            if key == "y" or form.mark.kind != "band":
                self._free(
                    placed, key, self._length(pixels), self._length(pixels) - reach, self._length(pixels) + reach
                )
        return placed

    def _shape(self, item: Item) -> Source:
        """One node serves every use of a form in the same inks."""
        form, mark, tree = item.form, item.form.mark, self._tree
        if (form, item.inks, item.fills) in self._known:
            return self._known[form, item.inks, item.fills]
        style: dict[str, Any] = {"fill": self._paint(item, item.inks)}
        if mark.pen:
            style = {"stroke": style["fill"], "stroke_width": self._named_length(mark.pen, "line_width", mark.pen)}
            style["corners"] = "round" if mark.is_round else "sharp"
            style |= {"fill": self._paint(item, item.fills)} if item.fills else {}
        if mark.kind == "path":
            # A path is drawn as it lies at its first use, which then needs no turn.
            baked = self._known.setdefault(("baked", mark), form.lean if form.count else item.turn)
            shape, lean = self._path(form, baked, style), form.lean - baked
        else:
            shape, lean = self._primitive(mark, style), form.lean
        if form.count:
            if lean := _degrees(lean, 0.5 * self._view.tolerance / (form.reach - form.radius)):
                shape = tree.add("transform", "Lean", pattern=shape, rotation=lean)
            radius = self._named_length(form, "ring_radius", form.radius) if form.radius > 0.5 else 0
            shape = tree.add("radial", pattern=shape, count=form.count, radius=radius)
        self._known[form, item.inks, item.fills] = shape
        return shape

    def _primitive(self, mark: Mark, style: dict[str, Any]) -> Source:
        tree, sizes = self._tree, dict(mark.sizes)
        stretch = sizes.pop("stretch", None)
        given: dict[str, Any] = {"points" if mark.kind == "star" else "sides": mark.count} if mark.count else {}
        is_square = mark.kind == "rectangle" and abs(sizes["width"] - sizes["height"]) < 0.5 * self._view.tolerance
        pens = [item.form.mark.pen for item in self._rows.items]
        for key, value in sizes.items():
            if mark.kind == "band" and value in pens:
                given[key] = self._named_length(value, "line_width", value)
            elif key == "notch":
                given[key] = self._parameter(mark, key, round(value, 5), min(0.1, value), 1)
            else:
                given[key] = self._named_length(mark, "side" if is_square and key != "corner_radius" else key, value)
        shape = tree.add(mark.kind, **given, **style, filled="fill" in style)
        if stretch is None:
            return shape
        # The scale keeps the area, and with it the stroke's width.
        return tree.add("transform", "Stretch", pattern=shape, stretch=round(stretch, 5), scale=round(stretch**-0.5, 5))

    def _path(self, form: Form, turn: float, style: dict[str, Any]) -> Source:
        mark, tree, spin = form.mark, self._tree, np.exp(1j * turn) * self._view.pixel
        if ("points", mark) not in self._known and len(mark.contours) == 1:
            (contour,) = mark.contours
            if not mark.closed and mark.anchors == 2 and straight_pieces(contour)[0]:
                ends = np.round(pairs(contour[0, [0, 3]] * spin), _DIGITS).ravel().tolist()
                return tree.add(
                    "line", **dict(zip(("start_x", "start_y", "end_x", "end_y"), ends, strict=True)), **style
                )
            if mark.anchors <= self._points_left:
                self._points_left -= mark.anchors
                self._known["points", mark] = self._points(contour * spin, mark.closed)
        if ("points", mark) in self._known:
            paint = {"filled": False} if mark.pen else {"stroke_width": 0}
            return tree.add("bezier_path", points=self._known["points", mark], closed=mark.closed, **style, **paint)
        parts = [[contour * spin for contour in part.cubics()] for part in form.parts or [mark]]
        if mark.pen:
            strokes = [opened(c, 0.3 * self._view.pixel) if mark.closed else c for part in parts for c in part]
            size = round(float(np.ptp(pairs(np.concatenate(strokes)), axis=(0, 1)).max()), _DIGITS)
            lines = "".join(path_data(pairs(stroke / size), closed=False, digits=5) for stroke in strokes)
            return tree.add("line_art", size=size, lines=lines, **style)
        return self._motif(parts, style)

    def _motif(self, outlines: list[list[Array]], style: dict[str, Any]) -> Source:
        """A Motif centres its artwork, so it is moved back."""
        parts = [artwork.Part((0, 0, 0), [pairs(contour) for contour in contours]) for contours in outlines]
        low, high = shapely.total_bounds([part.area for part in parts]).reshape(2, 2)
        size, (x, y) = round(float((high - low).max()), _DIGITS), np.round((low + high) / 2, _DIGITS).tolist()
        shape = self._tree.add("motif", size=size, artwork=artwork.to_text(parts), **style)
        is_centred = max(abs(x), abs(y)) < 0.03 * self._view.pixel
        return shape if is_centred else self._tree.add("transform", "Centre", pattern=shape, x=x, y=y)

    def _points(self, contour: Array, closed: bool) -> Source:
        is_curved = ~straight_pieces(contour)
        leaving = np.append((contour[:, 1] - contour[:, 0]) * is_curved, 0)
        arriving = np.append(0, (contour[:, 2] - contour[:, 3]) * is_curved)
        anchors = np.append(contour[:, 0], contour[-1, 3])
        if closed:
            arriving[0], anchors = arriving[-1], anchors[:-1]
        previous: dict[str, Source] = {}
        for numbers in zip(anchors, arriving, leaving, strict=False):
            values = (np.round(pairs(np.array(numbers)), _DIGITS) + 0.0).ravel().tolist()
            given = dict(zip(("x", "y", "in_x", "in_y", "out_x", "out_y"), values, strict=True))
            previous = {"previous": self._tree.add("path_point", **previous, **given)}
        return previous["previous"]
