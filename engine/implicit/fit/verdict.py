"""How well a finished tree matches a mesh, measured on the tree's own mesh, and pictures of the difference."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...graph.graph import Graph
from ...graph.json_format import to_json
from ...graph.parameters import values_of
from ...image.write import side_by_side
from ..compiled import CompiledSolid
from ..instance import Instance
from ..meshing import mesh_of
from .target import MeshTarget, holes_through, scattered, unit

_RESOLUTION, _FINE_RESOLUTION, _VOLUME_POINTS, _SURFACE_POINTS = 112, 220, 150_000, 20_000
# A point is close within this share of the size. A verdict asks for an overlap, and a share of close points.
_CLOSE, _NEEDS = 0.01, {"good": (0.93, 0.9), "fair": (0.8, 0.6), "poor": (0, 0)}
# Nor is a result good if this share of a surface is far off, or if so many points are buried and a hole is lost.
_FAR, _STRAY, _BURIED = 0.04, 0.004, 8
# Or if it has more stray holes than this.
_PINHOLES = 2
# Where the solid lacks material, and where it has too much.
ERROR_COLOURS = (0.9, 0.15, 0.1), (0.1, 0.35, 0.95)
_PICTURE_SIDE, _PICTURE_POINTS = 320, 500_000
_VIEW = unit(np.array([[0.82, 0.57, 0], [0.29, -0.41, -0.87], [0.5, -0.71, 0.5]]))


@dataclass(frozen=True)
class Verdict:
    """`marks` are small squares on the two surfaces where they part, and `is_excess` tells each one's colour."""

    graph: Graph
    match: float
    close: float
    quality: str
    warnings: list[str]
    pictures: Callable[[], list[Array]]
    marks: Array
    is_excess: Array

    def facts(self) -> dict[str, Any]:
        return {"match": self.match, "close": self.close, "quality": self.quality, "warnings": self.warnings}

    def comparison(self) -> Array:
        return side_by_side(self.pictures())

    def packed(self) -> dict[str, Any]:
        """For Blender."""
        arrays = {
            "comparison": self.comparison(),
            "marks": self.marks,
            "is_excess": self.is_excess,
            "colours": np.array(ERROR_COLOURS),
        }
        return self.facts() | arrays | {"graph": to_json(self.graph)}


def quality_of(match: float, close: float) -> str:
    return next(name for name, needs in _NEEDS.items() if match >= needs[0] and close >= needs[1])


def _squares(points: Array, normals: Array, side: float) -> Array:
    across = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])) * side
    ways = np.stack([across, np.cross(normals, across)], axis=1)
    return np.asarray((points + 0.2 * side * normals)[:, None] + np.concatenate([ways, -ways], axis=1))


def _drawn(corners: Array, marks: Array, colours: Array) -> Array:
    """Splats of points, nearest last."""
    generator = np.random.default_rng(0)
    points, normals, _ = scattered(corners, _PICTURE_POINTS, generator)
    shades = np.outer(0.35 + 0.5 * np.abs(normals @ unit(np.array([-0.3, -0.5, 0.8]) @ _VIEW)), np.ones(3))
    dots = (generator.dirichlet(np.full(4, 0.5), 30) @ marks).reshape(-1, 3)
    seen, shades = np.vstack([points, dots]) @ _VIEW.T, np.vstack([shades, colours.repeat(30, axis=0)])
    order, picture = seen[:, 2].argsort(), np.ones((_PICTURE_SIDE, _PICTURE_SIDE, 3), np.float32)
    x, y = ((seen[order, :2].T / 1.6 + 0.5) * _PICTURE_SIDE).astype(np.int64).clip(0, _PICTURE_SIDE - 1)
    picture[y, x] = shades[order]
    return picture


def _about_holes(instance: Instance, wanted: int | None, buried: int) -> list[str]:
    """Counted on a fine mesh, since a coarse one closes slits and steps over cracks."""
    if wanted is None:
        return []
    holes = holes_through(mesh_of(instance, _FINE_RESOLUTION).triangles, True) or 0
    is_wrong = (holes < wanted and buried > _BURIED) or holes > wanted + _PINHOLES
    return [f"the mesh has {wanted} holes through it, and the solid has {holes}"] if is_wrong else []


def judged(graph: Graph, target: MeshTarget, trust_scripts: bool = False) -> Verdict:
    instance = CompiledSolid(graph, trust_scripts).at(values_of(graph))
    # Thin walls need finer cells.
    resolution = int(np.clip(2 / target.thickness, _RESOLUTION, _FINE_RESOLUTION))
    mesh, generator = mesh_of(instance, resolution), target.generator
    corners = ((mesh.vertices - target.origin) @ target.axes / target.size)[mesh.triangles]
    points, normals, area = scattered(corners, _SURFACE_POINTS, generator)
    box = np.minimum(target.box[0], points.min(axis=0)), np.maximum(target.box[1], points.max(axis=0))
    trials = generator.uniform(*box, (_VOLUME_POINTS, 3))
    ours, theirs = instance.distance(target.in_world(trials)) < 0, target.contains(trials)
    match = float((ours & theirs).sum() / max((ours | theirs).sum(), 1))

    lacks, own = instance.distance(target.in_world(target.points)) / target.size, target.labelled(points)
    reach = max(_CLOSE, target.tolerance)
    close = float(min((np.abs(lacks) < reach).mean(), (own.depths < reach).mean()))
    quality, warnings = quality_of(match, close), list(target.warnings)
    if max((lacks > _FAR).mean(), (own.sides * own.depths > _FAR).mean()) > _STRAY:
        warnings.append(f"some of the solid, or of the mesh, is more than {_FAR:.0%} of its size from the other")
    warnings += _about_holes(instance, target.holes, int((lacks < -target.tolerance).sum()))
    quality = "fair" if quality == "good" and len(warnings) > len(target.warnings) else quality

    is_missing, is_excess = lacks > target.tolerance, own.sides * own.depths > target.tolerance
    missing = _squares(target.points[is_missing], target.normals[is_missing], target.spacing)
    marks = np.vstack([missing, _squares(points[is_excess], normals[is_excess], np.sqrt(area / len(points)))])
    kinds = np.arange(len(marks)) >= len(missing)

    def pictures() -> list[Array]:
        """The mesh, the solid, and the solid with its errors."""
        colours, middle = np.array(ERROR_COLOURS)[kinds.astype(np.int64)], target.box.mean(axis=0)
        shown = (target.corners, 0), (corners, 0), (corners, len(marks))
        return [
            _drawn((own - middle) @ target.axes.T, (marks[:n] - middle) @ target.axes.T, colours[:n])
            for own, n in shown
        ]

    return Verdict(graph, match, close, quality, warnings, pictures, target.in_world(marks), kinds)
