"""A lattice of translations in the plane, with Lagrange's reduction of its basis."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Array
from ...geometry.plane import cross, pairs

# A stripe counts as a row of cells this many pixels long.
_STRIPE_CELL = 20
# The most cells that may take turns in a grid. Twice as many stripes may.
_MOST_TURNS = 8


@dataclass(frozen=True, eq=False)
class Lattice:
    """Two vectors as rows; for stripes only one, across them. A perfect repeat scores 1.

    The methods on complex points are for two vectors, `a` and `b`.
    """

    vectors: Array
    score: float = 1.0

    @staticmethod
    def spanned_by(a: complex, b: complex) -> "Lattice":
        """With `b` anticlockwise of `a`."""
        return Lattice(pairs(np.array([a, b if cross(a, b) > 0 else -b], complex)))

    @property
    def is_stripes(self) -> bool:
        return len(self.vectors) == 1

    @property
    def cell_size(self) -> float:
        return float(np.linalg.norm(self.vectors) if self.is_stripes else np.sqrt(abs(np.linalg.det(self.vectors))))

    @cached_property
    def a(self) -> complex:
        return complex(*self.vectors[0])

    @cached_property
    def b(self) -> complex:
        return complex(*self.vectors[1])

    @cached_property
    def area(self) -> float:
        return float(cross(self.a, self.b))

    def steps(self, points: Array | complex) -> tuple[Array, Array]:
        return cross(points, self.b) / self.area, cross(self.a, points) / self.area

    def whole(self, points: Array | complex) -> Array:
        """The lattice vector that leads to each point's cell."""
        u, v = self.steps(points)
        return np.rint(u) * self.a + np.rint(v) * self.b

    def wrapped(self, points: Array | complex) -> Array:
        return np.asarray(points - self.whole(points))

    def within(self, radius: float) -> Array:
        """The lattice vectors up to this length, shortest first."""
        u, v = (int(radius * abs(other) / self.area) for other in (self.b, self.a))
        vectors = (np.arange(-u, u + 1)[:, None] * self.a + np.arange(-v, v + 1) * self.b).ravel()
        return vectors[np.argsort(np.abs(vectors), kind="stable")][: np.count_nonzero(np.abs(vectors) <= radius)]

    def directions(self, reach: int) -> list[complex]:
        """The shortest vector along each line of up to this many steps, one of each opposite pair."""
        steps = ((u, v) for u in range(-reach, reach + 1) for v in range(reach + 1) if (v or u > 0))
        return sorted((u * self.a + v * self.b for u, v in steps if np.gcd(u, v) == 1), key=abs)


def scaled(vectors: Array, scale: Array) -> Array:
    """For a picture that is stretched along x and y. By way of the waves, so stripes' vector stays square to them."""
    return np.linalg.pinv(np.linalg.pinv(vectors).T / scale).T


def cell_count(shape: tuple[int, ...], vectors: Array) -> float:
    """How many cells a picture holds."""
    size = Lattice(vectors).cell_size
    return shape[0] * shape[1] / (size * (size if len(vectors) == 2 else _STRIPE_CELL))


def reduced(vectors: Array) -> Array:
    """The two shortest vectors that span the same lattice."""
    short, long = sorted(vectors, key=np.linalg.norm)
    while True:
        long = long - np.rint(long @ short / (short @ short)) * short
        if long @ long >= short @ short:
            return np.array([short, long])
        short, long = long, short


def multiples_of(dimensions: int) -> list[Array]:
    """Every way to take a few cells as one."""
    if dimensions == 1:
        return [np.array([[count]]) for count in range(2, 2 * _MOST_TURNS + 1)]
    sizes = ((a, b) for a in range(1, _MOST_TURNS + 1) for b in range(1, _MOST_TURNS // a + 1) if a * b > 1)
    return [np.array([[a, 0], [shift, b]]) for a, b in sizes for shift in range(a)]
