"""One cell of the pattern, as a fine grid that wraps round.

Throughout Trace a point is a complex number: pixels from the middle of the working picture, with y upward.
"""

import numpy as np
import shapely

from ..base.arrays import Array, spread
from ..base.jit import kernel
from ..geometry.areas import rings_of
from ..image.sampling import interpolated

_MOST_SAMPLES = 420**2


def pairs(points: Array) -> Array:
    return np.stack([points.real, points.imag], axis=-1)


def points_of(xy: Array) -> Array:
    return xy[..., 0] + 1j * xy[..., 1]


def dot(a: Array | complex, b: Array | complex) -> Array:
    return np.asarray((a * np.conj(b)).real)


def cross(a: Array | complex, b: Array | complex) -> Array:
    return np.asarray((np.conj(a) * b).imag)


def unit(vectors: Array | complex) -> Array:
    return np.asarray(vectors / np.maximum(np.abs(vectors), 1e-12))


class Lattice:
    """`b` lies anticlockwise of `a`."""

    def __init__(self, a: complex, b: complex) -> None:
        self.a, self.b = complex(a), complex(b if cross(a, b) > 0 else -b)
        self.area = float(cross(self.a, self.b))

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


class Cell(Lattice):
    """Fields on it have a row for each step along `b` and a column for each along `a`."""

    def __init__(self, a: complex, b: complex) -> None:
        super().__init__(a, b)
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
        """All the picture's cells as one. Each falls differently on the pixels, so the mean is finer than any."""
        height, width = picture.shape[:2]
        offsets = self.within(np.hypot(height, width) / 2 + abs(self.a) + abs(self.b))
        places, offsets = (pairs(np.conj(points)) for points in (self.samples().ravel(), offsets))
        places += (width / 2 - 0.5, height / 2 - 0.5)
        sums = np.zeros((len(places), 4))
        padded = np.pad(np.dstack([picture, trust]).astype(np.float32), ((2,), (2,), (0,)), "edge")
        _gather(padded, places, offsets, sums)
        return (sums[:, :3] / np.maximum(sums[:, 3:], 1e-9)).reshape(*self.shape, 3).astype(np.float32)


@kernel("f4[3d], f8[2d], f8[2d], f8[2d]")
def _gather(padded: Array, places: Array, offsets: Array, sums: Array) -> None:
    """Catmull-Rom, which blurs less than a bilinear reading. The fourth channel weighs each reading."""
    across, down = np.empty(4), np.empty(4)
    for copy in range(len(offsets)):
        for i in range(len(places)):
            x, y = places[i, 0] + offsets[copy, 0], places[i, 1] + offsets[copy, 1]
            if not (0 <= x <= padded.shape[1] - 5 and 0 <= y <= padded.shape[0] - 5):
                continue
            left, top = int(x), int(y)
            for weights, t in ((across, x - left), (down, y - top)):
                weights[0], weights[1] = ((1 - 0.5 * t) * t - 0.5) * t, (1.5 * t - 2.5) * t * t + 1
                weights[2], weights[3] = ((2 - 1.5 * t) * t + 0.5) * t, (0.5 * t - 0.5) * t * t
            red = green = blue = 0.0
            for j in range(4):
                for k in range(4):
                    weight, pixel = down[j] * across[k], padded[top + 1 + j, left + 1 + k]
                    red, green, blue = red + weight * pixel[0], green + weight * pixel[1], blue + weight * pixel[2]
            trust = padded[top + 2, left + 2, 3]
            sums[i, 0] += trust * red
            sums[i, 1] += trust * green
            sums[i, 2] += trust * blue
            sums[i, 3] += trust
