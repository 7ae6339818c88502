"""From a surface to the canvas. Each projection is one expression, which gives both its nodes and its numbers.

A projection gives charts: places on the canvas with weights. Only a box has more than one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..base.arrays import Array
from ..expr import functions as f
from ..expr.blender_nodes import Group, GroupBuilder, Port
from ..expr.core import ONE, ZERO, Expr

# The place and the normal are in the object's axes and in scene units; for UV, the place is the UV coordinates.
PLACE, NORMAL = Port.named("Place", "Vector"), Port.named("Normal", "Vector")
_CENTRE, _OFFSET, _TURN = (Port.named(label, "Vector") for label in ("Centre", "Offset", "Turn"))
VECTOR = Port.named("Vector", "Vector")
SIDES = [Port.named(f"Vector {number}", "Vector") for number in (1, 2, 3)]
WEIGHTS = [Port.named(f"Weight {number}") for number in (1, 2, 3)]
_SIZE, _RISE, _BLEND = Port.named("Size"), Port.named("Rise"), Port.named("Blend")
_PORTS = PLACE, NORMAL, _CENTRE, _OFFSET, _SIZE, _TURN, _RISE, _BLEND
# Faces that lean less than this from level, as a cosine, are a cylinder's lids, and are projected flat.
_LID = 0.985
# A mesh is round if this share of its area faces sideways, and that much of it leans less than this round the axis.
_SIDE_SHARE, _ROUND_SHARE, _ROUND_SINE = 0.4, 0.8, 0.2
_THIN = 0.02

Chart = tuple[Expr, Expr, Expr]


@dataclass(frozen=True)
class Projection:
    """`size` is the length of a canvas unit, and `offset` the canvas point at the `centre`.

    Once round a cylinder is `turn` on the canvas, for its `girth`. A flat one looks along `axis`. With no `blend`, a
    box has one chart.
    """

    kind: str
    size: float = 1.0
    centre: tuple[float, ...] = (0, 0, 0)
    offset: complex = 0j
    turn: complex = 1 + 0j
    girth: float = 1.0
    axis: int = 2
    blend: float = 0.0

    @property
    def form(self) -> tuple[str, int, bool]:
        """What its nodes depend on."""
        return self.kind, self.axis if self.kind == "FLAT" else 2, self.kind == "BOX" and self.blend > 0

    @property
    def unit(self) -> float:
        """The length of a canvas unit, once a cylinder has been closed."""
        return self.girth / abs(self.turn) if self.kind == "CYLINDER" else self.size

    @property
    def inputs(self) -> dict[str, float | tuple[float, ...]]:
        return {
            _CENTRE.label: self.centre,
            _OFFSET.label: (self.offset.real, self.offset.imag, 0),
            _SIZE.label: self.size,
            _TURN.label: (self.turn.real, self.turn.imag, 0),
            _RISE.label: 1 / self.girth,
            _BLEND.label: self.blend,
        }

    def canvas(self, places: Array, normals: Array) -> Array:
        """Complex points, by the chart that weighs most."""
        from ..expr.native import Tape

        symbols = [part for port in _PORTS[2:] for part in port.symbols]
        ((x, y, _),) = _charts(*self.form[:2], False)
        tape = Tape([x, y], symbols, (*PLACE.symbols, *NORMAL.symbols))
        numbers = np.hstack([self.inputs[port.label] for port in _PORTS[2:]])
        found = tape(numbers, np.vstack([places.reshape(-1, 3).T, normals.reshape(-1, 3).T]))
        return np.asarray((found[0] + 1j * found[1]).reshape(places.shape[:-1]))

    def of_triangles(self, corners: Array, normals: Array) -> Array:
        """Each triangle's corners lie on one chart, that of its normal, and on one side of a cylinder's seam."""
        points = self.canvas(corners, np.broadcast_to(normals[:, None], corners.shape))
        if self.kind == "CYLINDER":
            turns = np.rint(((points - points[:, :1]) / self.turn).real)
            points -= turns * self.turn * (np.abs(normals[:, 2:]) <= _LID)
        return points


@cache
def _charts(kind: str, axis: int, blends: bool) -> list[Chart]:
    x, y, z = (part - middle for part, middle in zip(PLACE.symbols, _CENTRE.symbols, strict=True))
    (left, bottom, _), scale = _OFFSET.symbols, 1 / _SIZE.symbols[0]
    # Seen from outside, with z up, each side reads from left to right.
    signs = [f.select(part < 0, -1, 1) for part in NORMAL.symbols]
    sides = [(y * signs[0], z), (-x * signs[1], z), (x, y * signs[2])]
    charts: list[Chart] = [(*[(y, z), (x, z), (x, y)][axis], ONE)]
    if kind == "BOX":
        facing = [abs(part) for part in NORMAL.symbols]
        if blends:
            least = f.maximum(*facing) - f.maximum(_BLEND.symbols[0], 1e-4)
            weights = [f.maximum(part - least, 0) ** 2 for part in facing]
            charts = [(*side, weight / sum(weights)) for side, weight in zip(sides, weights, strict=True)]
        else:
            is_top, is_x = facing[2] > f.maximum(*facing[:2]), facing[0] > facing[1]
            u, v = (
                f.select(is_top, top, f.select(is_x, along_x, along_y))
                for along_x, along_y, top in zip(*sides, strict=True)
            )
            charts = [(u, v, ONE)]
    if kind == "CYLINDER":  # Its seam is at the back.
        (tx, ty, _), around, up = _TURN.symbols, f.atan2(x, -y) * (1 / math.tau), z * _RISE.symbols[0]
        is_lid = abs(NORMAL.symbols[2]) > _LID
        u = f.select(is_lid, sides[2][0] * scale, around * tx - up * ty)
        return [(u + left, f.select(is_lid, sides[2][1] * scale, around * ty + up * tx) + bottom, ONE)]
    return [(u * scale + left, v * scale + bottom, weight) for u, v, weight in charts]


@cache
def projection_group(kind: str, axis: int, blends: bool) -> Group:
    """For a projection's `form`. Its output is VECTOR, or for a blended box the SIDES and their WEIGHTS."""
    charts = _charts(kind, axis, blends)
    outputs = {port: [u, v, ZERO] for port, (u, v, _) in zip(SIDES if blends else [VECTOR], charts, strict=True)}
    outputs |= {port: [chart[2]] for port, chart in zip(WEIGHTS, charts, strict=False) if blends}
    return GroupBuilder(f"{kind.title()} Projection", _PORTS).group(outputs)


