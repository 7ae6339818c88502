"""Reads a material's whole surface, or one socket's nodes, into plain data, and remembers where each number lives."""

from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple

import bpy

from ...engine.base.errors import PliantError
from ...engine.material import limits, ranges
from ...engine.material.facing import FLAT, UP
from ...engine.material.nodes import is_covered
from ...engine.material.shader import Parameter, Shader, Source
from .choices import choices_of
from .surface import CHANNELS, Surface
from .walk import DEFAULT_SOCKET, NUMBER_TYPES, Links, Place, material_output, with_identifier

DEFAULT_SHEET = [-1.0, -1.0, 0.0, 2.0]
_CHANNELS = {"R": "Red", "G": "Green", "B": "Blue", "H": "Red", "S": "Green", "V": "Blue", "Image": "Color"}
_MAPS, _DEPTHS = ("roughness", "metallic", "height"), ("Bump.Distance", "Displacement.Scale")
_CURVE_STEPS = 256
_RENAMED = {"Fac": "Factor", "Bright": "Brightness"}
# Nodes that do the work of another: its type, its settings, and its names for their sockets.
_ALIASES: dict[str, tuple[str, dict[str, str], dict[str, str]]] = {
    "UVMap": ("TexCoord", {}, {}),
    "NewGeometry": ("TexCoord", {}, {"Position": "Object"}),
    **{
        f"{verb}{mode}": (f"{verb}Color", {"mode": mode}, _CHANNELS)
        for verb in ("Separate", "Combine")
        for mode in ("RGB", "HSV")
    },
}


class Slot(NamedTuple):
    """Where a number lives: an attribute of a socket, a node or a ramp's stop, and its place in a vector."""

    owner: Any
    attribute: str
    part: int | None


class _Use(NamedTuple):
    """What a number is for, which decides its range."""

    kind: str
    settings: dict[str, Any]
    socket: str


