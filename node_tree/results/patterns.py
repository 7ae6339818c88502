"""Keeps a pattern tree's curves and image up to date.

Blender takes longer to fill a thousand outlines than a frame lasts. So while edits keep coming, a slow pattern is
shown as a draft picture, and its curves follow when they pause. The image always waits for the pause.
"""

import time
from functools import partial
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np

from ...engine.base.arrays import Array
from .. import changes
from . import applied, curves, derived, images, overlay

if TYPE_CHECKING:
    from ...engine.geometry.paths import Window
    from ...engine.geometry.regions import Region
    from ...engine.pattern.copies import CompiledPattern

# The curves' chords stay this close to the true outlines, as a share of the window.
_CURVE_TOLERANCE = 1 / 4096
_QUICK_SECONDS = 0.012


def window_of(tree: Any) -> "Window":
    (left, bottom), (width, height) = tree.window_corner, tree.window_size
    return left, bottom, left + width, bottom + height


def give_image(tree: Any) -> None:
    """The next refresh sizes and paints it."""
    if tree.kind == "pattern" and not tree.image and not tree.library:
        tree.image = bpy.data.images.new(tree.name, 16, 16, alpha=True)


class PatternResults:
    def __init__(self) -> None:
        self._image_digest, self._curve_seconds = "", 0.0
        self._applied = applied.AppliedResults()

    def draw(
        self, tree: Any, pattern: "CompiledPattern", values: Array, digest: str, draft: bool, dragging: bool
    ) -> float | None:
        """Returns how much longer than usual to wait before finishing, if this leaves work for later."""
        from ...engine.pattern.render import draft_of, picture_of, size_for

        window = window_of(tree)
        digest = f"{digest} {window}"
        # During a drag the materials stay drafts until it ends.
        is_unfinished = self._applied.draw(tree, pattern, values, window, digest, draft, dragging) and draft > dragging
        derived.add_records(bpy.data.curves, tree, partial(_write_plainly, tree, pattern, values))
        may_wait = draft and not 0 < self._curve_seconds < _QUICK_SECONDS
        # Examining a thousand splines on every event would slow a drag.
        stale = derived.stale(bpy.data.curves, tree, digest, examine=not (may_wait and overlay.is_showing(tree)))
        is_put_off = may_wait and bool(stale)
        if is_put_off:
            overlay.show(tree, draft_of(pattern, values, window), window)
        else:
            if stale:
                self._curve_seconds = _write_curves(tree, stale, pattern, values, digest)
            overlay.hide(tree.session_uid)

        _own_image(tree)
        image_digest = f"{digest} {tree.resolution} {tree.image.session_uid}" if tree.image else self._image_digest
        if is_put_off or is_unfinished or (draft and image_digest != self._image_digest):
            return min(self._curve_seconds, 1.0)
        if image_digest != self._image_digest:
            picture = picture_of(pattern, values, *size_for(window, tree.resolution), window)
            _leave_painted_image(tree)
            images.write_image(tree.image, tree.name, picture)
            images.record_pixels(tree.image)
            self._image_digest = f"{digest} {tree.resolution} {tree.image.session_uid}"
        return None

    def settle(self, tree: Any) -> None:
        """Shows the last good curves in place of any draft."""
        overlay.hide(tree.session_uid)


def _regions(tree: Any, pattern: "CompiledPattern", values: Array) -> list["Region"]:
    from ...engine.geometry.regions import regions_of
    from ...engine.pattern.drawing import draw

    tolerance = _CURVE_TOLERANCE * max(tree.window_size)
    return regions_of(draw(pattern, values, window_of(tree), tolerance), tolerance)


def _write_plainly(tree: Any, pattern: "CompiledPattern", values: Array, curve: Any) -> None:
    for slot, region in enumerate(_regions(tree, pattern, values)):
        curves.add_splines(curve, curves.fillable(region)[1], slot)


def _write_curves(tree: Any, stale: list[Any], pattern: "CompiledPattern", values: Array, digest: str) -> float:
    """Returns the time that it costs, with an allowance for Blender's own filling, which comes later."""
    from ...engine.geometry import regions  # noqa: F401 (before the clock starts)
    from ...engine.pattern.maps import heights_by_colour

    began = time.perf_counter()
    found = _regions(tree, pattern, values)
    heights = heights_by_colour(pattern, values, np.reshape([region.colour for region in found], (-1, 3)))
    curves.write_curves(stale, tree, found, heights, digest)
    return 1.5 * (time.perf_counter() - began)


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
