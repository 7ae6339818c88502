"""The 17 wallpaper groups and the 7 frieze groups, in the settings of the International Tables for Crystallography.

Points are complex. A translation or a corner counts cell vectors: its real part the first, its imaginary part the
second. The first vector lies along x.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

# The second vector of a cell whose first is 1.
SQUARE, HEXAGONAL = 1j, cmath.rect(1, math.tau / 3)


class Isometry(NamedTuple):
    """Flips y if it `reflects`, then turns by this many twelfths of a circle, then moves by `shift`."""

    twelfths: int
    reflects: bool = False
    shift: complex = 0j

    @property
    def turn(self) -> complex:
        own = cmath.rect(1, self.twelfths * math.tau / 12)
        return complex(round(own.real, 15), round(own.imag, 15))


@dataclass(frozen=True)
class PlaneGroup:
    """`images` take the fundamental `region` to each of its copies in a cell. `cell` is the kind of lattice.

    A centred lattice has its cell's middle as a lattice point too.
    """

    cell: str
    images: tuple[Isometry, ...]
    region: tuple[complex, ...]

    @cached_property
    def side(self) -> complex | None:
        """The second vector over the first, if the group fixes it."""
        return {"square": SQUARE, "hexagonal": HEXAGONAL}.get(self.cell)


def _turns(order: int) -> tuple[Isometry, ...]:
    return tuple(Isometry(12 // order * step) for step in range(order))


def _mirrored(order: int, first: int, shift: complex = 0j) -> tuple[Isometry, ...]:
    """The turns, and as many reflections or glides. The first one's axis is at half of `first` twelfths."""
    return *_turns(order), *(Isometry((first + own.twelfths) % 12, True, shift) for own in _turns(order))


def _box(left: float, bottom: float, right: float, top: float) -> tuple[complex, ...]:
    return complex(left, bottom), complex(right, bottom), complex(right, top), complex(left, top)


_UPPER, _LOWER = (1 + 2j) / 3, (2 + 1j) / 3
WALLPAPERS = {
    "p1": PlaneGroup("oblique", _turns(1), _box(-0.5, -0.5, 0.5, 0.5)),
    "p2": PlaneGroup("oblique", _turns(2), _box(0, -0.5, 0.5, 0.5)),
    "pm": PlaneGroup("rectangular", _mirrored(1, 6), _box(0, -0.5, 0.5, 0.5)),
    "pg": PlaneGroup("rectangular", _mirrored(1, 6, 0.5j), _box(0, -0.5, 0.5, 0.5)),
    "cm": PlaneGroup("centred", _mirrored(1, 6), (-0.5j, 0.5, 0.5j)),
    "pmm": PlaneGroup("rectangular", _mirrored(2, 0), _box(0, 0, 0.5, 0.5)),
    "pmg": PlaneGroup("rectangular", _mirrored(2, 0, 0.5), _box(-0.25, 0, 0.25, 0.5)),
    "pgg": PlaneGroup("rectangular", _mirrored(2, 0, 0.5 + 0.5j), (-0.5, 0.5, 0.5j)),
    "cmm": PlaneGroup("centred", _mirrored(2, 0), (0, 0.5, 0.5j)),
    "p4": PlaneGroup("square", _turns(4), _box(0, 0, 0.5, 0.5)),
    "p4m": PlaneGroup("square", _mirrored(4, 0), (0, 0.5, 0.5 + 0.5j)),
    "p4g": PlaneGroup("square", _mirrored(4, 0, 0.5 + 0.5j), (0, 0.5, 0.5j)),
    "p3": PlaneGroup("hexagonal", _turns(3), (0, _LOWER, _UPPER, _LOWER - 1)),
    "p3m1": PlaneGroup("hexagonal", _mirrored(3, 2), (0, _LOWER, _UPPER)),
    "p31m": PlaneGroup("hexagonal", _mirrored(3, 0), (0, 1, _LOWER)),
    "p6": PlaneGroup("hexagonal", _turns(6), (0, _LOWER, _UPPER)),
    "p6m": PlaneGroup("hexagonal", _mirrored(6, 0), (0, 0.5, _LOWER)),
}
# Here the second vector is the strip's height.
FRIEZES = {
    "p1": WALLPAPERS["p1"],
    "p11g": PlaneGroup("rectangular", _mirrored(1, 0, 0.5), _box(-0.25, -0.5, 0.25, 0.5)),
    "p1m1": WALLPAPERS["pm"],
    "p2": WALLPAPERS["p2"],
    "p2mg": WALLPAPERS["pmg"],
    "p11m": PlaneGroup("rectangular", _mirrored(1, 0), _box(-0.5, 0, 0.5, 0.5)),
    "p2mm": WALLPAPERS["pmm"],
}
