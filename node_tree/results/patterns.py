"""Keeps a pattern tree's curves and image up to date.

Blender takes longer to fill a thousand outlines than a frame lasts. So while edits keep coming, a slow pattern is
shown as a draft picture, and its curves follow when they pause. The image always waits for the pause.
The regions are then resolved on another thread and tried in short steps, so that only the writing holds the window.
"""

import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from functools import partial
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np

from ...engine.base.arrays import Array
from .. import changes
from ..background import started
from . import applied, curves, derived, images, overlay
from .drafts import DraftSteps

if TYPE_CHECKING:
    from ...engine.geometry.paths import Polylines, Window
    from ...engine.geometry.regions import Region
    from ...engine.pattern.copies import CompiledPattern

# The curves' chords stay this close to the true outlines, as a share of the window.
_CURVE_TOLERANCE = 1 / 4096
_QUICK_SECONDS, _STEP_SECONDS, _LONGEST_DELAY = 0.012, 0.03, 0.3


def window_of(tree: Any) -> "Window":
    (left, bottom), (width, height) = tree.window_corner, tree.window_size
    return left, bottom, left + width, bottom + height


def give_image(tree: Any) -> None:
    """The next refresh sizes and paints it."""
    if tree.kind == "pattern" and not tree.image and not tree.library:
        tree.image = bpy.data.images.new(tree.name, 16, 16, alpha=True)


class _Preparation:
    """The regions of one setting, their fillable outlines, and its image's pixels if given a side.

    It holds none of Blender's data. `seconds` is what the outlines took.
    """

    def __init__(self, tree: Any, pattern: "CompiledPattern", values: Array, side: int, has_walls: bool) -> None:
        self.regions: list[Region] = []
        self.outlines: list[Polylines] = []
        self.pixels: Future[Array] | None = None
        self.seconds, self.for_walls = 0.0, has_walls
        self._steps = self._work(pattern, values.copy(), window_of(tree), _tolerance(tree), side)

    def advance(self, seconds: float) -> bool:
        """Whether all is ready."""
        end = time.perf_counter() + seconds
        return not any(time.perf_counter() > end for _ in self._steps)

    def _work(
        self, pattern: "CompiledPattern", values: Array, window: "Window", tolerance: float, side: int
    ) -> Iterator[None]:
        from ...engine.pattern.strips import resolved

        began = time.perf_counter()
        resolving = started(partial(resolved, pattern, values, window, tolerance, is_flat=not self.for_walls))
        yield from _until_done(resolving)
        self.pixels = started(partial(_pixels, pattern, values, window, side)) if side else None
        self.regions = resolving.result()
        self.for_walls = self.for_walls or not curves.is_large(self.regions)
        for region in self.regions:
            self.outlines.append(curves.fillable(region, for_walls=self.for_walls)[1])
            yield
        self.seconds = time.perf_counter() - began
        yield from _until_done(self.pixels or resolving)


def _pixels(pattern: "CompiledPattern", values: Array, window: "Window", side: int) -> Array:
    from ...engine.pattern.render import picture_of, size_for

    return images.pixels_of(picture_of(pattern, values, *size_for(window, side), window))


def _until_done(future: Future[Any]) -> Iterator[None]:
    while wait([future], _STEP_SECONDS).not_done:
        yield


