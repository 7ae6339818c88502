"""SVG's paint servers: gradients, and patterns, whose tiles become geometry."""

from collections.abc import Callable
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from ...base.arrays import Array
from ..gradients import Gradient
from . import pieces, values
from .cascade import Cascade
from .document import referenced_id, tag_of
from .pieces import Piece
from .values import FRACTIONS, Rect, Units

SERVERS = ("linearGradient", "radialGradient", "pattern")
_MOST_SPREADS, _MOST_TILES = 32, 20_000


class Server:
    """With what it takes from the servers that it refers to. `holder` is the first of them that has children."""

    def __init__(self, element: Element, by_id: dict[str, Element], cascade: Cascade, notes: set[str]) -> None:
        self.is_pattern, self._is_radial = tag_of(element) == "pattern", tag_of(element) == "radialGradient"
        self._cascade, self._notes, chain = cascade, notes, [element]
        while (other := by_id.get(referenced_id(chain[-1]))) is not None and other not in chain:
            if tag_of(other) not in SERVERS or (tag_of(other) == "pattern") != self.is_pattern:
                break
            chain.append(other)
        self._given = {key: value for own in reversed(chain) for key, value in own.attrib.items()}
        self.holder = next((own for own in chain if len(own)), element)

    def _transform(self, key: str, units: Units) -> Array:
        matrix = values.transform(self._given.get(key), self._given.get("transform-origin"), units)
        return np.eye(3) if matrix is None else matrix

    def _stops(self) -> Array:
        styles = [(stop, self._cascade.in_place(stop)) for stop in self.holder if tag_of(stop) == "stop"]
        stops = np.zeros((len(styles), 5))
        for row, (stop, style) in zip(stops, styles, strict=True):
            colour = values.colour(style.get("stop-color", "black"), style.get("color", "black"))
            row[:] = values.fraction(stop.get("offset"), "0"), *((0, 0, 0, 1) if colour is None else colour)
            row[4] *= values.fraction(style.get("stop-opacity"))
        stops[:, 0] = np.maximum.accumulate(stops[:, 0])
        return stops

    def graded(self, area: shapely.Geometry, box: Rect, units: Units) -> list[Piece]:
        given, stops = self._given, self._stops()
        is_relative = given.get("gradientUnits") != "userSpaceOnUse"
        own = FRACTIONS if is_relative else units

        def point(x: str, y: str, default: str) -> complex:
            return complex(
                own.length(given.get(x), "x", default), own.length(given.get(y), "y", "0" if y == "y2" else default)
            )

        if self._is_radial:
            start, step = point("cx", "cy", "50%"), complex(own.length(given.get("r"), default="50%"))
            focus = complex(
                own.length(given.get("fx"), "x", str(start.real)), own.length(given.get("fy"), "y", str(start.imag))
            )
            if abs(focus - start) > 0.02 * abs(step) or own.length(given.get("fr")):
                self._notes.add("a radial gradient's focal point is moved to its centre")
        else:
            start = point("x1", "y1", "0")
            step = point("x2", "y2", "100%") - start
        matrix = (values.onto(box) if is_relative else np.eye(3)) @ self._transform("gradientTransform", units)
        if not len(stops) or not np.linalg.det(matrix):
            return []
        if not step or not np.ptp(stops[:, 1:], axis=0).any():
            return [Piece(area, stops[-1, 1:])]
        matrix = matrix @ values.affine(step.real, step.imag, -step.imag, step.real, start.real, start.imag)
        gradient = Gradient(np.linalg.inv(matrix)[:2], self._is_radial, stops)
        spread = self._spread(gradient, area) if given.get("spreadMethod") in ("repeat", "reflect") else gradient
        return [Piece(area, np.append(stops[:, 1:4].mean(axis=0), 1), spread)]

    def _spread(self, gradient: Gradient, area: shapely.Geometry) -> Gradient:
        """Its stops written out for every lap across the area."""
        places = gradient.places(shapely.get_coordinates(area))
        first, last = 0 if self._is_radial else int(np.floor(places.min())), int(np.floor(places.max())) + 1
        if last - first > _MOST_SPREADS:
            self._notes.add(f"a gradient that repeats over {_MOST_SPREADS} times is drawn once")
            return gradient
        lap = np.vstack([(0, *gradient.stops[0, 1:]), gradient.stops, (1, *gradient.stops[-1, 1:])])
        back = np.column_stack([1 - lap[::-1, 0], lap[::-1, 1:]]) if self._given["spreadMethod"] == "reflect" else lap
        stops = np.vstack([np.add(back if i % 2 else lap, (i - first, 0, 0, 0, 0)) for i in range(first, last)])
        to_unit = (gradient.to_unit - [(0, 0, first), (0, 0, 0)]) / (last - first)
        return Gradient(to_unit, self._is_radial, stops / (last - first, 1, 1, 1, 1))

    def tiled(self, area: shapely.Geometry, box: Rect, units: Units, draw: Callable[[], list[Piece]]) -> list[Piece]:
        """`draw` gives the holder's children."""
        given = self._given
        if given.get("patternUnits") == "userSpaceOnUse":
            x, y, width, height = units.rect(given)
        else:
            x, y, width, height = np.add(np.multiply(FRACTIONS.rect(given), box[2:] * 2), (*box[:2], 0, 0))
        matrix = self._transform("patternTransform", units) @ values.translation(x, y)
        if min(width, height) <= 0 or not np.linalg.det(matrix):
            return []
        inner = values.into_viewport(given, (0, 0, width, height))
        if given.get("patternContentUnits") == "objectBoundingBox" and not values.view_box(given):
            inner = values.onto((0, 0, *box[2:]))
        tile = pieces.clipped(pieces.moved(draw(), inner), shapely.box(0, 0, width, height))
        low, high = np.reshape(pieces.mapped(area, np.linalg.inv(matrix)).bounds, (2, 2)) / (width, height)
        shapes = sum(shapely.get_num_geometries(own.area) for own in tile)
        if np.prod(high - low + 1) * shapes > _MOST_TILES:
            self._notes.add(f"a pattern fill of over {_MOST_TILES:,} shapes is drawn in its mean colour")
            flat = pieces.flattened([own for piece in tile for own in piece.in_flat_colours()], self._notes)
            weights = np.array([own.area.area * own.colour[3] for own in flat]) / (width * height)
            return [Piece(area, np.append(weights @ [own.colour[:3] for own in flat] / weights.sum(), weights.sum()))]
        columns, rows = (
            range(int(np.floor(a)), int(np.ceil(b))) if tile else () for a, b in zip(low, high, strict=True)
        )
        moves = [values.translation(column * width, row * height) for row in rows for column in columns]
        found = []
        for piece in tile:
            if piece.gradient:
                found += [own for move in moves for own in pieces.moved([piece], move)]
            else:
                found.append(
                    replace(
                        piece, area=shapely.union_all([pieces.mapped(piece.area, move) for move in moves]), contours=()
                    )
                )
        return pieces.clipped(pieces.moved(found, matrix), area)
