"""The ways to read a lattice as rows, and the motif as fewer shapes whose colour or turn goes by row."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..geometry.plane import cross, dot, unit
from ..image.repeat.lattice import Lattice
from .marks import Mark
from .reuse import Form, Use

# The Alternate node's limit.
_MOST_TURNS = 4


@dataclass(frozen=True)
class Item:
    """Row r takes `inks[r % len(inks)]`, and is turned by r times `step` more. A band's `period` is along it.

    An outline may have `fills` too.
    """

    form: Form
    centre: complex
    turn: float
    inks: tuple[int, ...]
    step: float = 0.0
    period: complex = 0j
    fills: tuple[int, ...] = ()


@dataclass(frozen=True)
class Rows:
    """`along` leads to the next copy in a row and `up` to the next row. Items have `origin` and `along` as axes.

    With a wallpaper `group`, the items are those of its fundamental region, and `is_connected` says whether any of
    their images meet.
    """

    along: complex
    up: complex
    origin: complex
    items: list[Item]
    is_stripes: bool
    group: str = ""
    is_connected: bool = True

    @property
    def angle(self) -> float:
        return float(np.angle(self.along))

    @property
    def spacing_x(self) -> float:
        return abs(self.along)

    @property
    def spacing_y(self) -> float:
        return float(cross(unit(self.along), self.up))

    @property
    def shear(self) -> float:
        shear = float(dot(self.up, self.along)) / abs(self.along) ** 2
        shear -= round(shear)
        return 0.0 if abs(shear) < 1e-6 else 0.5 if abs(shear) > 0.5 - 1e-6 else shear


def readings(uses: list[Use], lattice: Lattice, is_stripes: bool, tolerance: float) -> list[list[Rows]]:
    """Those with alternating rows, if there are any, and then the plain ones; each with the most natural first."""
    plain = [[use] for use in uses], 0j
    found = []
    for orbits, shift in filter(None, (_alternation(uses, lattice, is_stripes, tolerance), plain)):
        every = list(_rows(orbits, shift, lattice, is_stripes))
        shortest = min((rows.spacing_x for rows in every), default=1)
        every.sort(key=lambda rows: _oddness(rows, shortest, tolerance))
        found.append([replace(every[0], items=_filled(every[0].items, tolerance)), *every[1:]] if every else [])
    return [every for every in found if every]


def _filled(items: list[Item], tolerance: float) -> list[Item]:
    """A primitive's outline and the shape that just fills it become one."""

    def placed(item: Item) -> Mark:
        return replace(item.form.mark, centre=item.centre, turn=item.turn)

    plain = [item for item in items if not (item.form.count or item.form.parts or item.period)]
    for inner, outer in combinations(plain, 2):
        if inner.form.mark.pen or not outer.form.mark.pen or outer.form.mark.kind == "path" or inner.step != outer.step:
            continue
        if abs(inner.centre - outer.centre) > outer.form.mark.pen + 1:
            continue
        area, between = placed(inner).area(), items[items.index(inner) + 1 : items.index(outer)]
        is_clear = all(item in plain and not placed(item).area().intersects(area) for item in between)
        if is_clear and placed(outer).area(2 * tolerance).contains(area.boundary):
            merged = [replace(item, fills=inner.inks) if item is outer else item for item in items if item is not inner]
            return _filled(merged, tolerance)
    return items


def _oddness(rows: Rows, shortest: float, tolerance: float) -> float:
    items = rows.items
    is_askew = any(item.form.mark.kind != "path" and not item.form.is_upright(item.turn, tolerance) for item in items)
    is_across = any(item.period and abs(np.sin(np.angle(item.period))) > 1e-3 for item in items)
    return (
        2.0 * (rows.shear not in (0, 0.5))
        + 0.7 * is_askew
        + 1.5 * is_across
        + 1.0 * (abs(rows.angle) > 1e-6)
        + 0.3 * abs(rows.angle)
        + 0.6 * rows.spacing_x / shortest
    )


