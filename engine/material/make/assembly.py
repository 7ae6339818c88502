"""Turns a design into the finished group: colours from the photo, and roughness, metal and height from its maps."""

from collections.abc import Mapping
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...expr.native import Tape
from ...image.colour import to_linear, to_srgb
from ...image.sampling import resampled
from ...pattern.projection import VECTOR
from ...solve.kmeans import group_means
from ..colours import LUMINANCE
from ..structure import halved
from .design import REGION_DEPTH, Design, Sheet, quantiles
from .layers import cells, clouds, cracks, edges, joints, layer, part_of, shades, veins
from .pattern import Pattern
from .placing import in_parts
from .recipe import THUMBNAIL_SIDE, Input, Made
from .scatter import Scatter, laid
from .tilings import Tiling
from .tree import Given, Socket, Tree

_COLOURS = ("Darkest Color", "Dark Color", "Light Color", "Lightest Color")
# These layers have an input each, as has a family's first. The others share one.
_NAMED = (veins, cracks, shades, cells)
# A joint is sunk by this many of its half widths.
_JOINT_DEPTH = 1.2
# How much rougher the darkest parts are than the lightest, where no map says.
_ROUGHNESS_SPREAD = 0.15
# A pattern keeps its own hues if they make up this share of what the four colours leave.
_OWN_HUES = 0.3
_HUE_NOISES = list(product((2.5, 6, 15, 40), (0.55, 0.8)))


class Assembled(NamedTuple):
    """`picture` is the colour as Cycles bakes it."""

    made: Made
    picture: Array


def _hats(values: Array, knots: Array) -> Array:
    """Each value's weights for a linear interpolation between the knots."""
    return np.stack([np.interp(values, knots, row) for row in np.eye(len(knots))], axis=1)


def _fitted(hats: Array, values: Array) -> Array:
    """The values at the knots. A knot with few samples follows its neighbours."""
    slopes = np.diff(np.eye(hats.shape[1]), axis=0)
    return np.asarray(np.linalg.solve(hats.T @ hats + 1e-4 * len(hats) * slopes.T @ slopes, hats.T @ values))


def _spectrum(field: Array) -> Array:
    """The share of the deviation that each halving leaves."""
    spreads = [field.std() + 1e-9]
    while min(field.shape) > 24:
        spreads.append((field := halved(field)).std())
    return np.array(spreads) / spreads[0]


