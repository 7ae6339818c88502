"""What the user asks for, checked before any work begins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError, check_number
from . import limits


@dataclass(frozen=True)
class Recipe:
    """Maps are RGBA pictures, stretched over the result; a number or a colour is a map of one pixel.

    `warp` is two polygons, before and after, in the canvas's coordinates.
    """

    size: Sequence[int]
    tile: bool = True
    seed: int = 0
    scale: float = 1
    density: Array | None = None
    thin: float = 0
    shrink: float = 0
    direction: float | None = None
    tint: Array | None = None
    tint_amount: float = 1
    control: Array | None = None
    blend: Array | None = None
    frames: int = 0
    warp: Array | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.size, Sequence | np.ndarray) or len(self.size) != 2:
            raise PliantError(f"the size must be a width and a height, not {self.size!r}")
        for name, side in zip(("the width", "the height"), self.size, strict=True):
            check_number(name, side, limits.SMALLEST_SIDE, limits.LONGEST_SIDE, whole=True)
        if not isinstance(self.seed, Integral):
            raise PliantError(f"the seed must be a whole number, not {self.seed!r}")
        check_number("scale", self.scale, 0.1, 16)
        check_number("frames", self.frames, 0, limits.FRAMES, whole=True)
        for name in ("thin", "shrink", "tint_amount"):
            check_number(name, getattr(self, name), 0, 1)
        if self.direction is not None:
            check_number("direction", self.direction, -360, 360)
        if self.frames == 1:
            raise PliantError("an animation needs at least 2 frames")
        if math.prod(map(int, self.size)) > limits.PICTURE_PIXELS:
            raise PliantError(f"{self._size_in_words} is more than the limit of {limits.PICTURE_PIXELS:,} pixels")
        self.check_area(limits.GROWN_PIXELS, "a texture")

    @property
    def _size_in_words(self) -> str:
        return f"the size {self.size[0]}x{self.size[1]}"

    @property
    def extent(self) -> tuple[int, int]:
        """The size in the sample's pixels."""
        width, height = (max(round(int(side) / self.scale), 1) for side in self.size)
        return width, height

    def check_area(self, limit: int, what: str) -> None:
        if math.prod(self.extent) > limit:
            raise PliantError(
                f"{self._size_in_words} at scale {self.scale:g} is more than the limit for {what}, which is "
                f"{math.isqrt(limit):,} pixels square at scale 1; lower the size or raise the scale"
            )

    def check_samples(self, count: int, has_second: bool) -> None:
        """`has_second` says that there is a texture to blend to."""
        if count > limits.SAMPLES:
            raise PliantError(f"{count} samples are more than the limit of {limits.SAMPLES}")
        if self.control is not None and count < 2:
            raise PliantError("a control map chooses between samples; add another sample")
        if (self.blend is not None or self.frames) and not has_second:
            raise PliantError("blending and animating need a second sample to blend to")
        if self.blend is not None and self.frames:
            raise PliantError("an animation runs through the whole blend; give frames or a blend, not both")
        if has_second:
            self.check_area(limits.MORPHED_PIXELS, "a blend")

    def generator(self, *purpose: int) -> np.random.Generator:
        """Each step has its own, so that changing one edit leaves the rest as it was."""
        return np.random.default_rng([int(self.seed) % 2**64, *purpose])


def uniform(colour: Sequence[float]) -> Array:
    """A map of one RGB colour."""
    return np.array([[[*colour, 1]]], np.float32)
