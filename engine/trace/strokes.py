"""Finds the centre lines of strokes of one width.

Wherever two edges run alongside each other, the line between them is a run. Runs stop short of corners, crossings and
ends, so they are then joined: straight on where they can be, else round a corner, else into the line that they meet.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import Array
from ..geometry.paths import basis
from ..geometry.plane import cross, dot, pairs, unit
from .layer import STEP, Layer, Patch, reach_within
from .marks import Mark, curve_through, evenly, path_of, straight_pieces

_MOST_RUNS = 400


@dataclass(frozen=True)
class _Line:
    """A loop's last point is its first plus `shift`."""

    points: Array
    is_loop: bool = False
    shift: complex = 0j


def strokes_for(layer: Layer, patch: Patch, pen: float) -> list[Mark]:
    """With round or sharp ends and corners, whichever is nearer the picture."""
    runs = _runs(layer, patch, pen)
    if not runs or len(runs) > _MOST_RUNS:
        return []
    lines = [run for run in runs if run.is_loop]
    lines += _joined(layer, [run.points for run in runs if not run.is_loop], pen)
    sharp, rounded = (
        [_mark(layer, line, pen, is_round) for line in _ended(layer, lines, pen, is_round)]
        for is_round in (False, True)
    )
    has_corners = any(straight_pieces(mark.contours[0]).all() for mark in sharp)
    lead = (1 if has_corners else -1) * 0.5 / layer.cell.sample_area
    return rounded if layer.misfit(rounded, patch) + lead < layer.misfit(sharp, patch) else sharp


def _runs(layer: Layer, patch: Patch, pen: float) -> list[_Line]:
    region, cell = layer.region, layer.cell
    found = []
    for ring in patch.rings:
        depth, is_parallel = region.depths(ring)
        is_good = is_parallel & (np.abs(depth - pen) < 0.1 * pen + 0.8 * layer.tolerance)
        middle = ring.points + ring.inward * depth / 2
        if is_good.all():
            found.append(_Line(np.append(middle, middle[0] + ring.shift), True, ring.shift))
            continue
        first = int(is_good.argmin())
        middle, is_good = np.append(middle[first:], middle[:first] + ring.shift), np.roll(is_good, -first)
        changes = np.flatnonzero(np.diff(is_good, append=False)) + 1
        found += [_Line(middle[start:stop]) for start, stop in changes.reshape(-1, 2)]
    # Each run is found from both its sides.
    taken, runs = np.zeros(cell.shape[0] * cell.shape[1], bool), []
    beside = np.linspace(-1, 1, 7)[:, None] * min(0.4 * pen, 1.5)
    for run in sorted(found, key=lambda run: -len(run.points)):
        fresh = np.flatnonzero(~taken[cell.index(run.points)])
        if len(fresh) < 0.6 * len(run.points):
            continue
        if not run.is_loop:
            run = _Line(run.points[fresh[0] : fresh[-1] + 1])
        if np.abs(np.diff(run.points)).sum() > 1.2 + 0.15 * pen:
            dense = evenly(run.points, 3 * len(run.points))
            taken[cell.index(dense + beside * 1j * unit(np.gradient(dense)))] = True
            runs.append(run)
    return runs


def _tip(points: Array, pen: float) -> tuple[complex, complex]:
    """Where a run's last point truly is, and its heading there."""
    last = points[-int((4 + 1.5 * pen) / STEP) :]
    chord = unit(last[-1] - last[0])
    local = (last - last[-1]) / chord
    line = np.polynomial.polynomial.polyvander(local.real, 2)
    for terms in (2, 3):
        fitted = np.linalg.lstsq(line[:, :terms], local.imag, rcond=None)[0]
        if len(last) < 8 or np.std(line[:, :terms] @ fitted - local.imag) < 0.04:
            break
    return complex(last[-1] + 1j * fitted[0] * chord), complex(unit(chord * (1 + 1j * fitted[1])))


