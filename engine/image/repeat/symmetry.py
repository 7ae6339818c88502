"""A repeat's wallpaper group (after Liu, Collins and Tsin, 2004).

One correlation of the cell with each turned or mirrored copy of it scores that isometry at every shift. A group's
origin is where all its isometries agree, and the largest group that leaves nothing visible unexplained is taken.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from ...base.arrays import Array
from ...geometry.plane import cross, unit
from ...geometry.plane_groups import WALLPAPERS, Isometry, PlaneGroup
from ..sampling import interpolated
from .lattice import Lattice

# How far a cell may be from the shape that a group needs, as a share of its side.
_MISSHAPEN = 0.025
_MOST_SAMPLES = 192
# In a drawing, a group may leave this share of the variance, and this share of the contrast at any one place.
_LEFT, _LEFT_AT_WORST = 0.015, 0.2


@dataclass(frozen=True)
class Symmetry:
    """`a` and `b` are the group's cell vectors, and `origin` its origin, in the lattice's plane."""

    name: str
    a: complex
    b: complex
    origin: complex

    @property
    def group(self) -> PlaneGroup:
        return WALLPAPERS[self.name]

    def place(self, steps: Array | complex) -> Array:
        return np.asarray(self.origin + steps.real * self.a + steps.imag * self.b)

    def image(self, isometry: Isometry, points: Array) -> Array:
        """A cell that is slightly misshapen is mapped onto itself all the same."""
        side = self.group.side or (self.b / self.a if self.group.cell == "oblique" else 1j)
        u, v = Lattice.spanned_by(self.a, self.b).steps(points - self.origin)
        moved = isometry.turn * (np.conj(u + v * side) if isometry.reflects else u + v * side)
        u, v = Lattice.spanned_by(1, side).steps(moved)
        return self.place(u + 1j * v + isometry.shift)

    def averaged(self, field: Array, lattice: Lattice) -> Array:
        rows, columns = (np.indices(field.shape[:2]).T + 0.5).T / np.reshape(field.shape[:2], (2, 1, 1))
        points = columns * lattice.a + rows * lattice.b
        others = [_read(field, lattice, self.image(own, points), True) for own in self.group.images[1:]]
        return np.asarray(sum(others, field) / len(self.group.images), field.dtype)


def _read(field: Array, lattice: Lattice, points: Array, is_sharp: bool = False) -> Array:
    """A field has a row for each step along `b`, and its samples lie at whole numbers and a half."""
    u, v = lattice.steps(points)
    return interpolated(field, v * field.shape[0] - 0.5, u * field.shape[1] - 0.5, wrap=True, is_sharp=is_sharp)


def _cells(group: PlaneGroup, lattice: Lattice) -> list[tuple[complex, complex]]:
    """The ways to lay the group's cell on the lattice, the most level first."""
    vectors = [u * lattice.a + v * lattice.b for u, v in product(range(-2, 3), repeat=2) if u or v]
    found = []
    for a, b in product(vectors, repeat=2):
        if abs(cross(a, b) / lattice.area - 1 - (group.cell == "centred")) > 0.01 or unit(a).real < -1e-9:
            continue
        if group.cell == "oblique":
            fits = abs((b / a).real) < 0.5001 and abs(a) < 1.5 * abs(b)
        else:
            fits = abs(b / a - (group.side or 1j * abs(b / a))) < _MISSHAPEN * abs(b / a)
        if fits and (group.cell != "centred" or abs(lattice.wrapped((a + b) / 2)) < 1e-6 * abs(a)):
            found.append((a, b))
    found.sort(key=lambda cell: abs(np.angle(cell[0])))
    return found[:1] if group.side or group.cell == "oblique" else found


