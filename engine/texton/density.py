"""Corrects the share of the canvas that each category of primary textons covers."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..base.arrays import Array
from ..base.jit import THREADS
from ..base.threads import in_parallel
from .analysis import BARE, Analysis
from .canvas import AREA, BODY, stamp
from .sampling import spaced

# In each round of filling gaps, the share of a texton that must be free. Where they are packed, they may lie beneath.
_LOOSE_ROUNDS, _PACKED_ROUNDS = (0.95, 0.9, 0.85, 0.8), (0.9, 0.7, 0.6, 0.5, 0.4, 0.3, 0.25, 0.2, 0.15)
_PUSHES, _PUSHES_PER_SEARCH = 12, 4
_BAND_ROWS = 256


def corrected(analysis: Analysis, rows: Array, domain: Array, generator: np.random.Generator) -> Array:
    """Rows of (texton, x, y), topmost first. Scarce categories are added in gaps, and then any surplus is removed."""
    wanted, categories = analysis.coverage * domain.sum(), analysis.categories
    uncovered = domain.copy()
    shown = stamp(analysis, rows[:, 0], rows[:, 1:], uncovered)[:, BODY]
    if not analysis.is_packed:
        added = _in_voids(analysis, rows, uncovered, generator)
        rows, shown = (
            np.vstack([rows, added]),
            np.append(shown, stamp(analysis, added[:, 0], added[:, 1:], uncovered)[:, BODY]),
        )
    for least in _PACKED_ROUNDS if analysis.is_packed else _LOOSE_ROUNDS:
        covered = np.bincount(categories[rows[:, 0]], shown, len(wanted))
        lacking = wanted * (1 if covered.sum() < wanted.sum() else 0.85) - covered
        added = _in_gaps(analysis, lacking, np.bincount(rows[:, 0], minlength=len(categories)), uncovered, generator)
        taken = stamp(analysis, added[:, 0], added[:, 1:], uncovered, least)
        rows, shown = np.vstack([rows, added[taken[:, AREA] > 0]]), np.append(shown, taken[taken[:, AREA] > 0, BODY])
    if not analysis.is_packed:
        rows = _pushed_apart(analysis, rows, domain.shape[::-1])
        shown = stamp(analysis, rows[:, 0], rows[:, 1:], domain.copy())[:, BODY]
    surplus = np.bincount(categories[rows[:, 0]], shown, len(wanted)) - wanted
    total, kept = surplus.sum(), shown > 0
    # Those that are most hidden or crowded go first, and their neighbours stay, so that no bald patch opens.
    worth, near = (
        shown / analysis.body_areas[rows[:, 0]] + 0.3 * generator.random(len(rows)),
        np.zeros((len(rows), 0), int),
    )
    if not analysis.is_packed and len(rows) > 1:
        near, steps, _ = _closeness(rows[:, 1:], np.ones(len(rows)), np.array(domain.shape[::-1]))
        room = np.hypot(*steps[..., :4]).mean(axis=1) - np.sqrt(analysis.body_areas[rows[:, 0]] / np.pi)
        worth += room / np.sqrt(analysis.known_area / analysis.primaries) * 2
    is_spared = np.zeros(len(rows), bool)
    for row in np.tile(np.argsort(worth), 2).tolist():
        if total <= 0:
            break
        if analysis.is_packed and shown[row] > 0.5 * analysis.body_areas[rows[row, 0]]:
            continue
        if is_spared[row] or not kept[row]:
            is_spared[row] = False
            continue
        if min(total, surplus[category := categories[rows[row, 0]]]) > shown[row] / 2:
            kept[row], total, surplus[category] = False, total - shown[row], surplus[category] - shown[row]
            is_spared[near[row, :3]] = True
    return rows[kept]


def _in_voids(analysis: Analysis, rows: Array, uncovered: Array, generator: np.random.Generator) -> Array:
    """Textons for the bald patches: places further from any primary than nearly all of the sample is."""
    is_bare = (analysis.map == BARE) | (analysis.map >= analysis.primaries)
    usual = float(np.quantile(ndimage.distance_transform_edt(np.pad(is_bare, 1))[1:-1, 1:-1], 0.985))
    step = max(int(usual / 5), 2)
    margin, is_free = int(2 * usual / step) + 1, uncovered[::step, ::step]
    if is_free.all():
        return rows[:0]
    padded = np.pad(is_free, margin, "wrap")
    bands = [padded[top : top + _BAND_ROWS + 2 * margin] for top in range(0, len(is_free), _BAND_ROWS)]
    inner = np.s_[margin:-margin, margin:-margin]
    distance = step * np.vstack([band[inner] for band in in_parallel(ndimage.distance_transform_edt, bands)])
    radius = np.sqrt(analysis.body_areas.mean() / np.pi)
    cells = np.argwhere(distance > max(usual, 2 * radius))
    # Each is as far in as its patch allows, up to where a second would fit beside it.
    cells = cells[np.argsort(np.abs(distance[*cells.T] - 1.4 * usual), kind="stable"), ::-1]
    places = step * cells[spaced(cells, (1.3 * usual + radius) / step, np.ones(is_free.shape, bool))]
    textons = _least_used(np.bincount(rows[:, 0], minlength=analysis.primaries), len(places), generator)
    return np.column_stack([textons, places])


def _least_used(uses: Array, count: int, generator: np.random.Generator) -> Array:
    """As if the least used were taken `count` times over, in random order."""
    turns = uses[:, None] + np.arange(count // len(uses) + np.ptp(uses) + 1) + generator.random((len(uses), 1))
    return generator.permutation(np.argsort(turns, axis=None)[:count] // turns.shape[1])


def _closeness(places: Array, radii: Array, period: Array, near: Array | None = None) -> tuple[Array, Array, Array]:
    """For each texton: its nearest few, the x and y steps to them, and their lengths over the sums of the radii."""
    if near is None:
        ranks = range(2, min(len(places), 7) + 1)
        near = KDTree(places % period % period, boxsize=period).query(places, ranks, workers=THREADS)[1]
    steps = np.stack([along[near] - along[:, None] for along in places.T])
    steps = steps - period[:, None, None] * np.rint(steps / period[:, None, None])
    return near, steps, np.sqrt(steps[0] ** 2 + steps[1] ** 2) / (radii[near] + radii[:, None])


def _pushed_apart(analysis: Analysis, rows: Array, period: tuple[int, ...]) -> Array:
    """Textons come no closer than they do in the sample, so things that never touched there do not touch here."""
    if min(len(rows), analysis.primaries) < 2:
        return rows
    radii = np.sqrt(analysis.body_areas / np.pi)
    in_sample = _closeness(analysis.anchors[: len(radii)], radii, 3.0 * np.array(analysis.map.shape[::-1]))[2]
    least = min(np.quantile(in_sample.min(axis=1), 0.25), np.sqrt(0.6 / analysis.coverage.sum()))
    places, radii, box = rows[:, 1:].astype(float), radii[rows[:, 0]], np.array(period, float)
    near = None
    for push in range(_PUSHES):
        near, steps, closeness = _closeness(places, radii, box, near if push % _PUSHES_PER_SEARCH else None)
        yields = radii[near] ** 2 / (radii[near] ** 2 + radii[:, None] ** 2)
        places -= np.einsum("aij,ij->ia", steps, yields * np.clip(least / (closeness + 1e-9) - 1, 0, 1))
    return np.column_stack([rows[:, 0], np.rint(places).astype(np.int64) % period])


def _in_gaps(
    analysis: Analysis, lacking: Array, uses: Array, uncovered: Array, generator: np.random.Generator
) -> Array:
    """Textons that would make up what is lacking, each at the freest of some random places."""
    chosen, areas = [np.zeros(0, np.int64)], analysis.areas
    for category in np.flatnonzero(lacking > 0):
        (kind,) = np.nonzero(analysis.categories == category)
        count = round(lacking[category] / analysis.body_areas[kind].mean())
        chosen.append(kind[_least_used(uses[kind], count, generator)])
    textons = np.concatenate(chosen)
    textons = textons[np.argsort(-areas[textons], kind="stable")]
    offsets, starts = analysis.pixels
    height, width = uncovered.shape
    probes = offsets[starts[textons, None] + generator.integers(0, 2**31, (len(textons), 24)) % areas[textons, None]]
    places, most = np.zeros((len(textons), 2), np.int64), np.full(len(textons), -1)
    for trial in range(40):
        if trial < 28:
            tried = generator.integers(0, (width, height), places.shape)
        else:
            tried = places + np.rint(generator.normal(0, 0.2, places.shape) * np.sqrt(areas[textons, None])).astype(int)
        at = tried[:, None] + probes
        free = uncovered[at[..., 1] % height, at[..., 0] % width].sum(axis=1)
        places[free > most], most = tried[free > most], np.maximum(most, free)
    return np.column_stack([textons, places % (width, height)])
