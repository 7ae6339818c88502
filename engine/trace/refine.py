"""Scores trees against the picture, and refines one as Fit's last step does."""

import numpy as np

from ..base.arrays import Array
from ..geometry.paths import Window
from ..graph.graph import Graph
from ..graph.parameters import changed, values_of
from ..image.compare import Likeness
from ..pattern.copies import CompiledPattern
from ..pattern.fit.objective import Budget
from ..pattern.fit.refine import Refiner, Solution
from ..pattern.fit.run import named_values
from ..pattern.fit.target import CanvasPicture
from ..pattern.fit.unknowns import Unknowns
from ..pattern.render import picture_of
from .view import View

_LATTICE = {"spacing", "spacing_x", "spacing_y", "stretch"}
# These were settled with the lattice, often at a round value.
_SETTLED = {"rotation", "shear", "row_shift"}


def rendered(graph: Graph, like: Array, window: Window) -> Array:
    return picture_of(CompiledPattern(graph), values_of(graph), like.shape[1], like.shape[0], window)[..., :3]


class TreeRefiner:
    def __init__(self, view: View, seed: int) -> None:
        half = complex(*view.picture.shape[1::-1]) * view.pixel / 2
        low, high = view.middle - half, view.middle + half
        self._backdrop = CanvasPicture(view.picture, (low.real, low.imag, high.real, high.imag))
        self._likeness, self._seed = Likeness(view.picture), seed
        self._held = _SETTLED | (_LATTICE if view.is_straightened else set())

    def match(self, graph: Graph) -> float:
        return self._likeness(rendered(graph, self._backdrop.picture, self._backdrop.window))

    def fitted(self, graph: Graph, is_preset: bool) -> tuple[Graph, float]:
        """The tree and its match. The colours stay: they are the picture's own, and thin lines would dilute them."""
        unknowns = Unknowns(graph, trust_scripts=False)
        refiner = Refiner(
            unknowns, self._backdrop, np.random.default_rng(self._seed % 2**64), Budget(unknowns.pattern.meter)
        )
        held = np.array([p.name in self._held or (p.name == "size" and not is_preset) for p in unknowns.numbers])
        colours = np.array([p.value for p in unknowns.colours])
        before = self._likeness(refiner.rendered(Solution(unknowns.start, colours)))
        solution = refiner.exact(unknowns.start, held, colours)
        return (
            (changed(graph, named_values(unknowns, solution)), solution.match)
            if solution.match > before
            else (graph, before)
        )