class _Search:
    def __init__(self, field: Array, lattice: Lattice, blur: float) -> None:
        self._lattice, longest = lattice, max(abs(lattice.a), abs(lattice.b))
        self._side = side = int(np.clip(round(1.5 * longest / 12) * 12, 48, _MOST_SAMPLES))
        self._steps = np.indices((side, side))[::-1].reshape(2, -1)
        # The blur must be round in the plane, or it would break the very symmetry that is looked for.
        waves = (
            np.stack(np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in field.shape[1::-1])), -1)
            @ np.linalg.inv(lattice.vectors).T
        )
        self._sigma = max(blur, 0.9 * longest / side)
        spectrum = (
            np.fft.fft2(field, axes=(0, 1))
            * np.exp(-2 * (np.pi * self._sigma) ** 2 * (waves**2).sum(axis=2))[..., None]
        )
        self.smooth = np.fft.ifft2(spectrum, axes=(0, 1)).real.astype(np.float32)
        self._grid = _read(self.smooth - self.smooth.mean(axis=(0, 1)), lattice, self._points(self._steps)).reshape(
            side, side, -1
        )
        self._spectrum = np.conj(np.fft.rfft2(self._grid, axes=(0, 1)))
        self._misfits: dict[bytes, Array] = {}

    def _points(self, steps: Array) -> Array:
        return np.asarray((steps[0] * self._lattice.a + steps[1] * self._lattice.b) / self._side)

    def _misfit(self, matrix: Array) -> Array:
        """For each shift s, the share of the variance by which the field at x and at matrix @ (x + s) differ."""
        if matrix.tobytes() not in self._misfits:
            columns, rows = matrix @ self._steps % self._side
            turned = np.fft.rfft2(self._grid[rows, columns].reshape(self._grid.shape), axes=(0, 1))
            products = np.fft.irfft2((turned * self._spectrum).sum(axis=2), self._grid.shape[:2])
            self._misfits[matrix.tobytes()] = 1 - products / (np.square(self._grid).sum() + 1e-12)
        return self._misfits[matrix.tobytes()]

    def placed(self, name: str, a: complex, b: complex, most: float) -> Symmetry | None:
        """At its best origin, unless one of its isometries fits nowhere."""
        bare, terms = Symmetry(name, a, b, 0j), []
        for isometry in bare.group.images[1:]:
            steps = np.array(self._lattice.steps(bare.image(isometry, np.array([0, self._lattice.a, self._lattice.b]))))
            matrix = np.rint(steps[:, 1:] - steps[:, :1]).astype(np.int64)
            if self._misfit(matrix).min() > most + 0.15:
                return None
            back = np.linalg.inv(matrix)
            terms.append((self._misfit(matrix), back - np.eye(2), back @ steps[:, :1] * self._side))

        def misfits(origins: Array, order: int) -> Array:
            reads = (
                map_coordinates(own, (slope @ origins + shift)[::-1], order=order, mode="grid-wrap")
                for own, slope, shift in terms
            )
            return np.asarray(sum(reads) / len(terms))

        best = self._steps[:, misfits(self._steps, 0).argmin(), None].astype(float)
        for reach in (1.2, 0.2):
            tried = best + (np.indices((13, 13)).reshape(2, -1) - 6) * (reach / 6)
            best = tried[:, misfits(tried, 3).argmin(), None]
        return Symmetry(name, a, b, complex(self._lattice.wrapped(self._points(best))[0]))

    def left_by(self, symmetry: Symmetry) -> tuple[float, float]:
        """The share of the variance, and of the contrast at the worst place."""
        points = self._points(self._steps)
        images = np.array(
            [_read(self.smooth, self._lattice, symmetry.image(own, points)) for own in symmetry.group.images]
        )
        squares = np.square(images[1:] - images[0]).sum(axis=-1).reshape(-1, self._side, self._side)
        worst = gaussian_filter(squares, (0, 1, 1), mode="wrap").max() / (
            np.square(np.ptp(self._grid, axis=(0, 1))).sum() + 1e-12
        )
        return float(squares.mean(axis=(1, 2)).max() / (2 * self._grid.var(axis=(0, 1)).sum() + 1e-12)), float(
            np.sqrt(worst)
        )


def _candidates(lattice: Lattice, order: int) -> Iterator[tuple[str, complex, complex]]:
    for name, group in WALLPAPERS.items():
        if len(group.images) == order:
            yield from ((name, *cell) for cell in _cells(group, lattice))


def find_symmetry(field: Array, lattice: Lattice, doubt: float = 1.0) -> Symmetry:
    """`doubt` is how many times less well than a drawing's the cell's edges are known."""
    search, slack = _Search(field, lattice, 0.8 * doubt), min(doubt, 2)
    for order in (12, 8, 6, 4, 3, 2):
        placed = filter(None, (search.placed(*own, _LEFT * slack**2) for own in _candidates(lattice, order)))
        scored = [(search.left_by(own), own) for own in placed]
        good = [
            (left, own) for (left, worst), own in scored if left < _LEFT * slack**2 and worst < _LEFT_AT_WORST * slack
        ]
        if good:
            return min(good, key=lambda found: round(found[0], 3))[1]
    return Symmetry("p1", lattice.a, lattice.b, 0j)
