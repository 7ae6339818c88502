"""The selected and pinned points of each tree. They are plain data, so undo and rewiring cannot invalidate them."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ...engine.arrays import Array
from ...node_tree import refresh

if TYPE_CHECKING:
    from ...engine.pattern.drag.anchors import Anchor

TOOL = "pliant.drag_tool"


@dataclass
class Selection:
    moved: list["Anchor"] = field(default_factory=list)
    pinned: list["Anchor"] = field(default_factory=list)


_selections: dict[int, Selection] = {}


def forget() -> None:
    _selections.clear()


def of(tree: Any) -> Selection:
    return _selections.setdefault(tree.session_uid, Selection())


def present(tree: Any) -> Selection:
    """Without the points whose shape is gone. Those are only set aside, since an undo may bring it back."""
    own, drawn = of(tree), refresh.last_drawn(tree)
    if drawn is None or tree.error or not (own.moved or own.pinned):
        return Selection()
    from ...engine.pattern.drag.anchors import still_there

    return Selection(still_there(drawn[0], own.moved), still_there(drawn[0], own.pinned))


def places(tree: Any, anchors: list["Anchor"]) -> Array:
    """Where present anchors are on the canvas."""
    from ...engine.pattern.drag.anchors import Tracker

    drawn = refresh.last_drawn(tree)
    assert drawn
    return Tracker(drawn[0], anchors)(drawn[1])[0]
