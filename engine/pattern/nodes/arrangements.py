"""Repeats whose copies stand at irregular places."""

from itertools import accumulate, pairwise

from ...base.errors import PliantError
from ...expr import functions as f
from ...expr.core import ZERO, Expr, lookup, substitute, symbols_in
from ...expr.operations import Op
from ...geometry import blue_noise
from ...graph.declaration import node
from ...graph.sockets import Count, Number, Option
from ..layout import mapped
from ..model import (
    ALONG,
    COLUMN,
    SEEN_FROM,
    SEGMENT,
    Displaced,
    Figure,
    Pattern,
    Repeat,
    Warp,
    Warped,
    X,
    Y,
    index_symbols,
)
from .repeats import lattice
from .sockets import PATTERN, Incoming, Spacing

# A curve's length is measured over about this many chords.
_CHORDS, _MOST_SEGMENTS = 32, 200
_TANGENT_STEP = 0.002


@node("Repeats", PATTERN)
def scatter(
    pattern: Pattern = Incoming("What to scatter; add a Jitter to toss it"),
    spacing: Expr = Spacing(0.1, "The usual distance between neighbours"),
    seed: int = Option(0, "Each seed gives another arrangement"),
) -> Pattern:
    """Copies at random places that keep their distance from each other, as in terrazzo. It tiles every 12 spacings."""
    offsets, (column, row) = blue_noise.cell_offsets(seed), index_symbols(0)
    cell = row % blue_noise.SIDE * blue_noise.SIDE + column % blue_noise.SIDE + 0.5
    x, y = (spacing * lookup(part.tobytes(), cell) for part in (offsets.real, offsets.imag))
    return lattice(Displaced(pattern, Warp((X + x, Y + y), (X - x, Y - y))), spacing, spacing, 0, ZERO, ZERO)


@node("Repeats", PATTERN)
def along_curve(
    pattern: Pattern = Incoming("What to repeat; its x axis follows the curve"),
    curve: Pattern = Incoming("One shape or path, which may be transformed; it is not drawn"),
    count: Expr = Count(12, 2, 48, "The number of copies"),
    slide: Expr = Number(0.0, -0.5, 0.5, "How far the copies are moved along the curve, in spacings"),
    turn_copies: bool = Option(True, "Turn each copy to follow the curve"),
) -> Pattern:
    """Copies at even distances along an outline. The Index node's Column counts them."""
    to_here: f.Point = X, Y
    while isinstance(curve, Warped):
        to_here, curve = mapped(to_here, curve.warp.forward), curve.child
    if not isinstance(curve, Figure) or SEEN_FROM in symbols_in(curve.shape.outline):
        raise PliantError("the curve must be one shape or path that has an end, not a band, a repeat or a combination")
    shape, outline = curve.shape, mapped(to_here, curve.shape.outline)
    segments = shape.contour_starts[1] + ZERO if len(shape.contour_starts) > 1 else shape.segments

    def point(share: Expr) -> f.Point:
        place = f.clamp(share % 1 if shape.closed else share, 0, 1 - 1e-6) * segments
        x, y = substitute(outline, {SEGMENT: f.floor(place), ALONG: place - f.floor(place)})
        return x, y

    known = min(round(segments.value), _MOST_SEGMENTS) if segments.op is Op.CONSTANT else 1
    if segments.op is Op.CONSTANT:
        chords = known * max(_CHORDS // known, 1)
        corners = (point(ZERO + step / chords) for step in range(chords + 1))
        lengths = [f.length(x1 - x0, y1 - y0) for (x0, y0), (x1, y1) in pairwise(corners)]
    else:  # A polygon's or a star's sides are all alike.
        lengths = [ZERO + 1]
    *starts, total = accumulate(lengths, initial=ZERO)
    wanted = (COLUMN + slide) / count % 1 if shape.closed else (COLUMN + slide) / f.maximum(count - 1, 1)
    passed = (
        f.clamp((wanted * total - start) / own, 0, 1) + (own < 1e-12) * (wanted * total > start)
        for start, own in zip(starts, lengths, strict=True)
    )
    share = sum(passed, ZERO) * (1 / len(lengths))
    x, y = point(share)
    (x0, y0), (x1, y1) = (point(share + step / segments) for step in (-_TANGENT_STEP, _TANGENT_STEP))
    turn = f.atan2(y1 - y0, x1 - x0) if turn_copies else ZERO
    turned = f.rotate(X, Y, turn)
    placement = Warp((turned[0] + x, turned[1] + y), f.rotate(X - x, Y - y, -turn))
    return Repeat(pattern, placement, (ZERO, ZERO), (ZERO, f.nearest(count) - 1))
