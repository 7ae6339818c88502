"""Socket types. Each declared input has its own, so that its slider has the right tooltip, range and default."""

import math
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, FloatProperty, FloatVectorProperty, IntProperty

from ..engine.graph.declaration import DECLARATIONS
from ..engine.graph.graph import Value
from ..engine.graph.sockets import LARGEST_NUMBER, Input, Kind
from ..engine.implicit import nodes  # noqa: F401 (declares them)
from .changes import on_edit, waiting
from .roles import ROLES, role_of
from .wording import caption_of, spelled

# The empty socket of a Group Input or Output, where a link makes a new one.
SPARE_TYPE = "PliantSocket_spare"
_COLOURS = {
    Kind.NUMBER: (0.63, 0.63, 0.63, 1),
    Kind.LENGTH: (0.63, 0.63, 0.63, 1),
    Kind.ANGLE: (0.65, 0.39, 0.78, 1),
    Kind.COUNT: (0.35, 0.55, 0.36, 1),
    Kind.COLOUR: (0.78, 0.78, 0.16, 1),
    Kind.PATTERN: (0.0, 0.84, 0.64, 1),
    Kind.POINTS: (0.39, 0.39, 0.78, 1),
    Kind.SOLID: (0.96, 0.55, 0.25, 1),
}


class _Socket:
    kind: Kind
    is_output: bool
    is_linked: bool

    def draw(self, _context: Any, layout: Any, node: Any, text: str) -> None:
        if getattr(getattr(node, "declaration", None), "category", "") not in ("Group", "Script"):
            text = spelled(text)  # Scripts find a socket by its name, so that stays.
        if self.kind.has_value and not (self.is_output or self.is_linked or node.bl_idname == "NodeReroute"):
            draw_value(layout, self, "" if node.declaration.names_parameter else text)
        else:
            layout.label(text=text)

    @classmethod
    def draw_color_simple(cls) -> tuple[float, ...]:
        return _COLOURS[cls.kind]


def draw_value(layout: Any, socket: Any, text: str) -> None:
    row = layout.row(align=True)
    row.enabled = socket.id_data.session_uid not in waiting
    field = row.split(factor=0.55, align=True) if text and socket.kind is Kind.COLOUR else row
    if field is not row:
        field.label(text=text)
    field.prop(socket, "default_value", text=text if field is row else "")
    row.prop(socket, "locked", text="", icon="LOCKED" if socket.locked else "UNLOCKED", emboss=False)


def _stored(kind: Kind, value: Any) -> Any:
    return math.radians(value) if kind is Kind.ANGLE else round(value) if kind is Kind.COUNT else value


def _loaded(kind: Kind, stored: Any) -> Any:
    """The shortest decimal that Blender's single precision stands for."""
    if kind is Kind.COLOUR:
        return tuple(_loaded(Kind.NUMBER, channel) for channel in stored)
    return round(math.degrees(stored), 4) if kind is Kind.ANGLE else float(str(np.float32(stored)))


def read_value(socket: Any) -> Value:
    kind = socket.kind
    low, high = (0.0, 1.0) if kind is Kind.COLOUR else (_loaded(kind, socket.low), _loaded(kind, socket.high))
    return Value(_loaded(kind, socket.default_value), low, high, socket.locked)


def set_value(socket: Any, value: Any) -> None:
    socket.default_value = _stored(socket.kind, value)


def write_value(socket: Any, value: Value) -> None:
    set_value(socket, value.value)
    socket.locked = value.locked
    if socket.kind is not Kind.COLOUR:
        socket.low, socket.high = _stored(socket.kind, value.low), _stored(socket.kind, value.high)


