"""Grows the ground under the primaries: its colour field, and the secondary textons on it.

Each of some Poisson-disk sites borrows a place in the sample whose primaries and ground agree with what is round the
site. The field blends those places' smooth colours, and their secondaries come along, which keeps streaks and stems
whole. What is still bare gets Poisson-disk secondaries.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..arrays import Array
from ..jit import kernel
from ..jobs.progress import Progress
from .analysis import BARE, TRANSPARENT, Analysis
from .canvas import AREA, BODY, stamp
from .cells import CELL
from .sampling import poisson_disk, spaced
from .texture import FIELD_SPACING, placed

_TRIALS, _REFINEMENTS = 150, 30
_BATCH = 200


class Ground(NamedTuple):
    placed: Array
    base_colour: Array
    field_places: Array
    field_colours: Array
    rim_shifts: Array


def grow_ground(
    analysis: Analysis, rows: Array, period: tuple[int, int], generator: np.random.Generator, progress: Progress
) -> Ground:
    """`rows` are the primaries, as (texton, x, y)."""
    shape = period[::-1]
    owners = np.full(shape, -1, np.int32)
    seen = stamp(analysis, rows[:, 0], rows[:, 1:], owners)
    is_covered = owners >= 0
    spacing = float(np.clip(np.sqrt(analysis.known_area) / 9, 10, 100))
    # The largest primaries are sites too, and bring the ground that they stood on.
    free, largest = np.ones(shape, bool), rows[np.argsort(-analysis.areas[rows[:, 0]], kind="stable")]
    own = largest[spaced(largest[:, 1:], 0.7 * spacing, free)]
    sites = np.vstack([own[:, 1:], poisson_disk(free, spacing, generator)])
    blur = max(analysis.secondary_spacing * 1.6 / CELL, 4)
    smooth = ndimage.gaussian_filter(analysis.ground, (blur, blur, 0))
    primaries = _guide(analysis, np.append(rows[:, 0], -1)[owners[::CELL, ::CELL]], "wrap")
    sources, field = _borrow(
        analysis, primaries, smooth, sites // CELL, analysis.anchors[own[:, 0]] // CELL, spacing, generator, progress
    )
    sources = sources * CELL
    sources[: len(own)] = analysis.anchors[own[:, 0]]

    owners[:] = -1
    layers = [_carried(analysis, sites, sources, spacing, owners)]
    tones = smooth[*np.minimum(analysis.anchors // CELL, np.subtract(smooth.shape[1::-1], 1)).T[::-1]]
    for _ in range(2 if len(analysis.shapes) > analysis.primaries else 0):
        layers.append(_scattered(analysis, tones, field, owners, generator))
    under = np.vstack(layers)
    shifts, rim_shifts = (_at(field, some[:, 1:]) - tones[some[:, 0]] for some in (under, rows))
    # What shows of the ground and the rims is shifted, so that the whole has the sample's mean colour.
    owners = is_covered.astype(np.int32) - 1
    shown, rims = stamp(analysis, under[:, 0], under[:, 1:], owners), seen[:, AREA] - seen[:, BODY]
    total = seen[:, :3].sum(axis=0) + shown[:, :3].sum(axis=0) + shown[:, AREA] @ shifts + rims @ rim_shifts
    total += (owners < 0).sum() * field.mean(axis=(0, 1))
    lacking = analysis.picture[analysis.map != TRANSPARENT].mean(axis=0) / 255 * owners.size - total
    balance = 1 * np.clip(lacking / max(owners.size - seen[:, BODY].sum(), 1), -0.06, 0.06)
    rows = under[::-1]
    secondaries = placed(rows[:, 0], rows[:, 1:])
    secondaries["shift"], rim_shifts = (
        _coarse(some, smooth) + np.rint(255 * balance) / 255 for some in (shifts[::-1], rim_shifts)
    )

    palette = analysis.palette / np.float32(255)
    base = np.rint(analysis.palette.mean(axis=0)) / 255
    if np.ptp(analysis.palette, axis=0).max() <= 2:  # On a plain ground, only what differs from it is drawn.
        differs = np.abs(analysis.shapes.colours - base).max(axis=1) > 3 / 255
        is_seen = np.logical_or.reduceat(differs, analysis.shapes.starts[0][:-1])
        secondaries["shift"] = 0
        return Ground(secondaries[is_seen[rows[:, 0]]], base, np.zeros((0, 2), np.float32), palette[:0], rim_shifts * 0)
    places = poisson_disk(np.ones(shape, bool), FIELD_SPACING, generator)
    return Ground(
        secondaries, base, places.astype(np.float32), palette[KDTree(palette).query(_at(field, places))[1]], rim_shifts
    )


def _coarse(shifts: Array, smooth: Array) -> Array:
    """In a few steps along the ground's own colour axes, so that many placed textons share one colouring."""
    variances, axes = np.linalg.eigh(np.cov(smooth[::2, ::2].reshape(-1, 3).T))
    step = np.clip(0.25 * np.sqrt(max(variances[-1], 0)), 2 / 255, 9 / 255)
    return np.rint(np.rint(shifts @ axes / step) @ axes.T * step * 255) / 255


