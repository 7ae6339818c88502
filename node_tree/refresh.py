"""The one place where results are brought up to date.

Blender takes longer to fill a thousand outlines than a frame lasts. So while edits keep coming, a slow pattern is
shown as a draft picture, and its curves and image follow when they pause.
"""

import hashlib
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import bpy

from ..engine.arrays import Array
from ..engine.errors import NodeError, PliantError
from . import changes, convert, curves, images, overlay
from .tree import FORMAT_VERSION

if TYPE_CHECKING:
    from ..engine.pattern.copies import CompiledPattern, Window

DRAFT_SIDE = 640
# The curves' chords stay this close to the true outlines, as a share of the window.
_CURVE_TOLERANCE = 1 / 4096
_QUICK_SECONDS = 0.03
_PAUSE_SECONDS = 0.25


@dataclass
class _State:
    wiring: tuple[Any, ...] = ()
    pattern: "CompiledPattern | None" = None
    image_digest: str = ""
    seconds: float = 0.0


_states: dict[int, _State] = {}
_finish_at: dict[int, float] = {}


def forget() -> None:
    """After undo or loading, when nothing that was known about the data still holds."""
    _states.clear()
    _finish_at.clear()
    changes.dirty.clear()
    changes.faults.clear()
    overlay.clear()


def window_of(tree: Any) -> "Window":
    (left, bottom), (width, height) = tree.window_corner, tree.window_size
    return left, bottom, left + width, bottom + height


def size_for(window: "Window", longest_side: int) -> tuple[int, int]:
    sides = window[2] - window[0], window[3] - window[1]
    width, height = (max(1, round(longest_side * side / max(sides))) for side in sides)
    return width, height


def compiled(tree: Any) -> tuple["CompiledPattern", Array]:
    """The tree as it stands, and its values. Raises if it has a mistake."""
    from ..engine.pattern.copies import CompiledPattern, values_of

    if not tree.library:
        with changes.unmarked():
            convert.take_in_sources(tree)
    graph, state = convert.graph_of(tree), _states.setdefault(tree.session_uid, _State())
    is_trusted = convert.scripts_are_trusted(tree)
    wiring = graph.wiring(), is_trusted
    if state.pattern is None or state.wiring != wiring:
        state.pattern, state.wiring = CompiledPattern(graph, is_trusted), wiring
    return state.pattern, values_of(graph)


def refresh(tree: Any, draft: bool = False) -> None:
    """A mistake is recorded for the editors to show, and leaves the last good result in place."""
    uid = tree.session_uid
    changes.dirty.discard(uid)
    _finish_at.pop(uid, None)
    try:
        with changes.unmarked():
            _draw(tree, draft)
        changes.faults.pop(uid, None)
    except PliantError as error:
        changes.faults[uid] = (
            changes.Fault(error.node, error.cause) if isinstance(error, NodeError) else changes.Fault("", str(error))
        )
    if uid not in _finish_at:
        overlay.hide(uid)
    changes.redraw_editors()


def _draw(tree: Any, draft: bool) -> None:
    from ..engine.pattern.drawing import draw
    from ..engine.pattern.regions import regions_of
    from ..engine.pattern.render import picture_of

    pattern, values = compiled(tree)
    if tree.library:
        return
    state, window, followers = _states[tree.session_uid], window_of(tree), curves.curves_of(tree)
    digest = hashlib.sha1(repr((state.wiring, values.tolist(), window)).encode()).hexdigest()
    stale = [curve for curve in followers if curve.get("pliant_drawn_from") != digest]
    _own_image(tree)
    image_digest = f"{digest} {tree.resolution} {tree.image.session_uid}" if tree.image else ""
    if not stale and image_digest == state.image_digest:
        return
    if draft and stale and not 0 < state.seconds < _QUICK_SECONDS:
        overlay.show(tree, picture_of(pattern, values, *size_for(window, DRAFT_SIDE), window), window)
        _finish_at[tree.session_uid] = time.monotonic() + _PAUSE_SECONDS + min(state.seconds, 1.0)
        return

    began, tolerance = time.perf_counter(), _CURVE_TOLERANCE * max(tree.window_size)
    outlines = (
        list(map(curves.fillable, regions_of(draw(pattern, values, window, tolerance), tolerance))) if stale else []
    )
    if image_digest not in ("", state.image_digest):
        images.write_image(
            tree.image, tree.name, picture_of(pattern, values, *size_for(window, tree.resolution), window)
        )
    for curve in stale:
        curves.write_curve(curve, tree, outlines)
        curve["pliant_drawn_from"] = digest
    if tree.format_version != FORMAT_VERSION:
        tree.format_version = FORMAT_VERSION
    # Blender's own filling comes later, and takes about as long again.
    state.image_digest, state.seconds = image_digest, 2 * (time.perf_counter() - began)


def _own_image(tree: Any) -> None:
    """A copied tree still points at its original's image."""
    if tree.image and any(
        other.image == tree.image and other.session_uid < tree.session_uid for other in changes.trees()
    ):
        tree.image = bpy.data.images.new(tree.name, 16, 16, alpha=True)


def flush() -> None:
    """Finishes everything that is pending."""
    for tree in changes.trees():
        if tree.session_uid in changes.dirty or tree.session_uid in _finish_at:
            refresh(tree)
    changes.dirty.clear()
    _finish_at.clear()


def on_change() -> None:
    """With no interface there are no timers, and a script expects the result at once."""
    if bpy.app.background:
        flush()
    elif not bpy.app.timers.is_registered(tick):
        bpy.app.timers.register(tick)


def tick() -> float | None:
    if bpy.app.is_job_running("RENDER"):  # Writing data under a render can crash it.
        return _PAUSE_SECONDS
    trees = {tree.session_uid: tree for tree in changes.trees()}
    for uid in changes.dirty | {uid for uid, due in _finish_at.items() if due <= time.monotonic()}:
        if uid in trees:
            refresh(trees[uid], draft=uid in changes.dirty)
        else:
            changes.dirty.discard(uid)
            _finish_at.pop(uid, None)
            overlay.hide(uid)
    return 0.01 if _finish_at else None
