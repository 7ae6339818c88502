"""Builds a made material: one node group with named inputs, between a projection and a Principled BSDF."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import bpy
import numpy as np

from ...engine.base.arrays import Array
from ...engine.base.errors import PliantError
from ...engine.material.make.recipe import THUMBNAIL_SIDE, Made
from ...engine.pattern.projection import Projection
from . import groups, projected
from .choices import choose
from .read import Reading
from .wiring import forget_wiring, reconcile
from .write import empty_material

GROUP_NODE, _ALTERNATIVES, _THUMBNAIL = "Made", "pliant_alternatives", "pliant_thumbnail"


def _group_of(made: Made, name: str) -> Any:
    tree = bpy.data.node_groups.new(name, groups.SHADER)
    defaults = {label: (*own.value, 1) if np.ndim(own.value) else own.value for label, own in made.inputs.items()}
    groups.rewrite(tree, made.group, defaults)
    for item in tree.interface.items_tree:
        if item.in_out == "INPUT" and item.socket_type == "NodeSocketFloat":
            item.min_value, item.max_value = made.inputs[item.name][1:]
        elif item.socket_type == "NodeSocketVector":
            item.hide_value = True
    for label, stops in made.ramps.items():
        elements = tree.nodes[label].color_ramp.elements
        for position, _ in stops[1:-1]:
            elements.new(position)
        for element, (_, grey) in zip(elements, stops, strict=True):
            element.color = grey, grey, grey, 1
    return tree


def build_made(recipes: Sequence[Made], name: str, projection: Projection, width: float) -> list[Any]:
    """`width` is the photo's in the scene. Each material knows the others, which also keeps them in the file."""
    materials = [_material_of(made, name, projection, width) for made in recipes]
    for material in materials:
        material[_ALTERNATIVES] = {str(n): other for n, other in enumerate(materials)}
    return materials


def alternatives_of(material: Any) -> list[Any]:
    """The materials that were made with this one, the best first."""
    stored: Any = material.get(_ALTERNATIVES) if material else None
    return [own for own in stored.values() if isinstance(own, bpy.types.Material)] if hasattr(stored, "values") else []


def thumbnail_of(material: Any) -> Array | None:
    """As it was made."""
    stored, shape = material.get(_THUMBNAIL), (THUMBNAIL_SIDE, THUMBNAIL_SIDE, 3)
    is_whole = isinstance(stored, bytes) and len(stored) == np.prod(shape)
    return np.frombuffer(stored, np.uint8).reshape(shape) / 255 if is_whole else None


def _material_of(made: Made, name: str, projection: Projection, width: float) -> Any:
    """From here on it is the user's own, and Pliant never rewrites it."""
    material = empty_material(f"{name} {made.group.name}")
    tree, material[_THUMBNAIL] = _group_of(made, material.name), bytes.fromhex(made.thumbnail)
    wiring = projected.of_group(lambda node: setattr(node, "node_tree", tree), {}, False, True, projection, None, width)
    reconcile(material, wiring)
    forget_wiring(material)
    node = material.node_tree.nodes[projected.PATTERN_NODE]
    node.name, node.label, material.node_tree.nodes.active = GROUP_NODE, made.group.name, node
    colours = [own.value for label, own in made.inputs.items() if label in ("Dark Color", "Light Color")]
    material.diffuse_color = (*np.mean(colours, axis=0), 1)
    with suppress(PliantError):  # A large traced pattern is past what Fit reads.
        inside = (name for name in Reading(material).slots if not name.startswith(f"{GROUP_NODE}."))
        choose(material, {name: {"locked": True} for name in (*inside, f"{GROUP_NODE}.Seed")})
    return material
