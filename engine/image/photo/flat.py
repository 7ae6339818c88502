"""The flat, evenly lit picture of a surface, and the robust mean of its cells.

Light is the smooth ratio of the photo to its mean cell. The mean is reweighted by Cauchy's function of each sample's
miss, and favours the samples that the photo resolves best.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from ...base.arrays import Array
from ..colour import to_linear
from ..compare import blurred
from ..read import shrunk
from ..repeat.lattice import Lattice, reduced, scaled
from ..repeat.mean_cell import MeanCell
from ..repeat.registration import Surface
from ..sampling import grid_of, interpolated, resampled

# Light and trust are estimated on a copy of about this many pixels, or more if its cells would be smaller than this.
_LIGHT_PIXELS, _LEAST_LIGHT_CELL = 130_000, 14
# As shares of a cell: the span of the broad light, and of shadows and folds.
_BROAD, _NARROW = 0.6, 0.09
# Shade that neighbouring cells share this much is light. Otherwise the tiles themselves differ.
_SHARED_SHADE = 0.25
# The result is as bright as this quantile of the light.
_WELL_LIT = 0.65
# A part of the flat picture that the photo does not show counts this much against one that it does.
_HOLE_COST = 0.9
_GRID = 72


@dataclass(frozen=True)
class Flat:
    """`picture` has the mean cell wherever the photo does not show the pattern, and `mean` has it everywhere. `shown`
    says where the photo does, and `vectors` are in pixels. `to_raster` takes a pixel to the surface's raster.
    """

    picture: Array
    mean: Array
    shown: Array
    vectors: Array
    to_raster: Array


def _sharpness(surface: Surface) -> Array:
    """For each node, from 0 to 1."""
    least = surface.scales[..., 1]
    return np.asarray(np.minimum(least / np.quantile(least[surface.trust > 0.5 * surface.trust.max()], 0.8), 1))


def _at_nodes(surface: Surface, values: Array, points: Array) -> Array:
    return Surface(surface.map, surface.vectors, values).trust_at(points)


def best_rectangle(worth: Array) -> tuple[slice, slice]:
    """The rows and columns with the greatest sum (Kadane's algorithm over every pair of rows)."""
    above = np.pad(worth.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    sums = above[None] - above[:, None]
    gains = (sums - np.minimum.accumulate(sums, axis=2)) * np.tri(len(above), k=-1).T[..., None]
    top, bottom, right = np.unravel_index(gains.argmax(), gains.shape)
    return slice(int(top), int(bottom)), slice(int(sums[top, bottom, : right + 1].argmin()), int(right))


def window_of(surface: Surface, linear: Array, periods: Array) -> tuple[Array, Array]:
    """The corner and the sides of the part of the upright plane to keep: the well seen part, in whole repeats."""
    points = surface.map.nodes[surface.trust > 0.5 * surface.trust.max()] @ linear.T
    low, high = points.min(axis=0) - surface.map.step / 2, points.max(axis=0) + surface.map.step / 2
    places = (low + (grid_of((_GRID, _GRID)) + 0.5) / _GRID * (high - low)) @ np.linalg.inv(linear).T
    seen = _at_nodes(surface, surface.trust * np.minimum(1.8 * _sharpness(surface), 1), places)
    rows, columns = best_rectangle(seen - _HOLE_COST * (1 - seen))
    first, last = (np.array(end) / _GRID for end in ((columns.start, rows.start), (columns.stop, rows.stop)))
    vectors = scaled_by(surface.vectors, linear)
    sides = np.maximum((last - first) * (high - low), 2 * np.abs(vectors).max(axis=0))
    sides = np.where(periods > 0, np.maximum(np.floor(sides / (periods + 1e-9) + 0.3), 1) * periods, sides)
    return low + (first + last) / 2 * (high - low) - sides / 2, np.maximum(sides, sides.max() / 6)


def scaled_by(vectors: Array, linear: Array) -> Array:
    """A lattice after a linear map. Stripes' vector stays square to them."""
    if len(vectors) == 2:
        return reduced(vectors @ linear.T)
    return np.linalg.pinv(np.linalg.pinv(vectors).T @ np.linalg.inv(linear)).T


def _read(
    photo: Array, scale: Array, surface: Surface, to_raster: Array, shape: tuple[int, int]
) -> tuple[Array, Array]:
    """The photo's pixels on the flat picture, and whether it has each. `scale` is from the map's pixels to its own."""
    coarse = -(-shape[0] // 3) + 1, -(-shape[1] // 3) + 1
    places = (surface.map.places(3 * grid_of(coarse) @ to_raster[:, :2].T + to_raster[:, 2]) + 0.5) * scale
    spacing = np.quantile(np.linalg.norm(np.diff(places[::4], axis=1), axis=2), 0.6) / 3
    small = shrunk(photo, round(max(photo.shape[:2]) / spacing)) if spacing > 1.5 else photo
    rows, columns = np.indices(shape, np.float32) / 3
    x, y = np.moveaxis(
        interpolated(places.clip(-1e5, 1e5) * small.shape[1::-1] / photo.shape[1::-1], rows, columns), 2, 0
    )
    return interpolated(small, y - 0.5, x - 0.5, is_sharp=True), (x > 0) & (y > 0) & (x < small.shape[1]) & (
        y < len(small)
    )


def _smooth(values: Array, weights: Array, sigma: float) -> Array:
    """Normalised convolution. Where there is no weight, it takes that of a wider blur."""
    side = round(max(weights.shape) / max(1, sigma / 2.5))
    both = shrunk(np.dstack([values * weights[..., None], weights]), side)
    sigma *= side / max(weights.shape)
    both = blurred(both, sigma) + 0.01 * blurred(both, 3 * sigma) + 1e-5 * both.mean(axis=(0, 1))
    return resampled(both[..., :-1] / (both[..., -1:] + 1e-12), *weights.shape)


def _light_and_trust(seen: Array, weights: Array, vectors: Array) -> tuple[Array, Array, Array]:
    """In logarithms, the whole light and the part that is surely not the pattern's; and how well each pixel fits."""
    logs, cell = np.log(to_linear(seen.clip(0, 1)) + 0.01), Lattice(vectors).cell_size
    cell = min(cell, 0.3 * np.sqrt(weights.size))
    light, fits = np.zeros_like(logs), np.ones_like(weights)
    for sigma in (2 * _BROAD, _BROAD, _BROAD, _NARROW, _NARROW):
        model = MeanCell(logs - light, vectors, trust=weights * fits + 1e-12).tiled()
        # Bright, level places show the light best.
        slopes = sum(np.square(change) for change in np.gradient(model.mean(axis=2)))
        telling = weights * fits * np.exp(0.5 * model.mean(axis=2)) / (1 + slopes / 0.01)
        if sigma >= _BROAD:
            light = broad = _smooth(logs - model, telling, sigma * cell)
        else:
            shade = _smooth((logs - model - broad).mean(axis=2, keepdims=True), telling, max(sigma * cell, 2))
            light = broad + shade
        misses = np.square(np.exp((logs - light) / 2.2) - np.exp(model / 2.2)).sum(axis=2) / (1 + slopes / 0.04)
        misses = gaussian_filter(misses, 1.5)
        usual = float(np.quantile(misses[weights > 0.5 * weights.max()], 0.6))
        fits = 1 / (1 + (misses / (6 * usual + 0.006)) ** 2)
    steps = vectors if len(vectors) == 2 else np.vstack([vectors, vectors[:, ::-1] * (1, -1)])
    shade = shade[..., 0] * (weights * fits > 0.3)
    pixels = grid_of(shade.shape)[::3, ::3]
    beside = (interpolated(shade[..., None], *np.moveaxis(pixels + step, 2, 0)[::-1])[..., 0] for step in steps)
    is_light = (
        max((shade[::3, ::3] * other).sum() for other in beside) > _SHARED_SHADE * np.square(shade[::3, ::3]).sum()
    )
    is_used = weights * fits > 0.5 * (weights * fits).max()
    level = np.quantile(light.mean(axis=2)[is_used], _WELL_LIT)
    reference = light[is_used & (np.abs(light.mean(axis=2) - level) < 0.1)].mean(axis=0)
    return light - reference, (light if is_light else broad) - reference, fits


def _relit(seen: Array, light: Array) -> Array:
    gain = resampled(np.exp(-light.clip(-3, 3) / 2.2), *seen.shape[:2])
    return np.asarray(np.clip((seen + 0.055) * gain - 0.055, 0, 1))


def flattened(
    photo: Array,
    scale: Array,
    surface: Surface,
    linear: Array,
    window: tuple[Array, Array],
    longest_side: int,
    keeps_scale: bool = False,
) -> Flat:
    """At the resolution of the photo's near part. `linear` is from the raster to the plane in which `window` lies."""
    (corner, sides), is_used = window, surface.trust > 0.5 * surface.trust.max()
    density = np.quantile(np.sqrt(surface.scales.prod(axis=2))[is_used], 0.75) * scale.mean()
    density = scale.mean() if keeps_scale else density / np.sqrt(abs(np.linalg.det(linear)))
    density = min(density, longest_side / sides.max())

    # The cells round the window count toward the mean too.
    seen_part = surface.map.nodes[is_used] @ linear.T
    reach = np.minimum(np.abs(scaled_by(surface.vectors, linear)).max(axis=0), 0.3 * sides)
    margins = np.clip([corner - seen_part.min(axis=0), seen_part.max(axis=0) - corner - sides], 0, reach)

    def view(density: float) -> tuple[tuple[int, int], Array, Array]:
        pixel = sides / np.maximum(np.rint(sides * density), 8)
        before, after = np.rint(margins / pixel)
        columns, rows = np.rint(before + sides / pixel + after).astype(int)
        to_plane = np.column_stack([np.diag(pixel), corner + (0.5 - before) * pixel])
        vectors = scaled(scaled_by(surface.vectors, linear), 1 / pixel)
        return (int(rows), int(columns)), np.linalg.solve(linear, to_plane), vectors

    cell = Lattice(scaled_by(surface.vectors, linear)).cell_size
    shape, to_raster, vectors = view(min(density, max(np.sqrt(_LIGHT_PIXELS / sides.prod()), _LEAST_LIGHT_CELL / cell)))
    small, is_inside = _read(photo, scale, surface, to_raster, shape)
    points = grid_of(shape) @ to_raster[:, :2].T + to_raster[:, 2]
    trust = surface.trust_at(points) * is_inside
    weights = (_at_nodes(surface, surface.weights, points) * is_inside).astype(np.float32)
    light, sure_light, fits = _light_and_trust(small, weights, vectors)
    # What is dark or far was mostly noise or blur.
    weights = (
        weights * fits * _at_nodes(surface, _sharpness(surface), points) ** 4 * np.exp(np.minimum(light, 0).mean(2))
    )

    shape, to_raster, vectors = view(density)
    seen, is_inside = _read(photo, scale, surface, to_raster, shape)
    weights, shown = np.moveaxis(resampled(np.dstack([weights, trust * fits]), *shape) * is_inside[..., None], 2, 0)
    cell_of = MeanCell(_relit(seen, light), vectors, _fine_shape(vectors), trust=weights + 1e-12, is_sharp=True)
    mean, shown = cell_of.tiled().clip(0, 1), np.clip(3.3 * shown - 0.65, 0, 1)
    picture = mean + shown[..., None] * (_relit(seen, sure_light) - mean)
    pixel = sides / np.maximum(np.rint(sides * density), 8)
    (left, top), (width, height) = np.rint([margins[0] / pixel, sides / pixel]).astype(int)
    to_raster[:, 2] += to_raster[:, :2] @ (left, top)
    kept = (np.ascontiguousarray(image[top : top + height, left : left + width]) for image in (picture, mean, shown))
    return Flat(next(kept), next(kept), next(kept), vectors, to_raster)


def _fine_shape(vectors: Array) -> tuple[int, int]:
    """Two samples to a pixel in a small cell, so that tiling it does not blur."""
    lengths = np.linalg.norm(vectors, axis=1)
    counts = np.append(np.ceil(lengths * (2 if lengths.max() < 200 else 1)), 1).astype(int)
    return int(counts[1]), int(counts[0])
