"""Painted areas, and what SVG does to groups of them: moving, clipping, fading and masking, all as geometry."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import shapely

from ...base.arrays import Array
from .. import areas
from ..gradients import Gradient

# An overlap of less than this share of a piece is rounding.
_SLIVER = 1e-7
_LUMINANCE = (0.2125, 0.7154, 0.0721)
_MOST_SPLITS = 1_000


@dataclass(frozen=True, eq=False)
class Piece:
    """`colour` is RGBA; with a gradient, only its alpha counts. `contours` are the file's curves, if uncut."""

    area: shapely.Geometry
    colour: Array
    gradient: Gradient | None = None
    multiply: bool = False
    contours: Sequence[Array] = ()

    @property
    def is_opaque(self) -> bool:
        return self.colour[3] >= 1 and not self.multiply and not (self.gradient and self.gradient.stops[:, 4].min() < 1)

    def over(self, area: shapely.Geometry) -> "Piece":
        """On a part of its area."""
        is_whole = area.area > (1 - _SLIVER) * self.area.area
        return self if is_whole else replace(self, area=areas.only_area(np.array([area]))[0], contours=())

    def faded(self, opacity: float) -> "Piece":
        return replace(self, colour=self.colour * (1, 1, 1, opacity))

    def in_flat_colours(self) -> list["Piece"]:
        if not self.gradient:
            return [self]
        bands, colours = self.gradient.bands(self.area)
        found = (
            Piece(own, colour).faded(self.colour[3])
            for own, colour in zip(areas.only_area(bands), colours, strict=True)
        )
        return visible(list(found))


def mapped(geometry: shapely.Geometry, matrix: Array) -> shapely.Geometry:
    return shapely.transform(geometry, lambda points: points @ matrix[:2, :2].T + matrix[:2, 2])


def visible(pieces: list[Piece]) -> list[Piece]:
    return [piece for piece in pieces if piece.area.area > 0 and piece.colour[3] > 0]


def moved(pieces: list[Piece], matrix: Array) -> list[Piece]:
    if np.array_equal(matrix, np.eye(3)):
        return pieces
    found = []
    for piece in pieces if np.linalg.det(matrix) else ():
        area = mapped(piece.area, matrix)
        # Rounding can make rings that touched cross.
        area = area if area.is_valid else areas.only_area(shapely.make_valid(np.array([area])))[0]
        contours = [own @ matrix[:2, :2].T + matrix[:2, 2] for own in piece.contours]
        found.append(
            replace(piece, area=area, gradient=piece.gradient and piece.gradient.moved(matrix[:2]), contours=contours)
        )
    return found


def clipped(pieces: list[Piece], clip: shapely.Geometry) -> list[Piece]:
    return visible([piece.over(piece.area.intersection(clip)) for piece in pieces])


def _overlaps(pieces: list[Piece]) -> tuple[Array, Array]:
    shapes = np.array([piece.area for piece in pieces], object)
    lower, upper = shapely.STRtree(shapes).query(shapes, predicate="intersects")
    return lower[upper > lower], upper[upper > lower]


def flattened(pieces: list[Piece], notes: set[str]) -> list[Piece]:
    """The same picture from pieces that do not overlap, so that they can fade as one."""
    lower, upper = _overlaps(pieces)
    hides, shown = np.array([piece.is_opaque for piece in pieces], bool)[upper], [piece.area for piece in pieces]
    for below, above in zip(lower[hides].tolist(), upper[hides].tolist(), strict=True):
        if not shown[below].is_empty:
            shown[below] = shown[below].difference(pieces[above].area)
    pieces = [piece.over(area) for piece, area in zip(pieces, shown, strict=True)]
    is_mixed = np.isin(np.arange(len(pieces)), [lower[~hides], upper[~hides]])
    apart, mixed = (visible(list(compress(pieces, own))) for own in (~is_mixed, is_mixed))
    done: list[Piece] = []
    for top in (flat for piece in mixed for flat in piece.in_flat_colours()):
        if len(done) > _MOST_SPLITS:
            notes.add("in a see-through group with very many overlaps, the shapes fade one by one")
            return visible(pieces)
        done = _laid_over(done, top)
    return apart + done


def _laid_over(pieces: list[Piece], top: Piece) -> list[Piece]:
    touches = shapely.intersects(np.array([piece.area for piece in pieces], object), top.area)
    found, bare = list(compress(pieces, ~touches)), top.area
    for piece in compress(pieces, touches):
        both = replace(piece.over(piece.area.intersection(top.area)), colour=_composite(piece.colour, top))
        found, bare = found + visible([piece.over(piece.area.difference(top.area)), both]), bare.difference(piece.area)
    return found + visible([top.over(bare)])


def _composite(below: Array, top: Piece) -> Array:
    alpha = top.colour[3] + below[3] * (1 - top.colour[3])
    own = top.colour[:3] * (1 + (below[:3] - 1) * below[3] * top.multiply)
    return np.append((own * top.colour[3] + below[:3] * below[3] * (1 - top.colour[3])) / alpha, alpha)


def faded(pieces: list[Piece], opacity: float, notes: set[str]) -> list[Piece]:
    return pieces if opacity >= 1 else visible([piece.faded(opacity) for piece in flattened(pieces, notes)])


def masked(pieces: list[Piece], mask: list[Piece], by_alpha: bool, notes: set[str]) -> list[Piece]:
    levels: dict[int, list[shapely.Geometry]] = {}
    for own in (flat for piece in flattened(mask, notes) for flat in piece.in_flat_colours()):
        levels.setdefault(round(255 * own.colour[3] * (1 if by_alpha else own.colour[:3] @ _LUMINANCE)), []).append(
            own.area
        )
    pieces = flattened(pieces, notes) if levels.keys() - {0, 255} else pieces
    return [
        own.faded(level / 255)
        for level, parts in levels.items()
        if level
        for own in clipped(pieces, shapely.union_all(parts))
    ]
