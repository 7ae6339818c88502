"""Fits a shader to a picture, by the default search or by descent in torch, and says how well it went."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError
from ..image.write import side_by_side
from ..jobs.progress import Progress
from ..tasks.weights import require
from . import limits
from .model import Model
from .objectives import Objective, Pixels
from .options import MaterialSettings
from .search import Search
from .shader import Shader
from .statistics import Statistics
from .target import Target

if TYPE_CHECKING:
    from .descent import Descent

POOR_ADVICE = "the material cannot look much like this picture; try another starting material, or unlock more"
_PREVIEW_SIDE, _CURVE_POINTS = 160, 200
# For a good and for a fair fit: the match that is enough, or the difference of statistics that is.
_GRADES = (("good", 0.8, 0.2), ("fair", 0.5, 0.45))


@dataclass
class Fitted:
    """`path` and `losses` hold the parameters and the loss at each step on the way."""

    values: dict[str, float] = field(default_factory=dict)
    path: list[dict[str, float]] = field(default_factory=list)
    losses: list[float] = field(default_factory=list)
    pictures: list[Array] = field(default_factory=list)
    match: float = 0.0
    difference: float = 0.0

    @property
    def quality(self) -> str:
        return next((name for name, m, d in _GRADES if self.match >= m or self.difference <= d), "poor")

    def comparison(self) -> Array:
        """Before, the target, and after."""
        return side_by_side(self.pictures)


class FitMetric:
    """The loss shown for the default search, whose stages each have their own: half pixels and half statistics."""

    def __init__(self, model: Model) -> None:
        generator, shown, target = np.random.default_rng(0), model.compiled.shown, model.target
        self._model, self._pixels = model, Pixels(shown, target, target.pixels(2_048, generator))
        self._statistics = Statistics(shown, target, 160, generator)

    def difference(self, units: Array) -> float:
        return self._distance(self._statistics, units)

    def _distance(self, objective: Objective, units: Array) -> float:
        objective.blur = self._model.target.edge_width(0)  # The search may have found the picture to be sharper.
        return float(np.sqrt(self._model.loss(objective, units)))

    def __call__(self, units: Array) -> float:
        return (self._distance(self._pixels, units) + self.difference(units)) / 2


def descent_of(shader: Shader, target: Target, options: MaterialSettings) -> "Descent":
    require(f"The loss '{options.loss}'", "torch")
    from .descent import Descent

    return Descent(shader, target, options)


def fit_shader(shader: Shader, target: Target, options: MaterialSettings, progress: Progress | None = None) -> Fitted:
    free = sum(not parameter.locked for parameter in shader.parameters.values())
    if free > limits.FREE_NUMBERS:
        raise PliantError(f"material '{shader.name}' has {free} free numbers; lock all but {limits.FREE_NUMBERS}")
    model, fitted, heard = Model(shader, target, options.seed), Fitted(), progress or Progress()
    if not model.free.any():
        cause = "".join(f"; {warning}" for warning in shader.warnings)
        raise PliantError(f"material '{shader.name}': every parameter that shows in the picture is locked{cause}")
    metric, unknowns = FitMetric(model), model.unknowns

    def picture(units: Array, side: int = limits.TARGET_SIDE) -> Array:
        width, height = target.size_within(side)
        return model.compiled.render(units, width, height, target.pixel_width / width).astype(np.float32)

    def record(fraction: float, stage: str, units: Array, loss: float) -> None:
        fitted.path.append({name: value for name, value in unknowns.values(units).items() if name in shader.parameters})
        fitted.losses.append(loss)
        heard.tell(losses=fitted.losses[:: len(fitted.losses) // _CURVE_POINTS + 1])
        if heard.wants_preview():
            heard.preview(picture(units, _PREVIEW_SIDE))
        heard.advance(fraction, stage)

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
    fitted.values, fitted.difference = fitted.path[-1], metric.difference(units)
    after = picture(np.where(model.shifts, unknowns.start, units))
    fitted.pictures, fitted.match = [picture(unknowns.start), target.picture, after], target.match(after)
    return fitted
