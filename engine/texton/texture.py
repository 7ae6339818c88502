"""A grown texture: textons placed over a gradient field. Its units are the sample's pixels, with y downward."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..base.arrays import Array
from .shapes import Shapes

# A texton's point p is drawn at place + matrix @ p, and its colour c as gain * c + shift, or in its rim as
# c + rim_shift. Category -1 is secondary.
PLACED = np.dtype(
    [
        ("texton", np.int64),
        ("category", np.int64),
        ("place", np.float32, 2),
        ("matrix", np.float32, (2, 2)),
        ("gain", np.float32, 3),
        ("shift", np.float32, 3),
        ("rim_shift", np.float32, 3),
    ],
    align=True,
)
# The gradient field is made of discs that fade from their colour at the centre to nothing at this radius.
FIELD_SPACING, FIELD_RADIUS = 25, 40


def placed(textons: Array, places: Array, categories: Array | int = -1) -> Array:
    result = np.zeros(len(textons), PLACED)
    result["texton"], result["category"], result["place"] = textons, categories, places
    result["matrix"], result["gain"] = np.eye(2), 1
    return result


@dataclass(frozen=True)
class Texture:
    """`placed` is in painting order. Everything repeats with `period`, of which the corner `extent` is the picture.

    With a `border`, a polygon, the picture is transparent outside it. If it `is_clear`, it has no ground.
    """

    shapes: Shapes
    placed: Array
    base_colour: Array
    field_places: Array
    field_colours: Array
    period: tuple[int, int]
    extent: tuple[int, int]
    border: Array | None = None
    is_clear: bool = False

    @property
    def is_primary(self) -> Array:
        return self.placed["category"] >= 0

    def having(self, chosen: Array) -> Texture:
        return replace(self, placed=chosen)

    def bare(self) -> Texture:
        """The field alone."""
        return replace(self, placed=self.placed[:0], border=None, is_clear=False)

    def looked_up(self, picture: Array, places: Array) -> Array:
        """In a picture stretched over the extent. Places in the margin get the nearer edge's value."""
        margin = np.subtract(self.period, self.extent) / 2
        shares = ((places + margin) % self.period - margin) / self.extent
        cells = np.clip(shares * picture.shape[1::-1], 0, np.subtract(picture.shape[1::-1], 1)).astype(np.int64)
        return picture[cells[:, 1], cells[:, 0]]

    def levels(self, picture: Array, places: Array) -> Array:
        """The grey of an RGBA map, in which transparent is black."""
        values = self.looked_up(picture, places).astype(float)
        return values[:, :3].mean(axis=1) * values[:, 3]

    def field_everywhere(self) -> tuple[Array, Array]:
        """The field's discs. A plain ground has none, so it gets some of its one colour."""
        if len(self.field_places):
            return self.field_places, self.field_colours
        across, down = (np.arange(0, side, FIELD_SPACING, dtype=np.float32) for side in self.period)
        places = np.stack(np.meshgrid(across, down), axis=2).reshape(-1, 2)
        return places, np.tile(self.base_colour, (len(places), 1))

    def colours(self, which: Array, shapes: Array) -> Array:
        """Of these shapes in these placed textons, as bytes."""
        own, (rim,) = self.shapes.colours[shapes], np.nonzero(self.shapes.is_rim[shapes])
        colours = own * self.placed["gain"][which] + self.placed["shift"][which]
        colours[rim] = own[rim] + self.placed["rim_shift"][which[rim]]
        return (colours.clip(0, 1) * 255 + 0.5).astype(np.uint8)

    def visible(self) -> tuple[Array, Array]:
        """Every repeat of a placed texton that reaches into the picture: which one it is, and where."""
        a, b, c, d = np.abs(self.placed["matrix"]).reshape(-1, 4).T
        stretch = np.maximum(a + b, c + d)
        radii = self.shapes.radii[self.placed["texton"]] * stretch
        which, places = self._repeats(self.placed["place"], radii)
        return which[radii[which] > 0.01], places[radii[which] > 0.01]

    def visible_field(self) -> tuple[Array, Array]:
        """The places and colours of the discs that reach into the picture."""
        which, places = self._repeats(self.field_places, np.full(len(self.field_places), FIELD_RADIUS))
        return places, self.field_colours[which]

    def _repeats(self, places: Array, radii: Array) -> tuple[Array, Array]:
        found, reach = [], np.ceil(radii.max(initial=0) / np.array(self.period)).astype(int)
        # For each axis and each step along it: the coordinates, and which of them reach into the picture.
        axes = [
            [(moved := places[:, axis] + np.float32(step * period), (moved > -radii) & (moved < side + radii))
             for step in range(-most, most + 1)]
            for axis, (most, period, side) in enumerate(zip(reach, self.period, self.extent, strict=True))
        ]  # fmt: skip
        for (x, is_across), (y, is_down) in product(*axes):
            (which,) = np.nonzero(is_across & is_down)
            found.append((which, np.stack([x[which], y[which]], axis=1, dtype=np.float32)))
        which, places = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(which, kind="stable")
        return which[order], places[order]
