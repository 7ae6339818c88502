"""The inputs of one shader node's implementation, and what that tells the search about its texture."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from ..expr.core import ZERO, Expr, Scalar, as_expr, substitute, symbol
from ..expr.functions import clamp, length, maximum

# The place on the picture, which is one unit wide.
X, Y = symbol("material x"), symbol("material y")

# One number, or three.
Value = Sequence[Expr]

_PROBE, _PROBE_STEP = (0.43, 0.37), 0.02
# How fast a number that is compared with a threshold is taken to change across the picture.
_USUAL_SLOPE = 8.0


@dataclass(frozen=True)
class Texture:
    """`cells` is the place in units of the texture's period or grain; `fields` are what it varies, free of colours.

    `repeat` is how many cells along each axis pass before a grid or bands look the same again, and `stagger`
    shifts some of a grid's rows against the others.
    """

    node: str
    kind: Literal["grid", "bands", "irregular"]
    cells: Value
    fields: Value
    repeat: tuple[int, ...] = ()
    stagger: Value = ()


@dataclass
class Call:
    name: str
    settings: Mapping[str, Any]
    inputs: Mapping[str, Value]
    wanted: set[str]
    # The width on the picture over which hard edges are spread.
    blur: Expr
    largest: Callable[[Expr], float]
    textures: list[Texture] = field(default_factory=list)

    def __getitem__(self, socket: str) -> Value:
        return self.inputs[socket]

    def number(self, socket: str) -> Expr:
        return self.inputs[socket][0]

    def place(self, dimensions: int = 3) -> list[Expr]:
        """A texture's coordinates, scaled."""
        vector = [] if dimensions == 1 else list(self["Vector"][:dimensions])
        scale = self.number("Scale") if "Scale" in self.inputs else 1
        return [part * scale for part in vector + (list(self["W"]) if dimensions in (1, 4) else [])]

    def spread(self, coordinate: Expr) -> Expr:
        """The blur in the units of a coordinate."""
        if self.blur is ZERO:
            return ZERO
        here, right, above = (
            substitute([coordinate], {X: _PROBE[0] + dx, Y: _PROBE[1] + dy})[0]
            for dx, dy in ((0, 0), (_PROBE_STEP, 0), (0, _PROBE_STEP))
        )
        return self.blur * length(right - here, above - here) / _PROBE_STEP

    def above(self, value: Expr, threshold: Scalar) -> Expr:
        return step(value - threshold, self.blur * _USUAL_SLOPE)


def step(value: Expr, width: Expr) -> Expr:
    return value > 0 if width is ZERO else saturate(value / maximum(width, 1e-9) + 0.5)


def saturate(value: Scalar) -> Expr:
    return clamp(value, 0, 1)


def smooth(value: Expr) -> Expr:
    t = saturate(value)
    return t * t * (3 - 2 * t)


def dot(first: Sequence[Scalar], second: Sequence[Scalar]) -> Expr:
    return as_expr(sum(a * b for a, b in zip(first, second, strict=True)))
