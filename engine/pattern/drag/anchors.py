"""A point's identity by its indices and local place (pEt; Riso and Pellacini), and its position by the parameters."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...base.arrays import Array
from ...expr import functions as f
from ...expr.core import ZERO, Expr, substitute, symbol, symbols_in
from ...expr.derivative import gradient
from ...expr.native import Tape
from ..copies import CompiledPattern
from ..layout import Layer, copy_symbols, layers_of, mapped
from ..model import ALONG, SEEN_FROM, SEEN_TO, SEGMENT

# A shape node's name, and which of its uses in the tree.
LayerKey = tuple[str, int]

_FOLLOW, _BOX_X, _BOX_Y, _ACROSS, _OUTWARD = (
    symbol(f"anchor.{name}") for name in ("follow", "box_x", "box_y", "across", "outward")
)
_TANGENT_STEP = 0.01


class Spot(NamedTuple):
    """A place on a shape: a point of its outline, a point of its box, or a blend of the two.

    `follow` is the outline's weight, 1 on it and 0 deep inside. `box_x` and `box_y` are in units of the box's sides.
    `across` runs from -1 to 1 over the stroke. An endless shape keeps the stretch that was seen when it was picked.
    `outward` is 1 on an offset outline that lies to the right of the shape's own, and -1 on one to the left.
    """

    segment: float
    along: float
    follow: float
    box_x: float
    box_y: float
    across: float
    seen_from: float
    seen_to: float
    outward: float = 0


SPOT_SYMBOLS = SEGMENT, ALONG, _FOLLOW, _BOX_X, _BOX_Y, _ACROSS, SEEN_FROM, SEEN_TO, _OUTWARD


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


def position_of(layer: Layer, on_stroke: bool = True) -> f.Point:
    """On the canvas, in terms of SPOT_SYMBOLS, the layer's indices and the parameters."""
    assert layer.declared
    x, y, left, bottom, right, top = layer.frame.bind([*layer.declared.outline, *layer.declared.box])
    local = f.mix(left, x, _FOLLOW) + _BOX_X * (right - left), f.mix(bottom, y, _FOLLOW) + _BOX_Y * (top - bottom)
    point = mapped(layer.frame.to_canvas, local)
    if not on_stroke and layer.growth is ZERO:
        return point
    ahead, behind = (
        substitute([x, y], {ALONG: f.clamp(ALONG + step, 0, 1)}) for step in (_TANGENT_STEP, -_TANGENT_STEP)
    )
    ahead_x, ahead_y = mapped(layer.frame.to_canvas, ahead)
    behind_x, behind_y = mapped(layer.frame.to_canvas, behind)
    dx, dy = ahead_x - behind_x, ahead_y - behind_y
    reach = (_ACROSS * layer.style.stroke_width + 2 * _OUTWARD * layer.growth) / (2 * f.length(dx, dy))
    return point[0] + dy * reach, point[1] - dx * reach


class _LayerTape:
    """Positions, and their derivatives by the parameters that the layer uses."""

    def __init__(self, pattern: CompiledPattern, layer: Layer, on_stroke: bool) -> None:
        position = position_of(layer, on_stroke)
        used = set(symbols_in(position))
        self.slots = np.array([slot for slot, part in enumerate(pattern.symbols) if part in used], np.int64)
        parameters: list[Expr] = [pattern.symbols[slot] for slot in self.slots]
        indices = [index for depth in range(layer.frame.depth) for index in copy_symbols(depth)]
        outputs = [output for part in position for output in (part, *gradient(part, parameters))]
        self.tape = Tape(outputs, [*parameters, *indices, *SPOT_SYMBOLS])


_tapes: WeakKeyDictionary[Layer, dict[bool, _LayerTape]] = WeakKeyDictionary()


def _tape_for(pattern: CompiledPattern, layer: Layer, on_stroke: bool) -> _LayerTape:
    known = _tapes.setdefault(layer, {})
    if on_stroke not in known:
        known[on_stroke] = _LayerTape(pattern, layer, on_stroke)
    return known[on_stroke]


class Tracker:
    """Evaluates a fixed list of anchors. The cost does not depend on how many shapes the pattern has.

    All the layers' tapes work in two shared buffers, so that one gather feeds them and one scatter empties them.
    """

    def __init__(self, pattern: CompiledPattern, anchors: Sequence[Anchor]) -> None:
        self._shape, layers = (len(anchors), 2, 1 + len(pattern.symbols)), layers_by_key(pattern)
        members: dict[LayerKey, list[int]] = {}
        for place, anchor in enumerate(anchors):
            members.setdefault(anchor.layer, []).append(place)
        tapes, tables, sources, places = [], [], [], []
        for key, own in members.items():
            tapes.append(_tape_for(pattern, layers[key], any(anchors[place].spot.across for place in own)))
            fixed, slots = (
                np.array([(*anchors[place].indices, *anchors[place].spot) for place in own]).T,
                tapes[-1].slots,
            )
            tables.append(np.vstack([np.zeros((len(slots), len(own))), fixed]))
            sources.append(np.append(slots, np.full(len(fixed), -1)).repeat(len(own)))
            axis, column, point = np.meshgrid((0, 1), np.append(0, slots + 1), own, indexing="ij")
            places.append(np.ravel_multi_index((point, axis, column), self._shape).reshape(-1, len(own)))
        source, self._places = _flat(sources).astype(np.int64), _flat(places).astype(np.int64)
        self._fed, self._source = np.flatnonzero(source >= 0), source[source >= 0]
        self._inputs, self._outputs = _flat(tables), np.empty(len(self._places))
        views = zip(tapes, _views(self._inputs, tables), _views(self._outputs, places), strict=True)
        self._runs = [own.tape.on_buffers(inputs, outputs) for own, inputs, outputs in views]

    def __call__(self, values: Array) -> tuple[Array, Array]:
        """The points, and their Jacobian by point, axis and value."""
        self._inputs[self._fed] = values[self._source]
        for run in self._runs:
            run()
        found = np.zeros(self._shape)
        found.ravel()[self._places] = self._outputs
        return found[..., 0], found[..., 1:]


def _flat(parts: list[Array]) -> Array:
    return np.concatenate([np.zeros(0), *(part.ravel() for part in parts)])


def _views(buffer: Array, parts: list[Array]) -> list[Array]:
    ends = np.cumsum([part.size for part in parts])
    return [buffer[end - part.size : end].reshape(part.shape) for part, end in zip(parts, ends, strict=True)]
