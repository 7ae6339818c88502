"""Levenberg-Marquardt on all of a tree's free numbers and its pose at once, with derivatives from the native tape."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from ...base.arrays import Array
from ...expr import functions as f
from ...expr.core import symbol
from ...expr.derivative import gradient
from ...expr.native import Tape
from ...graph.graph import Graph
from ...graph.parameters import changed, flat_values, space_of
from ...graph.sockets import Kind
from ...solve.least_squares import Quadratic, minimise
from ...solve.space import Space
from ..compiled import CompiledSolid
from ..instance import CompiledPart
from ..model import DISTANCE, POINT, Modified
from ..nodes.placement import placed
from .pose import Pose, rounded
from .samples import Samples

# After the free numbers, a candidate has a shift, three small turns, the logarithm of its scale, and its axes.
SHIFT, TURNS, SCALE, AXES = slice(-16, -13), slice(-13, -10), -10, slice(-9, None)
_DEPTHS, _NARROWINGS = np.linspace(-1, 1, 23), 4
_MOST_SLOPES = 6_000_000


class Descent:
    """Candidates are rows. They turn about the tree's point `pivot`.

    With a `depth`, in the tree's units, the target is a silhouette: it is seen along y, that far each way.
    """

    def __init__(self, graph: Graph, solid: CompiledSolid, pivot: Array, depth: float = 0.0) -> None:
        self._graph, self._pivot, self._depth = graph, pivot, depth
        self.numbers = [own for own in solid.parameters if own.is_free and own.kind is not Kind.COLOUR]
        self.start, self.space = flat_values(self.numbers), space_of(self.numbers)
        self.is_length = np.array([own.kind is Kind.LENGTH for own in self.numbers], bool)
        self._slots = [solid.slots[own.symbols[0]] for own in self.numbers]
        self._values = flat_values(solid.parameters)
        pose = [symbol(f"pose {n}") for n in range(16)]
        scale, rows = f.exp(pose[SCALE]), np.array(pose[AXES], object).reshape(3, 3).T
        inverse = [
            (a * POINT[0] + b * POINT[1] + c * POINT[2]) / scale + at
            for (a, b, c), at in zip(rows, pivot.tolist(), strict=True)
        ]
        root = Modified(solid.root, inverse, distance=DISTANCE * scale)
        whole = CompiledPart(
            placed(root, pose[SHIFT], [turn * (180 / np.pi) for turn in pose[TURNS]]), solid.symbols + pose
        )
        # With the most copies, so that the program serves any count.
        most = self._table(
            self.candidate(np.where(self.space.whole, self.space.high, self.start), Pose(np.eye(3), pivot))[None]
        )
        distance = whole.instance(most[:, 0]).programs.field.distance
        slopes = gradient(distance, [own.symbols[0] for own in self.numbers] + pose[: AXES.start])
        self._field, self._slopes = (
            Tape(outputs, whole.symbols, POINT) for outputs in ([distance], [distance, *slopes])
        )

    def candidate(self, numbers: Array, pose: Pose) -> Array:
        shift = pose.shift + pose.scale * pose.axes @ self._pivot
        return np.hstack([numbers, shift, np.zeros(3), np.log(pose.scale), pose.axes.ravel()])

    def pose_of(self, candidate: Array) -> Pose:
        axes = Rotation.from_euler("xyz", candidate[TURNS]).as_matrix() @ candidate[AXES].reshape(3, 3)
        scale = float(np.exp(candidate[SCALE]))
        return Pose(axes, candidate[SHIFT] - scale * axes @ self._pivot, scale)

    def graph_at(self, candidate: Array, size: float) -> Graph:
        """Without the pose. `size` is the tree's, and tells how far lengths are rounded."""
        values = {
            own.name: min(
                max(rounded(value, size) if own.kind is Kind.LENGTH else float(f"{value:.6g}"), own.low), own.high
            )
            for own, value in zip(self.numbers, candidate.tolist(), strict=False)
            if value != own.value
        }
        return changed(self._graph, values)

    def _table(self, candidates: Array) -> Array:
        values = np.tile(self._values, (len(candidates), 1))
        values[:, self._slots] = candidates[:, : SHIFT.start]
        return np.hstack([values, candidates[:, SHIFT.start :]]).T

    def _run(self, tape: Tape, candidates: Array, points: Array) -> Array:
        """As (candidates, outputs, points). A silhouette's field is the least along each line of sight."""
        table, columns = self._table(candidates), np.arange(len(candidates)).repeat(len(points))
        places, depths = np.tile(points.T, len(candidates)), _DEPTHS * self._depth * np.exp(candidates[:, SCALE].max())
        for _ in range(_NARROWINGS * bool(self._depth)):
            tried = (places[:, :, None] + np.outer((0, 1, 0), depths)[:, None]).reshape(3, -1)
            places[1] += depths[
                self._field(table, tried, columns.repeat(len(depths))).reshape(-1, len(depths)).argmin(axis=1)
            ]
            depths = (depths[1] - depths[0]) * np.linspace(-2 / 3, 2 / 3, 5)
        return np.nan_to_num(tape(table, places, columns)).reshape(-1, len(candidates), len(points)).swapaxes(0, 1)

    def losses(self, candidates: Array, samples: Samples) -> Array:
        """As shares of the worst."""
        return np.asarray(
            samples.losses(self._run(self._field, candidates, samples.points)[:, 0]).sum(axis=1) / samples.weights.sum()
        )

    def descended(
        self, candidates: Array, samples: Samples, scales: Sequence[float], held: Array, steps: int = 8
    ) -> Array:
        """With misses measured against each scale in turn. `held` marks the entries, before the axes, that stay."""
        far, never = np.full(7, 1e3), np.zeros(7, bool)
        ends = zip(vars(self.space).values(), (-far, far, never, never), strict=True)
        space, candidates = Space(*map(np.concatenate, ends)), candidates.copy()
        # In the units of each number: a move of about the target's size.
        units = np.append(
            np.where(self.is_length, np.exp(-np.median(candidates[:, SCALE])), self.space.span), np.ones(7)
        )
        batch = max(_MOST_SLOPES // (len(space) * len(samples.sides)), 1)
        for first in range(0, len(candidates), batch):
            own = candidates[first : first + batch]
            for scale in scales:

                def problem(values: Array, which: Array, own: Array = own, scale: float = scale) -> Quadratic:
                    found = self._run(self._slopes, np.hstack([values, own[which, AXES]]), samples.points)
                    return samples.quadratic(found[:, 0], found[:, 1:], scale, 0.02 / units**2).holding(held)

                own[:, : AXES.start] = minimise(problem, own[:, : AXES.start], space, steps)[0]
        return candidates
