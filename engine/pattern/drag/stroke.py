"""Replays a recorded drag on a pattern."""

from ...base.errors import PliantError
from ...graph.dragging import Outcome
from ...graph.graph import Graph
from ...graph.parameters import parameters_of, values_of
from ...graph.strokes import Stroke, played
from ..copies import CompiledPattern
from .picking import Picker
from .session import Drag

# How far from a shape a stroke's point may lie, and how near an outline or a centre it must be to count as on it.
_REACH, _SNAP = 0.025, 0.002


def replay(graph: Graph, pattern: CompiledPattern, stroke: Stroke) -> tuple[Outcome, list[float]]:
    """The last event's outcome, and each event's solving time in milliseconds."""
    picker, anchors = Picker(pattern, values_of(graph)), []
    for point in (*stroke.move, *stroke.pin):
        found = picker.under(point, _REACH, _SNAP)
        if not found:
            raise PliantError(f"{stroke.name}: there is no shape at [{point[0]:g}, {point[1]:g}]")
        anchors.append(found[0])
    drag = Drag(pattern, parameters_of(graph), anchors[: len(stroke.move)], anchors[len(stroke.move) :], stroke.turns)
    if stroke.pivot is not None:
        drag.pivot = stroke.pivot
    return played(drag, stroke.gestures)
