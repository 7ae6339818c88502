"""Many values draw the same picture. Of those, this picks the ones nearest to what the user had."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from .arena import COARSE, FINE, MEDIUM
from .population import Population
from .search import Search
from .target import Target


def _as_good(tried: Population, loss: float) -> Array:
    return tried.loss <= 1.06 * loss + 4e-4


def equivalents(search: Search, target: Target, best: Population) -> Population:
    """The layouts that match as well, nearest first. A grid, for one, can follow any pair of a lattice's directions."""
    unknowns = search.workshop.unknowns
    spacing = search.workshop.periods.spacing_numbers
    others = search.relaid(best, 24 + 3 * min(len(search.layouts), 40), vary=0.5)
    plain = ~spacing & ~unknowns.is_length & ~unknowns.space.whole
    promising = others.take(others.loss < max(0.5, 3 * best.least))
    # Those that are near the start, or nearly right already.
    ranked = replace(promising, loss=_strangeness(search, promising.values, spacing | plain) + 2 * promising.loss)
    layout = np.unique(ranked.goals.vectors, axis=0, return_inverse=True)[1].ravel()
    settled = search.descended(search.descended(ranked.best(16, layout, 2), COARSE, 4), MEDIUM, 4)
    settled = search.descended(settled.take(settled.loss < 2 * best.least + 0.02), FINE, 4, tolerance=2e-3)
    options = Population.joined([best, settled])
    options = options.take(_as_good(options, options.least))
    if not len(options):
        return best
    strangeness = _strangeness(search, options.values, np.ones_like(spacing)) + _recolouring(search, target, options.values)
    return options.take(np.argsort(strangeness, kind="stable"))


def _strangeness(search: Search, values: Array, which: Array) -> Array:
    unknowns = search.workshop.unknowns
    weights = np.where(unknowns.is_length, 0.3, 1.0) * which
    weights[search.workshop.motion.sliders] = 0
    return np.abs(unknowns.space.difference(values, unknowns.start)) @ weights


def _recolouring(search: Search, target: Target, values: Array) -> Array:
    """Figure and ground can trade places. A locked colour decides which is which."""
    judge, named = search.arena.judge(FINE), search.workshop.unknowns.colours
    fitted = np.concatenate([judge.colours(shading.weights) for shading in judge.shadings(values)])
    colours = target.shares_of(fitted[:, : len(named)]) @ target.palette.colours
    gaps = np.linalg.norm(colours - np.reshape([p.value for p in named], (-1, 3)), axis=2)
    return gaps @ np.array([1.0 if p.locked else 0.02 for p in named])


def needless_changes_undone(search: Search, best: Population) -> tuple[Population, Array]:
    """Puts numbers back where the picture does not mind. Also returns those that must now stay put."""
    unknowns = search.workshop.unknowns
    best = search.descended(best, FINE, 4, tolerance=2e-3)
    loss, held = best.least, np.zeros(len(unknowns.start), bool)
    untried = np.ones_like(held)
    untried[search.workshop.motion.sliders] = False
    while untried.any():
        resets = np.eye(len(held), dtype=bool)[untried]
        tried = best.take(np.zeros(len(resets), np.int64))
        tried = replace(tried, values=np.where(resets, unknowns.start, tried.values))
        # Others may have to make up for a reset, as a radius does for a scale.
        tried = search.descended(search.descended(tried, MEDIUM, 3, resets | held), FINE, 3, resets | held, 2e-3)
        harmless = tried.loss <= 1.01 * loss + 2e-5
        untried[untried] = harmless
        if not harmless.any():
            break
        together = search.descended(replace(best, values=np.where(untried, unknowns.start, best.values)), FINE, 3, (untried | held)[None])
        if together.least <= 1.01 * loss + 2e-5:
            return together, held | untried
        # Plain numbers go back first: a scale of 1 means more than a radius that happens to be kept.
        pick = int(np.argmin(np.where(harmless, resets @ (1.0 * unknowns.is_length) + tried.loss, np.inf)))
        best, held, untried = tried.take(np.array([pick])), held | resets[pick], untried & ~resets[pick]
    return best, held
