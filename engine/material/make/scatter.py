"""Chips of several hues over a ground: their numbers, from those that the photo shows, and their nodes."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_erosion

from ...base.arrays import Array
from ...image.colour import to_lab, to_linear
from ...image.sampling import resampled
from ...solve.kmeans import clusters, group_means
from ..colours import LUMINANCE
from ..target import Target
from .chips import Chips, find_chips, ground_under
from .layers import part_of, scattered
from .placing import evaluated
from .tree import Given, Socket, Tree

_HUES = 4
# The sizes are parted at these shares of the chips' area.
_SIZES = (0, 0.2, 0.45, 0.75, 1)
# A chip whose outline is smooth fills this much of its ellipse.
_SMOOTH = 0.94
# The deviation of the noise that mottles the chips.
_NOISE_SPREAD = 0.085


class Size(NamedTuple):
    """`hues` are the shares of its chips at which one colour gives way to the next."""

    numbers: dict[str, float]
    hues: list[float]


class Scatter(NamedTuple):
    """`sizes` run from the smallest. `colours` are linear, and `maps` has the chips' mean in each of the photo's.

    `variety` and `mottle` are the deviations of the logarithm of brightness, between chips of a hue and within a chip.
    """

    sizes: list[Size]
    colours: Array
    variety: float
    mottle: float
    pixel: float
    maps: dict[str, float]


def _logs(colours: Array) -> Array:
    return np.asarray(np.log(to_linear(colours) @ LUMINANCE + 0.01))


def scatter_of(chips: Chips, target: Target, maps: Mapping[str, Array]) -> Scatter:
    """`maps` have the target's size."""
    areas, is_chip = chips.areas, chips.pieces > 0
    # Shades of one hue come cheaply, so lightness counts for less.
    hues = clusters((to_lab(chips.colours) * (0.6, 1, 1)).round(), _HUES, areas)
    colours = group_means(chips.colours, hues, areas)
    variety = np.sqrt(np.average(np.square(_logs(chips.colours) - _logs(colours)[hues]), weights=areas))
    inner = binary_erosion(is_chip, iterations=2)
    within = _logs(target.picture[inner]) - _logs(chips.colours)[chips.pieces[inner] - 1]
    order = np.argsort(areas, kind="stable")
    ends = np.searchsorted(np.cumsum(areas[order]) / areas.sum(), _SIZES, "right")
    trial = np.random.default_rng(0).uniform(0, 99, (3, 4_000))
    sizes: list[Size] = []
    bare = float(target.mask.sum())
    for own in reversed([order[start:end] for start, end in pairwise(ends) if end > start]):
        aspect, filled = (float(np.median(values[own])) for values in (chips.aspects, chips.filled))
        numbers = {"Aspect": min(max(aspect, 1.2), 1.9), "Ragged": min(max(5 * (_SMOOTH - filled), 0.05), 0.6)}
        whole = evaluated(part_of(scattered), numbers | {"Scale": 1, "Share": 1}, {"Vector": trial})
        covered, area = float((whole["Inside"] > 0).mean()), float(areas[own].sum())
        numbers["Scale"] = target.width * float(np.sqrt(covered / np.average(areas[own], weights=areas[own])))
        numbers["Share"], bare = min(area / bare / covered, 1), bare - area
        shares = np.cumsum(np.bincount(hues[own], areas[own], len(colours))) / area
        sizes.insert(0, Size(numbers, shares[:-1].tolist()))
    levels = {key: float(own[is_chip].mean()) for key, own in maps.items()}
    mottle = 1.2 * float(np.median(np.abs(within))) if len(within) else 0.0
    return Scatter(sizes, to_linear(colours), float(variety), mottle, 1 / target.width, levels)


def parted(photo: Target, maps: Mapping[str, Array]) -> tuple[Target, Mapping[str, Array], Scatter | None]:
    """The ground and its maps, and the chips that lie on it if there are any."""
    if not (chips := find_chips(photo)):
        return photo, maps, None
    under, maps = ground_under(chips, photo.mask), {key: resampled(own, *photo.mask.shape) for key, own in maps.items()}
    ground = Target(np.dstack([photo.picture[under], photo.mask]), photo.name)
    return ground, {key: own[under] for key, own in maps.items()}, scatter_of(chips, photo, maps)


def laid(t: Tree, scatter: Scatter, place: Socket, new_input: Callable[..., Socket]) -> tuple[Socket, Socket]:
    """How much of a place the chips cover, and their colour there. Larger chips lie over smaller ones."""
    amount, size = new_input("Chip Amount", 1, 0, 4), new_input("Chip Size", 1, 0.1, 10)
    cover: Given = -1.0
    hue: Given = 0.0
    shade: Given = 0.0
    for n, (numbers, ends) in enumerate(scatter.sizes):
        given = {"Share": amount * numbers["Share"], "Scale": t.math("DIVIDE", numbers["Scale"], size)}
        found = t.call(
            part_of(scattered),
            {**numbers, **given, "Vector": t.vector_math("ADD", t.after(place, cover), (0.37 * n, 0.61 * n, n))},
        )
        own: Given = 0.0
        for end in ends:
            own = t.math("GREATER_THAN", found["Hue"], end) + own
        is_nearest = t.math("GREATER_THAN", found["Inside"], t.math("MINIMUM", cover, 0))
        hue, shade = t.mix(is_nearest, hue, own), t.mix(is_nearest, shade, found["Shade"])
        cover = t.math("MAXIMUM", cover, found["Inside"])
    colour, *others = (new_input(f"Chip Color {n + 1}", own) for n, own in enumerate(scatter.colours))
    for n, other in enumerate(others):
        colour = t.blend("MIX", t.math("SUBTRACT", hue, n), colour, other)
    noise = t.noise(t.vector_math("ADD", place, t.vector(0, 0, shade)), 60, 2, 0.8) - 0.5
    shift = noise.times_plus(
        scatter.mottle / _NOISE_SPREAD, t.math("SUBTRACT", shade, 0.5) * (scatter.variety * 12**0.5)
    )
    colour = t.blend("MULTIPLY", 1, colour, t.math("EXPONENT", shift), clamp_result=True)
    return t.step(cover, -scatter.pixel, scatter.pixel), colour
