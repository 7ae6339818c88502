"""Blender's Voronoi texture (Worley, 1996): F1, F2, smooth F1 and the distance to the edge, in 1 to 4 dimensions."""

import math
from collections.abc import Iterator
from itertools import product

from ..expr.core import ONE, ZERO, Expr, as_expr
from ..expr.functions import clamp, floor, length, maximum, minimum, mix, select
from . import hashes
from .call import Call, Texture, Value, dot, saturate, smooth
from .noise import MOST_DETAIL

_FAR = 1e9


class _Cells:
    """One octave. A seed is given as the way to it from the place."""

    def __init__(self, call: Call, place: Value) -> None:
        self._call, self._place = call, place
        self._cell = [floor(t) for t in place]
        self._randomness = saturate(call.number("Randomness"))

    def _random(self, cell: Value, count: int) -> list[Expr]:
        is_pcg = self._call.settings["pcg_hash"] and len(cell) > 1
        return hashes.of_cell(cell, count) if is_pcg else hashes.several(cell, count)

    def _seeds(self, reach: int) -> Iterator[tuple[list[Expr], list[Expr]]]:
        for steps in product(range(-reach, reach + 1), repeat=len(self._place)):
            cell = [whole + step for whole, step in zip(self._cell, steps[::-1], strict=True)]
            jitter = self._random(cell, len(cell))
            yield cell, [c - t + j * self._randomness for c, t, j in zip(cell, self._place, jitter, strict=True)]

    def _position(self, way: Value) -> list[Expr]:
        return [t + part for t, part in zip(self._place, way, strict=True)]

    def nearest(self, rank: int) -> list[Expr]:
        """The distance, colour and position of the nearest seed (rank 0) or the next (rank 1)."""
        count = len(self._place)
        best = [[as_expr(_FAR), *[ZERO] * 2 * count]] * (rank + 1)
        for cell, way in self._seeds(1):
            entry = [_distance(self._call, way), *cell, *way]
            for n, held in enumerate(best):
                wins, pairs = entry[0] < held[0], list(zip(entry, held, strict=True))
                best[n] = [select(wins, new, old) for new, old in pairs]
                entry = [select(wins, old, new) for new, old in pairs] if n < rank else entry
        distance, *rest = best[rank]
        return [distance, *self._random(rest[:count], 3), *self._position(rest[count:])]

    def blended(self) -> list[Expr]:
        width = clamp(self._call.number("Smoothness") / 2, 1e-7, 0.5)
        is_coloured, is_placed = "Color" in self._call.wanted, bool(self._call.wanted & {"Position", "W"})
        total: list[Expr] = []
        for cell, way in self._seeds(2):
            colour = self._random(cell, 3) if is_coloured else [ZERO] * 3
            entry = [_distance(self._call, way), *colour, *(self._position(way) if is_placed else [ZERO] * len(way))]
            if total:
                share = smooth(0.5 + (total[0] - entry[0]) * (0.5 / width))
                dip = width * share * (1 - share)
                dips = [dip] + [dip / (1 + 3 * width)] * (len(entry) - 1)
                entry = [mix(old, new, share) - d for old, new, d in zip(total, entry, dips, strict=True)]
            total = entry
        return total

    def to_edge(self) -> Expr:
        ways = [way for _, way in self._seeds(1)]
        if len(self._place) == 1:
            return minimum(*(abs(ways[1][0] + ways[side][0]) / 2 for side in (0, 2)))
        closest, least = ways[0], dot(ways[0], ways[0])
        for way in ways[1:]:
            closest = [select(dot(way, way) < least, new, old) for new, old in zip(way, closest, strict=True)]
            least = minimum(least, dot(way, way))
        gaps = [length(*(a - b for a, b in zip(way, closest, strict=True))) for way in ways]
        edges = (select(gap - 0.01, (dot(way, way) - least) / gap, _FAR) for way, gap in zip(ways, gaps, strict=True))
        return minimum(*edges) / 2


def _distance(call: Call, way: Value) -> Expr:
    metric, sizes = call.settings["distance"], [abs(part) for part in way]
    if len(way) == 1 or metric == "CHEBYCHEV":
        return maximum(*sizes)
    if metric == "MINKOWSKI":
        return as_expr(sum(size ** call.number("Exponent") for size in sizes)) ** (1 / call.number("Exponent"))
    return as_expr(sum(sizes)) if metric == "MANHATTAN" else length(*way)


def _octaves(call: Call, place: Value) -> Iterator[tuple[_Cells, Expr, Expr]]:
    """Each octave with its frequency and weight."""
    detail = clamp(call.number("Detail"), 0, MOST_DETAIL)
    frequency = amplitude = ONE
    for octave in range(math.ceil(min(call.largest(detail), MOST_DETAIL)) + 1):
        share = saturate(detail + (1 - octave)) if octave else ONE
        yield _Cells(call, [t * frequency for t in place]), frequency, amplitude * share
        frequency, amplitude = frequency * call.number("Lacunarity"), amplitude * saturate(call.number("Roughness"))


def voronoi(call: Call) -> dict[str, Value]:
    feature, place = call.settings["feature"], call.place(int(call.settings["voronoi_dimensions"][0]))
    reach = 0.5 + 0.5 * saturate(call.number("Randomness"))
    if feature == "DISTANCE_TO_EDGE":
        distance, largest = as_expr(8), reach
        for cells, frequency, weight in _octaves(call, place):
            distance = mix(distance, minimum(distance, cells.to_edge() / frequency), weight)
            largest = mix(largest, reach / frequency, weight)
        outputs: dict[str, Value] = {"Distance": [distance / largest if call.settings["normalize"] else distance]}
    else:
        sums, position, weights = [ZERO] * 4, [ZERO] * len(place), ZERO
        for cells, frequency, weight in _octaves(call, place):
            found = cells.blended() if feature == "SMOOTH_F1" else cells.nearest(int(feature == "F2"))
            sums, weights = [s + part * weight for s, part in zip(sums, found, strict=False)], weights + weight
            position = [mix(old, new / frequency, weight) for old, new in zip(position, found[4:], strict=True)]
        if call.settings["normalize"]:
            sums = [s / weights for s in sums]
            sums[0] /= _distance(call, [reach] * len(place)) * (2 if feature == "F2" else 1)
        position = [t / call.number("Scale") for t in position]
        outputs = {"Distance": sums[:1], "Color": sums[1:], "Position": [*position, ZERO, ZERO][:3], "W": position[-1:]}
    fields = [part for name in sorted(call.wanted) for part in outputs[name]]
    call.textures.append(Texture(call.name, "irregular", place, fields))
    return outputs
