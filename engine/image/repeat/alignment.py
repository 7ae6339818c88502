"""Registers a picture against its own mean cell: an affine change of the lattice, and a displacement field.

Both come from Lucas and Kanade's (1981) normal equations, gathered in blocks, from coarse blurs to fine.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from ...base.arrays import Array
from ...base.jit import kernel
from ..compare import blurred
from ..sampling import as_pixels, bilinear, footprint, resampled
from .lattice import cell_count
from .mean_cell import folded

# Displacements are kept for blocks of this many pixels a side.
_BLOCK = 4
# For each round of straightening: the picture's blur, and how far a displacement is shared, both in pixels.
_ROUNDS = ((3.0, 12.0), (3.0, 10.0), (2.0, 8.0), (2.0, 7.0), (2.0, 6.0), (1.0, 6.0), (1.0, 5.0), (1.0, 5.0))


def displaced(picture: Array, shifts: Array) -> Array:
    """Reads each pixel from where `shifts` says that it went: a coarse grid of x and y, in the picture's pixels."""
    height, width = picture.shape[:2]
    result = np.empty(picture.shape, np.float32)
    scale = np.array([shifts.shape[0] / height, shifts.shape[1] / width])
    _displace(as_pixels(picture), as_pixels(shifts), scale, result)
    return result


def block_moments(
    seen: Array, model: Array, blocks: tuple[int, ...], weights: Array | None = None
) -> tuple[Array, Array]:
    """For each block, the matrix and the right side of the normal equations of a shift toward the model."""
    sums = np.zeros((*blocks, 5))
    _gather_moments(
        as_pixels(seen), as_pixels(model), as_pixels(np.zeros((0, 0)) if weights is None else weights), sums
    )
    return sums[..., [[0, 1], [1, 2]]], sums[..., 3:]


@dataclass(frozen=True)
class Alignment:
    """`residual` is what the mean cell, `model`, leaves of the blurred picture; `misfit` is its share of variance."""

    vectors: Array
    shifts: Array
    wobble: float
    model: Array
    residual: Array
    misfit: float


