"""Proposes circles, ellipses, rectangles, polygons and stars, filled or outlined, and fits each to an ink's edges."""

from collections.abc import Iterator
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from scipy.ndimage import maximum_filter, minimum_filter

from ..base.arrays import Array
from ..geometry.marching_squares import area_of
from ..geometry.plane import cross, dot, pairs, points_of, unit
from .layer import STEP, Layer, Patch, Region, Ring, rings_in
from .marks import Mark, curve_through, evenly, straight_pieces

_MOST_POINTS = 400
_MOST_RINGS, _FEW_PATCHES = 24, 12
# The share of a primitive's own edge that the picture must show.
_LEAST_SEEN = 0.3
# A star whose notch is this near to its sides is a polygon.
_FLAT_NOTCH = 0.97


def primitives_for(layer: Layer) -> list[Mark]:
    """Those that the picture supports and that stay off the inks below."""
    found: list[Mark] = []
    for guess in _guesses(layer):
        if any(_same(layer, guess, other) for other in found):
            continue
        radius = np.abs(guess.outline() - guess.centre).max() + guess.pen + 3
        points, inward = layer.region.edges_near(guess.centre, radius)
        mark, seen = _on_edges(guess, points, inward, layer.tolerance)
        if seen > _LEAST_SEEN and not any(_same(layer, mark, other) for other in found):
            styles = (
                [mark, replace(mark, is_round=True)] if mark.pen and mark.kind not in ("circle", "ellipse") else [mark]
            )
            found += [style for style in styles if layer.admits(style)][:1]
    return found


def ring_of_longest_arc(region: Region) -> Mark | None:
    best, most = None, 0.0
    rings = [ring for patch in region.patches for ring in patch.rings][:4]
    for guess in (mark for ring in rings for mark in _arcs(ring, region.pens(region.patches), region.tolerance)):
        if guess.pen:
            edges = region.edges_near(guess.centre, guess.sizes["radius"] + guess.pen + 3)
            mark, seen = _on_edges(guess, *edges, region.tolerance)
            best, most = (mark, seen) if seen > max(most, 0.15) else (best, most)
    return best


def _same(layer: Layer, one: Mark, other: Mark) -> bool:
    near = 2 * layer.tolerance
    return bool(
        (one.kind, one.count, bool(one.pen)) == (other.kind, other.count, bool(other.pen))
        and abs(layer.cell.wrapped(one.centre - other.centre)) < near
        and abs(one.length - other.length) < 6 * near
        and abs(one.pen - other.pen) < near
    )


_by_patch: WeakKeyDictionary[Patch, list[Mark]] = WeakKeyDictionary()


def _whole_shapes(region: Region, patch: Patch) -> list[Mark]:
    """Primitives that a patch's own edges show whole, whatever lies over it."""
    if patch not in _by_patch:
        pens = region.pens([patch])[:2]
        if len(patch.rings) == 2 and not pens:
            # A thick outline round a small hole has few edges that face each other.
            pens = [2 * len(patch.samples) * region.cell.sample_area / patch.edge_length]
        found = []
        for ring in sorted(patch.rings, key=lambda ring: -abs(ring.area))[:_MOST_RINGS]:
            if ring.area > 0 and (mark := simplest(ring.points, region.tolerance)):
                found.append(mark)
            for pen in pens if ring.area < 0 or (ring.area > 0 and len(patch.rings) > 1) else ():
                if mark := simplest(_offset(ring, pen / 2), region.tolerance):
                    found.append(replace(mark, pen=pen))
        _by_patch[patch] = found
    return _by_patch[patch]


def _guesses(layer: Layer) -> Iterator[Mark]:
    region, tolerance = layer.region, layer.tolerance
    leftover: list[tuple[Patch, list[float]]] = []
    for count, patch in enumerate(region.patches):
        if len(region.patches) > _FEW_PATCHES and len(leftover) > 5 + count / 2:
            return  # So many odd shapes will become one piece of artwork.
        whole = _whole_shapes(region, patch)
        yield from whole
        if not whole or len(patch.rings) > 1:
            leftover.append((patch, region.pens([patch])))
        for ring in (ring for ring in patch.rings if ring.area > 0 and not whole):
            is_seen = layer.cell.read(layer.hidden, ring.points) < 0.1
            if 0.5 < is_seen.mean() < 0.98 and (mark := simplest(ring.points, tolerance, is_seen)):
                yield mark
    if not leftover:
        return
    for outline in parted_outlines(layer):
        if mark := simplest(outline, tolerance, layer.cell.read(layer.hidden, outline) < 0.1):
            yield mark
    for patch, pens in leftover:
        for ring in patch.rings[:_MOST_RINGS]:
            yield from _arcs(ring, pens, tolerance)


