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
from .target import EXACT_LATTICE, Target
from .tidy import equivalents, needless_changes_undone
from .unknowns import Unknowns

# In the units of Effort.
_BUDGET = 3_000_000_000
_MOST_LATTICES = 3
# Between these losses the shapes are right but shaky.
_ROUGH, _HOPELESS = 0.1, 0.85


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
    whole, best = _searched(workshop, target, lattices)
    if not np.isfinite(best.least):
        raise TreeError("every setting tried has too many shapes or too much overlap; widen the spacings' ranges")

    effort.on_work = lambda: progress.advance(0.9, "Polishing")
    best, held = needless_changes_undone(whole, replace(best, values=_near_start(workshop, best.values)))
    solution = polisher.exact(best.values[0], held)
    is_exact = solution.match >= 0.85 or (lattices and lattices[0].score >= EXACT_LATTICE)
    return polisher.rough(solution.values, held) if _ROUGH < best.least < _HOPELESS and not is_exact else solution


def _searched(workshop: Workshop, target: Target, lattices: list[Lattice]) -> tuple[Search, Population]:
    """The best candidate, and the search over the whole picture that judged it."""

    def search_in(lattice: Lattice | None, folded: bool) -> Search:
        return Search(workshop, Arena(workshop.unknowns, target, lattice, folded, workshop.generator, workshop.effort))

    whole, start = search_in(next(iter(lattices), None), False), Population.unjudged(workshop.unknowns.start[None])
    best = whole.descended(whole.descended(start, COARSE, 6), MEDIUM, 6)
    best = whole.descended(Population.joined([best, start]), FINE, 3).best(1)
    if best.least < SOLVED / 2:
        return whole, best

    is_clear = bool(lattices) and lattices[0].score > 0.5
    # A long vector that the picture holds only about twice may be the step between two unlike rows.
    is_sure = is_clear and target.repeats(lattices[0]) > 3
    # Nor do stripes tell a grid its length along them.
    is_sure = is_sure and len(lattices[0].vectors) >= len(workshop.periods.all[0].steps)
    for rank, lattice in enumerate(lattices):
        folded = search_in(lattice, True)
        found = folded.run(start.best(0), _BUDGET // (8 if rank else 1 if is_sure or lattice.score > 0.98 else 3))
        if rank == 0:
            whole.add_layouts(folded.layouts.values)
        if not len(found):
            continue
        finalists = np.vstack([equivalents(folded, target, found.best(1)).values[:8], found.values[1:3]])
        settled = whole.descended(whole.descended(Population.unjudged(finalists), MEDIUM, 4), FINE, 4, tolerance=3e-3)
        best = _first_of_the_best(Population.joined([settled, best]))
        # Wobble leaves a loss on the whole picture that the mean cell does not have.
        only_wobble_is_left = is_sure and lattice.score < EXACT_LATTICE and found.least < 6 * SOLVED
        if best.least < 2 * SOLVED or only_wobble_is_left:
            if workshop.periods.is_regular or best.least < SOLVED / 2:
                return whole, best
            break

    if lattices and not is_clear:
        whole = search_in(None, False)
    budget = _BUDGET // 8 if is_sure and workshop.periods.is_regular else _BUDGET if lattices else 2 * _BUDGET
    return whole, whole.run(best, budget).best(1)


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
