"""A pattern's plan: its layers, the loops and cuts round them, and the frames that place them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ..base import limits
from ..expr import functions as f
from ..expr.core import ONE, ZERO, Expr, Scalar, as_expr, substitute, symbol, symbols_in
from ..expr.derivative import gradient
from ..expr.functions import Point
from ..expr.interval import bounds
from ..expr.operations import Op
from ..geometry.paths import MITRE_LIMIT
from ..graph.sockets import Tint
from . import model
from .model import (
    IDENTITY,
    PLAIN,
    Box,
    Effects,
    Finish,
    Ramp,
    Shape,
    Stop,
    Style,
    Warp,
    X,
    Y,
)

WINDOW: Box = symbol("window.left"), symbol("window.bottom"), symbol("window.right"), symbol("window.top")
NO_EFFECTS = Effects()


def copy_symbols(depth: int) -> Point:
    """The column and row of a copy in the repeat at this depth, counted from the outermost."""
    return symbol(f"copy.{depth}.column"), symbol(f"copy.{depth}.row")


def at_first_copy(depth: int, exprs: Sequence[Expr]) -> list[Expr]:
    """With the indices of the repeats from this depth inward set to 0."""
    return substitute(
        exprs, {index: 0 for inner in range(depth, limits.NESTED_REPEATS) for index in copy_symbols(inner)}
    )


@dataclass(frozen=True)
class Wrapping:
    """What makes a pattern recur exactly over a tile. With no `vectors`, all that is random is taken out instead.

    `blocks` has, for a repeat's node, the columns and rows after which its random numbers recur; 0 is never.
    `stretches` has, for an outermost repeat, the matrix by rows that makes its spacing agree with the tile.
    """

    vectors: tuple[complex, ...] = ()
    blocks: tuple[tuple[str, tuple[int, int]], ...] = ()
    stretches: tuple[tuple[str, tuple[float, ...]], ...] = ()


@dataclass(frozen=True)
class Frame:
    """Where a part of the pattern stands: within how many repeats, and under which map.

    `identities` are the indices that random numbers depend on, and `tile` the local vectors that must repeat noise.
    `origins` has, for each repeat, where its copy stands in it and on the canvas. `effects` are in canvas units.
    """

    depth: int = 0
    to_canvas: Point = (X, Y)
    to_local: Point = (X, Y)
    scale: Expr = ONE
    keeps_angles: bool = True
    window: Box = WINDOW
    identities: tuple[Expr, ...] = ()
    tile: tuple[Point, ...] = ()
    origins: tuple[tuple[Point, Point], ...] = ()
    effects: Effects = NO_EFFECTS

    def bind(self, exprs: Sequence[Expr], more: dict[Expr, Scalar] | None = None) -> list[Expr]:
        indices = [copy_symbols(depth) for depth in range(self.depth)]
        known: dict[Expr, Scalar] = {IDENTITY: f.scramble(0, 0, *self.identities)}
        for level in range(limits.NESTED_REPEATS):
            pair = indices[-1 - level] if level < self.depth else (ZERO, ZERO)
            known.update(zip(model.index_symbols(level), pair, strict=True))
            places = self.origins[-1 - level] if level < self.depth else ((ZERO, ZERO), self.origin)
            for on_canvas, place in enumerate(places):
                known.update(zip(model.place_symbols(level, bool(on_canvas)), place, strict=True))
        return substitute(exprs, known | (more or {}))

    def bound(self, warp: Warp, more: dict[Expr, Scalar] | None = None) -> Warp:
        fx, fy, ix, iy, scale, skew = self.bind([*warp.forward, *warp.inverse, warp.scale, warp.skew], more)
        return Warp((fx, fy), (ix, iy), scale, skew)

    def within(self, warp: Warp) -> Frame:
        return replace(
            self,
            to_canvas=flattened(mapped(self.to_canvas, warp.forward)),
            to_local=flattened(mapped(warp.inverse, self.to_local)),
            scale=self.scale * warp.scale,
            keeps_angles=self.keeps_angles and warp.skew is ZERO,
            tile=_turned(warp.inverse, self.tile),
        )

    def affected(self, own: Effects) -> Frame:
        """The nearer of two gradients to a shape wins, and the farther of two tints."""
        opacity, growth, shown = self.bind([own.opacity, own.growth, own.shown])
        outer, ramp = self.effects, own.ramp and changed_ramp(own.ramp, self.bind)
        effects = Effects(
            outer.opacity * opacity,
            outer.multiply or own.multiply,
            replace(ramp, to_unit=mapped(ramp.to_unit, self._affine_to_local))
            if ramp and not outer.tint
            else outer.ramp,
            outer.growth + growth * self.scale,
            outer.tint or (own.tint and Tint(*self.bind(own.tint))),
            outer.shown * shown,
            outer.is_clipped or own.is_clipped,
        )
        return replace(self, effects=effects)

    @cached_property
    def origin(self) -> Point:
        return mapped(self.to_canvas, (0, 0))

    @property
    def _affine_to_local(self) -> Point:
        """Under a bend, the map as it is at the origin."""
        if self.is_affine:
            return self.to_local
        slopes = (mapped(gradient(part, [X, Y]), self.origin) for part in self.to_local)
        x, y = (dx * (X - self.origin[0]) + dy * (Y - self.origin[1]) for dx, dy in slopes)
        return x, y

    @cached_property
    def is_affine(self) -> bool:
        return matrix_of(self.to_canvas) is not None

    @cached_property
    def view(self) -> Box:
        """A box in local coordinates that holds the window."""
        return mapped_box(self.to_local, self.window)


def mapped(function: Sequence[Expr], point: Sequence[Scalar]) -> Point:
    x, y = substitute(function, {X: point[0], Y: point[1]})
    return x, y


def mapped_box(function: Point, box: Box) -> Box:
    return ranged((*function, *function), {X: (box[0], box[2]), Y: (box[1], box[3])})


def matrix_of(function: Point) -> list[Expr] | None:
    """xx, xy, x0, yx, yy, y0, if the map is affine."""
    rows = [
        (*gradient(part, [X, Y]), at_origin) for part, at_origin in zip(function, mapped(function, (0, 0)), strict=True)
    ]
    entries = [entry for row in rows for entry in row]
    return entries if {X, Y}.isdisjoint(symbols_in(entries)) else None


def flattened(function: Point) -> Point:
    """A chain of affine maps as one matrix, which the tapes then hoist."""
    m = matrix_of(function)
    return function if m is None else (m[0] * X + m[1] * Y + m[2], m[3] * X + m[4] * Y + m[5])


def _turned(function: Point, vectors: tuple[Point, ...]) -> tuple[Point, ...]:
    """A map that is not affine is taken to leave them alone."""
    m = matrix_of(function) if vectors else None
    return vectors if m is None else tuple((m[0] * x + m[1] * y, m[3] * x + m[4] * y) for x, y in vectors)


def ranged(box: Sequence[Expr], ranges: dict[Expr, tuple[Scalar, Scalar]]) -> Box:
    left, bottom, right, top = bounds(box, ranges)
    return left[0], bottom[0], right[1], top[1]


@dataclass(frozen=True, eq=False)
class Layer:
    """One shape node in one place in the tree. It stands for all the copies that the repeats around it make.

    A union's layer has no shape: it only carries the style. The stroke's width is in canvas units.
    `declared` is the shape before it was bound to this frame and to the window. `finishes` are the fill's and the
    stroke's, in canvas units; `ground` is the finish, if any, that a node downstream gave to the ground.
    """

    node: str
    frame: Frame
    shape: Shape | None
    style: Style
    declared: Shape | None = None
    finishes: tuple[Finish, Finish] = (PLAIN, PLAIN)
    ground: Finish | None = None

    @property
    def growth(self) -> Expr:
        """How far a closed outline is moved outward. An open one has it in its stroke's width."""
        return self.frame.effects.growth if self.shape and self.shape.closed else ZERO

    @cached_property
    def distance(self) -> Expr:
        """The signed distance on the canvas at X, Y; to first order where the frame does not keep angles."""
        return self._outline_distance() - self.growth

    def _outline_distance(self) -> Expr:
        assert self.shape
        half = self.style.stroke_width / (2 * self.frame.scale)
        (local,) = self.frame.bind([self._mitred(half) if self._mitred else self.shape.distance()])
        x, y = self.frame.to_local
        if self.frame.keeps_angles:
            return substitute([local], {X: x, Y: y})[0] * self.frame.scale
        local, dx, dy = substitute([local, *gradient(local, [X, Y])], {X: x, Y: y})
        (xx, xy), (yx, yy) = gradient(x, [X, Y]), gradient(y, [X, Y])
        slope = f.length(dx * xx + dy * yx, dx * xy + dy * yy)
        return local * f.select(slope, f.length(dx, dy) / slope, self.frame.scale)

    @cached_property
    def stroke_reach(self) -> Expr:
        return self._width_past_outline * (0.5 if self.style.round_corners else MITRE_LIMIT / 2)

    @property
    def _width_past_outline(self) -> Expr:
        return self.style.stroke_width + 2 * f.maximum(self.growth, 0)

    @property
    def thickness(self) -> Expr:
        """Of a closed shape, on the canvas."""
        assert self.shape
        return self.shape.thickness * self.frame.scale + 2 * self.growth

    @property
    def is_mitred(self) -> bool:
        return self._mitred is not None

    @property
    def distance_reach(self) -> Expr:
        """How far past the shape's box the stroke goes, as `distance` sees it."""
        return self.stroke_reach if self._mitred else self._width_past_outline / 2

    @property
    def _mitred(self) -> Callable[[Expr], Expr] | None:
        is_sharp = (self.style.stroke_width is not ZERO or self.growth is not ZERO) and not self.style.round_corners
        return self.shape.mitred_distance if self.shape and is_sharp else None


