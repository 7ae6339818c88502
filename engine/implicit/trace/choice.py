"""Finds the largest region in which a model is wrong, and chooses the part that puts it right."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...base.arrays import Array
from ...geometry.surface_mesh import components
from ..fit.axes import Symmetry, copies_round, turned_about
from ..fit.samples import Samples
from ..fit.target import MeshTarget
from .holes import WHOLE_SWEEP
from .model import Model, Slot
from .part import Copies, Part
from .proposals import Region, lengthened
from .surfaces import smooth_patches, surfaces_among
from .tidy import loosened, simplified, squared

# How many proposals get a short fit, and how many of those a full one.
_SHORTLIST, _FINALISTS = 7, 2
_LEAST_EXTRA = 0.2
_LEAST_REGION, _NEIGHBOURS, _SURFACE_TRIES = 8, 7, 4
# The share of a region's surface that must be turned about an axis for a profile to be proposed: in a made or
# round thing, and in any other.
_TURNED = {True: 0.35, False: 0.75}


class Style(NamedTuple):
    """How parts are compared: by gain over size to the power `thrift`, with `harm` counted that many times more.

    A union that covers empty space pays `waste` times its due. Less than 1 is only for the first, as a stock.
    """

    thrift: float
    harm: float
    waste: float = 1.0


class Fault(NamedTuple):
    """Connected samples on the wrong side. They lie deepest, by `depth`, at the sample `seed`."""

    members: Array
    seed: int
    depth: float


class Chooser:
    def __init__(self, target: MeshTarget, symmetry: Symmetry) -> None:
        self._target, self._symmetry, self.patches = target, symmetry, smooth_patches(target)
        self.look_at(target.samples)

    def look_at(self, samples: Samples) -> None:
        """Faults are found among these. A model's own samples must begin with them."""
        self.samples, points, sides, target = samples, samples.points, samples.sides, self._target
        # Each sample's neighbours on its own side, and the nearest sample on each side to each point of the surface.
        self._neighbours, self._beside = np.arange(len(sides))[:, None].repeat(_NEIGHBOURS, axis=1), {}
        for side in (-1, 1):
            tree = cKDTree(points[own := np.flatnonzero(sides == side)], balanced_tree=False, compact_nodes=False)
            self._neighbours[own] = own[tree.query(points[own], _NEIGHBOURS)[1]]
            self._beside[side] = own[tree.query(target.points)[1]]

    def depths(self, model: Model) -> Array:
        """How far each sample is in the wrong. A sliver along the surface counts as right."""
        samples = self.samples
        beyond = -samples.sides * model.field[: len(samples.sides)]
        return np.asarray(
            np.minimum(samples.depths, beyond).clip(0) * (samples.depths + beyond > 1.5 * samples.tolerance)
        )

    def fault(self, model: Model, tried: Array) -> Fault | None:
        """The one with most samples that have not been tried."""
        is_wrong = (depths := self.depths(model)) > 0
        own, column = np.nonzero(is_wrong[:, None] & is_wrong[self._neighbours])
        groups = components(len(depths), own, self._neighbours[own, column])
        if (sizes := np.bincount(groups, is_wrong & ~tried)).max() < _LEAST_REGION:
            return None
        members = np.flatnonzero(groups == sizes.argmax())
        seed = int(members[(depths * ~tried)[members].argmax()])
        return Fault(members, seed, max(float(depths[seed]), self._target.tolerance))

    def _proposals(self, region: Region, beside: Array) -> Iterator[Part]:
        target = self._target
        yield from region.proposals(self._symmetry.is_made)
        if region.operation == "difference":
            sizes = dict(zip(("width", "depth", "height"), np.ptp(target.box, axis=0), strict=True))
            yield Part("box", sizes, target.box.mean(axis=0), np.eye(3), "intersection")
        axes = [(np.zeros(3), np.eye(3))]
        for surface in surfaces_among(target, self.patches, beside, _SURFACE_TRIES):
            part = squared(surface.part, 3)
            if part.operation == region.operation:
                yield from (part, lengthened(region.slot, part)) if part.shape == "cylinder" else (part,)
            elif part.operation == "union" and part.shape in ("sphere", "cylinder"):
                yield part.but(operation="intersection", **{"height": 2.0} if part.shape == "cylinder" else {})
            if surface.sweep > WHOLE_SWEEP and part.shape != "sphere":
                axes.append((part.centre, part.axes))
        points, normals = target.points[beside[:500]], target.normals[beside[:500]]
        shares = [turned_about(points, normals, centre, own[:, 2]).sum() / max(len(points), 1) for centre, own in axes]
        # The object's own axis comes first, and above all for a region that goes round it.
        shares[0] += 0.1 + 0.3 * (self._symmetry.is_round and np.hypot(*region.points.mean(axis=0)[:2]) < 0.05)
        if max(shares) > _TURNED[self._symmetry.is_made or self._symmetry.is_round]:
            yield from region.revolved(*axes[int(np.argmax(shares))])

    def repeated(self, slot: Slot, part: Part, is_new: bool = False) -> Part:
        """With the mirrors or the ring of copies that cost least."""
        target, samples = self._target, slot.samples
        mirrors = [axis for axis in self._symmetry.likely_mirrors if abs(part.centre[axis]) > target.tolerance]
        options = [
            part.copies._replace(ring=1, mirrors=own)
            for count in range(len(mirrors) + 1)
            for own in combinations(mirrors, count)
        ]
        if np.hypot(*part.centre[:2]) > 3 * target.tolerance:
            own = samples.points[(samples.sides == 0) & (slot.gains(part) > 0.5 * samples.weights)][:40]
            counts = {
                self._symmetry.copies,
                copies_round(target, own, np.eye(3), np.zeros(3), 0.7) if is_new and len(own) > 5 else 1,
            }
            options += [Copies(ring=count) for count in sorted(counts) if count > 2]
        return min((part, *(part.but(copies=own) for own in options if own != part.copies)), key=slot.cost)

    def improved(self, slot: Slot, part: Part, wide: float = 2) -> Part:
        """Fitted with every number free, and then made as plain as pays."""
        if not part.is_hole:
            loose = loosened(part, self._target.tolerance, blends=not self._symmetry.is_made)
            loose = slot.fitted(loose, (wide, 1), 7)
            # It will keep only the extras that pay, so it need not pay for them all.
            if slot.cost(loose) < slot.cost(part) + slot.model.price * (loose.size - part.size - _LEAST_EXTRA):
                return min(part, simplified(slot, loose), key=slot.cost)
        return simplified(slot, part)

    def extended(self, model: Model, fault: Fault, style: Style) -> Model:
        """With the best new part for a fault, whether or not it pays."""
        samples, target, side = model.samples, self._target, int(model.samples.sides[fault.seed])
        operation, points = "union" if side < 0 else "difference", samples.points[fault.members]
        slot = model.slot(_place_of_union(model, fault.members) if side < 0 else len(model.parts))
        if side < 0 and (style.waste > 1 or (style.waste < 1 and model.is_empty)):
            slot = slot.only(np.arange(len(samples.sides)), np.where(samples.sides > 0, style.waste, 1))
        low, high = points.min(axis=0), points.max(axis=0)
        reach = (high - low) / 2 + 0.15 * (high - low).max() + 4 * samples.tolerance
        is_near = (np.abs(samples.points - (low + high) / 2) < reach).all(axis=1)
        view = slot.thinned(is_near, target.generator)
        is_unexplained = np.abs(model.field[target.on_surface]) > samples.tolerance
        beside = np.flatnonzero(is_unexplained & np.isin(self._beside[side], fault.members))
        nearby = [part for part in model.parts if (part.signs[1] * model.distances(part)[is_near]).min() < 0.02]
        region = Region(
            target, view, operation, points, target.normals[beside], samples.points[fault.seed], fault.depth, nearby
        )

        def merit(part: Part, where: Slot = view) -> float:
            return where.gain(part, style.harm) / float(part.size**style.thrift)

        # The best of each shape comes before the second best of most.
        ranks: dict[Part, int] = {}
        for part in sorted((own for own in self._proposals(region, beside) if own.is_sound), key=merit, reverse=True):
            ranks[part] = len(ranks) + 6 * sum(own.shape == part.shape for own in ranks)
        wide = float(np.clip(0.4 * fault.depth / samples.tolerance, 1.5, 5))
        shortlist = [view.fitted(part, (wide, 1), 5) for part in sorted(ranks, key=ranks.__getitem__)[:_SHORTLIST]]
        finalists = [self.improved(view, part, wide) for part in sorted(shortlist, key=merit)[-_FINALISTS:]]
        best = slot.fitted(max(finalists, key=lambda part: merit(part, slot)))
        return model.inserting(slot.index, self.repeated(slot, best, is_new=True))


def _place_of_union(model: Model, members: Array) -> int:
    """In front of as many cuts as leave these samples be, so that holes stay holes."""
    index = 0
    for place, part in enumerate(model.parts):
        is_in_the_way = part.operation != "union" and (part.signs[1] * model.distances(part)[members] < 0).mean() > 0.2
        index = place + 1 if is_in_the_way or (part.operation == "union" and index == place) else index
    return index
