"""One primitive of a traced solid, with its distance and derivatives on the native tape.

The tapes come from the nodes' own functions. A profile enters as the tangent of its nearest chord, so that one tape
serves outlines of any length.
"""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.jit import kernel
from ...expr.core import ZERO, Expr, symbol
from ...expr.derivative import gradient
from ...expr.native import Tape
from ...geometry.paths import basis
from ...graph.declaration import DECLARATIONS
from ...graph.sockets import Tint
from ...pattern.model import X, Y
from .. import nodes  # noqa: F401 (declares them)
from ..extents import Extents
from ..field import FieldBuilder
from ..frames import Frame
from ..model import POINT, Combined, Modified, Primitive, Solid, centred_box
from ..nodes.placement import PLACEMENT, placed
from ..nodes.profiles import extruded, lathed

# Each shape's numbers, by its node's names. An arch is a torus that is cut off at x = `start`.
SHAPES = {
    "box": ("width", "depth", "height", "rounding", "taper"),
    "cylinder": ("radius", "height", "rounding"),
    "cone": ("radius", "top_radius", "height"),
    "sphere": ("radius",),
    "ellipsoid": ("radius_x", "radius_y", "radius_z"),
    "capsule": ("radius", "length"),
    "torus": ("radius", "tube_radius"),
    "arch": ("radius", "tube_radius", "start"),
    "extrude": ("height", "rounding", "taper"),
    "revolve": (),
}
ROUND = "cylinder", "cone", "sphere", "capsule", "torus", "revolve"
# These stay at 0 unless they earn their place.
OPTIONAL = "rounding", "taper"
# What adds to a part's size, beside 1 for a plain one.
_SIZES = {"optional": 0.2, "blend": 0.02, "turn": 0.12, "point": 0.13, "copies": 0.1, "shift": 0.02, "number": 0.03}
_CHORDS, _FEW_COPIES, _NEAR = 12, 4, 0.08
_FLATTEST = 6
_NEAR_LINE = symbol("line.a"), symbol("line.b"), symbol("line.c")


class Outline(NamedTuple):
    """A closed path. Each anchor in `points` is followed by two handles if its segment is curved."""

    points: Array
    curved: tuple[bool, ...]


