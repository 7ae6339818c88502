"""A point's identity by its co-parameter and path index (Riso, 2024, chapter 5), and its position by the parameters.

A point keeps its route through the tree, so it stays on its own part when others come to cover or cut it. It keeps
its co-parameter too, but for a slide along the normal, which holds it on the surface of a blend or an offset.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...base.arrays import Array
from ...base.jit import inline, kernel
from ...expr import functions as f
from ...expr.core import Expr, as_expr, symbol, symbols_in
from ...expr.derivative import gradient
from ...expr.full_kernel import run
from ...expr.native import Tape
from ..frames import Frame
from ..instance import CompiledPart
from ..model import COPY, POINT, Combined, Modified, Primitive, Repeated, Solid, Vector

# A primitive's is (name,) and a repeat's (name, route). A join's is (name, side, that side's route, the other side's
# route or None); the other side counts only in a blend.
Route = tuple[Any, ...]

LOCAL = symbol("anchor.x"), symbol("anchor.y"), symbol("anchor.z")
# The thesis's limit on the change of a co-parameter, once another part has taken over the surface.
_MOST_DRIFT = 0.7
# Points stay this far outside. On the surface itself, a distance that is a signed length has no slope.
CLEARANCE = 1e-9
_PLACING_STEPS, _MOST_STEPS, _LONGEST_STEP = 3, 60, 0.5


class Anchor(NamedTuple):
    """Plain data, which stays meaningful while the tree is edited.

    `copies` are the indices of the repeats on the route. `local` is where the point was, seen from its primitive.
    `normal` is the direction in which the co-parameter changed, there, along the surface's normal.
    `level` is the route's own distance there. It is zero unless the surface was redistanced.
    """

    route: Route
    copies: tuple[float, ...]
    local: tuple[float, ...]
    coordinates: tuple[float, ...]
    normal: tuple[float, ...]
    level: float = 0.0


class _Routed(NamedTuple):
    """`start` is LOCAL as the tree now places it. `buried` is positive where a blend has passed to the other part."""

    distance: Expr
    coordinates: Vector
    start: Vector
    buried: Expr


class RouteTape:
    """The distance and the co-parameter along one route, with their derivatives by the point and the parameters."""

    def __init__(self, solid: CompiledPart, route: Route) -> None:
        self.indices: list[Expr] = []
        self._radii: list[Expr] = []
        self.routed = self._visit(solid.root, Frame(), route)
        augmented = self.routed.distance, *self.routed.coordinates
        used, blending = set(symbols_in([*augmented, *self.routed.start])), set(symbols_in(self._radii))
        self.slots = np.array([slot for slot, part in enumerate(solid.symbols) if part in used], np.int64)
        self.blend_slots = [slot for slot, part in enumerate(solid.symbols) if part in blending]
        variables = [*POINT, *(solid.symbols[slot] for slot in self.slots)]
        outputs = [output for part in augmented for output in (part, *gradient(part, variables))]
        self.tape = Tape([*outputs, *self.routed.start, self.routed.buried], [*variables, *self.indices, *LOCAL])
        self.output_count = len(outputs) + 4

    def _visit(self, solid: Solid, frame: Frame, route: Route) -> _Routed:
        if isinstance(solid, Modified):
            child = self._visit(solid.child, frame.inside(solid), route)
            start = frame.bind(solid.forward, dict(zip(POINT, child.start, strict=True)))
            return _Routed(*frame.modified(solid, child.distance, child.coordinates), start, child.buried)
        if route[0] != solid.node or len(route) != (
            1 if isinstance(solid, Primitive) else 2 if isinstance(solid, Repeated) else 4
        ):
            raise LookupError(route[0])
        if isinstance(solid, Primitive):
            distance, *coordinates = frame.bind([solid.distance, *solid.coordinates])
            return _Routed(distance, coordinates, LOCAL, as_expr(-1))
        if isinstance(solid, Repeated):
            indices = [symbol(f"anchor.copy.{len(self.indices) + axis}") for axis in range(len(solid.counts))]
            self.indices += indices
            child = self._visit(solid.child, frame.in_copy(solid, indices), route[1])
            known = dict(zip((*POINT, *COPY), (*child.start, *indices), strict=False))
            return child._replace(start=frame.bind(solid.forward, known))
        assert isinstance(solid, Combined)
        _, side, own_route, other_route = route
        parts = solid.first, solid.second
        own = self._visit(parts[side], frame, own_route)
        if other_route is None or solid.join == "hard":
            return own._replace(distance=own.distance * (solid.signs[0] * solid.signs[side]))
        distances = own.distance, self._visit(parts[1 - side], frame, other_route).distance
        join = frame.joined(solid, distances[side], distances[1 - side])
        self._radii.append(join.radius)
        buried = f.maximum(own.buried, (-join.lead if side else join.lead) - join.radius)
        return own._replace(distance=join.distance, buried=buried)


_tapes: WeakKeyDictionary[CompiledPart, dict[Route, RouteTape | None]] = WeakKeyDictionary()


def tape_for(solid: CompiledPart, route: Route) -> RouteTape | None:
    """None if the tree no longer has that route."""
    known = _tapes.setdefault(solid, {})
    if route not in known:
        try:
            known[route] = RouteTape(solid, route)
        except LookupError:
            known[route] = None
    return known[route]


def still_there(solid: CompiledPart, anchors: Sequence[Anchor]) -> list[Anchor]:
    return [a for a in anchors if (tape := tape_for(solid, a.route)) and len(tape.indices) == len(a.copies)]


def tangents(normals: Array) -> Array:
    """Two unit vectors at right angles to each normal."""
    normals = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    first = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    first /= np.maximum(np.linalg.norm(first, axis=1, keepdims=True), 1e-300)
    return np.stack([first, np.cross(normals, first)], axis=1)


@inline
def _solve(rows: Array, column: int, into: Array) -> None:
    """By Cramer's rule; the matrix is in columns 1 to 3. A singular one gives NaN."""
    determinant = into[0] = into[1] = into[2] = 0.0
    for r in range(3):
        s, t = (r + 1) % 3, (r + 2) % 3
        for c in range(3):
            d, e = 1 + (c + 1) % 3, 1 + (c + 2) % 3
            cofactor = rows[s, d] * rows[t, e] - rows[s, e] * rows[t, d]
            into[c] += cofactor * rows[r, column]
            determinant += cofactor * rows[r, 1 + c] / 3
    for c in range(3):
        into[c] /= determinant