def _joined(layer: Layer, runs: list[Array], pen: float) -> list[_Line]:
    """Tip 2i is run i's start, and 2i + 1 its end."""
    if not runs:
        return []
    cell, tolerance = layer.cell, layer.tolerance
    # The last of a run is bent by whatever stopped it.
    runs = [run[2:-2] if len(run) > 12 else run for run in runs]
    places, headings = np.array([_tip(run[::way], pen) for run in runs for way in (-1, 1)]).T
    gaps = cell.wrapped(places - places[:, None])
    under = cell.read(layer.hidden, places + headings * (pen + 2)) > 0.5
    reach = np.where(under[:, None] & under, 8 * pen + 20, 7 * pen + 6)
    options = []
    for i, j in zip(*np.nonzero(np.triu(np.abs(gaps) < reach, 1)), strict=True):
        gap, one, two = gaps[i, j], headings[i], -headings[j]
        turn, length = abs(np.angle(two / one)), abs(gap)
        aside = abs(cross(unit(one + two), gap))
        if turn < 0.5 and dot(gap, one + two) > -1 and aside < 0.1 * length + 0.2 * pen + tolerance:
            cost = turn + aside / (pen + 1) + 0.02 * length / pen
            way = (
                basis(np.linspace(0, 1, 9)[1:]) @ [0, one * length / 3, gap - two * length / 3, gap]
                if turn > 0.15
                else [gap]
            )
        elif 0.15 < turn < 2.85:
            out, back = cross(gap, two) / cross(one, two), cross(one, gap) / cross(one, two)
            if min(out, back) < -1 or max(out, back) > pen * (1 + 1.2 * np.tan(turn / 2)) + 3:
                continue
            cost, way = 2 + turn + 0.1 * (out + back) / pen, [out * one, gap]
        else:
            continue
        bridge = places[i] + np.array([0, *way])
        if cell.read(layer.allowed, evenly(bridge, 12)).min() > 0.4:
            options.append((cost, int(i), int(j), bridge))
    links: dict[int, tuple[int, Array]] = {}
    for _, i, j, bridge in sorted(options, key=lambda option: option[0]):
        if i not in links and j not in links:
            links[i], links[j] = (j, bridge - places[i]), (i, bridge[::-1] - bridge[-1])

    lines, done = [], set()
    for first in sorted(range(len(places)), key=lambda tip: tip in links):
        tip, shift, pieces = first, 0j, []
        while tip // 2 not in done:
            done.add(tip // 2)
            pieces.append(runs[tip // 2][:: -1 if tip % 2 else 1] + shift)
            if tip ^ 1 not in links:
                lines.append(_Line(np.concatenate(pieces)))
                break
            leaving = places[tip ^ 1] + shift
            tip, bridge = links[tip ^ 1]
            pieces.append(leaving + bridge[1:-1])
            shift = complex(cell.whole(leaving + bridge[-1] - places[tip]))
            if tip == first:
                lines.append(_Line(np.concatenate([*pieces, pieces[0][:1] + shift]), True, shift))
    return lines


def _ended(layer: Layer, lines: list[_Line], pen: float, is_round: bool) -> list[_Line]:
    """Each loose tip goes on to the line that it meets, or to the end of the ink."""
    cell = layer.cell
    dense = [evenly(line.points, 2 + int(np.abs(np.diff(line.points)).sum() / 0.25)) for line in lines]
    every = cell.wrapped(np.concatenate(dense))
    finder = None
    ended = []
    for line in lines:
        points = line.points
        for _ in range(0 if line.is_loop else 2):
            points = points[::-1]
            place, heading = _tip(evenly(points, 2 + int(np.abs(np.diff(points)).sum() / STEP)), pen)
            ray = np.array([place]), np.array([heading]), 3 * pen + 4
            own, allowed = (float(reach_within(cell, field, *ray)[0]) for field in (layer.region.field, layer.allowed))
            length = min(own + pen, allowed) - (pen / 2 if is_round or allowed > own + pen else 0)
            if len(lines) > 1 or own > pen + 1.5:
                finder = finder or cKDTree(pairs((every + cell.within(abs(cell.a) + abs(cell.b) + 1)[:, None]).ravel()))
                steps = np.arange(0.3 * pen + 0.5, max(own, 0.3 * pen + 0.6), 0.1)
                gaps = finder.query(pairs(cell.wrapped(place + heading * steps)))[0]
                if gaps.min() < 0.25 * pen + 0.2:
                    length = float(steps[np.flatnonzero(gaps < gaps.min() + 0.1)[0]])
            keep = len(points)
            while (
                keep > 1 and dot(points[keep - 1] - place, heading) > length - 0.1 and len(points) - keep < 2 * pen + 4
            ):
                keep -= 1
            points = np.append(points[:keep], place + heading * length)
        ended.append(replace(line, points=points))
    return ended


def _mark(layer: Layer, line: _Line, pen: float, is_round: bool) -> Mark:
    tolerance = layer.tolerance * min(0.65, 0.2 + pen / 7)
    reach = max(1, 2 * layer.tolerance, pen / 5)
    if not line.shift:
        points = line.points[: -1 if line.is_loop else None]
        return path_of([curve_through(points, line.is_loop, tolerance, reach)], line.is_loop, pen, is_round)
    # An endless line is cut where it crosses its axis, so that like lines are cut alike.
    is_forward = dot(line.shift, np.exp(0.1j)) > 0
    shift, count = line.shift if is_forward else -line.shift, 4 * len(line.points)
    points = evenly(line.points[:: 1 if is_forward else -1], count + 1)[:-1]
    wave = cross(shift, points) @ np.exp(-2j * np.pi * np.arange(count) / count)
    start = round(-(np.angle(wave) + np.pi / 2) / (2 * np.pi) * count) % count
    contour = curve_through(
        np.concatenate([points[start:], points[: start + 1] + shift]), False, tolerance, reach, True
    )
    contour[-1] += (contour[0, 0] + shift - contour[-1, 3]) * _share_of_end(contour[-1:])
    if not is_round:
        # Square ends overlap, so that no hairline shows between cells.
        contour[-1] += unit(contour[-1, 3] - contour[-1, 2]) * 0.5 * _share_of_end(contour[-1:])
    return replace(path_of([contour], False, pen, is_round), period=shift)


def _share_of_end(piece: Array) -> Array:
    """How much of a move of its end each control takes."""
    return np.linspace(0, 1, 4) if straight_pieces(piece)[0] else np.array([0, 0, 1, 1])
