"""Greedy search for a list of parts: explain the largest wrong region, refit its neighbours, prune, and repeat."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...geometry.surface_mesh import components
from ...jobs.progress import Progress
from ..fit.axes import Symmetry, copies_round, turned_about
from ..fit.target import MeshTarget
from .model import Model, Slot
from .part import Copies, Part
from .proposals import Region, lengthened
from .surfaces import smooth_patches, surfaces_among
from .tidy import gathered, loosened, simplified, squared

# How many proposals get a short fit, and how many of those a full one.
_SHORTLIST, _FINALISTS = 10, 3
_LEAST_REGION = 8
_MOST_FAILURES, _OPENING, _WITNESSES, _WIDEST_BLIND_HOLE = 4, 4, 8_000, 0.15
# A concave cylinder that goes this far round is a hole.
_HOLE_SWEEP, _HOLE_TRIES = 0.7, 90
# While the stock is chosen, covering empty space costs this share of its due, since cuts will follow.
_STOCK_WASTE = 0.2


class Search:
    def __init__(self, target: MeshTarget, symmetry: Symmetry, price: float, most_parts: int) -> None:
        self._target, self._symmetry, self._most_parts = target, symmetry, most_parts
        self._samples, self._patches = target.samples, smooth_patches(target)
        self.empty = Model(self._samples, price, WeakKeyDictionary())
        points, sides = self._samples.points, self._samples.sides
        # Each sample's neighbours on its own side, and the nearest samples to each point of the surface.
        self._neighbours, self._beside = np.arange(len(sides)).repeat(7).reshape(-1, 7), {}
        for side in (-1, 1):
            tree = cKDTree(points[own := np.flatnonzero(sides == side)])
            self._neighbours[own] = own[tree.query(points[own], 7)[1]]
            self._beside[side] = own[tree.query(target.points)[1]]

    def drilled(self) -> Model:
        """Only the round holes, each as long as it can be. Later unions go in front of them."""
        model, target = self.empty, self._target
        # As if all space were solid.
        slot = replace(model.slot(0), before=np.full(len(self._samples.sides), -1.0))
        for part, members, sweep in surfaces_among(target, self._patches, np.arange(len(target.points)), _HOLE_TRIES):
            if (part.shape, part.operation) != ("cylinder", "difference") or sweep < _HOLE_SWEEP:
                continue
            gaps = (np.median(np.abs(own.distances(target.points[members]))) for own in model.parts)
            if min(gaps, default=1) > target.tolerance:
                part = lengthened(slot, slot.fitted(squared(part, 3), (1,), 5))
                is_through = not target.contains(
                    part.centre + np.outer((-1, 1), part.axes[:, 2]) * (part.box[1, 2] + 2 * target.tolerance)
                ).any()
                if is_through or part.numbers["radius"] < _WIDEST_BLIND_HOLE:
                    model = model.inserting(0, part)
        return model

    def checked(self, model: Model, parts: Sequence[Part]) -> Model:
        """With more samples, where these parts make a surface that the target lacks: a spike, a film or a crack."""
        target, found, weights = self._target, [], []
        for part in parts:
            points, area = part.surface(_WITNESSES, target.generator)
            turns, shifts = part.copies.motions()
            own = target.generator.integers(len(turns), size=len(points))
            found.append(np.einsum("kij,kj->ki", turns[own], points + shifts[own]))
            weights.append(np.full(len(points), min(area * len(turns) / target.spacing**2, 6)))
        points = np.vstack(found)
        is_seen = np.abs(model.field_at(points)) < 0.3 * target.tolerance
        if not is_seen.any():
            return model
        new = target.labelled(points[is_seen])._replace(
            weights=np.concatenate(weights)[is_seen] * self._samples.weights[0]
        )
        self._samples = self._samples.plus(new.only(new.depths > 2 * target.tolerance))
        return self.current(model)

    def current(self, model: Model) -> Model:
        return model if model.samples is self._samples else replace(model, samples=self._samples)

    def _region(self, model: Model, tried: Array) -> tuple[Array, Array] | None:
        """The connected wrong samples that have most not yet tried, and how deep every sample is in the wrong."""
        samples, field = self._target.samples, model.field[: len(tried)]
        depths = np.minimum(samples.depths, -samples.sides * field)
        is_wrong = (depths > 0) & (samples.depths - samples.sides * field > 1.5 * samples.tolerance)
        own, column = np.nonzero(is_wrong[:, None] & is_wrong[self._neighbours])
        groups = components(len(depths), own, self._neighbours[own, column])
        sizes = np.bincount(groups, is_wrong & ~tried)
        return (np.flatnonzero(groups == sizes.argmax()), depths) if sizes.max() >= _LEAST_REGION else None

    def _slot_for(self, model: Model, members: Array, operation: str) -> Slot:
        """A union goes in front of as many cuts as leave it be, so that holes stay holes."""
        index = len(model.parts)
        while operation == "union" and index:
            part = model.parts[index - 1]
            if part.operation != "union" and (part.signs[1] * model.distances(part)[members] < 0).mean() > 0.2:
                break
            index -= 1
        while operation == "union" and index < len(model.parts) and model.parts[index].operation == "union":
            index += 1
        return model.slot(index)

    def _proposals(self, region: Region, beside: Array) -> Iterator[Part]:
        target = self._target
        yield from region.proposals()
        if region.operation == "difference":
            sizes = dict(zip(("width", "depth", "height"), np.ptp(target.box, axis=0), strict=True))
            yield Part("box", sizes, target.box.mean(axis=0), np.eye(3), "intersection")
        axes = [(np.zeros(3), np.eye(3))]
        for surface in surfaces_among(target, self._patches, beside, 4):
            part = squared(surface.part, 3)
            if part.operation == region.operation:
                yield from (part, lengthened(region.slot, part)) if part.shape == "cylinder" else (part,)
            elif part.operation == "union" and part.shape in ("sphere", "cylinder"):
                yield part.but(operation="intersection", **{"height": 2.0} if part.shape == "cylinder" else {})
            if surface.sweep > _HOLE_SWEEP and part.shape != "sphere":
                axes.append((part.centre, part.axes))
        points, normals = target.points[beside[:500]], target.normals[beside[:500]]
        shares = [turned_about(points, normals, centre, own[:, 2]).sum() / max(len(points), 1) for centre, own in axes]
        is_round = self._symmetry.copies not in (1, 2) and np.hypot(*region.points.mean(axis=0)[:2]) < 0.05
        shares[0] += 0.1 + 0.3 * is_round
        if max(shares) > 0.35:
            yield from region.revolved(*axes[int(np.argmax(shares))])

    def repeated(self, slot: Slot, part: Part) -> Part:
        """With the mirrors or the ring of copies that cost least."""
        mirrors, target = self._symmetry.likely_mirrors, self._target
        mirrors = [axis for axis in mirrors if abs(part.centre[axis]) > target.tolerance]
        options = [Copies(mirrors=own) for count in range(len(mirrors) + 1) for own in combinations(mirrors, count)]
        if np.hypot(*part.centre[:2]) > 3 * target.tolerance:
            samples, counts = slot.samples, {self._symmetry.copies}
            own = samples.points[(samples.sides == 0) & (slot.gains(part) > 0.5 * samples.weights)][:40]
            if len(own) > 5:
                counts.add(copies_round(target, own, np.eye(3), np.zeros(3), 0.7))
            options += [Copies(ring=count) for count in sorted(counts) if count > 2]
        return min((part.but(copies=own) if own != part.copies else part for own in options), key=slot.cost)

    def _explained(self, model: Model, members: Array, seed: int, depth: float, waste: float) -> tuple[Slot, Part]:
        """The best new part for a region, and its place."""
        samples, target, side = self._samples, self._target, int(self._samples.sides[seed])
        operation, points = "union" if side < 0 else "difference", samples.points[members]
        slot = self._slot_for(model, members, operation)
        margin = 0.15 * np.ptp(points, axis=0).max() + 4 * samples.tolerance
        is_near = ((samples.points > points.min(axis=0) - margin) & (samples.points < points.max(axis=0) + margin)).all(
            axis=1
        )
        if waste < 1:
            slot = slot.only(np.arange(len(is_near)), np.where(samples.sides > 0, waste, 1))
        view = slot.thinned(is_near, target.generator)
        is_unexplained = np.abs(model.field[target.on_surface]) > samples.tolerance
        beside = np.flatnonzero(is_unexplained & np.isin(self._beside[side], members))
        nearby = [part for part in model.parts if (part.signs[1] * model.distances(part)[is_near]).min() < 0.02]
        region = Region(target, view, operation, points, target.normals[beside], samples.points[seed], depth, nearby)

        # The best of each shape comes before the second best of any.
        ranked, seen = [], list[str]()
        for part in sorted(self._proposals(region, beside), key=view.merit, reverse=True):
            ranked.append((len(ranked) + 6 * seen.count(part.shape), part))
            seen.append(part.shape)
        wide = float(np.clip(0.4 * depth / samples.tolerance, 1.5, 5))
        shortlist = [view.fitted(part, (wide, 1), 5) for _, part in sorted(ranked, key=lambda own: own[0])[:_SHORTLIST]]
        finalists = []
        for part in sorted(shortlist, key=view.merit)[-_FINALISTS:]:
            loose = view.fitted(self._loosened(part), (wide, 1), 7)
            finalists.append(simplified(view, min(part, loose, key=view.cost)))
        best = slot.fitted(max(finalists, key=slot.merit))
        return slot, self.repeated(slot, best)

    def _loosened(self, part: Part) -> Part:
        return loosened(part, self._samples.tolerance, blends=not self._symmetry.is_made)

    def refitted(self, model: Model, parts: list[Part], thorough: bool = False) -> Model:
        """Each of these parts is fitted again, or dropped if that costs less."""
        for part in parts:
            rest = model.without(part)
            slot = rest.slot(model.parts.index(part), part)
            options = [slot.fitted(part, (2, 1) if thorough else (1,), 6)]
            if thorough:
                view = slot.round(part, self._target.generator)
                loose = view.fitted(self._loosened(options[0]), (2, 1), 8)
                options.append(slot.fitted(simplified(view, min(options[0], loose, key=view.cost))))
                options.append(self.repeated(view, options[-1]) if part.copies.row == 1 else part)
            models = [model, *(rest.inserting(slot.index, own) for own in options)]
            model = min(models, key=lambda own: own.cost)
            # A hole matters more than its area tells.
            is_needed = (
                part.operation == "difference"
                and part.shape == "cylinder"
                and rest.cost > model.cost - 0.8 * model.price
            )
            if rest.cost < model.cost and not is_needed and any(own.operation == "union" for own in rest.parts):
                model = rest
        return model

    def grown(self, model: Model, tries: int, progress: Progress, from_stock: bool = False) -> Model:
        samples, failures = self._target.samples, 0
        tried, model = np.zeros(len(samples.sides), bool), self.current(model)
        for attempt in range(tries):
            progress.advance(
                1 - 0.85**attempt,
                f"{len(model.parts)} loss {model.loss:.4f} cost {model.cost:.3f} "
                + " ".join(p.operation[0] + ":" + p.shape[:3] for p in model.parts),
            )
            if (
                failures >= _MOST_FAILURES
                or len(model.parts) >= self._most_parts
                or not (found := self._region(model, tried))
            ):
                break
            members, depths = found
            fresh, is_first = members[~tried[members]], all(part.operation != "union" for part in model.parts)
            seed, waste = int(fresh[depths[fresh].argmax()]), _STOCK_WASTE if from_stock and is_first else 1
            slot, part = self._explained(model, members, seed, max(depths[seed], samples.tolerance), waste)
            larger = model.inserting(slot.index, part)
            if not is_first and larger.cost < model.cost + 0.6 * model.price:
                is_changed = (np.abs(larger.field - model.field) > samples.tolerance) & (
                    np.abs(larger.field) < 3 * samples.tolerance
                )
                touched = [
                    np.count_nonzero(np.abs(model.distances(own)[is_changed]) < 3 * samples.tolerance)
                    for own in model.parts
                ]
                larger = self.refitted(larger, [model.parts[n] for n in np.argsort(touched)[-3:] if touched[n] > 10])
            if is_first or larger.cost < model.cost:
                model, failures = gathered(larger), 0
            else:
                gaps = np.linalg.norm(samples.points[fresh] - samples.points[seed], axis=1)
                tried[fresh[gaps <= max(np.quantile(gaps, 0.6), 0.1)]], failures = True, failures + 1
        return model

    def cleaned(self, model: Model, thorough: bool) -> Model:
        model = self.checked(model, model.parts)
        return gathered(self.refitted(model, list(model.parts), thorough))

    def best(self, progress: Progress) -> Model:
        start = self.drilled()
        openings = [self.grown(start, _OPENING, progress, from_stock) for from_stock in (True, False)]
        model = self.grown(min(openings, key=lambda own: own.cost), 2 * self._most_parts, progress)
        model = self.cleaned(self.grown(self.cleaned(model, True), 6, progress), True)
        return self.cleaned(model, False)
