"""Dropping a link on empty space opens a search of the nodes that it can join.

Blender has this for its own trees only, and tells scripts neither where sockets are nor which one a link began at.
So its Link operator runs in a macro, between one that finds the socket by its row and one that opens the search.
"""

from typing import Any, NamedTuple

import bpy
from bpy.props import EnumProperty
from mathutils import Vector

from ..engine.graph.declaration import DECLARATIONS, GROUP_TYPES
from ..engine.graph.sockets import Kind
from ..node_tree import nodes
from ..node_tree.headers import box_of
from ..node_tree.sockets import SPARE_TYPE
from ..node_tree.wording import caption_of, spelled
from .groups import InEditor

# In the editor's units: from a node's top to its first output, from its bottom to its last input, and between rows.
_FIRST_OUTPUT, _LAST_INPUT, _ROW, _REACH = 35, 16, 22, 16


class _Start(NamedTuple):
    node: str
    is_output: bool
    place: int
    links: int


_start: list[_Start] = []
# Blender needs the strings of a changing enum to be kept.
_items: list[tuple[str, str, str]] = []


def _in_editor(context: Any, x: int, y: int) -> Vector:
    region = context.region
    return Vector(region.view2d.region_to_view(x - region.x, y - region.y)) / context.preferences.system.ui_scale


def socket_places(context: Any, node: Any) -> list[tuple[Any, Vector]]:
    left, bottom, right, top = box_of(context, node)
    outputs, inputs = ([socket for socket in side if not socket.hide] for side in (node.outputs, node.inputs[:][::-1]))
    return [(own, Vector((right, top - _FIRST_OUTPUT - _ROW * row))) for row, own in enumerate(outputs)] + [
        (own, Vector((left, bottom + _LAST_INPUT + _ROW * row))) for row, own in enumerate(inputs)
    ]


def offers(tree: Any, kind: Kind, is_output: bool) -> list[tuple[str, str, str]]:
    """As "node type:socket" with a label and a tooltip: the sockets that such a socket can be linked to."""
    found = []
    for own in DECLARATIONS.values():
        if own.type not in GROUP_TYPES and nodes.CLASSES[own.type].poll(tree):  # type: ignore[attr-defined]
            sockets = {key: spec.kind for key, spec in own.inputs.items()} if is_output else own.outputs
            found += [
                (f"{own.type}:{key}", f"{spelled(own.label)} \u25b8 {caption_of(key)}", spelled(own.description))
                for key, other in sockets.items()
                if other.wire is kind.wire and not (is_output and own.names_parameter)
            ]
    return found


class NoteSocket(InEditor):
    """Remember the socket that a link is dragged from"""

    bl_idname = "pliant.note_socket"
    bl_label = "Note Socket"
    bl_options = {"INTERNAL"}

    def invoke(self, context: Any, event: Any) -> set[str]:
        tree, mouse = (
            context.space_data.edit_tree,
            _in_editor(context, event.mouse_prev_press_x, event.mouse_prev_press_y),
        )
        shown = (node for node in tree.nodes if hasattr(node, "declaration") and not node.hide)
        gaps = [((place - mouse).length, socket) for node in shown for socket, place in socket_places(context, node)]
        if not gaps or tree.library:
            return {"CANCELLED", "PASS_THROUGH"}
        gap, socket = min(gaps, key=lambda pair: pair[0])
        # Dragging from a linked input takes its link away, which needs no search.
        if gap >= _REACH or socket.bl_idname == SPARE_TYPE or (socket.is_linked and not socket.is_output):
            return {"CANCELLED", "PASS_THROUGH"}
        side = socket.node.outputs if socket.is_output else socket.node.inputs
        _start[:] = [_Start(socket.node.name, socket.is_output, side[:].index(socket), len(tree.links))]
        return {"FINISHED"}


class OfferNodes(InEditor):
    """Open the search, if the link ended on nothing"""

    bl_idname = "pliant.offer_nodes"
    bl_label = "Offer Nodes"
    bl_options = {"INTERNAL"}

    def invoke(self, context: Any, event: Any) -> set[str]:
        tree, mouse = context.space_data.edit_tree, _in_editor(context, event.mouse_x, event.mouse_y)
        boxes = (box_of(context, node) for node in tree.nodes if node.type != "FRAME")
        is_on_node = any(
            left - _REACH < mouse.x < right + _REACH and bottom < mouse.y < top for left, bottom, right, top in boxes
        )
        if len(tree.links) == _start[0].links and not is_on_node:
            context.space_data.cursor_location = mouse
            _items[:] = offers(tree, _started_at(tree).kind, _start[0].is_output)
            bpy.ops.pliant.add_linked_node("INVOKE_DEFAULT", True)
        return {"FINISHED"}


def _started_at(tree: Any) -> Any:
    node = tree.nodes[_start[0].node]
    return (node.outputs if _start[0].is_output else node.inputs)[_start[0].place]


class AddLinkedNode(InEditor):
    """Add a node, and link it to the socket that was dragged from"""

    bl_idname = "pliant.add_linked_node"
    bl_label = "Add Linked Node"
    bl_options = {"UNDO", "INTERNAL"}
    bl_property = "socket"

    __annotations__ = {"socket": EnumProperty(items=lambda _self, _context: _items)}

    def invoke(self, context: Any, _event: Any) -> set[str]:
        context.window_manager.invoke_search_popup(self)
        return {"CANCELLED"}

    def run(self, context: Any) -> None:
        tree, (declared, key) = self.edited(context), self.socket.split(":")
        start = _started_at(tree)
        for other in tree.nodes:
            other.select = False
        node = tree.nodes.active = tree.nodes.new(nodes.node_type(declared))
        node.location = context.space_data.cursor_location - Vector((0 if start.is_output else node.width, -_ROW))
        tree.links.new(start, nodes.socket_named(node.inputs if start.is_output else node.outputs, key))


class LinkOrSearch(bpy.types.Macro):
    """Drag a link. Drop it on empty space to search for a node to join it to"""

    bl_idname = "pliant.link_or_search"
    bl_label = "Link Nodes"
    bl_options = {"UNDO", "INTERNAL"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return InEditor.poll(context)


CLASSES = (NoteSocket, OfferNodes, AddLinkedNode, LinkOrSearch)


def register() -> None:
    for step in ("PLIANT_OT_note_socket", "NODE_OT_link", "PLIANT_OT_offer_nodes"):
        LinkOrSearch.define(step)


def unregister() -> None:
    _start.clear()
