"""A tartan or a gingham as two sets of stripes, one seen through the other.

Each line of such a cloth is the lower set's profile, weakened and tinted by the upper set's colour there. So the cell,
less each line's mean, has rank 1, and its first singular vectors give both sets.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.ndimage import gaussian_filter

from ..base.arrays import Array
from ..geometry.plane import cross, unit
from ..graph.builder import Builder, arrange
from ..graph.graph import Graph, Source
from ..image.colour import to_hex
from ..image.read import shrunk
from ..pattern.presets.recipes import stacked
from ..solve.kmeans import clusters, group_means
from .bands import edges_of
from .view import View

# The share of the variance that the two sets may leave, once a blur of this share of the cell has hidden the weave.
_LEFT, _WEAVE = 0.02, 0.012
# Each set must account for this share of it.
_LEAST_SET = 0.05
_MOST_INKS, _MOST_BANDS = 10, 90
# Another ink is added while the others leave this share of a profile's variance.
_INKS_LEAVE = 0.004
# A band that is fainter than this is not drawn, and one that is stronger hides what is below.
_CLEAR, _OPAQUE = 0.02, 0.93
_GLANCE = 96


@dataclass(frozen=True)
class _Sett:
    """Stripes along `along`, which recur every `spacing` to its left. Stripe i starts at edge i, in RGBA."""

    along: complex
    spacing: float
    edges: Array
    inks: Array
    colours: Array


def _factors(cloth: Array) -> tuple[Array, Array, Array]:
    """Each row's mean, how strongly the columns' profile shows in it, at most 1, and that profile."""
    means = cloth.mean(axis=1)
    rest, strengths = (cloth - means[:, None]).reshape(len(cloth), -1), np.ones(len(cloth), np.float32)
    for _ in range(3):
        profile = strengths @ rest / (strengths @ strengths)
        strengths = rest @ profile / (profile @ profile + 1e-12) + 1e-6
    top = np.quantile(strengths, 0.9)
    return means, strengths / top, profile.reshape(-1, cloth.shape[2]) * top


def left_by_stripes(cloth: Array) -> float:
    """The share of a picture's variance that level stripes over upright ones leave; 1 unless both are needed."""
    small = shrunk(cloth, _GLANCE)
    small = gaussian_filter(small, (*(_WEAVE * np.array(small.shape[:2])), 0), mode="wrap")
    (means, strengths, profile), variance = _factors(small), small.var(axis=(0, 1)).sum() + 1e-12
    if (
        min(means.var(axis=0).sum(), small.mean(axis=0).var(axis=0).sum()) < _LEAST_SET * variance
        or strengths.min() < -0.1
    ):
        return 1.0
    return float(np.square(small - means[:, None] - strengths[:, None, None] * profile).sum(axis=2).mean() / variance)


def is_plaid(cloth: Array) -> bool:
    return min(left_by_stripes(cloth), left_by_stripes(cloth.swapaxes(0, 1))) < _LEFT


def _sett(profile: Array, along: complex, spacing: float, tolerance: float) -> _Sett:
    """From premultiplied RGBA. Level places count most, so that the blend along an edge does not become an ink."""
    slopes = np.square(np.roll(profile, 2, 0) - np.roll(profile, -2, 0)).sum(axis=1)
    weights = 1 / (1 + slopes / (np.quantile(slopes, 0.6) + 0.01 * profile.var(axis=0).sum() + 1e-12))
    for count in range(2, _MOST_INKS + 1):
        labels = clusters(profile.round(3), count, weights)
        colours = group_means(profile, labels, weights**2)
        if (
            np.average(np.square(profile - colours[labels]).sum(axis=1), weights=weights)
            < _INKS_LEAVE * profile.var(axis=0).sum()
        ):
            break
    edges, inks = edges_of(profile, labels, colours, spacing, tolerance)
    colours[:, :3] /= np.maximum(colours[:, 3:], 1e-6)
    return _Sett(along, spacing, edges, inks, colours.clip(0, 1))


def _setts(view: View, cloth: Array, across: complex, up: complex) -> Iterator[tuple[_Sett, _Sett]]:
    """The lower and the upper: woven half and half, and then printed with the ground left clear."""
    means, strengths, profile = _factors(cloth)
    area, way = float(cross(across, up)), float(np.sign(cross(across, up)))

    def both(lower: Array, upper: Array, opacity: Array) -> tuple[_Sett, _Sett]:
        lower, upper = np.column_stack([lower, np.ones(len(lower))]), np.column_stack([upper, opacity])
        return (
            _sett(lower, complex(-way * unit(up)), abs(area / up), view.tolerance),
            _sett(upper, complex(way * unit(across)), abs(area / across), view.tolerance),
        )

    middle, half = means.mean(axis=0), np.full(len(means), 0.5)
    warp, weft = 2 * cloth.mean(axis=0) - middle, 2 * means - middle
    # Light may be moved from one set to the other, until both are within the gamut.
    least = np.maximum(-np.quantile(warp, 0.02, axis=0), np.quantile(weft, 0.98, axis=0) - 1)
    most = np.minimum(1 - np.quantile(warp, 0.98, axis=0), np.quantile(weft, 0.02, axis=0))
    shift = np.where(least < most, np.clip(0, least, most), (least + most) / 2)
    yield both(warp + shift, (weft - shift) / 2, half)
    bare = means[strengths > 0.97].mean(axis=0)
    if np.quantile(strengths, 0.05) < 0.95:
        yield both(bare + profile, means - strengths.clip(0, 1)[:, None] * bare, 1 - strengths.clip(0, 1))


