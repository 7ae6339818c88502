"""The least affine strain that makes a lattice commensurate with the canvas, so that the result tiles."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..image.repeat.lattice import reduced


@dataclass(frozen=True)
class Layout:
    """A step on the canvas is the step `strain @ step` in the drawing.

    The canvas's width and height are whole numbers of lattice steps: the rows of `wraps`. Without them, nothing wraps.
    """

    vectors: Array
    strain: Array
    wraps: Array | None

    @property
    def adjustment(self) -> float:
        """The most that any line of the drawing changes, as a share of its length."""
        return float(np.linalg.norm(np.linalg.inv(self.strain) - np.eye(2), 2))

    def frame(self, drawing: Array, corner: Array) -> Array:
        """From the canvas's (x, y, 1) to the drawing's pixels. Its centre stays where its corner would put it."""
        centre = (drawing - 1) / 2
        return np.column_stack([self.strain, centre - self.strain @ (corner + centre)])


def closed(vectors: Array, size: tuple[int, int] | Array, along: float = 0) -> Layout:
    """Stripes have one vector. They are given a second, about `along` long, that closes too."""
    sides = np.array(size, float)
    if len(vectors) == 1:
        return _closed_stripes(vectors[0], sides, along)
    nearest = np.rint(np.diag(sides) @ np.linalg.inv(vectors))
    tries = nearest + np.reshape(list(itertools.product((0, -1, 1), repeat=4)), (-1, 2, 2))
    strains = (tries @ vectors / sides[:, None]).transpose(0, 2, 1)
    usable = np.linalg.det(strains) > 1e-6
    changes = np.linalg.inv(strains[usable]) - np.eye(2)
    # Among those that are equal at their worst, the one that leaves the other direction alone.
    best = np.argmin(np.linalg.norm(changes, 2, (1, 2)) + 0.01 * np.linalg.norm(changes, axis=(1, 2)))
    return Layout(vectors, strains[usable][best], tries[usable][best].astype(np.int64))


def _closed_stripes(across: Array, sides: Array, along: float) -> Layout:
    """Turned and scaled, never sheared."""
    wave = across / (across @ across)
    tries = [np.rint(wave * sides) + change for change in itertools.product((0, -1, 1), repeat=2)]
    counts = min((n for n in tries if n.any()), key=lambda n: abs(complex(*wave) / complex(*n / sides) - 1))
    ratio = (complex(*counts / sides) / complex(*wave)).conjugate()
    strain = np.array([[ratio.real, -ratio.imag], [ratio.imag, ratio.real]])
    sideways = np.array([-counts[1] / sides[1], counts[0] / sides[0]])
    lengthwise = np.rint(sideways / np.linalg.norm(sideways) * np.maximum(sides / along, 2))
    vectors = reduced(np.linalg.inv(np.array([counts, lengthwise]) / sides @ np.linalg.inv(strain)).T)
    return Layout(vectors, strain, np.rint((strain * sides).T @ np.linalg.inv(vectors)).astype(np.int64))


def left_open(vectors: Array, along: float = 0) -> Layout:
    if len(vectors) == 1:
        lengthwise = np.array([-vectors[0, 1], vectors[0, 0]]) / np.linalg.norm(vectors) * round(along)
        vectors = np.array([vectors[0], lengthwise])
    return Layout(vectors, np.eye(2), None)


def numbering(layout: Layout, size: tuple[int, int]) -> Array:
    """(columns, skew, rows): cell (i, j) is also cell (i + columns, j) and cell (i + skew, j + rows)."""
    if layout.wraps is None:
        columns, rows = np.ceil(np.array(size) @ np.abs(np.linalg.inv(layout.vectors))) + 6
        return np.array([columns, 0, rows], np.int64)
    first, second = layout.wraps
    while first[1]:
        first, second = second - second[1] // first[1] * first, first
    columns, (skew, rows) = abs(first[0]), second * int(math.copysign(1, second[1]))
    return np.array([columns, skew % columns, rows], np.int64)
