"""What a fit may change: free numbers, and the colour slots that paint is mixed from."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...base.errors import TreeError
from ...expr.core import ONE, ZERO, Expr, substitute, symbols_in
from ...expr.derivative import gradient
from ...geometry.paths import Window
from ...graph.graph import Graph
from ...graph.parameters import flat_values, parameters_of, space_of
from ...graph.sockets import Kind, Tint
from ..copies import CompiledPattern, Rows
from ..layout import Frame, Layer, area_style, layers_of
from ..relief import finish_parameters


class Unknowns:
    """A candidate is one value for each of `numbers`.

    Every colour is a slot, locked or not, so that shapes are found even in a picture of other colours.
    """

    def __init__(self, graph: Graph, trust_scripts: bool) -> None:
        unseen = finish_parameters(graph)
        every = [p for p in parameters_of(graph) if p not in unseen]
        self.pattern = CompiledPattern(graph, trust_scripts, [p for p in every if p.is_free or p.kind is Kind.COLOUR])
        self.numbers = [p for p in self.pattern.parameters if p.kind is not Kind.COLOUR]
        self.symbols = [p.symbols[0] for p in self.numbers]
        self.start = np.array([p.value for p in self.numbers], float)
        self.is_length = np.array([p.kind is Kind.LENGTH for p in self.numbers], bool)
        self.is_angle = np.array([p.kind is Kind.ANGLE for p in self.numbers], bool)
        self.space = space_of(self.numbers)
        self.layers = layers_of(self.pattern.plan)
        if not any(p.is_free for p in every):
            raise TreeError("the tree has nothing free to fit; unlock a parameter")
        if not self.layers:
            raise TreeError("the tree draws no shapes")

        self.background = Tint(*Frame().bind(self.pattern.canvas.background))
        styles = [area_style(layer) for layer in layers_of(self.pattern.plan, painted_only=True)]
        tints = [
            self.background,
            *(s.fill for s in styles if s.filled),
            *(s.stroke for s in styles if s.stroke_width is not ZERO),
            *(stop.tint for s in styles if s.ramp for stop in s.ramp.stops if stop.tint),
        ]
        self.blends = not all(style.is_plain for style in styles)
        self.multiplies = any(style.multiply for style in styles)
        used = set(symbols_in(channel for tint in tints for channel in tint))
        self.colours = [p for p in self.pattern.parameters if p.kind is Kind.COLOUR and used.intersection(p.symbols)]
        self._black = {part: ZERO for p in self.colours for part in p.symbols}
        self._unnamed = [tint for tint in dict.fromkeys(tints) if self._is_unnamed(tint)]
        self.slot_count = len(self.colours) + len(self._unnamed)
        blended = [number for s in styles if not s.is_plain for coat in s.coats(list) for number in coat]
        self.blending = np.flatnonzero(
            self.influences([*(channel for tint in tints for channel in tint), *blended]) & ~self.space.whole
        )
        self._shaping = {
            layer: np.flatnonzero(
                self.influences([*([layer.distance] if layer.shape else []), layer.style.stroke_width])
            )
            for layer in self.layers
        }

        self._values = flat_values(self.pattern.parameters)
        self._number_places = [self.pattern.symbols.index(part) for part in self.symbols]
        self._colour_places = [self.pattern.symbols.index(part) for p in self.colours for part in p.symbols]

    def _is_unnamed(self, tint: Tint) -> bool:
        """Whether it holds paint that no colour parameter supplies, as a motif's own colours do."""
        return self._black.keys().isdisjoint(symbols_in(tint)) or any(
            c is not ZERO for c in substitute(tint, self._black)
        )

    def slot_weights(self, tint: Tint) -> list[Expr]:
        weights = substitute(gradient(tint.red, [p.symbols[0] for p in self.colours]), self._black)
        return weights + [ONE - sum(weights) if tint == other else ZERO for other in self._unnamed]

    def values(self, candidates: Array, colours: Array | None = None) -> Array:
        """The compiled pattern's values. `colours` has a row for each slot."""
        values = np.tile(self._values, (len(candidates), 1))
        values[:, self._number_places] = candidates
        if colours is not None:
            values[:, self._colour_places] = colours[: len(self.colours)].ravel()
        return values

    def root(self, candidates: Array, window: Window = (0, 0, 1, 1)) -> Rows:
        return self.pattern.root(self.values(candidates), window)

    def shaping(self, layer: Layer) -> Array:
        """The numbers that a layer's geometry depends on."""
        return self._shaping[layer]

    def influences(self, exprs: Sequence[Expr]) -> Array:
        """Which numbers the expressions use."""
        used = set(symbols_in(exprs))
        return np.array([part in used for part in self.symbols], bool)
