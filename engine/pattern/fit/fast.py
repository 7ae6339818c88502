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
# How many cells each way a pattern of random copies is slid.
_CELLS = 6
# The first lattice is trusted from this score up, and gets the whole allowance from this.
_CLEAR, _CERTAIN = 0.5, 0.98


def fit_fast(context: FitContext, target: Target, refiner: Refiner, progress: Progress) -> Solution:
    budget = context.budget
    budget.on_work = lambda: progress.advance(0.1 + 0.75 * budget.spent / (budget.spent + _ALLOWANCE / 4), "Searching")
    lattices = target.lattices[:_MOST_LATTICES] if context.periods.all else []
    whole, best = _searched(context, target, lattices)
    if not np.isfinite(best.least):
        raise TreeError(TOO_CROWDED)
    if not context.periods.is_regular and best.least > 2 * SOLVED:
        best = first_of_the_best(Population.joined([best, _with_other_copies(whole, best)]))
    budget.on_work = lambda: progress.advance(0.9, "Polishing")
    return finished(whole, refiner, best, lattices)


def _with_other_copies(whole: Search, best: Population) -> Population:
    """Where copies differ at random, the right lattice may still have the wrong copy in each cell.

    So it is slid by whole cells, at each turn that maps it onto itself.
    """
    motion, periods = whole.context.motion, whole.context.periods
    if not periods.all or len(motion.sliders) < 2:
        return best
    vectors = periods.vectors(best.values)[0, 0].reshape(2, 2)
    lattice, turned = vectors @ (1, 1j), [best.values]
    for angle in np.arange(1, 12) * np.pi / 6 if motion.turner is not None and lattice.all() else ():
        if np.abs(Lattice(vectors).wrapped(lattice * np.exp(1j * angle))).max() < 0.02 * abs(lattice[0]):
            turned.append(motion.turned(best.values, np.array([angle])))
    shifts = np.unique((np.indices((2 * _CELLS + 1,) * 2).reshape(2, -1).T - _CELLS) @ vectors, axis=0)
    shifts = shifts[motion.allows(best.values, shifts)[0]]
    tried = motion.slid(np.vstack(turned).repeat(len(shifts), axis=0), np.tile(shifts, (len(turned), 1)))
    return whole.descended(whole.scored(Population.unscored(tried), COARSE).best(3), FINE, 4).best(1)


def _searched(context: FitContext, target: Target, lattices: list[Lattice]) -> tuple[Search, Population]:
    """The best candidate, and the search over the whole picture that judged it."""
    search_in = partial(Search.on, context, target)
    whole, start = search_in(next(iter(lattices), None), False), Population.unscored(context.unknowns.start[None])
    best = whole.descended(whole.descended(start, COARSE, 6), MEDIUM, 6)
    best = whole.descended(Population.joined([best, start]), FINE, 3).best(1)
    if best.least < SOLVED / 2:
        return whole, best

    is_clear = bool(lattices) and lattices[0].score > _CLEAR
    # The search only approximates paint that multiplies, so more of it would not bring the loss down.
    full = _ALLOWANCE // 10 if context.unknowns.multiplies else _ALLOWANCE
    # A long vector that the picture holds only about twice may be the step between two unlike rows.
    is_sure = is_clear and target.repeats(lattices[0]) > 3
    # Nor do stripes tell a grid its length along them.
    is_sure = is_sure and len(lattices[0].vectors) >= len(context.periods.all[0].steps)
    for rank, lattice in enumerate(lattices):
        folded = search_in(lattice, True)
        # Where copies differ, the mean cell shows their layout and no more.
        is_brief = rank or not context.periods.is_regular
        found = folded.run(start.best(0), full // (8 if is_brief else 1 if is_sure or lattice.score > _CERTAIN else 3))
        if rank == 0:
            whole.add_layouts(folded.layouts.values)
        if not len(found):
            continue
        finalists = np.vstack([equivalents(folded, target, found.best(1)).values[:8], found.values[1:3]])
        settled = whole.descended(whole.descended(Population.unscored(finalists), MEDIUM, 4), FINE, 4, tolerance=3e-3)
        best = first_of_the_best(Population.joined([settled, best]))
        if not context.periods.is_regular and 2 * SOLVED < best.least < np.inf:
            best = first_of_the_best(Population.joined([best, _with_other_copies(whole, best)]))
        # Wobble leaves a loss on the whole picture that the mean cell does not have.
        only_wobble_is_left = is_sure and lattice.score < EXACT_LATTICE and found.least < 6 * SOLVED
        if best.least < 2 * SOLVED or only_wobble_is_left:
            if context.periods.is_regular or best.least < SOLVED / 2:
                return whole, best
            break

    if lattices and not is_clear:
        whole = search_in(None, False)
    allowance = full // 8 if is_sure and context.periods.is_regular else full if lattices else 2 * full
    # With no lattice to go by, a single figure's counts and place are found by luck, and often late.
    is_patient = not context.periods.all and not any(lattice.score > EXACT_LATTICE for lattice in target.lattices)
    return whole, whole.run(best, allowance, is_patient).best(1)
