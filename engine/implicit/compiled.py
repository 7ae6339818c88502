"""A solid's graph, ready to be evaluated, with redistancing where Offset or Shell reads a field that is no distance.

The part below such a node is meshed, and the distance to that mesh replaces its field wherever the two disagree.
"""

from functools import cached_property
from threading import Lock

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..base.errors import TreeError
from ..expr.core import symbol, symbols_in
from ..expr.native import Tape
from ..graph.evaluate import evaluate
from ..graph.graph import Graph
from ..graph.parameters import parameters_of
from . import nodes  # noqa: F401 (declares them)
from .adaptive.mesh import adaptive_mesh_of
from .extents import check_depth, check_size
from .field import FieldBuilder
from .frames import Frame
from .instance import CompiledPart, Instance, parts_of
from .model import Grown
from .sampler import Sampler
from .triangle_field import TriangleField

_RESOLUTION, _TOLERANCE = 256, 3e-4
# The field stands where it is within this many times a triangle's own error, or this share of the part's size.
_SLACK, _LEAST_SLACK = 1.6, 4e-6
_ANY_COPY = Frame(copies=((symbol("any copy"),) * 3,) * limits.NESTED_REPEATS)


class _Redistancer:
    """Keeps the mesh of one node's input until a number that shapes it changes."""

    def __init__(self, whole: CompiledPart, grown: Grown, is_repeated: bool) -> None:
        self._node, self._is_repeated = grown.node, is_repeated
        self.part = CompiledPart(grown.child, whole.symbols)
        self._key: bytes | None = None
        self.field: TriangleField | None = None
        self.warnings: list[str] = []

    @cached_property
    def _slots(self) -> list[int] | None:
        """None if the copies of a repeat differ."""
        once = {repeat: [2] * len(repeat.counts) for repeat in self.part.repeats}
        used = symbols_in([FieldBuilder(self.part.extents, once).visit(self.part.root, _ANY_COPY).distance])
        differs = self._is_repeated and _ANY_COPY.copies[0][0] in used
        return None if differs else [self.part.slots[own] for own in used if own in self.part.slots]

    def is_current(self, values: Array) -> bool:
        return self._key is not None and self._key == values[self._slots or []].tobytes()

    def update(self, values: Array, inner: dict[Grown, TriangleField]) -> None:
        self._key, self.field, self.warnings = values[self._slots or []].tobytes(), None, []
        try:
            if self._slots is None:
                raise TreeError("its input differs from copy to copy; put it after the repeat")
            instance = self.part.instance(values, inner)
            mesh = adaptive_mesh_of(instance, _RESOLUTION, _TOLERANCE, thorough=False, in_colour=False)
        except TreeError as error:
            self.warnings = [f"'{self._node}' is only approximate: {error}"]
            return
        corners, sampler = mesh.vertices[mesh.triangles].astype(float), Sampler(instance)
        points = np.concatenate([(corners + np.roll(corners, 1, axis=1)) / 2, corners.mean(axis=1)[:, None]], axis=1)
        errors = np.abs(sampler.distances(points.reshape(-1, 3))).reshape(-1, 4).max(axis=1)
        least = _LEAST_SLACK * max(sampler.size, 0.1 * np.abs(corners).max())
        self.field = TriangleField(mesh.vertices, mesh.triangles, _SLACK * errors + least)
        self.warnings = [f"'{self._node}' may miss the thinnest walls of its input"] * any(
            "thinner" in text for text in mesh.warnings
        )


class CompiledSolid(CompiledPart):
    def __init__(self, graph: Graph, trust_scripts: bool = False) -> None:
        check_depth(graph)
        self.parameters = parameters_of(graph)
        root = evaluate(graph, trust_scripts)
        check_size(root)
        super().__init__(root, [part for parameter in self.parameters for part in parameter.symbols])
        # Each comes after those inside it.
        self._grown = list(dict.fromkeys(part for part in list(parts_of(root))[::-1] if isinstance(part, Grown)))
        needs = [self.extents.needs_redistancing(part) for part in self._grown]
        self._needs = Tape(Frame().bind(needs), self.symbols)
        self._redistancers: dict[Grown, _Redistancer] = {}
        self._latest: Instance | None = None
        # Blender makes drafts on one thread while another meshes.
        self._updating = Lock()

    def _needed(self, values: Array) -> dict[Grown, _Redistancer]:
        needed = [part for part, need in zip(self._grown, self._needs(values)[:, 0], strict=True) if need > 0]
        for part in needed:
            if part not in self._redistancers:
                is_repeated = any(part in parts_of(r) for r in self.repeats)
                self._redistancers.setdefault(part, _Redistancer(self, part, is_repeated))
        return {part: self._redistancers[part] for part in needed}

    def at(self, values: Array, like: Instance | None = None, draft: bool = False) -> Instance:
        """`like` keeps the programs of another instance, as a drag must. That, or a `draft`, never waits for a mesh:
        if an input of Offset or Shell has changed, its plain field stands in.
        """
        if (latest := self._latest) and like is None and np.array_equal(latest.values, values):
            return latest
        needed = self._needed(values)
        if not self._updating.acquire(blocking=not (like or draft)):
            return self.instance(values, like=like)
        try:
            if (like or draft) and not all(own.is_current(values) for own in needed.values()):
                return self.instance(values, like=like)
            return self._redistanced(values, like, needed)
        finally:
            self._updating.release()

    def _redistanced(self, values: Array, like: Instance | None, needed: dict[Grown, _Redistancer]) -> Instance:
        fields: dict[Grown, TriangleField] = {}
        for part, own in needed.items():
            if not own.is_current(values):
                own.update(values, dict(fields))
            fields |= {part: own.field} if own.field else {}
        found = self.instance(values, fields, like, tuple(text for own in needed.values() for text in own.warnings))
        self._latest = self._latest if like else found
        return found
