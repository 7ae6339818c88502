"""A photo's repeat as a node group with no image in it.

Trace gives shapes where it can. Free outlines would need images, so such a cell becomes its strongest Fourier terms.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from ...base.arrays import Array
from ...base.errors import PliantError
from ...expr.core import substitute
from ...expr.native import Tape
from ...graph.ports import input_value
from ...image.colour import to_linear
from ...image.compare import blurred
from ...image.palette import find_palette, flatness
from ...image.photo.prepared import Prepared
from ...image.photo.source import Source
from ...image.repeat.finder import find_repeat
from ...image.repeat.lattice import cell_count
from ...image.repeat.mean_cell import MeanCell, folded
from ...pattern.projection import VECTOR
from ...solve.kmeans import group_means
from .. import structure
from ..call import X, Y
from ..compiled import sampled
from ..target import Target
from .placing import HINTED, find_tilings, in_parts, tiles_at
from .tilings import Tiling, rows
from .tree import Given, Part, Tree

_WAVES, _MOST_TRACED_NODES = 128, 700
# A trace that matches less well than this has lost what the waves keep.
_FAITHFUL = 0.7
# A cell with less of it in flat colours is shaded, and would be traced as free outlines.
_FLAT_COLOURS = 0.6
# A mean cell agrees with its photo better than any tiling can, so its score is marked down to compare with theirs.
_HANDICAP = 0.35
_ONLY_JOINTS = 0.5
# Cells differ if their means make up this share of what the mean cell leaves.
_VARIED = 0.05


@dataclass(frozen=True, eq=False)
class Pattern:
    """`values` are for the group's inputs. Its canvas is `size` times as wide as the picture."""

    part: Part
    values: dict[str, Given]
    size: float
    score: float
    is_traced: bool
    cells: Tiling | None = None  # If they differ in shade.

    @property
    def clarity(self) -> float:
        """Its correlation with the photo."""
        return self.score + _HANDICAP

    def colours_at(self, places: Array) -> Array:
        """Linear, as a row for each channel."""
        return in_parts(partial(Tape(self.part.outputs["Color"], (), VECTOR.symbols), np.zeros(0)), places / self.size)


def find_pattern(front: Prepared, target: Target, size: float, rival: float, seed: int) -> list[Pattern]:
    """One or none. `rival` is the score of the best tiling, which is preferred since each of its tiles can differ."""
    if front.flat:
        picture, mean, vectors = front.picture, front.flat.mean, front.flat.vectors
    elif repeat := find_repeat(target.picture):
        picture, mean, vectors = target.picture, folded(target.picture, repeat.vectors), repeat.vectors
    else:
        return []
    fine = [(blurred(image[..., :3], 1) - blurred(image[..., :3], 8)).ravel() for image in (picture, mean)]
    explained = (fine[0] @ fine[1]) ** 2 / (fine[0] @ fine[0] * (fine[1] @ fine[1]) + 1e-12)
    score = float(np.sqrt(max(explained - 1 / cell_count(mean.shape, vectors), 0))) - _HANDICAP
    if score <= max(rival, HINTED):
        return []
    # Where the mean cell is little but joints, a tiling draws it better.
    plain = find_tilings(Target(mean, target.name).shrunk(structure.SIDE)) if rival > HINTED else []
    if plain and plain[0].score > _ONLY_JOINTS:
        return []
    cells = _cells_of(Target(picture, target.name), mean, vectors, size) if len(vectors) == 2 else None
    return [replace(_pattern_of(mean, vectors, size, score, seed), cells=cells)]


