"""Lays each tiling on a photo's joints.

Sizes are guessed from the periods along the picture's axes. For each guess the picture is folded into one cell, where
one circular correlation scores every shift. The best guesses are refined by Nelder and Mead's simplex.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from itertools import product

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates, maximum_filter1d, minimum_filter1d
from scipy.optimize import minimize

from ...base.arrays import Array
from ...base.threads import in_parallel
from ...expr.native import Tape
from ...image.repeat import axis_periods
from ..structure import grey_axis
from ..target import Target
from .layers import part_of
from .tilings import Tiling, herringbone, hexagons, rows, weave
from .tree import Part

# The scores at which a repeat is worth trying, and at which there is no doubt of it.
HINTED, CERTAIN = 0.1, 0.33
_BLURS = (0.8, 1.6, 3.2)
_SAMPLES, _REFINED = 12_000, 2
# The correlation that luck gives, for each pixel of blur.
_LUCK = 0.045
# In pixels: a narrower tile is grain. As shares of the picture: a wide one must be hinted at; a wider does not repeat.
_NARROWEST, _WIDE, _WIDEST = 4.5, 0.34, 0.6
# Tiles' ends are counted if the joints stand out by this many of the faces' usual deviations.
_CLEAR, _FEWEST_ENDS = 6, 6
# In picture widths: the length of boards that show no ends.
_ENDLESS = 50
# The points that are worth a thread.
_PART = 20_000


@cache
def _tape(part: Part, varying: tuple[str, ...]) -> Tape:
    ports = {port.label: port.symbols for port in part.group.inputs}
    uniforms = [symbols[0] for label, symbols in ports.items() if label not in varying]
    outputs = [expr for value in part.outputs.values() for expr in value]
    return Tape(outputs, uniforms, [own for label in varying for own in ports[label]])


def in_parts(function: Callable[[Array], Array], points: Array) -> Array:
    """Both have a column for each point. Many are shared among the cores."""
    count = points.shape[1] // _PART
    return np.hstack(in_parallel(function, np.array_split(points, count, axis=1))) if count > 1 else function(points)


def evaluated(part: Part, numbers: Mapping[str, float], fields: Mapping[str, Array]) -> dict[str, Array]:
    """A group's outputs, as a row for each number. `fields` has such rows for the inputs that vary."""
    labels = [port.label for port in part.group.inputs]
    varying = tuple(label for label in labels if label in fields)
    uniforms = np.array([numbers[label] for label in labels if label not in fields], float)
    found = in_parts(partial(_tape(part, varying), uniforms), np.vstack([fields[label] for label in varying]))
    ends = np.cumsum([len(value) for value in part.outputs.values()])
    return dict(zip(part.outputs, np.split(found, ends[:-1]), strict=True))


def _turn(angle: float) -> Array:
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def tiles_at(tiling: Tiling, places: Array) -> dict[str, Array]:
    local = _turn(-tiling.angle) @ (places[:2] - np.array(tiling.origin)[:, None])
    return evaluated(part_of(tiling.kind), tiling.arguments(), {"Vector": np.vstack([local, 0 * local[0]])})


class _Joints:
    """The evidence is of two kinds: lines that are darker or lighter than their surround, and edges of any colour."""

    def __init__(self, target: Target) -> None:
        pixels = target.pixels(_SAMPLES, np.random.default_rng(0))
        self._pixel, self._places, self._evidence = 1 / target.width, target.places(*pixels), []
        grey = target.picture @ grey_axis(target.picture[pixels])
        both = np.dstack([grey, np.sqrt(axis_periods.edges(target)[..., 0])])
        for sigma in _BLURS:
            found = (target.smoothed(both, sigma) - target.smoothed(both, 4 * sigma))[pixels].T
            self._evidence.append(
                (found - found.mean(axis=1, keepdims=True)) / (found.std(axis=1, keepdims=True) + 1e-9)
            )

    def placed(self, tiling: Tiling) -> Tiling:
        """At its best shift, with its score."""
        level = int(np.searchsorted(_BLURS[1:], tiling.width / self._pixel / 14))
        soft, vectors = 1.5 * _BLURS[level] * self._pixel, np.array(tiling.lattice()).T
        shape = [fft.next_fast_len(int(np.clip(1.5 * side / soft, 8, 96))) for side in np.linalg.norm(vectors, axis=0)]
        counts, turned = np.array(shape)[:, None], _turn(tiling.angle) @ vectors
        steps = np.rint(np.linalg.inv(turned) @ self._places * counts).astype(np.int64) % counts
        cell = steps[0] * shape[1] + steps[1]
        folded = [np.bincount(cell, weights, counts.prod()) for weights in (*self._evidence[level], None)]
        edge = tiles_at(tiling._replace(angle=0, origin=(0, 0)), vectors @ (np.indices(shape).reshape(2, -1) / counts))[
            "Edge"
        ]
        joint = np.exp(-np.square(edge.clip(min=0) / soft)).reshape(shape)
        spectra = fft.rfft2(np.reshape(folded, (3, *shape)) / _SAMPLES)
        lines, edges, mean = fft.irfft2(spectra * fft.rfft2(joint).conj(), shape)
        spread = np.sqrt(np.maximum(fft.irfft2(spectra[2] * fft.rfft2(joint**2).conj(), shape) - mean**2, 1e-3))
        scores = (0.6 * np.abs(lines) + 0.4 * edges) / spread
        origin = turned @ (np.array(np.unravel_index(scores.argmax(), shape)) / shape)
        return tiling._replace(origin=(origin[0], origin[1]), score=float(scores.max()) - _LUCK * _BLURS[level])

    def refined(self, tiling: Tiling) -> Tiling:
        def changed(by: Array) -> Tiling:
            sizes = np.exp(by[:2]) * (tiling.length, tiling.width)
            return self.placed(tiling._replace(length=sizes[0], width=sizes[1], angle=tiling.angle + by[2]))

        simplex = np.vstack([np.zeros(3), np.diag([tiling.length, tiling.width, tiling.width / 2]).clip(max=0.3) * 0.2])
        options = {"initial_simplex": simplex, "maxfev": 40}
        return changed(minimize(lambda by: -changed(by).score, simplex[0], method="Nelder-Mead", options=options).x)


