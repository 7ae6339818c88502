"""Interpolates between two textures. Primaries are paired, and each moves and changes into its partner."""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..base.arrays import Array, spread
from ..solve.kmeans import group_means
from .raster import small_field
from .shapes import Shapes
from .texture import Texture, placed

_ANGLES = 24
# The share of the whole blend in which a detail or a secondary shrinks away, or grows in.
_FADE = 0.2


class _Side:
    """One texture, with a copy of the shapes of each placed primary."""

    def __init__(self, texture: Texture, generator: np.random.Generator) -> None:
        self.texture, self.primaries = texture, texture.placed[texture.is_primary]
        self.secondaries = texture.placed[~texture.is_primary]
        self.shapes = texture.shapes.take(self.primaries["texton"])
        self.field = small_field(texture)
        self.texton_of_shape = spread(self.shapes.shapes_per_texton)[0]
        self.shape_of_point = np.repeat(spread(self.shapes.rings_per_shape)[0], self.shapes.points_per_ring)
        self.shape_ends, self.secondary_ends = (
            generator.uniform(_FADE, 1, len(some)) for some in (self.shapes.colours, self.secondaries)
        )
        self.profiles = _profiles(self.shapes.outlines())

    def ground_at(self, places: Array) -> Array:
        return self.texture.looked_up(self.field, places)


