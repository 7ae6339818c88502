"""Where each part of a compiled solid is, and which parts a ray passes through, seen or not."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..base.arrays import Array
from ..expr.core import ZERO, substitute
from ..expr.native import Tape
from .drag.picking import anchors_at, first_hits
from .frames import Frame
from .instance import CompiledPart, Instance
from .model import COPY, POINT, Combined, Grown, Modified, Placed, Repeated, Solid, Vector

_RAY_SAMPLES = 1_000


class Pose(NamedTuple):
    """`outer` is the 4 x 4 map from the space of the part's position to the solid's, to first order there. `box` is in
    the part's own space. In a repeat, this is the first copy.
    """

    outer: Array
    position: Array
    box: Array


class _Part:
    def __init__(self, solid: CompiledPart, placed: Placed, above: tuple[Solid, ...]) -> None:
        self._symbols, self._extents, self._placed = solid.symbols, solid.extents, placed
        self._above = [
            own for own in above[::-1] if isinstance(own, Modified | Repeated) and not isinstance(own, Grown)
        ]

    @cached_property
    def tapes(self) -> tuple[Tape, Tape]:
        """The part's position and its box; and the map outward."""
        point: Vector = POINT
        for own in self._above:
            point = substitute(own.forward, dict(zip(POINT, point, strict=True)) | dict.fromkeys(COPY, ZERO))
        corners = [side[end] for end in (0, 1) for side in self._extents.box(self._placed.child, ZERO)]
        fixed = Frame().bind([*substitute(self._placed.forward, dict.fromkeys(POINT, 0)), *corners])
        return Tape(fixed, self._symbols), Tape(Frame().bind(point), self._symbols, POINT)

    @cached_property
    def alone(self) -> CompiledPart:
        """With its moves and repeats, and nothing joined to it."""
        solid: Solid = self._placed
        for own in self._above:
            solid = replace(own, child=solid)
        return CompiledPart(solid, self._symbols)


_known: WeakKeyDictionary[CompiledPart, dict[str, _Part]] = WeakKeyDictionary()


def _parts(solid: CompiledPart) -> dict[str, _Part]:
    if solid not in _known:
        found: dict[str, _Part] = {}
        pending: list[tuple[Solid, tuple[Solid, ...]]] = [(solid.root, ())]
        while pending:
            part, above = pending.pop()
            if isinstance(part, Placed):
                found.setdefault(part.node, _Part(solid, part, above))
            elif isinstance(part, Combined):
                pending += [(part.second, above), (part.first, above)]
            elif isinstance(part, Modified | Repeated):
                pending.append((part.child, (*above, part)))
        _known[solid] = found
    return _known[solid]


def pose_of(solid: CompiledPart, values: Array, node: str) -> Pose | None:
    """None for a node with no position of its own."""
    if (part := _parts(solid).get(node)) is None:
        return None
    fixed, outward = part.tapes
    position, *box = fixed(values).reshape(3, 3)
    step = 1e-6 * max(float(np.abs(position).max()), min(float(np.ptp(box, axis=0).max()), 1), 1e-6)
    here, *moved = outward(values, (position + step * np.eye(4, 3, -1)).T).T
    outer = np.eye(4)
    outer[:3, :3] = (moved - here).T / step
    outer[:3, 3] = here - outer[:3, :3] @ position
    return Pose(outer, position, np.array(box))


def parts_along(instance: Instance, origin: Array, direction: Array) -> list[str]:
    """The part that makes the surface where the ray meets it, and then the others that it enters, nearest first."""
    middle, reach = float((instance.box.mean(axis=0) - origin) @ direction), 1.5 * instance.size
    places, step = np.linspace(max(middle - reach, 0), max(middle + reach, 0), _RAY_SAMPLES, retstep=True)
    points, entered = origin + places[:, None] * direction, {}
    for name, part in _parts(instance.solid).items():
        if (is_in := part.alone.instance(instance.values).distance(points) < step / 2).any():
            entered[name] = is_in.argmax() or _RAY_SAMPLES  # One that has no end comes last.
    hit, seen = first_hits(instance, origin[None], direction[None], 0.0), []
    if np.isfinite(hit).all():
        route = anchors_at(instance, hit)[0].route
        while len(route) > 1:
            seen.append(route[0])
            route = route[1] if len(route) == 2 else route[2]
        seen.append(route[0])
    first = [name for name in seen[::-1] if name in _parts(instance.solid)][:1]
    return list(dict.fromkeys([*first, *sorted(entered, key=entered.__getitem__)]))
