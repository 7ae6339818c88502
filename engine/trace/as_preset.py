"""The presets that might draw a traced motif, with their values read off it. Rendering decides whether they do."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..geometry.plane import unit
from ..graph.graph import Graph
from ..graph.parameters import changed, parameters_of
from ..graph.sockets import Kind
from ..image.colour import to_hex
from ..pattern import presets
from .marks import Mark, straight_pieces
from .rows import Item, Rows
from .tree import Inks
from .view import View

Values = dict[str, Any]
Reader = Callable[[Rows, Item, float], Values | None]

_RATIOS = {"row_shift", "shear", "size", "notch", "stretch", "dot_offset"}
_READERS: dict[str, Reader] = {}


def _reader(read: Reader) -> Reader:
    """It gives lengths in pixels, colours as inks, and as `at` where the preset's origin is among the items."""
    _READERS[read.__name__.lstrip("_")] = read
    return read


def _is(item: Item, kind: str, outlined: bool, most_inks: int = 1) -> bool:
    mark = item.form.mark
    is_single = not (item.form.count or item.form.parts or item.step or item.fills) and len(item.inks) <= most_inks
    return is_single and mark.kind == kind and bool(mark.pen) == outlined


def _free_grid(rows: Rows) -> Values:
    slide = {"row_shift": 0.5, "shear": 0} if rows.shear == 0.5 else {"row_shift": 0, "shear": rows.shear}
    return {"spacing_x": rows.spacing_x, "spacing_y": rows.spacing_y, **slide}


def _extent(item: Item, tolerance: float) -> tuple[float, float] | None:
    """A rectangle's size along and across the rows, if it lies square to them."""
    sizes, quarters = item.form.mark.sizes, round(item.turn / (np.pi / 2))
    if abs(item.turn - quarters * np.pi / 2) * item.form.reach > 2 * tolerance:
        return None
    return (sizes["height"], sizes["width"]) if quarters % 2 else (sizes["width"], sizes["height"])


@_reader
def _dots(rows: Rows, item: Item, _tolerance: float) -> Values | None:
    return {**item.form.mark.sizes, **_free_grid(rows)} if _is(item, "circle", False) else None


@_reader
def _rings(rows: Rows, item: Item, _tolerance: float) -> Values | None:
    if not _is(item, "circle", True):
        return None
    size = 2 * item.form.mark.sizes["radius"] / np.hypot(rows.spacing_x, rows.spacing_y)
    return {"size": size, "line_width": item.form.mark.pen, **_free_grid(rows)}


@_reader
def _stars(rows: Rows, item: Item, _tolerance: float) -> Values | None:
    mark = item.form.mark
    if not _is(item, "star", False) or "stretch" in mark.sizes:
        return None
    return {**mark.sizes, "points": mark.count, "turn": np.degrees(item.form.least_turn(item.turn)), **_free_grid(rows)}


@_reader
def _stripes(rows: Rows, item: Item, _tolerance: float) -> Values | None:
    return {**item.form.mark.sizes, "spacing": rows.spacing_y} if rows.is_stripes and _is(item, "band", False) else None


@_reader
def _bricks(rows: Rows, item: Item, tolerance: float) -> Values | None:
    mark = item.form.mark
    if not _is(item, "rectangle", bool(mark.pen)) or not (extent := _extent(item, tolerance)):
        return None
    gaps = rows.spacing_x - extent[0], rows.spacing_y - extent[1]
    values = {"corner_radius": max(mark.sizes.get("corner_radius", 0) - mark.pen / 2, 0), **_free_grid(rows)}
    if mark.pen:
        is_wall = max(map(abs, gaps)) < 3 * tolerance
        return values | {"mortar": mark.pen, "colour": None, "ground": item.inks[0]} if is_wall else None
    is_wall = abs(gaps[0] - gaps[1]) < 3 * tolerance and 0.5 < gaps[0] < min(extent) / 2
    return values | {"mortar": sum(gaps) / 2} if is_wall else None


@_reader
def _honeycomb(rows: Rows, item: Item, tolerance: float) -> Values | None:
    mark = item.form.mark
    if not _is(item, "polygon", bool(mark.pen)) or mark.count != 6 or rows.shear != 0.5:
        return None
    corners = replace(mark, turn=item.turn).outline()
    gap, stretch = rows.spacing_x - np.ptp(corners.real), rows.spacing_y / rows.spacing_x / 0.75**0.5
    if abs(corners[corners.imag.argmax()].real) > 3 * tolerance or (
        abs(gap) > 3 * tolerance if mark.pen else gap < 0.5
    ):
        return None
    values = {"spacing": rows.spacing_x, "stretch": stretch, "line_width": (mark.pen or gap) / stretch**0.5}
    return values if mark.pen else values | {"colour": None, "ground": item.inks[0]}


