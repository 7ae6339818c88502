"""Unsigned 32-bit arithmetic, Jenkins's lookup3 hash and Perlin's gradient noise, for Python's integers and torch's."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

WORD = 1 << 32
MASK = WORD - 1
JENKINS_TURNS = (14, 11, 25, 16, 4, 14, 24)
# Lattice points are kept within what a signed word holds.
FARTHEST_CELL = 2e9
# The directions of three-dimensional noise, by the low four bits of a corner's hash.
SLOPES = (
    *((x, y, 0) for y in (1, -1) for x in (1, -1)),
    *((x, 0, z) for z in (1, -1) for x in (1, -1)),
    *((0, y, z) for z in (1, -1) for y in (1, -1)),
    *((1, 1, 0), (0, -1, 1), (-1, 1, 0), (0, -1, -1)),
)


def jenkins_seed(keys: int) -> int:
    """What each of the three words starts from, when this many keys are hashed."""
    return 0xDEADBEEF + 4 * keys + 13


def jenkins(first: Any, second: Any, third: Any) -> Any:
    """The closing rounds of Bob Jenkins's lookup3 hash. Each stirs the word before into the next."""
    waiting, last, stirred = first & MASK, second & MASK, third & MASK
    for turn in JENKINS_TURNS:
        turned = (last << turn | last >> (32 - turn)) & MASK
        waiting, last, stirred = last, ((stirred ^ last) - turned) & MASK, waiting
    return last


def gradient_noise(within: Sequence[Any], slope_at: Callable[[tuple[int, ...]], Sequence[Any]]) -> Any:
    """Perlin's noise at a place within a cell, in any dimension, from the slope at each corner."""
    heights = [
        sum(slope * (t - side) for slope, t, side in zip(slope_at(corner), within, corner, strict=True))
        for corner in product((0, 1), repeat=len(within))
    ]
    for t in reversed(within):
        eased = t * t * t * (t * (t * 6 - 15) + 10)
        heights = [near + (far - near) * eased for near, far in zip(heights[::2], heights[1::2], strict=True)]
    return heights[0]
