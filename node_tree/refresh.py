"""The one place where results are brought up to date: as a draft while edits keep coming, in full when they pause."""

import hashlib
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import bpy
import numpy as np

from ..engine.base.arrays import Array
from ..engine.base.errors import NodeError, PliantError
from ..engine.graph import kinds
from ..engine.graph.parameters import values_of
from . import changes, convert, interface, warm_up
from .callbacks import start_timer
from .results import applied, overlay, preview
from .results.drafts import DraftSteps, Unfinished
from .results.patterns import PatternResults
from .results.solids import SolidResults
from .tree import FORMAT_VERSION

# A compiled pattern or solid, and its values.
Drawn = tuple[Any, Array]

_PAUSE_SECONDS, _POLL_SECONDS = 0.25, 0.01


@dataclass
class _State:
    results: PatternResults | SolidResults
    steps: DraftSteps
    wiring: tuple[Any, ...] = ()
    wiring_digest: bytes = b""
    compiled: Any = None
    drawn: Drawn | None = None
    # What the steps were last begun for, until it is shown.
    begun: Drawn | None = None


listeners: list[Callable[[], None]] = []
_states: dict[int, _State] = {}
_finish_at: dict[int, float] = {}
# The trees whose drafts wait for a step, each with its `known`.
_unfinished: dict[int, Drawn | None] = {}


def forget() -> None:
    """After undo or loading, when nothing that was known about the data still holds."""
    changes.reloads += 1
    _states.clear()
    _unfinished.clear()
    _finish_at.clear()
    changes.dirty.clear()
    changes.postponed.clear()
    changes.waiting.clear()
    changes.faults.clear()
    changes.warnings.clear()
    changes.notices.clear()
    applied.shown.clear()
    applied.notes.clear()
    overlay.clear()
    preview.clear()


def _state_of(tree: Any) -> _State:
    if tree.session_uid not in _states:
        steps = DraftSteps()
        _states[tree.session_uid] = _State((SolidResults if tree.kind == "solid" else PatternResults)(steps), steps)
    return _states[tree.session_uid]


def compiled(tree: Any) -> Drawn:
    """The tree as it stands. Raises if it has a mistake."""
    convert.take_in_sources(tree)
    graph, state, is_trusted = convert.graph_of(tree), _state_of(tree), convert.scripts_are_trusted(tree)
    wiring = graph.wiring(), is_trusted
    if state.compiled is None or state.wiring != wiring:
        work = partial(kinds.compiled, graph, is_trusted)
        # A script may use Blender's data.
        state.compiled, state.wiring = work() if is_trusted else state.steps.result("compiled", wiring, work), wiring
        state.wiring_digest = hashlib.sha1(repr(wiring).encode()).digest()
    return state.compiled, values_of(graph)


def _digest(state: _State, values: Array) -> str:
    return hashlib.sha1(state.wiring_digest + values.tobytes()).hexdigest()


def preparing(tree: Any, on_surfaces: bool = False) -> Iterator[None]:
    """Yields until the draft of a new object, or of new materials, can be shown at once. It shows nothing."""
    state = _state_of(tree)
    while True:
        with suppress(Unfinished), state.steps.hurried():
            with suppress(PliantError):  # Drawing meets it again, and reports it.
                drawn = compiled(tree)
                state.results.prepare(tree, *drawn, _digest(state, drawn[1]), on_surfaces)
            break
        yield
        while state.steps.is_running(_POLL_SECONDS):
            yield
    yield


def has_seen(tree: Any) -> bool:
    return tree.session_uid in _states


def last_drawn(tree: Any) -> Drawn | None:
    """The tree when it was last good. It writes no data, so it is safe while drawing."""
    state = _states.get(tree.session_uid)
    return state.drawn if state else None


def is_current(tree: Any) -> bool:
    """Whether the last result or draft has the tree's numbers. A driver changes them with no callback."""
    try:
        drawn = last_drawn(tree)
        return drawn is not None and np.array_equal(drawn[1], values_of(convert.graph_of(tree)))
    except PliantError:
        return True


def refresh(tree: Any, draft: bool = False, known: Drawn | None = None, waits: bool = False) -> None:
    """A mistake is recorded for the editors to show, and leaves the last good result in place.

    A drag passes the values that it has just set as `known`, which saves reading the tree.
    In a window, a slow draft is shown later, unless this `waits` for it.
    """
    is_hurried = draft and not (waits or bpy.app.background)
    changes.waiting.discard(tree.session_uid)
    if tree.is_group:
        changes.dirty.discard(tree.session_uid)
        with suppress(PliantError):  # Its users report it.
            convert.take_in_sources(tree)
        for user in interface.users_of(tree):
            if not user.is_group:
                _refresh_own(user, draft, None, is_hurried)
            else:
                with suppress(PliantError):
                    convert.take_in_sources(user)
    else:
        _refresh_own(tree, draft, known, is_hurried)
        # A fit or a drag may have changed a number inside a group that other trees share.
        for other in {user for group in interface.groups_in(tree) for user in interface.users_of(group)} - {tree}:
            if not other.is_group and not is_current(other):
                _refresh_own(other, draft, None, is_hurried)
    for listener in listeners:
        listener()
    changes.redraw_editors()


