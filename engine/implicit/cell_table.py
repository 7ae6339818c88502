"""How the surface passes through a cell, for each of the 256 ways in which its corners can be inside.

An edge is numbered 4 * axis + u + 2 * v, where u and v are its place along the next two axes.
"""

import numpy as np

from ..base.arrays import Array


def _edge_between(a: int, b: int) -> int:
    axis = (a ^ b).bit_length() - 1
    return 4 * axis + (a >> (axis + 1) % 3 & 1) + 2 * (a >> (axis + 2) % 3 & 1)


def _rim(face: int) -> list[int]:
    axis, end = divmod(face, 2)
    return [end << axis | u << (axis + 1) % 3 | v << (axis + 2) % 3 for u, v in ((0, 0), (1, 0), (1, 1), (0, 1))]


def _sheets(configuration: int) -> tuple[list[int], int]:
    """Each edge's sheet, or -1, and the face that one sheet crosses twice, or -1. Inside corners are kept apart."""
    group: dict[int, set[int]] = {}
    ambiguous = {}
    for face in range(6):
        rim = _rim(face)
        inside = [configuration >> corner & 1 for corner in rim]
        edges = [_edge_between(rim[place - 1], rim[place]) for place in range(4)]
        cut = [edges[place] for place in range(4) if inside[place - 1] != inside[place]]
        pairs = [cut] if len(cut) == 2 else []
        if len(cut) == 4:
            pairs = ambiguous[face] = [[edges[place], edges[(place + 1) % 4]] for place in range(4) if inside[place]]
        for a, b in pairs:
            joined = group.get(a, {a}) | group.get(b, {b})
            group |= dict.fromkeys(joined, joined)
    firsts = sorted({min(edges) for edges in group.values()})
    twice = [face for face, (one, other) in ambiguous.items() if other[0] in group[one[0]]]
    return [firsts.index(min(group[edge])) if edge in group else -1 for edge in range(12)], max(twice, default=-1)


_CELLS = [_sheets(configuration) for configuration in range(256)]
SHEET_OF_EDGE: Array = np.array([sheets for sheets, _ in _CELLS], np.int8)
SHEET_COUNT: Array = SHEET_OF_EDGE.max(axis=1) + np.int8(1)
TWICE_CROSSED_FACE: Array = np.array([face for _, face in _CELLS], np.int8)
