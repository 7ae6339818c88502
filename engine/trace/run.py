"""One trace, from a picture to a tree and a verdict."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError
from ..geometry.plane import pairs
from ..graph.graph import Graph
from ..image.compare import Likeness
from ..image.lighting import evenly_lit
from ..image.palette import find_palette
from ..image.read import opaque, shrunk
from ..image.repeat.finder import find_repeat
from ..image.repeat.lattice import Lattice
from ..image.sampling import resampled
from ..image.write import side_by_side
from ..jobs.progress import Progress
from ..pattern.fit.run import FAIR, quality_of
from . import limits
from .as_preset import presets_for, shingles_for
from .bands import stripes_of
from .decompose import Decomposition, Motif
from .inks import flatness, inks_of
from .layer import EXACT
from .refine import TreeRefiner, rendered
from .reuse import uses_of
from .rows import readings
from .tree import Inks, tree_of
from .view import View, least_detailed, view_of, within

_JUDGED_SIDE = 700
_FLAT = 0.45
# Below this match, plain outlines are tried in place of primitives and strokes.
_DOUBTFUL = 0.92
# A preset, or rows that alternate, may match this much worse than the plain tree and still be chosen.
_PLAINNESS_IS_WORTH = 0.015
_ELSEWHERE = "use Expand to continue a drawing, or Synthesize for a texture"
# A smaller range of every channel is one colour.
_ONE_COLOUR = 0.02
# A preset that matches this much worse before fitting will not catch up.
_HOPELESS_GAP = 0.25


@dataclass(frozen=True)
class Traced:
    """`vectors` are the smallest cell's, on the canvas. `target` and `after` have the picture's shape."""

    graph: Graph
    preset: str | None
    vectors: Array
    colours: Array
    match: float
    quality: str
    target: Array
    after: Array

    @property
    def warnings(self) -> list[str]:
        poor = f"the trace is poor: the picture may not repeat evenly, or may have shading; {_ELSEWHERE}"
        return [poor] if self.quality == "poor" else []

    def comparison(self) -> Array:
        return side_by_side([self.target, self.after])


def trace_picture(
    picture: Array, name: str = "the picture", *, seed: int = 0, progress: Progress | None = None
) -> Traced:
    listener = progress or Progress()
    listener.advance(0, "Finding the repeat")
    aspect = picture.shape[0] / picture.shape[1]
    picture = shrunk(picture[..., :3] if picture[..., 3:].min(initial=1) == 1 else opaque(picture), limits.PICTURE_SIDE)
    if min(picture.shape[:2]) < limits.SMALLEST_SIDE:
        raise PliantError(
            f"{name}: the picture is too small or too narrow to trace; {limits.SMALLEST_SIDE} pixels is the least"
        )
    picture = least_detailed(picture)
    target = within(picture, _JUDGED_SIDE)
    lit = evenly_lit(target)
    if lit is not target:
        picture = lit if picture is target else picture * _light(target, lit, picture.shape)
    no_flat_colours = PliantError(f"{name}: the picture has no flat colours to trace; {_ELSEWHERE}")
    repeat = find_repeat(picture)
    if repeat is None:
        if np.ptp(lit, axis=(0, 1)).max() < _ONE_COLOUR:
            raise PliantError(f"{name}: the picture has only one colour, so there is no repeat to trace")
        if flatness(lit, find_palette(lit).colours) < _FLAT:
            raise PliantError(f"{name}: the picture has no repeat and no flat colours to trace; {_ELSEWHERE}")
        raise PliantError(f"{name}: no repeat was found, and Trace needs about two each way; {_ELSEWHERE}")

    view = view_of(picture, repeat, aspect)
    mean, colours, shares = inks_of(view)
    if flatness(mean, colours) < _FLAT / 3:
        raise no_flat_colours
    listener.advance(0.3, "Finding the shapes")
    if view.is_stripes:
        decomposition, motif = None, Motif(*stripes_of(view.cell, mean, shares, colours, view.tolerance))
    else:
        decomposition = Decomposition(
            view.cell, shares, view.tolerance, lambda: listener.advance(0.45, "Finding the shapes")
        )
        if sum(len(region.patches) for region in decomposition.regions) > limits.PATCHES:
            raise PliantError(f"{name}: one repeat has more than the limit of {limits.PATCHES:,} shapes; {_ELSEWHERE}")
        motif = decomposition.motif()
    if not motif.marks:
        raise no_flat_colours
    listener.advance(0.7, "Fitting")
    refiner, inks = TreeRefiner(view, seed), Inks(colours, motif.ground)
    graph, preset, reached = _best_tree(motif, decomposition, inks, view, refiner)
    if decomposition and reached < _DOUBTFUL and not view.is_straightened:
        listener.advance(0.85, "Fitting")
        outlined = decomposition.outlined(motif)
        other = _best_tree(outlined, None, inks, view, refiner) if outlined.marks else (graph, preset, reached)
        if other[2] > reached + 2 * _PLAINNESS_IS_WORTH:
            graph, preset, reached = other

    if reached < FAIR and flatness(mean, colours) < _FLAT:
        raise no_flat_colours
    after = rendered(graph, lit, (0, 0, 1, aspect))
    match = Likeness(lit)(after)
    # No clean pattern can follow a shaky hand, so a drawing is also judged once it is straightened.
    quality = quality_of(match, lit, after)
    quality = "fair" if quality == "poor" and reached >= FAIR else quality
    used = [motif.ground, *dict.fromkeys(mark.ink for mark in motif.marks)]
    vectors = pairs(np.array([view.cell.b] if view.is_stripes else [view.cell.a, view.cell.b])) * view.pixel
    listener.advance(1, "Done")
    return Traced(graph, preset, vectors, colours[used], match, quality, target, after)


def _light(small: Array, lit: Array, shape: tuple[int, ...]) -> Array:
    """The smooth gain that evened the small copy, at the full size."""
    return resampled(shrunk(lit + 0.02, 48) / shrunk(small + 0.02, 48), *shape[:2])


def _best_tree(
    motif: Motif, decomposition: Decomposition | None, inks: Inks, view: View, refiner: TreeRefiner
) -> tuple[Graph, str | None, float]:
    lattice: Lattice = view.cell
    marks = motif.marks
    if view.is_stripes:
        # Bands too many for nodes become artwork, which repeats in square cells.
        lattice = Lattice.spanned_by(-1j * view.cell.b, view.cell.b)
        marks = [replace(mark, period=lattice.a) for mark in marks]
    choices = readings(uses_of(marks, lattice, view.tolerance), lattice, view.is_stripes, view.tolerance)
    trees = [tree_of(choice[0], inks, view) for choice in choices]
    # Alternating rows are drawn in another order, which shows if the shapes overlap.
    if (
        len(trees) > 1
        and refiner.match(trees[0]) < refiner.match(trees[1]) - _PLAINNESS_IS_WORTH * view.tolerance / EXACT
    ):
        choices, trees = choices[1:], trees[1:]
    graph, match = refiner.fitted(trees[0], is_preset=False)

    presets = list(presets_for(choices[0], inks, view))
    if (
        decomposition
        and not presets
        and any(mark.kind == "path" for mark in marks)
        and (scale := decomposition.scale())
    ):
        presets = list(shingles_for(*scale, choices[-1], inks, view))
    if presets:
        rough, name, preset = max(((refiner.match(g), name, g) for name, g in presets), key=lambda found: found[0])
        if rough > match - _HOPELESS_GAP:
            preset, reached = refiner.fitted(preset, is_preset=True)
            if reached > match - _PLAINNESS_IS_WORTH * view.tolerance / EXACT:
                return preset, name, reached
    return graph, None, match
