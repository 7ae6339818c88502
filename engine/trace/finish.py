"""Scores trees against the picture, and gives one Fit's last pass."""

import numpy as np

from ..arrays import Array
from ..graph.graph import Graph
from ..graph.parameters import changed
from ..image.compare import Likeness
from ..pattern.copies import CompiledPattern, Window, values_of
from ..pattern.fit.judge import Effort
from ..pattern.fit.polish import Polisher, Solution
from ..pattern.fit.run import named_values
from ..pattern.fit.target import Backdrop
from ..pattern.fit.unknowns import Unknowns
from ..pattern.render import picture_of
from .view import View

_LATTICE = {"spacing", "spacing_x", "spacing_y", "stretch"}
# These were settled with the lattice, often at a round value.
_SETTLED = {"rotation", "shear", "row_shift"}


def rendered(graph: Graph, like: Array, window: Window) -> Array:
    return picture_of(CompiledPattern(graph), values_of(graph), like.shape[1], like.shape[0], window)[..., :3]


class Finisher:
    def __init__(self, view: View, seed: int) -> None:
        half = complex(*view.picture.shape[1::-1]) * view.pixel / 2
        low, high = view.middle - half, view.middle + half
        self._backdrop = Backdrop(view.picture, (low.real, low.imag, high.real, high.imag))
        self._likeness, self._seed = Likeness(view.picture), seed
        self._held = _SETTLED | (_LATTICE if view.is_straightened else set())

    def match(self, graph: Graph) -> float:
        return self._likeness(rendered(graph, self._backdrop.picture, self._backdrop.window))

    def fitted(self, graph: Graph, is_preset: bool) -> tuple[Graph, float]:
        """The tree and its match. The colours stay: they are the picture's own, and thin lines would dilute them."""
        unknowns = Unknowns(graph, trust_scripts=False)
        polisher = Polisher(
            unknowns, self._backdrop, np.random.default_rng(self._seed % 2**64), Effort(unknowns.pattern.meter)
        )
        held = np.array([p.name in self._held or (p.name == "size" and not is_preset) for p in unknowns.numbers])
        colours = np.array([p.value for p in unknowns.colours])
        before = self._likeness(polisher.rendered(Solution(unknowns.start, colours)))
        solution = polisher.exact(unknowns.start, held, colours)
        return (
            (changed(graph, named_values(unknowns, solution)), solution.match)
            if solution.match > before
            else (graph, before)
        )
