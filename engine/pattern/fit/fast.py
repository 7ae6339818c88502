"""The default method: search within the picture's lattice, then on the whole picture, then polish."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from ...base.errors import TreeError
from ...image.repeat.lattice import Lattice
from ...jobs.progress import Progress
from .equivalents import TOO_CROWDED, equivalents, finished, first_of_the_best
from .population import Population
from .pyramid import COARSE, FINE, MEDIUM
from .refine import PERFECT, Refiner, Solution
from .search import SOLVED, FitContext, Search
from .target import EXACT_LATTICE, Target

# In the units of `Budget`.
_ALLOWANCE = 3_000_000_000
_GLANCE = _ALLOWANCE // 5
# A glance's result is polished if its loss is below this. It is kept if it then has this match, and no larger miss.
_PROMISING, _RIGHT, _FLAW = 0.07, 0.9, 0.15
# From this loss at the coarse blur, a finer one will not find the picture.
_FAR = 0.6
_MOST_LATTICES = 3
# How many cells each way a pattern of random copies is slid.
_CELLS = 6
# The first lattice is trusted from this score up, and gets the whole allowance from this.
_CLEAR, _CERTAIN = 0.5, 0.98


def fit_fast(context: FitContext, target: Target, refiner: Refiner, progress: Progress) -> Solution:
    budget = context.budget
    budget.on_work = lambda: progress.advance(0.1 + 0.75 * budget.spent / (budget.spent + _ALLOWANCE / 4), "Searching")
    lattices = target.lattices[:_MOST_LATTICES] if context.periods.all else []
    whole = Search.on(context, target, next(iter(lattices), None), False)
    folded = cache(lambda rank: Search.on(context, target, lattices[rank], True))
    best = _near_the_start(whole)
    if best.least >= SOLVED / 2:
        if lattices:
            whole.add_layouts(folded(0).layouts.values)
        for glanced, is_certain in _glances(target, whole, folded, lattices):
            solution = finished(whole, refiner, glanced, lattices)
            if is_certain or _is_final(solution, whole, glanced):
                return solution
            best = Population.joined([best, glanced]).best(1)
        whole, best = _searched(target, whole, folded, lattices, best)
    if not np.isfinite(best.least):
        raise TreeError(TOO_CROWDED)
    if not context.periods.is_regular and best.least > 2 * SOLVED:
        best = first_of_the_best(Population.joined([best, _with_other_copies(whole, best)]))
    budget.on_work = lambda: progress.advance(0.9, "Polishing")
    return finished(whole, refiner, best, lattices)


def _is_final(solution: Solution, whole: Search, glanced: Population) -> bool:
    """The real rendering decides, since thin shapes leave a loss that no search can remove."""
    if solution.match > PERFECT:
        return solution.worst_miss < 2 * _FLAW
    is_right = solution.match > _RIGHT and solution.worst_miss < _FLAW
    return is_right and (glanced.least < SOLVED / 2 or not whole.can_improve(glanced))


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


def _near_the_start(whole: Search) -> Population:
    start = Population.unscored(whole.context.unknowns.start[None])
    best = whole.descended(start, COARSE, 6)
    if best.least > _FAR:
        return whole.scored(Population.joined([best, start]), FINE).best(1)
    return whole.descended(Population.joined([whole.descended(best, MEDIUM, 6), start]), FINE, 3).best(1)


def _glances(
    target: Target, whole: Search, folded_on: Callable[[int], Search], lattices: list[Lattice]
) -> Iterator[tuple[Population, bool]]:
    """Candidates that may be right, from brief searches, and whether each surely is. Most pictures need no more."""
    context, is_crisp = whole.context, target.palette.is_crisp
    if context.unknowns.multiplies or (context.periods.all and not context.periods.is_regular):
        return
    if lattices and (found := folded_on(0).glance(_GLANCE)).least < (_PROMISING if is_crisp else 2 * SOLVED):
        nearest = Population.unscored(equivalents(folded_on(0), target, found).values[:1])
        if lattices[0].score < _CERTAIN:
            nearest = whole.descended(nearest, MEDIUM, 4)
        nearest = whole.descended(nearest, FINE, 4, tolerance=3e-3)
        # No rendering matches noise or wobble, but the mean cell has neither.
        is_explained = nearest.least < 2 * SOLVED or _only_wobble_is_left(context, target, lattices, found)
        is_certain = not is_crisp and is_explained and (found.least < SOLVED / 2 or not folded_on(0).can_improve(found))
        if is_certain or nearest.least < _PROMISING:
            yield nearest, is_certain
    is_doubtful = not lattices or (lattices[0].score < _CERTAIN and (is_crisp or target.repeats(lattices[0]) <= 3))
    if is_doubtful and (found := whole.glance(_GLANCE)).least < (_PROMISING if is_crisp else SOLVED):
        yield found, False


def _is_sure(context: FitContext, target: Target, lattices: list[Lattice]) -> bool:
    """Of the first lattice.

    A long vector that the picture holds only about twice may be the step between two unlike rows. Nor do stripes tell
    a grid its length along them.
    """
    if not lattices or lattices[0].score <= _CLEAR:
        return False
    return target.repeats(lattices[0]) > 3 and len(lattices[0].vectors) >= len(context.periods.all[0].steps)


def _only_wobble_is_left(
    context: FitContext, target: Target, lattices: list[Lattice], folded: Population, rank: int = 0
) -> bool:
    """Wobble leaves a loss on the whole picture that the mean cell does not have."""
    return _is_sure(context, target, lattices) and lattices[rank].score < EXACT_LATTICE and folded.least < 6 * SOLVED


def _searched(
    target: Target, whole: Search, folded_on: Callable[[int], Search], lattices: list[Lattice], best: Population
) -> tuple[Search, Population]:
    """The best candidate, and the search over the whole picture that judged it."""
    context = whole.context
    is_clear, is_sure = bool(lattices) and lattices[0].score > _CLEAR, _is_sure(context, target, lattices)
    # The search only approximates paint that multiplies, so more of it would not bring the loss down.
    full = _ALLOWANCE // 10 if context.unknowns.multiplies else _ALLOWANCE
    for rank, lattice in enumerate(lattices):
        folded = folded_on(rank)
        # Where copies differ, the mean cell shows their layout and no more.
        is_brief = rank or not context.periods.is_regular
        found = folded.run(best.best(0), full // (8 if is_brief else 1 if is_sure or lattice.score > _CERTAIN else 3))
        if not len(found):
            continue
        finalists = np.vstack([equivalents(folded, target, found.best(1)).values[:8], found.values[1:3]])
        settled = whole.descended(whole.descended(Population.unscored(finalists), MEDIUM, 4), FINE, 4, tolerance=3e-3)
        best = first_of_the_best(Population.joined([settled, best]))
        if not context.periods.is_regular and 2 * SOLVED < best.least < np.inf:
            best = first_of_the_best(Population.joined([best, _with_other_copies(whole, best)]))
        if best.least < 2 * SOLVED or _only_wobble_is_left(context, target, lattices, found, rank):
            if context.periods.is_regular or best.least < SOLVED / 2:
                return whole, best
            break

    if lattices and not is_clear:
        whole = Search.on(context, target, None, False)
    allowance = full // 8 if is_sure and context.periods.is_regular else full if lattices else 2 * full
    # With no lattice to go by, a single figure's counts and place are found by luck, and often late.
    is_patient = not context.periods.all and not any(lattice.score > EXACT_LATTICE for lattice in target.lattices)
    return whole, whole.run(best, allowance, is_patient).best(1)
