"""Patch matching: for each site of the ground, the place in the sample whose neighbourhood agrees best with its own."""

import numpy as np
from scipy import ndimage

from ..base.arrays import Array
from ..base.jit import kernel
from ..jobs.progress import Progress
from .analysis import BARE, Analysis
from .cells import CELL, sparse

_TRIALS, _REFINEMENTS = 150, 30
_BATCH = 200
# The side of the square of cells over which the primaries' colours are averaged.
_BLUR = 5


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
    """Each site's place in the sample, in cells, and the blended colour field at every other cell.

    `textons` maps the placed primaries. The first sites have their places `given`.
    """
    ground, cells = analysis.ground, analysis.map[::CELL, ::CELL]
    # The guide says where primaries are, and how they change the ground's colour. The last row is for no primary.
    changes = np.zeros((analysis.primaries + 1, 4), np.float32)
    changes[:-1, 0] = 1
    changes[:-1, 1:] = analysis.shapes.base_colours[: analysis.primaries] - ground.mean(axis=(0, 1))
    guide = changes[np.where((cells >= 0) & (cells < analysis.primaries), cells, -1)]
    guide[..., 1:] = ndimage.uniform_filter(guide[..., 1:], (_BLUR, _BLUR, 1))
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
    grown = np.zeros((*textons.shape, 4), np.float32)
    field = np.empty((*textons[::2, ::2].shape, 3), np.float32)
    field.reshape(len(field), -1)[:] = np.tile(smooth.mean(axis=(0, 1)), field.shape[1])
    for start in range(0, len(sites), _BATCH):
        progress.advance(start / len(sites), "Growing the ground")
        batch = order[start : start + _BATCH]
        luck, chosen = generator.random((len(batch), _TRIALS + _REFINEMENTS, 2)), sources[batch]
        _match(
            sample, textons, changes, grown, field, np.ascontiguousarray(sites[batch]), luck, radius, weights, chosen
        )
        sources[batch] = chosen
    # Blending evens the field out, so its contrast is given back.
    some = sparse(field)
    gain = np.clip(np.sqrt(smooth.var(axis=(0, 1)).sum() / (some.var(axis=(0, 1)).sum() + 1e-9)), 1, 1.3)
    shift = np.tile(some.mean(axis=(0, 1)) * np.float32(1 - gain), (field.shape[1], 1))
    field *= np.float32(gain)
    field += shift
    return sources, field


@kernel("f4[3d], i4[2d], f4[2d], f4[3d], f4[3d], i8[2d], f8[3d], i8, f8[1d], i8[2d]")
def _match(
    sample: Array, textons: Array, changes: Array, grown: Array, field: Array,
    sites: Array, luck: Array, radius: int, weights: Array, chosen: Array,
) -> None:  # fmt: skip
    """The sample holds the guide, the ground, its smooth colour and its use so far. `grown` holds the ground so far
    and its total weight, and `field` its smooth colour."""
    height, width, stride, side = textons.shape[0], textons.shape[1], max(radius // 7, 1), 2 * radius + 1
    spans, margin = (sample.shape[1] - 2 * radius, sample.shape[0] - 2 * radius), _BLUR // 2
    rows, columns = np.empty(side + 2 * margin, np.uint64), np.empty(side + 2 * margin, np.uint64)
    # At the cells that are compared: the guide, the ground so far, and the trust in that.
    around = np.empty((side, side, 8), np.float32)
    for site in range(len(sites)):
        for i in range(len(rows)):
            columns[i] = (sites[site, 0] + i - radius - margin) % width
            rows[i] = (sites[site, 1] + i - radius - margin) % height
        least, best_x, best_y = np.inf, chosen[site, 0], chosen[site, 1]
        for j in range(0, side if best_x < 0 else 0, stride):
            for i in range(j // stride % stride, side, stride):
                row, column, red, green, blue = rows[j + margin], columns[i + margin], 0.0, 0.0, 0.0
                for near in range(_BLUR**2):
                    texton = textons[rows[j + near // _BLUR], columns[i + near % _BLUR]]
                    red, green, blue = red + changes[texton, 1], green + changes[texton, 2], blue + changes[texton, 3]
                around[j, i, 0], around[j, i, 7] = textons[row, column] >= 0, min(20 * grown[row, column, 3], 1.0)
                for c, total in enumerate((red, green, blue)):
                    around[j, i, 1 + c], around[j, i, 4 + c] = total / _BLUR**2, grown[row, column, c]
        for trial in range(luck.shape[1] if best_x < 0 else 0):
            if trial < _TRIALS:
                x, y = int(luck[site, trial, 0] * spans[0]), int(luck[site, trial, 1] * spans[1])
            else:
                x = min(max(best_x + int(luck[site, trial, 0] * 7) - 3, 0), spans[0] - 1)
                y = min(max(best_y + int(luck[site, trial, 1] * 7) - 3, 0), spans[1] - 1)
            cost = 0.0
            for j in range(0, side, stride):
                for i in range(j // stride % stride, side, stride):
                    here, there = around[np.uint64(j), np.uint64(i)], sample[np.uint64(y + j), np.uint64(x + i)]
                    primaries = (here[1] - there[1]) ** 2 + (here[2] - there[2]) ** 2 + (here[3] - there[3]) ** 2
                    ground = (here[4] - there[4]) ** 2 + (here[5] - there[5]) ** 2 + (here[6] - there[6]) ** 2
                    cost += (weights[0] * there[0] * (1 - here[0]) + weights[3] * there[10]) + (
                        weights[1] * primaries + weights[2] * here[7] * ground
                    )
                if cost > least:
                    break
            if cost < least:
                least, best_x, best_y = cost, x, y
        chosen[site, 0], chosen[site, 1] = best_x, best_y
        for j in range(side):
            for i in range(side):
                weight = np.float32(1 - ((i - radius) ** 2 + (j - radius) ** 2) * (1 / (radius + 1) ** 2)) ** 3
                if weight > 0:
                    row, column = rows[np.uint64(j + margin)], columns[np.uint64(i + margin)]
                    there = sample[np.uint64(best_y + j), np.uint64(best_x + i)]
                    grown[row, column, 3] += weight
                    share = weight / grown[row, column, 3]
                    for c in range(3):
                        grown[row, column, c] += share * (there[4 + c] - grown[row, column, c])
                    if not (row | column) & np.uint64(1):
                        colour = field[row // np.uint64(2), column // np.uint64(2)]
                        for c in range(3):
                            colour[c] += share * (there[7 + c] - colour[c])
                    there[10] += 2 * weight
