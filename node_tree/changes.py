"""Which trees have changed, and what was wrong with them. Trees are known by session_uid, never held."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import bpy

TREE_TYPES = {"pattern": "PliantPatternTree", "solid": "PliantSolidTree"}


class Fault(NamedTuple):
    """`node` is empty if the whole tree is at fault."""

    node: str
    cause: str


class Preview(NamedTuple):
    """The output that is pictured in its node, with the picture's icon or the reason that there is none."""

    node: str
    output: int
    icon: int = 0
    fault: str = ""


previews: dict[int, Preview] = {}
dirty: set[int] = set()
faults: dict[int, Fault] = {}
warnings: dict[int, str] = {}
# What was last detached from each tree, and why.
notices: dict[int, str] = {}
# Trees whose materials wait, because Blender builds no group's sockets while it tells of a change of wiring.
postponed: set[int] = set()
# Trees that cannot be drawn until the engine has loaded.
waiting: set[int] = set()
is_rewiring = False
# Counts undoing and loading, after which any reference to Blender's data is unsafe.
reloads = 0
listeners: list[Callable[[], None]] = []
_quiet = 0
_STATUS_SECONDS = 8


def trees() -> list[Any]:
    return [tree for tree in bpy.data.node_groups if tree.bl_idname in TREE_TYPES.values()]


def whole_trees() -> list[Any]:
    """Without the groups."""
    return [tree for tree in trees() if not tree.is_group]


def tree_by_uid(uid: int) -> Any:
    return next((tree for tree in trees() if tree.session_uid == uid), None)


def mark(tree: Any) -> None:
    if not _quiet and getattr(tree, "bl_idname", "") in TREE_TYPES.values():
        dirty.add(tree.session_uid)
        for listener in listeners:
            listener()


def on_rewiring(tree: Any) -> None:
    global is_rewiring
    is_rewiring = True
    try:
        mark(tree)
    finally:
        is_rewiring = False


def is_quiet() -> bool:
    return bool(_quiet)


def on_edit(edited: Any, _context: Any) -> None:
    """The update callback of every property that shapes a result."""
    mark(edited.id_data)


@contextmanager
def unmarked() -> Iterator[None]:
    """For edits whose author refreshes the tree afterwards."""
    global _quiet
    _quiet += 1
    try:
        yield
    finally:
        _quiet -= 1


def announce(tree: Any, text: str) -> None:
    """In the sidebar, the status bar and the console. A pop-up would end the drag of a slider."""
    notices[tree.session_uid] = text
    print(f"Pliant: {text}".encode("ascii", "backslashreplace").decode())
    if not bpy.app.background:
        bpy.app.timers.register(partial(_show_status, text))
        bpy.app.timers.register(partial(_show_status, None), first_interval=_STATUS_SECONDS)


def _show_status(text: str | None) -> None:
    for window in bpy.context.window_manager.windows:
        with bpy.context.temp_override(window=window):
            window.workspace.status_text_set(text)


def redraw_editors() -> None:
    for manager in bpy.data.window_managers:
        for window in manager.windows:
            for area in window.screen.areas:
                if area.type in ("VIEW_3D", "NODE_EDITOR", "IMAGE_EDITOR", "PREFERENCES"):
                    area.tag_redraw()
