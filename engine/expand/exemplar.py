"""The input drawing, prepared: evenly lit, without its margins, with its repeat and its displacement field."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..image.lighting import evenly_lit
from ..image.photo.borders import inked_part
from ..image.photo.flat import Flat
from ..image.read import keyed, shrunk
from ..image.repeat.finder import find_repeat
from ..image.repeat.lattice import scaled
from ..image.repeat.verification import Repeat
from ..image.sampling import sampled
from .canvas import premultiplied
from .strain import closed

# A photo may be scaled down this far to tile.
_LEAST_SCALE = 0.6


@dataclass(frozen=True)
class Exemplar:
    """`picture` is premultiplied RGBA without its blank margins, and `corner` is where it lay in the drawing.

    What belongs at a point of the perfect repeat was drawn at that point plus `shifts`, a coarse grid over the picture.
    """

    picture: Array
    corner: Array
    repeat: Repeat | None
    shifts: Array
    is_relit: bool = False

    @property
    def size(self) -> Array:
        return np.array(self.picture.shape[1::-1])

    @property
    def is_steady(self) -> bool:
        return not self.shifts.any()

    def displacement(self, points: Array) -> Array:
        return sampled(self.shifts, points, self.size)

    def place_of(self, drawn: Array) -> Array:
        """The points of the perfect repeat that were drawn at these."""
        places = drawn
        for _ in range(8 if len(drawn) else 0):
            places = places + 0.7 * (drawn - self.displacement(places) - places)
        return places


def analysed(drawing: Array, tiles: tuple[int, int] = (1, 1), is_plain: bool = False) -> Exemplar:
    """From RGB or RGBA, which may be so many copies of one tile, down and across."""
    picture, seen, is_final = premultiplied(drawing), keyed(drawing)[0], is_plain or tiles != (1, 1)
    is_relit = False
    if not is_final and picture[..., 3].min() == 1 and (lit := evenly_lit(seen)) is not seen:
        picture, seen, is_relit = premultiplied(lit), lit, True
    rows, columns = (slice(0, None),) * 2 if is_final else inked_part(seen)
    picture, seen = np.ascontiguousarray(picture[rows, columns]), np.ascontiguousarray(seen[rows, columns])
    repeat = find_repeat(seen, expects_wobble=tiles == (1, 1))
    if tiles == (3, 3) and (repeat is None or repeat.wobble):
        repeat = Repeat(np.diag(np.array(picture.shape[1::-1]) / 3))
    shifts = repeat.shifts if repeat and repeat.shifts is not None else np.zeros((1, 1, 2), np.float32)
    return Exemplar(picture, np.array([columns.start, rows.start]), repeat, shifts, is_relit)


def of_photo(flat: Flat, wraps_at: tuple[int, int] | None) -> Exemplar:
    """Its scale is free, so it takes the one at which a canvas that wraps changes its proportions least."""
    picture, vectors = flat.picture, flat.vectors
    if wraps_at:
        along = float(np.linalg.norm(vectors[0]))
        scales = np.linspace(1, _LEAST_SCALE, 41)
        best = min(scales, key=lambda scale: closed(vectors * scale, wraps_at, along).adjustment + 0.05 * (1 - scale))
        picture = shrunk(picture, round(max(picture.shape[:2]) * best))
        vectors = scaled(vectors, np.divide(picture.shape[1::-1], flat.picture.shape[1::-1]))
    score = 1 - float(np.square(flat.picture - flat.mean).mean() / (flat.picture.var(axis=(0, 1)).mean() + 1e-9))
    return Exemplar(premultiplied(picture), np.zeros(2, int), Repeat(vectors, score), np.zeros((1, 1, 2), np.float32))
