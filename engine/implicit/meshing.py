"""A solid as a closed mesh of uniform quads."""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..base.errors import TreeError
from ..base.jit import THREADS
from .contour import contour
from .crossings import REGION, Crossings, crossings_in
from .instance import Instance

# The grid lies off centre, so that no face of a tidy model falls on one of its planes.
_SKEW = np.array([0.0137, 0.0211, 0.0173])
# A rough search measures to one triangle of a mesh for this many cells along a row.
_ROUGH_COHERENCE = 2.5
_TRIAL_RESOLUTION, _NEEDS_TRIAL = 96, 400
# Sharp edges are missed now and then too, but by fewer edges than this.
_THIN_SHARE, _THIN_EDGES = 0.01, 200


class OpenSurface(TreeError):
    """The surface runs out of the grid."""

    def __str__(self) -> str:
        return "the solid's surface cannot be closed; a repeated part may change too much from copy to copy"


@dataclass(frozen=True)
class Mesh:
    """Quads face outward, and split between corners 0 and 2. Colours are sRGB. `step` is a cell's side."""

    vertices: Array
    quads: Array
    vertex_colours: Array
    quad_colours: Array
    step: float
    warnings: list[str]

    @property
    def bounds(self) -> Array:
        return np.array([[self.vertices[:, axis].min(), self.vertices[:, axis].max()] for axis in range(3)], float).T

    @cached_property
    def triangles(self) -> Array:
        return self.quads.take([0, 1, 2, 0, 2, 3], axis=1).reshape(-1, 3)


def grid_crossings(
    instance: Instance, box: Array, resolution: int, pool: Executor, is_rough: bool = False
) -> tuple[Crossings, Array, float, Array]:
    low, high = box
    step = float((high - low).max()) / resolution
    # An even count of cells lays a plane of the grid through the middle, where a thin plate lies.
    shape = np.ceil((high - low) / step - 1e-9).astype(np.int64) + 3
    shape += (shape % 2) * (shape < 8)
    origin = (low + high) / 2 - step * (shape / 2 + _SKEW * np.minimum((high - low) / step, 1))
    firsts = np.indices(-(-shape // REGION)).reshape(3, -1).T * REGION
    program, tasks = instance.programs.prunable, min(len(firsts), 2 * THREADS)
    lanes = program.lanes(instance.values, _ROUGH_COHERENCE * step * is_rough)
    search = partial(crossings_in, program.code, lanes, origin, step, shape, is_rough)
    shares = list(pool.map(search, (firsts[task::tasks] for task in range(tasks))))
    regions = [shares[place % tasks][place // tasks] for place in range(len(firsts))]
    return Crossings(*map(np.concatenate, zip(*regions, strict=True))), origin, step, shape


def mesh_of(instance: Instance, resolution: int) -> Mesh:
    """`resolution` counts cells along the longest side of the solid's bounds."""
    with ThreadPoolExecutor(THREADS) as pool:
        return _meshed(instance, resolution, pool)


def _meshed(instance: Instance, resolution: int, pool: Executor) -> Mesh:
    if resolution > _NEEDS_TRIAL:
        density = (
            len(grid_crossings(instance, instance.bounds, _TRIAL_RESOLUTION, pool)[0].edges) / _TRIAL_RESOLUTION**2
        )
        if density * resolution**2 > limits.MESH_FACES:
            raise TreeError(
                f"resolution {resolution} would give more than {limits.MESH_FACES:,} faces; "
                f"use {int(np.sqrt(limits.MESH_FACES / density))} or less"
            )
    for box in (instance.bounds, instance.box):  # The second is looser, but rests on intervals alone.
        found, origin, step, shape = grid_crossings(instance, box, resolution, pool)
        if not len(found.edges):
            raise nothing_found(resolution)
        if made := contour(found, origin, step, shape, pool):
            break
    else:
        raise OpenSurface
    vertices, colours, quads = made
    warnings = [*instance.warnings, *thin_walls(found.missed, len(quads), step)]
    return Mesh(vertices, quads, colours, found.samples[:, 4:], step, warnings)


def nothing_found(resolution: int) -> TreeError:
    return TreeError(f"the solid is empty, or thinner everywhere than a cell at resolution {resolution}")


def thin_walls(missed: Array, edges: float, step: float) -> list[str]:
    is_thin = missed.sum() > _THIN_SHARE * edges + _THIN_EDGES
    return [f"some walls are thinner than a cell ({step:.3g}) and may have holes; raise the resolution"] * int(is_thin)
