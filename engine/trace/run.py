"""One trace, from a picture to a tree and a verdict."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError
from ..geometry.plane import pairs
from ..graph.graph import Graph
from ..image.compare import Likeness
from ..image.lighting import evenly_lit
from ..image.palette import FLAT, flatness
from ..image.photo.front_end import prepared
from ..image.photo.pixels import is_pixel_art
from ..image.photo.prepared import Prepared
from ..image.photo.source import Source
from ..image.read import CLEAR, keyed, shrunk
from ..image.repeat.finder import find_repeat
from ..image.repeat.lattice import Lattice
from ..image.repeat.verification import Repeat
from ..image.sampling import resampled
from ..image.write import side_by_side
from ..jobs.progress import Progress
from ..pattern.fit.run import FAIR, quality_of
from . import limits
from .as_preset import presets_for, shingles_for
from .bands import stripes_of
from .decompose import Decomposition, Motif
from .inks import inks_of
from .layer import EXACT, Region
from .posterise import PATCHES, patch_count, posterised
from .refine import TreeRefiner, rendered
from .reuse import uses_of
from .rows import readings
from .tree import Inks, tree_of
from .variation import variation_of, varied
from .view import View, least_detailed, view_of, within

_JUDGED_SIDE = 700
# A photo's mean cell with this flatness is a print in flat colours.
_FLAT_PHOTO = 0.5
# A photo's edges are known this many times less well than a drawing's.
_PHOTO_TOLERANCE = 1.5
# A posterised cell with more patches or inks is outlined, with no search for primitives.
_INTRICATE, _FEW_INKS = 24, 3
_PIXEL_ART_ZOOM = 8
# Two inks will do for tiles of many shades if they leave less than this share of the mean cell's variance,
# and no other hue: a spread between the channels of this much.
_TWO_INKS_LEAVE, _OTHER_HUE = 0.2, 0.025
# Below this match, plain outlines are tried in place of primitives and strokes.
_DOUBTFUL = 0.92
# A preset, or rows that alternate, may match this much worse than the plain tree and still be chosen.
_PLAINNESS_IS_WORTH = 0.015
# A grid for each ink must match this much better than one for all.
_ORDER_SHOWS = 0.002
_ELSEWHERE = "use Expand to continue a drawing, or Synthesize for a texture"
_NO_REPEAT = f"{_ELSEWHERE}; if it is one tile, say so"
# A smaller range of every channel is one colour.
_ONE_COLOUR = 0.02
# A preset that matches this much worse before fitting will not catch up.
_HOPELESS_GAP = 0.25


@dataclass(frozen=True)
class Traced:
    """`vectors` are the smallest cell's, on the canvas. `target` and `after` have the picture's shape.

    `steady` is the tree without colours that vary at random, as it is judged.
    """

    graph: Graph
    preset: str | None
    vectors: Array
    colours: Array
    match: float
    quality: str
    target: Array
    after: Array
    prepared: Prepared
    steady: Graph

    @property
    def warnings(self) -> list[str]:
        poor = f"the trace is poor: the picture may not repeat evenly, or may have shading; {_ELSEWHERE}"
        return self.prepared.warnings + [poor] * (self.quality == "poor")

    def comparison(self) -> Array:
        return side_by_side([self.target, self.after])


def trace_picture(picture: Array, name: str = "the picture", **options: Any) -> Traced:
    return trace_source(Source(picture, name), **options)


def trace_source(
    source: Source, *, seed: int = 0, colours: int = 0, detail: float = 1.0, progress: Progress | None = None
) -> Traced:
    listener, name = progress or Progress(), source.name
    listener.advance(0, "Finding the repeat")
    front = prepared(replace(source, picture=shrunk(source.picture, limits.PICTURE_SIDE)), limits.FLAT_SIDE)
    picture, clear = keyed(front.mean)
    if is_pixel_art(source.picture) and not front.flat:
        picture = picture.repeat(_PIXEL_ART_ZOOM, axis=0).repeat(_PIXEL_ART_ZOOM, axis=1)
    aspect, picture = picture.shape[0] / picture.shape[1], shrunk(picture, limits.PICTURE_SIDE)
    if min(picture.shape[:2]) < limits.SMALLEST_SIDE:
        raise PliantError(
            f"{name}: the picture is too small or too narrow to trace; {limits.SMALLEST_SIDE} pixels is the least"
        )
    picture, repeat, target, lit = _with_repeat(picture, front, name)
    view = view_of(picture, repeat, aspect, front.tiles)
    if front.flat:
        view = replace(view, tolerance=_PHOTO_TOLERANCE * EXACT, is_straightened=True, is_photo=True)

    mean, inks, shares = inks_of(view)
    is_shaded = flatness(mean, inks) < (_FLAT_PHOTO if front.flat else FLAT / 3)
    is_posterised = is_shaded or colours not in (0, len(inks)) or detail < 1 or patch_count(shares) > PATCHES * detail
    traced, steps = None, {}
    if not is_posterised:
        steps = _variations(view, shares, front)
        traced = _tree(view, mean, inks, shares, _ground(inks, shares, clear, steps), seed, listener)
        is_posterised = traced is None or (traced[2] < FAIR and flatness(mean, inks) < FLAT)
    if is_posterised:
        view = replace(view, tolerance=_PHOTO_TOLERANCE * EXACT, is_photo=True)
        mean, inks, shares, steps = _poster(view, mean, front, colours, detail)
        traced = _tree(view, mean, inks, shares, _ground(inks, shares, clear, steps), seed, listener, True)
    if traced is None:
        raise PliantError(f"{name}: its repeat is too faint to trace; {_ELSEWHERE}")
    graph, preset, reached, used = traced

    height = aspect * front.tiles[1] / front.tiles[0]
    window = (
        -(front.tiles[1] // 2),
        -(front.tiles[0] // 2) * height,
        front.tiles[1] // 2 + 1,
        (front.tiles[0] // 2 + 1) * height,
    )
    after = rendered(graph, lit, window)
    match = Likeness(lit)(after)
    # No clean pattern can follow a shaky hand, so a drawing is also judged once it is straightened.
    quality = quality_of(match, lit, after)
    quality = "fair" if quality == "poor" and reached >= FAIR else quality
    vectors = pairs(np.array([view.cell.b] if view.is_stripes else [view.cell.a, view.cell.b])) * view.pixel
    if clear is not None and np.abs(inks[used[0]] - clear).max() < CLEAR:
        graph.nodes[graph.output()].settings["transparent"], used = True, used[1:]
    listener.advance(1, "Done")
    result = varied(graph, inks, steps) if steps else graph
    return Traced(result, preset, vectors, inks[used], match, quality, target, after, front, graph)


def _poster(
    view: View, mean: Array, front: Prepared, count: int, detail: float
) -> tuple[Array, Array, Array, dict[int, Array]]:
    """Where tiles differ from each other, that matters more than the shading within them."""
    found = posterised(view.cell, mean, count, detail)
    if len(found[1]) <= _FEW_INKS:
        return *found, _variations(view, found[2], front)
    if front.flat and not count and patch_count(found[2]) < 4 * _INTRICATE:
        smooth, inks, shares = posterised(view.cell, mean, 2, detail)
        left: Array = smooth - shares @ inks
        is_plain = np.square(left).mean() < _TWO_INKS_LEAVE * smooth.var(axis=(0, 1)).mean()
        is_plain &= left.var(axis=2).mean() < _OTHER_HUE**2
        if is_plain and (steps := _variations(view, shares, front)):
            return smooth, inks, shares, steps
    return *found, {}


def _variations(view: View, shares: Array, front: Prepared) -> dict[int, Array]:
    if front.flat is None or view.is_stripes or shares.shape[2] < 2 or patch_count(shares) > _INTRICATE:
        return {}
    regions = (Region(view.cell, shares, ink, view.tolerance) for ink in range(shares.shape[2]))
    return {region.ink: step for region in regions if (step := variation_of(region, view, front.flat)) is not None}


def _ground(inks: Array, shares: Array, clear: Array | None, steps: dict[int, Array]) -> int | None:
    """What is clear must be the ground, and what varies cannot be."""
    if clear is not None:
        return int(np.abs(inks - clear).max(axis=1).argmin())
    steady = [ink for ink in np.argsort(-shares.mean(axis=(0, 1))).tolist() if ink not in steps]
    return steady[0] if steps and steady else None


def _with_repeat(picture: Array, front: Prepared, name: str) -> tuple[Array, Repeat, Array, Array]:
    """The evenly lit picture, its repeat, and a small copy before and after the light was evened."""
    if front.flat:
        target = within(picture, _JUDGED_SIDE)
        return picture, Repeat(front.flat.vectors), target, target
    picture = least_detailed(picture)
    target = within(picture, _JUDGED_SIDE)
    lit = evenly_lit(target)
    if lit is not target:
        picture = lit if picture is target else picture * _light(target, lit, picture.shape)
    repeat = find_repeat(picture)
    if repeat is None and front.tiles == (3, 3):
        repeat = Repeat(np.diag(np.array(picture.shape[1::-1]) / 3))
    if repeat is not None:
        return picture, repeat, target, lit
    if np.ptp(lit, axis=(0, 1)).max() < _ONE_COLOUR:
        raise PliantError(f"{name}: the picture has only one colour, so there is no repeat to trace")
    raise PliantError(f"{name}: no repeat was found, and Trace needs about two each way; {_NO_REPEAT}")


def _tree(
    view: View,
    mean: Array,
    colours: Array,
    shares: Array,
    ground: int | None,
    seed: int,
    listener: Progress,
    is_posterised: bool = False,
) -> tuple[Graph, str | None, float, list[int]] | None:
    """With its preset, its match to the view, and its inks from the ground up. None if there is nothing to draw."""
    listener.advance(0.3, "Finding the shapes")
    if len(colours) < 2:
        return None
    if view.is_stripes:
        decomposition, motif = None, Motif(*stripes_of(view.cell, mean, shares, colours, view.tolerance))
    else:
        decomposition = Decomposition(
            view.cell, shares, view.tolerance, lambda: listener.advance(0.45, "Finding the shapes")
        )
        is_intricate = sum(len(region.patches) for region in decomposition.regions) > _INTRICATE
        motif = (
            decomposition.outlines(ground)
            if is_posterised and (is_intricate or len(colours) > _FEW_INKS)
            else decomposition.motif(ground)
        )
    if not motif.marks:
        return None
    listener.advance(0.7, "Fitting")
    refiner, inks = TreeRefiner(view, seed), Inks(colours, motif.ground)
    graph, preset, reached = _best_tree(motif, decomposition, inks, view, refiner)
    if decomposition and reached < _DOUBTFUL and not (view.is_straightened or is_posterised):
        listener.advance(0.85, "Fitting")
        outlined = decomposition.outlined(motif)
        other = _best_tree(outlined, None, inks, view, refiner) if outlined.marks else (graph, preset, reached)
        if other[2] > reached + 2 * _PLAINNESS_IS_WORTH:
            graph, preset, reached = other

    return graph, preset, reached, [motif.ground, *dict.fromkeys(mark.ink for mark in motif.marks)]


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
    # A grid draws cell by cell, so a low ink that reaches into the next cell hides the high inks there.
    if not view.is_stripes and len({item.inks for item in choices[0][0].items}) > 1:
        layered = tree_of(choices[0][0], inks, view, grid_per_ink=True)
        trees[0] = layered if refiner.match(layered) > refiner.match(trees[0]) + _ORDER_SHOWS else trees[0]
    # A photo's outlines are already where its mean cell has them, and fitting artwork is slow.
    if view.is_photo and any(mark.kind == "path" for mark in marks):
        graph, match = trees[0], refiner.match(trees[0])
    else:
        graph, match = refiner.fitted(trees[0], is_preset=False)

    presets = list(presets_for(choices[0], inks, view))
    if (
        decomposition
        and not presets
        and len(marks) < _INTRICATE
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