def _cells_of(target: Target, mean: Array, vectors: Array, size: float) -> Tiling | None:
    """Any lattice is one of bricks in rows. Of the ways to lay those, the one whose bricks differ most in the photo."""
    pixels = target.pixels(4_000, np.random.default_rng(0))
    rest, places = (target.picture - mean[..., :3])[pixels], target.places(*pixels) * size
    a, b = vectors @ (1, -1j) * size / target.width

    def varied(tiling: Tiling) -> float:
        cell = np.unique(tiles_at(tiling, places)["Random"][0], return_inverse=True)[1]
        return float(group_means(rest, cell)[cell].var(axis=0).sum() / (rest.var(axis=0).sum() + 1e-4))

    ways = []
    for (along, other), (u, v) in product(((a, b), (b, a), (a + b, a), (a - b, a)), np.ndindex(6, 6)):
        step, origin = other / along * np.sign((other / along).imag), (u * a + v * b) / 6
        sizes = abs(along), abs(along) * step.imag, float(np.angle(along)), step.real
        ways.append(Tiling(rows, *sizes, origin=(origin.real, origin.imag)))
    return best if varied(best := max(ways, key=varied)) > _VARIED else None


def _pattern_of(mean: Array, vectors: Array, size: float, score: float, seed: int) -> Pattern:
    """`mean` is the picture with every cell replaced by their mean, and `vectors` are in its pixels."""
    if flatness(mean[..., :3], find_palette(mean[..., :3]).colours) < _FLAT_COLOURS:
        return Pattern(_waves(mean, vectors), {}, size, score, False)
    # Most photos need none of these, which take a second to load.
    from ...pattern.shader import shader_of
    from ...trace.refine import rendered
    from ...trace.run import trace_source

    with suppress(PliantError):  # Too faint to trace, or too large to compile.
        traced = trace_source(Source(mean, reading="plain"), seed=seed)
        shader = shader_of(traced.graph, "Pliant Traced Pattern") if traced.match > _FAITHFUL else None
        if shader and not shader.group.has_tables and shader.group.size < _MOST_TRACED_NODES:
            side = 1 / min(size, 1)
            shown = to_linear(rendered(traced.graph, np.empty((768, 768, 0)), (0, 0, side, side)))
            colour = substitute(sampled(shown), {X: VECTOR.symbols[0] / side, Y: VECTOR.symbols[1] / side})
            values: dict[str, Given] = {label: input_value(own) for label, own in shader.inputs.items()}
            values = {label: value[:3] if isinstance(value, tuple) else value for label, value in values.items()}
            return Pattern(Part(shader.group, {"Color": colour}), values, size, score, True)
    return Pattern(_waves(mean, vectors), {}, size, score, False)


def _waves(mean: Array, vectors: Array) -> Part:
    grid = MeanCell(to_linear(mean[..., :3]) ** (1 / 2.2), vectors).grid()
    spectrum = np.fft.fft2(grid, axes=(0, 1)) / grid[..., 0].size
    turns = np.stack(np.meshgrid(*(np.fft.fftfreq(count, 1 / count) for count in grid.shape[1::-1])), axis=-1)
    cycles = turns[..., : len(vectors)] @ np.linalg.pinv(vectors).T
    # One of each opposite pair. Short waves are favoured, since they draw the edges.
    worth = np.linalg.norm(spectrum, axis=2) * np.linalg.norm(cycles, axis=2) ** 0.3 * (turns @ (1, 1e-3) > 0)
    t, (height, width) = Tree("Pliant Cell Waves"), mean.shape[:2]
    x, y = (t.vector(part, part, part) for part in t.parts(t.input("Vector", "Vector"))[:2])
    total: Given = tuple(spectrum[0, 0].real.tolist())
    for place in np.argsort(-worth.ravel(), kind="stable")[: min(_WAVES, np.count_nonzero(worth))]:
        (across, down), wave = (2 * np.pi * cycles.reshape(-1, 2)[place]).tolist(), spectrum.reshape(-1, 3)[place]
        start = np.angle(wave) - 0.5 * across + (height - 0.5) * down
        phase = t.vector_math("MULTIPLY_ADD", y, (-down * width,) * 3, tuple(start.tolist()))
        phase = t.vector_math("MULTIPLY_ADD", x, (across * width,) * 3, phase)
        total = t.vector_math("MULTIPLY_ADD", t.vector_math("COSINE", phase), tuple((2 * abs(wave)).tolist()), total)
    lit = t.vector_math("MAXIMUM", total, (0.02,) * 3)
    return t.finished({"Color": t.add("Gamma", {"Color": lit, "Gamma": 2.2})["Color"]})