class Reading:
    """Holds Blender's data, so it must not outlive the call that made it. `unknown` lists what has to be baked."""

    def __init__(self, material: Any, socket: str = "") -> None:
        socket = socket or DEFAULT_SOCKET
        self.material, self.socket, self.sheet = material, socket, sheet_of(material)
        self.slots: dict[str, Slot] = {}
        self.unknown: list[Place] = []
        self.ramps: dict[str, Any] = {}
        self._held: dict[str, str] = {}
        self._links, self._shared = Links(), _shared_groups(material)
        self._nodes: list[dict[str, Any]] = []
        self._seen: dict[tuple[tuple[Any, ...], Any], int] = {}
        self._parameters: dict[str, Parameter] = {}
        self._warnings: list[str] = []
        self.end = self._links.find(material, socket)
        if self.end.socket.type not in (*NUMBER_TYPES, "SHADER"):
            raise PliantError(f"material '{material.name}': '{socket}' takes neither a colour nor a number")
        channel = CHANNELS.get(socket) if material_output(material) else None
        try:
            output = (channel and self._channel(channel)) or self._source(self.end, _Use("", {}, "Fac"))
            is_fed = bool(self._links.route(self.end)[1:] and self._parameters)
            maps = {key: own for key in _MAPS if channel == "colour" and (own := self._map(key))}
            self._hold_what_is_baked()
        except RecursionError:
            raise PliantError(f"material '{material.name}': its chain of nodes is too long") from None
        if not (is_fed or (self._parameters and any(node["type"] != "Convert" for node in self._nodes))):
            cause = "".join(f"; {warning}" for warning in self._warnings)
            raise PliantError(f"material '{material.name}': nothing procedural feeds '{socket}'{cause}")
        self._apply_choices()
        is_colour = self.end.socket.type in ("RGBA", "SHADER")
        self.shader = Shader(
            material.name, self._nodes, output, is_colour, self._parameters, self._warnings, [], self._held, maps
        )

    def _channel(self, name: str) -> Source | None:
        return Surface(self, self._links, self.sheet[3]).channel(material_output(self.material), name)

    def _map(self, name: str) -> Source | None:
        """One that needs a bake is left unread, since that would hold numbers which the colour is free to change."""
        stores: tuple[dict[Any, Any], ...] = self._seen, self._parameters, self.slots, self.ramps, self._held
        sizes, nodes, unknown = [len(store) for store in stores], len(self._nodes), len(self.unknown)
        with suppress(PliantError):
            if (found := self._channel(name)) and len(self.unknown) == unknown:
                return found
        del self._nodes[nodes:], self.unknown[unknown:]
        for store, size in zip(stores, sizes, strict=True):
            while len(store) > size:
                store.popitem()
        return None

    def input(self, place: Place, kind: str = "") -> Source:
        return self._source(place, _Use(kind, {}, place.socket.identifier))

    def warn(self, place: Place, words: str) -> None:
        node = place.socket.node
        self._warnings.append(f"node '{_name(place.groups, node)}' ({node.bl_label}) {words}")

    def _apply_choices(self) -> None:
        for name, chosen in choices_of(self.material).items():
            if parameter := self._parameters.get(name):
                parameter.locked = chosen.get("locked", parameter.locked)
                if "range" in chosen:
                    parameter.set_range(*chosen["range"])
        for name in self._held:
            self._parameters[name].locked = True

    def _source(self, place: Place, use: _Use) -> Source:
        route = self._links.route(place)
        socket = route[-1].socket
        is_loose_end = not socket.is_output and (socket.node.mute or socket.node.type == "REROUTE")
        # Before Blender 5.0, Cycles also passes over a group's unlinked input whose value is shown.
        is_bare = not socket.is_output and (socket == place.socket or socket.hide_value or bpy.app.version < (5, 0))
        if (is_loose_end or is_bare) and use.kind.startswith("Tex") and use.socket == "Vector":
            return self.added("", "TexCoord", {"sheet": self.sheet}, {}, "Generated")
        if use.socket == "Normal" and not socket.is_output:
            return {"constant": list(UP)}
        if is_loose_end or socket.type not in NUMBER_TYPES:
            return {"constant": [0.0] * (3 if place.socket.type in ("RGBA", "VECTOR") else 1)}
        if socket.is_output and socket.node.type not in ("VALUE", "RGB"):
            source = self._output(route[-1])
        elif socket.type in ("INT", "BOOLEAN") or (use.kind == "Mapping" and use.socket == "Vector"):
            source = {"constant": _numbers(socket.default_value)}
        else:
            source = self._free(route[-1], use)
        kind = socket.type
        for passed in reversed(route[:-1]):
            into = "RGBA" if passed.socket.type == "SHADER" else passed.socket.type
            if into != kind:
                source, kind = self.added("", "Convert", {"from": kind, "to": into}, {"Value": source}, "Value"), into
        return source

    def added(self, name: str, kind: str, settings: dict[str, Any], inputs: dict[str, Source], output: str) -> Source:
        self._nodes.append({"name": name, "type": kind, "settings": settings, "inputs": inputs})
        return {"node": len(self._nodes) - 1, "output": output}

    def _output(self, place: Place) -> Source:
        groups, node = place.groups, place.socket.node
        kind = node.bl_idname.removeprefix("ShaderNode")
        kind, settings, renamed = _ALIASES.get(kind, (kind, {}, {}))
        settings = _settings(node) | settings | {"sheet": self.sheet, "pcg_hash": bpy.app.version >= (5, 0)}
        output = renamed.get(place.socket.identifier, place.socket.identifier)
        if kind in ("TexCoord", "Bump") and output in FLAT:  # A bump is too slight to change what faces the view.
            return {"constant": list(FLAT[output])}
        if not is_covered(kind, settings, output) or (kind == "TexCoord" and getattr(node, "object", None)):
            if place not in self.unknown:
                self.unknown.append(place)
            return {"baked": self.unknown.index(place), "numbers": 3 if place.socket.type in ("RGBA", "VECTOR") else 1}
        if (groups, node) not in self._seen:
            if len(self._seen) >= limits.NODES:
                raise PliantError(f"material '{self.material.name}' has more than the limit of {limits.NODES:,} nodes")
            inputs = {}
            for socket in node.inputs:
                if socket.enabled:
                    name = renamed.get(socket.identifier, socket.identifier)
                    inputs[name] = self._source(Place(groups, socket), _Use(kind, settings, name))
            self._add_properties(place, kind, settings, inputs)
            self._seen[groups, node] = self.added(_name(groups, node), kind, settings, inputs, output)["node"]
        return {"node": self._seen[groups, node], "output": output}

    def _add_properties(self, place: Place, kind: str, settings: dict[str, Any], inputs: dict[str, Source]) -> None:
        """The numbers that a node keeps outside its sockets."""
        node = place.socket.node
        if kind == "TexBrick":
            for name in ("offset", "squash"):
                inputs[name] = self._parameter(place, name.title(), node, name, _Use(kind, settings, name))
        if kind == "ValToRGB":
            settings |= _settings(node.color_ramp) | {"stops": len(node.color_ramp.elements)}
            self.ramps[_name(place.groups, node)] = node.color_ramp
            for n, stop in enumerate(node.color_ramp.elements):
                use = _Use(kind, settings, "Position")
                inputs[f"Position {n}"] = self._parameter(place, f"Position {n + 1}", stop, "position", use)
                inputs[f"Color {n}"] = self._parameter(place, f"Color {n + 1}", stop, "color", _Use(kind, {}, "Color"))
                inputs[f"Alpha {n}"] = {"constant": [stop.color[3]]}
        if kind.endswith("Curve"):
            settings |= _tables(node.mapping)
        mapping = getattr(node, "texture_mapping", None)
        if mapping and "Vector" in inputs:
            parts = {"Location": mapping.translation, "Rotation": mapping.rotation, "Scale": mapping.scale}
            constants = {name: {"constant": _numbers(part)} for name, part in parts.items()}
            projected = self._projected(mapping, inputs["Vector"])
            inputs["Vector"] = self.added("", "Mapping", _settings(mapping), constants | projected, "Vector")

    def _projected(self, mapping: Any, vector: Source) -> dict[str, Source]:
        axes = [mapping.mapping_x, mapping.mapping_y, mapping.mapping_z]
        if axes != ["X", "Y", "Z"]:
            parts = self.added("", "SeparateXYZ", {}, {"Vector": vector}, "")
            chosen = [{"constant": [0.0]} if axis == "NONE" else parts | {"output": axis} for axis in axes]
            vector = self.added("", "CombineXYZ", {}, dict(zip("XYZ", chosen, strict=True)), "Vector")
        return {"Vector": vector}

    def _free(self, place: Place, use: _Use) -> Source:
        socket, label = place.socket, label_of(place.socket)
        is_new = f"{_name(place.groups, socket.node)}.{label}" not in self.slots
        source = self._parameter(place, label, socket, "default_value", use)
        if is_new and socket.node.type == "GROUP" and socket.type == "VALUE":
            offered = [item for item in socket.node.node_tree.interface.items_tree if item.item_type == "SOCKET"]
            slider = with_identifier(offered, socket.identifier)
            self._parameters[source["parameters"][0]].keep_to_slider(slider.min_value, slider.max_value, use.kind)
        return source

    def _parameter(self, place: Place, label: str, owner: Any, attribute: str, use: _Use) -> Source:
        node, value = _name(place.groups, place.socket.node), getattr(owner, attribute)
        numbers, socket, names = _numbers(value), f"{node}.{label}", []
        is_colour = len(numbers) == 3 and len(value) == 4
        parts = "RGB" if is_colour else "XYZ" if len(numbers) == 3 else [""]
        for index, (part, number) in enumerate(zip(parts, numbers, strict=True)):
            names.append(name := f"{socket}.{part}" if part else socket)
            if name in self._parameters:
                continue
            low, high, scale = (0, 1, "colour") if is_colour else ranges.usual_range(*use, number)
            locked = ranges.starts_locked(use.kind, use.socket, part) or self._is_shared(place.groups)
            parameter = Parameter(
                name, socket, node, number, low, high, scale, locked, node * (attribute == "position")
            )
            parameter.role = "depth" * (f"{use.kind}.{use.socket}" in _DEPTHS)
            parameter.include(number)
            self._parameters[name], self.slots[name] = parameter, Slot(owner, attribute, index if part else None)
            if owner.id_data.library:
                self._held[name] = "its group is linked from another file"
            elif _is_driven(owner, attribute):
                self._held[name] = "a driver sets it"
        return {"parameters": names}

    def _is_shared(self, groups: tuple[Any, ...]) -> bool:
        """Whether a change inside these groups would show in other materials."""
        return any(group.node_tree in self._shared for group in groups)

    def _hold_what_is_baked(self) -> None:
        """A baked node is only right while all that feeds it stays as it is."""
        for place in self.unknown:
            node, pending, seen = place.socket.node, [place], {place}
            for groups, output in pending:
                for socket in output.node.inputs:
                    end = self._links.route(Place(groups, socket))[-1]
                    if end not in seen and end.socket.is_output:
                        pending.append(end)
                    seen.add(end)
            owners = {end.socket for end in seen} | {end.socket.node for end in pending[1:]}
            stops = {end.socket.node.color_ramp for end in pending if end.socket.node.type == "VALTORGB"}
            owners |= {stop for ramp in stops for stop in ramp.elements}
            upstream = [name for name, slot in self.slots.items() if slot.owner in owners]
            title = f"node '{_name(place.groups, node)}' ({node.bl_label}: {place.socket.name})"
            self._held |= dict.fromkeys(upstream, f"it feeds {title}, which is baked")
            feeds = "; the nodes that feed it are not fitted" if len(pending) > 1 else ""
            self._warnings.append(f"{title} is not covered, so it is baked once and used as a constant{feeds}")