def _at(field: Array, places: Array) -> Array:
    return field[places[:, 1] // CELL, places[:, 0] // CELL]


def _guide(analysis: Analysis, textons: Array, mode: str) -> Array:
    """For a map in cells: where primaries are, and how they change the ground's colour, a little blurred."""
    changes = np.zeros((analysis.primaries + 1, 4), np.float32)
    changes[:-1, 0] = 1
    changes[:-1, 1:] = analysis.shapes.base_colours[: analysis.primaries] - analysis.ground.mean(axis=(0, 1))
    guide = changes[np.where((textons >= 0) & (textons < analysis.primaries), textons, -1)]
    guide[..., 1:] = ndimage.uniform_filter(guide[..., 1:], (5, 5, 1), mode=mode)
    return guide


def _borrow(
    analysis: Analysis,
    primaries: Array,
    smooth: Array,
    sites: Array,
    given: Array,
    spacing: float,
    generator: np.random.Generator,
    progress: Progress,
) -> tuple[Array, Array]:
    """Each site's place in the sample, and the blended colour field, in cells."""
    ground, cells = analysis.ground, analysis.map[::CELL, ::CELL]
    guide = _guide(analysis, cells, "reflect")
    guide[cells < BARE, 0] = 2
    radius = int(min(1.1 * spacing / CELL, (min(cells.shape) - 1) // 2))
    variance = float(ground.var(axis=(0, 1)).sum()) + 1e-5
    weights = np.array([1, 0.5 / (guide[..., 1:].var(axis=(0, 1)).sum() + variance), 2 / variance, 1])
    sample = np.dstack([guide, ground, smooth, np.zeros(cells.shape)]).astype(np.float32)
    sample = np.pad(sample, ((radius, radius), (radius, radius), (0, 0)), "reflect")
    sample[..., 0] = np.pad(guide[..., 0], radius, constant_values=1.5)
    canvas = np.zeros((*primaries.shape[:2], 11), np.float32)
    canvas[..., :4] = primaries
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
    field = (canvas[..., 7:10] + usual) / (canvas[..., 10:] + np.float32(1e-6))
    # Blending evens the field out, so its contrast is given back.
    mean, gain = field.mean(axis=(0, 1)), np.sqrt(smooth.var(axis=(0, 1)).sum() / (field.var(axis=(0, 1)).sum() + 1e-9))
    return sources, mean + (field - mean) * np.float32(np.clip(gain, 1, 1.3))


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


def _carried(analysis: Analysis, sites: Array, sources: Array, spacing: float, owners: Array) -> Array:
    """The secondaries round each borrowed place, as rows. Those deepest in their site's Voronoi cell come first."""
    anchors, period = analysis.anchors[analysis.primaries :], owners.shape[::-1]
    if not len(anchors):
        return np.zeros((0, 3), np.int64)
    near = KDTree(sources).sparse_distance_matrix(KDTree(anchors), 1.15 * spacing, output_type="ndarray")
    near = near[np.lexsort((near["j"], near["i"]))]
    places = (anchors[near["j"]] + (sites - sources)[near["i"]]) % period
    beyond = near["v"] - KDTree(sites, boxsize=period).query(places)[0]
    rows = np.column_stack([near["j"] + analysis.primaries, places])[np.argsort(np.rint(beyond / 4), kind="stable")]
    return rows[stamp(analysis, rows[:, 0], rows[:, 1:], owners, 0.3)[:, AREA] > 0]


def _scattered(analysis: Analysis, tones: Array, field: Array, owners: Array, generator: np.random.Generator) -> Array:
    """Poisson-disk secondaries on bare ground, each the one of a few whose own ground was most like the field."""
    places = poisson_disk(owners < 0, analysis.secondary_spacing, generator)
    areas = analysis.areas[analysis.primaries :]
    candidates = analysis.primaries + generator.choice(len(areas), (len(places), 4), p=areas / areas.sum())
    misses = ((tones[candidates] - _at(field, places)[:, None]) ** 2).sum(axis=2)
    textons = candidates[np.arange(len(places)), misses.argmin(axis=1)]
    return np.column_stack([textons, places])[stamp(analysis, textons, places, owners, 0.08)[:, AREA] > 0]
