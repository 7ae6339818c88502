"""The search for a short list of parts: greedy growth in a few styles, then ruin and recreate (Schrimpf and others,
2000), with refits and pruning between.
"""

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ...base.arrays import Array
from ...jobs.progress import Progress
from ..fit.axes import Symmetry
from ..fit.target import NOISES, MeshTarget
from .choice import Chooser, Style
from .holes import drilled
from .model import Model
from .part import Part
from .tidy import gathered, reordered, with_fillets

# At a detail of 1: a model's price and floor, and the most parts. A soft round thing should be little but a profile.
_MADE_PRICE, _SOFT_PRICE, _ROUND_PRICE, _MOST_PARTS = (0.04, 0.008), (0.055, 0.018), (0.09, 0.03), 24
# Cut from a stock, in between, put together from plain parts, and drawn with few rich ones.
_STOCK, _PLAIN, _BUILT, _RICH = Style(0.3, 0.7, 0.2), Style(0.7, 1.5), Style(2.0, 4.0), Style(0.3, 0.5)
# Peeled from within.
_SOFT = Style(1.0, 2.0, 5.0)
# Tries in each style before the best goes on, failures in a row that end the growth, and tries at rebuilding.
_OPENING, _MOST_FAILURES, _REBUILDING = 4, 3, 7
# The share of the tolerance that the last fit works to.
_FINE = 0.35
_WITNESSES, _HEAVIEST_WITNESS = 10_000, 15
# A hole matters more than its area tells, so it has to pay only this share of its price.
_HOLE_PRICE = 0.1


