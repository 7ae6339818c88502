"""Image quilting (Efros and Freeman, 2001), for a drawing with no repeat: matched patches, joined along cheap cuts."""

import itertools
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.jit import inline, kernel
from ..base.threads import in_parallel
from ..jobs.progress import Progress
from .canvas import show

# Shares of the drawing's shorter side, and of a patch.
_PATCH, _OVERLAP = 0.42, 0.22
_LARGEST_PATCH = 320
# In overlaps. Neighbouring patches share two.
_DEEPEST_CUT = 1.7
_PROBES_ACROSS, _FINALISTS = 14, 16
# Patches are matched on the four that vary most of RGBA and the height, as bytes, which stay in the processor's cache.
_JUDGED, _COMPARED = 5, 4
_WHITE = 255**2
# Blocks that are laid at once are shared out in parts of this many pixels.
_PART = 50_000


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
    channels = np.argsort(-picture[..., :_JUDGED].std(axis=(0, 1)), kind="stable")[:_COMPARED]
    levels, uses = _window(picture, 0, 0, len(picture), picture.shape[1], channels), np.zeros((8, 8))

    def lay(job: tuple[Array, Array]) -> list[tuple[int, int]]:
        found, cuts = [], np.zeros((4, patch), np.int64)
        for (x, y), origins in zip(*job, strict=True):
            there = _window(canvas, x, y, patch, patch, channels)
            is_there = known[(y + np.arange(patch)) % sides[1]].take(x + np.arange(patch), axis=1, mode="wrap")
            found.append(_best_patch(there, is_there, levels, depth, stride, origins, finalists, uses))
            _cut(there, is_there, levels, *found[-1], depth, 1, cuts)
            _sew(canvas, known, picture, x, y, *found[-1], cuts)
        return found

    done = 0
    for wave in _waves(blocks, sides, patch):
        progress.advance(0.2 + 0.7 * done / len(blocks), "Quilting")
        origins = (generator.random((len(wave), tries, 2)) * room).astype(np.int64)
        count = min(len(wave), -(-len(wave) * patch**2 // _PART))
        for found in in_parallel(lay, zip(np.array_split(wave, count), np.array_split(origins, count), strict=True)):
            np.add.at(uses, tuple((np.array(found) * len(uses) // room).T[::-1]), 1)
        done += len(wave)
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


def _waves(blocks: Array, sides: Array, patch: int) -> list[Array]:
    """A block comes after each earlier one that it touches. Those of one wave touch none of one another."""
    (xs, columns), (ys, rows) = (np.unique(own, return_inverse=True) for own in blocks.T)
    touching = (
        np.abs((own[:, None] - own + side // 2) % side - side // 2) < patch
        for own, side in zip((xs, ys), sides, strict=True)
    )
    across, down = ([np.flatnonzero(row) for row in own] for own in touching)
    numbers = np.zeros((len(ys), len(xs)), np.int64)
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        numbers[row, column] = 1 + numbers[down[row][:, None], across[column]].max()
    own = numbers[rows, columns]
    return np.split(blocks[np.argsort(own, kind="stable")], np.cumsum(np.bincount(own))[1:-1])


@kernel("f4[3d], i8, i8, i8, i8, i8[1d]")
def _window(picture: Array, x: int, y: int, rows: int, columns: int, channels: Array) -> Array:
    """Of a picture that wraps, as bytes."""
    found, first = np.empty((rows, columns, _COMPARED), np.uint8), x % picture.shape[1]
    for i in range(rows):
        row, column = picture[(y + i) % len(picture)], first
        for j in range(columns):
            for n in range(_COMPARED):
                found[i, j, n] = min(max(row[np.uint64(column), np.uint64(channels[n])], 0), 1) * 255 + 0.5
            column = column + 1 if column + 1 < len(row) else 0
    return found


@inline
def _gap(first: Array, a: int, second: Array, b: int) -> Any:
    """Between two pixels of flattened bytes."""
    total: Any = 0
    for n in range(_COMPARED):
        total += (np.int64(first[np.uint64(a * _COMPARED + n)]) - np.int64(second[np.uint64(b * _COMPARED + n)])) ** 2
    return total


@kernel("u1[3d], b1[2d], u1[3d], i8, i8, i8, i8, i8[2d]")
def _cut(
    there: Array, known: Array, picture: Array, left: int, top: int, depth: int, stride: int, cuts: Array
) -> float:
    """For each side of the patch, the path on which it differs least from what is there. Gives their cost."""
    patch, width, old, new, is_known = len(known), picture.shape[1], there.ravel(), picture.ravel(), known.ravel()
    length, deepest, whole = patch // stride, max(1, depth // stride), 0.0
    # A row of zeros lies before the paths, and a column that they avoid at each side.
    totals = np.zeros((length + 1, deepest + 2), np.float32)
    totals[:, 0] = totals[:, -1] = np.inf
    for side in range(4):
        for along in range(length):
            was_known, before, row = False, totals[along], totals[along + 1]
            for deep in range(deepest):
                across = patch - 1 - deep * stride if side % 2 else deep * stride
                i, j = (along * stride, across) if side < 2 else (across, along * stride)
                if is_known[np.uint64(i * patch + j)]:
                    was_known, row[deep + 1] = True, _gap(old, i * patch + j, new, (top + i) * width + left + j)
                else:  # A cut beyond what is there would leave its edge bare.
                    row[deep + 1] = _WHITE * was_known
            for deep in range(deepest):
                row[deep + 1] += min(before[deep], before[deep + 1], before[deep + 2]) + np.float32(0.06 * deep)
        low, high = 0, deepest
        for along in range(length - 1, -1, -1):
            best = low
            for deep in range(low, high):
                best = deep if totals[along + 1, deep + 1] < totals[along + 1, best + 1] else best
            cuts[side, along], low, high = best, max(best - 1, 0), min(best + 2, deepest)
        whole += totals[length, cuts[side, length - 1] + 1]
    return whole / length / _WHITE


@kernel("u1[3d], b1[2d], u1[3d], i8, i8, i8[2d], i8, f8[2d]")
def _best_patch(
    there: Array, known: Array, picture: Array, depth: int, stride: int, origins: Array, finalists: int, uses: Array
) -> tuple[int, int]:
    """Each finalist is the best of some random origins, walked downhill. The one with the cleanest cut wins.

    Parts of the drawing that are much used cost more.
    """
    patch, width, new = len(known), picture.shape[1], picture.ravel()
    most = (patch // stride + 1) ** 2
    offsets, colours, count = np.empty(most, np.int64), np.empty(most * _COMPARED, np.uint8), 0
    for i in range(stride // 2, patch, stride):
        for j in range(stride // 2, patch, stride):
            if known[i, j] and min(min(i, patch - 1 - i), min(j, patch - 1 - j)) < depth:
                for n in range(_COMPARED):
                    colours[count * _COMPARED + n] = there[i, j, n]
                offsets[count], count = i * width + j, count + 1
    rows, columns = picture.shape[0] - patch + 1, picture.shape[1] - patch + 1
    cuts, usual, group = np.empty((4, patch), np.int64), uses.sum() / uses.size + 0.5, len(origins) // finalists
    cleanest, best_left, best_top = 1e30, 0, 0
    for finalist in range(finalists):
        least, left, top = 2**60, 0, 0
        for attempt in range(group + 16):
            if attempt < group:
                u, v = origins[finalist * group + attempt, 0], origins[finalist * group + attempt, 1]
            else:
                reach, way = max(1, stride >> ((attempt - group) // 4)), attempt % 4 * 2 + 1
                u = min(max(left + reach * (way % 3 - 1), 0), columns - 1)
                v = min(max(top + reach * (way // 3 - 1), 0), rows - 1)
            total = 0
            for n in range(count):
                total += _gap(colours, n, new, v * width + u + offsets[n])
                if total >= least:
                    break
            if total < least:
                least, left, top = total, u, v
        cost = _cut(there, known, picture, left, top, depth, max(1, stride // 3), cuts) + 2e-4
        cost *= 1 + 0.5 * uses[top * len(uses) // rows, left * len(uses) // columns] / usual
        if cost < cleanest:
            cleanest, best_left, best_top = cost, left, top
    return best_left, best_top


@kernel("f4[3d], b1[2d], f4[3d], i8, i8, i8, i8, i8[2d]")
def _sew(canvas: Array, known: Array, picture: Array, x: int, y: int, left: int, top: int, cuts: Array) -> None:
    (height, width), last = known.shape, cuts.shape[1] - 1
    for i in range(last + 1):
        row, column = (y + i) % height, (x - 1) % width
        for j in range(last + 1):
            column = column + 1 if column + 1 < width else 0
            inside = min(min(j - cuts[0, i], last - j - cuts[1, i]), min(i - cuts[2, j], last - i - cuts[3, j]))
            share = min(max((inside + 1) / 2, 0.0), 1.0) if known[row, column] else 1.0
            for c in range(picture.shape[2]):
                canvas[row, column, c] += share * (picture[top + i, left + j, c] - canvas[row, column, c])
            known[row, column] = True
