"""Moving, turning and resizing a part, with Blender's habits: axis locks, typed amounts, snapping and precision."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np
from bpy.props import EnumProperty, FloatVectorProperty, IntProperty
from mathutils import Euler, Matrix

from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...engine.implicit.nodes.placement import POSITION, ROTATION
from ...engine.implicit.parts import size_factors
from ...node_tree import changes, refresh
from ...node_tree.nodes import socket_named
from ...node_tree.solid_parts import selected_part
from ...node_tree.tree import tree_of
from ..base import Reporting
from ..drag.select import mouse_of
from ..drag.solid_viewport import SolidViewport
from ..drag.steering import Steering
from .base import OnPart, WorldPose, active_solid, show, shown_length, to_world, world_pose

_MODE_KEYS = {"G": "MOVE", "R": "ROTATE", "S": "SCALE"}
_KEYS = "Click, Enter: Confirm    Esc: Cancel    X, Y, Z: Lock Axis    Type: Amount    Ctrl: Snap    Shift: Precision"
_SNAP_DEGREES, _SNAP_FACTOR, _SNAP_PIXELS = 5, 0.1, 30
# Blender's own reader of units prints a traceback for text that is half typed.
_METRES = {
    "km": 1e3,
    "m": 1.0,
    "cm": 1e-2,
    "mm": 1e-3,
    "um": 1e-6,
    "mi": 1609.344,
    "ft": 0.3048,
    "in": 0.0254,
    "thou": 2.54e-5,
}
_SYMBOLS = dict(
    zip(
        ["KILOMETERS", "METERS", "CENTIMETERS", "MILLIMETERS", "MICROMETERS", "MILES", "FEET", "INCHES", "THOU"],
        _METRES,
        strict=True,
    )
)
_HIDDEN = {"HIDDEN", "SKIP_SAVE"}


def _driving(node: Any, key: str) -> Any:
    """The socket that holds this input's number: its own, or a Parameter's. None if it is computed."""
    socket = socket_named(node.inputs, key)
    source = socket.links[0].from_node if socket.is_linked else None
    if source is None:
        return socket
    is_named = hasattr(source, "declaration") and source.declaration.names_parameter
    return source.inputs[0] if is_named and not source.inputs[0].is_linked else None


class _Edit:
    """A part's numbers as they were, from which each change is worked out afresh."""

    def __init__(self, node: Any, matrix: Array) -> None:
        if (pose := world_pose(node, matrix, refresh.compiled(node.id_data))) is None:
            raise PliantError(f"'{node.name}' has no position of its own")
        self.pose: WorldPose = pose
        self.uid, self._name, self._type = node.id_data.session_uid, node.name, node.declaration.type
        keys = *POSITION, *ROTATION, *size_factors(self._type, (1, 1, 1))
        self._before = {key: socket.default_value for key in keys if (socket := _driving(node, key))}

    def write(self, offset: Any = (0, 0, 0), turn: Any = (0, 0, 0), scale: Any = (1, 1, 1)) -> list[str]:
        """`offset` and `turn` are in the world, and `scale` along the part's axes. Gives the inputs that are stuck."""
        tree, outer = changes.tree_by_uid(self.uid), self.pose.outer[:3, :3]
        if not tree or (node := tree.nodes.get(self._name)) is None:
            raise PliantError("the part is no longer in the tree")
        moves = np.linalg.pinv(outer) @ np.array(offset)
        moves *= np.abs(moves) > 1e-6 * np.abs(moves).max()
        wanted = {key: self._before.get(key, 0) + move for key, move in zip(POSITION, moves, strict=True) if move}
        if any(turn):
            left, _, right = np.linalg.svd(outer)
            turned = (left @ right).T @ np.array(Euler(turn).to_matrix()) @ left @ right @ self.pose.own[:3, :3]
            angles = Matrix(turned.tolist()).to_euler("XYZ", Euler([self._before.get(key, 0) for key in ROTATION]))
            wanted |= {key: math.radians(round(math.degrees(a), 3)) for key, a in zip(ROTATION, angles, strict=True)}
        factors = size_factors(self._type, tuple(scale))
        wanted |= {key: self._before.get(key, 0) * factor for key, factor in factors.items() if factor != 1}
        with changes.unmarked():
            # Those that change come last, since two inputs may share a Parameter.
            for key in sorted(self._before, key=wanted.__contains__):
                if (socket := _driving(node, key)) and socket.default_value != wanted.get(key, self._before[key]):
                    socket.default_value = wanted.get(key, self._before[key])
        return [key for key in wanted if key not in self._before]


