"""Selecting and pinning points."""

from contextlib import suppress
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty

from ...engine.base import limits
from ...engine.base.errors import PliantError
from ...node_tree import changes, refresh, warm_up
from ...node_tree.tree import shown_tree_of
from ..base import Reporting, select_only
from . import markers, selection
from .viewport import Anchor

_MARKER_PIXELS = 9


def mouse_of(context: Any, event: Any) -> tuple[float, float]:
    return event.mouse_x - context.region.x, event.mouse_y - context.region.y


def _marker_under(context: Any, mouse: tuple[float, float]) -> Anchor | None:
    if not shown_tree_of(context.active_object):
        return None
    viewport = selection.viewport_of(context, context.active_object)
    present = selection.present(viewport)
    if not (anchors := present.moved + present.pinned):
        return None
    gaps = np.nan_to_num(np.hypot(*(viewport.to_region(viewport.places(anchors)) - mouse).T), nan=np.inf)
    return anchors[gaps.argmin()] if gaps.min() <= _MARKER_PIXELS * viewport.ui_scale else None


def _shapes_under(context: Any, mouse: tuple[float, float]) -> list[Anchor]:
    """Makes the nearest object there the active one."""
    stages = selection.stages_in(context)
    if (name := selection.nearest(stages, mouse)) is None:
        return []
    obj = next(obj for obj in context.selectable_objects if obj.name_full == name)
    if obj != context.active_object:
        select_only(context, obj)
    return stages[name].under(mouse)


def _put(own: selection.Selection, anchors: list[Anchor], pin: bool) -> None:
    """A point is either moved or pinned, never both."""
    moved, pinned = ([anchor for anchor in old if anchor not in anchors] for old in (own.moved, own.pinned))
    if len(moved) + len(pinned) + len(anchors) > limits.DRAGGED_POINTS:
        raise PliantError(f"at most {limits.DRAGGED_POINTS:,} points can be selected or pinned")
    own.moved, own.pinned = (moved, pinned + anchors) if pin else (moved + anchors, pinned)


class Select(Reporting):
    """Click or box-select points, or drag one. Click again to reach a hidden shape"""

    bl_idname = "pliant.drag_select"
    bl_label = "Select or Drag Point"
    bl_options = {"INTERNAL"}

    __annotations__ = {
        "action": EnumProperty(
            items=[(name, name.title(), "") for name in ("SET", "ADD", "PIN")], options={"SKIP_SAVE"}
        ),
        "box": BoolProperty(description="Wait for the first corner of a box", options={"SKIP_SAVE"}),
    }

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.region_data is not None and context.mode == "OBJECT"

    def invoke(self, context: Any, event: Any) -> set[str]:
        for tree in map(shown_tree_of, context.selectable_objects):
            if tree and tree.session_uid in changes.waiting:
                self.report({"INFO"}, warm_up.note())
                return {"CANCELLED"}
            if tree:
                refresh.catch_up(tree)
        self._start = None if self.box else mouse_of(context, event)
        self._is_box, self._has_grabbed = self.box, False
        if self.box:
            context.window.cursor_modal_set("CROSSHAIR")
            context.workspace.status_text_set("Drag: Select Points    Esc: Cancel")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[str]:
        try:
            if self._is_finished(context, event):
                self.cancel(context)
                if self._has_grabbed:
                    with suppress(RuntimeError):  # How a refusal comes back; it has been shown already.
                        bpy.ops.pliant.drag("INVOKE_DEFAULT", grabbed_at=self._start, release_confirms=True)
                return {"FINISHED"}
        except PliantError as error:
            self.cancel(context)
            return self.refuse(error)
        return {"RUNNING_MODAL"}

    def cancel(self, context: Any) -> None:
        if self.box:
            context.window.cursor_modal_restore()
            context.workspace.status_text_set(None)
        markers.show()

    def _is_finished(self, context: Any, event: Any) -> bool:
        mouse = mouse_of(context, event)
        if event.type in ("ESC", "RIGHTMOUSE") or context.region_data is None:
            return True
        if self._start is None:
            self._start = mouse if (event.type, event.value) == ("LEFTMOUSE", "PRESS") else None
            return False
        if (event.type, event.value) == ("LEFTMOUSE", "RELEASE"):
            (self._take_box if self._is_box else self._take_click)(context, self._start, mouse)
            return True
        if (
            not self._is_box
            and np.hypot(*np.subtract(mouse, self._start)) > context.preferences.inputs.drag_threshold_mouse
        ):
            self._has_grabbed = self.action == "SET" and self._grab(context, self._start)
            if self._has_grabbed:
                return True
            self._is_box = True
        if self._is_box:
            markers.show(markers.Feedback(context.region.as_pointer(), mouse, self._start))
        return False

    def _grab(self, context: Any, mouse: tuple[float, float]) -> bool:
        """A selected point takes the whole selection with it; any other becomes the selection."""
        marker = _marker_under(context, mouse)
        anchors = [marker] if marker else _shapes_under(context, mouse)[:1]
        if anchors and anchors[0] not in (own := selection.of(shown_tree_of(context.active_object))).moved:
            own.moved = []
            _put(own, anchors, pin=False)
        return bool(anchors)

    def _take_click(self, context: Any, mouse: tuple[float, float], _end: tuple[float, float]) -> None:
        marker = _marker_under(context, mouse)
        stack = [] if marker and self.action != "SET" else _shapes_under(context, mouse)
        if (tree := shown_tree_of(context.active_object)) is None:
            return
        own = selection.of(tree)
        if self.action == "SET":
            shapes, chosen = [anchor[:2] for anchor in stack], [marker] if marker else stack[:1]
            if marker and own.moved == [marker] and marker[:2] in shapes and len(shapes) > 1:
                chosen = [stack[(shapes.index(marker[:2]) + 1) % len(stack)]]
            own.moved = []
            _put(own, chosen, pin=False)
        elif marker in (same := own.pinned if self.action == "PIN" else own.moved):
            same.remove(marker)
        else:
            _put(own, [marker] if marker else stack[:1], pin=self.action == "PIN")

    def _take_box(self, context: Any, start: tuple[float, float], end: tuple[float, float]) -> None:
        if tree := shown_tree_of(context.active_object):
            anchors = selection.viewport_of(context, context.active_object).in_box(*np.sort([start, end], axis=0))
            if self.action == "SET":
                selection.of(tree).moved = []
            _put(selection.of(tree), anchors, pin=self.action == "PIN")


class Pins(Reporting):
    """Pin the selected points, so that they stay put while others are dragged, or clear the pins"""

    bl_idname = "pliant.drag_pins"
    bl_label = "Pins"
    bl_options = {"INTERNAL"}

    __annotations__ = {
        "action": EnumProperty(items=[(name, name.title(), "") for name in ("PIN", "CLEAR", "DESELECT")])
    }

    def run(self, context: Any) -> set[str] | None:
        tree = shown_tree_of(context.view_layer.objects.active)
        if tree is None or (self.action == "DESELECT" and not selection.of(tree).moved):
            return {"PASS_THROUGH"}
        own = selection.of(tree)
        if self.action == "CLEAR":
            own.pinned = []
        else:
            own.moved, own.pinned = [], own.pinned + own.moved * (self.action == "PIN")
        markers.show()
        return None


CLASSES = (Select, Pins)
