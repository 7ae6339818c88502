"""Fits a shader to a picture, by the default search or by descent in torch, and says how well it went."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError, TreeError
from ..image.write import side_by_side
from ..jobs.progress import Progress
from ..tasks.weights import require
from . import limits
from .model import Model
from .objectives import Objective, Pixels
from .options import MaterialSettings
from .search import ALIGNED, Search
from .shader import Shader
from .statistics import Statistics
from .surface_fit import LIGHT, fit_maps, lit
from .target import Target
from .verdict import Verdict, judged

if TYPE_CHECKING:
    from .descent import Descent

POOR_ADVICE = "the material cannot look much like this picture; try another starting material, or unlock more"
_PREVIEW_SIDE, _CURVE_POINTS = 160, 200
# In operations, for the pictures that are shown and judged.
PICTURE_BUDGET = 1.5e10
# Below this match the photo may be lit. Light must then gain this much match, or leave this share of the difference.
_UNLIT, _LIGHT_GAINS, _LIGHT_LEAVES = 0.8, 0.05, 0.95


@dataclass
class Fitted:
    """`path` and `losses` hold the parameters and the loss at each step on the way."""

    values: dict[str, float] = field(default_factory=dict)
    path: list[dict[str, float]] = field(default_factory=list)
    losses: list[float] = field(default_factory=list)
    pictures: list[Array] = field(default_factory=list)
    verdict: Verdict = field(default_factory=lambda: Verdict(0, 0, ""))
    # Each map's match, and the light that was found: toward the right and toward the top.
    maps: dict[str, float] = field(default_factory=dict)
    light: list[float] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def comparison(self) -> Array:
        """Before, the target, and after."""
        return side_by_side(self.pictures)


class FitMetric:
    """The loss shown for the default search, whose stages each have their own: half pixels and half statistics."""

    def __init__(self, model: Model) -> None:
        generator, shown, target = np.random.default_rng(0), model.compiled.shown, model.target
        self._model, self._pixels = model, Pixels(shown, target, target.pixels(2_048, generator))
        self._statistics = Statistics(shown, target, 160, generator)

    def _distance(self, objective: Objective, units: Array) -> float:
        objective.blur = self._model.target.edge_width(0)  # The search may have found the picture to be sharper.
        return float(np.sqrt(self._model.loss(objective, units)))

    def __call__(self, units: Array) -> float:
        return (self._distance(self._pixels, units) + self._distance(self._statistics, units)) / 2


def descent_of(shader: Shader, target: Target, options: MaterialSettings) -> "Descent":
    require(f"The loss '{options.loss}'", "torch")
    from .descent import Descent

    return Descent(shader, target, options)


def fit_shader(
    shader: Shader,
    target: Target,
    options: MaterialSettings,
    progress: Progress | None = None,
    maps: Mapping[str, Array] | None = None,
) -> Fitted:
    """`maps` have the target's size. Without any, a material that has relief is also tried under a light."""
    heard, maps = progress or Progress(), maps or {}
    free = sum(not parameter.locked for parameter in shader.showing().parameters.values())
    if free > limits.FREE_NUMBERS:
        raise PliantError(f"material '{shader.name}' has {free} free numbers; lock all but {limits.FREE_NUMBERS}")
    may_be_lit = options.light and options.loss == "auto" and "height" in shader.maps and not maps
    fitted = _fit_picture(shader.showing(), target, options, heard, (0, 0.6 if may_be_lit or maps else 1))
    if may_be_lit and fitted.verdict.match < _UNLIT:
        with suppress(TreeError):  # Slopes take four more copies of the height, which may pass the limit.
            fitted = _relit(shader, target, options, heard, fitted)
    if shared := set(maps) & set(shader.maps):
        heard.advance(0.6, "Fitting the other maps")
        values, matches = fit_maps(_at(shader, fitted.values), target, maps, options.seed)
        after = _picture(Model(_at(shader, values).showing(), target, options.seed))
        fitted.values, fitted.maps, fitted.pictures[-1] = fitted.values | values, matches, after
        fitted.path, fitted.verdict = [*fitted.path[:-1], fitted.values], judged(target, after)
    if not fitted.values:
        cause = "".join(f"; {warning}" for warning in shader.warnings)
        raise PliantError(f"material '{shader.name}': every parameter that shows in the picture is locked{cause}")
    unused = [key for key in maps if key not in (*shared, "normal")]
    fitted.warnings += [f"the material has no {key} that can be read, so that map was not used" for key in unused]
    return fitted


