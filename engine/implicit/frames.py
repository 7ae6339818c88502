"""Where a part of a solid stands: which point it is asked about, and within which copies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import add
from weakref import WeakKeyDictionary

from ..base import limits
from ..expr import functions as f
from ..expr.core import ONE, ZERO, Expr, Scalar, as_expr, substitute, symbols_in
from ..expr.derivative import gradient
from ..pattern.model import IDENTITY, index_symbols, place_symbols
from .model import COORDINATES, COPY, DISTANCE, FAR, POINT, Combined, Modified, Placed, Repeated, Vector, per

Matrix = tuple[tuple[Expr, ...], ...]

_UNCHANGED: Matrix = tuple(tuple(ONE if row == column else ZERO for column in range(4)) for row in range(3))
_PER_COPY = {IDENTITY, *(index for level in range(limits.NESTED_REPEATS) for index in index_symbols(level))}
# A 2D repeat has replaced its own. What is left has none after it.
_PLACES = [
    part for level in range(limits.NESTED_REPEATS) for way in (False, True) for part in place_symbols(level, way)
]
# Where two faces lie in one plane, the first gives the colour. Rounding would speckle it.
_TIE = 1e-11
_matrices: WeakKeyDictionary[Modified, Matrix | None] = WeakKeyDictionary()


def _matrix_of(solid: Modified) -> Matrix | None:
    """If the map is affine, and the same for every copy."""
    if solid not in _matrices:
        if not (rows := solid.matrix if isinstance(solid, Placed) else None):
            origin = substitute(solid.inverse, dict.fromkeys(POINT, 0))
            rows = tuple((*gradient(part, POINT), shift) for part, shift in zip(solid.inverse, origin, strict=True))
        used = symbols_in(entry for row in rows for entry in row)
        _matrices[solid] = rows if _PER_COPY.union(POINT, _PLACES).isdisjoint(used) else None
    return _matrices[solid]


def _dot(row: Vector, column: Vector) -> Expr:
    terms = [
        a if b is ONE else b if a is ONE else a * b for a, b in zip(row, column, strict=True) if ZERO not in (a, b)
    ]
    return reduce(add, terms) if terms else ZERO


@dataclass(frozen=True)
class Frame:
    """The point is `matrix` times `base`: a chain of moves and turns is one matrix, which the back ends hoist."""

    base: tuple[Expr, ...] = POINT
    matrix: Matrix = _UNCHANGED
    copies: tuple[tuple[Expr, ...], ...] = ()

    @cached_property
    def point(self) -> list[Expr]:
        return [_dot(row, (*self.base, ONE)) for row in self.matrix]

    @cached_property
    def _known(self) -> dict[Expr, Scalar]:
        known: dict[Expr, Scalar] = dict.fromkeys(_PER_COPY, ZERO)
        known |= dict.fromkeys(_PLACES, ZERO)
        known[IDENTITY] = f.scramble(0, 0, *(index for copy in self.copies for index in copy))
        for level, copy in enumerate(reversed(self.copies)):
            known.update(zip(index_symbols(level), copy, strict=False))
        return known | dict(zip(POINT, self.point, strict=True))

    def bind(self, exprs: Sequence[Expr], more: Mapping[Expr, Scalar] | None = None) -> list[Expr]:
        return substitute(exprs, {**self._known, **(more or {})})

    def inside(self, solid: Modified) -> "Frame":
        if solid.inverse is POINT:
            return self
        if (rows := _matrix_of(solid)) is None:
            return Frame(tuple(self.bind(solid.inverse)), copies=self.copies)
        columns = list(zip(*self.matrix, (ZERO, ZERO, ZERO, ONE), strict=True))
        product = (tuple(_dot(row, column) for column in columns) for row in rows)
        return replace(self, matrix=tuple(product))

    def in_copy(self, repeat: Repeated, indices: Vector) -> "Frame":
        point = self.bind(repeat.inverse, dict(zip(COPY, indices, strict=False)))
        return Frame(tuple(point), copies=(*self.copies, tuple(indices)))

    def modified(self, solid: Modified, distance: Expr, coordinates: Vector) -> tuple[Expr, Vector]:
        if solid.distance is DISTANCE and solid.coordinates is COORDINATES:
            return distance, coordinates
        answer = {DISTANCE: distance, **dict(zip(COORDINATES, coordinates, strict=True))}
        distance, *coordinates = self.bind([solid.distance, *solid.coordinates], answer)
        return distance, coordinates

    def joined(self, solid: Combined, first: Expr, second: Expr) -> "Join":
        sign, second_sign = solid.signs
        a, b = first if sign > 0 else -first, second if second_sign > 0 else -second
        radius, distance, share = self.bind([solid.radius])[0], f.minimum(a, b), b < a - _TIE
        if solid.join == "morph":
            return Join(f.mix(a, b, radius), radius - 0.5, radius, as_expr(FAR))
        if solid.join != "hard":
            overlap = f.maximum(radius - abs(b - a), 0)
            is_smooth = solid.join == "smooth"
            distance -= overlap * overlap * (0.25 * per(radius)) if is_smooth else 0.5 * overlap
            share = f.clamp((a - b) * (0.5 * per(radius)) + 0.5, 0, 1) if is_smooth else share
        return Join(distance if sign > 0 else -distance, a - b, share, radius)


@dataclass(frozen=True, eq=False)
class Join:
    """`lead` is positive where the second part makes the surface. `share` is its part in the colour."""

    distance: Expr
    lead: Expr
    share: Expr
    radius: Expr
