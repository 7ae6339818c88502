"""A halftone: discs of one ink on a lattice, whose sizes follow a picture.

The separate discs give the lattice. Each cell's share of ink then gives its radius, even where discs merge.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..geometry.plane import cross, pairs
from ..graph.builder import Builder, arrange
from ..graph.graph import Graph
from ..image import embedded
from ..image.colour import to_hex
from ..image.repeat.lattice import Lattice
from .rows import Rows

_LEAST_DISCS, _LEAST_AREA, _MOST_DISCS = 40, 5, 60_000
# A disc's area and its second moment agree to this share, and its centre is this share of a cell from the lattice.
_ROUND, _ON_LATTICE = 0.08, 0.08
# The larger discs must be this many times as wide as the smaller.
_LEAST_RANGE = 1.3


class Halftone(NamedTuple):
    """`vectors` are on the canvas, and `colours` are the ground and the ink."""

    graph: Graph
    vectors: Array
    colours: Array


def _two_colours(picture: Array) -> Array | None:
    pixels = picture[::2, ::2].reshape(-1, 3)
    spreads, axes = np.linalg.eigh(np.cov(pixels.T))
    along = pixels @ axes[:, -1]
    low, high = np.quantile(along, (0.01, 0.99))
    ends = along <= low + 0.1 * (high - low), along >= high - 0.1 * (high - low)
    if spreads[1] >= 0.01 * spreads[2] or (ends[0] | ends[1]).mean() < 0.5:
        return None
    return np.array([np.median(pixels[own], axis=0) for own in ends])


def _discs(share: Array, places: Array) -> tuple[Array, Array]:
    """The centres and radii of those that stand alone."""
    labels = ndimage.label(share > 0.5)[0].ravel()
    areas, flat = np.bincount(labels).clip(1), places.ravel()
    centres = (np.bincount(labels, flat.real) + 1j * np.bincount(labels, flat.imag)) / areas
    moments = np.bincount(labels, np.abs(flat - centres[labels]) ** 2) / areas + 1 / 6
    is_disc = (areas >= _LEAST_AREA) & (np.abs(2 * np.pi * moments / areas - 1) < _ROUND)
    return centres[is_disc], np.sqrt(areas[is_disc] / np.pi)


def _lattice(centres: Array) -> tuple[Lattice, complex] | None:
    """From the most crowded disc's neighbours, refitted to ever more of the others."""
    gaps, near = cKDTree(pairs(centres)).query(pairs(centres), 7)
    seed = int(gaps.sum(axis=1).argmin())
    origin, (a, *others) = centres[seed], centres[near[seed, 1:]] - centres[seed]
    if (b := next((own for own in others if abs(cross(a, own)) > 0.5 * abs(a * own)), None)) is None:
        return None
    order = np.argsort(np.abs(centres - origin))
    for count in np.geomspace(7, len(centres), 8).astype(int):
        lattice, own = Lattice.spanned_by(a, b), centres[order[: count + 1]]
        steps = np.column_stack([*np.rint(lattice.steps(own - origin)), np.ones(len(own))])
        fits = np.abs(lattice.wrapped(own - origin)) < 3 * _ON_LATTICE * abs(a)
        if fits.mean() < 0.8 or np.linalg.matrix_rank(steps[fits]) < 3:
            return None
        a, b, origin = np.linalg.lstsq(steps[fits] + 0j, own[fits], rcond=None)[0]
    lattice = Lattice.spanned_by(a, b)
    return (
        (lattice, origin)
        if np.quantile(np.abs(lattice.wrapped(centres - origin)), 0.8) < _ON_LATTICE * abs(a)
        else None
    )


def _graph(share: Array, places: Array, lattice: Lattice, origin: complex, colours: Array) -> Graph:
    height, width = share.shape
    middle = origin + lattice.whole(complex(width, height) / 2 - origin)
    sites = cKDTree(pairs(middle + lattice.within(np.hypot(width, height) / 2 + 2 * lattice.cell_size)))
    gaps, site = sites.query(pairs(places.ravel()))
    covered = np.bincount(site, share.ravel()) / np.bincount(site).clip(1)
    radii = np.quantile(gaps[:: 1 + len(gaps) // 20_000], covered.clip(0, 1)) * (covered > 0.002)
    largest = 1.02 * radii.max()
    radii[covered > 0.998] = largest
    step = max(width, height) / embedded.SIDE
    rows, columns = (
        ((np.arange(max(round(n / step), 1)) + 0.5) * step).astype(int).clip(0, n - 1) for n in share.shape
    )
    tones = 1 - radii[site.reshape(share.shape)[np.ix_(rows, columns)]] / largest

    along = min(lattice.directions(1)[:3], key=lambda own: abs(own) * (1 + abs(np.sin(np.angle(own)))))
    along *= np.sign(along.real) or 1
    up = next(
        own * way
        for own in lattice.directions(1)
        for way in (1, -1)
        if abs(cross(along, own * way) / lattice.area - 1) < 1e-6
    )
    grid, tree = Rows(along, up, complex(middle), [], False), Builder()

    def named(name: str, pixels: float) -> object:
        return tree.number(name, round(float(pixels) / width, 7), float(pixels) / width / 4, float(pixels) / width * 4)

    radius = tree.add(
        "picture", black=named("radius", largest), white=0, pixels=embedded.as_text(np.dstack([tones] * 3))
    )
    disc = tree.add("circle", radius=radius, fill=tree.colour("colour", to_hex(colours[1].tolist())))
    spacings = {key: named(key, getattr(grid, key)) for key in ("spacing_x", "spacing_y")}
    dots = tree.add("grid", pattern=disc, shear=round(grid.shear, 7), **spacings)
    place = {
        key: tree.number(key, round(float(own) / width, 7), -0.5, 1.5)
        for key, own in zip("xy", pairs(middle), strict=True)
    }
    placed = tree.add(
        "transform",
        "Position",
        pattern=dots,
        rotation=tree.angle("rotation", round(np.degrees(grid.angle), 4)),
        **place,
    )
    tree.add("output", pattern=placed, background=tree.colour("ground", to_hex(colours[0].tolist())))
    arrange(tree.graph)
    return tree.graph


def halftone_of(picture: Array) -> Halftone | None:
    if (ends := _two_colours(picture)) is None:
        return None
    height, width = picture.shape[:2]
    places, step = np.arange(width) + 0.5 + 1j * (height - 0.5 - np.arange(height)[:, None]), ends[1] - ends[0]
    share = ((picture - ends[0]) @ step / (step @ step)).clip(0, 1)
    options = [(*_discs(own, places), own, colours) for own, colours in ((share, ends), (1 - share, ends[::-1]))]
    centres, radii, share, colours = max(options, key=lambda found: found[1].sum())
    if len(centres) < _LEAST_DISCS or np.quantile(radii, 0.95) < _LEAST_RANGE * np.quantile(radii, 0.05):
        return None
    if (found := _lattice(centres)) is None or share.size > _MOST_DISCS * found[0].area:
        return None
    return Halftone(_graph(share, places, *found, colours), found[0].vectors / width, colours)