def parted_outlines(layer: Layer) -> list[Array]:
    """Outlines of shapes that the ink's patches do not show singly: they touch, or later inks cut them up."""
    region, cell = layer.region, layer.cell
    fields = [region.field]
    if layer.hidden.any():
        fields.append(np.minimum(layer.allowed, _bridged(layer)))
    known = [ring.area for patch in region.patches for ring in patch.rings]
    outlines = []
    for field in fields:
        for ring in sorted(rings_in(cell, field, 0.9), key=lambda ring: -ring.area)[:_MOST_RINGS]:
            if ring.area > 12:
                outline = ring.points - 0.5 * ring.inward
                area = area_of(pairs(outline))
                if not any(abs(area - other) < 0.15 * STEP * len(outline) for other in known):
                    outlines.append(outline)
    return outlines


def _bridged(layer: Layer) -> Array:
    """The ink, closed over gaps as wide as a line."""
    cell, hidden = layer.cell, layer.hidden
    edge = sum(np.abs(hidden - np.roll(hidden, 1, axis)).sum() for axis in (0, 1))
    size = 2 * int(min(1.3 * hidden.sum() / max(edge, 1) * 2 + 1.5 * cell.fineness, min(cell.shape) / 5)) + 1
    return np.asarray(minimum_filter(maximum_filter(layer.region.field, size, mode="wrap"), size, mode="wrap"))


def _offset(ring: Ring, depth: float) -> Array:
    """The line this far into the ink. Its corners are sharpened first, or they would come out round."""
    contour = curve_through(ring.points, True, 0.3)
    lines = Mark("path", 0j, contours=(contour,)).area()
    moved = shapely.get_parts(shapely.buffer(lines, -depth * np.sign(ring.area), join_style="mitre", mitre_limit=8))
    if not len(moved) or moved[0].is_empty:
        return np.zeros(0, complex)
    edge = shapely.orient_polygons(max(moved, key=shapely.area)).exterior
    return evenly(points_of(shapely.get_coordinates(edge)), max(9, round(edge.length / STEP)))[:-1]


def circle_through(points: Array) -> tuple[complex, float, float]:
    """Its centre and radius, and the worst miss."""
    middle = points.mean()
    design = np.column_stack([pairs(points - middle), np.ones(len(points))])
    x, y, _ = np.linalg.lstsq(design, np.abs(points - middle) ** 2, rcond=None)[0]
    centre = complex(middle + complex(x, y) / 2)
    radii = np.abs(points - centre)
    return centre, float(radii.mean()), float(np.abs(radii - radii.mean()).max())


def smooth_runs(contour: Array) -> list[Array]:
    """The curved stretches between corners, as points."""
    leaving, arriving = unit(contour[:, 1] - contour[:, 0]), unit(contour[:, 3] - contour[:, 2])
    is_straight = straight_pieces(contour)
    breaks = np.flatnonzero((dot(leaving[1:], arriving[:-1]) < 0.97) | is_straight[1:] | is_straight[:-1]) + 1
    runs = [run for run in np.split(contour, breaks) if not straight_pieces(run).any()]
    return [evenly(Mark("path", 0j, contours=(run,), closed=False).lines[0], 40)[2:-2] for run in runs]


def _arcs(ring: Ring, pens: list[float], tolerance: float) -> Iterator[Mark]:
    """Circles that overlap show only as arcs."""
    for run in smooth_runs(curve_through(ring.points, not ring.shift, 0.8 * tolerance)):
        centre, radius, miss = circle_through(run)
        length = np.abs(np.diff(run)).sum()
        if miss < tolerance and length > max(6, 0.45 * radius):
            is_convex = bool(cross(run[1] - run[0], centre - run[0]) > 0)
            if is_convex:
                yield Mark("circle", centre, sizes={"radius": radius})
            for pen in pens[:2]:
                if radius > pen or not is_convex:
                    yield Mark("circle", centre, sizes={"radius": radius + pen * (0.5 - is_convex)}, pen=pen)


