"""Selecting and pinning points."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty

from ...engine import limits
from ...engine.arrays import Array
from ...engine.errors import PliantError
from ...node_tree import refresh
from ...node_tree.tree import tree_of
from ..base import Reporting, select_only
from . import markers, selection
from .view import View

if TYPE_CHECKING:
    from ...engine.pattern.drag.anchors import Anchor
    from ...engine.pattern.drag.picking import Picker

_REACH_PIXELS, _SNAP_PIXELS, _MARKER_PIXELS = 12, 5, 9


def mouse_of(context: Any, event: Any) -> tuple[float, float]:
    return event.mouse_x - context.region.x, event.mouse_y - context.region.y


def _picker(tree: Any) -> "Picker":
    from ...engine.pattern.drag.picking import Picker

    if refresh.last_drawn(tree) is None:
        refresh.refresh(tree)
    drawn = refresh.last_drawn(tree)
    if tree.error or drawn is None:
        raise PliantError(tree.error or f"'{tree.name}' is linked from another file; make it local to change it")
    return Picker(*drawn)


def _pattern_under(context: Any, mouse: tuple[float, float]) -> tuple[Any, Array] | None:
    """The nearest pattern object there, the active one on a tie, and the place on its canvas."""
    found = []
    for obj in filter(tree_of, context.selectable_objects):
        view, window = View(context, obj), refresh.window_of(tree_of(obj))
        point = view.to_canvas(mouse)
        if point is not None and window[0] <= point[0] <= window[2] and window[1] <= point[1] <= window[3]:
            found.append(((round(view.depth(point), 7), obj != context.active_object), obj, point))
    return min(found, key=lambda hit: hit[0])[1:] if found else None


def _marker_under(context: Any, mouse: tuple[float, float]) -> "Anchor | None":
    tree = tree_of(context.active_object)
    present = selection.present(tree) if tree else selection.Selection()
    if not (anchors := present.moved + present.pinned):
        return None
    pixels = View(context, context.active_object).to_region(selection.places(tree, anchors))
    gaps = np.nan_to_num(np.hypot(*(pixels - mouse).T), nan=np.inf)
    return anchors[gaps.argmin()] if gaps.min() <= _MARKER_PIXELS * context.preferences.system.ui_scale else None


def _shapes_under(context: Any, mouse: tuple[float, float]) -> list["Anchor"]:
    """Makes the pattern that is hit the active object."""
    if (hit := _pattern_under(context, mouse)) is None:
        return []
    obj, point = hit
    if obj != context.active_object:
        select_only(context, obj)
    pixel = View(context, obj).pixel_size(point) * context.preferences.system.ui_scale
    return _picker(tree_of(obj)).under(point, _REACH_PIXELS * pixel, _SNAP_PIXELS * pixel)


def _in_box(context: Any, start: tuple[float, float], end: tuple[float, float]) -> list["Anchor"]:
    obj = context.active_object
    view, window, (low, high) = View(context, obj), refresh.window_of(tree_of(obj)), np.sort([start, end], axis=0)
    corners = [view.to_canvas((x, y)) for x in (low[0], high[0]) for y in (low[1], high[1])]
    seen = np.array(
        [corner for corner in corners if corner is not None]
        + [window[:2], window[2:]] * any(c is None for c in corners)
    )
    (left, bottom), (right, top) = np.maximum(seen.min(axis=0), window[:2]), np.minimum(seen.max(axis=0), window[2:])
    anchors = _picker(tree_of(obj)).within((left, bottom, right, top)) if left < right and bottom < top else []
    pixels = view.to_region(selection.places(tree_of(obj), anchors)) if anchors else np.zeros((0, 2))
    return [
        anchor
        for anchor, inside in zip(anchors, ((pixels >= low) & (pixels <= high)).all(axis=1), strict=True)
        if inside
    ]


def _put(own: selection.Selection, anchors: list["Anchor"], pin: bool) -> None:
    """A point is either moved or pinned, never both."""
    moved, pinned = ([anchor for anchor in old if anchor not in anchors] for old in (own.moved, own.pinned))
    if len(moved) + len(pinned) + len(anchors) > limits.DRAGGED_POINTS:
        raise PliantError(f"at most {limits.DRAGGED_POINTS:,} points can be selected or pinned")
    own.moved, own.pinned = (moved, pinned + anchors) if pin else (moved + anchors, pinned)


class Select(Reporting):
    """Click or box-select points of a pattern, or drag one. Click again to reach a hidden shape"""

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
        if anchors and anchors[0] not in (own := selection.of(tree_of(context.active_object))).moved:
            own.moved = []
            _put(own, anchors, pin=False)
        return bool(anchors)

    def _take_click(self, context: Any, mouse: tuple[float, float], _end: tuple[float, float]) -> None:
        marker = _marker_under(context, mouse)
        stack = [] if marker and self.action != "SET" else _shapes_under(context, mouse)
        if (tree := tree_of(context.active_object)) is None:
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
        if tree := tree_of(context.active_object):
            anchors = _in_box(context, start, end)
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
        tree = tree_of(context.view_layer.objects.active)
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
