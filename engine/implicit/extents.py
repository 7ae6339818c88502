"""A box around each part of a solid, and how steep its distance can be, as expressions in the parameters."""

from collections.abc import Collection
from functools import cache

from ..base import limits
from ..base.errors import NodeError
from ..expr import functions as f
from ..expr.core import ONE, ZERO, Expr, Scalar, substitute
from ..expr.interval import bounds
from ..graph.graph import Graph
from ..graph.wiring import live_links
from ..pattern.model import IDENTITY, index_symbols
from .model import COPY, FAR, POINT, Box, Combined, Grown, Modified, Placed, Primitive, Repeated, Solid

# How far a blend of radius 1 can swell a union.
SWELL = {"hard": 0.0, "smooth": 0.25, "chamfer": 0.5, "morph": 0.0}


def check_depth(graph: Graph) -> None:
    """Before the nodes are run, which takes a while if there are thousands."""
    depths: dict[str, int] = {}
    for name, links in live_links(graph).items():
        below = [depths[source.node] for source in links.values() if source.output == "solid"]
        depths[name] = 1 + max(below, default=-1)
        if depths[name] > limits.NESTED_NODES + 1:
            raise NodeError(name, f"a solid passes through more than {limits.NESTED_NODES} nodes")


def check_size(solid: Solid) -> None:
    """A part that is used twice counts twice, so a few nodes could stand for millions."""
    pending, parts = [(solid, 0, 0)], 0
    while pending:
        part, nesting, repeats = pending.pop()
        parts += isinstance(part, Primitive)
        if parts > limits.BRANCHES:
            raise NodeError(part.node, f"the tree branches into more than {limits.BRANCHES:,} parts; use a repeat")
        if nesting > limits.NESTED_NODES:
            raise NodeError(part.node, f"a solid passes through more than {limits.NESTED_NODES} nodes")
        if repeats > limits.NESTED_REPEATS:
            raise NodeError(part.node, f"repeats are nested more than {limits.NESTED_REPEATS} deep")
        if isinstance(part, Combined):
            pending += [(part.first, nesting + 1, repeats), (part.second, nesting + 1, repeats)]
        elif isinstance(part, Modified | Repeated):
            pending.append((part.child, nesting + (not isinstance(part, Placed)), repeats + isinstance(part, Repeated)))


def _ranged(box: Box, ranges: dict[Expr, tuple[Scalar, Scalar]]) -> Box:
    found = bounds([end for side in box for end in side], ranges)
    return [(low[0], high[1]) for low, high in zip(found[::2], found[1::2], strict=True)]


def _over_copies(repeat: Repeated, box: Box) -> Box:
    """Index and Random may size each copy. The repeats further out come one level nearer."""
    indices = zip(index_symbols(0), repeat.counts, strict=False)
    box = _ranged(box, {IDENTITY: (0, 1), **{index: (ZERO, count - 1) for index, count in indices}})
    nearer = {
        outer: inner
        for level in range(1, limits.NESTED_REPEATS)
        for outer, inner in zip(index_symbols(level), index_symbols(level - 1), strict=True)
    }
    ends = substitute([end for side in box for end in side], nearer)
    return list(zip(ends[::2], ends[1::2], strict=True))


class Extents:
    """Boxes may be loose, but always hold the part. Those in `redistanced` grow by their true distance."""

    def __init__(self, redistanced: Collection[Grown] = ()) -> None:
        self._redistanced, self.exactness = redistanced, cache(self._exactness)
        self.box, self.steepness, self.copy_box = cache(self._box), cache(self._steepness), cache(self._copy_box)

    def _copy_box(self, repeat: Repeated, level: Expr = ZERO) -> Box:
        return _over_copies(repeat, self.box(repeat.child, level))

    def _box(self, solid: Solid, level: Expr = ZERO) -> Box:
        if isinstance(solid, Primitive):
            return solid.box(level)
        if isinstance(solid, Grown) and solid in self._redistanced:
            margin, inner = solid.level(level), self.box(solid.child, ZERO)
            return [(low - margin, high + margin) for low, high in inner]
        if isinstance(solid, Modified):
            inner = self.box(solid.child, solid.level(level))
            return solid.box(inner, level) if solid.box else bounds(solid.forward, dict(zip(POINT, inner, strict=True)))
        if isinstance(solid, Repeated):
            indices = dict(zip(COPY, solid.indices, strict=False))
            return bounds(solid.forward, dict(zip(POINT, self.copy_box(solid, level), strict=True)) | indices)
        assert isinstance(solid, Combined)
        if solid.operation == "difference":
            return self.box(solid.first, level)
        level += SWELL[solid.join] * solid.radius * (solid.operation == "union")
        sides = list(zip(self.box(solid.first, level), self.box(solid.second, level), strict=True))
        if solid.operation == "union":
            return [(f.minimum(a[0], b[0]), f.maximum(a[1], b[1])) for a, b in sides]
        return [(low := f.maximum(a[0], b[0]), f.maximum(low, f.minimum(a[1], b[1]))) for a, b in sides]

    def _steepness(self, solid: Solid) -> Expr:
        if isinstance(solid, Modified):
            box = [(f.maximum(low, -FAR), f.minimum(high, FAR)) for low, high in self.box(solid.child, ZERO)]
            return self.steepness(solid.child) * solid.steepness(box)
        if isinstance(solid, Repeated):
            return _over_copies(solid, [(self.steepness(solid.child),) * 2])[0][1]
        if isinstance(solid, Combined):
            return f.maximum(self.steepness(solid.first), self.steepness(solid.second))
        return ONE

    def _exactness(self, solid: Solid) -> tuple[Expr, Expr]:
        """1 where the field is sure to be the true distance: inside, and outside."""
        if isinstance(solid, Primitive):
            return (ONE, ONE) if solid.is_exact else (ZERO, ZERO)
        if isinstance(solid, Grown):
            inside, outside = self.exactness(solid.child)
            return f.select(abs(solid.amount), solid.amount < 0, inside), f.select(
                abs(solid.amount), solid.amount > 0, outside
            )
        if isinstance(solid, Modified):
            inside, outside = self.exactness(solid.child)
            return inside * solid.keeps[0], outside * solid.keeps[1]
        if isinstance(solid, Repeated):
            return ZERO, self.exactness(solid.child)[1]
        assert isinstance(solid, Combined)
        if solid.join != "hard":
            return ZERO, ZERO
        first, second = (
            self.exactness(part)[sign > 0] for part, sign in zip((solid.first, solid.second), solid.signs, strict=True)
        )
        return (ZERO, first * second) if solid.operation == "union" else (first * second, ZERO)

    def needs_redistancing(self, solid: Grown) -> Expr:
        inside, outside = self.exactness(solid.child)
        return (solid.amount < 0) * (1 - inside) + (solid.amount > 0) * (1 - outside)
