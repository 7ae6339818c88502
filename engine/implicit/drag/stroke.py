"""Replays a recorded drag on a solid, seen by an orthographic camera."""

from dataclasses import replace

import numpy as np

from ...base.errors import PliantError
from ...graph.dragging import Outcome
from ...graph.graph import Graph
from ...graph.parameters import parameters_of, values_of
from ...graph.strokes import Stroke, played
from ..compiled import CompiledSolid
from .picking import anchors_at, hit_near
from .projection import Projection
from .session import Drag


def replay(graph: Graph, solid: CompiledSolid, stroke: Stroke) -> tuple[Outcome, list[float]]:
    """The last event's outcome, with points in the solid's space, and each event's solving time in milliseconds.

    A point is asked for at the depth that it reached, since depth is not seen.
    """
    assert stroke.view is not None
    instance = solid.at(values_of(graph))
    width = float(np.ptp(instance.bounds, axis=0).max())
    projection, hits = Projection.looking_along(stroke.view, width), []
    across = projection.matrix[:2, :3]
    for point in (*stroke.move, *stroke.pin):
        if (hit := hit_near(instance, point, stroke.view, across)) is None:
            place = ", ".join(f"{part:g}" for part in point)
            raise PliantError(f"{stroke.name}: the view ray through [{place}] meets no surface")
        hits.append(hit)
    anchors, count = anchors_at(instance, np.array(hits)), len(stroke.move)
    drag = Drag(instance, parameters_of(graph), anchors[:count], anchors[count:], projection, stroke.turns)
    if stroke.pivot is not None:
        drag.pivot = across @ stroke.pivot / width
    gestures = [gesture._replace(offset=across @ gesture.offset / width) for gesture in stroke.gestures]
    outcome, milliseconds = played(drag, gestures)
    reached = drag.points_at(outcome.values)
    asked = reached + (outcome.asked - outcome.reached) @ across * width
    asked[count:] = drag.starts[count:]
    return replace(outcome, asked=asked, reached=reached, unit=width), milliseconds
