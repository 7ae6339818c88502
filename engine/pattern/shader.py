"""A pattern as nested groups of Blender's shader nodes.

Each shape is a group that paints over the surface so far. Each repeat is a group that calls its cell for the few
copies that can reach the point.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base import limits
from ..base.errors import TreeError
from ..expr import functions as f
from ..expr.blender_nodes import FIELD_PLACE, GROUP_INPUT, Group, GroupBuilder, Port, Wire, field_group
from ..expr.core import ONE, ZERO, Expr, Scalar, as_expr, in_order, substitute, symbols_in
from ..expr.cycles_stack import STACK_FLOATS, stack_needed
from ..expr.native import Tape
from ..expr.operations import Op
from ..graph.graph import Graph
from ..graph.parameters import Parameter, flat_values, parameters_of
from ..graph.ports import LinearColours, as_linear, ports_of
from ..graph.sockets import Kind
from .copies import CompiledPattern
from .folding import Run, candidates, runs_of
from .layout import (
    Cut,
    Frame,
    Layer,
    Loop,
    Plan,
    Wrapping,
    area_distance,
    area_finishes,
    area_style,
    copy_symbols,
    layers_of,
    nested_layers,
)
from .model import Sampled, Style, X, Y
from .projection import SIDES, VECTOR, WEIGHTS, blend
from .relief import bodies_of, finish_parameters, ground_of
from .tiling import is_random

# With every group opened. EEVEE compiles this many in seconds, and four times as many in minutes.
MOST_NODES = 4000
# Up to this size, each repeat tries at least two copies each way, so that keyframes can make shapes overlap.
_ROOMY_NODES = 700
# What the material around the group takes of Cycles' stack.
_MATERIAL_FLOATS = 24
# In a tree that is too large, a shape of more operations than this becomes a sampled field, of so many cells.
_HEAVY_SHAPE, _FIELD_CELLS = 150, 384
# The fewest nodes that a shape takes.
_LEAST_SHAPE = 8
_FAR, _LEAST_EDGE, _NEVER = 1e3, 1e-6, 1e30

COLOUR, ALPHA, HEIGHT = Port.named("Color", "Color"), Port.named("Alpha"), Port.named("Height")
ROUGHNESS, METALLIC = Port.named("Roughness"), Port.named("Metallic")
OUTPUTS = COLOUR, ALPHA, HEIGHT, ROUGHNESS, METALLIC
# Which line was last raised here, plus half of how far; the distance from a cutter; and the nearest of a union.
_LINE, _CLIP, _NEAREST = Port.named("Line"), Port.named("Clip"), Port.named("Nearest")
# Always 0, but only known once a copy's images have been read. The next copy adds it to its place, so that Cycles
# finishes one copy before it begins another, and does not hold all their values at once.
_WAIT = Port.named("Wait")
_PLACES = [
    Port("X", "Float", (X,)),
    Port("Y", "Float", (Y,)),
    *(
        Port(f"{name} {depth + 1}", "Float", (index,))
        for depth in range(limits.NESTED_REPEATS)
        for name, index in zip(("Column", "Row"), copy_symbols(depth), strict=True)
    ),
]
_OWN_PORTS = [VECTOR, *_PLACES, *OUTPUTS, _LINE, _CLIP, _NEAREST, _WAIT]
State = dict[Expr, Expr]


class TooLarge(TreeError):
    pass


@dataclass(frozen=True)
class Shader:
    """`inputs` has each input's parameter, by its label. With `sides`, the group blends three of them."""

    group: Group
    inputs: dict[str, Parameter]
    sides: bool = False

    @property
    def stack(self) -> int:
        varying = [port.label for port in (VECTOR, *SIDES, *WEIGHTS)]
        closure = [port.label for port in (COLOUR, METALLIC, ROUGHNESS, ALPHA)]
        return stack_needed(self.group, varying, closure, HEIGHT.label)

    @property
    def fits(self) -> bool:
        return self.group.size <= MOST_NODES and self.stack + _MATERIAL_FLOATS <= STACK_FLOATS


