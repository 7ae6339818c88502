"""A large pattern's regions in upright strips. Where it repeats, one strip is resolved and the rest are its copies.

Blender's fill takes outlines times points for each material slot. Its search for holes passes, for each outline, all
that start between it and the one around it. Narrow strips, dealt out to several slots, shorten both. Shapes stay
whole: only what is larger than any of them, such as the ground, is cut.
"""

import math
from functools import partial
from itertools import pairwise

import numpy as np
import shapely

from ..base.arrays import Array, starts_of
from ..base.errors import TreeError
from ..base.threads import in_parallel
from ..geometry import areas
from ..geometry.paths import Drawing, Paths, Window
from ..geometry.regions import Region, regions_of
from .copies import CompiledPattern
from .drawing import draw
from .tiling import is_random, tiling_of

# Outlines times points. Blender fills this much in about 30 ms.
_WORK_PER_SLOT = 4e6
_MOST_STRIPS = 64
# The cuts show under a bevel. A flat curve hides them, so it gets this many times the strips.
_WHEN_FLAT = 1.5


def resolved(
    pattern: CompiledPattern, values: Array, window: Window, tolerance: float, is_flat: bool = False
) -> list[Region]:
    """A colour may have several regions. The first of each come in the order of `regions_of`."""
    drawing = draw(pattern, values, window, tolerance)
    outlines, (left, bottom, right, top) = drawing.paths.flattened(tolerance), window
    density = _WHEN_FLAT if is_flat else 1
    count, largest = _strip_count(len(outlines.sizes), len(outlines.points), density), np.inf
    # With no ground, a cut would turn some outlines into holes for Blender, and their bevels inward.
    if len(outlines.sizes) and drawing.background is not None:
        starts = starts_of(outlines.sizes)[:-1]
        sizes = (np.maximum.reduceat(outlines.points, starts) - np.minimum.reduceat(outlines.points, starts)).max(1)
        largest = 1.1 * sizes[sizes < (right - left) / 6].max(initial=0) + 2 * drawing.paths.paints["width"].max()
    if count > 1 and largest < np.inf and not is_random(pattern) and (step := _step(pattern, values, window, count)):
        moves = step * np.arange(-math.ceil(largest / step.real), math.ceil((right - left) / step.real))
        low, high = bottom - moves.imag.max() - largest, top - moves.imag.min() + largest
        if _recurs(pattern, values, (left - largest, low, right + largest, high), step, tolerance):
            strip = draw(pattern, values, (left - largest, low, left + step.real + largest, high), tolerance)
            return _repeated(strip, moves, window, largest, tolerance)
    return [piece for region in regions_of(drawing, tolerance) for piece in _cut(region, window, largest, density)]


def _strip_count(outlines: int, points: int, density: float) -> int:
    return min(round(density * math.sqrt(outlines) / 2), _MOST_STRIPS) if outlines * points > _WORK_PER_SLOT else 1


def _step(pattern: CompiledPattern, values: Array, window: Window, count: int) -> complex:
    """The pattern's translation that comes nearest to leading level from one strip to the next, or 0."""
    _, tile, _, wrapping = tiling_of(pattern, values, window, check=False)
    if wrapping or not all(tile.repeats):
        return 0j
    width, height, counts = window[2] - window[0], window[3] - window[1], np.arange(-12, 13)
    moves = np.add.outer(counts * tile.a, counts * tile.b).ravel()
    moves = moves[(moves.real > width / count / 2) & (moves.real < width / 2)]
    # A strip must be taller than the window by what its copies climb.
    areas_resolved = moves.real * (height + np.abs(moves.imag) * width / moves.real)
    costs = areas_resolved / height + (width / count) ** 2 / moves.real
    return complex(moves[costs.argmin()]) if len(moves) and costs.min() < width / 2 else 0j


def _recurs(pattern: CompiledPattern, values: Array, window: Window, step: complex, tolerance: float) -> bool:
    """The tile is found from a sample of copies, which may miss a change in one corner."""

    def seen_from(move: complex) -> Paths:
        # The margin keeps the window's border off the shapes' own, where rounding would decide which are drawn.
        margin = np.array([-1, -1, 1, 1]) * 0.7 * tolerance
        left, bottom, right, top = np.add(window, (move.real, move.imag) * 2) + margin
        return draw(pattern, values, (left, bottom, right, top), tolerance).paths

    try:
        here, there = seen_from(0j), seen_from(-step)
    except TreeError:  # It is larger than the user's window, which may be just within the limits.
        return False
    return (
        here.cubics.shape == there.cubics.shape
        and len(here) == len(there)
        and np.allclose(here.cubics, np.add(there.cubics, (step.real, step.imag)), 0, tolerance / 100)
        and all(np.allclose(here.paints[key], there.paints[key]) for key in ("fill", "stroke", "width", "transparency"))
    )


def _repeated(strip: Drawing, moves: Array, window: Window, largest: float, tolerance: float) -> list[Region]:
    def copy(polygons: Array, move: complex) -> Array:
        return _clipped(shapely.transform(polygons, partial(np.add, (move.real, move.imag))), window)

    # The offset keeps a strip's side off the shapes' own, where rounding would give one to both strips or to neither.
    left, width, pieces = window[0] + 0.37 * tolerance, (moves[1] - moves[0]).real, []
    for region in regions_of(strip, tolerance):
        own = _in_strip(areas.polygons_in(np.array([region.area]))[0], largest, (left, left + width))
        pieces += _dealt(region, in_parallel(partial(copy, own), moves))
    return pieces


def _cut(region: Region, window: Window, largest: float, density: float) -> list[Region]:
    polygons = areas.polygons_in(np.array([region.area]))[0]
    if (count := _strip_count(*areas.size_of(polygons), density)) < 2:
        return [region]
    sides = np.linspace(window[0] - region.tolerance, window[2] + region.tolerance, count + 1)
    return _dealt(region, in_parallel(partial(_in_strip, polygons, largest), pairwise(sides)))


def _in_strip(polygons: Array, largest: float, sides: tuple[float, float]) -> Array:
    """The small ones that start between the sides, and what lies there of the others."""
    boxes = shapely.bounds(polygons)
    is_small = (boxes[:, 2:] - boxes[:, :2]).max(axis=1) < largest
    strip = sides[0], boxes[:, 1].min(initial=0) - 1, sides[1], boxes[:, 3].max(initial=0) + 1
    starts_here = (sides[0] <= boxes[:, 0]) & (boxes[:, 0] < sides[1])
    return np.append(polygons[is_small & starts_here], _clipped(polygons[~is_small], strip))


def _clipped(polygons: Array, window: Window) -> Array:
    boxes = shapely.bounds(polygons)
    is_inside = ((boxes[:, :2] >= window[:2]) & (boxes[:, 2:] <= window[2:])).all(axis=1)
    crossing = shapely.intersection(polygons[~is_inside], shapely.box(*window))
    return np.append(polygons[is_inside], areas.polygons_in(crossing)[0])


def _dealt(region: Region, strips: list[Array]) -> list[Region]:
    """Neighbours never share a slot, since the fill trips over edges that coincide.

    Normal form starts each outline at its leftmost point, from which the search for holes is shortest.
    """
    count = int(np.clip(math.prod(areas.size_of(np.concatenate(strips))) / _WORK_PER_SLOT, 2, len(strips)))
    slots = [shapely.multipolygons(np.concatenate(strips[slot::count])) for slot in range(count)]
    return [region._replace(area=area.normalize()) for slot, area in enumerate(slots) if not (slot and area.is_empty)]
