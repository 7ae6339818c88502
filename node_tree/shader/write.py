"""Changes materials: sets fitted numbers, and builds the starting materials."""

from collections.abc import Mapping, Sequence
from typing import Any

import bpy

from ...engine.material import presets
from .choices import choose
from .read import Reading, label_of
from .walk import with_identifier

_COLUMN, _ROW = 300, 420
_SQUARE = ((0, 0), (1, 0), (1, 1), (0, 1))


def set_values(reading: Reading, values: Mapping[str, float]) -> None:
    parameters = reading.shader.parameters
    stops: dict[str, list[str]] = {}
    for name, parameter in parameters.items():
        owner, attribute, index = reading.slots[name]
        if parameter.ramp:
            stops.setdefault(parameter.ramp, []).append(name)
        elif name in reading.shader.held or values.get(name, parameter.value) == parameter.value:
            continue
        elif index is None:
            setattr(owner, attribute, values[name])
        else:
            getattr(owner, attribute)[index] = values[name]
    for names in stops.values():
        if any(name in values and name not in reading.shader.held for name in names):
            places = sorted(values.get(name, parameters[name].value) for name in names)
            # All at once: Blender sorts the stops whenever one is moved, which would part them from their colours.
            reading.ramps[parameters[names[0]].ramp].elements.foreach_set("position", places)
            reading.slots[names[0]].owner.id_data.update_tag()
    reading.material.update_tag()


def new_material(preset: str) -> Any:
    return build(presets.recipe(preset), preset.replace("_", " ").title())


def empty_material(title: str) -> Any:
    material = bpy.data.materials.new(title)
    if bpy.app.version < (5, 0):
        material.use_nodes = True
    return material


def build(recipe: presets.Recipe, title: str) -> Any:
    material = empty_material(title)
    tree = material.node_tree
    surface = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    surface.inputs["Roughness"].default_value = recipe.roughness
    made: dict[str, Any] = {}
    choices: dict[str, dict[str, Any]] = {}
    for step in recipe.steps:
        node = made[step.name] = tree.nodes.new(f"ShaderNode{step.kind}")
        node.name = node.label = step.name
        for name, setting in step.settings.items():
            setattr(node, name, setting)
        for _ in range(sum(name.startswith("Position ") for name in step.inputs) - 2):
            node.color_ramp.elements.new(0.9)
        for name, given in step.inputs.items():
            if isinstance(given, presets.Link):
                output = with_identifier(made[given.node].outputs, given.output)
                tree.links.new(output, _input(node, name))
            else:
                _put(node, name, given.value if isinstance(given, presets.Free) else given)
                if isinstance(given, presets.Free):
                    choices |= given.choices(f"{step.name}.{name}")
    tree.links.new(
        with_identifier(made[recipe.output.node].outputs, recipe.output.output), surface.inputs["Base Color"]
    )
    _arrange(tree, surface)
    choose(material, {name: {"locked": True} for name in Reading(material).slots} | choices)
    return material


def _input(node: Any, name: str) -> Any:
    return next(socket for socket in node.inputs if socket.enabled and label_of(socket) == name)


def _put(node: Any, name: str, value: Any) -> None:
    if node.type == "VALTORGB":
        label, count = name.split()
        stop = node.color_ramp.elements[int(count) - 1]
        setattr(stop, label.lower(), (*value, 1) if label == "Color" else value)
    elif node.type == "TEX_BRICK" and name == "Offset":
        node.offset = value
    else:
        socket = _input(node, name)
        socket.default_value = (*value, 1) if socket.type == "RGBA" else value


def _arrange(tree: Any, surface: Any) -> None:
    depths = {surface: 0}
    for node in tree.nodes:
        node.select = False
        for link in tree.links:
            if link.to_node in depths:
                depths[link.from_node] = max(depths.get(link.from_node, 0), depths[link.to_node] + 1)
    for depth in range(1, max(depths.values()) + 1):
        for row, node in enumerate(node for node in depths if depths[node] == depth):
            node.location = surface.location.x - _COLUMN * depth, surface.location.y - _ROW * row


def new_sheet(
    name: str, sheet: list[float], aspect: float = 1, outline: Sequence[tuple[float, float]] = _SQUARE
) -> Any:
    """A plane on which every kind of coordinate is what the twin takes it to be."""
    left, bottom, level, width = sheet
    corners = [(x, y * aspect) for x, y in outline]
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata([(left + width * x, bottom + width * y, level) for x, y in corners], [], [range(len(corners))])
    mesh.uv_layers.new(name="UVMap").data.foreach_set("uv", [part for corner in corners for part in corner])
    if aspect != 1 or outline != _SQUARE:
        mesh.use_auto_texspace = False
        mesh.texspace_location, mesh.texspace_size = (left + width / 2, bottom + width / 2, level), (width / 2,) * 3
    return bpy.data.objects.new(name, mesh)
