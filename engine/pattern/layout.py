"""Binds a pattern's placeholders, so that every shape is a function of its indices and the parameters.

Repeats are not unrolled. Each gets expressions for the indices that a window needs, from bounds on its child.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from ..base import limits
from ..base.errors import NodeError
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
    COLUMN,
    IDENTITY,
    NEEDED,
    PLAIN,
    ROW,
    SEEN_FROM,
    SEEN_TO,
    Box,
    Effects,
    Finish,
    Pattern,
    Ramp,
    Shape,
    Stop,
    Style,
    Warp,
    X,
    Y,
)

WINDOW: Box = symbol("window.left"), symbol("window.bottom"), symbol("window.right"), symbol("window.top")
_FAR = 1e6
_CUT_MARGIN = 0.05
_NO_EFFECTS = Effects()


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
    effects: Effects = _NO_EFFECTS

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
            to_canvas=_flattened(mapped(self.to_canvas, warp.forward)),
            to_local=_flattened(mapped(warp.inverse, self.to_local)),
            scale=self.scale * warp.scale,
            keeps_angles=self.keeps_angles and warp.skew is ZERO,
            tile=_turned(warp.inverse, self.tile),
        )

    def affected(self, own: Effects) -> Frame:
        """The nearer of two gradients to a shape wins, and the farther of two tints."""
        opacity, growth, shown = self.bind([own.opacity, own.growth, own.shown])
        outer, ramp = self.effects, own.ramp and _changed_ramp(own.ramp, self.bind)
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
    return _ranged((*function, *function), {X: (box[0], box[2]), Y: (box[1], box[3])})


def matrix_of(function: Point) -> list[Expr] | None:
    """xx, xy, x0, yx, yy, y0, if the map is affine."""
    rows = [
        (*gradient(part, [X, Y]), at_origin) for part, at_origin in zip(function, mapped(function, (0, 0)), strict=True)
    ]
    entries = [entry for row in rows for entry in row]
    return entries if {X, Y}.isdisjoint(symbols_in(entries)) else None


def _flattened(function: Point) -> Point:
    """A chain of affine maps as one matrix, which the tapes then hoist."""
    m = matrix_of(function)
    return function if m is None else (m[0] * X + m[1] * Y + m[2], m[3] * X + m[4] * Y + m[5])


def _turned(function: Point, vectors: tuple[Point, ...]) -> tuple[Point, ...]:
    """A map that is not affine is taken to leave them alone."""
    m = matrix_of(function) if vectors else None
    return vectors if m is None else tuple((m[0] * x + m[1] * y, m[3] * x + m[4] * y) for x, y in vectors)


def _ranged(box: Sequence[Expr], ranges: dict[Expr, tuple[Scalar, Scalar]]) -> Box:
    left, bottom, right, top = bounds(box, ranges)
    return left[0], bottom[0], right[1], top[1]


def _padded(box: Sequence[Expr], margin: Scalar) -> Box:
    return box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin


def _hull(boxes: list[Box | None]) -> Box | None:
    if not any(boxes):
        return None
    left, bottom, right, top = zip(*(box for box in boxes if box), strict=True)
    return f.minimum(*left), f.minimum(*bottom), f.maximum(*right), f.maximum(*top)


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


def plan_of(pattern: Pattern, wrapping: Wrapping | None = None) -> Plan:
    tile = tuple((as_expr(v.real), as_expr(v.imag)) for v in wrapping.vectors) if wrapping else ()
    return _Planner(wrapping).visit(pattern, Frame(tile=tile), 0)[0]


class _Planner:
    def __init__(self, wrapping: Wrapping | None) -> None:
        self._branches = self._figures = 0
        self._is_plain = wrapping is not None and not wrapping.vectors
        self._blocks, self._stretches = (dict(wrapping.blocks), dict(wrapping.stretches)) if wrapping else ({}, {})
        # For each part, the nearest Finish node downstream, its frame's scale, and how many figures came before it.
        self._finished: dict[str, tuple[model.Finished, Expr, int]] = {}

    def visit(self, pattern: Pattern, frame: Frame, nesting: int) -> tuple[Plan, Box | None]:
        """The plan, and a box around it in the frame's coordinates."""
        self._branches += 1
        if self._branches > limits.BRANCHES:
            raise NodeError(pattern.node, f"the tree branches into more than {limits.BRANCHES:,} parts; use a repeat")
        if nesting > limits.NESTED_NODES:
            raise NodeError(pattern.node, f"a pattern passes through more than {limits.NESTED_NODES} nodes")
        if isinstance(pattern, model.Figure):
            layer, whole = _figure(pattern, frame)
            layer = self._with_finishes(layer)
            return _parted(layer) if frame.effects.is_clipped else layer, whole
        if isinstance(pattern, model.Styled):
            return self.visit(pattern.child, frame.affected(pattern.effects), nesting + 1)
        if isinstance(pattern, model.Finished):
            outer = self._finished
            self._finished = outer | dict.fromkeys(pattern.parts, (pattern, frame.scale, self._figures))
            found = self.visit(pattern.child, frame, nesting + 1)
            self._finished = outer
            return found
        if isinstance(pattern, model.Warped):
            warp = pattern.warp
            if warp.periodic and self._is_plain:
                return self.visit(pattern.child, frame, nesting + 1)
            warp = frame.bound(warp.periodic(*frame.tile) if warp.periodic and frame.tile else warp)
            inside = frame.within(warp)
            if isinstance(pattern, model.Displaced):
                moved = mapped(warp.forward, frame.origins[-1][0])
                inside = replace(inside, origins=(*frame.origins[:-1], (moved, inside.origin)))
            plan, box = self.visit(pattern.child, inside, nesting + 1)
            return plan, box and mapped_box(warp.forward, box)
        if isinstance(pattern, model.Repeat):
            return self._repeat(pattern, frame, nesting + 1)
        if isinstance(pattern, model.Boolean):
            return self._boolean(pattern, frame, nesting + 1)
        assert isinstance(pattern, model.Stack)
        parts = [self.visit(child, frame, nesting + 1) for child in pattern.children]
        return tuple(plan for plan, _ in parts), _hull([box for _, box in parts])

    def _with_finishes(self, layer: Layer) -> Layer:
        bound: dict[model.Finished, Finish] = {}
        for part, (given, scale, first) in self._finished.items():
            own, frame = given.finish, Frame() if part == "ground" else layer.frame
            height = own.height + given.rise * (self._figures - first)
            numbers = [height * scale, own.edge * scale, *own.numbers[2:]]
            bound[given] = Finish(own.profile, *frame.bind(numbers))
        self._figures += 1
        fill, stroke, ground = (
            bound[self._finished[part][0]] if part in self._finished else None for part in ("fill", "stroke", "ground")
        )
        return replace(layer, finishes=(fill or PLAIN, stroke or PLAIN), ground=ground)

    def _boolean(self, pattern: model.Boolean, frame: Frame, nesting: int) -> tuple[Plan, Box | None]:
        # A cut just outside the window can still lay its stroke inside it.
        wider = replace(frame, window=_padded(frame.window, _CUT_MARGIN))
        effects = replace(frame.effects, is_clipped=False)
        cutting = replace(effects, growth=-effects.growth) if pattern.operation == "difference" else effects
        if pattern.is_mask:  # So an endless pattern is listed only near the mask, and ends with it.
            second, box = self.visit(pattern.second, replace(wider, effects=_NO_EFFECTS), nesting)
            assert box
            near = _padded(mapped_box(frame.to_canvas, box), _CUT_MARGIN)
            window = (*map(f.maximum, near[:2], wider.window[:2]), *map(f.minimum, near[2:], wider.window[2:]))
            first = self.visit(pattern.first, replace(frame, window=_padded(window, 0), effects=effects), nesting)[0]
            return Cut(pattern.operation, first, second, None, True), box
        first, box = self.visit(pattern.first, replace(wider, effects=effects), nesting)
        second, other_box = self.visit(pattern.second, replace(wider, effects=cutting), nesting)
        painted = layers_of((first, second), painted_only=True)
        if pattern.operation != "union" or not painted:
            return Cut(pattern.operation, first, second, None), box
        style = _restyled(area_style(painted[0]), partial(at_first_copy, frame.depth))
        hull = _hull([box, other_box])
        own = area_finishes(painted[0])
        first_copy = {one: Finish(one.profile, *at_first_copy(frame.depth, one.numbers)) for one in own}
        merged = Layer(pattern.node, frame, None, style, finishes=(first_copy[own[0]], first_copy[own[1]]))
        return Cut("union", first, second, merged), hull and _padded(hull, merged.stroke_reach / frame.scale)

    def _repeat(self, pattern: model.Repeat, frame: Frame, nesting: int) -> tuple[Plan, Box | None]:
        if frame.depth == limits.NESTED_REPEATS:
            raise NodeError(pattern.node, f"repeats are nested more than {limits.NESTED_REPEATS} deep")
        column, row = copy_symbols(frame.depth)
        own: dict[Expr, Scalar] = {COLUMN: column, ROW: row}
        if not frame.depth and pattern.node in self._stretches:
            frame = _stretched(frame, self._stretches[pattern.node])
        placement, block = frame.bound(pattern.placement, own), self._blocks.get(pattern.node, (0, 0))
        # The block is centred, so the copies in the middle keep the numbers that they have without it.
        wrapped = [(i + n // 2) % n - n // 2 if n else i for i, n in zip((column, row), block, strict=True)]
        inside = replace(
            replace(frame, tile=() if all(block) else frame.tile).within(placement),
            depth=frame.depth + 1,
            identities=() if self._is_plain else (*frame.identities, *wrapped),
        )
        inside = replace(inside, origins=(*frame.origins, (mapped(placement.forward, (0, 0)), inside.origin)))
        body, box = self.visit(pattern.child, inside, nesting)
        if box is None:
            return (), None
        *ends, endless_columns, endless_rows = frame.bind([*pattern.columns, *pattern.rows, *pattern.endless], own)

        def needing(needed: Sequence[Scalar]) -> list[Expr]:
            return substitute(ends, dict(zip(NEEDED, needed, strict=True)))

        def extent(needed: Sequence[Scalar]) -> Box:
            first_column, last_column, first_row, last_row = needing(needed)
            return _ranged((first_column, first_row, last_column, last_row), {row: (first_row, last_row)})

        # A copy's size may grow with its index without limit, so an endless repeat is sized near the window.
        view, every = frame.view, extent((-_FAR, -_FAR, _FAR, _FAR))
        near = extent(view)
        sized: dict[Expr, tuple[Scalar, Scalar]] = {}
        for axis, (index, endless) in enumerate(((column, endless_columns), (row, endless_rows))):
            slack = abs(near[axis + 2] - near[axis]) + 2
            sized[index] = (
                f.select(endless, near[axis] - slack, every[axis]),
                f.select(endless, near[axis + 2] + slack, every[axis + 2]),
            )
        reach = _ranged(box, sized)
        indices = needing((view[0] - reach[2], view[1] - reach[3], view[2] - reach[0], view[3] - reach[1]))
        first_column, last_column, first_row, last_row = needing((-_FAR, -_FAR, _FAR, _FAR))
        loop = Loop(
            pattern.node,
            frame.depth,
            rows=(indices[2], indices[3]),
            columns=(indices[0], indices[1]),
            endless=(endless_columns, endless_rows),
            centre=frame.origin,
            origin=inside.origin,
            body=body,
            extent=((first_column, last_column), (first_row, last_row)),
            locate=pattern.locate and mapped(frame.bind(pattern.locate, own), frame.to_local),
            cyclic=pattern.cyclic,
            is_partition=pattern.is_partition,
        )
        whole = _ranged(mapped_box(placement.forward, reach), {column: (every[0], every[2]), row: (every[1], every[3])})
        return loop, whole


def _stretched(frame: Frame, matrix: Sequence[float]) -> Frame:
    """About the middle of the canvas. It is so slight that strokes and distances are left as they are."""
    (xx, xy, yx, yy), x, y = matrix, X - 0.5, Y - 0.5
    area = xx * yy - xy * yx
    forward = xx * x + xy * y + 0.5, yx * x + yy * y + 0.5
    inverse = (yy * x - xy * y) / area + 0.5, (xx * y - yx * x) / area + 0.5
    return replace(
        frame,
        to_canvas=_flattened(mapped(forward, frame.to_canvas)),
        to_local=_flattened(mapped(frame.to_local, inverse)),
    )


def _figure(figure: model.Figure, frame: Frame) -> tuple[Layer, Box]:
    shape, view, effects = figure.shape, frame.view, frame.effects
    style, growth = _restyled(figure.style, frame.bind), effects.growth / frame.scale
    if growth is not ZERO and not shape.closed:
        style, growth = replace(style, stroke_width=f.maximum(style.stroke_width + 2 * growth, 0)), ZERO
    style = _with_effects(style, effects, shape.closed)
    overhang = 0.05 * (view[2] - view[0]) + MITRE_LIMIT * style.stroke_width + 2 * abs(growth)
    seen: dict[Expr, Scalar] = {SEEN_FROM: view[0] - overhang, SEEN_TO: view[2] + overhang}
    x, y, segments, thickness, *box = frame.bind([*shape.outline, shape.segments, shape.thickness, *shape.box], seen)
    bound = replace(shape, outline=(x, y), segments=segments, thickness=thickness, box=_padded(box, 0))
    layer = Layer(figure.node, frame, bound, replace(style, stroke_width=style.stroke_width * frame.scale), shape)
    whole = frame.bind(shape.box, {SEEN_FROM: -_FAR, SEEN_TO: _FAR})
    return layer, _padded(whole, (style.stroke_width + 2 * f.maximum(growth, 0)) * (MITRE_LIMIT / 2))


def _with_effects(style: Style, effects: Effects, closed: bool) -> Style:
    style, ramp = replace(style, fill=effects.tint, stroke=effects.tint) if effects.tint else style, effects.ramp
    if ramp:
        own = style.fill if style.filled and closed else style.stroke
        ramp = replace(ramp, stops=tuple(stop._replace(tint=stop.tint or own) for stop in ramp.stops))
    return replace(style, opacity=effects.opacity, multiply=effects.multiply, ramp=ramp)


def _parted(layer: Layer) -> Plan:
    """A closed shape as its fill, and its stroke as a path that returns to its start."""
    shape, style = layer.shape, layer.style
    if shape is None or not shape.closed or style.stroke_width is ZERO or layer.growth is not ZERO:
        return layer
    plain, mitred = shape.distance, shape.mitred_distance
    loop = replace(
        shape,
        closed=False,
        distance=lambda: abs(plain()),
        mitred_distance=(lambda half: abs(mitred(half))) if mitred else None,
    )
    stroke = replace(layer, shape=loop, style=replace(style, ramp=None if style.filled else style.ramp))
    return (replace(layer, style=replace(style, stroke_width=ZERO)), stroke) if style.filled else stroke


def _changed_ramp(ramp: Ramp, change: Callable[[Sequence[Expr]], list[Expr]]) -> Ramp:
    x, y = change(ramp.to_unit)
    stops = (Stop(place, tint and Tint(*change(tint)), *change([opacity])) for place, tint, opacity in ramp.stops)
    return Ramp((x, y), ramp.is_radial, tuple(stops))


def _restyled(style: Style, change: Callable[[Sequence[Expr]], list[Expr]]) -> Style:
    width, opacity, *channels = change([style.stroke_width, style.opacity, *style.fill, *style.stroke])
    fill, stroke, ramp = Tint(*channels[:3]), Tint(*channels[3:]), style.ramp and _changed_ramp(style.ramp, change)
    return replace(style, fill=fill, stroke=stroke, stroke_width=width, opacity=opacity, ramp=ramp)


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
