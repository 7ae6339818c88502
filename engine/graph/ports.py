"""A tree's parameters as the inputs of a group of Blender's own nodes."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import count

from ..expr import functions as f
from ..expr.blender_nodes import Port
from ..expr.core import Expr, substitute
from ..expr.operations import Op
from ..image.colour import to_linear
from .declaration import label_of
from .graph import Graph
from .parameters import Parameter
from .sockets import Kind

# Blender cuts a socket's name at 63 bytes.
_LABEL_BYTES = 56


def ports_of(graph: Graph, parameters: Iterable[Parameter], reserved: Iterable[str] = ()) -> dict[Parameter, Port]:
    """The named ones first. A colour is linear, so it has symbols of its own."""
    taken, ports = set(reserved), {}
    for parameter in sorted(parameters, key=lambda p: (not p.is_named, p.kind is Kind.COLOUR)):
        stem = (
            label_of(parameter.name.replace(".", " ").replace("/", " ")).encode()[:_LABEL_BYTES].decode(errors="ignore")
        )
        label = next(text for n in count(1) if (text := stem if n == 1 else f"{stem} {n}") not in taken)
        taken.add(label)
        is_colour = parameter.kind is Kind.COLOUR
        ports[parameter] = Port.named(label, "Color") if is_colour else Port(label, "Float", tuple(parameter.symbols))
    return ports


def input_value(parameter: Parameter) -> float | tuple[float, ...]:
    return (*map(to_linear, parameter.value), 1.0) if parameter.kind is Kind.COLOUR else float(parameter.value)


class LinearColours:
    """Gives a tree's sRGB channel in linear light. A colour that is only chosen, and not mixed, needs no conversion."""

    def __init__(self, ports: Mapping[Parameter, Port]) -> None:
        colours = [(p.symbols, port.symbols) for p, port in ports.items() if p.kind is Kind.COLOUR]
        self._linear = {own: given for pair in colours for own, given in zip(*pair, strict=True)}
        self._srgb = {own: as_srgb(given) for own, given in self._linear.items()}

    @property
    def inputs_as_srgb(self) -> dict[Expr, Expr]:
        """For a group that blends, which it must do in sRGB to look as an SVG does. Its inner groups take these."""
        return {given: self._srgb[own] for own, given in self._linear.items()}

    def from_inputs(self, channels: Sequence[Expr]) -> list[Expr]:
        return substitute(channels, self._linear)

    def __call__(self, channel: Expr) -> Expr:
        if channel in self._linear:
            return self._linear[channel]
        if channel.op is Op.SELECT:
            return f.select(channel.args[0], *map(self, channel.args[1:]))
        return as_linear(f.clamp(substitute([channel], self._srgb)[0], 0, 1))


def as_srgb(linear: Expr) -> Expr:
    return f.select(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, linear * 12.92)


def as_linear(srgb: Expr) -> Expr:
    return f.select(srgb > 0.04045, ((srgb + 0.055) * (1 / 1.055)) ** 2.4, srgb * (1 / 12.92))
