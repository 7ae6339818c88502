"""A tile: the parallelogram of the canvas that a picture covers. Points and vectors are complex numbers."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..geometry.paths import Window
from ..image.repeat.lattice import Lattice


@dataclass(frozen=True)
class Tile:
    """`a` runs along the picture's bottom and `b` up its left side, from `origin`. `repeats` is for each of them.

    In `is_stripes`, nothing changes along `a`.
    """

    origin: complex
    a: complex
    b: complex
    repeats: tuple[bool, bool] = (False, False)
    is_stripes: bool = False

    @classmethod
    def over(cls, window: Window, repeats: bool = False) -> "Tile":
        left, bottom, right, top = window
        return cls(complex(left, bottom), complex(right - left, 0), complex(0, top - bottom), (repeats, repeats))

    @property
    def centre(self) -> complex:
        return self.origin + (self.a + self.b) / 2

    @property
    def window(self) -> Window:
        corners = self.origin + np.array([0, self.a, self.b, self.a + self.b])
        return corners.real.min(), corners.imag.min(), corners.real.max(), corners.imag.max()

    @property
    def to_unit(self) -> Array:
        """The 2 x 3 matrix that takes it to the unit square."""
        corners = np.array([self.a, self.b, self.origin])
        return np.linalg.inv(np.vstack([corners.real, corners.imag, (0, 0, 1)]))[:2]

    def to_pixels(self, width: int, height: int) -> Array:
        """For a picture whose top row comes first."""
        return np.asarray(self.to_unit * [[width], [-height]] + [(0, 0, 0), (0, 0, height)])

    def size(self, longest_side: int) -> tuple[int, int]:
        sides = abs(self.a), abs(self.b)
        width, height = (max(4, round(longest_side * side / max(sides))) for side in sides)
        return width, height

    def filling(self, width: float, height: float) -> "Tile":
        """As many of it as come nearest to these sides."""
        across, up = (
            max(1, round(side / abs(vector))) if repeats else 1
            for side, vector, repeats in zip((width, height), (self.a, self.b), self.repeats, strict=True)
        )
        return replace(self, a=self.a * (width / abs(self.a) if self.is_stripes else across), b=self.b * up)

    def closing(self, length: float) -> complex:
        """The translation nearest to this length along x that leaves the pattern as it is: once round a cylinder."""
        if not self.repeats[0]:
            return complex(length)
        if not self.repeats[1]:
            is_level = abs(self.a.imag) < 0.2 * abs(self.a)
            return max(1, round(length / abs(self.a))) * self.a * np.sign(self.a.real) if is_level else complex(length)
        lattice = Lattice.spanned_by(self.a, self.b)
        along, across = lattice.steps(complex(length))
        if self.is_stripes:
            return complex(along * lattice.a + np.rint(across) * lattice.b) or self.b
        near = lattice.whole(complex(length)) + np.add.outer(*np.outer((self.a, self.b), (-1, 0, 1))).ravel()
        near = near[np.abs(near) > 1e-9]
        return complex(near[np.abs(near - length).argmin()])
