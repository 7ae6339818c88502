"""Tilings in closed form, as node groups. Each gives the distance to the tile's edge, and the tile's own coordinates.

Those run along the tile, and lie at a random depth, so that every tile shows another piece of each noise.
"""

from collections.abc import Callable
from typing import NamedTuple

from .tree import Given, Socket, Tree

Outputs = dict[str, Socket]
# The share of a cell that a strand of a weave covers.
_STRAND = 0.78


def _tile(
    t: Tree, edge: Socket, along: Socket, across: Socket, column: Socket, row: Socket, kind: Given = 0.5
) -> Outputs:
    # Halves keep -0 and 0 alike, whose bits White Noise would hash differently.
    shade, hue, depth = t.parts(t.random(t.vector(column + 0.5, row + 0.5, kind), "Color"))
    return {"Edge": edge, "Random": shade, "Hue": hue, "Vector": t.vector(along, across, depth * 40)}


def _cell(t: Tree, steps: Socket) -> tuple[Socket, Socket]:
    """The nearest whole number, and the way from it."""
    whole = t.math("ROUND", steps)
    return whole, steps - whole


def rows(
    t: Tree, vector: Socket, length: Socket, width: Socket, offset: Socket, scatter: Socket, uneven: Socket
) -> Outputs:
    """`scatter` shifts each row at random. `uneven` varies the lengths and rounds the corners."""
    x, y, _ = t.parts(vector)
    row, v = _cell(t, y / width)
    steps = t.random(t.vector(row + 0.5, 0.5, 0.5)).times_plus(scatter, x / length - row * offset)
    column, u = _cell(t, (t.noise(t.vector(steps, row * 3.7, 0.5), 0.6) - 0.5).times_plus(uneven * 2, steps))
    edge = t.math("SMOOTH_MIN", (0.5 - abs(u)) * length, (0.5 - abs(v)) * width, uneven * width * 0.4)
    return _tile(t, edge, x, y, column, row)


def hexagons(t: Tree, vector: Socket, length: Socket, width: Socket) -> Outputs:
    """`length` is across the flats, and `width` from row to row. The nearer of two rectangular lattices decides."""
    x, y, _ = t.parts(vector)
    found = []
    for half in (0, 0.5):
        (column, u), (row, v) = _cell(t, x / length - half), _cell(t, y / width * 0.5 - half)
        found.append((t.math("MAXIMUM", abs(u), abs(u).times_plus(0.5, abs(v) * 1.5)), column, row))
    is_second = t.math("LESS_THAN", found[1][0], found[0][0])
    reach, column, row = (t.mix(is_second, *pair) for pair in zip(*found, strict=True))
    return _tile(t, (0.5 - reach) * length, x, y, column, row, is_second + 0.5)


def herringbone(t: Tree, vector: Socket, length: Socket, width: Socket) -> Outputs:
    """Planks along x and planks along y form staircases that take turns."""
    x, y, _ = (part / width for part in t.parts(vector))
    ratio, found = length / width, []
    for half in (0, 0.5):
        stair = t.math("ROUND", (x - y + 0.5) / ratio * 0.5 - (0.25 + half))
        u, v = x - stair * ratio, stair.times_plus(ratio, y)
        u, v = (v + ratio - 1, u - ratio) if half else (u, v)
        plank = t.math("FLOOR", v)
        inside = t.math("MINIMUM", ratio * 0.5 - abs(u - plank - ratio * 0.5), 0.5 - abs(v - plank - 0.5))
        found.append((inside, u, v, stair, plank))
    is_second = t.math("LESS_THAN", found[0][0], found[1][0])
    inside, u, v, stair, plank = (t.mix(is_second, *pair) for pair in zip(*found, strict=True))
    return _tile(t, inside * width, u * width, v * width, stair, plank, is_second + 0.5)


def weave(t: Tree, vector: Socket, length: Socket, width: Socket) -> Outputs:
    """Flat strands, over and under. Beside the upper strand the lower one shows, and the corners are holes."""
    x, y, _ = t.parts(vector)
    (column, u), (row, v) = _cell(t, x / length), _cell(t, y / width)
    is_odd = t.math("FLOORED_MODULO", column + row, 2)
    lying, standing = _STRAND / 2 - abs(v), _STRAND / 2 - abs(u)
    upper, lower = t.mix(is_odd, lying, standing), t.mix(is_odd, standing, lying)
    is_beside = t.math("LESS_THAN", upper, 0)
    stands = abs(is_odd - is_beside)
    edge = t.mix(is_beside, upper, t.math("MINIMUM", lower, 0 - upper)) * width
    column = t.math("SIGN", u).times_plus(is_beside * is_odd, column)
    row = t.math("SIGN", v).times_plus(is_beside * (1 - is_odd), row)
    return _tile(t, edge, t.mix(stands, x, y), t.mix(stands, y, x), column, row)


class Tiling(NamedTuple):
    """Where a tiling lies on the picture. `score` is its correlation with the joints there, less what luck gives."""

    kind: Callable[..., Outputs]
    length: float
    width: float
    angle: float
    offset: float = 0.5
    scatter: float = 0
    uneven: float = 0
    origin: tuple[float, float] = (0, 0)
    score: float = 0

    def arguments(self) -> dict[str, float]:
        return {name.title(): float(getattr(self, name)) for name in ("length", "width", "offset", "scatter", "uneven")}

    def lattice(self) -> list[tuple[float, float]]:
        """Before it is turned."""
        length, width = self.length, self.width
        if self.kind is herringbone:
            return [(width, width), (length, -length)]
        return (
            [(length, width), (length, -width)] if self.kind is weave else [(length, 0), (self.offset * length, width)]
        )
