"""The true shape of a photographed lattice: metric rectification (Liebowitz and Zisserman, 1998).

The homography and a focal length give the plane's metric. A turn or mirror that maps the mean cell onto itself must
preserve that metric, which refines the focal length and takes out the error that is left.
"""

from itertools import product

import numpy as np
from scipy import fft

from ...base.arrays import Array
from ...geometry.homography import projected, robust_homography
from ...geometry.plane import unit
from .bands import Bands
from .lattice import Lattice, reduced
from .registration import Surface
from .smallest_cell import cell_features

# In picture diagonals. The usual one is a phone's, a little cropped, and the doubts are of its logarithm.
USUAL_FOCAL = 31 / 43.27
_UNKNOWN_DOUBT, _KNOWN_DOUBT = 0.45, 0.04
# The error in the logarithm of the proportions that a flat, well measured surface leaves.
_STRAIN_DOUBT = 0.02
# In squared doubts, what each constraint is worth: of a symmetry that the mean cell shows, and of the lattice alone.
_SHOWN, _UNSHOWN = 7.0, 2.5
_SYMMETRIC = 0.75
_SAMPLES = 48
# A pair of axes with twice the area is preferred only if it saves this much of a turn. Level edges are worth as much.
_TURN_PER_DOUBLING = np.radians(14)
_NEARLY_SQUARE = np.radians(2.5)
MIRROR = np.diag([1, -1])


def _symmetries() -> list[Array]:
    """The mirrors, and the turns by a quarter or a sixth or a third, that a reduced basis can have."""
    every = (np.reshape(entries, (2, 2)) for entries in product((-1, 0, 1), repeat=4))
    return [m for m in every if (round(np.linalg.det(m)), abs(m.trace())) in ((-1, 0), (1, 0), (1, 1))]


def _tangents(homography: Array, size: Array, focal: float) -> Array:
    """The plane's axes and origin in the camera's frame, as columns."""
    pixels, (x, y) = focal * float(np.hypot(*size)), (size - 1) / 2
    return np.linalg.solve([(pixels, 0, x), (0, pixels, y), (0, 0, 1)], homography)


def plane_metric(
    homography: Array,
    size: Array,
    focal: float | None,
    symmetries: list[tuple[Array, float]],
    doubt: float = _STRAIN_DOUBT,
    unfolding: Array | None = None,
) -> Array:
    """The likeliest Gram matrix of the plane's axes. Each symmetry comes with what it is worth, if it holds."""
    scores = np.linspace(-2, 3, 41)
    focals = (focal or USUAL_FOCAL) * np.exp(scores * (_KNOWN_DOUBT if focal else _UNKNOWN_DOUBT))
    axes = np.array([_tangents(homography, size, one)[:, :2] for one in focals])
    axes = axes if unfolding is None else axes @ unfolding
    metrics = axes.swapaxes(1, 2) @ axes
    best, least = metrics[np.abs(scores).argmin()], 0.0
    for symmetry, worth in symmetries:
        kept = np.mean([p.T @ metrics @ p for p in (np.linalg.matrix_power(symmetry, n) for n in range(12))], axis=0)
        stretches = np.linalg.eigvals(np.linalg.solve(metrics, kept)).real
        strains = np.log(stretches.max(axis=1) / np.maximum(stretches.min(axis=1), 1e-12)) / 2
        costs = (strains / doubt) ** 2 + scores**2 - worth
        if costs.min() < least:
            best, least = kept[costs.argmin()], costs.min()
    return np.asarray(best / np.sqrt(np.linalg.det(best)))


def _unfolding(surface: Surface, homography: Array, size: Array, focal: float) -> tuple[Array, float]:
    """Folds only ever shorten cloth, so where it looks longest it faces the camera and is true.

    Returns the stretch that makes up for them, and how much the surface is bent.
    """
    is_used = surface.trust > 0.7 * surface.trust.max()
    nodes, plane = surface.map.nodes[is_used], _tangents(homography, size, focal)
    back, steps = np.linalg.inv(homography), np.eye(2) * max(surface.map.step, surface.cell_size / 6)
    slopes = np.stack(
        [
            projected(back, surface.map.places(nodes + d)) - projected(back, surface.map.places(nodes - d))
            for d in steps
        ],
        axis=-1,
    ) / (2 * steps[0, 0])
    rays = np.column_stack([nodes, np.ones(len(nodes))]) @ plane.T
    rays = rays / np.linalg.norm(rays, axis=1, keepdims=True)
    root = np.linalg.cholesky(plane[:, :2].T @ plane[:, :2]).T
    angles = np.arange(24) * np.pi / 24
    headings = np.array([np.cos(angles), np.sin(angles)])
    seen = plane[:, :2] @ slopes @ np.linalg.solve(root, headings)
    lengths = np.sqrt(np.square(seen).sum(axis=1) - np.einsum("ij,ijk->ik", rays, seen) ** 2)
    longest = np.maximum(np.quantile(lengths, 0.88, axis=0), 1)
    gains = longest / np.roll(longest, 12)
    across = headings[:, gains.argmax()]
    bend = float(np.linalg.norm(seen, axis=1).std(axis=0).max())
    return np.linalg.solve(root, (np.eye(2) + (gains.max() - 1) * np.outer(across, across)) @ root), bend


