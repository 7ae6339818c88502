"""Relief from signed distances, as expressions that the height map and the shader nodes share.

Each painted shape pulls the surface from what lies below it to its own top, by its edge profile.
"""

import math
from typing import NamedTuple

from ..expr import functions as f
from ..expr.core import ZERO, Expr, Scalar
from ..graph.graph import Graph
from ..graph.parameters import Parameter, parameters_of
from ..graph.wiring import live_links
from .layout import Layer, Plan, area_finishes, area_style, layers_of
from .model import PLAIN, Finish

# A round edge is an arc that stops at this sine, short of upright, which no normal map could hold.
_ARC = 0.95
_ARC_FOOT = math.sqrt(1 - _ARC**2)


class Body(NamedTuple):
    """A raised part of a layer. `amount` runs from 0 at its edge to 1, which it reaches `width` further in.

    Where copies of a line cross, they merge, and do not pile up.
    """

    top: Expr
    amount: Expr
    width: Expr
    is_line: bool


def ground_of(plan: Plan) -> Finish:
    return next((layer.ground for layer in layers_of(plan) if layer.ground), PLAIN)


def bodies_of(layer: Layer, distance: Expr, least_edge: Scalar) -> list[Body]:
    """`distance` is the layer's area distance at X, Y. A fill and a stroke of one finish are one body."""
    style, (fill, stroke) = area_style(layer), area_finishes(layer)
    half, is_open = style.stroke_width / 2, layer.shape is not None and not layer.shape.closed
    if layer.shape is None:  # A union has no one thickness.
        radius = 4 * fill.edge
    elif is_open:
        radius = layer.style.stroke_width / 2
    else:
        radius = layer.thickness / 2
    parts = []
    if style.filled:
        margin = half if fill is stroke else ZERO
        parts.append((fill, margin - distance, radius + margin, is_open))
    if half is not ZERO and not (style.filled and fill is stroke):
        parts.append((stroke, half - abs(distance), half, True))
    bodies = []
    for finish, depth, deepest, is_line in (part for part in parts if part[0].profile):
        wanted = {"flat": ZERO, "pillow": deepest}.get(finish.profile, f.minimum(finish.edge, deepest))
        width = f.maximum(wanted, least_edge)
        top = finish.height - finish.tilt * layer.frame.scale * layer.frame.to_local[1]
        bodies.append(Body(top, _profile(finish.profile, f.clamp(depth * (1 / width), 0, 1)), width, is_line))
    return bodies


def _profile(name: str, t: Expr) -> Expr:
    if name == "round":
        return (f.sqrt(1 - (_ARC - _ARC * t) ** 2) - _ARC_FOOT) * (1 / (1 - _ARC_FOOT))
    return t * (2 - t) if name == "pillow" else t


def finish_parameters(graph: Graph) -> list[Parameter]:
    """Those that reach the output only through a Finish node's numbers, so that no picture of colours shows them."""
    links = live_links(graph)
    seen = {graph.output()}
    for name in reversed(links):
        if name in seen:
            is_finish = graph.nodes[name].type == "finish"
            seen.update(source.node for key, source in links[name].items() if key == "pattern" or not is_finish)
    return [p for p in parameters_of(graph) if not (p.group or p.node in seen) or p.owner(graph).type == "finish"]
