"""What a picture's borders say: that it has a margin, a frame or a caption bar, or that it is one seamless tile."""

import numpy as np
from scipy.ndimage import label, uniform_filter

from ...base.arrays import Array
from ..compare import blurred
from ..read import shrunk
from ..repeat.mean_cell import MeanCell

Box = tuple[slice, slice]

# A line of a frame has this share of its colour; one through a caption's letters has this much.
_PLAIN, _LETTERED = 0.93, 0.3
_SAME_COLOUR, _WIDEST_FRAME = 0.05, 0.35
# A tile with blank borders has no more separate things than this. With more, it is a sketch on a sheet of paper.
_MOST_THINGS = 12
# A picture this many times as long as it is wide may be one row.
ROW = 3
# Ruled edges are this share of all edges, and each shows along this share of the picture.
_EDGE, _RULED = 0.01, 0.9
# A blank border is a margin if it is this much wider than the widest gap in the pattern.
_MARGIN_OVER_GAP = 1.15


def inside_frame(picture: Array) -> Box:
    """Without the bands at its sides whose colour is not the pattern's own ground."""
    box = [[0, picture.shape[0]], [0, picture.shape[1]]]
    for _ in range(3):
        before = [list(span) for span in box]
        for axis, end in np.ndindex(2, 2):
            lines = np.moveaxis(picture[slice(*box[0]), slice(*box[1])], axis, 0)
            lines = lines[:: 1 - 2 * end, :: max(1, lines.shape[1] // 256)]
            box[axis][end] += (1 - 2 * end) * _frame_width(lines)
        if box == before:
            break
    return slice(*box[0]), slice(*box[1])


def _frame_width(lines: Array) -> int:
    def distances_of(some: Array) -> Array:
        some = np.dstack([some[..., :3] * some[..., 3:], some[..., 3]]) if some.shape[2] == 4 else some
        return np.asarray(np.abs(some - np.median(some[0], axis=0)).max(axis=2))

    if (distances_of(lines[:1]) < _SAME_COLOUR).mean() < _PLAIN:
        return 0
    distances = distances_of(lines)
    shares = (distances < _SAME_COLOUR).mean(axis=1)
    reach = min(int(_WIDEST_FRAME * len(lines)), int((np.append(shares, 0) < _LETTERED).argmax()))
    if reach == 0:
        return 0
    width = int(np.flatnonzero(shares[:reach] >= _PLAIN)[-1]) + 1
    inner = shares[width + 2 : len(lines) - int(_WIDEST_FRAME * len(lines))]
    if len(inner) < 8 or inner.max() >= _PLAIN or inner[0] > 0.75 or np.median(inner) > 0.6:
        return 0
    # Resizing and JPEG blend the frame into the next line.
    return width + int((distances[width] < 0.85 * distances[width + 1]).mean() > 0.8)


def inked_part(picture: Array) -> Box:
    """A margin is blank paper, wider than any gap in the pattern. Half a gap of it is left."""
    small = uniform_filter(shrunk(picture, 512), (2, 2, 0))
    frame = np.concatenate([small[0], small[-1], small[:, 0], small[:, -1]])
    gaps = np.abs(small - np.median(frame, axis=0)).max(axis=2)
    noise = np.median(np.abs(frame - np.median(frame, axis=0)).max(axis=1))
    inked = gaps > min(0.02 + 8 * noise, 0.5 * gaps.max())
    spans = []
    for axis, length in enumerate(picture.shape[:2]):
        lines = np.flatnonzero(inked.any(axis=1 - axis))
        if len(lines) < 2 or lines[-1] - lines[0] < max(8, 0.15 * small.shape[axis]):
            spans.append(slice(0, length))
            continue
        gap, scale = np.diff(lines).max() - 1, length / small.shape[axis]
        margins = np.array([lines[0], small.shape[axis] - 1 - lines[-1]])
        # Lines that run out into a margin end raggedly, so it reaches to where they have all begun.
        amounts = inked.sum(axis=1 - axis)
        middle = amounts[lines[0] + np.ptp(lines) // 6 : lines[-1] - np.ptp(lines) // 6]
        begun = np.flatnonzero(amounts >= max(1, 0.9 * np.quantile(middle, 0.1)))
        ragged = np.array([begun[0], small.shape[axis] - 1 - begun[-1]]) + (0 if gap else 0.015 * np.ptp(lines))
        before, after = np.where(margins > _MARGIN_OVER_GAP * gap + 1, (ragged - gap / 2) * scale, 0).astype(int)
        spans.append(slice(int(before), length - int(after)))
    return spans[0], spans[1]


def repeating_part(picture: Array, vectors: Array, sure: Box) -> Box:
    """Widens a part of an exact drawing over the lines that its mean cell explains."""
    trust = np.zeros(picture.shape[:2], np.float32)
    trust[sure] = 1
    misses = np.square(blurred(picture - MeanCell(picture, vectors, trust=trust + 1e-9).tiled(), 0.7)).sum(axis=2)
    is_wrong = misses > 0.02 + 4 * np.quantile(misses[sure], 0.99)
    spans = list(sure)
    for axis in (0, 1):
        lines = np.moveaxis(is_wrong, axis, 0)[:, spans[1 - axis]].mean(axis=1)
        wrong, middle = np.flatnonzero(lines > 0.04), (spans[axis].start + spans[axis].stop) // 2
        spans[axis] = slice(
            int(wrong[wrong < middle].max(initial=-1)) + 1, int(wrong[wrong > middle].min(initial=len(lines)))
        )
    return spans[0], spans[1]


def seamless_axes(picture: Array) -> list[bool]:
    """Down and across: whether a drawing continues from one border to the other, as a tile's does."""
    is_inked = np.abs(picture - np.median(picture[::2, ::2], axis=(0, 1))).max(axis=2) > 2 * _SAME_COLOUR
    found = []
    for axis in (0, 1):
        jumps = np.abs(picture - np.roll(picture, 1, axis)).mean(axis=(1 - axis, 2))
        beside = max(jumps[1], jumps[-1])
        # A straight edge may lie just on the border, and then has its like within.
        is_edge = jumps[0] > 4 * beside and np.abs(jumps[1:] - jumps[0]).min() < 0.05 * jumps[0] > 0.03 * jumps.max()
        found.append(bool(jumps[0] <= 1.4 * beside + 1e-3 or is_edge))
    is_crossed = is_inked[[0, -1]].any() or is_inked[:, [0, -1]].any()
    is_row = max(picture.shape[:2]) > ROW * min(picture.shape[:2])
    return found if is_crossed or is_row or label(is_inked, np.ones((3, 3)))[1] <= _MOST_THINGS else [False, False]


def is_ruled(picture: Array) -> bool:
    """Whether its edges run level or upright from border to border, both ways, as in a computer's plaid."""
    for lines in (picture, picture.swapaxes(0, 1)):
        is_edge = np.abs(np.diff(lines[:, :: max(1, lines.shape[1] // 128)], axis=0)).max(axis=2) > _EDGE
        shares = is_edge.mean(axis=1)
        is_grainy = np.median(shares) > 1 - _RULED
        if is_grainy or shares[shares > _RULED].sum() <= _RULED * shares.sum():
            return False
    return True