def shader_of(
    graph: Graph,
    name: str,
    trust_scripts: bool = False,
    wrapping: Wrapping | None = None,
    sides: bool = False,
    keep: Collection[str] = (),
) -> Shader:
    """Named, free and finish numbers are inputs, and so are those to `keep`. Raises TooLarge if it cannot fit."""
    every, finishing = parameters_of(graph), finish_parameters(graph)
    named = [p for p in every if p.is_named]
    usual = [p for p in every if p in named or p in finishing or p.name in keep or _is_at_work(graph, p)]
    for wanted in (usual, named):
        pattern = CompiledPattern(graph, trust_scripts, wanted)
        pattern = pattern.wrapped(wrapping) if wrapping else pattern
        ports = ports_of(graph, pattern.parameters, [port.label for port in (*_OWN_PORTS, *SIDES, *WEIGHTS)])
        inputs = {port.label: p for p, port in ports.items()}
        roomy, tight = (runs_of(pattern, flat_values(pattern.parameters), n, is_random(pattern)) for n in (2, 1))
        for runs, samples in ((roomy, False), (tight, False), (tight, True))[roomy == tight :]:
            compiler = _Compiler(pattern, ports, runs, samples)
            if compiler.calls > (MOST_NODES if runs is tight else _ROOMY_NODES) / _LEAST_SHAPE:
                continue
            shader = Shader(group := compiler.whole(name), inputs)
            if (runs is tight or group.size <= _ROOMY_NODES) and shader.fits:
                blended = Shader(_on_three_sides(group), inputs, True) if sides else shader
                if blended.fits or runs is tight:
                    return blended if blended.fits else shader
    raise TooLarge(f"the pattern needs more than {MOST_NODES:,} shader nodes, or more than Cycles' stack holds")


def _on_three_sides(group: Group) -> Group:
    builder = GroupBuilder(group.name, [*SIDES, *WEIGHTS, *group.inputs[1:]])
    one_side = replace(group, name=f"{group.name} Side")
    found = [builder.call(one_side, dict(zip(VECTOR.symbols, side.symbols, strict=True))) for side in SIDES]
    return builder.group(
        {port: blend([[own[part] for part in port.symbols] for own in found]) for port in OUTPUTS}, True
    )


def _is_at_work(graph: Graph, parameter: Parameter) -> bool:
    """A free number that is at rest, such as an outline of no width, would cost many nodes that do nothing."""
    default = parameter.owner(graph).inputs[parameter.key].default
    is_neutral = parameter.value == default and default in (0, 1) and parameter.kind is not Kind.COLOUR
    return parameter.is_free and not is_neutral


