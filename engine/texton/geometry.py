"""A texture as geometry for Blender: one unit wide, with y upward and its origin at the bottom left."""

from functools import reduce

import numpy as np
import shapely

from ..base.arrays import Array, spread, starts_of, successors
from ..base.jit import kernel
from .raster import small_field
from .shapes import Shapes, members
from .texture import Texture

BACKGROUND, SECONDARY, PRIMARY = range(3)
# The height between a shape and one that it covers.
_LIFT = 1e-5
_GRID = 16


def _frame(texture: Texture) -> shapely.Geometry:
    box = shapely.box(0, 0, *texture.extent)
    return box if texture.border is None else box.intersection(shapely.Polygon(texture.border))


def _upright(points: Array, texture: Texture) -> Array:
    return (points * (1, -1) + (0, texture.extent[1])) / texture.extent[0]


def _drawn(
    texture: Texture, library: Shapes, corners: Array, steps: int, which: Array, places: Array
) -> tuple[Array, ...]:
    """For these placed textons: each shape's texton and number, each ring's shape and size, and the points."""
    owner, shapes = members(library.starts[0], texture.placed["texton"][which])
    shape_of_ring, rings = members(library.starts[1], shapes)
    ring, points = members(steps * library.starts[2], rings)
    texton, local = owner[shape_of_ring][ring], corners[points]
    matrices = texture.placed["matrix"][which]
    moved = np.stack([(matrices[:, axis][texton] * local).sum(axis=1) for axis in (0, 1)], axis=1) + places[texton]
    return owner, shapes, shape_of_ring, steps * library.points_per_ring[rings], moved


def _areas(points: Array, sizes: Array, shape_of_ring: Array) -> Array:
    """One valid area for each shape that has rings here."""
    if not len(sizes):
        return np.zeros(0, object)
    rings = shapely.polygons(shapely.linearrings(points, indices=spread(sizes)[0]))
    rings = shapely.make_valid(rings, method="structure", keep_collapsed=False)
    _, first, counts = np.unique(shape_of_ring, return_index=True, return_counts=True)
    areas = rings[first]
    for shape in np.flatnonzero(counts > 1):
        areas[shape] = reduce(shapely.symmetric_difference, rings[first[shape] : first[shape] + counts[shape]])
    return areas


def primary_areas(texture: Texture) -> tuple[Array, Array]:
    """The primaries' outlines as shapely areas, in painting order, and their colours."""
    primaries, outlines = texture.having(texture.placed[texture.is_primary]), texture.shapes.outlines()
    which, places = primaries.visible()
    if not len(which):
        return np.zeros(0, object), np.zeros((0, 3))
    _, _, shape_of_ring, sizes, points = _drawn(primaries, outlines, outlines.flattened(2), 2, which, places)
    areas = shapely.intersection(_areas(points, sizes, shape_of_ring), _frame(texture))
    colours = primaries.colours(which, texture.shapes.outline_shapes[primaries.placed["texton"][which]]) / 255
    return shapely.transform(areas, lambda some: _upright(some, texture)), colours


def _triangles(areas: Array, frame: shapely.Geometry) -> tuple[Array, Array]:
    """The corners of triangles that fill the areas within the frame, clockwise on the page, and each one's area."""
    parts, area = shapely.get_parts(shapely.intersection(areas, frame), return_index=True)
    is_solid = shapely.area(parts) > 1e-4
    triangles, part = shapely.get_parts(shapely.constrained_delaunay_triangles(parts[is_solid]), return_index=True)
    corners = shapely.get_coordinates(shapely.orient_polygons(triangles)).reshape(-1, 4, 2)[:, :3]
    return corners.reshape(-1, 2), area[is_solid][part]


