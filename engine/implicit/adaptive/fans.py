"""Fills each loop with a fan whose vertices lie on the surface, with sharp features as in Kobbelt et al., 2001.

A segment that passes over a crease or a border of colours gets a vertex there, and the fan's centre lies on the same
line. A wedge is a vertex as seen from one side of such a line, with that side's normal and colour.
"""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.jit import kernel
from ...geometry.triangles import cross, dot
from ..sampler import Sampler
from .loops import Loops

_MOST_STEPS, _SECANT_STEPS, _CLOSE, _MARGIN = 40, 5, 1e-6, 1e-5
# Cosines: normals further apart may have a crease between them; a loop's that are this far from their mean, a tip.
_BENT, _POINTED = 0.996, 0.9
# A crease keeps this share of its angle when it is looked at from `_NEARER` of the way. A curve does not.
_KEPT, _NEARER = 0.5, 0.06
# How far a feature may lie from the middle of its crossings, in cells.
_REACH = 1.6
# The pull of a centre toward where it is, which decides the directions that its planes leave free.
_PULL, _ROUNDS = 0.01, 4
_HALVINGS = 10


class Fans(NamedTuple):
    """`corners` has three wedges for each triangle, of which the second is a crossing's; `cells` has its cell.

    A wedge has its vertex, its normal and colour as six `attributes`, and the `label` of the nearest palette colour.
    """

    vertices: Array
    corners: Array
    cells: Array
    vertex_of: Array
    attributes: Array
    labels: Array
    slopes: Array


def nearest_colours(colours: Array, palette: Array) -> Array:
    return np.asarray(((palette**2).sum(axis=1) - 2 * colours @ palette.T).argmin(axis=1))


class Surface:
    """A sampler, with the palette whose borders are to stay crisp. With an empty one, all is black."""

    def __init__(self, sampler: Sampler, palette: Array) -> None:
        self.sampler, self.palette = sampler, palette

    def colours(self, points: Array) -> Array:
        return self.sampler.colours(points) if len(self.palette) else np.zeros((len(points), 3))

    def labels_of(self, colours: Array) -> Array:
        if len(self.palette) < 2:
            return np.zeros(len(colours), np.int64)
        return nearest_colours(colours, self.palette)

    def labels_at(self, points: Array) -> Array:
        return self.labels_of(self.sampler.colours(points))


def _dots(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("kx,kx->k", a, b))


@kernel("f8[2d], f8[2d], f8[2d], i8[1d], f8[1d], i8, f8[2d], f8[2d]")
def _narrow(
    starts: Array, ends: Array, brackets: Array, going: Array, values: Array, step: int, tries: Array, found: Array
) -> int:
    """Takes in the values at the last tries, keeps the edges that are still open, and gives each its next try.

    A bracket is two places with their values, the place last tried, and the value that is close enough.
    """
    kept = 0
    for k in range(len(values)):
        edge = going[k]
        if step:
            if abs(values[k]) <= brackets[edge, 5] or brackets[edge, 2] - brackets[edge, 0] <= _MARGIN:
                continue
            side = 0 if (values[k] < 0) == (brackets[edge, 1] < 0) else 2
            weight = 1 - values[k] / brackets[edge, side + 1]  # Anderson and Björck's, for the end that stays.
            brackets[edge, 3 - side] *= weight if weight > 0 else 0.5
            brackets[edge, side], brackets[edge, side + 1] = brackets[edge, 4], values[k]
        share = brackets[edge, 1] / (brackets[edge, 1] - brackets[edge, 3])
        share = 0.5 if (step >= _SECANT_STEPS and step % 2) or not 0 <= share <= 1 else share
        along = brackets[edge, 4] = brackets[edge, 0] + (brackets[edge, 2] - brackets[edge, 0]) * share
        for axis in range(3):
            way = ends[edge, axis] - starts[edge, axis]
            tries[kept, axis] = starts[edge, axis] + along * way
            found[edge, axis] = starts[edge, axis] + min(max(along, _MARGIN), 1 - _MARGIN) * way
        going[kept] = edge
        kept += 1
    return kept


