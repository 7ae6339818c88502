"""A recorded drag, as a file holds it."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base import limits
from ..base.arrays import Array
from ..base.errors import PliantError
from ..base.files import FilePath, read_json
from .dragging import Gesture, Outcome, Session
from .sockets import checked_number

_FIELDS = ("move", "pin", "path", "rotate", "scale", "pivot", "view")
_VISIBLE_GAP = 0.002


@dataclass(frozen=True)
class Stroke:
    name: str
    move: Array
    pin: Array
    gestures: list[Gesture]
    pivot: Array | None
    view: Array | None = None

    @property
    def turns(self) -> bool:
        return any(gesture.degrees for gesture in self.gestures)


def read_stroke(path: FilePath, kind: str = "pattern") -> Stroke:
    document, axes = read_json(path), 3 if kind == "solid" else 2
    try:
        if not isinstance(document, dict):
            raise PliantError('a stroke is an object with "move" and "path"')
        if unknown := set(document) - set(_FIELDS):
            raise PliantError(f"unknown field '{min(unknown)}'; known: {', '.join(_FIELDS)}")
        move, pin, path_offsets = (_points(document.get(key, []), key, axes) for key in ("move", "pin", "path"))
        turns, scales = (_numbers(document.get(key, []), key) for key in ("rotate", "scale"))
        lengths = {len(events) for events in (path_offsets, turns, scales)} - {0}
        if not len(move):
            raise PliantError('"move" must list at least one point')
        if len(lengths) > 1:
            raise PliantError('"path", "rotate" and "scale" must have one entry for each event')
        events = max(lengths, default=0)
        if len(move) + len(pin) > limits.DRAGGED_POINTS or events > limits.STROKE_EVENTS:
            raise PliantError(f"the limits are {limits.DRAGGED_POINTS:,} points and {limits.STROKE_EVENTS:,} events")
        pivot = _points([document["pivot"]], "pivot", axes)[0] if "pivot" in document else None
        view = _direction(document.get("view", [0, 1, 0])) if kind == "solid" else None
    except PliantError as error:
        raise PliantError(f"{path}: {error}") from None
    columns = (
        given if len(given) else [rest] * events
        for given, rest in ((path_offsets, (0,) * axes), (turns, 0), (scales, 1))
    )
    gestures = [
        Gesture(offset, degrees, ((scale, 0), (0, scale))) for offset, degrees, scale in zip(*columns, strict=True)
    ]
    return Stroke(str(path), move, pin, gestures, pivot, view)


def _numbers(entries: Any, key: str) -> list[float]:
    if not isinstance(entries, list):
        raise PliantError(f'"{key}" must be a list')
    try:
        return [checked_number(entry) for entry in entries]
    except PliantError as error:
        raise PliantError(f'"{key}": {error}') from None


def _points(entries: Any, key: str, axes: int) -> Array:
    if not isinstance(entries, list) or not all(isinstance(entry, list) and len(entry) == axes for entry in entries):
        form = "[x, y] pairs for a pattern" if axes == 2 else "[x, y, z] points for a solid"
        raise PliantError(f'"{key}" must be a list of {form}')
    return np.reshape(_numbers([number for entry in entries for number in entry], key), (-1, axes))


def _direction(entries: Any) -> Array:
    view = np.array(_numbers(entries, "view"))
    if len(view) != 3 or not np.linalg.norm(view) > 1e-100:
        raise PliantError('"view" must be a direction [x, y, z] that is not zero')
    return np.asarray(view / np.linalg.norm(view))


def gap_warnings(outcome: Outcome) -> list[str]:
    if outcome.gap <= _VISIBLE_GAP * outcome.unit:
        return []
    return [f"the tree cannot make this edit with its locks and ranges; a point stays {outcome.gap:.3g} from its place"]


def played(drag: Session, gestures: list[Gesture]) -> tuple[Outcome, list[float]]:
    """The last event's outcome, and each event's solving time in milliseconds."""
    outcome, milliseconds = drag.apply(Gesture()), []
    for gesture in gestures:
        began = time.perf_counter()
        outcome = drag.apply(gesture)
        milliseconds.append(1e3 * (time.perf_counter() - began))
    return outcome, milliseconds
