"""The default method: search within the picture's lattice, then on the whole picture, then polish."""

from functools import partial

import numpy as np

from ...base.errors import TreeError
from ...image.repeat.lattice import Lattice
from ...jobs.progress import Progress
from .equivalents import TOO_CROWDED, equivalents, finished, first_of_the_best
from .population import Population
from .pyramid import COARSE, FINE, MEDIUM
from .refine import Refiner, Solution
from .search import SOLVED, FitContext, Search
from .target import EXACT_LATTICE, Target

# In the units of `Budget`.
_ALLOWANCE = 3_000_000_000
_MOST_LATTICES = 3
# The first lattice is trusted from this score up, and gets the whole allowance from this.
_CLEAR, _CERTAIN = 0.5, 0.98


def fit_fast(context: FitContext, target: Target, refiner: Refiner, progress: Progress) -> Solution:
    budget = context.budget
    budget.on_work = lambda: progress.advance(0.1 + 0.75 * budget.spent / (budget.spent + _ALLOWANCE / 4), "Searching")
    lattices = target.lattices[:_MOST_LATTICES] if context.periods.all else []
    whole, best = _searched(context, target, lattices)
    if not np.isfinite(best.least):
        raise TreeError(TOO_CROWDED)
    budget.on_work = lambda: progress.advance(0.9, "Polishing")
    return finished(whole, refiner, best, lattices)


def _searched(context: FitContext, target: Target, lattices: list[Lattice]) -> tuple[Search, Population]:
    """The best candidate, and the search over the whole picture that judged it."""
    search_in = partial(Search.on, context, target)
    whole, start = search_in(next(iter(lattices), None), False), Population.unscored(context.unknowns.start[None])
    best = whole.descended(whole.descended(start, COARSE, 6), MEDIUM, 6)
    best = whole.descended(Population.joined([best, start]), FINE, 3).best(1)
    if best.least < SOLVED / 2:
        return whole, best

    is_clear = bool(lattices) and lattices[0].score > _CLEAR
    # A long vector that the picture holds only about twice may be the step between two unlike rows.
    is_sure = is_clear and target.repeats(lattices[0]) > 3
    # Nor do stripes tell a grid its length along them.
    is_sure = is_sure and len(lattices[0].vectors) >= len(context.periods.all[0].steps)
    for rank, lattice in enumerate(lattices):
        folded = search_in(lattice, True)
        found = folded.run(
            start.best(0), _ALLOWANCE // (8 if rank else 1 if is_sure or lattice.score > _CERTAIN else 3)
        )
        if rank == 0:
            whole.add_layouts(folded.layouts.values)
        if not len(found):
            continue
        finalists = np.vstack([equivalents(folded, target, found.best(1)).values[:8], found.values[1:3]])
        settled = whole.descended(whole.descended(Population.unscored(finalists), MEDIUM, 4), FINE, 4, tolerance=3e-3)
        best = first_of_the_best(Population.joined([settled, best]))
        # Wobble leaves a loss on the whole picture that the mean cell does not have.
        only_wobble_is_left = is_sure and lattice.score < EXACT_LATTICE and found.least < 6 * SOLVED
        if best.least < 2 * SOLVED or only_wobble_is_left:
            if context.periods.is_regular or best.least < SOLVED / 2:
                return whole, best
            break

    if lattices and not is_clear:
        whole = search_in(None, False)
    allowance = (
        _ALLOWANCE // 8 if is_sure and context.periods.is_regular else _ALLOWANCE if lattices else 2 * _ALLOWANCE
    )
    return whole, whole.run(best, allowance).best(1)
