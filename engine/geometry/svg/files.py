"""An SVG file as a motif's artwork, or as a picture."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import shapely

from ...base import limits
from ...base.arrays import Array
from ...base.errors import PliantError
from ...base.files import FilePath, read_bytes
from .. import areas, artwork
from ..artwork import Part
from ..paths import PAINT, Drawing
from .document import read_document
from .pieces import Piece
from .reader import Reader

# As a picture, a page keeps its own size if its longer side is within these.
_LEAST_SIDE, _MOST_SIDE = 384, 4_096


class Page(NamedTuple):
    """Its top left corner is the origin, and y is upward. A file may give no `size`."""

    pieces: list[Piece]
    size: tuple[float, float] | None
    notes: list[str]

    @property
    def window(self) -> tuple[float, float, float, float]:
        _, bottom, right, _ = shapely.total_bounds([piece.area for piece in self.pieces])
        width, height = self.size or (max(right, 1), max(-bottom, 1))
        return 0, -height, width, 0

    def pixel_size(self, longest_side: int | None = None) -> tuple[int, int]:
        _, bottom, width, _ = self.window
        side = min(np.clip(max(width, -bottom), _LEAST_SIDE, _MOST_SIDE), longest_side or _MOST_SIDE)
        across, down = (max(1, round(own * side / max(width, -bottom))) for own in (width, -bottom))
        return across, down

    def picture(self, width: int, height: int) -> Array:
        from ..raster import rasterise

        paints = np.zeros(len(self.pieces), PAINT)
        colours = np.array([piece.colour for piece in self.pieces])
        paints["fill"], paints["transparency"], paints["filled"], paints["closed"] = (
            colours[:, :3],
            1 - colours[:, 3],
            True,
            True,
        )
        paints["multiply"], paints["gradient"] = zip(
            *((own.multiply, own.gradient) for own in self.pieces), strict=True
        )
        paths = areas.to_paths(np.array([piece.area for piece in self.pieces]), paints)
        return rasterise(Drawing(paths, None, self.window), width, height)


@contextmanager
def _explained(path: FilePath, notes: set[str] | list[str]) -> Iterator[None]:
    try:
        with np.errstate(over="raise", invalid="raise"):
            yield
    except PliantError as error:
        raise PliantError("; ".join([f"{path}: {error}", *sorted(notes)])) from None
    except (ValueError, ArithmeticError, NotImplementedError, RecursionError, shapely.errors.ShapelyError) as error:
        raise PliantError(f"{path}: the drawing cannot be understood ({error or type(error).__name__})") from None


def read_page(content: bytes, path: FilePath) -> Page:
    root = read_document(content, path)
    with _explained(path, []):
        reader = Reader(root)
    with _explained(path, reader.notes):
        found, size = reader.page()
        if not found:
            raise PliantError("there is nothing filled or stroked on its page")
    return Page(found, size, sorted(reader.notes))


def read_motif(path: FilePath) -> tuple[str, list[str]]:
    """The artwork, and a note for each thing that had to be approximated."""
    page = read_page(read_bytes(path, limits.TEXT_BYTES), path)
    first, *others = page.pieces
    has_ground = bool(page.size and others and first.is_opaque and first.area.area > 0.995 * np.prod(page.size or 0))
    with _explained(path, page.notes):
        # Before the curves are fitted, which is slow. A ring takes about four segments.
        rings = len(areas.rings_of(np.array([own.area for own in page.pieces if not own.contours], object))[1])
        artwork.check_size(4 * rings + sum(len(own) for piece in page.pieces for own in piece.contours))
        return artwork.to_text([_part(piece, has_ground and piece is first) for piece in page.pieces]), page.notes


def _part(piece: Piece, is_ground: bool) -> Part:
    red, green, blue, alpha = piece.colour.tolist()
    size = float(np.ptp(np.reshape(piece.area.bounds, (2, 2)), axis=0).max())
    # Many small shapes, such as dashes, each need their own accuracy.
    size = min(size, 40 * piece.area.area / piece.area.length + size / 10)
    contours = piece.contours or Part.around((0, 0, 0), piece.area, size).contours
    return Part((red, green, blue), contours, alpha, piece.gradient, piece.multiply, is_ground)
