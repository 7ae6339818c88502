"""A solid's wiring, ready to be evaluated for any values of its parameters."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..base.errors import TreeError
from ..expr.core import ZERO, Expr
from ..expr.native import Tape
from ..expr.pruning import SpaceProgram
from ..graph.evaluate import evaluate
from ..graph.graph import Graph
from ..graph.parameters import parameters_of
from . import nodes  # noqa: F401 (declares them)
from .bounds import tightened
from .extents import Extents, check_depth, check_size
from .field import FieldBuilder, marks_of
from .frames import Frame
from .model import FAR, POINT, Combined, Modified, Primitive, Repeated, Solid

_MOST_STEEPNESS = 8.0


def parts_of(solid: Solid) -> Iterator[Solid]:
    pending = [solid]
    while pending:
        yield (part := pending.pop())
        if isinstance(part, Combined):
            pending += [part.second, part.first]
        elif isinstance(part, Modified | Repeated):
            pending.append(part.child)


class Programs:
    """The field on each back end, for one choice of how many copies the repeats look at. Each is built when needed."""

    def __init__(self, solid: "CompiledSolid", looked_at: dict[Repeated, list[int]]) -> None:
        builder = FieldBuilder(solid.extents, looked_at)
        self.field, self.symbols, self._steady = builder.visit(solid.root, Frame()), solid.symbols, builder.steady

    @cached_property
    def distance(self) -> Tape:
        return Tape([self.field.distance], self.symbols, POINT)

    @cached_property
    def augmented(self) -> Tape:
        """The distance, the co-parameter and the path index."""
        return Tape([self.field.distance, *self.field.coordinates, self.field.path], self.symbols, POINT)

    @cached_property
    def marks(self) -> tuple[Tape, list[Expr]]:
        marks = marks_of(self.field.trace)
        return Tape(marks, self.symbols, POINT), marks

    @cached_property
    def prunable(self) -> SpaceProgram:
        """The distance and the colour."""
        return SpaceProgram([self.field.distance, *self.field.colour], self.symbols, POINT, self._steady)


@dataclass(frozen=True, eq=False)
class Instance:
    """A solid at one setting. `loose_box` is two corners; the distance changes by at most `steepness` in a unit."""

    solid: "CompiledSolid"
    values: Array
    programs: Programs
    loose_box: Array
    steepness: float

    def distance(self, points: Array) -> Array:
        return np.asarray(self.programs.distance(self.values, points.T)[0])

    @cached_property
    def bounds(self) -> Array:
        """Raises if the solid is empty or endless."""
        program = self.programs.prunable
        box = tightened(program.code, program.lanes(self.values), self.loose_box, self.steepness)
        if box is None:
            raise TreeError("the solid is empty: a size is zero, or everything has been cut away")
        if np.abs(box).max() > limits.SOLID_REACH:
            raise TreeError(
                f"the solid has no end, or reaches past {limits.SOLID_REACH:,}; "
                "intersect a Half-Space or a Band with something finite"
            )
        return box

    @cached_property
    def box(self) -> Array:
        """A box around the solid, found at once unless a half-space hides its size."""
        is_useful = np.abs(self.loose_box).max() <= limits.SOLID_REACH and np.ptp(self.loose_box, axis=0).min() > 0
        return self.loose_box if is_useful else self.bounds

    @property
    def size(self) -> float:
        return float(np.ptp(self.box, axis=0).max())


class CompiledSolid:
    def __init__(self, graph: Graph, trust_scripts: bool = False) -> None:
        check_depth(graph)
        self.parameters = parameters_of(graph)
        self.symbols = [part for parameter in self.parameters for part in parameter.symbols]
        self.slots = {part: slot for slot, part in enumerate(self.symbols)}
        self.root: Solid = evaluate(graph, trust_scripts)
        check_size(self.root)
        self.extents, parts = Extents(), list(dict.fromkeys(parts_of(self.root)))
        self._repeats = [part for part in parts if isinstance(part, Repeated)]
        corners = [side[end] for end in (0, 1) for side in self.extents.box(self.root, ZERO)]
        spans = [
            number
            for repeat in self._repeats
            for (_, span), count in zip(repeat.among(self.extents.copy_box(repeat, ZERO)), repeat.counts, strict=True)
            for number in (span, count)
        ]
        self._layout = Tape(Frame().bind([*corners, self.extents.steepness(self.root), *spans]), self.symbols)
        colours = [part.colour for part in parts if isinstance(part, Primitive | Modified) and part.colour]
        self._palette = Tape(Frame().bind([channel for own in dict.fromkeys(colours) for channel in own]), self.symbols)
        self._programs: dict[bytes, Programs] = {}
        self._latest: Instance | None = None

    def palette(self, values: Array) -> Array:
        """The parts' colours, in the tree's order."""
        return self._palette(values).reshape(-1, 3)

    def at(self, values: Array, like: Instance | None = None) -> Instance:
        """Copies that overlap more need other programs. `like` keeps those of another instance, as a drag must."""
        if self._latest and like is None and np.array_equal(self._latest.values, values):
            return self._latest
        layout = self._layout(values)[:, 0]
        if not np.isfinite(layout).all():
            raise TreeError("a size in the tree is too large to compute with")
        box, steepness = layout[:6].reshape(2, 3).clip(-FAR, FAR), float(np.clip(layout[6], 1, _MOST_STEEPNESS))
        if like:
            return Instance(self, values, like.programs, box, steepness)
        looked_at = np.minimum(np.maximum(np.ceil(layout[7::2]), 2), layout[8::2]).clip(1, limits.BRANCHES + 1)
        if (key := looked_at.tobytes()) not in self._programs:
            many = iter(looked_at.astype(int).tolist())
            self._programs[key] = Programs(self, {r: [next(many) for _ in r.counts] for r in self._repeats})
        self._latest = Instance(self, values, self._programs[key], box, steepness)
        return self._latest
