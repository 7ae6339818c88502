"""Refines a surface's map against its own mean cell, and learns where the photo shows the pattern.

Each round weighs every sample by how well its surroundings agree with the mean cell, as in expectation-maximisation,
and then takes one Lucas-Kanade step of the whole displacement field.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter

from ...base.arrays import Array
from ..sampling import grid_of, interpolated, resampled
from .alignment import block_moments
from .bands import Bands
from .lattice import Lattice, cell_count
from .mean_cell import MeanCell
from .surface_map import SurfaceMap

# A place belongs to the pattern from this share of the usual agreement, and fully from this.
_DOUBTFUL, _SURE = 0.45, 0.8
# Agreement is judged over this share of a cell, but over no more than this share of the raster.
_WINDOW, _WIDEST_WINDOW = 0.22, 0.022
# A cell with fewer of the field's nodes across cannot be bent within itself.
_LEAST_DRIFT_NODES = 4


@dataclass(frozen=True)
class Surface:
    """A repeat in a photo. `vectors` are on the map's raster. For each of the map's nodes, `trust` says how surely the
    pattern shows there. `agreement` is the correlation of the cells with their mean, each left out of it.
    """

    map: SurfaceMap
    vectors: Array
    trust: Array
    agreement: float = 0.0

    @property
    def cell_size(self) -> float:
        return Lattice(self.vectors).cell_size

    @property
    def cells(self) -> float:
        """How many the photo shows."""
        return cell_count(self.map.shape, self.vectors) * float(self.trust.mean())

    @property
    def weights(self) -> Array:
        """Where two cells disagree and neither is trusted, the one nearer the pattern's middle is the likelier."""
        nodes, mass = self.map.nodes.reshape(-1, 2), self.trust.ravel() + 1e-9
        offsets = nodes - np.average(nodes, axis=0, weights=mass)
        spread = np.cov(nodes.T, aweights=mass) + np.eye(2)
        squares = (offsets @ np.linalg.inv(spread) * offsets).sum(axis=1).reshape(self.trust.shape)
        return np.asarray(
            self.trust**2 * np.exp(-(0.1 + 2 / max(self.cells, 2)) * np.minimum(squares, 12))
            + 0.1 * np.exp(-np.minimum(1.5 * squares, 14))
        )

    @cached_property
    def scales(self) -> Array:
        """For each node, the photo's pixels to a sample: along the most and the least stretched direction."""
        return np.linalg.svd(self.map.jacobians(self.map.nodes), compute_uv=False)

    @property
    def strain(self) -> float:
        """How much the field stretches the surface, as a root mean square."""
        slopes = np.square(np.gradient(self.map.field, self.map.step, axis=(0, 1))).sum(axis=(0, 3))
        return float(np.sqrt(np.average(slopes, weights=self.trust + 1e-9)))

    def trust_at(self, points: Array) -> Array:
        at = (points + 0.5) / self.map.step - 0.5
        is_inside = ((points > -0.5) & (points < np.array(self.map.shape[::-1]) - 0.5)).all(axis=-1)
        return np.asarray(interpolated(self.trust[..., None], at[..., 1], at[..., 0])[..., 0] * is_inside)

    def features(self, bands: Bands, points: Array, spacing: float) -> tuple[Array, Array]:
        """The bands that suit samples so far apart on the raster, and where the photo has them."""
        at = (points + 0.5) / self.map.step - 0.5
        scales = interpolated(self.scales[..., :1], at[..., 1], at[..., 0])[..., 0]
        return bands.at(self.map.places(points), scales * spacing)


