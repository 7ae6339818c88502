"""The whole solid as one function of the point: distance, colour, co-parameter and path index.

Repeats are not unrolled. Each point looks at the few copies that are nearest to it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce
from itertools import product

from ..base import limits
from ..base.errors import NodeError
from ..expr import functions as f
from ..expr.core import ZERO, Expr, as_expr, symbols_in
from ..expr.operations import Op
from ..pattern.model import IDENTITY
from .extents import Extents
from .frames import Frame
from .model import COPY, POINT, Combined, Grown, Modified, Primitive, Repeated, Solid, Tiled, Vector
from .triangle_field import TriangleField


@dataclass(frozen=True, eq=False)
class Leaf:
    node: str
    point: Vector


@dataclass(frozen=True, eq=False)
class Fork:
    node: str
    lead: Expr
    radius: Expr
    first: "Trace"
    second: "Trace"


@dataclass(frozen=True, eq=False)
class Copies:
    """The distance, the indices and the trace of each copy that is looked at."""

    node: str
    options: Sequence[tuple[Expr, Vector, "Trace"]]


# The decisions that lead from a point to the part that makes the surface there.
Trace = Leaf | Fork | Copies


@dataclass(frozen=True, eq=False)
class Field:
    """`path` numbers the ways from the output down to a primitive, of which there are `paths`."""

    distance: Expr
    colour: Vector
    coordinates: Vector
    path: Expr
    paths: int
    trace: Trace


def _chosen(first: Field, second: Field, distance: Expr, lead: Expr, share: Expr) -> Field:
    if share.op is Op.LESS:
        colour = [f.select(share, b, a) for a, b in zip(first.colour, second.colour, strict=True)]
    else:  # In this form a share of 0 or 1 lets the other colour be pruned.
        colour = [
            a if a is b else a * (1 - share) + b * share for a, b in zip(first.colour, second.colour, strict=True)
        ]
    coordinates = [f.select(lead, b, a) for a, b in zip(first.coordinates, second.coordinates, strict=True)]
    path = f.select(lead, second.path + first.paths, first.path)
    return Field(distance, colour, coordinates, path, first.paths + second.paths, first.trace)


def _nearer(first: Field, second: Field) -> Field:
    wins = second.distance < first.distance
    return _chosen(first, second, f.minimum(first.distance, second.distance), wins, wins)


class FieldBuilder:
    """`looked_at` says how many copies each repeat looks at, along each of its indices.

    `meshes` correct the fields that some Grown parts read.
    """

    def __init__(
        self,
        extents: Extents,
        looked_at: Mapping[Repeated, Sequence[int]],
        meshes: Mapping[Grown, TriangleField] | None = None,
    ) -> None:
        self._extents, self._looked_at, self._meshes = extents, looked_at, meshes or {}
        self._parts = 0
        self.steady: dict[Expr, Vector] = {}
        self.steady_in_space: dict[Expr, Vector] = {}
        self.visit: Callable[[Solid, Frame], Field] = cache(self._visit)

    def _visit(self, solid: Solid, frame: Frame) -> Field:
        if isinstance(solid, Primitive):
            return self._primitive(solid, frame)
        if isinstance(solid, Modified):
            child = self.visit(solid.child, frame.inside(solid))
            if isinstance(solid, Grown) and solid in self._meshes:
                child = replace(child, distance=self._meshes[solid].corrected(child.distance, frame.point))
                self.steady_in_space[child.distance] = frame.point
            distance, coordinates = frame.modified(solid, child.distance, child.coordinates)
            colour = frame.bind(solid.colour) if solid.colour else child.colour
            return replace(child, distance=distance, coordinates=coordinates, colour=colour)
        if isinstance(solid, Repeated):
            return self._repeated(solid, frame)
        assert isinstance(solid, Combined)
        first, second = self.visit(solid.first, frame), self.visit(solid.second, frame)
        join = frame.joined(solid, first.distance, second.distance)
        fork = Fork(solid.node, join.lead, join.radius, first.trace, second.trace)
        share = join.share if solid.colour_of is None else as_expr(solid.colour_of)
        return replace(_chosen(first, second, join.distance, join.lead, share), trace=fork)

    def _primitive(self, solid: Primitive, frame: Frame) -> Field:
        self._parts += 1
        if self._parts > limits.BRANCHES:
            cause = f"with the copies that overlap, a point is near more than {limits.BRANCHES:,} parts"
            raise NodeError(solid.node, f"{cause}; space the copies further apart")
        distance, *rest = frame.bind([solid.distance, *solid.coordinates, *solid.colour])
        if solid.is_flat:
            used = symbols_in([solid.distance])
            per_copy = [part for part in used if part is IDENTITY or part.value.startswith("index.")]
            self.steady[distance] = *frame.point[:2], as_expr(sum(frame.bind(per_copy)))
        if solid.is_tabulated:
            self.steady_in_space[distance] = frame.point
        return Field(distance, rest[3:], rest[:3], ZERO, 1, Leaf(solid.node, frame.point))

    def _nearest_tiles(self, solid: Tiled, frame: Frame) -> list[Vector]:
        columns, rows = self._looked_at[solid]
        firsts, found = solid.firsts(self._extents.copy_box(solid, ZERO), (columns, rows)), list[Vector]()
        first_row, last_row = frame.bind([firsts[1], solid.ranges[1][1]])
        for row in (f.minimum(first_row + step, last_row) for step in range(rows)):
            first, last = frame.bind([firsts[0], solid.ranges[0][1]], {COPY[1]: row})
            found += [(f.minimum(first + step, last), row) for step in range(columns)]
        return found

    def _nearest_copies(self, solid: Repeated, frame: Frame) -> list[Vector]:
        nearest = []
        among = solid.among(self._extents.copy_box(solid, ZERO))
        for (place, _), count, many in zip(among, solid.counts, self._looked_at[solid], strict=True):
            place, count = frame.bind([place, count])
            first = f.floor(place + (1 - many / 2))
            if many == 1:
                nearest.append([ZERO])
            elif solid.wraps:
                nearest.append([(first + step) % count for step in range(many)])
            else:
                first = f.maximum(f.minimum(first, count - many), 0)
                nearest.append([f.minimum(first + step, count - 1) for step in range(many)])
        return list(product(*nearest))

    def _repeated(self, solid: Repeated, frame: Frame) -> Field:
        nearest = self._nearest_tiles(solid, frame) if isinstance(solid, Tiled) else self._nearest_copies(solid, frame)
        copies = [(indices, self.visit(solid.child, frame.in_copy(solid, indices))) for indices in nearest]
        options = [(copy.distance, indices, copy.trace) for indices, copy in copies]
        return replace(reduce(_nearer, (copy for _, copy in copies)), trace=Copies(solid.node, options))


def marks_of(trace: Trace) -> list[Expr]:
    """Every number that a walk down the trace may need."""
    marks: dict[Expr, None] = dict.fromkeys(POINT)
    pending, seen = [trace], set()
    while pending:
        if (part := pending.pop()) in seen:
            continue
        seen.add(part)
        if isinstance(part, Leaf):
            marks |= dict.fromkeys(part.point)
        elif isinstance(part, Fork):
            marks |= dict.fromkeys((part.lead, part.radius))
            pending += [part.first, part.second]
        else:
            for distance, indices, inner in part.options:
                marks |= dict.fromkeys((distance, *indices))
                pending.append(inner)
    return list(marks)
