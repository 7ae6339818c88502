"""Binds a pattern's placeholders, so that every shape is a function of its indices and the parameters.

Repeats are not unrolled. Each gets expressions for the indices that a window needs, from bounds on its child.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from ..base import limits
from ..base.errors import NodeError
from ..expr import functions as f
from ..expr.core import ZERO, Expr, Scalar, as_expr, substitute
from ..geometry.paths import MITRE_LIMIT
from ..graph.sockets import Tint
from . import model
from .layout import (
    NO_EFFECTS,
    Cut,
    Frame,
    Layer,
    Loop,
    Plan,
    Wrapping,
    area_finishes,
    area_style,
    at_first_copy,
    changed_ramp,
    copy_symbols,
    flattened,
    layers_of,
    mapped,
    mapped_box,
    ranged,
)
from .model import (
    COLUMN,
    NEEDED,
    PLAIN,
    ROW,
    SEEN_FROM,
    SEEN_TO,
    Box,
    Effects,
    Finish,
    Pattern,
    Style,
    X,
    Y,
)

_FAR = 1e6


_CUT_MARGIN = 0.05


def _padded(box: Sequence[Expr], margin: Scalar) -> Box:
    return box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin


def _hull(boxes: list[Box | None]) -> Box | None:
    if not any(boxes):
        return None
    left, bottom, right, top = zip(*(box for box in boxes if box), strict=True)
    return f.minimum(*left), f.minimum(*bottom), f.maximum(*right), f.maximum(*top)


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
            second, box = self.visit(pattern.second, replace(wider, effects=NO_EFFECTS), nesting)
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
            return ranged((first_column, first_row, last_column, last_row), {row: (first_row, last_row)})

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
        reach = ranged(box, sized)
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
        whole = ranged(mapped_box(placement.forward, reach), {column: (every[0], every[2]), row: (every[1], every[3])})
        return loop, whole


def _stretched(frame: Frame, matrix: Sequence[float]) -> Frame:
    """About the middle of the canvas. It is so slight that strokes and distances are left as they are."""
    (xx, xy, yx, yy), x, y = matrix, X - 0.5, Y - 0.5
    area = xx * yy - xy * yx
    forward = xx * x + xy * y + 0.5, yx * x + yy * y + 0.5
    inverse = (yy * x - xy * y) / area + 0.5, (xx * y - yx * x) / area + 0.5
    return replace(
        frame,
        to_canvas=flattened(mapped(forward, frame.to_canvas)),
        to_local=flattened(mapped(frame.to_local, inverse)),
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


def _restyled(style: Style, change: Callable[[Sequence[Expr]], list[Expr]]) -> Style:
    width, opacity, *channels = change([style.stroke_width, style.opacity, *style.fill, *style.stroke])
    fill, stroke, ramp = Tint(*channels[:3]), Tint(*channels[3:]), style.ramp and changed_ramp(style.ramp, change)
    return replace(style, fill=fill, stroke=stroke, stroke_width=width, opacity=opacity, ramp=ramp)
