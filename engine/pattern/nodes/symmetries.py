"""Repeats by a symmetry group. The Index node's Column counts the images in a cell, and its level 1 the cells."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import Any

from ...expr import functions as f
from ...expr.core import ONE, ZERO, Expr, as_expr, substitute
from ...geometry.plane_groups import FRIEZES, WALLPAPERS, PlaneGroup
from ...graph.declaration import node
from ...graph.sockets import Choice, Count, Number, Option, Tint
from ..curves import box_around, chain, straight
from ..layout import mapped
from ..model import COLUMN, ROW, Boolean, Figure, Pattern, Repeat, Shape, Style, Warp, Warped, X, Y, styled
from .repeats import lattice
from .sockets import PATTERN, Copies, Incoming, Size, Spacing

# Clipped images overlap by this share of their size, or SVG viewers would show a hairline between them.
_OVERLAP = 0.004
_UNPAINTED = Style(Tint(ZERO, ZERO, ZERO), Tint(ZERO, ZERO, ZERO), ZERO, True, False)
_CELL = ((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5))
_SWAPPED = Warp((Y, X), (Y, X))


def _Clip() -> Any:
    return Option(False, "Cut the pattern to the fundamental region, so that its images meet and do not overlap")


def _outside(corners: Sequence[f.Point], x: Expr, y: Expr) -> Expr:
    """How far a point is beyond the sides of a convex polygon whose corners run anticlockwise."""
    gaps = []
    for (x0, y0), (x1, y1) in pairwise([*corners, corners[0]]):
        length = f.length(x1 - x0, y1 - y0)
        gaps.append((x - x0) * ((y1 - y0) / length) - (y - y0) * ((x1 - x0) / length))
    return f.maximum(*gaps)


def _clipped(pattern: Pattern, corners: Sequence[f.Point]) -> Pattern:
    middle = [sum(corner[axis] for corner in corners) / len(corners) for axis in (0, 1)]
    wider = [(f.mix(middle[0], x, 1 + _OVERLAP), f.mix(middle[1], y, 1 + _OVERLAP)) for x, y in corners]
    outline, box = chain([straight(*side) for side in pairwise([*wider, wider[0]])]), box_around(wider)
    region = Shape(outline, as_expr(len(wider)), lambda: _outside(wider, X, Y), box, box[2] - box[0])
    return Boolean("intersection", styled(pattern, is_clipped=True), Figure(region, _UNPAINTED), is_mask=True)


def _images(pattern: Pattern, count: Expr, cosine: Expr, sine: Expr, flip: Expr, x: Expr, y: Expr) -> Repeat:
    forward = X * cosine - Y * (flip * sine) + x, X * sine + Y * (flip * cosine) + y
    inverse = (X - x) * cosine + (Y - y) * sine, ((Y - y) * cosine - (X - x) * sine) * flip
    return Repeat(pattern, Warp(forward, inverse), (ZERO, ZERO), (ZERO, count - 1))


def _least(options: Iterable[Sequence[Expr]]) -> Sequence[Expr]:
    """The option whose first number is least."""
    return reduce(lambda a, b: [f.select(b[0] < a[0], new, old) for old, new in zip(a, b, strict=True)], options)


def _tiled(
    pattern: Pattern, group: PlaneGroup, width: Expr, side: f.Point, clip: bool, cells: Callable[[Pattern], Repeat]
) -> Repeat:
    """`cells` repeats one cell, whose second vector is `side`. Clipped, each point lies in just one image."""

    def placed(point: complex) -> f.Point:
        return point.real * width + point.imag * side[0], point.imag * side[1]

    rows = [(own.turn.real, own.turn.imag, 1 - 2 * own.reflects, *placed(own.shift)) for own in group.images]
    numbers = (f.choose(COLUMN, list(map(as_expr, column))) for column in zip(*rows, strict=True))
    corners = list(map(placed, group.region))
    cell = _images(_clipped(pattern, corners) if clip else pattern, as_expr(len(rows)), *numbers)
    if not clip or group.cell == "oblique":
        return cells(cell)
    gaps = [substitute([_outside(corners, *cell.placement.inverse)], {COLUMN: i})[0] for i in range(len(rows))]
    which = _least((gap, as_expr(i)) for i, gap in enumerate(gaps))[1]
    whole, options = cells(replace(cell, locate=(which, ZERO), is_partition=True)), []
    assert whole.locate
    for i, gap in enumerate(gaps):
        left, bottom, right, top = box_around(
            [mapped(substitute(cell.placement.forward, {COLUMN: i}), own) for own in corners]
        )
        column, row = mapped(whole.locate, (X - (left + right) / 2, Y - (bottom + top) / 2))
        # A region of cm is two rows tall.
        for own in (f.floor(row), f.floor(row) + 1) if group.cell == "centred" else (f.nearest(row),):
            at = {COLUMN: f.nearest(substitute([column], {ROW: own})[0]), ROW: own}
            x, y = substitute(whole.placement.inverse, at)
            options.append((substitute([gap], {X: x, Y: y})[0], *at.values()))
    _, column, row = _least(options)
    return replace(whole, locate=(column, row), is_partition=True)


@node("Repeats", PATTERN)
def symmetry(
    pattern: Pattern = Incoming("The motif. The origin is the group's centre of rotation, or lies on its axis"),
    spacing_x: Expr = Spacing(0.25, "The cell's width"),
    spacing_y: Expr = Spacing(0.25, "The cell's height; the groups from p4 to p6m take it from the width"),
    shear: Expr = Number(0.0, -0.5, 0.5, "In p1 and p2, how far each row slides past the one below, in cells"),
    group: str = Choice((*WALLPAPERS, "half_drop"), "One of the 17 wallpaper groups, or columns that drop by half"),
    clip: bool = _Clip(),
) -> Pattern:
    """Fills the canvas with a motif's turned and mirrored images, as a wallpaper group does."""
    if group == "half_drop":
        cell = Warped(
            _clipped(pattern, [(x * spacing_x, y * spacing_y) for x, y in _CELL]) if clip else pattern, _SWAPPED
        )
        return Warped(lattice(cell, spacing_y, spacing_x, 0.5 * (ROW % 2), ZERO, ZERO), _SWAPPED)
    own = WALLPAPERS[group]
    slide = as_expr(own.side.real) if own.side else shear if own.cell == "oblique" else ZERO
    height = own.side.imag * spacing_x if own.side else spacing_y
    step = height / 2 if own.cell == "centred" else height
    shift = 0.5 * (ROW % 2) if own.cell in ("centred", "hexagonal") else slide * ROW
    return _tiled(
        pattern,
        own,
        spacing_x,
        (slide * spacing_x, height),
        clip,
        lambda cell: lattice(cell, spacing_x, step, shift, ZERO, ZERO),
    )


