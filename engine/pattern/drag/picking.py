"""Finds the anchors under a click or inside a box."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array, spread
from ...expr.core import ZERO, Expr
from ...geometry.paths import Window
from ..copies import CompiledPattern, Copies, CutCopies, Placed, Rows
from ..layout import Layer
from ..model import ALONG, SEEN_FROM, SEEN_TO, SEGMENT, X, Y
from .anchors import Anchor, Spot, Tracker, layers_by_key

MOST_IN_A_BOX = 256
_POINTS_PER_OUTLINE = 400


@dataclass(frozen=True)
class _Outline:
    """One copy as seen from a point. `distance` is negative inside; `side` is 1 on the outline's right."""

    layer: Layer
    row: Rows
    distance: float
    segment: int
    along: float
    side: float
    half_width: float
    outward: float


@dataclass(frozen=True)
class _Hit:
    """Something painted, and the outline that bounds it nearest the point, which may be a cutter's."""

    order: float
    distance: float
    half_width: float
    is_filled: bool
    edge: _Outline
    body: _Outline


class Picker:
    def __init__(self, pattern: CompiledPattern, values: Array) -> None:
        self._pattern, self._values = pattern, values
        self._keys = {layer: key for key, layer in layers_by_key(pattern).items()}

    def under(self, point: Array, reach: float, snap: float) -> list[Anchor]:
        """What is seen there first, then whatever it hides. Within `snap`, an outline or a centre takes the point."""
        x, y = point
        placed = self._pattern.place(self._pattern.root(self._values, (x - reach, y - reach, x + reach, y + reach)))
        outlines: list[_Outline] = []
        hits = sorted(self._hits(placed, point, outlines), key=lambda hit: -hit.order)

        def gap(hit: _Hit) -> float:
            return (hit.distance if hit.is_filled else abs(hit.distance)) - hit.half_width

        seen = [hit for hit in hits if gap(hit) <= snap] or sorted((hit for hit in hits if gap(hit) <= reach), key=gap)
        found = [hit.edge if hit.distance > -hit.half_width - snap else hit.body for hit in seen]
        found += sorted(
            (o for o in outlines if o.distance <= o.half_width + snap), key=lambda outline: abs(outline.distance)
        )
        return [self._anchor(outline, point, snap) for outline in {id(outline): outline for outline in found}.values()]

    def within(self, box: Window) -> list[Anchor]:
        """The centres and corners in the box, hidden ones too. Of too many, an even share is taken."""
        root, anchors = self._pattern.root(self._values, box), []
        generator = np.random.default_rng(0)
        for layer, rows, _ in _all_copies(self._pattern.place(root)):
            rows = rows.take(np.sort(generator.permutation(len(rows))[:MOST_IN_A_BOX]))
            facts = self._facts(layer, rows)
            segments, seen = facts[0].astype(np.int64), facts[2:4]
            for row in range(len(rows)):
                key, indices, (start, end) = (
                    self._keys[layer],
                    tuple(rows.indices[:, row].tolist()),
                    seen[:, row].tolist(),
                )
                corners = np.unique(np.linspace(0, segments[row], 12, endpoint=False).astype(int)).tolist()
                stops = (0.3, 0.7) if start < end else (0.0,)
                spots = [Spot(segment, along, 1, 0, 0, 0, start, end) for segment in corners for along in stops]
                is_closed = layer.shape is not None and layer.shape.closed
                spots.append(
                    Spot(0, 0, 0, 0.5, 0.5, 0, start, end)
                    if is_closed
                    else Spot(segments[row] - 1, 1, 1, 0, 0, 0, start, end)
                )
                anchors += [Anchor(key, indices, spot) for spot in spots]
        points = Tracker(self._pattern, anchors)(self._values)[0]
        inside = np.flatnonzero(((points >= box[:2]) & (points <= box[2:])).all(axis=1))
        inside = inside[np.unique(np.round(points[inside], 9), axis=0, return_index=True)[1]]
        return [anchors[place] for place in np.sort(generator.permutation(inside)[:MOST_IN_A_BOX])]

    def _facts(self, layer: Layer, rows: Rows) -> Array:
        """Segments, stroke width, the seen stretch (0 and 0 unless the shape is endless), thickness, and the box."""

        def facts() -> list[Expr]:
            assert layer.shape and layer.declared
            is_endless = layer.declared.box[0] is SEEN_FROM and layer.declared.box[2] is SEEN_TO
            seen = (side * is_endless for side in layer.shape.box[::2])
            return [layer.shape.segments, layer.style.stroke_width, *seen, layer.shape.thickness, *layer.shape.box]

        found = self._pattern.tape((layer, "facts"), facts)(rows)
        found[0] = np.rint(found[0])
        return found

    def _hits(self, placed: Placed, point: Array, outlines: list[_Outline]) -> list[_Hit]:
        hits: list[_Hit] = []
        for part in placed:
            if isinstance(part, CutCopies):
                hits += self._cut_hits(part, point, outlines)
                continue
            for row in range(len(part.rows)):
                outline = self._outline(part.layer, part.rows.take(np.array([row])), point)
                outlines.append(outline)
                if part.layer.shape and part.layer.shape.closed:
                    paint = outline.distance, outline.half_width, part.layer.style.filled
                else:
                    paint = outline.distance - outline.half_width, 0.0, True
                hits.append(_Hit(part.rows.order[row], *paint, outline, outline))
        return hits

    def _cut_hits(self, copies: CutCopies, point: Array, outlines: list[_Outline]) -> Iterator[_Hit]:
        first, second = (self._hits(side, point, outlines) for side in (copies.first, copies.second))
        sign = 1 if copies.cut.operation == "intersection" else -1
        for row in range(len(copies.rows)):
            own, others = (
                [hit for hit in side if copies.rows.holding(np.array(hit.order)) == row] for side in (first, second)
            )
            if copies.cut.merged and own + others:
                style = (own + others)[0]
                nearest = min(own + others, key=lambda hit: hit.distance)
                yield replace(nearest, half_width=style.half_width, is_filled=style.is_filled)
                continue
            cutter = min(others, key=lambda hit: hit.distance, default=None)
            for hit in own:
                if cutter and sign * cutter.distance > hit.distance:
                    yield replace(hit, distance=sign * cutter.distance, edge=cutter.edge)
                elif cutter or sign < 0:
                    yield hit

    def _outline(self, layer: Layer, row: Rows, point: Array) -> _Outline:
        shape = layer.shape
        assert shape
        segments, width = self._facts(layer, row)[:2, 0]
        tape = self._pattern.outline_tape(layer)
        steps = max(8, _POINTS_PER_OUTLINE // int(segments))
        segment, step = spread(np.full(int(segments), steps + 1))
        corners = ((1, 1j) @ tape(row, np.stack([segment, step / steps]), 0 * segment)).reshape(
            -1, steps + 1
        ) - complex(*point)
        starts, chords = corners[:, :-1].ravel(), np.diff(corners).ravel()
        foot = -(starts * chords.conj()).real / np.maximum(np.abs(chords) ** 2, 1e-300)
        t = np.clip(foot, 0, 1)
        gaps = np.where(np.abs(chords) > 1e-12, np.abs(starts + t * chords), np.abs(starts) + 1e-9)
        # Of the two sides that meet at a corner, the one that faces the point more squarely.
        nearest = int((gaps + 1e-9 * np.abs((foot - t) * chords)).argmin())
        ends = corners[:, 1:].ravel()
        crosses = ((starts.imag > 0) != (ends.imag > 0)) & (((starts.conj() * ends).imag > 0) == (ends.imag > 0))
        sign = -1 if shape.closed and crosses.sum() % 2 else 1
        side = np.sign((chords[nearest].conjugate() * starts[nearest]).imag)
        distance, outward = sign * gaps[nearest], 0.0
        if layer.growth is not ZERO:
            distance, outward = (
                distance - self._pattern.tape((layer, "growth"), lambda: [layer.growth])(row)[0, 0],
                side * sign,
            )
            side = outward * np.sign(distance)
        along = (nearest % steps + t[nearest]) / steps
        return _Outline(layer, row, distance, nearest // steps, along, side, width / 2, outward)

    def _anchor(self, outline: _Outline, point: Array, snap: float) -> Anchor:
        layer, row, shape = outline.layer, outline.row, outline.layer.shape
        assert shape
        _, _, start, end, thickness, *box = self._facts(layer, row)[:, 0].tolist()
        on_outline = Anchor(
            self._keys[layer],
            tuple(row.indices[:, 0].tolist()),
            Spot(outline.segment, outline.along, 1, 0, 0, 0, start, end),
        )
        centre = on_outline._replace(spot=Spot(0, 0, 0, 0.5, 0.5, 0, start, end))
        gap, half = abs(outline.distance), outline.half_width
        to_centre = (
            np.hypot(*(Tracker(self._pattern, [centre])(self._values)[0][0] - point)) if start == end else np.inf
        )
        if shape.closed and to_centre < min(snap, abs(gap - half)):
            return centre
        if outline.distance > -half - snap:
            # On a stroke: its middle, one of its edges, or where the point is.
            across = min(gap / half, 1) if half > 0 else 0
            across = round(across) if min(across, 1 - across) * half < snap else across
            return on_outline._replace(
                spot=on_outline.spot._replace(across=float(outline.side * across), outward=float(outline.outward))
            )

        tape = self._pattern.tape(
            (layer, "local"), lambda: [*layer.frame.to_local, *shape.outline], (X, Y, SEGMENT, ALONG)
        )
        local, nearest = tape(
            row, np.array([[*point, outline.segment, outline.along]]).T, np.zeros(1, np.int64)
        ).reshape(2, 2)
        low, size = np.array(box[:2]), np.maximum(np.subtract(box[2:], box[:2]), 1e-12)
        follow = float(np.clip(1 - np.hypot(*(local - nearest)) / max(thickness / 2, 1e-12), 0, 1))
        box_x, box_y = ((local - low - follow * (nearest - low)) / size).tolist()
        return on_outline._replace(spot=on_outline.spot._replace(follow=follow, box_x=box_x, box_y=box_y))


def _all_copies(placed: Placed) -> Iterator[Copies]:
    for part in placed:
        yield from [part] if isinstance(part, Copies) else _all_copies(part.first + part.second)
