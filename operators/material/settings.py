"""What a material keeps about its fit, and how operators find the material."""

from collections.abc import Mapping
from typing import Any

import bpy
from bpy.props import (
    FloatProperty,
    PointerProperty,
    StringProperty,
)

from ...engine.base.errors import PliantError
from ...engine.material.options import MaterialSettings, SurfaceMaps
from ...engine.tasks.shared_options import FlattenOptions
from ...node_tree.shader.read import Reading
from ...node_tree.shader.walk import DEFAULT_SOCKET, Links, editable, editable_material
from ..base import hidden_text
from ..photo.settings import image_of
from ..properties import properties_for


def _linked_sockets(self: Any, _context: Any, _text: str) -> list[str]:
    places = Links().shader_inputs(self.id_data)
    return list(dict.fromkeys(place.socket.name for place in places if place.socket.is_linked))


def _parameter_names(self: Any, _context: Any, _text: str) -> list[str]:
    try:
        return list(Reading(self.id_data, self.socket).slots)
    except PliantError:
        return []


class FitSettings(bpy.types.PropertyGroup):
    __annotations__ = {
        "target": PointerProperty(type=bpy.types.Image, name="Target", description="The picture to match"),
        "socket": StringProperty(
            name="Socket",
            description="The input whose nodes are fitted",
            default=DEFAULT_SOCKET,
            search=_linked_sockets,
        ),
        "across": StringProperty(name="Across", description="The landscape's first parameter", search=_parameter_names),
        "up": StringProperty(name="Up", description="The landscape's second parameter", search=_parameter_names),
        "landscape": PointerProperty(type=bpy.types.Image, name="Landscape"),
        "quality": StringProperty(description="The last fit's verdict: good, fair or poor"),
        "verdict": StringProperty(description="The same in words"),
        "match": FloatProperty(description="The share of the target's contrast that the last fit explained"),
        "difference": FloatProperty(description="How far the last fit's statistics were from the target's"),
        **properties_for(MaterialSettings),
        **properties_for(FlattenOptions, without=["corners"]),
        **properties_for(SurfaceMaps, without=["companions"]),
    }


def keep_verdict(material: Any, report: Mapping[str, Any]) -> None:
    for key in ("quality", "verdict", "match", "difference"):
        setattr(material.pliant_fit, key, report[key])


def file_of(source: Any) -> str:
    """Where a picture's other maps are looked for."""
    image = image_of(source)
    return str(bpy.path.abspath(image.filepath, library=image.library) if image else bpy.path.abspath(source))


def active_material(context: Any) -> Any:
    shown = getattr(context.space_data, "id", None)
    return shown if isinstance(shown, bpy.types.Material) else context.object and context.object.active_material


class OnMaterial:
    """A mix-in for operators that act on the nodes behind one socket of one material."""

    __annotations__ = {
        "material": hidden_text("The material's name; the active one if empty"),
        "socket": hidden_text("The input to fit, such as Roughness; the panel's if empty"),
    }

    def chosen_material(self: Any, context: Any) -> Any:
        if not self.material and not active_material(context):
            raise PliantError("select an object with a material, or add a starting material")
        return editable_material(self.material) if self.material else editable(active_material(context))

    def reading(self: Any, context: Any) -> Reading:
        material = self.chosen_material(context)
        return Reading(material, self.socket or material.pliant_fit.socket)
