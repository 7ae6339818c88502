"""The panel's small pictures, and what it remembers of the last fit. None of it is in the file or the undo history."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...node_tree import changes, warm_up
from ...node_tree.callbacks import start_timer, stop_timer
from ...node_tree.results import images
from ...node_tree.shader.made import thumbnail_of
from ...node_tree.shader.read import Reading
from ...node_tree.shader.walk import material_by_uid
from .. import icons

_SIDE, _CURVE_SIZE = icons.SIDE, (256, 256)
_DELAY_SECONDS = 0.1
# In operations, for the preview of the material.
_BUDGET = 2e8
_GREY = np.full((1, 1, 3), 0.2)


@dataclass
class Memory:
    path: list[dict[str, float]] = field(default_factory=list)
    end: dict[str, float] = field(default_factory=dict)
    losses: list[float] = field(default_factory=list)
    baked: list[Array] = field(default_factory=list)
    # What each picture was last drawn from.
    drawn: dict[str, Any] = field(default_factory=dict)
    size: tuple[int, int] = (_SIDE, _SIDE)

    def path_to(self, values: Mapping[str, float]) -> list[dict[str, float]]:
        """The last fit's path, if the material is still where that ended."""
        gaps = (abs(values.get(name, math.inf) - value) / (1 + abs(value)) for name, value in self.end.items())
        return self.path if max(gaps, default=1) < 1e-5 else []


_memories: dict[int, Memory] = {}
_waiting: set[int] = set()


def memory_of(material: Any) -> Memory:
    return _memories.setdefault(material.session_uid, Memory())


def icon(uid: int, name: str) -> int:
    return icons.icon(f"{uid} {name}")


def put(uid: int, name: str, picture: Array) -> None:
    icons.put(f"{uid} {name}", picture)


def made_icon(material: Any) -> int:
    """From the thumbnail that Material from Image keeps in the material."""
    if not icon(material.session_uid, "made") and (thumbnail := thumbnail_of(material)) is not None:
        put(material.session_uid, "made", thumbnail)
    return icon(material.session_uid, "made")


def mark_stale(uid: int) -> None:
    _memories.get(uid, Memory()).drawn.pop("current", None)


def _sources(reading: Reading) -> dict[str, Any]:
    image = reading.material.pliant_fit.target
    target = image.session_uid, image.filepath, image.is_dirty
    return {"target": target, "current": (target, reading.shader.nodes, reading.shader.values())}


def keep_current(reading: Reading) -> None:
    """Called while drawing, so it only asks for the work."""
    drawn = memory_of(reading.material).drawn
    if any(drawn.get(name) != source for name, source in _sources(reading).items()):
        _waiting.add(reading.material.session_uid)
        start_timer(_catch_up, _DELAY_SECONDS)


def _catch_up() -> float | None:
    if not warm_up.is_ready("picture"):
        return _DELAY_SECONDS
    while _waiting:
        material = material_by_uid(_waiting.pop())
        if material and material.pliant_fit.target:
            with suppress(PliantError):  # Fit says what is wrong.
                _draw(Reading(material, material.pliant_fit.socket))
    changes.redraw_editors()
    return None


def _draw(reading: Reading) -> None:
    from ...engine.material.compiled import CompiledShader

    material, shader, memory = reading.material, reading.shader, memory_of(reading.material)
    earlier, memory.drawn = memory.drawn, memory.drawn | _sources(reading)
    if earlier.get("target") != memory.drawn["target"]:
        put(material.session_uid, "target", np.zeros((1, 1, 4)))
        target = images.read_image(material.pliant_fit.target, _SIDE)
        memory.size = target.shape[1], target.shape[0]
        put(material.session_uid, "target", target)
    # Baking changes the file, so until a fit has done it a node with no implementation shows as grey.
    shader.baked = memory.baked if len(memory.baked) == len(reading.unknown) else [_GREY] * len(reading.unknown)
    shader.lock(shader.parameters)
    compiled, (width, height) = CompiledShader(shader.showing(), soft=True), memory.size
    put(material.session_uid, "current", compiled.filtered(np.zeros(0), width, height, 1 / width, _BUDGET))


def keep_curve(material: Any, losses: Sequence[float]) -> None:
    drawn = memory_of(material).drawn
    if drawn.get("curve") != losses:
        drawn["curve"] = losses
        put(material.session_uid, "curve", _curve(losses))


def _curve(losses: Sequence[float]) -> Array:
    """From a loss of 0 at the bottom to the largest at the top."""
    width, height = _CURVE_SIZE
    shares = np.interp(np.linspace(0, len(losses) - 1, width), np.arange(len(losses)), losses) / (max(losses) or 1)
    levels, rows = (height - 4) * (1 - shares) + 2, np.arange(height)[:, None]
    before = np.append(levels[0], levels[:-1])
    line = np.clip(1.8 - np.maximum(np.minimum(levels, before) - rows, rows - np.maximum(levels, before)), 0, 1)
    ground = np.where(rows > levels, 0.24, 0.14) + 0.05 * (rows % (height // 4) == 0)
    return np.asarray(ground[..., None] * (1 - line[..., None]) + line[..., None] * (1, 0.6, 0.2))


def unregister() -> None:
    stop_timer(_catch_up)
    _memories.clear()
    _waiting.clear()
