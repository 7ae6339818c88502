"""A compiled shader as the search uses it: which numbers reach what, and scans and descents over some of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..base.arrays import Array
from ..expr.core import Expr, in_order, symbols_in
from ..solve.least_squares import Quadratic, minimise
from .call import Texture
from .compiled import CompiledShader, spread_over
from .objectives import Objective
from .probe import Probe
from .shader import Parameter, Shader
from .target import Target

_SHIFTS = ("picture shift X", "picture shift Y")
_TINTERS = ("CombineColor", "HueSaturation", "Gamma", "BrightContrast")
_POINTS_AT_ONCE = 16_384
# What comparing one place with the target costs, in additions.
_OVERHEAD = 150
_LONGEST_STEP = 2e-3
# A constant ramp's stop moves by the entries of a table, which the slight blur of one of many samples does not hide.
_TABLE_STEP = 1 / 128
# Detail finer than a pixel is averaged until it leaves this share of the target's contrast as noise.
# That may take this many operations for a pixel.
_ALIASING, _PIXEL_BUDGET = 0.1, 12_000
_TINY = 1e-6
# The changes of a number that are tried, and the share of a texture's variance that counts as changing it.
_LADDER, _CHANGED = 4.0 ** np.arange(-9, 0), 0.1


class Model:
    """Sets of free numbers are masks. `spent` counts operations, which bound the search where a clock would not do.

    The last two numbers shift the whole picture. They let a material that cannot be moved be compared with a photo.
    """

    def __init__(self, shader: Shader, target: Target, seed: int) -> None:
        self.target, self.generator, self.spent = target, np.random.default_rng(seed), 0.0
        self.compiled = CompiledShader(_shiftable(shader), soft=True)
        self.unknowns, self.space = self.compiled.unknowns, self.compiled.unknowns.space
        self._probes: dict[tuple[tuple[Expr, ...], bytes], Probe] = {}
        outputs = [*self.compiled.shown, *(own[0] for own in self.compiled.maps.values())]
        live = set(in_order(outputs))
        self.textures = [t for t in self.compiled.textures if not live.isdisjoint(t.fields)]
        self.shifts = self.where(lambda parameter: parameter.name in _SHIFTS)
        self.colours = self.where(lambda parameter: parameter.scale == "colour")
        tinters = {node["name"] for node in shader.nodes if node["type"] in _TINTERS}
        self._tinting = self.colours | self.where(lambda parameter: parameter.node in tinters)
        stepped = {node["name"] for node in shader.nodes if node["settings"].get("interpolation") == "CONSTANT"}
        self._steppers = self.where(lambda parameter: bool(parameter.ramp) and parameter.node in stepped)
        self.turns = self.where(lambda parameter: ".Rotation." in parameter.name)
        self.sizes = self.where(lambda parameter: parameter.scale == "log")
        self.slides = self.where(lambda parameter: ".Location." in parameter.name)
        self.free = self.reaching(outputs) & ~self.shifts
        self._reach = np.array([self.reaching(t.fields) for t in self.textures], bool).reshape(-1, len(self.free))
        self.shaping = self._reach.any(axis=0) & self.free
        self.colouring = self.free & ~self.shaping
        corner = np.array([1, target.height / target.width])[:, None]
        self._grid = np.array(np.meshgrid(*[np.linspace(0.06, 0.94, 4)] * 2)).reshape(2, -1) * corner
        self._to_affine = np.linalg.pinv(np.vstack([self._grid - corner / 2, np.ones(self._grid.shape[1])]))
        most = _PIXEL_BUDGET / (self.compiled.linear_tape.cost(0, 1) + 20)
        self.samples = self.samples_at(self.unknowns.start, _ALIASING, most)

    def samples_at(self, units: Array, aliasing: float, most: float) -> int:
        target = self.target
        places = target.places(*target.pixels(400, np.random.default_rng(0)))
        return self.compiled.samples_for(units, places, target.edge_width(0), aliasing * target.contrast, most)

    def values_of(self, units: Array) -> dict[str, float]:
        return {name: value for name, value in self.unknowns.values(units).items() if name not in _SHIFTS}

    def warnings(self) -> list[str]:
        """Of the textures that repeat within two pixels, where that shows."""
        fine = (t.node for t in self.textures if self.motion(t, self.unknowns.start)[1] > self.target.width / 2)
        words = "is finer than the picture's pixels, so only its average is compared; use a larger or a closer picture"
        return [f"node '{name}' {words}" for name in dict.fromkeys(fine)] if self.samples > 1 else []

    def picture(self, units: Array) -> Array:
        target = self.target
        return self.compiled.render(units, target.width, target.height, target.edge_width(0), self.samples)

    def where(self, condition: Callable[[Parameter], bool]) -> Array:
        return np.array([condition(parameter) for parameter in self.unknowns.free], bool)

    def reaching(self, outputs: Sequence[Expr]) -> Array:
        used = set(symbols_in(outputs))
        return np.array([unit in used for unit in self.unknowns.symbols], bool)

    def evaluator(
        self, outputs: Sequence[Expr], places: Array, blur: float, base: Array, moving: Array
    ) -> Callable[[Array], Array]:
        if outputs is self.compiled.shown and self.samples > 1:
            spread = spread_over(places, blur, self.samples)
            linear = self.evaluator(self.compiled.linear, spread, blur / self.samples, base, moving)
            return lambda settings: self.compiled.averaged(linear(settings), self.samples)
        key = tuple(outputs), moving.tobytes()
        if key not in self._probes:
            symbols = [self.unknowns.symbols[n] for n in np.flatnonzero(moving)]
            self._probes[key] = Probe(outputs, self.compiled.uniforms, symbols)
        probe = self._probes[key]
        at_places = probe.at(np.append(base, blur), places)

        def evaluate(settings: Array) -> Array:
            self.spent += (
                len(settings)
                * places.shape[1]
                * (probe.cost + (_OVERHEAD if outputs is not self.compiled.linear else _OVERHEAD / 5))
            )
            values = at_places(np.hstack([settings, np.full((len(settings), 1), blur)]))
            return values if np.isfinite(values.sum()) else np.nan_to_num(values, posinf=0, neginf=0)

        return evaluate

    def values(self, outputs: Sequence[Expr], places: Array, blur: float, units: Array) -> Array:
        return np.asarray(self.evaluator(outputs, places, blur, units, self.free | self.shifts)(units[None])[0])

    def frames(self, texture: Texture, settings: Array) -> Array:
        """By setting and axis: the cells passed for a unit of x and of y, and the cell at the picture's middle."""
        cells = self.evaluator(texture.cells, self._grid, 0, settings[0], self.free | self.shifts)(settings)
        return np.asarray(cells @ self._to_affine)

    def motion(self, texture: Texture, units: Array) -> tuple[Array, float]:
        """How many cells each number moves the texture by over its range, and how many lie across the picture."""
        frames = self.frames(texture, np.vstack([units, units + _TINY * np.eye(len(units))]))
        moves = np.linalg.norm((frames[1:] - frames[0]) * (0.3, 0.3, 1), axis=(1, 2)) / _TINY
        return moves, float(np.linalg.norm(frames[0, :, :2], axis=1).max()) + _TINY

    @cached_property
    def tolerances(self) -> Array:
        """By texture and number: the least change from the start that alters the texture plainly.

        Its cells do not tell, since Noise reads its Color and its Distortion hundreds of cells away.
        """
        start, found = self.unknowns.start, np.ones(self._reach.shape)
        places = self.target.places(*self.target.pixels(96, np.random.default_rng(0)))
        for texture, reach, row in zip(self.textures, self._reach & self.free, found, strict=True):
            evaluate = self.evaluator(texture.fields, places, 0, start, self.free | self.shifts)
            here = evaluate(start[None])
            for number in np.flatnonzero(reach):
                inward = np.eye(len(start))[number] * (1 if start[number] < 0.5 else -1)
                changes = np.square(evaluate(start + np.outer(_LADDER, inward)) - here).mean(axis=(1, 2))
                row[number] = _LADDER[changes > _CHANGED * here.var(axis=2).mean() + 1e-12].min(initial=1)
        return found

    def losses(self, objective: Objective, settings: Array, moving: Array) -> Array:
        evaluate = self.evaluator(objective.outputs, objective.places, objective.blur, settings[0], moving)
        return np.concatenate([objective.losses(evaluate(part)) for part in _batches(settings, objective)])

    def loss(self, objective: Objective, units: Array) -> float:
        return float(self.losses(objective, units[None], self.free | self.shifts)[0])

    def settle_width(self, pixels: Objective, units: Array) -> float:
        """Decides whether the picture's pixels are a camera's or a bake's, and returns the loss."""
        losses = []
        for width in (0.5, 1):
            pixels.blur = width / self.target.width
            losses.append((self.loss(pixels, units), width))
        loss, self.target.pixel_width = min(losses)
        pixels.blur = self.target.edge_width(0)
        return loss

    def best(self, objective: Objective, settings: Array, moving: Array, count: int = 1) -> Array:
        settings = self.space.confined(settings)
        return np.asarray(
            settings[np.argsort(self.losses(objective, settings, moving).round(9), kind="stable")[:count]]
        )

    def along(self, units: Array, number: int, count: int) -> Array:
        """The setting, and others that spread one number over its range."""
        settings = np.tile(units, (count + 1, 1))
        settings[1:, number] = (np.arange(count) + self.generator.random()) / count
        return settings

    def groups(self, moving: Array) -> list[Array]:
        """Numbers that reach the same textures are moved together, so that the other textures are computed once."""
        kinds = [self._reach[:, n].tobytes() for n in range(len(moving))]
        return [
            moving & np.array([kind == wanted for kind in kinds])
            for wanted in dict.fromkeys(kinds[n] for n in np.flatnonzero(moving))
        ]

    def _steps(self, objective: Objective, units: Array, moving: Array) -> Array:
        """Differences that move an edge by a part of its width. They also see the edges that no blur softens."""
        if objective.least_step:
            # A turn is stepped in radians, since long grain is sensitive to it.
            spans = np.where(self.turns, [parameter.high - parameter.low for parameter in self.unknowns.free], 1)
            return np.where(self.colouring, _LONGEST_STEP, objective.least_step / np.maximum(spans, 1))
        steps = np.where(self._steppers & (self.samples > 1), _TABLE_STEP, _LONGEST_STEP)
        for texture, reach, tolerances in zip(self.textures, self._reach, self.tolerances, strict=True):
            if (reach & moving).any():
                moves, across = self.motion(texture, units)
                steps = np.minimum(steps, 0.1 * objective.blur * across / (moves + _TINY))
                steps = np.minimum(steps, tolerances / 8) if texture.kind != "grid" else steps
        return np.maximum(steps, 1e-8)

    def descend(self, objective: Objective, units: Array, moving: Array, steps: int) -> tuple[Array, float]:
        """Levenberg-Marquardt. Returns the setting and its loss."""
        if not moving.any():
            return units, self.loss(objective, units)
        widths, groups = self._steps(objective, units, moving), self.groups(moving)
        whole = self.evaluator(objective.outputs, objective.places, objective.blur, units, moving)
        least = np.inf
        rest, pull = objective.prior or (self.unknowns.start, np.sqrt(objective.reluctance) * ~self._tinting)

        def problem(tried: Array, _which: Array) -> Quadratic:
            nonlocal least
            here = units.copy()
            here[moving] = tried[0]
            residuals = objective.residuals(whole(here[None]))
            jacobian = np.zeros((len(here), residuals.shape[1]))
            drift = (pull * self.space.difference(here, rest))[None, moving]
            if (
                loss := float((residuals**2).sum() + (drift**2).sum())
            ) < least:  # A step that fails needs no derivatives.
                least = loss
                for group in groups:
                    evaluate = whole
                    if len(groups) > 1:
                        evaluate = self.evaluator(objective.outputs, objective.places, objective.blur, here, group)
                    jacobian[group] = self._differences(objective, evaluate, here, residuals, widths, group)
            return Quadratic.of(residuals, jacobian[moving].T[None]).plus(
                Quadratic.of(drift, np.diag(pull[moving])[None])
            )

        found, losses = minimise(problem, units[None, moving], self.space.only(moving), steps, 2e-3, 1e-9)
        result = units.copy()
        result[moving] = found[0]
        return result, float(losses[0])

    def _differences(
        self,
        objective: Objective,
        evaluate: Callable[[Array], Array],
        here: Array,
        residuals: Array,
        widths: Array,
        group: Array,
    ) -> Array:
        def moved(by: Array) -> Array:
            settings = (here + np.diag(by))[group]
            return np.vstack([objective.residuals(evaluate(part)) for part in _batches(settings, objective)])

        if widths[group].max() <= _LONGEST_STEP:
            inward = np.where(here > 0.5, -widths, widths)
            return np.asarray((moved(inward) - residuals) / inward[group, None])
        up, down = (np.where(self.space.wraps, widths, np.minimum(widths, room)) for room in (1 - here, here))
        return np.asarray((moved(up) - moved(-down)) / (up + down)[group, None])


def _batches(settings: Array, objective: Objective) -> Iterator[Array]:
    size = max(1, _POINTS_AT_ONCE // objective.places.shape[1])
    return (settings[start : start + size] for start in range(0, len(settings), size))


def _shiftable(shader: Shader) -> Shader:
    shift = {"Shift": {"parameters": _SHIFTS}}
    nodes = [node | {"inputs": shift} if node["type"] == "TexCoord" else node for node in shader.nodes]
    extra = {name: Parameter(name, name, "", 0.0, -1, 1) for name in _SHIFTS}
    return replace(shader, nodes=nodes, parameters=shader.parameters | extra)