def _properties(label: str, spec: Input, slider_follows_range: bool, has_unit: bool) -> dict[str, Any]:
    kind, named = spec.kind, {"name": label, "description": spelled(spec.description), "update": on_edit}
    locked = BoolProperty(
        name="Locked", description="Keep this as it is when fitting and dragging", default=spec.locked, options=set()
    )
    if kind is Kind.COLOUR:
        return {
            "default_value": FloatVectorProperty(subtype="COLOR_GAMMA", default=spec.default, min=0, max=1, **named),
            "locked": locked,
        }
    make = IntProperty if kind is Kind.COUNT else FloatProperty
    look: dict[str, Any] = {
        Kind.COUNT: {},
        Kind.ANGLE: {"subtype": "ANGLE", "step": 100, "precision": 1},
    }.get(kind, {"step": 0.1 if kind is Kind.LENGTH else 1, "precision": 3})
    look |= {"unit": "LENGTH", "precision": 4} if has_unit else {}
    low, high = _stored(kind, spec.low), _stored(kind, spec.high)
    hard = {"min": _stored(kind, max(spec.least, -LARGEST_NUMBER / 100)), "max": _stored(kind, LARGEST_NUMBER / 100)}
    soft = {"soft_min": low, "soft_max": high} if slider_follows_range and not has_unit else {}
    return {
        "default_value": make(default=_stored(kind, spec.default), **named, **look, **hard, **soft),
        "low": make(
            name="Min",
            description="The least value that Fit and Drag may choose",
            default=low,
            options=set(),
            **look,
            **hard,
        ),
        "high": make(
            name="Max",
            description="The greatest value that Fit and Drag may choose",
            default=high,
            options=set(),
            **look,
            **hard,
        ),
        "locked": locked,
    }


def _socket_class(
    name: str, label: str, spec: Input, slider_follows_range: bool = False, has_unit: bool = False
) -> type:
    properties = _properties(label, spec, slider_follows_range, has_unit) if spec.kind.has_value else {}
    attributes = {
        "bl_idname": name,
        "bl_label": caption_of(spec.kind),
        "kind": spec.kind,
        "__annotations__": properties,
    }
    return type(name, (_Socket, bpy.types.NodeSocket), attributes)


def plain_type(kind: Kind) -> str:
    """For outputs, links without a value, and a script's inputs."""
    return f"PliantSocket_{kind}"


def input_type(node_type: str, key: str, spec: Input, tree_kind: str, node_name: str = "") -> str:
    role = role_of(node_type, node_name)
    name = f"PliantSocket_{node_type}_{f'as_{role}' if role else key}"
    return next((own for own in (f"{name}_in_{tree_kind}", name) if own in CLASSES), plain_type(spec.kind))


def _classes() -> dict[str, type]:
    classes = {}
    for kind in Kind:
        spec = Input(kind, "An input of the script or the group", (0, 0, 0) if kind is Kind.COLOUR else 0)
        classes[plain_type(kind)] = _socket_class(plain_type(kind), "Value", spec)
    spare = {"draw_color_simple": classmethod(lambda _: (0.2, 0.2, 0.2, 1))}
    classes[SPARE_TYPE] = type(
        SPARE_TYPE,
        (_Socket, bpy.types.NodeSocket),
        {"bl_idname": SPARE_TYPE, "bl_label": "New", "kind": Kind.POINTS} | spare,
    )
    for declaration in DECLARATIONS.values():
        roles = ROLES.get(declaration.type, {}).items()
        specs = {f"as_{role}": replace(declaration.inputs["value"], description=about) for role, about in roles}
        for key, spec in {**declaration.inputs, **specs}.items():
            if spec.kind.has_value:
                name, label = f"PliantSocket_{declaration.type}_{key}", "Value" if key in specs else caption_of(key)
                is_open = declaration.category in ("Parameters", "Values")
                is_bounded, is_length = not is_open and spec.kind is not Kind.COUNT, spec.kind is Kind.LENGTH
                # A solid's lengths take Blender's units. A pattern's are shares of its canvas.
                is_shared = "pattern" in declaration.trees
                classes[name] = _socket_class(name, label, spec, is_bounded, is_length and not is_shared)
                if is_length and is_shared and "solid" in declaration.trees:
                    classes[f"{name}_in_solid"] = _socket_class(f"{name}_in_solid", label, spec, has_unit=True)
    return classes


CLASSES = _classes()
