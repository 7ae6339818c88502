"""Parts that might explain a region of missing or excess material: from its sections, and from its thickest place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

from ...base.arrays import Array
from ..fit.axes import facing_frame, frame_round, principal_frame, spun
from ..fit.target import MeshTarget
from .model import Slot
from .outlines import outlines_of
from .part import Outline, Part

# A section's longer side, in pixels.
_PIXELS = 64, 170
_MERIDIANS, _STRAIGHT = 7, 0.06
# Slits up to this share of a section's side are closed in one of its outlines, and left to later cuts.
_SLIT = 0.06


def _best_run(gains: Array, start: int) -> tuple[int, int]:
    """The first and the end of the run round `start` with the greatest sum."""
    sums = np.append(0, gains.cumsum())
    return start - int(sums[start::-1].argmin()), start + 1 + int(sums[start + 1 :].argmax())


def _largest(mask: Array, weights: Array) -> Array:
    labels = ndimage.label(mask)[0]
    return np.asarray(mask & (labels == np.bincount(labels.ravel(), (weights * mask).ravel()).argmax()))


def lengthened(slot: Slot, part: Part) -> Part:
    """A prism, with the ends that gain most."""
    along = (slot.samples.points - part.centre) @ part.axes[:, 2]
    gaps = part.but(height=9.0).distances(slot.samples.points)
    within = np.flatnonzero(
        (gaps < slot.samples.tolerance) & ((slot.samples.sides != 0) | (gaps > -slot.samples.tolerance))
    )
    if len(within) < 4:
        return part
    within = within[along[within].argsort()]
    gains, along = slot.gains(part, gaps)[within], along[within]
    first, end = _best_run(gains - 0.01 * np.abs(gains).mean(), min(int(np.searchsorted(along, 0)), len(along) - 1))
    low, high = along[first] - slot.samples.tolerance / 2, along[end - 1] + slot.samples.tolerance / 2
    return part.but(height=high - low, centre=part.centre + (low + high) / 2 * part.axes[:, 2])


@dataclass(frozen=True)
class Region:
    """`points` are the samples that one `operation` would put right, and `seed` is where they lie `depth` deep.

    `normals` are those of the unexplained surface beside them, and `nearby` is the parts that reach there.
    """

    target: MeshTarget
    slot: Slot
    operation: str
    points: Array
    normals: Array
    seed: Array
    depth: float
    nearby: Sequence[Part]

    def _masks(self, points: Array) -> tuple[Array, Array]:
        """Where a new part is wanted, and where it does no harm."""
        flat, fields = points.reshape(-1, 3), np.array([[9.0], [-9.0 if self.operation == "union" else 9.0]])
        earlier = self.slot.model.parts[: self.slot.index]
        now, then = np.broadcast_to(fields, (2, len(flat)))
        for part in self.nearby:
            gaps = part.distances(flat)
            now, then = part.joined(now, gaps), then if part in earlier else part.joined(then, gaps)
        is_right = self.target.contains(flat) == (self.operation == "union")
        sign = 1 if self.operation == "union" else -1
        is_changed = (sign * now > self.target.tolerance) & (sign * then < 0)
        is_harmless = is_right | (sign * now < 0) | (sign * then > 0)
        return (is_right & is_changed).reshape(points.shape[:-1]), is_harmless.reshape(points.shape[:-1])

    def _grid(self, flat: Array) -> tuple[Array, float]:
        low, high = flat.min(axis=0), flat.max(axis=0)
        margin = 0.08 * (high - low).max() + 3 * self.target.tolerance
        side = (high - low).max() + 2 * margin
        pixel = float(np.clip(self.depth / 3, side / _PIXELS[1], side / _PIXELS[0]))
        steps = (np.arange(start - margin, end + margin, pixel) for start, end in zip(low, high, strict=True))
        return np.stack(np.meshgrid(*steps, indexing="ij"), axis=-1), pixel

    def _outlines(self, wanted: Array, harmless: Array, grid: Array, pixel: float, fills: bool) -> Iterator[Outline]:
        """Of what is wanted, and as much else within its hull as does no harm."""
        border = grid[wanted & ~ndimage.binary_erosion(wanted)]
        hull = ConvexHull(
            np.vstack([border + corner for corner in pixel * np.array([[0.5, 0], [-0.5, 0.5], [-0.5, -0.5]])])
        )
        in_hull = (grid @ hull.equations[:, :2].T + hull.equations[:, 2]).max(axis=2) < 2 * self.target.tolerance
        masks = [_largest(harmless & in_hull, wanted)]
        if fills:
            reach = _SLIT * max(wanted.shape) / 2
            grown = ndimage.binary_fill_holes(ndimage.distance_transform_edt(~masks[0]) <= reach)
            closed = ndimage.distance_transform_edt(np.pad(grown, 1))[1:-1, 1:-1] > reach
            masks += [closed | masks[0]] * int(
                (closed & ~ndimage.binary_fill_holes(masks[0])).sum() > 0.02 * closed.sum()
            )
        for mask in masks:
            yield from outlines_of(mask, grid[0, 0], pixel, max(0.6, 0.4 * self.target.tolerance / pixel))

    def _inscribed(self, axes: Array, centre: Array, sizes: Array) -> Iterator[Part]:
        """A prism on a rectangle, and one on a circle if that is nearly square."""
        box = Part(
            "box", dict(zip(("width", "depth"), sizes, strict=True), height=self.depth), centre, axes, self.operation
        )
        yield lengthened(self.slot, box)
        if sizes.max() < 1.4 * sizes.min():
            numbers = {"radius": sizes.mean() / 2, "height": self.depth}
            yield lengthened(self.slot, Part("cylinder", numbers, centre, axes, self.operation))

    def _from_section(self, axes: Array, level: float) -> Iterator[Part]:
        grid, pixel = self._grid(self.points @ axes[:, :2])
        wanted, harmless = self._masks(grid @ axes[:, :2].T + level * axes[:, 2])
        nearness = 1 / (((grid - self.seed @ axes[:, :2]) ** 2).sum(axis=2) + self.depth**2) ** 2
        if (wanted := _largest(wanted, nearness)).sum() < 6:
            return
        gains = wanted - 1.0 * ~harmless - 0.01
        deepest = np.unravel_index((ndimage.distance_transform_edt(wanted) * nearness**0.1).argmax(), wanted.shape)
        rectangles = {tuple((own.start, own.stop) for own in ndimage.find_objects(wanted.astype(np.int8))[0])}
        for first in (0, 1):
            runs = [(int(at), int(at) + 1) for at in deepest]
            for axis in (first, 1 - first) * 2:
                runs[axis] = _best_run(
                    np.moveaxis(gains, axis, 0)[:, slice(*runs[1 - axis])].sum(axis=1), int(deepest[axis])
                )
            rectangles.add(tuple(runs))
        for ends in np.array(sorted(rectangles)):
            middle = grid[0, 0] + pixel * (ends.mean(axis=1) - 0.5)
            yield from self._inscribed(axes, axes @ np.append(middle, level), pixel * np.ptp(ends, axis=1))
        for outline in self._outlines(wanted, harmless, grid, pixel, fills=True):
            middle = grid[wanted].mean(axis=0)
            outline, centre = outline._replace(points=outline.points - middle), axes @ np.append(middle, level)
            yield lengthened(self.slot, Part("extrude", {"height": self.depth}, centre, axes, self.operation, outline))

    def revolved(self, centre: Array, axes: Array) -> Iterator[Part]:
        """Profiles of what is wanted on all meridians, on most, and on any."""
        local = (self.points - centre) @ axes
        grid, pixel = self._grid(np.column_stack([np.hypot(local[:, 0], local[:, 1]), local[:, 2]]))
        # Past the axis the profile runs straight on, so that the axis is no surface.
        meridian = np.stack(
            [np.maximum(grid[..., 0], pixel + 3 * self.target.tolerance), 0 * grid[..., 0], grid[..., 1]], axis=-1
        ).reshape(-1, 3)
        points = spun(meridian, np.arange(_MERIDIANS) * 2.39996 + 0.3) @ axes.T + centre
        wanted, harmless = (own.sum(axis=0).reshape(grid.shape[:2]) for own in self._masks(points))
        last = 0
        for least in (_MERIDIANS - 1, _MERIDIANS // 2 + 1, 2):
            mask = _largest(
                (wanted >= least) & (grid[..., 0] > -3 * self.target.tolerance - pixel), np.abs(grid[..., 0])
            )
            if mask.sum() > 1.05 * last + 6:
                last = mask.sum()
                for outline in self._outlines(mask, harmless >= least, grid, pixel, fills=False):
                    yield Part("revolve", {}, centre, axes, self.operation, outline)

    def _peeled(self) -> Iterator[Part]:
        """Round shapes with the moments of the thickest place, and of the whole region."""
        gaps = np.linalg.norm(self.points - self.seed, axis=1)
        yield Part("sphere", {"radius": self.depth}, self.seed, np.eye(3), self.operation)
        for points in (self.points[gaps < 2.5 * self.depth], self.points[gaps < 6 * self.depth], self.points):
            if len(points) > 8:
                axes, centre = principal_frame(points), points.mean(axis=0)
                x, y, z = ((points - centre) @ axes).std(axis=0) + 1e-3
                for shape, numbers in (
                    ("ellipsoid", {"radius_x": 2 * x, "radius_y": 2 * y, "radius_z": 2 * z}),
                    ("capsule", {"radius": 0.9 * (x + y), "length": max(3.5 * z - 1.4 * (x + y), 0.01)}),
                    ("cone", {"radius": 0.9 * (x + y), "top_radius": 0.9 * (x + y), "height": 3.5 * z}),
                    ("box", {"width": 3.2 * x, "depth": 3.2 * y, "height": 3.4 * z, "rounding": 0.5 * x}),
                ):
                    yield Part(shape, numbers, centre, axes, self.operation)

    def _arched(self) -> Iterator[Part]:
        """A handle: a circle through the points, in their own plane."""
        axes = np.roll(principal_frame(self.points), -1, axis=1)
        local = self.points @ axes
        *middle, rest = np.linalg.lstsq(
            np.column_stack([2 * local[:, :2], np.ones(len(local))]), (local[:, :2] ** 2).sum(axis=1), rcond=None
        )[0]
        centre, radius = axes @ [*middle, local[:, 2].mean()], float(np.sqrt(abs(rest + np.dot(middle, middle))))
        if 1.5 * self.depth < radius < 1:
            axes, numbers = (
                frame_round(axes[:, 2], self.points.mean(axis=0) - centre),
                {"radius": radius, "tube_radius": self.depth},
            )
            start = float(((self.points - centre) @ axes[:, 0]).min()) - self.target.tolerance
            yield Part("torus", numbers, centre, axes, self.operation)
            if start > -radius:
                yield Part("arch", numbers | {"start": start}, centre, axes, self.operation)

    def proposals(self, is_made: bool) -> Iterator[Part]:
        yield from self._peeled()
        yield from self._arched()
        own = facing_frame(self.normals[:600]) if len(self.normals) > 8 else principal_frame(self.points)
        # A soft thing gets prisms only where its surface runs straight along some axis.
        if not is_made and (np.abs(self.normals @ own) < _STRAIGHT).sum(axis=0).max() <= 0.55 * len(self.normals):
            return
        frames = [np.eye(3)] + [own] * int(np.abs(own).max(axis=0).min() < np.cos(np.radians(2)))
        for frame in frames:
            for axis in range(3):
                axes = frame_round(frame[:, axis], frame[:, int(axis == 0)])
                levels = [self.seed @ axes[:, 2]]
                if frame is frames[0] and not self.nearby:
                    levels += list(np.quantile(self.points @ axes[:, 2], (0.15, 0.85)))
                for level in levels:
                    yield from self._from_section(axes, level)
