"""A recorded drag, read from a file and replayed."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import limits
from ...arrays import Array
from ...errors import PliantError
from ...files import FilePath, read_json
from ...graph.graph import Graph
from ...graph.parameters import parameters_of
from ...graph.sockets import checked_number
from ..copies import CompiledPattern, values_of
from .picking import Picker
from .session import Drag, Gesture, Outcome

# How far from a shape a stroke's point may lie, and how near an outline or a centre it must be to count as on it.
_REACH, _SNAP = 0.025, 0.002
_FIELDS = ("move", "pin", "path", "rotate", "scale", "pivot", "view")
_VISIBLE_GAP = 0.002


@dataclass(frozen=True)
class Stroke:
    name: str
    move: Array
    pin: Array
    gestures: list[Gesture]
    pivot: Array | None


def read_stroke(path: FilePath) -> Stroke:
    document = read_json(path)
    try:
        if not isinstance(document, dict):
            raise PliantError('a stroke is an object with "move" and "path"')
        if unknown := set(document) - set(_FIELDS):
            raise PliantError(f"unknown field '{min(unknown)}'; known: {', '.join(_FIELDS)}")
        move, pin, path_offsets = (_pairs(document.get(key, []), key) for key in ("move", "pin", "path"))
        turns, scales = (_numbers(document.get(key, []), key) for key in ("rotate", "scale"))
        lengths = {len(events) for events in (path_offsets, turns, scales)} - {0}
        if not len(move):
            raise PliantError('"move" must list at least one point')
        if len(lengths) > 1:
            raise PliantError('"path", "rotate" and "scale" must have one entry for each event')
        events = max(lengths, default=0)
        if len(move) + len(pin) > limits.DRAGGED_POINTS or events > limits.STROKE_EVENTS:
            raise PliantError(f"the limits are {limits.DRAGGED_POINTS:,} points and {limits.STROKE_EVENTS:,} events")
        pivot = _pairs([document["pivot"]], "pivot")[0] if "pivot" in document else None
    except PliantError as error:
        raise PliantError(f"{path}: {error}") from None
    columns = (
        given if len(given) else [rest] * events for given, rest in ((path_offsets, (0, 0)), (turns, 0), (scales, 1))
    )
    gestures = [
        Gesture(offset, degrees, ((scale, 0), (0, scale))) for offset, degrees, scale in zip(*columns, strict=True)
    ]
    return Stroke(str(path), move, pin, gestures, pivot)


def _numbers(entries: Any, key: str) -> list[float]:
    if not isinstance(entries, list):
        raise PliantError(f'"{key}" must be a list')
    try:
        return [checked_number(entry) for entry in entries]
    except PliantError as error:
        raise PliantError(f'"{key}": {error}') from None


def _pairs(entries: Any, key: str) -> Array:
    if not isinstance(entries, list) or not all(isinstance(entry, list) and len(entry) == 2 for entry in entries):
        raise PliantError(f'"{key}" must be a list of [x, y] pairs for a pattern')
    return np.reshape(_numbers([number for entry in entries for number in entry], key), (-1, 2))


def gap_warnings(outcome: Outcome) -> list[str]:
    if outcome.gap <= _VISIBLE_GAP:
        return []
    return [f"the tree cannot make this edit with its locks and ranges; a point stays {outcome.gap:.3g} from its place"]


def replay(graph: Graph, pattern: CompiledPattern, stroke: Stroke) -> tuple[Outcome, list[float]]:
    """The last event's outcome, and each event's solving time in milliseconds."""
    picker, anchors = Picker(pattern, values_of(graph)), []
    for point in (*stroke.move, *stroke.pin):
        found = picker.under(point, _REACH, _SNAP)
        if not found:
            raise PliantError(f"{stroke.name}: there is no shape at [{point[0]:g}, {point[1]:g}]")
        anchors.append(found[0])
    turning = any(gesture.degrees for gesture in stroke.gestures)
    drag = Drag(pattern, parameters_of(graph), anchors[: len(stroke.move)], anchors[len(stroke.move) :], turning)
    if stroke.pivot is not None:
        drag.pivot = stroke.pivot
    outcome, milliseconds = drag.apply(Gesture()), []
    for gesture in stroke.gestures:
        began = time.perf_counter()
        outcome = drag.apply(gesture)
        milliseconds.append(1e3 * (time.perf_counter() - began))
    return outcome, milliseconds