@dataclass(frozen=True, eq=False)
class Loop:
    """A repeat. `columns` depends on the row's copy symbol; `centre` and a copy's `origin` are on the canvas.

    `extent` is the first and last column and row, whatever the window. `locate` takes X, Y on the canvas.
    """

    node: str
    depth: int
    rows: Point
    columns: Point
    endless: Point
    centre: Point
    origin: Point
    body: Plan
    extent: tuple[Point, Point]
    locate: Point | None
    cyclic: bool
    is_partition: bool


@dataclass(frozen=True, eq=False)
class Cut:
    operation: str
    first: Plan
    second: Plan
    merged: Layer | None
    is_mask: bool = False


Plan = Layer | Loop | Cut | tuple["Plan", ...]


def layers_of(plan: Plan, painted_only: bool = False) -> list[Layer]:
    if isinstance(plan, Layer):
        return [plan]
    if isinstance(plan, Loop):
        return layers_of(plan.body, painted_only)
    if isinstance(plan, Cut):
        merged = [plan.merged] if plan.merged else []
        return merged or layers_of(plan.first, True) if painted_only else merged + layers_of((plan.first, plan.second))
    return [layer for part in plan for layer in layers_of(part, painted_only)]


def outer_loops(plan: Plan) -> list[Loop]:
    if isinstance(plan, Cut):
        return outer_loops((plan.first, plan.second))
    if isinstance(plan, tuple):
        return [loop for part in plan for loop in outer_loops(part)]
    return [plan] if isinstance(plan, Loop) else []


