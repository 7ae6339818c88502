"""A pattern on an object's surface, as its modifiers leave it and through its material's projection."""

from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree

from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...engine.pattern.projection import Projection
from ...node_tree.results import applied, surfaces
from ...node_tree.tree import shown_tree_of
from .pattern_viewport import PatternViewport
from .viewport import Anchor, Pixel, Viewport

# The mouse's path is followed in steps of this many pixels, so that it can cross a seam.
_STEP_PIXELS, _MOST_STEPS = 4, 48
_BOX_SAMPLES = 16
# A face seen at a lower cosine than this would turn a small move into a leap.
_GRAZING = 0.08


class _Hit(NamedTuple):
    triangle: int
    place: Array


def _tree_of_triangles(corners: Array) -> Any:
    return BVHTree.FromPolygons(
        corners.reshape(-1, 3).tolist(), np.arange(3 * len(corners)).reshape(-1, 3).tolist(), all_triangles=True
    )


class _Surface:
    """Plain data. `owners` has the session_uid of each triangle's material."""

    def __init__(self, obj: Any) -> None:
        evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
        if (mesh := evaluated.to_mesh()) is None:
            raise PliantError(f"'{obj.name}' has no faces")
        self.triangles = surfaces.triangles_of(mesh)
        materials = [slot.material and slot.material.original for slot in evaluated.material_slots]
        uids = np.array([material.session_uid if material else 0 for material in materials] or [0], np.int64)
        self.owners = uids[surfaces.slots_of(mesh).clip(0, len(uids) - 1)][self.triangles.faces]
        evaluated.to_mesh_clear()
        self.rays = _tree_of_triangles(self.triangles.corners)
        self._charts: tuple[Any, Array, Any] | None = None

    def charts(self, layouts: dict[int, tuple[Projection, tuple[float, ...]]]) -> tuple[Array, Any]:
        """Each triangle's corners on the canvas, NaN without the pattern, and a way to search them."""
        if self._charts is None or self._charts[0] != layouts:
            points = np.full((len(self.owners), 3), np.nan, complex)
            for uid, (projection, scale) in layouts.items():
                own = self.triangles.take(which := self.owners == uid)
                if projection.kind != "UV":
                    points[which] = projection.of_triangles(own.corners * scale, own.normals(np.array(scale)))
                elif own.uvs is not None:
                    points[which] = own.uvs / projection.size
            flat = np.nan_to_num(np.stack([points.real, points.imag, 0 * points.real], axis=2), nan=1e9)
            self._charts = layouts, points, _tree_of_triangles(flat)
        return self._charts[1:]


# By the objects' session_uid.
_surfaces: dict[int, _Surface] = {}
# One point of the canvas may show in several places. The one nearest to where the mouse last was is meant.
_last_pixel = np.zeros(2)


def forget(changed: Any = None) -> None:
    if changed is None:
        _surfaces.clear()
    else:
        _surfaces.pop(changed.session_uid, None)