def _stair_widths(target: Target, angle: float) -> list[float]:
    """Herringbone repeats one plank along and one across, so its width is a peak of the autocorrelation that way."""
    edges = axis_periods.edges(target)
    edges = (edges - target.smoothed(edges, 4))[::-1, :, 0]
    correlation = fft.irfft2(np.abs(fft.rfft2(edges, 2 * np.array(edges.shape))) ** 2)
    widths = np.arange(_NARROWEST, _WIDE * target.width, 0.25)
    x, y = _turn(angle) @ np.array([widths, widths])
    found = map_coordinates(correlation, [y, x], order=1, mode="grid-wrap")
    peaks = np.flatnonzero(found == maximum_filter1d(found, 21))
    return list(widths[peaks[np.argsort(-found[peaks], kind="stable")[:2]]] / target.width)


def _guesses(target: Target) -> Iterator[Tiling]:
    for grid, quarter in product(axis_periods.grids(target), (0, 1)):
        angle, (along, across) = grid.angle + quarter * np.pi / 2, (grid.along, grid.across)[:: 1 - 2 * quarter]
        for length, width in product(along, across):
            yield from (Tiling(rows, length, width, angle, offset) for offset in (0, 0.5) if length > 0.9 * width)
            yield from (Tiling(rows, 2 * length, width, angle) for _ in range(0.45 * width < length < 3 * width))
            yield from (Tiling(hexagons, length, w, angle) for w in (width, width / 2) if 0.5 < w / length < 1.4)
            yield from (Tiling(weave, length / n, width / n, angle) for n in (1, 2) if 0.6 < width / length < 1.6)
        for length in along:
            yield from (Tiling(hexagons, n * length, n * length * 0.866, angle) for n in (1, 2))
        for width, ratio in product(_stair_widths(target, angle), np.arange(2, 8.2, 0.25)):
            yield Tiling(herringbone, ratio * width, width, angle)


def _with_counted_ends(target: Target, tiling: Tiling) -> Tiling:
    """Long joints alone can earn rows their score. If the tiles' ends disagree, their number gives the length."""
    if tiling.kind is not rows or tiling.score < CERTAIN:
        return tiling
    reach = int(np.hypot(target.width, target.height))
    along, row = np.meshgrid(
        np.arange(-reach, reach) / target.width, np.arange(-(n := int(reach / target.width / tiling.width)), n + 1)
    )
    grey = target.picture @ grey_axis(target.picture[target.mask][::7])

    def read(picture: Array, across: float) -> Array:
        x, y = np.tensordot(_turn(tiling.angle), [along, (row + across) * tiling.width], 1)
        places = (
            target.height - 0.5 - (y + tiling.origin[1]) * target.width,
            (x + tiling.origin[0]) * target.width - 0.5,
        )
        return np.asarray(map_coordinates(picture, places, order=1))

    inside = minimum_filter1d(read(target.mask.astype(float), 0), 5) > 0.99
    if not inside.any():
        return tiling
    middles = np.median([read(grey, across) for across in (-0.2, 0, 0.2)], axis=0)
    face = np.median(middles[inside])
    joint = np.median(read(grey, 0.5)[inside]) - face
    if abs(joint) <= _CLEAR * np.median(np.abs(middles[inside] - face)):
        return tiling
    likeness = (middles - face) / joint * inside
    is_end = (likeness > 0.5) & (likeness == maximum_filter1d(likeness, max(3, int(tiling.width * target.width))))
    to_end = np.abs((along / tiling.length - row * tiling.offset) % 1 - 0.5) * tiling.length
    misses, extent = to_end[is_end], float(inside.sum() / target.width)
    if len(misses) < _FEWEST_ENDS:
        # Ends may be fainter than the long joints, or of the other sign, and yet stand out where they are expected.
        slopes = maximum_filter1d(np.abs(np.gradient(middles, axis=1)), 7)
        expected = slopes[inside & (to_end < 0.5 / target.width)]
        if len(misses) or len(expected) < _FEWEST_ENDS or np.median(expected) > np.quantile(slopes[inside], 0.9):
            return tiling
        return tiling._replace(length=_ENDLESS, offset=0, scatter=0.2)
    length = extent / len(misses)
    is_right = np.median(misses) < min(0.3 * tiling.width, 0.1 * tiling.length) and length < 1.6 * tiling.length
    return tiling if is_right else tiling._replace(length=length, scatter=1)


def find_tilings(target: Target) -> list[Tiling]:
    """The best of each kind, best first."""
    joints = _Joints(target)
    tried = [joints.placed(guess) for guess in _guesses(target) if _NARROWEST / target.width < guess.width < _WIDEST]
    tried = [own for own in tried if own.width < _WIDE or (own.score > HINTED and own.length < _WIDEST)]
    tried.sort(key=lambda tiling: -tiling.score)
    kinds = (
        [tiling for tiling in tried if tiling.kind is kind][:_REFINED] for kind in (rows, hexagons, herringbone, weave)
    )
    found = [max(map(joints.refined, best), key=lambda tiling: tiling.score) for best in kinds if best]
    return sorted((_with_counted_ends(target, own) for own in found), key=lambda tiling: -tiling.score)
