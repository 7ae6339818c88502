"""The pattern's unit cell, as a fine grid that wraps round.

Throughout Trace a point is a complex number: pixels from the middle of the working picture, with y upward.
"""

import numpy as np
import shapely

from ..base.arrays import Array, spread
from ..geometry.areas import rings_of
from ..geometry.plane import pairs, points_of
from ..image.repeat.lattice import Lattice
from ..image.repeat.mean_cell import MeanCell
from ..image.sampling import interpolated

_MOST_SAMPLES = 420**2


class UnitCell(Lattice):
    """Fields on it have a row for each step along `b` and a column for each along `a`."""

    def __init__(self, a: complex, b: complex) -> None:
        super().__init__(Lattice.spanned_by(a, b).vectors)
        self.fineness = float(np.clip(np.sqrt(_MOST_SAMPLES / abs(a * b)), 1.5, 3))
        self.shape = max(4, round(abs(b) * self.fineness)), max(4, round(abs(a) * self.fineness))
        self.sample_area = self.area / (self.shape[0] * self.shape[1])

    def place(self, columns: Array, rows: Array) -> Array:
        """Samples lie at whole numbers and a half."""
        return columns * (self.a / self.shape[1]) + rows * (self.b / self.shape[0])

    def samples(self) -> Array:
        return self.place(np.arange(self.shape[1]) + 0.5, np.arange(self.shape[0])[:, None] + 0.5)

    def read(self, field: Array, points: Array) -> Array:
        u, v = self.steps(points)
        rows, columns = np.atleast_1d(v * self.shape[0] - 0.5, u * self.shape[1] - 0.5)
        return interpolated(field[..., None], rows, columns, wrap=True).reshape(np.shape(points))

    def index(self, points: Array) -> Array:
        """The nearest sample, in a flattened field."""
        u, v = self.steps(points)
        rows, columns = (np.floor(t * n).astype(np.int64) % n for t, n in zip((v, u), self.shape, strict=True))
        return np.asarray(rows * self.shape[1] + columns)

    def covered(self, area: shapely.Geometry) -> Array:
        """The samples inside an area or any of its copies, in a flattened field."""
        rings = rings_of(np.array([area]))[0]
        u, v = self.steps(points_of(rings.points))
        x, y = u * self.shape[1] - 0.5, v * self.shape[0] - 0.5
        first = np.ceil(np.minimum(y[:-1], y[1:])).astype(np.int64)
        counts = np.ceil(np.maximum(y[:-1], y[1:])).astype(np.int64) - first
        counts[np.cumsum(rings.sizes)[:-1] - 1] = 0
        edge, step = spread(counts)
        rows = first[edge] + step
        columns = np.ceil(x[edge] + (rows - y[edge]) * np.diff(x)[edge] / np.diff(y)[edge]).astype(np.int64)
        order = np.lexsort((columns, rows))
        rows, starts, stops = rows[order][::2], columns[order][::2], columns[order][1::2]
        span, step = spread(stops - starts)
        return np.asarray((rows % self.shape[0] * self.shape[1])[span] + (starts[span] + step) % self.shape[1])

    def mean_of(self, picture: Array, trust: Array) -> Array:
        first, vectors = pairs(np.conj(self.place(np.array(0.5), np.array(0.5)))), self.vectors * (1, -1)
        origin = first + (np.array(picture.shape[1::-1]) - 1) / 2
        return MeanCell(picture, vectors, self.shape, origin, trust, is_sharp=True).grid()
