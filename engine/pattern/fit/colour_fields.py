"""A signed distance field for each colour, of a picture and of a pattern (Riso, Sforza and Pellacini, pOp, 2022)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.sparse import csc_array

from ...base.arrays import Array
from ...base.jit import kernel
from .distances import Patch
from .samples import Samples
from .shading import RADIUS_PER_SIGMA, Shading
from .unknowns import Unknowns

NORMAL_WEIGHT = 0.05


def picture_fields(labels: Array, colours: int) -> Array:
    """By row, column and colour, in pixels; negative inside."""
    fields = []
    for colour in range(colours):
        mask = labels == colour
        if mask.all() or not mask.any():
            fields.append(np.full(mask.shape, max(mask.shape) * (-1.0 if mask.all() else 1.0)))
        else:
            fields.append(np.where(mask, 0.5 - distance_transform_edt(mask), distance_transform_edt(~mask) - 0.5))
    return np.dstack(fields)


def field_loss(fields: Any, wanted: Any, aspect: float = 1.0) -> Any:
    """L2 plus normal alignment, for numpy or torch grids by candidate, colour, row and column.

    `aspect` is the step between columns over the step between rows.
    """

    def slopes(field: Any) -> tuple[Any, Any]:
        corner = field[..., :-1, :-1]
        return field[..., :-1, 1:] - corner, (field[..., 1:, :-1] - corner) * aspect

    (x, y), (wanted_x, wanted_y) = slopes(fields), slopes(wanted)
    aligned = (x * wanted_x + y * wanted_y) ** 2 / ((x * x + y * y + 1e-6) * (wanted_x**2 + wanted_y**2 + 1e-6))
    return ((fields - wanted) ** 2).mean((1, 2, 3)) + NORMAL_WEIGHT * (1 - aligned.mean((1, 2, 3)))


@dataclass(frozen=True)
class PatternFields:
    """By candidate, colour and sample. Fields are cut off at plus or minus `cap`.

    Each value is `signs[..., 0]` times the distance of the deciding `pair`, plus `signs[..., 1]` times half
    its stroke width. Where the cap decides, the pair is -1.
    """

    shading: Shading
    values: Array
    pair: Array
    signs: Array

    @classmethod
    def of(
        cls, unknowns: Unknowns, candidates: Array, labels: Array, colours: int, samples: Samples, cap: float
    ) -> "PatternFields":
        """`labels` gives each candidate's slots their colours."""
        shading = Shading(unknowns, candidates, samples, cap / RADIUS_PER_SIGMA, most_shapes=3000, most_overlap=60)
        ground = np.take_along_axis(labels, shading.ground.argmax(axis=1)[:, None], axis=1)
        values = (
            np.where(np.arange(colours) == ground, -cap, cap).astype(np.float32)[..., None].repeat(len(samples), axis=2)
        )
        pair, signs = np.full(values.shape, -1, np.int64), np.zeros((*values.shape, 2), np.int8)
        painted = np.ascontiguousarray(
            labels[shading.copies[:, :1], shading.paints[: len(shading.copies)].argmax(axis=2)], np.int64
        )
        _draw_on_top(shading.copies, shading.sizes, painted, shading.sample, shading.distance, values, pair, signs)
        pair[np.abs(values) > cap] = -1
        return cls(shading, values.clip(-cap, cap, out=values), pair, signs)

    @cached_property
    def _used(self) -> Array:
        """Which pairs decide a value. The last entry stands for the cap."""
        used = np.zeros(len(self.shading.sample) + 1, bool)
        used[self.pair] = True
        return used[:-1]

    @cached_property
    def decided(self) -> tuple[Array, Array]:
        """The flat places of the values that a pair decides, and that pair's place among the deciding ones."""
        places = np.flatnonzero(self.pair >= 0)
        return places, (np.cumsum(self._used) - 1)[self.pair.ravel()[places]]

    def deciding_pairs(self) -> Iterator[tuple[Patch, Array]]:
        start = 0
        for patch in self.shading.patches:
            yield patch, np.flatnonzero(self._used[start : start + len(patch.row)])
            start += len(patch.row)

    def slopes(self) -> tuple[Array, Array, Array]:
        """For each deciding pair: its candidate, and the slopes of its distance and of its half stroke width."""
        none = np.zeros((0, self.shading.number_count), np.float32)
        parts = [
            (patch.rows.setting[patch.row[own]], *self.shading.pair_slopes(patch, own))
            for patch, own in self.deciding_pairs()
        ]
        owner, by_distance, by_half = map(np.concatenate, zip((np.zeros(0, np.int64), none, none), *parts, strict=True))
        return owner, np.nan_to_num(by_distance, copy=False), by_half

    def gradient(self, by_value: Array) -> Array:
        """A loss's slopes by candidate and number, from its slopes by each value."""
        (places, which), (owner, *slopes) = self.decided, self.slopes()
        signed = self.signs.reshape(-1, 2)[places] * by_value.reshape(-1, 1)[places]
        total, columns = np.zeros((len(self.values), self.shading.number_count)), np.arange(len(owner))
        for weights, slope in zip(signed.T, slopes, strict=True):
            by_pair = np.bincount(which, weights, len(owner)).astype(np.float32)
            total += csc_array((by_pair, owner, np.append(columns, len(owner))), (len(total), len(owner))) @ slope
        return total


@kernel("i8[2d], f8[2d], i8[2d], i8[1d], f8[1d], f4[3d], i8[3d], i1[4d]")
def _draw_on_top(
    copies: Array,
    sizes: Array,
    painted: Array,
    sample: Array,
    distance: Array,
    fields: Array,
    deciding: Array,
    signs: Array,
) -> None:
    """A part in the field's own colour is united with it, and a part in any other is subtracted.

    The stroke goes first and then the inside, or both at once where they agree, so that no seam is left.
    """
    for copy in range(len(copies)):
        candidate, half, filled = copies[copy, 0], sizes[copy, 0], sizes[copy, 2] > 0
        for colour in range(fields.shape[1]):
            adds_fill, adds_stroke = painted[copy, 0] == colour, painted[copy, 1] == colour
            as_one = filled and (half == 0 or adds_fill == adds_stroke)
            for part in range(0 if half > 0 and not as_one else 1, 2 if filled else 1):
                adds = adds_fill if part else adds_stroke
                for pair in range(copies[copy, 1], copies[copy, 2]):
                    d, at = distance[pair], sample[pair]
                    by_distance, by_half = -1 if part == 0 and d < 0 else 1, 1 if part and not as_one else -1
                    if not adds:
                        by_distance, by_half = -by_distance, -by_half
                    value = by_distance * d + by_half * half
                    if value < fields[candidate, colour, at] if adds else value > fields[candidate, colour, at]:
                        fields[candidate, colour, at], deciding[candidate, colour, at] = value, pair
                        signs[candidate, colour, at, 0], signs[candidate, colour, at, 1] = by_distance, by_half
