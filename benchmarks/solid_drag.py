"""Dragging solids: time and accuracy on edits that are known to be possible, beside the thesis's gradient descent."""

import time

import numpy as np

from pliant.engine.base.arrays import Array
from pliant.engine.graph import kinds
from pliant.engine.graph.dragging import Gesture
from pliant.engine.graph.parameters import parameters_of, values_of
from pliant.engine.implicit.compiled import CompiledSolid, Instance
from pliant.engine.implicit.drag.anchors import Anchor, Tracker
from pliant.engine.implicit.drag.influence import survey
from pliant.engine.implicit.drag.picking import anchors_at, first_hits
from pliant.engine.implicit.drag.projection import Projection
from pliant.engine.implicit.drag.session import Drag

STROKES, EVENTS, PIXELS = 100, 10, 1000


def descend(
    instance: Instance, anchor: Anchor, projection: Projection, slots: Array, offset: Array
) -> tuple[float, list[float]]:
    """50 normalised steps an event, on Pliant's own Jacobians. Gives the miss, and each event's time."""
    tracker, values, seconds = Tracker(instance.solid, [anchor]), instance.values.copy(), []
    scales = np.maximum(survey(instance, slots).max(axis=0), 1e-2) / projection.matrix[2, 3]
    start = projection.project(tracker(values)[0])[0][0]
    for share in np.linspace(1 / EVENTS, 1, EVENTS):
        began = time.perf_counter()
        for _ in range(50):
            point, jacobian = tracker(values)
            (place,), (slopes,) = projection.project(point)
            miss = place - start - share * offset
            values[slots] -= np.nan_to_num(0.1 * (miss @ slopes @ jacobian[0][:, slots]) / scales**2)
        seconds.append(time.perf_counter() - began)
    return float(np.hypot(*miss)), seconds


def measure(name: str) -> str:
    graph, generator = kinds.preset(name), np.random.default_rng(7)
    instance, parameters = CompiledSolid(graph).at(values_of(graph)), parameters_of(graph)
    free = [p for p in parameters if p.is_free and p.kind not in ("colour", "count")]
    slots = np.array([instance.solid.slots[p.symbols[0]] for p in free])
    gaps, seconds, starts, baseline_gaps, baseline_seconds = [], [], [], [], []
    while len(gaps) < STROKES:
        view = generator.normal(size=3)
        view /= np.linalg.norm(view)
        began = time.perf_counter()
        point = first_hits(instance, generator.uniform(*instance.bounds)[None], view[None])
        if np.isnan(point).any():
            continue
        anchors, projection = (
            anchors_at(instance, point),
            Projection.looking_along(view, np.ptp(instance.bounds, axis=0).max()),
        )
        drag = Drag(instance, parameters, anchors, [], projection)
        starts.append(time.perf_counter() - began)
        tracker, values = Tracker(instance.solid, anchors), instance.values.copy()
        felt = np.flatnonzero(np.linalg.norm(tracker(values)[1][0][:, slots], axis=0) > 1e-3)
        for place in generator.permutation(felt)[: 1 + len(gaps) % 2]:
            values[slots[place]] += 0.3 * (generator.uniform(free[place].low, free[place].high) - free[place].value)
        offset = (projection.project(tracker(values)[0])[0] - projection.project(point)[0])[0]
        if not np.hypot(*offset) > 10 / PIXELS:
            continue
        for share in np.linspace(1 / EVENTS, 1, EVENTS):
            began = time.perf_counter()
            outcome = drag.apply(Gesture(share * offset))
            seconds.append(time.perf_counter() - began)
        gaps.append(outcome.gap)
        gap, taken = descend(instance, anchors[0], projection, slots, offset)
        baseline_gaps.append(gap)
        baseline_seconds += taken
    cells = (
        name,
        len(graph.nodes),
        len(free),
        f"{1e3 * np.median(seconds):.1f}",
        f"{1e3 * np.percentile(seconds, 95):.1f}",
        f"{1e3 * max(starts):.0f}, then {1e3 * np.median(starts):.0f}",
        sum(gap * PIXELS <= 1 for gap in gaps),
        f"{1e3 * np.median(baseline_seconds):.1f}",
        sum(gap * PIXELS <= 1 for gap in baseline_gaps),
    )
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    print("| Preset | Nodes | Free | Median ms | 95%, ms | First pick, ms | Within 1 px | Descent, ms | Its 1 px |")
    print("|---" * 9 + "|")
    for preset in kinds.preset_descriptions("solid"):
        print(measure(preset), flush=True)
