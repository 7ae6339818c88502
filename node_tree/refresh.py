"""The one place where results are brought up to date.

Blender takes longer to fill a thousand outlines than a frame lasts. So while edits keep coming, a slow pattern is
shown as a draft picture, and its curves follow when they pause. The image always waits for the pause.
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

# The curves' chords stay this close to the true outlines, as a share of the window.
_CURVE_TOLERANCE = 1 / 4096
_QUICK_SECONDS = 0.012
_PAUSE_SECONDS = 0.25


@dataclass
class _State:
    wiring: tuple[Any, ...] = ()
    pattern: "CompiledPattern | None" = None
    drawn: "tuple[CompiledPattern, Array] | None" = None
    image_digest: str = ""
    curve_seconds: float = 0.0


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


def compiled(tree: Any) -> tuple["CompiledPattern", Array]:
    """The tree as it stands, and its values. Raises if it has a mistake."""
    from ..engine.pattern.copies import CompiledPattern, values_of

    convert.take_in_sources(tree)
    graph, state = convert.graph_of(tree), _states.setdefault(tree.session_uid, _State())
    is_trusted = convert.scripts_are_trusted(tree)
    wiring = graph.wiring(), is_trusted
    if state.pattern is None or state.wiring != wiring:
        state.pattern, state.wiring = CompiledPattern(graph, is_trusted), wiring
    return state.pattern, values_of(graph)


def last_drawn(tree: Any) -> "tuple[CompiledPattern, Array] | None":
    """The last good pattern and values. It writes no data, so it is safe while drawing."""
    state = _states.get(tree.session_uid)
    return state.drawn if state else None


def refresh(tree: Any, draft: bool = False, known: "tuple[CompiledPattern, Array] | None" = None) -> None:
    """A mistake is recorded for the editors to show, and leaves the last good result in place.

    A caller that has just set the values can pass them as `known`, which saves reading the tree.
    """
    uid = tree.session_uid
    changes.dirty.discard(uid)
    _finish_at.pop(uid, None)
    try:
        with changes.unmarked():
            _draw(tree, *(known or compiled(tree)), draft)
        changes.faults.pop(uid, None)
    except PliantError as error:
        overlay.hide(uid)
        changes.faults[uid] = (
            changes.Fault(error.node, error.cause) if isinstance(error, NodeError) else changes.Fault("", str(error))
        )
    changes.redraw_editors()


def _draw(tree: Any, pattern: "CompiledPattern", values: Array, draft: bool) -> None:
    from ..engine.pattern.render import draft_of, picture_of, size_for

    if tree.library:
        return
    uid, window = tree.session_uid, window_of(tree)
    state = _states.setdefault(uid, _State())
    digest = hashlib.sha1(repr((state.wiring, window)).encode() + values.tobytes()).hexdigest()
    stale = [curve for curve in curves.curves_of(tree) if not curves.shows(curve, digest)]
    is_put_off = draft and bool(stale) and not 0 < state.curve_seconds < _QUICK_SECONDS
    if is_put_off:
        overlay.show(tree, draft_of(pattern, values, window), window)
    else:
        if stale:
            state.curve_seconds = _write_curves(tree, stale, pattern, values, digest)
        overlay.hide(uid)

    _own_image(tree)
    image_digest = f"{digest} {tree.resolution} {tree.image.session_uid}" if tree.image else state.image_digest
    if is_put_off or (draft and image_digest != state.image_digest):
        _finish_at[uid] = time.monotonic() + _PAUSE_SECONDS + min(state.curve_seconds, 1.0)
    elif image_digest != state.image_digest:
        images.write_image(
            tree.image, tree.name, picture_of(pattern, values, *size_for(window, tree.resolution), window)
        )
        state.image_digest = image_digest
    if tree.format_version != FORMAT_VERSION:
        tree.format_version = FORMAT_VERSION
    state.drawn = pattern, values


def _write_curves(tree: Any, stale: list[Any], pattern: "CompiledPattern", values: Array, digest: str) -> float:
    """Returns the time that it costs, with an allowance for Blender's own filling, which comes later."""
    from ..engine.pattern.drawing import draw
    from ..engine.pattern.regions import regions_of

    began, tolerance = time.perf_counter(), _CURVE_TOLERANCE * max(tree.window_size)
    outlines = list(map(curves.fillable, regions_of(draw(pattern, values, window_of(tree), tolerance), tolerance)))
    for curve in stale:
        curves.write_curve(curve, tree, outlines, digest)
    return 1.5 * (time.perf_counter() - began)


def give_image(tree: Any) -> None:
    """The next refresh sizes and paints it."""
    if not tree.image and not tree.library:
        tree.image = bpy.data.images.new(tree.name, 16, 16, alpha=True)


def _own_image(tree: Any) -> None:
    """A copied tree still points at its original's image."""
    if tree.image and any(
        other.image == tree.image and other.session_uid < tree.session_uid for other in changes.trees()
    ):
        tree.image = None
        give_image(tree)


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