class Copies(NamedTuple):
    """A row of copies `step` apart, then a ring of them round z, then mirrors."""

    row: int = 1
    step: tuple[float, ...] = (0.0, 0.0, 0.0)
    ring: int = 1
    mirrors: tuple[int, ...] = ()

    def motions(self) -> tuple[Array, Array]:
        """Each copy has the first one's point p at `turn @ (p + shift)`."""
        turns, shifts = [], []
        for place, turn, *signs in product(range(self.row), range(self.ring), *[(1, -1)] * len(self.mirrors)):
            cosine, sine, flips = np.cos(2 * np.pi * turn / self.ring), np.sin(2 * np.pi * turn / self.ring), np.ones(3)
            flips[list(self.mirrors)] = signs
            turns.append(flips[:, None] * [[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
            shifts.append(place * np.array(self.step))
        return np.array(turns), np.array(shifts)


@cache
def _chord_weights(curved: tuple[bool, ...]) -> Array:
    """The corners of an outline's chords are this matrix times its points. The last is the first again."""
    points, rows, at = np.eye(len(curved) + 2 * sum(curved)), [], 0
    for is_curved in curved:
        cubic = points.take(range(at, at + 4), axis=0, mode="wrap")
        rows.append(basis(np.arange(_CHORDS) / _CHORDS) @ cubic if is_curved else cubic[:1])
        at += 1 + 2 * is_curved
    return np.vstack([*rows, points[:1]])


@kernel("f8[2d], f8[2d], f8[2d], f8[1d]")
def _nearest_chords(corners: Array, points: Array, lines: Array, places: Array) -> None:
    """For each point: a, b and c, where a x + b y - c is its signed distance; and its place along the corners."""
    count = points.shape[1]
    xs, ys, least, signs = points[0], points[1], np.full(count, np.inf), np.ones(count)
    for chord in range(len(corners) - 1):
        x, y, end = corners[chord, 0], corners[chord, 1], corners[chord + 1, 1]
        dx, dy = corners[chord + 1, 0] - x, end - y
        per_square, slope = 1 / max(dx * dx + dy * dy, 1e-30), dx / dy if dy else 0.0
        for k in range(count):
            px, py = xs[k] - x, ys[k] - y
            along = min(max((px * dx + py * dy) * per_square, 0.0), 0.999999)
            square = (px - along * dx) ** 2 + (py - along * dy) ** 2
            places[k] = chord + along if square < least[k] else places[k]
            least[k] = min(square, least[k])
            signs[k] = -signs[k] if ((y > ys[k]) != (end > ys[k])) & (slope * py > px) else signs[k]
    for k in range(count):
        chord = int(places[k])
        x = corners[chord, 0] + (places[k] - chord) * (corners[chord + 1, 0] - corners[chord, 0])
        y = corners[chord, 1] + (places[k] - chord) * (corners[chord + 1, 1] - corners[chord, 1])
        scale = signs[k] / max(np.sqrt(least[k]), 1e-12)
        lines[0, k], lines[1, k] = (xs[k] - x) * scale, (ys[k] - y) * scale
        lines[2, k] = lines[0, k] * x + lines[1, k] * y


@kernel("f8[2d], f8[2d], f8[1d], f8[1d], f8[1d]")
def _box_gaps(points: Array, axes: Array, centre: Array, halves: Array, gaps: Array) -> None:
    for k in range(len(points)):
        x, y, z, gap = points[k, 0] - centre[0], points[k, 1] - centre[1], points[k, 2] - centre[2], -np.inf
        for axis in range(3):
            gap = max(gap, abs(x * axes[0, axis] + y * axes[1, axis] + z * axes[2, axis]) - halves[axis])
        gaps[k] = gap


def _solid(shape: str, numbers: dict[str, Expr]) -> Solid:
    if "taper" in numbers:
        amount = numbers.pop("taper")
        return DECLARATIONS["taper"](solid=_solid(shape, numbers), amount=amount)
    black, (a, b, c) = Tint(ZERO, ZERO, ZERO), _NEAR_LINE
    line = X - numbers.pop("start") if shape == "arch" else a * X + b * Y - c
    flat = Primitive(line, POINT, black, lambda _: centred_box(1, 1, 1))
    if shape in ("extrude", "revolve"):
        return extruded(flat, **numbers) if numbers else lathed(flat)
    if shape == "arch":
        return Combined("difference", _solid("torus", numbers), flat)
    return DECLARATIONS[shape](**numbers, colour=black, **dict.fromkeys(PLACEMENT, ZERO))


@cache
def _tapes(shape: str) -> tuple[Tape, Tape, Tape]:
    """The distance; that and its slopes; and a profile's x and y. They take a `vector`'s start, then the axes."""
    pose, numbers = [symbol(f"pose {n}") for n in range(6)], {name: symbol(name) for name in SHAPES[shape]}
    axes = [[symbol(f"axes {row} {column}") for column in range(3)] for row in range(3)]
    local: Any = [sum(row[column] * part for row, part in zip(axes, POINT, strict=True)) for column in range(3)]
    solid = placed(Modified(_solid(shape, dict(numbers)), local), pose[:3], [turn * (180 / np.pi) for turn in pose[3:]])
    found, free = FieldBuilder(Extents(), {}).visit(solid, Frame()), [*pose, *numbers.values()]
    uniforms, line = free + [entry for row in axes for entry in row], _NEAR_LINE * (shape in ("extrude", "revolve"))
    slopes = gradient(found.distance, [*free, *line[2:]])
    return (
        Tape([found.distance], uniforms, POINT + line),
        Tape([found.distance, *slopes], uniforms, POINT + line),
        Tape(getattr(found.trace, "point", POINT)[:2], uniforms, POINT),
    )


@dataclass(frozen=True, eq=False)
class Part:
    """`axes` are columns. `blend` is the radius of its join to what comes before it."""

    shape: str
    numbers: dict[str, float]
    centre: Array
    axes: Array
    operation: str = "union"
    outline: Outline | None = None
    copies: Copies = field(default_factory=Copies)
    blend: float = 0.0
    is_hole: bool = False

    def but(self, **changes: Any) -> "Part":
        numbers = {name: changes.pop(name) for name in SHAPES[self.shape] if name in changes}
        return replace(self, numbers=self.numbers | numbers, **changes)

    @cached_property
    def vector(self) -> Array:
        """The centre, three small turns, the numbers, the outline and the blend."""
        numbers = [self.numbers.get(name, 0.0) for name in SHAPES[self.shape]]
        return np.hstack(
            [self.centre, np.zeros(3), numbers, self.outline.points.ravel() if self.outline else [], self.blend]
        )

    def at(self, vector: Array) -> "Part":
        from scipy.spatial.transform import Rotation

        names = SHAPES[self.shape]
        return replace(
            self,
            centre=vector[:3],
            axes=Rotation.from_euler("xyz", vector[3:6]).as_matrix() @ self.axes,
            numbers=dict(zip(names, vector[6:].tolist(), strict=False)),
            outline=self.outline and self.outline._replace(points=vector[6 + len(names) : -1].reshape(-1, 2)),
            blend=float(vector[-1]),
        )

    @cached_property
    def is_free(self) -> Array:
        """For each entry of `vector`. What is exactly zero, or exactly along an axis, stays so."""
        is_along = np.abs(self.axes).max(axis=1) > 1 - 1e-12
        turns = (is_along.sum() - is_along == 0) & (self.shape != "sphere")
        numbers = [name not in OPTIONAL or bool(self.numbers.get(name)) for name in SHAPES[self.shape]]
        points = np.ones(self.outline.points.size if self.outline else 0)
        return np.hstack([self.centre != 0, turns, numbers, points, self.blend > 0]).astype(bool)

    @cached_property
    def size(self) -> float:
        """How much there is to read and edit."""
        counts = {
            "optional": sum(bool(self.numbers.get(name)) for name in OPTIONAL),
            "blend": self.blend > 0,
            "turn": self.is_free[3:6].sum(),
            "point": len(self.outline.curved) + 0.7 * sum(self.outline.curved) if self.outline else 0,
            "copies": len(self.copies.mirrors) + (self.copies.row > 1) + (self.copies.ring > 1),
            "shift": self.is_free[:3].sum(),
            "number": sum(name not in OPTIONAL for name in SHAPES[self.shape]),
        }
        return 1 + float(sum(_SIZES[key] * count for key, count in counts.items()))

    @cached_property
    def corners(self) -> Array:
        """Of the outline's chords."""
        assert self.outline
        return np.asarray(_chord_weights(self.outline.curved) @ self.outline.points)

    @cached_property
    def box(self) -> Array:
        """Two corners round the first copy, along its own axes."""
        own = dict.fromkeys(("top_radius", "tube_radius", "length", "taper"), 0.0) | self.numbers
        if self.shape in ("box", "ellipsoid"):
            halves = self.vector[6:9] / (1 + (self.shape == "box"))
        elif self.outline:
            halves = np.append(np.abs(self.corners).max(axis=0), own.get("height", 0) / 2)
            halves = halves[[0, 0, 1]] if self.shape == "revolve" else halves
        else:
            across = max(own["radius"], own["top_radius"]) + own["tube_radius"]
            halves = np.array(
                [across, across, own.get("height", 0) / 2 or own["tube_radius"] or across + own["length"] / 2]
            )
        return np.outer((-1, 1), halves * (1 + abs(own["taper"]) * halves[2] * np.array([1, 1, 0])))

    @property
    def is_sound(self) -> bool:
        """A flat ellipsoid would serve as a plate, with blades past its ends, and its field is far from a distance."""
        return self.shape != "ellipsoid" or bool(self.box[1].max() < _FLATTEST * self.box[1].min())

    def surface(self, count: int, generator: np.random.Generator) -> tuple[Array, float]:
        """Points on the first copy, from `count` in its box, and the area that each stands for."""
        band = 0.12 * np.sqrt(self.box[1].min() * np.median(self.box[1]))
        low, high = self.box + np.array([[-band], [band]])
        points = generator.uniform(low, high, (count, 3)) @ self.axes.T + self.centre
        points = points[np.abs(self.evaluated(points, self.vector)[0]) < band]
        for _ in range(2 if len(points) else 0):
            found = self.evaluated(points, self.vector, slopes=True)
            points = points + (found[1:4] * found[0] / np.maximum((found[1:4] ** 2).sum(axis=0), 0.1)).T
        return points, float((high - low).prod() / count / (2 * band))

    def evaluated(self, points: Array, vector: Array, slopes: bool = False) -> Array:
        """Of the first copy: a row of distances, then rows of slopes by all of the vector but the blend."""
        tapes, count = _tapes(self.shape), 6 + len(SHAPES[self.shape])
        uniforms = np.append(vector[:count], self.axes)
        if not self.outline:
            return tapes[slopes](uniforms, points.T)
        weights = _chord_weights(self.outline.curved)
        given, places = np.empty((6, len(points))), np.zeros(len(points))
        given[:3] = points.T
        _nearest_chords(weights @ vector[count:-1].reshape(-1, 2), tapes[2](uniforms, given[:3]), given[3:], places)
        found = tapes[slopes](uniforms, given)
        if not slopes:
            return found
        chords = places.astype(np.int64)
        shares = weights[chords].T + np.diff(weights, axis=0)[chords].T * (places - chords)
        return np.vstack([found[:-1], (shares[:, None] * (given[3:5] * found[-1])).reshape(-1, len(points))])

    def _near(self, points: Array) -> Array:
        """The first copy's distances. Far from its box, those to the box will do."""
        gaps = np.empty(len(points))
        points, axes, centre = map(np.ascontiguousarray, (points, self.axes, self.centre))
        _box_gaps(points, axes, centre, self.box[1], gaps)
        if len(near := np.flatnonzero(gaps < _NEAR + 2 * self.blend)):
            gaps[near] = self.evaluated(points.take(near, axis=0), self.vector)[0]
        return np.asarray(gaps)

    def folded(self, points: Array) -> tuple[Array, Array]:
        """The distance to the nearest copy, and where each point would be if that were the first."""
        if self.copies == Copies():
            return self._near(points), points
        turns, shifts = self.copies.motions()
        if len(turns) > _FEW_COPIES:
            centres = np.einsum("cij,cj->ci", turns, self.centre + shifts)
            nearest = (points @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1)
            moved = np.einsum("ki,kij->kj", points, turns.take(nearest, axis=0)) - shifts.take(nearest, axis=0)
            return self._near(moved), moved
        moved = points @ turns - shifts[:, None]
        gaps = self._near(moved.reshape(-1, 3)).reshape(len(turns), -1)
        least, nearest = gaps[0], np.arange(len(points))
        for copy in range(1, len(turns)):
            nearest = np.where(gaps[copy] < least, np.arange(copy * len(points), (copy + 1) * len(points)), nearest)
            least = np.minimum(least, gaps[copy])
        return least, moved.reshape(-1, 3).take(nearest, axis=0)

    def distances(self, points: Array) -> Array:
        return self.folded(points)[0]

    @property
    def signs(self) -> tuple[int, int]:
        """As for `Combined`: every operation is a union of the two sides or of their outsides."""
        return {"union": (1, 1), "intersection": (-1, -1), "difference": (-1, 1)}[self.operation]

    def joined(self, before: Array, own: Array, blend: float | None = None) -> Array:
        (sign, own_sign), blend = self.signs, self.blend if blend is None else blend
        if not blend:
            return np.minimum(before, own) if sign > 0 else np.maximum(before, -own_sign * own)
        a, b = sign * before, own_sign * own
        return np.asarray(sign * (np.minimum(a, b) - np.maximum(blend - np.abs(a - b), 0) ** 2 / (4 * blend)))
