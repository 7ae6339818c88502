"""When the mouse rests on a surface, names the parameters that a drag there would change."""

import time
from contextlib import suppress
from typing import Any

import bpy

from ...engine.base.errors import PliantError
from ...engine.graph.parameters import parameters_of
from ...node_tree import changes, convert
from ...node_tree.wording import parameter_caption
from . import markers, selection
from .select import mouse_of
from .viewport import Viewport

_REST_SECONDS, _SHOWN_SECONDS = 0.15, 6.0

# Where the mouse last was: the stages there, the region, and the pixel.
_resting: list[tuple[dict[str, Viewport], int, tuple[float, float]]] = []


def _hint(stages: dict[str, Viewport], mouse: tuple[float, float]) -> list[str]:
    if (name := selection.nearest(stages, mouse)) is None:
        return []
    viewport = stages[name]
    tree, anchors = changes.tree_by_uid(viewport.uid), viewport.under(mouse)[:1]
    if tree is None or viewport.uid in changes.dirty or not anchors:
        return []
    parameters = {parameter.name: parameter for parameter in parameters_of(convert.graph_of(tree))}
    drag = viewport.drag(list(parameters.values()), anchors, selection.present(viewport).pinned, False)
    names = [parameter_caption(parameters[name]) for name in drag.likely_changes()]
    return ["A drag here changes", *names] if names else ["No free parameter moves this point"]


def _on_rest() -> float | None:
    if not _resting:
        markers.hint(None)
        return None
    began, (stages, region, mouse) = time.monotonic(), _resting.pop()
    with suppress(PliantError):  # A click tells what is wrong.
        markers.hint(markers.Feedback(region, mouse, lines=_hint(stages, mouse)))
    return _SHOWN_SECONDS + time.monotonic() - began


def stop() -> None:
    _resting.clear()
    if bpy.app.timers.is_registered(_on_rest):
        bpy.app.timers.unregister(_on_rest)


class Hover(bpy.types.Operator):
    """Name the parameters that a drag here would change"""

    bl_idname = "pliant.drag_hover"
    bl_label = "Hover"
    bl_options = {"INTERNAL"}

    def invoke(self, context: Any, event: Any) -> set[str]:
        stop()
        markers.hint(None)
        if context.region_data is not None and (stages := selection.stages_in(context)):
            _resting.append((stages, context.region.as_pointer(), mouse_of(context, event)))
            bpy.app.timers.register(_on_rest, first_interval=_REST_SECONDS)
        return {"PASS_THROUGH"}
