"""Grows the ground under the primaries: its colour field, and the secondary textons on it.

Each Poisson-disk site is matched to a place in the sample whose primaries and ground agree with what is round the
site. The field blends those places' smooth colours, and their secondaries come along, which keeps streaks and stems
whole. What is still bare gets Poisson-disk secondaries.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Array
from ..base.jit import THREADS
from ..base.threads import in_parallel, started, together
from ..jobs.progress import Progress
from .analysis import TRANSPARENT, Analysis
from .canvas import AREA, BODY, stamp
from .cells import CELL, channels_of, sparse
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
    smooth, luck = analysis.smooth_ground, np.random.default_rng(generator.integers(2**63))
    discs = started(lambda: poisson_disk(np.ones(shape, bool), FIELD_SPACING, luck))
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
    shown, (shifts, rim_shifts) = together(
        lambda: stamp(analysis, under[:, 0], under[:, 1:], is_bare),
        lambda: [_at(field, some[:, 1:]) - tones[some[:, 0]] for some in (under, rows)],
    )
    # What shows of the ground and the rims is shifted, so that the whole has the sample's mean colour.
    rims = seen[:, AREA] - seen[:, BODY]
    total = seen[:, :3].sum(axis=0) + shown[:, :3].sum(axis=0) + shown[:, AREA] @ shifts + rims @ rim_shifts
    total += np.count_nonzero(is_bare) * sparse(field).mean(axis=(0, 1))
    lacking = (
        channels_of(analysis.picture).mean(axis=1, where=analysis.map.ravel() != TRANSPARENT) / 255 * free.size - total
    )
    balance = np.clip(lacking / max(free.size - seen[:, BODY].sum(), 1), -_MOST_BALANCE, _MOST_BALANCE)
    secondaries = placed(under[::-1, 0], under[::-1, 1:])
    secondaries["shift"], rim_shifts = (
        _coarse(some, smooth) + np.rint(255 * balance) / 255 for some in (shifts[::-1], rim_shifts)
    )

    return _on_a_field(analysis, secondaries, rim_shifts, field, discs.result())


def _on_a_field(analysis: Analysis, secondaries: Array, rim_shifts: Array, field: Array, places: Array) -> Ground:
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
    return Ground(
        secondaries, base, places.astype(np.float32), palette[KDTree(palette).query(_at(field, places))[1]], rim_shifts
    )


def _coarse(shifts: Array, smooth: Array) -> Array:
    """In a few steps along the ground's own colour axes, so that many placed textons share one colouring."""
    variances, axes = np.linalg.eigh(np.cov(smooth[::2, ::2].reshape(-1, 3).T))
    step = np.clip(0.25 * np.sqrt(max(variances[-1], 0)), 2 / 255, 9 / 255)
    return np.rint(np.rint(shifts @ axes / step) @ axes.T * step * 255) / 255


def _at(field: Array, places: Array) -> Array:
    return field[places[:, 1] // (2 * CELL), places[:, 0] // (2 * CELL)]


def _carried(analysis: Analysis, sites: Array, sources: Array, spacing: float, free: Array) -> Array:
    """The secondaries round each matched place, as rows. Those deepest in their site's Voronoi cell come first."""
    anchors, period = analysis.anchors[analysis.primaries :], free.shape[::-1]
    if not len(anchors):
        return np.zeros((0, 3), np.int64)
    near = KDTree(sources).sparse_distance_matrix(KDTree(anchors), 1.15 * spacing, output_type="ndarray")
    # Stable sorts of 16 bits take linear time. Where two sites tie, the same one always comes first.
    near = near.take(np.argsort(near["i"].astype(np.uint16), kind="stable"))
    tree, moves = KDTree(sites, boxsize=period), sites - sources

    def moved(some: Array) -> tuple[Array, Array]:
        places = (anchors.take(some["j"], axis=0) + moves.take(some["i"], axis=0)) % period
        beyond = np.rint((some["v"] - tree.query(places)[0]) / 4).astype(np.int16)
        return np.column_stack([some["j"] + analysis.primaries, places]), beyond

    rows, beyond = map(np.concatenate, zip(*in_parallel(moved, np.array_split(near, 4 * THREADS)), strict=True))
    rows = rows.take(np.argsort(beyond, kind="stable"), axis=0)
    return rows[stamp(analysis, rows[:, 0], rows[:, 1:], free, 0.3)[:, AREA] > 0]


def _scattered(analysis: Analysis, tones: Array, field: Array, free: Array, generator: np.random.Generator) -> Array:
    """Poisson-disk secondaries on bare ground, each the one of a few whose own ground was most like the field."""
    places = poisson_disk(free, analysis.secondary_spacing, generator)
    areas = analysis.areas[analysis.primaries :]
    candidates = analysis.primaries + generator.choice(len(areas), (len(places), 4), p=areas / areas.sum())
    misses = ((tones[candidates] - _at(field, places)[:, None]) ** 2).sum(axis=2)
    textons = candidates[np.arange(len(places)), misses.argmin(axis=1)]
    return np.column_stack([textons, places])[stamp(analysis, textons, places, free, 0.08)[:, AREA] > 0]
