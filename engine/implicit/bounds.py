"""Shrinks a loose box onto a solid, by branch and bound on intervals."""

import numpy as np

from ..base.arrays import Array
from ..base.jit import kernel
from ..expr.pruning import enclose, prune, slot_count

_PRECISION = 1 / 400
_SMALL, _DEEPEST = 12, 32
_MOST_BOXES = 40_000
_SMALLEST = 1e-7


@kernel("u8[2d], f8[2d], f8[2d], i8, i8, f8, f8")
def _furthest(
    code: Array, lanes: Array, whole: Array, axis: int, end: int, tolerance: float, steepness: float
) -> float:
    """How far the solid may reach toward the low (0) or high (1) end of an axis, counted outward; -inf if empty."""
    programs, lengths = np.empty((_DEEPEST, len(code), 5), np.uint64), np.zeros(_DEEPEST, np.int64)
    alias, live = np.arange(slot_count(code)).astype(np.uint64), np.zeros(slot_count(code), np.bool_)
    boxes, depths, scratch = np.empty((_DEEPEST + 1, 2, 3)), np.zeros(_DEEPEST + 1, np.int64), np.empty((8, 1))
    for corner in range(6):
        boxes[0, corner // 3, corner % 3] = whole[corner // 3, corner % 3]
    outward, reach, waiting = 2.0 * end - 1, -np.inf, 1
    for _ in range(_MOST_BOXES):
        if waiting == 0:
            return min(reach + tolerance, outward * whole[end, axis])
        waiting -= 1
        box, depth = boxes[waiting], depths[waiting]
        if outward * box[end, axis] <= reach + tolerance:
            continue
        box[1 - end, axis] = outward * max(outward * box[1 - end, axis], reach + tolerance)
        program = programs[depth, : lengths[depth]] if depth else code
        least, central, most = enclose(program, lanes, box, scratch)
        if least >= 0:
            continue
        longest = 0
        for other in (1, 2):
            longest = other if box[1, other] - box[0, other] > box[1, longest] - box[0, longest] else longest
        side = box[1, longest] - box[0, longest]
        # Where a repeat passes from one copy to the next, intervals stay wide however small the box.
        if side <= _SMALL * tolerance and central > 2 * steepness * side:
            continue
        if most < 0 or side <= tolerance or depth + 1 == _DEEPEST:
            reach = outward * box[end, axis]
            continue
        if central < 0:
            reach = outward * (box[0, axis] + box[1, axis]) / 2
        lengths[depth + 1] = prune(program, lanes, programs[depth + 1], alias, live)
        for corner in range(6):
            boxes[waiting + 1, corner // 3, corner % 3] = box[corner // 3, corner % 3]
        box[end, longest] = boxes[waiting + 1, 1 - end, longest] = (box[0, longest] + box[1, longest]) / 2
        depths[waiting] = depths[waiting + 1] = depth + 1
        waiting += 2
    return outward * whole[end, axis]


def tightened(code: Array, lanes: Array, loose: Array, steepness: float) -> Array | None:
    """Two corners that still hold all of the solid, or None if there is nothing in the box."""
    box, before = loose.copy(), np.inf
    while (sides := box[1] - box[0]).max() < before / 2:
        before = sides.max()
        if sides.min() <= 0 or before < _SMALLEST:
            return None
        for axis in range(3):
            for end in (0, 1):
                reach = _furthest(code, lanes, box, axis, end, _PRECISION * before, steepness)
                if reach == -np.inf:
                    return None
                box[end, axis] = reach if end else -reach
    return box
