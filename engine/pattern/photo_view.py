"""A tree, drawn back into the photo that it was traced from or fitted to."""

from functools import partial

from ..base.arrays import Array
from ..graph.graph import Graph
from ..graph.parameters import values_of
from ..image.photo.overlay import overlay_of
from ..image.photo.prepared import Prepared
from .copies import CompiledPattern
from .render import picture_of


def drawn_into(graph: Graph, prepared: Prepared, shape: tuple[int, ...], trust_scripts: bool = False) -> Array:
    return overlay_of(prepared, shape, partial(picture_of, CompiledPattern(graph, trust_scripts), values_of(graph)))
