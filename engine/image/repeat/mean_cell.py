"""The mean of a picture's cells on a lattice. Each cell falls differently on the pixels, so it is finer than any."""

from functools import cached_property

import numpy as np
from scipy import fft

from ...base.arrays import Array
from ...base.jit import kernel
from ..sampling import as_pixels, bicubic, bilinear, footprint, interpolated

# Along stripes, the picture is read at steps of this many pixels.
_ALONG_STRIPES = 1.0


class MeanCell:
    """A grid with a column for each step along the first vector, and a row for each along the second.

    Places are x and y in the picture's pixels, and the first sample lies at `origin`. By default there is about one
    sample to a pixel. `trust` weighs each pixel, and `is_sharp` reads them bicubically.
    """

    def __init__(
        self,
        picture: Array,
        vectors: Array,
        shape: tuple[int, int] | None = None,
        origin: Array | None = None,
        trust: Array | None = None,
        is_sharp: bool = False,
    ) -> None:
        lengths = np.linalg.norm(vectors, axis=1)
        counts = shape[::-1] if shape else np.append(np.maximum(lengths, 2).astype(np.int64), 1)[:2]
        if len(vectors) == 1:
            vectors = np.array([vectors[0], vectors[0, ::-1] * (1, -1) * (_ALONG_STRIPES / lengths[0])])
        self._origin, self._steps = (
            np.zeros(2) if origin is None else origin,
            np.ascontiguousarray(vectors / np.reshape(counts, (2, 1)), float),
        )
        self._to_grid, self._size = np.linalg.inv(self._steps), picture.shape[:2]
        corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * picture.shape[1::-1]
        cells = np.floor((corners - self._origin) @ self._to_grid / counts).astype(np.int64)
        # The last channel holds the weights.
        self._sums = np.zeros((counts[1], counts[0], picture.shape[2] + 1))
        weights = np.zeros((0, 0), np.float32) if trust is None else as_pixels(trust)
        reach = np.array([cells.min(axis=0), cells.max(axis=0) + 1])
        _gather(as_pixels(picture), weights, self._origin, self._steps, reach, is_sharp, self._sums)

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        """With each wave's squared frequency, in cycles a pixel."""
        waves = np.stack(np.meshgrid(*(fft.fftfreq(count) for count in self._sums.shape[1::-1])), axis=-1)
        return fft.fft2(self._sums, axes=(0, 1)), ((waves @ self._to_grid.T) ** 2).sum(axis=-1, keepdims=True)

    def grid(self, sigma: float = 0.0) -> Array:
        """After a Gaussian blur of so many pixels."""
        sums = self._sums
        if sigma:
            spectrum, squared_frequency = self._spectrum
            sums = fft.ifft2(spectrum * np.exp(-2 * (np.pi * sigma) ** 2 * squared_frequency), axes=(0, 1)).real
        return (sums[..., :-1] / np.maximum(sums[..., -1:], 1e-9)).astype(np.float32)

    def read(self, grid: Array, places: Array) -> Array:
        """From such a grid, repeated without end."""
        columns, rows = np.moveaxis((places - self._origin) @ self._to_grid, -1, 0)
        return interpolated(grid, rows, columns, wrap=True)

    def tiled(self) -> Array:
        """The picture with every cell replaced by the mean."""
        result = np.empty((*self._size, self._sums.shape[2] - 1), np.float32)
        _tile(self._sums.astype(np.float32), self._origin, self._to_grid, result)
        return result

    def tiled_weights(self) -> Array:
        """For each pixel, the sum of the weights that its mean rests on."""
        result, sums = np.empty((*self._size, 1), np.float32), np.ones((*self._sums.shape[:2], 2), np.float32)
        sums[..., 0] = self._sums[..., -1]
        _tile(sums, self._origin, self._to_grid, result)
        return result[..., 0]


def folded(picture: Array, vectors: Array) -> Array:
    return MeanCell(picture, vectors).tiled()


@kernel("f4[3d], f4[2d], f8[1d], f8[2d], i8[2d], b1, f8[3d]")
def _gather(
    picture: Array, trust: Array, origin: Array, steps: Array, reach: Array, is_sharp: bool, sums: Array
) -> None:
    (height, width, channels), rows, columns = picture.shape, sums.shape[0], sums.shape[1]
    # Without a little slack, a pixel at the border may lie among samples that no cell has.
    slack = 0.0 if is_sharp else 0.75
    for line in range(reach[0, 1] * rows, reach[1, 1] * rows):
        start, row = (origin[0] + line * steps[1, 0], origin[1] + line * steps[1, 1]), line % rows
        first, last = float(reach[0, 0] * columns), float(reach[1, 0] * columns)
        for axis, side in ((0, width), (1, height)):
            step = steps[0, axis] if abs(steps[0, axis]) > 1e-12 else 1e-12
            enters, leaves = (-slack - start[axis]) / step, (side - 1 + slack - start[axis]) / step
            first, last = max(first, min(enters, leaves)), min(last, max(enters, leaves))
        if first > last:
            continue
        column = int(np.ceil(first)) % columns
        for place in range(int(np.ceil(first)), int(np.floor(last)) + 1):
            at = footprint(picture, start[1] + place * steps[0, 1], start[0] + place * steps[0, 0], False)
            weight = trust[at[0], at[2]] if len(trust) else 1.0
            for n in range(channels):
                sums[row, column, n] += weight * (bicubic(picture, at, n) if is_sharp else bilinear(picture, at, n))
            sums[row, column, channels] += weight
            column = column + 1 if column + 1 < columns else 0


@kernel("f4[3d], f8[1d], f8[2d], f4[3d]")
def _tile(sums: Array, origin: Array, to_grid: Array, result: Array) -> None:
    height, width, channels = result.shape
    for y in range(height):
        for x in range(width):
            dx, dy = x - origin[0], y - origin[1]
            at = footprint(sums, dx * to_grid[0, 1] + dy * to_grid[1, 1], dx * to_grid[0, 0] + dy * to_grid[1, 0], True)
            scale = 1 / max(bilinear(sums, at, channels), 1e-9)
            for n in range(channels):
                result[y, x, n] = scale * bilinear(sums, at, n)
