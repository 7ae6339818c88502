"""The Line Art node: many strokes of one width, stored as path data."""

import re
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ...base import limits
from ...base.arrays import Array, starts_of
from ...base.errors import PliantError
from ...expr import functions as f
from ...expr.core import ZERO, Expr, as_expr, lookup
from ...geometry.paths import flatten, straight_cubics
from ...graph.sockets import Option
from ..curves import offset_from_segment, point_on
from ..model import ALONG, SEGMENT, Sampled, Shape, X, Y
from .shapes import OPEN_STYLE, shape_node
from .sockets import Size

_TWO_WAVES = "M-0.5 0.2C-0.2 0.6 0.2 -0.2 0.5 0.2M-0.5 -0.2C-0.2 0.2 0.2 -0.6 0.5 -0.2"
_CELLS, _MARGIN = 192, 0.1


@shape_node(OPEN_STYLE)
def line_art(
    size: Expr = Size(0.08, "The length that 1 in the path data stands for"),
    lines: str = Option(_TWO_WAVES, "The strokes, as SVG path data of absolute M, L and C, with y upward"),
) -> Shape:
    """Several open strokes of one width."""
    cubics, counts = _parsed(lines)
    table = cubics.tobytes()
    controls = [(lookup(table, 8 * SEGMENT + 2 * i), lookup(table, 8 * SEGMENT + (2 * i + 1))) for i in range(4)]
    x, y = point_on(controls, ALONG)
    left, bottom, right, top = (size * float(side) for side in (*cubics.min(axis=(0, 1)), *cubics.max(axis=(0, 1))))
    return Shape(
        outline=(x * size, y * size),
        segments=as_expr(len(cubics)),
        distance=lambda: _distance(lines, X * (1 / size), Y * (1 / size)) * size,
        box=(left, bottom, right, top),
        thickness=ZERO,
        closed=False,
        sampled=lambda: Sampled(*_sampled(lines), size),
        contour_starts=tuple(starts_of(counts)[:-1].tolist()),
    )


@lru_cache(maxsize=16)
def _parsed(text: str) -> tuple[Array, Array]:
    """The cubics, and how many each stroke has."""
    if text.count("L") + text.count("C") > limits.MOTIF_SEGMENTS:
        raise PliantError(f"the lines have more than the limit of {limits.MOTIF_SEGMENTS:,} segments")
    strokes: list[list[Array]] = []
    try:
        before, *commands = re.split(r"(?=[MLC])", text.strip())
        parsed = [
            (c[0], np.array(c[1:].replace(",", " ").split(), float).reshape(3 if c[0] == "C" else 1, 2))
            for c in commands
        ]
        if before or parsed[0][0] != "M" or not all(np.abs(points).max() < 1e6 for _, points in parsed):
            raise ValueError(text)
    except (ValueError, IndexError):
        raise PliantError("the lines are not path data of absolute M, L and C") from None
    for (previous, last), (command, points) in pairwise(parsed):
        if command != "M":
            strokes += [[]] if previous == "M" else []
            strokes[-1].append(
                np.vstack([last[-1:], points]) if command == "C" else straight_cubics(last[-1:], points)[0]
            )
    cubics = np.array([cubic for stroke in strokes for cubic in stroke])
    if not strokes or not np.ptp(cubics, axis=(0, 1)).any():
        raise PliantError("the lines have no length")
    return cubics, np.array([len(stroke) for stroke in strokes])


@lru_cache(maxsize=16)
def _nearest_chords(text: str) -> tuple[bytes, Array, float]:
    """The ends of the nearest chord to each point of a square grid, with the grid's corner and spacing."""
    from scipy.spatial import cKDTree

    cubics, counts = _parsed(text)
    low, high = cubics.min(axis=(0, 1)), cubics.max(axis=(0, 1))
    step = float((high - low).max()) * (1 + 2 * _MARGIN) / _CELLS
    corner = (low + high - step * _CELLS) / 2
    points, sizes = flatten(cubics, counts, step / 20)
    chords = np.delete(np.hstack([points[:-1], points[1:]]), np.cumsum(sizes)[:-1] - 1, axis=0)
    pieces = np.ceil(np.linalg.norm(chords[:, 2:] - chords[:, :2], axis=1) * 3 / step + 1e-9).astype(np.int64)
    chord = np.repeat(np.arange(len(chords)), pieces)
    along = ((np.arange(len(chord)) - starts_of(pieces)[chord] + 0.5) / pieces[chord])[:, None]
    finder = cKDTree(chords[chord, :2] * (1 - along) + chords[chord, 2:] * along)
    grid = np.stack(np.meshgrid(*(corner[:, None] + step * np.arange(_CELLS + 1))), axis=-1)
    return chords[chord[finder.query(grid)[1]]].tobytes(), corner, step


@lru_cache(maxsize=16)
def _sampled(text: str) -> tuple[bytes, Array, float]:
    """Twice as fine as the grid of chords, since a thin stroke lies in the crease of its field."""
    from ...expr.native import Tape

    _, corner, step = _nearest_chords(text)
    points = corner[:, None] + step / 2 * np.indices((2 * _CELLS + 1,) * 2)[::-1].reshape(2, -1)
    return Tape([_distance(text, X, Y)], [], (X, Y))(np.zeros(0), points).tobytes(), corner, step / 2


def _distance(text: str, x: Expr, y: Expr) -> Expr:
    """Exact to the nearest of the chords that the four surrounding grid points name."""
    table, corner, step = _nearest_chords(text)
    column, row = (
        f.floor(f.clamp((t - float(at)) * (1 / step), 0, _CELLS - 1)) for t, at in zip((x, y), corner, strict=True)
    )
    squares = []
    for offset in (0, 1, _CELLS + 1, _CELLS + 2):
        x0, y0, x1, y1 = (lookup(table, 4 * (row * (_CELLS + 1) + column) + (4 * offset + i)) for i in range(4))
        dx, dy = offset_from_segment(x, y, (x0, y0), (x1, y1))
        squares.append(dx * dx + dy * dy)
    return f.sqrt(f.minimum(*squares))