@inline
def _equations(outputs: Array, k: int, wanted: Array, across: Array, is_placing: bool, rows: Array) -> float:
    """Each row is a miss and its derivatives. Returns how far the co-parameter is from the one wanted."""
    width, drift = rows.shape[1], 0.0
    for column in range(width):
        rows[0, column], rows[1, column], rows[2, column] = outputs[column, k], 0.0, 0.0
        for part in range(3):
            value = outputs[(1 + part) * width + column, k] - (wanted[k, part] if column == 0 else 0.0)
            drift += value * value if column == 0 else 0.0
            if is_placing:
                rows[part, column] = value
            else:
                rows[1, column] += across[k, 0, part] * value
                rows[2, column] += across[k, 1, part] * value
    rows[0, 0] -= 0.0 if is_placing else CLEARANCE + wanted[k, 3]
    return float(np.sqrt(drift))


@kernel("u8[2d], f8[1d], f8[1d], f8[2d], i8[1d], f8[2d], f8[2d], f8[2d], f8[3d], f8[3d]")
def _settle(
    code: Array,
    numbers: Array,
    registers: Array,
    uniforms: Array,
    columns: Array,
    inputs: Array,
    outputs: Array,
    wanted: Array,
    across: Array,
    found: Array,
) -> None:
    """Newton's method: to the co-parameter, then onto the surface. The same equations give the Jacobian, by the
    implicit function theorem. `found` takes each point's position and derivatives, or NaN if it is lost.
    """
    width = (len(outputs) - 4) // 4
    rows, step, is_settled = np.empty((3, width)), np.empty(3), np.zeros(len(wanted), np.bool_)
    for turn in range(-1, _MOST_STEPS):
        run(code, numbers, registers, uniforms, columns, inputs, outputs)
        for k in range(len(wanted)):
            if turn < 0:
                for axis in range(3):
                    inputs[axis, k] = outputs[4 * width + axis, k]
            if turn < 0 or is_settled[k]:
                continue
            drift = _equations(outputs, k, wanted, across, turn < _PLACING_STEPS, rows)
            _solve(rows, 0, step)
            length = 0.0
            for part in range(1, 4):
                at = part * width + 1
                length += (outputs[at, k] * step[0] + outputs[at + 1, k] * step[1] + outputs[at + 2, k] * step[2]) ** 2
            length = np.sqrt(length)
            share = min(1.0, (_LONGEST_STEP + drift) / length) * (1.0 if turn < 20 else 0.6)
            for axis in range(3):
                inputs[axis, k] -= share * step[axis]
            is_lost = not length < np.inf or turn == _MOST_STEPS - 1
            if is_lost or (turn >= _PLACING_STEPS and length < 1e-9):
                is_settled[k] = True
                is_lost |= outputs[4 * width + 3, k] > 0 and drift > _MOST_DRIFT
                for column in range(3, width):
                    _solve(rows, column, step)
                    for axis in range(3):
                        found[k, axis, column - 3] = (
                            np.nan if is_lost else -step[axis] if column > 3 else inputs[axis, k]
                        )
        if is_settled.all():
            break


