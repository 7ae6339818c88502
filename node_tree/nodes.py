"""Blender's node types, made from the declarations."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty, PointerProperty, StringProperty

from ..engine.geometry.plane_groups import FRIEZES, WALLPAPERS
from ..engine.graph.declaration import DECLARATIONS, GROUP, GROUP_TYPES, Declaration, label_of
from ..engine.graph.graph import Value
from ..engine.graph.sockets import Input, Kind, Setting
from . import changes, interface, sockets
from .changes import on_edit
from .solid_sources import SURFACE_TYPES
from .wording import caption_of, spelled

_PREFIX = "PliantNode_"
_PIXELS_PER_CHARACTER = 6.5
_CHOICE_LABELS = {"hard": "Sharp", "smooth": "Round"}


def node_type(declared_type: str) -> str:
    return _PREFIX + declared_type


def key_of(node: Any, socket: Any) -> str:
    """Its name in a Graph. A group's sockets go by the names that the user gave them."""
    return str(socket.name if interface.type_of(node) in GROUP_TYPES else socket.identifier)


def socket_named(node_sockets: Any, key: str) -> Any:
    is_group = interface.type_of(node_sockets.data) in GROUP_TYPES
    return next((socket for socket in node_sockets if (socket.name if is_group else socket.identifier) == key), None)


def wanted_inputs(node: Any, keys: Iterable[str] = ()) -> Mapping[str, Input]:
    """For its settings. An input of any number has the sockets that are linked or are among `keys`, and a spare one."""
    declaration, keys = node.declaration, [*keys, *(socket.identifier for socket in node.inputs if socket.is_linked)]
    keys += [declaration.next_key(keys)] if declaration.several else []
    inputs: Mapping[str, Input] = declaration.inputs_with(
        {key: getattr(node, key) for key in declaration.settings}, keys
    )
    return inputs


def match_inputs(node: Any, inputs: Mapping[str, Input], name: str = "") -> None:
    """Adds and removes sockets to suit, keeping the values and links of those that stay. `name` is a Parameter's."""
    for socket in list(node.inputs):
        if socket.identifier not in inputs or socket.kind is not inputs[socket.identifier].kind:
            node.inputs.remove(socket)
    for place, (key, spec) in enumerate(inputs.items()):
        if socket_named(node.inputs, key) is None:
            kind = sockets.input_type(node.declaration.type, key, spec, node.id_data.kind, name)
            label = key.rpartition("_")[0] if node.declaration.numbered([key]) else key
            socket = node.inputs.new(kind, label_of(label), identifier=key)
            socket.description = spelled(spec.description)
            if spec.kind.has_value:
                sockets.write_value(socket, Value.default(spec))
        if node.inputs[place].identifier != key:
            node.inputs.move([socket.identifier for socket in node.inputs].index(key), place)


def follow_declaration(node: Any, keys: Iterable[str] = ()) -> None:
    """Gives it the sockets that its settings or its group call for."""
    if node.declaration.type in GROUP_TYPES:
        interface.match_sockets(node)
    else:
        match_inputs(node, wanted_inputs(node, keys))


def draw_wrapped(layout: Any, text: str, width: float, icon: str = "NONE", capital: bool = True) -> None:
    column = layout.column(align=True)
    column.scale_y = 0.8
    for place, line in enumerate(
        textwrap.wrap(text[:1].upper() + text[1:] if capital else text, max(12, int(width / _PIXELS_PER_CHARACTER) - 7))
    ):
        column.label(text=line, icon="BLANK1" if place and icon != "NONE" else icon, translate=False)


def _error(node: Any) -> str:
    at_fault, cause = changes.faults.get(node.id_data.session_uid, ("", ""))
    return cause if at_fault == node.name else ""