def nested_layers(plan: Plan, loops: tuple[Loop, ...] = ()) -> list[tuple[Layer, tuple[Loop, ...]]]:
    """Each layer that has a shape, with the repeats around it from the outermost."""
    if isinstance(plan, Layer):
        return [(plan, loops)]
    if isinstance(plan, Loop):
        return nested_layers(plan.body, (*loops, plan))
    parts = (plan.first, plan.second) if isinstance(plan, Cut) else plan
    return [found for part in parts for found in nested_layers(part, loops)]


def changed_ramp(ramp: Ramp, change: Callable[[Sequence[Expr]], list[Expr]]) -> Ramp:
    x, y = change(ramp.to_unit)
    stops = (Stop(place, tint and Tint(*change(tint)), *change([opacity])) for place, tint, opacity in ramp.stops)
    return Ramp((x, y), ramp.is_radial, tuple(stops))


def effect_numbers(layer: Layer) -> list[Expr]:
    """Those that change if the effects make a copy look different from another."""
    style, found = layer.style, [layer.style.opacity, layer.growth, layer.frame.effects.shown]
    if style.ramp:
        found += [number for stop in style.ramp.stops for number in (stop.opacity, *(stop.tint or ()))]
        for local in ((0, 0), (0.02, 0), (0, 0.02)):
            found += mapped(style.ramp.to_unit, mapped(layer.frame.to_canvas, local))[: 1 + style.ramp.is_radial]
    return [number for number in found if number.op is not Op.CONSTANT]


def area_style(layer: Layer) -> Style:
    """Where shapes are treated as areas, an open path is the area of its stroke, filled with the stroke's colour."""
    if layer.shape is None or layer.shape.closed:
        return layer.style
    return replace(layer.style, fill=layer.style.stroke, filled=True, stroke_width=as_expr(0))


def area_finishes(layer: Layer) -> tuple[Finish, Finish]:
    """They go with `area_style`."""
    return layer.finishes if layer.shape is None or layer.shape.closed else (layer.finishes[1], layer.finishes[1])


def area_distance(layer: Layer) -> Expr:
    """It goes with `area_style`."""
    assert layer.shape
    return layer.distance if layer.shape.closed else layer.distance - layer.style.stroke_width / 2
