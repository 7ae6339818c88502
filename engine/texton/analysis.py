"""What is learnt from a sample, and all that synthesis needs of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..base.arrays import Array, starts_of
from .cells import CELL, filled_in, in_cells
from .shapes import Shapes

# In the map: transparent pixels, primaries that the border cuts, and ground that is in no texton.
TRANSPARENT, CUT, BARE = -3, -2, -1
# Less ground than this is too little to learn from. Primaries that cover this share of the sample count as packed.
_LEAST_GROUND, _PACKED = 0.1, 0.7


@dataclass(frozen=True)
class Analysis:
    """The primary textons come first, one for each of `categories`; the rest are secondary.

    `map` gives each pixel's texton. A primary's descriptor is the part of it within `reach` of the primary's outline.
    `picture` and `palette` are bytes. `is_clear` says that the primaries were cut out, and lie on nothing.
    """

    shapes: Shapes
    picture: Array
    map: Array
    is_rim: Array
    anchors: Array
    categories: Array
    palette: Array
    reach: float
    secondary_spacing: float
    is_clear: bool = False

    @property
    def primaries(self) -> int:
        return len(self.categories)

    @cached_property
    def _by_texton(self) -> Array:
        return np.argsort(self.map.ravel(), kind="stable")[(self.map < 0).sum() :]

    @cached_property
    def pixels(self) -> tuple[Array, Array]:
        """Every texton's pixels as (x, y) from its anchor, and where each texton's begin."""
        textons = self.map.ravel()[self._by_texton]
        offsets = np.stack(np.divmod(self._by_texton, self.map.shape[1])[::-1], axis=1) - self.anchors[textons]
        return offsets.astype(np.int32), starts_of(np.bincount(textons, minlength=len(self.shapes)))

    @cached_property
    def runs(self) -> tuple[Array, Array]:
        """The same pixels as rows of x, y and length, and where each texton's begin."""
        return self._runs(False)[:2]

    @cached_property
    def coloured_runs(self) -> tuple[Array, Array, Array]:
        """Runs that also end at a rim, and their values: mean red, green and blue, 1 if within the outline, and 1."""
        is_body = ~self.is_rim.ravel()[self._by_texton]
        runs, starts, firsts = self._runs(np.diff(is_body))
        sums = np.add.reduceat(self.picture.reshape(-1, 3)[self._by_texton], firsts, dtype=np.float32)
        values = np.column_stack([sums / (255 * runs[:, 2:]), is_body[firsts], np.ones(len(runs))])
        return runs, starts, values.astype(np.float32, order="C")

    def _runs(self, is_cut: Array | bool) -> tuple[Array, Array, Array]:
        offsets, starts = self.pixels
        is_first = np.append(True, (np.diff(offsets[:, 0]) != 1) | (np.diff(offsets[:, 1]) != 0) | is_cut)
        is_first[starts[starts < len(offsets)]] = True
        firsts = np.flatnonzero(is_first)
        runs = np.column_stack([offsets[firsts], np.diff(firsts, append=len(offsets))])
        return runs.astype(np.int32), np.searchsorted(firsts, starts).astype(np.int64), firsts

    @cached_property
    def areas(self) -> Array:
        """Rims included."""
        return np.diff(self.pixels[1])

    @cached_property
    def body_areas(self) -> Array:
        """Of the primaries."""
        return np.bincount(self.map[(self.map >= 0) & ~self.is_rim])[: self.primaries]

    @cached_property
    def known_area(self) -> int:
        return int((self.map >= BARE).sum())

    @cached_property
    def coverage(self) -> Array:
        """The share of the sample that each category covers. Cut primaries are shared out among them."""
        whole, cut = np.bincount(self.categories, self.body_areas), ((self.map == CUT) & ~self.is_rim).sum()
        opaque = (self.map != TRANSPARENT).sum()
        # One huge cut element must not multiply all the small ones.
        return whole * min(1 + cut / whole.sum(), 1.15 * opaque / self.known_area) / opaque

    @cached_property
    def is_packed(self) -> bool:
        return bool(self.areas[: self.primaries].sum() > _PACKED * self.known_area)

    @cached_property
    def ground(self) -> Array:
        """The picture in cells, with its primaries painted out."""
        shown = ground_of(self.map, self.is_rim, self.primaries)[..., None]
        return filled_in(in_cells(self.picture * shown), in_cells(shown)) / np.float32(255)

    @cached_property
    def smooth_ground(self) -> Array:
        """Without what the secondaries draw."""
        blur = max(self.secondary_spacing * 1.6 / CELL, 4)
        return ndimage.gaussian_filter(self.ground, (blur, blur, 0))


def ground_of(textons: Array, is_rim: Array, primaries: int) -> Array:
    """The pixels that show the ground. Where primaries leave little else, their rims must do."""
    is_ground = (textons >= primaries) | (textons == BARE)
    if is_ground.mean() < _LEAST_GROUND:
        is_ground |= is_rim
    return is_ground if is_ground.any() else textons >= BARE