class _Node:
    declaration: Declaration

    @classmethod
    def poll(cls, tree: Any) -> bool:
        own, is_group = cls.declaration, getattr(tree, "is_group", False)
        if own.type in GROUP_TYPES[1:] or own.is_output:
            return getattr(tree, "kind", "") in own.trees and is_group == (own.type in GROUP_TYPES)
        return getattr(tree, "kind", "") in own.trees

    def init(self: Any, _context: Any) -> None:
        with changes.unmarked():
            if self.bl_label != self.declaration.label:  # Scripts and --set know the node by this name.
                self.name = self.declaration.label
            for key, kind in self.declaration.outputs.items():
                self.outputs.new(sockets.plain_type(kind), label_of(key), identifier=key)
            defaults = {key: spec.default for key, spec in self.declaration.settings.items()}
            follow_declaration(self)
            # Stored even at their defaults, so that a file keeps its meaning if those change.
            for key, default in defaults.items():
                setattr(self, key, default)

    def draw_label(self: Any) -> str:
        if self.declaration.type == GROUP and self.group:
            return str(self.group.name)
        if "operation" in self.declaration.settings:
            return caption_of(self.operation)
        is_default = self.name.startswith(self.declaration.label)
        return spelled(self.name) if is_default else caption_of(self.name)

    def draw_buttons(self: Any, _context: Any, layout: Any) -> None:
        if self.error:
            box = layout.box()
            box.alert = True
            draw_wrapped(box, self.error, self.width, "ERROR")
        if (shown := changes.previews.get(self.id_data.session_uid)) and shown.node == self.name:
            if shown.fault:
                draw_wrapped(layout, shown.fault, self.width, "INFO")
            else:
                layout.template_icon(shown.icon, scale=self.width / 22)
        if self.declaration.names_parameter and caption_of(self.name) == self.name:  # Else it is in the sidebar.
            layout.prop(self, "name", text="")
        if self.declaration.type == GROUP:
            layout.prop(self, "group", text="")

        def button(parent: Any, operator: str, **look: str) -> None:
            own = parent.operator(operator, **look)
            own.tree, own.node = self.id_data.name, self.name

        for key, spec in self.declaration.settings.items():
            if spec.editor == "text":
                row = layout.row(align=True)
                row.prop(self, "text", text="")
                if not self.text:
                    button(row, "pliant.edit_script", text="", icon="ADD")
                row.operator("pliant.refresh", text="", icon="FILE_REFRESH")
                layout.prop(self, "trusted")
            elif spec.editor == "artwork":
                button(layout, "pliant.load_motif", text="Open SVG", icon="FILEBROWSER")
                layout.prop(self, "curve", text="")
            elif spec.editor == "mesh":
                button(layout, "pliant.load_mesh", icon="FILEBROWSER")
                layout.prop(self, "object", text="")
            elif spec.editor == "picture":
                layout.template_ID(self, "image", open="image.open")
            elif spec.editor == "path":
                layout.prop(self, "curve", text="")
            else:
                layout.prop(self, key, text="" if spec.choices else caption_of(key))

    def draw_buttons_ext(self: Any, context: Any, layout: Any) -> None:
        self.draw_buttons(context, layout)
        ranged = [socket for socket in self.inputs if socket.kind.wire is Kind.NUMBER and not socket.is_linked]
        if ranged:
            layout.label(text="Ranges for Fit and Drag")
        for socket in ranged:
            row = layout.row(align=True)
            row.active = not socket.locked
            row.label(text=spelled(socket.name))
            row.prop(socket, "low", text="")
            row.prop(socket, "high", text="")


def _choice_label(choice: str) -> str:
    return choice if choice in WALLPAPERS | FRIEZES else _CHOICE_LABELS.get(choice) or caption_of(choice)


def _setting_properties(key: str, spec: Setting) -> dict[str, Any]:
    common = {
        "name": caption_of(key),
        "description": spelled(spec.description),
        "default": spec.default,
        "update": on_edit,
        "options": set(),
    }
    if spec.choices:
        return {
            key: EnumProperty(
                items=[(choice, _choice_label(choice), "") for choice in spec.choices],
                **common,
            )
        }
    make = {bool: BoolProperty, int: IntProperty, str: StringProperty}[type(spec.default)]
    properties = {key: make(**common)}
    if spec.editor == "text":
        properties["text"] = PointerProperty(
            type=bpy.types.Text, name="Script", description=spec.description, update=on_edit
        )
        properties["trusted"] = BoolProperty(
            name="Run",
            description="Run this script, if Blender also trusts the file's scripts",
            default=True,
            update=on_edit,
        )
    elif spec.editor == "artwork":
        properties["curve"] = PointerProperty(
            type=bpy.types.Object,
            name="Curve",
            description="A curve or text object whose shape the motif follows",
            poll=lambda _, obj: obj.type == "FONT" or (obj.type == "CURVE" and not obj.data.pliant_tree),
            update=on_edit,
        )
    elif spec.editor == "path":
        properties["curve"] = PointerProperty(
            type=bpy.types.Object,
            name="Curve",
            description="A curve object that the tube follows",
            poll=lambda _, obj: obj.type == "CURVE" and not obj.data.pliant_tree,
            update=on_edit,
        )
    elif spec.editor == "picture":
        properties["image"] = PointerProperty(
            type=bpy.types.Image, name="Image", description="The image that the node reads", update=on_edit
        )
    elif spec.editor == "mesh":
        properties["object"] = PointerProperty(
            type=bpy.types.Object,
            name="Object",
            description="An object whose surface the node follows",
            poll=lambda node, obj: obj.type in SURFACE_TYPES and getattr(obj.data, "pliant_tree", None) != node.id_data,
            update=on_edit,
        )
    return properties


def _node_class(declaration: Declaration) -> type:
    properties = {"error": StringProperty(name="Error", description="What is wrong with this node", get=_error)}
    for key, spec in declaration.settings.items():
        properties |= _setting_properties(key, spec)
    if declaration.type == GROUP:
        properties["group"] = PointerProperty(
            type=bpy.types.NodeTree,
            name="Group",
            description="The node group to run",
            poll=lambda node, group: interface.can_hold(node.id_data, group),
            update=on_edit,
        )
    attributes = {
        "bl_idname": node_type(declaration.type),
        "bl_label": spelled(declaration.label),
        "bl_description": spelled(declaration.description).removesuffix("."),
        "bl_width_default": 150 if declaration.category in ("Parameters", "Values", "Group") else 190,
        "declaration": declaration,
        "__doc__": spelled(declaration.description).removesuffix("."),
        "__annotations__": properties,
    }
    return type(node_type(declaration.type), (_Node, bpy.types.Node), attributes)


CLASSES = {name: _node_class(declaration) for name, declaration in DECLARATIONS.items()}
