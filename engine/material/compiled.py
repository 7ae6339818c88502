"""A shader compiled to expressions of the place and the free numbers, as in DiPTeR (Hegardt, 2021)."""

from functools import cached_property

import numpy as np

from ..base.arrays import Array
from ..base.errors import NodeError
from ..expr.core import ZERO, Expr, as_expr, in_order, lookup, symbol
from ..expr.functions import clamp, floor, select, sqrt
from ..expr.interval import bounds
from ..expr.native import Tape
from . import limits
from .call import Call, Texture, Value, X, Y, dot, saturate
from .nodes import TWINS
from .shader import Shader, Source
from .unknowns import Unknowns

BLUR = symbol("material blur")

# sRGB's power as a sum of these of x: 1, x, and its second, fourth and eighth roots. A power is ten times slower.
_SRGB_SERIES = (-0.0009003, -0.0192768, 0.647976, 0.7035796, -0.3314258)


class CompiledShader:
    """`linear` is what Cycles computes; `shown` is what a picture of it holds. With `soft`, edges spread over BLUR."""

    def __init__(self, shader: Shader, soft: bool = False) -> None:
        self.shader, self.unknowns = shader, Unknowns(list(shader.parameters.values()), not shader.is_colour)
        self.textures: list[Texture] = []
        self._outputs: list[dict[str, Value]] = []
        wanted: list[set[str]] = [set() for _ in shader.nodes]
        for source in (shader.output, *(source for node in shader.nodes for source in node["inputs"].values())):
            if "node" in source:
                wanted[source["node"]].add(source["output"])
        size = 0
        for node, outputs in zip(shader.nodes, wanted, strict=True):
            inputs = {name: self._read(source) for name, source in node["inputs"].items()}
            call = Call(node["name"], node["settings"], inputs, outputs, BLUR if soft else ZERO, self._largest)
            try:
                self._outputs.append(TWINS[node["type"]](call))
            except OverflowError:
                raise NodeError(node["name"], "a number is too large") from None
            self.textures += call.textures
            made = [part for name in outputs for part in self._outputs[-1][name]]
            size += len(in_order(made, [part for value in inputs.values() for part in value]))
            if size > limits.OPERATIONS:
                raise NodeError(node["name"], f"the tree passes the limit of {limits.OPERATIONS:,} operations")
        self.linear = (list(self._read(shader.output)) * 3)[:3]
        self.shown = [_encoded(saturate(part)) if shader.is_colour else saturate(part) for part in self.linear]
        self.uniforms = [*self.unknowns.symbols, BLUR]

    def _read(self, source: Source) -> Value:
        if "node" in source:
            return self._outputs[source["node"]][source["output"]]
        if "parameters" in source:
            return [self.unknowns.expressions[name] for name in source["parameters"]]
        if "baked" in source:
            return _sampled(self.shader.baked[source["baked"]])[: source["numbers"]]
        return [as_expr(number) for number in source["constant"]]

    def _largest(self, expr: Expr) -> float:
        ranges = dict.fromkeys(self.unknowns.symbols, (0, 1)) | {X: (0, 1), Y: (0, 100), BLUR: (0, 1)}
        return float(bounds([expr], ranges)[0][1].value)

    @cached_property
    def tape(self) -> Tape:
        return Tape(self.shown, self.uniforms, [X, Y])

    def render(self, units: Array, width: int, height: int, blur: float = 0) -> Array:
        """Top row first."""
        return self.tape(np.append(units, blur), pixel_centres(width, height)).T.reshape(height, width, 3)


def pixel_centres(width: int, height: int) -> Array:
    rows, columns = np.mgrid[:height, :width]
    return np.array([columns.ravel() + 0.5, height - 0.5 - rows.ravel()]) / width


def _encoded(linear: Expr) -> Expr:
    roots = [linear]
    for _ in range(3):
        roots.append(sqrt(roots[-1]))
    return select(linear - 0.0031308, dot(_SRGB_SERIES, [1, *roots]), linear * 12.92)


def _sampled(picture: Array) -> list[Expr]:
    height, width = picture.shape[:2]
    pixel = clamp(floor(Y * width), 0, height - 1) * width + clamp(floor(X * width), 0, width - 1)
    return [lookup(channel.astype(float).tobytes(), pixel) for channel in np.moveaxis(picture[::-1], 2, 0)]
