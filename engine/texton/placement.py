"""Places primary textons so that each one's surroundings resemble its descriptor (Palazzolo, van Kaick and Mould).

Every placed texton writes its descriptor on the undefined part of a grid. That asks for empty ground in some cells
and for a texton of a certain category in others. Each request is answered by the candidate that scores best.
"""

from typing import Any

import numpy as np

from ..base.arrays import Array, starts_of
from ..base.jit import inline, kernel
from ..jobs.progress import Progress
from .analysis import BARE, Analysis
from .canvas import wrap_tables

# A cell holds one of these, or the number of the request that wants it.
_UNDEFINED, _EMPTY, _TAKEN = -1, -2, -3
# For a candidate's pixel: on the request, on empty ground, on another request or a placed texton. And for each pixel
# of the request that it leaves uncovered. They are in tenths.
_TARGET, _ON_EMPTY, _ON_OTHER, _UNCOVERED = 5, -2, -5, -4
# As shares of a request's area: the score that needs no last resort, and the cost of each use beyond the usual.
_GOOD_WHEN_PACKED, _WEAR = 0.25, 0.1
_CANDIDATES, _STEPS = 32, 5
# A request with less than this share of its cells undefined is not made.
_LEAST_ROOM = 0.4
# The columns of the table of requests, and of the table of textons.
_TEXTON, _X, _Y, _IS_PLACED = range(4)
_CATEGORY, _USES, _ANCHOR_X, _ANCHOR_Y, _RADIUS = range(5)
_BATCH = 4_000
# Undefined cells are counted in blocks of this many, so that a descriptor can skip what is settled.
_BLOCK = 16