def _mean_features(surface: Surface, bands: Bands, vectors: Array) -> Array:
    _, values, weights = cell_features(surface, bands, vectors, _SAMPLES)
    mean = np.einsum("ijk,ij->jk", values, weights) / (weights.sum(axis=0)[:, None] + 1e-6)
    return np.asarray((mean - mean.mean(axis=0)).reshape(_SAMPLES, _SAMPLES, -1))


def _edge_axes(mean: Array, vectors: Array) -> complex:
    """The mean of four times the angle of the cell's edges: 1 if they are all level or upright."""
    slopes = np.stack([np.roll(mean, -1, axis) - np.roll(mean, 1, axis) for axis in (1, 0)], axis=-1)
    slopes = slopes @ np.linalg.inv(vectors).T @ (1, 1j)
    return complex((slopes**4 / (np.abs(slopes) ** 2 + 1e-18)).sum() / ((np.abs(slopes) ** 2).sum() + 1e-18))


def _shown_symmetries(mean: Array, vectors: Array) -> list[tuple[Array, float]]:
    """On the raster's axes. Each is tried at every shift, so that glides count."""
    spectrum, found = np.conj(fft.fft2(mean, axes=(0, 1))), []
    for symmetry in _symmetries():
        columns, rows = np.tensordot(symmetry, np.indices(mean.shape[:2])[::-1], 1) % _SAMPLES
        products = fft.ifft2((fft.fft2(mean[rows, columns], axes=(0, 1)) * spectrum).sum(axis=2)).real
        is_shown = products.max() > _SYMMETRIC * np.square(mean).sum()
        worth = (_SHOWN if is_shown else _UNSHOWN) * (2 if np.linalg.det(symmetry) > 0 else 1)
        found.append((vectors.T @ symmetry @ np.linalg.inv(vectors.T), worth))
    return found


def plane_of(surface: Surface) -> Array:
    """The homography that best fits the whole map."""
    is_used = surface.trust > 0.5 * surface.trust.max()
    nodes = surface.map.nodes[is_used]
    return robust_homography(nodes, surface.map.places(nodes), surface.trust[is_used])


def upright(surface: Surface, bands: Bands, focal: float | None, most_turn: float = np.pi) -> tuple[Array, Array]:
    """The linear map from the raster to a flat picture with true proportions, and the sides of a level rectangle
    that repeats in it, each 0 if there is none. Up stays as near to the photo's as a level lattice allows.
    """
    homography, middle = plane_of(surface), np.average(surface.map.nodes, (0, 1), surface.trust[..., None].repeat(2, 2))
    if len(surface.vectors) == 1:
        # Nothing is known along stripes, so they keep the shape that they have in the middle of the photo.
        slopes = surface.map.jacobians(middle[None])[0]
        metric = slopes.T @ slopes
    else:
        unfolding, bend = _unfolding(surface, homography, bands.size, focal or USUAL_FOCAL)
        root = np.linalg.cholesky(plane_metric(homography, bands.size, focal, [], unfolding=unfolding))
        vectors = reduced(surface.vectors @ root) @ np.linalg.inv(root)
        symmetries = _shown_symmetries(mean := _mean_features(surface, bands, vectors), vectors)
        metric = plane_metric(homography, bands.size, focal, symmetries, _STRAIN_DOUBT + 0.5 * bend, unfolding)
    linear = np.linalg.cholesky(metric).T
    ends = projected(homography, middle + np.array([(1, 0), (0, 1), (0, 0)]))
    u, _, v = np.linalg.svd((ends[:2] - ends[2]).T @ np.linalg.inv(linear))
    linear = u @ v @ linear
    edges = _edge_axes(mean, vectors @ linear.T) if len(surface.vectors) == 2 else 0j
    return _levelled(linear, surface.vectors, edges, most_turn)


def _levelled(linear: Array, vectors: Array, edges: complex, most_turn: float) -> tuple[Array, Array]:
    if len(vectors) == 1:
        wave = complex(*np.linalg.solve(linear.T, vectors[0] / (vectors[0] @ vectors[0])))
        options = [(0.0, 1 / np.conj(wave), 0j)]
    else:
        lattice = Lattice(reduced(vectors @ linear.T))
        lines = Lattice.spanned_by(lattice.a, lattice.b).directions(3)
        options = [
            (
                _TURN_PER_DOUBLING * (np.log2(abs(one * other / lattice.area)) - (edges / unit(one) ** 4).real),
                one,
                other,
            )
            for one, other in product(lines, lines)
            if abs(one) <= abs(other) and abs(np.cos(np.angle(other / one))) < _NEARLY_SQUARE
            if abs(one * other / lattice.area) < 4.5
        ] or [(0.0, lines[0], 0j)]
    _, one, other = min(options, key=lambda option: option[0] + abs(np.angle(option[1] ** 4)) / 4)
    turn = np.angle(one**4) / 4
    if abs(turn) > most_turn:
        return linear, np.zeros(2)
    is_level = abs(np.sin(np.angle(one) - turn)) < 0.5
    # A slight shear makes the other side exactly square to the first.
    pair = np.array([(z.real, z.imag) for z in (one, other or 1j * one)]).T
    wanted = np.array([(z.real, z.imag) for z in np.array([one, other or 1j * one]) * np.exp(-1j * turn)]).T
    wanted *= np.eye(2) if is_level else 1 - np.eye(2)
    sides = np.abs(wanted).sum(axis=0) * (1, bool(other))
    return wanted @ np.linalg.inv(pair) @ linear, sides if is_level else sides[::-1]
