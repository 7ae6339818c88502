"""One fit, from a graph and a picture to a graph and a verdict."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.clock import untimed
from ...base.threads import started
from ...graph.graph import Graph
from ...graph.parameters import changed
from ...image.compare import loose_likeness
from ...image.photo.front_end import prepared
from ...image.photo.prepared import Prepared
from ...image.photo.source import Source
from ...image.read import CLEAR, keyed
from ...image.write import side_by_side
from ...jobs.progress import Progress
from ...tasks.weights import require
from .fast import fit_fast
from .motion import Motion
from .objective import Budget
from .options import FitSettings
from .periods import Periods
from .pyramid import MEDIUM, SamplePyramid
from .redundancy import redundant_numbers
from .refine import Refiner, Solution
from .search import FitContext
from .target import Target
from .unknowns import Unknowns

_POOR_ADVICE = "the fit is poor: this tree may be unable to draw the picture; try another preset, or unlock more"
_PREVIEW_SIDE, _FLAT_SIDE = 512, 640
_GOOD, FAIR = 0.85, 0.7
_LOOSELY_FAIR = 0.8


@dataclass(frozen=True)
class Fitted:
    """`values` are the fitted parameters by name. The pictures all have the target's shape."""

    graph: Graph
    values: dict[str, Any]
    match: float
    quality: str
    draw_before: Callable[[], Array]
    target: Array
    after: Array
    prepared: Prepared

    @property
    def warnings(self) -> list[str]:
        return [_POOR_ADVICE] if self.quality == "poor" else []

    def comparison(self) -> Array:
        return side_by_side([self.draw_before(), self.target, self.after])


def fit_pattern(
    graph: Graph,
    picture: Array | Source,
    name: str = "the target",
    *,
    trust_scripts: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Fitted:
    """The other options are those of `FitSettings`."""
    settings = FitSettings(**options)
    listener = progress or Progress()
    listener.advance(0, "Reading the picture")
    source = picture if isinstance(picture, Source) else Source(picture, name)
    unknowns, (height, width) = Unknowns(graph, trust_scripts), source.picture.shape[:2]
    unknowns.pattern.place(unknowns.root(unknowns.start[None], (0, 0, 1, height / width)))
    # Most pictures need no preparing, so their analysis begins at once.
    picture, clear = keyed(source.picture)
    aimed = partial(Target, name=source.name, blends=unknowns.blends and not settings.needs_torch)
    aiming = started(partial(aimed, picture))
    front = _prepared_for(unknowns, source)
    if front.mean is not source.picture:
        picture, clear = keyed(front.mean)
        aiming = started(partial(aimed, picture))
    if idle := redundant_numbers(unknowns):
        unknowns = Unknowns(changed(graph, lock=idle), trust_scripts)
    periods, motion, budget = Periods(unknowns), Motion(unknowns), Budget(unknowns.pattern.meter)
    target, generator = aiming.result(), np.random.default_rng(settings.seed)
    refiner = Refiner(unknowns, target, generator, budget)
    as_it_was = Solution(unknowns.start, np.full((unknowns.slot_count, 3), np.nan))

    def show(solution: Solution) -> None:
        if listener.wants_preview():
            listener.preview(refiner.rendered(_keeping_locked_colours(unknowns, solution), _PREVIEW_SIDE))

    def on_better(values: Array, pyramid: SamplePyramid) -> None:
        objective = pyramid.objective(MEDIUM)
        features = objective.colours(objective.shading(values[None]).weights)[0]
        show(Solution(values, target.shares_of(features) @ target.palette.colours))

    context = FitContext(unknowns, periods, motion, generator, budget, on_better)
    if not unknowns.numbers:
        solution = refiner.exact(unknowns.start, np.zeros(0, bool))
    elif not settings.needs_torch:
        solution = fit_fast(context, target, refiner, listener)
    else:
        require("The genetic method", "torch", "deap")
        with untimed():
            from .genetic_fit import fit_genetic

        solution = fit_genetic(context, target, refiner, settings.device, listener, show)

    solution = _keeping_locked_colours(unknowns, solution)
    after = refiner.rendered(solution)
    match = refiner.likeness(after)
    quality = quality_of(match, target.picture, after)
    values = named_values(unknowns, solution)
    listener.advance(1, "Done")
    fitted = changed(graph, values)
    output = fitted.nodes[fitted.output()]
    ground = output.links["background"].node if "background" in output.links else f"{fitted.output()}.background"
    if clear is not None and ground in values and np.abs(values[ground] - clear).max() < CLEAR:
        del values[ground]
        fitted = changed(graph, values)
        fitted.nodes[fitted.output()].settings["transparent"] = True
    return Fitted(fitted, values, match, quality, partial(refiner.rendered, as_it_was), target.original, after, front)


def _prepared_for(unknowns: Unknowns, source: Source) -> Prepared:
    """A tree that does not repeat can only draw the picture as it stands, unless the user says otherwise."""
    source = source if source.is_marked or Periods(unknowns).all else replace(source, reading="plain")
    front = prepared(source, _FLAT_SIDE, finds_tiles=False)
    # A tree's spacings have ranges, which suit a few repeats better than one.
    return replace(front, tiles=(1, 1))


def quality_of(match: float, target: Array, result: Array) -> str:
    if match >= _GOOD:
        return "good"
    return "fair" if match >= FAIR or loose_likeness(target, result) >= _LOOSELY_FAIR else "poor"


def _keeping_locked_colours(unknowns: Unknowns, solution: Solution) -> Solution:
    colours = solution.colours.copy()
    colours[[slot for slot, parameter in enumerate(unknowns.colours) if parameter.locked]] = np.nan
    return Solution(solution.values, colours)


def named_values(unknowns: Unknowns, solution: Solution) -> dict[str, Any]:
    values: dict[str, Any] = {
        p.name: value if value == p.value else min(max(round(value, 7), p.low), p.high)
        for p, value in zip(unknowns.numbers, solution.values.tolist(), strict=True)
    }
    for parameter, colour in zip(unknowns.colours, solution.colours, strict=False):
        if not np.isnan(colour).any():
            values[parameter.name] = tuple(colour.tolist())
    return values
