"""What solid nodes pass along their links: a description of parts, in symbolic numbers.

Distances are negative inside. A part's `coordinates` are its co-parameter: they stay the same for the same place on
it, whatever its size. The symbols here are placeholders, which `frames` binds.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ..expr import functions as f
from ..expr.core import ONE, ZERO, Expr, Scalar, as_expr, symbol
from ..expr.interval import bounds
from ..graph.declaration import CARRIER, NOTHING, evaluating
from ..graph.sockets import Kind, Tint
from ..pattern.model import X, Y

Vector = Sequence[Expr]
# The least and greatest value along each axis.
Box = Sequence[tuple[Expr, Expr]]

Z = symbol("z")
POINT = X, Y, Z
# What a modifier's child gives.
DISTANCE = symbol("child.distance")
COORDINATES = U, V, W = symbol("child.u"), symbol("child.v"), symbol("child.w")
# A repeat's own indices.
COPY = symbol("copy.i"), symbol("copy.j"), symbol("copy.k")
# Stands for "no end".
FAR = 1e5


def per(size: Scalar) -> Expr:
    """The reciprocal of a size that may be zero."""
    return 1 / f.maximum(size, 1e-6)


def centred_box(*half_sides: Scalar) -> Box:
    return [(-as_expr(half), as_expr(half)) for half in half_sides]


@dataclass(frozen=True, eq=False)
class Solid:
    node: str = field(default_factory=lambda: evaluating.get().node, kw_only=True)


@dataclass(frozen=True, eq=False)
class Primitive(Solid):
    """`box` holds every point whose distance is at most a given level. A flat one is a true distance in X, Y.

    A tabulated one is read from a table, of which intervals can tell nothing.
    """

    distance: Expr
    coordinates: Vector
    colour: Tint
    box: Callable[[Expr], Box]
    is_flat: bool = False
    is_tabulated: bool = False
    is_exact: bool = True


@dataclass(frozen=True, eq=False)
class Modified(Solid):
    """The child is asked at `inverse`; `distance` and `coordinates` are made from its answer and the point.

    `level` turns a level of this distance into the child's. `box` makes this box from the child's at that level, where
    mapping it `forward` would not do. `steepness` bounds how much faster than the child's the distance can change.
    `keeps` is 1 for the inside and for the outside, if a true distance stays one there.
    """

    child: Solid
    inverse: Vector = POINT
    forward: Vector = POINT
    distance: Expr = DISTANCE
    coordinates: Vector = COORDINATES
    colour: Tint | None = None
    level: Callable[[Expr], Expr] = as_expr
    box: Callable[[Box, Expr], Box] | None = None
    steepness: Callable[[Box], Expr] = lambda _: ONE
    keeps: tuple[Expr, Expr] = ONE, ONE


@dataclass(frozen=True, eq=False)
class Placed(Modified):
    """A node's own position and rotation. `matrix` is its `inverse`."""

    matrix: tuple[tuple[Expr, ...], ...] | None = None


@dataclass(frozen=True, eq=False)
class Grown(Modified):
    """The level `amount` of the child's distance, which must be a true one that far from its surface."""

    amount: Expr = ZERO


@dataclass(frozen=True, eq=False)
class Combined(Solid):
    """For a "morph" `join`, `radius` is the share of the second part. `colour_of` is 0 or 1 if one part colours all."""

    operation: str
    first: Solid
    second: Solid
    join: str = "hard"
    radius: Expr = ZERO
    colour_of: int | None = None

    @property
    def signs(self) -> tuple[int, int]:
        """Every operation is a union of the parts or of their outsides. The result has the first one's sign."""
        return {"union": (1, 1), "intersection": (-1, -1), "difference": (-1, 1)}[self.operation]


@dataclass(frozen=True, eq=False)
class Repeated(Solid):
    """`among` takes the child's box. For each index it gives where the point is among the copies, and how many
    copies' places one copy spans. Copies that `wrap` stand in a ring.
    """

    child: Solid
    counts: Vector
    inverse: Vector
    forward: Vector
    among: Callable[[Box], Sequence[tuple[Expr, Expr]]]
    wraps: bool = False

    @property
    def indices(self) -> Box:
        return [(ZERO, count - 1) for count in self.counts]


@dataclass(frozen=True, eq=False)
class Tiled(Repeated):
    """A pattern's repeat, whose indices run over `ranges` and may have no end. The columns may depend on the row.

    `firsts` gives the first column and row of the nearest copies, from the child's box and how many are looked at.
    """

    ranges: Box = ()
    firsts: Callable[[Box, Sequence[int]], Vector] = lambda _box, _many: (ZERO, ZERO)

    @property
    def indices(self) -> Box:
        (first, _), (_, last) = bounds(self.ranges[0], {COPY[1]: self.ranges[1]})
        return (first, last), self.ranges[1]


CARRIER[Kind.SOLID] = Solid
NOTHING[Kind.SOLID] = Primitive(as_expr(FAR), POINT, Tint(ZERO, ZERO, ZERO), lambda _: centred_box(0, 0, 0))