def roots(sampler: Sampler, starts: Array, ends: Array, at_starts: Array, at_ends: Array) -> Array:
    """By false position, and by halving every other step where that is slow."""
    zeros, going = np.zeros(len(starts)), np.arange(len(starts), dtype=np.int64)
    brackets = np.column_stack([zeros, at_starts, zeros + 1, at_ends, zeros, _CLOSE * np.abs(at_starts - at_ends)])
    tries, found, values = np.empty_like(starts), np.empty_like(starts), zeros
    for step in range(_MOST_STEPS):
        if not (count := _narrow(starts, ends, brackets, going, values, step, tries, found)):
            break
        values = sampler.distances(tries[:count])
    return found


@kernel("f8[2d], f8[2d], f8[2d], f8[2d], i1[1d], f8[2d]")
def _meet(first: Array, first_normals: Array, second: Array, second_normals: Array, axes: Array, met: Array) -> None:
    """Where two planes meet on a tile, whose own plane `met` already lies in."""
    for k in range(len(axes)):
        u, v = (axes[k] + 1) % 3, (axes[k] + 2) % 3
        a = b = 0.0
        for axis in range(3):
            a += first_normals[k, axis] * (first[k, axis] - met[k, axis])
            b += second_normals[k, axis] * (second[k, axis] - met[k, axis])
        determinant = first_normals[k, u] * second_normals[k, v] - first_normals[k, v] * second_normals[k, u]
        scale = 1 / determinant if abs(determinant) > 1e-6 else 0.0
        met[k, u] += (a * second_normals[k, v] - b * first_normals[k, v]) * scale
        met[k, v] += (b * first_normals[k, u] - a * second_normals[k, u]) * scale


def _creases(sampler: Sampler, ends: Array, normals: Array, axes: Array, sides: Array) -> tuple[Array, Array]:
    """Which segments pass over a crease, and where. The tangent planes are taken again from nearer to it."""
    which, met, angles = np.arange(len(axes)), ends.mean(axis=0), np.linalg.norm(normals[0] - normals[1], axis=1)
    _meet(ends[0], normals[0], ends[1], normals[1], axes, met)
    for _ in range(2):
        near = (met + _NEARER * (ends.take(which, axis=1) - met)).reshape(-1, 3)
        gaps, own, _ = sampler.planes(near)
        near, own = (near - gaps[:, None] * own).reshape(2, -1, 3), own.reshape(2, -1, 3)
        kept = np.flatnonzero(
            _dots(own[0] - own[1], normals[0, which] - normals[1, which]) > _KEPT * angles[which] ** 2
        )
        which, met = which[kept], met[kept]
        _meet(near[0, kept], own[0, kept], near[1, kept], own[1, kept], axes[which], met)
    is_near = np.linalg.norm(met - ends[:, which].mean(axis=0), axis=1) < _REACH * sides[which]
    is_near &= np.abs(sampler.distances(met)) < 0.02 * sides[which]
    return which[is_near], met[is_near]


def _projected(sampler: Sampler, points: Array, reach: Array) -> tuple[Array, Array]:
    """One Newton step onto the surface; and the normals."""
    gaps, normals, _ = sampler.planes(points)
    return points - gaps.clip(-reach, reach)[:, None] * normals, normals


def _borders(surface: Surface, starts: Array, ends: Array, labels: Array, sides: Array) -> Array:
    """Where each segment leaves the colour that it starts in."""
    for step in range(_HALVINGS):
        middles = (starts + ends) / 2
        if step in (0, 2):
            middles = _projected(surface.sampler, middles, sides / 2)[0]
        is_same = (surface.labels_at(middles) == labels)[:, None]
        starts, ends = np.where(is_same, middles, starts), np.where(is_same, ends, middles)
    return _projected(surface.sampler, (starts + ends) / 2, sides / 2)[0]