@node("Repeats", PATTERN)
def frieze(
    pattern: Pattern = Incoming("The motif. The border runs along the x axis"),
    spacing: Expr = Spacing(0.2, "The distance after which the border repeats"),
    height: Expr = Size(0.2, "The border's height, where it is clipped"),
    count: Expr = Copies("The number of repeats"),
    group: str = Choice(tuple(FRIEZES), "One of the 7 frieze groups: 2 turns by half, m mirrors, and g glides"),
    clip: bool = _Clip(),
) -> Pattern:
    """A border of a motif's turned and mirrored images."""
    return _tiled(
        pattern,
        FRIEZES[group],
        spacing,
        (ZERO, height),
        clip,
        lambda cell: lattice(cell, spacing, height, 0, count, ONE),
    )


@node("Repeats", PATTERN)
def rosette(
    pattern: Pattern = Incoming("The motif, drawn about the y axis above the origin"),
    count: Expr = Count(6, 2, 24, "The number of turned images"),
    radius: Expr = Size(0.3, "Where it is clipped, how far the region reaches along the y axis"),
    mirror: bool = Option(True, "Reflect each image too, as a kaleidoscope does"),
    clip: bool = _Clip(),
) -> Pattern:
    """A motif's images turned about the origin: the cyclic and the dihedral groups."""
    turns = f.maximum(count, 1)
    if clip:
        x, y = f.rotate(0, radius, -math.pi / f.maximum(turns, 2))
        pattern = _clipped(pattern, [(ZERO, ZERO), (x, y), (ZERO, radius), *[(-x, y)] * (not mirror)])
    flipped = COLUMN % 2 if mirror else ZERO
    angle = (COLUMN - flipped) * (math.tau / (1 + mirror) / turns) + math.pi * flipped
    whole = _images(pattern, f.nearest(turns) * (1 + mirror), f.cos(angle), f.sin(angle), 1 - 2 * flipped, ZERO, ZERO)
    around = f.atan2(-X, Y) * (turns / math.tau)
    which = (f.nearest(around) + 0.5) % f.nearest(turns) - 0.5
    which = 2 * which + (around > f.nearest(around)) if mirror else which
    return replace(whole, locate=(which, ZERO), is_partition=True) if clip else whole
