"""Greedy decomposition of the unit cell: the ground, the order of the inks, and the fewest marks that paint each."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array
from .bands import bands_for
from .cell import UnitCell
from .fills import artwork_for, fill_for, parted_fills
from .layer import Layer, Patch, Region
from .marks import MOST_CONTOURS, Mark
from .primitives import primitives_for, ring_of_longest_arc
from .strokes import strokes_for

# An ink with more patches than this becomes one piece of artwork, whatever they are.
_CROWD = 32
_PLAIN_ENOUGH, _PLAIN_PATH = 3.0, 4
# An ink with a smaller share of the cell is not tried as the ground.
_LEAST_GROUND = 0.08


@dataclass(frozen=True)
class Motif:
    """The marks are in drawing order."""

    ground: int
    marks: list[Mark]


def _cost(marks: list[Mark]) -> float:
    return sum(mark.cost for mark in marks)


class Decomposition:
    def __init__(self, cell: UnitCell, shares: Array, tolerance: float, on_work: Callable[[], None]) -> None:
        self._shares, self._on_work = shares, on_work
        self.regions = [Region(cell, shares, ink, tolerance) for ink in range(shares.shape[2])]
        self._known: dict[tuple[int, frozenset[int]], list[Mark]] = {}
        self._touching = []
        for region in self.regions:
            outside = shares.reshape(-1, shares.shape[2])[cell.index(region.edges - region.inward)].argmax(axis=1)
            contact = np.bincount(outside, minlength=len(self.regions))
            self._touching.append(
                {int(ink) for ink in np.flatnonzero(contact > 2 + 0.002 * len(outside))} - {region.ink}
            )

    def motif(self, ground: int | None = None) -> Motif:
        """Unless it is given, the ground is the commonest colour, or another that makes the rest much plainer."""
        if ground is not None:
            return self._over(ground)
        areas = self._shares.mean(axis=(0, 1))
        usual, *others = np.argsort(-areas, kind="stable").tolist()
        best = self._over(usual)
        least = 0.75 * _cost(best.marks)
        others.sort(key=lambda ink: not any(patch.is_endless for patch in self.regions[ink].patches))
        is_crowded = sum(len(region.patches) for region in self.regions) > _CROWD
        for ink in [] if is_crowded else others[:2]:
            # A network of lines is better as strokes, which have a width to change.
            is_strokes = all(mark.pen or mark.kind == "band" for mark in best.marks if mark.ink == ink)
            if _cost(best.marks) > _PLAIN_ENOUGH and areas[ink] > _LEAST_GROUND and self._touching[ink]:
                tried = self._over(ink)
                if _cost(tried.marks) * (2.5 if is_strokes else 1) < least:
                    best, least = tried, _cost(tried.marks)
        return best

    def outlined(self, motif: Motif) -> Motif:
        """The same inks in the same order, with every patch a filled path; no marks if that is no change."""
        if all(mark.kind == "path" and not mark.pen for mark in motif.marks):
            return Motif(motif.ground, [])
        return self._filled(motif.ground, self._layers(list(dict.fromkeys(mark.ink for mark in motif.marks))))

    def outlines(self, ground: int | None = None) -> Motif:
        """Every patch as a filled path."""
        return self._filled(*self.outline_layers(ground))

    def outline_layers(self, ground: int | None) -> tuple[int, list[Layer]]:
        """The ground, and the other inks with the thinner on top."""
        ground = int(self._shares.mean(axis=(0, 1)).argmax()) if ground is None else ground
        inks = (region for region in self.regions if region.ink != ground)
        return ground, self._layers([region.ink for region in sorted(inks, key=lambda region: -region.thickness)])

    def _layers(self, order: list[int]) -> list[Layer]:
        return [Layer(self.regions[ink], self._shares, frozenset(order[i + 1 :])) for i, ink in enumerate(order)]

    def _filled(self, ground: int, layers: list[Layer]) -> Motif:
        marks = []
        for layer in layers:
            self._on_work()
            patches = layer.region.patches
            own = (
                [artwork_for(layer)] if len(patches) > MOST_CONTOURS else [fill_for(layer, patch) for patch in patches]
            )
            marks += [replace(mark, ink=layer.region.ink) for mark in own]
        return Motif(ground, marks)

    def scale(self) -> tuple[Mark, int] | None:
        """The outlined circle that the thinnest ink's longest arc belongs to, and the ink just inside that arc."""
        region = min(self.regions, key=lambda region: region.thickness)
        if len(self.regions) > 3 or not 0 < len(region.patches) <= 2:
            return None
        circle = ring_of_longest_arc(region)
        if circle is None:
            return None
        inside = circle.centre + (circle.outline() - circle.centre) * (
            1 - (circle.pen / 2 + 1.5) / circle.sizes["radius"]
        )
        is_seen = region.cell.read(region.field, circle.outline()) > 0.5
        votes = self._shares.reshape(-1, len(self.regions))[region.cell.index(inside[is_seen])].sum(axis=0)
        votes[region.ink] = -1
        return replace(circle, ink=region.ink), int(votes.argmax())

    def _over(self, ground: int) -> Motif:
        inks = frozenset(range(len(self.regions))) - {ground}

        def rank(ink: int) -> tuple[float, float]:
            """An ink goes low if hiding under the others makes it plainer; else the thinner goes on top."""
            region = self.regions[ink]
            if len(region.patches) > _CROWD / 2 or not self._touching[ink] & inks:
                return 0, -region.thickness
            return round(_cost(self._marks(ink, inks)) - _cost(self._marks(ink, frozenset())), 1), -region.thickness

        order = sorted(inks, key=rank)
        return Motif(
            ground, [mark for i, ink in enumerate(order) for mark in self._marks(ink, frozenset(order[i + 1 :]))]
        )

    def _marks(self, ink: int, above: frozenset[int]) -> list[Mark]:
        key = ink, (above - {ink} if above & self._touching[ink] else frozenset())
        if key not in self._known:
            self._on_work()
            marks = _painted(Layer(self.regions[ink], self._shares, key[1]))
            self._known[key] = [replace(mark, ink=ink) for mark in marks]
        return self._known[key]