class Aligner:
    def __init__(self, channels: Array) -> None:
        self._channels = channels
        self._levels: dict[float, Array] = {}
        self.shape = channels.shape
        self._blocks = -(-self.shape[0] // _BLOCK), -(-self.shape[1] // _BLOCK)
        rows, columns = np.indices(self._blocks) + 0.5
        y, x = rows / self._blocks[0] - 0.5, columns / self._blocks[1] - 0.5
        self._places = np.stack([x * self.shape[1], y * self.shape[0], np.ones_like(x)], axis=-1)

    def _level(self, sigma: float) -> Array:
        """Broad blurs are kept at half the size."""
        if sigma not in self._levels:
            level = blurred(self._channels, sigma)
            if sigma >= 2:
                level = resampled(level, self.shape[0] // 2, self.shape[1] // 2)
            self._levels[sigma] = level
        return self._levels[sigma]

    def _moments(self, sigma: float, vectors: Array, shifts: Array) -> tuple[Array, Array]:
        level = self._level(sigma)
        scale = np.array(level.shape[1::-1]) / self.shape[1::-1]
        seen = displaced(level, shifts * scale) if shifts.any() else level
        stiffness, pull = block_moments(seen, folded(seen, vectors * scale), self._blocks)
        stiffness, pull = stiffness * np.outer(scale, scale), pull * scale
        if len(vectors) == 2:
            return stiffness, pull
        across = np.outer(vectors, vectors) / np.square(vectors).sum()
        return (stiffness * across).sum(axis=(2, 3), keepdims=True) * across, pull @ across

    def _drift(self, stiffness: Array, pull: Array) -> Array:
        """The affine field that the blocks ask for."""
        places = self._places.reshape(-1, 3)
        products = (places[:, :, None] * places[:, None]).reshape(-1, 9)
        matrix = (stiffness.reshape(-1, 4).T @ products).reshape(2, 2, 3, 3).transpose(0, 2, 1, 3).reshape(6, 6)
        # Stripes say nothing of a move along them.
        ridge = 1e-4 * np.kron(np.eye(2), matrix[:3, :3] + matrix[3:, 3:]) + 1e-12 * np.eye(6)
        return np.linalg.solve(matrix + ridge, (pull.reshape(-1, 2).T @ places).ravel()).reshape(2, 3)

    def rigid(self, vectors: Array) -> Alignment:
        shifts = np.zeros((*self._blocks, 2))
        for _ in range(2):
            vectors = _carried(vectors, self._drift(*self._moments(1.0, vectors, shifts)))
        return self.still(vectors)

    def still(self, vectors: Array) -> Alignment:
        return self._judged(vectors, np.zeros((*self._blocks, 2)), 0.0)

    def loose(self, vectors: Array, shifts: Array | None = None) -> Alignment:
        """With the shifts of an earlier alignment, only the last rounds are run."""
        rounds: tuple[tuple[float, float], ...] = _ROUNDS if shifts is None else _ROUNDS[-3:]
        if len(vectors) == 1 and shifts is None:
            # Nothing along a stripe anchors it, so its first mean is blurrier and takes longer to sharpen.
            rounds = ((4.0, 12.0),) * 2 + tuple(twice for step in _ROUNDS for twice in (step, step))
        first, moves = vectors, np.zeros((*self._blocks, 2)) if shifts is None else shifts
        for sigma, reach in rounds:
            stiffness, pull = self._moments(sigma, vectors, moves)
            strength = np.einsum("...ii", stiffness)
            window = reach / _BLOCK
            # Blocks with no edges follow their neighbours.
            weight = (strength + 1e-3 * strength.mean() + 1e-12)[..., None]
            around = _spread(moves * weight, 2 * window) / _spread(weight, 2 * window)
            nearby = _spread(stiffness, window)
            damping = 0.02 * (strength.mean() + np.einsum("...ii", nearby))[..., None] + 1e-12
            wanted = _spread(pull + _times(stiffness, moves), window) + damping * around
            moves = _solved(nearby + damping[..., None] * np.eye(2), wanted)
            drift = self._drift(stiffness, _times(stiffness, moves))
            # A lattice that runs away is a wrong one, and its huge cell would take minutes to average.
            if not np.linalg.norm(_carried(vectors, drift) - first) < np.linalg.norm(first, -2) / 2:
                break
            vectors, moves = _carried(vectors, drift), moves - self._places @ drift.T
        squares = (moves * _times(stiffness, moves)).sum() / (strength.sum() + 1e-12)
        return self._judged(vectors, moves, float(np.sqrt(max(squares, 0))))

    def _judged(self, vectors: Array, shifts: Array, wobble: float) -> Alignment:
        seen = displaced(self._level(1.0), shifts) if wobble else self._level(1.0)
        model = folded(seen, vectors)
        # Folding blurs a little, which a second fold puts back.
        model += folded(seen - model, vectors)
        residual, cells = seen - model, cell_count(self.shape, vectors)
        variance = float(seen.reshape(-1, self.shape[2])[::7].var(axis=0).mean()) + 1e-12
        misfit = float(np.square(residual).mean()) / variance * cells / max(cells - 1, 1e-3)
        return Alignment(vectors, shifts, wobble, model, residual, misfit)


def _carried(vectors: Array, drift: Array) -> Array:
    """The lattice after an affine drift. Stripes' one vector stays square to them."""
    change = np.eye(2) + drift[:, :2]
    if len(vectors) == 2:
        return vectors @ change.T
    wave = np.linalg.solve(change.T, vectors[0] / (vectors[0] @ vectors[0]))
    return np.array([wave / (wave @ wave)])


def _spread(field: Array, sigma: float) -> Array:
    return gaussian_filter(field, (sigma, sigma) + (0,) * (field.ndim - 2), truncate=3)


def _times(matrices: Array, vectors: Array) -> Array:
    return matrices[..., 0] * vectors[..., :1] + matrices[..., 1] * vectors[..., 1:]


def _solved(matrices: Array, vectors: Array) -> Array:
    a, b, d, x, y = matrices[..., 0, 0], matrices[..., 0, 1], matrices[..., 1, 1], vectors[..., 0], vectors[..., 1]
    return np.stack([d * x - b * y, a * y - b * x], axis=-1) / (a * d - b * b)[..., None]


@kernel("f4[3d], f4[3d], f8[1d], f4[3d]")
def _displace(picture: Array, shifts: Array, scale: Array, result: Array) -> None:
    height, width, channels = picture.shape
    for y in range(height):
        for x in range(width):
            block = footprint(shifts, (y + 0.5) * scale[0] - 0.5, (x + 0.5) * scale[1] - 0.5, False)
            at = footprint(picture, y + bilinear(shifts, block, 1), x + bilinear(shifts, block, 0), False)
            for n in range(channels):
                result[y, x, n] = bilinear(picture, at, n)


@kernel("f4[3d], f4[3d], f4[2d], f8[3d]")
def _gather_moments(seen: Array, model: Array, weights: Array, sums: Array) -> None:
    height, width, channels = seen.shape
    # The blur is wrong near the border.
    for y in range(2, height - 2):
        i = y * sums.shape[0] // height
        for x in range(2, width - 2):
            xx = xy = yy = xr = yr = 0.0
            for n in range(channels):
                dx = (seen[y, x + 1, n] - seen[y, x - 1, n] + model[y, x + 1, n] - model[y, x - 1, n]) / 4
                dy = (seen[y + 1, x, n] - seen[y - 1, x, n] + model[y + 1, x, n] - model[y - 1, x, n]) / 4
                miss = model[y, x, n] - seen[y, x, n]
                xx, xy, yy, xr, yr = xx + dx * dx, xy + dx * dy, yy + dy * dy, xr + dx * miss, yr + dy * miss
            j = int(x * sums.shape[1] / width)
            weight = 1.0
            if len(weights):
                weight = min(weights[y - 1, x], weights[y + 1, x], weights[y, x - 1], weights[y, x + 1])
            for n, value in enumerate((xx, xy, yy, xr, yr)):
                sums[i, j, n] += weight * value
