"""Dragging a photo's corners, and painting its mask, in the image editor."""

from typing import Any

import bpy
import numpy as np

from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...node_tree.results import images
from ..base import Reporting
from . import marks

_MASK_SIDE = 384
_DONE, _NAVIGATION = ("RET", "NUMPAD_ENTER", "SPACE"), ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "NDOF", "HOME")


class _Marking(Reporting):
    """Runs until Enter, or a click outside the picture's region. Esc or the right button undoes it all."""

    bl_options = {"UNDO"}
    hint = ""

    @classmethod
    def poll(cls, context: Any) -> bool:
        image = getattr(context.space_data, "image", None)
        cls.poll_message_set("Show a photo of this file in an image editor first")
        return image is not None and image.library is None and image.size[0] > 0

    def begin(self, image: Any) -> None:
        raise NotImplementedError

    def point(self, image: Any, region: Any, at: Array, event: Any) -> None:
        raise NotImplementedError

    def end(self, image: Any, is_kept: bool) -> None:
        raise NotImplementedError

    def run(self, context: Any) -> None:
        raise PliantError(f"{self.bl_label} needs the mouse; in a script, give corners or a mask to the task")

    def invoke(self, context: Any, _event: Any) -> set[str]:
        self._name, self._is_down = context.space_data.image.name, False
        try:
            self.begin(context.space_data.image)
        except PliantError as error:
            return self.refuse(error)
        marks.start()
        context.workspace.status_text_set(f"{self.hint}. Enter: Done. Esc: Cancel")
        context.window_manager.modal_handler_add(self)
        context.area.tag_redraw()
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        image, area = bpy.data.images.get(self._name), context.area
        if image is None or area is None or event.type in ("ESC", "RIGHTMOUSE"):
            return self._finish(context, image, False)
        area.tag_redraw()
        under = [
            region.type
            for region in area.regions
            if 0 <= event.mouse_x - region.x < region.width and 0 <= event.mouse_y - region.y < region.height
        ]
        is_press = event.type == "LEFTMOUSE" and event.value == "PRESS"
        if (event.type in _DONE and event.value == "PRESS") or (is_press and under != ["WINDOW"]):
            return self._finish(context, image, True)
        if event.type.startswith(_NAVIGATION):
            return {"PASS_THROUGH"}
        region = next(region for region in area.regions if region.type == "WINDOW")
        self._is_down = is_press or (self._is_down and event.type != "LEFTMOUSE")
        self.point(image, region, np.array([event.mouse_x - region.x, event.mouse_y - region.y], float), event)
        return {"RUNNING_MODAL"}

    def _finish(self, context: Any, image: Any, is_kept: bool) -> set[str]:
        if image is not None:
            self.end(image, is_kept)
        self.cancel(context)
        return {"FINISHED"} if is_kept else {"CANCELLED"}

    def cancel(self, context: Any) -> None:
        marks.painting.clear()
        context.workspace.status_text_set(None)
        if context.area:
            context.area.tag_redraw()


class PlaceCorners(_Marking):
    """Drag four corners onto a rectangle of the surface, or round one repeat"""

    bl_idname = "pliant.place_corners"
    bl_label = "Place Corners"
    hint = "Drag the corners onto a rectangle of the surface"

    def begin(self, image: Any) -> None:
        settings = image.pliant_photo
        self._before, self._held = (settings.use_corners, tuple(settings.corners), settings.reading), 0
        settings.use_corners = True
        settings.heed_marks()

    def point(self, image: Any, region: Any, at: Array, event: Any) -> None:
        corners = np.reshape(image.pliant_photo.corners, (4, 2))
        if event.type == "LEFTMOUSE" and event.value == "PRESS":
            self._held = int(np.linalg.norm(marks.in_region(region, corners) - at, axis=1).argmin())
        if self._is_down:
            corners[self._held] = region.view2d.region_to_view(*at)
            image.pliant_photo.corners = corners.ravel()

    def end(self, image: Any, is_kept: bool) -> None:
        if not is_kept:
            settings = image.pliant_photo
            settings.use_corners, settings.corners, settings.reading = self._before


class PaintMask(_Marking):
    """Paint over the part of the photo to use"""

    bl_idname = "pliant.paint_mask"
    bl_label = "Paint Mask"
    hint = "Drag: Use. Ctrl-drag: Leave out. [ and ]: Brush size"

    def begin(self, image: Any) -> None:
        from ...engine.image.sampling import resampled

        shape = np.maximum(np.rint(np.array(image.size[:])[::-1] * _MASK_SIDE / max(image.size)), 1).astype(int)
        mask = image.pliant_photo.mask
        self._last: Array | None = None
        pixels = resampled(marks.mask_pixels(mask, _MASK_SIDE)[..., None], *shape)[..., 0] if mask else np.ones(shape)
        self._is_blank = mask is None
        marks.painting.update(image=image.session_uid, pixels=pixels, centre=(-99, -99), radius=40.0)

    def point(self, image: Any, region: Any, at: Array, event: Any) -> None:
        from ...engine.image.sampling import grid_of

        brush = marks.painting
        if event.value == "PRESS" and event.type in ("LEFT_BRACKET", "RIGHT_BRACKET"):
            brush["radius"] = float(np.clip(brush["radius"] * (1.25 if event.type == "RIGHT_BRACKET" else 0.8), 3, 500))
        start, brush["centre"], self._last = at if self._last is None else self._last, at, at if self._is_down else None
        if self._is_down:
            # The first stroke says whether the user is choosing a part or removing one.
            if self._is_blank:
                brush["pixels"][:], self._is_blank = event.ctrl, False
            shape, stroke = brush["pixels"].shape, at - start
            offsets = marks.in_region(region, (grid_of(shape) + 0.5) / shape[::-1]) - start
            along = np.clip(offsets @ stroke / (stroke @ stroke + 1e-9), 0, 1)
            brush["pixels"][
                np.linalg.norm(offsets - along[..., None] * stroke, axis=2) < brush["radius"]
            ] = not event.ctrl

    def end(self, image: Any, is_kept: bool) -> None:
        """Always into a new image, so that undo brings the old one back and the user's own is never changed."""
        if is_kept and not self._is_blank:
            old, pixels = image.pliant_photo.mask, marks.painting["pixels"][::-1, :, None].repeat(3, axis=2)
            mask = images.new_image(f"{image.name} Mask", pixels)
            mask[marks.PAINTED_HERE] = True
            images.keep_in_file(mask)
            image.pliant_photo.mask = mask
            image.pliant_photo.heed_marks()
            if marks.is_painted_here(old) and not (old.users or old.is_dirty):
                bpy.data.images.remove(old)


CLASSES = (PlaceCorners, PaintMask)