def _painted(layer: Layer) -> list[Mark]:
    patches = layer.region.patches
    if not patches:
        return []
    if len(patches) > _CROWD:
        return _crowd(layer)
    chosen = _greedy(layer, primitives_for(layer) + bands_for(layer))
    parted: list[Mark] | None = None
    for patch in patches:
        if _is_covered(layer, chosen, patch):
            continue
        fill = fill_for(layer, patch)
        if not patch.is_endless and fill.anchors <= _PLAIN_PATH and not layer.region.pens([patch]):
            chosen.append(fill)
            continue
        parted = parted_fills(layer) if parted is None else parted
        strokes = [mark for pen in layer.region.pens([patch]) for mark in strokes_for(layer, patch, pen)]
        strokes = [mark for mark in strokes if layer.admits(mark)]
        # Cutting an endless patch at the cell's border is the last resort.
        best, least = [fill], fill.cost * (4 if patch.is_endless else 1)
        for extra, bias in ((strokes, 0.75), (parted, 1)):
            if extra and _is_covered(layer, chosen + extra, patch):
                needed = _needed(layer, chosen + extra, [patch])
                if bias * _cost(needed) < least:
                    best, least = needed, bias * _cost(needed)
        chosen += [mark for mark in best if mark not in chosen]
    return _needed(layer, chosen, patches)


def _crowd(layer: Layer) -> list[Mark]:
    """Strokes of one width, for as long as most of the patches turn out to be such."""
    pens = layer.region.pens(layer.region.patches[:_CROWD])
    marks, credit = [], 4
    for patch in layer.region.patches:
        strokes = strokes_for(layer, patch, pens[0]) if pens and credit > 0 else []
        is_good = bool(strokes) and all(map(layer.admits, strokes)) and _is_covered(layer, strokes, patch)
        credit += 1 if is_good else -1
        marks.append(strokes if is_good else [fill_for(layer, patch)])
    if credit <= len(marks) / 3:
        marks = [
            [fill_for(layer, patch)] if own[0].pen else own
            for own, patch in zip(marks, layer.region.patches, strict=True)
        ]
    return [mark for own in marks for mark in own]


def _coats(layer: Layer, marks: list[Mark]) -> Array:
    """How many of the marks account for each sample."""
    coats = np.zeros(len(layer.region.labels), np.int16)
    for mark in marks:
        coats[layer.cover(mark)] += 1
    return coats


def _is_covered(layer: Layer, marks: list[Mark], patch: Patch) -> bool:
    bare = patch.samples[_coats(layer, marks)[patch.samples] == 0]
    return len(bare) <= 0.3 * len(patch.samples) and layer.is_slight(bare, patch.edge_length)


def _greedy(layer: Layer, options: list[Mark]) -> list[Mark]:
    bare, chosen = layer.region.labels > 0, []

    def worth(mark: Mark) -> float:
        coat = np.zeros(len(bare), bool)
        coat[layer.cover(mark)] = True
        return np.count_nonzero(coat & bare) / mark.cost

    while options:
        worths = [worth(mark) for mark in options]
        if max(worths) * layer.cell.sample_area < 1:
            break
        chosen.append(options[int(np.argmax(worths))])
        bare[layer.cover(chosen[-1])] = False
        options = [mark for mark, value in zip(options, worths, strict=True) if value and mark is not chosen[-1]]
    return chosen


def _needed(layer: Layer, marks: list[Mark], patches: list[Patch]) -> list[Mark]:
    """Without the marks that add nothing to the others; the costliest go first."""
    coats, wanted = _coats(layer, marks), np.zeros(len(layer.region.labels), bool)
    wanted[np.concatenate([patch.samples for patch in patches])] = True
    kept = list(marks)
    for mark in sorted(marks, key=lambda mark: mark.cost)[::-1]:
        cover = layer.cover(mark)
        alone = cover[wanted[cover] & (coats[cover] == 1)]
        if len(alone) <= 0.2 * len(cover) and layer.is_slight(alone, mark.length):
            coats[cover] -= 1
            kept.remove(mark)
    return kept