def simplest(outline: Array, tolerance: float, is_seen: Array | None = None) -> Mark | None:
    """The plainest primitive that follows an anticlockwise outline, unless another follows it far better."""
    if len(outline) < 12:
        return None
    points = outline[is_seen] if is_seen is not None and is_seen.mean() > 0.5 else outline
    points = points[:: 1 + len(points) // 100]
    best, least = None, np.inf
    for guess in _starts(outline):
        size = guess.length / 2 / np.pi
        if not size > 0.8 or _spread(guess, points) > min(least * 3, 0.07 * size + 2 * tolerance):
            continue
        mark, spread = guess, np.inf
        wanted = min(0.5 * tolerance + 0.002 * size, 0.6 * least - 0.06 * tolerance)
        for step in range(5):
            improved, misses = _improved(mark, points, None, 0.1 * size + 3 * tolerance)
            before, spread = spread, float(np.sqrt(np.mean(misses**2)))
            if step and spread > (0.9 if spread < 2 * wanted else 0.7) * before:
                break
            mark = improved
        if spread < wanted and _is_what_it_says(mark) and (spread := _spread(mark, points)) < wanted:
            best, least = mark, spread
            if least < 0.13 * tolerance:
                break
    return best


def _is_what_it_says(mark: Mark) -> bool:
    """Many short sides can follow any curve, and a star needs notches."""
    if mark.kind == "star":
        return bool(mark.sizes["notch"] < _FLAT_NOTCH * np.cos(np.pi / mark.count))
    return mark.count <= 8 or "stretch" not in mark.sizes


def _starts(outline: Array) -> Iterator[Mark]:
    """From the outline's moments and harmonics, the plainest first."""
    after = np.roll(outline, -1)
    wedges = cross(outline - outline[0], after - outline[0])
    area = float(wedges.sum()) / 2
    if area < 2:
        return
    centre = complex(outline[0] + ((outline + after - 2 * outline[0]) * wedges).sum() / (6 * area))
    z, w = outline - centre, after - centre
    wedges = cross(z, w)
    skew, spread = (wedges * (z * z + z * w + w * w)).sum(), (wedges * (dot(z, z) + dot(z, w) + dot(w, w))).sum()
    axis, ratio = float(np.angle(skew)) / 2, float(np.sqrt((spread + abs(skew)) / max(spread - abs(skew), 1e-9)))
    radius = float(np.sqrt(area / np.pi))
    yield Mark("circle", centre, sizes={"radius": radius})

    turn = float(np.angle((unit(np.roll(z, -2) - np.roll(z, 2)) ** 4).sum())) / 4
    width, height = np.ptp(pairs(z * np.exp(-1j * turn)), axis=0).tolist()
    box = Mark("rectangle", centre, turn, {"width": width, "height": height})
    yield box
    yield from _spiked(z, centre, area, None)
    yield Mark("ellipse", centre, axis, {"radius_x": radius * ratio**0.5, "radius_y": radius / ratio**0.5})
    rounding = min(float(np.sqrt(max(width * height - area, 1) / (4 - np.pi))), 0.49 * min(width, height))
    yield replace(box, sizes=box.sizes | {"corner_radius": rounding})
    for up, stretch in ((axis, ratio), (axis + np.pi / 2, 1 / ratio)):
        local = z * np.exp(-1j * (up - np.pi / 2))
        for mark in _spiked(local.real * stretch**0.5 + 1j * local.imag / stretch**0.5, centre, area, stretch):
            # A tip must lie on the axis of the stretch, at one end or the other.
            for flip in (0, np.pi):
                if abs(np.angle(np.exp(1j * (mark.turn - flip) * mark.count))) < 0.9:
                    yield replace(mark, turn=up - np.pi / 2 + flip)
                    break


def _spiked(z: Array, centre: complex, area: float, stretch: float | None) -> Iterator[Mark]:
    counts = np.arange(3, 17)
    harmonics = (unit(z) ** counts[:, None]) @ (np.abs(z) - np.abs(z).mean())
    count = int(counts[np.abs(harmonics).argmax()])
    turn = float(np.angle(harmonics[count - 3])) / count - np.pi / 2
    extra = {} if stretch is None else {"stretch": stretch}
    if count <= 12:
        radius = float(np.sqrt(2 * area / (count * np.sin(2 * np.pi / count))))
        yield Mark("polygon", centre, turn, {"radius": radius, **extra}, count)
    radius = float(np.abs(z).max()) + 0.3
    notch = area / (count * radius**2 * np.sin(np.pi / count))
    if notch < _FLAT_NOTCH:
        yield Mark("star", centre, turn, {"radius": radius, "notch": notch, **extra}, count)


def _nearest(corners: Array, points: Array) -> tuple[Array, Array, Array]:
    """For each point: the nearest side, how far along it, and the offset from there."""
    sides = np.diff(corners)
    offsets = points[:, None] - corners[:-1]
    along = np.clip((offsets * (np.conj(sides) / np.maximum(np.abs(sides) ** 2, 1e-12))).real, 0, 1)
    offsets -= along * sides
    side = (offsets.real**2 + offsets.imag**2).argmin(axis=1)
    rows = np.arange(len(points))
    return side, along[rows, side], offsets[rows, side]


def _spread(mark: Mark, points: Array) -> float:
    return float(np.sqrt(np.mean(np.abs(_nearest(mark.outline(), points)[2]) ** 2)))


def _moved(mark: Mark, change: Array) -> Mark:
    sizes = {name: abs(value + step) for (name, value), step in zip(mark.sizes.items(), change[3:], strict=False)}
    return replace(mark, centre=mark.centre + complex(*change[:2]), turn=mark.turn + change[2], sizes=sizes)


def _improved(mark: Mark, points: Array, inward: Array | None, reach: float) -> tuple[Mark, Array]:
    """One step of Gauss-Newton, and each point's miss before it. With normals, only edges that run alongside count."""
    corners = mark.outline()
    side, along, offsets = _nearest(corners, points)
    outward = -1j * unit(np.diff(corners))[side]
    height = dot(offsets, outward)
    face = np.sign(height) if mark.pen else np.ones(len(points))
    misses = height - face * mark.pen / 2
    weights = np.clip(1 - (misses / reach) ** 2, 0, 1)
    if inward is not None:
        is_alongside = (dot(inward, outward) * face < -0.85) & (np.abs(cross(outward, offsets)) < 0.3 * mark.pen + 0.3)
        weights, misses = weights * is_alongside, np.where(is_alongside, misses, np.inf)
    slopes = [outward.real, outward.imag, cross(points - offsets - mark.centre, outward)]
    for nudge in np.eye(3 + len(mark.sizes))[3:] * 1e-4:
        motion = (_moved(mark, nudge).outline() - corners) * 1e4
        slopes.append(dot(motion[side] * (1 - along) + motion[side + 1] * along, outward))
    design = np.column_stack([*slopes, face / 2 * bool(mark.pen)]) * weights[:, None]
    if mark.kind == "circle":
        design[:, 2] = 0
    matrix = design.T @ design
    matrix += np.diag(1e-4 * np.diag(matrix) + 0.05)
    change = np.linalg.solve(matrix, design.T @ (weights * np.nan_to_num(misses, posinf=0)))
    return replace(_moved(mark, change), pen=mark.pen and max(mark.pen + change[-1], 0.3)), misses


def _on_edges(mark: Mark, points: Array, inward: Array, tolerance: float) -> tuple[Mark, float]:
    """The mark fitted to the edges beside it, and the share of its own edge that they make up."""
    is_near = np.abs(np.abs(_nearest(mark.outline(), points)[2]) - mark.pen / 2) < 6 * tolerance + 0.5
    stride = 1 + int(is_near.sum()) // _MOST_POINTS
    points, inward = points[is_near][::stride], inward[is_near][::stride]
    if len(points) < 8:
        return mark, 0.0
    for reach in (6, 3, 2, 2):
        mark, misses = _improved(mark, points, inward, reach * tolerance)
    seen = np.count_nonzero(np.abs(misses) < 0.7 * tolerance) * stride * STEP
    return mark, seen / max(mark.length * (2 if mark.pen else 1), 1e-9)