class Search:
    def __init__(self, target: MeshTarget, symmetry: Symmetry, detail: float, progress: Progress) -> None:
        self._target, self._chooser, self._most_parts = (
            target,
            Chooser(target, symmetry),
            max(round(_MOST_PARTS * detail), 2),
        )
        price, floor = _MADE_PRICE if symmetry.is_made else _ROUND_PRICE if symmetry.is_round else _SOFT_PRICE
        self._empty = Model(target.samples, price / detail**1.5, floor / detail, WeakKeyDictionary())
        self._symmetry, self._progress, self._tries = symmetry, progress, 0

    def _tell(self, stage: str) -> None:
        self._progress.advance(1 - 0.955**self._tries, stage)

    def _checked(self, model: Model, parts: Sequence[Part]) -> Model:
        """With more samples, where these parts make a surface that the target lacks: a spike, a film or a crack."""
        target, found, weights = self._target, [np.zeros((0, 3))], [np.zeros(0)]
        for part in parts:
            (points, area), (turns, shifts) = part.surface(_WITNESSES, target.generator), part.copies.motions()
            own = target.generator.integers(len(turns), size=len(points))
            found.append(np.einsum("kij,kj->ki", turns[own], points + shifts[own]))
            weights.append(np.full(len(points), min(area * len(turns) / target.spacing**2, _HEAVIEST_WITNESS)))
        points = np.vstack(found)
        tolerance = model.samples.tolerance
        is_false = np.abs(model.field_at(points)) < 0.3 * tolerance
        is_false[is_false] = target.gaps(points[is_false]) > tolerance
        if not is_false.any():
            return model
        new = target.labelled(points[is_false])._replace(
            weights=np.concatenate(weights)[is_false] * model.samples.weights[0]
        )
        # Distances are kept by the samples' order, so another set of samples needs its own.
        known = WeakKeyDictionary({part: model.distances(part) for part in model.parts})
        return replace(model, samples=model.samples.plus(new.only(new.depths > 2.5 * tolerance)), known=known)

    def _refitted(self, model: Model, parts: Sequence[Part], thorough: bool = False) -> Model:
        """Each of these parts is fitted again, or dropped if that costs less."""
        for part in parts:
            rest = model.without(part)
            slot = rest.slot(model.parts.index(part), part)
            options = [slot.fitted(part, (2, 1) if thorough else (1,), 6)]
            if thorough:
                self._tell("Tidying")
                view = slot.round(part, self._target.generator)
                improved = with_fillets(view, self._chooser.improved(view, options[0]))
                options.append(self._chooser.repeated(view, slot.fitted(improved)))
            model = min(model, *(rest.inserting(slot.index, own) for own in options), key=_cost)
            if (
                rest.cost + part.is_hole * (1 - _HOLE_PRICE) * model.price * part.size < model.cost
                and not rest.is_empty
            ):
                model = rest
        return model

    def _touched(self, model: Model, other: Model, count: int) -> list[Part]:
        """The parts that make most surface where another model differs."""
        reach = 3 * self._target.tolerance
        is_nearby = np.minimum(np.abs(model.field), np.abs(other.field)) < reach
        changed = np.flatnonzero(is_nearby & (np.abs(other.field - model.field) > self._target.tolerance))
        counts = [np.count_nonzero(np.abs(model.distances(own)[changed]) < reach) for own in model.parts]
        return [model.parts[n] for n in np.argsort(counts, kind="stable")[::-1][:count] if counts[n] > 10]

    def _grown(self, model: Model, style: Style, tries: int, tried: Array | None = None) -> Model:
        points, failures = self._chooser.samples.points, 0
        most_failures, tried = (_MOST_FAILURES, np.zeros(len(points), bool)) if tried is None else (1, tried.copy())
        for _ in range(tries):
            if failures >= most_failures or not (fault := self._chooser.fault(model, tried)):
                break
            if len(model.parts) >= self._most_parts and not model.is_empty:
                break
            self._tries += 1
            self._tell(f"Adding part {len(model.parts) + 1}")
            larger = self._chooser.extended(model, fault, style)
            if not model.is_empty and larger.cost < model.cost + 0.6 * model.price:
                larger = self._refitted(larger, self._touched(model, larger, 3))
            if model.is_empty or larger.cost < model.cost:
                model, failures = gathered(larger), 0
            else:
                fresh = fault.members[~tried[fault.members]]
                gaps = np.linalg.norm(points[fresh] - points[fault.seed], axis=1)
                tried[fresh[gaps <= max(np.quantile(gaps, 0.6), 0.1)]], failures = True, failures + 1
        return model

    def _rebuilt(self, model: Model, style: Style) -> Model:
        """Takes out a part with its neighbours, the least useful first, and grows the gap again."""
        limit, visited = self._tries + min(_REBUILDING, len(model.parts) - 1), list[Array]()
        for turn in range(_REBUILDING):
            waiting = [
                p for p in model.parts if not p.is_hole and all(np.abs(p.centre - own).max() > 0.01 for own in visited)
            ]
            if self._tries >= limit or not waiting:
                break
            part = min(waiting, key=lambda own: model.without(own).cost)
            visited.append(part.centre)
            rest = model.without(part)
            beside = [own for own in self._touched(rest, model, 4) if not own.is_hole]
            # Its neighbours may be able to do its work.
            if not rest.is_empty and (absorbed := self._refitted(rest, beside[:2])).cost < model.cost:
                model = absorbed
                continue
            beside.sort(key=lambda own: rest.without(own).loss)
            gone = beside[: 1 + turn % 2]
            other = self._grown(rest.without(*gone), style, len(gone) + 1, self._chooser.depths(model) > 0)
            if other.cost < model.cost and not other.is_empty:
                other = self._checked(other, [own for own in other.parts if own not in model.parts])
                model = min(other, replace(other, parts=model.parts), key=_cost)
        return model

    def _cleaned(self, model: Model, parts: Sequence[Part]) -> Model:
        return gathered(self._refitted(self._checked(model, parts), parts, thorough=True))

    def best(self) -> Model:
        self._tell("Finding holes")
        start = gathered(drilled(self._empty, self._target, self._chooser.patches))
        if self._symmetry.is_round or start.parts:
            styles, tries = [_PLAIN, _STOCK], _OPENING
        else:  # It was likelier put together than cut out, which shows only at the end.
            styles, tries = [_PLAIN, _BUILT] if self._symmetry.is_made else [_SOFT], 2 * self._most_parts
        openings: dict[Style, Model] = {}
        for style in styles:
            if all(own.loss > start.floor for own in openings.values()):
                openings[style] = self._grown(start, style, tries)
        style = min(openings, key=lambda own: openings[own].cost)
        model = self._grown(openings[style], style, 2 * self._most_parts - tries)
        model = self._cleaned(model, model.parts)
        model = self._checked(model, model.parts)
        self._chooser.look_at(model.samples)
        tidy = model.parts
        model = reordered(self._grown(self._rebuilt(model, _SOFT if style is _SOFT else _RICH), _PLAIN, _MOST_FAILURES))
        model = self._cleaned(model, [part for part in model.parts if part not in tidy])
        # With a price of nothing, the last and finest fit drops no part that helps.
        fine = max(_FINE * self._target.tolerance, NOISES * self._target.noise)
        model = replace(model, samples=model.samples._replace(tolerance=fine), price=0.0)
        for _ in range(2):
            model = self._refitted(self._checked(model, model.parts), model.parts)
        return self._checked(model, model.parts)


def _cost(model: Model) -> float:
    return model.cost
