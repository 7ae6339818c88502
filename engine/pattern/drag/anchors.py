"""The identity of a point of a pattern, and its position as a function of the parameters."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...arrays import Array
from ...expr import functions as f
from ...expr.core import Expr, substitute, symbol, symbols_in
from ...expr.derivative import gradient
from ...expr.native import Tape
from ..copies import CompiledPattern
from ..layout import Layer, copy_symbols, layers_of, mapped
from ..model import ALONG, SEEN_FROM, SEEN_TO, SEGMENT

# A shape node's name, and which of its uses in the tree.
LayerKey = tuple[str, int]

_FOLLOW, _BOX_X, _BOX_Y, _ACROSS = (symbol(f"anchor.{name}") for name in ("follow", "box_x", "box_y", "across"))
_TANGENT_STEP = 0.01


class Spot(NamedTuple):
    """A place on a shape: a point of its outline, a point of its box, or a blend of the two.

    `follow` is the outline's weight, 1 on it and 0 deep inside. `box_x` and `box_y` are in units of the box's sides.
    `across` runs from -1 to 1 over the stroke. An endless shape keeps the stretch that was seen when it was picked.
    """

    segment: float
    along: float
    follow: float
    box_x: float
    box_y: float
    across: float
    seen_from: float
    seen_to: float


SPOT_SYMBOLS = SEGMENT, ALONG, _FOLLOW, _BOX_X, _BOX_Y, _ACROSS, SEEN_FROM, SEEN_TO


class Anchor(NamedTuple):
    """Plain data, which stays meaningful while the tree is edited."""

    layer: LayerKey
    indices: tuple[float, ...]
    spot: Spot


def layers_by_key(pattern: CompiledPattern) -> dict[LayerKey, Layer]:
    uses: Counter[str] = Counter()
    found = {}
    for layer in layers_of(pattern.plan):
        if layer.shape:
            found[layer.node, uses[layer.node]] = layer
            uses[layer.node] += 1
    return found


def still_there(pattern: CompiledPattern, anchors: Sequence[Anchor]) -> list[Anchor]:
    layers = layers_by_key(pattern)
    return [a for a in anchors if a.layer in layers and len(a.indices) == 2 * layers[a.layer].frame.depth]


def position_of(layer: Layer) -> f.Point:
    """On the canvas, in terms of SPOT_SYMBOLS, the layer's indices and the parameters."""
    assert layer.declared
    x, y, left, bottom, right, top = layer.frame.bind([*layer.declared.outline, *layer.declared.box])
    local = f.mix(left, x, _FOLLOW) + _BOX_X * (right - left), f.mix(bottom, y, _FOLLOW) + _BOX_Y * (top - bottom)
    point = mapped(layer.frame.to_canvas, local)
    ahead, behind = (
        substitute([x, y], {ALONG: f.clamp(ALONG + step, 0, 1)}) for step in (_TANGENT_STEP, -_TANGENT_STEP)
    )
    ahead_x, ahead_y = mapped(layer.frame.to_canvas, ahead)
    behind_x, behind_y = mapped(layer.frame.to_canvas, behind)
    dx, dy = ahead_x - behind_x, ahead_y - behind_y
    reach = _ACROSS * layer.style.stroke_width / (2 * f.length(dx, dy))
    return point[0] + dy * reach, point[1] - dx * reach


class _LayerTape:
    """Positions, and their derivatives by the parameters that the layer uses."""

    def __init__(self, pattern: CompiledPattern, layer: Layer) -> None:
        position = position_of(layer)
        used = set(symbols_in(position))
        self.slots = np.array([slot for slot, part in enumerate(pattern.symbols) if part in used], np.int64)
        parameters: list[Expr] = [pattern.symbols[slot] for slot in self.slots]
        indices = [index for depth in range(layer.frame.depth) for index in copy_symbols(depth)]
        outputs = [output for part in position for output in (part, *gradient(part, parameters))]
        self.tape = Tape(outputs, [*parameters, *indices, *SPOT_SYMBOLS])


_tapes: WeakKeyDictionary[Layer, _LayerTape] = WeakKeyDictionary()


class Tracker:
    """Evaluates a fixed list of anchors. The cost does not depend on how many shapes the pattern has."""

    def __init__(self, pattern: CompiledPattern, anchors: Sequence[Anchor]) -> None:
        self._count, layers = len(anchors), layers_by_key(pattern)
        self._groups = []
        for key in dict.fromkeys(anchor.layer for anchor in anchors):
            if layers[key] not in _tapes:
                _tapes[layers[key]] = _LayerTape(pattern, layers[key])
            own = _tapes[layers[key]]
            members = np.array([place for place, anchor in enumerate(anchors) if anchor.layer == key])
            fixed = np.array([(*anchors[place].indices, *anchors[place].spot) for place in members]).T
            table = np.ascontiguousarray(np.vstack([np.zeros((len(own.slots), len(members))), fixed]))
            self._groups.append((own, members, table))

    def __call__(self, values: Array) -> tuple[Array, Array]:
        """The points, and their Jacobian by point, axis and value."""
        points, jacobian = np.empty((self._count, 2)), np.zeros((self._count, 2, len(values)))
        for own, members, table in self._groups:
            table[: len(own.slots)] = values[own.slots, None]
            found = own.tape(table).reshape(2, -1, len(members))
            points[members] = found[:, 0].T
            jacobian[members[:, None], :, own.slots] = found[:, 1:].T
        return points, jacobian