def mesh_of(texture: Texture) -> dict[str, Array]:
    """Faces that share no corners, listed face by face. A shape is one face, or triangles if it has holes or is cut."""
    which, places = texture.visible()
    library, frame = texture.shapes, _frame(texture)
    # Halfway between a control point and its curve, a polygon encloses about what the curve does.
    corners = (library.points + library.flattened(1).astype(np.float32)) / 2
    owner, shapes, shape_of_ring, sizes, points = _drawn(texture, library, corners, 1, which, places)
    ring, after = spread(sizes)[0], successors(sizes)
    turning = np.bincount(ring, (points[after, 0] - points[:, 0]) * (points[after, 1] + points[:, 1]), len(sizes))
    is_outside = np.bincount(ring, ~shapely.contains_xy(frame, points), len(sizes)) > 0
    is_hard = (np.bincount(shape_of_ring, is_outside | (turning >= 0), len(shapes)) > 0)[shape_of_ring]
    cut, area = _triangles(_areas(points[is_hard[ring]], sizes[is_hard], shape_of_ring[is_hard]), frame)
    shape_of_face = np.append(shape_of_ring[~is_hard], np.unique(shape_of_ring[is_hard])[area])
    face_sizes = np.append(sizes[~is_hard], np.full(len(area), 3))
    levels = _levels(points, starts_of(np.bincount(shape_of_ring, sizes).astype(np.int64))[:-1], texture.extent)

    ground, ground_colours = (part[: 0 if texture.is_clear else None] for part in _background(texture, frame))
    blank, placed = len(ground) // 3, which[owner[shape_of_face]]
    categories = texture.placed["category"][placed]
    flat = _upright(np.vstack([ground, points[~is_hard[ring]], cut]), texture)
    heights = np.append(np.zeros(len(ground)), np.repeat(_LIFT * levels[shape_of_face], face_sizes))
    colours = np.repeat(texture.colours(placed, shapes[shape_of_face]), face_sizes, axis=0)
    return {
        "corners": np.column_stack([flat, heights]).astype(np.float32),
        "colours": np.vstack([ground_colours, colours]),
        "face_sizes": np.append(np.full(blank, 3), face_sizes).astype(np.int32),
        "texton_id": np.append(np.full(blank, -1), placed).astype(np.int32),
        "category": np.append(np.full(blank, -1), categories).astype(np.int32),
        "layer": np.append(np.full(blank, BACKGROUND), np.where(categories < 0, SECONDARY, PRIMARY)).astype(np.int32),
        "centres": _upright(np.vstack([ground[::3], places[owner[shape_of_face]]]), texture).astype(np.float32),
    }


def _background(texture: Texture, frame: shapely.Geometry) -> tuple[Array, Array]:
    """Triangles, with the field's colour at each corner."""
    x, y = np.meshgrid(*(np.arange(0, side, _GRID) for side in texture.extent))
    corners = _triangles(shapely.box(x, y, x + _GRID, y + _GRID).ravel(), frame)[0]
    field = small_field(texture)
    inside = np.clip(corners, 0, np.subtract(texture.extent, 1e-3))
    return corners, (texture.looked_up(field, inside) * 255 + 0.5).astype(np.uint8)


def _levels(points: Array, starts: Array, extent: tuple[int, int]) -> Array:
    """For each shape, one more than the highest level under its bounding box."""
    levels = np.zeros(len(starts), np.int32)
    if len(starts):
        ends = np.hstack([np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)])
        boxes = np.ascontiguousarray(np.clip(ends, 0, np.tile(extent, 2)), np.int32)
        _stack(boxes, np.zeros((extent[1] + 1, extent[0] + 1), np.int32), levels)
    return levels


@kernel("i4[2d], i4[2d], i4[1d]")
def _stack(boxes: Array, heights: Array, levels: Array) -> None:
    for box in range(len(boxes)):
        for y in range(boxes[box, 1], boxes[box, 3] + 1):
            for x in range(boxes[box, 0], boxes[box, 2] + 1):
                levels[box] = max(levels[box], heights[y, x] + 1)
        for y in range(boxes[box, 1], boxes[box, 3] + 1):
            for x in range(boxes[box, 0], boxes[box, 2] + 1):
                heights[y, x] = levels[box]
