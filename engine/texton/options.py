"""How to find textons and grow them, checked before any work begins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.files import FilePath
from ..tasks.options import number, path, whole
from ..tasks.shared_options import ModelAccess, TextureOptions
from . import limits


@dataclass(frozen=True, kw_only=True)
class AnalysisSettings(ModelAccess):
    detail: float = number(1, 0, 2, "0 gives textons of one colour; lower makes a smaller SVG or mesh")
    model: FilePath | None = path("FOLDER_OR_HUB_ID", "Find the textons with this Segment Anything model", None)

    @property
    def needs_torch(self) -> bool:
        return bool(self.model)


@dataclass(frozen=True, kw_only=True)
class GrowthSettings(TextureOptions):
    scale: float = number(1, 0.1, 16, "How much larger than in the analysed photo the textons are drawn")
    thin: float = number(0, 0, 1, "The share of the primary textons to remove")
    shrink: float = number(0, 0, 1, "How much smaller to make each primary texton, in its place")
    direction: float | None = number(
        None, -360, 360, "Turn each long axis this way, anticlockwise from horizontal", metavar="DEGREES"
    )
    tint_amount: float = number(1, 0, 1, "How strongly to tint", label="Amount")
    frames: int = whole(0, 0, 1_000, "Animate the whole blend over this many frames")

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.size) < limits.SMALLEST_SIDE:
            raise PliantError(
                f"{self._size_in_words} is too small; each side needs {limits.SMALLEST_SIDE} pixels or more"
            )
        if self.frames == 1:
            raise PliantError("an animation needs at least 2 frames")
        if math.prod(self.size) > limits.PICTURE_PIXELS:
            raise PliantError(f"{self._size_in_words} is more than the limit of {limits.PICTURE_PIXELS:,} pixels")
        self.check_area(limits.GROWN_PIXELS, "a texture")

    @property
    def _size_in_words(self) -> str:
        return f"the size {self.size[0]}x{self.size[1]}"

    @property
    def extent(self) -> tuple[int, int]:
        """The size in the sample's pixels."""
        width, height = (max(round(side / self.scale), 1) for side in self.size)
        return width, height

    def check_area(self, limit: int, what: str) -> None:
        if math.prod(self.extent) > limit:
            raise PliantError(
                f"{self._size_in_words} at scale {self.scale:g} is more than the limit for {what}, which is "
                f"{math.isqrt(limit):,} pixels square at scale 1; lower the size or raise the scale"
            )


@dataclass(frozen=True, kw_only=True)
class Recipe(GrowthSettings):
    """With RGBA maps, stretched over the result; a number or a colour is a map of one pixel.

    `warp` is two polygons, before and after, in the canvas's coordinates.
    """

    density: Array | None = None
    tint: Array | None = None
    control: Array | None = None
    blend: Array | None = None
    warp: Array | None = None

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
        return np.random.default_rng([self.seed, *purpose])


def uniform(colour: Sequence[float]) -> Array:
    """A map of one RGB colour."""
    return np.array([[[*colour, 1]]], np.float32)
