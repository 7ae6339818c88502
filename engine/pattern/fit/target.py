"""The picture to match, prepared once.

The search compares features, not colours: each palette colour is a point, and colours that can be told apart
are about equally far from each other. So a pale detail counts as much as a dark one.
"""

import numpy as np

from ...base import limits
from ...base.arrays import Array
from ...base.errors import PliantError
from ...geometry.paths import Window
from ...image.compare import blurred
from ...image.lighting import evenly_lit
from ...image.palette import find_palette
from ...image.read import opaque, shrunk
from ...image.repeat.autocorrelation import find_lattices
from ...image.repeat.lattice import Lattice
from ...image.repeat.mean_cell import MeanCell
from ...image.sampling import interpolated

# The search averages a picture down to this side, unless that leaves a period of fewer pixels than this.
_SEARCH_SIDE, _FINE_PIXELS = 640, 20
_SMALLEST_SIDE = 16
# In pixels. It fills the samples of a large cell that the picture only just reaches.
_LEAST_BLUR = 0.4
# A lattice that scores this was not drawn by hand.
EXACT_LATTICE = 0.97
# The blur that averaging over a pixel has already applied.
PIXEL_SIGMA = 12**-0.5


class CanvasPicture:
    """A picture that covers a window of the canvas."""

    def __init__(self, picture: Array, window: Window) -> None:
        self.picture, self.window = picture, window

    def pixel_centres(self, height: int, width: int) -> Array:
        left, bottom, right, top = self.window
        across, up = (np.arange(width) + 0.5) / width, 1 - (np.arange(height) + 0.5) / height
        x, y = np.meshgrid(left + across * (right - left), bottom + up * (top - bottom))
        return np.stack([x.ravel(), y.ravel()])

    def read(self, picture: Array, points: Array) -> Array:
        """The channels of any picture that covers the window, at canvas points."""
        left, bottom, right, top = self.window
        rows = (1 - (points[1] - bottom) / (top - bottom)) * picture.shape[0] - 0.5
        return interpolated(picture, rows, (points[0] - left) / (right - left) * picture.shape[1] - 0.5)


class Target(CanvasPicture):
    """For a tree that `blends`, features are plain RGB, since only there is an overlap a mix of its paints."""

    def __init__(self, picture: Array, name: str, blends: bool = False) -> None:
        self._blends = blends
        self.original = np.ascontiguousarray(shrunk(opaque(picture), limits.TARGET_SIDE))
        if min(self.original.shape[:2]) < _SMALLEST_SIDE:
            raise PliantError(
                f"{name}: the picture is too small or too narrow to fit; {_SMALLEST_SIDE} pixels is the least"
            )
        super().__init__(evenly_lit(self.original), (0.0, 0.0, 1.0, picture.shape[0] / picture.shape[1]))
        self.centre = np.array(self.window[2:]) / 2
        self._analyse(shrunk(self.picture, _SEARCH_SIDE), name)
        is_fine = any(np.hypot(*lattice.vectors[0]) < _FINE_PIXELS * self.pixel for lattice in self.lattices[:2])
        if is_fine and max(self.picture.shape) > _SEARCH_SIDE:
            self._analyse(self.picture, name)

    def _analyse(self, picture: Array, name: str) -> None:
        self.palette = find_palette(picture)
        if len(self.palette.colours) < 2:
            raise PliantError(f"{name}: the picture has only one colour, so there is nothing to fit")
        self.pixel = 1 / picture.shape[1]
        self.shares = self.palette.shares(picture)
        self.corners = _corners(self.palette.colours, 0.15 if self.palette.is_crisp else 0.4)
        self.features = self.shares @ self.corners.astype(np.float32)
        if self._blends:
            self.corners, self.features = self.palette.colours, picture
        self._to_shares = np.linalg.pinv(np.hstack([self.corners, np.ones((len(self.corners), 1))]), 1e-3)
        to_canvas = self.pixel, -self.window[3] / len(picture)
        self.lattices = [Lattice(found.vectors * to_canvas, found.score) for found in find_lattices(self.features)]

    def repeats(self, lattice: Lattice) -> float:
        """How many times the picture holds the lattice's longer vector."""
        return float(1 / (np.abs(lattice.vectors) / self.window[2:]).max())

    def possible(self, features: Array) -> Array:
        """A paint that is only seen through others need not be among the picture's colours."""
        return features.clip(0, 1) if self._blends else self.shares_of(features) @ self.corners

    def shares_of(self, features: Array) -> Array:
        """The nearest real blend of palette colours."""
        shares = np.maximum(features @ self._to_shares[:-1] + self._to_shares[-1], 1e-9)
        return shares / shares.sum(axis=-1, keepdims=True)


def _corners(colours: Array, distinct: float) -> Array:
    """Points whose distances follow the colours' up to about `distinct`, and level off beyond it."""
    likeness = np.exp(-((colours[:, None] - colours) ** 2).sum(axis=2) / distinct**2)
    centring = np.eye(len(colours)) - 1 / len(colours)
    strengths, directions = np.linalg.eigh(centring @ likeness @ centring)
    return directions[:, 1:] * np.sqrt(np.maximum(strengths[1:], 0))


class WholeView:
    """The target's features as they are, at any blur. Beyond the picture they are its mean."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._mean = target.features.mean(axis=0).mean(axis=0)
        self._blurred: dict[float, Array] = {}

    def at(self, points: Array, sigma: float) -> Array:
        if sigma not in self._blurred:
            pixels = sigma / self._target.pixel
            small = shrunk(self._target.features, round(max(self._target.features.shape[:2]) / max(1, pixels / 3)))
            shrinking = small.shape[1] / self._target.features.shape[1]
            self._blurred[sigma] = blurred(small, np.sqrt(max((pixels * shrinking) ** 2 - PIXEL_SIGMA**2, 0)))
        inside = (points >= 0).all(axis=0) & (points[0] <= 1) & (points[1] <= self._target.window[3])
        return np.where(inside[..., None], self._target.read(self._blurred[sigma], points), self._mean)


class FoldedView:
    """The mean of all the target's cells, repeated without end. Noise and wobble average out."""

    def __init__(self, target: Target, lattice: Lattice) -> None:
        self._to_pixels = np.array([1 / target.pixel, -len(target.features) / target.window[3]])
        self._corner, self._pixel = np.array([-0.5, len(target.features) - 0.5]), target.pixel
        self._cell = MeanCell(target.features, lattice.vectors * self._to_pixels, is_sharp=True)
        self._blurred: dict[float, Array] = {}

    def at(self, points: Array, sigma: float = 0.0) -> Array:
        if sigma not in self._blurred:
            # The pixels and the interpolation have each blurred a little already.
            variance = max((sigma / self._pixel) ** 2 - 3 * PIXEL_SIGMA**2, _LEAST_BLUR**2)
            self._blurred[sigma] = self._cell.grid(np.sqrt(variance))
        return self._cell.read(self._blurred[sigma], np.moveaxis(points, 0, -1) * self._to_pixels + self._corner)
