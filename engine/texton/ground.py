"""Grows the ground under the primaries: its colour field, and the secondary textons on it.

Each Poisson-disk site is matched to a place in the sample whose primaries and ground agree with what is round the
site. The field blends those places' smooth colours, and their secondaries come along, which keeps streaks and stems
whole. What is still bare gets Poisson-disk secondaries.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..base.arrays import Array
from ..base.jit import THREADS
from ..jobs.progress import Progress
from .analysis import TRANSPARENT, Analysis
from .canvas import AREA, BODY, stamp
from .cells import CELL, sparse
from .patch_matching import match_patches
from .sampling import poisson_disk, spaced
from .texture import FIELD_SPACING, placed

_MOST_BALANCE = 0.06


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
    is_bare, primaries = np.ones(shape, bool), np.full(-(-np.array(shape) // CELL), -1, np.int32)
    seen = stamp(analysis, rows[:, 0], rows[:, 1:], is_bare, owners=primaries)
    spacing = float(np.clip(np.sqrt(analysis.known_area) / 9, 10, 100))
    # The largest primaries are sites too, and bring the ground that they stood on.
    free, largest = np.ones(shape, bool), rows[np.argsort(-analysis.areas[rows[:, 0]], kind="stable")]
    own = largest[spaced(largest[:, 1:], 0.7 * spacing, free)]
    sites = np.vstack([own[:, 1:], poisson_disk(free, spacing, generator)])
    blur = max(analysis.secondary_spacing * 1.6 / CELL, 4)
    smooth = ndimage.gaussian_filter(analysis.ground, (blur, blur, 0))
    sources, field = match_patches(
        analysis, primaries, smooth, sites // CELL, analysis.anchors[own[:, 0]] // CELL, spacing, generator, progress
    )
    sources = sources * CELL
    sources[: len(own)] = analysis.anchors[own[:, 0]]

    free[:] = True
    layers = [_carried(analysis, sites, sources, spacing, free)]
    tones = smooth[*np.minimum(analysis.anchors // CELL, np.subtract(smooth.shape[1::-1], 1)).T[::-1]]
    for _ in range(2 if len(analysis.shapes) > analysis.primaries else 0):
        layers.append(_scattered(analysis, tones, field, free, generator))
    under = np.vstack(layers)
    shifts, rim_shifts = (_at(field, some[:, 1:]) - tones[some[:, 0]] for some in (under, rows))
    # What shows of the ground and the rims is shifted, so that the whole has the sample's mean colour.
    shown, rims = stamp(analysis, under[:, 0], under[:, 1:], is_bare), seen[:, AREA] - seen[:, BODY]
    total = seen[:, :3].sum(axis=0) + shown[:, :3].sum(axis=0) + shown[:, AREA] @ shifts + rims @ rim_shifts
    total += np.count_nonzero(is_bare) * sparse(field).mean(axis=(0, 1))
    lacking = analysis.picture[analysis.map != TRANSPARENT].mean(axis=0) / 255 * free.size - total
    balance = np.clip(lacking / max(free.size - seen[:, BODY].sum(), 1), -_MOST_BALANCE, _MOST_BALANCE)
    secondaries = placed(under[::-1, 0], under[::-1, 1:])
    secondaries["shift"], rim_shifts = (
        _coarse(some, smooth) + np.rint(255 * balance) / 255 for some in (shifts[::-1], rim_shifts)
    )

    return _on_a_field(analysis, secondaries, rim_shifts, field, shape, generator)


def _on_a_field(
    analysis: Analysis,
    secondaries: Array,
    rim_shifts: Array,
    field: Array,
    shape: tuple[int, ...],
    generator: np.random.Generator,
) -> Ground:
    """The background is Poisson-disk points, each in the palette's colour that is nearest the field's."""
    palette = analysis.palette / np.float32(255)
    base = np.rint(analysis.palette.mean(axis=0)) / 255
    if np.ptp(analysis.palette, axis=0).max() <= 2:  # On a plain ground, only what differs from it is drawn.
        differs = np.abs(analysis.shapes.colours - base).max(axis=1) > 3 / 255
        is_seen = np.logical_or.reduceat(differs, analysis.shapes.starts[0][:-1])
        secondaries["shift"] = 0
        return Ground(
            secondaries[is_seen[secondaries["texton"]]], base, np.zeros((0, 2), np.float32), palette[:0], rim_shifts * 0
        )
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


def _carried(analysis: Analysis, sites: Array, sources: Array, spacing: float, free: Array) -> Array:
    """The secondaries round each matched place, as rows. Those deepest in their site's Voronoi cell come first."""
    anchors, period = analysis.anchors[analysis.primaries :], free.shape[::-1]
    if not len(anchors):
        return np.zeros((0, 3), np.int64)
    near = KDTree(sources).sparse_distance_matrix(KDTree(anchors), 1.15 * spacing, output_type="ndarray")
    near = near[np.lexsort((near["j"], near["i"]))]
    places = (anchors[near["j"]] + (sites - sources)[near["i"]]) % period
    beyond = near["v"] - KDTree(sites, boxsize=period).query(places, workers=THREADS)[0]
    rows = np.column_stack([near["j"] + analysis.primaries, places])[np.argsort(np.rint(beyond / 4), kind="stable")]
    return rows[stamp(analysis, rows[:, 0], rows[:, 1:], free, 0.3)[:, AREA] > 0]


def _scattered(analysis: Analysis, tones: Array, field: Array, free: Array, generator: np.random.Generator) -> Array:
    """Poisson-disk secondaries on bare ground, each the one of a few whose own ground was most like the field."""
    places = poisson_disk(free, analysis.secondary_spacing, generator)
    areas = analysis.areas[analysis.primaries :]
    candidates = analysis.primaries + generator.choice(len(areas), (len(places), 4), p=areas / areas.sum())
    misses = ((tones[candidates] - _at(field, places)[:, None]) ** 2).sum(axis=2)
    textons = candidates[np.arange(len(places)), misses.argmin(axis=1)]
    return np.column_stack([textons, places])[stamp(analysis, textons, places, free, 0.08)[:, AREA] > 0]
