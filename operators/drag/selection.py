"""The selected and pinned points of each tree. They are plain data, so undo and rewiring cannot invalidate them."""

from dataclasses import dataclass, field
from typing import Any

from ...engine.base.errors import PliantError
from ...node_tree.tree import shown_tree_of, tree_of
from .pattern_viewport import PatternViewport
from .solid_viewport import SolidViewport
from .surface_viewport import SurfaceViewport
from .viewport import Anchor, Pixel, Viewport

TOOL = "pliant.drag_tool"


@dataclass
class Selection:
    moved: list[Anchor] = field(default_factory=list)
    pinned: list[Anchor] = field(default_factory=list)


_selections: dict[int, Selection] = {}


def forget() -> None:
    _selections.clear()


def of(tree: Any) -> Selection:
    return _selections.setdefault(tree.session_uid, Selection())


def present(viewport: Viewport) -> Selection:
    """Without the points whose shape is gone. Those are only set aside, since an undo may bring it back."""
    own = _selections.get(viewport.uid, Selection())
    try:
        return Selection(*(viewport.present(anchors) if anchors else [] for anchors in (own.moved, own.pinned)))
    except PliantError:
        return Selection()


def viewport_of(context: Any, obj: Any) -> Viewport:
    if (tree := shown_tree_of(obj)) != tree_of(obj):
        return SurfaceViewport(context, obj)
    return (SolidViewport if tree.kind == "solid" else PatternViewport)(context, obj)


def stages_in(context: Any) -> dict[str, Viewport]:
    """By their objects' names, the active one first."""
    objects = sorted(filter(shown_tree_of, context.selectable_objects), key=lambda obj: obj != context.active_object)
    return {obj.name_full: viewport_of(context, obj) for obj in objects}


def nearest(stages: dict[str, Viewport], pixel: Pixel) -> str | None:
    depths = {
        name: round(depth, 7) for name, viewport in stages.items() if (depth := viewport.depth_at(pixel)) is not None
    }
    return min(depths, key=depths.__getitem__, default=None)
