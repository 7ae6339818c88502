"""A solid as an object with a Geometry Nodes modifier, which needs nothing of Pliant afterwards."""

from typing import Any

import bpy

from ...engine.graph.ports import input_value
from ...engine.implicit.geometry_nodes import RESOLUTION, geometry_group
from .. import convert, refresh
from ..shader import groups
from .ownership import COLOUR_ATTRIBUTE
from .scene import add_object, uncover
from .textures import new_material


def add_as_nodes(context: Any, tree: Any) -> Any:
    solid, values = refresh.compiled(tree)
    group, inputs = geometry_group(convert.graph_of(tree), solid, f"{tree.name} Nodes", COLOUR_ATTRIBUTE)
    nodes = bpy.data.node_groups.new(group.name, groups.GEOMETRY)
    defaults = {label: input_value(parameter) for label, parameter in inputs.items()}
    groups.rewrite(nodes, group, defaults | {RESOLUTION.label: tree.resolution})
    nodes.is_modifier = True
    resolution = nodes.interface.items_tree[RESOLUTION.label]
    resolution.min_value, resolution.max_value = 4, 1024
    material, base_colour = new_material(group.name, solid.palette(values)[0])
    attribute = material.node_tree.nodes.new("ShaderNodeAttribute")
    attribute.attribute_name, attribute.location = (
        COLOUR_ATTRIBUTE,
        (base_colour.node.location.x - 220, base_colour.node.location.y),
    )
    material.node_tree.links.new(attribute.outputs["Color"], base_colour)
    next(node for node in nodes.nodes if node.type == "SET_MATERIAL").inputs["Material"].default_value = material
    obj = bpy.data.objects.new(group.name, bpy.data.meshes.new(group.name))
    obj.modifiers.new(group.name, "NODES").node_group = nodes
    uncover(context, add_object(context, obj))
    return obj