class TransformPart(OnPart, Reporting):
    """Move, turn or resize the selected part of a solid"""

    bl_idname = "pliant.transform_part"
    bl_label = "Transform Part"
    bl_options = {"REGISTER", "UNDO", "BLOCKING"}

    __annotations__ = {
        "offset": FloatVectorProperty(name="Move", subtype="TRANSLATION", options={"SKIP_SAVE"}),
        "turn": FloatVectorProperty(name="Rotate", subtype="EULER", options={"SKIP_SAVE"}),
        "scale": FloatVectorProperty(
            name="Scale",
            description="Along the part's own axes",
            default=(1, 1, 1),
            subtype="XYZ",
            options={"SKIP_SAVE"},
        ),
        "mode": EnumProperty(items=[(name, name.title(), "") for name in _MODE_KEYS.values()], options=_HIDDEN),
        "handle": IntProperty(
            description="The axis of the gizmo that is held, or -1", default=-1, min=-1, max=2, options=_HIDDEN
        ),
    }

    def waits(self, context: Any) -> bool:
        return False  # Its own modal follows the mouse.

    def run(self: Any, context: Any) -> None:
        node = self.chosen_part(context)
        self._tell(_Edit(node, to_world(context, node.id_data)).write(self.offset, self.turn, self.scale))
        show(node.id_data)

    def _tell(self, stuck: list[str]) -> None:
        if stuck:
            self.report({"WARNING"}, f"other nodes compute {', '.join(stuck)}, so that did not change")

    def invoke(self: Any, context: Any, event: Any) -> set[str]:
        obj = active_solid(context)
        if not obj or not context.region_data or not selected_part(tree_of(obj)):
            return {"PASS_THROUGH"}  # With no part selected, the keys transform the object as usual.
        try:
            self._view = SolidViewport(context, obj)
            self._edit = _Edit(self.chosen_part(context), self._view.to_world)
        except PliantError as error:
            return self.refuse(error)
        self._centre = (np.linalg.pinv(self._view.to_world) @ (*self._edit.pose.centre, 1))[:3]
        self._slopes = self._view.slopes_at(self._centre)
        self._axis, self._is_local, self._typed = self.handle, self.handle >= 0 and self.mode != "MOVE", ""
        self._stuck = list[str]()
        self._begin(context, event)
        context.workspace.status_text_set(_KEYS)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _begin(self: Any, context: Any, event: Any) -> None:
        self._steering = Steering(self.mode, self._view.on_canvas(self._centre), self._view, mouse_of(context, event))

    def _amount(self: Any, context: Any) -> float | None:
        """What has been typed. A bare length is in the scene's own unit."""
        if not (found := re.fullmatch(r"(-?(?:\d+\.?\d*|\.\d+))([a-z]*)", self._typed)):
            return None
        units, number = context.scene.unit_settings, float(found[1])
        if self.mode != "MOVE" or units.system == "NONE":
            return number
        unit = found[2] or _SYMBOLS.get(units.length_unit, "m" if units.system == "METRIC" else "ft")
        return number * _METRES[unit] / units.scale_length if unit in _METRES else None

    def _update(self: Any, context: Any, event: Any) -> None:
        self._steering.move_to(self._view, mouse_of(context, event), event.shift)
        offset, degrees, stretch = self._steering.gesture()
        typed = self._amount(context) if self._typed else None
        axis = (self._edit.pose.axes if self._is_local else np.eye(3))[max(self._axis, 0)]
        self.offset, self.turn, self.scale = (0, 0, 0), (0, 0, 0), (1, 1, 1)
        if self.mode == "MOVE":
            self.offset, text = self._moved(context, offset, axis, typed, event.ctrl)
        elif self.mode == "ROTATE":
            toward = np.cross(*self._slopes)
            axis = axis if self._axis >= 0 else toward / np.linalg.norm(toward)
            degrees *= -1 if axis @ toward < 0 else 1
            degrees = (
                typed
                if typed is not None
                else round(degrees / _SNAP_DEGREES) * _SNAP_DEGREES
                if event.ctrl
                else degrees
            )
            self.turn, text = (
                Matrix.Rotation(math.radians(degrees), 3, axis.tolist()).to_euler(),
                f"Rotate {degrees:.1f}°",
            )
        else:
            factor = round(stretch[0, 0] / _SNAP_FACTOR) * _SNAP_FACTOR if event.ctrl else stretch[0, 0]
            factor = max(abs(factor if typed is None else typed), 1e-3)
            own = int(np.abs(self._edit.pose.axes @ axis).argmax())
            self.scale, text = [factor if self._axis < 0 or n == own else 1 for n in range(3)], f"Scale {factor:.3f}"
        self._stuck = self._edit.write(self.offset, self.turn, self.scale)
        refresh.refresh(changes.tree_by_uid(self._edit.uid), draft=True)
        lock = f" along {'local' if self._is_local else 'global'} {'XYZ'[self._axis]}" if self._axis >= 0 else ""
        context.area.header_text_set(text + lock + (f"   [{self._typed}]" if self._typed else ""))

    def _moved(
        self: Any, context: Any, offset: Array, axis: Array, typed: float | None, snaps: bool
    ) -> tuple[list[float], str]:
        scale = float(np.linalg.norm(self._slopes, axis=1).mean())
        step = 10 ** round(math.log10(_SNAP_PIXELS * self._view.pixel_size(self._steering.pivot) / scale))
        if typed is not None:
            move: Array = typed * axis
        elif self._axis >= 0:
            seen = self._slopes @ axis
            along = float(offset @ seen) / float(max(float(seen @ seen), (0.05 * scale) ** 2))
            move = axis * (round(along / step) * step if snaps else along)
        else:
            move = np.linalg.pinv(self._slopes) @ offset
            move = (move / step).round() * step if snaps else move
        return move.tolist(), f"Move {shown_length(context.scene, float(np.linalg.norm(move)))}"

    def modal(self: Any, context: Any, event: Any) -> set[str]:
        is_press = event.value == "PRESS"
        if (is_press and event.type in ("ESC", "RIGHTMOUSE")) or context.region_data is None:
            self.cancel(context)
            return {"CANCELLED"}
        is_click = event.type == "LEFTMOUSE" and event.value == ("RELEASE" if self.handle >= 0 else "PRESS")
        if is_click or (is_press and event.type in ("RET", "NUMPAD_ENTER", "SPACE")):
            self._finish(context)
            self._tell(self._stuck)
            return {"FINISHED"}
        if is_press and event.type in ("X", "Y", "Z"):
            axis = "XYZ".index(event.type)
            cycle = {False: (axis, True), True: (-1, False)}
            self._axis, self._is_local = cycle[self._is_local] if axis == self._axis else (axis, False)
        elif is_press and event.type in _MODE_KEYS and not self._typed:
            self.mode = _MODE_KEYS[event.type]
            self._begin(context, event)
        elif is_press and event.type == "BACK_SPACE":
            self._typed = self._typed[:-1]
        elif is_press and event.unicode == "-":
            self._typed = self._typed[1:] if self._typed.startswith("-") else f"-{self._typed}"
        elif is_press and event.unicode and event.unicode in "0123456789.,cfhikmnotu":
            self._typed += event.unicode.replace(",", ".")
        elif event.type != "MOUSEMOVE" and not event.type.endswith("CTRL"):
            return {"PASS_THROUGH" if "TIMER" in event.type else "RUNNING_MODAL"}
        try:
            self._update(context, event)
        except PliantError as error:
            self._finish(context)
            return self.refuse(error)
        return {"RUNNING_MODAL"}

    def cancel(self: Any, context: Any) -> None:
        with suppress(PliantError):
            self._edit.write()
        self._finish(context)

    def _finish(self: Any, context: Any) -> None:
        show(changes.tree_by_uid(self._edit.uid))
        if context.area:
            context.area.header_text_set(None)
        if context.workspace:
            context.workspace.status_text_set(None)
