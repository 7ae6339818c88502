"""A material in the making, and its picture in grey.

The layers add up to a tone. A curve then gives the tone the photo's own histogram, so colours need no search.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...base.arrays import Array
from ...base.threads import in_parallel
from ..colours import LUMINANCE
from ..structure import Structure, gaps, grey_axis
from ..target import Target
from .families import Family
from .layers import Layer, Shape, joints, part_of
from .pattern import Pattern
from .placing import evaluated, tiles_at
from .tilings import Tiling

# The curve's stops, as shares of the pixels that are darker.
QUANTILES = np.array([0.001, 0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.96, 0.99, 0.999])
# How far a traced pattern's shade moves the noise, so that each of its regions shows another piece.
REGION_DEPTH = 30
_KEPT_FIELDS, _SORTED = 48, 6_000


@dataclass(frozen=True)
class Design:
    family: Family
    layers: tuple[Layer, ...]
    ground: Tiling | Pattern | None = None

    @property
    def on_tiles(self) -> int:
        """How many of the layers follow the tiles or regions."""
        if isinstance(self.ground, Pattern):
            return 2 * self.ground.is_traced
        return next((n for n, layer in enumerate(self.layers) if layer.shape.kind is joints), 0)

    def with_layer(self, n: int, *others: Layer) -> "Design":
        """In place of that one."""
        return replace(self, layers=(*self.layers[:n], *others, *self.layers[n + 1 :]))


def quantiles(values: Array) -> Array:
    ordered = np.sort(values[:: len(values) // _SORTED | 1])
    return np.asarray(ordered[(QUANTILES * len(ordered)).astype(int)] + 1e-5 * np.arange(len(QUANTILES)))


class Sheet:
    """Draws designs on the target's pixels, or on a window in its middle."""

    def __init__(self, target: Target, window: int | None = None, levels: int = 5, nets: bool = False) -> None:
        self.target = target
        self._evaluated: set[tuple[object, ...]] = set()
        self.axis = grey_axis(target.picture[target.mask][::7])
        self.grey = target.picture @ self.axis
        self.levels = quantiles(self.grey[target.mask])
        self._wanted = Structure(target.mask, levels, nets)(self.grey / target.contrast)
        self.shape = min(target.height, window or target.height), min(target.width, window or target.width)
        rows, columns = np.indices(self.shape) + (np.subtract(target.mask.shape, self.shape) // 2)[:, None, None]
        self.places = np.vstack([target.places(rows, columns), np.zeros(rows.size)])
        self._structure = Structure(np.ones(self.shape, bool), levels, nets)
        self.fields_of = lru_cache(4)(self._fields_of)
        self.residuals = lru_cache(None)(self._residuals)
        self.field = lru_cache(_KEPT_FIELDS)(self._field)

    @property
    def spent(self) -> int:
        """The pixels drawn. Each field and design counts once, so the threads' order does not matter."""
        return int(self.places.shape[1] * (2 * len(self._evaluated) + self.residuals.cache_info().currsize))

    def _fields_of(self, ground: Tiling | Pattern | None) -> dict[str, Array]:
        if isinstance(ground, Pattern):
            shade = np.array([LUMINANCE]) @ (colours := ground.colours_at(self.places))
            places = self.places + shade * [[0], [0], [REGION_DEPTH]]
            return self._fields_of(ground.cells) | {"Color": colours, "Pattern": shade, "Vector": places}
        return tiles_at(ground, self.places) if ground else {}

    def _field(self, shape: Shape, ground: Tiling | Pattern | None, is_on_tiles: bool) -> tuple[Array, float, float]:
        """With its mean and its deviation."""
        fields = self.fields_of(ground)
        places = (fields["Vector"] if is_on_tiles else self.places) + np.array([[0], [0], [shape.depth]])
        found = evaluated(part_of(shape.kind), shape.arguments(), fields | {"Vector": places})["Value"][0]
        self._evaluated.add((shape, ground, is_on_tiles))
        return found.astype(np.float32), float(found[::5].mean()), max(float(found[::5].std()), 0.02)

    def terms(self, design: Design) -> list[tuple[Array, float, float]]:
        """Each layer's field, its mean, and its weight in the tone."""
        found = [self.field(own.shape, design.ground, n < design.on_tiles) for n, own in enumerate(design.layers)]
        return [
            (field, mean, own.sign * own.amount / spread)
            for own, (field, mean, spread) in zip(design.layers, found, strict=True)
        ]

    def tone(self, design: Design) -> Array:
        """Joints cover what lies on the tiles."""
        tone = np.zeros(self.places.shape[1], np.float32)
        for own, (field, mean, weight) in zip(design.layers, self.terms(design), strict=True):
            tone += (weight - tone) * field if own.shape.kind is joints else (field - mean) * weight
        return tone

    def drawn(self, design: Design) -> Array:
        tone = self.tone(design)
        steps = quantiles(tone)
        table = np.interp(np.linspace(steps[0], steps[-1], 1024), steps, self.levels).astype(np.float32)
        places = (tone - np.float32(steps[0])) * np.float32(1023 / (steps[-1] - steps[0])) + 0.5
        return table.take(places.astype(np.int32), mode="clip").reshape(self.shape)

    def coloured(self, design: Design) -> Array:
        """Roughly, for a preview."""
        return np.asarray(self.target.mean + (self.drawn(design) - self.target.mean @ self.axis)[..., None] * self.axis)

    def _residuals(self, design: Design) -> Array:
        drawn = self.drawn(design)
        found = gaps(self._structure(drawn / self.target.contrast), self._wanted)
        if isinstance(design.ground, Pattern):  # Noise may not drown a pattern that the photo shows clearly.
            shown = np.corrcoef(drawn.ravel()[::7], self.terms(design)[0][0][::7])[0, 1]
            found = np.append(found, min(np.nan_to_num(shown) - design.ground.clarity, 0))
        return found

    def loss(self, design: Design) -> float:
        return float(np.square(self.residuals(design)).sum())

    def ranked(self, designs: Iterable[Design]) -> list[Design]:
        """The best first."""
        designs = list(designs)
        in_parallel(self.residuals, designs)
        return sorted(designs, key=self.loss)