class Morph:
    def __init__(self, first: Texture, second: Texture, generator: np.random.Generator) -> None:
        self._sides = a, b = _Side(first, generator), _Side(second, generator)
        # A row for each texton of the blend: its primary on each side, or -1.
        self._pairs = pairs = _paired(a, b)
        places = [np.vstack([s.primaries["place"], (0, 0)])[pairs[:, n]] for n, s in enumerate(self._sides)]
        self._starts = np.where(pairs[:, :1] >= 0, places[0], places[1])
        self._steps = _shortest(np.where(pairs[:, 1:] >= 0, places[1], places[0]) - self._starts, first.period)

    def at(self, blend: Array) -> Texture:
        """Where the map `blend` is black it is the first texture, and where it is white the second."""
        (a, b), pairs, first = self._sides, self._pairs, self._sides[0].texture
        t = first.levels(blend, self._starts + self._steps / 2)
        places = (self._starts + self._steps * t[:, None]) % first.period

        def mixed(values: tuple[Array, Array], from_nothing: bool = False) -> Array:
            x, y = (np.vstack([v, np.zeros((1, v.shape[1]))])[pairs[:, n]] for n, v in enumerate(values))
            if not from_nothing:
                x, y = np.where(pairs[:, :1] >= 0, x, y), np.where(pairs[:, 1:] >= 0, y, x)
            return x + (y - x) * t[:, None]

        def ground_at(where: Array, share: Array) -> Array:
            return a.ground_at(where) * (1 - share[:, None]) + b.ground_at(where) * share[:, None]

        # Areas change evenly, so a texton with no partner grows from nothing.
        profiles = np.sqrt(mixed((a.profiles**2, b.profiles**2), from_nothing=True))
        colours, ground = mixed((a.shapes.base_colours, b.shapes.base_colours)), ground_at(places, t)
        parts, keys, secondaries = [], [], []
        for number, side in enumerate(self._sides):
            (rows,) = np.nonzero(pairs[:, number] >= 0)
            rows = rows[np.argsort(pairs[rows, number])]
            away = np.where(pairs[rows, 1 - number] >= 0, 1 - t[rows] if number else t[rows], 0)
            shapes, is_shown = _changed(side, away, number, profiles[rows], colours[rows], ground[rows])
            layer = np.where(shapes.is_rim, 0, 2)
            layer[shapes.outline_shapes] = 1
            parts.append(shapes)
            keys.append(np.where(is_shown, 3 * rows[side.texton_of_shape] + layer, -1))
            some, share = side.secondaries.copy(), first.levels(blend, side.secondaries["place"])
            life = np.clip((side.secondary_ends - (1 - share if number else share)) / _FADE, 0, 1)
            some["shift"] += ground_at(some["place"], share) - side.ground_at(some["place"])
            some["matrix"] *= np.sqrt(life)[:, None, None]
            some["texton"] += len(pairs) + number * len(first.shapes)
            secondaries.append(some[life > 0])
        key = np.concatenate(keys)
        order = np.argsort(key, kind="stable")[(key < 0).sum() :]
        rims = np.bincount(key[order][key[order] % 3 == 0] // 3, minlength=len(pairs))
        morphed = Shapes.joined(parts).regrouped(order, np.bincount(key[order] // 3, minlength=len(pairs)), rims)
        categories = [np.append(side.primaries["category"], -1)[pairs[:, n]] for n, side in enumerate(self._sides)]
        category = np.where(categories[0] >= 0, categories[0], categories[1] + categories[0].max(initial=0) + 1)
        discs = first.field_everywhere()[0]
        return replace(
            first,
            shapes=Shapes.joined([morphed, first.shapes, b.texture.shapes]),
            placed=np.concatenate([*secondaries, placed(np.arange(len(pairs)), places, category)]),
            base_colour=ground_at(discs, first.levels(blend, discs)).mean(axis=0),
            field_places=discs,
            field_colours=ground_at(discs, first.levels(blend, discs)),
        )


def _changed(
    side: _Side, away: Array, number: int, profiles: Array, colours: Array, ground: Array
) -> tuple[Shapes, Array]:
    """A side's primaries, `away` from themselves, bent to these profiles and recoloured; and which shapes show."""
    shapes, texton = side.shapes, side.texton_of_shape
    life = np.clip((side.shape_ends - away[texton]) / _FADE, 0, 1)
    life[shapes.outline_shapes] = away <= 0.5 if number else away < 0.5
    centres = group_means(shapes.points, side.shape_of_point)[side.shape_of_point]
    points = centres + (shapes.points - centres) * np.sqrt(life)[side.shape_of_point, None]
    angle = np.arctan2(points[:, 1], points[:, 0]) * (_ANGLES / 2 / np.pi)
    low, gains, row = np.floor(angle).astype(int), profiles / side.profiles, texton[side.shape_of_point]
    points *= (gains[row, low] + (gains[row, low + 1] - gains[row, low]) * (angle - low))[:, None]
    rim_shifts = side.primaries["rim_shift"] + ground - side.ground_at(side.primaries["place"])
    shifts = np.where(shapes.is_rim[:, None], rim_shifts[texton], (colours - shapes.base_colours)[texton])
    return replace(
        shapes, points=points.astype(np.float32), colours=(shapes.colours + shifts).astype(np.float32)
    ), life > 0


def _profiles(outlines: Shapes) -> Array:
    """How far each outline reaches from its anchor in each of some directions."""
    points = outlines.flattened(4)
    texton = np.repeat(np.arange(len(outlines)), 4 * np.diff(outlines.point_starts))
    sector = np.rint(np.arctan2(points[:, 1], points[:, 0]) * (_ANGLES / 2 / np.pi)).astype(int)
    reach = np.zeros((len(outlines), _ANGLES))
    np.maximum.at(reach, (texton, sector), np.hypot(*points.T))
    reach = np.maximum(reach, 0.4 * reach.max(axis=1, keepdims=True) + 0.1)
    return ndimage.uniform_filter1d(reach, 3, axis=1, mode="wrap")


def _shortest(steps: Array, period: tuple[int, int]) -> Array:
    return (steps + np.divide(period, 2)) % period - np.divide(period, 2)


def _paired(a: _Side, b: _Side) -> Array:
    """Near primaries of like size are paired first. Rows are in painting order, as far as both sides allow."""
    partners, is_taken = np.full(len(a.primaries), -1), np.zeros(len(b.primaries), bool)
    if len(partners) and len(is_taken):
        tree = KDTree(b.primaries["place"], boxsize=b.texture.period)
        gaps, near = tree.query(a.primaries["place"], range(1, min(len(is_taken), 6) + 1))
        sizes = a.profiles.mean(axis=1)[:, None], b.profiles.mean(axis=1)[near]
        costs = gaps / (sizes[0] + sizes[1]) + 2 * np.abs(np.log(sizes[0] / sizes[1]))
        for flat in np.argsort(costs, axis=None, kind="stable")[: (costs < 5).sum()].tolist():
            own, other = flat // near.shape[1], near.flat[flat]
            if partners[own] < 0 and not is_taken[other]:
                partners[own], is_taken[other] = other, True
    (alone,) = np.nonzero(~is_taken)
    pairs = np.vstack([np.column_stack([np.arange(len(partners)), partners]), np.column_stack([alone * 0 - 1, alone])])
    depths = (pairs + 1) / (len(partners) + 1, len(is_taken) + 1)
    return pairs[np.argsort(depths.sum(axis=1) / (pairs >= 0).sum(axis=1), kind="stable")]