class PatternResults:
    def __init__(self, steps: DraftSteps) -> None:
        self._steps = steps
        self._image_digest, self._curve_seconds = "", 0.0
        self._applied = applied.AppliedResults(steps)
        self._pending: dict[tuple[str, int, bool], _Preparation] = {}

    def is_ready(self) -> bool:
        """Does a short step of what a draft has put off, and says whether only the writing is left."""
        try:
            return self._applied.is_ready() & all(work.advance(_STEP_SECONDS) for work in self._pending.values())
        except Exception:  # Finishing meets it again, and reports it.
            self._pending = {}
            return True

    def prepare(self, tree: Any, pattern: "CompiledPattern", values: Array, digest: str, on_surfaces: bool) -> None:
        """The steps of the draft on a new curve, or on new materials."""
        window = window_of(tree)
        if on_surfaces:
            self._applied.prepare(tree, pattern, values, window, f"{digest} {window}")
        else:
            self._draft(pattern, values, window, f"{digest} {window}")

    def _draft(self, pattern: "CompiledPattern", values: Array, window: "Window", digest: str) -> Array:
        from ...engine.pattern.render import draft_of

        return self._steps.result("picture", (pattern, digest), partial(draft_of, pattern, values.copy(), window))

    def draw(
        self, tree: Any, pattern: "CompiledPattern", values: Array, digest: str, draft: bool, dragging: bool
    ) -> float | None:
        """Returns how much longer than usual to wait before finishing, if this leaves work for later."""
        window = window_of(tree)
        digest = f"{digest} {window}"
        # During a drag the materials stay drafts until it ends.
        is_unfinished = self._applied.draw(tree, pattern, values, window, digest, draft, dragging) and draft > dragging
        derived.add_records(bpy.data.curves, tree, partial(_write_plainly, tree, pattern, values))
        may_wait = draft and not 0 < self._curve_seconds < _QUICK_SECONDS
        # Examining a thousand splines on every event would slow a drag.
        stale = derived.stale(bpy.data.curves, tree, digest, examine=not (may_wait and overlay.is_showing(tree)))
        is_put_off = may_wait and bool(stale)
        side = tree.resolution if tree.image else 0
        key = digest, side, any(map(derived.has_walls, stale))
        work = self._pending.get(key) or _Preparation(tree, pattern, values, side * is_put_off, key[2])
        self._pending = {key: work} if is_put_off else {}
        if is_put_off:
            overlay.show(tree, self._draft(pattern, values, window, digest), window)
        else:
            if stale:
                self._curve_seconds = _write_curves(tree, stale, pattern, values, work, digest)
            overlay.hide(tree.session_uid)

        _own_image(tree)
        image_digest = f"{digest} {tree.resolution} {tree.image.session_uid}" if tree.image else self._image_digest
        if is_put_off or is_unfinished or (draft and image_digest != self._image_digest):
            return min(self._curve_seconds, _LONGEST_DELAY)
        if image_digest != self._image_digest:
            pixels = work.pixels.result() if work.pixels else _pixels(pattern, values, window, side)
            _leave_painted_image(tree)
            images.write_pixels(tree.image, pixels)
            images.record_pixels(tree.image)
            self._image_digest = f"{digest} {tree.resolution} {tree.image.session_uid}"
        return None

    def settle(self, tree: Any) -> None:
        """Shows the last good curves in place of any draft."""
        self._pending = {}
        overlay.hide(tree.session_uid)


def _tolerance(tree: Any) -> float:
    return float(_CURVE_TOLERANCE * max(tree.window_size))


def _write_plainly(tree: Any, pattern: "CompiledPattern", values: Array, curve: Any) -> None:
    """As 0.2.0 did, with no strips."""
    from ...engine.geometry.regions import regions_of
    from ...engine.pattern.drawing import draw

    tolerance = _tolerance(tree)
    regions = regions_of(draw(pattern, values, window_of(tree), tolerance), tolerance)
    curves.add_splines(curve, [(curves.fillable(own, for_walls=None)[1], slot) for slot, own in enumerate(regions)])


def _write_curves(
    tree: Any, stale: list[Any], pattern: "CompiledPattern", values: Array, work: _Preparation, digest: str
) -> float:
    """Returns the time that it costs, with an allowance for Blender's own filling, which comes later."""
    from ...engine.pattern.maps import heights_by_colour

    work.advance(np.inf)
    began = time.perf_counter()
    colours = np.reshape(list(dict.fromkeys(region.colour for region in work.regions)), (-1, 3))
    heights = heights_by_colour(pattern, values, colours)
    curves.write_curves(stale, tree, work.regions, work.outlines, work.for_walls, heights, digest)
    return 1.5 * (work.seconds + time.perf_counter() - began)


def _own_image(tree: Any) -> None:
    """A copied tree still points at its original's image."""
    earlier = (other for other in changes.trees() if other.kind == "pattern" and other.session_uid < tree.session_uid)
    if tree.image and any(other.image == tree.image for other in earlier):
        tree.image = None
        give_image(tree)
    hold_by_image(tree, True)


def hold_by_image(tree: Any, holds: bool) -> None:
    """An image that points back at its tree keeps it in the file, for as long as a material uses the image."""
    if tree.image and not tree.image.library and tree.image.pliant_tree != (holder := tree if holds else None):
        with changes.unmarked():
            tree.image.pliant_tree = holder


def _leave_painted_image(tree: Any) -> None:
    if images.is_painted(tree.image):
        painted = tree.image
        images.keep_in_file(painted)
        painted.pliant_tree, painted.use_fake_user, tree.image = None, True, None
        give_image(tree)
        hold_by_image(tree, True)
        changes.announce(tree, f"The image '{painted.name}' was painted, so '{tree.image.name}' now follows the tree")