class _Assembly:
    def __init__(self, design: Design, sheet: Sheet, name: str) -> None:
        self._design, self._sheet, self.tree = design, sheet, Tree(name.replace("_", " ").title())
        self.inputs: dict[str, Input] = {}
        self._sockets: dict[str, Socket] = {}
        self._joint: tuple[Socket, Array, float] | None = None
        t = self.tree
        vector, self._scale = t.input("Vector", "Vector"), self._input("Scale", 1, 0.01, 100)
        self._place, self._seed = t.vector_math("MULTIPLY", vector, self._scale), self._input("Seed", 0, 0, 100)
        self._fields = self._ground()
        self._tone = self._toned()

    def _input(self, label: str, value: float | Array, low: float = 0, high: float = 1) -> Socket:
        if label not in self.inputs:
            self.inputs[label] = Input(np.asarray(value, float).tolist(), low, high)
            self._sockets[label] = self.tree.input(label, "Color" if np.ndim(value) else "Float")
        return self._sockets[label]

    def _ground(self) -> dict[str, Socket]:
        t, ground = self.tree, self._design.ground
        if isinstance(ground, Pattern):
            place = t.vector_math("MULTIPLY", self._place, (1 / ground.size,) * 3)
            colour = t.call(ground.part, ground.values | {"Vector": place})["Color"]
            place = t.vector_math("MULTIPLY_ADD", shade := t.grey(colour), (0, 0, REGION_DEPTH), self._place)
            tiles = self._tiles(ground.cells) if ground.cells else {}
            return tiles | {"Color": colour, "Pattern": shade, "Vector": place}
        if ground is None:
            return {}
        sizes = {
            name: self._input(f"Tile {name}", size, 0.005, max(2, 2 * size))
            for name, size in (("Length", ground.length), ("Width", ground.width))
        }
        return self._tiles(ground, **sizes)

    def _tiles(self, tiling: Tiling, **sizes: Socket) -> dict[str, Socket]:
        place = self.tree.placed(self._place, (*map(float, tiling.origin), 0), (0, 0, float(tiling.angle)), (1, 1, 1))
        return self.tree.call(part_of(tiling.kind), {**tiling.arguments(), **sizes, "Vector": place})

    def _sliced(self, place: Socket, depth: float) -> Socket:
        return self.tree.vector_math("ADD", place, self.tree.vector(0, 0, self._seed + depth))

    def _toned(self) -> Socket:
        """As `Sheet.tone` does, and then from 0 to 1."""
        t, design, sheet = self.tree, self._design, self._sheet
        tone: Given = 0.0
        for n, (own, (field, mean, weight)) in enumerate(zip(design.layers, sheet.terms(design), strict=True)):
            part, arguments = part_of(own.shape.kind), dict[str, Given](own.shape.arguments()) | self._fields
            if VECTOR in part.group.inputs:
                arguments["Vector"] = self._sliced(
                    self._fields["Vector"] if n < design.on_tiles else self._place, own.shape.depth
                )
            if own.shape.kind is joints:
                arguments["Joint"] = self._input("Joint Width", 2 * own.numbers()["joint"], 0, 0.1) * 0.5
                self._joint = t.call(part, arguments)["Value"], field, own.numbers()["joint"]
                tone = t.mix(self._joint[0], tone, weight)
            else:
                value = t.call(part, arguments)["Value"].times_plus(weight, -mean * weight)
                is_named = own.shape.kind in _NAMED or not (n or isinstance(design.ground, Tiling))
                tone = value.times_plus(self._input(own.label if is_named else "Detail", 1, 0, 4), tone)
        self._tones = sheet.tone(design)
        self._steps = quantiles(self._tones)
        span = float(self._steps[-1] - self._steps[0])
        return t.math("MULTIPLY_ADD", tone, 1 / span, -self._steps[0] / span)

    def _curve(self, name: str, values: Array) -> Socket:
        places = (self._steps - self._steps[0]) / (self._steps[-1] - self._steps[0])
        return self.tree.ramp(name, self._tone, list(zip(places.tolist(), values.tolist(), strict=True)))

    def _colour(self) -> Socket:
        t, sheet, target = self.tree, self._sheet, self._sheet.target
        colours, grey, seen = target.picture.reshape(-1, 3), sheet.grey.ravel(), target.mask.ravel()
        face = seen & (self._joint[1] < 0.3) if self._joint and (self._joint[1] < 0.3).mean() > 0.1 else seen
        low, high = sheet.levels[[0, -1]]
        knots = np.array([low, *(sheet.levels[[4, -5]] * 2 + np.linspace(low, high, 4)[1:3]) / 3, high])
        # The joints have a colour of their own, and count only where no tile is as light or as dark.
        used = np.flatnonzero(face | (seen & (np.arange(len(seen)) % 11 == 0)))[::3]
        palette = _fitted(_hats(grey[used], knots), colours[used])
        palette = (palette + np.outer(knots - palette @ sheet.axis, sheet.axis)).clip(0, 1)
        # The colours are mixed in linear light, so each stop is found on the line between its two.
        wanted, linear = to_linear(_hats(sheet.levels, knots) @ palette), to_linear(palette)
        shares = [((wanted - a) @ (b - a) / ((b - a) @ (b - a) + 1e-12)).clip(0, 1) for a, b in pairwise(linear)]
        steps = zip(shares, pairwise(knots), strict=True)
        places = sum(np.where(sheet.levels > end, 1, share * (sheet.levels > start)) for share, (start, end) in steps)
        level = self._curve("Levels", np.asarray(places) / 3)
        colour, *others = (self._input(*pair) for pair in zip(_COLOURS, linear, strict=True))
        for n, other in enumerate(others):
            colour = t.blend("MIX", level.times_plus(3, -n), colour, other)
        rest = (colours - _hats(grey, knots) @ palette) * face[:, None]
        if isinstance(ground := self._design.ground, Pattern):
            inks = to_srgb(sheet.fields_of(ground)["Color"].T[::3])
            hats = _hats(inks @ sheet.axis, knots)
            if np.square(inks - hats @ _fitted(hats, inks)).mean() > _OWN_HUES * np.square(rest[face]).mean():
                return t.blend("MULTIPLY", 1, self._fields["Color"], t.grey(colour) / (self._fields["Pattern"] + 1e-4))
        tinted = self._tinted(colour, rest, face)
        if self._joint is None or not (deep := seen & (self._joint[1] > 0.7)).any():
            return tinted
        # The joints have the hue of the photo's, and the brightness that the statistics chose.
        shade = to_linear(_hats(np.interp(self._tones[deep], self._steps, sheet.levels), knots) @ palette).mean(axis=0)
        likely = np.abs(grey[deep] - to_srgb(shade) @ sheet.axis)
        hue = to_linear(colours[deep][likely <= np.median(likely)].mean(axis=0)) + 1e-4
        brightness = float(shade @ LUMINANCE) + 1e-4
        joint = self._input("Joint Color", (hue * brightness / (hue @ LUMINANCE)).clip(0, 1))
        return t.blend("MIX", self._joint[0], tinted, t.blend("MULTIPLY", 1, joint, t.grey(colour) / brightness))

    def _tinted(self, colour: Socket, rest: Array, face: Array) -> Socket:
        """What the four colours leave is mostly a drift of hue, across the surface or from tile to tile."""
        t, sheet, ground = self.tree, self._sheet, self._design.ground
        axis = np.linalg.eigh(rest.T @ rest)[1][:, -1]
        drift, by_tile = rest @ axis, 0.0
        if isinstance(ground, Tiling):
            tile = np.unique(sheet.fields_of(ground)["Hue"][0], return_inverse=True)[1]
            share = group_means(drift[:, None], tile)[tile, 0].var() / (drift.var() + 1e-12)
            by_tile = float(np.sqrt(min(2 * share, 0.9)))
        wanted = _spectrum(halved(drift.reshape(sheet.shape)))
        shapes = [
            layer("", clouds, 1, scale=scale, roughness=rough).moved(depth=11.3).shape for scale, rough in _HUE_NOISES
        ]
        shape = min(
            shapes,
            key=lambda own: np.abs(
                _spectrum(halved(sheet.field(own, None, False)[0].reshape(sheet.shape))) - wanted
            ).sum(),
        )
        _, mean, spread = sheet.field(shape, None, False)
        weight = np.sqrt(1 - by_tile**2) / spread
        noise = t.call(part_of(clouds), {**shape.arguments(), "Vector": self._sliced(self._place, shape.depth)})[
            "Value"
        ]
        amount = noise.times_plus(weight, -mean * weight)
        if by_tile:
            amount = (self._fields["Hue"] - 0.5).times_plus(by_tile * 12**0.5, amount)
        amount = t.step(amount, -3, 3, -1.7, 1.7)  # The far ends of a noise would give hues that the photo lacks.
        middle = sheet.target.mean.clip(0.1, 1)
        tint = (to_linear(middle + axis * drift[face].std()) / to_linear(middle)).clip(0.7, 1.3)
        return t.blend(
            "MULTIPLY",
            amount * self._input("Tile Variation" if by_tile else "Hue Variation", 1, 0, 4),
            colour,
            tuple(tint.tolist()),
            clamp_factor=False,
            clamp_result=True,
        )

    def _of_map(self, picture: Array) -> Array:
        """The map's usual value at each of the curve's stops."""
        seen = self._sheet.target.mask
        return _fitted(_hats(self._sheet.grey[seen][::3], self._sheet.levels), picture[seen][::3, 0])

    def outputs(self, maps: Mapping[str, Array], scatter: Scatter | None) -> dict[str, Socket]:
        """With no map, what is dark is taken to lie deeper and to be rougher."""
        t, family, levels, colour = self.tree, self._design.family, self._sheet.levels, self._colour()
        if scatter:
            cover, chips = laid(t, scatter, t.after(self._sliced(self._place, 0), self._tone), self._input)
            colour = t.blend("MIX", cover, colour, chips)

        def curve(key: str, values: Array, low: float = 0, span: float = 1) -> Socket:
            """A chip is level: as its map says, or else like the lightest of the ground."""
            found = self._curve(f"{key.title()} Levels", ((values - low) / span).clip(0, 1))
            return t.mix(cover, found, (scatter.maps.get(key, float(values[-3])) - low) / span) if scatter else found

        light = (levels - levels[0]) / (levels[-1] - levels[0])
        rough = (
            self._of_map(maps["roughness"])
            if "roughness" in maps
            else family.roughness - _ROUGHNESS_SPREAD * (light - 0.5)
        )
        usual = max(float(rough[len(rough) // 2]), 0.01)
        roughness = curve("roughness", rough) * (self._input("Roughness", usual) / usual)
        metallic = self._input("Metallic", float("metallic" in maps))
        metallic = metallic * (curve("metallic", self._of_map(maps["metallic"])) if "metallic" in maps else 1)
        heights = self._of_map(maps["height"]) if "height" in maps else light * family.depth
        depth = max(float(np.ptp(heights)), 1e-6)
        height = curve("height", heights, float(heights.min()), depth) * depth
        if self._joint:
            joint, width = self._joint[0], self._joint[2]
            bevel = t.call(part_of(edges), {"Edge": self._fields["Edge"], "Bevel": 2 * width + 0.003})["Value"]
            height = bevel.times_plus(2 * _JOINT_DEPTH * width, t.mix(joint, height, 0))
            roughness = roughness if "roughness" in maps else t.mix(joint, roughness, 0.9)
        return {
            "Color": colour,
            "Roughness": roughness,
            "Metallic": metallic,
            "Height": height * self._input("Bump", 1, 0, 10) / self._scale,
        }


def assembled(design: Design, sheet: Sheet, maps: Mapping[str, Array], scatter: Scatter | None = None) -> Assembled:
    """`sheet` covers the whole picture, and `maps` have its size."""
    name = "chips_on_" * bool(scatter) + design.family.name
    assembly = _Assembly(design, sheet, name)
    part = assembly.tree.finished(assembly.outputs(maps, scatter))
    values = np.hstack([assembly.inputs[port.label].value for port in part.group.inputs[1:]])
    tape = Tape(part.outputs["Color"], [own for port in part.group.inputs[1:] for own in port.symbols], VECTOR.symbols)
    colours = in_parts(partial(tape, values), sheet.places)
    picture = to_srgb(colours.clip(0, 1)).T.reshape(*sheet.shape, 3).astype(np.float32)
    square = resampled(picture[: min(sheet.shape), : min(sheet.shape)], THUMBNAIL_SIDE, THUMBNAIL_SIDE)
    thumbnail = np.rint(255 * square.clip(0, 1)).astype(np.uint8).tobytes().hex()
    return Assembled(Made(name, part.group, assembly.inputs, assembly.tree.ramps, thumbnail), picture)