def label_of(socket: Any) -> str:
    """The same in every version of Blender. Inputs that share a name are numbered."""
    alike = [other for other in socket.node.inputs if other.enabled and other.name == socket.name]
    name = socket.name if socket.node.type == "GROUP" else _RENAMED.get(socket.identifier, socket.name)
    return f"{name} {alike.index(socket) + 1}" if len(alike) > 1 else str(name)


def _name(groups: tuple[Any, ...], node: Any) -> str:
    """By its group's tree, since every use of a group shares its numbers."""
    return f"{node.id_data.name}/{node.name}" if groups else str(node.name)


def _numbers(value: Any) -> list[float]:
    return [float(value)] if isinstance(value, int | float) else [*map(float, value), 0.0][:3]


def _settings(owner: Any) -> dict[str, Any]:
    common = bpy.types.ShaderNode.bl_rna.properties
    own = (p for p in owner.bl_rna.properties if p.type in ("ENUM", "BOOLEAN", "INT") and p.identifier not in common)
    values = {p.identifier: getattr(owner, p.identifier) for p in own}
    return {name: value for name, value in values.items() if isinstance(value, str | int)}


def _tables(mapping: Any) -> dict[str, Any]:
    """A curves node, sampled as Cycles samples it. The fourth curve of a colour comes before each of the others."""
    mapping.initialize()
    places = [point.location[0] for curve in mapping.curves for point in curve.points]
    low, high = min(places), max(*places, min(places) + 1e-6)
    steps = [low + (high - low) * n / _CURVE_STEPS for n in range(_CURVE_STEPS + 1)]
    if len(mapping.curves) == 4:
        steps = [mapping.evaluate(mapping.curves[3], step) for step in steps]
    tables = [[mapping.evaluate(curve, step) for step in steps] for curve in mapping.curves[:3]]
    return {"span": [low, high], "tables": tables, "extend": mapping.extend}


