"""The default method: search within the picture's lattice, then on the whole picture, then polish."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import TreeError
from ...image.lattice import Lattice
from ...jobs.progress import Progress
from ..layout import outer_loops
from .arena import COARSE, FINE, MEDIUM, Arena
from .judge import Effort
from .motion import Motion
from .periods import Periods
from .polish import Polisher, Solution
from .population import Population
from .search import SOLVED, Search, Workshop
from .target import Target
from .tidy import equivalents, needless_changes_undone
from .unknowns import Unknowns

# In the units of Effort.
_BUDGET = 3_000_000_000
_MOST_LATTICES = 3
_ROUGH = 0.1
# A lattice that scores this was not drawn by hand.
_EXACT = 0.97


def fit_fast(
    unknowns: Unknowns,
    target: Target,
    polisher: Polisher,
    generator: np.random.Generator,
    effort: Effort,
    progress: Progress,
    show: Callable[[Solution], None],
) -> Solution:
    def on_better(values: Array, arena: Arena) -> None:
        judge = arena.judge(MEDIUM)
        features = judge.colours(next(judge.shadings(values[None])).weights)[0]
        show(Solution(values, target.shares_of(features) @ target.palette.colours))

    effort.on_work = lambda: progress.advance(0.1 + 0.75 * effort.spent / (effort.spent + _BUDGET / 4), "Searching")
    workshop = Workshop(unknowns, Periods(unknowns), Motion(unknowns), generator, effort, on_better)
    lattices = target.lattices[:_MOST_LATTICES] if workshop.periods.all else []
    whole = Search(workshop, Arena(unknowns, target, lattices[0] if lattices else None, False, generator, effort))
    start = Population.unjudged(unknowns.start[None])
    best = whole.descended(whole.descended(start, COARSE, 6), MEDIUM, 6)
    best = whole.descended(Population.joined([best, start]), FINE, 3).best(1)

    # A lattice whose long vector the picture holds only about twice may be the step between two unlike rows.
    is_sure = bool(lattices) and lattices[0].score > 0.5 and _repeats(lattices[0], target) > 3
    is_explained = best.least < SOLVED / 2
    for rank, lattice in enumerate(lattices):
        if is_explained:
            break
        search = Search(workshop, Arena(unknowns, target, lattice, True, generator, effort))
        found = search.run(start.best(0), _BUDGET // (8 if rank else 1 if is_sure or lattice.score > 0.98 else 3))
        whole.add_layouts(search.layouts.values if rank == 0 else start.values[:0])
        if len(found):
            finalists = Population.unjudged(
                np.vstack([equivalents(search, target, found.best(1)).values[:8], found.values[1:3]])
            )
            finalists = whole.descended(whole.descended(finalists, MEDIUM, 4), FINE, 4, tolerance=3e-3)
            best = _first_of_the_best(Population.joined([finalists, best]))
            # Wobble leaves a loss on the whole picture that the mean cell does not have.
            is_explained = best.least < 2 * SOLVED or (is_sure and lattice.score < _EXACT and found.least < 6 * SOLVED)
    if not (is_explained and workshop.periods.is_regular) and best.least > SOLVED / 2:
        if lattices and lattices[0].score <= 0.5:
            whole = Search(workshop, Arena(unknowns, target, None, False, generator, effort))
        best = whole.run(
            best, _BUDGET // 8 if is_sure and workshop.periods.is_regular else _BUDGET * (1 if lattices else 2)
        ).best(1)
    if not len(best) or not np.isfinite(best.least):
        raise TreeError(
            "every setting that was tried has too many shapes or too much overlap; widen the spacings' ranges"
        )

    effort.on_work = lambda: progress.advance(0.9, "Polishing")
    best = replace(best, values=_near_start(workshop, best.values))
    best, held = needless_changes_undone(whole, best)
    solution = polisher.exact(best.values[0], held)
    if best.least > _ROUGH and solution.match < 0.85 and not (lattices and lattices[0].score >= _EXACT):
        return polisher.rough(solution.values, held)
    return solution


def _repeats(lattice: Lattice, target: Target) -> float:
    return float(1 / (np.abs(lattice.vectors) / (2 * target.centre)).max())


def _first_of_the_best(population: Population) -> Population:
    return population.take(np.flatnonzero(population.loss <= 1.1 * population.least + 1e-3)[:1])


def _near_start(workshop: Workshop, values: Array) -> Array:
    """Slides the pattern by whole periods, so that its position reads as it did."""
    periods, motion = workshop.periods, workshop.motion
    if not (periods.is_regular and len(periods.all) == 1 and len(outer_loops(workshop.unknowns.pattern.plan)) == 1):
        return values
    vectors = periods.vectors(values)[0, 0].reshape(2, 2)
    gap = motion.centre(workshop.unknowns.start[None])[0] - motion.centre(values)[0]
    shift = np.rint(gap @ np.linalg.pinv(vectors)) @ vectors
    return (
        motion.slid(values, shift[None])
        if len(motion.sliders) > 1 and motion.allows(values, shift[None])[0, 0]
        else values
    )
