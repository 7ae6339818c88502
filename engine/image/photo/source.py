"""A picture as a user gives it, with what they say about it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import numpy as np

from ...base.arrays import Array
from ...base.errors import PliantError
from ...base.files import FilePath, read_bytes
from ...geometry.plane import cross, points_of
from ..read import LARGEST_FILE, decode_picture, focal_length, read_picture, stored_view

MASK_SIDE = 1024
# How far a mask's proportions may differ from the picture's, and how far corners may lie outside it, as shares.
_MASK_SLACK, _CORNER_SLACK = 0.03, 1.0
_LEAST_AREA = 100


@dataclass(frozen=True)
class Source:
    """`picture` is RGB or RGBA, perhaps averaged down from `size`. `focal` is in its diagonals, `corners` are shares of
    its width and height, and `mask`, of any size, is 1 where it is to be used. `reading` is what it is taken for.
    """

    picture: Array
    name: str = "the picture"
    focal: float | None = None
    corners: Array | None = None
    mask: Array | None = None
    reading: Literal["photo", "tile", "plain"] = "photo"
    size: Sequence[int] | None = None

    @property
    def is_marked(self) -> bool:
        """Whether the user has said where the pattern is."""
        return self.corners is not None or self.mask is not None or self.reading == "tile"


def mask_of(picture: Array) -> Array:
    """From RGBA: what is white or, if any of it is clear, what is painted at all."""
    return np.asarray((picture[..., 3] if picture[..., 3].min() < 0.5 else picture[..., :3].max(axis=2)) > 0.5)


def source_of(
    picture: Array,
    name: str,
    size: Sequence[int],
    focal: float | None,
    corners: Sequence[float] | None = None,
    mask: Array | None = None,
    one_tile: bool = False,
    as_is: bool = False,
) -> Source:
    """Checks corners, in the pixels of `size`, and a mask, as RGBA."""
    shares = None if corners is None else np.reshape(corners, (4, 2)) / size
    if shares is not None:
        edges = np.diff(points_of(shares * size)[[0, 1, 2, 3, 0, 1]])
        turns = cross(edges[:-1], edges[1:])
        if np.abs(shares - 0.5).max() > 0.5 + _CORNER_SLACK or (shares.min(0) >= 1).any() or (shares.max(0) <= 0).any():
            raise PliantError(f"{name}: the corners lie outside the picture, which is {size[0]}x{size[1]} pixels")
        if turns.min() <= 0:
            raise PliantError(f"{name}: the corners must go clockwise from the top left, round a convex shape")
        if turns.mean() < _LEAST_AREA:
            raise PliantError(f"{name}: the corners enclose only a few pixels; they are counted in pixels")
    if mask is not None:
        if abs(np.log(mask.shape[1] * size[1] / (mask.shape[0] * size[0]))) > _MASK_SLACK:
            raise PliantError(f"{name}: the mask has other proportions than the picture, which is {size[0]}x{size[1]}")
        mask = mask_of(mask)
        if not mask.any():
            raise PliantError(f"{name}: the mask is empty; paint the part to use white")
    return Source(picture, name, focal, shares, mask, "plain" if as_is else "tile" if one_tile else "photo", list(size))


def decode_source(content: bytes, name: str, longest_side: int | None, **hints: Any) -> Source:
    picture = decode_picture(content, name, longest_side)
    return source_of(picture, name, stored_view(content)[0], focal_length(content), **hints)


def read_source(path: FilePath, longest_side: int | None, hints: Mapping[str, Any]) -> Source:
    """`hints` are the values of `PhotoOptions`."""
    mask = None if hints.get("mask") is None else read_picture(hints["mask"], MASK_SIDE)
    return decode_source(read_bytes(path, LARGEST_FILE), str(path), longest_side, **{**hints, "mask": mask})


def packed(source: Source) -> dict[str, Any]:
    """As plain data, for a worker."""
    corners = {} if source.corners is None else {"corners": source.corners.tolist()}
    return {key: value for key, value in vars(source).items() if value is not None} | corners


def unpacked(request: Mapping[str, Any]) -> Source:
    found = Source(**{own.name: request[own.name] for own in fields(Source) if own.name in request})
    return found if found.corners is None else replace(found, corners=np.array(found.corners))
