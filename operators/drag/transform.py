"""Moving, rotating and scaling the selected points."""

from contextlib import suppress
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatVectorProperty

from ...engine.base.errors import PliantError
from ...engine.graph import kinds
from ...engine.graph.dragging import Gesture, Outcome
from ...engine.graph.parameters import Parameter, parameters_of
from ...engine.graph.sockets import Kind
from ...engine.graph.strokes import gap_warnings, read_stroke
from ...node_tree import changes, convert, refresh, sockets
from ...node_tree.tree import shown_tree_of
from ...node_tree.wording import parameter_caption
from ..base import OnTree, Reporting, hidden_text
from . import markers, selection
from .select import mouse_of
from .steering import Steering

_MODE_KEYS = {"G": "MOVE", "R": "ROTATE", "S": "SCALE"}
_NAVIGATION = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "MOUSEROTATE", "MOUSESMARTZOOM", "NDOF", "NUMPAD", "TIMER")
_KEYS = "Click, Enter: Confirm    Esc, Right-click: Cancel    "
_KEYS += "G, R, S: Move, Rotate, Scale    {axes}: Lock Axis    Shift: Precision"
_HIDDEN = {"HIDDEN", "SKIP_SAVE"}


def _shown(parameter: Parameter, value: float) -> str:
    return {Kind.ANGLE: f"{value:.1f}°", Kind.COUNT: f"{value:.0f}"}.get(parameter.kind, f"{value:.3f}")


class LiveEdit:
    """Writes a drag's outcomes to the sockets. A number that the drag lets go of gets its own bits back."""

    def __init__(self, tree: Any) -> None:
        refresh.catch_up(tree)
        self.compiled = refresh.compiled(tree)[0]
        self.parameters = parameters_of(convert.graph_of(tree))
        self._by_name = {parameter.name: parameter for parameter in self.parameters}
        self._originals: dict[str, Any] = {}

    def write(self, tree: Any, values: dict[str, float]) -> None:
        with changes.unmarked():
            for name in {*values, *self._originals}:
                parameter = self._by_name[name]
                if (socket := convert.socket_of(tree, parameter)) is None:
                    raise PliantError("the tree was rewired during the drag")
                if name in values:
                    self._originals.setdefault(name, socket.default_value)
                    sockets.set_value(socket, values[name])
                else:
                    socket.default_value = self._originals.pop(name)

    def show(self, tree: Any, outcome: Outcome) -> list[str]:
        """Returns a line for each parameter that has changed."""
        self.write(tree, outcome.changes)
        refresh.refresh(tree, draft=True, known=(self.compiled, outcome.values))
        changed = ((self._by_name[name], value) for name, value in outcome.changes.items())
        return [f"{parameter_caption(p)}   {_shown(p, p.value)} → {_shown(p, value)}" for p, value in changed]


