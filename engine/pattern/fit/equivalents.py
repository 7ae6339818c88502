"""Many values draw the same picture. This picks those nearest to what the user had, and refines them."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...image.repeat.lattice import Lattice
from ..layout import outer_loops
from .periods import Goals
from .population import Population
from .pyramid import COARSE, FINE, MEDIUM
from .refine import Refiner, Solution
from .search import FitContext, Search
from .target import EXACT_LATTICE, Target

TOO_CROWDED = "every setting tried has too many shapes or too much overlap; widen the spacings' ranges"
# Between these losses the shapes are right but shaky, unless the match is this good.
_ROUGH, _HOPELESS, _EXACT_MATCH = 0.1, 0.85, 0.85
# Losses within this factor draw the same picture. Putting a number back must cost less, since such costs add up.
_EQUIVALENT, _HARMLESS = 1.06, 1.02


def finished(whole: Search, refiner: Refiner, best: Population, lattices: list[Lattice]) -> Solution:
    """The last steps of either method."""
    best, held = needless_changes_undone(whole, replace(best, values=_near_start(whole.context, best.values)))
    solution = refiner.exact(best.values[0], held)
    is_exact = solution.match >= _EXACT_MATCH or (lattices and lattices[0].score >= EXACT_LATTICE)
    return refiner.rough(solution.values, held) if _ROUGH < best.least < _HOPELESS and not is_exact else solution


def first_of_the_best(population: Population) -> Population:
    return population.take(np.flatnonzero(population.loss <= 1.1 * population.least + 1e-3)[:1])


def nearest_equivalent(folded: Search, whole: Search, target: Target, best: Population) -> Population:
    """For a candidate that was found without a lattice goal."""
    own = Goals(np.zeros(1, np.int64), folded.context.periods.vectors(best.values)[:, 0])
    options = equivalents(folded, target, folded.scored(replace(best, goals=own), FINE)).values[:8]
    return first_of_the_best(Population.joined([whole.descended(Population.unscored(options), FINE, 4), best]))


def _near_start(context: FitContext, values: Array) -> Array:
    """Slides the pattern by whole periods, so that its position reads as it did."""
    periods, motion = context.periods, context.motion
    if not (periods.is_regular and len(periods.all) == 1 and len(outer_loops(context.unknowns.pattern.plan)) == 1):
        return values
    vectors = periods.vectors(values)[0, 0].reshape(2, 2)
    gap = motion.centre(context.unknowns.start[None])[0] - motion.centre(values)[0]
    shift = np.rint(gap @ np.linalg.pinv(vectors)) @ vectors
    return (
        motion.slid(values, shift[None])
        if len(motion.sliders) > 1 and motion.allows(values, shift[None])[0, 0]
        else values
    )


def equivalents(search: Search, target: Target, best: Population) -> Population:
    """The layouts that match as well, nearest first. A grid, for one, can follow any pair of a lattice's directions."""
    unknowns = search.context.unknowns
    spacing = search.context.periods.spacing_numbers
    others = Population.joined([search.relaid(best, 24 + 3 * min(len(search.layouts), 40), vary=0.3), search.fresh(40)])
    plain = ~spacing & ~unknowns.is_length & ~unknowns.space.whole
    promising = others.take(others.loss < max(0.5, 3 * best.least))
    # Those that are near the start, or nearly right already.
    ranked = replace(promising, loss=_strangeness(search, promising.values, spacing | plain) + 2 * promising.loss)
    layout = ranked.kinds(np.zeros_like(spacing))
    options = _matching(search, best, ranked.best(16, layout, max(2, 16 // len(search.layouts))))
    plainest = options.take(_strangeness(search, options.values, np.ones_like(spacing)).argmin(keepdims=True))
    halves = search.scored(_half_periods_on(search, plainest), COARSE)
    options = _matching(search, options, halves.take(halves.loss < max(0.5, 3 * best.least)))
    strangeness = _strangeness(search, options.values, np.ones_like(spacing)) + _recolouring(
        search, target, options.values
    )
    return options.take(np.argsort(strangeness, kind="stable"))


def _matching(search: Search, known: Population, tried: Population) -> Population:
    """The known candidates, and those of the tried that settle on as good a match."""
    if not len(tried):
        return known
    tried = search.descended(tried, COARSE, 4)
    tried = search.descended(tried.take(tried.loss < 3 * search.scored(known.best(1), COARSE).least + 0.15), MEDIUM, 4)
    tried = search.descended(tried.take(tried.loss < 2 * known.least + 0.02), FINE, 4, tolerance=2e-3)
    everyone = Population.joined([known, tried])
    return everyone.take(everyone.loss <= _EQUIVALENT * everyone.least + 4e-4)


def _half_periods_on(search: Search, one: Population) -> Population:
    """There, colours that take turns have traded places, and so may figure and ground."""
    halves = np.array([(0.5, 0), (0, 0.5), (0.5, 0.5)]) @ one.goals.vectors.reshape(2, 2)
    three = one.take(np.zeros(3, np.int64))
    return replace(three, values=search.context.motion.slid(three.values, halves))


def _strangeness(search: Search, values: Array, which: Array) -> Array:
    unknowns = search.context.unknowns
    space, weights = unknowns.space, np.where(unknowns.is_length, 0.3, 1.0) * which
    weights[search.context.motion.sliders] = 0
    gaps = np.abs(space.difference(values, unknowns.start))
    # A shift of exactly a half, or of none, is plainer than one that happens to be nearer.
    is_round = (
        np.min(
            [np.abs(space.difference(values, value)) for value in (unknowns.start, 0, space.low, space.high)], axis=0
        )
        < 0.01
    )
    is_ratio = ~unknowns.is_length & ~unknowns.is_angle & ~space.whole
    return np.where(is_ratio, gaps / 4 + 0.3 * ~is_round, gaps) @ weights


def _recolouring(search: Search, target: Target, values: Array) -> Array:
    """Figure and ground can trade places. A locked colour decides which is which."""
    objective, named = search.pyramid.objective(FINE), search.context.unknowns.colours
    fitted = objective.colours(objective.shading(values).weights)
    colours = target.shares_of(fitted[:, : len(named)]) @ target.palette.colours
    gaps = np.linalg.norm(colours - np.reshape([p.value for p in named], (-1, 3)), axis=2)
    return gaps @ np.array([1.0 if p.locked else 0.1 for p in named])


def needless_changes_undone(search: Search, best: Population) -> tuple[Population, Array]:
    """Puts numbers back where the picture does not mind. Also returns those that must now stay put."""
    unknowns = search.context.unknowns
    best = search.descended(best, FINE, 4, tolerance=2e-3)
    loss, held = best.least, np.zeros(len(unknowns.start), bool)
    untried = np.ones_like(held)
    untried[search.context.motion.sliders] = False
    while untried.any():
        resets = np.eye(len(held), dtype=bool)[untried]
        tried = best.take(np.zeros(len(resets), np.int64))
        tried = replace(tried, values=np.where(resets, unknowns.start, tried.values))
        # Others may have to make up for a reset, as a radius does for a scale.
        tried = search.descended(tried, MEDIUM, 3, resets | held)
        hopeful = tried.loss <= 2 * search.scored(best, MEDIUM).least + 0.003
        untried[untried], resets = hopeful, resets[hopeful]
        tried = search.descended(tried.take(hopeful), FINE, 3, resets | held, 2e-3)
        harmless = tried.loss <= _HARMLESS * loss + 1e-4
        untried[untried] = harmless
        if not harmless.any():
            break
        together = search.descended(
            replace(best, values=np.where(untried, unknowns.start, best.values)), FINE, 3, (untried | held)[None]
        )
        if together.least <= _HARMLESS * loss + 1e-4:
            return together, held | untried
        # Plain numbers go back first: a scale of 1 means more than a radius that happens to be kept.
        pick = int(np.argmin(np.where(harmless, resets @ (1.0 * unknowns.is_length) + tried.loss, np.inf)))
        best, held, untried = tried.take(np.array([pick])), held | resets[pick], untried & ~resets[pick]
    return best, held
