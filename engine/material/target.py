"""The picture to match, and which of its pixels count."""

import math
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter

from ..base.arrays import Array
from ..base.errors import PliantError
from ..image.colour import to_linear, to_srgb
from ..image.read import shrunk
from . import limits

# Contrast below this is taken for flat, so that errors are not measured against nothing.
_LEAST_CONTRAST = 0.01
# Blender bakes a pixel this far into it, to the right and upward. Threads finer than the pixel show the thousandths.
_MIDDLE = (0.501, 0.502)


def places_of(rows: Array, columns: Array, width: int, height: int) -> Array:
    return np.array([columns.ravel() + _MIDDLE[0], height - 1 - rows.ravel() + _MIDDLE[1]]) / width


class Target:
    """A socket that takes a number reads the picture as grey data, with no sRGB curve."""

    def __init__(self, picture: Array, name: str, is_colour: bool = True) -> None:
        self.name, (self.height, self.width) = name, picture.shape[:2]
        if min(self.height, self.width) < limits.SMALLEST_SIDE:
            raise PliantError(
                f"{name}: the picture is too small or narrow; each side needs {limits.SMALLEST_SIDE} pixels"
            )
        alpha = picture[..., 3] if picture.shape[2] == 4 else np.ones(picture.shape[:2])
        self.mask = alpha > alpha.max() / 2
        if self.mask.sum() < limits.SMALLEST_SIDE**2 / 2:
            raise PliantError(f"{name}: the picture is transparent nearly everywhere")
        colours = picture[..., :3] if is_colour else picture[..., :3].mean(axis=2, keepdims=True).repeat(3, axis=2)
        self.is_colour, self.mean = is_colour, colours[self.mask].mean(axis=0, dtype=float)
        self.picture = np.where(self.mask[..., None], colours, self.mean).astype(np.float32)
        self.contrast = max(float(np.sqrt(colours[self.mask].var(axis=0, dtype=float).sum())), _LEAST_CONTRAST)
        # In pixels. A photo's is 1; Cycles bakes with a half, or with none if it takes one sample.
        self.pixel_width = 1.0
        self._blurred = {0.0: self.picture}

    def size_within(self, side: int) -> tuple[int, int]:
        share = min(1, side / max(self.width, self.height))
        return max(1, round(self.width * share)), max(1, round(self.height * share))

    def shrunk(self, side: int) -> "Target":
        """But never so far that the shorter side is too small."""
        side = max(side, math.ceil(limits.SMALLEST_SIDE * max(self.mask.shape) / min(self.mask.shape)))
        weights = self.mask[..., None].astype(np.float32)
        small = shrunk(np.dstack([self.picture * weights, weights]), side)
        small[..., :3] /= np.maximum(small[..., 3:], 1e-6)
        return Target(small, self.name, self.is_colour)

    def smoothed(self, channels: Array, sigma: float) -> Array:
        """Transparent pixels add nothing to their neighbours."""
        weights = self.mask[..., None].astype(np.float32)
        sums = gaussian_filter(np.dstack([channels * weights, weights]), (sigma, sigma, 0), truncate=3)
        return np.asarray(sums[..., :-1] / np.maximum(sums[..., -1:], 1e-6))

    def blurred(self, sigma: float) -> Array:
        """In linear light, where the compiled shader softens its edges."""
        if sigma not in self._blurred:
            light = self.smoothed(to_linear(self.picture) if self.is_colour else self.picture, sigma)
            self._blurred[sigma] = (to_srgb(light) if self.is_colour else light).astype(np.float32)
        return self._blurred[sigma]

    def edge_width(self, sigma: float) -> float:
        """The compiled shader's blur that equals a pixel's own width and this blur together."""
        return float(np.sqrt(self.pixel_width**2 + 12 * sigma**2) / self.width)

    @cached_property
    def slopes(self) -> tuple[Array, Array]:
        """How each channel changes to the right and upward."""
        down, right = np.gradient(self.smoothed(self.picture, 0.6), axis=(0, 1))
        return right * self.mask[..., None], -down * self.mask[..., None]

    def pixels(self, count: int, generator: np.random.Generator) -> tuple[Array, Array]:
        """The rows and columns of opaque pixels, spread evenly."""
        opaque = np.flatnonzero(self.mask)
        chosen = opaque[((np.arange(count) + generator.random(count)) * (len(opaque) / count)).astype(int)]
        return chosen // self.width, chosen % self.width

    def places(self, rows: Array, columns: Array) -> Array:
        return places_of(rows, columns, self.width, self.height)

    def match(self, picture: Array) -> float:
        """The share of the contrast that a picture explains, after a slight blur. A flat colour scores 0."""
        truth, other = (self.smoothed(image, 1)[self.mask] for image in (self.picture, picture))
        spread = np.abs(truth - np.median(truth[::3], axis=0)).mean()
        return float(1 - np.abs(truth - other).mean() / max(spread, _LEAST_CONTRAST))