class _Compiler:
    def __init__(
        self,
        pattern: CompiledPattern,
        ports: Mapping[Parameter, Port],
        runs: dict[Loop, tuple[Run, Run]],
        samples: bool,
    ) -> None:
        self._pattern, self._samples, self._values = pattern, samples, flat_values(pattern.parameters)
        self._parameter_ports = list(ports.values())
        self._runs = runs
        self._layers = layers_of(pattern.plan)
        self._as_linear = LinearColours(ports)
        # Then the colour so far is premultiplied sRGB.
        self._blends = not all(layer.style.is_plain for layer in self._layers)

    @property
    def calls(self) -> int:
        """How many shapes a point is tested against."""
        counts = {loop: columns.length * rows.length for loop, (columns, rows) in self._runs.items()}
        return sum(
            int(np.prod([float(counts[loop]) for loop in loops])) for _, loops in nested_layers(self._pattern.plan)
        )

    def whole(self, name: str) -> Group:
        builder, canvas = GroupBuilder(name, [VECTOR, *self._parameter_ports]), self._pattern.canvas
        ground = ground_of(self._pattern.plan)
        background, alpha = Frame().bind(canvas.background), as_expr(not canvas.transparent)
        inputs = self._as_linear.inputs_as_srgb if self._blends else {}
        if self._blends:
            bare = [*(alpha * own for own in substitute(self._as_linear.from_inputs(background), inputs)), alpha]
        else:
            bare = [*map(self._as_linear, background), alpha]
        bare += [ground.height, ground.roughness, ground.metallic, ZERO, ZERO]
        state = dict(zip((part for port in (*OUTPUTS, _LINE, _WAIT) for part in port.symbols), bare, strict=True))
        state = self._run(
            builder, self._pattern.plan, state | inputs | {X: VECTOR.symbols[0], Y: VECTOR.symbols[1]}, None, False
        )
        if self._blends:
            state |= {part: as_linear(state[part] / state[ALPHA.symbols[0]]) for part in COLOUR.symbols}
        return builder.group({port: [state[part] for part in port.symbols] for port in OUTPUTS}, every_input=True)

    def _builder(self, name: str) -> GroupBuilder:
        return GroupBuilder(name, [*_OWN_PORTS[1:], *self._parameter_ports])

    def _run(self, builder: GroupBuilder, plan: Plan, state: State, clip: Expr | None, measures: bool) -> State:
        """Paints the plan over the state, or if it `measures`, only lowers _NEAREST. Nothing shows where `clip` > 0."""
        if isinstance(plan, tuple):
            for part in plan:
                state = self._run(builder, part, state, clip, measures)
            return state
        (nearest,) = _NEAREST.symbols
        if isinstance(plan, Cut):
            measured = (plan.first, plan.second) if plan.merged else plan.second
            distance = self._run(builder, measured, state | {nearest: as_expr(_FAR)}, None, True)[nearest]
            distance = -distance if plan.operation == "difference" else distance
            distance = f.select(distance, _FAR, -_FAR) if plan.is_mask else distance
            clip = distance if clip is None else f.maximum(clip, distance)
            if not plan.merged:
                return self._run(builder, plan.first, state, clip, measures)
            if measures:
                return state | {nearest: f.minimum(state.get(nearest, nearest), clip)}
            plan = plan.merged
        own_clip = None if clip is None else _CLIP.symbols[0]
        group = (
            self._repeat(plan, own_clip, measures) if isinstance(plan, Loop) else self._shape(plan, own_clip, measures)
        )
        return state | builder.call(group, state | ({} if clip is None else {_CLIP.symbols[0]: clip}))

    def _repeat(self, loop: Loop, clip: Expr | None, measures: bool) -> Group:
        copies = candidates(loop, self._runs[loop])
        is_clipped = clip is not None or any(copy.exists is not ONE for copy in copies)
        inner = self._builder(f"{loop.node} Cell")
        cell = _changes(inner, self._run(inner, loop.body, {}, _CLIP.symbols[0] if is_clipped else None, measures))
        only = cell.nodes[0] if len(cell.nodes) == 1 and cell.nodes[0].kind == "Group" else None
        if only and all(given == Wire(GROUP_INPUT, label) for label, given in only.inputs.items()):
            cell = only.settings["group"]  # One shape needs no group around its own.
        builder = self._builder(loop.node)
        state: State = {}
        for copy in copies:
            arguments: dict[Expr, Scalar] = dict(zip(copy_symbols(loop.depth), copy[:2], strict=True))
            arguments[_CLIP.symbols[0]] = f.select(copy.exists, -_FAR if clip is None else clip, _FAR)
            if wait := [state[part] for part in _WAIT.symbols if part in state]:
                arguments |= {part: arguments.get(part, part) + wait[0] for part in (X, Y, *copy_symbols(loop.depth))}
            state |= builder.call(cell, {**state, **arguments})
        return _changes(builder, state)

    def _shape(self, layer: Layer, clip: Expr | None, measures: bool) -> Group:
        builder = self._builder(f"{layer.node} Distance" if measures else layer.node)
        own, wait = self._distance(builder, layer) if layer.shape else (_CLIP.symbols[0], ZERO)
        distance = f.select(layer.frame.effects.shown, own if clip is None else f.maximum(own, clip), _FAR)
        state = {part: part for port in (*OUTPUTS, _LINE, _NEAREST, _WAIT) for part in port.symbols}
        state[_WAIT.symbols[0]] += wait
        if measures:
            state[_NEAREST.symbols[0]] = f.minimum(_NEAREST.symbols[0], distance)
            return _changes(builder, state)
        style, finishes = area_style(layer), area_finishes(layer)
        fill, stroke = self._coats(style)
        paints = [(fill, finishes[0], distance < 0)] * style.filled
        if style.stroke_width is not ZERO:
            paints.append((stroke, finishes[1], abs(distance) < style.stroke_width / 2))
        # Where no paint differs from the ground, the output is left alone, and the renderer folds it away.
        for coat, finish, covers in paints:
            painted = [*coat, finish.roughness, finish.metallic]
            for part, value in zip(
                (*COLOUR.symbols, *ALPHA.symbols, *ROUGHNESS.symbols, *METALLIC.symbols), painted, strict=True
            ):
                if self._varies(part):
                    state[part] = f.select(covers, value, state[part])
        (height,), (line,) = HEIGHT.symbols, _LINE.symbols
        for body in bodies_of(layer, distance, _LEAST_EDGE):
            amount, owner = body.amount, 1 + self._layers.index(layer)
            if body.is_line:
                before = 2 * (state[line] - owner) * (abs(state[line] - (owner + 0.25)) < 0.3)
                state[line] = f.select(amount > before, owner + amount / 2, state[line])
                amount = f.maximum(amount - before, 0) / f.maximum(1 - before, 1e-4)
            elif self._has_lines:
                state[line] = state[line] * (1 - (amount > 0))
            state[height] = f.mix(state[height], body.top, amount)
        return _changes(builder, state)

    def _coats(self, style: Style) -> list[list[Expr]]:
        """The colour and alpha that the fill leaves where it covers, and that the stroke does."""
        if not self._blends:
            return [[*map(self._as_linear, tint), ONE] for tint in (style.fill, style.stroke)]
        (alpha,), found = ALPHA.symbols, []
        for opacity, *channels in style.coats(self._as_linear.from_inputs):
            if style.multiply:
                channels = [own * (old + 1 - alpha) for own, old in zip(channels, COLOUR.symbols, strict=True)]
            pairs = zip((*COLOUR.symbols, alpha), (*channels, ONE), strict=True)
            found.append([new if opacity is ONE else f.mix(old, new, opacity) for old, new in pairs])
        return found

    @cached_property
    def _has_lines(self) -> bool:
        return any(body.is_line for layer in self._layers for body in bodies_of(layer, X, 0))

    def _varies(self, part: Expr) -> bool:
        if part is ALPHA.symbols[0]:
            return self._pattern.canvas.transparent
        finishes = [ground_of(self._pattern.plan), *(finish for layer in self._layers for finish in layer.finishes)]
        key = {ROUGHNESS.symbols[0]: "roughness", METALLIC.symbols[0]: "metallic"}.get(part)
        return key is None or len({getattr(finish, key) for finish in finishes}) > 1

    def _distance(self, builder: GroupBuilder, layer: Layer) -> tuple[Expr, Expr]:
        """The area distance, and a zero that is known only once any image has been read."""
        assert layer.shape
        frame, sampled = layer.frame, self._sampled(layer)
        if sampled is None:
            distance = area_distance(layer)
            return distance, distance < -_NEVER if any(e.op is Op.LOOKUP for e in in_order([distance])) else ZERO
        span = sampled.step * math.isqrt(len(sampled.table) // 8)
        (size,) = frame.bind([sampled.size])
        place = [
            local * (1 / (size * span)) + float(sampled.step / 2 - low) / span
            for local, low in zip(frame.to_local, sampled.corner, strict=True)
        ]
        arguments = dict(zip(FIELD_PLACE.symbols, (*place, ZERO), strict=True))
        (read,) = builder.call(field_group(sampled.table, span), arguments).values()
        distance = read * (size * frame.scale)
        return distance - layer.growth if layer.shape.closed else abs(
            distance
        ) - layer.style.stroke_width / 2, read < -_NEVER

    def _sampled(self, layer: Layer) -> Sampled | None:
        """An image has no slope with which to keep a stroke even under a stretch."""
        shape, known = layer.declared, self._pattern.symbols
        assert shape
        if not (layer.frame.keeps_angles or layer.style.stroke_width is layer.growth is ZERO or self._samples):
            return None
        if shape.sampled or not self._samples:
            return shape.sampled() if shape.sampled else None
        field = shape.distance()
        if len(in_order([field])) < _HEAVY_SHAPE or not set(symbols_in([field, *shape.box])) <= {X, Y, *known}:
            return None  # It is cheap, or it differs from copy to copy.
        low, high = Tape(shape.box, known)(self._values).reshape(2, 2)
        step = 1.5 * float((high - low).max()) / _FIELD_CELLS or 1.0
        corner = (low + high - step * _FIELD_CELLS) / 2
        points = corner[:, None] + step * np.indices((_FIELD_CELLS + 1,) * 2)[::-1].reshape(2, -1)
        return Sampled(Tape([field], known, (X, Y))(self._values, points).tobytes(), corner, step)


def _changes(builder: GroupBuilder, state: State) -> Group:
    """The group whose outputs are the parts of the state that have changed."""
    outputs: dict[Port, Sequence[Scalar]] = {
        port: [state.get(part, part) for part in port.symbols]
        for port in (*OUTPUTS, _LINE, _NEAREST, _WAIT)
        if any(state.get(part, part) is not part for part in port.symbols)
    }
    return builder.group(outputs)