def _is_driven(owner: Any, attribute: str) -> bool:
    animation = owner.id_data.animation_data
    return bool(animation) and any(curve.data_path == owner.path_from_id(attribute) for curve in animation.drivers)


def _group_uses(tree: Any) -> Counter[Any]:
    uses: Counter[Any] = Counter()
    pending = [tree] if tree else []
    for outer in pending:
        for node in outer.nodes:
            if node.type == "GROUP" and node.node_tree:
                uses[node.node_tree] += 1
                if node.node_tree not in pending:
                    pending.append(node.node_tree)
    return uses


def _shared_groups(material: Any) -> set[Any]:
    """The count of users is quick but can be too high, as after a bake in Blender 4.2, so the users are then listed."""
    uses = _group_uses(material.node_tree)
    suspects = [tree for tree, count in uses.items() if tree.users - tree.use_fake_user > count]
    users = bpy.data.user_map(subset=suspects) if suspects else {}
    return {tree for tree in suspects if users[tree] - {material, material.node_tree, *uses}}


def sheet_of(material: Any) -> list[float]:
    """Object coordinates are those of a flat object that has the material, or else of Blender's default plane."""
    for obj in bpy.data.objects:
        if obj.type == "MESH" and any(slot.material == material for slot in obj.material_slots):
            low, high = obj.bound_box[0], obj.bound_box[6]
            if high[2] - low[2] < 1e-6 < high[0] - low[0]:
                return [*low, high[0] - low[0]]
    return DEFAULT_SHEET
