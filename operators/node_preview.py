"""A picture of any node's result, drawn in that node. The scene's own results stay as they are."""

from typing import Any

import bpy

from ..engine.base.errors import PliantError
from ..engine.graph.graph import Source
from ..engine.graph.preview import picture_of_node
from ..node_tree import changes, convert, refresh
from ..node_tree.callbacks import start_timer, stop_timer
from ..node_tree.nodes import key_of
from ..node_tree.sockets import SPARE_TYPE
from . import icons
from .groups import InEditor

# A solid is traced on the processor, so it waits for a pause in the edits.
_DELAY = 0.15


class PreviewNode(InEditor):
    """Show the active node's result in the node. Again shows its next output, and then hides it"""

    bl_idname = "pliant.preview_node"
    bl_label = "Preview Node"

    def invoke(self, context: Any, event: Any) -> set[str]:
        if event.type == "LEFTMOUSE" and event.value == "PRESS":
            bpy.ops.node.select(location=(event.mouse_region_x, event.mouse_region_y), deselect_all=True)
        return self.execute(context)

    def run(self, context: Any) -> None:
        tree = context.space_data.edit_tree
        node, before = tree.nodes.active, changes.previews.pop(tree.session_uid, None)
        if node and node.select and hasattr(node, "declaration"):
            output = before.output + 1 if before and before.node == node.name else 0
            if output < len(node.outputs) and node.outputs[output].bl_idname != SPARE_TYPE:
                changes.previews[tree.session_uid] = changes.Preview(node.name, output)
        _update()


def _update() -> None:
    for uid, shown in list(changes.previews.items()):
        tree = changes.tree_by_uid(uid)
        if not (tree and (node := tree.nodes.get(shown.node)) and shown.output < len(node.outputs)):
            del changes.previews[uid]
            continue
        source = Source(node.name, key_of(node, node.outputs[shown.output]))
        try:
            picture = picture_of_node(convert.graph_of(tree), source, icons.SIDE, convert.scripts_are_trusted(tree))
            icons.put(f"node {uid}", picture)
            changes.previews[uid] = shown._replace(icon=icons.icon(f"node {uid}"), fault="")
        except PliantError as error:
            changes.previews[uid] = shown._replace(fault=str(error))
    changes.redraw_editors()


def _update_soon() -> None:
    if changes.previews:
        stop_timer(_update)
        start_timer(_update, _DELAY)


CLASSES = (PreviewNode,)


def register() -> None:
    refresh.listeners.append(_update_soon)


def unregister() -> None:
    refresh.listeners.clear()
    stop_timer(_update)
    changes.previews.clear()
