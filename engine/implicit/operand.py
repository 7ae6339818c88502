"""A signed distance for anybody's mesh.

Its faces are turned to agree and its holes are capped. If it then bounds one volume, the distance is exact. If its
shells overlap, the distance is sampled on a grid whose signs are voted on by six rays (Nooruddin and Turk, 2003).
"""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.jit import kernel
from ..expr import functions as f
from ..expr.core import Expr, lookup
from ..expr.native import Tape
from ..geometry.mesh_text import mesh_from_text
from ..geometry.surface_mesh import components
from .model import POINT
from .triangle_field import TriangleField

_CELLS, _PADDING = 160, 2
# The signs are compared at random points near the surface, and at every few of the whole grid.
_TRIALS, _STRIDE, _MOST_WRONG = 20_000, 4, 2
# As a share of the mesh's size.
_WELD = 1e-6
_SKEW = np.array([0.3137, 0.4211, 0.3673])
FLAT = "the mesh is flat, so it has no inside; give it a thickness"


class Operand(NamedTuple):
    """`distance` is in X, Y and Z, and `box` is two corners."""

    distance: Expr
    box: Array
    is_exact: bool


def _welded(vertices: Array) -> Array:
    """For each vertex, one that stands for all those in its place. Exporters round each face's corners anew."""
    from scipy.spatial import cKDTree

    gaps, others = cKDTree(vertices).query(vertices, 4, distance_upper_bound=_WELD * np.ptp(vertices, axis=0).max())
    groups = components(len(vertices), np.nonzero(np.isfinite(gaps))[0], others[np.isfinite(gaps)])
    return np.asarray(np.unique(groups, return_index=True)[1][groups])


def _edges(triangles: Array) -> tuple[Array, Array, Array]:
    """Each corner's vertex and the next one, and a number for that edge, whichever way it runs."""
    start, end = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    return start, end, np.unique(np.minimum(start, end) << 32 | np.maximum(start, end), return_inverse=True)[1]


