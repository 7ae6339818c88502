"""Image quilting (Efros and Freeman, 2001), for a drawing with no repeat: matched patches, joined along cheap cuts."""

import itertools

import numpy as np

from ..base.arrays import Array
from ..base.jit import inline, kernel
from ..jobs.progress import Progress
from .canvas import show

# Shares of the drawing's shorter side, and of a patch.
_PATCH, _OVERLAP = 0.42, 0.22
_LARGEST_PATCH = 320
# In overlaps. Neighbouring patches share two.
_DEEPEST_CUT = 1.7
_PROBES_ACROSS, _FINALISTS = 14, 16
_PARTS = 20
# RGBA, and the height if there is one.
_JUDGED = 5


def quilted(picture: Array, corner: Array, size: tuple[int, int], tile: bool, seed: int, progress: Progress) -> Array:
    """The picture stands with its top left at `corner`. Only a band along its border is ever cut into.

    Channels past the fifth are carried along, and have no say.
    """
    patch = int(np.clip(_PATCH * min(picture.shape[:2]), 4, _LARGEST_PATCH))
    overlap = max(1, round(_OVERLAP * patch))
    step = patch - 2 * overlap
    # The canvas always wraps. One that need not is given room to spare, and cropped.
    sides = np.array(size) + (0 if tile else 2 * patch)
    kept = np.minimum(picture.shape[1::-1], sides - step)
    trim = (picture.shape[1::-1] - kept) // 2
    canvas, known = np.zeros((*sides[::-1], picture.shape[2]), np.float32), np.zeros(sides[::-1], np.bool_)
    rows, columns = ((corner[axis] + trim[axis] + np.arange(kept[axis])) % sides[axis] for axis in (1, 0))
    canvas[np.ix_(rows, columns)] = picture[trim[1] : trim[1] + kept[1], trim[0] : trim[0] + kept[0]]
    known[np.ix_(rows, columns)] = True

    blocks = _blocks(kept, sides, step) + corner + trim - overlap
    stride, depth = max(1, patch // _PROBES_ACROSS), max(1, round(_DEEPEST_CUT * overlap))
    generator, tries = np.random.default_rng(seed), int(np.clip(step * step // 3, 12, 1600))
    room, finalists = np.array(picture.shape[1::-1]) - patch + 1, int(np.clip(step // 4, 1, _FINALISTS))
    uses, cuts = np.zeros((8, 8)), np.zeros((4, patch), np.int64)
    for number, part in enumerate(np.array_split(blocks, _PARTS)):
        progress.advance(0.2 + 0.7 * number / _PARTS, "Quilting")
        for x, y in part:
            origins = (generator.random((tries, 2)) * room).astype(np.int64)
            left, top = _best_patch(canvas, known, picture, x, y, patch, depth, stride, origins, finalists, uses)
            _cut(canvas, known, picture, x, y, left, top, patch, depth, 1, cuts)
            _sew(canvas, known, picture, x, y, left, top, cuts)
        show(canvas[: size[1], : size[0]], progress)
    return canvas[: size[1], : size[0]]


def _blocks(kept: Array, sides: Array, step: int) -> Array:
    """The corners of the blocks that surround the kept rectangle, nearest first."""
    starts = []
    for inside, side in zip(kept, sides, strict=True):
        spans = ((0, inside), (inside, side - inside))
        starts.append([int(at + x) for at, n in spans for x in np.linspace(0, n - step, -(-n // step))])
    blocks = np.array([(x, y) for x, y in itertools.product(*starts) if x >= kept[0] or y >= kept[1]])
    away = np.maximum(np.minimum(blocks - kept, sides - step - blocks), 0) + (blocks >= kept)
    return blocks[np.argsort(away.max(axis=1), kind="stable")]


@inline
def _gap(first: Array, a: int, b: int, second: Array, c: int, d: int) -> float:
    total = 0.0
    for channel in range(min(first.shape[2], _JUDGED)):
        total += (first[a, b, channel] - second[c, d, channel]) ** 2
    return total


@kernel("f4[3d], b1[2d], f4[3d], i8, i8, i8, i8, i8, i8, i8, i8[2d]")
def _cut(
    canvas: Array,
    known: Array,
    picture: Array,
    x: int,
    y: int,
    left: int,
    top: int,
    patch: int,
    depth: int,
    stride: int,
    cuts: Array,
) -> float:
    """For each side of the patch, the path on which it differs least from what is there. Gives their cost."""
    height, width = known.shape
    length, deepest, whole = patch // stride, max(1, depth // stride), 0.0
    totals = np.empty((length, deepest))
    for side in range(4):
        for along in range(length):
            was_known = False
            for deep in range(deepest):
                across = patch - 1 - deep * stride if side % 2 else deep * stride
                i, j = (along * stride, across) if side < 2 else (across, along * stride)
                row = y + i if 0 <= y + i < height else (y + i) % height
                column = x + j if 0 <= x + j < width else (x + j) % width
                was_known |= known[row, column]
                # A cut beyond what is there would leave its edge bare.
                total = _gap(canvas, row, column, picture, top + i, left + j) if known[row, column] else 1.0 * was_known
                if along:
                    before = min(totals[along - 1, max(deep - 1, 0)], totals[along - 1, min(deep + 1, deepest - 1)])
                    total += min(before, totals[along - 1, deep])
                totals[along, deep] = total + 1e-6 * deep
        low, high = 0, deepest
        for along in range(length - 1, -1, -1):
            best = low
            for deep in range(low, high):
                best = deep if totals[along, deep] < totals[along, best] else best
            cuts[side, along], low, high = best, max(best - 1, 0), min(best + 2, deepest)
        whole += totals[length - 1, cuts[side, length - 1]]
    return whole / length


@kernel("f4[3d], b1[2d], f4[3d], i8, i8, i8, i8, i8, i8[2d], i8, f8[2d]")
def _best_patch(
    canvas: Array,
    known: Array,
    picture: Array,
    x: int,
    y: int,
    patch: int,
    depth: int,
    stride: int,
    origins: Array,
    finalists: int,
    uses: Array,
) -> tuple[int, int]:
    """Each finalist is the best of some random origins, walked downhill. The one with the cleanest cut wins.

    Parts of the drawing that are much used cost more.
    """
    height, width = known.shape
    most = (patch // stride + 1) ** 2
    places, colours, count = np.empty((most, 2), np.int64), np.empty((1, most, canvas.shape[2]), np.float32), 0
    for i in range(stride // 2, patch, stride):
        for j in range(stride // 2, patch, stride):
            row, column = (y + i) % height, (x + j) % width
            if known[row, column] and min(min(i, patch - 1 - i), min(j, patch - 1 - j)) < depth:
                places[count, 0], places[count, 1] = i, j
                for channel in range(canvas.shape[2]):
                    colours[0, count, channel] = canvas[row, column, channel]
                count += 1
    rows, columns = picture.shape[0] - patch + 1, picture.shape[1] - patch + 1
    cuts, usual, group = np.empty((4, patch), np.int64), uses.sum() / uses.size + 0.5, len(origins) // finalists
    cleanest, best_left, best_top = 1e30, 0, 0
    for finalist in range(finalists):
        least, left, top = 1e30, 0, 0
        for attempt in range(group + 16):
            if attempt < group:
                u, v = origins[finalist * group + attempt, 0], origins[finalist * group + attempt, 1]
            else:
                reach, way = max(1, stride >> ((attempt - group) // 4)), attempt % 4 * 2 + 1
                u = min(max(left + reach * (way % 3 - 1), 0), columns - 1)
                v = min(max(top + reach * (way // 3 - 1), 0), rows - 1)
            total = 0.0
            for n in range(count):
                total += _gap(colours, 0, n, picture, v + places[n, 0], u + places[n, 1])
                if total >= least:
                    break
            if total < least:
                least, left, top = total, u, v
        cost = _cut(canvas, known, picture, x, y, left, top, patch, depth, max(1, stride // 3), cuts) + 2e-4
        cost *= 1 + 0.5 * uses[top * len(uses) // rows, left * len(uses) // columns] / usual
        if cost < cleanest:
            cleanest, best_left, best_top = cost, left, top
    uses[best_top * len(uses) // rows, best_left * len(uses) // columns] += 1
    return best_left, best_top


@kernel("f4[3d], b1[2d], f4[3d], i8, i8, i8, i8, i8[2d]")
def _sew(canvas: Array, known: Array, picture: Array, x: int, y: int, left: int, top: int, cuts: Array) -> None:
    (height, width), last = known.shape, cuts.shape[1] - 1
    for i in range(last + 1):
        row = (y + i) % height
        for j in range(last + 1):
            column = (x + j) % width
            inside = min(min(j - cuts[0, i], last - j - cuts[1, i]), min(i - cuts[2, j], last - i - cuts[3, j]))
            share = min(max((inside + 1) / 2, 0.0), 1.0) if known[row, column] else 1.0
            for c in range(picture.shape[2]):
                canvas[row, column, c] += share * (picture[top + i, left + j, c] - canvas[row, column, c])
            known[row, column] = True