@_reader
def _checker(rows: Rows, item: Item, tolerance: float) -> Values | None:
    if not _is(item, "rectangle", False, 2) or rows.shear != 0.5 or not (extent := _extent(item, tolerance)):
        return None
    is_board = max(abs(rows.spacing_x / 2 - extent[0]), abs(rows.spacing_y - extent[1])) < 3 * tolerance
    values = {"spacing_x": rows.spacing_x / 2, "spacing_y": rows.spacing_y, "second_colour": item.inks[-1]}
    return values if is_board else None


@_reader
def _chevron(rows: Rows, item: Item, tolerance: float) -> Values | None:
    mark = item.form.mark
    if (
        not _is(item, "path", True, 2)
        or mark.is_round
        or rows.shear
        or abs(abs(item.period.real) - rows.spacing_x) > 0.1
    ):
        return None
    if len(mark.contours[0]) != 3 or not straight_pieces(mark.contours[0]).all():
        return None
    low, high = sorted(mark.contours[0][1, [0, 3]] * np.exp(1j * item.turn), key=np.imag)
    if abs(abs((high - low).real) - rows.spacing_x / 2) > 3 * tolerance:
        return None
    values = {"spacing_x": rows.spacing_x, "spacing_y": rows.spacing_y, "second_colour": item.inks[-1]}
    return values | {"height": (high - low).imag, "line_width": mark.pen, "at": low}


def _stripes_dots(rows: Rows) -> Values | None:
    band, dot = sorted(rows.items, key=lambda item: item.form.mark.kind)
    if not (_is(band, "band", False) and _is(dot, "circle", False)) or abs(band.period.imag) > 1e-3 or rows.shear % 0.5:
        return None
    lift = (dot.centre - band.centre).imag % rows.spacing_y
    values: Values = {"spacing_x": rows.spacing_x, "spacing_y": rows.spacing_y, "row_shift": rows.shear}
    values |= {"dot_offset": lift / rows.spacing_y, **band.form.mark.sizes, **dot.form.mark.sizes}
    return values | {"colour": band.inks[0], "dot_colour": dot.inks[0], "at": dot.centre - 1j * lift}


def presets_for(readings: list[Rows], inks: Inks, view: View) -> Iterator[tuple[str, Graph]]:
    """The first reading that each preset takes."""
    for name, read in _READERS.items():
        for rows in (rows for rows in readings if len(rows.items) == 1):
            if values := read(rows, rows.items[0], view.tolerance):
                yield name, _preset(name, {"colour": rows.items[0].inks[0]} | values, rows, inks, view)
                break
    for rows in (rows for rows in readings if len(rows.items) == 2):
        if values := _stripes_dots(rows):
            yield "stripes_dots", _preset("stripes_dots", values, rows, inks, view)
            break


def shingles_for(scale: Mark, fill: int, readings: list[Rows], inks: Inks, view: View) -> Iterator[tuple[str, Graph]]:
    """Scales hide most of each other, so they are known only by an arc, and any of the rows might be on top."""
    for rows in [rows for rows in readings if rows.shear == 0.5][:6]:
        values = {"spacing_x": rows.spacing_x, "spacing_y": rows.spacing_y, "line_width": scale.pen, **scale.sizes}
        values |= {"colour": fill, "line_colour": scale.ink}
        placed = replace(rows, origin=complex(view.cell.wrapped(scale.centre)))
        yield "shingles", _preset("shingles", values, placed, inks, view)


def _preset(name: str, given: Values, rows: Rows, inks: Inks, view: View) -> Graph:
    graph = presets.build(name)
    origin = view.middle + (rows.origin + given.pop("at", 0) * complex(unit(rows.along))) * view.pixel
    kinds = {parameter.name: parameter.kind for parameter in parameters_of(graph)}
    values: Values = {
        "x": round(origin.real, 7),
        "y": round(origin.imag, 7),
        "rotation": round(np.degrees(rows.angle), 4) + 0.0,
    }
    given.setdefault("ground", None)
    for key, value in given.items():
        if kinds[key] is Kind.COLOUR:
            values[key] = to_hex(inks.colours[inks.ground if value is None else value].tolist())
        else:
            is_length = key not in _RATIOS and kinds[key] not in (Kind.ANGLE, Kind.COUNT)
            values[key] = round(float(value) * (view.pixel if is_length else 1), 7)
    graph = changed(graph, values)
    for key, value in values.items():
        own = graph.nodes[key].values["value"]
        if kinds[key] is not Kind.COLOUR and kinds[key] is not Kind.ANGLE and value > 0:
            low, high = (value, value) if kinds[key] is Kind.COUNT or key in _RATIOS else (value / 2, value * 2)
            graph.nodes[key].values["value"] = replace(own, low=min(own.low, low), high=max(own.high, high))
    return graph