class _Group:
    """The anchors that share a route."""

    def __init__(self, tape: RouteTape, anchors: list[Anchor], places: list[int]) -> None:
        self.slots, self.places = tape.slots, np.array(places)[:, None]
        fixed = np.array([(*anchor.copies, *anchor.local) for anchor in anchors]).T
        self.inputs = np.ascontiguousarray(np.vstack([np.zeros((3 + len(self.slots), len(anchors))), fixed]))
        self.outputs = np.empty((tape.output_count, len(anchors)))
        self.found = np.empty((len(anchors), 3, 1 + len(self.slots)))
        self.columns = np.append(0, self.slots + 1)
        wanted = np.array([(*anchor.coordinates, anchor.level) for anchor in anchors], float)
        normals = np.array([anchor.normal for anchor in anchors], float)
        self.arguments = *tape.tape.arguments_on(self.inputs, self.outputs), wanted, tangents(normals), self.found


class Tracker:
    """Evaluates a fixed list of anchors. The cost depends on their routes, not on the size of the tree."""

    def __init__(self, solid: CompiledPart, anchors: Sequence[Anchor]) -> None:
        self._shape = len(anchors), 1 + len(solid.symbols), 3
        members: dict[Route, list[int]] = {}
        for place, anchor in enumerate(anchors):
            members.setdefault(anchor.route, []).append(place)
        self._groups = []
        for route, places in members.items():
            tape = tape_for(solid, route)
            assert tape
            self._groups.append(_Group(tape, [anchors[place] for place in places], places))

    def __call__(self, values: Array) -> tuple[Array, Array]:
        """The points, and their Jacobian by point, axis and value. A point that is lost is NaN."""
        found = np.zeros(self._shape)
        for group in self._groups:
            group.inputs[3 : 3 + len(group.slots)] = values[group.slots, None]
            _settle(*group.arguments)
            found[group.places, group.columns] = group.found.transpose(0, 2, 1)
        return found[:, 0], found[:, 1:].transpose(0, 2, 1)


def slopes_at(solid: CompiledPart, values: Array, anchor: Anchor, point: Array) -> Array:
    """A row for the distance and for each coordinate: its value at the point, and its derivatives by the point."""
    tape = tape_for(solid, anchor.route)
    assert tape
    outputs = tape.tape(np.concatenate([point, values[tape.slots], anchor.copies, anchor.local]))
    return outputs[:-4].reshape(4, -1)[:, :4]