def _oriented(triangles: Array) -> Array:
    """Within each patch, the faces turn the way that most of them do."""
    start, _, edges = _edges(triangles)
    order = np.argsort(edges, kind="stable")
    one, other = order[np.bincount(edges)[edges[order]] == 2].reshape(-1, 2).T
    # Each face is two nodes: as it is, and turned over.
    a, b = 2 * (one // 3), 2 * (other // 3) + (start[one] == start[other])
    groups = components(2 * len(triangles), np.append(a, a ^ 1), np.append(b, b ^ 1)).reshape(-1, 2)
    votes = np.bincount(groups[:, 0], minlength=groups.max() + 1)[groups]
    is_turned = (votes[:, 0] < votes[:, 1]) | ((votes[:, 0] == votes[:, 1]) & (groups[:, 0] > groups[:, 1]))
    return np.where(is_turned[:, None], triangles[:, ::-1], triangles)


def _capped(vertices: Array, triangles: Array) -> tuple[Array, Array]:
    """With a fan over each hole."""
    start, end, edges = _edges(triangles)
    is_open = np.bincount(edges)[edges] == 1
    if not is_open.any():
        return vertices, triangles
    start, end = start[is_open], end[is_open]
    holes = np.unique(components(len(vertices), start, end)[start], return_inverse=True)[1]
    middles = (
        np.column_stack([np.bincount(holes, column) for column in vertices[start].T]) / np.bincount(holes)[:, None]
    )
    return np.vstack([vertices, middles]), np.vstack([triangles, np.column_stack([end, start, len(vertices) + holes])])


def repaired(vertices: Array, triangles: Array) -> tuple[Array, Array]:
    """Welded, with faces that agree. Each hole gets a cap, round a vertex that comes after the given ones."""
    if not np.ptp(vertices, axis=0).min() > 0:
        raise PliantError(FLAT)
    triangles = _welded(vertices)[triangles]
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    if not len(triangles):
        raise PliantError(FLAT)
    return _capped(vertices, _oriented(triangles))


@kernel("f8[3d], i2[3d]")
def _cross_rays(corners: Array, steps: Array) -> None:
    """Adds 1 at the first point past where a ray along the last axis enters, and -1 where it leaves."""
    for t in range(len(corners)):
        (ax, ay, az), (bx, by, bz), (cx, cy, cz) = corners[t, 0], corners[t, 1], corners[t, 2]
        area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
        for x in range(int(np.ceil(min(ax, bx, cx))), int(max(ax, bx, cx)) + 1 if area else 0):
            for y in range(int(np.ceil(min(ay, by, cy))), int(max(ay, by, cy)) + 1):
                v = ((x - ax) * (cy - ay) - (y - ay) * (cx - ax)) / area
                w = ((bx - ax) * (y - ay) - (by - ay) * (x - ax)) / area
                if v >= 0 and w >= 0 and v + w <= 1:
                    steps[x, y, int(az + v * (bz - az) + w * (cz - az)) + 1] += 1 if area < 0 else -1


def _windings(corners: Array, shape: Array) -> Array:
    """For each point of the grid: 1 or -1 if most rays say that it is inside, by which way the faces turn; else 0."""
    votes, turn = np.zeros(shape, np.int8), np.zeros(shape, np.int8)
    for axes in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        steps = np.zeros(shape[list(axes)], np.int16)
        _cross_rays(np.ascontiguousarray(corners[..., axes]), steps)
        forward = steps.cumsum(axis=2, dtype=np.int16)
        for winding in (forward, forward - forward[..., -1:]):
            signs = np.sign(winding).astype(np.int8).transpose(np.argsort(axes))
            votes, turn = votes + np.abs(signs), turn + signs
    return np.asarray((votes > 3) * np.where(turn < 0, np.int8(-1), np.int8(1)))


def _sampled(inside: Array, gaps: Tape, origin: Array, step: float) -> Expr:
    """Trilinear. Beside a change of sign the distance is the true one, and further off it is that to such a point."""
    from scipy.ndimage import binary_dilation, distance_transform_edt

    cube = np.ones((3, 3, 3), bool)
    is_near = binary_dilation(inside, cube) & binary_dilation(~inside, cube)
    values = (distance_transform_edt(~is_near) + 1) * step
    values[is_near] = np.abs(gaps(np.zeros(0), (origin + step * np.argwhere(is_near)).T)[0]).clip(1e-3 * step, 2 * step)
    table, (_, rows, layers) = np.where(inside, -values, values).tobytes(), inside.shape
    places = [(part - start) / step for part, start in zip(POINT, origin.tolist(), strict=True)]
    within = [f.clamp(place, 0, count - 1.001) for place, count in zip(places, inside.shape, strict=True)]
    x, y, z = map(f.floor, within)
    first = (x * rows + y) * layers + z
    found = [lookup(table, first + ((i * rows + j) * layers + k)) for i, j, k in product((0, 1), repeat=3)]
    for place in within[::-1]:
        found = [f.mix(a, b, place - f.floor(place)) for a, b in zip(found[::2], found[1::2], strict=True)]
    return found[0] + step * f.length(*(place - kept for place, kept in zip(places, within, strict=True)))


@lru_cache(maxsize=8)
def operand_of(text: str) -> Operand:
    vertices, triangles = mesh_from_text(text)
    box = np.array([vertices.min(axis=0), vertices.max(axis=0)])
    vertices, triangles = repaired(vertices, triangles)
    step = float(np.ptp(box, axis=0).max()) / _CELLS
    origin, shape = box[0] - step * (_PADDING + _SKEW), (np.ptp(box, axis=0) / step).astype(np.int64) + 2 * _PADDING + 3
    corners = (vertices[triangles] - origin) / step
    windings = _windings(corners, shape)
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    volume = np.linalg.det(corners).sum() / 6
    if not windings.any() and abs(volume) <= 1e-3 * areas.sum():
        raise PliantError(FLAT)
    triangles = triangles[:, :: -1 if volume < 0 else 1]
    exact = TriangleField(vertices, triangles).signed(POINT)
    tape, generator = Tape([exact], [], POINT), np.random.default_rng(0)
    chosen = np.sort(generator.choice(len(areas), _TRIALS, p=areas / areas.sum()))
    trials = np.einsum("kc,kcx->kx", generator.dirichlet((1, 1, 1), _TRIALS), corners[chosen])
    trials = np.rint(trials + generator.uniform(-1, 1, trials.shape)).astype(np.int64)
    trials = np.vstack([trials, np.argwhere(np.ones(-(-shape // _STRIDE), bool)) * _STRIDE])
    gaps = tape(np.zeros(0), (origin + step * trials).T)[0]
    if np.count_nonzero((gaps < 0) != (windings[tuple(trials.T)] != 0)) <= _MOST_WRONG:
        return Operand(exact, box, True)
    return Operand(_sampled(windings != 0, tape, origin, step), box + np.array([[-step], [step]]), False)