class Drag(OnTree, Reporting):
    """Move, rotate or scale the selected points of a pattern or a solid. Its parameters follow"""

    bl_idname = "pliant.drag"
    bl_label = "Drag Parameters"
    bl_options = {"UNDO"}

    __annotations__ = {
        "stroke": hidden_text("A stroke file to replay, in place of the mouse"),
        "mode": EnumProperty(items=[(name, name.title(), "") for name in _MODE_KEYS.values()], options=_HIDDEN),
        "grabbed_at": FloatVectorProperty(size=2, description="Where the mouse went down", options=_HIDDEN),
        "release_confirms": BoolProperty(options=_HIDDEN),
    }

    def waits(self, context: Any) -> bool:
        return False  # Its own modal follows the mouse.

    def run(self, context: Any) -> None:
        tree = self.chosen_tree(context, editing=True)
        if not self.stroke:
            raise PliantError("name a stroke file, or use the Drag Parameters tool")
        compiled, stroke = refresh.compiled(tree)[0], read_stroke(bpy.path.abspath(self.stroke), tree.kind)
        outcome = kinds.replayer(tree.kind)(convert.graph_of(tree), compiled, stroke)[0]
        convert.set_parameters(tree, outcome.changes)
        refresh.refresh(tree)
        for warning in gap_warnings(outcome):
            self.report({"WARNING"}, warning)

    def invoke(self, context: Any, event: Any) -> set[str]:
        if self.stroke or bpy.app.background:
            return self.execute(context)
        tree = shown_tree_of(context.active_object)
        viewport = selection.viewport_of(context, context.active_object) if tree and context.region_data else None
        if viewport is None or not selection.present(viewport).moved:
            return {"PASS_THROUGH"}  # With no points selected, the keys transform the object as usual.
        try:
            self._edit, self._uid = LiveEdit(self.chosen_tree(context, editing=True)), tree.session_uid
            self._begin(
                context, self.mode, tuple(self.grabbed_at) if self.release_confirms else mouse_of(context, event)
            )
            self._update(context, event)
        except PliantError as error:
            return self.refuse(error)
        context.workspace.status_text_set(_KEYS.format(axes=", ".join(viewport.axes)))
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _begin(self, context: Any, mode: str, mouse: tuple[float, ...]) -> None:
        obj = context.active_object
        viewport = self._viewport = selection.viewport_of(context, obj)
        own = selection.present(viewport)
        if not own.moved or viewport.drawn[0] is not self._edit.compiled:
            raise PliantError("the selected points are no longer in the tree")
        self._drag, self._first = (
            viewport.drag(self._edit.parameters, own.moved, own.pinned, mode == "ROTATE"),
            own.moved[0],
        )
        if context.tool_settings.transform_pivot_point == "CURSOR":
            self._drag.pivot = viewport.on_canvas(
                (np.linalg.pinv(viewport.to_world) @ (*context.scene.cursor.location, 1))[:3]
            )
        self._steering = Steering(mode, self._drag.pivot, viewport, mouse)

    def _update(self, context: Any, event: Any) -> None:
        obj, steering, mouse = context.active_object, self._steering, mouse_of(context, event)
        view = selection.viewport_of(context, obj)
        steering.move_to(view, mouse, event.shift)
        outcome = self._drag.apply(Gesture(*steering.gesture()))
        feedback = markers.Feedback(context.region.as_pointer(), mouse, gaps=(outcome.asked, outcome.reached))
        feedback.lines, self._has_changed = self._edit.show(shown_tree_of(obj), outcome), bool(outcome.changes)
        if steering.lock and steering.mode != "ROTATE":
            through = self._drag.origins[0] if steering.mode == "MOVE" else steering.pivot
            feedback.axis = (
                steering.lock[0],
                through + np.outer((-1, 1), steering.lock[2]) * (1000 * view.pixel_size(through)),
            )
        markers.show(feedback)
        context.area.header_text_set(steering.describe())

    def modal(self, context: Any, event: Any) -> set[str]:
        tree, is_press = shown_tree_of(context.active_object), event.value == "PRESS"
        is_lost = tree is None or tree.session_uid != self._uid or context.region_data is None
        if is_lost or (is_press and event.type in ("ESC", "RIGHTMOUSE")):
            self.cancel(context)
            return {"CANCELLED"}
        is_click = event.type == "LEFTMOUSE" and not event.alt and is_press
        is_release = self.release_confirms and (event.type, event.value) == ("LEFTMOUSE", "RELEASE")
        if is_click or is_release or (is_press and event.type in ("RET", "NUMPAD_ENTER", "SPACE")):
            self._finish(context)
            return {"FINISHED" if self._has_changed else "CANCELLED"}
        try:
            if is_press and event.type in _MODE_KEYS:
                self._begin(context, _MODE_KEYS[event.type], mouse_of(context, event))
            elif is_press and event.type in list(self._viewport.axes):
                directions = self._viewport.directions(self._viewport.axes.index(event.type), self._first)
                self._steering.toggle_lock(event.type, directions)
            elif event.type != "MOUSEMOVE":
                is_navigation = event.type.startswith(_NAVIGATION) or (event.type == "LEFTMOUSE" and event.alt)
                return {
                    "PASS_THROUGH"
                    if is_navigation and (self._viewport.lets_view_turn or "TIMER" in event.type)
                    else "RUNNING_MODAL"
                }
            self._update(context, event)
        except PliantError as error:
            self.cancel(context)
            return self.refuse(error)
        return {"RUNNING_MODAL"}

    def cancel(self, context: Any) -> None:
        if tree := changes.tree_by_uid(self._uid):
            with suppress(PliantError):
                self._edit.write(tree, {})
        self._finish(context)

    def _finish(self, context: Any) -> None:
        changes.mark(changes.tree_by_uid(self._uid))
        markers.show()
        if context.area:
            context.area.header_text_set(None)
        if context.workspace:
            context.workspace.status_text_set(None)
