"""Builds the trees that could draw a cell, and chooses the plainest that matches."""

from dataclasses import replace
from typing import NamedTuple

from ..base.arrays import Array
from ..graph.graph import Graph
from ..image.repeat.lattice import Lattice
from ..image.repeat.symmetry import Symmetry
from ..jobs.progress import Progress
from .as_preset import presets_for, shingles_for
from .bands import stripes_of
from .decompose import Decomposition, Motif
from .fundamental import cut_mark, reduced, rows_of
from .layer import EXACT
from .plaid import plaids_for
from .refine import TreeRefiner
from .reuse import uses_of
from .rows import Rows, readings
from .tree import Inks, has_separate_shapes, tree_of
from .view import View

# A posterised cell with more patches or inks is outlined, with no search for primitives.
INTRICATE, FEW_INKS = 24, 3
# A tree of the fundamental region may match this much worse than that of the whole cell.
_SYMMETRY_IS_WORTH = 0.003
# This many characters of artwork weigh as much as a node.
_NODE_CHARACTERS = 150
# Below this match, plain outlines are tried in place of primitives and strokes.
_DOUBTFUL = 0.92
# A preset, or rows that alternate, may match this much worse than the plain tree and still be chosen.
_PLAINNESS_IS_WORTH = 0.015
# A grid for each ink must match this much better than one for all.
_ORDER_SHOWS = 0.002
# A preset that matches this much worse before fitting will not catch up.
_HOPELESS_GAP = 0.25


class Choice(NamedTuple):
    """`match` is to the view, and `colours` run from the ground up."""

    graph: Graph
    preset: str | None
    match: float
    colours: Array


def plaid_tree(view: View, mean: Array, seed: int) -> Choice | None:
    found = [] if view.is_stripes else plaids_for(view, mean)
    trees = (Choice(graph, None, TreeRefiner(view, seed).match(graph), colours) for graph, colours in found)
    return max(trees, key=lambda own: own.match - 0.0005 * len(own.graph.nodes), default=None)


def inked_tree(
    view: View,
    mean: Array,
    colours: Array,
    shares: Array,
    ground: int | None,
    symmetry: Symmetry | None,
    seed: int,
    listener: Progress,
    is_posterised: bool = False,
) -> Choice | None:
    """None if there is nothing to draw. With a `symmetry`, the shares must have it."""
    listener.advance(0.3, "Finding the shapes")
    if len(colours) < 2:
        return None
    refiner = TreeRefiner(view, seed)

    def chosen(motif: Motif, graph: Graph, preset: str | None, match: float) -> Choice:
        return Choice(graph, preset, match, colours[[motif.ground, *dict.fromkeys(mark.ink for mark in motif.marks)]])

    if view.is_stripes:
        motif = Motif(*stripes_of(view.cell, mean, shares, colours, view.tolerance))
        return (
            chosen(motif, *_best_tree(motif, None, Inks(colours, motif.ground), view, refiner)) if motif.marks else None
        )
    parts = Decomposition(view.cell, shares, view.tolerance, lambda: listener.advance(0.45, "Finding the shapes"))
    is_intricate = sum(len(region.patches) for region in parts.regions) > INTRICATE
    is_outlined = is_posterised and (is_intricate or len(colours) > FEW_INKS)
    if is_outlined and symmetry:
        lowest, layers = parts.outline_layers(ground)
        if marks := [mark for layer in layers for mark in cut_mark(layer, symmetry)]:
            graph = tree_of(rows_of(marks, symmetry, parts.regions[0]), Inks(colours, lowest), view, grid_per_ink=True)
            return chosen(Motif(lowest, marks), graph, None, refiner.match(graph))
    motif = parts.outlines(ground) if is_outlined else parts.motif(ground)
    if not motif.marks:
        return None
    listener.advance(0.7, "Fitting")
    inks = Inks(colours, motif.ground)
    best = chosen(motif, *_best_tree(motif, parts, inks, view, refiner))
    if best.match < _DOUBTFUL and not (view.is_straightened or is_posterised):
        listener.advance(0.85, "Fitting")
        if (outlined := parts.outlined(motif)).marks:
            other = chosen(motif, *_best_tree(outlined, None, inks, view, refiner))
            best, motif = (other, outlined) if other.match > best.match + 2 * _PLAINNESS_IS_WORTH else (best, motif)
    is_connected = not has_separate_shapes(best.graph)
    if symmetry and not best.preset and (marks := reduced(motif.marks, parts.regions, shares, symmetry, is_connected)):
        rows = replace(rows_of(marks, symmetry, parts.regions[0]), is_connected=is_connected)
        graph = _ordered(rows, tree_of(rows, inks, view), inks, view, refiner)
        if _size(graph) < _size(best.graph):
            other = chosen(motif, *_refined(graph, motif, view, refiner))
            best = other if other.match > best.match - _SYMMETRY_IS_WORTH * (view.tolerance / EXACT) ** 2 else best
    return best


def _size(graph: Graph) -> float:
    texts = (own for node in graph.nodes.values() for own in node.settings.values() if isinstance(own, str))
    return len(graph.nodes) + sum(len(own) // 20 * 20 for own in texts) / _NODE_CHARACTERS


def _ordered(rows: Rows, graph: Graph, inks: Inks, view: View, refiner: TreeRefiner) -> Graph:
    """A grid draws cell by cell, so a low ink that reaches into the next cell hides the high inks there."""
    if view.is_stripes or len({item.inks for item in rows.items}) < 2:
        return graph
    layered = tree_of(rows, inks, view, grid_per_ink=True)
    return layered if refiner.match(layered) > refiner.match(graph) + _ORDER_SHOWS else graph


def _refined(graph: Graph, motif: Motif, view: View, refiner: TreeRefiner) -> tuple[Graph, None, float]:
    # A photo's outlines are already where its mean cell has them, and fitting artwork is slow.
    if view.is_photo and any(mark.kind == "path" for mark in motif.marks):
        return graph, None, refiner.match(graph)
    graph, match = refiner.fitted(graph, is_preset=False)
    return graph, None, match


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
    graph, _, match = _refined(_ordered(choices[0][0], trees[0], inks, view, refiner), motif, view, refiner)

    presets = list(presets_for(choices[0], inks, view))
    if (
        decomposition
        and not presets
        and len(marks) < INTRICATE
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
