"""A shader compiled to expressions of the place and the free numbers, as in DiPTeR (Hegardt, 2021)."""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..base.arrays import Array
from ..base.errors import NodeError
from ..expr.core import ZERO, Expr, as_expr, dependents, in_order, lookup, symbol
from ..expr.functions import clamp, floor, select, sqrt
from ..expr.interval import bounds
from ..expr.native import Tape
from ..image.colour import to_srgb
from . import limits
from .call import Call, Texture, Value, X, Y, dot, saturate
from .facing import slopes
from .nodes import TWINS
from .probe import cost_of
from .shader import Shader, Source
from .target import places_of
from .unknowns import Unknowns

BLUR = symbol("material blur")

# sRGB's power as a sum of these of x: 1, x, and its second, fourth and eighth roots. A power is ten times slower.
_SRGB_SERIES = (-0.0009003, -0.0192768, 0.647976, 0.7035796, -0.3314258)


# The numbers of samples to a pixel, and the stride of each one's lattice.
_SAMPLES = {1: 0, 5: 3, 13: 8, 34: 21, 89: 55, 233: 144, 610: 377, 1597: 987, 4181: 2584}
# The mean error that sampling may leave in a picture: as a share of its deviation, and the least and the most.
_NOISE_LEFT, _NOISE_LIMITS = 0.02, (0.1 / 255, 1 / 255)
_POINTS_AT_ONCE = 200_000