def refined(surface: Surface, bands: Bands, spacing: float, span: float) -> Surface:
    """One round, on details about `spacing` samples across, with a field that is smooth over `span` samples."""
    nodes, step = surface.trust.shape, surface.map.step
    per_node = int(np.clip(round(step / max(0.8 * spacing, 1)), 2, step))
    shape, stride = (nodes[0] * per_node, nodes[1] * per_node), step / per_node
    seen, is_seen = surface.features(bands, (grid_of(shape) + 0.5) * stride - 0.5, max(spacing, stride))

    def by_node(values: Array) -> Array:
        return np.asarray(values.reshape(nodes[0], per_node, nodes[1], per_node).mean(axis=(1, 3)))

    def by_sample(values: Array) -> Array:
        return np.asarray(resampled(values[..., None], *shape)[..., 0] * is_seen)

    def nearby(values: Array) -> Array:
        window = min(_WINDOW * surface.cell_size, _WIDEST_WINDOW * np.sqrt(np.prod(surface.map.shape)))
        return np.asarray(gaussian_filter(by_node(values), max(window / step, 0.6)))

    weights = by_sample(surface.weights)
    cell = MeanCell(seen, surface.vectors / stride, trust=weights)
    model = cell.tiled() * is_seen[..., None]
    # A sample agrees with the part of the mean that it gave itself, which proves nothing.
    own_share = np.minimum(weights / np.maximum(cell.tiled_weights(), 1e-12), 0.98)[..., None]
    others = (model - own_share * seen) / (1 - own_share)
    is_alone = nearby(own_share[..., 0]) > 0.8 * nearby(is_seen)
    product, mine, theirs = (
        np.einsum("ijk,ijk->ij", a, b) for a, b in ((seen, others), (seen, seen), (others, others))
    )
    counted = weights * (own_share[..., 0] < 0.8)
    usual = [float((values * counted).sum() / (counted.sum() + 1e-9)) + 1e-9 for values in (product, mine, theirs)]
    agreement = usual[0] / np.sqrt(usual[1] * usual[2])
    # Blank ground agrees with blank ground, and the pattern may be fainter or stronger than elsewhere.
    blank = 0.08 * usual[2] * nearby(is_seen) + 1e-12
    near_product, near_mine, near_theirs = (nearby(values) + blank for values in (product, mine, theirs))
    local = near_product / np.maximum(np.sqrt(near_mine * near_theirs), 0.4 * (near_mine + near_theirs))
    trust = np.clip((local / max(agreement, 0.3) - _DOUBTFUL) / (_SURE - _DOUBTFUL), 0, 1)
    # Where the pattern is plain, grain is all that there is to differ.
    grain, left = usual[1] + usual[2] - 2 * usual[0], near_mine + near_theirs - 2 * near_product
    is_grain = (left < 1.3 * grain * nearby(is_seen)) & (near_mine > 0.3 * near_theirs + 0.25 * grain * nearby(is_seen))
    trust = np.maximum(trust, is_grain * maximum_filter(surface.trust, 3) * 0.9)
    trust = np.where(is_alone, np.maximum(trust, 0.8), trust) * (by_node(is_seen) > 0.3)

    gain = by_sample(np.clip(np.sqrt(near_theirs / near_mine), 0.5, 2))[..., None]
    misses = np.square(seen * gain - model).sum(axis=2)
    robust = 1 / (1 + misses / (4 * (misses * weights).sum() / (weights.sum() + 1e-9) + 0.3 * usual[2]))
    # Doubtful places still pull a little, so that the pattern can spread into them.
    stiffness, pull = block_moments(seen * gain, model, nodes, robust * by_sample(trust + 0.03))
    strength = (np.einsum("...ii", stiffness).sum() / (trust.sum() + 1e-9) + 1e-12) / stride**2
    moved = surface.map.moved(stiffness / stride**2 / strength, pull / stride / strength, span)
    return replace(surface, map=moved, trust=trust, agreement=float(agreement))


def without_drift(surface: Surface) -> Surface:
    """A bend that is the same in every cell fits as well as none, and rounds of refining let it swell the shapes."""
    field, step = surface.map.field, surface.map.step
    if surface.cell_size < _LEAST_DRIFT_NODES * step:
        return surface
    weights = surface.trust[..., None] + 1e-3
    # Blurring twice over leaves the surface's own curve in the trend, even at its border.
    sigma, detail = (0.5 * surface.cell_size / step,) * 2 + (0,), field
    for _ in range(2):
        detail = detail - gaussian_filter(detail * weights, sigma) / gaussian_filter(weights, sigma)
    drift = MeanCell(detail, surface.vectors / step, trust=weights[..., 0]).tiled()
    columns, rows = np.moveaxis(grid_of(field.shape[:2]) - drift / step, 2, 0)
    return replace(surface, map=replace(surface.map, field=interpolated(field, rows, columns).astype(float) - drift))