def _turn_step(orbit: list[Use], tolerance: float) -> float | None:
    """The even step from each turn to the next, which must come round with the last."""
    form, count = orbit[0].form, len(orbit)
    for whole in range(count):
        step = 2 * np.pi * whole / (count * max(form.symmetry, 1))
        if all(form.is_upright(use.turn - orbit[0].turn - k * step, 2 * tolerance) for k, use in enumerate(orbit)):
            return float(step)
    return None


def _alternation(
    uses: list[Use], lattice: Lattice, is_stripes: bool, tolerance: float
) -> tuple[list[list[Use]], complex] | None:
    """A shift that is a fraction of the lattice and moves each use onto another of its form, and their orbits."""
    if not is_stripes and any(use.form.mark.kind == "band" for use in uses):
        return None

    def miss(use: Use, place: complex) -> float:
        gap = complex(lattice.wrapped(use.centre - place))
        # An endless line is cut at a place that is only roughly known, and its centre slides with the cut.
        return abs(gap - 0.7 * unit(use.period) * dot(gap, unit(use.period)))

    for count in (n for n in range(_MOST_TURNS, 1, -1) if len(uses) % n == 0):
        for second in (use for use in uses[1:] if use.form is uses[0].form):
            shift = complex(lattice.whole(count * (second.centre - uses[0].centre))) / count
            left, orbits = list(uses), []
            while left:
                orbit = [left.pop(0)]
                for k in range(1, count):
                    place = orbit[0].centre + k * shift
                    orbit += [use for use in left if use.form is orbit[0].form and miss(use, place) < 2.5 * tolerance][
                        :1
                    ]
                    left = [use for use in left if use is not orbit[-1]]
                if len(orbit) < count or _turn_step(orbit, tolerance) is None:
                    break
                orbits.append(orbit)
            if len(orbits) * count == len(uses):
                return [_evened(orbit, shift, lattice, tolerance) for orbit in orbits], shift
    return None


def _evened(orbit: list[Use], shift: complex, lattice: Lattice, tolerance: float) -> list[Use]:
    first, step = orbit[0], _turn_step(orbit, tolerance) or 0.0
    error = np.mean([lattice.wrapped(use.centre - first.centre - k * shift) for k, use in enumerate(orbit)])
    centre = first.centre + (0 if first.period and first.form.mark.kind == "path" else complex(error))
    return [Use(first.form, centre, first.turn + k * step, use.ink, use.period) for k, use in enumerate(orbit)]


def _rows(orbits: list[list[Use]], shift: complex, lattice: Lattice, is_stripes: bool) -> Iterator[Rows]:
    count = len(orbits[0])
    nearby = lattice.within(4 * (abs(lattice.a) + abs(lattice.b)))
    origin = _nearest(orbits[0][0].centre, lattice)
    for along in (way * line for line in ([lattice.a] if is_stripes else lattice.directions(2)) for way in (1, -1)):
        for k in range(count):
            ups = complex(lattice.wrapped(k * shift)) + nearby
            ups = ups[np.abs(cross(along, ups) * count / lattice.area - 1) < 1e-6]
            if not len(ups):
                continue
            level, items = complex(np.conj(unit(along))), []
            for orbit in orbits:
                first, inks = orbit[0], tuple(orbit[row * k % count].ink for row in range(count))
                items.append(
                    Item(
                        first.form,
                        _nearest(first.centre - origin, lattice) * level,
                        first.turn - float(np.angle(along)),
                        inks[:1] if len(set(inks)) == 1 else inks,
                        first.form.least_turn(orbit[k].turn - first.turn),
                        first.period * level,
                    )
                )
            yield Rows(along, complex(ups[np.abs(ups).argmin()]), origin, items, is_stripes)


def _nearest(point: complex, lattice: Lattice) -> complex:
    copies = lattice.wrapped(point) + lattice.within(1.01 * max(abs(lattice.a), abs(lattice.b)))
    return complex(copies[np.round(np.abs(copies), 1).argmin()])