def blend(sides: Sequence[Sequence[Expr]]) -> list[Expr]:
    """Each channel of three sides, by the WEIGHTS."""
    return [
        sum((value * weight.symbols[0] for value, weight in zip(channel, WEIGHTS, strict=True)), ZERO)
        for channel in zip(*sides, strict=True)
    ]


@cache
def blend_group(kind: str) -> Group:
    """For a Color or a Float, from the inputs Side 1 to 3."""
    sides = [Port.named(f"Side {number}", kind) for number in (1, 2, 3)]
    builder = GroupBuilder(f"Blend {kind} Sides", [*sides, *WEIGHTS])
    return builder.group({Port.named("Result", kind): blend([side.symbols for side in sides])})


@dataclass(frozen=True)
class Survey:
    """What a projection needs to know of some triangles, in scene units. `uv_length` is 0 with no usable UV map."""

    centre: tuple[float, ...]
    sides: tuple[float, ...]
    axis_place: tuple[float, float]
    radius: float
    uv_length: float
    is_round: bool

    @classmethod
    def of(cls, corners: Array, uvs: Array | None) -> "Survey":
        low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        areas, middles = np.linalg.norm(normals, axis=1), corners.mean(axis=1)[:, :2]
        walls = np.hypot(normals[:, 0], normals[:, 1])
        # The axis is where the walls' normals meet, so a handle or a spout does not move it.
        tangents, axis = normals[:, [1, 0]] * (1, -1) / np.maximum(walls, 1e-30)[:, None], (low + high)[:2] / 2
        leans = np.ones(len(walls))
        for _ in range(4):
            arms = middles - axis
            leans = np.abs((tangents * arms).sum(axis=1)) / np.maximum(np.hypot(*arms.T), 1e-30)
            weighted = tangents.T * (walls / (1 + (leans / _ROUND_SINE) ** 4))
            axis = axis + np.linalg.lstsq(weighted @ tangents, weighted @ (tangents * arms).sum(axis=1), rcond=1e-3)[0]
        is_round = (
            walls.sum() > _SIDE_SHARE * areas.sum() and walls[leans < _ROUND_SINE].sum() > _ROUND_SHARE * walls.sum()
        )
        headings = np.bincount((np.arctan2(*normals[:, :2].T) * 12 / math.tau + 0.4).astype(np.int64) % 12, walls, 12)
        radius = np.hypot(*(corners[..., :2] - axis).T).mean(axis=0) @ walls / walls.sum() if walls.any() else 0
        uv_area = 0.0 if uvs is None else np.abs(((uvs[:, 1] - uvs[:, 0]).conj() * (uvs[:, 2] - uvs[:, 0])).imag).sum()
        return cls(
            tuple(((low + high) / 2).tolist()),
            tuple((high - low).tolist()),
            (float(axis[0]), float(axis[1])),
            float(radius or (high - low).max() / 2 or 1),
            math.sqrt(areas.sum() / uv_area) if uv_area > 1e-12 else 0.0,
            bool(is_round and np.count_nonzero(headings > 0.02 * headings.sum()) > 6),
        )

    @property
    def best_kind(self) -> str:
        if self.is_round:
            return "CYLINDER"
        return "UV" if self.uv_length else self.best_without_uvs

    @property
    def best_without_uvs(self) -> str:
        return "CYLINDER" if self.is_round else "FLAT" if min(self.sides) <= _THIN * max(self.sides) else "BOX"