@kernel("f8[2d], f8[2d], f8[1d], i8[1d], f8[1d], f8[2d]")
def fit_to_planes(points: Array, normals: Array, gaps: Array, starts: Array, reach: Array, centres: Array) -> None:
    """Moves each centre to where its planes meet best, unless that is out of reach."""
    for loop in range(len(centres)):
        xx = yy = zz = _PULL
        xy = xz = yz = bx = by = bz = 0.0
        for k in range(starts[loop], starts[loop + 1]):
            x, y, z = normal = normals[k, 0], normals[k, 1], normals[k, 2]
            way = points[k, 0] - centres[loop, 0], points[k, 1] - centres[loop, 1], points[k, 2] - centres[loop, 2]
            up = dot(normal, way) - gaps[k]
            xx, xy, xz, yy, yz, zz = xx + x * x, xy + x * y, xz + x * z, yy + y * y, yz + y * z, zz + z * z
            bx, by, bz = bx + x * up, by + y * up, bz + z * up
        rows = cross((xy, yy, yz), (xz, yz, zz)), cross((xz, yz, zz), (xx, xy, xz)), cross((xx, xy, xz), (xy, yy, yz))
        scale, move = 1 / dot(rows[0], (xx, xy, xz)), (0.0, 0.0, 0.0)
        for _ in range(_ROUNDS):
            pulled = (bx + _PULL * move[0]) * scale, (by + _PULL * move[1]) * scale, (bz + _PULL * move[2]) * scale
            move = dot(rows[0], pulled), dot(rows[1], pulled), dot(rows[2], pulled)
        if dot(move, move) < reach[loop] ** 2:
            for axis in range(3):
                centres[loop, axis] += move[axis]


def _featured_centres(
    sampler: Sampler, centres: Array, points: Array, normals: Array, counts: Array, is_line: Array, sides: Array
) -> tuple[Array, Array]:
    """The centres of loops that hold a line, a corner or a tip; and beside each, a point toward each crossing."""
    starts = np.append(0, counts.cumsum())
    fit_to_planes(points, normals, np.zeros(len(points)), starts, np.where(is_line, 0, _REACH * sides), centres)
    for nearer in (3 * _NEARER, _NEARER):
        near = centres.repeat(counts, axis=0) * (1 - nearer) + nearer * points
        gaps, own, _ = sampler.planes(near)
        fit_to_planes(near, own.copy(), gaps.copy(), starts, sides / 2, centres)
    return centres, centres.repeat(counts, axis=0) * (1 - _NEARER) + _NEARER * points


