"""Colour that varies from cell to cell in a photo, such as bricks of many shades, as a Random mix of two colours."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
from scipy.ndimage import minimum_filter

from ..base.arrays import Array
from ..graph.builder import Builder, arrange
from ..graph.graph import Graph
from ..image.colour import parse_colour, to_hex
from ..image.photo.flat import Flat
from ..solve.kmeans import group_means
from .layer import Region
from .view import View

# An ink varies if its shapes' colours have this standard deviation, measured on this many shapes of so many samples.
_LEAST_SPREAD, _LEAST_SHAPES, _LEAST_SAMPLES = 0.03, 10, 12
# More patches of one ink in a cell are details of one thing, and not things.
_MOST_PATCHES = 8


def variation_of(region: Region, view: View, flat: Flat) -> Array | None:
    """The step from the ink's mean colour to its lightest, if its separate shapes differ."""
    cell, (height, width) = region.cell, flat.shown.shape
    if not 0 < len(region.patches) <= _MOST_PATCHES or any(patch.is_endless for patch in region.patches):
        return None
    stride = max(1, width // 500)
    rows, columns = np.nonzero(flat.shown[::stride, ::stride] > 0.9)
    x, y = stride * columns + 0.5, height - stride * rows - 0.5
    points = ((x + 1j * y) / width - view.middle) / view.pixel
    inner = minimum_filter(region.field, 2 * round(1.5 * cell.fineness) + 1, mode="wrap").ravel() > 0.9
    labels = (region.labels * inner)[cell.index(points)]
    offsets = (flat.picture - flat.mean)[::stride, ::stride][rows, columns]
    found = []
    for patch in region.patches:
        is_own = labels == region.labels[patch.samples[0]]
        centre = max(patch.rings, key=lambda ring: ring.area).points.mean()
        _, shape, counts = np.unique(cell.whole(points[is_own] - centre), return_inverse=True, return_counts=True)
        if len(counts):
            found.append(group_means(offsets[is_own], shape)[counts >= max(_LEAST_SAMPLES, counts.max() / 2)])
    colours = np.concatenate([np.zeros((0, 3)), *found])
    if len(colours) < _LEAST_SHAPES:
        return None
    axis = np.linalg.eigh(np.cov(colours.T))[1][:, -1]
    low, high = np.quantile(colours @ axis, (0.2, 0.8))
    # Of an even spread, these quantiles span 0.6 of the range, and the standard deviation is 0.29 of it.
    reach = (high - low) / 0.6
    return np.asarray(axis * np.sign(axis.sum()) * reach / 2) if 0.29 * reach > _LEAST_SPREAD else None


def varied(graph: Graph, colours: Array, steps: dict[int, Array]) -> Graph:
    """Each use of these inks becomes a Random mix of a darker and a lighter colour."""
    tree = Builder()
    tree.graph = deepcopy(graph)
    for name, node in graph.nodes.items():
        own = to_hex(parse_colour(node.values["value"].value)) if node.type == "colour" else ""
        ink = next((ink for ink in steps if to_hex(colours[ink]) == own), None)
        users = [
            (other, key)
            for other in tree.graph.nodes.values()
            for key, link in other.links.items()
            if link.node == name and other.type != "output"
        ]
        if ink is not None and users:
            value = node.values["value"]
            tree.graph.nodes[name].values["value"] = replace(
                value, value=parse_colour(to_hex(colours[ink] - steps[ink]))
            )
            lighter = tree.colour(f"{name}_varied", to_hex(colours[ink] + steps[ink]))
            mixed = tree.add(
                "mix_colour", factor=tree.add("random"), first=users[0][0].links[users[0][1]], second=lighter
            )
            for user, key in users:
                user.links[key] = mixed
    arrange(tree.graph)
    return tree.graph