def place(analysis: Analysis, domain: Array, given: Array, generator: np.random.Generator, progress: Progress) -> Array:
    """Rows of (texton, x, y) that fill the true pixels of `domain`, beginning with the `given` rows."""
    offsets, starts = analysis.pixels
    count, areas = analysis.primaries, analysis.areas[: analysis.primaries]
    textons = np.zeros((count, 5), np.int64)
    textons[:, _CATEGORY], textons[:, _ANCHOR_X : _ANCHOR_Y + 1] = analysis.categories, analysis.anchors[:count]
    textons[:, _RADIUS] = np.maximum.reduceat(np.abs(offsets[: starts[count]]).max(axis=1), starts[:count])
    reach = int(analysis.reach)
    margin = 3 * int(textons[:, _RADIUS].max()) + reach + _STEPS + 2
    xs, ys = wrap_tables(domain.shape, margin)
    grid = np.full(domain.size, _UNDEFINED, np.int32)
    if not domain.all():
        grid[~domain.ravel()] = _EMPTY
    undefined = np.full(-(-domain.size // _BLOCK), _BLOCK, np.uint8)
    requests = np.zeros((len(given) + int(domain.size / max(_LEAST_ROOM * areas.min(), 1)) + 1, 4), np.int32)
    requests[: len(given), :3], requests[: len(given), _IS_PLACED] = given, 1
    by_category = np.argsort(analysis.categories, kind="stable").astype(np.int64)
    category_starts = starts_of(np.bincount(analysis.categories))
    known = np.flatnonzero(analysis.map >= BARE).astype(np.int64)
    # Requests answered, requests made, and the first cell that may be undefined.
    state = np.array([0, len(given), 0], np.int64)
    good_enough = _GOOD_WHEN_PACKED if analysis.is_packed else 0.0
    expected = count * domain.sum() / len(known) + 1
    library = analysis.map, known, offsets, starts, *analysis.runs, textons, by_category, category_starts
    while state[2] < len(grid):
        progress.advance(min(state[0] / expected, 1), "Placing textons")
        seed = int(generator.integers(2**31))
        _grow(*library, xs, ys, margin, reach, good_enough, grid, undefined, requests, state, seed)
    made = requests[: state[1]]
    return made[made[:, _IS_PLACED] == 1, :3].astype(np.int64)


@inline
def _next(state: int) -> int:
    """The minimal standard generator, which gives the same numbers on every system."""
    return state * 48271 % 2147483647


@inline
def _cell(xs: Array, ys: Array, x: int, y: int) -> Any:
    """Unsigned indices are not tested for counting from the end."""
    return np.uint64(xs[np.uint64(x)] + ys[np.uint64(y)])


@inline
def _score(cell: int, request: int) -> int:
    other = _ON_OTHER * ((cell >= 0) | (cell == _TAKEN))
    return (_TARGET - _UNCOVERED - _ON_OTHER) * (cell == request) + _ON_EMPTY * (cell == _EMPTY) + other


@inline
def _mark(grid: Array, undefined: Array, at: int, mark: int) -> None:
    undefined[np.uint64(at) // np.uint64(_BLOCK)] -= grid[np.uint64(at)] == _UNDEFINED
    grid[np.uint64(at)] = mark


@kernel(
    "i4[2d], i8[1d], i4[2d], i8[1d], i4[2d], i8[1d], i8[2d], i8[1d], i8[1d], i8[1d], i8[1d],"
    "i8, i8, f8, i4[1d], u1[1d], i4[2d], i8[1d], i8"
)
def _grow(
    source: Array,
    known: Array,
    offsets: Array,
    starts: Array,
    runs: Array,
    run_starts: Array,
    textons: Array,
    by_category: Array,
    category_starts: Array,
    xs: Array,
    ys: Array,
    margin: int,
    reach: int,
    good_enough: float,
    grid: Array,
    undefined: Array,
    requests: Array,
    state: Array,
    seed: int,
) -> None:
    """Answers a batch of requests, oldest first, so that the texture grows outward and seldom meets itself."""
    width, height, luck = len(xs) - 2 * margin, len(ys) - 2 * margin, seed % 2147483646 + 1
    # Round a request, the scores of each row's cells, summed from the left. A run of pixels then costs one difference.
    sums, scores = np.zeros((2 * margin + 1, 2 * margin + 2), np.int32), np.empty(2 * margin + 1, np.int32)
    for _ in range(_BATCH):
        request = state[0]
        if request == state[1]:
            # Nothing is asked for, so a random place in the sample describes the first undefined cell.
            while state[2] < len(grid) and grid[state[2]] != _UNDEFINED:
                state[2] += 1
            if state[2] == len(grid):
                return
            luck = _next(luck)
            from_y, from_x = divmod(known[luck % len(known)], source.shape[1])
            y, x = state[2] // width + margin, state[2] % width + margin
            _mark(grid, undefined, state[2], _EMPTY)
            radius = reach
        else:
            state[0] += 1
            asked, x, y = requests[request, _TEXTON], requests[request, _X] + margin, requests[request, _Y] + margin
            best, asked_x, asked_y = np.int64(asked), x, y
            if not requests[request, _IS_PLACED]:
                wanted = sum_x = sum_y = 0
                for i in range(np.uint64(starts[asked]), np.uint64(starts[asked + 1])):
                    if grid[_cell(xs, ys, x + offsets[i, 0], y + offsets[i, 1])] == request:
                        wanted, sum_x, sum_y = wanted + 1, sum_x + offsets[i, 0], sum_y + offsets[i, 1]
                if not good_enough:  # Where textons are packed, moving to the free part would bend their rows.
                    x, y = x + int(sum_x / max(wanted, 1)), y + int(sum_y / max(wanted, 1))
                first, stop = category_starts[textons[asked, _CATEGORY]], category_starts[textons[asked, _CATEGORY] + 1]
                usual, half = 0.0, 0
                for i in range(first, stop):
                    usual += textons[by_category[i], _USES] / (stop - first)
                    half = max(half, textons[by_category[i], _RADIUS])
                half += max(_STEPS, abs(x - asked_x), abs(y - asked_y))
                left, upper = x - half, y - half
                for row in range(np.uint64(2 * half + 1)):
                    line, first_column, total = ys[upper + np.int64(row)], xs[left], 0
                    if first_column + 2 * half < width:  # Cells in a line are scored several at a time.
                        for column in range(np.uint64(2 * half + 1)):
                            scores[column] = _score(grid[np.uint64(line + first_column) + column], request)
                    else:
                        for wrapped in range(2 * half + 1):
                            scores[wrapped] = _score(grid[line + xs[left + wrapped]], request)
                    for column in range(np.uint64(2 * half + 1)):
                        total += scores[column]
                        sums[row, column + np.uint64(1)] = total
                top_rank, top, from_x, from_y = -np.inf, -np.inf, x, y
                for trial in range(_CANDIDATES + 4 * _STEPS + 1):
                    step = trial - _CANDIDATES
                    if step < 0:
                        # Each use beyond the usual halves a texton's chance.
                        for _ in range(8):
                            luck = _next(luck)
                            candidate = by_category[first + luck % (stop - first)]
                            luck = _next(luck)
                            if luck / 2147483647 < 0.5 ** (textons[candidate, _USES] - usual + 1):
                                break
                        at_x, at_y = x, y
                        if candidate == asked:
                            continue
                    elif step < 4 * _STEPS:
                        if step % 4 == 0:
                            from_x, from_y = x, y
                        candidate = best
                        at_x, at_y = (
                            from_x + (step % 4 == 0) - (step % 4 == 1),
                            from_y + (step % 4 == 2) - (step % 4 == 3),
                        )
                        if top == -np.inf:
                            continue
                    elif top > good_enough * wanted:
                        break
                    else:  # The texton that stood here in the sample is the last resort: it copies a neighbourhood.
                        candidate, at_x, at_y = np.int64(asked), asked_x, asked_y
                    tenths = _UNCOVERED * wanted
                    for run in range(np.uint64(run_starts[candidate]), np.uint64(run_starts[candidate + 1])):
                        level, begin = np.uint64(at_y - upper + runs[run, 1]), at_x - left + runs[run, 0]
                        tenths += sums[level, np.uint64(begin + runs[run, 2])] - sums[level, np.uint64(begin)]
                    score = tenths / 10
                    # The best fit of many would always be the same round texton, so wear counts against it too.
                    rank = score - _WEAR * wanted * (textons[candidate, _USES] - usual)
                    if rank > top_rank:
                        top_rank, top, best, x, y = rank, score, candidate, at_x, at_y
                for i in range(
                    np.uint64(starts[asked]), np.uint64(starts[asked + 1])
                ):  # Answered or not, the request is cleared.
                    own = _cell(xs, ys, asked_x + offsets[i, 0], asked_y + offsets[i, 1])
                    grid[own] = _EMPTY if grid[own] == request else grid[own]
                if top <= 0:
                    continue
                x, y = (x - margin) % width + margin, (y - margin) % height + margin
                requests[request, _TEXTON], requests[request, _IS_PLACED] = best, 1
                requests[request, _X], requests[request, _Y] = x - margin, y - margin
            textons[best, _USES] += 1
            for i in range(np.uint64(starts[best]), np.uint64(starts[best + 1])):
                _mark(grid, undefined, _cell(xs, ys, x + offsets[i, 0], y + offsets[i, 1]), _TAKEN)
            from_x, from_y, radius = textons[best, _ANCHOR_X], textons[best, _ANCHOR_Y], textons[best, _RADIUS] + reach

        # The descriptor. Where it leaves the sample, the grid stays undefined.
        for dy in range(max(-radius, -from_y), min(radius + 1, source.shape[0] - from_y)):
            line, dx, stop = ys[y + dy], max(-radius, -from_x) - 1, min(radius + 1, source.shape[1] - from_x)
            while dx + 1 < stop:
                dx += 1
                at = xs[np.uint64(x + dx)] + line
                if not undefined[np.uint64(at // _BLOCK)]:
                    dx += min(_BLOCK - at % _BLOCK, line + width - at) - 1
                    continue
                if grid[np.uint64(at)] != _UNDEFINED:
                    continue
                other = source[from_y + dy, from_x + dx]
                if other < BARE:
                    continue
                if other < 0 or other >= len(textons):
                    _mark(grid, undefined, at, _EMPTY)
                    continue
                at_x = (x + textons[other, _ANCHOR_X] - from_x - margin) % width + margin
                at_y = (y + textons[other, _ANCHOR_Y] - from_y - margin) % height + margin
                room = 0
                for i in range(np.uint64(starts[other]), np.uint64(starts[other + 1])):
                    room += grid[_cell(xs, ys, at_x + offsets[i, 0], at_y + offsets[i, 1])] == _UNDEFINED
                mark = _EMPTY
                if room >= _LEAST_ROOM * (starts[other + 1] - starts[other]) and state[1] < len(requests):
                    mark = state[1]
                    requests[mark, _TEXTON], requests[mark, _X], requests[mark, _Y] = (
                        other,
                        at_x - margin,
                        at_y - margin,
                    )
                    state[1] += 1
                for i in range(np.uint64(starts[other]), np.uint64(starts[other + 1])):
                    own = _cell(xs, ys, at_x + offsets[i, 0], at_y + offsets[i, 1])
                    if grid[own] == _UNDEFINED:
                        _mark(grid, undefined, own, mark)