class _Wiring:
    def __init__(self, view: View) -> None:
        self._view, self.tree = view, Builder()
        self._colours: list[tuple[Array, Source]] = []
        self._bands: list[tuple[Source, float, Source]] = []

    def _length(self, pixels: float) -> float:
        return round(float(pixels) * self._view.pixel, 7)

    def colour(self, rgb: Array, name: str = "") -> Source:
        """One parameter serves a thread in both sets."""
        found = next((own for known, own in self._colours if np.abs(known - rgb).max() < 0.012), None)
        if found is None:
            count = len(self._colours)
            found = self.tree.colour(name or ("colour" if count < 2 else f"colour_{count}"), to_hex(rgb.tolist()))
            self._colours.append((rgb, found))
        return found

    def _band(self, fill: Source, width: float) -> Source:
        found = next((own for paint, known, own in self._bands if paint == fill and abs(known - width) < 0.15), None)
        if found is None:
            found = self.tree.add("band", width=self._length(width), fill=fill)
            self._free(found, "width", 0, self._length(3 * width))
            self._bands.append((fill, width, found))
        return found

    def _free(self, source: Source, key: str, low: float, high: float) -> None:
        values = self.tree.graph.nodes[source.node].values
        values[key] = type(values[key])(values[key].value, low, high, False)

    def stripes(self, sett: _Sett, name: str, ground: int = -1) -> Source:
        tree, by_opacity = self.tree, dict[float, list[Source]]()
        widths = np.diff(sett.edges, append=sett.edges[0] + sett.spacing)
        for start, width, ink in zip(sett.edges, widths, sett.inks, strict=True):
            if ink != ground and sett.colours[ink, 3] > _CLEAR:
                place = (start + width / 2 + sett.spacing / 2) % sett.spacing - sett.spacing / 2
                placed = tree.add(
                    "transform",
                    "Place",
                    pattern=self._band(self.colour(sett.colours[ink, :3]), width),
                    y=self._length(place),
                )
                self._free(placed, "y", self._length(place - sett.spacing / 2), self._length(place + sett.spacing / 2))
                by_opacity.setdefault(round(float(sett.colours[ink, 3]), 2), []).append(placed)
        layers = []
        for opacity, bands in by_opacity.items():
            layers.append(stacked(tree, *bands))
            if opacity < 1:
                layers[-1] = tree.add("opacity", pattern=layers[-1], opacity=tree.number("opacity", opacity, 0, 1))
        stripes = tree.add("stripes", pattern=stacked(tree, *layers), spacing=self._length(sett.spacing))
        turn = round(float(np.degrees(np.angle(sett.along))), 4)
        return tree.add("transform", name, pattern=stripes, rotation=turn) if turn else stripes

    def graph(self, lower: _Sett, upper: _Sett) -> tuple[Graph, Array]:
        tree, middle = self.tree, self._view.middle
        ground = int(np.bincount(lower.inks, np.diff(lower.edges, append=lower.edges[0] + lower.spacing) + 4).argmax())
        background = self.colour(lower.colours[ground, :3], "ground")
        cloth = stacked(tree, self.stripes(lower, "Warp", ground), self.stripes(upper, "Weft"))
        spacing = self._length(lower.spacing)
        zoom = tree.add(
            "math", "Zoom", operation="divide", a=tree.number("spacing", spacing, spacing / 4, spacing * 4), b=spacing
        )
        place = {
            key: tree.number(key, round(own, 7), own - 1, own + 1)
            for key, own in (("x", middle.real), ("y", middle.imag))
        }
        placed = tree.add("transform", "Position", pattern=cloth, rotation=tree.angle("rotation"), scale=zoom, **place)
        tree.add("output", pattern=placed, background=background)
        arrange(tree.graph)
        return tree.graph, np.array([rgb for rgb, _ in self._colours])


def plaids_for(view: View, mean: Array) -> list[tuple[Graph, Array]]:
    """Trees, with their colours. None unless the cell is crossed stripes, and some are seen through."""
    cell = view.cell

    def cloth(across: complex, up: complex, fineness: float) -> Array:
        u, v = ((np.arange(n) + 0.5) / n for n in (max(8, round(abs(side) * fineness)) for side in (across, up)))
        return np.dstack([cell.read(mean[..., c], u * across + v[:, None] * up) for c in range(3)])

    axes = [pair for pair in permutations(cell.directions(1), 2) if abs(cross(*map(unit, pair))) > 0.6]
    scores = [left_by_stripes(cloth(*pair, min(1, 4 * _GLANCE / max(map(abs, pair))))) for pair in axes]
    if min(scores, default=1) > _LEFT:
        return []
    best = axes[int(np.argmin(scores))]
    return [
        _Wiring(view).graph(lower, upper)
        for lower, upper in _setts(view, cloth(*best, 2), *best)
        if 1 < len(lower.edges) <= _MOST_BANDS
        and 1 < len(upper.edges) <= _MOST_BANDS
        and ((upper.colours[upper.inks, 3] > _CLEAR) & (upper.colours[upper.inks, 3] < _OPAQUE)).any()
    ]
