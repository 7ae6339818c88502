"""Short methods for building solid trees in code."""

from typing import Any

from ..graph.builder import Builder
from ..graph.graph import Source
from . import nodes  # noqa: F401 (declares them)

Amount = Source | float


class SolidBuilder(Builder):
    def __init__(self) -> None:
        super().__init__()
        self.graph.kind = "solid"

    def number(self, name: str, value: Any, low: float, high: float, node_type: str = "length_parameter") -> Source:
        return super().number(name, value, low, high, node_type)

    def plus(self, a: Amount, b: Amount) -> Source:
        return self.math("add", a, b)

    def minus(self, a: Amount, b: Amount) -> Source:
        return self.math("subtract", a, b)

    def times(self, a: Amount, b: Amount) -> Source:
        return self.math("multiply", a, b)

    def moved(self, solid: Source, x: Amount = 0, y: Amount = 0, z: Amount = 0) -> Source:
        return self.add("move", solid=solid, x=x, y=y, z=z)

    def turned(self, solid: Source, x: Amount = 0, y: Amount = 0, z: Amount = 0) -> Source:
        return self.add("rotate", solid=solid, x=x, y=y, z=z)

    def standing(self, primitive: str, height: Amount, **given: Any) -> Source:
        """With its base at z = 0."""
        middle = self.times(height, 0.5) if isinstance(height, Source) else height / 2
        return self.moved(self.add(primitive, height=height, **given), z=middle)

    def union(self, *solids: Source, **join: Any) -> Source:
        half = len(solids) // 2
        if not half:
            return solids[0]
        first, second = self.union(*solids[:half], **join), self.union(*solids[half:], **join)
        return self.add("solid_union", first=first, second=second, **join)

    def cut(self, solid: Source, cutter: Source, **join: Any) -> Source:
        return self.add("solid_difference", first=solid, second=cutter, **join)
