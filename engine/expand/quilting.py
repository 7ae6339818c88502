"""For a drawing with no repeat: patches of it, each chosen to agree with its neighbours and cut in where it does."""

import itertools

import numpy as np

from ..arrays import Array
from ..image.compare import blurred
from ..jit import inline, kernel
from ..jobs.progress import Progress

# Shares of the drawing's shorter side, and of a patch.
_PATCH, _OVERLAP = 0.42, 0.22
_LARGEST_PATCH = 320
_PROBES_ACROSS = 14
_PARTS = 20


def quilted(picture: Array, corner: Array, size: tuple[int, int], tile: bool, seed: int, progress: Progress) -> Array:
    """The picture stands with its top left at `corner`. Only a band along its border is ever cut into."""
    patch = int(np.clip(_PATCH * min(picture.shape[:2]), 4, _LARGEST_PATCH))
    overlap = max(1, round(_OVERLAP * patch))
    step = patch - 2 * overlap
    # The canvas always wraps. One that need not is given room to spare, and cropped.
    sides = np.array(size) + (0 if tile else 2 * patch)
    kept = np.minimum(picture.shape[1::-1], sides - step)
    trim = (picture.shape[1::-1] - kept) // 2
    canvas, known = np.zeros((*sides[::-1], 4), np.float32), np.zeros(sides[::-1], np.bool_)
    rows, columns = ((corner[axis] + trim[axis] + np.arange(kept[axis])) % sides[axis] for axis in (1, 0))
    canvas[np.ix_(rows, columns)] = picture[trim[1] : trim[1] + kept[1], trim[0] : trim[0] + kept[0]]
    known[np.ix_(rows, columns)] = True

    blocks = _blocks(kept, sides, step) + corner + trim - overlap
    stride = max(1, patch // _PROBES_ACROSS)
    soft = np.ascontiguousarray(blurred(picture, stride / 3))
    generator, tries = np.random.default_rng(seed), int(np.clip(step * step // 2, 24, 2000))
    room = np.array(picture.shape[1::-1]) - patch + 1
    uses = np.zeros((8, 8))
    for number, part in enumerate(np.array_split(blocks, _PARTS)):
        progress.advance(0.2 + 0.7 * number / _PARTS, "Quilting")
        for x, y in part:
            origins = (generator.random((tries, 2)) * room).astype(np.int64)
            left, top = _best_patch(canvas, known, soft, x, y, patch, stride, origins, uses)
            _sew(canvas, known, picture, x, y, left, top, patch, overlap)
        if progress.wants_preview():
            progress.preview(canvas[: size[1], : size[0]])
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
    for channel in range(4):
        total += (first[a, b, channel] - second[c, d, channel]) ** 2
    return total


@kernel("f4[3d], b1[2d], f4[3d], i8, i8, i8, i8, i8[2d], f8[2d]")
def _best_patch(
    canvas: Array, known: Array, soft: Array, x: int, y: int, patch: int, stride: int, origins: Array, uses: Array
) -> tuple[int, int]:
    """The best of the random origins, then walked downhill. Parts of the drawing that are much used cost more."""
    height, width = known.shape
    most = (patch // stride + 1) ** 2
    places, colours, count = np.empty((most, 2), np.int64), np.empty((1, most, 4), np.float32), 0
    for i in range(stride // 2, patch, stride):
        for j in range(stride // 2, patch, stride):
            row, column = (y + i) % height, (x + j) % width
            if known[row, column]:
                places[count, 0], places[count, 1] = i, j
                for channel in range(4):
                    colours[0, count, channel] = canvas[row, column, channel]
                count += 1
    rows, columns = soft.shape[0] - patch + 1, soft.shape[1] - patch + 1
    least, left, top, usual = 1e30, 0, 0, uses.sum() / uses.size + 0.5
    for attempt in range(len(origins) + 64):
        if attempt < len(origins):
            u, v = origins[attempt, 0], origins[attempt, 1]
        else:
            turn = attempt - len(origins)
            reach, way = max(1, stride >> (turn // 16)), turn % 8 + (turn % 8 > 3)
            u = min(max(left + reach * (way % 3 - 1), 0), columns - 1)
            v = min(max(top + reach * (way // 3 - 1), 0), rows - 1)
        price = 1 + 0.15 * uses[v * len(uses) // rows, u * len(uses) // columns] / usual
        total = 0.002 * count * price
        for n in range(count):
            total += price * _gap(colours, 0, n, soft, v + places[n, 0], u + places[n, 1])
            if total >= least:
                break
        if total < least:
            least, left, top = total, u, v
    uses[top * len(uses) // rows, left * len(uses) // columns] += 1
    return left, top


@kernel("f4[3d], b1[2d], f4[3d], i8, i8, i8, i8, i8, i8")
def _sew(
    canvas: Array, known: Array, picture: Array, x: int, y: int, left: int, top: int, patch: int, overlap: int
) -> None:
    """Each side of the patch is cut along the path on which it differs least from what is there."""
    height, width = known.shape
    cuts, totals = np.empty((4, patch), np.int64), np.empty((patch, overlap))
    for side in range(4):
        for along in range(patch):
            for deep in range(overlap):
                across = patch - 1 - deep if side % 2 else deep
                i, j = (along, across) if side < 2 else (across, along)
                row, column = (y + i) % height, (x + j) % width
                total = _gap(canvas, row, column, picture, top + i, left + j) if known[row, column] else 0.0
                if along:
                    before = min(totals[along - 1, max(deep - 1, 0)], totals[along - 1, min(deep + 1, overlap - 1)])
                    total += min(before, totals[along - 1, deep])
                totals[along, deep] = total + 1e-6 * deep
        low, high = 0, overlap
        for along in range(patch - 1, -1, -1):
            best = low
            for deep in range(low, high):
                best = deep if totals[along, deep] < totals[along, best] else best
            cuts[side, along], low, high = best, max(best - 1, 0), min(best + 2, overlap)
    for i in range(patch):
        row = (y + i) % height
        for j in range(patch):
            column, last = (x + j) % width, patch - 1
            inside = min(min(j - cuts[0, i], last - j - cuts[1, i]), min(i - cuts[2, j], last - i - cuts[3, j]))
            share = min(max((inside + 1) / 2, 0.0), 1.0) if known[row, column] else 1.0
            for channel in range(4):
                canvas[row, column, channel] += share * (
                    picture[top + i, left + j, channel] - canvas[row, column, channel]
                )
            known[row, column] = True
