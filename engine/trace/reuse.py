"""Finds the marks that are one shape, moved, turned or recoloured, and packs what is too much to show as nodes."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import shapely

from ..base.arrays import Array
from ..geometry.artwork import Part
from ..geometry.plane import pairs, points_of
from ..image.repeat.lattice import Lattice
from .marks import MOST_CONTOURS, Mark, evenly, opened, path_of, straight_pieces

# Comparing two outlines takes time in the product of their lengths.
_MOST_COMPARED, _MOST_COMPARED_ANCHORS = 40, 100
# An ink's marks become artwork if it has more uses than these, or if all the shapes would take more nodes.
_MOST_OF_AN_INK, _MOST_PATHS_OF_AN_INK, _MOST_NODES = 6, 3, 36
_STATIONS = 192
# Artwork is fitted to a share of its size; this size makes that a tenth of a pixel.
_OUTLINED_AS_IF_PIXELS = 125


@dataclass(frozen=True, eq=False)
class Form:
    """A mark at the origin. It looks the same at `symmetry` turns, or at any turn if that is 0.

    With a `count`, it is that many copies in a ring of this `radius`, each turned by `lean` from facing outward.
    Artwork has `parts` in place of one mark's contours.
    """

    mark: Mark
    symmetry: int
    count: int = 0
    radius: float = 0.0
    lean: float = 0.0
    parts: tuple[Mark, ...] = ()

    @property
    def reach(self) -> float:
        return self.radius + max(float(np.abs(line).max()) for mark in self.parts or [self.mark] for line in mark.lines)

    def least_turn(self, turn: float) -> float:
        """The smallest turn that looks the same."""
        return float(np.angle(np.exp(1j * turn * self.symmetry))) / self.symmetry if self.symmetry else 0.0

    def is_upright(self, turn: float, tolerance: float) -> bool:
        return abs(self.least_turn(turn)) * self.reach < tolerance


@dataclass(frozen=True, eq=False)
class Use:
    form: Form
    centre: complex
    turn: float
    ink: int
    period: complex = 0j

    def marks(self) -> list[Mark]:
        form = self.form
        turns = self.turn + 2 * np.pi * np.arange(form.count) / form.count if form.count else [self.turn]
        spots = [(self.centre + 1j * form.radius * np.exp(1j * turn), turn + form.lean) for turn in turns]
        return [
            replace(
                mark,
                centre=centre + mark.centre * np.exp(1j * turn),
                turn=turn + mark.turn,
                period=self.period,
                ink=self.ink,
            )
            for centre, turn in spots
            for mark in form.parts or [form.mark]
        ]


def uses_of(marks: list[Mark], lattice: Lattice, tolerance: float) -> list[Use]:
    """In drawing order."""
    marks = _with_shared_pens(marks, tolerance)
    forms: list[Form] = []
    by_ink = []
    for _, group in groupby(marks, lambda mark: mark.ink):
        own = list(group)
        if len(own) > _MOST_COMPARED or (len(own) == 1 and len(own[0].contours) > MOST_CONTOURS):
            by_ink.append(_packed(own, lattice))
        else:
            by_ink.append(_with_rings([_use(mark, forms, tolerance) for mark in own], lattice, forms, tolerance))
    for i, uses in enumerate(by_ink):
        paths = [use for use in uses if use.form.mark.kind == "path" and not use.form.count]
        if len(paths) > _MOST_OF_AN_INK:
            by_ink[i] = _packed(_marks_of(uses), lattice)
        elif len(paths) > _MOST_PATHS_OF_AN_INK and len({use.form for use in paths}) > 1:
            by_ink[i] = [use for use in uses if use not in paths] + _packed(_marks_of(paths), lattice)
    for i in sorted(range(len(by_ink)), key=lambda i: -_node_count(by_ink[i])):
        is_too_much = _node_count([use for uses in by_ink for use in uses]) > _MOST_NODES
        if len(by_ink[i]) > _MOST_OF_AN_INK or (len(by_ink[i]) > 1 and is_too_much):
            by_ink[i] = _packed(_marks_of(by_ink[i]), lattice)
    return [use for uses in by_ink for use in uses]


def _node_count(uses: list[Use]) -> int:
    """Roughly."""
    marks = {use.form.mark for use in uses}
    return 2 * len(uses) + sum(1 + len(mark.sizes) + min(mark.anchors, 6) for mark in marks)


def _marks_of(uses: list[Use]) -> list[Mark]:
    return [mark for use in uses for mark in use.marks()]


def _with_shared_pens(marks: list[Mark], tolerance: float) -> list[Mark]:
    groups: list[list[Mark]] = []
    for mark in sorted((mark for mark in marks if mark.pen), key=lambda mark: mark.pen):
        if not groups or mark.pen > 1.04 * groups[-1][0].pen + 0.8 * tolerance:
            groups.append([])
        groups[-1].append(mark)
    pens: dict[Mark, float] = {}
    for group in groups:
        pen = float(np.average([mark.pen for mark in group], weights=[mark.length + 1e-9 for mark in group]))
        pens |= dict.fromkeys(group, pen)
    return [
        replace(mark, pen=pens[mark]) if mark.pen else _as_stroke(mark, set(pens.values()), tolerance) for mark in marks
    ]


def _as_stroke(mark: Mark, pens: set[float], tolerance: float) -> Mark:
    """A band or a long rectangle that is as wide as the strokes was drawn with their pen."""
    if mark.kind not in ("band", "rectangle"):
        return mark
    along, across = mark.sizes["width"], mark.sizes.get("height", np.inf)
    width, length, rounding = min(along, across), max(along, across), mark.sizes.get("corner_radius", 0)
    pen = next((pen for pen in sorted(pens) if abs(pen - width) < 0.03 * pen + 0.5 * tolerance), None)
    if pen is None or length < 3 * width or 0.15 < rounding / width < 0.35:
        return mark
    if mark.kind == "band":
        return replace(mark, sizes={"width": pen})
    is_round = rounding > width / 4
    reach = (length - pen * is_round) * np.exp(1j * mark.turn) * (1 if along > across else 1j)
    return replace(path_of([mark.centre + np.linspace(-0.5, 0.5, 4)[None] * reach], False, pen, is_round), ink=mark.ink)


def _packed(marks: list[Mark], lattice: Lattice) -> list[Use]:
    """One piece of artwork for the filled marks, and one for each pen."""
    uses, filled = [], sum(not mark.pen for mark in marks)
    # A few strokes among many filled shapes are only shapes that happen to be even.
    marks = [
        _as_fill(mark) if mark.pen and 2 * sum(m.pen == mark.pen for m in marks) < filled else mark for mark in marks
    ]
    for pen in sorted({mark.pen for mark in marks}):
        own = [mark for mark in marks if mark.pen == pen]
        is_round = 2 * sum(mark.is_round for mark in own) > len(own)
        parts = []
        for mark in own:
            near = replace(mark, centre=complex(lattice.wrapped(mark.centre)))
            contours = [opened(c, 0.3) if pen and mark.closed else c for c in near.cubics()]
            parts.append(path_of(contours, not pen, pen, is_round))
        points = pairs(np.concatenate([line for part in parts for line in part.lines]))
        middle = complex(*(points.min(axis=0) + points.max(axis=0)) / 2)
        centred = tuple(replace(part, centre=part.centre - middle) for part in parts)
        uses.append(Use(Form(replace(parts[0], contours=()), 1, parts=centred), middle, 0.0, own[0].ink))
    return uses


def _as_fill(stroke: Mark) -> Mark:
    outline = Part.around((0, 0, 0), stroke.area(), _OUTLINED_AS_IF_PIXELS)
    return replace(path_of([points_of(contour) for contour in outline.contours]), ink=stroke.ink)


def _gap(one: Mark, other: Mark) -> float:
    if one.kind == "band":
        return abs(one.sizes["width"] - other.sizes["width"])
    lines = (shapely.MultiLineString([pairs(line) for line in mark.lines]) for mark in (one, other))
    return float(shapely.hausdorff_distance(*lines))


def _symmetry(mark: Mark, tolerance: float) -> int:
    if mark.kind == "circle":
        return 0
    if mark.kind == "band":
        return 2
    turns = (mark.count, 2) if mark.count else (12, 10, 8, 6, 5, 4, 3, 2) if mark.kind == "path" else (4, 2)
    return next((n for n in turns if _gap(mark, replace(mark, turn=2 * np.pi / n)) < 1.5 * tolerance), 1)


def _turns_onto(known: Mark, mark: Mark) -> list[float]:
    """The turns at which the known form might match the mark."""
    if mark.kind != "path":
        return [mark.turn + quarter * np.pi / 2 for quarter in range(4)]
    one, other = (evenly(m.lines[0] - m.centre, _STATIONS + 1) for m in (known, mark))
    if mark.closed:
        products = np.hstack(
            [np.fft.ifft(np.fft.fft(way[:-1]) * np.conj(np.fft.fft(one[:-1]))) for way in (other, other[::-1])]
        )
        return [0.0, float(np.angle(products[np.abs(products).argmax()]))]
    return [0.0, *(float(np.angle(np.vdot(one, way))) for way in (other, other[::-1]))]


def _use(mark: Mark, forms: list[Form], tolerance: float) -> Use:
    if mark.kind == "path" and not mark.closed and mark.anchors == 2 and straight_pieces(mark.contours[0])[0]:
        chord = mark.contours[0][0, 3] - mark.contours[0][0, 0]
        level = (np.linspace(-0.5, 0.5, 4)[None] * complex(abs(chord)),)
        mark = replace(mark, turn=float(np.angle(chord)), contours=level)
    if mark.anchors > _MOST_COMPARED_ANCHORS:
        return Use(Form(replace(mark, centre=0j, turn=0.0), 1), mark.centre, mark.turn, mark.ink, mark.period)
    slack = (2.5 if mark.kind == "path" else 1.2) * tolerance
    for form in forms:
        known = form.mark
        is_like = (known.kind, known.count, known.pen, known.closed) == (mark.kind, mark.count, mark.pen, mark.closed)
        if form.count or not is_like or (mark.kind != "band" and abs(known.length / mark.length - 1) > 0.1):
            continue
        gaps = {turn: _gap(replace(known, centre=mark.centre, turn=turn), mark) for turn in _turns_onto(known, mark)}
        turn = (
            mark.turn if mark.kind == "band" else min(gaps, key=lambda turn: gaps[turn] + 0.5 * tolerance * bool(turn))
        )
        if gaps[turn] < min(slack, 0.02 * mark.length + 0.1):
            return Use(form, mark.centre, turn, mark.ink, mark.period)
    at_origin = replace(mark, centre=0j, turn=0.0)
    forms.append(Form(at_origin, _symmetry(at_origin, tolerance)))
    return Use(forms[-1], mark.centre, mark.turn, mark.ink, mark.period)


def _with_rings(uses: list[Use], lattice: Lattice, forms: list[Form], tolerance: float) -> list[Use]:
    """Copies that stand evenly round a centre become one use."""
    left, done = list(uses), []
    while left:
        first = left[0]
        alike = [use for use in left if use.form is first.form and not use.period]
        counts = range(min(len(alike), 24), 2, -1)
        found = next(filter(None, (_ring(alike, count, lattice, tolerance) for count in counts)), None)
        if found is None:
            done.append(left.pop(0))
            continue
        centre, members = found
        count = len(members)
        steps = np.exp(2j * np.pi * np.arange(count) / count)
        arm = first.centre - centre
        arm += complex(
            (lattice.wrapped(np.array([use.centre for use in members]) - centre - arm * steps) / steps).mean()
        )
        turn = float(np.angle(arm * -1j))
        ring = Form(first.form.mark, count, count, abs(arm), first.form.least_turn(first.turn - turn))
        equal_forms = (
            form
            for form in forms
            if form.mark is ring.mark
            and form.count == count
            and abs(form.radius - ring.radius) < 1.5 * tolerance
            and first.form.is_upright(form.lean - ring.lean, 1.5 * tolerance)
        )
        forms.append(next(equal_forms, ring))
        done.append(Use(forms[-1], centre, turn, first.ink))
        left = [use for use in left if use not in members]
    return done


def _ring(alike: list[Use], count: int, lattice: Lattice, tolerance: float) -> tuple[complex, list[Use]] | None:
    """The tightest ring of this many that holds the first."""
    first, step = alike[0], np.exp(2j * np.pi / count)
    centres = np.array([use.centre for use in alike])
    seconds = (
        first.centre
        + (lattice.wrapped(centres[1:] - first.centre)[:, None] + lattice.within(1.01 * abs(lattice.b))).ravel()
    )
    middles = (seconds - step * first.centre) / (1 - step)
    for middle in sorted(middles.tolist(), key=lambda middle: abs(middle - first.centre)):
        spots = middle + (first.centre - middle) * step ** np.arange(count)
        misses: Array = lattice.wrapped(centres - spots[:, None])
        nearest = np.abs(misses).argmin(axis=1)
        misses = misses[np.arange(count), nearest]
        if len(set(nearest.tolist())) < count or np.abs(misses).max() > (1 + count / 2) * tolerance:
            continue
        members = [alike[i] for i in nearest]
        turns = [use.turn - first.turn - 2 * np.pi * k / count for k, use in enumerate(members)]
        if all(first.form.is_upright(turn, 3 * tolerance) for turn in turns):
            return middle + complex(misses.mean()), members
    return None