def fans_of(surface: Surface, loops: Loops, points: Array, lines_of: Array, sides: Array, is_shaded: bool) -> Fans:
    """`points` are the crossings, and `lines_of` numbers the lattice's lines that they lie on. `sides` has the
    length of each cell's. Attributes come only if `is_shaded`.
    """
    sampler, counts = surface.sampler, np.diff(loops.starts)
    _, normals, slopes = sampler.planes(points)
    colours = surface.colours(points)
    labels, firsts, sides = surface.labels_of(colours), loops.starts[:-1], sides[loops.cells]
    loop_of, here = np.arange(len(counts)).repeat(counts), loops.crossings
    after = np.arange(1, len(here) + 1)
    after[loops.starts[1:] - 1] = firsts
    there, step_normals, step_points = here[after], normals.take(here, axis=0), points.take(here, axis=0)

    # Two crossings on one line of the lattice can be joined on two tiles. Those segments need a vertex each.
    on_one_line = lines_of[here] == lines_of[there]
    is_bent = _dots(step_normals, step_normals.take(after, axis=0)) < _BENT
    marked = np.flatnonzero(is_bent | on_one_line | (labels[here] != labels[there]))
    pairs = np.sort([here[marked], there[marked]], axis=0)
    keys = (pairs[0] * len(points) + pairs[1]) * 3 + loops.axes[marked]
    _, one, segment_of = np.unique(keys, return_index=True, return_inverse=True)
    pairs, steps = pairs[:, one], marked[one]
    ends, reach = points[pairs], sides[loop_of[steps]]
    features = ends.mean(axis=0)
    creases, features_on_creases = _creases(sampler, ends, normals[pairs], loops.axes[steps], reach)
    is_border = labels[pairs[0]] != labels[pairs[1]]
    is_border[creases] = False
    if len(borders := np.flatnonzero(is_border)):
        features[borders] = _borders(
            surface, ends[0, borders], ends[1, borders], labels[pairs[0, borders]], reach[borders]
        )
    is_true = is_border
    features[creases], is_true[creases] = features_on_creases, True
    is_kept = is_true | on_one_line[steps]
    features, pairs, ends, is_true = features[is_kept], pairs[:, is_kept], ends[:, is_kept], is_true[is_kept]
    split = marked[is_kept[segment_of]]
    feature_of = (is_kept.cumsum() - 1)[segment_of[is_kept[segment_of]]]

    centres = np.add.reduceat(step_points, firsts) / counts[:, None]
    lines = np.bincount(loop_of[split], minlength=len(counts))
    weights = is_true[feature_of].astype(float)
    true_lines = np.bincount(loop_of[split], weights, len(counts))
    spread = np.linalg.norm(np.add.reduceat(step_normals, firsts), axis=1) / counts
    is_featured = (lines > 0) | (spread < _POINTED)
    plain, featured, around = np.flatnonzero(~is_featured), np.flatnonzero(is_featured), is_featured[loop_of]
    for axis in range(3):
        sums = np.bincount(loop_of[split], weights * features[feature_of, axis], len(counts))
        centres[:, axis] = np.where(true_lines > 1, sums / np.maximum(true_lines, 1), centres[:, axis])
    centres[plain], plain_normals = _projected(sampler, centres[plain], sides[plain] / 2)
    centres[featured], beside_centres = _featured_centres(
        sampler,
        centres[featured],
        step_points[around],
        step_normals[around],
        counts[featured],
        true_lines[featured] == 2,
        sides[featured],
    )

    # The wedges: of crossings, of plain centres, of each side of each feature, and of the other centres.
    beside = np.vstack([(features + _NEARER * (ends - features)).reshape(-1, 3), beside_centres])
    sources = np.concatenate([np.arange(len(points)), here[firsts[plain]], pairs.ravel(), here[around]])
    first_feature, first_side = len(points) + len(centres), len(points) + len(plain)
    vertex_of = np.concatenate(
        [
            np.arange(len(points)),
            len(points) + plain,
            np.tile(first_feature + np.arange(len(features)), 2),
            len(points) + loop_of[around],
        ]
    )
    attributes = np.empty((len(sources) * is_shaded, 6), np.float32)
    if is_shaded:
        attributes[:, :3] = np.vstack([normals, plain_normals, sampler.planes(beside).normals])
        attributes[:, 3:] = np.vstack([colours, surface.colours(centres[plain]), surface.colours(beside)])
        # A sample that has strayed over its border takes its crossing's colour.
        strayed = np.flatnonzero(surface.labels_of(attributes[:, 3:]) != labels[sources])
        attributes[strayed, 3:] = colours[sources[strayed]]

    hub = np.where(
        around,
        first_side + 2 * len(features) + around.cumsum() - 1,
        len(points) + ((~is_featured).cumsum() - 1)[loop_of],
    )
    is_flipped = here[split] > there[split]
    corners = np.column_stack([hub, here, there])
    corners[split, 2] = first_side + feature_of + len(features) * is_flipped
    second_halves = np.column_stack(
        [first_side + feature_of + len(features) * ~is_flipped, there[split], hub[after[split]]]
    )
    cells = loops.cells[np.append(loop_of, loop_of[split])]
    vertices = np.vstack([points, centres, features])
    return Fans(
        vertices,
        np.vstack([corners, second_halves]),
        cells,
        vertex_of,
        attributes,
        labels[sources],
        slopes[sources],
    )
