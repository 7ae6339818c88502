"""Draws each texton of a map as an outline and details, in the colours that best reproduce the picture."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Array
from ..base.jit import THREADS
from ..base.threads import in_parallel, together
from ..geometry.pixel_contours import trace
from ..solve.kmeans import group_means
from .cells import channels_of
from .merging import flat_pieces, renumbered
from .raster import Coverage
from .shapes import Shapes

# Details end where merging two would add this many times the picture's variance to the squared error.
_TOLERANCE = 0.35
_COLOUR_ROUNDS = 2


def draw_textons(
    picture: Array, textons: Array, is_rim: Array, anchors: Array, primaries: int, detail: float
) -> Shapes:
    inside, count = textons >= 0, len(anchors)
    bodies = np.where(is_rim, -1, textons)
    # Each texton has two layers: 2n is its rim, and 2n + 1 its body.
    layers = 2 * textons + ~is_rim
    pixels, means = picture[inside], group_means(picture[bodies >= 0], bodies[bodies >= 0])
    grain = np.mean([np.linalg.norm(channels_of(np.diff(picture, axis=axis)), axis=0).mean() for axis in (0, 1)])
    variances = channels_of(pixels).var(axis=1)
    tolerance = max(min(_TOLERANCE * float(variances.sum()), 5 * grain**2), 3e-4) / max(detail, 1e-3) ** 2
    pieces = renumbered(flat_pieces(picture, layers, tolerance)[inside])
    # Within a layer, large pieces are painted first. A body of one piece needs no details.
    sizes = np.bincount(pieces)
    layer = np.zeros(len(sizes), np.int64)
    layer[pieces] = layers[inside]
    order = np.lexsort((-sizes, layer))
    order = order[((np.bincount(layer)[layer[order]] > 1) | (layer[order] % 2 == 0)) & (detail > 0)]
    number = np.full(len(sizes), -1)
    number[order] = np.arange(len(order))
    details = np.full(textons.shape, -1)
    details[inside] = number[pieces]
    parts = together(
        lambda: _traced(np.where(bodies < primaries, bodies, -1), np.arange(primaries), 4, means[:primaries]),
        lambda: _traced(bodies - primaries, np.arange(count - primaries), 1, means[primaries:]),
        lambda: _traced(details, layer[order] // 2, 1, group_means(pixels, pieces)[order]),
    )
    keys = np.append(4 * np.arange(count) + 1, 2 * layer[order])
    painting_order, rims = np.argsort(keys, kind="stable"), np.bincount(keys[keys % 4 == 0] // 4, minlength=count)
    shapes = Shapes.joined(parts).regrouped(painting_order, np.bincount(keys // 4), rims)
    top = np.where(details >= 0, count + details, bodies)
    shapes = replace(shapes, colours=_corrected(shapes, picture, top >= 0, np.argsort(painting_order)[top[top >= 0]]))
    local = shapes.points - np.repeat(anchors, np.diff(shapes.point_starts), axis=0)
    return replace(shapes, points=local.astype(np.float32))


def _traced(labels: Array, groups: Array, smoothing: int, colours: Array) -> Shapes:
    """Each region as a texton of one shape."""
    ones = np.ones(len(groups), np.int64)
    rings = trace(labels, groups, smoothing) if len(groups) else (np.zeros((0, 2), np.float32), ones, ones)
    return Shapes(rings[0], rings[1], rings[2], ones, ones - 1, colours)


def _corrected(shapes: Shapes, picture: Array, inside: Array, top: Array) -> Array:
    """Smooth outlines blend a small shape with its neighbours. Its colour makes up for that, or grain would fade."""
    colours, parts = shapes.colours.copy(), np.array_split(np.arange(len(shapes.colours)), THREADS)
    # A shape that is nearly hidden cannot make up for much, and would turn into a speck where it shows.
    most = np.where(shapes.is_rim, 0.15, 0.6)[:, None] * channels_of(picture[inside]).std(axis=1)
    coverages = in_parallel(lambda some: Coverage.of(shapes, some, np.eye(2, 3)[None], some * 0, picture.shape), parts)
    for _ in range(_COLOUR_ROUNDS):
        drawn = np.array(picture, np.float32, order="C")
        for coverage, some in zip(coverages, parts, strict=True):
            coverage.paint(colours[some], drawn)
        missing = group_means((picture - drawn)[inside], top)
        colours[: len(missing)] += missing
        colours = np.clip(colours, shapes.colours - most, shapes.colours + most)
    return np.rint(colours.clip(0, 1) * 255).astype(np.float32) / 255