class SurfaceViewport(PatternViewport):
    def __init__(self, context: Any, obj: Any) -> None:
        Viewport.__init__(self, context, obj)
        view = context.region_data
        self.to_world = np.array(obj.matrix_world)
        self.to_clip = np.array(view.window_matrix) @ np.array(view.view_matrix) @ self.to_world
        self.matrix, self._from_clip = self.to_pixels @ self.to_clip[[0, 1, 3]], np.linalg.pinv(self.to_clip)
        self._name, self._object = (obj.name, obj.library and obj.library.filepath), obj.session_uid
        materials = [slot.material for slot in obj.material_slots if slot.material]
        uids = [material.session_uid for material in materials if material.pliant_pattern == shown_tree_of(obj)]
        self._shown = {uid: applied.shown[uid] for uid in uids if uid in applied.shown}
        scale = tuple(surfaces.scale_of(obj).round(6))
        self._layouts = {uid: (own.projection, own.scale or scale) for uid, own in self._shown.items()}

    @property
    def _pattern(self) -> Any:
        """With random numbers that wrap, as the material shows them."""
        return next((own.pattern for own in self._shown.values()), self.drawn[0])

    @cached_property
    def _surface(self) -> _Surface:
        if self._object not in _surfaces:
            if (obj := bpy.data.objects.get(self._name)) is None:
                raise PliantError("the object has gone")
            _surfaces[self._object] = _Surface(obj)
        return _surfaces[self._object]

    def _ray(self, pixel: Pixel) -> tuple[Array, Array]:
        x, y, _ = np.linalg.solve(self.to_pixels, (*pixel, 1))
        near, far = (point[:3] / point[3] for point in (self._from_clip @ (x, y, z, 1) for z in (-1, 0.5)))
        return near, (far - near) / np.linalg.norm(far - near)

    def _hit(self, pixel: Pixel) -> _Hit | None:
        """On a face that shows the pattern."""
        start, direction = self._ray(pixel)
        place, _, triangle, _ = self._surface.rays.ray_cast(start, direction)
        if place is None or self._surface.owners[triangle] not in self._layouts:
            return None
        return _Hit(triangle, np.array(place))

    def _on_plane(self, hit: _Hit, pixels: Array) -> Array | None:
        """The canvas points that these pixels would show, if the triangle went on."""
        triangles, (projection, scale) = self._surface.triangles, self._layouts[int(self._surface.owners[hit.triangle])]
        own = triangles.take(slice(hit.triangle, hit.triangle + 1))
        corners, normal = own.corners[0], own.normals(np.ones(3))[0]
        starts, directions = np.array([self._ray(pixel) for pixel in pixels]).swapaxes(0, 1)
        if np.abs(directions @ normal).min() < _GRAZING or (projection.kind == "UV" and own.uvs is None):
            return None
        places = starts + directions * ((corners[0] - starts) @ normal / (directions @ normal))[:, None]
        if own.uvs is not None and projection.kind == "UV":
            weights = np.linalg.lstsq((corners[1:] - corners[0]).T, (places - corners[0]).T, rcond=None)[0]
            points = (own.uvs[0, 0] + (own.uvs[0, 1:] - own.uvs[0, 0]) @ weights) / projection.size
        else:
            points = projection.of_triangles(places[None] * scale, own.normals(np.array(scale)))[0]
        return np.column_stack([points.real, points.imag])

    def to_canvas(self, pixel: Pixel) -> Array | None:
        points = self._on_plane(hit, np.array([pixel])) if (hit := self._hit(pixel)) else None
        if points is None:
            return None
        _last_pixel[:] = pixel
        return np.asarray(points[0])

    def continued(self, point: Array | None, start: Pixel, end: Pixel) -> Array | None:
        if point is None:
            return self.to_canvas(end)
        steps = int(min(np.hypot(*np.subtract(end, start)) / _STEP_PIXELS + 1, _MOST_STEPS))
        for pair in map(np.array, pairwise(np.linspace(start, end, steps + 1))):
            if (hit := self._hit(pair.mean(axis=0))) and (points := self._on_plane(hit, pair)) is not None:
                point = point + points[1] - points[0]
        _last_pixel[:] = end
        return point

    def pixel_size(self, point: Array) -> float:
        """Where the mouse last was."""
        hit = self._hit(_last_pixel.tolist())
        points = self._on_plane(hit, _last_pixel + np.array([(0, 0), (1, 0), (0, 1)])) if hit else None
        return 1e-3 if points is None else float(np.sqrt(abs(np.linalg.det(points[1:] - points[0]))) or 1e-3)

    def to_region(self, points: Array) -> Array:
        """NaN for a point that is not seen."""
        charts, finder = self._surface.charts(self._layouts)
        turns = [own.turn for own, _ in self._layouts.values() if own.kind == "CYLINDER"]
        pixels = np.full((len(points), 2), np.nan)
        for number, point in enumerate(np.nan_to_num(points) @ np.array([1, 1j])):
            copies = {point, *(point - (np.rint((point / turn).real) + n) * turn for turn in turns for n in (-1, 0, 1))}
            seen = [
                pixel
                for copy in copies
                for _, _, triangle, _ in finder.find_nearest_range((copy.real, copy.imag, 0), 1e-5)
                if (pixel := self._seen_at(triangle, charts[triangle], copy)) is not None
            ]
            if seen:
                pixels[number] = min(seen, key=lambda pixel: float(np.hypot(*(pixel - _last_pixel))))
        return pixels

    def _seen_at(self, triangle: int, chart: Array, point: complex) -> Array | None:
        corners, sides, arm = self._surface.triangles.corners[triangle], chart[1:] - chart[0], point - chart[0]
        if not abs(area := (sides[0].conjugate() * sides[1]).imag) > 1e-18:
            return None
        weights = np.array([(arm.conjugate() * sides[1]).imag, (sides[0].conjugate() * arm).imag]) / area
        place = corners[0] + weights @ (corners[1:] - corners[0])
        mapped = self.matrix @ (*place, 1)
        if mapped[2] <= 1e-9:
            return None
        first = self._surface.rays.ray_cast(*self._ray(pixel := mapped[:2] / mapped[2]))[0]
        is_hidden = first is not None and np.linalg.norm(place - first) > np.ptp(corners, axis=0).max()
        return None if is_hidden else pixel

    def depth_at(self, pixel: Pixel) -> float | None:
        if not self._layouts or (hit := self._hit(pixel)) is None:
            return None
        clip = self.to_clip @ (*hit.place, 1)
        return float(clip[2] / clip[3])

    def _seen_in(self, low: Array, high: Array) -> Array:
        xs, ys = np.linspace(low, high, _BOX_SAMPLES).T
        seen = [point for x in xs for y in ys if (point := self.to_canvas((x, y))) is not None]
        _last_pixel[:] = (low + high) / 2
        if not seen:
            return np.zeros((2, 2))
        margin = np.ptp(seen, axis=0) / _BOX_SAMPLES
        return np.array([np.min(seen, axis=0) - margin, np.max(seen, axis=0) + margin])

    def on_canvas(self, point: Array) -> Array:
        place, _, triangle, _ = self._surface.rays.find_nearest(point)
        corners, chart = self._surface.triangles.corners[triangle], self._surface.charts(self._layouts)[0][triangle]
        weights = np.linalg.lstsq((corners[1:] - corners[0]).T, np.array(place) - corners[0], rcond=None)[0]
        found = np.nan_to_num(chart[0] + weights @ (chart[1:] - chart[0]))
        return np.array([found.real, found.imag])

    def directions(self, axis: int, anchor: Anchor) -> list[Array]:
        """The world's axes do not lie on a curved surface, so a lock is to the canvas's own."""
        return [np.zeros(2), np.eye(2)[axis]]