class CompiledShader:
    """`linear` is what Cycles computes; `shown` is what a picture of it holds. With `soft`, edges spread over BLUR."""

    def __init__(self, shader: Shader, soft: bool = False) -> None:
        self.shader, self.unknowns = shader, Unknowns(list(shader.parameters.values()), not shader.is_colour)
        self.textures: list[Texture] = []
        self._outputs: list[dict[str, Value]] = []
        wanted: list[set[str]] = [set() for _ in shader.nodes]
        for source in shader.reached():
            if "node" in source:
                wanted[source["node"]].add(source["output"])
        size = 0
        for node, outputs in zip(shader.nodes, wanted, strict=True):
            if not outputs:
                self._outputs.append({})
                continue
            inputs = {name: self._read(source) for name, source in node["inputs"].items()}
            call = Call(node["name"], node["settings"], inputs, outputs, BLUR if soft else ZERO, self._largest)
            try:
                self._outputs.append(TWINS[node["type"]](call))
            except OverflowError:
                raise NodeError(node["name"], "a number is too large") from None
            self.textures += call.textures
            if node["type"] == "Lit":
                self._show_as_relief(set(in_order(inputs["Color"])), node["settings"]["pixel"])
            made = [part for name in outputs for part in self._outputs[-1][name]]
            size += len(in_order(made, [part for value in inputs.values() for part in value]))
            if size > limits.OPERATIONS:
                raise NodeError(node["name"], f"the tree passes the limit of {limits.OPERATIONS:,} operations")
        self.linear = (list(self._read(shader.output)) * 3)[:3]
        self.shown = [_encoded(saturate(part)) if shader.is_colour else saturate(part) for part in self.linear]
        self.maps = {key: [saturate(self._read(source)[0])] * 3 for key, source in shader.maps.items()}
        self.uniforms = [*self.unknowns.symbols, BLUR]

    def _show_as_relief(self, in_colour: set[Expr], pixel: float) -> None:
        """A picture shows the slopes of a texture that is only in the height, so the search looks for those."""
        for n, texture in enumerate(self.textures):
            if texture.kind != "grid" and in_colour.isdisjoint(texture.fields):
                self.textures[n] = replace(texture, fields=slopes(texture.fields[0], pixel))

    def _read(self, source: Source) -> Value:
        if "node" in source:
            return self._outputs[source["node"]][source["output"]]
        if "parameters" in source:
            return [self.unknowns.expressions[name] for name in source["parameters"]]
        if "baked" in source:
            return sampled(self.shader.baked[source["baked"]])[: source["numbers"]]
        return [as_expr(number) for number in source["constant"]]

    def _largest(self, expr: Expr) -> float:
        ranges = dict.fromkeys(self.unknowns.symbols, (0, 1)) | {X: (0, 1), Y: (0, 100), BLUR: (0, 1)}
        return float(bounds([expr], ranges)[0][1].value)

    @cached_property
    def tape(self) -> Tape:
        return Tape(self.shown, self.uniforms, [X, Y])

    @cached_property
    def linear_tape(self) -> Tape:
        return Tape(self.linear, self.uniforms, [X, Y])

    @cached_property
    def cost(self) -> int:
        """Of one sample, in additions."""
        return cost_of(dependents(in_order(self.linear), (X, Y))) + 20

    def averaged(self, linear: Array, samples: int) -> Array:
        """What a picture holds, from the linear values at `spread_over`'s places, along the last axis."""
        mean = linear.reshape(*linear.shape[:-1], samples, -1).mean(axis=-2).clip(0, 1)
        return np.asarray(to_srgb(mean) if self.shader.is_colour else mean)

    def at(self, units: Array, places: Array, blur: float, samples: int = 1) -> Array:
        """With more than one sample, each place is the mean of a square as wide as the blur, as in Cycles."""
        if samples == 1:
            return self.tape(np.append(units, blur), places)
        uniforms = np.append(units, blur / samples)
        parts = np.array_split(places, samples * places.shape[1] // _POINTS_AT_ONCE + 1, axis=1)
        return np.hstack(
            [self.averaged(self.linear_tape(uniforms, spread_over(p, blur, samples)), samples) for p in parts]
        )

    def samples_for(self, units: Array, places: Array, blur: float, error: float, most: float) -> int:
        """The fewest, up to `most`, that bring the mean error at these places down to `error`."""
        counts = [count for count in _SAMPLES if count <= max(most, 1)]
        for count, more in pairwise(counts):
            if np.abs(self.at(units, places, blur, count) - self.at(units, places, blur, more)).mean() <= error:
                return count
        return counts[-1]

    def render(self, units: Array, width: int, height: int, blur: float = 0, samples: int = 1) -> Array:
        """Top row first."""
        return self.at(units, pixel_centres(width, height), blur, samples).T.reshape(height, width, 3)

    def filtered(self, units: Array, width: int, height: int, blur: float, budget: float) -> Array:
        """A render with as many samples as its detail needs, within a budget of operations."""
        places = pixel_centres(width, height)[:, :: width * height // 500 | 1]
        most = budget / (self.cost * width * height)
        error = np.clip(_NOISE_LEFT * self.at(units, places, blur, 13).std(axis=1).mean(), *_NOISE_LIMITS)
        return self.render(units, width, height, blur, self.samples_for(units, places, blur, error, most))

    def render_map(self, key: str, units: Array, width: int, height: int) -> Array:
        values = Tape(self.maps[key], self.uniforms, [X, Y])(np.append(units, 1 / width), pixel_centres(width, height))
        return values.T.reshape(height, width, 3)


def spread_over(places: Array, width: float, samples: int) -> Array:
    """A Fibonacci lattice round each place. Each has its own shift, or fine stripes would beat against it."""
    lattice = np.outer([1, _SAMPLES[samples]], np.arange(samples)) / samples
    shifts = np.random.default_rng(0).random((2, 1, places.shape[1]))
    return np.asarray(places[:, None] + width * ((lattice[..., None] + shifts) % 1 - 0.5)).reshape(2, -1)


def pixel_centres(width: int, height: int) -> Array:
    rows, columns = np.mgrid[:height, :width]
    return places_of(rows, columns, width, height)


def _encoded(linear: Expr) -> Expr:
    roots = [linear]
    for _ in range(3):
        roots.append(sqrt(roots[-1]))
    return select(linear - 0.0031308, dot(_SRGB_SERIES, [1, *roots]), linear * 12.92)


def sampled(picture: Array) -> list[Expr]:
    height, width = picture.shape[:2]
    pixel = clamp(floor(Y * width), 0, height - 1) * width + clamp(floor(X * width), 0, width - 1)
    return [lookup(channel.astype(float).tobytes(), pixel) for channel in np.moveaxis(picture[::-1], 2, 0)]
