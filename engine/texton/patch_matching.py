"""Patch matching: for each site of the ground, the place in the sample whose neighbourhood agrees best with its own."""

from typing import Literal

import numpy as np

from ..base.arrays import Array
from ..base.jit import kernel
from ..base.threads import in_parallel
from ..jobs.progress import Progress
from .analysis import BARE, Analysis
from .cells import CELL, sparse

_TRIALS, _REFINEMENTS = 150, 30
_BATCH, _BAND_ROWS = 200, 32


def _guide(analysis: Analysis, textons: Array, mode: Literal["wrap", "symmetric"], channels: int = 4) -> Array:
    """For a map in cells: where primaries are, and how they change the ground's colour, a little blurred.

    Any further channels are 0.
    """
    changes = np.zeros((analysis.primaries + 1, 4), np.float32)
    changes[:-1, 0] = 1
    changes[:-1, 1:] = analysis.shapes.base_colours[: analysis.primaries] - analysis.ground.mean(axis=(0, 1))
    rows, guide = np.pad(textons, 2, mode), np.zeros((*textons.shape, channels), np.float32)

    def fill(top: int) -> None:
        own = rows[top : top + _BAND_ROWS + 4]
        band = changes.take(np.where((own >= 0) & (own < analysis.primaries), own, -1), axis=0)
        across = np.sum([band[:, shift : shift + textons.shape[1]] for shift in range(5)], axis=0)
        guide[top : top + _BAND_ROWS, :, :4] = sum(across[shift : shift + len(own) - 4] for shift in range(5)) / 25
        guide[top : top + _BAND_ROWS, :, 0] = band[2:-2, 2:-2, 0]

    in_parallel(fill, range(0, len(textons), _BAND_ROWS))
    return guide


def match_patches(
    analysis: Analysis,
    textons: Array,
    smooth: Array,
    sites: Array,
    given: Array,
    spacing: float,
    generator: np.random.Generator,
    progress: Progress,
) -> tuple[Array, Array]:
    """Each site's place in the sample, and the blended colour field, in cells.

    `textons` maps the placed primaries. The first sites have their places `given`.
    """
    canvas = _guide(analysis, textons, "wrap", 11)
    ground, cells = analysis.ground, analysis.map[::CELL, ::CELL]
    guide = _guide(analysis, cells, "symmetric")
    # A primary leaves a hole in the ground. What is unknown, or past the border, counts as a worse one.
    guide[cells < BARE, 0] = 2
    radius = int(min(1.1 * spacing / CELL, (min(cells.shape) - 1) // 2))
    variance = float(ground.var(axis=(0, 1)).sum()) + 1e-5
    # Of holes that would show, unlike primaries, unlike ground, and using a place again.
    weights = np.array([1, 0.5 / (guide[..., 1:].var(axis=(0, 1)).sum() + variance), 2 / variance, 1])
    sample = np.dstack([guide, ground, smooth, np.zeros(cells.shape)]).astype(np.float32)
    sample = np.pad(sample, ((radius, radius), (radius, radius), (0, 0)), "reflect")
    sample[..., 0] = np.pad(guide[..., 0], radius, constant_values=1.5)
    sources = np.full(sites.shape, -1, np.int64)
    sources[: len(given)] = np.minimum(given, np.subtract(cells.shape[::-1], 1))
    # Row by row, so that each site has neighbours to agree with.
    order = np.lexsort((sites[:, 0], sites[:, 1] // radius, sources[:, 0] < 0))
    for start in range(0, len(sites), _BATCH):
        progress.advance(start / len(sites), "Growing the ground")
        batch = order[start : start + _BATCH]
        luck, chosen = generator.random((len(batch), _TRIALS + _REFINEMENTS, 2)), sources[batch]
        _match(sample, canvas, np.ascontiguousarray(sites[batch]), luck, radius, weights, chosen)
        sources[batch] = chosen
    usual = smooth.mean(axis=(0, 1)) * np.float32(1e-6)
    field = canvas[..., 7:10] + usual
    field /= canvas[..., 10:] + np.float32(1e-6)
    # Blending evens the field out, so its contrast is given back.
    some = sparse(field)
    gain = np.clip(np.sqrt(smooth.var(axis=(0, 1)).sum() / (some.var(axis=(0, 1)).sum() + 1e-9)), 1, 1.3)
    shift = np.tile(some.mean(axis=(0, 1)) * np.float32(1 - gain), (field.shape[1], 1))
    field *= np.float32(gain)
    field += shift
    return sources, field


@kernel("f4[3d], f4[3d], i8[2d], f8[3d], i8, f8[1d], i8[2d]")
def _match(sample: Array, canvas: Array, sites: Array, luck: Array, radius: int, weights: Array, chosen: Array) -> None:
    """Both pictures hold the guide, the ground and its smooth colour. The last channel is the sample's use so far,
    and the canvas's total weight."""
    height, width, stride = canvas.shape[0], canvas.shape[1], max(radius // 7, 1)
    spans = sample.shape[1] - 2 * radius, sample.shape[0] - 2 * radius
    columns = np.empty(2 * radius + 1, np.int64)
    for site in range(len(sites)):
        for i in range(2 * radius + 1):
            columns[i] = (sites[site, 0] + i - radius) % width
        least, best_x, best_y = np.inf, chosen[site, 0], chosen[site, 1]
        for trial in range(luck.shape[1] if best_x < 0 else 0):
            if trial < _TRIALS:
                x, y = int(luck[site, trial, 0] * spans[0]), int(luck[site, trial, 1] * spans[1])
            else:
                x = min(max(best_x + int(luck[site, trial, 0] * 7) - 3, 0), spans[0] - 1)
                y = min(max(best_y + int(luck[site, trial, 1] * 7) - 3, 0), spans[1] - 1)
            cost = 0.0
            for j in range(0, 2 * radius + 1, stride):
                row = (sites[site, 1] + j - radius) % height
                for i in range(j // stride % stride, 2 * radius + 1, stride):
                    here, there = canvas[row, columns[i]], sample[y + j, x + i]
                    cost += weights[0] * there[0] * (1 - here[0]) + weights[3] * there[10]
                    share = 1 / (here[10] + 1e-9)
                    trust = min(20 * here[10], 1.0)
                    for c in range(1, 4):
                        cost += weights[1] * (here[c] - there[c]) ** 2
                        cost += weights[2] * trust * (here[c + 3] * share - there[c + 3]) ** 2
                if cost > least:
                    break
            if cost < least:
                least, best_x, best_y = cost, x, y
        chosen[site, 0], chosen[site, 1] = best_x, best_y
        for j in range(2 * radius + 1):
            row = (sites[site, 1] + j - radius) % height
            for i in range(2 * radius + 1):
                weight = max(1 - ((i - radius) ** 2 + (j - radius) ** 2) / (radius + 1) ** 2, 0.0) ** 3
                for c in range(4, 10):
                    canvas[row, columns[i], c] += weight * sample[best_y + j, best_x + i, c]
                canvas[row, columns[i], 10] += weight
                sample[best_y + j, best_x + i, 10] += 2 * weight
