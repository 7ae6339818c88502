"""Fits a solid's free numbers and pose: many starts, fewer and finer descents, then the nearest equal result."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ...base.arrays import Array
from ...geometry.triangles import count_windings, hierarchy
from ...graph.graph import Graph
from ...graph.parameters import values_of
from ...jobs.progress import Progress
from ..compiled import CompiledSolid
from ..meshing import mesh_of
from .axes import QUARTER_TURNS, align, principal_frame
from .descent import AXES, SCALE, SHIFT, TURNS, Descent
from .pose import Pose, posed, unposed
from .samples import Samples
from .silhouette import Silhouette
from .target import MeshTarget, scattered
from .verdict import ERROR_COLOURS, Verdict, judged, quality_of

_POOR_ADVICE = "the fit is poor: this tree may be unable to take the shape; try another, unlock more, or trace it"
# Each stage: how many samples it sees, the scales of their misses, and how many candidates go on.
_STAGES = (400, (0.1, 0.04), 8), (1_500, (0.03, 0.012), 3)
_FINE_SAMPLES, _REDRAWS, _ROUNDS = 5_000, 12, 3
# A simpler answer may lose this much, and this share of the loss.
_NO_WORSE, _NO_WORSE_SHARE = 0.0015, 0.02
# The turn about z that shows each side to a camera looking along y.
_VIEWS = {"front": 0, "side": -90}


def _surface(graph: Graph, trust_scripts: bool) -> tuple[CompiledSolid, Array]:
    solid = CompiledSolid(graph, trust_scripts)
    mesh = mesh_of(solid.at(values_of(graph)), 96)
    return solid, scattered(mesh.vertices[mesh.triangles].astype(float), 5_000, np.random.default_rng(0))[0]


@dataclass(frozen=True)
class _Search:
    descent: Descent
    samples: Samples
    held: Array
    generator: np.random.Generator

    def _narrowed(self, candidates: Array) -> Array:
        """The best few, after the stages."""
        for points, scales, kept in _STAGES:
            some = self.samples.only(slice(points))
            candidates = self.descent.descended(candidates, some, scales, self.held)
            losses = self.descent.losses(candidates, some._replace(tolerance=max(scales[-1], some.tolerance)))
            candidates = candidates[losses.round(3).argsort(kind="stable")[:kept]]
        return candidates

    def polished(self, candidates: Array, held: Array | bool = False) -> tuple[float, Array]:
        """The loss of the best, and that candidate. An earlier one wins a tie."""
        some, scales = self.samples.only(slice(_FINE_SAMPLES)), self.samples.tolerance * np.array([2, 0.7])
        candidates = self.descent.descended(candidates, some, list(scales), self.held | held, 10)
        losses = self.descent.losses(candidates, some)
        best = int((losses <= losses.min() + _NO_WORSE).argmax())
        return float(losses[best]), candidates[best]

    def _redrawn(self, best: Array) -> Array:
        """With each count one more and one less, and with some numbers drawn afresh."""
        space, count = self.descent.space, len(self.descent.space)
        steps = np.eye(count)[space.whole]
        drawn = np.where(
            self.generator.random((_REDRAWS, count)) < 0.3, space.draw(self.generator, _REDRAWS), best[:count]
        )
        numbers = space.confined(np.vstack([best[:count] + steps, best[:count] - steps, drawn]))
        return np.hstack([numbers, np.tile(best[count:], (len(numbers), 1))])

    def best(self, starts: list[Pose], progress: Progress) -> tuple[float, Array]:
        progress.advance(0.2, "Finding the pose")
        candidates = np.array([self.descent.candidate(self.descent.start, pose) for pose in starts])
        loss, best = self.polished(self._narrowed(candidates))
        for attempt in range(_ROUNDS if len(self.descent.space) else 0):
            progress.advance(0.5 + 0.1 * attempt, "Fitting the numbers")
            if (
                loss < 2 * _NO_WORSE
                or (found := self.polished(self._narrowed(self._redrawn(best))))[0] > loss - _NO_WORSE
            ):
                break
            loss, best = found
        return loss, best

    def nearest(self, loss: float, best: Array, home: Pose | None) -> Array:
        """Puts back each part of the pose, and then each number, where that is no worse."""
        descent, held, count = self.descent, np.zeros(len(self.held), bool), len(self.descent.space)
        limit = loss * (1 + _NO_WORSE_SHARE) + _NO_WORSE
        ratios = (best[:count] / np.where(descent.start, descent.start, np.nan))[descent.is_length]
        ratios = ratios[(ratios > 0) & (ratios != 1)]
        for entries in (SCALE, TURNS, SHIFT) if home else (SCALE,) * bool(len(ratios)):
            numbers, pose = best[:count], descent.pose_of(best)
            if entries == SCALE:
                scale = home.scale if home else pose.scale * float(np.median(ratios))
                numbers = descent.space.confined(np.where(descent.is_length, numbers * pose.scale / scale, numbers))
                pose = pose._replace(scale=scale)
            elif home and entries == TURNS:
                squares = home.axes @ QUARTER_TURNS
                pose = pose._replace(axes=squares[(squares * pose.axes).sum(axis=(1, 2)).argmax()])
            elif home and held[SCALE - AXES.start] and np.allclose(pose.axes, home.axes):
                pose = home
            holding = np.zeros(len(best), bool)
            holding[entries] = True
            own, candidate = self.polished(descent.candidate(numbers, pose)[None], held | holding[: AXES.start])
            if own <= limit:
                best, held = candidate, held | holding[: AXES.start]
        some = self.samples.only(slice(_FINE_SAMPLES))
        for place in range(count):
            candidate = np.where(np.arange(len(best)) == place, descent.start[place], best)
            now, then = descent.losses(np.array([best, candidate]), some)
            best = candidate if then <= now + 0.1 * _NO_WORSE else best
        return best


def _advised(verdict: Verdict) -> Verdict:
    return replace(verdict, warnings=verdict.warnings + [_POOR_ADVICE] * (verdict.quality == "poor"))


def fit_mesh(graph: Graph, target: MeshTarget, keep_pose: bool, trust_scripts: bool, progress: Progress) -> Verdict:
    progress.advance(0.1, "Finding the mesh's axes")
    align(target)
    bare, given = unposed(graph)
    solid, points = _surface(bare, trust_scripts)
    pivot, middle = points.mean(axis=0), target.points.mean(axis=0)
    scale = float(np.sqrt(target.points.var(axis=0).sum() / points.var(axis=0).sum()))

    def in_target(pose: Pose) -> Pose:
        return Pose(
            target.axes.T @ pose.axes,
            (pose.shift - target.origin) @ target.axes / target.size,
            pose.scale / target.size,
        )

    turns = [
        target.axes.T,
        *QUARTER_TURNS,
        *(principal_frame(target.points) @ QUARTER_TURNS @ principal_frame(points).T),
    ]
    starts = [in_target(given)] + [Pose(axes, middle - scale * axes @ pivot, scale) for axes in turns if not keep_pose]
    descent = Descent(bare, solid, pivot)
    held = np.append(np.zeros(len(descent.space), bool), np.full(7, keep_pose))
    search = _Search(descent, target.samples, held, target.generator)
    loss, best = search.best(starts, progress)
    best = best if keep_pose else search.nearest(loss, best, in_target(Pose(np.eye(3), np.zeros(3))))
    progress.advance(0.9, "Measuring the result")
    axes, shift, scale = descent.pose_of(best)
    pose = Pose(target.axes @ axes, target.in_world(shift), scale * target.size)
    fitted = posed(descent.graph_at(best, 1 / scale), pose, target.size)
    return _advised(judged(fitted, target, trust_scripts))


def _view_starts(points: Array, silhouette: Silhouette, view: str) -> Iterator[Pose]:
    """From each side that is asked for, and from behind it."""
    for behind, name in product((0, 180), _VIEWS if view == "auto" else [view]):
        cosine, sine = np.cos(angle := np.radians(_VIEWS[name] + behind)), np.sin(angle)
        axes = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]]).round()
        low, high = (points @ axes.T).min(axis=0), (points @ axes.T).max(axis=0)
        for scale in silhouette.extent / (high - low)[::2]:
            yield Pose(axes, -scale * (low + high) / 2, float(scale))


def fit_silhouette(graph: Graph, silhouette: Silhouette, view: str, trust_scripts: bool, progress: Progress) -> Verdict:
    """A picture has no size or place, so only the numbers change."""
    bare, given = unposed(graph)
    solid, points = _surface(bare, trust_scripts)
    descent = Descent(bare, solid, points.mean(axis=0), float(np.ptp(points, axis=0).max()))
    held = np.append(np.zeros(len(descent.space), bool), [False, True, False, True, True, True, False])
    search = _Search(descent, silhouette.samples, held, silhouette.generator)
    best = search.nearest(*search.best(list(_view_starts(points, silhouette, view)), progress), None)
    progress.advance(0.9, "Measuring the result")
    axes, shift, scale = descent.pose_of(best)
    fitted, wanted = descent.graph_at(best, 1 / scale), silhouette.coverage > 0.5
    drawn = _shadow(fitted, trust_scripts, silhouette, Pose(axes, shift, scale))
    match = float((drawn & wanted).sum() / (drawn | wanted).sum())
    outline = silhouette.samples.only(silhouette.samples.sides == 0)
    close = 1 - float(descent.losses(best[None], outline._replace(tolerance=3 * outline.tolerance))[0])

    def pictures() -> list[Array]:
        errors = np.array([(1, 1, 1), ERROR_COLOURS[0], ERROR_COLOURS[1], (0.6,) * 3], np.float32)
        return [errors[3 * wanted], errors[3 * drawn], errors[wanted + 2 * drawn]]

    fitted = posed(fitted, given, given.scale / scale)
    return _advised(
        Verdict(fitted, match, close, quality_of(match, close), [], pictures, np.zeros((0, 4, 3)), np.zeros(0, bool))
    )


def _shadow(graph: Graph, trust_scripts: bool, silhouette: Silhouette, pose: Pose) -> Array:
    """The pixels that the solid's own mesh covers."""
    mesh = mesh_of(CompiledSolid(graph, trust_scripts).at(values_of(graph)), 128)
    flat = silhouette.in_pixels(pose.shift + pose.scale * mesh.vertices @ pose.axes.T)
    corners = np.column_stack([flat, np.zeros(len(flat))])[mesh.triangles]
    # Front and back faces would cancel.
    corners = corners[np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] > 0]
    rows, columns = np.indices(silhouette.coverage.shape).reshape(2, -1) + 0.5
    windings, table = np.empty(len(rows), np.int64), hierarchy(corners, np.zeros((len(corners), 7)))
    count_windings(np.frombuffer(table).copy(), np.column_stack([columns, rows, -np.ones(len(rows))]), 2, windings)
    return windings.reshape(silhouette.coverage.shape) != 0
