"""A faint pattern is traced with its contrast stretched, since inks and edges are told by their colours' distances."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..graph.graph import Graph
from ..graph.parameters import changed, parameters_of
from ..graph.sockets import Kind

# A picture whose channels span less than the first is one colour; less than the second, it is faint.
ONE_COLOUR, _FAINT = 0.02, 0.25
# More would make edges of the steps between 8-bit levels.
_MOST_GAIN = 10.0


@dataclass(frozen=True)
class Stretch:
    middle: Array
    gain: float

    def applied(self, picture: Array) -> Array:
        return np.asarray((0.5 + (picture[..., :3] - self.middle) * self.gain).clip(0, 1), np.float32)

    def undone(self, colours: Array) -> Array:
        return np.asarray(self.middle + (colours - 0.5) / self.gain).clip(0, 1)

    def undone_in(self, graph: Graph) -> Graph:
        named = (p for p in parameters_of(graph) if p.kind is Kind.COLOUR and p.is_free)
        return changed(graph, {p.name: (np.rint(self.undone(np.array(p.value)) * 255) / 255).tolist() for p in named})


def stretch_for(picture: Array) -> Stretch | None:
    low, high = picture[..., :3].min(axis=(0, 1)), picture[..., :3].max(axis=(0, 1))
    is_faint = ONE_COLOUR <= (high - low).max() < _FAINT and picture[..., 3:].min(initial=1) == 1
    return Stretch((low + high) / 2, min(0.9 / float((high - low).max()), _MOST_GAIN)) if is_faint else None