def _at(shader: Shader, values: Mapping[str, float]) -> Shader:
    moved = deepcopy(shader)
    moved.set_values(values)
    return moved


def _relit(shader: Shader, target: Target, options: MaterialSettings, progress: Progress, unlit: Fitted) -> Fitted:
    """Shading that was fitted as colour must not be inherited, so a fit that did not line up starts afresh."""
    start = _at(shader, unlit.values) if unlit.verdict.match > ALIGNED else shader
    found = _fit_picture(lit(start, target).showing(), target, options, progress, (0.6, 1))
    (match, difference, *_), before = found.verdict, unlit.verdict
    is_likelier = before.match < ALIGNED and difference < _LIGHT_LEAVES * before.difference
    if not (is_likelier or match > max(before.match + _LIGHT_GAINS, ALIGNED)):
        return unlit
    light = [found.values.pop(name) for name in LIGHT]
    return replace(found, light=light, pictures=[unlit.pictures[0], *found.pictures[1:]])


def _picture(model: Model, units: Array | None = None, side: int = limits.TARGET_SIDE) -> Array:
    """A preview has a tenth of the budget."""
    (width, height), at = model.target.size_within(side), model.unknowns.start if units is None else units
    budget = PICTURE_BUDGET / (10 if side == _PREVIEW_SIDE else 1)
    return model.compiled.filtered(at, width, height, model.target.pixel_width / width, budget).astype(np.float32)


def _fit_picture(
    shader: Shader, target: Target, options: MaterialSettings, heard: Progress, span: tuple[float, float]
) -> Fitted:
    """`span` is its part of the progress."""
    model = Model(shader, target, options.seed)
    fitted = Fitted(warnings=model.warnings())
    if not model.free.any():
        return Fitted(pictures=[same := _picture(model), target.picture, same], verdict=judged(target, same))
    metric, unknowns = FitMetric(model), model.unknowns

    def record(fraction: float, stage: str, units: Array, loss: float) -> None:
        fitted.path.append(model.values_of(units))
        fitted.losses.append(loss)
        heard.tell(losses=fitted.losses[:: len(fitted.losses) // _CURVE_POINTS + 1])
        if heard.wants_preview():
            heard.preview(_picture(model, units, _PREVIEW_SIDE))
        heard.advance(span[0] + fraction * (span[1] - span[0]), stage)

    measure: Callable[[Array], float] = metric
    if options.loss == "auto":
        record(0, "Starting", unknowns.start, metric(unknowns.start))
        units = Search(model, lambda fraction, stage, at: record(fraction, stage, at, metric(at))).run()
    else:
        descent = descent_of(shader, target, options)
        # The search's compiled shader has two more numbers, which shift the picture.
        shifts = unknowns.start[model.shifts]
        motions = [model.motion(texture, unknowns.start)[0] for texture in model.textures]
        best = descent.run(
            np.max([np.zeros(len(unknowns)), *motions], axis=0)[~model.shifts],
            lambda fraction, at, loss: record(fraction, "Descending", np.append(at, shifts), loss),
        )
        units = np.where(model.free, np.append(best, shifts), unknowns.start)

        def measure(at: Array) -> float:
            return descent.loss(at[~model.shifts])

    record(1, "Done", units, measure(units))
    after = _picture(model, np.where(model.shifts, unknowns.start, units))
    fitted.values, fitted.verdict = fitted.path[-1], judged(target, after)
    fitted.pictures = [_picture(model), target.picture, after]
    return fitted
