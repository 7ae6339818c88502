"""A solid's programs, and the solid at one setting of its parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..base.errors import TreeError
from ..expr.core import ZERO, Expr
from ..expr.native import Tape
from ..expr.pruning import SpaceProgram
from .bounds import tightened
from .extents import Extents
from .field import FieldBuilder, marks_of
from .frames import Frame
from .model import FAR, POINT, Combined, Grown, Modified, Primitive, Repeated, Solid
from .triangle_field import TriangleField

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

    def __init__(
        self, solid: "CompiledPart", extents: Extents, counts: bytes, meshes: Mapping[Grown, TriangleField]
    ) -> None:
        many = iter(np.frombuffer(counts).astype(int).tolist())
        builder = FieldBuilder(
            extents, {repeat: [next(many) for _ in repeat.counts] for repeat in solid.repeats}, meshes
        )
        self.field, self.symbols, self.counts = builder.visit(solid.root, Frame()), solid.symbols, counts
        self._steady, self.is_redistanced = (builder.steady, builder.steady_in_space), bool(meshes)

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
        return SpaceProgram([self.field.distance, *self.field.colour], self.symbols, POINT, *self._steady)


@dataclass(frozen=True, eq=False)
class Instance:
    """A solid at one setting. `loose_box` is two corners; the distance changes by at most `steepness` in a unit."""

    solid: "CompiledPart"
    values: Array
    programs: Programs
    loose_box: Array
    steepness: float
    warnings: tuple[str, ...] = ()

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


class CompiledPart:
    """A solid, or a part of one, whose parameters are `symbols`."""

    def __init__(self, root: Solid, symbols: list[Expr]) -> None:
        self.root, self.symbols, self.slots = root, symbols, {part: slot for slot, part in enumerate(symbols)}
        self.extents, self._parts = Extents(), list(dict.fromkeys(parts_of(root)))
        self.repeats = [part for part in self._parts if isinstance(part, Repeated)]
        self._layouts: dict[frozenset[Grown], tuple[Extents, Tape]] = {}
        self._programs: dict[tuple[bytes, tuple[TriangleField, ...]], Programs] = {}

    def _layout(self, redistanced: frozenset[Grown]) -> tuple[Extents, Tape]:
        """The tape gives the box, the steepness, and each repeat's spans and counts."""
        if redistanced not in self._layouts:
            extents = Extents(redistanced) if redistanced else self.extents
            corners = [side[end] for end in (0, 1) for side in extents.box(self.root, ZERO)]
            spans = [
                number
                for repeat in self.repeats
                for (_, span), count in zip(repeat.among(extents.copy_box(repeat, ZERO)), repeat.counts, strict=True)
                for number in (span, count)
            ]
            outputs = Frame().bind([*corners, extents.steepness(self.root), *spans])
            self._layouts[redistanced] = extents, Tape(outputs, self.symbols)
        return self._layouts[redistanced]

    @cached_property
    def _palette(self) -> Tape:
        colours = [part.colour for part in self._parts if isinstance(part, Primitive | Modified) and part.colour]
        return Tape(Frame().bind([channel for own in dict.fromkeys(colours) for channel in own]), self.symbols)

    def palette(self, values: Array) -> Array:
        """The parts' colours, in the tree's order."""
        return self._palette(values).reshape(-1, 3)

    def instance(
        self,
        values: Array,
        meshes: Mapping[Grown, TriangleField] | None = None,
        like: Instance | None = None,
        warnings: tuple[str, ...] = (),
    ) -> Instance:
        """Copies that overlap more need other programs, unless those of `like` are to be kept."""
        meshes = meshes or {}
        extents, tape = self._layout(frozenset(meshes))
        layout = tape(values)[:, 0]
        if not np.isfinite(layout).all():
            raise TreeError("a size in the tree is too large to compute with")
        box, steepness = layout[:6].reshape(2, 3).clip(-FAR, FAR), float(np.clip(layout[6], 1, _MOST_STEEPNESS))
        looked_at = np.minimum(np.maximum(np.ceil(layout[7::2]), 2), layout[8::2]).clip(1, limits.BRANCHES + 1)
        counts = like.programs.counts if like else looked_at.tobytes()
        if (programs := self._programs.get(key := (counts, tuple(meshes.values())))) is None:
            programs = Programs(self, extents, counts, meshes)
            # Those with older meshes will not be asked for again. Another thread may be reading the table.
            kept = {old: own for old, own in self._programs.items() if not (old[1] and meshes)}
            self._programs = kept | {key: programs}
        return Instance(self, values, programs, box, steepness, warnings)