def refresh_soon(tree: Any, waits: bool = False) -> None:
    """A draft now, and the result when it is ready. With no window, the result now."""
    refresh(tree, draft=not bpy.app.background, waits=waits)
    finish_later()


def catch_up(tree: Any) -> None:
    """Makes `last_drawn` the tree as it stands, which a click on the result relies on."""
    if last_drawn(tree) is None:
        refresh(tree)
    elif tree.session_uid in _unfinished:
        refresh_soon(tree, waits=True)


def is_busy() -> bool:
    return bool(changes.dirty or _unfinished or _finish_at)


def _refresh_own(tree: Any, draft: bool, known: Drawn | None, is_hurried: bool) -> None:
    uid, state = tree.session_uid, _state_of(tree)
    changes.dirty.discard(uid)
    changes.postponed.discard(uid)
    _unfinished.pop(uid, None)
    _finish_at.pop(uid, None)
    with changes.unmarked(), state.steps.hurried(is_hurried):
        try:
            if is_hurried and state.steps.is_running():
                raise Unfinished
            drawn = known or compiled(tree)
            if not tree.library:
                if is_hurried and (earlier := _overtaken(state, drawn)):
                    with suppress(PliantError):  # The tree no longer has those values.
                        _draw(tree, state, earlier, draft, known is not None)
                _draw(tree, state, drawn, draft, known is not None)
            changes.faults.pop(uid, None)
        except Unfinished:
            _unfinished[uid] = known
            _finish_at.pop(uid, None)
            finish_later()
        except PliantError as error:
            _finish_at.pop(uid, None)
            state.begun = None
            state.results.settle(tree)
            at_fault, cause = (error.node, error.cause) if isinstance(error, NodeError) else ("", str(error))
            changes.faults[uid] = changes.Fault(at_fault, cause)


def _overtaken(state: _State, drawn: Drawn) -> Drawn | None:
    """A draft that later edits have overtaken is still shown, or a moving slider would show none."""
    begun = state.begun
    return begun if begun and begun[0] is drawn[0] and not np.array_equal(begun[1], drawn[1]) else None


def _draw(tree: Any, state: _State, drawn: Drawn, draft: bool, dragging: bool) -> None:
    state.begun, digest = drawn, _digest(state, drawn[1])
    if (delay := state.results.draw(tree, *drawn, digest, draft, dragging)) is not None:
        _finish_at[tree.session_uid] = time.monotonic() + _PAUSE_SECONDS + delay
    if tree.format_version != FORMAT_VERSION:
        tree.format_version = FORMAT_VERSION
    state.drawn, state.begun = drawn, None
    if not draft:
        state.steps.clear()
    warm_up.note_used(tree.kind)


def flush() -> None:
    """Finishes everything that is pending."""
    for tree in changes.trees():
        if tree.session_uid in {*changes.dirty, *changes.postponed, *_unfinished, *_finish_at}:
            refresh(tree)
    changes.dirty.clear()
    _unfinished.clear()
    _finish_at.clear()


def on_change() -> None:
    """With no interface there are no timers, and a script expects the result at once."""
    if bpy.app.background:
        flush()
    else:
        finish_later()


def finish_later() -> None:
    if is_busy():
        start_timer(tick)


def _is_ready(uid: int) -> bool:
    return uid in changes.dirty or _states[uid].results.is_ready()


def tick() -> float | None:
    if bpy.app.is_job_running("RENDER"):  # Writing data under a render can crash it.
        return _PAUSE_SECONDS
    trees = {tree.session_uid: tree for tree in changes.trees()}
    resumed = {uid for uid in _unfinished if not _states[uid].steps.is_running()}
    due = {uid for uid, moment in _finish_at.items() if moment <= time.monotonic() and _is_ready(uid)}
    for uid in changes.dirty | resumed | due:
        if uid in trees and not warm_up.is_ready(trees[uid].kind):
            changes.waiting.add(uid)
        elif uid in trees:
            is_dirty = uid in changes.dirty
            refresh(trees[uid], is_dirty or uid in _unfinished, None if is_dirty else _unfinished.get(uid))
        else:
            changes.dirty.discard(uid)
            _unfinished.pop(uid, None)
            _finish_at.pop(uid, None)
            overlay.hide(uid)
            preview.hide(uid)
    return _POLL_SECONDS if _unfinished or _finish_at or changes.waiting & changes.dirty else None
