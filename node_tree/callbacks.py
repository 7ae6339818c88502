"""Timers and draw handlers that are registered at most once, and only while they have work."""

from collections.abc import Callable
from typing import Any

import bpy


def start_timer(function: Callable[[], float | None], delay: float = 0, persistent: bool = False) -> None:
    if not bpy.app.timers.is_registered(function):
        bpy.app.timers.register(function, first_interval=delay, persistent=persistent)


def stop_timer(function: Callable[[], float | None]) -> None:
    if bpy.app.timers.is_registered(function):
        bpy.app.timers.unregister(function)


_draw_handlers: dict[tuple[Any, Any], Any] = {}


def set_drawing(function: Callable[[], None], is_wanted: bool, stage: str, space: Any = bpy.types.SpaceView3D) -> None:
    if is_wanted and (function, space) not in _draw_handlers:
        _draw_handlers[function, space] = space.draw_handler_add(function, (), "WINDOW", stage)
    elif not is_wanted and (function, space) in _draw_handlers:
        space.draw_handler_remove(_draw_handlers.pop((function, space)), "WINDOW")
