"""Which piece of the drawing goes where on the canvas, and how kernels look that up."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.jit import inline
from ..image.sampling import bilinear, footprint
from .exemplar import Exemplar
from .patch_selection import Choice
from .pieces import Partition


@dataclass(frozen=True)
class Plan:
    """The canvas's pixel (x, y) is the place `frame @ (x, y, 1)` in the drawing's pixels."""

    exemplar: Exemplar
    partition: Partition
    choice: Choice
    frame: Array
    size: tuple[int, int]

    @property
    def cells(self) -> Array:
        """The lattice's vectors, and their inverse."""
        return np.array([self.partition.vectors, np.linalg.inv(self.partition.vectors)])


@inline
def spot(x: float, y: float, cells: Array, owners: Array) -> tuple[int, int, int, int]:
    """The cell that holds a place, and the place's row and column in the cell's rasters."""
    u, v = x * cells[1, 0, 0] + y * cells[1, 1, 0], x * cells[1, 0, 1] + y * cells[1, 1, 1]
    i, j = int(np.floor(u)), int(np.floor(v))
    rows, columns = owners.shape[0], owners.shape[1]
    return i, j, min(int((u - i) * rows), rows - 1), min(int((v - j) * columns), columns - 1)


@inline
def origin(piece: int, i: int, j: int, cells: Array, numbering: Array, table: Array) -> tuple[float, float, bool]:
    """The step from a cell's piece to its source, and whether it shows the drawing where it can."""
    turns = j // numbering[2]
    number = (j - turns * numbering[2]) * numbering[0] + (i - turns * numbering[1]) % numbering[0]
    u, v = table[number, piece, 0] - i, table[number, piece, 1] - j
    return u * cells[0, 0, 0] + v * cells[0, 1, 0], u * cells[0, 0, 1] + v * cells[0, 1, 1], table[number, piece, 2] > 0


@inline
def shift_at(x: float, y: float, shifts: Array, width: int, height: int) -> tuple[float, float]:
    """The step from a place in the straightened drawing, of this size, to where it was drawn."""
    at = footprint(
        shifts, (y + 0.5) * (shifts.shape[0] / height) - 0.5, (x + 0.5) * (shifts.shape[1] / width) - 0.5, False
    )
    return bilinear(shifts, at, 0), bilinear(shifts, at, 1)


@inline
def depth_in(x: float, y: float, box: Array) -> float:
    """How far a place lies inside (left, top, right, bottom)."""
    return min(min(x - box[0], box[2] - x), min(y - box[1], box[3] - y))
